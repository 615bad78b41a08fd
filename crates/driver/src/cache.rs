//! Keeps the verdict on each unit in a file that is named after all that the verdict depends on.
//!
//! A file appears by renaming, so it is whole or absent whatever happens to the process that writes it. It starts with
//! a checksum. One that is damaged is ignored and written again.

use std::hash::Hash;
use std::path::{Path, PathBuf};
use std::sync::Once;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use serde::{Deserialize, Serialize};
use sinkline_domain::{FileId, Loc};
use sinkline_interp::Statistics;
use sinkline_rules::{Finding, Rule};
use xxhash_rust::xxh3::{Xxh3, xxh3_128};

use crate::analysis::Verdict;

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

/// A file by its place in the unit, and a range of it.
type Place = (usize, u32, u32);
type StoredFinding = (usize, Place, String, Vec<(Place, String)>);

#[derive(Serialize, Deserialize)]
struct Stored(Vec<StoredFinding>, Vec<(Place, String)>, Statistics);

impl Cache {
    pub(crate) fn hits(&self) -> u64 {
        self.hits.load(Ordering::Relaxed)
    }

    pub(crate) fn file_for(&self, inputs: impl Hash) -> PathBuf {
        let mut hasher = Xxh3::new();
        (&self.build, inputs).hash(&mut hasher);
        self.folder.join(format!("{:032x}", hasher.digest128()))
    }

    pub(crate) fn read(&self, file: &Path, unit: &[FileId]) -> Option<Verdict> {
        let text = std::fs::read_to_string(file).ok()?;
        let (_, body) = text.split_once('\n').filter(|(sum, body)| *sum == checksum(file, body))?;
        let Stored(findings, losses, statistics) = serde_json::from_str(body).ok()?;
        let loc = |(file, start, end): Place| Some(Loc { file: *unit.get(file)?, start, end });
        let notes = |notes: Vec<(Place, String)>| {
            notes.into_iter().map(|(place, note)| Some((loc(place)?, note))).collect::<Option<_>>()
        };
        let finding = |(rule, place, message, trace): StoredFinding| {
            Some(Finding { rule: *Rule::ALL.get(rule)?, loc: loc(place)?, message, trace: notes(trace)? })
        };
        let verdict = Verdict {
            findings: findings.into_iter().map(finding).collect::<Option<_>>()?,
            losses: notes(losses)?,
            statistics,
            is_repeatable: true,
        };
        self.hits.fetch_add(1, Ordering::Relaxed);
        Some(verdict)
    }

    /// A cache that cannot be written only costs time, so that is no error.
    pub(crate) fn write(&self, file: &Path, unit: &[FileId], verdict: &Verdict) -> Option<()> {
        if !verdict.is_repeatable || verdict.statistics.steps() < MIN_STEPS {
            return None;
        }
        let place = |loc: Loc| Some((unit.binary_search(&loc.file).ok()?, loc.start, loc.end));
        let notes = |notes: &[(Loc, String)]| {
            notes.iter().map(|(loc, note)| Some((place(*loc)?, note.clone()))).collect::<Option<_>>()
        };
        let finding = |it: &Finding| Some((it.rule as usize, place(it.loc)?, it.message.clone(), notes(&it.trace)?));
        let stored = Stored(
            verdict.findings.iter().map(finding).collect::<Option<_>>()?,
            notes(&verdict.losses)?,
            verdict.statistics,
        );
        let body = serde_json::to_string(&stored).ok()?;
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
