//! What all the runs of a unit saw, for the rules to judge.

use rustc_hash::{FxHashMap, FxHashSet};
use sinkline_domain::{Loc, PortableTrace, Tables};
use sinkline_interp::{Alarm, CallOutcomes, Imprecision, Notes, Record, Statistics};

#[derive(Default)]
pub struct Analysis {
    pub alarms: Vec<Alarm>,
    /// In the user's files, in source order.
    pub calls: Vec<CallSite>,
    pub imprecisions: Vec<Imprecision>,
    pub statistics: Statistics,
    /// Empty unless the program is inspected.
    pub record: Record,
    pub journal: Option<crate::Journal>,
    /// How many runs of entry points were taken from the journal before.
    pub recalled: u64,
    /// Whether the entry points ran beside the modules, and not after them.
    pub had_head_start: bool,
}

#[derive(Clone, Copy)]
pub struct CallSite {
    pub loc: Loc,
    pub outcomes: CallOutcomes,
}

impl Analysis {
    pub(crate) fn collect(
        runs: impl Iterator<Item = Notes<PortableTrace>>,
        tables: &Tables,
        statistics: Statistics,
    ) -> Self {
        let mut analysis = Self { statistics, ..Self::default() };
        let (mut asked, mut sampled) = (FxHashSet::default(), FxHashSet::default());
        let mut calls = FxHashMap::<Loc, CallOutcomes>::default();
        for notes in runs {
            let notes = notes.map_traces(|trace| trace.steps(tables));
            analysis.record.absorb(notes.record);
            asked.extend(notes.asked);
            sampled.extend(notes.sampled);
            analysis.imprecisions.extend(notes.losses);
            analysis.alarms.extend(notes.alarms);
            notes.calls.into_iter().for_each(|(loc, outcomes)| *calls.entry(loc).or_default() |= outcomes);
        }
        analysis.calls = calls.into_iter().map(|(loc, outcomes)| CallSite { loc, outcomes }).collect();
        analysis.calls.sort_unstable_by_key(|call| call.loc);
        analysis.statistics.refinement.locations = asked.len() as u64;
        analysis.statistics.sampling.runs = sampled.len() as u64;
        analysis
    }
}
