//! What a run saw, for the rules to judge.

use rustc_hash::{FxHashMap, FxHashSet};
use sinkline_domain::{FunctionRef, Hazard, Kinds, Loc, PortableTrace, Step, StepKind, Taint, TraceId, Value, Values};
use sinkline_ir::Atom;

use crate::assumptions::{Assumption, assume};
use crate::dependency::Dependency;
use crate::machine::Machine;
use crate::stack::Within;
use crate::transfer::Key;
use crate::{Record, Rung, Statistics};

/// Untrusted input at a sink. A sink has one of these for each different taint that reached it.
#[derive(Clone)]
pub struct SinkHit<T = Vec<Step>> {
    /// The sink, or the user's last step before a sink inside a dependency.
    pub site: Loc,
    pub sink: Loc,
    pub hazard: Hazard,
    /// The function that is the sink, such as `child_process.exec`.
    pub name: Atom,
    pub taint: Taint,
    pub trace: T,
}

/// A write to an object that untrusted keys can have made a shared prototype.
#[derive(Clone)]
pub struct PrototypeWrite<T = Vec<Step>> {
    pub site: Loc,
    pub sink: Loc,
    pub through_proto: bool,
    pub through_constructor: bool,
    /// The [`sinkline_domain::SourceClass::bit`]s of the keys.
    pub classes: u8,
    pub trace: T,
}

bitflags::bitflags! {
    /// Everything that happened at a call, over all the contexts that reached it.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub struct CallOutcomes: u8 {
        const KNOWN_FUNCTION = 1;
        const UNKNOWN_FUNCTION = 1 << 1;
        const UNDEFINED = 1 << 2;
        const OTHER_VALUE = 1 << 3;
        /// A method of a known object was picked by a key that is no known name, number or symbol.
        const UNKNOWN_KEY = 1 << 4;
    }
}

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
    /// Shared state was still changing when the entry point had used up its reruns.
    Unsettled,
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
pub struct Notes<T> {
    pub sinks: Vec<SinkHit<T>>,
    pub prototype_writes: Vec<PrototypeWrite<T>>,
    pub calls: FxHashMap<Loc, CallOutcomes>,
    pub reached: FxHashSet<FunctionRef>,
    /// The places that asked for refinement.
    pub asked: FxHashSet<Loc>,
    /// Digests of the calls that were sampled.
    pub sampled: FxHashSet<u64>,
    pub losses: Vec<Imprecision>,
    pub record: Record,
}

