//! Tests of whether a property is there, and what they prove about the key.

use sinkline_domain::{CharSet, Kinds, ObjId, Object, ObjectFlags, SourceClass, Str, Value};
use sinkline_ir::{Atom, atom};

use super::Key;
use super::reads::Found;
use crate::facts::{Claims, Derivation, Meaning, claim};
use crate::machine::Machine;

impl Machine<'_> {
    /// A table with known keys works as an allow list or a deny list.
    pub(super) fn explain_lookup(&mut self, entry: Value, table: Value, key: &Key) {
        let Some(table) = table.as_object() else { return };
        let object = self.heap.at(table);
        let truthy: Vec<_> =
            object.properties.iter().filter(|own| own.is_definite()).map(|own| (own.key, own.value)).collect();
        let truthy: Vec<_> = truthy
            .into_iter()
            .filter(|&(_, value)| self.with_truth(value, false).is_bottom())
            .map(|(name, _)| name)
            .collect();
        let yes = if self.has_known_keys(table) { self.claims_if_inherited(key) } else { Claims::new() };
        let no = self.claims_if_none_of(key, &truthy);
        self.attach_meaning(entry, Meaning::Test { yes, no });
    }

    fn has_known_keys(&mut self, id: ObjId) -> bool {
        let Object { names, flags, prototype, .. } = *self.object(id);
        !self.values.is_tainted(names) && !flags.contains(ObjectFlags::OPEN) && !self.values.is_tainted(prototype)
    }

    /// A key that is found is one of the program's own, or names something of `Object.prototype`.
    fn claims_if_inherited(&mut self, key: &Key) -> Claims {
        self.text_claims(key.source, Str::clone, |flow| flow.made_of(CharSet::LETTERS | CharSet::of("_")))
    }

    fn claims_if_none_of(&mut self, key: &Key, names: &[Atom]) -> Claims {
        let is_relevant =
            |name: &&Atom| !name.is_symbol() && (names.len() <= 8 || Str::prototype_keys().contains(name));
        self.text_claims(
            key.source,
            |string| names.iter().filter(is_relevant).fold(string.clone(), |left, &name| left.without(name)),
            |flow| flow,
        )
    }

    /// `key in receiver`, or `Object.hasOwn(receiver, key)`.
    pub(crate) fn has_property(&mut self, receiver: Value, key: &Key, own_only: bool) -> Value {
        let parts = self.values.parts(receiver);
        let is_opaque = parts.kinds.intersects(Kinds::OFF_HEAP) || parts.has_string();
        let (mut may_have, mut may_lack) =
            (is_opaque, !parts.has_objects() || parts != parts.only(Kinds::empty()).with_objects_of(&parts));
        let mut has_known_keys = !(parts.kinds.intersects(Kinds::OFF_HEAP)
            && self.values.taint(receiver).flow(SourceClass::Remote).is_some());
        for id in self.values.objects(receiver) {
            let mut found = Found::default();
            if own_only {
                self.look_up_own(id, key, &mut found)
            } else {
                self.look_up(id, key, &mut found)
            }
            let is_unknown = self.values.kinds(found.value).contains(Kinds::OPAQUE);
            may_have |= !found.value.is_bottom() || found.is_open || (found.inherits && key.is_open());
            may_lack |= found.may_be_absent || is_unknown;
            has_known_keys &= !self.values.is_tainted(self.heap.at(id).names);
        }
        let (mut yes, mut no) = (Claims::new(), Claims::new());
        if self.values.is_tainted(key.pattern) {
            if has_known_keys && !self.values.is_tainted(receiver) {
                yes = if own_only {
                    self.text_claims(key.source, Str::clone, |_| Default::default())
                } else {
                    self.claims_if_inherited(key)
                };
            }

            let mut names: Vec<_> = receiver
                .as_object()
                .iter()
                .flat_map(|&id| &self.heap.at(id).properties)
                .filter(|own| own.is_definite())
                .map(|own| own.key)
                .collect();
            if !own_only && self.inherits_built_ins(receiver) {
                names.extend([atom!("__proto__"), atom!("constructor")]);
            }
            no = self.claims_if_none_of(key, &names);
        } else if let (true, Some(id), true) = (own_only && key.is_open(), receiver.as_object(), has_known_keys) {
            let names = self.own_key_names(id);
            let listed = self.values.meet(key.source, names);
            yes = if self.types(key.source) == super::Types::STRING && !listed.is_bottom() {
                claim(key.source, listed)
            } else {
                yes
            };
        }
        if key.is_open() {
            let presence = if own_only { Derivation::Owns } else { Derivation::Has };
            yes.push(Value { identity: self.derive(receiver.identity, presence(key.source.identity)), ..Value::TRUE });
        }
        self.decided_by(may_have.then_some(yes), may_lack.then_some(no))
    }

    /// Whether the program has tested that `receiver` has this key. `entry` is what it holds there.
    pub(crate) fn is_known_present(&mut self, receiver: Value, key: &Key, entry: Value) -> bool {
        let tested = self.derived(receiver.identity, Derivation::Has(key.source.identity));
        self.is_known_own(receiver, key) || tested.into_iter().chain([entry.identity]).any(|fact| self.holds(fact))
    }

    /// Whether `receiver` is certain to inherit from `Object.prototype`. Opaque objects are taken to.
    fn inherits_built_ins(&mut self, receiver: Value) -> bool {
        self.values.objects(receiver).into_iter().all(|id| {
            let mut found = Found::default();
            self.look_up_name(id, atom!("__proto__"), &mut found, (0, false));
            !found.may_be_absent
        })
    }
}
