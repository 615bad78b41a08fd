//! What the branches taken so far prove about particular values.
//!
//! A fact bounds the value with some [`Identity`], wherever that is held. Because identities travel
//! through calls, a test inside a helper narrows the caller's variable as an inline one does.

use std::collections::hash_map::Entry;
use std::rc::Rc;

use rustc_hash::FxHashMap;
use sinkline_domain::{Identity, Kinds, ObjId, Objects, Parts, TraceId, Value};
use sinkline_ir::Atom;
use sinkline_refine::Conditions;
use smallvec::SmallVec;

use crate::machine::Machine;

/// A persistent list of facts, by its newest node.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Facts(u32);

impl Facts {
    pub(crate) const NONE: Self = Self(0);
}

impl From<Facts> for Conditions {
    fn from(facts: Facts) -> Self {
        Self(facts.0)
    }
}

impl From<Conditions> for Facts {
    fn from(conditions: Conditions) -> Self {
        Self(conditions.0)
    }
}

/// The most that one joined value says about others. The newest are kept.
const MAX_CLAIMS: usize = 16;

/// Narrowed values. Each bounds whatever shares its identity.
pub type Claims = SmallVec<[Value; 2]>;

/// Claims that are not kept, and so can take more room to spare an allocation.
type ManyClaims = SmallVec<[Value; 8]>;

/// What a value says about others.
pub enum Meaning {
    /// What holds when it is truthy, and when it is falsy.
    Test { yes: Claims, no: Claims },
    /// It is `typeof` this.
    TypeOf(Value),
    /// It is `Object.prototype.toString` of this.
    ClassTag(Value),
    /// It comes from `indexOf`: what holds when it is not -1, when it is 0, and when it is -1.
    Position { found: Claims, first: Claims, missing: Claims },
    /// It is the length of this string, less so much.
    LengthOf { text: Value, less: u32 },
    /// It is this string in lower case.
    LowerCaseOf(Value),
    /// It is this untrusted value, converted to a number.
    NumberOf(Value),
    /// It is the first so many characters of this string.
    StartOf(Value),
    /// It is the path to this file from a trusted folder.
    RelativePathOf(Value),
    /// It is an array of this untrusted path's segments.
    SegmentsOf(Value),
    /// It is an array of this object's own keys.
    KeysOf(Identity),
    /// It is an array of this object's own entries.
    EntriesOf(Identity),
    /// It is the promise of an async call: what holds once that has returned this value.
    Completion { claims: Claims, value: Value },
}

/// How one identity follows from another.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Derivation {
    /// The stamp changes whenever the property is written.
    Named {
        key: Atom,
        stamp: u32,
    },
    Computed {
        key: Identity,
        stamp: u32,
    },
    Variable {
        cell: u32,
        stamp: u32,
    },
    /// Of a key: what was last written under it.
    Entry {
        stamp: u32,
    },
    /// Bounds every item of an array.
    Items {
        stamp: u32,
    },
    Text,
    /// Has a fact if the value is falsy, which a bound cannot say of a number.
    Falsy,
    /// Has a fact if the key is an own property.
    Owns(Identity),
    /// Has a fact if the key selects no prototype and no constructor.
    Spares(Identity),
    /// Has a fact if the key is a property, own or inherited.
    Has(Identity),
}

struct Node {
    bound: Value,
    previous: Facts,
    /// Orders it among the identities, to tell which calls began before it was known.
    learnt_at: Identity,
}

/// A bit for each identity, which those far apart share.
struct IdentityFilter(Box<[u64; Self::WORDS]>);

impl Default for IdentityFilter {
    fn default() -> Self {
        Self(Box::new([0; Self::WORDS]))
    }
}

impl IdentityFilter {
    const WORDS: usize = 512;

    fn insert(&mut self, Identity(number): Identity) {
        self.0[number as usize / 64 % Self::WORDS] |= 1 << (number % 64);
    }

