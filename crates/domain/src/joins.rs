//! The join and the meet of values.

use crate::values::ANY_STRING;
use crate::{Doubt, Identity, Kinds, Lattice, ObjId, Objects, Parts, StepKind, Value, ValueId, Values};

/// A running join keeps no more objects than these in its value.
const MAX_REJOINED_OBJECTS: usize = 32;

/// How two states are combined.
#[derive(Clone, Copy)]
pub enum Join {
    /// Where branches meet.
    Branches,
    /// At the head of a loop that began when `since` was the next identity. Later identities
    /// already stand for "the value in this iteration", so they stay and the loop can settle.
    Iterations { since: Identity, widen: bool },
}

impl Values<'_> {
    pub fn join(&mut self, a: Value, b: Value) -> Value {
        self.join_as(Join::Branches, a, b)
    }

    /// The join of any number of values, without an identity.
    pub fn join_all(&mut self, values: impl IntoIterator<Item = Value>) -> Value {
        let (mut all, mut aside) = (Value::BOTTOM, Objects::new());
        for value in values {
            all = self.join(all, value);
            self.set_aside(&mut all, &mut aside);
        }
        self.take_back(all, aside).anonymous()
    }

    /// Moves the objects of a running join to `aside` once they are many. Every set on the way is interned,
    /// so a join that kept them would take quadratic time and memory.
    #[inline]
    pub fn set_aside(&mut self, joined: &mut Value, aside: &mut Objects) {
        if self.count_objects(*joined) > MAX_REJOINED_OBJECTS {
            aside.extend(self.objects(*joined));
            *joined = self.with_objects(*joined, Objects::new());
        }
    }

    /// Completes a running join with what [`Self::set_aside`] took from it.
    #[inline]
    pub fn take_back(&mut self, joined: Value, mut aside: Objects) -> Value {
        if aside.is_empty() {
            return joined;
        }
        aside.extend(self.objects(joined));
        self.work += aside.len() / 4;
        self.with_objects(joined, aside).anonymous()
    }

    pub fn join_as(&mut self, mode: Join, a: Value, b: Value) -> Value {
        if b.is_bottom() {
            return a;
        }
        if a.is_bottom() {
            return b;
        }
        let id = match mode {
            _ if a.id == b.id => a.id,
            Join::Iterations { widen: true, .. } => self.combine(a, b, true),
            _ => self.joins.get(&(a.id, b.id)).copied().unwrap_or_else(|| {
                let id = self.combine(a, b, false);
                self.joins.insert((a.id, b.id), id);
                id
            }),
        };
        let identity = match mode {
            _ if a.identity == b.identity => a.identity,
            Join::Iterations { since, .. } if a.identity >= since || a.identity == Identity::NONE => a.identity,
            _ => self.new_identity(),
        };
        Value { id, identity, trace: self.better_trace(a, b), key_trace: self.shorter(a.key_trace, b.key_trace) }
    }

    /// Joins `next` into `target` and tells whether that changed more than a trace.
    #[inline]
    pub fn join_into(&mut self, mode: Join, target: &mut Value, next: Value) -> bool {
        if next.is_bottom() || (target.id, target.identity) == (next.id, next.identity) {
            return false;
        }
        let old = std::mem::replace(target, self.join_as(mode, *target, next));
        old.id != target.id || old.identity != target.identity
    }

    fn combine(&mut self, a: Value, b: Value, widens: bool) -> ValueId {
        let (left, right) = (self.parts(a), self.parts(b));
        let symbol = match (left.kinds.contains(Kinds::SYMBOL), right.kinds.contains(Kinds::SYMBOL)) {
            (true, true) => left.symbol.filter(|_| left.symbol == right.symbol),
            _ => left.symbol.or(right.symbol),
        };
        let string = either_or(left.string, right.string, || self.join_strings(left.string, right.string, widens));
        let objects = either_or(left.objects, right.objects, || {
            let singles = [left, right].map(|parts| parts.single_object());
            let (ours, theirs) = (self.listed(left.objects, &singles[0]), self.listed(right.objects, &singles[1]));
            let (objects, ours, theirs) = (union(ours, theirs), ours.len(), theirs.len());
            self.work += objects.len() / 4;
            match objects.len() {
                count if count == ours => left.objects,
                count if count == theirs => right.objects,
                _ => self.intern_objects(objects),
            }
        });
        let taint = self.join_taints(left.taint, right.taint);
        let (kinds, steered_by) = (left.kinds | right.kinds, left.steered_by | right.steered_by);
        match (Parts { kinds, steered_by, number: left.number.join(&right.number), symbol, string, objects, taint }) {
            joined if joined == left => a.id,
            joined if joined == right => b.id,
            joined => self.intern(joined),
        }
    }

    fn join_strings(&mut self, a: u32, b: u32, widens: bool) -> u32 {
        if a == ANY_STRING || b == ANY_STRING {
            return ANY_STRING;
        }
        self.string_joins.get(&(a, b, widens)).copied().unwrap_or_else(|| {
            let [left, right] = [a, b].map(|id| self.local.strings.get(&self.base.strings, id));
            let string = if widens { left.widen(right) } else { left.join(right) };
            let id = self.intern_string(&self.selection().confined(&string));
            self.string_joins.insert((a, b, widens), id);
            id
        })
    }

    pub(crate) fn join_taints(&mut self, a: u32, b: u32) -> u32 {
        either_or(a, b, || {
            self.taint_joins.get(&(a, b)).copied().unwrap_or_else(|| {
                let taint =
                    self.local.taints.get(&self.base.taints, a).join(self.local.taints.get(&self.base.taints, b));
                let id = self.intern_taint(&taint);
                self.taint_joins.insert((a, b), id);
                id
            })
        })
    }

    /// `value`, cut down to what `bound` allows. Both must describe the same concrete value.
    pub fn meet(&mut self, value: Value, bound: Value) -> Value {
        if value.id == bound.id {
            return value;
        }
        let (left, right) = (self.parts(value), self.parts(bound));
        let string = if left.string == right.string || left.string == 0 || right.string == ANY_STRING {
            left.string
        } else if right.string == 0 || left.string == ANY_STRING {
            right.string
        } else if let Some(&known) = self.string_meets.get(&(left.string, right.string)) {
            known
        } else {
            let string = self.string(value).meet(self.string(bound));
            let string = self.intern_string(&self.selection().reduced(&string));
            self.string_meets.insert((left.string, right.string), string);
            string
        };
        let objects = if left.objects == right.objects {
            left.objects
        } else if left.objects == 0 || right.objects == 0 {
            0
        } else {
            let (mut objects, allowed) = (self.objects(value), self.objects(bound));
            objects.retain(|object| allowed.binary_search(object).is_ok());
            self.intern_objects(objects)
        };
        let taint = if left.taint == right.taint {
            left.taint
        } else if left.taint == 0 || right.taint == 0 {
            0
        } else {
            let taint = self.taint(value).meet(self.taint(bound));
            self.intern_taint(&taint)
        };
        let (kinds, number) = (left.kinds & right.kinds, left.number.meet(&right.number));
        // A check that is not understood says so in the trace of its claim.
        let is_doubted = taint != left.taint
            && self.link(bound.trace).is_some_and(|last| last.step.kind == StepKind::Doubt(Doubt::Guard));
        let trace = if is_doubted { bound.trace } else { value.trace };
        self.reshape(Value { trace, ..value }, Parts { kinds, number, string, objects, taint, ..left })
    }
}

fn union(mut a: &[ObjId], mut b: &[ObjId]) -> Objects {
    let mut all = Objects::with_capacity(a.len().max(b.len()));
    while let (Some(&x), Some(&y)) = (a.first(), b.first()) {
        all.push(x.min(y));
        (a, b) = (&a[usize::from(x <= y)..], &b[usize::from(y <= x)..]);
    }
    all.extend_from_slice(a);
    all.extend_from_slice(b);
    all
}

/// Joins two interned parts, where 0 is the empty one.
fn either_or(a: u32, b: u32, both: impl FnOnce() -> u32) -> u32 {
    match (a, b) {
        (0, only) | (only, 0) => only,
        _ if a == b => a,
        _ => both(),
    }
}
