//! Property descriptors.

use sinkline_domain::{Kinds, ObjectKind, PropertyFlags, Value};
use sinkline_ir::{Atom, atom};

use super::Builder;
use super::by_type::Returns;
use super::objects::with_receiver_first;
use crate::machine::Machine;
use crate::solver::Call;
use crate::transfer::{Found, Key, Scope, Types};

pub(super) fn install(realm: &mut Builder<'_>) {
    let global = realm.intrinsics.global;
    let (Some(object), Some(reflect)) = (realm.member(global, "Object"), realm.member(global, "Reflect")) else {
        return;
    };
    realm.methods(
        object,
        &[
            ("defineProperty", define_property),
            ("getOwnPropertyDescriptor", describe_property),
            ("getOwnPropertyDescriptors", describe_all),
            ("defineProperties", |machine, call| {
                let [target, descriptors] = machine.args(call);
                define_all(machine, target, descriptors);
                target
            }),
        ],
    );
    realm.methods(
        reflect,
        &[
            ("getOwnPropertyDescriptor", describe_property),
            ("defineProperty", |machine, call| {
                machine.maybe(|machine| define_property(machine, call));
                Value::BOOLEAN
            }),
        ],
    );
    let prototype = realm.intrinsics.object_prototype;
    realm.methods(
        prototype,
        &[
            ("__defineGetter__", |machine, call| define_half(machine, call, 0)),
            ("__defineSetter__", |machine, call| define_half(machine, call, 1)),
        ],
    );
    realm.typed(prototype, "__lookupGetter__ __lookupSetter__", Returns::Anything);
}

fn define_half(machine: &mut Machine<'_>, call: &Call, half: usize) -> Value {
    let ([target, key, function], mut pair) = (machine.args(&with_receiver_first(call)), [Value::BOTTOM; 2]);
    pair[half] = function;
    let key = machine.key_of(key);
    machine.define_accessor(target, &key, pair, PropertyFlags::ENUMERABLE);
    Value::UNDEFINED
}

fn define_property(machine: &mut Machine<'_>, call: &Call) -> Value {
    let [target, key, descriptor] = machine.args(call);
    let key = machine.key_of(key);
    define(machine, target, &key, descriptor);
    target
}

pub(super) fn define_all(machine: &mut Machine<'_>, target: Value, descriptors: Value) {
    machine.copy_properties(descriptors, &[], |machine, key, descriptor| define(machine, target, key, descriptor));
}

fn define(machine: &mut Machine<'_>, target: Value, key: &Key, descriptor: Value) {
    let descriptor = machine.restrict(descriptor, Types::OBJECTS);
    if descriptor.is_bottom() {
        return;
    }
    let has_value = machine.has_property(descriptor, &Key::named(atom!("value")), false);
    let fields = [atom!("value"), atom!("get"), atom!("set"), atom!("enumerable"), atom!("writable")];
    let [value, getter, setter, enumerable, writable] = fields.map(|field| machine.get_named(descriptor, field));
    let old = target.as_object().zip(key.exact()).and_then(|(id, name)| machine.own_property(id, name));
    let mut flags = PropertyFlags::empty();
    flags.set(PropertyFlags::ENUMERABLE, !machine.with_truth(enumerable, true).is_bottom());
    flags.set(PropertyFlags::HIDDEN, !machine.with_truth(enumerable, false).is_bottom());
    if let (true, Some(old)) = (enumerable.is(Value::UNDEFINED), old) {
        let kept = old.flags & (PropertyFlags::ENUMERABLE | PropertyFlags::HIDDEN);
        flags = if old.is_definite() { kept } else { flags | kept };
    }
    let pair = [getter, setter].map(|half| {
        let functions = machine.restrict(half, Types::FUNCTION);
        // The value of an opaque descriptor covers what its getter would give.
        machine.values.without(functions, Kinds::OFF_HEAP)
    });
    let is_known = !machine.values.kinds(descriptor).intersects(Kinds::OPAQUE);
    let has_half = [atom!("get"), atom!("set")]
        .map(|half| is_known && !machine.has_property(descriptor, &Key::named(half), false).is(Value::FALSE));
    let pair = [0, 1].map(|half| match [getter, setter][half] {
        given if has_half[half] && machine.values.kinds(given).contains(Kinds::UNDEFINED) => {
            machine.values.with_kinds(pair[half], Kinds::UNDEFINED)
        }
        _ => pair[half],
    });
    let is_accessor = pair.iter().any(|half| !half.is_bottom());
    machine.maybe(|machine| machine.get_named(descriptor, atom!("configurable")));
    let is_configurable = machine
        .values
        .objects(descriptor)
        .into_iter()
        .all(|id| machine.own_property(id, atom!("configurable")).is_some_and(|own| own.value.is(Value::TRUE)));
    flags.set(PropertyFlags::LOCKED, !is_configurable);
    let mut key = key.clone();
    if is_accessor {
        machine.define_accessor(target, &key, pair, flags);
        key.is_optional = true;
    }
    if !has_value.is(Value::FALSE) || !is_accessor {
        let value = old.filter(|_| has_value.is(Value::FALSE)).map_or(value, |old| {
            flags |= old.flags & PropertyFlags::ACCESSOR;
            old.value
        });
        flags.set(PropertyFlags::LOCKED, !writable.is(Value::TRUE) || !is_configurable);
        machine.define_value(target, &key, value, flags);
    }
}

