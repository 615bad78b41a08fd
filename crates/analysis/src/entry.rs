//! One entry point: a task on the shared heap, and the results of its latest run.

use rustc_hash::FxHashSet;
use sinkline_domain::{
    FunctionRef, Loc, ObjId, ObjectFlags, PortableTrace, PropertyFlags, SourceClass, Step, StepKind, Taint, TraceId,
    Value,
};
use sinkline_interp::{
    Budget, Call, Dependency, Economy, Key, List, Machine, Meter, Notes, Rung, Shared, Sides, Task, TaskRole,
};
use sinkline_ir::{Atom, Span};

use crate::changes::Changes;
use crate::parcel::{Parcel, pack};
use crate::{Context, guarded};

/// From this run on, what an entry point publishes is widened.
const RUNS_BEFORE_WIDENING: u32 = 4;
/// How deep in a result the functions of an API are looked for.
const INTERFACE_DEPTH: u32 = 3;

pub(crate) struct EntryPoint {
    pub task: ObjId,
    /// Whether something that it read has changed since its last run.
    pub is_stale: bool,
    /// The version of the shared heap that it is known to be up to date with.
    pub checked_at: u32,
    /// The version of the shared heap that its latest run saw.
    pub ran_at: u32,
    pub runs: u32,
    /// The lowest rung of its latest run.
    pub rung: Rung,
    pub is_confined: bool,
    /// Whether its latest run went by a guess at a callee's result.
    has_guessed: bool,
    /// The findings that rest on one, and last only until the next run.
    guessed_sites: Vec<Loc>,
    /// What it saw when it was run alone.
    pub lone_notes: Option<Notes<PortableTrace>>,
    pub panic: Option<String>,
    pub dependencies: Vec<Dependency>,
    pub notes: Notes<PortableTrace>,
}

#[derive(Default)]
pub(crate) struct RunResult {
    pub parcel: Parcel,
    pub steps: u64,
    pub doubtful_callees: u64,
    pub costly: FxHashSet<FunctionRef>,
}

impl EntryPoint {
    pub fn new(task: ObjId) -> Self {
        Self {
            task,
            is_stale: true,
            checked_at: 0,
            ran_at: 0,
            runs: 0,
            rung: Rung::Full,
            is_confined: false,
            has_guessed: false,
            guessed_sites: Vec::new(),
            lone_notes: None,
            panic: None,
            dependencies: Vec::new(),
            notes: Notes::default(),
        }
    }

    pub fn is_due(&self, shared: &Shared, changes: &Changes) -> bool {
        let has_new_input =
            || self.dependencies.iter().any(|&dependency| changes.threats.affects(dependency, self.ran_at));
        let follows_all = self.rung == Rung::Full
            || shared.economy < Economy::Thrifty
            || ((shared.economy < Economy::Exhausted || self.has_guessed) && self.runs < 2);
        // One that could not even iterate will not do better for being run many times.
        let is_hopeless =
            shared.economy == Economy::Spent || (shared.economy > Economy::Thrifty && self.rung >= Rung::SinglePass);
        self.is_stale && self.runs <= if is_hopeless { 1 } else { Budget::RERUNS } && (follows_all || has_new_input())
    }

    /// Whether it can have missed a write that other entry points would have read.
    pub fn is_cut_short(&self) -> bool {
        self.is_stale || self.panic.is_some() || self.rung >= Rung::SinglePass
    }

    pub fn run(&mut self, context: Context<'_>, shared: &Shared, changes: &Changes) -> RunResult {
        (self.is_stale, self.checked_at, self.runs) = (false, changes.now(), self.runs + 1);
        self.ran_at = self.checked_at;
        let result = guarded(|| self.attempt(context, shared));
        context.progress.done();
        result.unwrap_or_else(|message| {
            self.panic = Some(message);
            self.dependencies.clear();
            RunResult::default()
        })
    }

    fn attempt(&mut self, context: Context<'_>, shared: &Shared) -> RunResult {
        let mut machine = Machine::new(context.program, context.realm, shared, Meter::unlimited());
        let function = machine.function_of(shared.object(self.task).slot(Task::CALLEE));
        let size = function.map_or_else(
            || machine.libraries().size_of_handlers(&mut machine, &Task::call(shared.object(self.task))),
            |function| context.program.function(function).size,
        );
        machine.meter = context.options.budget.for_entry(shared.economy, self.rung, size);
        run_entry(&mut machine, self.task, function);
        let (Meter { steps, lowest, is_confined, .. }, mut parcel) = (machine.meter, pack(&mut machine));
        parcel.widens = self.runs >= RUNS_BEFORE_WIDENING;
        (self.rung, self.is_confined) = (lowest, is_confined);
        self.has_guessed = !machine.guesses.is_empty();
        let withdrawn = std::mem::replace(&mut self.guessed_sites, machine.guessed_sites());
        self.dependencies = machine.observed.dependencies.into_iter().collect();
        let mut earlier = std::mem::replace(&mut self.notes, machine.observed.notes.export(&machine.values));
        if lowest != Rung::Full {
            earlier.withdraw(&withdrawn);
            self.notes.keep_findings_of(earlier);
        }
        let is_lost = lowest >= Rung::SinglePass && Task::role(shared.object(self.task)) == TaskRole::ApiCall;
        let more_steps =
            if is_lost && self.lone_notes.is_none() { self.run_alone(context, shared, function, size) } else { 0 };
        RunResult {
            parcel,
            steps: steps + more_steps,
            doubtful_callees: machine.doubtful_callees,
            costly: machine.costly,
        }
    }

    /// Where shared state has become a blur, a function can drown in it before it gets to its own flaws. So it is run
    /// once on an opaque receiver, and nothing but its findings is kept. Yields the steps.
    fn run_alone(&mut self, context: Context<'_>, shared: &Shared, function: Option<FunctionRef>, size: u32) -> u64 {
        let mut machine =
            Machine::new(context.program, context.realm, shared, context.options.budget.for_lone_run(size));
        let task = shared.object(self.task);
        (machine.loc, machine.is_alone) = (task.origin.site, true);
        let call =
            Call::new(task.slot(Task::CALLEE), Value::OPAQUE_OBJECT, untrusted_arguments(&mut machine, function));
        machine.attempt(|machine| machine.call(&call));
        self.lone_notes.insert(Notes::default()).keep_findings_of(machine.observed.notes.export(&machine.values));
        machine.meter.steps
    }
}

fn run_entry(machine: &mut Machine<'_>, id: ObjId, function: Option<FunctionRef>) {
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
    machine.run_agenda();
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
