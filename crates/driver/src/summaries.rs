//! Keeps the summary of each file and what it needs of the models, and the latest sketch of each program.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError, Weak};

use rayon::prelude::*;
use rustc_hash::FxHashMap;
use sinkline_contour::{Sketch, Summary};
use sinkline_ir::{Module, digest_of};
use sinkline_models::{Catalogue, Needs};
use sinkline_project::SourceFile;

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
    /// By the path, each with the module and the packages that it was found for.
    needs: FxHashMap<PathBuf, (Weak<Module>, u128, Needs)>,
    /// By the name of the unit and the round of its survey.
    sketches: Mutex<FxHashMap<(PathBuf, u32), Sketched>>,
    /// How many sketches have had to be made.
    pub surveys: AtomicU64,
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

    pub fn needs_of(&mut self, files: &[SourceFile], catalogue: &Catalogue) -> Vec<Needs> {
        let setting_of = |file: &SourceFile| digest_of((&file.packages, file.is_bundle));
        let is_known = |file: &SourceFile| {
            let known = self.needs.get(&file.path);
            known.is_some_and(|(code, setting, _)| {
                code.as_ptr() == Arc::as_ptr(&file.code) && *setting == setting_of(file)
            })
        };
        let found = files.par_iter().filter(|file| !is_known(file)).map(|file| {
            let needs = catalogue.needs_of(&file.path, &file.code, &file.packages, file.is_bundle);
            (file.path.clone(), (Arc::downgrade(&file.code), setting_of(file), needs))
        });
        let found: Vec<_> = found.collect();
        self.needs.extend(found);
        files.iter().map(|file| self.needs[&file.path].2.clone()).collect()
    }

    /// Forgets those whose modules nothing else holds.
    pub fn prune(&mut self) {
        self.of_files.retain(|_, (code, _)| Arc::strong_count(code) > 1);
        self.needs.retain(|_, (code, ..)| code.strong_count() > 0);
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
            self.surveys.fetch_add(1, Ordering::Relaxed);
            let sketched = (digest, Arc::new(survey()));
            cache.inspect(|cache| cache.write::<Sketched>(&key, &sketched));
            sketched
        });
        sketches().insert(key, sketched.clone());
        sketched.1
    }
}
