//! `JSON`.

use sinkline_domain::{Flow, Hazard, Kinds, Objects, Value};

use super::Builder;
use crate::list::List;
use crate::machine::Machine;
use crate::solver::Call;
use crate::transfer::Types;

const SERIALISED_DEPTH: u32 = 4;

pub(super) fn install(realm: &mut Builder<'_>) {
    let json = realm.namespace("JSON");
    let tag = realm.values.atom(sinkline_ir::atom!("JSON"));
    realm.constants(json, "@toStringTag", tag);
    realm.methods(json, &[("parse", parse), ("stringify", stringify)]);
}

/// Calls a reviver or a replacer on any key and any part of `data`.
fn transformed(machine: &mut Machine<'_>, callback: Value, data: Value) -> Value {
    let (callback, mut result) = (machine.restrict(callback, Types::FUNCTION), [data]);
    if !machine.values.objects(callback).is_empty() {
        machine.repeat(&mut result, |machine, result| {
            let key = machine.values.tainted_by(Value::STRING, data);
            let returned =
                machine.call(&Call::new(callback, Value::OPAQUE_OBJECT, List::of([key, result[0].anonymous()])));
            result[0] = machine.values.join(result[0], returned);
            !returned.is_bottom()
        });
    }
    result[0]
}

fn parse(machine: &mut Machine<'_>, call: &Call) -> Value {
    let [text, reviver] = machine.args(call);
    let text = machine.string_of(text);
    let data = machine
        .values
        .without(Value::UNKNOWN, Kinds::UNDEFINED | Kinds::BIGINT | Kinds::SYMBOL | Kinds::OPAQUE_FUNCTION);
    let data = machine.derived_from(data, text, call);
    let data = machine.values.map_taint(data, Flow::decoded);
    transformed(machine, reviver, data)
}

/// The result is a literal to an evaluator, but not to a shell.
fn stringify(machine: &mut Machine<'_>, call: &Call) -> Value {
    let [value, replacer] = machine.args(call);
    let members = machine.values.objects(value).into_iter().flat_map(|id| machine.heap.at(id).contents().skip(1));
    let mut converted: Objects = members.flat_map(|member| machine.values.objects(member)).collect();
    converted.retain(|&mut id| machine.heap.at(id).property(sinkline_ir::atom!("toJSON")).is_some());
    if !converted.is_empty() {
        let converted = machine.values.of_objects(converted);
        machine.run_hooks(converted, Value::STRING);
    }
    let inside = machine.taint_within(value, SERIALISED_DEPTH);
    let any = machine.values.tainted_by(Value::UNKNOWN, inside);
    let any = machine.values.join(any, value);
    let replaced = transformed(machine, replacer, any);
    let inside = machine.values.tainted_by(inside, replaced);
    let may_be_omitted =
        !call.args.items.get(1).is_none_or(|replacer| Types::NULLISH.contains(machine.types(*replacer)))
            || machine.types(value).intersects(Types::UNDEFINED | Types::FUNCTION | Types::SYMBOL);
    let text = machine.values.with_kinds(Value::STRING, if may_be_omitted { Kinds::UNDEFINED } else { Kinds::empty() });
    let text = machine.derived_from(text, inside, call);
    machine.values.map_taint(text, |flow| flow.disarmed(Hazard::Code).without(sinkline_domain::Traits::SPELLS_KEY))
}
