//! The rules that judge a finished analysis.

mod alarms;
mod narration;
mod rule;
mod unresolved;

pub use rule::{About, Rule, RuleOptions};
use sinkline_analysis::Analysis;
use sinkline_domain::{FileId, Loc};
use sinkline_interp::Program;

/// Far more than a report lists, since a baseline has to tell a new way from all that it has accepted.
const MAX_OTHER_TRACES: usize = 1000;

/// From the source to the sink.
pub type Trace = Vec<(Loc, String)>;

pub struct Finding {
    pub rule: Rule,
    pub loc: Loc,
    pub message: String,
    pub is_witnessed: bool,
    /// Empty if the rule follows no input.
    pub trace: Trace,
    /// The other witnessed ways to the same sink.
    pub other_traces: Vec<Trace>,
}

impl Finding {
    pub fn touches(&self, is_wanted: impl Fn(FileId) -> bool) -> bool {
        is_wanted(self.loc.file)
            || self.other_traces.iter().chain([&self.trace]).flatten().any(|(loc, _)| is_wanted(loc.file))
    }
}

/// The program and its text, for rules to quote.
#[derive(Clone, Copy)]
pub struct Sources<'s> {
    pub program: &'s Program,
    /// Indexed by file, as the program's modules are.
    pub texts: &'s [String],
    /// Whether findings are wanted for each file.
    pub wanted: &'s [bool],
}

/// At most one finding for each rule and place, in source order.
pub fn check(analysis: &Analysis, sources: Sources<'_>, options: &RuleOptions) -> Vec<Finding> {
    let mut alarms: Vec<_> = analysis.alarms.iter().collect();
    alarms.sort_by_key(|alarm| (alarm.subject(), !alarm.is_witnessed, alarm.way, alarm.trace.len()));
    alarms.dedup_by_key(|alarm| (alarm.subject(), alarm.is_witnessed, alarm.way));
    let mut findings: Vec<_> = alarms.into_iter().map(|alarm| alarms::finding(alarm, sources)).collect();
    findings.extend(unresolved::check(analysis, sources, options));
    merged(findings, |file| sources.wanted[file.0 as usize])
}

/// Joins the findings of one rule and place. The shortest witness leads, unless only a longer one passes through a
/// wanted file.
pub fn merged(mut findings: Vec<Finding>, is_wanted: impl Fn(FileId) -> bool + Copy) -> Vec<Finding> {
    let rank = |it: &Finding| (it.loc, it.rule, !it.is_witnessed, !it.touches(is_wanted), it.trace.len());
    findings.sort_by(|a, b| (rank(a), &a.trace, &a.message).cmp(&(rank(b), &b.trace, &b.message)));
    findings.dedup_by(|next, first| {
        let is_same = (next.loc, next.rule) == (first.loc, first.rule);
        if is_same && next.is_witnessed {
            for trace in std::iter::once(std::mem::take(&mut next.trace)).chain(next.other_traces.drain(..)) {
                let is_new = trace != first.trace && !first.other_traces.contains(&trace);
                first.other_traces.extend((is_new && first.other_traces.len() < MAX_OTHER_TRACES).then_some(trace));
            }
        }
        is_same
    });
    findings
}
