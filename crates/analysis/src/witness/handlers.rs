//! Replays a request handler by itself, where the way to it from its registration is what keeps an alarm in doubt.
//!
//! Hundreds of routes that one helper registers share an entry point, and no path through that is certain. A handler
//! that a replay did get to has been judged behind its middleware, and is left alone.

use std::collections::BTreeMap;

use rayon::prelude::*;
use rustc_hash::FxHashSet;
use sinkline_domain::{FunctionRef, PortableTrace};
use sinkline_interp::{Alarm, Quest, Rung};

use super::{MAX_ATTEMPTS, function_around, may_be_witnessed};
use crate::Unit;
use crate::entry::EntryPoint;

impl Unit<'_> {
    /// Yields the witnesses beyond those that are `known`.
    pub(crate) fn replay_handlers(&mut self, known: &[Alarm<PortableTrace>]) -> Vec<Alarm<PortableTrace>> {
        let quests = self.handler_quests(known);
        if quests.is_empty() {
            return Vec::new();
        }
        let (tasks, first) = (self.add_tasks(quests.keys().copied()), self.entries.len());
        self.entries.extend(tasks.into_iter().map(EntryPoint::new));
        self.entries[first..].iter_mut().for_each(|entry| entry.rung = Rung::Summarised);
        self.begin_stage();
        let quests: Vec<_> = (first..).zip(quests.values()).collect();
        let replays: Vec<_> = quests.into_par_iter().map(|(entry, quest)| self.replay(entry, quest)).collect();
        self.entries.truncate(first);
        replays.iter().flat_map(|(run, _)| run).for_each(|run| self.statistics += run.parcel.statistics);
        replays.into_iter().flat_map(|(_, witnesses)| witnesses).collect()
    }

    fn handler_quests(&self, known: &[Alarm<PortableTrace>]) -> BTreeMap<FunctionRef, Quest> {
        let (program, mut quests) = (self.context.program, BTreeMap::<_, Quest>::new());
        let alarms = || self.entries.iter().flat_map(|entry| &entry.notes.alarms);
        let witnessed: FxHashSet<_> = alarms().chain(known).filter(|it| it.is_witnessed).map(Alarm::subject).collect();
        let mut tried = BTreeMap::<_, Vec<_>>::new();
        for alarm in alarms().filter(|alarm| !program.is_inspected && !witnessed.contains(&alarm.subject())) {
            let (trace, sources) = (alarm.trace.steps(&self.shared.tables), tried.entry(alarm.subject()).or_default());
            let Some(source) = function_around(program, alarm.way.0) else { continue };
            if sources.len() == MAX_ATTEMPTS || sources.contains(&source) || !may_be_witnessed(&trace) {
                continue;
            }
            sources.push(source);
            let Some((handler, way)) = self.handler_behind(source) else { continue };
            let quest = quests.entry(handler).or_default();
            quest.subjects.push(alarm.subject());
            quest.way.extend(
                trace.iter().filter_map(|step| function_around(program, step.loc)).chain(way).chain(alarm.function),
            );
        }
        quests
    }

    /// The nearest handler that leads to the function, with the functions in between.
    fn handler_behind(&self, function: FunctionRef) -> Option<(FunctionRef, Vec<FunctionRef>)> {
        let program = self.context.program;
        let outer = |it: &FunctionRef| program.function(*it).parent.map(|id| FunctionRef { id, ..*it });
        let around: Vec<_> = std::iter::successors(Some(function), outer).collect();
        let distances = self.calls.distances_to(around.iter().copied());
        let handlers = distances.iter().filter(|(it, _)| self.shared.handlers.has(**it));
        let (distance, handler) = handlers.map(|(&handler, &distance)| (distance, handler)).min()?;
        let way = distances.iter().filter(|&(_, &it)| it <= distance).map(|(&function, _)| function);
        (!self.served.contains(&handler)).then(|| (handler, way.collect()))
    }
}
