//! What the common methods of strings give for an abstract one.

use sinkline_ir::{Atom, atom};

use super::category::NUMBER_CHARS;
use super::{Category, Outline, Str, StringDomain};
use crate::CharSet;

/// Whether a test can be true, and whether it can be false.
pub type Possible = (bool, bool);

fn is_space(char: char) -> bool {
    (char.is_whitespace() && char != '\u{85}') || char == '\u{feff}'
}

impl Str {
    /// What any number converts to, or any whole one that is not negative.
    pub fn numeral(is_natural: bool) -> Self {
        // From 1e21 on, whole numbers have an exponent.
        let chars = if is_natural { CharSet::of("0123456789e+.") } else { NUMBER_CHARS };
        Outline::any().made_of(chars).of_category(Category::NUMBER).without(atom!("")).into()
    }

    fn possible(&self, test: impl Fn(&str) -> bool, in_outline: impl FnOnce() -> Possible) -> Possible {
        let any_gives = |texts: &[Atom], outcome| texts.iter().any(|text| test(text.as_str()) == outcome);
        self.constants().map_or_else(in_outline, |texts| (any_gives(texts, true), any_gives(texts, false)))
    }

    fn may_hold(&self, text: &str) -> bool {
        self.chars().includes(CharSet::of(text))
    }

    pub fn starts_with(&self, start: &str) -> Possible {
        let in_outline = || {
            let is_certain = self.prefix().starts_with(start);
            (is_certain || (start.starts_with(self.prefix()) && self.may_hold(start)), !is_certain)
        };
        self.possible(|text| text.starts_with(start), in_outline)
    }

    pub fn ends_with(&self, end: &str) -> Possible {
        let in_outline = || {
            let is_certain = self.suffix().ends_with(end);
            (is_certain || (end.ends_with(self.suffix()) && self.may_hold(end)), !is_certain)
        };
        self.possible(|text| text.ends_with(end), in_outline)
    }

    pub fn includes(&self, needle: &str) -> Possible {
        let in_outline = || {
            let is_required =
                matches!(needle.as_bytes(), [..0x7f]) && self.outline().required().includes(CharSet::of(needle));
            let is_certain = is_required || self.prefix().contains(needle) || self.suffix().contains(needle);
            (is_certain || self.may_hold(needle), !is_certain)
        };
        self.possible(|text| text.contains(needle), in_outline)
    }

    /// Each constant changed by `change`, if all are ASCII.
    fn map_ascii(&self, change: impl Fn(&str) -> String) -> Option<Self> {
        let texts = self.constants().filter(|texts| texts.iter().all(|text| text.as_str().is_ascii()))?;
        Some(Self::one_of(texts.iter().map(|text| Atom::new(&change(text.as_str())))))
    }

    /// The characters from `start` on, up to `end` if there is one.
    #[must_use]
    pub fn slice(&self, start: usize, end: Option<usize>) -> Self {
        let cut = |text: &str| {
            let end = end.map_or(text.len(), |end| end.min(text.len()));
            text[start.min(end)..end].to_owned()
        };
        self.map_ascii(cut).unwrap_or_else(|| match self.prefix() {
            prefix if !prefix.is_ascii() => self.substrings(),
            prefix if end.is_some_and(|end| end <= prefix.len()) => Self::of(&cut(prefix)),
            prefix => self.substrings().starting_with(&cut(prefix)),
        })
    }

    /// Without the white space at its start, its end or both.
    #[must_use]
    pub fn trimmed(&self, at_start: bool, at_end: bool) -> Self {
        if !self.chars().overlaps(CharSet::of("\t\n\x0b\x0c\r ") | CharSet::BEYOND_ASCII) {
            return self.clone();
        }
        let trim = |text: &str| {
            let text = if at_start { text.trim_start_matches(is_space) } else { text };
            if at_end { text.trim_end_matches(is_space) } else { text }.to_owned()
        };
        self.map_ascii(trim).unwrap_or_else(|| {
            let kept = |affix: &'static str| if affix.contains(is_space) { "" } else { affix };
            self.substrings().starting_with(kept(self.prefix())).ending_with(kept(self.suffix()))
        })
    }

    /// `change` puts ASCII text in one case.
    #[must_use]
    pub fn in_case(&self, change: fn(&str) -> String) -> Self {
        self.map_ascii(change).unwrap_or_else(|| {
            let kept = |affix: &str| if affix.is_ascii() { change(affix) } else { String::new() };
            let changed = Self::any().made_of(self.chars().in_either_case()).satisfying(|text| change(text) == text);
            changed.starting_with(&kept(self.prefix())).ending_with(&kept(self.suffix()))
        })
    }
}
