//! `Object`, apart from property descriptors.

use sinkline_domain::{Kinds, Lattice, ObjectFlags, ObjectKind, PropertyFlags, Str, Value};
use sinkline_ir::{Atom, atom};

use super::Builder;
use super::by_type::Returns;
use crate::facts::Meaning;
use crate::list::List;
use crate::machine::Machine;
use crate::solver::Call;
use crate::transfer::{Scope, Types};

const MAX_NESTED_PROXIES: usize = 4;

pub(super) fn install(realm: &mut Builder<'_>) {
    let prototype = realm.intrinsics.object_prototype;
    let object = realm.class("Object", prototype, construct);
    realm.methods(
        object,
        &[
            ("assign", assign),
            ("create", create),
            ("keys", |machine, call| keys(machine, call, Scope::Enumerable)),
            ("getOwnPropertyNames", |machine, call| keys(machine, call, Scope::AllStrings)),
            ("getOwnPropertySymbols", symbols),
            ("values", values),
            ("entries", entries),
            ("fromEntries", from_entries),
            ("groupBy", group_by),
            ("hasOwn", |machine, call| has(machine, call, true)),
            ("getPrototypeOf", get_prototype),
            ("setPrototypeOf", set_prototype),
            ("freeze seal preventExtensions", lock),
        ],
    );
    realm.offer(object, &["assign", "keys", "values", "entries"]);
    realm.typed(object, "is", Returns::Boolean);
    realm.methods(object, &[("isFrozen isSealed isExtensible", is_locked)]);
    realm.methods(
        prototype,
        &[
            ("hasOwnProperty", |machine, call| has(machine, &with_receiver_first(call), true)),
            ("propertyIsEnumerable", is_enumerable),
            ("isPrototypeOf", |machine, call| {
                let subject = machine.arg(call, 0);
                machine.inherits_from(subject, call.this)
            }),
            ("toString", class_tag),
            ("toLocaleString", |machine, call| {
                let method = machine.get_named(call.this, atom!("toString"));
                machine.call_with(method, call.this, [])
            }),
            ("valueOf", |machine, call| boxed(machine, call.this)),
        ],
    );
    realm.accessor(
        prototype,
        "__proto__",
        |machine, call| get_prototype(machine, &with_receiver_first(call)),
        |machine, call| set_prototype(machine, &with_receiver_first(call)),
    );
}

pub(super) fn with_receiver_first(call: &Call) -> Call {
    let mut call = call.clone();
    call.args.items.insert(0, call.this);
    call
}

fn construct(machine: &mut Machine<'_>, call: &Call) -> Value {
    if call.is_construction() && !call.new_target.is(call.callee) {
        return machine.new_instance(call.new_target, ObjectKind::Plain);
    }
    let value = machine.arg(call, 0);
    boxed(machine, value)
}

fn boxed(machine: &mut Machine<'_>, value: Value) -> Value {
    let (objects, types) = (machine.restrict(value, Types::OBJECTS), machine.types(value));
    if objects.is(value) || machine.values.kinds(value).contains(Kinds::OPAQUE) {
        return objects;
    }
    let empty = if types.intersects(Types::NULLISH) { machine.new_object() } else { Value::BOTTOM };
    let boxed =
        if (Types::NULLISH | Types::OBJECTS).contains(types) { Value::BOTTOM } else { machine.wrapper_of(value) };
    [empty, boxed].into_iter().fold(objects, |all, more| machine.values.join(all, more))
}

fn assign(machine: &mut Machine<'_>, call: &Call) -> Value {
    let (target, sources) = (machine.arg(call, 0), call.args.skip(1));
    let target = if machine.values.parts(target).may_be_object() { target } else { boxed(machine, target) };
    let mut added = Value::BOTTOM;
    let optional = sources.items.iter().map(|&source| (source, false)).chain([(sources.rest, true)]);
    for (source, is_optional) in optional.filter(|(source, _)| !source.is_bottom()) {
        machine.copy_properties(source, &[], |machine, key, value| {
            let mut key = key.clone();
            key.is_optional |= is_optional;
            machine.set(target, &key, value);
            added = if key.is_open() { machine.values.join(added, value) } else { added };
        });
    }
    // An opaque target keeps no record of unknown keys, so the result carries their taint.
    if machine.values.kinds(target).intersects(Kinds::OPAQUE) {
        machine.values.tainted_by(target, added)
    } else {
        target
    }
}

fn create(machine: &mut Machine<'_>, call: &Call) -> Value {
    let ([prototype, descriptors], object) = (machine.args(call), machine.new_object());
    machine.set_prototype(object, prototype);
    super::descriptors::define_all(machine, object, descriptors);
    object
}

fn keys(machine: &mut Machine<'_>, call: &Call, scope: Scope) -> Value {
    let holder = machine.arg(call, 0);
    machine.keys_of(holder, scope)
}

fn symbols(machine: &mut Machine<'_>, call: &Call) -> Value {
    let holder = machine.arg(call, 0);
    let mut listing = machine.list_keys(holder, Scope::All);
    listing.names.retain(|(name, _)| name.is_symbol());
    if !listing.others.is_bottom() {
        listing.others = machine.values.of_kinds(Kinds::SYMBOL);
    }
    machine.array_by_key(&listing, |_, key| key)
}

