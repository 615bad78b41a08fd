//! What untrusted input a value holds, and what harm that input can still do.

use std::hash::{Hash, Hasher};

use serde::{Deserialize, Serialize};

use crate::{CharSet, Lattice};

/// In order of how directly an attacker controls it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum SourceClass {
    Remote,
    Api,
    Stored,
    Page,
    Response,
    Local,
}

impl SourceClass {
    pub const ALL: [Self; 6] = [Self::Remote, Self::Api, Self::Stored, Self::Page, Self::Response, Self::Local];

    pub const fn bit(self) -> u8 {
        1 << self as u8
    }
}

/// A kind of sink. A sanitizer disarms input for one kind only.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Hazard {
    Pollution,
    Command,
    Code,
    Path,
    Sql,
    NoSql,
    Xss,
    Ssrf,
    Redirect,
    Regex,
    /// The key that picks the function to call.
    Dispatch,
    /// Declared in the user's config.
    Custom,
}

impl Hazard {
    pub const ALL: [Self; 12] = [
        Self::Pollution,
        Self::Command,
        Self::Code,
        Self::Path,
        Self::Sql,
        Self::NoSql,
        Self::Xss,
        Self::Ssrf,
        Self::Redirect,
        Self::Regex,
        Self::Dispatch,
        Self::Custom,
    ];

    const fn bit(self) -> u16 {
        1 << self as u16
    }
}

bitflags::bitflags! {
    /// What the untrusted parts of a string can be like.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
    pub struct Traits: u16 {
        const CONTAINS_DOT_DOT = 1;
        const CONTAINS_PROTO = 1 << 1;
        const CONTAINS_CONSTRUCTOR = 1 << 2;
        const CONTAINS_PROTOTYPE = 1 << 3;
        /// They can be at the very start, with no trusted text before them.
        const LEADS = 1 << 4;
        /// A `..` can follow a harmless start, as it cannot in a normalised path.
        const UNNORMALISED = 1 << 5;
        /// Were the string a URL, they could choose its host.
        const PICKS_HOST = 1 << 6;
        /// No trusted `/`, `?` or `#` comes before them, so they pick the host once a scheme is put in front.
        const UNDELIMITED = 1 << 7;
        /// They can make the string start with `//`.
        const LEADING_SLASHES = 1 << 8;
        /// No test has tied the string's end to a domain name.
        const FREE_ENDING = 1 << 9;
        /// They can be outside of single quotes.
        const UNQUOTED = 1 << 10;
        /// They can be in the value of an HTML attribute. Input does not start out there.
        const IN_ATTRIBUTE = 1 << 11;
        /// The value can be an object whose keys the attacker chose.
        const STRUCTURED = 1 << 12;
        /// The value can be the input as it came, rather than what an unknown function made of it.
        const VERBATIM = 1 << 13;

        /// Neither a test of its start nor the text around them keeps the string from being a key that selects a prototype.
        const SPELLS_KEY = 1 << 14;

        /// What matters only to prototype pollution.
        const OF_KEYS = Self::CONTAINS_PROTO.bits()
            | Self::CONTAINS_CONSTRUCTOR.bits()
            | Self::CONTAINS_PROTOTYPE.bits()
            | Self::SPELLS_KEY.bits();
        /// What holds again of a piece that is cut out of the string.
        const UNFRAMED = Self::LEADS.bits() | Self::SPELLS_KEY.bits();
        const STARTS_URL = Self::PICKS_HOST.bits() | Self::UNDELIMITED.bits();
    }
}

const FRAGMENTS: [(&str, Traits); 4] = [
    ("..", Traits::CONTAINS_DOT_DOT),
    ("__proto__", Traits::CONTAINS_PROTO),
    ("constructor", Traits::CONTAINS_CONSTRUCTOR),
    ("prototype", Traits::CONTAINS_PROTOTYPE),
];

impl Traits {
    /// The traits of the fragments that pass `test`.
    pub fn containing(test: impl Fn(&str) -> bool) -> Self {
        FRAGMENTS.into_iter().filter(|(text, _)| test(text)).map(|(_, traits)| traits).collect()
    }
}

/// The input of one source class within a value.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Flow {
    hazards: u16,
    /// What the untrusted parts can consist of, whatever trusted text surrounds them.
    pub chars: CharSet,
    pub traits: Traits,
}

