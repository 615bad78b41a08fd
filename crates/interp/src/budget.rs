//! How much work an entry point may take, and what it gives up as that runs out.

use serde::{Deserialize, Serialize};

use crate::Loss;

/// The ladder that an entry point steps down. Every rung keeps taint in what it analyses.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Rung {
    #[default]
    Full,
    /// Loops are not unrolled, and all but the smallest callees are analysed apart, on their joined arguments.
    Summarised,
    /// Even that took too long, and the rest of the entry point is not analysed.
    Abandoned,
}

/// Limits in steps, never in time, so that a scan is repeatable. None depends on what else is analysed.
#[derive(Clone, Copy, Debug)]
pub struct Budget {
    /// The steps of one entry point at full precision. The other limits follow from it.
    pub entry: u64,
}

impl Default for Budget {
    fn default() -> Self {
        Self { entry: 40_000 }
    }
}

impl Budget {
    /// For a program that is inspected.
    pub const INSPECTION: Self = Self { entry: 100_000 };
    /// How often an entry point is run again because shared state changed.
    pub const RERUNS: u32 = 16;

    /// How many times that of an inspection it is, and at least one.
    pub(crate) fn scale(self) -> u64 {
        (self.entry / Self::INSPECTION.entry).max(1)
    }

    /// What a candidate starts with. Most have nothing to report, and would use up any number of steps.
    pub fn share(self) -> u64 {
        self.entry / 32
    }

    /// `size` is in instructions, as everywhere here.
    pub fn for_candidate(self, first: Rung, size: u32) -> Meter {
        let meter = Meter::new(self.share(), first, size.into());
        let reserve = meter.reserve + 2 * self.share();
        Meter {
            full_limit: self.entry,
            reserve,
            limit: if first == Rung::Full { meter.limit } else { reserve },
            ..meter
        }
    }

    /// For an entry point of a program that is interpreted whole.
    pub fn for_entry(self, first: Rung, size: u32) -> Meter {
        Meter::new(self.entry, first, size.into())
    }

    /// A short way is worth more steps, since they are spent near the sink. A small program has few alarms to pay for.
    pub fn for_replay(self, functions: usize, is_whole: bool) -> Meter {
        let steps = if functions <= 4 || is_whole { self.entry.saturating_mul(2) } else { self.entry / 2 };
        Meter { reserve: steps / 2, renewal: None, ..Meter::new(steps, Rung::Full, 0) }
    }

    /// For a call beside the way of a replay, once those have taken `spent` steps.
    pub(crate) fn for_detour(self, outer: Meter, spent: u64) -> Meter {
        let steps = ((self.entry / 4).saturating_sub(spent) / 4).max(self.entry / 200);
        let limit = outer.limit.min(outer.steps + steps);
        Meter { limit, full_limit: limit, reserve: steps / 2, lowest: Rung::Full, ..outer }
    }

    /// A bundle is one module that runs many, so its share grows with its size.
    pub(crate) fn for_module(self, size: u64, is_surveyed: bool) -> Meter {
        let steps = if is_surveyed { self.entry / 2 } else { self.entry.saturating_mul(3) };
        Meter::new(steps.saturating_add(size * 20), Rung::Full, size)
    }
}

/// Counts the steps of one entry point or module.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Meter {
    pub steps: u64,
    pub rung: Rung,
    /// The lowest rung that has made a difference.
    pub lowest: Rung,
    /// Whether a contour that is not sound has.
    pub is_confined: bool,
    /// Whether the run is only there to see if shared state has input for it, and ends with its first rung if not.
    pub is_on_trial: bool,
    /// The step at which the next rung starts.
    limit: u64,
    /// The end of [`Rung::Full`] once the run has been granted all of its budget.
    full_limit: u64,
    /// The rung that it started on, and the steps that it had there.
    renewal: Option<(Rung, u64)>,
    /// The steps of [`Rung::Summarised`].
    reserve: u64,
}

impl Meter {
    /// The reserve is enough to pass over the function itself this often.
    const PASSES_IN_RESERVE: u64 = 50;

    pub fn unlimited() -> Self {
        Self::new(u64::MAX, Rung::Full, 0)
    }

    fn new(allowance: u64, rung: Rung, size: u64) -> Self {
        let reserve = allowance.saturating_mul(2).saturating_add(size * Self::PASSES_IN_RESERVE);
        let limit = if rung == Rung::Full { allowance } else { reserve };
        Self {
            steps: 0,
            rung,
            lowest: Rung::Full,
            is_confined: false,
            is_on_trial: false,
            limit,
            full_limit: limit,
            renewal: Some((rung, limit)),
            reserve,
        }
    }

    /// Starts the count of the first rung anew, once, unless the run has been abandoned.
    pub fn renew(&mut self) {
        if let Some((rung, allowance)) = self.renewal.take().filter(|_| !self.is_spent()) {
            self.limit = if self.rung == Rung::Full { self.limit } else { 0 }.max(self.steps.saturating_add(allowance));
            self.rung = rung;
        }
    }

    pub(crate) fn end_within(&mut self, steps: u64) {
        self.limit = self.limit.min(self.steps + steps);
        (self.full_limit, self.reserve) = (self.limit, 0);
    }

    /// Gives a candidate the rest of its budget.
    pub(crate) fn grant_all(&mut self) {
        if self.rung == Rung::Full {
            self.limit = self.limit.max(self.full_limit);
        }
    }

    /// Lets a candidate go on at full precision for as long as its input gets further.
    pub(crate) fn reward_progress(&mut self, budget: Budget) {
        if self.rung == Rung::Full {
            self.limit = self.limit.max((self.limit.saturating_add(budget.share() / 3)).min(4 * budget.share()));
        }
    }

    pub fn note_loss(&mut self, rung: Rung) {
        self.lowest = self.lowest.max(rung);
    }

    #[inline]
    pub fn spend(&mut self, steps: usize) {
        self.steps += steps as u64;
        if self.steps > self.limit {
            (self.rung, self.limit) = match self.rung {
                Rung::Full => (Rung::Summarised, self.steps.saturating_add(self.reserve)),
                Rung::Summarised | Rung::Abandoned => (Rung::Abandoned, u64::MAX),
            };
            self.note_loss(self.rung);
        }
    }

    pub(crate) fn loss(&self) -> Option<Loss> {
        if self.is_confined {
            Some(Loss::Confined(self.lowest))
        } else {
            (self.lowest != Rung::Full).then_some(Loss::SteppedDown(self.lowest))
        }
    }

    pub fn is_spent(&self) -> bool {
        self.rung == Rung::Abandoned
    }
}