/// A getter can remove or hide a key whose turn is still to come.
fn by_own_key(machine: &mut Machine<'_>, holder: Value, entry: impl Fn(&mut Machine<'_>, Value) -> Value) -> Value {
    let (mut listing, before) = (machine.list_keys(holder, Scope::Enumerable), machine.heap.clone());
    let array = machine.array_by_key(&listing, &entry);
    if machine.values.objects(holder).into_iter().all(|id| before.shares(&machine.heap, id)) {
        return array;
    }
    listing.names.iter_mut().for_each(|(_, is_certain)| *is_certain = false);
    let fewer = machine.array_by_key(&listing, &entry);
    machine.values.join(array, fewer)
}

fn values(machine: &mut Machine<'_>, call: &Call) -> Value {
    let holder = machine.arg(call, 0);
    by_own_key(machine, holder, |machine, key| machine.own_value(holder, key).1)
}

fn entries(machine: &mut Machine<'_>, call: &Call) -> Value {
    let holder = machine.arg(call, 0);
    let entries = by_own_key(machine, holder, |machine, key| {
        let value = machine.own_value(holder, key).1;
        machine.new_inner_array(&List::of([key, value]), 1)
    });
    machine.meaning(entries, Meaning::EntriesOf(holder.identity))
}

fn from_entries(machine: &mut Machine<'_>, call: &Call) -> Value {
    let (entries, object) = (machine.arg(call, 0), machine.new_object());
    let entries = machine.iterate(entries);
    machine.for_each_item(entries, &mut [], |machine, (entry, _), _| {
        let [key, value] = [0, 1].map(|index| machine.get_named(entry, Atom::index(index)));
        let key = machine.key_of(key);
        machine.define_value(object, &key, value, PropertyFlags::ENUMERABLE);
        true
    });
    object
}

fn group_by(machine: &mut Machine<'_>, call: &Call) -> Value {
    let ([items, callback], groups) = (machine.args(call), machine.new_object());
    let (items, group) = (machine.iterate(items), machine.new_array(&List::default()));
    machine.set_prototype(groups, Value::NULL);
    group.as_object().into_iter().for_each(|id| machine.set_flag(id, ObjectFlags::SUMMARY));
    machine.for_each_item(items, &mut [], |machine, (item, index), _| {
        let key = machine.call_with(callback, Value::UNDEFINED, [item, index]);
        let name = machine.key_of(key);
        machine.push_items(group, &List::any_number_of(item));
        machine.define_value(groups, &name, group.anonymous(), PropertyFlags::ENUMERABLE);
        !key.is_bottom()
    });
    groups
}

pub(super) fn has(machine: &mut Machine<'_>, call: &Call, own_only: bool) -> Value {
    let [holder, key] = machine.args(call);
    let key = machine.key_of(key);
    machine.has_property(holder, &key, own_only)
}

fn is_enumerable(machine: &mut Machine<'_>, call: &Call) -> Value {
    let is_own = has(machine, &with_receiver_first(call), true);
    let name = call
        .args
        .items
        .first()
        .and_then(|&key| machine.values.exact_string(key).or(machine.values.exact_index(key).map(Atom::index)));
    let own = call
        .this
        .as_object()
        .zip(name)
        .and_then(|(id, name)| machine.own_property(id, name))
        .filter(|own| own.is_definite());
    if let Some(own) = own {
        return Value::either(own.flags.contains(PropertyFlags::ENUMERABLE), own.flags.contains(PropertyFlags::HIDDEN));
    }
    // What the engine gives a function or `arguments` is hidden.
    let is_unlisted = |id| {
        name.is_some_and(|name| machine.heap.at(id).property(name).is_none())
            && machine.heap.at(id).flags.is_empty()
            && machine.heap.at(id).named.is_bottom()
            && machine.heap.at(id).indexed.is_bottom()
    };
    if is_own.is(Value::FALSE) || call.this.as_object().is_some_and(is_unlisted) {
        return Value::FALSE;
    }
    let yes = machine.claims_if(is_own, true);
    machine.decided_by(yes, Some(Default::default()))
}

pub(super) fn get_prototype(machine: &mut Machine<'_>, call: &Call) -> Value {
    let (subject, intrinsics) = (machine.arg(call, 0), machine.context.realm.intrinsics);
    let (kinds, types) = (machine.values.kinds(subject), machine.types(subject));
    let mut all = if kinds.intersects(Kinds::OFF_HEAP) {
        machine.values.of_kinds(Kinds::OPAQUE | Kinds::NULL)
    } else {
        Value::BOTTOM
    };
    let primitives = [
        (Types::STRING, intrinsics.string_prototype),
        (Types::NUMBER | Types::BIGINT, intrinsics.number_prototype),
        (Types::BOOLEAN, intrinsics.boolean_prototype),
        (Types::SYMBOL, intrinsics.symbol_prototype),
    ];
    for (_, prototype) in
        primitives.into_iter().filter(|&(of, _)| types.intersects(of) && !kinds.intersects(Kinds::OPAQUE))
    {
        all = machine.values.join(all, Value::object(prototype));
    }
    for id in machine.values.objects(subject) {
        let prototype = match machine.kind(id) {
            _ if machine.is_arguments(id) => Value::object(intrinsics.object_prototype),
            ObjectKind::Closure(function)
                if machine.context.program.function(function).is_generator
                    || machine.context.program.function(function).is_async =>
            {
                let own = machine.prototype_of(id);
                machine.values.join(own, Value::OPAQUE_OBJECT)
            }
            _ => machine.prototype_of(id),
        };
        all = machine.values.join(all, prototype);
    }
    if all.is_bottom() { machine.fail() } else { all }
}

