//! Reading properties, through prototype chains and getters.

use sinkline_domain::{
    FunctionRef, Kinds, ObjId, Object, ObjectFlags, ObjectKind, Objects, PropertyFlags, StepKind, Value,
};
use sinkline_ir::{Atom, atom};

use super::keys::is_programs_symbol;
use super::{Key, Types};
use crate::assumptions::{Assumption, assume};
use crate::facts::Derivation;
use crate::machine::Machine;

pub(super) const MAX_CHAIN_LENGTH: u32 = 24;

/// What a lookup has come upon.
#[derive(Default)]
pub(crate) struct Found {
    pub value: Value,
    /// Changes whenever one of the places that it came from is written.
    pub(super) stamp: u32,
    pub has_accessor: bool,
    pub may_be_absent: bool,
    /// Whether it met an object that may have more properties than it shows.
    pub is_open: bool,
    pub is_locked: bool,
    /// Whether it met a library's object that does not list the name.
    is_unlisted: bool,
    /// Whether it can change without a write that the heap shows, as `size` does.
    pub is_volatile: bool,
    /// Whether the chain reaches a built-in prototype, and so `__proto__` and `constructor`.
    pub inherits: bool,
    /// Those that have been searched for an unknown key, as many receivers share them.
    prototypes: Objects,
    /// The same for a name, where a chain branches, and with whether an open object came before.
    branches: Vec<(ObjId, Atom, bool)>,
}

/// The engine escapes the other patterns, so that they could stand between slashes.
fn is_its_own_source(pattern: Atom) -> bool {
    pattern != atom!("")
        && !pattern.as_str().replace("\\\\", "").replace("\\/", "").contains(['/', '\n', '\r', '\u{2028}', '\u{2029}'])
}

pub(super) fn is_protocol(symbol: Atom) -> bool {
    symbol != atom!(@"species") && !is_programs_symbol(symbol)
}

