//! What the lint plugin remembers between files. It is shared by all the threads of a process.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant, SystemTime};

use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use sinkline_host::Host;
use sinkline_project::{LoweredFiles, Overlay, Selection, intended_path};
use sinkline_report::Finding;

use crate::analysis::{Services, Verdict};
use crate::baseline::{Baseline, Entry};
use crate::cache::Cache;
use crate::journals::Journals;
use crate::progress::Bar;
use crate::settings::{Settings, root_for};
use crate::stored::Stored;
use crate::summaries::{Kept, Summaries};
use crate::unit::Unit;
use crate::workspace::{Focus, Workspace};
use crate::{ScanError, real_folder, threads};

/// An editor can go through many projects and settings in its life.
const MAX_SESSIONS: usize = 8;
/// A project of this size is compared with the disk before every file.
const SMALL_PROJECT: usize = 64;
/// A larger one spends at most this share of a linter's first pass on that.
const CHECK_TIME_SHARE: u32 = 20;

static SESSIONS: Mutex<Vec<Session>> = Mutex::new(Vec::new());

/// A file as the linter has it.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Buffer {
    pub cwd: PathBuf,
    /// Where relative paths in the settings start.
    pub root: PathBuf,
    pub path: PathBuf,
    /// `None` stands for what is on disk.
    pub text: Option<String>,
    pub settings: Value,
    #[serde(default)]
    pub baseline: Vec<Entry>,
    /// Whether it is no part of the project, as a code block of a Markdown file is not.
    #[serde(default, rename = "isAlone")]
    pub is_alone: bool,
    pub cache: Option<Cache>,
}

#[derive(Serialize)]
pub struct Linted {
    findings: Vec<Finding>,
    /// How many units the session has surveyed and analysed in all.
    surveys: u64,
    analyses: u64,
    /// How many runs of entry points those analyses have taken from their journals.
    recalled: u64,
    /// How many of them ran their entry points beside their modules.
    #[serde(rename = "headStarts")]
    head_starts: u64,
}

/// What an import resolves to can change without a new stamp, as when a package is installed.
const MAX_TRUST_IN_DISK: Duration = Duration::from_secs(30);

type Stamp = Option<(SystemTime, u64)>;

fn stamp(path: &Path) -> Stamp {
    path.metadata().and_then(|metadata| Ok((metadata.modified()?, metadata.len()))).ok()
}

#[derive(PartialEq)]
struct Key {
    cwd: PathBuf,
    /// The folder that is analysed.
    project: PathBuf,
    settings: Value,
    settings_root: PathBuf,
}

struct Session {
    key: Key,
    settings: Settings,
    workspace: Option<Workspace>,
    /// Each unsaved text, with the stamp that its file had. It is dropped once the file is written.
    buffers: BTreeMap<PathBuf, (Stamp, String)>,
    stamps: BTreeMap<PathBuf, Stamp>,
    next_check: Instant,
    /// When all the files were last read and resolved.
    last_read: Instant,
    /// The files linted since the last look at the disk. One that comes again is being edited.
    linted: BTreeSet<PathBuf>,
    lowered: Arc<LoweredFiles>,
    summaries: Summaries,
    /// The latest findings of each unit with its digest, by the first of its own files.
    results: BTreeMap<PathBuf, (u128, Stored)>,
    journals: Journals,
    analyses: u64,
    recalled: u64,
    head_starts: u64,
}

