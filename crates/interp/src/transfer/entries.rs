//! Reading back what was written under a key that is not known, but is the very same value.
//!
//! The heap joins all that an object holds under such keys. A fact keeps the latest write apart, for as long as a
//! lookup of its key comes upon the same things.

use sinkline_domain::{Identity, ObjId, ObjectFlags, ObjectKind, Value};

use super::{Found, Key, Types};
use crate::facts::Derivation;
use crate::machine::Machine;

impl Machine<'_> {
    /// An untrusted key is left out, since it may select a prototype.
    fn is_one_unknown_key(&self, key: &Key) -> bool {
        !key.is_finite()
            && !key.is_optional
            && key.source.identity != Identity::NONE
            && (Types::STRING | Types::NUMBER).contains(self.types(key.source))
            && !self.values.is_tainted(key.source)
    }

    /// To be called after a write to this object alone.
    pub(super) fn note_entry_written(&mut self, id: ObjId, key: &Key, value: Value) {
        let object = self.heap.at(id);
        let is_plain = object.kind == ObjectKind::Plain && !object.flags.contains(ObjectFlags::LOCKED);
        if !self.is_one_unknown_key(key) || !is_plain || !object.is_single() {
            return;
        }
        self.forget_entries(id);
        let mut found = Found::default();
        self.look_up(id, key, &mut found);
        if !found.has_accessor && !found.is_open {
            let identity = self.derive(key.source.identity, Derivation::Entry { stamp: found.stamp });
            self.learn(&[Value { identity, ..value }]);
        }
    }

    /// Gives what the object holds under unknown keys identities that nothing else has.
    pub(super) fn forget_entries(&mut self, id: ObjId) {
        self.update(id, |object, values| {
            for held in [&mut object.named, &mut object.indexed].into_iter().filter(|held| !held.is_bottom()) {
                held.identity = values.new_identity();
            }
        });
    }

    /// `value` is all that a lookup has found, which came upon what `stamp` stands for.
    pub(super) fn as_entry_of(&mut self, receiver: Value, key: &Key, stamp: u32, value: Value) -> Value {
        let Some(entry) = self.derived(key.source.identity, Derivation::Entry { stamp }) else { return value };
        let has_one_parent = |&id: &ObjId| {
            let parent = self.heap.at(id).prototype;
            parent.as_object().is_some() || parent.is(Value::NULL)
        };
        let chain = receiver.as_object().and_then(|_| self.chain_of(receiver));
        if chain.is_some_and(|chain| chain.iter().all(has_one_parent)) { self.recall_as(value, entry) } else { value }
    }
}
