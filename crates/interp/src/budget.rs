//! How much work an entry point may take, and what it gives up as that runs out.

/// The ladder that an entry point steps down. Every rung keeps taint.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rung {
    #[default]
    Full,
    /// Loops are not unrolled, and callbacks and deep calls are analysed apart.
    LessContext,
    /// All but the smallest callees are analysed apart, once, on their joined arguments.
    Summarised,
    /// Even that took too long, and the rest of the entry point is not analysed.
    Abandoned,
}

/// Limits in steps, never in time, so that a scan is repeatable.
#[derive(Clone, Copy, Debug)]
pub struct Budget {
    /// The steps of one entry point at full precision.
    pub entry: u64,
    /// The steps of all the entry points of a unit, after which each gets only `thrifty_entry`.
    pub unit: u64,
    pub thrifty_entry: u64,
    /// The steps of one module's initialisation at full precision.
    pub module: u64,
    /// How often an entry point is rerun because shared state changed.
    pub reruns: u32,
}

impl Default for Budget {
    fn default() -> Self {
        Self { entry: 100_000, unit: 1_000_000, thrifty_entry: 15_000, module: 2_000_000, reruns: 24 }
    }
}

/// Counts the steps of one entry point or module.
#[derive(Clone, Copy)]
pub(crate) struct Meter {
    pub steps: u64,
    pub rung: Rung,
    /// The lowest rung that any part of the run was on.
    pub lowest: Rung,
    allowance: u64,
    /// The step at which the next rung starts.
    limit: u64,
    /// What the last rung gets on top: enough to pass over the function itself many times.
    reserve: u64,
}

impl Meter {
    const PASSES_IN_RESERVE: u64 = 200;

    pub fn new(allowance: u64, rung: Rung, function_size: u32) -> Self {
        let reserve = u64::from(function_size) * Self::PASSES_IN_RESERVE + Budget::default().entry;
        let mut meter = Self { steps: 0, rung, lowest: rung, allowance, limit: 0, reserve };
        meter.step_down_to(rung);
        meter
    }

    pub fn step_down_to(&mut self, rung: Rung) {
        self.rung = self.rung.max(rung);
        self.note_loss(rung);
        self.limit = self.steps.saturating_add(match self.rung {
            Rung::Full => self.allowance,
            Rung::LessContext => self.allowance / 2,
            Rung::Summarised => self.reserve,
            Rung::Abandoned => u64::MAX,
        });
    }

    pub fn note_loss(&mut self, rung: Rung) {
        self.lowest = self.lowest.max(rung);
    }

    #[inline]
    pub fn spend(&mut self, steps: usize) {
        self.steps += steps as u64;
        if self.steps > self.limit {
            self.step_down_to(match self.rung {
                Rung::Full => Rung::LessContext,
                Rung::LessContext => Rung::Summarised,
                Rung::Summarised | Rung::Abandoned => Rung::Abandoned,
            });
        }
    }

    pub fn is_spent(&self) -> bool {
        self.rung == Rung::Abandoned
    }
}
