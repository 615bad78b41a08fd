//! A test of a property tells which of several objects it was read from, as `node.type === 'text'` does.

use std::rc::Rc;

use sinkline_domain::{Identity, Kinds, ObjId, Value};

use super::{Found, Key};
use crate::machine::Machine;

const MAX_VARIANTS: usize = 6;

/// A receiver, and what those of its objects gave whose property is known.
pub(crate) struct Variants {
    receiver: Value,
    held: Vec<(ObjId, Value)>,
}

impl Machine<'_> {
    pub(super) fn note_variants(&mut self, value: Value, receiver: Value, key: &Key) {
        let is_choice = (2..=MAX_VARIANTS).contains(&self.values.count_objects(receiver));
        if !is_choice || receiver.identity == Identity::NONE || key.exact().is_none() || self.is_one_value(value) {
            return;
        }
        let mut held = Vec::new();
        for id in self.values.objects(receiver) {
            let mut found = Found::default();
            self.look_up(id, key, &mut found);
            let is_known = !(found.has_accessor || found.is_open || (found.is_volatile && !found.value.is_bottom()));
            let own = self
                .values
                .with_kinds(found.value, if found.may_be_absent { Kinds::UNDEFINED } else { Kinds::empty() });
            held.extend((is_known && !own.is(value) && !self.values.is_tainted(own)).then_some((id, own)));
        }
        if !held.is_empty() {
            self.knowledge.variants.insert(value.identity, Rc::new(Variants { receiver, held }));
        }
    }

    fn is_one_value(&self, value: Value) -> bool {
        value.as_object().is_some() || self.values.exact_string(value).is_some() || value.is(Value::UNDEFINED)
    }

    /// The receiver that `bound` was read from, without the objects that cannot have given it.
    pub(crate) fn variants_left_by(&mut self, bound: Value) -> Option<Value> {
        let variants = Rc::clone(self.knowledge.variants.get(&bound.identity)?);
        let mut objects = self.values.objects(variants.receiver);
        let count = objects.len();
        for &(id, own) in &variants.held {
            if self.values.meet(own, bound).is_bottom() {
                objects.retain(|it| *it != id);
            }
        }
        (1..count).contains(&objects.len()).then(|| self.values.with_objects(variants.receiver, objects))
    }
}
