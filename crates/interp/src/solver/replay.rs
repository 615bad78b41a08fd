//! A replay: a run that spends its steps on the way to an alarm, and analyses nothing apart from its caller.

use sinkline_contour::Interest;
use sinkline_domain::{Doubt, Flow, FunctionRef, Value};

use super::Call;
use crate::budget::Rung;
use crate::facts::claim;
use crate::machine::Machine;

impl Machine<'_> {
    /// Records the calls from which a replay finds its way.
    pub(super) fn note_handover(&mut self, callee: FunctionRef) {
        if self.loading.is_none() {
            self.observed.notes.handovers.insert((self.stack.activations.last().map(|top| top.function), callee));
        }
    }

    /// Runs a call. In a replay, one that lies beside the way gets a small part of the steps that are left.
    pub(super) fn along_way(
        &mut self,
        function: FunctionRef,
        call: &Call,
        run: impl FnOnce(&mut Self) -> Value,
    ) -> Value {
        if self.stack.is_aside || self.way.is_none_or(|way| way.contains(&function)) {
            return run(self);
        }
        let (outer, start) = (self.meter, self.path());
        (self.meter, self.stack.is_aside) = (outer.for_detour(), true);
        let mut result = self.with_own_agenda(run);
        let detour = std::mem::replace(&mut self.meter, outer);
        self.stack.is_aside = false;
        self.meter.spend((detour.steps - outer.steps) as usize);
        if detour.is_spent() {
            self.resume(start);
            result = self.cut_off(call);
        }
        if detour.lowest > Rung::Full && self.interest(function) == Interest::Guards && !result.is_bottom() {
            for argument in call.args.iter() {
                let doubted = self.doubted(argument, Doubt::Guard);
                self.learn(&claim(argument, doubted));
            }
        }
        result
    }

    /// The result of a call that is not followed. Its input may come back, but that makes no witness.
    pub(super) fn cut_off(&mut self, call: &Call) -> Value {
        self.trail.note(sinkline_refine::Conduct::Opaque);
        self.forbid_memoisation();
        self.unseen.note();
        self.may_fail();
        let passed = self.unknown_result(&Call { this: Value::UNDEFINED, ..call.clone() });
        let passed = self.values.map_taint(passed, Flow::blurred);
        self.doubted(passed, Doubt::Cost)
    }
}
