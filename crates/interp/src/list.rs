//! A sequence of values: the arguments of a call, or the items of an array.

use sinkline_domain::{Join, Value, Values};
use smallvec::SmallVec;

#[derive(Clone, Default)]
pub struct List {
    /// Certainly there, in this order.
    pub items: SmallVec<[Value; 4]>,
    /// Any number of these follow. Bottom if the length is known.
    pub rest: Value,
}

impl List {
    pub fn of(items: impl IntoIterator<Item = Value>) -> Self {
        Self { items: items.into_iter().collect(), rest: Value::BOTTOM }
    }

    pub fn any_number_of(rest: Value) -> Self {
        Self { items: SmallVec::new(), rest: rest.anonymous() }
    }

    pub fn is_exact(&self) -> bool {
        self.rest.is_bottom()
    }

    pub fn is_empty(&self) -> bool {
        self.items.is_empty() && self.is_exact()
    }

    pub(crate) fn length(&self, values: &mut Values<'_>) -> Value {
        if self.is_exact() { values.number(self.items.len() as u32) } else { Value::NATURAL }
    }

    pub fn iter(&self) -> impl Iterator<Item = Value> {
        self.items.iter().copied().chain((!self.is_exact()).then_some(self.rest))
    }

    pub(crate) fn iter_mut(&mut self) -> impl Iterator<Item = &mut Value> {
        self.items.iter_mut().chain([&mut self.rest])
    }

    /// The item at `index`, which is `undefined` past the end.
    pub fn at(&self, index: usize, values: &mut Values<'_>) -> Value {
        self.items.get(index).copied().unwrap_or_else(|| values.join(self.rest, Value::UNDEFINED).anonymous())
    }

    pub fn skip(&self, count: usize) -> Self {
        Self { items: self.items.iter().skip(count).copied().collect(), rest: self.rest }
    }

    pub fn any_item(&self, values: &mut Values<'_>) -> Value {
        values.join_all(self.iter())
    }

    pub fn push(&mut self, item: Value, values: &mut Values<'_>) {
        if self.is_exact() { self.items.push(item) } else { self.rest = values.join(self.rest, item).anonymous() }
    }

    pub fn append(&mut self, other: &Self, values: &mut Values<'_>) {
        if self.is_exact() {
            self.items.extend_from_slice(&other.items);
            self.rest = other.rest.anonymous();
        } else {
            self.rest = values.join_all(std::iter::once(self.rest).chain(other.iter()));
        }
    }

    /// Forgets the places of the items from `count` on.
    pub(crate) fn blur_from(&mut self, count: usize, values: &mut Values<'_>) {
        if count < self.items.len() {
            self.rest = self.skip(count).any_item(values);
            self.items.truncate(count);
        }
    }

    /// Makes `self` cover `other` too. Tells whether it changed.
    pub(crate) fn join(&mut self, other: &Self, values: &mut Values<'_>, mode: Join) -> bool {
        let mut changed = self.items.len() > other.items.len();
        self.blur_from(other.items.len(), values);
        for (ours, &theirs) in self.items.iter_mut().zip(&other.items) {
            changed |= values.join_into(mode, ours, theirs);
        }
        let (old, tail) = (self.rest, other.skip(self.items.len()).any_item(values));
        self.rest = values.join_as(mode, old, tail).anonymous();
        changed || !self.rest.is(old)
    }
}
