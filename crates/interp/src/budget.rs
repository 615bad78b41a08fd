//! How much work an entry point may take, and what it gives up as that runs out.

use crate::Loss;

/// The ladder that an entry point steps down. Every rung keeps taint.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rung {
    #[default]
    Full,
    /// Loops are not unrolled, and callbacks and deep calls are analysed apart.
    LessContext,
    /// All but the smallest callees are analysed apart, once, on their joined arguments.
    Summarised,
    /// What is left is passed over once, without iterating loops or entering calls.
    SinglePass,
    /// Even that took too long, and the rest of the entry point is not analysed.
    Abandoned,
}

/// Limits in steps, never in time, so that a scan is repeatable.
#[derive(Clone, Copy, Debug)]
pub struct Budget {
    /// The steps of one entry point at full precision. The other limits follow from it.
    pub entry: u64,
}

impl Default for Budget {
    fn default() -> Self {
        Self { entry: 100_000 }
    }
}

/// How much a unit has to save, which grows with what it has spent for its size.
/// The last stage bounds the work of a scan by the size of its code.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Economy {
    #[default]
    Generous,
    /// Entry points get fewer steps, so that a few cannot take all.
    Careful,
    /// They get fewer still, and costly callees are analysed apart.
    Thrifty,
    /// After a short try at full precision they go on with [`Rung::LessContext`], and fewer steps still.
    Frugal,
    /// They go on with [`Rung::Summarised`]. Those that stepped down run again only for new untrusted input.
    Exhausted,
    /// They run again only once.
    Spent,
}

impl Budget {
    /// How often an entry point is run again because shared state changed.
    pub const RERUNS: u32 = 16;

    /// How many times the default it is, and at least one.
    pub(crate) fn scale(self) -> u64 {
        (self.entry / Self::default().entry).max(1)
    }

    /// `size` is in instructions, as everywhere here.
    pub fn economy(self, spent: u64, size: u64) -> Economy {
        let free = self.entry.saturating_mul(4);
        match spent.saturating_sub(free) / (size + self.entry / 10) / self.scale() {
            _ if spent <= free / 2 => Economy::Generous,
            _ if spent <= free => Economy::Careful,
            0..8 => Economy::Thrifty,
            8..20 => Economy::Frugal,
            20..45 => Economy::Exhausted,
            _ => Economy::Spent,
        }
    }

    /// `earlier` is the lowest rung of the entry point's last run.
    pub fn for_entry(self, economy: Economy, earlier: Rung, size: u32) -> Meter {
        // Costly callees are known by now, so a rerun need not start lower than that.
        let lowest = if earlier > Rung::LessContext { Rung::Summarised } else { Rung::Full };
        let meter = match economy {
            Economy::Generous => Meter::new(self.entry, lowest, size.into()),
            Economy::Careful => Meter::new(self.entry / 4, lowest, size.into()),
            Economy::Thrifty => Meter::new(self.entry / 16, lowest, size.into()),
            Economy::Frugal => Meter::new(self.entry / 32, lowest.max(Rung::LessContext), size.into()),
            Economy::Exhausted | Economy::Spent => Meter::new(self.entry / 50, Rung::Summarised, u64::from(size) / 4),
        };
        // Most entry points are small, and take no more steps at full precision than on any other rung.
        if earlier == Rung::Full && meter.rung > Rung::Full {
            Meter { rung: Rung::Full, after_full: meter.rung, limit: self.entry / 100, ..meter }
        } else {
            meter
        }
    }

    pub fn for_lone_run(self, size: u32) -> Meter {
        Meter::new(self.entry / 50 + u64::from(size) * 40, Rung::Full, 0)
    }

    /// A bundle is one module that runs many, so its share grows with its size. Once the modules so far have `spent`
    /// too much for the size of their unit, that share is nearly all that the rest get.
    pub(crate) fn for_module(self, size: u64, spent: u64, unit_size: u64) -> Meter {
        let is_saving =
            spent > self.entry.saturating_mul(6).saturating_add(unit_size.saturating_mul(10 * self.scale()));
        let allowance = if is_saving { self.entry / 100 } else { self.entry.saturating_mul(3) };
        Meter::new(allowance.saturating_add(size * 20), Rung::Full, size)
    }
}

/// Counts the steps of one entry point or module.
#[derive(Clone, Copy)]
pub struct Meter {
    pub steps: u64,
    pub rung: Rung,
    /// The lowest rung that has made a difference.
    pub lowest: Rung,
    /// Whether a contour that is not sound has.
    pub is_confined: bool,
    after_full: Rung,
    allowance: u64,
    /// The step at which the next rung starts.
    limit: u64,
    /// What the last rung gets on top: enough to pass over the function itself many times.
    reserve: u64,
}

impl Meter {
    const PASSES_IN_RESERVE: u64 = 10;

    pub fn unlimited() -> Self {
        Self::new(u64::MAX, Rung::Full, 0)
    }

    fn new(allowance: u64, rung: Rung, size: u64) -> Self {
        let reserve = (allowance / 2).saturating_add(size * Self::PASSES_IN_RESERVE);
        let mut meter = Self {
            steps: 0,
            rung,
            lowest: Rung::Full,
            is_confined: false,
            after_full: Rung::LessContext,
            allowance,
            limit: 0,
            reserve,
        };
        meter.step_down_to(rung);
        meter
    }

    fn step_down_to(&mut self, rung: Rung) {
        self.rung = self.rung.max(rung);
        self.limit = self.steps.saturating_add(match self.rung {
            Rung::Full => self.allowance,
            Rung::LessContext => self.allowance / 2,
            Rung::Summarised => self.reserve,
            Rung::SinglePass => self.reserve.saturating_mul(2),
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
                Rung::Full => self.after_full,
                Rung::LessContext => Rung::Summarised,
                Rung::Summarised => Rung::SinglePass,
                Rung::SinglePass | Rung::Abandoned => Rung::Abandoned,
            });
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

    pub(crate) fn may_iterate(&self) -> bool {
        self.rung < Rung::SinglePass
    }

    pub fn is_spent(&self) -> bool {
        self.rung == Rung::Abandoned
    }
}