impl Flow {
    pub const RAW: Self =
        Self { hazards: u16::MAX, chars: CharSet::ALL, traits: Traits::all().difference(Traits::IN_ATTRIBUTE) };

    pub fn is_some(self) -> bool {
        self.hazards != 0
    }

    pub fn threatens(self, hazard: Hazard) -> bool {
        self.hazards & hazard.bit() != 0
    }

    /// Whether only the punctuation of a URL comes before it, such as the `#` of a fragment.
    pub fn follows_mark(self) -> bool {
        self.traits & (Traits::PICKS_HOST | Traits::LEADS) == Traits::PICKS_HOST
    }

    #[must_use]
    pub fn disarmed(self, hazard: Hazard) -> Self {
        Self { hazards: self.hazards & !hazard.bit(), ..self }
    }

    #[must_use]
    pub fn only(self, hazard: Hazard) -> Self {
        Self { hazards: self.hazards & hazard.bit(), ..self }
    }

    /// Input that lies somewhere in an object that was given up on. Not every field of that object is a chosen key.
    #[must_use]
    pub fn blurred(self) -> Self {
        self.disarmed(Hazard::Pollution).without(Traits::VERBATIM | Traits::STRUCTURED)
    }

    /// Decoding undoes filters and escapes, unless the input had nothing to encode with.
    #[must_use]
    pub fn decoded(self) -> Self {
        let is_single_purpose = self.hazards.count_ones() == 1;
        let raw = Self::RAW.without(Traits::VERBATIM - self.traits);
        match () {
            () if CharSet::DIGITS.includes(self.chars) => self,
            () if is_single_purpose => Self { hazards: self.hazards, ..raw },
            () => raw,
        }
    }

    #[must_use]
    pub fn with_chars(self, chars: CharSet) -> Self {
        Self { chars, ..self }.made_of(chars)
    }

    #[must_use]
    pub fn made_of(self, chars: CharSet) -> Self {
        const SPELLINGS: [CharSet; 4] = [
            CharSet::of(FRAGMENTS[0].0),
            CharSet::of(FRAGMENTS[1].0),
            CharSet::of(FRAGMENTS[2].0),
            CharSet::of(FRAGMENTS[3].0),
        ];
        let impossible = SPELLINGS
            .iter()
            .zip(FRAGMENTS)
            .filter(|&(&needed, _)| !chars.includes(needed))
            .map(|(_, it)| it.1)
            .collect();
        Self { chars: self.chars & chars, ..self }.without(impossible)
    }

    /// What is left of input that has proved to be a string of these characters.
    #[must_use]
    pub fn text_of(self, chars: CharSet) -> Self {
        self.made_of(chars).without(Traits::STRUCTURED)
    }

    #[must_use]
    pub fn with(self, traits: Traits) -> Self {
        Self { traits: self.traits | traits, ..self }
    }

    #[must_use]
    pub fn without(self, traits: Traits) -> Self {
        Self { traits: self.traits - traits, ..self }
    }

    /// What is left once the string is known to start with `start`.
    #[must_use]
    pub fn starting_with(self, start: &str) -> Self {
        let is_ruled_out =
            Traits::containing(|fragment| fragment.starts_with(start)).difference(Traits::CONTAINS_DOT_DOT).is_empty();
        if is_ruled_out { self.without(Traits::SPELLS_KEY) } else { self }
    }

    /// What is left once the string is known not to start with `start`.
    #[must_use]
    pub fn not_starting_with(self, start: &str) -> Self {
        if start == "//" { self.without(Traits::LEADING_SLASHES) } else { self }
    }

    /// What is left once the string is known to end with `end`.
    #[must_use]
    pub fn ending_with(self, end: &str) -> Self {
        let is_domain = end.strip_prefix('.').is_some_and(|name| name.contains('.'));
        if is_domain { self.without(Traits::FREE_ENDING) } else { self }
    }

    fn normalised(self) -> Self {
        if !self.is_some() || self.chars == CharSet::NONE {
            return Self::default();
        }
        // Left on, these would make up for what a test has taken from a flow that this one is joined with.
        let flow = if self.threatens(Hazard::Pollution) { self } else { self.without(Traits::OF_KEYS) };
        if flow.threatens(Hazard::Xss) || flow.chars == CharSet::of("<") {
            return flow;
        }
        Self { chars: flow.chars & !CharSet::of("<"), ..flow.without(Traits::IN_ATTRIBUTE) }
    }
}

