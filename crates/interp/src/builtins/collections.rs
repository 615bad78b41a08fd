//! `Map`, `Set` and the built-in iterators.
//!
//! A map keeps what is under constant keys apart, in hidden properties, and joins the rest.

use sinkline_domain::{Kinds, ObjectKind, PropertyFlags, StepKind, Value};
use sinkline_ir::{Atom, atom};

use super::{Builder, NativeFn};
use crate::list::List;
use crate::machine::Machine;
use crate::solver::Call;
use crate::transfer::{Key, Types, iterator_slots as slots};

/// Every key and value.
const KEYS: usize = 0;
const VALUES: usize = 1;
/// The values whose keys are not constants.
const UNLISTED: usize = 2;

fn is_collection(kind: ObjectKind) -> bool {
    matches!(kind, ObjectKind::Map | ObjectKind::Set)
}

pub(super) fn install(realm: &mut Builder<'_>) {
    let map: NativeFn = |machine, call| construct(machine, call, ObjectKind::Map);
    let set: NativeFn = |machine, call| construct(machine, call, ObjectKind::Set);
    for (name, run) in [("Map", map), ("WeakMap", map), ("Set", set), ("WeakSet", set)] {
        let prototype = realm.plain();
        realm.class(name, prototype, run);
        realm.constants(prototype, "size", Value::NATURAL);
        let tag = realm.values.atom(Atom::new(name));
        realm.constants(prototype, "@toStringTag", tag);
        realm.methods(
            prototype,
            &[
                ("has", has),
                ("delete clear", remove),
                ("forEach", for_each),
                ("keys", |machine, call| iterate(machine, call, KEYS)),
                ("values", |machine, call| iterate(machine, call, VALUES)),
                ("entries", entries),
            ],
        );
        if name.ends_with("Map") {
            realm.methods(
                prototype,
                &[("get", get), ("set", insert), ("getOrInsert getOrInsertComputed", get_or_insert)],
            );
            realm.alias(prototype, "@iterator", "entries");
        } else {
            realm.methods(prototype, &[("add", add)]);
            realm.alias(prototype, "keys @iterator", "values");
            let algebra = "union intersection difference symmetricDifference isSubsetOf isSupersetOf isDisjointFrom";
            realm.methods(prototype, &[(algebra, combine)]);
        }
    }
    let iterator = realm.open(realm.intrinsics.iterator_prototype);
    realm.methods(iterator, &[("next throw return", next), ("@iterator @asyncIterator", |_, call| call.this)]);
}

/// The hidden property for a constant key.
fn listed(text: Atom) -> Atom {
    Atom::symbol(&format!("@key {text}"))
}

fn construct(machine: &mut Machine<'_>, call: &Call, kind: ObjectKind) -> Value {
    let (source, collection) = (machine.arg(call, 0), machine.construct_built_in(call, kind, &[]));
    let source = machine.values.without(source, Kinds::NULLISH);
    if source.is_bottom() {
        return collection;
    }
    let items = machine.iterate(source);
    let list = machine.list_of(items);
    let adder = machine.get_named(collection, if kind == ObjectKind::Set { atom!("add") } else { atom!("set") });
    if machine.function_of(adder).is_some() {
        let completed = machine.for_each_item(items, &mut [], |machine, (item, _), _| {
            let args = if kind == ObjectKind::Set {
                List::of([item])
            } else {
                List::of([0, 1].map(|index| machine.get_named(item, Atom::index(index))))
            };
            !machine.call(&Call::new(adder, collection, args)).is_bottom()
        });
        return if completed { collection } else { Value::BOTTOM };
    }
    for (place, item) in list.iter().enumerate() {
        let [key, value] = if kind == ObjectKind::Set {
            [item; 2]
        } else {
            [0, 1].map(|index| machine.get_named(item, Atom::index(index)))
        };
        store(machine, collection, key, value, place < list.items.len());
    }
    collection
}

/// The argument need only be like a set, with a `size`, `has` and `keys` of its own.
fn combine(machine: &mut Machine<'_>, call: &Call) -> Value {
    let (other, result) = (machine.arg(call, 0), machine.call_unknown(call));
    if machine.values.objects(other).into_iter().any(|id| !is_collection(machine.kind(id))) {
        machine.run_all_within(other, result);
    }
    result
}

