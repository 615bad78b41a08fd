use serde::{Deserialize, Serialize};
use sinkline_ir::{Atom, atom};

use super::{Domains, StringDomain};
use crate::Lattice;

/// Code asks whether a string has a few characters, and each further length would cost a loop another pass.
const MAX_LEAST: u8 = 4;

/// The strings of at least so many characters.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(super) struct LeastLength(u8);

impl Lattice for LeastLength {
    fn join(&self, other: &Self) -> Self {
        Self(self.0.min(other.0))
    }

    fn meet(&self, other: &Self) -> Self {
        Self(self.0.max(other.0))
    }
}

impl StringDomain for LeastLength {
    fn any() -> Self {
        Self(0)
    }

    fn of(text: &str) -> Self {
        Self(text.chars().take(MAX_LEAST.into()).count() as u8)
    }

    fn may_be(&self, text: &str) -> bool {
        self.0 == 0 || Self::of(text).0 >= self.0
    }

    fn concat(&self, other: &Self) -> Self {
        Self((self.0 + other.0).min(MAX_LEAST))
    }

    fn confine(&mut self, domains: Domains) {
        if !domains.contains(Domains::LENGTH) {
            *self = Self::any();
        }
    }

    fn without(&self, text: Atom) -> Self {
        Self(self.0.max((text == atom!("")).into()))
    }

    fn least_length(&self) -> u8 {
        self.0
    }
}
