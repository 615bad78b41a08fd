//! Keeps the verdict on each unit in a file that is named after all that the verdict depends on.
//!
//! A file appears by renaming, so it is whole or absent whatever happens to the process that writes it. It starts with
//! a checksum. One that is damaged is ignored and written again.

use std::hash::Hash;
use std::path::{Path, PathBuf};
use std::sync::Once;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use serde::Deserialize;
use xxhash_rust::xxh3::{Xxh3, xxh3_128};

use crate::analysis::Verdict;
use crate::stored::Stored;
use crate::unit::Unit;

/// A unit that takes fewer is analysed faster than its file is written.
const MIN_STEPS: u64 = 3_000;
const MAX_FILES: usize = 2_000;
const MAX_AGE: Duration = Duration::from_hours(14 * 24);

/// `npm/cache.ts` says where it is.
#[derive(Deserialize)]
pub struct Cache {
    folder: PathBuf,
    /// Tells the builds of Sinkline and of Node apart.
    build: String,
    #[serde(skip)]
    hits: AtomicU64,
    #[serde(skip, default = "Once::new")]
    prepared: Once,
}

impl Cache {
    pub(crate) fn hits(&self) -> u64 {
        self.hits.load(Ordering::Relaxed)
    }

    pub(crate) fn file_for(&self, inputs: impl Hash) -> PathBuf {
        let mut hasher = Xxh3::new();
        (&self.build, inputs).hash(&mut hasher);
        self.folder.join(format!("{:032x}", hasher.digest128()))
    }

    pub(crate) fn read(&self, file: &Path, unit: &Unit) -> Option<Verdict> {
        let text = std::fs::read_to_string(file).ok()?;
        let (_, body) = text.split_once('\n').filter(|(sum, body)| *sum == checksum(file, body))?;
        let verdict = serde_json::from_str::<Stored>(body).ok()?.verdict(unit)?;
        self.hits.fetch_add(1, Ordering::Relaxed);
        Some(verdict)
    }

    /// A cache that cannot be written only costs time, so that is no error.
    pub(crate) fn write(&self, file: &Path, unit: &Unit, verdict: &Verdict) -> Option<()> {
        if !verdict.is_repeatable || verdict.statistics.steps() < MIN_STEPS {
            return None;
        }
        let body = serde_json::to_string(&Stored::new(verdict, unit)?).ok()?;
        self.prepared.call_once(|| _ = self.prepare());
        let draft = file.with_extension(format!("{}-{:?}", std::process::id(), std::thread::current().id()));
        let written = std::fs::write(&draft, format!("{}\n{body}", checksum(file, &body)))
            .and_then(|()| std::fs::rename(&draft, file));
        written.inspect_err(|_| _ = std::fs::remove_file(&draft)).ok()
    }

    /// Makes the folder, and removes the oldest files.
    fn prepare(&self) -> std::io::Result<()> {
        std::fs::create_dir_all(&self.folder)?;
        std::fs::write(self.folder.join(".gitignore"), "*\n")?;
        let age = |entry: std::fs::DirEntry| {
            Some((entry.metadata().ok()?.modified().ok()?.elapsed().unwrap_or_default(), entry.path()))
        };
        let mut files: Vec<_> = std::fs::read_dir(&self.folder)?.flatten().filter_map(age).collect();
        files.sort();
        let kept = files.partition_point(|(age, _)| *age < MAX_AGE).min(MAX_FILES);
        files[kept..].iter().for_each(|(_, file)| _ = std::fs::remove_file(file));
        Ok(())
    }
}

/// Covers the file's name too, so that one file cannot pass for another.
fn checksum(file: &Path, body: &str) -> String {
    format!("{:032x}", xxh3_128(body.as_bytes()) ^ xxh3_128(file.file_name().unwrap_or_default().as_encoded_bytes()))
}
