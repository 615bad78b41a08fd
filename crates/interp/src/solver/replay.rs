//! A replay: a run that spends its steps on the way to an alarm, and analyses nothing apart from its caller.

use rustc_hash::FxHashSet;
use sinkline_contour::Interest;
use sinkline_domain::{Doubt, Flow, FunctionRef, Hazard, Loc, Value};
use sinkline_ir::Exit;

use super::Call;
use crate::budget::Rung;
use crate::machine::Machine;

pub struct Replay<'a> {
    quest: &'a Quest,
    /// The steps that it has spent beside the way.
    detours: u64,
    /// The request handlers that it has entered while nothing was in doubt.
    pub served: Vec<FunctionRef>,
}

/// What a replay looks for.
#[derive(Default)]
pub struct Quest {
    /// As [`crate::Alarm::subject`] gives them.
    pub subjects: Vec<(Loc, Hazard)>,
    /// The functions that lead there.
    pub way: FxHashSet<FunctionRef>,
    /// Whether the input of any of them starts in the entry point.
    pub is_from_source: bool,
}

impl<'a> Replay<'a> {
    pub fn of(quest: &'a Quest) -> Self {
        Self { quest, detours: 0, served: Vec::new() }
    }
}

impl Machine<'_> {
    /// Records the calls from which a replay finds its way.
    pub(super) fn note_handover(&mut self, callee: FunctionRef) {
        if self.loading.is_none() {
            self.observed.notes.handovers.insert((self.stack.activations.last().map(|top| top.function), callee));
        }
    }

    pub(super) fn note_entry(&mut self, function: FunctionRef, call: &Call) {
        // A handler that has only been called with unknown values is yet to be given a request.
        if self.libraries().lacks_typed_arguments(self, function, call) {
            return;
        }
        self.observed.notes.reached.insert(function);
        if self.context.shared.handlers.has(function) && self.doubt_of_run().is_none() && !self.stack.is_aside {
            self.replay.iter_mut().for_each(|replay| replay.served.push(function));
        }
    }

    /// Leaves a replay only the steps for other ways nearby, once it has a witness for all that it looks for.
    pub(crate) fn note_witness(&mut self) {
        let is_found = |subject: &(Loc, Hazard)| {
            self.observed.notes.alarms.iter().any(|it| it.is_witnessed && it.subject() == *subject)
        };
        if !self.stack.is_aside && self.replay.as_ref().is_some_and(|replay| replay.quest.subjects.iter().all(is_found))
        {
            self.meter.end_within(self.context.shared.tuning.budget.share());
        }
    }

    /// Runs a call. In a replay, one that lies beside the way gets a small part of the steps that are left.
    pub(super) fn along_way(
        &mut self,
        function: FunctionRef,
        call: &Call,
        run: impl FnOnce(&mut Self) -> Value,
    ) -> Value {
        if self.stack.is_aside || self.replay.as_ref().is_none_or(|replay| replay.quest.way.contains(&function)) {
            return run(self);
        }
        let (outer, start) = (self.meter, self.path());
        let spent = self.replay.as_ref().map_or(0, |replay| replay.detours);
        (self.meter, self.stack.is_aside) = (self.context.shared.tuning.budget.for_detour(outer, spent), true);
        let mut result = self.with_own_agenda(run);
        let detour = std::mem::replace(&mut self.meter, outer);
        self.stack.is_aside = false;
        self.meter.spend((detour.steps - outer.steps) as usize);
        self.replay.iter_mut().for_each(|replay| replay.detours += detour.steps - outer.steps);
        if detour.is_spent() {
            self.resume(start);
            result = self.cut_off(call);
        }
        if detour.lowest > Rung::Full && !result.is_bottom() {
            self.doubt_what_it_checks(function, call);
        }
        result
    }

    /// A guard that was not followed to its end may have refused its arguments.
    pub(super) fn doubt_what_it_checks(&mut self, function: FunctionRef, call: &Call) {
        let throws =
            || self.context.program.function(function).blocks.iter().any(|block| matches!(block.exit, Exit::Throw(..)));
        if self.interest(function) == Interest::Guards || throws() {
            let claims: Vec<_> = call.args.iter().flat_map(|argument| self.unjudged_claims(argument)).collect();
            self.learn(&claims);
        }
    }

    pub(super) fn is_on_way(&self, function: FunctionRef) -> bool {
        !self.stack.is_aside && self.replay.as_ref().is_some_and(|replay| replay.quest.way.contains(&function))
    }

    /// The result of a call that is not followed. Its input may come back, but that makes no witness.
    pub(super) fn cut_off(&mut self, call: &Call) -> Value {
        self.trail.note(sinkline_refine::Conduct::Opaque);
        self.forbid_memoisation();
        self.unseen.note();
        self.may_fail();
        let passed = self.unknown_result(&Call { this: Value::UNDEFINED, ..call.clone() });
        let passed = self.values.map_taint(passed, Flow::blurred);
        let passed = self.doubted(passed, Doubt::Cost);
        self.unjudged(passed, call)
    }
}
