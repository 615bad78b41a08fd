//! One whole scan, as the CLI and the Node API run it.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use serde::Deserialize;
use serde_json::Value;
use sinkline_domain::FileId;
use sinkline_host::Host;
use sinkline_interp::Statistics;
use sinkline_project::{LineIndex, Overlay, Position, Role, Selection, display_path, intended_path};
use sinkline_report::{Details, Finding, Incomplete, Report};
use sinkline_rules::Rule;

use crate::analysis::Services;
use crate::assemble::Results;
use crate::baseline::{Baseline, Entry};
use crate::cache::Cache;
use crate::config::{Config, FileConfig, Ignores, RuleEntry, config_for};
use crate::globs::{self, Target};
use crate::progress::{Bar, Stage};
use crate::settings::{Settings, root_for};
use crate::shard::Shard;
use crate::summaries::Kept;
use crate::workspace::{Focus, Workspace};
use crate::{ScanError, comments, real_folder, threads};

/// A scan of more files nearly always has regular expressions for the child process to run.
const LARGE_SCAN: usize = 100;

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase", deny_unknown_fields)]
pub struct Request {
    pub cwd: PathBuf,
    pub paths: Vec<PathBuf>,
    /// If there are any, they narrow `paths`.
    pub targets: Vec<Target>,
    /// Narrows the wanted files to these.
    pub changed: Option<Vec<PathBuf>>,
    /// Contents in place of those on disk, a byte to a character. `None` hides a file.
    pub overlay: BTreeMap<PathBuf, Option<String>>,
    pub configs: Vec<Config>,
    /// Settings that override those of the configs.
    pub settings: Value,
    /// Rules and ignore patterns that come after those of the configs.
    pub rules: BTreeMap<String, RuleEntry>,
    pub ignores: Vec<Ignores>,
    pub no_inline_config: bool,
    pub baseline: Vec<Entry>,
    /// Whether the report gets its [`Details`].
    pub detailed: bool,
    /// Whether to leave out warnings.
    pub quiet: bool,
    /// Whether to show a progress bar, if the scan is long and standard error is a terminal.
    pub progress: bool,
    /// Whether the statistics include times and uses of the cache, which differ from scan to scan.
    pub timing: bool,
    pub cache: Option<Cache>,
    pub shard: Option<Shard>,
}

/// The manifests and config files among the files that the request covers.
pub fn config_files(request: &Request) -> Result<Vec<PathBuf>, ScanError> {
    let selection = sinkline_project::select(&real_folder(&request.cwd)?, &request.paths).unwrap_or_default();
    Ok(selection.configs.into_iter().collect())
}

pub fn scan(request: &Request, host: Host) -> Result<Report, ScanError> {
    threads::run(|| {
        let cwd = real_folder(&request.cwd)?;
        let bar = Bar::new(request.progress);
        bar.enter(Stage::Finding);
        let mut scan = Scan {
            request,
            cwd: &cwd,
            selection: select(request, &cwd)?,
            report: empty_report(),
            statistics: Statistics::default(),
            baseline: Baseline::new(&request.baseline),
            counted: BTreeSet::new(),
        };
        scan.run(&Services::new(bar, host, request.cache.as_ref()))?;
        Ok(scan.report)
    })
    .map_err(ScanError::new)?
}

fn empty_report() -> Report {
    let stats = [
        "files",
        "productFiles",
        "testFiles",
        "copiedFiles",
        "handlers",
        "suppressed",
        "baselined",
        "baselineUnmatched",
        "possible",
    ]
    .map(|name| (name, 0));
    Report {
        version: Report::VERSION,
        findings: Vec::new(),
        incomplete: Vec::new(),
        notes: Vec::new(),
        stats: stats.into(),
        shard: None,
        rules: crate::rules(),
        details: Details::default(),
    }
}

