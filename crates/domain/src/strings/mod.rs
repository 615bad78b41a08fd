//! Abstract strings: a few constants, or else a product of [`StringDomain`]s.

mod affixes;
mod alphabet;
mod category;
mod domain;
mod excluded;
mod hash;
mod length;
mod methods;
mod product;
#[cfg(test)]
mod properties;
mod reduction;
mod required;
mod selection;

use serde::{Deserialize, Serialize};
use sinkline_ir::{Atom, atom};
use smallvec::{SmallVec, smallvec};

use self::affixes::Affixes;
use self::alphabet::Alphabet;
use self::category::Category;
use self::domain::StringDomain;
use self::excluded::Excluded;
use self::hash::Buckets;
use self::length::LeastLength;
pub use self::methods::Possible;
use self::product::Product;
use self::required::Required;
pub use self::selection::StringSelection;
use self::selection::{Domains, MAX_CONSTANTS};
use crate::{CharSet, Lattice};

/// Constants are interned for good, so longer computed ones are kept only in outline.
const MAX_COMPUTED_LENGTH: usize = 2048;

/// Operations use every domain. A result is fitted to the [`StringSelection`] when it becomes a value.
type Outline = Product<
    Product<Product<Affixes, LeastLength>, Product<Alphabet, Required>>,
    Product<Excluded, Product<Buckets, Category>>,
>;
type Constants = SmallVec<[Atom; 2]>;

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Str(Form);

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
enum Form {
    /// Sorted, and at most [`MAX_CONSTANTS`].
    Constants(Constants),
    /// Boxed, so that a constant stays small.
    Outline(Box<Outline>),
}

impl From<Outline> for Str {
    fn from(outline: Outline) -> Self {
        Self(Form::Outline(Box::new(outline)))
    }
}

impl Str {
    pub fn none() -> Self {
        Self(Form::Constants(Constants::new()))
    }

    pub fn any() -> Self {
        Outline::any().into()
    }

    pub fn is_any(&self) -> bool {
        matches!(&self.0, Form::Outline(outline) if **outline == Outline::any())
    }

    pub fn constant(text: Atom) -> Self {
        Self(Form::Constants(smallvec![text]))
    }

    pub fn of(text: &str) -> Self {
        if text.len() > MAX_COMPUTED_LENGTH { Outline::of(text).into() } else { Self::constant(Atom::new(text)) }
    }

    pub fn one_of(texts: impl IntoIterator<Item = Atom>) -> Self {
        let mut constants: Constants = texts.into_iter().collect();
        constants.sort_unstable();
        constants.dedup();
        let all = Self(Form::Constants(constants));
        if all.constants().is_some_and(|constants| constants.len() > MAX_CONSTANTS) {
            Self::outlined(all.outline(), &all, &all)
        } else {
            all
        }
    }

    /// The keys that lead to a prototype. A join remembers that neither side can be one.
    pub fn prototype_keys() -> [Atom; 3] {
        [atom!("__proto__"), atom!("constructor"), atom!("prototype")]
    }

    /// All the strings, if they are few.
    pub fn constants(&self) -> Option<&[Atom]> {
        match &self.0 {
            Form::Constants(constants) => Some(constants),
            Form::Outline(_) => None,
        }
    }

    pub fn exact(&self) -> Option<Atom> {
        self.constants().and_then(|constants| <[Atom; 1]>::try_from(constants).ok()).map(|[only]| only)
    }

    pub fn is_none(&self) -> bool {
        self.constants().is_some_and(<[Atom]>::is_empty)
    }

    pub fn may_be(&self, text: Atom) -> bool {
        match &self.0 {
            Form::Constants(constants) => constants.contains(&text),
            Form::Outline(_) if text.is_symbol() => false,
            Form::Outline(outline) => outline.may_be(text.as_str()),
        }
    }

