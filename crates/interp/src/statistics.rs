//! Counts of the work that an analysis did.

use std::ops::AddAssign;
use std::time::Duration;

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Statistics {
    pub entry_points: u64,
    pub runs: u64,
    pub steps: u64,
    /// How often a contour ruled something out.
    pub confinements: u64,
    pub replays: u64,
    /// They are among `steps` too.
    pub replay_steps: u64,
    pub refinement: Refinement,
    pub sampling: Sampling,
    pub shortcuts: Shortcuts,
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Sampling {
    calls: u64,
    /// The calls that differ. The others are answered from a cache.
    pub runs: u64,
    microseconds: u64,
}

impl Sampling {
    pub fn add(&mut self, time: Duration) {
        self.calls += 1;
        self.microseconds += time.as_micros() as u64;
    }
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Shortcuts {
    pub runs: u64,
    pub steps: u64,
    microseconds: u64,
}

impl Shortcuts {
    /// Whether so many runs have got nowhere that more are unlikely to pay.
    pub fn have_failed(self) -> bool {
        self.runs >= 4 && self.steps / self.runs < 10_000
    }

    pub fn add(&mut self, steps: u64, time: Duration) {
        self.runs += 1;
        self.steps += steps;
        self.microseconds += time.as_micros() as u64;
    }
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Refinement {
    pub locations: u64,
    queries: u64,
    successes: u64,
    /// The successes that were alarms at a sink.
    pub refutations: u64,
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
    pub fn add_replay(&mut self, steps: u64) {
        self.replays += 1;
        self.replay_steps += steps;
        self.steps += steps;
    }

    fn counters(&mut self) -> impl Iterator<Item = (&'static str, &mut u64)> {
        let Self { entry_points, runs, steps, confinements, replays, replay_steps, refinement, sampling, shortcuts } =
            self;
        [
            ("entryPoints", entry_points),
            ("entryPointRuns", runs),
            ("steps", steps),
            ("confinements", confinements),
            ("replays", replays),
            ("replaySteps", replay_steps),
            ("refinementLocations", &mut refinement.locations),
            ("refinementQueries", &mut refinement.queries),
            ("refinementSuccesses", &mut refinement.successes),
            ("refinementRefutations", &mut refinement.refutations),
            ("refinementSteps", &mut refinement.steps),
            ("samplingCalls", &mut sampling.calls),
            ("samplingRuns", &mut sampling.runs),
            ("samplingMicroseconds", &mut sampling.microseconds),
            ("shortcutRuns", &mut shortcuts.runs),
            ("shortcutSteps", &mut shortcuts.steps),
            ("shortcutMicroseconds", &mut shortcuts.microseconds),
        ]
        .into_iter()
    }

    /// Each figure, by its name in a report. Times differ from scan to scan, so they are given only when wanted.
    pub fn named(mut self, with_times: bool) -> Vec<(&'static str, u64)> {
        let rate = (100 * self.refinement.successes).checked_div(self.refinement.queries).unwrap_or(0);
        let derived =
            [("refinementSuccessPercent", rate), ("samplingCacheHits", self.sampling.calls - self.sampling.runs)];
        let counted = self.counters().filter(|(name, _)| with_times || !name.ends_with("Microseconds"));
        counted.map(|(name, count)| (name, *count)).chain(derived).collect()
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