pub(crate) fn select(request: &Request, cwd: &Path) -> Result<Selection, ScanError> {
    let selection = match sinkline_project::select(cwd, &request.paths) {
        // A commit need not have any source file in it.
        Err(sinkline_project::SelectionError::NoSourceFiles(_)) if request.changed.is_some() => Selection::default(),
        other => other.map_err(ScanError::new)?,
    };
    let bytes = |content: &String| content.chars().map(|char| char as u8).collect();
    let overlay = request.overlay.iter().map(|(path, content)| (intended_path(path), content.as_ref().map(bytes)));
    let mut selection = selection.overlaid(Overlay(overlay.collect()));
    if !request.targets.is_empty() {
        selection.wanted = globs::narrow(&selection.wanted, &request.targets, cwd)?;
    }
    if let Some(changed) = &request.changed {
        let changed: BTreeSet<_> = changed.iter().map(|path| intended_path(path)).collect();
        selection.wanted.retain(|path| changed.contains(path));
        selection.problems.clear();
    }
    Ok(selection)
}

pub(crate) fn unread(problem: &sinkline_project::Problem) -> Incomplete {
    Incomplete { file: problem.name.clone(), line: problem.line, reason: problem.reason.clone() }
}

struct Scan<'s> {
    request: &'s Request,
    cwd: &'s Path,
    selection: Selection,
    report: Report,
    statistics: Statistics,
    baseline: Baseline<'s>,
    /// The names of the files that this scan, or this shard of it, answers for.
    counted: BTreeSet<String>,
}

/// The analysis for one set of settings. The lists are indexed by [`FileId`].
struct Outcome {
    workspace: Workspace,
    wanted: Vec<bool>,
    in_group: Vec<bool>,
    /// The shard's number, and its files.
    in_shard: Option<(usize, Vec<bool>)>,
    results: Results,
}

