//! Pre-analyses. Each draws a contour around the executions that it finds, and the main analysis stays within that.

mod constraints;
mod def_use;
mod solver;
mod survey;
mod trace;

use rustc_hash::FxHashMap;
use sinkline_domain::{FileId, FunctionRef, Loc};
use sinkline_ir::{Atom, Block, Module};
pub use survey::{
    FunctionPlan, Handler, Handlers, Interest, Plan, Reason, Scope, Sketch, Summary, SurveyedFile, survey,
};
pub use trace::{Coverage, Trace};

pub trait Contour: Send + Sync {
    /// The functions that the read or the call at `site` can give or enter, in ascending order. `None` allows any.
    fn functions_at(&self, _site: Loc) -> Option<&[FunctionRef]> {
        None
    }

    fn reaches(&self, _file: FileId, _block: &Block) -> bool {
        true
    }

    /// Whether it is meant to hold every execution.
    fn is_sound(&self) -> bool;
}

/// How a flow-insensitive pre-analysis tells the properties of objects apart.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum HeapModel {
    /// By where the object was made. A value that is copied under its own key keeps that key.
    Propagation,
    /// By name alone. Writes under a computed key are left out.
    Field,
}

/// Where functions can flow.
pub struct Flows {
    model: HeapModel,
    sites: FxHashMap<Loc, Box<[FunctionRef]>>,
}

impl Flows {
    /// `is_built_in` tells the names of the members that objects inherit from the engine.
    pub fn new(model: HeapModel, modules: &[(FileId, &Module)], is_built_in: &dyn Fn(Atom) -> bool) -> Self {
        Self { model, sites: constraints::solve(model, modules, is_built_in) }
    }
}

impl Contour for Flows {
    fn functions_at(&self, site: Loc) -> Option<&[FunctionRef]> {
        self.sites.get(&site).map(AsRef::as_ref)
    }

    fn is_sound(&self) -> bool {
        self.model == HeapModel::Propagation
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The names of the functions that the last call can enter.
    fn callees(model: HeapModel, source: &str) -> Option<String> {
        let module = sinkline_ir::compile(source, sinkline_ir::Language::JavaScript, false).ok().unwrap();
        let flows = Flows::new(model, &[(FileId(0), &module)], &|name| name.as_str() == "push");
        let call = module.functions[0]
            .blocks
            .iter()
            .flat_map(|block| &block.instrs)
            .rfind(|instr| instr.op.is_call())
            .unwrap();
        let functions = flows.functions_at(Loc::new(FileId(0), call.span))?;
        Some(functions.iter().map(|function| module.function(function.id).name.unwrap().as_str()).collect())
    }

    const MIXIN: &str = "function mix(to, from) { for (var key in from) to[key] = from[key]; return to; }
        var f = { x: function a() {}, y: function b() {} }, g = { x: function c() {} };
        mix({}, f).x();";

    #[test]
    fn fields_go_by_name_and_propagation_by_object_and_key() {
        assert_eq!(callees(HeapModel::Field, MIXIN).as_deref(), Some("ac"));
        assert_eq!(callees(HeapModel::Propagation, MIXIN).as_deref(), Some("a"));
    }

    #[test]
    fn a_definition_reaches_a_handler_and_not_a_use_that_another_hides() {
        let source = "(function () { let f = function a() {}; f = function b() {};
            try { f = function c() {}; risky(); f = function d() {}; } catch { out = f; } })(); var out; out();";
        assert_eq!(callees(HeapModel::Propagation, source).as_deref(), Some("bcd"));
    }

    #[test]
    fn what_unknown_code_has_seen_can_hold_anything() {
        assert_eq!(callees(HeapModel::Propagation, "var o = { x: function a() {} }; elsewhere(o); o.x();"), None);
    }
}
