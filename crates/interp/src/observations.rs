//! What a run saw, for the rules to judge.

use rustc_hash::{FxHashMap, FxHashSet};
use serde::{Deserialize, Serialize};
use sinkline_domain::{FunctionRef, Loc, PortableTrace, TraceId, Values};

use crate::dependency::Dependency;
use crate::machine::Machine;
use crate::{Alarm, Record, Rung, Statistics};

bitflags::bitflags! {
    /// Everything that happened at a call, over all the contexts that reached it.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
    pub struct CallOutcomes: u8 {
        const KNOWN_FUNCTION = 1;
        const UNKNOWN_FUNCTION = 1 << 1;
        const UNDEFINED = 1 << 2;
        const OTHER_VALUE = 1 << 3;
        /// A method of a known object was picked by a key that is no known name, number or symbol.
        const UNKNOWN_KEY = 1 << 4;
    }
}

#[derive(Clone)]
pub struct Imprecision {
    /// The entry point.
    pub loc: Loc,
    pub loss: Loss,
}

#[derive(Clone)]
pub enum Loss {
    SteppedDown(Rung),
    /// A contour that is not sound ruled something out, whether or not it stepped down too.
    Confined(Rung),
    /// Shared state was still changing when the entry point had used up its reruns. So it was for this many others.
    Unsettled(usize),
    Panicked(String),
    /// Node could not run something, for this reason.
    HostFailed(String),
}

/// What a run has to tell once it ends.
pub struct Observations {
    pub notes: Notes<TraceId>,
    /// What it read of the shared heap.
    pub dependencies: FxHashSet<Dependency>,
    pub statistics: Statistics,
}

/// What one run of an entry point saw of the program, with traces of type `T`.
#[derive(Clone, Serialize, Deserialize)]
pub struct Notes<T> {
    pub alarms: Vec<Alarm<T>>,
    pub calls: FxHashMap<Loc, CallOutcomes>,
    pub reached: FxHashSet<FunctionRef>,
    /// The calls that were given something that a candidate is about. The entry point's own have no caller.
    pub handovers: FxHashSet<(Option<FunctionRef>, FunctionRef)>,
    /// The places that asked for refinement.
    pub asked: FxHashSet<Loc>,
    /// Digests of the calls that were sampled.
    pub sampled: FxHashSet<u64>,
    /// A run that has any of these two is not stored.
    #[serde(skip)]
    pub losses: Vec<Imprecision>,
    #[serde(skip)]
    pub record: Record,
}

impl<T> Default for Notes<T> {
    fn default() -> Self {
        Self {
            alarms: Vec::new(),
            handovers: FxHashSet::default(),
            calls: FxHashMap::default(),
            reached: FxHashSet::default(),
            asked: FxHashSet::default(),
            sampled: FxHashSet::default(),
            losses: Vec::new(),
            record: Record::default(),
        }
    }
}

impl<T> Notes<T> {
    pub fn withdraw(&mut self, sites: &[Loc]) {
        self.alarms.retain(|alarm| alarm.is_witnessed || !sites.contains(&alarm.site));
    }

    /// A run with less precision may not get as far as an earlier one did.
    pub fn keep_findings_of(&mut self, mut earlier: Self) {
        earlier.alarms.retain(|old| !self.alarms.iter().any(|new| new.covers(old)));
        self.record.absorb(earlier.record);
        self.alarms.extend(earlier.alarms);
    }

    pub fn map_traces<U>(self, convert: impl Fn(T) -> U) -> Notes<U> {
        Notes {
            alarms: self.alarms.into_iter().map(|alarm| alarm.map_trace(&convert)).collect(),
            handovers: self.handovers,
            calls: self.calls,
            reached: self.reached,
            asked: self.asked,
            sampled: self.sampled,
            losses: self.losses,
            record: self.record,
        }
    }
}

impl Notes<TraceId> {
    pub fn export(self, values: &Values<'_>) -> Notes<PortableTrace> {
        self.map_traces(|trace| values.export_trace(trace))
    }
}

impl Machine<'_> {
    pub(crate) fn observe_call(&mut self, outcomes: CallOutcomes) {
        if self.is_doubted() && self.context.program.is_users(self.loc) {
            *self.observed.notes.calls.entry(self.loc).or_default() |= outcomes;
        }
    }
}
