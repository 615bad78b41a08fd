//! The state of one run: an entry point, or the initialisation of a unit's modules.

use std::rc::Rc;

use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use sinkline_domain::{
    Heap, Identity, Join, Loc, ObjId, Object, ObjectFlags, ObjectKind, Origin, Pattern, Property, Step, StepKind,
    Value, Values,
};
use sinkline_ir::Atom;
use sinkline_refine::Conduct;

use crate::budget::Meter;
use crate::concrete::Pacing;
use crate::dependency::{Dependency, Sides};
use crate::facts::{Facts, Knowledge};
use crate::libraries::LibraryState;
use crate::observations::{Notes, Observations};
use crate::refinement::Trail;
use crate::shared::Shared;
use crate::solver::{Agenda, Memo};
use crate::stack::CallStack;
use crate::transfer::Loading;
use crate::unseen::UnseenChanges;
use crate::{Program, Realm, Statistics};

/// What the busiest tables of a run start with, which spares them several rounds of growth.
const USUAL_ENTRIES: usize = 224;

/// What holds on one path, apart from the registers.
#[derive(Clone)]
pub struct Path<'a> {
    pub heap: Heap<'a>,
    pub facts: Facts,
}

/// A value that was returned or thrown, and the state at that moment.
#[derive(Clone)]
pub struct Outcome<'a> {
    pub value: Value,
    pub path: Path<'a>,
}

/// What a run reads and never changes.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub program: &'a Program,
    pub realm: &'a Realm,
    pub shared: &'a Shared,
}

/// Operations act on `heap` and `facts` in place. One that cannot complete yields [`Value::BOTTOM`],
/// and one that can throw also adds to `thrown`, which the solver collects after each instruction.
pub struct Machine<'a> {
    pub context: Context<'a>,
    pub values: Values<'a>,
    pub heap: Heap<'a>,
    /// Every allocation makes a new object. They are merged only where loops and recursion demand it.
    pub next_object: ObjId,
    pub facts: Facts,
    pub(crate) knowledge: Knowledge,
    pub(crate) thrown: Option<Outcome<'a>>,
    /// The instruction being interpreted.
    pub loc: Loc,

    pub stack: CallStack<'a>,
    pub(crate) unseen: UnseenChanges,
    pub agenda: Agenda<'a>,
    pub(crate) memo: Memo<'a>,
    pub(crate) trail: Trail<'a>,
    pub(crate) pacing: Pacing,
    /// Regular expressions, parsed once, by their source and flags.
    pub(crate) patterns: FxHashMap<(Atom, Atom), Option<Rc<Pattern>>>,
    pub library_state: LibraryState<'a>,
    pub observed: Observations,

    pub meter: Meter,
    pub replay: Option<crate::Replay<'a>>,
    /// Present while modules are being initialised.
    pub loading: Option<Loading>,
    /// The calls that untrusted input was guessed to pass through, since the callee had no result yet.
    pub guesses: FxHashSet<Loc>,
    /// Whether it has left a callee to be analysed apart, or is such a callee. Either misses the other's writes.
    pub is_out_of_step: bool,
}

impl<'a> Machine<'a> {
    pub fn new(program: &'a Program, realm: &'a Realm, shared: &'a Shared, meter: Meter) -> Self {
        Self {
            context: Context { program, realm, shared },
            values: Values::new(&shared.tables),
            heap: Heap::over(&shared.objects),
            next_object: ObjId(shared.objects.len() as u32),
            facts: Facts::NONE,
            knowledge: Knowledge::with_room_for(USUAL_ENTRIES),
            thrown: None,
            loc: Loc::BUILT_IN,
            stack: CallStack::default(),
            unseen: UnseenChanges::default(),
            agenda: Agenda::default(),
            memo: Memo::default(),
            trail: Trail::new(shared.tuning.refinement),
            pacing: Pacing::new(shared.tuning.shortcuts),
            patterns: FxHashMap::default(),
            library_state: LibraryState::default(),
            observed: Observations {
                notes: Notes::default(),
                dependencies: FxHashSet::with_capacity_and_hasher(USUAL_ENTRIES, FxBuildHasher),
                statistics: Statistics::default(),
            },
            meter,
            replay: None,
            loading: None,
            is_out_of_step: false,
            guesses: FxHashSet::default(),
        }
    }

    /// Drops all that is known of the code so far, apart from the heap.
    pub fn start_afresh(&mut self) {
        (self.facts, self.thrown) = (Facts::NONE, None);
        self.memo = Memo::default();
        self.trail = Trail::new(self.context.shared.tuning.refinement);
    }

