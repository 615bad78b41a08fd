//! Turns the rules' findings and the analysis's losses into a report with files, lines and columns.

use std::collections::BTreeMap;
use std::sync::OnceLock;

use rayon::prelude::*;
use rustc_hash::FxHashMap;
use sinkline_domain::{FileId, Loc};
use sinkline_interp::{Analysis, Loss, Program, Rung};
use sinkline_project::{LineIndex, Problem};
use sinkline_report::{Excerpt, Finding, Incomplete, Place, Report, Severity, TraceStep};
use sinkline_rules::{RuleOptions, Sources};

use crate::fingerprint::{self, Parts};

/// Indexed by [`FileId`].
#[derive(Default)]
pub(crate) struct Files {
    names: Vec<String>,
    texts: Vec<String>,
    wanted: Vec<bool>,
}

struct Assembler<'a> {
    files: &'a Files,
    program: &'a Program,
    lines: Vec<OnceLock<LineIndex<'a>>>,
}

impl Files {
    pub fn add(&mut self, name: String, text: String, is_wanted: bool) {
        self.names.push(name);
        self.texts.push(text);
        self.wanted.push(is_wanted);
    }

    pub fn is_wanted(&self, file: FileId) -> bool {
        self.wanted[file.0 as usize]
    }

    pub fn report(
        &self,
        program: &Program,
        analyses: &[Analysis],
        problems: &[Problem],
        options: &RuleOptions,
    ) -> Report {
        let assembler = Assembler { files: self, program, lines: self.texts.iter().map(|_| OnceLock::new()).collect() };
        let sources = Sources { program, texts: &self.texts };
        let mut found: Vec<_> =
            analyses.par_iter().flat_map(|analysis| sinkline_rules::check(analysis, sources, options)).collect();
        found.sort_by_key(|finding| (&self.names[finding.loc.file.0 as usize], finding.loc, finding.rule));
        let mut occurrences = FxHashMap::default();
        let findings = found.into_iter().filter_map(|finding| {
            let parts = assembler.parts(&finding);
            let occurrence = *occurrences.entry(parts.clone()).and_modify(|count| *count += 1).or_insert(0);
            let is_wanted =
                self.is_wanted(finding.loc.file) || finding.trace.iter().any(|(loc, _)| self.is_wanted(loc.file));
            is_wanted.then(|| assembler.finding(finding, fingerprint::fingerprint(&parts, occurrence)))
        });

        let unread = problems.iter().map(|problem| Incomplete {
            file: problem.name.clone(),
            line: problem.line,
            reason: problem.reason.clone(),
        });
        let losses =
            analyses.iter().flat_map(|analysis| &analysis.imprecisions).filter(|item| self.is_wanted(item.loc.file));
        let losses = losses.map(|item| {
            let Place { file, line, .. } = assembler.place(item.loc);
            Incomplete { file, line, reason: explain(&item.loss) }
        });
        let mut incomplete: Vec<_> = unread.chain(losses).collect();
        incomplete.sort();
        incomplete.dedup();

        let total = |count: fn(&Analysis) -> u64| analyses.iter().map(count).sum();
        let stats = BTreeMap::from([
            ("files", self.wanted.iter().filter(|&&is_wanted| is_wanted).count() as u64),
            ("entryPoints", total(|analysis| analysis.statistics.entry_points)),
            ("entryPointRuns", total(|analysis| analysis.statistics.runs)),
            ("steps", total(|analysis| analysis.statistics.steps)),
        ]);
        Report { version: Report::VERSION, findings: findings.collect(), incomplete, stats }
    }
}

fn explain(loss: &Loss) -> String {
    match loss {
        Loss::SteppedDown(Rung::Full | Rung::LessContext) => {
            "ran over its step budget and was analysed with less context".to_owned()
        }
        Loss::SteppedDown(Rung::Summarised) => {
            "ran over its step budget and was analysed with its callees summarised".to_owned()
        }
        Loss::SteppedDown(Rung::SinglePass) => "ran over its step budget and was finished in a single pass".to_owned(),
        Loss::SteppedDown(Rung::Abandoned) => "ran over its step budget and was analysed only in part".to_owned(),
        Loss::Unsettled => "reads shared state that was still changing after its last permitted run".to_owned(),
        Loss::Panicked(message) => format!("hit an internal error: {message}"),
    }
}

impl<'a> Assembler<'a> {
    fn lines(&self, file: FileId) -> &LineIndex<'a> {
        self.lines[file.0 as usize].get_or_init(|| LineIndex::new(&self.files.texts[file.0 as usize]))
    }

    fn place(&self, loc: Loc) -> Place {
        let (lines, file) = (self.lines(loc.file), self.files.names[loc.file.0 as usize].clone());
        let ((_, before, from), start) = (lines.split_line(loc.start), lines.position(loc.start));
        Place {
            file,
            line: start.line,
            column: start.column,
            excerpt: Excerpt::new(before, from, (loc.end - loc.start) as usize),
        }
    }

    fn parts(&self, finding: &sinkline_rules::Finding) -> Parts<'a> {
        let (Loc { file, start, end }, files) = (finding.loc, self.files);
        let functions = || self.program.module(file).code.functions.iter().skip(1);
        let around = functions().filter(|function| function.span.start <= start && end <= function.span.end);
        // The body of a callback can change without making the sink another one.
        let end = functions()
            .map(|function| function.span.start)
            .filter(|inner| (start + 1..end).contains(inner))
            .min()
            .unwrap_or(end);
        Parts {
            rule: finding.rule.name(),
            file: &files.names[file.0 as usize],
            function: around.filter_map(|function| function.name).next_back().map_or("", |name| name.as_str()),
            code: fingerprint::words_of(
                files.texts[file.0 as usize].get(start as usize..end as usize).unwrap_or_default(),
            ),
        }
    }

    fn finding(&self, finding: sinkline_rules::Finding, fingerprint: String) -> Finding {
        let end = self.lines(finding.loc.file).position(finding.loc.end);
        Finding {
            rule: finding.rule.name(),
            severity: if finding.rule.is_error_by_default() { Severity::Error } else { Severity::Warning },
            message: finding.message,
            fingerprint,
            place: self.place(finding.loc),
            end_line: end.line,
            end_column: end.column,
            trace: finding.trace.into_iter().map(|(loc, note)| TraceStep { place: self.place(loc), note }).collect(),
            help: finding.rule.help(),
        }
    }
}
