//! Turns the rules' findings and the analysis's losses into items with files, lines and columns.

use std::sync::OnceLock;

use rustc_hash::FxHashMap;
use sinkline_domain::{FileId, Loc};
use sinkline_interp::Statistics;
use sinkline_project::LineIndex;
use sinkline_report::{Confidence, Excerpt, Finding, Incomplete, Place, TraceStep};
use sinkline_rules::Rule;

use crate::analysis::Verdict;
use crate::fingerprint::{self, Parts};
use crate::workspace::Workspace;

pub(crate) struct Results {
    /// With their default severities.
    pub findings: Vec<(FileId, Rule, Finding)>,
    pub incomplete: Vec<Incomplete>,
    pub statistics: Statistics,
}

struct Assembler<'a> {
    files: &'a Workspace,
    lines: Vec<OnceLock<LineIndex<'a>>>,
}

impl Workspace {
    pub fn assemble(&self, verdicts: Vec<Verdict>, wanted: &[bool]) -> Results {
        let assembler = Assembler { files: self, lines: self.texts.iter().map(|_| OnceLock::new()).collect() };
        let is_wanted = |file: FileId| wanted[file.0 as usize];
        let statistics = verdicts.iter().map(|verdict| verdict.statistics).sum();
        let (found, losses): (Vec<_>, Vec<_>) =
            verdicts.into_iter().map(|verdict| (verdict.findings, verdict.losses)).unzip();
        let mut occurrences = FxHashMap::default();
        let merged = sinkline_rules::merged(found.into_iter().flatten().collect(), is_wanted);
        let ways = self.fingerprints_of_ways(&merged);
        let findings = merged.into_iter().zip(ways).filter_map(|(finding, ways)| {
            let (parts, file, rule) = (assembler.parts(&finding), finding.loc.file, finding.rule);
            let occurrence = *occurrences.entry(parts.clone()).and_modify(|count| *count += 1).or_insert(0);
            finding
                .touches(is_wanted)
                .then(|| (file, rule, assembler.finding(finding, fingerprint::fingerprint(&parts, occurrence), ways)))
        });
        let incomplete = losses.into_iter().flatten().filter(|(loc, _)| is_wanted(loc.file)).map(|(loc, reason)| {
            let line = assembler.lines(loc.file).split_line(loc.start).0;
            Incomplete { file: self.names[loc.file.0 as usize].clone(), line, reason }
        });
        Results { findings: findings.collect(), incomplete: incomplete.collect(), statistics }
    }
}

impl<'a> Assembler<'a> {
    fn lines(&self, file: FileId) -> &LineIndex<'a> {
        self.lines[file.0 as usize].get_or_init(|| LineIndex::new(&self.files.texts[file.0 as usize]))
    }

    fn place(&self, loc: Loc) -> Place {
        let (lines, file) = (self.lines(loc.file), self.files.names[loc.file.0 as usize].clone());
        let ((_, before, from), start) = (lines.split_line(loc.start), lines.position(loc.start));
        let end = lines.position(loc.end);
        Place {
            file,
            line: start.line,
            column: start.column,
            end: (end.line, end.column),
            excerpt: Excerpt::new(before, from, (loc.end - loc.start) as usize),
        }
    }

    fn parts(&self, finding: &sinkline_rules::Finding) -> Parts<'a> {
        let (Loc { file, start, end }, files) = (finding.loc, self.files);
        let functions = || files.program.module(file).code.functions.iter().skip(1);
        let around = functions().filter(|function| function.span.start <= start && end <= function.span.end);
        Parts {
            rule: finding.rule.name(),
            file: &files.lasting_names[file.0 as usize],
            function: around.filter_map(|function| function.name).next_back().map_or("", |name| name.as_str()),
            code: files.words_at(finding.loc),
        }
    }

    fn finding(&self, finding: sinkline_rules::Finding, fingerprint: String, ways: Vec<String>) -> Finding {
        let end = self.lines(finding.loc.file).position(finding.loc.end);
        let steps = |trace: sinkline_rules::Trace| {
            trace.into_iter().map(|(loc, note)| TraceStep { place: self.place(loc), note }).collect()
        };
        Finding {
            rule: finding.rule.name(),
            severity: crate::default_severity(finding.rule),
            message: finding.message,
            fingerprint,
            place: self.place(finding.loc),
            end_line: end.line,
            end_column: end.column,
            confidence: if finding.is_witnessed { Confidence::Witnessed } else { Confidence::Possible },
            trace: steps(finding.trace),
            other_traces: finding.other_traces.into_iter().map(steps).collect(),
            ways,
            help: finding.rule.about().help,
        }
    }
}