impl<T> Default for Notes<T> {
    fn default() -> Self {
        Self {
            sinks: Vec::new(),
            prototype_writes: Vec::new(),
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
        self.sinks.retain(|hit| !sites.contains(&hit.site));
        self.prototype_writes.retain(|write| !sites.contains(&write.site));
    }

    /// A run with less precision may not get as far as an earlier one did.
    pub fn keep_findings_of(&mut self, mut earlier: Self) {
        earlier.sinks.retain(|old| self.sinks.iter().all(|new| new.site != old.site));
        earlier.prototype_writes.retain(|old| self.prototype_writes.iter().all(|new| new.site != old.site));
        self.record.absorb(earlier.record);
        self.sinks.extend(earlier.sinks);
        self.prototype_writes.extend(earlier.prototype_writes);
    }

    pub fn map_traces<U>(self, convert: impl Fn(T) -> U) -> Notes<U> {
        let sinks = self.sinks.into_iter().map(|SinkHit { site, sink, hazard, name, taint, trace }| SinkHit {
            site,
            sink,
            hazard,
            name,
            taint,
            trace: convert(trace),
        });
        let writes = self.prototype_writes.into_iter().map(|write| {
            let PrototypeWrite { site, sink, through_proto, through_constructor, classes, trace } = write;
            PrototypeWrite { site, sink, through_proto, through_constructor, classes, trace: convert(trace) }
        });
        Notes {
            sinks: sinks.collect(),
            prototype_writes: writes.collect(),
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

    pub fn observe_sink(&mut self, hazard: Hazard, name: Atom, text: Value) {
        if self.stack.within.contains(Within::CROWD) && assume(Assumption::CrowdsHoldNoSinks) {
            return;
        }
        // The untrusted part cannot have a character that the whole lacks.
        let chars = self.values.parts(text).has_string().then(|| self.values.string(text).chars());
        let taint = self.values.taint(text).map(|flow| chars.map_or(flow, |chars| flow.made_of(chars)));
        if taint.classes(|flow| flow.threatens(hazard)) == 0 {
            return;
        }
        let Some(site) = self.blame(text.trace) else { return };
        self.note_alarm(hazard, taint.classes(|flow| flow.threatens(hazard)));
        let hit = SinkHit { site, sink: self.visible_place(site), hazard, name, taint, trace: text.trace };
        match self
            .observed
            .notes
            .sinks
            .iter_mut()
            .find(|seen| (seen.site, seen.hazard, seen.taint) == (site, hazard, taint))
        {
            Some(seen) if self.values.shorter(seen.trace, hit.trace) != seen.trace => *seen = hit,
            Some(_) => {}
            None => self.observed.notes.sinks.push(hit),
        }
    }

    /// Notes a write to `target` if that can be a shared prototype.
    pub(crate) fn observe_write(&mut self, target: Value, key: &Key) {
        if target.key_trace == TraceId::NONE || self.is_far_from_its_lookup(target, key) {
            return;
        }
        let kinds = self.confirmed_prototypes(target);
        if kinds.is_empty() {
            return;
        }
        let Some(site) = self.blame(target.key_trace) else { return };
        self.note_alarm(Hazard::Pollution, self.values.parts(target).steered_by);
        let write = PrototypeWrite {
            site,
            sink: self.visible_place(site),
            through_proto: kinds.contains(Kinds::PROTO),
            through_constructor: kinds.contains(Kinds::CONSTRUCTOR_PROTOTYPE),
            classes: self.values.parts(target).steered_by,
            trace: target.key_trace,
        };
        let essence = |write: &PrototypeWrite<TraceId>| (write.site, write.classes, write.through_proto);
        match self.observed.notes.prototype_writes.iter_mut().find(|seen| essence(seen) == essence(&write)) {
            Some(seen) if self.values.shorter(seen.trace, write.trace) != seen.trace => *seen = write,
            Some(_) => {}
            None => self.observed.notes.prototype_writes.push(write),
        }
    }

    /// The places of the findings whose input came through one of [`Self::guesses`].
    pub fn guessed_sites(&self) -> Vec<Loc> {
        let sinks = self.observed.notes.sinks.iter().map(|hit| (hit.site, hit.trace));
        let found = sinks.chain(self.observed.notes.prototype_writes.iter().map(|write| (write.site, write.trace)));
        let is_guess = |step: Step| step.kind == StepKind::Through && self.guesses.contains(&step.loc);
        found.filter(|&(_, trace)| self.values.steps_back(trace).any(is_guess)).map(|(site, _)| site).collect()
    }

    /// Evaluated code is in no file, so `fallback` stands in for it.
    fn visible_place(&self, fallback: Loc) -> Loc {
        if self.context.program.has_file(self.loc.file) { self.loc } else { fallback }
    }

    /// The place in the user's files that answers for what is happening now.
    fn blame(&mut self, trace: TraceId) -> Option<Loc> {
        if self.context.program.is_users(self.loc) {
            return Some(self.loc);
        }
        // Each of the user's calls into the dependency needs a finding of its own.
        self.forbid_memoisation();
        let callers = self.stack.activations.iter().rev().map(|activation| activation.call_site);
        callers
            .chain(self.values.steps_back(trace).map(|step| step.loc))
            .find(|&loc| self.context.program.is_users(loc))
    }
}
