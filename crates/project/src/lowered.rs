//! Keeps lowered files from one load of a project to the next, each with all that lowering it has read.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use rustc_hash::FxHashMap;
use sinkline_ir::{Context, Module};

use crate::markup::is_markup;
use crate::read::{Draft, Failure};
use crate::roles::Guess;
use crate::runtime::Runtime;
use crate::templates::is_view;

/// A module, where it runs, and the script blocks that were left out of it.
pub(crate) type Lowered = (Arc<Module>, Runtime, Vec<Failure>);

/// What lowering can ask about the project, with the answers that it got.
#[derive(Default)]
struct Questions {
    listings: Vec<(String, Vec<String>)>,
    views: Vec<(String, Option<String>)>,
}

struct Entry {
    text: String,
    /// The rest of its [`Context`].
    setting: ([bool; 4], Vec<String>),
    questions: Questions,
    lowered: Lowered,
}

#[derive(Default)]
pub struct LoweredFiles {
    entries: Mutex<FxHashMap<PathBuf, Arc<Entry>>>,
    /// They rest on the disk and on other files, so their owner has to say when they are out of date.
    examined: Mutex<FxHashMap<PathBuf, Arc<Examined>>>,
}

/// A selected file's likely role, and its draft if that is product.
pub(crate) type Examined = (Guess, Option<Result<Draft, Failure>>);

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl LoweredFiles {
    /// Forgets the files that are gone.
    pub fn prune(&self) {
        locked(&self.entries).retain(|path, _| path.exists());
    }

    /// Has every file read and resolved again.
    pub fn distrust_disk(&self) {
        locked(&self.examined).clear();
    }

    /// To be told when only the text of this file has changed. No other file is read by way of a script.
    pub fn note_edit(&self, path: &Path) {
        if is_markup(path) || is_view(path) { self.distrust_disk() } else { _ = locked(&self.examined).remove(path) }
    }

    pub(crate) fn get_or_examine(&self, path: &Path, examine: impl FnOnce() -> Examined) -> Examined {
        let known = locked(&self.examined).get(path).cloned();
        known.map(Arc::unwrap_or_clone).unwrap_or_else(|| {
            let examined = examine();
            locked(&self.examined).insert(path.to_owned(), Arc::new(examined.clone()));
            examined
        })
    }

    pub(crate) fn get_or_lower(
        &self,
        (path, text): (&Path, &str),
        context: Context<'_>,
        lower: impl FnOnce(Context<'_>) -> Result<Lowered, Failure>,
    ) -> Result<Lowered, Failure> {
        let Context { probes, shares_globals, files_in, scripts, view, .. } = context;
        let setting = ([probes, shares_globals, files_in.is_some(), view.is_some()], scripts.to_vec());
        let list = |folder: &str| files_in.map(|files_in| files_in(folder)).unwrap_or_default();
        let find = |name: &str| view.and_then(|view| view(name));
        let known = locked(&self.entries).get(path).cloned().filter(|entry| {
            let Questions { listings, views } = &entry.questions;
            (entry.text == text && entry.setting == setting)
                && listings.iter().all(|(folder, files)| list(folder) == *files)
                && views.iter().all(|(name, specifier)| find(name) == *specifier)
        });
        if let Some(entry) = known {
            return Ok(entry.lowered.clone());
        }
        let questions = Mutex::new(Questions::default());
        let noted_list = |folder: &str| {
            let files = list(folder);
            locked(&questions).listings.push((folder.to_owned(), files.clone()));
            files
        };
        let noted_find = |name: &str| {
            let specifier = find(name);
            locked(&questions).views.push((name.to_owned(), specifier.clone()));
            specifier
        };
        let noting =
            Context { files_in: files_in.and(Some(&noted_list)), view: view.and(Some(&noted_find)), ..context };
        let lowered = lower(noting)?;
        let questions = std::mem::take(&mut *locked(&questions));
        let entry = Entry { text: text.to_owned(), setting, questions, lowered: lowered.clone() };
        locked(&self.entries).insert(path.to_owned(), Arc::new(entry));
        Ok(lowered)
    }
}
