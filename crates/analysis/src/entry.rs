//! One entry point: a task on the shared heap, and the results of its latest run.

use std::sync::Arc;

use rustc_hash::FxHashSet;
use sinkline_contour::Interest;
use sinkline_domain::{
    Doubt, FunctionRef, Loc, ObjId, ObjectFlags, PortableTrace, PropertyFlags, SourceClass, Step, StepKind, Taint,
    TraceId, Value,
};
use sinkline_interp::{Budget, Key, List, Machine, Meter, Notes, Rung, Shared, Sides, Task, TaskRole};
use sinkline_ir::{Atom, Span};

use crate::changes::{Changes, Reads};
use crate::journal::Keeper;
use crate::run::{Run, Yield};
use crate::{Context, guarded};

/// From this run on, what an entry point publishes is widened.
const RUNS_BEFORE_WIDENING: u32 = 4;
/// A candidate is not run again and again once its runs have taken this many shares of its budget.
const SHARES_FOR_RERUNS: u64 = 3;
/// How deep in a result the functions of an API are looked for.
const INTERFACE_DEPTH: u32 = 3;

pub(crate) struct EntryPoint {
    pub task: ObjId,
    /// Whether something that it read has changed since its last run.
    pub is_stale: bool,
    /// Whether that has brought it more input.
    pub is_threatened: bool,
    /// The version of the shared heap that its latest run saw.
    pub ran_at: u32,
    pub runs: u32,
    /// The lowest rung of its latest run.
    pub rung: Rung,
    pub is_confined: bool,
    /// Whether any run of it has had to do with untrusted input.
    pub has_met_input: bool,
    has_run_out: bool,
    /// The steps of all its runs.
    steps: u64,
    pub panic: Option<String>,
    /// `None` before the first run, and after one that has panicked.
    pub latest: Option<Arc<Yield>>,
    /// The places at which it takes input from a source, and the functions that it starts with.
    pub sources: FxHashSet<Loc>,
    pub roots: Vec<FunctionRef>,
    pub notes: Notes<PortableTrace>,
}

impl EntryPoint {
    pub fn new(task: ObjId) -> Self {
        Self {
            task,
            is_stale: true,
            is_threatened: false,
            ran_at: 0,
            runs: 0,
            rung: Rung::Full,
            is_confined: false,
            has_met_input: false,
            has_run_out: false,
            steps: 0,
            panic: None,
            latest: None,
            sources: FxHashSet::default(),
            roots: Vec::new(),
            notes: Notes::default(),
        }
    }

    pub fn dependencies(&self) -> &Reads {
        self.latest.as_ref().map_or(const { &Reads::NONE }, |run| &run.dependencies)
    }

    pub fn has_new_input(&self, changes: &Changes) -> bool {
        changes.threats.affects_any(self.dependencies(), self.ran_at)
    }

    /// Whether it has not seen a change that matters: any to a whole program, and new input to a candidate.
    pub fn is_unsettled(&self, context: Context<'_>) -> bool {
        self.is_stale && (context.program.is_inspected || self.is_threatened)
    }

    pub fn is_due(&self, context: Context<'_>, is_last: bool) -> bool {
        let may_run = self.is_stale && self.rung < Rung::Abandoned && self.runs <= Budget::RERUNS;
        if context.program.is_inspected {
            return may_run;
        }
        let share = context.options.budget.share();
        let is_cheap = self.steps < if context.is_whole { 2 * share } else { share / 4 }
            || (is_last && self.runs < 2 && self.latest.as_ref().is_some_and(|run| run.has_guessed));
        may_run
            && (is_cheap
                || (is_last && self.is_threatened && (self.runs < 2 || self.steps < SHARES_FOR_RERUNS * share)))
    }

    /// Whether it can have missed a write that other entry points would have read.
    pub fn is_cut_short(&self) -> bool {
        self.is_stale || self.panic.is_some() || self.rung == Rung::Abandoned
    }

    /// Tells whether the journal has the run, which ends it.
    pub fn begin(&mut self, context: Context<'_>, changes: &Changes, keeper: Option<&Keeper>) -> bool {
        (self.is_stale, self.is_threatened, self.ran_at, self.runs) = (false, false, changes.now(), self.runs + 1);
        let Some(run) = keeper.and_then(|keeper| keeper.recall(context.program, self.order())) else { return false };
        self.take(run);
        context.progress.done();
        true
    }

    pub fn run(&mut self, context: Context<'_>, shared: &Shared, keeper: Option<&Keeper>) {
        let attempt = || self.attempt(context, shared);
        match guarded(|| Keeper::record(keeper, context.program, self.order(), attempt)) {
            Ok(run) => self.take(run),
            Err(message) => (self.panic, self.latest) = (Some(message), None),
        }
        context.progress.done();
    }

    fn order(&self) -> (ObjId, bool, bool) {
        (self.task, self.has_run_out, self.widens())
    }

    fn widens(&self) -> bool {
        self.runs >= RUNS_BEFORE_WIDENING
    }