    fn may_have(&self, Identity(number): Identity) -> bool {
        self.0[number as usize / 64 % Self::WORDS] >> (number % 64) & 1 != 0
    }
}

#[derive(Default)]
pub(crate) struct Knowledge {
    nodes: Vec<Node>,
    pub lineage: crate::lineage::Lineage,
    /// Spares the walk along the list for the many identities that were never tested.
    tested: IdentityFilter,
    meanings: FxHashMap<Identity, Rc<Meaning>>,
    derived: FxHashMap<(Identity, Derivation), Identity>,
    /// The identity that each derived one goes back to.
    roots: FxHashMap<Identity, Identity>,
    /// The cell or property that a tainted value was read from, which a test narrows as well.
    homes: FxHashMap<Identity, (ObjId, Option<Atom>)>,
    /// The object and the untrusted key that a value was read by.
    pub picks: FxHashMap<Identity, (Value, Value)>,
    /// What holds of the object that a value was read from, unless the value is `undefined`.
    pub holders: FxHashMap<Identity, Value>,
    /// What holds of the read that gave a value, once that is known to be no prototype and no constructor.
    pub selections: FxHashMap<Identity, Value>,
    /// The objects that a value can have been read from.
    pub variants: FxHashMap<Identity, Rc<crate::transfer::Variants>>,
    /// The objects that a value is wherever they exist.
    pub newcomers: FxHashMap<Identity, Objects>,
    /// The pattern and the text of the latest match, for `RegExp.$1`.
    pub last_match: (Value, Value),
}

impl Knowledge {
    pub fn with_room_for(count: usize) -> Self {
        let mut knowledge = Self::default();
        knowledge.nodes.reserve(count);
        knowledge.derived.reserve(count);
        knowledge.roots.reserve(count);
        knowledge.meanings.reserve(count / 2);
        knowledge
    }

    pub fn root_of(&self, identity: Identity) -> Identity {
        self.roots.get(&identity).copied().unwrap_or(identity)
    }

    fn node(&self, facts: Facts) -> &Node {
        &self.nodes[facts.0 as usize - 1]
    }

    fn common_tail(&self, mut a: Facts, mut b: Facts) -> Facts {
        while a != b {
            let newer = if a > b { &mut a } else { &mut b };
            *newer = self.node(*newer).previous;
        }
        a
    }

    /// The facts of `facts` that are newer than `tail`, the newest first.
    fn since(&self, facts: Facts, tail: Facts) -> impl Iterator<Item = Value> {
        let mut next = facts;
        std::iter::from_fn(move || {
            let node = (next > tail).then(|| self.node(next))?;
            next = node.previous;
            Some(node.bound)
        })
    }
}

