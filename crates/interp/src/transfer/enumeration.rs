//! Listing and copying the properties of an object.

use sinkline_domain::{Kinds, ObjId, Object, ObjectFlags, ObjectKind, Property, PropertyFlags, Value};
use sinkline_ir::Atom;

use super::{DONE, Key, Types};
use crate::assumptions::{Assumption, assume};
use crate::facts::Meaning;
use crate::list::List;
use crate::machine::Machine;

/// The keys of an object.
#[derive(Default)]
pub(crate) struct Listing {
    /// In the order that JavaScript visits them, each with whether it is certainly there.
    pub names: Vec<(Atom, bool)>,
    /// Covers the other keys.
    pub others: Value,
    /// Whether an object has numbers that are not known among those, and no such names.
    has_indices: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Scope {
    Enumerable,
    /// Enumerable strings, those of the prototypes too.
    Inherited,
    AllStrings,
    All,
    /// Enumerable strings and symbols.
    Copied,
}

impl Scope {
    fn includes_hidden(self) -> bool {
        matches!(self, Self::AllStrings | Self::All)
    }

    fn includes(self, property: &Property) -> bool {
        let is_visible = self.includes_hidden() || property.flags.contains(PropertyFlags::ENUMERABLE);
        is_visible
            && (!property.key.is_symbol()
                || (matches!(self, Self::Copied | Self::All) && !property.key.as_str().starts_with(['#', '@'])))
    }
}

impl Machine<'_> {
    pub(crate) fn list_keys(&mut self, holder: Value, scope: Scope) -> Listing {
        assume(Assumption::EnumerationIsASnapshot);
        let (parts, objects) = (self.values.parts(holder), self.values.objects(holder));
        let mut listing = Listing::default();
        if parts.kinds.intersects(Kinds::OPAQUE) {
            listing.others = self.part_of(Value::STRING, holder);
        } else if parts.has_string() {
            listing.others = self.string_of(Value::NATURAL);
            listing.names.extend(scope.includes_hidden().then_some((sinkline_ir::atom!("length"), false)));
        }
        for &id in &objects {
            self.add_keys(id, scope, holder.as_object().is_some(), &mut listing, 0);
        }
        listing
    }

    fn add_keys(&mut self, id: ObjId, scope: Scope, is_certain: bool, listing: &mut Listing, depth: u32) {
        if self.meter.is_spent() {
            return;
        }
        let Object { flags, prototype, indexed, names, .. } = *self.object(id);
        let mut own: Vec<_> = self.heap.at(id).properties.iter().filter(|own| scope.includes(own)).copied().collect();
        own.sort_by_key(|own| {
            (own.key.is_symbol(), own.key.as_index().is_none(), own.key.as_index().unwrap_or(own.order))
        });
        self.meter.spend(own.len() / 2 + usize::from(depth > 1));
        let (mut from, earlier) = (0, listing.names.len());
        for own in own {
            let place = listing.names[from..earlier].iter().position(|&(name, _)| name == own.key);
            // Where two objects order their keys differently, a key is listed in both places.
            if depth == 0 {
                from = place.map_or(earlier, |place| from + place + 1);
            }
            if place.is_none() {
                let is_listed =
                    own.is_definite() && (scope.includes_hidden() || !own.flags.contains(PropertyFlags::HIDDEN));
                listing.names.push((own.key, is_certain && is_listed));
            }
        }
        let is_built_in = flags.contains(ObjectFlags::BUILT_IN);
        listing.has_indices |= !indexed.is_bottom() && names.is_bottom() && self.kind(id) != ObjectKind::Array;
        let numerals = if indexed.is_bottom() { Value::BOTTOM } else { self.string_of(Value::NUMBER) };
        let unseen = if (flags.contains(ObjectFlags::OPEN) && (depth == 0 || !is_built_in))
            || (scope.includes_hidden() && self.has_implicit(id, &Key::any_number()))
        {
            Value::STRING
        } else {
            Value::BOTTOM
        };
        let names = self.restrict(names, Types::STRING);
        listing.others =
            [names, numerals, unseen].into_iter().fold(listing.others, |all, more| self.values.join(all, more));
        if scope == Scope::Inherited && depth < 4 {
            if self.values.kinds(prototype).intersects(Kinds::OPAQUE) {
                let inherited = self.values.tainted_by(Value::STRING, prototype);
                listing.others = self.values.join(listing.others, inherited);
            }
            let is_certain = is_certain && prototype.as_object().is_some();
            let (step, own_count) = (if self.values.count_objects(prototype) > 4 { 2 } else { 1 }, listing.names.len());
            self.values
                .objects(prototype)
                .into_iter()
                .for_each(|parent| self.add_keys(parent, scope, is_certain, listing, depth + step));
            // An own property hides an inherited one even if it is not enumerable.
            for (name, is_certain) in &mut listing.names[own_count..] {
                *is_certain &= self.heap.at(id).property(*name).is_none();
            }
        }
    }

    /// An array with what `entry` makes of each key.
    pub(crate) fn array_by_key(
        &mut self,
        listing: &Listing,
        mut entry: impl FnMut(&mut Self, Value) -> Value,
    ) -> Value {
        let mut items = Vec::new();
        // Indices come before all names.
        if listing.has_indices && !listing.names.is_empty() {
            let index = self.string_of(Value::NUMBER);
            items.push(entry(self, index));
        }
        for &(name, _) in &listing.names {
            let key = self.values.atom(name);
            items.push(entry(self, key));
        }
        items.retain(|item| !item.is_bottom());
        let others = if listing.others.is_bottom() { Value::BOTTOM } else { entry(self, listing.others.anonymous()) };
        if others.is_bottom() && listing.names.iter().all(|&(_, is_certain)| is_certain) {
            self.new_array(&List::of(items))
        } else {
            self.new_unordered_array(&items, others)
        }
    }

