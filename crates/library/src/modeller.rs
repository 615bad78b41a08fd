//! Answers the interpreter's calls, with a machine and the library side by side.

use std::ops::{Deref, DerefMut};

use sinkline_domain::{FileId, FunctionRef, Value};
use sinkline_interp::{Call, Libraries, List, Machine, ShapeId};
use sinkline_ir::{Atom, Decorated};

use crate::Library;

/// A machine that can also apply models.
pub(crate) struct Modeller<'m, 'a> {
    pub machine: &'m mut Machine<'a>,
    pub library: &'m Library,
    /// The name of the table that the running call is about, or the text of its statement.
    pub table: Option<Atom>,
}

impl<'a> Deref for Modeller<'_, 'a> {
    type Target = Machine<'a>;

    fn deref(&self) -> &Machine<'a> {
        self.machine
    }
}

impl<'a> DerefMut for Modeller<'_, 'a> {
    fn deref_mut(&mut self) -> &mut Machine<'a> {
        self.machine
    }
}

impl Modeller<'_, '_> {
    /// The part of `value` that is on the heap.
    pub fn known_objects(&mut self, value: Value) -> Value {
        let objects = self.values.objects(value);
        self.values.of_objects(objects)
    }
}

impl Library {
    fn on<'m, 'a>(&'m self, machine: &'m mut Machine<'a>) -> Modeller<'m, 'a> {
        Modeller { machine, library: self, table: None }
    }
}

impl Libraries for Library {
    fn module(&self, specifier: &str) -> Option<Value> {
        self.modules.get(sinkline_models::format::module_key(specifier)).copied()
    }

    fn name_of(&self, shape: ShapeId) -> &'static str {
        self.shapes[shape as usize].name.map_or("", Atom::as_str)
    }

    fn is_callable(&self, shape: ShapeId) -> bool {
        self.shapes[shape as usize].function.is_some()
    }

    fn has_handlers(&self) -> bool {
        !self.handlings.is_empty()
    }

    fn call(&self, machine: &mut Machine<'_>, shape: ShapeId, call: &Call) -> Value {
        self.on(machine).call_library(shape, call)
    }

    fn check_sinks(&self, machine: &mut Machine<'_>, shape: ShapeId, call: &Call) {
        self.on(machine).check_sinks(shape, call);
    }

    fn call_by_name(&self, machine: &mut Machine<'_>, call: &Call) -> Option<Value> {
        self.on(machine).call_by_name(call)
    }

    fn read_unlisted(&self, machine: &mut Machine<'_>, receiver: Value, name: Atom, found: Value) -> Value {
        self.on(machine).table_or_column(receiver, name, found)
    }

    fn check_opaque_write(&self, machine: &mut Machine<'_>, key: Option<Atom>, value: Value) {
        self.on(machine).check_opaque_write(key, value);
    }

    fn check_element(&self, machine: &mut Machine<'_>, tag: Value, props: Value) {
        self.on(machine).check_element(tag, props);
    }

    fn decorate(
        &self,
        machine: &mut Machine<'_>,
        decorators: Value,
        target: Value,
        what: Decorated,
        member: Option<Atom>,
    ) {
        self.on(machine).apply_library_decorators(decorators, target, what, member);
    }

    fn module_loaded(&self, machine: &mut Machine<'_>, file: FileId, exports: Value) {
        self.on(machine).annotate_module(file, exports);
        self.on(machine).serve_exports(file, exports);
    }

    fn serve_by_directive(&self, machine: &mut Machine<'_>, directive: Atom, closure: Value) {
        self.on(machine).serve_by_directive(directive, closure);
    }

    fn act_on_arguments(&self, machine: &mut Machine<'_>, shape: ShapeId, call: &Call) {
        self.on(machine).act_on_arguments(shape, call);
    }

    fn annotated_result(&self, machine: &mut Machine<'_>, shape: ShapeId, result: Value) -> Value {
        self.on(machine).annotated_result(shape, result)
    }

    fn arguments_by_type(&self, machine: &mut Machine<'_>, function: FunctionRef) -> Option<List> {
        self.on(machine).arguments_by_type(function)
    }

    fn lacks_typed_arguments(&self, machine: &mut Machine<'_>, function: FunctionRef, call: &Call) -> bool {
        self.on(machine).lacks_typed_arguments(function, call)
    }

    fn call_presumed_router(&self, machine: &mut Machine<'_>, router: Atom, call: &Call) -> Option<Value> {
        self.on(machine).call_presumed_router(router, call)
    }

    fn size_of_handlers(&self, machine: &mut Machine<'_>, call: &Call) -> u32 {
        self.on(machine).size_of_handlers(call)
    }
}