/// The whole project's findings for one file.
pub fn lint(buffer: &Buffer, host: Host) -> Result<Linted, ScanError> {
    let (cwd, path) = (real_folder(&buffer.cwd)?, intended_path(&buffer.cwd.join(&buffer.path)));
    let project = if buffer.is_alone { &path } else { sinkline_project::surroundings(&path, &cwd) }.to_owned();
    let settings_root = root_for(&buffer.settings, &buffer.root, &cwd).to_owned();
    let key = Key { cwd, project, settings: buffer.settings.clone(), settings_root };
    // Locked outside the pool, whose threads would otherwise wait for the lock instead of working.
    let mut sessions = SESSIONS.lock().unwrap_or_else(PoisonError::into_inner);
    let known = sessions.iter().position(|session| session.key == key).map(|index| sessions.remove(index));
    let (session, findings) = threads::run(|| {
        let mut session = known.map_or_else(|| Session::new(key), Ok)?;
        let services = Services::new(Bar::new(false), host, buffer.cache.as_ref());
        let findings = session.findings_in(&path, buffer.text.as_deref(), services);
        Ok((session, findings))
    })
    .map_err(ScanError::new)??;
    let Session { analyses, recalled, head_starts, .. } = session;
    let surveys = session.summaries.surveys.load(Ordering::Relaxed);
    if !buffer.is_alone {
        sessions.insert(0, session);
        sessions.truncate(MAX_SESSIONS);
    }
    let mut baseline = Baseline::new(if findings.is_empty() { &[] } else { &buffer.baseline });
    let findings = findings.into_iter().filter_map(|finding| baseline.remainder(finding)).collect();
    Ok(Linted { findings, surveys, analyses, recalled, head_starts })
}

impl Session {
    fn new(key: Key) -> Result<Self, ScanError> {
        Ok(Self {
            settings: Settings::new(&key.settings, &key.settings_root)?,
            key,
            workspace: None,
            buffers: BTreeMap::new(),
            stamps: BTreeMap::new(),
            next_check: Instant::now(),
            last_read: Instant::now(),
            linted: BTreeSet::new(),
            results: BTreeMap::new(),
            lowered: Arc::default(),
            summaries: Summaries::default(),
            journals: Journals::default(),
            analyses: 0,
            recalled: 0,
            head_starts: 0,
        })
    }

    fn findings_in(&mut self, path: &Path, text: Option<&str>, services: Services<'_>) -> Vec<Finding> {
        let has_new_text = self.take_buffer(path, text);
        let is_repeat = !self.linted.insert(path.to_owned());
        if is_repeat {
            self.linted = BTreeSet::from([path.to_owned()]);
        }
        let is_written = self.stamps.get(path).is_none_or(|&known| known != stamp(path));
        if has_new_text
            || is_repeat
            || is_written
            || self.stamps.len() <= SMALL_PROJECT
            || Instant::now() >= self.next_check
        {
            self.refresh(has_new_text, path, services.cache);
        }
        let is_surveyed = |workspace: &Workspace| {
            let holders = workspace.find(path).into_iter().flat_map(|file| workspace.units_with(move |it| it == file));
            holders.into_iter().all(|unit| unit.survey.is_some())
        };
        if !self.workspace.as_ref().is_some_and(is_surveyed) {
            self.lowered.distrust_disk();
            self.load(Selection::under(&self.key.project, &self.key.cwd), Focus::All, services.cache);
        }
        let Some((workspace, file)) =
            self.workspace.as_ref().and_then(|workspace| Some((workspace, workspace.find(path)?)))
        else {
            return Vec::new();
        };
        let name_of = |unit: &Unit| workspace.name_of(unit);
        let holders: Vec<_> =
            workspace.units_with(|it| it == file).map(|unit| (unit, workspace.digests(unit).whole)).collect();
        let is_missing =
            |(unit, digest): &(&Unit, u128)| self.results.get(name_of(unit)).is_none_or(|it| it.0 != *digest);
        let (missing, digests): (Vec<_>, Vec<_>) = holders.iter().copied().filter(is_missing).unzip();
        self.analyses += missing.len() as u64;
        let wanted = vec![true; workspace.paths.len()];
        let services =
            Services { journals: Some(&self.journals), has_unsaved_text: !self.buffers.is_empty(), ..services };
        let fresh = workspace.verdicts(&missing, &wanted, &self.settings, &services);
        self.recalled += fresh.iter().map(|verdict| verdict.recalled).sum::<u64>();
        self.head_starts += fresh.iter().filter(|verdict| verdict.had_head_start).count() as u64;
        for ((unit, digest), verdict) in missing.into_iter().zip(digests).zip(fresh) {
            self.results.remove(name_of(unit));
            let stored = Stored::new(&Verdict { losses: Vec::new(), ..verdict }, unit);
            self.results.extend(stored.map(|stored| (name_of(unit).clone(), (digest, stored))));
        }
        let mut verdicts: Vec<_> =
            holders.iter().filter_map(|(unit, _)| self.results.get(name_of(unit))?.1.verdict(unit)).collect();
        verdicts.iter_mut().for_each(|verdict| verdict.findings.retain(|finding| finding.loc.file == file));
        let findings = workspace.assemble(verdicts, &wanted).findings.into_iter().map(|(.., finding)| finding);
        findings
            .filter(|finding| self.settings.audits || finding.confidence == sinkline_report::Confidence::Witnessed)
            .collect()
    }

