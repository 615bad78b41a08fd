//! Calls of a function that an untrusted key picked.

use sinkline_domain::{Flow, Hazard, Kinds, ObjId, Object, ObjectFlags, Traits, Value};
use sinkline_ir::atom;

use super::Key;

use crate::dependency::Sides;
use crate::machine::Machine;

impl Machine<'_> {
    /// Remembers where `value` was read from, in case it is called.
    pub(super) fn note_pick(&mut self, value: Value, receiver: Value, key: &Key) {
        if self.values.is_tainted(key.pattern)
            && self.values.taint(key.pattern).classes(|flow| flow.threatens(Hazard::Dispatch)) != 0
        {
            self.knowledge.picks.insert(value.identity, (receiver, key.source));
        }
    }

    pub(super) fn observe_picked_callee(&mut self, callee: Value) {
        if let Some(&(receiver, key)) =
            self.knowledge.picks.get(&callee.identity).filter(|(_, key)| !self.values.parts(*key).has_objects())
        {
            let key = self.recall(key);
            let key = self.key_of(key);
            self.observe_dispatch(receiver, &key);
        }
    }

    /// Notes an untrusted key that can pick more than the receiver's own, known functions.
    pub(super) fn observe_dispatch(&mut self, receiver: Value, key: &Key) {
        if !self.values.is_tainted(key.pattern) || self.is_known_own(receiver, key) {
            return;
        }
        let (names, objects) = (self.values.string(key.pattern).clone(), self.values.objects(receiver));
        let reaches_more = |machine: &mut Self, id: ObjId| {
            let Object { flags, prototype, .. } = *machine.sides_of(id, Sides::KEYLESS);
            // What is inherited or built in was not put there to be called by name.
            let offers = |link: ObjId| machine.heap.at(link).properties.iter().any(|own| names.may_be(own.key));
            (flags.contains(ObjectFlags::BUILT_IN) && offers(id))
                || machine.chain_of(prototype).is_none_or(|chain| chain.into_iter().any(offers))
        };
        let is_unknown = self.values.kinds(receiver).intersects(Kinds::OPAQUE) && !self.values.is_tainted(receiver);
        if (is_unknown && names.may_be(atom!("constructor"))) || objects.into_iter().any(|id| reaches_more(self, id)) {
            let is_framed = !(names.prefix().is_empty() && names.suffix().is_empty());
            // What an unknown function returns is seldom a name that its caller chose.
            let chosen = self.values.map_taint(key.pattern, |flow| {
                if flow.traits.contains(Traits::VERBATIM) && (is_framed || flow.traits.contains(Traits::SPELLS_KEY)) {
                    flow
                } else {
                    Flow::default()
                }
            });
            self.observe_sink(Hazard::Dispatch, atom!(""), chosen);
        }
    }
}
