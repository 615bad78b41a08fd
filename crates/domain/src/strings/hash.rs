use serde::{Deserialize, Serialize};

use super::{Domains, StringDomain};
use crate::Lattice;

/// The strings whose bytes add up to one of some remainders by 64. The sum of a concatenation follows from its parts.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(super) struct Buckets(u64);

impl Lattice for Buckets {
    fn join(&self, other: &Self) -> Self {
        Self(self.0 | other.0)
    }

    fn meet(&self, other: &Self) -> Self {
        Self(self.0 & other.0)
    }

    /// A loop that appends would otherwise visit the buckets one round at a time.
    fn widen(&self, next: &Self) -> Self {
        if next.is_within(self) { self.clone() } else { Self::any() }
    }
}

impl StringDomain for Buckets {
    fn any() -> Self {
        Self(u64::MAX)
    }

    fn of(text: &str) -> Self {
        Self(1 << (text.bytes().fold(0, u8::wrapping_add) % 64))
    }

    fn may_be(&self, text: &str) -> bool {
        self.0 == u64::MAX || self.may_equal(&Self::of(text))
    }

    fn concat(&self, other: &Self) -> Self {
        if self.0 == u64::MAX || other.0 == u64::MAX {
            return Self::any();
        }
        let sums = (0..u64::BITS).filter(|sum| self.0 >> sum & 1 == 1);
        Self(sums.fold(0, |all, sum| all | other.0.rotate_left(sum)))
    }

    fn confine(&mut self, domains: Domains) {
        if !domains.contains(Domains::HASH) {
            *self = Self::any();
        }
    }

    fn may_equal(&self, other: &Self) -> bool {
        self.0 & other.0 != 0
    }
}
