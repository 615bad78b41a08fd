//! Runs the entry points of each unit in parallel, in rounds, until the shared heap settles.

mod api;
mod entry;
mod parcel;
mod shared;
mod startup;
mod unreached;

use std::panic::{AssertUnwindSafe, catch_unwind};

use rayon::prelude::*;
use rustc_hash::FxHashSet;
pub(crate) use shared::{Dependency, Shared};
use sinkline_domain::{FileId, FunctionRef, Loc, ObjId, PortableTrace};

use self::entry::EntryPoint;
use self::shared::Changes;
use crate::observations::Notes;
use crate::solver::{Task, TaskRole};
use crate::{Analysis, Budget, Imprecision, Loss, Program, Realm, Rung, Statistics};

#[derive(Clone, Copy, Default)]
pub struct Options {
    pub budget: Budget,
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
}

/// Files that imports connect, and the state of their analysis.
struct Unit<'a> {
    context: Context<'a>,
    files: &'a [FileId],
    shared: Shared,
    entries: Vec<EntryPoint>,
    /// The objects before this one have been searched for tasks.
    next_unseen: usize,
    startup: Notes<PortableTrace>,
    reached: FxHashSet<FunctionRef>,
    imprecisions: Vec<Imprecision>,
    statistics: Statistics,
}

/// Analyses each of `units`, which come from [`Program::units`].
pub fn analyse(
    program: &Program,
    units: &[Vec<FileId>],
    realm: &Realm,
    options: Options,
    progress: &dyn Progress,
) -> Vec<Analysis> {
    let context = Context { program, realm, options, progress };
    let analyse_unit = |files: &Vec<FileId>| {
        guarded(|| Unit::start(context, files).finish()).unwrap_or_else(|message| {
            let lost = files.iter().map(|&file| Imprecision {
                loc: Loc { file, start: 0, end: 0 },
                loss: Loss::Panicked(message.clone()),
            });
            Analysis { imprecisions: lost.collect(), ..Analysis::default() }
        })
    };
    units.par_iter().with_max_len(1).map(analyse_unit).collect()
}

/// Turns a panic into its message.
fn guarded<T>(work: impl FnOnce() -> T) -> Result<T, String> {
    catch_unwind(AssertUnwindSafe(work)).map_err(|panic| sinkline_ir::panic_message(&*panic))
}

impl Unit<'_> {
    fn finish(mut self) -> Analysis {
        self.settle();
        let mut tried = FxHashSet::default();
        for wave in 0.. {
            if !self.add_unreached(wave, &mut tried) {
                break;
            }
            self.settle();
        }
        let Self { context, shared, entries, startup, mut imprecisions, mut statistics, .. } = self;
        for entry in &entries {
            let loc = shared.objects[entry.task.0 as usize].origin.site;
            let stepped_down = (entry.rung != Rung::Full).then_some(Loss::SteppedDown(entry.rung));
            let loss =
                entry.panic.clone().map(Loss::Panicked).or(stepped_down).or(entry.is_stale.then_some(Loss::Unsettled));
            imprecisions.extend(
                loss.filter(|_| context.program.modules.len() > loc.file.0 as usize)
                    .map(|loss| Imprecision { loc, loss }),
            );
        }
        statistics.entry_points = entries.len() as u64;
        let notes = std::iter::once(startup).chain(entries.into_iter().map(|entry| entry.notes));
        Analysis { imprecisions, statistics, ..Analysis::collect(notes, &shared.tables) }
    }

    fn settle(&mut self) {
        loop {
            let changes = self.expose_api();
            self.mark_stale(&changes);
            self.discover_entries();
            if !self.run_round() {
                return;
            }
        }
    }

    fn discover_entries(&mut self) {
        for (id, object) in (0..).zip(&self.shared.objects).skip(self.next_unseen) {
            if object.kind == sinkline_domain::ObjectKind::Task && Task::role(object) != TaskRole::Handout {
                self.entries.push(EntryPoint::new(ObjId(id)));
            }
        }
        self.next_unseen = self.shared.objects.len();
    }

    /// Runs every entry point that is due, all on the same heap. Tells whether there was any.
    fn run_round(&mut self) -> bool {
        let (context, shared) = (self.context, &self.shared);
        let mut due: Vec<_> = self
            .entries
            .iter_mut()
            .filter(|entry| entry.is_stale && entry.runs <= context.options.budget.reruns)
            .collect();
        context.progress.planned(due.len());
        let results: Vec<_> = due.par_iter_mut().with_max_len(4).map(|entry| entry.run(context, shared)).collect();
        for entry in &mut due {
            self.reached.extend(entry.notes.reached.drain());
        }
        self.statistics.runs += results.len() as u64;
        self.statistics.steps += results.iter().map(|result| result.steps).sum::<u64>();
        let changes = self.shared.receive(results.iter().map(|result| &result.parcel));
        self.mark_stale(&changes);
        !results.is_empty()
    }

    fn mark_stale(&mut self, changes: &Changes) {
        if !changes.is_empty() {
            let fresh = self.entries.par_iter_mut().with_min_len(256).filter(|entry| !entry.is_stale);
            fresh.for_each(|entry| {
                entry.is_stale = entry.dependencies.iter().any(|&dependency| changes.affect(dependency))
            });
        }
    }
}