    fn attempt(&self, context: Context<'_>, shared: &Shared) -> Run {
        let mut machine = Machine::new(context.program, context.realm, shared, Meter::unlimited());
        let function = machine.function_of(shared.object(self.task).slot(Task::CALLEE));
        let size = function.map_or_else(
            || machine.libraries().size_of_handlers(&mut machine, &Task::call(shared.object(self.task))),
            |function| context.program.function(function).size,
        );
        // What ran out of steps once would do so again, and a callee that is analysed apart passes that on to its own.
        let (budget, is_scan) = (context.options.budget, !context.program.is_inspected);
        let is_delegated = Task::role(shared.object(self.task)) == TaskRole::Delegated;
        let first = if (is_scan && is_delegated) || self.has_run_out { Rung::Summarised } else { Rung::Full };
        machine.meter = if is_scan { budget.for_candidate(first, size) } else { budget.for_entry(first, size) };
        let plan = shared.plan.as_ref().zip(function).and_then(|(plan, function)| plan.of(function));
        machine.meter.is_on_trial = first == Rung::Full && plan.is_some_and(|it| it.interest < Interest::Leads);
        machine.is_out_of_step = is_delegated;
        if is_delegated {
            machine.doubt_run(Doubt::Cost, shared.object(self.task).origin.site);
        }
        run_entry(&mut machine, self.task, function);
        Run::of(machine, self.task, self.widens())
    }

    fn take(&mut self, Run { notes, yielded: run }: Run) {
        let Meter { steps, lowest, is_confined, rung, is_on_trial, .. } = run.meter;
        (self.rung, self.is_confined) = (lowest, is_confined);
        self.has_run_out = rung > Rung::Full && (!is_on_trial || run.has_met_input);
        self.has_met_input |= run.has_met_input;
        self.sources.extend(&run.sources);
        for &(_, root) in run.handovers.iter().filter(|(caller, _)| caller.is_none()) {
            self.roots.extend((!self.roots.contains(&root)).then_some(root));
        }
        let (previous, mut earlier) = (self.latest.replace(run), std::mem::replace(&mut self.notes, notes));
        if lowest != Rung::Full {
            // A finding that rests on a guess lasts only until the next run.
            previous.inspect(|previous| earlier.withdraw(&previous.guessed_sites));
            self.notes.keep_findings_of(earlier);
        }
        self.steps += steps;
    }
}

pub(crate) fn run_entry(machine: &mut Machine<'_>, id: ObjId, function: Option<FunctionRef>) {
    let task = machine.sides_of(id, Sides::KEYLESS);
    let (role, mut call) = (Task::role(task), Task::call(task));
    machine.loc = task.origin.site;
    let is_api = matches!(role, TaskRole::ApiCall | TaskRole::ApiConstruction);
    if is_api {
        call.args = untrusted_arguments(machine, function);
    }
    if let (TaskRole::Unreached, Some(function)) = (role, function) {
        call.args = machine.libraries().arguments_by_type(machine, function).unwrap_or(call.args);
    }
    let (result, _) = machine.attempt(|machine| machine.call(&call));
    machine.close_agenda();
    let result = match role {
        TaskRole::Delegated => result,
        TaskRole::Unreached if call.is_construction() => result,
        _ if is_api => interface_in(machine, result),
        _ => Value::BOTTOM,
    };
    if !result.is_bottom() {
        machine.write(id, &Key::named(Task::result()), result, Some(PropertyFlags::HIDDEN), false);
    }
}

fn untrusted_arguments(machine: &mut Machine<'_>, function: Option<FunctionRef>) -> List {
    let Some(function) = function else { return List::any_number_of(untrusted(machine, machine.loc, None)) };
    let code = machine.context.program.function(function);
    let mut argument = |span: Span, name| untrusted(machine, Loc::new(function.file, span), name);
    let mut args = List::of(code.params.iter().map(|param| argument(param.span, param.name)));
    if let Some(rest) = code.rest {
        args.rest = argument(rest.span, rest.name).anonymous();
    } else if code.arguments.is_some() {
        args.rest = argument(code.span, None).anonymous();
    }
    args
}

fn untrusted(machine: &mut Machine<'_>, loc: Loc, name: Option<Atom>) -> Value {
    let trace =
        machine.values.extend_trace(TraceId::NONE, Step { kind: StepKind::Source(SourceClass::Api), loc, name });
    let value = machine.values.with_taint(Value::UNKNOWN, &Taint::of(SourceClass::Api), trace);
    machine.values.identified(value)
}

/// The objects in an API's result through which its user can call the package again.
fn interface_in(machine: &mut Machine<'_>, result: Value) -> Value {
    let result = machine.settled(result).0;
    let mut objects = machine.values.objects(result);
    objects.retain(|&mut id| offers_functions(machine, id, INTERFACE_DEPTH));
    machine.values.of_objects(objects)
}

fn offers_functions(machine: &Machine<'_>, id: ObjId, depth: u32) -> bool {
    let object = machine.heap.at(id);
    if object.flags.contains(ObjectFlags::BUILT_IN) {
        return false;
    }
    let holds_any = || {
        object
            .contents()
            .flat_map(|held| machine.values.objects(held).into_iter().take(4))
            .take(64)
            .any(|inner| offers_functions(machine, inner, depth - 1))
    };
    machine.is_function(id) || (depth > 0 && holds_any())
}