impl Machine<'_> {
    pub fn get_named(&mut self, receiver: Value, name: Atom) -> Value {
        self.get(receiver, &Key::named(name))
    }

    pub fn get(&mut self, receiver: Value, key: &Key) -> Value {
        if let Some(value) =
            receiver.as_object().zip(key.exact()).and_then(|(id, name)| self.get_own_for_certain(id, name))
        {
            return self.as_item_of(receiver, key, value);
        }
        let parts = self.values.parts(receiver);
        if parts.kinds.intersects(Kinds::NULLISH) {
            self.may_fail();
        }
        let mut found = Found::default();
        let is_own = key.is_open() && self.is_known_own(receiver, key);
        let mut aside = Objects::new();
        for id in self.values.objects(receiver) {
            self.values.set_aside(&mut found.value, &mut aside);
            if is_own { self.look_up_own(id, key, &mut found) } else { self.look_up(id, key, &mut found) }
        }
        found.value = self.values.take_back(found.value, aside);
        self.meter.spend(self.values.count_objects(receiver).saturating_sub(1));
        self.look_up_off_heap(receiver, key, &mut found);
        if let (true, Some(name)) = (found.is_open, key.exact()) {
            self.add_described(name, &mut found);
        }
        if let (true, Some(name)) = (found.is_unlisted && !key.seeks_method, key.exact()) {
            found.value = self.libraries().read_unlisted(self, receiver, name, found.value);
        }
        let mut value = found.value;
        if found.is_open || found.may_be_absent {
            value = self.values.join(value, if found.is_open { Value::UNKNOWN } else { Value::UNDEFINED });
        }
        if found.has_accessor {
            value = self.call_getters(value, receiver);
        }
        if value.is_bottom() {
            return if found.has_accessor || receiver.is_bottom() { value } else { self.fail() };
        }
        if found.has_accessor {
            return value;
        }
        if (found.is_open || found.is_volatile)
            && key.exact() == Some(atom!("document"))
            && !self.values.is_tainted(value)
        {
            // Browser libraries hand it to functions that would also take a selector or a callback.
            assume(Assumption::DocumentsAreObjects);
            value = self.values.reshape(
                value,
                self.values
                    .parts(value)
                    .only(Kinds::NULLISH | Kinds::OPAQUE_OBJECT)
                    .with_objects_of(&self.values.parts(value)),
            );
            if value.is_bottom() {
                value = Value::UNKNOWN;
            }
        }
        if !key.is_finite() && !found.is_open {
            value = self.as_entry_of(receiver, key, found.stamp, value);
        }
        if self.values.is_tainted(key.pattern) || parts.kinds.contains(Kinds::CONSTRUCTOR) {
            value = self.steer(value, receiver, key, found.inherits && !is_own);
        }
        if value.as_object().is_some_and(|id| self.is_built_in(id)) {
            return value.anonymous();
        }
        let mut stamp = found.stamp;
        if found.is_volatile || found.is_open {
            // Untrusted data is taken to stay as it was tested, or no guard on a request would hold.
            let is_steady = self.values.is_tainted(value) && assume(Assumption::InputDoesNotChangeByItself);
            stamp = stamp.wrapping_add(if is_steady { self.unseen.stamp_of(key.exact()) } else { self.unseen.stamp() });
        }
        self.identify_read(value, receiver, key, stamp)
    }

    /// The common case, in which the value read is the very one that was written.
    fn get_own_for_certain(&mut self, id: ObjId, name: Atom) -> Option<Value> {
        let object = self.object_for(id, name);
        let property =
            object.property(name).filter(|own| own.is_definite() && !own.flags.contains(PropertyFlags::ACCESSOR))?;
        let value = property.value;
        if object.flags.intersects(ObjectFlags::SUMMARY | ObjectFlags::UNORDERED)
            || value.identity == Default::default()
        {
            return None;
        }
        self.note_home(value, id, Some(name));
        Some(self.recall(value))
    }

    /// Gives two reads of an unchanged property one identity, so that a test of the first holds for the second.
    fn identify_read(&mut self, value: Value, receiver: Value, key: &Key, stamp: u32) -> Value {
        let derivation = match key.exact() {
            Some(key) => Derivation::Named { key, stamp },
            None if key.source.identity == Default::default() => {
                return self.as_item_of(receiver, key, value.anonymous());
            }
            None => Derivation::Computed { key: key.source.identity, stamp },
        };
        let value = Value { identity: self.derive(receiver.identity, derivation), ..value };
        if self.values.is_tainted(key.pattern) {
            self.explain_lookup(value, receiver, key);
        }
        let value = self.as_item_of(receiver, key, value);
        self.recall(value)
    }

    fn as_item_of(&mut self, receiver: Value, key: &Key, value: Value) -> Value {
        let is_item = key.any_number || key.names.first().is_some_and(|name| name.as_index().is_some());
        if is_item && value.as_object().is_none() && self.values.string(value).constants().is_none() {
            self.take_item(receiver, value)
        } else {
            value
        }
    }

    pub(crate) fn look_up(&mut self, id: ObjId, key: &Key, found: &mut Found) {
        for &name in &key.names {
            self.look_up_name(id, name, found, (0, false));
        }
        if !key.is_finite() {
            self.look_up_pattern(id, key, found, 0);
        }
    }

    pub(super) fn add_found(&mut self, found: &mut Found, value: Value) {
        if !value.is_bottom() {
            found.value = self.values.join(found.value, value.anonymous());
            found.stamp = found.stamp.wrapping_mul(31).wrapping_add(value.identity.0);
        }
    }

    pub(crate) fn look_up_name(&mut self, id: ObjId, name: Atom, found: &mut Found, (depth, is_open): (u32, bool)) {
        let object = self.object_for(id, name);
        let Object { flags, prototype, indexed, named, names, kind, .. } = *object;
        let own = object.property(name).copied();
        found.is_locked |= flags.contains(ObjectFlags::LOCKED);
        if flags.contains(ObjectFlags::UNORDERED) && name.as_index().is_some() {
            return self.look_up_pattern(id, &Key::any_number(), found, 0);
        }
        if let Some(own) = own {
            let is_source = matches!(kind, ObjectKind::Library(_));
            found.is_volatile |= flags.contains(ObjectFlags::BUILT_IN);
            let value = if is_source { self.traced(own.value, StepKind::Read, Some(name)) } else { own.value };
            self.add_found(found, value);
            found.has_accessor |= own.flags.contains(PropertyFlags::ACCESSOR);
            found.is_locked |= own.flags.contains(PropertyFlags::LOCKED);
            if own.is_definite() {
                return;
            }
        }
        found.is_unlisted |= matches!(kind, ObjectKind::Library(_));
        if kind == ObjectKind::Array && name == atom!("callee") && self.is_arguments(id) {
            return self.add_found(found, Value::OPAQUE_FUNCTION);
        }
        if let ObjectKind::RegExp(Some((source, _))) = kind
            && name == atom!("source")
            && is_its_own_source(source)
            && prototype.is(Value::object(self.context.realm.intrinsics.regexp_prototype))
        {
            let source = self.values.atom(source);
            found.is_locked = true;
            return self.add_found(found, source);
        }
        if let ObjectKind::Closure(function) = kind
            && !flags.contains(ObjectFlags::OPEN)
            && let Some(implicit) = self.implicit_value(function, name)
        {
            found.is_locked = true;
            return self.add_found(found, implicit);
        }
        if !indexed.is_bottom() && name.is_numeral() {
            self.add_found(found, indexed);
        }
        if !named.is_bottom()
            && self.may_be_named(names, name)
            && !(self.values.string(names).prefix().is_empty() && self.inherits_method(prototype, name))
        {
            let named = self.under_unknown_key(named, names);
            self.add_found(found, named);
        }
        let (parents, is_open) = (self.values.parts(prototype), is_open || flags.contains(ObjectFlags::OPEN));
        if parents.kinds.intersects(Kinds::OFF_HEAP) || depth >= MAX_CHAIN_LENGTH {
            let inherited = self.values.tainted_by(Value::UNKNOWN, prototype);
            found.is_volatile = true;
            return self.add_found(found, inherited);
        }
        if !parents.has_objects() || parents.kinds.contains(Kinds::NULL) {
            // Nobody adds the protocols' symbols behind the program's back.
            found.is_open |= is_open && !(name.is_symbol() && is_protocol(name));
            found.may_be_absent = true;
        }
        for parent in self.values.objects(prototype) {
            if prototype.as_object().is_none() {
                self.meter.spend(1);
                if found.branches.contains(&(parent, name, is_open)) {
                    continue;
                }
                found.branches.push((parent, name, is_open));
            }
            self.look_up_name(
                parent,
                name,
                found,
                (depth + 1 + 3 * u32::from(prototype.as_object().is_none()), is_open),
            );
        }
    }

    /// The value of a property that the engine gives a function, where the code tells it.
    fn implicit_value(&mut self, function: FunctionRef, name: Atom) -> Option<Value> {
        let code = self.context.program.function(function);
        match name {
            _ if name == atom!("length") => Some(self.values.number(code.length)),
            _ if name == atom!("name") => code.own_name.map(|own| self.values.atom(own)),
            _ => None,
        }
    }

    fn inherits_method(&mut self, prototype: Value, name: Atom) -> bool {
        let mut found = Found::default();
        prototype
            .as_object()
            .into_iter()
            .for_each(|parent| self.look_up_name(parent, name, &mut found, (MAX_CHAIN_LENGTH / 2, false)));
        !found.may_be_absent
            && self.types(found.value) == Types::FUNCTION
            && assume(Assumption::UnknownKeysSpareMethods)
    }

    fn may_be_named(&self, names: Value, name: Atom) -> bool {
        if name.is_symbol() {
            self.values.kinds(names).contains(Kinds::SYMBOL) && is_programs_symbol(name)
        } else {
            self.values.string(names).may_be(name)
        }
    }

    fn look_up_pattern(&mut self, id: ObjId, key: &Key, found: &mut Found, depth: u32) {
        if depth > 0 {
            if found.prototypes.contains(&id) {
                return;
            }
            found.prototypes.push(id);
        }
        let Object { flags, prototype, indexed, named, names, kind, .. } = *self.object(id);
        let is_built_in = flags.contains(ObjectFlags::BUILT_IN) && !matches!(kind, ObjectKind::Library(_));
        found.may_be_absent = true;
        found.is_open |= flags.contains(ObjectFlags::OPEN) && (depth == 0 || !is_built_in);
        if is_built_in && assume(Assumption::UnknownKeysReadNoBuiltIns) {
            found.inherits = true;
            return;
        }
        let object = self.heap.at(id);
        let candidates = if !key.is_open() && !key.any_symbol { object.numbered() } else { &object.properties };
        let reached: Vec<_> = candidates.iter().filter(|own| key.reaches(own.key, &self.values)).copied().collect();
        self.meter.spend(candidates.len() / 2);
        let hides_methods = depth > 0 && !key.seeks_method && self.values.string(key.pattern).prefix().is_empty();
        let mut aside = Objects::new();
        for own in reached.into_iter().filter(|own| own.key != atom!("constructor")) {
            if hides_methods
                && assume(Assumption::OpaqueObjectsAreApart)
                && (own.flags.contains(PropertyFlags::ACCESSOR) || self.types(own.value) == Types::FUNCTION)
            {
                found.is_open = true;
                continue;
            }
            let value = if own.key.is_numeral() { own.value } else { self.under_unknown_key(own.value, key.pattern) };
            self.add_found(found, value);
            self.values.set_aside(&mut found.value, &mut aside);
            found.has_accessor |= own.flags.contains(PropertyFlags::ACCESSOR);
        }
        found.value = self.values.take_back(found.value, aside);
        if key.may_be_numeral(&self.values) {
            self.add_found(found, indexed);
        }
        if key.overlaps(names, &self.values) {
            self.add_found(found, named);
        }
        if self.values.kinds(prototype).intersects(Kinds::OFF_HEAP) {
            (found.is_open, found.inherits) = (true, true);
        }
        if depth < MAX_CHAIN_LENGTH {
            let step = if prototype.as_object().is_some() { 1 } else { 6 };
            self.values
                .objects(prototype)
                .into_iter()
                .for_each(|parent| self.look_up_pattern(parent, key, found, depth + step));
        }
    }

    pub(crate) fn call_getters(&mut self, found: Value, receiver: Value) -> Value {
        let getters = self.slot(found, |kind| kind == ObjectKind::Accessor, 0);
        let mut data = self.values.objects(found);
        data.retain(|&mut id| self.kind(id) != ObjectKind::Accessor);
        let data = self.values.with_objects(found, data);
        let data = self.values.with_kinds(data, self.values.kinds(getters) & Kinds::UNDEFINED);
        let getters = self.values.without(getters, Kinds::UNDEFINED);
        let alternatives = [(data, false), (getters, true)].into_iter().filter(|(value, _)| !value.is_bottom());
        self.either(
            alternatives,
            |machine, (value, is_getter)| if is_getter { machine.call_with(value, receiver, []) } else { value },
        )
    }

    /// Whether `key` can name a property that the engine gives the object, but the heap does not hold.
    pub(crate) fn has_implicit(&self, id: ObjId, key: &Key) -> bool {
        let implicit: &[&str] = match self.kind(id) {
            _ if self.is_function(id) => &["name", "length", "prototype", "caller", "arguments"],
            _ if self.is_arguments(id) => &["callee", "iterator"],
            ObjectKind::RegExp(_) => &["lastIndex"],
            ObjectKind::Instance(_) => &["errors"],
            _ => return self.is_built_in(id),
        };
        !key.is_finite() || key.names.iter().any(|name| implicit.contains(&name.as_str()))
    }

    pub(crate) fn look_up_own(&mut self, id: ObjId, key: &Key, found: &mut Found) {
        let Object { flags, indexed, named, .. } = *self.object(id);
        let own = self
            .heap
            .at(id)
            .properties
            .iter()
            .filter(|own| key.names.contains(&own.key) || key.reaches(own.key, &self.values));
        let own: Vec<_> = own.copied().collect();
        let definite = own.iter().filter(|own| own.is_definite() && key.names.contains(&own.key)).count();
        found.may_be_absent |= !key.is_finite() || definite < key.names.len();
        let mut aside = Objects::new();
        for own in own {
            self.add_found(found, own.value);
            self.values.set_aside(&mut found.value, &mut aside);
            found.has_accessor |= own.flags.contains(PropertyFlags::ACCESSOR);
        }
        found.value = self.values.take_back(found.value, aside);
        if found.may_be_absent {
            found.is_open |= flags.contains(ObjectFlags::OPEN) || self.has_implicit(id, key);
            self.add_found(found, indexed);
            self.add_found(found, named);
        }
    }
}
