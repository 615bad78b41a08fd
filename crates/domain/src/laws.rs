//! The laws that every domain must obey, checked on seeded samples. A new domain gets a test that calls [`check`].

use std::fmt::Debug;

use crate::Lattice;

const SAMPLES: usize = 40;
const WIDENING_RUN: usize = 400;
const MAX_WIDENING_STEPS: usize = 40;

/// `SplitMix64`, so that a failure repeats.
pub(crate) struct Random(pub u64);

impl Random {
    pub fn below(&mut self, limit: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((mixed ^ mixed >> 31) % limit as u64) as usize
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }

    /// Up to `most` of the `pieces`, one after the other.
    pub fn text(&mut self, pieces: &[&str], most: usize) -> String {
        (0..self.below(most + 1)).map(|_| self.pick(pieces)).collect()
    }
}

/// Elements from `generate`, and joins of them, so that many pairs are ordered.
pub(crate) fn samples<L: Lattice>(generate: impl Fn(&mut Random) -> L) -> Vec<L> {
    let mut random = Random(1);
    let mut all: Vec<L> = (0..SAMPLES / 2).map(|_| generate(&mut random)).collect();
    while all.len() < SAMPLES {
        all.push(all[random.below(all.len())].join(&all[random.below(all.len())]));
    }
    all
}

pub(crate) fn pairs<L>(all: &[L]) -> impl Iterator<Item = (&L, &L)> {
    all.iter().flat_map(move |a| all.iter().map(move |b| (a, b)))
}

/// Yields the samples, for the checks of the domain's operations.
pub(crate) fn check<L: Lattice + Debug>(generate: impl Fn(&mut Random) -> L) -> Vec<L> {
    let all = samples(&generate);
    for (a, b) in pairs(&all) {
        let (joined, met, widened) = (a.join(b), a.meet(b), a.widen(b));
        assert!(a.is_within(a) && a.join(a) == *a, "joining {a:?} to itself");
        assert!(a.is_within(&joined) && b.is_within(&joined), "{joined:?} joins {a:?} and {b:?}");
        assert!(joined.is_within(&b.join(a)), "the order of joining {a:?} and {b:?}");
        assert!(a.is_within(&widened) && b.is_within(&widened), "{widened:?} widens {a:?} by {b:?}");
        assert!(met.is_within(a), "{met:?} meets {a:?} and {b:?}");
        for below in all.iter().filter(|below| below.is_within(a)) {
            assert!(!a.is_within(b) || below.is_within(b), "{below:?} is within {a:?}, which is within {b:?}");
            assert!(!below.is_within(b) || below.is_within(&met), "{met:?} keeps {below:?} of {a:?} and {b:?}");
        }
    }
    let mut random = Random(2);
    let chain = (0..WIDENING_RUN).scan(generate(&mut random), |last, _| {
        let next = last.widen(&generate(&mut random));
        Some(std::mem::replace(last, next.clone()) != next)
    });
    assert!(chain.filter(|&changed| changed).count() <= MAX_WIDENING_STEPS, "widening settles");
    all
}

pub(crate) fn check_monotone<L: Lattice + Debug>(name: &str, all: &[L], operation: impl Fn(&L) -> L) {
    for (a, b) in pairs(all).filter(|(a, b)| a.is_within(b)) {
        let (less, more) = (operation(a), operation(b));
        assert!(less.is_within(&more), "{name} turns {a:?} into {less:?}, but the larger {b:?} into {more:?}");
    }
}
