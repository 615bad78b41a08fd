use serde::{Deserialize, Serialize};

use super::{Domains, StringDomain};
use crate::{CharSet, Lattice};

/// The strings in which certain characters all occur. With [`super::Alphabet`] it makes up character inclusion.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(super) struct Required(CharSet);

impl Lattice for Required {
    fn join(&self, other: &Self) -> Self {
        Self(self.0 & other.0)
    }

    fn meet(&self, other: &Self) -> Self {
        Self(self.0 | other.0)
    }

    fn widen(&self, next: &Self) -> Self {
        if next.is_within(self) { self.clone() } else { Self::any() }
    }
}

impl StringDomain for Required {
    fn any() -> Self {
        Self(CharSet::NONE)
    }

    fn of(text: &str) -> Self {
        Self(CharSet::of(text))
    }

    fn may_be(&self, text: &str) -> bool {
        self.0 == CharSet::NONE || CharSet::of(text).includes(self.0)
    }

    fn concat(&self, other: &Self) -> Self {
        self.meet(other)
    }

    fn confine(&mut self, domains: Domains) {
        if !domains.contains(Domains::INCLUSION) {
            *self = Self::any();
        }
    }

    fn containing(&self, chars: CharSet) -> Self {
        Self(self.0 | chars)
    }

    fn starting_with(&self, prefix: &str) -> Self {
        self.containing(CharSet::of(prefix))
    }

    fn ending_with(&self, suffix: &str) -> Self {
        self.containing(CharSet::of(suffix))
    }

    fn required(&self) -> CharSet {
        self.0
    }
}
