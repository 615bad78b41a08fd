//! `Reflect`, apart from property descriptors.

use sinkline_domain::{Kinds, Value};

use super::Builder;
use super::objects::{get_prototype, has, is_locked, lock, set_prototype};
use crate::facts::Meaning;
use crate::solver::Call;
use crate::transfer::Scope;

pub(super) fn install(realm: &mut Builder<'_>) {
    let reflect = realm.namespace("Reflect");
    realm.methods(
        reflect,
        &[
            ("get", |machine, call| {
                let [target, key] = machine.args(call);
                let key = machine.key_of(key);
                match call.args.items.get(2) {
                    Some(&receiver) => machine.get_for(receiver, target, &key),
                    None => machine.get(target, &key),
                }
            }),
            ("set", |machine, call| {
                let [target, key, value] = machine.args(call);
                let key = machine.key_of(key);
                machine.maybe(|machine| match call.args.items.get(3) {
                    Some(&receiver) => machine.set_for(receiver, target, &key, value),
                    None => machine.set(target, &key, value),
                });
                Value::BOOLEAN
            }),
            ("deleteProperty", |machine, call| {
                let [target, key] = machine.args(call);
                let key = machine.key_of(key);
                machine.delete(target, &key)
            }),
            ("has", |machine, call| has(machine, call, false)),
            ("ownKeys", |machine, call| {
                let holder = machine.arg(call, 0);
                let mut listing = machine.list_keys(holder, Scope::All);
                if !listing.others.is_bottom() {
                    listing.others = machine.values.with_kinds(listing.others, Kinds::SYMBOL);
                }
                let keys = machine.array_by_key(&listing, |_, key| key);
                machine.meaning(keys, Meaning::KeysOf(holder.identity))
            }),
            ("getPrototypeOf", get_prototype),
            ("setPrototypeOf", |machine, call| {
                machine.maybe(|machine| set_prototype(machine, call));
                Value::BOOLEAN
            }),
            ("preventExtensions", |machine, call| {
                lock(machine, call);
                Value::BOOLEAN
            }),
            ("apply", |machine, call| {
                let [callee, this, args] = machine.args(call);
                let args = machine.list_of(args);
                machine.call(&Call::new(callee, this, args))
            }),
            ("construct", |machine, call| {
                let [callee, args] = machine.args(call);
                let (args, new_target) = (machine.list_of(args), call.args.items.get(2).copied().unwrap_or(callee));
                machine.call(&Call { new_target, ..Call::new(callee, Value::UNDEFINED, args) })
            }),
        ],
    );
    realm.methods(reflect, &[("isExtensible", is_locked)]);
}
