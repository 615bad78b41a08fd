//! Keeps the runs of one analysis for the next, which does again only those that an edit can have changed.
//!
//! A run is a function of the shared heap and of the code that it consults. So the next analysis schedules as any
//! other does, and takes a run from the journal for as long as its heap has been the same at every stage. The result is
//! that of an analysis without a journal.

use std::collections::BTreeMap;
use std::hash::{Hash, Hasher};
use std::sync::{Arc, Mutex, PoisonError};

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use sinkline_domain::{FileId, Loc, TableMarks};
use sinkline_interp::{Program, Shared, consulted_by};
use sinkline_ir::{Digester, digest_of};

use crate::changes::Changes;
use crate::head_start::{HeadStart, Loaded};
use crate::run::Run;

/// What has changed on the shared heap since the stage before. The first has all that the modules left.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Stage {
    pub digest: u128,
    /// They are compared apart, since those in an edited file may differ.
    pub places: Vec<Loc>,
}

#[derive(Serialize, Deserialize)]
struct Kept {
    run: Run,
    /// Those that it depends on, in ascending order.
    files: Vec<FileId>,
    /// Of the texts of those that are evaluated code, whose numbers go by the order in which it was met.
    evaluated: u128,
}

fn digest_of_evaluated(program: &Program, files: &[FileId]) -> u128 {
    let evaluated = files.iter().filter(|&&file| !program.has_file(file));
    digest_of(Vec::from_iter(evaluated.map(|&file| program.evaluated_text(file))))
}

#[derive(Default, Serialize, Deserialize)]
pub struct Journal {
    stages: Vec<Arc<Stage>>,
    /// By the stage and a digest of what the run was asked to do.
    runs: FxHashMap<(usize, u128), Arc<Kept>>,
    #[serde(skip)]
    pub(crate) head_start: Option<HeadStart>,
}

/// The journal of a program whose files, models and settings are as they were then.
#[derive(Default)]
pub struct Recollection {
    pub journal: Journal,
    /// The files whose text or whose part of the survey has changed.
    pub edited: Vec<FileId>,
    /// Whether the next journal is kept in this process.
    pub stays_in_memory: bool,
}

/// Compares an analysis with the one before it, and writes the journal for the next.
pub(crate) struct Keeper {
    edited: Vec<FileId>,
    /// Empty once the two have parted.
    earlier: Mutex<Journal>,
    written: Mutex<Journal>,
    /// How far the shared heap has been hashed: its tables, its objects and its version.
    marks: (TableMarks, usize, u32),
}

fn locked(journal: &Mutex<Journal>) -> std::sync::MutexGuard<'_, Journal> {
    journal.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Keeper {
    pub fn new(Recollection { journal, edited, .. }: &Recollection, loaded: &Loaded, first: Arc<Stage>) -> Self {
        let earlier = Journal { stages: journal.stages.clone(), runs: journal.runs.clone(), head_start: None };
        let marks = (loaded.tables.marks(), loaded.objects.len(), 0);
        let keeper = Self { edited: edited.clone(), earlier: earlier.into(), written: Mutex::default(), marks };
        keeper.add_stage(first);
        keeper
    }

    pub fn into_journal(self) -> Journal {
        std::mem::take(&mut locked(&self.written))
    }

    /// To be called before any run that follows a change to the shared heap.
    pub fn begin_stage(&mut self, shared: &Shared, changes: &Changes) {
        let stage = self.stage_of(shared, changes);
        self.add_stage(stage.into());
    }

    fn add_stage(&self, stage: Arc<Stage>) {
        let is_same_place =
            |(old, new): (&Loc, &Loc)| old == new || (old.file == new.file && self.edited.contains(&old.file));
        let (mut earlier, mut written) = (locked(&self.earlier), locked(&self.written));
        let is_in_step = earlier
            .stages
            .get(written.stages.len())
            .is_some_and(|old| old.digest == stage.digest && old.places.iter().zip(&stage.places).all(is_same_place));
        if !is_in_step {
            *earlier = Journal::default();
        }
        written.stages.push(stage);
    }

    fn stage_of(&mut self, shared: &Shared, changes: &Changes) -> Stage {
        let (mut hasher, mut places) = (Digester::default(), Vec::new());
        let is_first = locked(&self.written).stages.len() == 1;
        let (tables, known, version) = &mut self.marks;
        shared.tables.outline(tables, &mut hasher, &mut places);
        for id in changes.all.objects_since(*version).filter(|id| id < known).chain(*known..shared.objects.len()) {
            hasher.write_usize(id);
            shared.objects[id].outline(&mut hasher, &mut places);
        }
        (shared.tuning.shortcuts, shared.is_large).hash(&mut hasher);
        // These are settled before the first run.
        if is_first {
            for (function, &(callee, this)) in BTreeMap::from_iter(&shared.stand_ins) {
                function.hash(&mut hasher);
                [callee, this].into_iter().for_each(|value| value.outline(&mut hasher));
            }
        }
        (*known, *version) = (shared.objects.len(), changes.now());
        Stage { digest: hasher.digest(), places }
    }

    fn key_of(&self, order: impl Hash) -> (usize, u128) {
        (locked(&self.written).stages.len(), digest_of(order))
    }

    /// `order` is all that a run depends on besides the shared heap and the code.
    pub fn recall(&self, program: &Program, order: impl Hash) -> Option<Run> {
        let key = self.key_of(order);
        let kept = locked(&self.earlier).runs.remove(&key).filter(|kept| {
            !self.edited.iter().any(|file| kept.files.binary_search(file).is_ok())
                && kept.evaluated == digest_of_evaluated(program, &kept.files)
        })?;
        let run = kept.run.clone();
        locked(&self.written).runs.insert(key, kept);
        Some(run)
    }

    /// Makes a run that could not be recalled.
    pub fn record(keeper: Option<&Self>, program: &Program, order: impl Hash, run: impl FnOnce() -> Run) -> Run {
        let Some(keeper) = keeper else { return run() };
        let (key, (run, files)) = (keeper.key_of(order), consulted_by(run));
        // A failure may not happen again.
        if run.notes.losses.is_empty() {
            let kept = Kept { run: run.clone(), evaluated: digest_of_evaluated(program, &files), files };
            locked(&keeper.written).runs.insert(key, Arc::new(kept));
        }
        run
    }
}
