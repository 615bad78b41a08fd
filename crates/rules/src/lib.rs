//! The library models, and the rules that judge a finished analysis.

mod injection;
mod narration;
mod pollution;
mod rule;
mod unresolved;

pub use rule::{Rule, RuleOptions};
use sinkline_domain::Loc;
use sinkline_interp::{Analysis, Model, ModelError, Program};

const MODELS: [&str; 1] = [include_str!("../models/node.json")];

pub fn built_in_models() -> Result<Vec<Model>, ModelError> {
    MODELS.into_iter().map(Model::parse).collect()
}

pub struct Finding {
    pub rule: Rule,
    pub loc: Loc,
    pub message: String,
    /// From the source to the sink. Empty if the rule follows no input.
    pub trace: Vec<(Loc, String)>,
}

/// The program and its text, for rules to quote.
#[derive(Clone, Copy)]
pub struct Sources<'s> {
    pub program: &'s Program,
    /// Indexed by file, as the program's modules are.
    pub texts: &'s [String],
}

/// At most one finding for each rule and place, in source order.
pub fn check(analysis: &Analysis, sources: Sources<'_>, options: &RuleOptions) -> Vec<Finding> {
    let mut findings = injection::check(analysis, sources, options);
    findings.extend(pollution::check(analysis, sources, options));
    findings.extend(unresolved::check(analysis, sources, options));
    findings.sort_by(|a, b| {
        (a.loc, a.rule, a.trace.len(), &a.trace, &a.message).cmp(&(b.loc, b.rule, b.trace.len(), &b.trace, &b.message))
    });
    findings.dedup_by_key(|finding| (finding.loc, finding.rule));
    findings
}