    pub fn path(&self) -> Path<'a> {
        Path { heap: self.heap.clone(), facts: self.facts }
    }

    /// Moves the path out, so that its heap stays unshared and can be written in place.
    pub fn take_path(&mut self) -> Path<'a> {
        Path { heap: std::mem::replace(&mut self.heap, Heap::over(&self.context.shared.objects)), facts: self.facts }
    }

    pub fn resume(&mut self, path: Path<'a>) {
        (self.heap, self.facts) = (path.heap, path.facts);
    }

    pub(crate) fn join_heaps(&mut self, ours: &mut Heap<'a>, theirs: &Heap<'a>, mode: Join) -> bool {
        let changed = ours.join(theirs, &mut self.values, mode);
        self.meter.spend(self.values.take_work());
        changed
    }

    /// Makes the current heap cover `other` too.
    pub fn admit_heap(&mut self, other: &Heap<'a>) {
        let mut path = self.take_path();
        self.join_heaps(&mut path.heap, other, Join::Branches);
        self.resume(path);
    }

    pub fn add_outcome(&mut self, all: &mut Option<Outcome<'a>>, new: Outcome<'a>) {
        let Some(all) = all else { return *all = Some(new) };
        let joined = self.join_decided((all.value, all.path.facts), (new.value, new.path.facts));
        self.note_newcomers(joined, [(all.value, &all.path.heap), (new.value, &new.path.heap)]);
        all.value = joined;
        all.path.facts = self.join_facts(all.path.facts, new.path.facts);
        self.join_heaps(&mut all.path.heap, &new.path.heap, Join::Branches);
    }

    /// Runs each alternative from the current state and joins the ones that complete.
    pub(crate) fn either<T>(
        &mut self,
        alternatives: impl IntoIterator<Item = T>,
        mut run: impl FnMut(&mut Self, T) -> Value,
    ) -> Value {
        let mut alternatives = alternatives.into_iter().peekable();
        let Some(first) = alternatives.next() else { return Value::BOTTOM };
        if alternatives.peek().is_none() {
            return run(self, first);
        }
        let (start, mut all) = (self.path(), None);
        for alternative in std::iter::once(first).chain(alternatives) {
            self.resume(start.clone());
            let value = run(self, alternative);
            if !value.is_bottom() {
                let path = self.take_path();
                self.add_outcome(&mut all, Outcome { value, path });
            }
        }
        let Outcome { value, path } = all.unwrap_or(Outcome { value: Value::BOTTOM, path: start });
        self.resume(path);
        value
    }

    /// Runs something that may as well not happen.
    pub fn maybe(&mut self, run: impl FnOnce(&mut Self) -> Value) -> Value {
        let mut start = self.path();
        let value = run(self);
        if !value.is_bottom() {
            let after = self.take_path();
            self.join_heaps(&mut start.heap, &after.heap, Join::Branches);
        }
        self.resume(start);
        value
    }

    pub fn throw(&mut self, value: Value) {
        self.rethrow(Outcome { value, path: self.path() });
    }

    pub(crate) fn rethrow(&mut self, outcome: Outcome<'a>) {
        let mut thrown = self.thrown.take();
        self.add_outcome(&mut thrown, outcome);
        self.thrown = thrown;
    }

    /// The engine or code that is not analysed can throw here.
    pub fn may_fail(&mut self) {
        if self.stack.catching > 0 {
            self.throw(Value::OPAQUE_OBJECT);
        }
    }

    /// An operation that can only throw. Unless the program waits for that, the likelier cause is
    /// something the analysis cannot see, so it goes on rather than skip the rest of the code.
    pub fn fail(&mut self) -> Value {
        self.may_fail();
        self.trail.note(Conduct::Opaque);
        Value::UNKNOWN
    }

    /// Runs `run` as a `try` block would, and returns what it can throw. Both paths go on.
    pub fn attempt(&mut self, run: impl FnOnce(&mut Self) -> Value) -> (Value, Value) {
        let (outer, start) = (self.thrown.take(), self.path());
        let value = run(self);
        let thrown = std::mem::replace(&mut self.thrown, outer);
        match (&thrown, value.is_bottom()) {
            (Some(thrown), true) => self.heap = thrown.path.heap.clone(),
            (Some(thrown), false) => self.admit_heap(&thrown.path.heap),
            (None, true) => self.heap = start.heap,
            (None, false) => {}
        }
        self.facts = start.facts;
        (value, thrown.map_or(Value::BOTTOM, |thrown| thrown.value))
    }

    /// What a small function makes is kept apart by its caller, since it is a factory for all kinds of use.
    pub fn origin(&self, part: u32) -> Origin {
        let factory =
            self.stack.activations.last().filter(|top| self.context.program.function(top.function).is_factory());
        Origin { site: self.loc, caller: factory.map_or(Loc::BUILT_IN, |top| top.call_site), part }
    }

    pub fn blank(&self, kind: ObjectKind, prototype: ObjId) -> Object {
        Object::new(kind, self.origin(0), Value::object(prototype))
    }

    pub(crate) fn reserve_object(&mut self) -> ObjId {
        self.next_object.0 += 1;
        ObjId(self.next_object.0 - 1)
    }

    pub fn allocate(&mut self, object: Object) -> Value {
        let id = self.reserve_object();
        self.heap.insert(id, object);
        self.values.identified(Value::object(id))
    }

    pub fn new_object(&mut self) -> Value {
        self.allocate(self.blank(ObjectKind::Plain, self.context.realm.intrinsics.object_prototype))
    }

    pub fn new_with_slots(&mut self, kind: ObjectKind, prototype: ObjId, slots: &[Value]) -> Value {
        self.allocate(Object { slots: slots.into(), ..self.blank(kind, prototype) })
    }

    pub(crate) fn is_shared(&self, id: ObjId) -> bool {
        (id.0 as usize) < self.context.shared.objects.len()
    }

    #[inline]
    fn look(&mut self, id: ObjId, dependency: Dependency) -> &Object {
        self.memo.note_read(id);
        if self.is_shared(id) {
            self.observed.dependencies.insert(dependency);
        }
        let object = self.heap.at(id);
        if object.flags.contains(ObjectFlags::PROXY) {
            self.stack.touched_proxies.push(id);
        }
        object
    }

    /// An object's kind never changes, so reading it makes no dependency.
    pub fn kind(&self, id: ObjId) -> ObjectKind {
        self.heap.at(id).kind
    }

    pub fn is_built_in(&self, id: ObjId) -> bool {
        self.heap.at(id).flags.contains(ObjectFlags::BUILT_IN)
    }

    /// For a reader that depends on the whole object.
    pub fn object(&mut self, id: ObjId) -> &Object {
        self.sides_of(id, Sides::all())
    }

    #[inline]
    pub fn sides_of(&mut self, id: ObjId, sides: Sides) -> &Object {
        self.look(id, Dependency::on(id, sides))
    }

    /// For a reader that looks up one key.
    #[inline]
    pub(crate) fn object_for(&mut self, id: ObjId, key: Atom) -> &Object {
        self.look(id, Dependency::on_property(id, key))
    }

    pub fn own_property(&mut self, id: ObjId, key: Atom) -> Option<Property> {
        self.object_for(id, key).property(key).copied()
    }

    pub fn prototype_of(&mut self, id: ObjId) -> Value {
        self.sides_of(id, Sides::SHAPE).prototype.anonymous()
    }

    /// The join of a slot over the objects of `holder` that pass `is_holder`.
    pub fn slot(&mut self, holder: Value, is_holder: impl Fn(ObjectKind) -> bool, index: usize) -> Value {
        let mut all = Value::BOTTOM;
        for id in self.values.objects(holder) {
            if is_holder(self.kind(id)) {
                let value = self.sides_of(id, Sides::KEYLESS).slot(index);
                all = self.values.join(all, value);
            }
        }
        all.anonymous()
    }

    pub fn update(&mut self, id: ObjId, change: impl FnOnce(&mut Object, &mut Values<'a>)) {
        self.memo.note_read(id);
        if let Some(object) = self.heap.get_mut(id) {
            change(object, &mut self.values);
        }
    }

    /// Adds `value` to a slot of the objects of `holder` that pass `is_holder`.
    pub fn add_to_slot(&mut self, holder: Value, is_holder: impl Fn(ObjectKind) -> bool, index: usize, value: Value) {
        for id in self.values.objects(holder) {
            if is_holder(self.kind(id)) && !value.is_bottom() {
                self.update(id, |object, values| _ = values.join_into(Join::Branches, object.slot_mut(index), value));
            }
        }
    }

    pub(crate) fn set_flag(&mut self, id: ObjId, flag: ObjectFlags) {
        if !self.heap.at(id).flags.intersects(flag | ObjectFlags::BUILT_IN) {
            self.update(id, |object, _| object.flags |= flag);
        }
    }

    /// Makes `id` cover what `alias`, a summary that stands for it elsewhere, has been given.
    pub(crate) fn catch_up(&mut self, id: ObjId, alias: &Object) {
        self.update(id, |object, values| {
            let summary = object.flags & ObjectFlags::SUMMARY;
            object.join(alias, values, Join::Branches);
            object.flags = (object.flags - ObjectFlags::SUMMARY) | summary;
        });
    }

    /// Adds a step at the current instruction to the value's trace, if it has one.
    #[inline]
    pub fn traced(&mut self, value: Value, kind: StepKind, name: Option<Atom>) -> Value {
        let value = self.values.step(value, Step { kind, loc: self.loc, name });
        // What is stored or returned under a guess must not outlast it as a certainty.
        self.stack.doubt.map_or(value, |doubt| self.values.doubted(value, doubt))
    }

    pub fn with_identity(&mut self, value: Value) -> Value {
        if value.identity == Identity::NONE { self.values.identified(value) } else { value }
    }
}
