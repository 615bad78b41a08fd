//! The tables behind [`Value`], and how values are made and taken apart.

use std::hash::BuildHasher;
use std::sync::Arc;

use rustc_hash::{FxBuildHasher, FxHashMap};
use sinkline_ir::Atom;
use smallvec::{SmallVec, smallvec};

use crate::intern::Table;
use crate::trace::Link;
use crate::value::SINGLE_OBJECT;
use crate::{
    Flow, Identity, Kinds, Loc, Num, ObjId, Parts, Step, StepKind, Str, StringSelection, Taint, TraceId, Value, ValueId,
};

/// Further steps are left out. The source and the sink are always there.
const MAX_TRACE_LENGTH: u32 = 40;

pub(crate) const ANY_STRING: u32 = 1;
const RECENT: usize = 128;

pub type Objects = SmallVec<[ObjId; 8]>;

#[derive(Clone)]
pub struct Tables {
    pub(crate) parts: Table<Parts>,
    pub(crate) strings: Table<Str>,
    pub(crate) objects: Table<Arc<[ObjId]>>,
    pub(crate) taints: Table<Taint>,
    /// That of each of `taints`.
    severities: Vec<u32>,
    /// No value has an object with a higher number.
    last_object: u32,
    pub(crate) links: Vec<Link>,
    pub(crate) last_identity: u32,
    selection: StringSelection,
}

impl Tables {
    fn empty(selection: StringSelection, last_identity: u32) -> Self {
        let (parts, strings, objects, taints, links) = Default::default();
        Self {
            parts,
            strings,
            objects,
            taints,
            severities: Vec::new(),
            last_object: 0,
            links,
            last_identity,
            selection,
        }
    }

    /// The tables that hold [`Value`]'s constants and nothing else.
    pub fn initial(selection: StringSelection) -> Self {
        let empty = Self::empty(selection, 0);
        let mut values = Values::new(&empty);
        values.intern_string(&Str::none());
        values.intern_string(&Str::any());
        values.intern_taint(&Taint::default());
        values.local.objects.intern(&empty.objects, &[][..], true, || Arc::from([]));
        for parts in Value::fixed_parts() {
            values.look_up(parts.normalised());
        }
        values.into_layer()
    }

    pub fn selection(&self) -> StringSelection {
        self.selection
    }

    /// Takes in the layer of a [`Values`] over `self`, whose values stay valid.
    pub fn absorb(&mut self, layer: Self) {
        self.parts.absorb(layer.parts);
        self.strings.absorb(layer.strings);
        self.objects.absorb(layer.objects);
        self.taints.absorb(layer.taints);
        self.severities.extend(layer.severities);
        self.links.extend(layer.links);
        self.last_identity = layer.last_identity;
        self.last_object = self.last_object.max(layer.last_object);
    }
}

/// One thread's view of the shared [`Tables`], with a layer of its own on top.
pub struct Values<'t> {
    pub(crate) base: &'t Tables,
    pub(crate) local: Tables,
    pub(crate) joins: FxHashMap<(ValueId, ValueId), ValueId>,
    pub(crate) taint_joins: FxHashMap<(u32, u32), u32>,
    pub(crate) string_joins: FxHashMap<(u32, u32, bool), u32>,
    pub(crate) string_meets: FxHashMap<(u32, u32), u32>,
    texts: FxHashMap<Atom, ValueId>,
    /// The latest value with each hash, since the shared table is too large for the processor's cache.
    recent: Box<[(Parts, ValueId); RECENT]>,
    pub(crate) work: usize,
}

impl<'t> Values<'t> {
    pub fn new(base: &'t Tables) -> Self {
        let local = Tables::empty(base.selection, base.last_identity);
        Self {
            base,
            local,
            joins: FxHashMap::with_capacity_and_hasher(RECENT - RECENT / 8, FxBuildHasher),
            taint_joins: FxHashMap::default(),
            string_joins: FxHashMap::default(),
            string_meets: FxHashMap::default(),
            texts: FxHashMap::default(),
            recent: Box::new([Default::default(); RECENT]),
            work: 0,
        }
    }

