//! Runs the entry points of each unit in parallel, in rounds, until the shared heap settles.

mod api;
mod changes;
mod entry;
mod head_start;
mod journal;
mod parcel;
mod results;
mod run;
mod startup;
mod unreached;
mod witness;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use rayon::prelude::*;
use rustc_hash::FxHashSet;
use sinkline_domain::{FileId, FunctionRef, Loc, ObjId, PortableTrace};
use sinkline_host::Host;
use sinkline_interp::{
    Alarm, Budget, CallOutcomes, ContourChoice, Imprecision, Loss, Notes, Program, Realm, Rung, Shared, Statistics,
    Survey, Task, TaskRole, Tuning,
};

use self::changes::{Changes, Readers};
use self::entry::EntryPoint;
use self::head_start::analyse_again;
use self::journal::Keeper;
pub use self::journal::{Journal, Recollection};
pub use self::results::{Analysis, CallSite};
use self::startup::Startup;
use self::witness::CallGraph;

const MIN_BATCH: usize = 4;
const MAX_BATCH: usize = 256;

#[derive(Clone, Copy, Default)]
pub struct Options {
    pub budget: Budget,
    pub refinement: bool,
    pub sampling: bool,
    pub shortcuts: bool,
    /// As in [`Tuning`].
    pub never_unrolls: bool,
    pub contour: ContourChoice,
    /// As in [`Tuning`].
    pub distrusted: [u8; sinkline_domain::Hazard::ALL.len()],
    /// Whether every change to the shared heap is sent to every entry point, for a test to compare with.
    pub is_dense: bool,
    /// Whether to leave alone the functions that nothing calls, as an analysis of a whole program does.
    pub skips_unreached: bool,
    /// Whether to stop once a run has stepped down, where that counts as a failure.
    pub gives_up: bool,
    /// Whether the global object has only what the engine, the models and the program give it.
    pub is_closed_world: bool,
}

impl Options {
    fn tuning(self) -> Tuning {
        let Self { budget, refinement, sampling, shortcuts, never_unrolls, distrusted, .. } = self;
        Tuning { budget, refinement, sampling, shortcuts, never_unrolls, distrusted }
    }
}

/// Told of the runs of entry points as they are planned and done.
pub trait Progress: Sync {
    fn planned(&self, runs: usize);
    fn done(&self);
}

#[derive(Clone, Copy)]
struct Context<'a> {
    program: &'a Program,
    realm: &'a Realm,
    options: Options,
    progress: &'a dyn Progress,
    /// Whether all of the program is interpreted.
    is_whole: bool,
    host: &'a Arc<Host>,
    /// Set once it is clear that nothing will come of the remaining runs.
    is_called_off: &'a AtomicBool,
}

/// The files of one program, and the state of their analysis.
struct Unit<'a> {
    context: Context<'a>,
    files: &'a [FileId],
    shared: Shared,
    changes: Changes,
    readers: Readers,
    entries: Vec<EntryPoint>,
    /// The objects before this one have been searched for tasks.
    next_unseen: usize,
    /// The tasks whose results the users of the package get, and how many objects have been searched for them.
    handouts: (Vec<ObjId>, usize),
    reached: FxHashSet<FunctionRef>,
    /// The request handlers that a replay has got to by a certain way.
    served: FxHashSet<FunctionRef>,
    calls: CallGraph,
    statistics: Statistics,
    keeper: Option<Keeper>,
    /// How many runs of entry points the journal has had.
    recalled: u64,
    /// For each entry point that the last round knew.
    unsettled: Vec<bool>,
    witnesses: Vec<Alarm<PortableTrace>>,
}

/// Analyses the files of one program: what its plan holds, or all of them. If it is watched, it keeps a journal.
pub fn analyse(
    program: &Program,
    (files, survey, recollect): (&[FileId], &Survey, impl FnOnce() -> Recollection + Send),
    realm: &Realm,
    options: Options,
    progress: &dyn Progress,
    host: &Arc<Host>,
) -> Analysis {
    let plan = &survey.plan;
    let is_called_off = &AtomicBool::new(false);
    let context = Context { program, realm, options, progress, host, is_whole: plan.is_none(), is_called_off };
    let needed: Vec<_> = files.iter().copied().filter(|&file| plan.as_ref().is_none_or(|it| it.needs(file))).collect();
    // A contour that is drawn beforehand depends on all the code.
    let is_kept = program.is_watched && options.contour == ContourChoice::default();
    let analyse = || {
        if is_kept {
            return analyse_again(context, (&needed, survey), recollect);
        }
        let (shared, loaded, startup) = startup::load(context, &needed, survey);
        is_called_off.store(options.gives_up && !startup.imprecisions.is_empty(), Ordering::Relaxed);
        Unit::over(context, (&needed, survey), (Some(shared), loaded), None).run().conclude(startup)
    };
    guarded(analyse).unwrap_or_else(|message| {
        let lost = files
            .iter()
            .map(|&file| Imprecision { loc: Loc { file, start: 0, end: 0 }, loss: Loss::Panicked(message.clone()) });
        Analysis { imprecisions: lost.collect(), ..Analysis::default() }
    })
}

