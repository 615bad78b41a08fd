//! `Error` and its subclasses.

use sinkline_domain::{Kinds, ObjectKind, PropertyFlags, Value};
use sinkline_ir::{Atom, atom};

use super::Builder;
use super::by_type::Returns;
use crate::machine::Machine;
use crate::solver::Call;
use crate::transfer::Key;

const SUBCLASSES: &str = "EvalError RangeError ReferenceError SyntaxError TypeError URIError AggregateError";

pub(super) fn install(realm: &mut Builder<'_>) {
    let base = realm.plain();
    realm.open(base);
    realm.typed(base, "toString", Returns::Text);
    realm.constants(base, "message", Value::STRING);
    // Some engines keep the stack behind these, and others on each error.
    realm.accessor(base, "stack", |machine, _| machine.values.with_kinds(Value::STRING, Kinds::UNDEFINED), set_stack);
    let mut parent = None;
    for name in std::iter::once("Error").chain(SUBCLASSES.split(' ')) {
        let prototype = if name == "Error" { base } else { realm.object(ObjectKind::Plain, base) };
        let (class, text) = (realm.class(name, prototype, construct), realm.values.atom(Atom::new(name)));
        realm.constants(prototype, "name", text);
        if let Some(parent) = parent {
            realm.at(class).prototype = Value::object(parent);
        }
        parent.get_or_insert(class);
        realm.methods(
            class,
            &[("captureStackTrace", |machine, call| {
                let target = machine.arg(call, 0);
                machine.define_value(target, &Key::named(atom!("stack")), Value::STRING, PropertyFlags::HIDDEN);
                Value::UNDEFINED
            })],
        );
    }
}

fn set_stack(machine: &mut Machine<'_>, call: &Call) -> Value {
    let (key, text) = (Key::named(atom!("stack")), machine.arg(call, 0));
    let own = call.this.as_object().and_then(|id| machine.own_property(id, atom!("stack")));
    machine.may_fail();
    if own.is_some_and(|own| own.is_definite()) {
        machine.set(call.this, &key, text);
    } else {
        machine.define_value(call.this, &Key { is_optional: true, ..key }, text, PropertyFlags::ENUMERABLE);
    }
    Value::UNDEFINED
}

fn construct(machine: &mut Machine<'_>, call: &Call) -> Value {
    let first = usize::from(call.name == Some(atom!("AggregateError")));
    let (given, options) = (machine.arg(call, first), machine.arg(call, first + 1));
    let error = machine.construct_built_in(call, ObjectKind::Instance(atom!("Error")), &[]);
    let message = machine.values.without(given, Kinds::UNDEFINED);
    let message = machine.string_of(message);
    let stack = machine.values.tainted_by(Value::STRING, message);
    let cause = if machine.values.parts(options).may_be_object() {
        machine.get_named(options, atom!("cause"))
    } else {
        Value::BOTTOM
    };
    for (name, value) in [(atom!("message"), message), (atom!("stack"), stack), (atom!("cause"), cause)] {
        let key = Key {
            is_optional: name == atom!("stack")
                || (name == atom!("message") && machine.values.kinds(given).contains(Kinds::UNDEFINED)),
            ..Key::named(name)
        };
        if let Some(id) = error.as_object().filter(|_| !value.is_bottom()) {
            machine.write(id, &key, value, Some(PropertyFlags::HIDDEN), true);
        }
    }
    error
}
