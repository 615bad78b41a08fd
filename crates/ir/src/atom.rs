//! Interned strings and property keys.

use std::fmt;
use std::hash::{BuildHasher, Hash, Hasher};
use std::num::NonZeroU64;
use std::sync::{LazyLock, Mutex, PoisonError};

use rustc_hash::{FxBuildHasher, FxHashMap};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// An interned string, array index or symbol.
///
/// The high half is a hash of the text and the low half its place in the table. Atoms therefore
/// sort the same way whichever thread interned them first, and indices sort first, by value.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Atom(NonZeroU64);

const TEXT_BIT: u64 = 1 << 62;
/// Set unless the text is a number, so that numerals sort right after the indices.
const WORD_BIT: u64 = 1 << 61;
const SYMBOL_BIT: u64 = 1 << 63;
const SHARDS: usize = 32;

struct Table {
    texts: boxcar::Vec<&'static str>,
    shards: [Mutex<FxHashMap<&'static str, u32>>; SHARDS],
}

static TABLE: LazyLock<Table> =
    LazyLock::new(|| Table { texts: boxcar::Vec::new(), shards: std::array::from_fn(|_| Mutex::default()) });

fn intern(text: &str) -> u64 {
    let hash = FxBuildHasher.hash_one(text) >> 20;
    let mut shard = TABLE.shards[hash as usize % SHARDS].lock().unwrap_or_else(PoisonError::into_inner);
    let place = shard.get(text).copied().unwrap_or_else(|| {
        let text: &'static str = Box::leak(text.into());
        let place = TABLE.texts.push(text) as u32;
        shard.insert(text, place);
        place
    });
    let is_numeral = matches!(text.as_bytes(), [b'0'..=b'9' | b'-' | b'N' | b'I', ..]) && text.parse::<f64>().is_ok();
    (hash << 32) & (WORD_BIT - 1) | TEXT_BIT | if is_numeral { 0 } else { WORD_BIT } | u64::from(place)
}

fn parse_index(text: &str) -> Option<u32> {
    let canonical = matches!(text.as_bytes(), [b'0'] | [b'1'..=b'9', ..]);
    if canonical { text.parse().ok().filter(|&index| index < u32::MAX) } else { None }
}

impl Atom {
    pub fn new(text: &str) -> Self {
        parse_index(text).map_or_else(|| Self::of(intern(text)), Self::index)
    }

    /// The bits are kept one higher, so that an `Option` takes no more room.
    const fn of(bits: u64) -> Self {
        Self(NonZeroU64::MIN.saturating_add(bits))
    }

    const fn bits(self) -> u64 {
        self.0.get() - 1
    }

    pub const fn index(index: u32) -> Self {
        Self::of(index as u64)
    }

    /// A key that no string equals: a symbol or a `#private` name.
    pub fn symbol(description: &str) -> Self {
        Self::of(intern(description) | SYMBOL_BIT)
    }

    pub fn as_index(self) -> Option<u32> {
        u32::try_from(self.bits()).ok()
    }

    /// Whether a number can convert to it.
    pub fn is_numeral(self) -> bool {
        self.bits() < TEXT_BIT | WORD_BIT
    }

    pub fn is_symbol(self) -> bool {
        self.bits() & SYMBOL_BIT != 0
    }

    pub fn as_str(self) -> &'static str {
        let place = self.as_index().map_or(self.bits(), |index| intern(&index.to_string()));
        TABLE.texts[place as u32 as usize]
    }

    /// A number that depends on the text alone.
    pub fn digest(self) -> u32 {
        self.as_index().unwrap_or((self.bits() >> 32) as u32)
    }
}

/// The same in every process, since digests of what holds atoms are kept on disk.
impl Hash for Atom {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u32(self.digest());
    }
}

#[derive(Serialize, Deserialize)]
enum Spelling<'t> {
    Index(u32),
    Text(&'t str),
    Symbol(&'t str),
}

impl Serialize for Atom {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.as_index() {
            Some(index) => Spelling::Index(index),
            None if self.is_symbol() => Spelling::Symbol(self.as_str()),
            None => Spelling::Text(self.as_str()),
        }
        .serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Atom {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Ok(match Spelling::deserialize(deserializer)? {
            Spelling::Index(index) => Self::index(index),
            Spelling::Text(text) => Self::new(text),
            Spelling::Symbol(description) => Self::symbol(description),
        })
    }
}

impl fmt::Debug for Atom {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}{:?}", if self.is_symbol() { "@@" } else { "" }, self.as_str())
    }
}

impl fmt::Display for Atom {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(self.as_str())
    }
}

/// The atom of a literal, interned once. `atom!(@"iterator")` is a symbol.
#[macro_export]
macro_rules! atom {
    (@$text:literal) => {{
        static ATOM: std::sync::LazyLock<$crate::Atom> = std::sync::LazyLock::new(|| $crate::Atom::symbol($text));
        *ATOM
    }};
    ($text:literal) => {{
        static ATOM: std::sync::LazyLock<$crate::Atom> = std::sync::LazyLock::new(|| $crate::Atom::new($text));
        *ATOM
    }};
}

#[cfg(test)]
mod tests {
    use super::Atom;

    #[test]
    fn only_canonical_numerals_are_indices() {
        assert_eq!(Atom::new("12"), Atom::index(12));
        assert_eq!(Atom::index(12).as_str(), "12");
        for text in ["012", "-1", "1.0", "+1", "", "4294967295"] {
            assert_eq!(Atom::new(text).as_index(), None, "{text}");
        }
    }

    #[test]
    fn a_symbol_differs_from_its_description() {
        assert_ne!(Atom::symbol("iterator"), Atom::new("iterator"));
        assert_eq!(Atom::symbol("iterator").as_str(), "iterator");
    }
}