impl<'s> Scan<'s> {
    fn config_for(&self, file: &Path) -> Option<FileConfig<'s>> {
        config_for(self.request, file, self.cwd)
    }

    fn count(&mut self, stat: &'static str, more: u64) {
        *self.report.stats.entry(stat).or_default() += more;
    }

    /// Analyses the project once for each different set of settings, which is nearly always once.
    fn run(&mut self, services: &Services<'_>) -> Result<(), ScanError> {
        let mut groups = Vec::<(Value, &Path, BTreeSet<PathBuf>)>::new();
        for file in &self.selection.files {
            let Some(FileConfig { settings, root, .. }) = self.config_for(file) else { continue };
            let root = root_for(&settings, root, self.cwd);
            match groups.iter_mut().find(|(known, known_root, _)| (known, *known_root) == (&settings, root)) {
                Some((.., files)) => _ = files.insert(file.clone()),
                None => groups.push((settings, root, BTreeSet::from([file.clone()]))),
            }
        }
        self.selection.wanted.retain(|file| groups.iter().any(|(.., files)| files.contains(file)));

        self.add_problems(&self.selection.problems.clone());
        for (settings, root, files) in groups.iter().filter(|_| !self.selection.wanted.is_empty()).collect::<Vec<_>>() {
            services.bar.enter(Stage::Reading);
            self.run_group(&Settings::new(settings, root)?, files, services);
        }
        self.note_idle_rules();
        self.count("baselineUnmatched", self.unmatched_entries());
        self.report.details.scanned.extend(self.counted.iter().filter(|_| self.request.detailed).cloned());
        self.report.stats.extend(self.statistics.named(self.request.timing));
        self.report
            .stats
            .extend(services.cache.filter(|_| self.request.timing).map(|cache| ("cachedUnits", cache.hits())));
        self.report.shard = self.request.shard.map(|shard| serde_json::json!(shard));
        let Report { findings, incomplete, notes, .. } = &mut self.report;
        findings.sort_by(|a, b| {
            (&a.place.file, a.place.line, a.place.column, a.rule).cmp(&(
                &b.place.file,
                b.place.line,
                b.place.column,
                b.rule,
            ))
        });
        incomplete.sort();
        incomplete.dedup();
        notes.sort();
        notes.dedup();
        Ok(())
    }

    fn note_idle_rules(&mut self) {
        let is_idle = |file: &PathBuf| self.config_for(file).is_none_or(|it| it.severities.iter().all(Option::is_none));
        let wanted = &self.selection.wanted;
        if self.report.findings.is_empty() && !wanted.is_empty() && wanted.iter().all(is_idle) {
            let note = "No rule is on for the scanned files, so nothing was checked. Turn rules on in the lint config or with --rule.";
            self.report.notes.push(note.to_owned());
        }
    }

    /// An entry for a file that the scan did not cover may still match.
    fn unmatched_entries(&self) -> u64 {
        let counts_gone_files = self.request.changed.is_none() && self.request.shard.is_none_or(|it| it.index == 1);
        let is_gone = |path: PathBuf| !path.exists() && self.selection.named.iter().any(|it| path.starts_with(it));
        let is_covered = |Entry { file, .. }: &&Entry| {
            self.counted.contains(file) || (counts_gone_files && is_gone(intended_path(&self.cwd.join(file))))
        };
        self.baseline.unmatched().filter(is_covered).count() as u64
    }

    /// A config above the scanned package may declare things for other packages.
    fn note_unmatched_declarations(&mut self, files: &BTreeSet<PathBuf>, workspace: &Workspace) {
        let config = files.first().and_then(|file| self.config_for(file));
        if let Some(FileConfig { settings, root, .. }) = config
            && (root == self.cwd || self.selection.roots.iter().any(|scanned| root.starts_with(scanned)))
        {
            self.report.notes.extend(workspace.unmatched_declarations(&settings, root));
        }
    }

    /// For the findings from the `first` on.
    fn add_details(&mut self, workspace: &Workspace, first: usize, is_wanted: impl Fn(FileId) -> bool) {
        let Report { findings, details, .. } = &mut self.report;
        let places =
            findings[first..].iter().flat_map(|it| it.traces().flatten().map(|step| &step.place).chain([&it.place]));
        let shown: BTreeSet<_> = places.map(|place| &place.file).collect();
        let texts = workspace.names.iter().zip(&workspace.texts).filter(|(name, _)| shown.contains(name));
        details.texts.extend(texts.map(|(name, text)| (name.clone(), text.clone())));
        details.routes.extend(workspace.routes(is_wanted));
    }

    fn add_problems(&mut self, problems: &[sinkline_project::Problem]) {
        let Selection { files, wanted, .. } = &self.selection;
        let is_relevant =
            |path: &Path| wanted.contains(path) || (!files.contains(path) && self.config_for(path).is_some());
        let relevant = problems.iter().filter(|problem| is_relevant(&problem.path));
        let items: Vec<_> = relevant.map(unread).collect();
        self.report.incomplete.extend(items);
    }

    /// `None` if the focus proves too narrow.
    fn analyse(
        &self,
        focus: Focus<'_>,
        settings: &Settings,
        files: &BTreeSet<PathBuf>,
        services: &Services<'_>,
    ) -> Option<Outcome> {
        let workspace =
            Workspace::load(self.cwd, &self.selection, settings, focus, Kept { memory: None, cache: services.cache });
        let mut wanted: Vec<_> = workspace.paths.iter().map(|path| self.selection.wanted.contains(path)).collect();
        let in_shard = self.request.shard.map(|shard| (shard.index, shard.files_of(&workspace)));
        for (is_wanted, is_ours) in wanted.iter_mut().zip(in_shard.iter().flat_map(|(_, ours)| ours)) {
            *is_wanted &= is_ours;
        }
        let in_group: Vec<_> = workspace.paths.iter().map(|path| files.contains(path)).collect();
        let units = workspace.units_with(|file| wanted[file.0 as usize]);
        let units: Vec<_> = units
            .filter(|unit| unit.files.iter().any(|&file| in_group[file.0 as usize] && workspace.speaks_for(unit, file)))
            .collect();
        let results = workspace.analyse(&units, &wanted, settings, services)?;
        Some(Outcome { workspace, wanted, in_group, in_shard, results })
    }

    /// Reports the findings whose sinks are in `files`.
    fn run_group(&mut self, settings: &Settings, files: &BTreeSet<PathBuf>, services: &Services<'_>) {
        if settings.analysis.sampling && self.selection.wanted.len() > LARGE_SCAN {
            services.host.prepare();
        }
        // Dividing the work takes the sizes of all the programs.
        let narrow = self.request.shard.is_none().then_some(Focus::On(&self.selection.wanted));
        let outcome = narrow.into_iter().chain([Focus::All]).find_map(|it| self.analyse(it, settings, files, services));
        let Some(Outcome { workspace, wanted, in_group, in_shard, results }) = outcome else { return };
        // A file that was not read is counted by the first shard.
        let is_counted = |path: &&PathBuf| {
            in_shard
                .as_ref()
                .is_none_or(|(index, ours)| workspace.find(path).map_or(*index == 1, |file| ours[file.0 as usize]))
        };
        let counted = files.intersection(&self.selection.wanted).filter(is_counted);
        for (role, name) in
            counted.map(|path| (workspace.roles[path], display_path(path, self.cwd))).collect::<Vec<_>>()
        {
            self.counted.insert(name);
            let stat = match role {
                Role::Product => "productFiles",
                Role::Test => "testFiles",
                Role::Copied => "copiedFiles",
            };
            self.count("files", 1);
            self.count(stat, 1);
        }
        let files_of_handlers = workspace.handlers.keys().map(|function| function.file.0 as usize);
        self.count("handlers", files_of_handlers.filter(|&file| wanted[file] && in_group[file]).count() as u64);
        self.report.notes.extend(workspace.notes.iter().cloned());
        self.note_unmatched_declarations(files, &workspace);
        self.add_problems(&workspace.problems);
        self.report.incomplete.extend(results.incomplete);
        self.statistics += results.statistics;
        let first = self.report.findings.len();
        for in_file in results.findings.chunk_by(|a, b| a.0 == b.0) {
            let path = &workspace.paths[in_file[0].0.0 as usize];
            if let Some(config) = self.config_for(path).filter(|_| files.contains(path)) {
                self.add_findings(in_file, &config, &workspace, settings);
            }
        }
        if self.request.detailed {
            self.add_details(&workspace, first, |file| wanted[file.0 as usize] && in_group[file.0 as usize]);
        }
    }

    fn add_findings(
        &mut self,
        in_file: &[(FileId, Rule, Finding)],
        config: &FileConfig<'_>,
        workspace: &Workspace,
        settings: &Settings,
    ) {
        let file = in_file[0].0;
        let written = &workspace.program.module(file).code.lint_comments;
        let honours_comments = config.honours_comments && !self.request.no_inline_config && !written.is_empty();
        let directives = if honours_comments {
            comments::parse(written, &LineIndex::new(&workspace.texts[file.0 as usize]))
        } else {
            Vec::new()
        };
        for (_, rule, finding) in in_file {
            let is_meant = |name: &str| {
                name.rsplit_once('/').is_some_and(|(prefix, name)| {
                    name == rule.name() && (prefix == "sinkline" || config.prefixes.iter().any(|known| known == prefix))
                })
            };
            let (configured, at) = (
                config.severities[*rule as usize],
                Position { line: finding.place.line, column: finding.place.column },
            );
            let is_possible = finding.confidence == sinkline_report::Confidence::Possible;
            let severity = comments::apply(&directives, at, configured, is_meant);
            let severity = severity.map(|it| if is_possible { sinkline_report::Severity::Warning } else { it });
            match (severity, self.baseline.remainder(finding.clone())) {
                (_, new) if is_possible && !settings.audits => {
                    self.count("possible", severity.and(new).is_some().into())
                }
                (None, _) => self.count("suppressed", configured.is_some().into()),
                (_, None) => self.count("baselined", 1),
                (Some(sinkline_report::Severity::Warning), _) if self.request.quiet => {}
                (Some(severity), Some(mut new)) => {
                    if !self.request.detailed {
                        new.other_traces.truncate(sinkline_interp::MAX_WAYS - 1);
                    }
                    self.report.findings.push(Finding { severity, ..new });
                }
            }
        }
    }
}
