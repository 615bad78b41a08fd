use serde::{Deserialize, Serialize};
use sinkline_ir::ToJsString;

use super::{Domains, StringDomain};
use crate::{CharSet, Lattice};

bitflags::bitflags! {
    /// What a string means as a property key. The domains unsigned-or-other, number-or-other and
    /// number-special-other each tell some of these apart.
    #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
    pub(super) struct Category: u8 {
        /// What a whole number below 2^32 converts to.
        const UNSIGNED = 1;
        /// What any other number converts to.
        const OTHER_NUMBER = 1 << 1;
        /// One of [`SPECIAL`].
        const SPECIAL = 1 << 2;
        const OTHER = 1 << 3;
        const NUMBER = Self::UNSIGNED.bits() | Self::OTHER_NUMBER.bits();
    }
}

pub(super) const NUMBER_CHARS: CharSet = CharSet::of("0123456789e+.-NaInfity");

/// The keys that every object, or every array or function, inherits or has. In ascending order.
pub(super) const SPECIAL: [&str; 32] = [
    "__defineGetter__",
    "__defineSetter__",
    "__lookupGetter__",
    "__lookupSetter__",
    "__proto__",
    "concat",
    "constructor",
    "every",
    "filter",
    "forEach",
    "hasOwnProperty",
    "indexOf",
    "isPrototypeOf",
    "join",
    "lastIndexOf",
    "length",
    "map",
    "pop",
    "propertyIsEnumerable",
    "prototype",
    "push",
    "reduce",
    "reverse",
    "shift",
    "slice",
    "some",
    "sort",
    "splice",
    "toLocaleString",
    "toString",
    "unshift",
    "valueOf",
];

impl Category {
    /// What one of `self` followed by one of `tail` can be. Both are single categories.
    fn followed_by(self, tail: Self) -> Self {
        match (self, tail) {
            (Self::SPECIAL, Self::OTHER) | (Self::OTHER, Self::SPECIAL) => Self::SPECIAL | Self::OTHER,
            (Self::SPECIAL, _) | (_, Self::SPECIAL) => Self::OTHER,
            (Self::UNSIGNED, Self::UNSIGNED | Self::OTHER) | (Self::OTHER, Self::UNSIGNED) => !Self::SPECIAL,
            // What an unsigned number starts with is one itself, or empty.
            (Self::OTHER, Self::OTHER) => !Self::UNSIGNED,
            _ => Self::OTHER_NUMBER | Self::OTHER,
        }
    }

    fn each(self) -> impl Iterator<Item = Self> {
        [Self::UNSIGNED, Self::OTHER_NUMBER, Self::SPECIAL, Self::OTHER]
            .into_iter()
            .filter(move |&it| self.contains(it))
    }
}

impl Lattice for Category {
    fn join(&self, other: &Self) -> Self {
        *self | *other
    }

    fn meet(&self, other: &Self) -> Self {
        *self & *other
    }
}

impl StringDomain for Category {
    fn any() -> Self {
        Self::all()
    }

    fn of(text: &str) -> Self {
        let may_be_number = matches!(text.as_bytes(), [b'0'..=b'9' | b'-' | b'N' | b'I', ..]);
        match may_be_number.then(|| text.parse::<f64>().ok()).flatten().filter(|number| number.to_js_string() == text) {
            Some(_) if text.parse::<u32>().is_ok() => Self::UNSIGNED,
            Some(_) => Self::OTHER_NUMBER,
            None if !text.is_empty() && SPECIAL.binary_search(&text).is_ok() => Self::SPECIAL,
            None => Self::OTHER,
        }
    }

    fn may_be(&self, text: &str) -> bool {
        self.is_all() || self.contains(Self::of(text))
    }

    fn concat(&self, other: &Self) -> Self {
        self.each().flat_map(|head| other.each().map(move |tail| head.followed_by(tail))).collect()
    }

    fn confine(&mut self, domains: Domains) {
        let coarsened = |groups: &[Self]| groups.iter().copied().filter(|&group| self.intersects(group)).collect();
        let partitions: [(Domains, &[Self]); 3] = [
            (Domains::UNSIGNED, &[Self::UNSIGNED, !Self::UNSIGNED]),
            (Domains::NUMBER, &[Self::NUMBER, !Self::NUMBER]),
            (Domains::SPECIAL, &[Self::NUMBER, Self::SPECIAL, Self::OTHER]),
        ];
        let selected = partitions.into_iter().filter(|&(domain, _)| domains.contains(domain));
        *self = selected.fold(Self::all(), |all: Self, (_, groups)| all & coarsened(groups));
    }

    fn with(&self, text: &str) -> Self {
        if self.is_all() { *self } else { *self | Self::of(text) }
    }

    fn of_category(&self, category: Self) -> Self {
        *self & category
    }

    fn may_equal(&self, other: &Self) -> bool {
        self.intersects(*other)
    }

    fn category(&self) -> Self {
        *self
    }
}
