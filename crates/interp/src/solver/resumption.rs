//! Goes on abstractly from where a shortcut stopped, inside the calls that were in progress.

use sinkline_domain::Value;

use super::blocks::Frame;
use super::closures::{Activation, Ending};
use super::reentry::Signature;
use crate::concrete::Suspended;
use crate::machine::Machine;

impl<'a> Machine<'a> {
    /// Finishes the call of the first of `calls`, and yields its result.
    pub(super) fn finish_call(&mut self, calls: &[Suspended]) -> Value {
        let (Suspended { function, instance, .. }, loc) = (&calls[0], self.loc);
        let (outer_thrown, mark) = (self.thrown.take(), self.trail.mark());
        // It did not begin here, so no call that it makes can be joined with it as a recursion.
        let (signature, recursion) = (Signature::unique_at(self.stack.activations.len()), self.begin_recursion());
        self.stack.activations.push(Activation {
            is_merged: false,
            has_guessed_this: false,
            function: *function,
            call_site: loc,
            signature,
            first_step: self.meter.steps,
            doubts: self.pacing.doubts(),
            first_object: self.next_object,
            arguments: Default::default(),
            recursion,
        });
        let mut frame = Frame::new(self.context.program.function(*function), function.file);
        frame.unsettled = self.unsettled_places(*function);
        self.continue_at(&mut frame, calls);
        self.run_pending(&mut frame);
        self.stack.activations.pop();
        self.trail.come_back(mark, false);
        (self.loc, self.thrown) = (loc, outer_thrown);
        let result = self.end_call(Ending { returned: frame.returned, thrown: frame.thrown });
        instance.map_or(result, |instance| self.constructed(result, instance))
    }
}