    /// The steps that joins have taken since the last call, for the budget.
    pub fn take_work(&mut self) -> usize {
        std::mem::take(&mut self.work)
    }

    /// Whether untrusted input has taken a step in this layer.
    pub fn has_traces(&self) -> bool {
        !self.local.links.is_empty()
    }

    /// The places at which input was taken from its source in this layer.
    pub fn source_places(&self) -> impl Iterator<Item = Loc> {
        let is_first = |link: &&Link| self.link(link.previous).is_none_or(|before| before.step.loc == Loc::BUILT_IN);
        self.local.links.iter().filter(is_first).map(|link| link.step.loc)
    }

    /// Those of all the steps in this layer.
    pub fn step_places(&self) -> impl Iterator<Item = Loc> {
        self.local.links.iter().map(|link| link.step.loc)
    }

    pub fn selection(&self) -> StringSelection {
        self.base.selection
    }

    pub fn into_layer(self) -> Tables {
        self.local
    }

    #[inline]
    pub fn parts(&self, value: Value) -> Parts {
        if value.as_object().is_some() {
            return Parts { objects: value.id.0, ..Parts::default() };
        }
        *self.local.parts.get(&self.base.parts, value.id.0)
    }

    pub fn kinds(&self, value: Value) -> Kinds {
        self.parts(value).kinds
    }

    pub fn string(&self, value: Value) -> &Str {
        self.local.strings.get(&self.base.strings, self.parts(value).string)
    }

    pub fn taint(&self, value: Value) -> &Taint {
        self.local.taints.get(&self.base.taints, self.parts(value).taint)
    }

    pub fn is_tainted(&self, value: Value) -> bool {
        value.trace != TraceId::NONE && self.parts(value).is_tainted()
    }

    /// The heap objects that the value can be, in ascending order.
    pub fn objects(&self, value: Value) -> Objects {
        self.object_set(self.parts(value).objects)
    }

    pub fn count_objects(&self, value: Value) -> usize {
        match self.parts(value).objects {
            0 => 0,
            set if set & SINGLE_OBJECT != 0 => 1,
            set => self.local.objects.get(&self.base.objects, set).len(),
        }
    }

    /// The objects of a set, without a copy. `single` is the object that it spells out, if it does.
    pub(crate) fn listed<'s>(&'s self, set: u32, single: &'s Option<ObjId>) -> &'s [ObjId] {
        if single.is_some() { single.as_slice() } else { self.local.objects.get(&self.base.objects, set) }
    }

    fn object_set(&self, set: u32) -> Objects {
        match set {
            0 => Objects::new(),
            _ if set & SINGLE_OBJECT != 0 => smallvec![ObjId(set & !SINGLE_OBJECT)],
            _ => Objects::from_slice(self.local.objects.get(&self.base.objects, set)),
        }
    }

    /// The text, if the value is exactly one string.
    pub fn exact_string(&self, value: Value) -> Option<Atom> {
        let parts = self.parts(value);
        let is_only_string = parts.kinds.is_empty() && !parts.number.is_some() && !parts.has_objects();
        self.string(value).exact().filter(|_| is_only_string)
    }

    /// The number, if the value is exactly one.
    pub fn exact_number(&self, value: Value) -> Option<f64> {
        let parts = self.parts(value);
        parts.number.exact().filter(|_| parts.with_number(Num::None) == Parts::default())
    }

    pub fn exact_index(&self, value: Value) -> Option<u32> {
        self.exact_number(value).and_then(|number| Num::of(number).as_index())
    }

    pub(crate) fn intern(&mut self, parts: Parts) -> ValueId {
        let parts = parts.normalised();
        if parts.objects & SINGLE_OBJECT != 0 && parts.without_objects() == Parts::default() {
            return ValueId(parts.objects);
        }
        let place = FxBuildHasher.hash_one(parts) as usize % RECENT;
        if self.recent[place].0 != parts {
            self.recent[place] = (parts, self.look_up(parts));
        }
        self.recent[place].1
    }