/// Turns a panic into its message.
fn guarded<T>(work: impl FnOnce() -> T) -> Result<T, String> {
    catch_unwind(AssertUnwindSafe(work)).map_err(|panic| sinkline_ir::panic_message(&*panic))
}

impl Unit<'_> {
    /// Whether the function is run even if nothing calls it.
    fn is_entry(&self, function: FunctionRef) -> bool {
        self.shared.plan.as_ref().is_none_or(|plan| plan.of(function).is_some_and(|it| it.is_entry))
    }

    fn run(mut self) -> Self {
        self.add_stand_ins();
        self.settle(false);
        let mut tried = FxHashSet::default();
        for wave in 0.. {
            if self.context.options.skips_unreached || self.has_given_up() || !self.add_unreached(wave, &mut tried) {
                break;
            }
            self.settle(false);
        }
        self.settle(true);
        self.unsettled = self.entries.iter().map(|it| it.is_unsettled(self.context)).collect();
        if !self.has_given_up() {
            let mut witnesses = self.seek_witnesses();
            witnesses.extend(self.replay_handlers(&witnesses));
            self.witnesses = witnesses;
        }
        self
    }

    fn conclude(self, Startup { notes: startup, mut imprecisions, statistics: loading }: Startup) -> Analysis {
        let Self { context, shared, entries, mut statistics, keeper, recalled, unsettled, witnesses, .. } = self;
        statistics += loading;
        // What the survey took for a candidate is none if no input has got to it.
        let is_candidate = |it: &EntryPoint| context.program.is_inspected || it.has_met_input || it.panic.is_some();
        let mut unsettled_places = Vec::new();
        for (entry, is_unsettled) in entries.iter().zip(unsettled).filter(|(entry, _)| is_candidate(entry)) {
            let loc = shared.objects[entry.task.0 as usize].origin.site;
            if !context.program.has_file(loc.file) {
                continue;
            }
            let stepped_down = (entry.rung != Rung::Full).then_some(Loss::SteppedDown(entry.rung));
            let stepped_down = entry.is_confined.then_some(Loss::Confined(entry.rung)).or(stepped_down);
            let loss = entry.panic.clone().map(Loss::Panicked).or(stepped_down);
            imprecisions.extend(loss.map(|loss| Imprecision { loc, loss }));
            if is_unsettled && entry.panic.is_none() && entry.rung != Rung::Abandoned {
                unsettled_places.push(loc);
            }
        }
        // They have one cause, so they are one gap.
        if let Some((&loc, others)) = unsettled_places.split_first() {
            imprecisions.push(Imprecision { loc, loss: Loss::Unsettled(others.len()) });
        }
        statistics.entry_points = entries.len() as u64;
        let is_cut_short = context.options.contour == ContourChoice::Trace
            || (shared.plan.is_none() && entries.iter().any(EntryPoint::is_cut_short));
        let notes = std::iter::once(startup)
            .chain(entries.into_iter().map(|entry| entry.notes))
            .chain([Notes { alarms: witnesses, ..Notes::default() }]);
        let mut analysis = Analysis::collect(notes, &shared.tables, statistics);
        analysis.imprecisions.extend(imprecisions);
        (analysis.journal, analysis.recalled) = (keeper.map(Keeper::into_journal), recalled);
        // Nothing has to wait for the heap to be freed.
        rayon::spawn(|| drop(shared));
        for call in analysis.calls.iter_mut().filter(|_| is_cut_short) {
            call.outcomes |= CallOutcomes::UNKNOWN_FUNCTION;
        }
        analysis
    }

    /// A costly run is repeated only in the last phase, when it can see what all the others have written.
    fn settle(&mut self, is_last: bool) {
        while !self.has_given_up() {
            self.expose_api();
            self.mark_stale();
            self.discover_entries();
            if !self.run_round(is_last) {
                return;
            }
        }
    }

    fn has_given_up(&self) -> bool {
        self.context.is_called_off.load(Ordering::Relaxed)
            || (self.context.options.gives_up && self.entries.iter().any(|entry| entry.rung != Rung::Full))
    }

    fn discover_entries(&mut self) {
        for (id, object) in (0..).zip(&self.shared.objects).skip(self.next_unseen) {
            if object.kind == sinkline_domain::ObjectKind::Task
                && Task::role(object) != TaskRole::Handout
                && Task::is_live(object)
            {
                self.entries.push(EntryPoint::new(ObjId(id)));
            }
        }
        self.next_unseen = self.shared.objects.len();
    }

    /// Runs every entry point that is due. Tells whether there was any.
    ///
    /// They go in batches, so that later ones gain from what earlier ones wrote.
    /// The batches do not depend on the number of threads.
    fn run_round(&mut self, is_last: bool) -> bool {
        let is_due = |&index: &usize| self.entries[index].is_due(self.context, is_last);
        let mut due: Vec<_> = (0..self.entries.len()).filter(is_due).collect();

        // The new ones go first, so that a rerun sees what all of them have written.
        if due.last().is_some_and(|&last| self.entries[last].runs == 0) {
            due.retain(|&index| self.entries[index].runs == 0);
        }
        self.context.progress.planned(due.len());
        let mut left = &due[..];
        while !left.is_empty() && !self.context.is_called_off.load(Ordering::Relaxed) {
            let size = (self.statistics.runs as usize / 4).clamp(MIN_BATCH, MAX_BATCH);
            let (batch, rest) = left.split_at(size.min(left.len()));
            self.run_batch(batch);
            left = rest;
        }
        self.mark_stale();
        !due.is_empty()
    }

    /// `batch` holds indices of entry points, in ascending order.
    fn run_batch(&mut self, batch: &[usize]) {
        self.begin_stage();
        let (context, shared, changes, keeper) = (self.context, &self.shared, &self.changes, self.keeper.as_ref());
        let candidates = self.entries.iter_mut().enumerate().skip(batch[0]).take(batch[batch.len() - 1] + 1 - batch[0]);
        let mut entries: Vec<_> =
            candidates.filter(|(index, _)| batch.binary_search(index).is_ok()).map(|(_, entry)| entry).collect();
        // Taking a run from the journal costs less than handing it to another thread.
        let mut fresh: Vec<_> = entries.iter_mut().map(|entry| &mut **entry).collect();
        fresh.retain_mut(|entry| !entry.begin(context, changes, keeper));
        fresh.par_iter_mut().with_max_len(1).for_each(|entry| entry.run(context, shared, keeper));
        let fresh = fresh.len();
        self.recalled += (entries.len() - fresh) as u64;
        self.statistics.runs += entries.len() as u64;

        entries.retain(|entry| entry.latest.is_some());
        let runs = || entries.iter().flat_map(|entry| &entry.latest);
        for run in runs() {
            self.statistics.steps += run.meter.steps;
            self.statistics += run.parcel.statistics;
            self.reached.extend(&run.reached);
            self.calls.extend(run.handovers.iter().filter_map(|&(caller, callee)| Some((caller?, callee))));
        }
        self.shared.tuning.shortcuts &= !self.statistics.shortcuts.have_failed();
        let blurred = parcel::receive(&mut self.shared, &mut self.changes, runs().map(|run| &run.parcel));
        for (entry, is_blurred) in entries.into_iter().zip(blurred) {
            entry.rung = entry.rung.max(if is_blurred { Rung::Summarised } else { Rung::Full });
        }
        batch.iter().for_each(|&index| self.readers.add(index, self.entries[index].dependencies()));
    }

    fn begin_stage(&mut self) {
        self.keeper.iter_mut().for_each(|keeper| keeper.begin_stage(&self.shared, &self.changes));
    }

    fn mark_stale(&mut self) {
        let (Changes { all, threats, .. }, count) = (&mut self.changes, self.entries.len());
        let affected = self.readers.affected_by(all, count).into_iter().zip(self.readers.affected_by(threats, count));
        let (all, is_dense) = (&self.changes.all, self.context.options.is_dense);
        for (entry, (has_news, has_threat)) in self.entries.iter_mut().zip(affected) {
            entry.is_stale = entry.is_stale
                || (is_dense && all.has_any_since(entry.ran_at))
                || (has_news && all.affects_any(entry.dependencies(), entry.ran_at));
            entry.is_threatened = entry.is_threatened || (has_threat && entry.has_new_input(&self.changes));
        }
    }
}