    /// Keeps `text` if it differs from the disk. Tells whether that changes what is analysed.
    fn take_buffer(&mut self, path: &Path, text: Option<&str>) -> bool {
        // A linter reads any file as UTF-8, so one in another encoding looks like that to it.
        let on_disk = std::fs::read(path).ok().map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        let unsaved =
            text.filter(|&text| on_disk.as_deref().map(|disk| disk.trim_start_matches('\u{feff}')) != Some(text));
        let old = match unsaved {
            Some(text) => self.buffers.insert(path.to_owned(), (stamp(path), text.to_owned())),
            None => self.buffers.remove(path),
        };
        old.as_ref().map(|(_, text)| text.as_str()) != unsaved
    }

    /// Loads the project again if any file has come, gone or been written.
    fn refresh(&mut self, has_new_text: bool, linted: &Path, cache: Option<&Cache>) {
        let (started, Key { cwd, project, .. }) = (Instant::now(), &self.key);
        let selection = Selection::under(project, cwd);
        let is_known = selection.files.iter().chain(&selection.configs).all(|path| self.stamps.contains_key(path));
        let is_unchanged = is_known && self.stamps.par_iter().all(|(path, &known)| stamp(path) == known);
        let pause = (started.elapsed() * CHECK_TIME_SHARE).min(Duration::from_secs(2));
        if !is_unchanged {
            self.lowered.prune();
            self.results.retain(|path, _| selection.files.contains(path));
        }
        if is_unchanged && self.last_read.elapsed() < MAX_TRUST_IN_DISK {
            self.lowered.note_edit(linted);
        } else {
            self.lowered.distrust_disk();
            self.last_read = Instant::now();
        }
        // A linter's first pass will ask for every file, and an editor for the one that is being changed.
        match self.workspace {
            None => self.load(selection, Focus::All, cache),
            Some(_) if is_unchanged && !has_new_text => {}
            Some(_) => self.load(selection, Focus::On(&BTreeSet::from([linted.to_owned()])), cache),
        }
        self.next_check = Instant::now() + pause;
    }

    fn load(&mut self, selection: Selection, focus: Focus<'_>, cache: Option<&Cache>) {
        self.buffers.retain(|path, (known, _)| stamp(path) == *known);
        let listed = selection.files.iter().chain(&selection.configs);
        let stamped = |path: &PathBuf| (path.clone(), stamp(path));
        self.stamps = Vec::from_iter(listed).into_par_iter().map(stamped).collect::<Vec<_>>().into_iter().collect();
        let overlay = self.buffers.iter().map(|(path, (_, text))| (path.clone(), Some(text.clone().into_bytes())));
        let selection =
            Selection { lowered: Some(Arc::clone(&self.lowered)), ..selection }.overlaid(Overlay(overlay.collect()));
        let kept = Kept { memory: Some(&mut self.summaries), cache: cache.filter(|_| self.buffers.is_empty()) };
        let workspace = Workspace::load(&self.key.cwd, &selection, &self.settings, focus, kept);
        workspace.paths.iter().for_each(|path| _ = self.stamps.entry(path.clone()).or_insert_with(|| stamp(path)));
        // The modules that only the old workspace holds are forgotten after the next load.
        self.summaries.prune();
        let old = self.workspace.replace(workspace);
        rayon::spawn(|| drop(old));
    }
}
