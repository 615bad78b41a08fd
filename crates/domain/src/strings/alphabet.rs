use serde::{Deserialize, Serialize};

use super::{Domains, StringDomain};
use crate::{CharSet, Lattice};

/// The strings that are made of certain characters only.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(super) struct Alphabet(CharSet);

impl Lattice for Alphabet {
    fn join(&self, other: &Self) -> Self {
        Self(self.0 | other.0)
    }

    fn meet(&self, other: &Self) -> Self {
        Self(self.0 & other.0)
    }

    fn widen(&self, next: &Self) -> Self {
        let wanted = self.0 | next.0;
        let thresholds = [self.0, CharSet::DIGITS, CharSet::ALPHANUMERIC];
        Self(thresholds.into_iter().find(|chars| chars.includes(wanted)).unwrap_or(CharSet::ALL))
    }
}

impl StringDomain for Alphabet {
    fn any() -> Self {
        Self(CharSet::ALL)
    }

    fn of(text: &str) -> Self {
        Self(CharSet::of(text))
    }

    fn may_be(&self, text: &str) -> bool {
        self.0 == CharSet::ALL || self.0.includes(CharSet::of(text))
    }

    fn confine(&mut self, domains: Domains) {
        if !domains.intersects(Domains::CLASS | Domains::INCLUSION) {
            *self = Self::any();
        }
    }

    fn concat(&self, other: &Self) -> Self {
        self.join(other)
    }

    fn substrings(&self) -> Self {
        self.clone()
    }

    fn made_of(&self, chars: CharSet) -> Self {
        Self(self.0 & chars)
    }

    fn chars(&self) -> CharSet {
        self.0
    }
}
