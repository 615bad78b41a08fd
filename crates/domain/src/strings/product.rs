use serde::{Deserialize, Serialize};
use sinkline_ir::Atom;

use super::{Category, Domains, StringDomain};
use crate::{CharSet, Lattice};

/// The strings that both domains cover.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(super) struct Product<A, B>(A, B);

impl<A: Lattice, B: Lattice> Lattice for Product<A, B> {
    fn join(&self, other: &Self) -> Self {
        Self(self.0.join(&other.0), self.1.join(&other.1))
    }

    fn meet(&self, other: &Self) -> Self {
        Self(self.0.meet(&other.0), self.1.meet(&other.1))
    }

    fn widen(&self, next: &Self) -> Self {
        Self(self.0.widen(&next.0), self.1.widen(&next.1))
    }

    fn is_within(&self, other: &Self) -> bool {
        self.0.is_within(&other.0) && self.1.is_within(&other.1)
    }
}

impl<A: StringDomain, B: StringDomain> StringDomain for Product<A, B> {
    fn any() -> Self {
        Self(A::any(), B::any())
    }

    fn of(text: &str) -> Self {
        Self(A::of(text), B::of(text))
    }

    fn may_be(&self, text: &str) -> bool {
        self.0.may_be(text) && self.1.may_be(text)
    }

    fn concat(&self, other: &Self) -> Self {
        Self(self.0.concat(&other.0), self.1.concat(&other.1))
    }

    fn with(&self, text: &str) -> Self {
        Self(self.0.with(text), self.1.with(text))
    }

    fn substrings(&self) -> Self {
        Self(self.0.substrings(), self.1.substrings())
    }

    fn without(&self, text: Atom) -> Self {
        Self(self.0.without(text), self.1.without(text))
    }

    fn made_of(&self, chars: CharSet) -> Self {
        Self(self.0.made_of(chars), self.1.made_of(chars))
    }

    fn starting_with(&self, prefix: &str) -> Self {
        Self(self.0.starting_with(prefix), self.1.starting_with(prefix))
    }

    fn confine(&mut self, domains: Domains) {
        self.0.confine(domains);
        self.1.confine(domains);
    }

    fn ending_with(&self, suffix: &str) -> Self {
        Self(self.0.ending_with(suffix), self.1.ending_with(suffix))
    }

    fn containing(&self, chars: CharSet) -> Self {
        Self(self.0.containing(chars), self.1.containing(chars))
    }

    fn of_category(&self, category: Category) -> Self {
        Self(self.0.of_category(category), self.1.of_category(category))
    }

    fn required(&self) -> CharSet {
        self.0.required() | self.1.required()
    }

    fn category(&self) -> Category {
        self.0.category() & self.1.category()
    }

    fn may_equal(&self, other: &Self) -> bool {
        self.0.may_equal(&other.0) && self.1.may_equal(&other.1)
    }

    fn chars(&self) -> CharSet {
        self.0.chars() & self.1.chars()
    }

    fn least_length(&self) -> u8 {
        self.0.least_length().max(self.1.least_length())
    }

    fn prefix(&self) -> &'static str {
        std::cmp::max_by_key(self.0.prefix(), self.1.prefix(), |prefix| prefix.len())
    }

    fn suffix(&self) -> &'static str {
        std::cmp::max_by_key(self.0.suffix(), self.1.suffix(), |suffix| suffix.len())
    }

    fn exclusions(&self) -> &[Atom] {
        std::cmp::max_by_key(self.0.exclusions(), self.1.exclusions(), |excluded| excluded.len())
    }
}