fn store(machine: &mut Machine<'_>, collection: Value, key: Value, value: Value, is_certain: bool) {
    let [key, value] = [key, value].map(|stored| machine.traced(stored, StepKind::Stored, None));
    machine.add_to_slot(collection, is_collection, KEYS, key);
    machine.add_to_slot(collection, is_collection, VALUES, value);
    let Some(text) = machine.values.exact_string(key) else {
        return machine.add_to_slot(collection, is_collection, UNLISTED, value);
    };
    let key = Key { is_optional: !is_certain, ..Key::named(listed(text)) };
    for id in machine.values.objects(collection) {
        machine.write(id, &key, value, Some(PropertyFlags::HIDDEN), collection.as_object().is_some());
    }
}

fn insert(machine: &mut Machine<'_>, call: &Call) -> Value {
    let [key, value] = machine.args(call);
    store(machine, call.this, key, value, true);
    call.this
}

fn get_or_insert(machine: &mut Machine<'_>, call: &Call) -> Value {
    let [key, mut value] = machine.args(call);
    if call.name == Some(atom!("getOrInsertComputed")) {
        // Negative zero becomes zero.
        let key = if machine.values.exact_number(key) == Some(0.0) { machine.values.number(0) } else { key };
        value = machine.maybe(|machine| machine.call_with(value, Value::UNDEFINED, [key]));
    }
    let old = content(machine, call, VALUES);
    store(machine, call.this, key, value, false);
    machine.values.join(old, value)
}

fn add(machine: &mut Machine<'_>, call: &Call) -> Value {
    let member = machine.arg(call, 0);
    store(machine, call.this, member, member, true);
    call.this
}

/// A slot of the collections, or anything if the receiver may be another object.
fn content(machine: &mut Machine<'_>, call: &Call, slot: usize) -> Value {
    let held = machine.slot(call.this, is_collection, slot);
    let is_foreign = machine.values.kinds(call.this).intersects(Kinds::OPAQUE)
        || machine.values.objects(call.this).into_iter().any(|id| !is_collection(machine.kind(id)));
    let foreign = if is_foreign { machine.values.tainted_by(Value::UNKNOWN, call.this) } else { Value::BOTTOM };
    machine.values.join(held, foreign).anonymous()
}

fn get(machine: &mut Machine<'_>, call: &Call) -> Value {
    let key = machine.arg(call, 0);
    let Some(text) = machine.values.exact_string(key) else {
        let any = content(machine, call, VALUES);
        let any = machine.values.with_kinds(any, Kinds::UNDEFINED);
        let possible = content(machine, call, KEYS);
        let yes = machine.is_member(key, possible, &[]).0.unwrap_or_default();
        return machine.meaning(any, crate::facts::Meaning::Test { yes, no: Default::default() });
    };
    let mut found = content(machine, call, UNLISTED);
    for id in machine.values.objects(call.this) {
        let own = machine.own_property(id, listed(text));
        found = machine.values.join(found, own.map_or(Value::BOTTOM, |own| own.value));
        if own.is_none_or(|own| !own.is_definite()) {
            found = machine.values.with_kinds(found, Kinds::UNDEFINED);
        }
    }
    found.anonymous()
}

fn has(machine: &mut Machine<'_>, call: &Call) -> Value {
    let (needle, possible) = (machine.arg(call, 0), content(machine, call, KEYS));
    let mut certain = Vec::new();
    if let Some(id) = call.this.as_object().filter(|_| machine.types(needle).contains(Types::STRING)) {
        let wanted = machine
            .values
            .string(needle)
            .constants()
            .map_or(sinkline_domain::Str::prototype_keys().to_vec(), <[_]>::to_vec);
        for text in wanted {
            if machine.own_property(id, listed(text)).is_some_and(|own| own.is_definite()) {
                certain.push(machine.values.atom(text));
            }
        }
    }
    let (yes, no) = machine.is_member(needle, possible, &certain);
    machine.decided_by(yes, no)
}

fn remove(machine: &mut Machine<'_>, call: &Call) -> Value {
    for id in machine.values.objects(call.this) {
        let is_entry = |key: Atom| key.is_symbol() && key.as_str().starts_with("@key");
        if machine.object(id).properties.iter().any(|own| own.is_definite() && is_entry(own.key)) {
            machine.update(id, |collection, _| {
                collection
                    .properties
                    .iter_mut()
                    .filter(|own| is_entry(own.key))
                    .for_each(|own| own.flags |= PropertyFlags::MAYBE_ABSENT);
            });
        }
    }
    if call.name == Some(atom!("clear")) { Value::UNDEFINED } else { Value::BOOLEAN }
}

fn for_each(machine: &mut Machine<'_>, call: &Call) -> Value {
    let [callback, this] = machine.args(call);
    machine.repeat(&mut [], |machine, _| {
        let [key, value] = [KEYS, VALUES].map(|slot| content(machine, call, slot));
        !key.is_bottom() && !machine.call_with(callback, this, [value, key, call.this]).is_bottom()
    });
    Value::UNDEFINED
}

