//! Reads and writes that look a property up on one object on behalf of another, as `super` and `Reflect` do.

use sinkline_domain::{Kinds, ObjectKind, Value};

use super::{DONE, Found, Key, Types};
use crate::machine::Machine;

impl Machine<'_> {
    fn accessors_of(&mut self, holder: Value, key: &Key) -> Option<Found> {
        let mut found = Found::default();
        self.values.objects(holder).into_iter().for_each(|id| self.look_up(id, key, &mut found));
        found.has_accessor.then_some(found)
    }

    pub(crate) fn get_for(&mut self, receiver: Value, holder: Value, key: &Key) -> Value {
        let Some(found) = self.accessors_of(holder, key) else { return self.get(holder, key) };
        let value = self.call_getters(found.value, receiver);
        let is_partial = found.is_open || found.may_be_absent || self.values.kinds(holder).intersects(Kinds::OFF_HEAP);
        if is_partial { self.values.join(value, Value::UNKNOWN) } else { value }
    }

    pub(crate) fn set_for(&mut self, receiver: Value, holder: Value, key: &Key, value: Value) -> Value {
        self.may_fail();
        let Some(found) = self.accessors_of(holder, key) else { return self.set(receiver, key, value) };
        let setters = self.slot(found.value, |kind| kind == ObjectKind::Accessor, 1);
        let setters = self.restrict(setters, Types::FUNCTION);
        self.maybe(|machine| machine.call_with(setters, receiver, [value]));
        if found.value.as_object().is_none() || found.may_be_absent {
            self.values.objects(receiver).into_iter().for_each(|id| self.write(id, key, value, None, false));
        }
        DONE
    }
}
