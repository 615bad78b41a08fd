//! The journals of the programs that an editor has asked about, and which files have changed since each was written.

use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError};

use sinkline_analysis::{Journal, Recollection};

use crate::unit::Unit;
use crate::workspace::Workspace;

/// A journal takes about as much memory as its analysis did, and an editor is in few programs at a time.
const MAX_JOURNALS: usize = 3;

struct Entry {
    name: PathBuf,
    /// As [`Workspace`] gives them.
    frame: u128,
    parts: Vec<Option<u128>>,
    journal: Journal,
}

#[derive(Default)]
pub(crate) struct Journals {
    /// The latest comes first.
    entries: Mutex<Vec<Entry>>,
}

impl Journals {
    fn entries(&self) -> MutexGuard<'_, Vec<Entry>> {
        self.entries.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Empty if the unit is new, or has changed in more than the code of its files.
    pub fn take(&self, workspace: &Workspace, unit: &Unit) -> Recollection {
        let entry = self.entries().extract_if(.., |entry| entry.name == *workspace.name_of(unit)).next();
        let Some(Entry { parts, journal, .. }) = entry.filter(|it| it.frame == workspace.digest_of_frame(unit)) else {
            return Recollection::default();
        };
        let files = unit.files.iter().zip(parts).filter(|&(&file, part)| part != workspace.digest_of_part(unit, file));
        Recollection { journal, edited: files.map(|(&file, _)| file).collect() }
    }

    pub fn put(&self, workspace: &Workspace, unit: &Unit, journal: Journal) {
        let parts = unit.files.iter().map(|&file| workspace.digest_of_part(unit, file)).collect();
        let (name, frame) = (workspace.name_of(unit).clone(), workspace.digest_of_frame(unit));
        let mut entries = self.entries();
        entries.insert(0, Entry { name, frame, parts, journal });
        entries.truncate(MAX_JOURNALS);
    }
}
