//! `eval` and `Function`. Code that is a known string is compiled and analysed like any other.

use sinkline_domain::Value;
use sinkline_ir::{Atom, atom};

use super::Builder;
use crate::assumptions::{Assumption, assume};
use crate::list::List;
use crate::machine::Machine;
use crate::solver::Call;
use crate::transfer::Types;

pub(super) fn install(realm: &mut Builder<'_>) {
    realm.class("Function", realm.intrinsics.function_prototype, construct_function);
    realm.methods(
        realm.intrinsics.global,
        &[("eval", |machine, call| {
            let (code, scope) = (machine.arg(call, 0), machine.new_object());
            match machine.values.exact_string(code) {
                Some(text) => machine.evaluate(text, scope, machine.global()),
                None if machine.types(code).contains(Types::STRING) => machine.unknown_result(call),
                None => code,
            }
        })],
    );
}

fn construct_function(machine: &mut Machine<'_>, call: &Call) -> Value {
    let texts: Option<Vec<_>> =
        call.args.iter().map(|arg| machine.values.exact_string(arg).map(Atom::as_str)).collect();
    let function = texts
        .filter(|_| call.args.is_exact() && (!call.is_construction() || call.new_target.is(call.callee)))
        .and_then(|texts| {
            let (body, parameters) = texts.split_last().unwrap_or((&"", &[]));
            machine.context.program.evaluate(format!("(function anonymous({}\n) {{\n{body}\n}})", parameters.join(",")))
        });
    match function {
        Some(function) => machine.new_closure(function, std::iter::empty()),
        None => {
            assume(Assumption::UnknownCodeHasNoEffect);
            let source = machine.taint_of_inputs(call);
            machine.derived_from(Value::OPAQUE_FUNCTION, source, call)
        }
    }
}

impl Machine<'_> {
    pub(crate) fn direct_eval(&mut self, callee: Value, code: Value, scope: Value, this: Value) -> Value {
        let is_built_in = callee.as_object().is_some_and(|id| self.is_built_in(id));
        match self.values.exact_string(code).filter(|_| is_built_in) {
            Some(text) => self.evaluate(text, scope, this),
            None => self.call_at_site(&Call::new(callee, Value::UNDEFINED, List::of([code]))),
        }
    }

    /// The value of statements is left unknown. `scope` has the variables that the code can see.
    fn evaluate(&mut self, text: Atom, scope: Value, this: Value) -> Value {
        assume(Assumption::EvaluatedCodeKeepsToItself);
        let compile = |body: String| {
            self.context.program.evaluate(format!("(function (scope) {{ with (scope) {{\n{body}\n}} }})"))
        };
        let is_statement = ["{", "function", "class", "async", "let"]
            .iter()
            .any(|start| text.as_str().trim_start().starts_with(start));
        let expression = (!is_statement)
            .then(|| compile(format!("return ({}\n)", text.as_str().trim_end().trim_end_matches(';'))))
            .flatten();
        let Some(function) = expression.or_else(|| compile(text.to_string())) else { return self.fail() };
        self.may_fail();
        self.set_prototype(scope, Value::NULL);
        // Otherwise the name would mean the arguments of the function that the code was wrapped in.
        if scope.as_object().is_some_and(|id| self.own_property(id, atom!("arguments")).is_none()) {
            self.define_field(scope, atom!("arguments"), Value::UNKNOWN);
        }
        let closure = self.new_closure(function, std::iter::empty());
        // The code may be strict or declare its own variables, so it need not change those of the scope.
        let result = self.maybe(|machine| machine.call_with(closure, this, [scope]));
        if expression.is_some() && !result.is_bottom() { result } else { Value::UNKNOWN }
    }
}
