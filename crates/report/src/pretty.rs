//! The terminal format: each finding as a miette diagnostic that walks from source to sink.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;

use miette::{
    GraphicalReportHandler, GraphicalTheme, LabeledSpan, MietteDiagnostic, MietteError, MietteSpanContents, SourceCode,
    SourceSpan, SpanContents,
};

use crate::{Finding, Place, Report, Severity, Style, TraceStep, printable, summary};

/// Of a longer trace, the middle is left out. The other formats have all of it.
const MAX_STEPS: usize = 6;
const MAX_OTHER_WAYS: usize = 3;

type Step<'r> = (&'r Place, Option<String>);

struct Painter {
    out: String,
    handler: GraphicalReportHandler,
}

pub(crate) fn render(report: &Report, style: Style) -> String {
    let theme = if style.color { GraphicalTheme::unicode() } else { GraphicalTheme::unicode_nocolor() };
    let handler =
        GraphicalReportHandler::new_themed(theme).with_links(false).with_context_lines(0).with_break_words(false);
    let mut painter =
        Painter { out: String::new(), handler: handler.with_width(style.width.unwrap_or(100).clamp(40, 120)) };
    by_source(&report.findings).iter().for_each(|group| painter.group(group));
    summary::render(&mut painter.out, report);
    painter.out
}

/// Each group stands where its first finding would.
fn by_source(findings: &[Finding]) -> Vec<Vec<&Finding>> {
    let (mut groups, mut places) = (Vec::<Vec<_>>::new(), BTreeMap::new());
    for finding in findings {
        let source =
            finding.trace.first().map(|TraceStep { place, note }| (&place.file, place.line, place.column, note));
        let place = source.map_or(groups.len(), |source| *places.entry(source).or_insert(groups.len()));
        groups.resize_with(groups.len().max(place + 1), Vec::new);
        groups[place].push(finding);
    }
    groups
}

impl Painter {
    /// A source that several findings share is drawn once, before them.
    fn group(&mut self, group: &[&Finding]) {
        let shared = group[0].trace.first().filter(|_| group.len() > 1);
        if let Some(source) = shared {
            let Place { file, line, column, .. } = &source.place;
            let _ = writeln!(self.out, "{} findings start at {}:{line}:{column}", group.len(), printable(file));
            self.steps(&[labelled(1, source)]);
        }
        for (place, finding) in group.iter().enumerate() {
            let start = self.out.len();
            self.finding(finding, usize::from(shared.is_some()));
            if group[..place].iter().all(|earlier| earlier.rule != finding.rule) {
                self.draw(MietteDiagnostic::new("-").with_help(finding.help), None, 1);
            }
            if shared.is_some() {
                let text = self.out.split_off(start);
                self.out.extend(text.split_inclusive('\n').flat_map(|line| ["  ", line]));
            }
            self.out.push('\n');
        }
    }

    /// Leaves out the first `drawn` steps.
    fn finding(&mut self, finding: &Finding, drawn: usize) {
        let severity =
            if finding.severity == Severity::Error { miette::Severity::Error } else { miette::Severity::Warning };
        let Place { file, line, column, .. } = &finding.place;
        let title = format!("sinkline/{} at {}:{line}:{column}", finding.rule, printable(file));
        self.draw(MietteDiagnostic::new(printable(&finding.message)).with_code(title).with_severity(severity), None, 0);
        let steps = steps_of(finding);
        if steps.len() > MAX_STEPS {
            let (head, tail) = (MAX_STEPS / 2 - 1, steps.len() - MAX_STEPS / 2);
            self.steps(&steps[drawn..head]);
            let _ = writeln!(self.out, "  … {} more steps, which --format html shows", tail - head);
            self.steps(&steps[tail..]);
        } else {
            self.steps(&steps[drawn.min(steps.len() - 1)..]);
        }
        self.other_ways(finding);
    }

    fn other_ways(&mut self, finding: &Finding) {
        let sources = finding.other_traces.iter().filter_map(|trace| trace.first());
        let sources: BTreeSet<_> = sources.map(|step| (&step.place.file, step.place.line)).collect();
        let mut named: Vec<_> =
            sources.iter().take(MAX_OTHER_WAYS).map(|(file, line)| format!("{}:{line}", printable(file))).collect();
        named.extend((sources.len() > MAX_OTHER_WAYS).then(|| "…".to_owned()));
        if !named.is_empty() {
            let ways = summary::counted(finding.other_traces.len() as u64, "other way");
            let _ = writeln!(self.out, "  Also reached in {ways}, from {}", named.join(", "));
        }
    }

    /// miette sorts labels by place and has one file to a diagnostic, so each stretch of the walk is a diagnostic of
    /// its own, without the heading.
    fn steps(&mut self, steps: &[Step<'_>]) {
        for stretch in steps.chunk_by(|(a, _), (b, _)| follows(a, b)) {
            let (lines, labels) = Lines::of(stretch);
            self.draw(MietteDiagnostic::new("-").with_labels(labels), Some(lines), 1);
        }
    }

    fn draw(&mut self, diagnostic: MietteDiagnostic, source: Option<Lines>, skipped_lines: usize) {
        let (report, mut text) = (miette::Report::new(diagnostic), String::new());
        let report = source.into_iter().fold(report, miette::Report::with_source_code);
        let _ = self.handler.render_report(&mut text, report.as_ref());
        self.out.extend(text.split_inclusive('\n').filter(|line| !line.trim().is_empty()).skip(skipped_lines));
    }
}

fn labelled(number: usize, step: &TraceStep) -> Step<'_> {
    (&step.place, Some(format!("{number}. {}", printable(&step.note))))
}

fn steps_of(finding: &Finding) -> Vec<Step<'_>> {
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
    (1..).zip((0..=last).filter(is_shown)).map(|(number, index)| labelled(number, &trace[index])).collect()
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
    fn of(steps: &[Step<'_>]) -> (Self, Vec<LabeledSpan>) {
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
