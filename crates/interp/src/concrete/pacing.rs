//! Decides when a shortcut is likely to pay. It goes by steps alone, so the decision is the same in every scan.
//!
//! A round trip to the child process costs as much as tens of thousands of abstract steps. So one is made only after
//! the interpreter has had few doubts for long, where a loop on known values outlasts its unrolling, or in a large
//! module that needs little from others. Each that gets far earns a few more, in the calls that it was in.

use sinkline_ir::{BlockId, Function};

const MIN_CALLS_AHEAD: usize = 2;
/// The steps without a doubt that suggest a computation on known values.
const LONG_CERTAINTY: u64 = 30_000;
/// What one undecided branch, or one call that leaves the sandbox, takes off.
const COST_OF_DOUBT: u64 = 400;
const CERTAIN_LOOP: u64 = 2_000;
/// The instructions of a module for each import, from which it is tried from its start.
const SELF_CONTAINED: u64 = 20_000;
/// The steps of a run that are worth its round trip.
const PAYING_RUN: u64 = 1_000;
const FIRST_ATTEMPTS: u32 = 2;
const MAX_ATTEMPTS: u32 = 4;
const FIRST_PAUSE: u64 = 20;

/// Why a run went no further.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum End {
    /// It met something that only the interpreter can do.
    Obstacle,
    /// The call that it started in is over, so the next run can start in the caller and cover all its later calls.
    Return,
    /// It used up its steps, as one through an endless loop does, or made more than can be handed back.
    Waste,
}

#[derive(Clone, Copy)]
pub(crate) struct Pacing {
    attempts: u32,
    doubts: u64,
    certainty: u64,
    /// The steps since the last run, and those that have to pass before the next.
    rest: u64,
    pause: u64,
    has_paid: bool,
    is_urged: bool,
}

impl Pacing {
    pub fn new(is_on: bool) -> Self {
        let attempts = if is_on { FIRST_ATTEMPTS } else { 0 };
        Self {
            attempts,
            doubts: 0,
            certainty: 0,
            rest: FIRST_PAUSE,
            pause: FIRST_PAUSE,
            has_paid: false,
            is_urged: false,
        }
    }

    #[inline]
    pub fn advance(&mut self, steps: usize) {
        self.certainty += steps as u64;
        self.rest += steps as u64;
    }

    #[inline]
    pub fn doubt(&mut self) {
        self.doubts += 1;
        self.certainty = self.certainty.min(LONG_CERTAINTY).saturating_sub(COST_OF_DOUBT);
    }

    pub fn doubts(&self) -> u64 {
        self.doubts
    }

    pub fn certainty(&self) -> u64 {
        self.certainty
    }

    /// Whether a loop that has had no doubt since `certainty` should be unrolled on, to see if it is a long one.
    pub fn watches_loop(&self, certainty: u64, steps: u64) -> bool {
        self.attempts > 0 && self.certainty >= certainty + steps / 4 && self.certainty < certainty + CERTAIN_LOOP
    }

    /// A loop with a decided test cannot be unrolled further. Tells whether a shortcut will take it from here.
    pub fn outlasts_unrolling(&mut self, certainty: u64) -> bool {
        self.is_urged = self.attempts > 0 && self.certainty >= certainty + CERTAIN_LOOP && self.rest >= CERTAIN_LOOP;
        self.is_urged
    }

    pub fn start_module(&mut self, size: u64, imports: usize) {
        self.doubt();
        self.is_urged = size / (1 + imports as u64) >= SELF_CONTAINED;
    }

    /// `was_concrete` tells that a run has been in the current call.
    #[inline]
    pub fn is_due(&self, was_concrete: bool) -> bool {
        self.attempts > 0
            && (self.is_urged
                || (self.rest >= self.pause && (self.certainty >= LONG_CERTAINTY || (was_concrete && self.has_paid))))
    }

    pub(super) fn note_run(&mut self, steps: u64, end: End) {
        let was_cut_off = end == End::Waste;
        let has_paid = steps >= PAYING_RUN && !was_cut_off;
        self.attempts = if has_paid {
            MAX_ATTEMPTS
        } else {
            self.attempts.saturating_sub(if was_cut_off { MAX_ATTEMPTS } else { 1 })
        };
        self.pause = if has_paid { FIRST_PAUSE } else { self.pause * 8 };
        (self.certainty, self.rest, self.is_urged, self.has_paid) =
            (0, 0, has_paid && end == End::Return, self.has_paid || has_paid);
    }
}

/// Whether a loop or several calls can follow this point of the function. A run ends with it.
pub(crate) fn has_work_ahead(function: &Function, block: BlockId, instr: usize) -> bool {
    let ahead = &function.blocks[block.0 as usize..];
    let mut calls = ahead.iter().flat_map(|block| &block.instrs).skip(instr).filter(|instr| instr.op.is_call());
    function.blocks.iter().any(|head| head.heads.is_some_and(|heads| heads.end > block))
        || calls.nth(MIN_CALLS_AHEAD - 1).is_some()
}
