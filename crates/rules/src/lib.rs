//! The rules that judge a finished analysis.

mod injection;
mod narration;
mod pollution;
mod rule;
mod unresolved;

pub use rule::{About, Rule, RuleOptions};
use sinkline_analysis::Analysis;
use sinkline_domain::{FileId, Loc};
use sinkline_interp::Program;

pub struct Finding {
    pub rule: Rule,
    pub loc: Loc,
    pub message: String,
    /// From the source to the sink. Empty if the rule follows no input.
    pub trace: Vec<(Loc, String)>,
}

impl Finding {
    pub fn touches(&self, is_wanted: impl Fn(FileId) -> bool) -> bool {
        is_wanted(self.loc.file) || self.trace.iter().any(|(loc, _)| is_wanted(loc.file))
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
    let mut findings = injection::check(analysis, sources, options);
    findings.extend(pollution::check(analysis, sources, options));
    findings.extend(unresolved::check(analysis, sources, options));
    // The shortest trace, unless only a longer one passes through a wanted file.
    let rank = |finding: &Finding| {
        (finding.loc, finding.rule, !finding.touches(|file| sources.wanted[file.0 as usize]), finding.trace.len())
    };
    findings.sort_by(|a, b| (rank(a), &a.trace, &a.message).cmp(&(rank(b), &b.trace, &b.message)));
    findings.dedup_by_key(|finding| (finding.loc, finding.rule));
    findings
}
