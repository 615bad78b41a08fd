use serde::{Deserialize, Serialize};

use crate::Lattice;

/// An abstract number.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Num {
    #[default]
    None,
    /// The bits of an `f64`, so that NaN equals itself.
    Exact(u64),
    /// A whole number above zero, as the members of an enumeration often are, and so truthy.
    Positive,
    /// A whole number that is not negative.
    Natural,
    Any,
}

impl Num {
    pub fn of(number: f64) -> Self {
        Self::Exact(if number.is_nan() { f64::NAN } else { number }.to_bits())
    }

    pub fn exact(self) -> Option<f64> {
        match self {
            Self::Exact(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    pub fn is_some(self) -> bool {
        self != Self::None
    }

    pub fn is_natural(self) -> bool {
        self.least().is_some() || self.exact().is_some_and(|number| number.is_sign_positive() && number.fract() == 0.0)
    }

    /// The first of the whole numbers, if it is all those from one on.
    pub fn least(self) -> Option<f64> {
        match self {
            Self::Positive => Some(1.0),
            Self::Natural => Some(0.0),
            _ => None,
        }
    }

    fn is_positive(self) -> bool {
        self.is_natural() && self != Self::Natural && self.exact() != Some(0.0)
    }

    pub fn as_index(self) -> Option<u32> {
        self.exact().filter(|&number| self.is_natural() && number < f64::from(u32::MAX)).map(|number| number as u32)
    }
}

impl Lattice for Num {
    fn join(&self, other: &Self) -> Self {
        match (*self, *other) {
            (Self::None, only) | (only, Self::None) => only,
            (a, b) if a == b => a,
            (a, b) if a.is_positive() && b.is_positive() => Self::Positive,
            (a, b) if a.is_natural() && b.is_natural() => Self::Natural,
            _ => Self::Any,
        }
    }

    fn meet(&self, other: &Self) -> Self {
        if self.is_within(other) {
            *self
        } else if other.is_within(self) {
            *other
        } else {
            Self::None
        }
    }
}