    /// Like [`Self::may_be`], for text that is not worth interning.
    pub fn may_be_text(&self, text: &str) -> bool {
        match &self.0 {
            Form::Constants(constants) => constants.iter().any(|constant| constant.as_str() == text),
            Form::Outline(outline) => outline.may_be(text),
        }
    }

    pub fn may_be_index(&self) -> bool {
        match &self.0 {
            Form::Constants(constants) => constants.iter().any(|text| text.as_index().is_some()),
            Form::Outline(outline) => {
                let certain = outline.required() | CharSet::of(outline.prefix()) | CharSet::of(outline.suffix());
                outline.category().contains(Category::UNSIGNED)
                    && outline.chars().overlaps(CharSet::DIGITS)
                    && CharSet::DIGITS.includes(certain)
            }
        }
    }

    /// Whether it can be what a number converts to.
    pub fn may_be_numeral(&self) -> bool {
        !self.meet(&Self::numeral(false)).is_none()
    }

    pub fn chars(&self) -> CharSet {
        match &self.0 {
            Form::Constants(constants) => {
                constants.iter().fold(CharSet::NONE, |set, text| set | CharSet::of(text.as_str()))
            }
            Form::Outline(outline) => outline.chars(),
        }
    }

    /// How many characters every one of the strings has, as far as that is kept.
    pub fn least_length(&self) -> u8 {
        match &self.0 {
            Form::Constants(all) => all.iter().map(|it| LeastLength::of(it.as_str()).least_length()).min().unwrap_or(0),
            Form::Outline(outline) => outline.least_length(),
        }
    }

    /// What every one of the strings ends with.
    pub fn suffix(&self) -> &'static str {
        self.exact().map_or_else(|| self.outline().suffix(), Atom::as_str)
    }

    /// Strings that it is known not to be, although its form allows them.
    pub fn exclusions(&self) -> Vec<Atom> {
        self.outline().exclusions().to_vec()
    }

    /// What every one of the strings starts with.
    pub fn prefix(&self) -> &'static str {
        self.exact().map_or_else(|| self.outline().prefix(), Atom::as_str)
    }

    #[must_use]
    pub fn concat(&self, other: &Self, selection: StringSelection) -> Self {
        let empty = Some(atom!(""));
        match (self.constants(), other.constants()) {
            (Some([]), _) | (_, Some([])) => Self::none(),
            _ if self.exact() == empty => other.clone(),
            _ if other.exact() == empty => self.clone(),
            (Some(heads), Some(tails)) if heads.len() * tails.len() <= selection.constants => {
                let sums =
                    heads.iter().flat_map(|head| tails.iter().map(move |tail| Self::of(&format!("{head}{tail}"))));
                sums.fold(Self::none(), |all, sum| all.join(&sum))
            }
            _ => self.outline().concat(&other.outline()).into(),
        }
    }

    #[must_use]
    pub fn substrings(&self) -> Self {
        if self.is_none() { Self::none() } else { self.outline().substrings().into() }
    }

    #[must_use]
    pub fn without(&self, text: Atom) -> Self {
        if !self.may_be(text) {
            return self.clone();
        }
        self.refine(|constant| constant != text, |outline| outline.without(text))
    }

    #[must_use]
    pub fn made_of(&self, chars: CharSet) -> Self {
        self.refine(|constant| chars.includes(CharSet::of(constant.as_str())), |outline| outline.made_of(chars))
    }

    #[must_use]
    pub fn starting_with(&self, prefix: &str) -> Self {
        self.refine(|constant| constant.as_str().starts_with(prefix), |outline| outline.starting_with(prefix))
    }

    #[must_use]
    pub fn ending_with(&self, suffix: &str) -> Self {
        self.refine(|constant| constant.as_str().ends_with(suffix), |outline| outline.ending_with(suffix))
    }

    /// Rules out the prototype keys that fail `test`, and all constants that do.
    #[must_use]
    pub fn satisfying(&self, test: impl Fn(&str) -> bool) -> Self {
        self.refine(
            |constant| test(constant.as_str()),
            |outline| {
                let failing = Self::prototype_keys().into_iter().filter(|key| !test(key.as_str()));
                failing.fold(outline.clone(), |outline, key| outline.without(key))
            },
        )
    }

    fn refine(&self, keep: impl Fn(Atom) -> bool, narrow: impl FnOnce(&Outline) -> Outline) -> Self {
        Self(match &self.0 {
            Form::Constants(constants) => {
                Form::Constants(constants.iter().copied().filter(|&text| keep(text)).collect())
            }
            Form::Outline(outline) => Form::Outline(Box::new(narrow(outline))),
        })
    }

    fn outline(&self) -> Outline {
        match &self.0 {
            Form::Outline(outline) => (**outline).clone(),
            Form::Constants(constants) => match constants.split_first() {
                Some((first, others)) => cover(Outline::of(first.as_str()), others),
                None => Outline::any(),
            },
        }
    }

    fn outlined(joined: Outline, a: &Self, b: &Self) -> Self {
        Self::excluding_again(joined, a, b).into()
    }

    /// The reduction after a join: rules out again what neither `a` nor `b` covers.
    fn excluding_again(joined: Outline, a: &Self, b: &Self) -> Outline {
        let excluded = [a, b].into_iter().flat_map(|side| match &side.0 {
            Form::Outline(outline) => outline.exclusions(),
            Form::Constants(_) => &[],
        });
        let candidates = Self::prototype_keys().into_iter().chain([atom!("")]).chain(excluded.copied());
        candidates.fold(joined, |joined, text| {
            if joined.may_be(text.as_str()) && !a.may_be(text) && !b.may_be(text) {
                joined.without(text)
            } else {
                joined
            }
        })
    }
}

