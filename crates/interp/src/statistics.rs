//! Counts of the work that an analysis did.

use std::ops::AddAssign;

#[derive(Clone, Copy, Default)]
pub struct Statistics {
    pub(crate) entry_points: u64,
    pub(crate) runs: u64,
    pub(crate) steps: u64,
    pub(crate) refinement: Refinement,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Refinement {
    pub locations: u64,
    queries: u64,
    successes: u64,
    steps: u64,
}

impl Refinement {
    pub fn add(&mut self, is_success: bool, steps: u32) {
        self.queries += 1;
        self.successes += u64::from(is_success);
        self.steps += u64::from(steps);
    }
}

impl Statistics {
    fn counters(&mut self) -> impl Iterator<Item = (&'static str, &mut u64)> {
        let Self { entry_points, runs, steps, refinement } = self;
        [
            ("entryPoints", entry_points),
            ("entryPointRuns", runs),
            ("steps", steps),
            ("refinementLocations", &mut refinement.locations),
            ("refinementQueries", &mut refinement.queries),
            ("refinementSuccesses", &mut refinement.successes),
            ("refinementSteps", &mut refinement.steps),
        ]
        .into_iter()
    }

    /// Each figure, by its name in a report.
    pub fn named(mut self) -> Vec<(&'static str, u64)> {
        let rate = (100 * self.refinement.successes).checked_div(self.refinement.queries).unwrap_or(0);
        self.counters().map(|(name, count)| (name, *count)).chain([("refinementSuccessPercent", rate)]).collect()
    }
}

impl AddAssign for Statistics {
    fn add_assign(&mut self, mut other: Self) {
        self.counters().zip(other.counters()).for_each(|((_, ours), (_, theirs))| *ours += *theirs);
    }
}

impl std::iter::Sum for Statistics {
    fn sum<I: Iterator<Item = Self>>(all: I) -> Self {
        let mut total = Self::default();
        all.for_each(|each| total += each);
        total
    }
}
