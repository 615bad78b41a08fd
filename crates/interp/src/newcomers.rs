//! Objects that only one of two joined paths has made, as in `options = options || {}`.
//!
//! Wherever such an object exists at all, it is what the joined value holds. So a write to that value is certain to
//! reach it, although the value can be other objects too.

use sinkline_domain::{Heap, Identity, ObjId, Objects, Value};

use crate::machine::Machine;

impl Machine<'_> {
    /// Each side comes with the heap of its path.
    #[inline]
    pub(crate) fn note_newcomers(&mut self, joined: Value, sides: [(Value, &Heap<'_>); 2]) {
        let is_new = joined.identity != Identity::NONE && sides.iter().all(|(it, _)| it.identity != joined.identity);
        if !is_new || !self.values.parts(joined).has_objects() {
            return;
        }
        let mut newcomers = Objects::new();
        for ((value, _), (_, other_heap)) in [(sides[0], sides[1]), (sides[1], sides[0])] {
            let earlier = self.knowledge.newcomers.get(&value.identity).into_iter().flatten().copied();
            newcomers.extend(earlier.chain(value.as_object()).filter(|&id| other_heap.get(id).is_none()));
        }
        if !newcomers.is_empty() {
            self.knowledge.newcomers.insert(joined.identity, newcomers);
        }
    }

    pub(crate) fn is_newcomer_in(&mut self, value: Value, id: ObjId) -> bool {
        let is_newcomer = self.knowledge.newcomers.get(&value.identity).is_some_and(|all| all.contains(&id));
        if is_newcomer {
            self.memo.note_assumption(value.identity);
        }
        is_newcomer
    }
}