pub(super) fn set_prototype(machine: &mut Machine<'_>, call: &Call) -> Value {
    let [target, prototype] = machine.args(call);
    machine.set_prototype(target, prototype);
    let mut proxies = machine.values.objects(target);
    for _ in 0..MAX_NESTED_PROXIES {
        proxies.retain(|&mut id| machine.heap.at(id).flags.contains(ObjectFlags::PROXY));
        let outer = machine.values.of_objects(proxies);
        let inner = machine.slot(outer, |_| true, 0);
        machine.maybe(|machine| machine.set_prototype(inner, prototype));
        proxies = machine.values.objects(inner);
        if proxies.is_empty() {
            break;
        }
    }
    touch(machine, target);
    target
}

/// Lets the traps of any proxy among the objects run.
fn touch(machine: &mut Machine<'_>, objects: Value) {
    machine.values.objects(objects).into_iter().for_each(|id| _ = machine.object(id));
}

pub(super) fn is_locked(machine: &mut Machine<'_>, call: &Call) -> Value {
    let target = machine.arg(call, 0);
    touch(machine, target);
    Value::BOOLEAN
}

pub(super) fn lock(machine: &mut Machine<'_>, call: &Call) -> Value {
    let target = machine.arg(call, 0);
    touch(machine, target);
    machine.values.objects(target).into_iter().for_each(|id| machine.set_flag(id, ObjectFlags::LOCKED));
    target
}

fn class_tag(machine: &mut Machine<'_>, call: &Call) -> Value {
    let tag = |name: &str| Str::of(&format!("[object {name}]"));
    let any = Str::any().starting_with("[object ");
    let off_heap = machine.values.with_objects(call.this, Default::default());
    let mut tags = Str::none();
    for (name, types) in machine.types(off_heap).iter_names() {
        let name =
            if types == Types::BIGINT { "BigInt".to_owned() } else { name[..1].to_owned() + &name[1..].to_lowercase() };
        tags = tags.join(&if types.intersects(Types::OBJECT | Types::FUNCTION) { any.clone() } else { tag(&name) });
    }
    let primitives = machine.values.without(off_heap, Kinds::NULLISH | Kinds::OFF_HEAP);
    let is_tagged = machine.values.kinds(primitives).intersects(Kinds::SYMBOL | Kinds::BIGINT)
        || !(primitives.is_bottom() || machine.get_named(primitives, atom!(@"toStringTag")).is(Value::UNDEFINED));
    if is_tagged && !machine.values.kinds(call.this).intersects(Kinds::OPAQUE) {
        tags = any.clone();
    }
    for id in machine.values.objects(call.this) {
        let custom = machine.get_named(Value::object(id), atom!(@"toStringTag"));
        tags = tags.join(&match machine.kind(id) {
            // In Node, a page, a worker and a bare engine.
            _ if id == machine.context.realm.intrinsics.global
                && machine.heap.at(id).property(atom!(@"toStringTag")).is_none() =>
            {
                ["global", "Window", "DedicatedWorkerGlobalScope", "ServiceWorkerGlobalScope", "Object"]
                    .iter()
                    .fold(Str::none(), |all, name| all.join(&tag(name)))
            }
            _ if !custom.is(Value::UNDEFINED) => any.clone(),
            ObjectKind::Plain if !machine.heap.at(id).flags.intersects(ObjectFlags::OPEN | ObjectFlags::BUILT_IN) => {
                tag("Object")
            }
            ObjectKind::Array => tag(if machine.is_arguments(id) { "Arguments" } else { "Array" }),
            ObjectKind::Closure(function)
                if !machine.context.program.function(function).is_async
                    && !machine.context.program.function(function).is_generator =>
            {
                tag("Function")
            }
            ObjectKind::Native(_) => tag("Function"),
            ObjectKind::Instance(_) if machine.is_wrapper(id) => match machine.types(machine.heap.at(id).slot(0)) {
                Types::STRING => tag("String"),
                Types::NUMBER => tag("Number"),
                Types::BOOLEAN => tag("Boolean"),
                _ => any.clone(),
            },
            ObjectKind::RegExp(_) => tag("RegExp"),
            ObjectKind::Instance(name) => tag(name.as_str()),
            _ => any.clone(),
        });
    }
    let tags = machine.values.of_string(&tags);
    machine.meaning(tags, Meaning::ClassTag(call.this))
}