fn cover(outline: Outline, constants: &[Atom]) -> Outline {
    constants.iter().fold(outline, |outline, text| outline.with(text.as_str()))
}

impl Lattice for Str {
    fn join(&self, other: &Self) -> Self {
        match (&self.0, &other.0) {
            _ if other.is_within(self) => self.clone(),
            _ if self.is_within(other) => other.clone(),
            (Form::Constants(a), Form::Constants(b)) => Self::one_of(a.iter().chain(b).copied()),
            (Form::Outline(outline), Form::Constants(constants))
            | (Form::Constants(constants), Form::Outline(outline)) => {
                Self::outlined(cover((**outline).clone(), constants), self, other)
            }
            (Form::Outline(a), Form::Outline(b)) => Self::outlined(a.join(b), self, other),
        }
    }

    fn meet(&self, other: &Self) -> Self {
        match (&self.0, &other.0) {
            (Form::Constants(_), _) => self.refine(|text| other.may_be(text), Outline::clone),
            (_, Form::Constants(_)) => other.meet(self),
            (Form::Outline(a), Form::Outline(b)) if a.may_equal(b) => a.meet(b).into(),
            _ => Self::none(),
        }
    }

    fn widen(&self, next: &Self) -> Self {
        if self.is_none() || next.is_within(self) {
            return self.join(next);
        }
        let widened = match (&self.0, &next.0) {
            (Form::Constants(constants), _) => cover(next.outline(), constants),
            (Form::Outline(outline), _) => outline.widen(&next.outline()),
        };
        Self::outlined(widened, self, next)
    }

    fn is_within(&self, other: &Self) -> bool {
        match (&self.0, &other.0) {
            (Form::Constants(constants), _) => constants.iter().all(|&text| other.may_be(text)),
            (Form::Outline(_), Form::Constants(_)) => false,
            (Form::Outline(a), Form::Outline(b)) => {
                let known = b.exclusions().iter().filter(|&&text| !self.may_be(text));
                known.fold((**a).clone(), |a, &text| a.without(text)).is_within(b)
            }
        }
    }
}