const CLASSES: usize = SourceClass::ALL.len();

/// For each class, all the input that the value may hold, and then the part of it whose way there is certain: every
/// step of it was interpreted, and none rests on a merged or guessed value. Operations treat the two alike.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Taint([Flow; 2 * CLASSES]);

/// Most values hold input of one class.
impl Hash for Taint {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.iter().enumerate().filter(|(_, flow)| flow.is_some()).for_each(|placed| placed.hash(state));
    }
}

impl Taint {
    pub fn of(class: SourceClass) -> Self {
        let mut taint = Self::default();
        taint.0[class as usize] = Flow::RAW;
        taint.0[CLASSES + class as usize] = Flow::RAW;
        taint
    }

    /// Only its input of the class `from`, which now counts as `to`.
    #[must_use]
    pub fn reclassified(&self, from: SourceClass, to: SourceClass) -> Self {
        let mut taint = Self::default();
        taint.0[to as usize] = self.0[from as usize];
        taint.0[CLASSES + to as usize] = self.0[CLASSES + from as usize];
        taint
    }

    pub fn flow(&self, class: SourceClass) -> Flow {
        self.0[class as usize]
    }

    /// The [`SourceClass::bit`]s of the flows that pass `test`.
    pub fn classes(&self, test: impl Fn(Flow) -> bool) -> u8 {
        SourceClass::ALL.into_iter().filter(|&class| test(self.flow(class))).map(SourceClass::bit).sum()
    }

    /// The same for the input whose way is certain.
    pub fn certain_classes(&self, test: impl Fn(Flow) -> bool) -> u8 {
        SourceClass::ALL.into_iter().filter(|&class| test(self.0[CLASSES + class as usize])).map(SourceClass::bit).sum()
    }

    /// With only what `kept` leaves of each certain flow.
    #[must_use]
    pub fn doubted(&self, kept: impl Fn(Flow) -> Flow) -> Self {
        let mut taint = *self;
        taint.0[CLASSES..].iter_mut().filter(|flow| flow.is_some()).for_each(|flow| *flow = kept(*flow).normalised());
        taint
    }

    /// With certainty left only in the classes of these [`SourceClass::bit`]s.
    #[must_use]
    pub(crate) fn certain_only_in(&self, classes: u8) -> Self {
        let mut taint = *self;
        SourceClass::ALL
            .into_iter()
            .filter(|class| classes & class.bit() == 0)
            .for_each(|class| taint.0[CLASSES + class as usize] = Flow::default());
        taint
    }

    #[must_use]
    pub fn map(&self, change: impl Fn(Flow) -> Flow) -> Self {
        Self(self.0.map(|flow| if flow.is_some() { change(flow).normalised() } else { flow }))
    }

    /// Orders taints by whose trace best explains a finding: certain input first, then unfiltered, then by class.
    pub(crate) fn severity(&self) -> u32 {
        let telling = Traits::CONTAINS_DOT_DOT | Traits::VERBATIM | Traits::SPELLS_KEY;
        let rank = |(place, flow): (usize, &Flow)| {
            flow.is_some().then(|| {
                let is_unfiltered = flow.chars.includes(const { CharSet::of("$`;./") });
                let reach = flow.hazards.count_ones() + (flow.traits & telling).bits().count_ones();
                u32::from_be_bytes([
                    (place >= CLASSES).into(),
                    is_unfiltered.into(),
                    (CLASSES - place % CLASSES) as u8,
                    reach as u8,
                ])
            })
        };
        self.0.iter().enumerate().filter_map(rank).max().unwrap_or_default()
    }

    fn combine(&self, other: &Self, combine: impl Fn(Flow, Flow) -> Flow) -> Self {
        Self(std::array::from_fn(|class| combine(self.0[class], other.0[class]).normalised()))
    }
}

impl Lattice for Taint {
    fn join(&self, other: &Self) -> Self {
        self.combine(other, |a, b| Flow {
            hazards: a.hazards | b.hazards,
            chars: a.chars | b.chars,
            traits: a.traits | b.traits,
        })
    }

    fn meet(&self, other: &Self) -> Self {
        self.combine(other, |a, b| Flow {
            hazards: a.hazards & b.hazards,
            chars: a.chars & b.chars,
            traits: a.traits & b.traits,
        })
    }
}
