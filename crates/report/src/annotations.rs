//! The formats in which GitHub and GitLab show findings beside the code.

use std::fmt::Write;

use serde_json::{Value, json};

use crate::{Finding, Report, Severity, printable};

/// Workflow commands, one to a line.
pub(crate) fn github(report: &Report) -> String {
    let data = |text: &str| printable(text).replace('%', "%25");
    let property = |text: &str| data(text).replace(':', "%3A").replace(',', "%2C");
    let mut out = String::new();
    for finding @ Finding { place, end_line, end_column, .. } in &report.findings {
        let level = if finding.severity == Severity::Error { "error" } else { "warning" };
        // GitHub takes columns only for a range within one line.
        let columns = if place.line == *end_line {
            format!(",col={},endColumn={end_column}", place.column)
        } else {
            String::new()
        };
        let _ = write!(out, "::{level} file={},line={},endLine={end_line}{columns}", property(&place.file), place.line);
        let _ = write!(out, ",title=sinkline/{}::{}", finding.rule, data(&finding.message));
        for (number, step) in (1..).zip(&finding.trace) {
            let _ = write!(out, "%0A{number}. {}:{} {}", data(&step.place.file), step.place.line, data(&step.note));
        }
        let _ = writeln!(out, "%0A{}", data(finding.help));
    }
    for item in &report.incomplete {
        let _ = writeln!(
            out,
            "::notice file={},line={},title=sinkline%3A not fully analysed::{}",
            property(&item.file),
            item.line,
            data(&item.reason)
        );
    }
    out
}

/// A Code Quality report.
pub(crate) fn gitlab(report: &Report) -> Value {
    let issue = |check: String, description: &str, fingerprint: &str, severity: &str, (path, line): (&str, u32)| {
        json!({
            "description": printable(description),
            "check_name": check,
            "fingerprint": fingerprint,
            "severity": severity,
            "location": { "path": path, "lines": { "begin": line } },
        })
    };
    let findings = report.findings.iter().map(|finding| {
        let severity = if finding.severity == Severity::Error { "critical" } else { "minor" };
        issue(
            format!("sinkline/{}", finding.rule),
            &finding.message,
            &finding.fingerprint,
            severity,
            (&finding.place.file, finding.place.line),
        )
    });
    let incomplete = report.incomplete.iter().map(|item| {
        let description = format!("Not fully analysed: `{}`", item.reason.replace('`', "'"));
        let fingerprint = crate::stable_hash(&format!("{}:{}:{}", item.file, item.line, item.reason));
        issue("sinkline/incomplete".to_owned(), &description, &fingerprint, "info", (&item.file, item.line))
    });
    findings.chain(incomplete).collect()
}
