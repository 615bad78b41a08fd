use serde::{Deserialize, Serialize};
use sinkline_ir::{Atom, atom};
use smallvec::{SmallVec, smallvec};

use super::{Domains, StringDomain};
use crate::{Lattice, Str};

/// A long `switch` would otherwise list every case. The prototype keys are always kept.
const MAX_EXCLUDED: usize = 12;

/// Every string but a few: what a deny list leaves.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(super) struct Excluded(SmallVec<[Atom; 2]>);

fn spells(atom: Atom, text: &str) -> bool {
    if text.is_empty() { atom == atom!("") } else { atom.as_str() == text }
}

impl Excluded {
    fn only(&self, keep: impl Fn(Atom) -> bool) -> Self {
        Self(self.0.iter().copied().filter(|&text| keep(text)).collect())
    }
}

impl Lattice for Excluded {
    fn join(&self, other: &Self) -> Self {
        self.only(|text| other.0.contains(&text))
    }

    fn meet(&self, other: &Self) -> Self {
        other.0.iter().fold(self.clone(), |both, &text| both.without(text))
    }

    fn is_within(&self, other: &Self) -> bool {
        other.0.iter().all(|text| self.0.contains(text))
    }
}

impl StringDomain for Excluded {
    fn any() -> Self {
        Self(SmallVec::new())
    }

    fn of(text: &str) -> Self {
        if text.is_empty() { Self::any() } else { Self(smallvec![atom!("")]) }
    }

    fn may_be(&self, text: &str) -> bool {
        !self.0.iter().any(|&excluded| spells(excluded, text))
    }

    fn confine(&mut self, domains: Domains) {
        if !domains.contains(Domains::EXCLUDED) {
            *self = Self::any();
        }
    }

    fn concat(&self, other: &Self) -> Self {
        if self.may_be("") && other.may_be("") { Self::any() } else { Self(smallvec![atom!("")]) }
    }

    fn with(&self, text: &str) -> Self {
        self.only(|excluded| !spells(excluded, text))
    }

    fn without(&self, text: Atom) -> Self {
        let mut narrowed = self.clone();
        if let Err(place) = self.0.binary_search(&text)
            && (self.0.len() < MAX_EXCLUDED || Str::prototype_keys().contains(&text))
        {
            narrowed.0.insert(place, text);
        }
        narrowed
    }

    fn exclusions(&self) -> &[Atom] {
        &self.0
    }
}
