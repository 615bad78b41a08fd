//! The end of the terminal format: what was left out, the counts, and what to do next.

use std::cmp::Reverse;
use std::fmt::Write;

use crate::{Finding, Report, Severity, printable};

const MAX_LISTED_INCOMPLETE: usize = 10;
/// With this many findings, a project is unlikely to fix them all before it turns the scan on.
const MANY_FINDINGS: usize = 10;

pub(crate) fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

pub(crate) fn render(out: &mut String, report: &Report) {
    render_incomplete(out, report);
    report.notes.iter().for_each(|note| _ = writeln!(out, "Note: {}", printable(note)));
    render_totals(out, report);
    render_rules(out, report);
    next_steps(report).iter().enumerate().for_each(|(place, step)| {
        _ = writeln!(out, "{} {step}", if place == 0 { "Next:" } else { "     " });
    });
}

impl Report {
    /// `None` for zero.
    fn stat(&self, name: &str) -> Option<u64> {
        self.stats.get(name).copied().filter(|&count| count > 0)
    }

    /// The sentence about the baseline's entries that matched nothing.
    pub fn outdated_entries(&self) -> Option<String> {
        self.stat("baselineUnmatched").map(|count| match count {
            1 => "1 entry of the baseline no longer matches anything.".to_owned(),
            _ => format!("{count} entries of the baseline no longer match anything."),
        })
    }
}

fn render_incomplete(out: &mut String, report: &Report) {
    if report.incomplete.is_empty() {
        return;
    }
    out.push_str("Not fully analysed:\n");
    for item in report.incomplete.iter().take(MAX_LISTED_INCOMPLETE) {
        let _ = writeln!(out, "  - {}:{} {}", printable(&item.file), item.line, printable(&item.reason));
    }
    if let Some(more @ 1..) = report.incomplete.len().checked_sub(MAX_LISTED_INCOMPLETE) {
        let _ = writeln!(out, "  … and {more} more, which --format json lists");
    }
    out.push('\n');
}

fn render_totals(out: &mut String, report: &Report) {
    let found = match [Severity::Error, Severity::Warning].map(|severity| report.count(severity) as u64) {
        [0, 0] => "No findings".to_owned(),
        [errors, warnings] => format!("Found {} and {}", counted(errors, "error"), counted(warnings, "warning")),
    };
    let roles = match ["productFiles", "testFiles", "copiedFiles"].map(|stat| report.stat(stat).unwrap_or(0)) {
        [_, 0, 0] => None,
        [product, test, copied] => Some(format!(" ({product} product, {test} test, {copied} copied or generated)")),
    };
    let parts = [
        Some(format!("{found} in {}", counted(report.stat("files").unwrap_or(0), "file"))),
        roles,
        report.stat("handlers").map(|count| format!(" with {}", counted(count, "request handler"))),
        Some(".".to_owned()),
        report.stat("baselined").map(|count| format!(" {count} more in the baseline.")),
        report.stat("suppressed").map(|count| format!(" {count} more disabled by comments.")),
        report.stat("possible").map(|count| format!(" --audit would add {}.", counted(count, "possible finding"))),
        report.outdated_entries().map(|sentence| format!(" {sentence}")),
        Some("\n".to_owned()),
    ];
    out.extend(parts.into_iter().flatten());
}

fn render_rules(out: &mut String, report: &Report) {
    let count_of = |name| report.findings.iter().filter(|finding| finding.rule == name).count();
    let mut counts: Vec<_> = report.rules.iter().map(|rule| (count_of(rule.name), rule.name)).collect();
    counts.sort_by_key(|&(count, name)| (Reverse(count), name));
    let width = counts.first().map_or(0, |(most, _)| most.to_string().len());
    for (count, name) in counts.into_iter().filter(|&(count, _)| count > 0) {
        let _ = writeln!(out, "  {count:>width$} {name}");
    }
}

fn next_steps(report: &Report) -> Vec<String> {
    let urgency = |finding: &&Finding| {
        let rule = report.rules.iter().find(|rule| rule.name == finding.rule);
        let score = rule.and_then(|rule| rule.security_severity.parse::<f32>().ok()).unwrap_or(0.0);
        (finding.severity != Severity::Error, Reverse((score * 10.0) as u32))
    };
    let fix = report.findings.iter().min_by_key(urgency).map(|Finding { rule, place, .. }| {
        format!("Start with {}:{}. `sinkline explain {rule}` shows how to fix it.", printable(&place.file), place.line)
    });
    let has_baseline = report.stat("baselined").or(report.stat("baselineUnmatched")).is_some();
    let adopt = (report.findings.len() >= MANY_FINDINGS && !has_baseline)
        .then(|| "To fail only on new findings, accept these with --write-baseline <file>.".to_owned());
    // While there are findings, writing the baseline would accept them too.
    let prune = (fix.is_none() && report.stat("baselineUnmatched").is_some())
        .then(|| "Run --write-baseline <file> again to drop the outdated entries.".to_owned());
    [fix, adopt, prune].into_iter().flatten().collect()
}
