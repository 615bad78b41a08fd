use std::ops::{BitAnd, BitOr, Not, RangeInclusive};

use serde::{Deserialize, Serialize};

/// A set of characters: each ASCII one by itself, and DEL together with all beyond it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct CharSet(u128);

const OTHERS: u32 = 127;

impl CharSet {
    pub const NONE: Self = Self(0);
    pub const ALL: Self = Self(u128::MAX);
    /// Everything from DEL on.
    pub const BEYOND_ASCII: Self = Self(1 << OTHERS);
    pub const DIGITS: Self = Self::of("0123456789");
    pub const LETTERS: Self = Self(((1 << 26) - 1) * (1 << b'A' | 1 << b'a'));
    pub const ALPHANUMERIC: Self = Self(Self::DIGITS.0 | Self::LETTERS.0);

    pub const fn of(text: &str) -> Self {
        let (bytes, mut set, mut index) = (text.as_bytes(), 0, 0);
        while index < bytes.len() {
            set |= 1 << if bytes[index] as u32 > OTHERS { OTHERS } else { bytes[index] as u32 };
            index += 1;
        }
        Self(set)
    }

    pub fn range(range: RangeInclusive<char>) -> Self {
        let bit = |char: &char| u32::from(*char).min(OTHERS);
        Self((bit(range.start())..=bit(range.end())).fold(0, |set, bit| set | 1 << bit))
    }

    /// The ASCII characters in the set, with DEL for all beyond.
    pub fn listed(self) -> String {
        (0..=OTHERS as u8).filter(|bit| self.0 >> bit & 1 == 1).map(char::from).collect()
    }

    pub fn overlaps(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    pub fn includes(self, other: Self) -> bool {
        other.0 & !self.0 == 0
    }

    /// Adds what a change of case can turn the characters into.
    #[must_use]
    pub fn in_either_case(self) -> Self {
        let letters = self.0 & Self::LETTERS.0;
        let cased = Self(self.0 | (letters << 32 | letters >> 32) & Self::LETTERS.0);
        // The Kelvin sign lowers to `k`, and `ß` raises to `SS`.
        if self.overlaps(Self::BEYOND_ASCII) { cased | Self::LETTERS } else { cased }
    }
}

impl BitOr for CharSet {
    type Output = Self;
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl BitAnd for CharSet {
    type Output = Self;
    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl Not for CharSet {
    type Output = Self;
    fn not(self) -> Self {
        Self(!self.0)
    }
}