fn iterate(machine: &mut Machine<'_>, call: &Call, slot: usize) -> Value {
    let item = content(machine, call, slot);
    let items = machine.new_array(&List::any_number_of(item));
    let iterator = machine.new_iterator(items);
    for (slot, value) in [(slots::CALLEE, call.callee), (slots::THIS, call.this)] {
        machine.add_to_slot(iterator, |_| true, slot, value);
    }
    iterator
}

fn entries(machine: &mut Machine<'_>, call: &Call) -> Value {
    let [key, value] = [KEYS, VALUES].map(|slot| content(machine, call, slot));
    machine.new_pair_iterator(key, value)
}

fn next(machine: &mut Machine<'_>, call: &Call) -> Value {
    let is_iterator = |kind| kind == ObjectKind::Iterator;
    let sent = machine.arg(call, 0);
    machine.values.objects(call.this).into_iter().for_each(|generator| machine.send(generator, sent));
    if call.name == Some(atom!("throw")) {
        machine.throw(sent);
    }
    let (items, returned) = (machine.remaining_items(call.this), machine.slot(call.this, is_iterator, slots::RETURNED));
    let list = machine.list_of(items);
    let item = list.any_item(&mut machine.values);
    if !list.items.is_empty() {
        let unordered = machine.new_inner_array(&List::any_number_of(item), 1);
        machine.add_to_slot(call.this, is_iterator, slots::ITEMS, unordered);
    }
    let ending = if call.name == Some(atom!("return")) { sent } else { Value::UNDEFINED };
    let value = [returned, ending].into_iter().fold(item, |all, more| machine.values.join(all, more));
    let step = machine.new_object();
    machine.define_field(step, atom!("value"), value.anonymous());
    machine.define_field(step, atom!("done"), Value::either(true, !item.is_bottom()));
    let is_async = machine.slot(call.this, is_iterator, slots::CALLEE);
    let is_async =
        machine.function_of(is_async).is_some_and(|function| machine.context.program.function(function).is_async);
    if !is_async {
        return step;
    }
    let (settled, reason) = machine.settled(value);
    machine.define_field(step, atom!("value"), settled);
    let thrown = machine.slot(call.this, is_iterator, slots::THROWN);
    let reason = [thrown, sent].into_iter().fold(reason, |all, more| machine.values.join(all, more));
    machine.new_promise(step, reason)
}

impl Machine<'_> {
    pub(crate) fn add_entry(&mut self, collection: Value, key: Value, value: Value) {
        store(self, collection, key, value, true);
    }

    pub(super) fn new_pair_iterator(&mut self, first: Value, second: Value) -> Value {
        let is_empty = first.is_bottom() || second.is_bottom();
        let pair = if is_empty { Value::BOTTOM } else { self.new_inner_array(&List::of([first, second]), 1) };
        pair.as_object().into_iter().for_each(|id| self.set_flag(id, sinkline_domain::ObjectFlags::SUMMARY));
        let pairs = self.new_array(&List::any_number_of(pair));
        self.new_iterator(pairs)
    }

    /// Runs a generator's body again, with `sent` and with what has been written since it last ran.
    pub(crate) fn send(&mut self, generator: sinkline_domain::ObjId, sent: Value) {
        if self.kind(generator) != ObjectKind::Iterator {
            return;
        }
        let [callee, this, args, earlier] = [slots::CALLEE, slots::THIS, slots::ARGS, slots::SENT]
            .map(|slot| self.object(generator).slot(slot).anonymous());
        // A helper that drives many generators would send each of them what was meant for the others.
        let sent = if self.heap.at(generator).is_single() { sent } else { Value::UNKNOWN };
        let all = self.values.join(earlier, sent).anonymous();
        if callee.is_bottom() || (all.is(earlier) && self.meter.rung > crate::Rung::Full) {
            return;
        }
        let (holder, call) = (Value::object(generator), Call::new(callee, this, self.list_of(args)));
        let function = self.function_of(callee);
        if function.is_some_and(|function| self.stack.is_running(function, &call.args)) {
            return;
        }
        self.add_to_slot(holder, |_| true, slots::SENT, function.map_or(Value::BOTTOM, |_| sent));
        // The iterator of a map or a set is made anew, to see what has been added since.
        let again = self.maybe(|machine| match function {
            Some(function) => machine.enter(function, &call, all),
            None => machine.call(&call),
        });
        for slot in [slots::ITEMS, slots::RETURNED, slots::THROWN] {
            let more = self.slot(again, |_| true, slot);
            self.add_to_slot(holder, |_| true, slot, more);
        }
    }
}
