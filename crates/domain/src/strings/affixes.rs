use std::hash::{Hash, Hasher};

use serde::{Deserialize, Deserializer, Serialize};
use sinkline_ir::Atom;

use super::{Domains, StringDomain};
use crate::Lattice;

const MAX_AFFIX_LENGTH: usize = 64;

/// The strings with a known prefix and a known suffix, which may overlap.
#[derive(Clone, Debug, Eq, Serialize)]
pub(super) struct Affixes {
    prefix: &'static str,
    suffix: &'static str,
}

// Most affixes are empty, and `memcmp` of no bytes at a dangling address is very slow on some processors.
fn starts_with(text: &str, prefix: &str) -> bool {
    prefix.is_empty() || text.starts_with(prefix)
}

fn ends_with(text: &str, suffix: &str) -> bool {
    suffix.is_empty() || text.ends_with(suffix)
}

impl PartialEq for Affixes {
    fn eq(&self, other: &Self) -> bool {
        (self.prefix.len(), self.suffix.len()) == (other.prefix.len(), other.suffix.len()) && self.is_within(other)
    }
}

impl Hash for Affixes {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (self.prefix, self.suffix).hash(state);
    }
}

impl<'de> Deserialize<'de> for Affixes {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let [prefix, suffix] = <[&str; 2]>::deserialize(deserializer)?.map(|text| Atom::new(text).as_str());
        Ok(Self { prefix, suffix })
    }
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
            prefix: if starts_with(other.prefix, self.prefix) { other.prefix } else { self.prefix },
            suffix: if ends_with(other.suffix, self.suffix) { other.suffix } else { self.suffix },
        }
    }

    fn is_within(&self, other: &Self) -> bool {
        starts_with(self.prefix, other.prefix) && ends_with(self.suffix, other.suffix)
    }

    fn widen(&self, next: &Self) -> Self {
        Self {
            prefix: if starts_with(next.prefix, self.prefix) { self.prefix } else { "" },
            suffix: if ends_with(next.suffix, self.suffix) { self.suffix } else { "" },
        }
    }
}

impl StringDomain for Affixes {
    fn any() -> Self {
        Self { prefix: "", suffix: "" }
    }

    fn of(text: &str) -> Self {
        if text.is_empty() {
            return Self::any();
        }
        let front = text.floor_char_boundary(MAX_AFFIX_LENGTH);
        let back = text.ceil_char_boundary(text.len().saturating_sub(MAX_AFFIX_LENGTH));
        Self { prefix: Atom::new(&text[..front]).as_str(), suffix: Atom::new(&text[back..]).as_str() }
    }

    fn may_be(&self, text: &str) -> bool {
        starts_with(text, self.prefix) && ends_with(text, self.suffix)
    }

    fn confine(&mut self, domains: Domains) {
        if !domains.contains(Domains::AFFIXES) {
            *self = Self::any();
        }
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

    fn ending_with(&self, suffix: &str) -> Self {
        self.meet(&Self { prefix: "", ..Self::of(suffix) })
    }

    fn may_equal(&self, other: &Self) -> bool {
        let both = self.meet(other);
        starts_with(both.prefix, other.prefix) && ends_with(both.suffix, other.suffix)
    }

    fn suffix(&self) -> &'static str {
        self.suffix
    }

    fn prefix(&self) -> &'static str {
        self.prefix
    }
}
