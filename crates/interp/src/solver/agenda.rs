//! Calls that happen later. Each is an object on the heap, so it exists only on the paths that made it.
//!
//! An entry point runs its own callbacks, with all that it knows, before it ends. A callback becomes
//! an entry point of its own when it can see state that others change, or runs too often to follow.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};
use sinkline_domain::{Heap, Identity, Join, Loc, ObjId, Object, ObjectKind, Origin, Value, Values};
use sinkline_ir::{Atom, atom};

use super::Call;
use super::calls::Target;
use crate::Rung;
use crate::builtins::Internal;
use crate::facts::Facts;
use crate::list::List;
use crate::machine::Machine;

const MAX_RUNS_PER_TASK: u32 = 3;
const MAX_RUNS_PER_FUNCTION: u32 = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TaskRole {
    Callback,
    /// A call that was summarised, to be analysed apart.
    Delegated,
    /// A call by a user of the package, with untrusted arguments.
    ApiCall,
    ApiConstruction,
    /// No call: its result holds what was passed to the callbacks of the package's users.
    Handout,
    /// A call with unknown arguments, of a function that nothing else reached.
    Unreached,
}

/// The layout of an [`ObjectKind::Task`].
pub struct Task;

impl Task {
    pub const CALLEE: usize = 0;
    pub const THIS: usize = 1;
    pub(crate) const NEW_TARGET: usize = 2;
    const REST: usize = 3;
    const ARGS: usize = 4;

    /// A property rather than a slot, so that the task does not depend on its own result.
    pub fn result() -> Atom {
        atom!(@"@result")
    }

    /// The tasks of one role and callee merge into one entry point.
    pub fn origin(role: TaskRole, callee: Loc) -> Origin {
        Origin { site: callee, caller: Loc::BUILT_IN, part: role as u32 }
    }

    /// False once it has been called off.
    pub fn is_live(task: &Object) -> bool {
        Self::role(task) == TaskRole::Handout || !task.slot(Self::CALLEE).is_bottom()
    }

    pub fn role(task: &Object) -> TaskRole {
        use TaskRole::*;
        [Callback, Delegated, ApiCall, ApiConstruction, Handout, Unreached][task.origin.part as usize]
    }

    /// `arity` is the same for all the tasks of a callee, so that their slots line up.
    pub fn object(origin: Origin, call: &Call, arity: usize, values: &mut Values<'_>) -> Object {
        let mut task = Object::new(ObjectKind::Task, origin, Value::BOTTOM);
        let rest = call.args.skip(arity).any_item(values);
        task.slots.extend([call.callee, call.this, call.new_target, rest]);
        task.slots.extend((0..arity).map(|index| call.args.at(index, values)));
        task
    }

    pub fn call(task: &Object) -> Call {
        let args = List {
            items: task.slots.iter().skip(Self::ARGS).copied().collect(),
            rest: task.slot(Self::REST).anonymous(),
        };
        let mut call = Call {
            new_target: task.slot(Self::NEW_TARGET),
            ..Call::new(task.slot(Self::CALLEE), task.slot(Self::THIS), args)
        };
        if !task.is_single() {
            call.values_mut().for_each(|value| *value = value.anonymous());
        }
        call
    }
}

struct Run<'a> {
    before: Heap<'a>,
    /// The heap with its own writes.
    after: Heap<'a>,
    reads: Vec<ObjId>,
    count: u32,
    /// When it first ran. The identities it made since must not count as a change, or it would always be due.
    since: Identity,
}

#[derive(Default)]
pub struct Agenda<'a> {
    /// In ascending order.
    tasks: Vec<ObjId>,
    /// What was known where each task was made.
    facts: FxHashMap<ObjId, Facts>,
    runs: FxHashMap<ObjId, Rc<Run<'a>>>,
    runs_per_function: FxHashMap<Loc, u32>,
    handed_off: FxHashSet<ObjId>,
    /// The task that watches an async call, by the call's promise.
    watchers: FxHashMap<ObjId, ObjId>,
    /// The first object made by each task that is running.
    running: Vec<ObjId>,
}

