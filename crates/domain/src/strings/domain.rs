use sinkline_ir::Atom;

use super::Domains;
use crate::{CharSet, Lattice};

/// One way to describe infinitely many strings. Every answer may err towards "it is possible".
pub(super) trait StringDomain: Lattice {
    fn any() -> Self;
    fn of(text: &str) -> Self;
    fn may_be(&self, text: &str) -> bool;
    #[must_use]
    fn concat(&self, other: &Self) -> Self;
    /// Forgets what only a domain outside `domains` can tell.
    fn confine(&mut self, domains: Domains);

    /// Covers `text` as well.
    #[must_use]
    fn with(&self, text: &str) -> Self {
        self.join(&Self::of(text))
    }

    /// Covers every substring.
    #[must_use]
    fn substrings(&self) -> Self {
        Self::any()
    }

    #[must_use]
    fn without(&self, _text: Atom) -> Self {
        self.clone()
    }

    #[must_use]
    fn made_of(&self, _chars: CharSet) -> Self {
        self.clone()
    }

    /// Keeps the strings that have each of `chars`.
    #[must_use]
    fn containing(&self, _chars: CharSet) -> Self {
        self.clone()
    }

    #[must_use]
    fn starting_with(&self, _prefix: &str) -> Self {
        self.clone()
    }

    #[must_use]
    fn ending_with(&self, _suffix: &str) -> Self {
        self.clone()
    }

    #[must_use]
    fn of_category(&self, _category: super::Category) -> Self {
        self.clone()
    }

    /// Whether the two can be the same string.
    fn may_equal(&self, _other: &Self) -> bool {
        true
    }

    /// The characters that can occur.
    fn chars(&self) -> CharSet {
        CharSet::ALL
    }

    /// The characters that must occur.
    fn required(&self) -> CharSet {
        CharSet::NONE
    }

    fn category(&self) -> super::Category {
        super::Category::all()
    }

    fn least_length(&self) -> u8 {
        0
    }

    fn prefix(&self) -> &'static str {
        ""
    }

    fn suffix(&self) -> &'static str {
        ""
    }

    /// Strings that it is known not to cover, beyond what its form implies.
    fn exclusions(&self) -> &[Atom] {
        &[]
    }
}
