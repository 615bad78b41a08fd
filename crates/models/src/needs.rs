//! What files ask of the models.

use std::collections::BTreeMap;

/// Major, minor and patch.
pub type Version = [u32; 3];

/// What some files ask of the models. Those of a unit's files are collected into one.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Needs {
    /// A bit for each model, by its place.
    pub(crate) models: u64,
    /// The watched packages that are in use, each with the lowest version that is known.
    pub(crate) packages: BTreeMap<String, Option<Version>>,
}

impl<'n> FromIterator<&'n Needs> for Needs {
    fn from_iter<I: IntoIterator<Item = &'n Needs>>(parts: I) -> Self {
        let mut all = Self::default();
        for part in parts {
            all.models |= part.models;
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

    /// Whether the package of `release`, such as `lodash@4.17.11`, is known to be older than that.
    pub fn is_below(&self, release: &str) -> bool {
        let Some((name, fixed)) = release.rsplit_once('@') else { return false };
        let fixed = fixed.split('.').map(|number| number.parse().unwrap_or(0));
        self.packages.get(name).copied().flatten().is_some_and(|used| used.into_iter().lt(fixed))
    }
}
