//! Replays the entry points behind each alarm, to find one path on which every step is certain.
//!
//! A run that kept full precision is such a path already. The others are run again, with their steps spent on the
//! functions that lead to the alarm.

mod handlers;

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::Arc;

use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};
use sinkline_domain::{Doubt, FunctionRef, Hazard, Loc, PortableTrace, Step, StepKind};
use sinkline_interp::{Alarm, MAX_WAYS, Machine, Program, Quest, Replay, Rung, Task, TaskRole};
use sinkline_ir::FunctionId;

use crate::entry::{EntryPoint, run_entry};
use crate::journal::Keeper;
use crate::parcel;
use crate::run::{Run, Yield};
use crate::{Unit, guarded};

/// How many entry points are tried for an alarm before it is left as possible.
const MAX_ATTEMPTS: usize = 3;

/// The callers that have handed input to each function.
#[derive(Default)]
pub(crate) struct CallGraph(FxHashMap<FunctionRef, FxHashSet<FunctionRef>>);

/// What a replay has yielded, if it was made, and its witnesses.
type Replayed = (Option<Arc<Yield>>, Vec<Alarm<PortableTrace>>);
type Distances = FxHashMap<FunctionRef, u32>;
type Way = FxHashSet<FunctionRef>;

impl CallGraph {
    pub fn extend(&mut self, calls: impl Iterator<Item = (FunctionRef, FunctionRef)>) {
        calls.for_each(|(caller, callee)| _ = self.0.entry(callee).or_default().insert(caller));
    }

    /// How many calls lie between each function and the nearest of `goals`.
    fn distances_to(&self, goals: impl Iterator<Item = FunctionRef>) -> Distances {
        let mut distances: Distances = goals.map(|goal| (goal, 0)).collect();
        let mut waiting: VecDeque<_> = distances.keys().copied().collect();
        while let Some(callee) = waiting.pop_front() {
            let distance = distances[&callee] + 1;
            for &caller in self.0.get(&callee).into_iter().flatten() {
                distances.entry(caller).or_insert_with(|| {
                    waiting.push_back(caller);
                    distance
                });
            }
        }
        distances
    }
}

/// The alarms of one finding that has ways in doubt.
struct Case {
    subject: (Loc, Hazard),
    distances: Distances,
    /// The functions that their traces pass through, each with the place of its source.
    passed: Vec<(Loc, FunctionRef)>,
    /// The entry points that are yet to be tried, the likeliest last, each with its distance.
    suspects: Vec<(usize, u32)>,
    failures: usize,
}

impl Case {
    fn passed_from<'c>(&'c self, entry: &'c EntryPoint) -> impl Iterator<Item = &'c FunctionRef> {
        self.passed.iter().filter(|(source, _)| entry.sources.contains(source)).map(|(_, function)| function)
    }
}

fn function_around(program: &Program, loc: Loc) -> Option<FunctionRef> {
    let functions = (0..).zip(&program.modules.get(loc.file.0 as usize)?.code.functions);
    let around = functions.filter(|(_, it)| it.span.start <= loc.start && loc.end <= it.span.end);
    around.min_by_key(|(_, it)| it.span.size()).map(|(id, _)| FunctionRef { file: loc.file, id: FunctionId(id) })
}

/// More steps help only where the doubt comes of saving them.
fn may_be_witnessed(trace: &[Step]) -> bool {
    use Doubt::*;
    let last = trace.iter().rfind(|step| matches!(step.kind, StepKind::Doubt(_)));
    !last.is_some_and(|step| matches!(step.kind, StepKind::Doubt(Part | Selection | Guard | Field | Column | Source)))
}