impl Agenda<'_> {
    pub(crate) fn add(&mut self, task: ObjId) {
        if let Err(place) = self.tasks.binary_search(&task) {
            self.tasks.insert(place, task);
        }
    }

    pub fn tasks_from(&self, first: ObjId) -> impl Iterator<Item = ObjId> {
        self.tasks[self.tasks.partition_point(|&task| task < first)..].iter().copied()
    }

    /// Whether the task was followed to the end here, without reading any of `published`.
    pub fn is_done(&self, task: ObjId, published: &[ObjId]) -> bool {
        let is_private = |run: &Rc<Run<'_>>| run.reads.iter().all(|id| published.binary_search(id).is_err());
        !self.handed_off.contains(&task) && self.runs.get(&task).is_some_and(is_private)
    }
}

impl<'a> Machine<'a> {
    /// Makes a task for each function that the callee can be.
    pub(crate) fn schedule(&mut self, role: TaskRole, call: &Call) -> Vec<ObjId> {
        let mut tasks = Vec::new();
        for (target, callee) in self.targets(call.callee) {
            let (site, arity) = match target {
                Target::Closure(function) if role == TaskRole::Callback && !self.is_within_contour(function, call) => {
                    continue;
                }
                Target::Closure(function) => {
                    self.note_handover(function);
                    (self.context.program.place_of(function), self.context.program.function(function).params.len())
                }
                Target::Native(_) | Target::Library(_) => (self.loc, 2),
                Target::Unknown | Target::LeftOut => continue,
            };
            let task =
                Task::object(Task::origin(role, site), &Call { callee, ..call.clone() }, arity, &mut self.values);
            tasks.push(self.add_task(task));
        }
        tasks
    }

    pub(crate) fn add_task(&mut self, task: Object) -> ObjId {
        let id = self.reserve_object();
        self.heap.insert(id, task);
        self.agenda.add(id);
        self.agenda.facts.insert(id, self.facts);
        id
    }

    /// An async function has been run to its end, but really goes on later. So it is run again if anything
    /// that it read changes before it is awaited.
    pub(super) fn watch_async_call(&mut self, call: &Call, promise: Value, reads: Vec<ObjId>) {
        if reads.is_empty() || self.is_idle() || self.meter.rung > Rung::Full {
            return;
        }
        let args = self.new_inner_array(&call.args, 1);
        let resume = self.new_native(Internal::Resume, &[call.callee, call.this, args, promise]);
        for task in self.schedule(TaskRole::Callback, &Call::new(resume, Value::UNDEFINED, List::default())) {
            let run = Run {
                before: self.heap.clone(),
                after: self.heap.clone(),
                reads: reads.clone(),
                count: 1,
                since: self.values.new_identity(),
            };
            self.agenda.runs.insert(task, Rc::new(run));
            self.agenda.watchers.extend(promise.as_object().map(|promise| (promise, task)));
        }
    }

    /// The async call that made `promise` has ended, so it cannot see later changes.
    pub fn stop_watching(&mut self, promise: Value) {
        if let Some(task) = promise.as_object().and_then(|promise| self.agenda.watchers.get(&promise)).copied() {
            self.update(task, |task, _| *task.slot_mut(Task::CALLEE) = Value::BOTTOM);
        }
    }

    /// A callback that is called later, any number of times.
    pub fn call_later(&mut self, call: &Call) {
        self.schedule(TaskRole::Callback, call);
    }

    /// A callback that may also be called at once. Yields what it returns then.
    pub(crate) fn call_now_or_later(&mut self, call: &Call) -> Value {
        // While modules load, nested callbacks are left to the entry points, which run in parallel.
        let may_run = self.loading.is_none() || self.agenda.running.is_empty();
        let mut results = Value::BOTTOM;
        for task in self.schedule(TaskRole::Callback, call).into_iter().filter(|_| may_run) {
            let result = self.run_task(task);
            results = self.values.join(results, result);
        }
        results
    }

