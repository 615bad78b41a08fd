//! Loops: unrolled while their test is decided, then iterated to a fixpoint with widening.

use sinkline_domain::{Identity, Join, Value};
use sinkline_ir::{BlockId, Loop};

use super::blocks::{Frame, State};
use super::relocation::Fold;
use crate::Rung;
use crate::machine::Machine;

/// Iterations that are only joined, which lets a small set of strings form before it is widened.
const PLAIN_JOINS: u32 = 1;

pub(super) fn join_mode(since: Identity, round: u32) -> Join {
    Join::Iterations { since, widen: round >= PLAIN_JOINS }
}

impl<'a> Machine<'a> {
    /// Whether a loop may take one more iteration apart from the others.
    /// Module initialisation gets more, because loops there often define the exports.
    pub fn may_unroll(&self, iterations: usize, first_step: u64) -> bool {
        let (max_iterations, max_steps) = if self.loading.is_some() { (512, 100_000) } else { (16, 3_000) };
        self.meter.rung == Rung::Full && iterations < max_iterations && self.meter.steps - first_step < max_steps
    }

    pub(super) fn run_loop(&mut self, frame: &mut Frame<'a>, head: BlockId, heads: Loop, mut state: State<'a>) {
        let (outer, first_step) = (frame.loop_exit, self.meter.steps);
        let live = &frame.block(head).live;
        let (mut fold, mut since) = (Fold::default(), self.values.new_identity());
        let (mut unrolled, mut round) = (0, 0);
        loop {
            let first_new = self.next_object;
            frame.loop_exit = Some((heads.end, false));
            self.run_block(frame, head, state.clone());
            self.run_blocks(frame, BlockId(head.0 + 1), heads.end);
            let Some((_, back)) = frame.take_first(head, BlockId(head.0 + 1)) else { break };
            let is_decided = heads.has_test && frame.loop_exit == Some((heads.end, false));
            if round == 0 && is_decided && self.may_unroll(unrolled, first_step) {
                (state, since, unrolled) = (back, self.values.new_identity(), unrolled + 1);
                continue;
            }
            let mut carried: Vec<_> = live.iter().map(|reg| back.registers[reg.0 as usize]).collect();
            self.resume(back.path);
            self.fold(&mut fold, first_new, &state.path.heap, &mut carried);
            let (mode, after) = (join_mode(since, round), self.take_path());
            let mut changed = self.join_heaps(&mut state.path.heap, &after.heap, mode);
            for (reg, value) in live.iter().zip(carried) {
                changed |= self.values.join_into(mode, &mut state.registers[reg.0 as usize], value);
            }
            if !changed {
                // If the loop never ends, this is the last that is known of the heap.
                self.resume(state.path);
                break;
            }
            round += 1;
        }
        frame.loop_exit = outer;
    }

    /// Runs `body` any number of times, none included. It may update `carried` and tells whether it completed.
    pub fn repeat(&mut self, carried: &mut [Value], mut body: impl FnMut(&mut Self, &mut [Value]) -> bool) {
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
