use sinkline_ir::Atom;

use super::StringDomain;
use crate::Lattice;

const MAX_AFFIX_LENGTH: usize = 64;

/// The strings with a known prefix and a known suffix, which may overlap.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Affixes {
    prefix: &'static str,
    suffix: &'static str,
}

fn shared_length(pairs: impl Iterator<Item = (char, char)>) -> usize {
    pairs.take_while(|(a, b)| a == b).map(|(char, _)| char.len_utf8()).sum()
}

impl Affixes {
    fn shared_with(&self, prefix: &str, suffix: &str) -> Self {
        let front = shared_length(self.prefix.chars().zip(prefix.chars()));
        let back = shared_length(self.suffix.chars().rev().zip(suffix.chars().rev()));
        Self { prefix: &self.prefix[..front], suffix: &self.suffix[self.suffix.len() - back..] }
    }
}

impl Lattice for Affixes {
    fn join(&self, other: &Self) -> Self {
        self.shared_with(other.prefix, other.suffix)
    }

    fn meet(&self, other: &Self) -> Self {
        Self {
            prefix: if other.prefix.starts_with(self.prefix) { other.prefix } else { self.prefix },
            suffix: if other.suffix.ends_with(self.suffix) { other.suffix } else { self.suffix },
        }
    }

    fn widen(&self, next: &Self) -> Self {
        Self {
            prefix: if next.prefix.starts_with(self.prefix) { self.prefix } else { "" },
            suffix: if next.suffix.ends_with(self.suffix) { self.suffix } else { "" },
        }
    }
}

impl StringDomain for Affixes {
    fn any() -> Self {
        Self { prefix: "", suffix: "" }
    }

    fn of(text: &str) -> Self {
        let front = text.floor_char_boundary(MAX_AFFIX_LENGTH);
        let back = text.ceil_char_boundary(text.len().saturating_sub(MAX_AFFIX_LENGTH));
        Self { prefix: Atom::new(&text[..front]).as_str(), suffix: Atom::new(&text[back..]).as_str() }
    }

    fn may_be(&self, text: &str) -> bool {
        text.starts_with(self.prefix) && text.ends_with(self.suffix)
    }

    fn concat(&self, other: &Self) -> Self {
        Self { prefix: self.prefix, suffix: other.suffix }
    }

    fn with(&self, text: &str) -> Self {
        self.shared_with(text, text)
    }

    fn starting_with(&self, prefix: &str) -> Self {
        self.meet(&Self { suffix: "", ..Self::of(prefix) })
    }

    fn may_equal(&self, other: &Self) -> bool {
        let both = self.meet(other);
        both.prefix.starts_with(other.prefix) && both.suffix.ends_with(other.suffix)
    }

    fn prefix(&self) -> &'static str {
        self.prefix
    }
}