    /// Runs the waiting callbacks until none of them would see anything new. Below the first rung, those that have
    /// not run are left to become entry points.
    pub fn run_agenda(&mut self) {
        let first = self.agenda.running.last().copied().unwrap_or(ObjId(0));
        let mut is_settled = false;
        while !std::mem::replace(&mut is_settled, true) && self.meter.rung == Rung::Full {
            let mut next = first;
            while let Some(task) = { self.agenda.tasks_from(next).next() } {
                next = ObjId(task.0 + 1);
                self.meter.spend(1);
                if self.is_due(task) {
                    self.run_task(task);
                    is_settled = false;
                }
            }
        }
    }

    /// Runs `run`, which may run the callbacks that it makes but no earlier ones.
    pub(super) fn with_own_agenda(&mut self, run: impl FnOnce(&mut Self) -> Value) -> Value {
        self.agenda.running.push(self.next_object);
        let result = run(self);
        self.agenda.running.pop();
        result
    }

    /// Hands off the callbacks that have run, but not on all that they can see by now.
    pub fn close_agenda(&mut self) {
        self.run_agenda();
        let due: Vec<_> = self.agenda.tasks_from(ObjId(0)).filter(|&task| self.is_due(task)).collect();
        self.agenda.handed_off.extend(due);
    }

    fn is_due(&self, task: ObjId) -> bool {
        let is_stale = |run: &Rc<Run<'a>>| run.reads.iter().any(|&id| !run.before.shares(&self.heap, id));
        self.heap.get(task).is_some_and(|task| Task::role(task) == TaskRole::Callback && Task::is_live(task))
            && !self.agenda.handed_off.contains(&task)
            && self.agenda.runs.get(&task).is_none_or(is_stale)
    }

    fn run_task(&mut self, task: ObjId) -> Value {
        let earlier = self.agenda.runs.get(&task).map(|run| (run.count, run.since));
        let (count, since) =
            earlier.map_or_else(|| (1, self.values.new_identity()), |(count, since)| (count + 1, since));
        let site = self.heap.at(task).origin.site;
        let total = self.agenda.runs_per_function.entry(site).or_default();
        *total += 1;
        if count > MAX_RUNS_PER_TASK || *total > MAX_RUNS_PER_FUNCTION || self.meter.rung > Rung::Full {
            self.meter.note_loss(self.meter.rung);
            self.agenda.handed_off.insert(task);
            return Value::BOTTOM;
        }
        let (mut start, first_new, log_start) = (self.path(), self.next_object, self.memo.begin_log());
        let (before, outer_loc, outer_catching) =
            (start.heap.clone(), self.loc, std::mem::take(&mut self.stack.catching));
        self.facts = self.agenda.facts.get(&task).copied().unwrap_or(self.facts);
        let call = Task::call(self.object(task));
        self.unseen.note();
        self.loc = site;
        self.agenda.running.push(first_new);
        let site = self.trail.site.take();
        // A callback that is due only for its own writes sees them joined with what was there before any check.
        let is_echo =
            self.agenda.runs.get(&task).is_some_and(|run| run.reads.iter().all(|&id| run.after.shares(&self.heap, id)));
        let (result, _) = self.in_doubt(is_echo.then_some(sinkline_domain::Doubt::Merged), |machine| {
            machine.attempt(|machine| machine.call(&call))
        });
        self.trail.site = site;
        self.agenda.running.pop();
        (self.loc, self.stack.catching) = (outer_loc, outer_catching);
        let after = self.take_path();
        self.join_heaps(&mut start.heap, &after.heap, Join::Iterations { since, widen: count > 1 });
        self.resume(start);
        let reads = self.memo.reads_since(log_start, first_new);
        self.agenda.runs.insert(task, Rc::new(Run { before, after: self.heap.clone(), reads, count, since }));
        result.anonymous()
    }
}
