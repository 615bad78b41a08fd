//! `Symbol`.

use sinkline_domain::{Kinds, Value};
use sinkline_ir::Atom;

use super::Builder;
use crate::machine::Machine;
use crate::solver::Call;

const WELL_KNOWN: &str =
    "iterator asyncIterator hasInstance isConcatSpreadable match matchAll replace search species split
    toPrimitive toStringTag unscopables dispose asyncDispose";

pub(super) fn install(realm: &mut Builder<'_>) {
    let prototype = realm.intrinsics.symbol_prototype;
    let symbol = realm.class("Symbol", prototype, create);
    for name in WELL_KNOWN.split_whitespace() {
        let value = realm.values.atom(Atom::symbol(name));
        realm.constants(symbol, name, value);
    }
    realm.methods(
        symbol,
        &[("for", registered), ("keyFor", |machine, _| machine.values.with_kinds(Value::STRING, Kinds::UNDEFINED))],
    );
    realm.methods(
        prototype,
        &[
            ("toString", |_, _| Value::STRING),
            ("valueOf @toPrimitive", |machine, call| {
                if call.this.as_object().is_some() || machine.values.kinds(call.this).intersects(Kinds::OPAQUE) {
                    machine.values.of_kinds(Kinds::SYMBOL)
                } else {
                    call.this
                }
            }),
        ],
    );
    let tag = realm.values.atom(Atom::new("Symbol"));
    realm.constants(prototype, "@toStringTag", tag);
    let description = realm.values.with_kinds(Value::STRING, Kinds::UNDEFINED);
    realm.constants(prototype, "description", description);
}

/// Only a symbol that is made while modules load is known to be one of a kind.
fn create(machine: &mut Machine<'_>, _: &Call) -> Value {
    let Some(loading) = &mut machine.loading else { return machine.values.of_kinds(Kinds::SYMBOL) };
    loading.symbols += 1;
    let symbol = Atom::symbol(&format!("={}", loading.symbols));
    machine.values.atom(symbol)
}

fn registered(machine: &mut Machine<'_>, call: &Call) -> Value {
    let key = machine.arg(call, 0);
    match machine.exact_text(key) {
        Some(key) => machine.values.atom(Atom::symbol(&format!("=for {key}"))),
        None => machine.values.of_kinds(Kinds::SYMBOL),
    }
}
