//! Untrusted input that gets to where it can do harm.

use serde::{Deserialize, Serialize};
use sinkline_domain::{Doubt, Flow, FunctionRef, Hazard, Kinds, Loc, SourceClass, Step, StepKind, TraceId, Value};
use sinkline_ir::Atom;

use crate::assumptions::{Assumption, assume};
use crate::machine::Machine;
use crate::stack::Within;
use crate::transfer::Key;

/// The most ways to one sink that are kept.
pub const MAX_WAYS: usize = 21;
const CALLS_OF_A_WAY: usize = 3;

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Harm {
    /// `name` is that of the function that is the sink, such as `child_process.exec`.
    Sink { hazard: Hazard, name: Atom },
    /// A write to an object that untrusted keys can have made a shared prototype.
    PrototypeWrite { through_proto: bool },
}

impl Harm {
    pub fn hazard(self) -> Hazard {
        match self {
            Self::Sink { hazard, .. } => hazard,
            Self::PrototypeWrite { .. } => Hazard::Pollution,
        }
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Alarm<T = Vec<Step>> {
    /// The sink, or the user's last step before a sink inside a dependency.
    pub site: Loc,
    pub sink: Loc,
    pub harm: Harm,
    /// The function that was running.
    pub function: Option<FunctionRef>,
    /// Tells the ways to one sink apart: where the input was taken, and a digest of the calls that handed it over.
    pub way: (Loc, u32),
    pub is_witnessed: bool,
    pub trace: T,
}

impl<T> Alarm<T> {
    /// The same for all the alarms that make one finding.
    pub fn subject(&self) -> (Loc, Hazard) {
        (self.site, self.harm.hazard())
    }

    /// Whether `other` tells nothing more.
    pub(crate) fn covers(&self, other: &Self) -> bool {
        self.subject() == other.subject() && (!other.is_witnessed || (self.is_witnessed && self.way == other.way))
    }

    pub(crate) fn map_trace<U>(self, convert: impl Fn(T) -> U) -> Alarm<U> {
        let Self { site, sink, harm, function, way, is_witnessed, trace } = self;
        Alarm { site, sink, harm, function, way, is_witnessed, trace: convert(trace) }
    }
}

impl Machine<'_> {
    pub fn observe_sink(&mut self, hazard: Hazard, name: Atom, text: Value) {
        if !self.values.is_tainted(text)
            || self.stack.within.contains(Within::CROWD) && assume(Assumption::CrowdsHoldNoSinks)
        {
            return;
        }
        let (possible, certain) = self.harm_in(text, hazard);
        if possible && !(certain && self.is_refuted(text, hazard)) {
            self.raise(Harm::Sink { hazard, name }, text.trace, certain);
        }
    }

    /// Whether `text` may hold input that does harm at this kind of sink, and whether it does by a certain way.
    pub(crate) fn harm_in(&self, text: Value, hazard: Hazard) -> (bool, bool) {
        // The untrusted part cannot have a character that the whole lacks.
        let chars = self.values.parts(text).has_string().then(|| self.values.string(text).chars());
        let harms = |flow: Flow| chars.map_or(flow, |chars| flow.made_of(chars)).harms(hazard);
        let (taint, distrusted) = (self.values.taint(text), self.context.shared.tuning.distrusted[hazard as usize]);
        (taint.classes(harms) & distrusted != 0, taint.certain_classes(harms) & distrusted != 0)
    }

    /// Notes a write to `target` if that can be a shared prototype.
    pub(crate) fn observe_write(&mut self, target: Value, key: &Key) {
        if target.key_trace == TraceId::NONE {
            return;
        }
        let (parts, distrusted) =
            (self.values.parts(target), self.context.shared.tuning.distrusted[Hazard::Pollution as usize]);
        let kinds =
            if parts.possible_keys() & distrusted == 0 { Kinds::empty() } else { self.confirmed_prototypes(target) };
        if !kinds.is_empty() {
            let harm = Harm::PrototypeWrite { through_proto: kinds.contains(Kinds::PROTO) };
            // An API that keeps a caller's name and later sets a fixed field under it is keeping its own records.
            let is_record = key.is_finite()
                && self.values.steps_back(target.key_trace).any(|step| {
                    matches!(step.kind, StepKind::Stored | StepKind::Returned) || step.loc.file != self.loc.file
                });
            let chosen = if is_record { distrusted & !SourceClass::Api.bit() } else { distrusted };
            let target = if parts.certain_keys() & chosen == 0 { self.doubted(target, Doubt::Field) } else { target };
            self.raise(harm, target.key_trace, parts.certain_keys() & chosen != 0);
        }
    }

    fn raise(&mut self, harm: Harm, mut trace: TraceId, is_certain: bool) {
        let Some(site) = self.blame(trace) else { return };
        let doubt = self.doubt_of_run().filter(|_| is_certain);
        if let Some(step) = doubt {
            trace = self.values.extend_trace(trace, step);
        }
        let is_placed = |step: &Step| step.loc != Loc::BUILT_IN;
        let source = self.values.steps_back(trace).filter(is_placed).last().map_or(site, |step| step.loc);
        let top = self.stack.activations.last();
        let sites =
            self.stack.activations.iter().rev().map(|it| it.call_site).filter(|&it| self.context.program.is_users(it));
        let callers =
            sites.take(CALLS_OF_A_WAY).fold(0_u32, |digest, it| digest.wrapping_mul(31).wrapping_add(it.start));
        let alarm = Alarm {
            site,
            sink: if self.context.program.has_file(self.loc.file) { self.loc } else { site },
            harm,
            function: top.map(|top| top.function),
            way: (source, callers),
            is_witnessed: is_certain && doubt.is_none(),
            trace,
        };
        let alarms = &mut self.observed.notes.alarms;
        alarms.retain(|old| old.is_witnessed || !alarm.is_witnessed || !alarm.covers(old));
        let has_room = alarms.iter().filter(|old| old.subject() == alarm.subject()).count() < MAX_WAYS;
        match alarms.iter_mut().find(|old| old.covers(&alarm)) {
            Some(old) if alarm.covers(old) && self.values.shorter(old.trace, trace) != old.trace => *old = alarm,
            None if has_room => {
                let is_witnessed = alarm.is_witnessed;
                alarms.push(alarm);
                if is_witnessed {
                    // The next caller is another way.
                    self.forbid_memoisation();
                    self.note_witness();
                }
            }
            _ => {}
        }
    }

    /// The places of the findings whose input came through one of [`Self::guesses`].
    pub fn guessed_sites(&self) -> Vec<Loc> {
        let is_guess = |step: Step| step.kind == StepKind::Through && self.guesses.contains(&step.loc);
        let alarms = self.observed.notes.alarms.iter();
        alarms.filter(|alarm| self.values.steps_back(alarm.trace).any(is_guess)).map(|alarm| alarm.site).collect()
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
