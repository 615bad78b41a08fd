//! Keeps the summary of each file, and the latest sketch of each program.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use rayon::prelude::*;
use rustc_hash::FxHashMap;
use sinkline_contour::{Sketch, Summary};
use sinkline_ir::Module;

use crate::cache::Cache;

/// What earlier loads have left.
#[derive(Default)]
pub(crate) struct Kept<'k> {
    pub memory: Option<&'k mut Summaries>,
    pub cache: Option<&'k Cache>,
}

/// A sketch, with a digest of all that its survey was given.
type Sketched = (u128, Arc<Sketch>);

#[derive(Default)]
pub(crate) struct Summaries {
    /// By the addresses of their modules, which are held so that those stay unique.
    of_files: FxHashMap<usize, (Arc<Module>, Summary)>,
    /// By the name of the unit and the round of its survey.
    sketches: Mutex<FxHashMap<(PathBuf, u32), Sketched>>,
}

impl Summaries {
    pub fn of(&self, code: &Arc<Module>) -> Option<&Summary> {
        self.of_files.get(&Arc::as_ptr(code).addr()).map(|(_, summary)| summary)
    }

    pub fn add(&mut self, mut modules: Vec<&Arc<Module>>) {
        modules.retain(|code| self.of(code).is_none());
        let summarise = |code: &Arc<Module>| (Arc::as_ptr(code).addr(), (Arc::clone(code), Summary::of(code)));
        self.of_files.par_extend(modules.into_par_iter().map(summarise));
    }

    /// Forgets those whose modules nothing else holds.
    pub fn prune(&mut self) {
        self.of_files.retain(|_, (code, _)| Arc::strong_count(code) > 1);
    }

    /// Surveys only if the latest sketch under this name is for another `digest`.
    pub fn sketch(
        &self,
        (name, round): (&Path, u32),
        digest: u128,
        cache: Option<&Cache>,
        survey: impl FnOnce() -> Sketch,
    ) -> Arc<Sketch> {
        let (key, sketches) =
            ((name.to_owned(), round), || self.sketches.lock().unwrap_or_else(PoisonError::into_inner));
        let is_current = |(known, _): &Sketched| *known == digest;
        let held = sketches().remove(&key).filter(is_current);
        let sketched = held.or_else(|| cache?.read::<Sketched>(&key).filter(is_current)).unwrap_or_else(|| {
            let sketched = (digest, Arc::new(survey()));
            cache.inspect(|cache| cache.write::<Sketched>(&key, &sketched));
            sketched
        });
        sketches().insert(key, sketched.clone());
        sketched.1
    }
}