    fn look_up(&mut self, parts: Parts) -> ValueId {
        let has_new_objects = match parts.objects {
            set if set & SINGLE_OBJECT != 0 => self.is_new_object(ObjId(set & !SINGLE_OBJECT)),
            set => !self.base.objects.has(set),
        };
        let is_new = has_new_objects || !self.base.strings.has(parts.string);
        ValueId(self.local.parts.intern(&self.base.parts, &parts, is_new, || parts))
    }

    /// Notes that a value has the object, and tells whether none of the shared ones does.
    fn is_new_object(&mut self, id: ObjId) -> bool {
        self.local.last_object = self.local.last_object.max(id.0);
        id.0 > self.base.last_object
    }

    pub(crate) fn intern_string(&mut self, string: &Str) -> u32 {
        self.local.strings.intern(&self.base.strings, string, false, || string.clone())
    }

    pub(crate) fn intern_taint(&mut self, taint: &Taint) -> u32 {
        self.local.taints.intern(&self.base.taints, taint, false, || {
            self.local.severities.push(taint.severity());
            *taint
        })
    }

    pub(crate) fn intern_objects(&mut self, mut objects: Objects) -> u32 {
        if !objects.is_sorted_by(|a, b| a < b) {
            objects.sort_unstable();
            objects.dedup();
        }
        match *objects {
            [] => 0,
            [only] => SINGLE_OBJECT | only.0,
            [.., last] => {
                let is_new = self.is_new_object(last);
                self.local.objects.intern(&self.base.objects, &objects[..], is_new, || Arc::from(&objects[..]))
            }
        }
    }

    /// `like` with other parts. It keeps its identity, and the traces that still explain something.
    pub fn reshape(&mut self, like: Value, parts: Parts) -> Value {
        let parts = parts.normalised();
        Value {
            id: if parts == self.parts(like) { like.id } else { self.intern(parts) },
            identity: like.identity,
            trace: if parts.is_tainted() { like.trace } else { TraceId::NONE },
            key_trace: if parts.steered_by == 0 { TraceId::NONE } else { like.key_trace },
        }
    }

    pub fn of_kinds(&mut self, kinds: Kinds) -> Value {
        self.intern(Parts::of(kinds)).into()
    }

    pub fn of_number(&mut self, number: Num) -> Value {
        self.intern(Parts::default().with_number(number)).into()
    }

    pub fn number(&mut self, number: impl Into<f64>) -> Value {
        self.of_number(Num::of(number.into()))
    }

    pub fn of_string(&mut self, string: &Str) -> Value {
        self.with_string(Value::BOTTOM, string)
    }

    /// The string or the symbol that a property key stands for.
    pub fn atom(&mut self, key: Atom) -> Value {
        if let Some(&id) = self.texts.get(&key) {
            return id.into();
        }
        let value = if key.is_symbol() {
            self.intern(Parts { symbol: Some(key), ..Parts::of(Kinds::SYMBOL) }).into()
        } else {
            self.of_string(&Str::constant(key))
        };
        self.texts.insert(key, value.id);
        value
    }

    pub fn of_objects(&mut self, objects: Objects) -> Value {
        self.with_objects(Value::BOTTOM, objects)
    }

    pub fn with_string(&mut self, value: Value, string: &Str) -> Value {
        if self.string(value) == string {
            return value;
        }
        let string = self.intern_string(&self.selection().reduced(string));
        self.reshape(value, Parts { string, ..self.parts(value) })
    }

    pub fn with_objects(&mut self, value: Value, objects: Objects) -> Value {
        let objects = self.intern_objects(objects);
        self.reshape(value, Parts { objects, ..self.parts(value) })
    }

    pub fn with_kinds(&mut self, value: Value, kinds: Kinds) -> Value {
        self.reshape(value, self.parts(value).with_kinds(kinds))
    }

    pub fn without(&mut self, value: Value, kinds: Kinds) -> Value {
        self.reshape(value, self.parts(value).without(kinds))
    }

    pub fn with_taint(&mut self, value: Value, taint: &Taint, trace: TraceId) -> Value {
        let taint = self.intern_taint(taint);
        self.reshape(Value { trace, ..value }, Parts { taint, ..self.parts(value) })
    }

