//! What files ask of the models.

use std::cmp::Ordering;
use std::collections::{BTreeMap, BTreeSet};

/// Major, minor and patch.
pub type Version = [u32; 3];

/// What some files ask of the models. Those of a unit's files are collected into one.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Needs {
    /// A bit for each model, by its place.
    pub(crate) models: u128,
    /// The watched packages that are in use, each with the lowest version that is known.
    pub(crate) packages: BTreeMap<String, Option<Version>>,
    /// The watched texts that the code has.
    pub(crate) mentions: BTreeSet<&'static str>,
}

impl<'n> FromIterator<&'n Needs> for Needs {
    fn from_iter<I: IntoIterator<Item = &'n Needs>>(parts: I) -> Self {
        let mut all = Self::default();
        for part in parts {
            all.models |= part.models;
            all.mentions.extend(&part.mentions);
            for (name, &version) in &part.packages {
                let lowest = all.packages.entry(name.clone()).or_default();
                *lowest = lowest.iter().copied().chain(version).min();
            }
        }
        all
    }
}

impl Needs {
    pub fn has_package(&self, name: &str) -> bool {
        self.packages.contains_key(name)
    }

    pub(crate) fn mentions(&self, text: &str) -> bool {
        self.mentions.contains(text)
    }

    /// Whether the package of `release`, such as `lodash@4.17.11`, is known to be older than that.
    pub(crate) fn is_below(&self, release: &str) -> bool {
        self.compared_to(release).is_some_and(Ordering::is_lt)
    }

    pub(crate) fn is_at_least(&self, release: &str) -> bool {
        self.compared_to(release).is_some_and(Ordering::is_ge)
    }

    fn compared_to(&self, release: &str) -> Option<Ordering> {
        let (name, numbers) = release.rsplit_once('@')?;
        let used = (*self.packages.get(name)?)?;
        Some(used.into_iter().cmp(numbers.split('.').map(|number| number.parse().unwrap_or(0))))
    }
}
