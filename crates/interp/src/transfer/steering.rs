//! How an untrusted key selects a prototype.
//!
//! The prototype is a mark on the value, not an object. A write to it is reported but changes
//! nothing, since polluting `Object.prototype` would blur every other read in the program.

use sinkline_domain::{Kinds, ObjectKind, Parts, SourceClass, StepKind, TraceId, Value};
use sinkline_ir::atom;

use super::Key;
use crate::assumptions::{Assumption, assume};
use crate::facts::Derivation;
use crate::machine::Machine;

impl Machine<'_> {
    /// Adds the prototypes and constructors that an untrusted key can select.
    pub(crate) fn steer(&mut self, value: Value, receiver: Value, key: &Key, inherits: bool) -> Value {
        let parts = self.values.parts(receiver);
        let is_constructor = parts.kinds.contains(Kinds::CONSTRUCTOR);
        let mut steered = Value::BOTTOM;
        if is_constructor
            && (key.names.contains(&atom!("prototype")) || key.steered_to(atom!("prototype"), &self.values) != 0)
        {
            steered =
                self.values.reshape(receiver, Parts::of(Kinds::CONSTRUCTOR_PROTOTYPE).steered_by(parts.steered_by));
        }
        let is_spared = |machine: &mut Self| {
            machine
                .derived(receiver.identity, Derivation::Spares(key.source.identity))
                .is_some_and(|fact| machine.holds(fact))
        };
        if !inherits || !self.values.is_tainted(key.pattern) || is_spared(self) {
            return self.values.join(value, steered);
        }
        assume(Assumption::PollutionHasNoEffect);
        let key_trace = self.traced(key.pattern, StepKind::Key, None).trace;
        let is_class = self
            .values
            .objects(receiver)
            .into_iter()
            .any(|id| self.own_property(id, atom!("prototype")).is_some() && self.is_function(id));
        let is_array = !parts.kinds.intersects(Kinds::OFF_HEAP)
            && self.values.objects(receiver).iter().all(|&id| self.kind(id) == ObjectKind::Array);
        let indexing = if is_array && assume(Assumption::UnknownKeysOfArraysAreIndices) {
            Parts::keys(SourceClass::Api.bit(), SourceClass::Api.bit())
        } else {
            0
        };
        let routes = [
            (atom!("__proto__"), Kinds::PROTO, true),
            (atom!("constructor"), Kinds::CONSTRUCTOR, true),
            (atom!("prototype"), Kinds::CONSTRUCTOR_PROTOTYPE, is_class),
        ];
        for (name, kind, applies) in routes {
            let classes = key.steered_to(name, &self.values) & !indexing;
            if applies && classes != 0 {
                let selected =
                    self.values.reshape(Value { key_trace, ..Value::BOTTOM }, Parts::of(kind).steered_by(classes));
                steered = self.values.join(steered, selected);
            }
        }
        self.values.join(value, steered)
    }

    /// Whether it was another entry point that selected the prototype, which may then have come by a merged place.
    pub(crate) fn has_borrowed_prototype(&self, value: Value) -> bool {
        self.values.is_shared_trace(value.key_trace)
    }

    pub(crate) fn without_borrowed_prototypes(&mut self, value: Value) -> Value {
        if self.has_borrowed_prototype(value) { self.without_prototypes(value) } else { value }
    }

    pub(crate) fn without_prototypes(&mut self, value: Value) -> Value {
        if value.key_trace == TraceId::NONE {
            return value;
        }
        assume(Assumption::MergedPlacesHoldNoPrototype);
        let rest = self.values.without(value, Kinds::STEERED);
        if rest.is_bottom() { Value::OPAQUE_OBJECT } else { rest }
    }

    /// The claim that `receiver` is no shared prototype, which holds if it has `key` and none of them does.
    pub(super) fn claim_if_present(&mut self, receiver: Value, key: &Key) -> Option<Value> {
        if !self.values.kinds(receiver).intersects(Kinds::SHARED_PROTOTYPE) {
            return None;
        }
        let (name, intrinsics) = (key.exact()?, self.context.realm.intrinsics);
        let prototypes = [
            intrinsics.object_prototype,
            intrinsics.array_prototype,
            intrinsics.function_prototype,
            intrinsics.string_prototype,
        ];
        let is_absent = prototypes.iter().all(|&id| self.heap.at(id).property(name).is_none())
            && !["length", "name", "__proto__"].contains(&name.as_str());
        is_absent.then(|| self.values.without(receiver, Kinds::SHARED_PROTOTYPE)).filter(|rest| !rest.is_bottom())
    }

    /// Calling `value` or reading from it goes on only if it is there, and so its holder is no shared prototype.
    #[inline]
    pub(super) fn require_present(&mut self, value: Value) {
        if let Some(&holder) = self.knowledge.holders.get(&value.identity) {
            self.learn(&[holder]);
        }
    }

    /// A field that matches a trusted value from elsewhere, as an owner's does the user's, is taken to be there.
    pub(super) fn claim_if_matched(&self, field: Value, other: Value) -> Option<Value> {
        let is_trusted = self.values.kinds(other).intersects(Kinds::OPAQUE) && !self.values.is_tainted(other);
        self.knowledge.holders.get(&field.identity).copied().filter(|_| is_trusted)
    }

    /// The claim that reading `key` from `holder` selects nothing shared, be it inherited or not.
    fn sparing(&mut self, holder: Value, key: Value) -> Value {
        Value { identity: self.derive(holder.identity, Derivation::Spares(key.identity)), ..Value::TRUE }
    }

    /// Once `value` has been put there, reading the key gives that and no prototype.
    pub(super) fn note_owned(&mut self, receiver: Value, key: &Key, value: Value) {
        if self.values.is_tainted(key.pattern) && !self.values.kinds(value).intersects(Kinds::STEERED) {
            let claims = [self.ownership(receiver, key.source), self.sparing(receiver, key.source)];
            self.learn(&claims);
        }
    }

    /// Lets later tests of `value` count for the read that gave it.
    pub(super) fn note_selection(&mut self, value: Value, receiver: Value, key: &Key) {
        if let Some(holder) = self.claim_if_present(receiver, key).filter(|holder| holder.identity < value.identity) {
            self.knowledge.holders.insert(value.identity, holder);
        }
        if value.key_trace != TraceId::NONE && self.values.is_tainted(key.pattern) {
            let spared = self.sparing(receiver, key.source);
            self.knowledge.selections.insert(value.identity, spared);
        }
    }

    pub(crate) fn is_known_own(&mut self, holder: Value, key: &Key) -> bool {
        self.derived(holder.identity, Derivation::Owns(key.source.identity)).is_some_and(|fact| self.holds(fact))
    }

    /// The claim that `key` is an own property of `holder`, so that reading it selects no prototype.
    pub(crate) fn ownership(&mut self, holder: Value, key: Value) -> Value {
        Value { identity: self.derive(holder.identity, Derivation::Owns(key.identity)), ..Value::TRUE }
    }
}
