//! Loops: unrolled while their test is decided, then iterated to a fixpoint with widening.

use sinkline_domain::{Identity, Join, Value};
use sinkline_ir::{BlockId, Exit, Loop};

use super::Checks;
use super::blocks::{Frame, LoopExit, State};
use super::relocation::Fold;
use crate::Rung;
use crate::machine::Machine;

/// Iterations that are only joined, which lets a small set of strings form before it is widened.
const PLAIN_JOINS: u32 = 1;
const MAX_UNROLLED_ITERATIONS: usize = 16;

pub(super) fn join_mode(since: Identity, round: u32) -> Join {
    Join::Iterations { since, widen: round >= PLAIN_JOINS }
}

impl<'a> Machine<'a> {
    /// Whether a loop may take one more iteration apart from the others.
    /// Module initialisation gets more, because loops there often define the exports.
    pub(crate) fn may_unroll(&mut self, iterations: usize, first_step: u64) -> bool {
        let (max_iterations, max_steps) =
            if self.loading.is_some() { (512, 100_000) } else { (MAX_UNROLLED_ITERATIONS, 3_000) };
        let scale = self.context.shared.tuning.budget.scale();
        let (max_iterations, max_steps) = (max_iterations * scale.min(32) as usize, max_steps * scale);
        self.meter.note_loss(self.meter.rung);
        !self.context.shared.tuning.never_unrolls
            && self.meter.rung == Rung::Full
            && iterations < max_iterations
            && self.meter.steps - first_step < max_steps
    }

    pub(super) fn run_loop(&mut self, frame: &mut Frame<'a>, head: BlockId, heads: Loop, mut state: State<'a>) {
        let (outer, first_step) = (frame.loop_exit, self.meter.steps);
        let live = &frame.block(head).live;
        let (mut fold, mut since) = (Fold::default(), self.values.new_identity());
        let (mut unrolled, mut round, mut checks, first_visit) = (0, 0, Checks::default(), self.stack.visits.len());
        let (certainty, mut is_confirming) = (self.pacing.certainty(), false);
        frame.loop_exit = Some(LoopExit { end: heads.end, by_test: false, by_break: false });
        loop {
            let first_new = self.next_object;
            frame.loop_exit.iter_mut().for_each(|exit| exit.by_test = false);
            self.unseen.note();
            if round == 0 {
                state.from = self.trail.junction(state.from, first_new);
            }
            self.run_block(frame, head, state.clone());
            self.run_blocks(frame, BlockId(head.0 + 1), heads.end);
            let Some((_, back)) = frame.take_first(head, BlockId(head.0 + 1)) else { break };
            self.facts = back.path.facts;
            self.end_iteration(&mut checks, first_visit);
            let is_decided = heads.has_test && frame.loop_exit.is_some_and(|exit| !exit.by_test);
            let goes_on = |machine: &mut Self| {
                machine.may_unroll(unrolled, first_step)
                    || (machine.meter.rung == Rung::Full
                        && (machine.pacing.watches_loop(certainty, machine.meter.steps - first_step)
                            || machine.pacing.outlasts_unrolling(certainty)))
            };
            if round == 0 && is_decided && goes_on(self) {
                if unrolled == MAX_UNROLLED_ITERATIONS && self.pacing.certainty() > certainty {
                    // It runs on known values, so a shortcut may take it from here.
                    self.meter.grant_all();
                }
                (state, since, unrolled) = (back, self.values.new_identity(), unrolled + 1);
                continue;
            }
            let has_stale_answer = self.trail.close_iteration(state.from, back.from);
            let mut carried: Vec<_> = live.iter().map(|reg| back.registers[reg.0 as usize]).collect();
            self.resume(back.path);
            self.fold(&mut fold, first_new, &state.path.heap, &mut carried);
            let (mode, after) = (join_mode(since, round), self.take_path());
            let mut changed = self.join_heaps(&mut state.path.heap, &after.heap, mode);
            for (reg, value) in live.iter().zip(carried) {
                changed |= self.values.join_into(mode, &mut state.registers[reg.0 as usize], value);
            }
            // Refinement is asked once more, now that the iteration before has all that it will ever have.
            is_confirming = !changed && has_stale_answer && !is_confirming;
            if !(changed || is_confirming) {
                // If the loop never ends, this is the last that is known of the heap.
                self.resume(state.path);
                break;
            }
            round += 1;
        }
        if std::mem::replace(&mut frame.loop_exit, outer).is_some_and(|exit| !exit.by_break)
            && let Some((_, mut after)) = frame.take_first(heads.end, BlockId(heads.end.0 + 1))
        {
            self.resume(after.path);
            let claims = self.claims_of(checks, matches!(frame.block(head).exit, Exit::Next { .. }));
            self.learn(&claims);
            after.path = self.take_path();
            self.flow_to(frame, heads.end, after);
        }
    }

    /// Runs `body` any number of times, none included. It may update `carried` and tells whether it completed.
    pub(crate) fn repeat(&mut self, carried: &mut [Value], mut body: impl FnMut(&mut Self, &mut [Value]) -> bool) {
        let (mut head, mut fold, since) = (self.path(), Fold::default(), self.values.new_identity());
        for round in 0.. {
            let (first_new, mut next) = (self.next_object, carried.to_vec());
            self.meter.spend(1);
            if self.meter.is_spent() || !body(self, &mut next) {
                break;
            }
            self.fold(&mut fold, first_new, &head.heap, &mut next);
            let (mode, after) = (join_mode(since, round), self.take_path());
            let mut changed = self.join_heaps(&mut head.heap, &after.heap, mode);
            for (value, next) in carried.iter_mut().zip(next) {
                changed |= self.values.join_into(mode, value, next);
            }
            if !changed {
                break;
            }
            self.resume(head.clone());
        }
        self.resume(head);
    }
}