impl Machine<'_> {
    pub fn derive(&mut self, from: Identity, derivation: Derivation) -> Identity {
        if from == Identity::NONE {
            return self.values.new_identity();
        }
        let Knowledge { derived, roots, .. } = &mut self.knowledge;

        match derived.entry((from, derivation)) {
            Entry::Occupied(known) => *known.get(),
            Entry::Vacant(place) => {
                let (identity, root) = (self.values.new_identity(), roots.get(&from).copied().unwrap_or(from));
                roots.insert(identity, root);
                *place.insert(identity)
            }
        }
    }

    /// The identity that [`Self::derive`] gave out, if it has.
    pub fn derived(&self, from: Identity, derivation: Derivation) -> Option<Identity> {
        self.knowledge.derived.get(&(from, derivation)).copied()
    }

    pub(crate) fn meaning_of(&mut self, value: Value) -> Option<Rc<Meaning>> {
        let meaning = self.knowledge.meanings.get(&value.identity).cloned()?;
        self.memo.note_assumption(value.identity);
        Some(meaning)
    }

    /// A new value that carries `meaning`.
    pub fn meaning(&mut self, value: Value, mut meaning: Meaning) -> Value {
        if let Meaning::Test { yes, no } | Meaning::Position { found: yes, missing: no, .. } = &mut meaning {
            [yes, no].into_iter().for_each(|claims| self.add_ancestral_claims(claims));
        }
        let value = self.values.identified(value);
        self.attach_meaning(value, meaning);
        value
    }

    pub(crate) fn attach_meaning(&mut self, value: Value, meaning: Meaning) {
        if value.identity != Identity::NONE {
            self.knowledge.meanings.insert(value.identity, Rc::new(meaning));
        }
    }

    /// The boolean result of a test that narrows `subject` to `yes` when true and to `no` when false.
    pub(crate) fn test_of(&mut self, subject: Value, yes: Value, no: Value) -> Value {
        let result = Value::either(!yes.is_bottom(), !no.is_bottom());
        if !result.is(Value::BOOLEAN) {
            return result;
        }
        self.meaning(result, Meaning::Test { yes: claim(subject, yes), no: claim(subject, no) })
    }

    pub(crate) fn note_home(&mut self, value: Value, holder: ObjId, key: Option<Atom>) {
        if self.values.is_tainted(value) {
            self.knowledge.homes.insert(value.identity, (holder, key));
        }
    }

    fn bound_of(&self, identity: Identity) -> Option<(Value, Identity)> {
        if !self.knowledge.tested.may_have(identity) {
            return None;
        }
        let mut facts = self.facts;
        while facts != Facts::NONE {
            let node = self.knowledge.node(facts);
            if node.bound.identity == identity {
                return Some((node.bound, node.learnt_at));
            }
            facts = node.previous;
        }
        None
    }

    pub(crate) fn holds(&mut self, identity: Identity) -> bool {
        self.bound_of(identity).inspect(|&(_, learnt_at)| self.memo.note_assumption(learnt_at)).is_some()
    }

    /// `value`, narrowed by what is known about it.
    #[inline]
    pub fn recall(&mut self, value: Value) -> Value {
        self.recall_as(value, value.identity)
    }

    pub fn recall_as(&mut self, value: Value, identity: Identity) -> Value {
        let Some((bound, learnt_at)) = self.bound_of(identity) else { return value };
        let narrowed = self.values.meet(value, bound);
        // A contradiction means that something the analysis does not follow changed the value.
        if narrowed.is(value) || narrowed.is_bottom() {
            return value;
        }
        self.memo.note_assumption(learnt_at);
        narrowed
    }

    fn push_fact(&mut self, previous: Facts, bound: Value) -> Facts {
        self.knowledge.tested.insert(bound.identity);
        self.knowledge.nodes.push(Node { bound, previous, learnt_at: self.values.new_identity() });
        Facts(self.knowledge.nodes.len() as u32)
    }

    pub fn learn(&mut self, claims: &[Value]) {
        for &claim in claims.iter().filter(|claim| claim.identity != Identity::NONE) {
            let bound = self.bound_of(claim.identity).map_or(claim, |(known, _)| self.values.meet(claim, known));
            self.facts = self.push_fact(self.facts, bound);
            if let Some(&(holder, key)) = self.knowledge.homes.get(&claim.identity) {
                self.narrow_home(holder, key, bound);
            }
            if let Some(&holder) = self.knowledge.holders.get(&claim.identity)
                && !self.values.kinds(bound).contains(Kinds::UNDEFINED)
            {
                self.learn(&[holder]);
            }
            if let Some(&spared) = self.knowledge.selections.get(&claim.identity)
                && !self.values.kinds(bound).intersects(Kinds::STEERED)
            {
                self.learn(&[spared]);
            }
            if let Some(receiver) = self.variants_left_by(bound) {
                self.learn(&[receiver]);
            }
            self.doubt_address_of(bound);
        }
    }

    /// The heap that a callback starts on also covers the paths that failed a check and never made the callback.
    pub(crate) fn narrow_captures(&mut self, callee: Value) {
        let Some(closure) = callee.as_object() else { return };
        for cell in self.heap.at(closure).slots.clone().into_iter().filter_map(Value::as_object) {
            let held = self.heap.at(cell).slot(0);
            if self.kind(cell) == sinkline_domain::ObjectKind::Cell && self.values.is_tainted(held) {
                let narrowed = self.recall(held);
                self.narrow_home(cell, None, narrowed);
            }
        }
    }

    fn narrow_home(&mut self, holder: ObjId, key: Option<Atom>, bound: Value) {
        let object = self.heap.at(holder);
        let property = key.and_then(|key| object.property(key)).copied();
        let held = property.map_or(object.slot(0), |property| property.value);
        if held.identity != bound.identity || !object.is_single() {
            return;
        }
        let narrowed = self.values.meet(held, bound);
        if !narrowed.is(held) && !narrowed.is_bottom() {
            self.update(holder, |object, _| match property {
                Some(property) => object.put(property.key, narrowed, property.flags),
                None => *object.slot_mut(0) = narrowed,
            });
        }
    }

    /// The facts learnt since `earlier`.
    pub(crate) fn claims_since(&self, earlier: Facts) -> Claims {
        self.knowledge.since(self.facts, self.knowledge.common_tail(self.facts, earlier)).collect()
    }

    /// Drops what a call learnt about its own values, which its caller cannot name. It began at `since`.
    pub(crate) fn forget_locals(&mut self, facts: Facts, (start, since): (Facts, Identity), result: Value) -> Facts {
        let is_visible = |identity: Identity| {
            let root = self.knowledge.roots.get(&identity).copied().unwrap_or(identity);
            root < since || root == result.identity
        };
        let mut kept: ManyClaims = self.knowledge.since(facts, start).collect();
        let learnt = kept.len();
        kept.retain(|claim| is_visible(claim.identity));
        if kept.len() == learnt {
            facts
        } else {
            kept.into_iter().rev().fold(start, |facts, bound| self.push_fact(facts, bound))
        }
    }

    /// Narrows registers by the facts learnt since `earlier`. Tells whether the path is still possible.
    pub(crate) fn narrow_registers(&mut self, registers: &mut [Value], earlier: Facts) -> bool {
        for claim in self.knowledge.since(self.facts, self.knowledge.common_tail(self.facts, earlier)) {
            for register in registers.iter_mut().filter(|register| register.identity == claim.identity) {
                *register = self.values.meet(*register, claim);
                if register.is_bottom() {
                    return false;
                }
            }
        }
        true
    }

    /// Whether some value would have to be of two kinds for both to hold.
    pub(crate) fn are_contradictory(&mut self, a: Facts, b: Facts) -> bool {
        let tail = self.knowledge.common_tail(a, b);
        let [ours, theirs] = [a, b].map(|facts| self.knowledge.since(facts, tail).collect::<ManyClaims>());
        // A test of its truth leaves any value with numbers and strings, and tells only by the booleans.
        let truth = |kinds: Kinds| match kinds & (Kinds::BOOLEAN | Kinds::NULLISH | Kinds::OPAQUE_OBJECT) {
            left if left == Kinds::TRUE | Kinds::OPAQUE_OBJECT => Some(true),
            left if left == Kinds::FALSE | Kinds::NULLISH => Some(false),
            _ => None,
        };
        ours.iter().any(|&one| {
            theirs.iter().filter(|other| other.identity == one.identity).any(|&other| {
                let truths = truth(self.values.kinds(one)).zip(truth(self.values.kinds(other)));
                let is_plain = [one, other].iter().all(|&it| !self.values.parts(it).has_objects());
                truths.is_some_and(|(x, y)| x != y) || (is_plain && self.values.meet(one, other).is_bottom())
            })
        })
    }

    /// What holds whichever of two sets of claims does.
    pub(crate) fn common_claims(&mut self, a: &[Value], b: &[Value]) -> Claims {
        let mut common = Claims::new();
        for &ours in a {
            if let Some(&theirs) = b.iter().find(|theirs| theirs.identity == ours.identity)
                && common.iter().all(|seen| seen.identity != ours.identity)
            {
                let (ours, theirs) = (self.tightest(ours, a), self.tightest(theirs, b));
                common.push(self.values.join(ours, theirs));
            }
        }
        common
    }

    /// `value`, narrowed by each of `claims` that is about it.
    pub fn tightest(&mut self, value: Value, claims: &[Value]) -> Value {
        let relevant = claims.iter().filter(|claim| claim.identity == value.identity);
        relevant.fold(value, |value, &claim| self.values.meet(value, claim))
    }

    pub(crate) fn join_facts(&mut self, a: Facts, b: Facts) -> Facts {
        let tail = self.knowledge.common_tail(a, b);
        if tail == a || tail == b {
            return tail;
        }
        let [a, b] = [a, b].map(|facts| self.knowledge.since(facts, tail).collect::<ManyClaims>());
        let common = self.common_claims(&a, &b);
        common.into_iter().fold(tail, |facts, bound| self.push_fact(facts, bound))
    }

    /// Joins values from two paths. If the result's truth tells the paths apart, as that of
    /// `a && b` or of a predicate does, it remembers what each of them knew.
    pub(crate) fn join_decided(&mut self, a: (Value, Facts), b: (Value, Facts)) -> Value {
        let joined = self.join_with_meaning(a, b);
        if a.0.trace != TraceId::NONE && b.0.trace != TraceId::NONE {
            self.note_merger(joined, [a.0, b.0]);
        }
        if let Some(&pick) = [a.0, b.0].iter().find_map(|side| self.knowledge.picks.get(&side.identity)) {
            self.knowledge.picks.insert(joined.identity, pick);
        }
        joined
    }

    fn join_with_meaning(&mut self, a: (Value, Facts), b: (Value, Facts)) -> Value {
        let joined = self.values.join(a.0, b.0);
        let is_flag = |machine: &Self, value: Value| {
            let parts = machine.values.parts(value);
            parts == Parts::of(parts.kinds & (Kinds::BOOLEAN | Kinds::NULLISH))
                || machine.knowledge.meanings.contains_key(&value.identity)
        };
        let is_new = joined.identity != a.0.identity && joined.identity != b.0.identity;
        if !(is_new || joined.identity == Identity::NONE) || !(is_flag(self, a.0) || is_flag(self, b.0)) {
            return joined;
        }
        let tail = self.knowledge.common_tail(a.1, b.1);
        let [yes, no] = [true, false].map(|truth| {
            let [a, b] = [a, b].map(|(value, facts)| {
                let falsy = self.derived(value.identity, Derivation::Falsy).filter(|_| truth);
                if falsy.is_some_and(|falsy| self.knowledge.since(facts, tail).any(|fact| fact.identity == falsy)) {
                    return None;
                }
                let own = self.claims_if(value, truth)?;
                Some(own.into_iter().chain(self.knowledge.since(facts, tail)).take(MAX_CLAIMS).collect::<ManyClaims>())
            });
            match (a, b) {
                (Some(a), Some(b)) => self.common_claims(&a, &b),
                (a, b) => Claims::from_slice(&a.or(b).unwrap_or_default()),
            }
        });
        if yes.is_empty() && no.is_empty() { joined } else { self.meaning(joined, Meaning::Test { yes, no }) }
    }
}

/// The claim that `subject` is `narrowed`, if that is news.
pub fn claim(subject: Value, narrowed: Value) -> Claims {
    let is_news = !narrowed.is(subject) && subject.identity != Identity::NONE;
    is_news.then_some(Value { identity: subject.identity, ..narrowed }).into_iter().collect()
}
