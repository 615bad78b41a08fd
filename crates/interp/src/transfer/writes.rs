//! Writing, defining and deleting properties.

use sinkline_domain::{
    Doubt, Flow, Join, Kinds, Num, ObjId, Object, ObjectFlags, ObjectKind, Property, PropertyFlags, StepKind, Value,
    Values,
};
use sinkline_ir::{Atom, Definition, atom};

use super::reads::Found;
use super::{DONE, Key, Types};
use crate::assumptions::{Assumption, assume};
use crate::list::List;
use crate::machine::Machine;
use crate::solver::Call;

/// Adds `value` to what the property can be.
fn put_weakly(object: &mut Object, key: Atom, value: Value, flags: PropertyFlags, values: &mut Values<'_>) {
    match object.property(key).copied() {
        Some(old) => {
            let kept =
                if old.is_definite() { flags & (PropertyFlags::ACCESSOR | PropertyFlags::LOCKED) } else { flags };
            object.put(key, values.join(old.value, value), old.flags | kept);
        }
        None => object.put(key, value, flags | PropertyFlags::MAYBE_ABSENT),
    }
}

/// Keeps an array's length above the index that was written.
fn lengthen(array: &mut Object, index: Option<u32>, is_certain: bool, values: &mut Values<'_>) {
    let is_arguments = array.origin.part == Machine::ARGUMENTS_PART;
    let Some(length) = array.property(atom!("length")).copied().filter(|_| !is_arguments) else { return };
    let exact = values.exact_index(length.value);
    let is_absent = |index| !array.property(Atom::index(index)).is_some_and(|own| own.is_definite());
    // An array that can be too short for the index gets holes, which only an exact length would show.
    let is_exact = exact.is_some() && is_certain;
    if !is_exact && index.is_none_or(|index| index.checked_sub(1).is_some_and(is_absent)) {
        values.join_into(Join::Branches, &mut array.indexed, Value::UNDEFINED);
    }
    // A join with a longer array would hide this hole too.
    if let Some(hole) = index.and_then(|index| index.checked_sub(1)).map(Atom::index)
        && is_exact
        && array.property(hole).is_none()
    {
        array.put(hole, Value::UNDEFINED, PropertyFlags::ENUMERABLE | PropertyFlags::MAYBE_ABSENT);
    }
    let longer = match exact.zip(index) {
        Some((length, index)) if index < length => return,
        Some((_, index)) if is_certain => values.number(index + 1),
        _ => Value::NATURAL,
    };
    array.put(length.key, values.identified(longer), length.flags);
}