    pub fn map_taint(&mut self, value: Value, change: impl Fn(Flow) -> Flow) -> Value {
        if !self.is_tainted(value) {
            return value;
        }
        let taint = self.taint(value).map(change);
        self.with_taint(value, &taint, value.trace)
    }

    /// Adds the taint of `from` to `value`.
    pub fn tainted_by(&mut self, value: Value, from: Value) -> Value {
        if !self.is_tainted(from) {
            return value;
        }
        let (ours, theirs) = (self.parts(value).taint, self.parts(from).taint);
        if ours == theirs {
            return Value { trace: self.shorter(value.trace, from.trace), ..value };
        }
        let taint = self.join_taints(ours, theirs);
        self.reshape(Value { trace: self.better_trace(value, from), ..value }, Parts { taint, ..self.parts(value) })
    }

    pub fn new_identity(&mut self) -> Identity {
        self.local.last_identity += 1;
        Identity(self.local.last_identity)
    }

    pub fn identified(&mut self, value: Value) -> Value {
        Value { identity: self.new_identity(), ..value }
    }

    pub(crate) fn link(&self, trace: TraceId) -> Option<&Link> {
        let index = (trace.0 as usize).checked_sub(1)?;
        self.base.links.get(index).or_else(|| self.local.links.get(index - self.base.links.len()))
    }

    /// Whether the trace was complete before this thread's layer began.
    pub fn is_shared_trace(&self, trace: TraceId) -> bool {
        trace != TraceId::NONE && trace.0 as usize <= self.base.links.len()
    }

    /// The steps of a trace, the last one first.
    pub fn steps_back(&self, trace: TraceId) -> impl Iterator<Item = Step> {
        std::iter::successors(self.link(trace), |link| self.link(link.previous)).map(|link| link.step)
    }

    pub fn extend_trace(&mut self, previous: TraceId, step: Step) -> TraceId {
        let length = match self.link(previous) {
            Some(last) if last.step == step => return previous,
            Some(last) if last.length >= MAX_TRACE_LENGTH && !matches!(step.kind, StepKind::Doubt(_)) => {
                return previous;
            }
            last => last.map_or(0, |last| last.length) + 1,
        };
        self.local.links.push(Link { step, previous, length });
        TraceId((self.base.links.len() + self.local.links.len()) as u32)
    }

    /// Records a step on the way of whatever untrusted input the value holds.
    #[inline]
    pub fn step(&mut self, value: Value, step: Step) -> Value {
        if value.trace == TraceId::NONE {
            value
        } else {
            Value { trace: self.extend_trace(value.trace, step), ..value }
        }
    }

    /// `trace` as it would be had it started with `new` instead of `old`.
    pub fn rebase_trace(&mut self, trace: TraceId, old: TraceId, new: TraceId) -> Option<TraceId> {
        if trace == old {
            return Some(new);
        }
        let link = *self.link(trace)?;
        let previous = self.rebase_trace(link.previous, old, new)?;
        Some(self.extend_trace(previous, link.step))
    }

    fn severity(&self, value: Value) -> u32 {
        let (place, shared) = (self.parts(value).taint as usize, &self.base.severities);
        shared.get(place).copied().unwrap_or_else(|| self.local.severities[place - shared.len()])
    }

    pub(crate) fn better_trace(&self, a: Value, b: Value) -> TraceId {
        if a.trace == b.trace || a.trace == TraceId::NONE || b.trace == TraceId::NONE {
            return self.shorter(a.trace, b.trace);
        }
        if self.parts(a).taint != self.parts(b).taint {
            match self.severity(a).cmp(&self.severity(b)) {
                std::cmp::Ordering::Greater => return a.trace,
                std::cmp::Ordering::Less => return b.trace,
                std::cmp::Ordering::Equal => {}
            }
        }
        self.shorter(a.trace, b.trace)
    }

    pub fn shorter(&self, a: TraceId, b: TraceId) -> TraceId {
        let length = |trace| self.link(trace).map_or(u32::MAX, |link| link.length);
        if a == b || length(a) <= length(b) { a } else { b }
    }
}
