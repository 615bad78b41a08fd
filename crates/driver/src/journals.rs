//! The latest journal of each program, and which files have changed since it was written.

use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError};

use serde::{Deserialize, Serialize};
use sinkline_analysis::{Journal, Recollection};

use crate::cache::Cache;
use crate::settings::Settings;
use crate::unit::{Digests, Unit};
use crate::workspace::Workspace;

/// A journal takes about as much memory as its analysis did, and an editor is in few programs at a time.
const MAX_JOURNALS: usize = 3;

#[derive(Serialize, Deserialize)]
struct Entry {
    name: PathBuf,
    digests: Digests,
    journal: Journal,
}

/// Those in memory, the latest first.
#[derive(Default)]
pub(crate) struct Journals(Mutex<Vec<Entry>>);

impl Journals {
    fn entries(&self) -> MutexGuard<'_, Vec<Entry>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Where the journal of one unit is kept.
pub(crate) struct Shelf<'s> {
    pub workspace: &'s Workspace,
    pub unit: &'s Unit,
    pub settings: &'s Settings,
    pub memory: Option<&'s Journals>,
}

impl Shelf<'_> {
    fn key(&self) -> (&PathBuf, &str) {
        (self.workspace.name_of(self.unit), &self.settings.identity)
    }

    /// Empty if the unit is new, or has changed in more than the code of its files.
    pub fn take(&self, cache: Option<&Cache>) -> Recollection {
        let (now, stays_in_memory) = (self.workspace.digests(self.unit), self.memory.is_some());
        let held = self.memory.and_then(|all| all.entries().extract_if(.., |it| it.name == *self.key().0).next());
        let entry = held.or_else(|| cache?.read::<Entry>(self.key()));
        let Some(Entry { digests, journal, .. }) = entry.filter(|it| it.digests.frame == now.frame) else {
            return Recollection { stays_in_memory, ..Recollection::default() };
        };
        let parts = self.unit.files.iter().zip(digests.parts.iter().zip(&now.parts));
        let edited = parts.filter(|(_, (old, new))| old != new).map(|(&file, _)| file).collect();
        Recollection { journal, edited, stays_in_memory }
    }

    pub fn put(&self, journal: Journal, cache: Option<&Cache>) {
        let entry = Entry { name: self.key().0.clone(), digests: self.workspace.digests(self.unit).clone(), journal };
        cache.inspect(|cache| cache.write(self.key(), &entry));
        if let Some(mut entries) = self.memory.map(Journals::entries) {
            entries.insert(0, entry);
            entries.truncate(MAX_JOURNALS);
        }
    }
}