fn describe_property(machine: &mut Machine<'_>, call: &Call) -> Value {
    let [holder, key] = machine.args(call);
    describe(machine, holder, key)
}

fn describe_all(machine: &mut Machine<'_>, call: &Call) -> Value {
    let (holder, all) = (machine.arg(call, 0), machine.new_object());
    let listing = machine.list_keys(holder, Scope::All);
    let names: Vec<_> =
        listing.names.iter().map(|&(name, is_certain)| (machine.values.atom(name), is_certain)).collect();
    for (name, is_certain) in names.into_iter().chain([(listing.others, false)]).filter(|(name, _)| !name.is_bottom()) {
        let descriptor = describe(machine, holder, name);
        let key = Key { is_optional: !is_certain, ..machine.key_of(name) };
        machine.define_value(all, &key, descriptor, PropertyFlags::ENUMERABLE);
    }
    all
}

fn describe(machine: &mut Machine<'_>, holder: Value, key: Value) -> Value {
    let (key, mut found) = (machine.key_of(key), Found::default());
    machine.values.objects(holder).into_iter().for_each(|id| machine.look_up_own(id, &key, &mut found));
    // The heap shows some of the built-in getters, such as `size`, as data.
    let is_built_in = holder.as_object().is_some_and(|id| machine.is_built_in(id));
    let is_opaque = is_built_in
        || found.is_open
        || holder.as_object().is_none() && !machine.values.with_objects(holder, Default::default()).is_bottom();
    let mut result = if found.may_be_absent || is_opaque { Value::UNDEFINED } else { Value::BOTTOM };
    if is_opaque {
        let opaque = machine.values.tainted_by(Value::OPAQUE_OBJECT, holder);
        result = machine.values.join(result, opaque);
    }
    if found.value.is_bottom() {
        return result;
    }
    let mut data = machine.values.objects(found.value);
    data.retain(|&mut id| machine.kind(id) != ObjectKind::Accessor);
    let data = machine.values.with_objects(found.value, data);
    let [getter, setter] = [0, 1].map(|half| machine.slot(found.value, |kind| kind == ObjectKind::Accessor, half));
    let flags =
        holder.as_object().zip(key.exact()).and_then(|(id, name)| machine.own_property(id, name)).map(|own| own.flags);
    let enumerable = flags.map_or(Value::BOOLEAN, |flags| {
        Value::either(flags.contains(PropertyFlags::ENUMERABLE), flags.contains(PropertyFlags::HIDDEN))
    });
    let writable = if data.is_bottom() { Value::BOTTOM } else { Value::BOOLEAN };
    let mut descriptor = machine.blank(ObjectKind::Plain, machine.context.realm.intrinsics.object_prototype);
    descriptor.origin.part = 1;
    let is_mixed = !data.is_bottom() && found.has_accessor;
    let fields = [
        ("value", data),
        ("writable", writable),
        ("get", getter),
        ("set", setter),
        ("enumerable", enumerable),
        ("configurable", Value::BOOLEAN),
    ];
    for (name, value) in fields.into_iter().filter(|(_, value)| !value.is_bottom()) {
        let absence = if is_mixed { PropertyFlags::MAYBE_ABSENT } else { PropertyFlags::empty() };
        descriptor.put(Atom::new(name), machine.values.identified(value), PropertyFlags::ENUMERABLE | absence);
    }
    let descriptor = machine.allocate(descriptor);
    machine.values.join(result, descriptor)
}