    pub(crate) fn keys_of(&mut self, holder: Value, scope: Scope) -> Value {
        let listing = self.list_keys(holder, scope);
        let keys = self.array_by_key(&listing, |_, key| key);
        self.attach_meaning(keys, Meaning::KeysOf(holder.identity));
        keys
    }

    pub(super) fn keys_for_in(&mut self, holder: Value) -> Value {
        self.keys_of(holder, Scope::Inherited)
    }

    /// If the key whose turn has come may have been deleted, the rest of the loop takes its keys in any order and number.
    pub(super) fn recheck_key(&mut self, holder: Value, keys: Value, index: Value) -> Value {
        let next = keys.as_object().zip(self.values.exact_index(index));
        let next = next.and_then(|(id, index)| self.heap.at(id).property(Atom::index(index)).copied());
        let name = next.filter(|own| own.is_definite()).and_then(|own| self.values.exact_string(own.value));
        let may_lack = |machine: &mut Self, id, name| {
            let mut found = super::Found::default();
            machine.look_up_name(id, name, &mut found, (0, false));
            found.may_be_absent
        };
        if name.is_some_and(|name| self.values.objects(holder).into_iter().any(|id| may_lack(self, id, name))) {
            let any_key = self.items_of(keys);
            self.loosen_items(keys, any_key);
        }
        DONE
    }

    /// Covers every own string key of the object.
    pub(super) fn own_key_names(&mut self, id: ObjId) -> Value {
        let listing = self.list_keys(Value::object(id), Scope::AllStrings);
        listing.names.into_iter().fold(listing.others, |all, (name, _)| {
            let name = self.values.atom(name);
            self.values.join(all, name)
        })
    }

    /// `holder[key]` for a key that it is known to have.
    pub(crate) fn own_value(&mut self, holder: Value, key: Value) -> (Key, Value) {
        let (holder, key) = (self.with_identity(holder), self.with_identity(key));
        let key = self.key_of(key);
        let value = if key.is_finite() {
            let mut holders = self.values.objects(holder);
            holders.retain(|&mut id| key.names.iter().any(|&name| self.heap.at(id).property(name).is_some()));
            let holders = self.values.with_objects(holder, holders);
            let holders = self.restrict(holders, Types::OBJECTS | Types::STRING);
            let value = self.get(holders, &key);
            let is_hole = |machine: &Self, id: ObjId| {
                key.names.iter().all(|&name| {
                    machine.heap.at(id).property(name).is_none_or(|own| {
                        !own.flags.contains(PropertyFlags::ACCESSOR)
                            && !machine.values.kinds(own.value).contains(Kinds::UNDEFINED)
                    })
                })
            };
            let is_only_absence = self.values.objects(holders).into_iter().all(|id| is_hole(self, id))
                && !self.values.kinds(holders).intersects(Kinds::OPAQUE);
            if is_only_absence && !value.is(Value::UNDEFINED) {
                self.values.without(value, Kinds::UNDEFINED)
            } else {
                value
            }
        } else {
            self.unlisted_values(holder)
        };
        (key, value)
    }

    /// What the object holds under the keys that cannot be listed.
    fn unlisted_values(&mut self, holder: Value) -> Value {
        let parts = self.values.parts(holder);
        let is_opaque = parts.kinds.intersects(Kinds::OPAQUE) || parts.has_string();
        let mut all = if is_opaque { self.part_of(Value::UNKNOWN, holder) } else { Value::BOTTOM };
        for id in self.values.objects(holder) {
            let Object { flags, indexed, named, .. } = *self.object(id);
            let unseen = if flags.contains(ObjectFlags::OPEN) { Value::UNKNOWN } else { Value::BOTTOM };
            all = [indexed, named, unseen].into_iter().fold(all, |all, more| self.values.join(all, more));
        }
        all.anonymous()
    }

    /// Passes each enumerable own property of `source` to `store`.
    pub(crate) fn copy_properties(
        &mut self,
        source: Value,
        except: &[Atom],
        mut store: impl FnMut(&mut Self, &Key, Value),
    ) {
        let listing = self.list_keys(source, Scope::Copied);
        // First, because they cannot be among the names that are certainly there.
        if !listing.others.is_bottom() {
            let others =
                except.iter().fold(self.values.string(listing.others).clone(), |left, &name| left.without(name));
            let others = self.values.with_string(listing.others, &others);
            let (key, value) = self.own_value(source, others.anonymous());
            store(self, &key, value);
        }
        for (name, is_certain) in listing.names.into_iter().filter(|(name, _)| !except.contains(name)) {
            // One copy of merged objects can cost hundreds of budgets.
            if self.meter.is_spent() {
                return;
            }
            let is_accessor = |own: &Property| own.flags.contains(PropertyFlags::ACCESSOR);
            let has_getter = |id| self.heap.at(id).property(name).is_some_and(is_accessor);
            let before = self.values.objects(source).into_iter().any(has_getter).then(|| self.path());
            let name = self.values.atom(name);
            let (mut key, value) = self.own_value(source, name);
            key.is_optional = !is_certain;
            if !value.is_bottom() {
                store(self, &key, value);
            } else if let Some(before) = before {
                // A getter that does not return leaves no state to go on from.
                self.resume(before);
            }
        }
    }

    pub fn spread_into(&mut self, target: Value, source: Value, except: &[Atom]) -> Value {
        self.copy_properties(source, except, |machine, key, value| {
            machine.define_value(target, key, value, PropertyFlags::ENUMERABLE)
        });
        DONE
    }
}
