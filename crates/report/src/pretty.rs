//! The terminal format: each finding as a miette diagnostic that walks from source to sink.

use std::fmt::Write;

use miette::{
    GraphicalReportHandler, GraphicalTheme, LabeledSpan, MietteDiagnostic, MietteError, MietteSpanContents, SourceCode,
    SourceSpan, SpanContents,
};

use crate::{Finding, Place, Report, Severity, Style, printable};

/// Of a longer trace, the middle is left out. The JSON format has all of it.
const MAX_STEPS: usize = 12;
const MAX_LISTED_INCOMPLETE: usize = 10;

pub(crate) fn render(report: &Report, style: Style) -> String {
    let theme = if style.color { GraphicalTheme::unicode() } else { GraphicalTheme::unicode_nocolor() };
    let handler =
        GraphicalReportHandler::new_themed(theme).with_links(false).with_context_lines(0).with_break_words(false);
    let handler = handler.with_width(style.width.unwrap_or(100).clamp(40, 120));
    let mut out = String::new();
    for finding in &report.findings {
        render_finding(&mut out, finding, &handler);
        out.push('\n');
    }
    render_incomplete(&mut out, report);
    report.notes.iter().for_each(|note| _ = writeln!(out, "Note: {}", printable(note)));
    let counted = |count: u64, noun: &str| format!("{count} {noun}{}", if count == 1 { "" } else { "s" });
    let files = counted(report.stats.get("files").copied().unwrap_or(0), "file") + &roles(report);
    let handlers = report.stats.get("handlers").filter(|&&count| count > 0);
    let files =
        files + &handlers.map(|&count| format!(" with {}", counted(count, "request handler"))).unwrap_or_default();
    let [errors, warnings] = [Severity::Error, Severity::Warning].map(|severity| report.count(severity) as u64);
    let hidden = [("baselined", "in the baseline"), ("suppressed", "disabled by comments")].map(|(stat, reason)| {
        report
            .stats
            .get(stat)
            .filter(|&&count| count > 0)
            .map(|count| format!(" {count} more {reason}."))
            .unwrap_or_default()
    });
    let possible = report.stats.get("possible").filter(|&&count| count > 0);
    let hidden = hidden.concat()
        + &possible
            .map(|&count| format!(" --audit would add {}.", counted(count, "possible finding")))
            .unwrap_or_default();
    let _ = match errors + warnings {
        0 => writeln!(out, "No findings in {files}.{hidden}"),
        _ => {
            writeln!(out, "Found {} and {} in {files}.{hidden}", counted(errors, "error"), counted(warnings, "warning"))
        }
    };
    out
}

/// How many files have each role, unless all are product.
fn roles(report: &Report) -> String {
    let counts = ["productFiles", "testFiles", "copiedFiles"].map(|stat| report.stats.get(stat).copied().unwrap_or(0));
    match counts {
        [_, 0, 0] => String::new(),
        [product, test, copied] => format!(" ({product} product, {test} test, {copied} copied or generated)"),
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

fn render_finding(out: &mut String, finding: &Finding, handler: &GraphicalReportHandler) {
    let mut draw = |diagnostic: MietteDiagnostic, source: Option<Lines>, skipped_lines: usize| {
        let (report, mut text) = (miette::Report::new(diagnostic), String::new());
        let report = source.into_iter().fold(report, miette::Report::with_source_code);
        let _ = handler.render_report(&mut text, report.as_ref());
        out.extend(text.split_inclusive('\n').filter(|line| !line.trim().is_empty()).skip(skipped_lines));
    };
    let severity =
        if finding.severity == Severity::Error { miette::Severity::Error } else { miette::Severity::Warning };
    let Place { file, line, column, .. } = &finding.place;
    let title = format!("sinkline/{} at {}:{line}:{column}", finding.rule, printable(file));
    draw(MietteDiagnostic::new(printable(&finding.message)).with_code(title).with_severity(severity), None, 0);
    // miette sorts labels by place and has one file to a diagnostic, so each stretch of the walk
    // is a diagnostic of its own, without the heading.
    let steps = steps_of(finding);
    for stretch in steps.chunk_by(|(a, _), (b, _)| follows(a, b)) {
        let (lines, labels) = Lines::of(stretch);
        draw(MietteDiagnostic::new("-").with_labels(labels), Some(lines), 1);
    }
    draw(MietteDiagnostic::new("-").with_help(finding.help), None, 1);
}

fn steps_of(finding: &Finding) -> Vec<(&Place, Option<String>)> {
    if finding.trace.is_empty() {
        return vec![(&finding.place, None)];
    }
    // A line is drawn once for each step that overlaps another, so the steps in between are left out.
    let (trace, last) = (&finding.trace, finding.trace.len() - 1);
    let is_shown = |&index: &usize| {
        index == 0
            || index == last
            || ![0, index + 1].iter().any(|&other| overlaps(&trace[index].place, &trace[other].place))
    };
    let mut shown: Vec<_> = (0..=last).filter(is_shown).collect();
    if shown.len() > MAX_STEPS {
        shown.drain(MAX_STEPS / 2..shown.len() - MAX_STEPS / 2);
    }
    (1..)
        .zip(shown)
        .map(|(number, index)| (&trace[index].place, Some(format!("{number}. {}", printable(&trace[index].note)))))
        .collect()
}

fn overlaps(a: &Place, b: &Place) -> bool {
    let end = |place: &Place| place.column as usize + place.excerpt.marked.len();
    (&a.file, a.line) == (&b.file, b.line) && (a.column as usize) < end(b) && (b.column as usize) < end(a)
}

/// Whether `b` can be drawn in the same frame as `a` and still be read after it.
fn follows(a: &Place, b: &Place) -> bool {
    let is_beside = a.line == b.line && !overlaps(a, b) && !a.excerpt.is_cut;
    a.file == b.file && (is_beside || a.line + 1 == b.line)
}

/// Consecutive lines of a file.
struct Lines {
    name: String,
    text: String,
    first: Place,
}

impl Lines {
    fn of(steps: &[(&Place, Option<String>)]) -> (Self, Vec<LabeledSpan>) {
        let (mut text, mut labels, mut current) = (String::new(), Vec::new(), None);
        for (place, note) in steps {
            let start = match current {
                Some((line, start)) if line == place.line => start,
                _ => text.len(),
            };
            if start == text.len() {
                text = text + &place.excerpt.text + "\n";
            }
            current = Some((place.line, start));
            labels.push(LabeledSpan::new(note.clone(), start + place.excerpt.marked.start, place.excerpt.marked.len()));
        }
        (Self { name: printable(&steps[0].0.file), text, first: steps[0].0.clone() }, labels)
    }
}

impl SourceCode for Lines {
    fn read_span<'a>(
        &'a self,
        _: &SourceSpan,
        _: usize,
        _: usize,
    ) -> Result<Box<dyn SpanContents<'a> + 'a>, MietteError> {
        let (line, column) = (self.first.line as usize - 1, self.first.column as usize - 1);
        let (whole, count) = (SourceSpan::from(0..self.text.len()), self.text.lines().count());
        Ok(Box::new(MietteSpanContents::new_named(self.name.clone(), self.text.as_bytes(), whole, line, column, count)))
    }
}