impl Machine<'_> {
    pub(crate) fn set_named(&mut self, receiver: Value, name: Atom, value: Value) {
        self.set(receiver, &Key::named(name), value);
    }

    /// `receiver[key] = value`.
    pub(crate) fn set(&mut self, receiver: Value, key: &Key, value: Value) -> Value {
        let (parts, value) = (self.values.parts(receiver), self.traced(value, StepKind::Stored, key.exact()));
        if parts.kinds.intersects(Kinds::NULLISH) {
            self.may_fail();
        }
        self.write_off_heap(receiver, key, value);
        let objects = self.values.objects(receiver);
        self.meter.spend(objects.len().saturating_sub(1) * 2);
        let is_only_target = objects.len() == 1 && !parts.kinds.intersects(Kinds::OFF_HEAP);
        let (mut setters, mut is_only_setters) = (Value::BOTTOM, is_only_target);
        for id in objects {
            let mut found = Found::default();
            key.names.iter().for_each(|&name| self.look_up_name(id, name, &mut found, (0, false)));
            let is_accessor = |machine: &Self, id| machine.kind(id) == ObjectKind::Accessor;
            if found.has_accessor {
                self.may_fail();
                let more = self.slot(found.value, |kind| kind == ObjectKind::Accessor, 1);
                setters = self.values.join(setters, more);
                let accessors = self.values.objects(found.value);
                let has_data = found.may_be_absent
                    || accessors.iter().any(|&id| !is_accessor(self, id))
                    || !self.values.with_objects(found.value, Default::default()).is_bottom();
                if !has_data && key.is_finite() {
                    continue;
                }
            }
            if found.is_locked {
                self.may_fail();
            }
            is_only_setters = false;
            let is_certain = is_only_target && !found.has_accessor && !found.is_locked;
            let is_newcomer =
                !is_only_target && !found.has_accessor && !found.is_locked && self.is_newcomer_in(receiver, id);
            self.write(id, key, value, None, is_certain || is_newcomer);
            if is_certain {
                self.note_entry_written(id, key, value);
            }
        }
        self.note_owned(receiver, key, value);
        let functions = self.restrict(setters, Types::FUNCTION);
        let call = |machine: &mut Self| machine.call_with(functions, receiver, [value]);
        match () {
            () if functions.is_bottom() => DONE,
            () if is_only_setters && !key.is_optional && functions.is(setters) => call(self),
            () => {
                self.maybe(call);
                DONE
            }
        }
    }

    fn write_off_heap(&mut self, receiver: Value, key: &Key, value: Value) {
        self.observe_write(receiver, key);
        if !self.values.kinds(receiver).intersects(Kinds::OPAQUE) {
            return;
        }
        self.libraries().check_opaque_write(self, key.exact(), value);
        self.unseen.note_write(receiver.identity, &key.names);
        let parts = self.values.parts(value);
        if key.is_open() && parts.is_tainted() && self.values.is_tainted(receiver) {
            // It can undo what was overwritten.
            self.unseen.renew_writes();
        }
        if parts.has_objects() {
            let handlers = self.values.objects(value).into_iter().filter(|&id| self.is_callback(id)).collect();
            let handlers = self.values.of_objects(handlers);
            let given = self.values.tainted_by(Value::UNKNOWN, receiver);
            self.call_later(&Call::new(handlers, receiver, List::any_number_of(given)));
        }
        // A read of an opaque object gives any untainted primitive anyway.
        if parts.is_tainted() || parts.has_objects() || parts.kinds.intersects(Kinds::STEERED) {
            assume(Assumption::OpaqueObjectsAreApart);
            let named = Key { names: key.names.clone(), ..Key::default() };
            self.write(self.context.realm.intrinsics.opaque_fields, &named, value, None, false);
        }
        self.overwrite_input(receiver, key, value);
    }

    /// After `input.id = Number(input.id)`, a read of that property gives only what was written.
    fn overwrite_input(&mut self, input: Value, key: &Key, value: Value) {
        let is_plain = |it: Value| {
            let parts = self.values.parts(it);
            !parts.has_objects() && !parts.kinds.intersects(Kinds::STEERED)
        };
        // The methods of an array move other items into an index.
        let is_certain = key.exact().is_some_and(|name| !name.is_numeral()) && !key.is_optional;
        if is_certain && self.values.is_tainted(input) && is_plain(input) && is_plain(value) {
            let read = self.get(input, key);
            self.learn(&[Value { identity: read.identity, ..value }]);
        }
    }

    /// Stores in the object itself. Without `flags`, a property that exists keeps its own.
    pub fn write(&mut self, id: ObjId, key: &Key, value: Value, flags: Option<PropertyFlags>, is_certain: bool) {
        let is_certain = is_certain && !key.is_optional && key.exact().is_some() && self.heap.at(id).is_single();
        let is_array = self.kind(id) == ObjectKind::Array;
        if is_array && key.names.contains(&atom!("length")) {
            let is_free = self.heap.at(id).properties.iter().all(|own| !own.flags.contains(PropertyFlags::LOCKED))
                && flags.is_none();
            let length = self.values.exact_index(value).filter(|_| is_certain && is_free);
            self.primitive_of(value, false);
            return self.resize(id, length);
        }
        // A typed array converts what it is given.
        let is_typed = matches!(self.kind(id), ObjectKind::Instance(class) if class.as_str().ends_with("Array"));
        let is_item = is_typed && key.exact().is_none_or(Atom::is_numeral);
        let value = if is_item { self.values.join(value, Value::NUMBER) } else { value };
        // What `__proto__` selected and is copied under that key becomes the target's prototype, not a property.
        let is_copy = key.is_open() && !is_array;
        let value = if is_copy { self.without_prototypes(value) } else { self.without_borrowed_prototypes(value) };
        // Where the keys of a copying loop were joined, each gets the values of all.
        let value = if key.names.len() > 2 && !is_array { self.doubted(value, Doubt::Key) } else { value };
        let (value, names) = (self.with_identity(value), self.unlisted_part(key));
        let is_wild = key.is_open() && self.values.string(key.pattern).prefix().is_empty();
        let overwritten = if key.is_finite() { Vec::new() } else { self.reached_data(id, key, is_wild) };
        let blurred = if overwritten.is_empty() || is_array || !is_wild { value } else { self.blurred(value) };
        let blurred =
            if overwritten.is_empty() || is_array { blurred } else { self.under_unknown_key(blurred, key.pattern) };
        self.update(id, |object, values| {
            for &name in &key.names {
                let old = object.property(name).filter(|old| old.is_definite()).map(|old| old.flags);
                let flags = flags.or(old).unwrap_or(PropertyFlags::ENUMERABLE);
                if is_certain {
                    object.put(name, value, flags)
                } else {
                    put_weakly(object, name, value, flags, values)
                }
                if is_array && let Some(index) = name.as_index() {
                    lengthen(object, Some(index), is_certain, values);
                }
            }
            if key.is_finite() {
                return;
            }
            for place in overwritten {
                object.properties[place].value = values.join(object.properties[place].value, blurred);
            }
            if is_array && key.may_be_numeral(values) {
                lengthen(object, None, false, values);
            }
            if key.any_number || (is_array && key.may_be_numeral(values)) {
                values.join_into(Join::Branches, &mut object.indexed, value);
            }
            if !(names.is_bottom()
                || (is_array && key.may_be_numeral(values) && assume(Assumption::UnknownKeysOfArraysAreIndices)))
            {
                values.join_into(Join::Branches, &mut object.named, value);
                values.join_into(Join::Branches, &mut object.names, names);
            }
        });
    }

    /// `value` with opaque objects for its heap objects, so that the fields of a record do not all get each other's.
    pub(crate) fn blurred(&mut self, value: Value) -> Value {
        let objects = self.values.of_objects(self.values.objects(value));
        if objects.is_bottom() {
            return value;
        }
        let opaque = self.restrict(Value::UNKNOWN, self.types(objects));
        let within = self.taint_within(objects, 2);
        let within = self.values.map_taint(within, Flow::blurred);
        let within = self.doubted(within, Doubt::Merged);
        let (opaque, others) =
            (self.values.tainted_by(opaque, within), self.values.with_objects(value, Default::default()));
        self.values.join(others, opaque)
    }

    /// The places of the properties that an unknown key can overwrite.
    fn reached_data(&mut self, id: ObjId, key: &Key, is_wild: bool) -> Vec<usize> {
        let object = self.heap.at(id);
        self.meter.spend(object.properties.len() / 2);
        let is_method = |own: &Property| own.key.as_index().is_none() && self.types(own.value) == Types::FUNCTION;
        let is_reached = |own: &Property| {
            own.flags.contains(PropertyFlags::ENUMERABLE)
                && key.reaches(own.key, &self.values)
                && !(is_wild && is_method(own) && assume(Assumption::UnknownKeysSpareMethods))
        };
        let properties = if object.flags.contains(ObjectFlags::BUILT_IN) { &[] } else { &object.properties[..] };
        properties.iter().enumerate().filter(|(_, own)| is_reached(own)).map(|(place, _)| place).collect()
    }

    fn resize(&mut self, id: ObjId, length: Option<u32>) {
        self.update(id, |array, values| {
            let is_cut = |key: Atom| key.as_index().is_some_and(|index| length.is_none_or(|length| index >= length));
            match length {
                Some(_) => array.properties.retain(|own| !is_cut(own.key)),
                None => array
                    .properties
                    .iter_mut()
                    .filter(|own| is_cut(own.key))
                    .for_each(|own| own.flags |= PropertyFlags::MAYBE_ABSENT),
            }
            if length == Some(0) {
                array.indexed = Value::BOTTOM;
            }
            let length = values.of_number(length.map_or(Num::Natural, |length| Num::of(length.into())));
            array.put(atom!("length"), values.identified(length), PropertyFlags::HIDDEN);
        });
    }

    /// Defines a property as a literal or a class does.
    pub(crate) fn define(&mut self, receiver: Value, key: &Key, value: Value, definition: Definition) -> Value {
        match definition {
            Definition::Field => self.define_value(receiver, key, value, PropertyFlags::ENUMERABLE),
            Definition::Method => self.define_value(receiver, key, value, PropertyFlags::HIDDEN),
            Definition::Getter | Definition::Setter => {
                // Only a class has a hidden `constructor` or `prototype`, and only its accessors are hidden.
                let is_class = receiver.as_object().is_some_and(|id| {
                    [atom!("constructor"), atom!("prototype")].iter().any(|&name| {
                        self.heap.at(id).property(name).is_some_and(|own| own.flags.contains(PropertyFlags::HIDDEN))
                    })
                });
                let flags = if is_class { PropertyFlags::HIDDEN } else { PropertyFlags::ENUMERABLE };
                let pair =
                    if definition == Definition::Getter { [value, Value::BOTTOM] } else { [Value::BOTTOM, value] };
                self.define_accessor(receiver, key, pair, flags);
            }
        }
        DONE
    }

    pub fn define_field(&mut self, receiver: Value, name: Atom, value: Value) {
        self.define_value(receiver, &Key::named(name), value, PropertyFlags::ENUMERABLE);
    }

    pub fn define_value(&mut self, receiver: Value, key: &Key, value: Value, flags: PropertyFlags) {
        let value = self.traced(value, StepKind::Stored, key.exact());
        self.write_off_heap(receiver, key, value);
        for id in self.values.objects(receiver) {
            if self.stack.catching > 0
                && key
                    .exact()
                    .and_then(|name| self.heap.at(id).property(name))
                    .is_some_and(|own| own.flags.contains(PropertyFlags::LOCKED))
            {
                self.may_fail();
            }
            self.write(id, key, value, Some(flags), receiver.as_object().is_some());
        }
        self.note_owned(receiver, key, value);
    }

    /// A half of `pair` that is bottom keeps what the property had.
    pub(crate) fn define_accessor(&mut self, receiver: Value, key: &Key, pair: [Value; 2], flags: PropertyFlags) {
        let old = receiver.as_object().zip(key.exact()).and_then(|(id, name)| self.own_property(id, name));
        let halves = [0, 1].map(|half| {
            let kept = old.map_or(Value::BOTTOM, |old| self.slot(old.value, |kind| kind == ObjectKind::Accessor, half));
            [pair[half], kept].into_iter().find(|value| !value.is_bottom()).unwrap_or(Value::UNDEFINED)
        });
        if key.is_finite() {
            let accessor =
                self.new_with_slots(ObjectKind::Accessor, self.context.realm.intrinsics.object_prototype, &halves);
            self.observe_write(receiver, key);
            for id in self.values.objects(receiver) {
                self.write(id, key, accessor, Some(flags | PropertyFlags::ACCESSOR), receiver.as_object().is_some());
            }
            return;
        }
        // What is under unknown keys is plain data, so the getter's result stands in for it.
        assume(Assumption::UnknownKeysDefineNoSetters);
        let getter = self.restrict(halves[0], Types::FUNCTION);
        let value = self.maybe(|machine| machine.call_with(getter, receiver, []));
        self.define_value(receiver, key, if value.is_bottom() { Value::UNKNOWN } else { value }, flags);
    }

    pub(crate) fn delete(&mut self, receiver: Value, key: &Key) -> Value {
        let mut result = if receiver.as_object().is_some() { Value::TRUE } else { Value::BOOLEAN };
        // A fixed name removes next to nothing from a prototype, while a chosen one can remove `toString`.
        if self.values.is_tainted(key.pattern) {
            self.observe_write(receiver, key);
        }
        self.unseen.note();
        for id in self.values.objects(receiver) {
            let object = self.object(id);
            let is_firm = |flags: PropertyFlags| flags.intersects(PropertyFlags::LOCKED | PropertyFlags::HIDDEN);
            let may_refuse = object.flags.intersects(ObjectFlags::LOCKED | ObjectFlags::OPEN)
                || matches!(object.kind, ObjectKind::RegExp(_))
                || object
                    .properties
                    .iter()
                    .any(|own| is_firm(own.flags) && (!key.is_finite() || key.names.contains(&own.key)));
            let is_certain = receiver.as_object().is_some() && object.is_single() && !may_refuse;
            if may_refuse {
                result = Value::BOOLEAN;
                self.may_fail();
            }
            self.forget_entries(id);
            self.update(id, |object, values| match key.exact().filter(|_| is_certain) {
                Some(name) => object.remove(name),
                None => {
                    let is_hit =
                        |own: Atom, flags| key.names.contains(&own) || (!is_firm(flags) && key.reaches(own, values));
                    object
                        .properties
                        .iter_mut()
                        .filter(|own| is_hit(own.key, own.flags))
                        .for_each(|own| own.flags |= PropertyFlags::MAYBE_ABSENT);
                }
            });
        }
        result
    }

    pub(crate) fn set_prototype(&mut self, receiver: Value, prototype: Value) -> Value {
        let prototype = self.restrict(prototype, Types::OBJECTS | Types::NULL);
        let prototype = self.values.without(prototype, Kinds::STEERED);
        for id in self.values.objects(receiver).into_iter().filter(|_| !prototype.is_bottom()) {
            self.update(id, |object, values| {
                let is_certain =
                    receiver.as_object().is_some() && object.is_single() && !object.flags.contains(ObjectFlags::LOCKED);
                object.prototype = if is_certain { prototype } else { values.join(object.prototype, prototype) };
            });
        }
        DONE
    }
}