impl Unit<'_> {
    /// Yields the witnesses that replays have found.
    pub(crate) fn seek_witnesses(&mut self) -> Vec<Alarm<PortableTrace>> {
        let (mut cases, mut witnesses) = (self.open_cases(), Vec::<Alarm<PortableTrace>>::new());
        // The ways that each entry point has been replayed along.
        let mut tried = FxHashMap::<usize, Way>::default();
        while !cases.is_empty() {
            let mut quests = BTreeMap::<usize, Quest>::new();
            let chosen: FxHashSet<_> =
                cases.iter().filter_map(|case| case.suspects.last()).map(|&(entry, _)| entry).collect();
            // An entry point that is replayed for one case is tried for all that suspect it.
            let turns: Vec<Vec<_>> = cases
                .iter_mut()
                .map(|case| case.suspects.extract_if(.., |(entry, _)| chosen.contains(entry)).collect())
                .collect();
            for (case, &(entry, distance)) in
                cases.iter().zip(&turns).flat_map(|(case, turns)| turns.iter().map(move |turn| (case, turn)))
            {
                let near = case.distances.iter().filter(|&(_, &it)| it <= distance).map(|(function, _)| function);
                let quest = quests.entry(entry).or_default();
                quest.subjects.push(case.subject);
                quest.is_from_source |= case.passed_from(&self.entries[entry]).next().is_some();
                quest.way.extend(near.chain(case.passed_from(&self.entries[entry])));
            }
            quests.retain(|entry, Quest { way, .. }| {
                tried.get(entry).is_none_or(|old| !way.is_subset(old))
                    || self.entries[*entry].has_new_input(&self.changes)
            });
            let replays = self.replay_all(&quests);
            let parcels = || replays.iter().flat_map(|(run, _)| run).map(|run| &run.parcel);
            parcel::receive(&mut self.shared, &mut self.changes, parcels());
            for parcel in parcels() {
                self.statistics += parcel.statistics;
                self.served.extend(&parcel.served);
            }
            let known = witnesses.len();
            for ((entry, quest), (_, found)) in quests.into_iter().zip(replays) {
                self.entries[entry].ran_at = self.changes.now() - 1;
                tried.insert(entry, quest.way);
                witnesses.extend(found);
            }
            cases.retain_mut(|case| {
                case.failures += usize::from(witnesses[known..].iter().all(|it| it.subject() != case.subject));
                case.failures < MAX_ATTEMPTS && !case.suspects.is_empty()
            });
        }
        witnesses
    }

    fn open_cases(&self) -> Vec<Case> {
        if self.context.program.is_inspected {
            return Vec::new();
        }
        let mut doubtful = BTreeMap::<_, Vec<_>>::new();
        for (entry, alarm) in
            (0..).zip(&self.entries).flat_map(|(at, it)| it.notes.alarms.iter().map(move |one| (at, one)))
        {
            if !alarm.is_witnessed && may_be_witnessed(&alarm.trace.steps(&self.shared.tables)) {
                doubtful.entry(alarm.subject()).or_default().push((entry, alarm));
            }
        }
        doubtful.into_par_iter().map(|(subject, alarms)| self.case_of(subject, &alarms)).collect()
    }

    /// `alarms` has each with the entry point that raised it.
    fn case_of(&self, subject: (Loc, Hazard), alarms: &[(usize, &Alarm<PortableTrace>)]) -> Case {
        let distances = self.calls.distances_to(alarms.iter().filter_map(|(_, alarm)| alarm.function));
        let mut passed = Vec::new();
        for (_, alarm) in alarms.iter().take(MAX_WAYS) {
            let places = alarm.trace.steps(&self.shared.tables).into_iter().map(|step| step.loc);
            passed.extend(places.filter_map(|loc| Some((alarm.way.0, function_around(self.context.program, loc)?))));
        }
        let rank = |(index, entry): (usize, &EntryPoint)| {
            let distance = entry.roots.iter().filter_map(|root| distances.get(root)).min().copied();
            let is_origin = alarms.iter().any(|(_, alarm)| entry.sources.contains(&alarm.way.0));
            let has_raised = alarms.iter().any(|&(by, _)| by == index);
            let can_replay = Task::role(self.shared.object(entry.task)) != TaskRole::Delegated && entry.panic.is_none();
            // One that kept full precision would only do the same again, unless an origin has news for it.
            let is_coarse = entry.rung > Rung::Full;
            let order = match (is_origin, distance) {
                (true, Some(_)) if is_coarse => 0,
                (true, None) if is_coarse => 1,
                _ if has_raised => 2,
                (false, Some(_)) if is_coarse && !entry.sources.is_empty() => 3,
                _ => return None,
            };
            can_replay.then_some((order, distance.unwrap_or(0), index))
        };
        let mut ranked: Vec<_> =
            self.entries.iter().enumerate().filter(|(_, it)| it.has_met_input).filter_map(rank).collect();
        ranked.sort_unstable();
        // Neither kind may use up all the attempts: a way across shared state needs a writer and then a reader.
        let mut counts = [0; 4];
        ranked.sort_by_cached_key(|&(order, ..)| {
            counts[order] += 1;
            order <= 1 && counts[order] > 2 - order
        });
        let suspects = ranked.into_iter().take(MAX_WAYS).rev().map(|(_, distance, index)| (index, distance)).collect();
        Case { subject, distances, passed, suspects, failures: 0 }
    }

    /// A user may call an API before anything else, and what other calls have left behind only blurs that.
    fn replay_all(&mut self, quests: &BTreeMap<usize, Quest>) -> Vec<Replayed> {
        let is_first_call = |(&entry, quest): (&usize, &Quest)| {
            quest.is_from_source
                && matches!(
                    Task::role(self.shared.object(self.entries[entry].task)),
                    TaskRole::ApiCall | TaskRole::ApiConstruction
                )
        };
        let (first, later): (Vec<_>, Vec<_>) = quests.iter().partition(|&it| is_first_call(it));
        self.begin_stage();
        let run = |unit: &Self, quests: Vec<(&usize, &Quest)>| -> Vec<_> {
            quests.into_par_iter().map(|(&entry, quest)| (entry, unit.replay(entry, quest))).collect()
        };
        let mut replays = run(self, later);
        self.changes.swap_originals(&mut self.shared.objects);
        replays.extend(run(self, first));
        self.changes.swap_originals(&mut self.shared.objects);
        replays.sort_by_key(|&(entry, _)| entry);
        replays.into_iter().map(|(_, replay)| replay).collect()
    }

    fn replay(&self, entry: usize, quest: &Quest) -> Replayed {
        let (context, task) = (self.context, self.entries[entry].task);
        if self.entries[entry].rung == Rung::Full && !self.entries[entry].has_new_input(&self.changes) {
            return Default::default();
        }
        let run = || {
            let mut machine = Machine::new(
                context.program,
                context.realm,
                &self.shared,
                context.options.budget.for_replay(quest.way.len(), context.is_whole),
            );
            machine.replay = Some(Replay::of(quest));
            let function = machine.function_of(self.shared.object(task).slot(Task::CALLEE));
            run_entry(&mut machine, task, function);
            machine.observed.statistics.add_replay(machine.meter.steps);
            Run::of(machine, task, false)
        };
        let (Quest { subjects, way, is_from_source }, keeper) = (quest, self.keeper.as_ref());
        // An edit elsewhere in a file moves its alarms, which is nothing to a replay that never gets there.
        let within_function = |&(loc, hazard): &(Loc, Hazard)| {
            let function = function_around(context.program, loc);
            let start = function.map_or(0, |function| context.program.function(function).span.start);
            (loc.file, function, loc.start - start, loc.end - start, hazard)
        };
        let order =
            (task, Vec::from_iter(subjects.iter().map(within_function)), BTreeSet::from_iter(way), is_from_source);
        let recalled = keeper.and_then(|keeper| keeper.recall(context.program, &order));
        let run = recalled.map_or_else(|| guarded(|| Keeper::record(keeper, context.program, &order, run)), Ok);
        // A fault leaves the alarm as possible.
        let Ok(Run { yielded, mut notes, .. }) = run else { return Default::default() };
        notes.alarms.retain(|alarm| alarm.is_witnessed);
        (Some(yielded), notes.alarms)
    }
}
