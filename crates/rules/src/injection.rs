//! The rules for untrusted text that reaches a sink.

use sinkline_domain::{CharSet, Flow, Hazard, Traits};
use sinkline_interp::Analysis;

use crate::{Finding, Rule, RuleOptions, Sources};

/// What ends a command, substitutes one, or redirects it.
const SHELL_SYNTAX: CharSet = CharSet::of(";&|$`<>\n");
/// Without these, text can name a variable but not call, assign, or leave a string.
const CODE_SYNTAX: CharSet = CharSet::of("(=`'\"\\;");
const SEPARATORS: CharSet = CharSet::of("/\\");

type HarmTest = fn(Flow) -> bool;

/// The rule for a kind of sink, what the sink is, and whether a flow can do harm there.
fn judge(hazard: Hazard) -> Option<(Rule, &'static str, HarmTest)> {
    Some(match hazard {
        Hazard::Command => (Rule::CommandInjection, "is run by a shell", |flow| flow.chars.overlaps(SHELL_SYNTAX)),
        Hazard::Code => (Rule::CodeInjection, "is evaluated as code", |flow| flow.chars.overlaps(CODE_SYNTAX)),
        Hazard::Path => (Rule::PathTraversal, "chooses the file", |flow| {
            flow.chars.overlaps(SEPARATORS) && flow.traits.intersects(Traits::CONTAINS_DOT_DOT | Traits::LEADS)
        }),
        Hazard::Custom => (Rule::TaintedSink, "reaches a declared sink", |_| true),
        Hazard::Pollution => return None,
    })
}

pub(crate) fn check(analysis: &Analysis, sources: Sources<'_>, options: &RuleOptions) -> Vec<Finding> {
    let findings = analysis.sinks.iter().filter_map(|hit| {
        let (rule, harm, is_harmful) = judge(hit.hazard)?;
        if hit.taint.classes(|flow| flow.threatens(hit.hazard) && is_harmful(flow)) & options.classes_for(rule) == 0 {
            return None;
        }
        let mut trace = sources.narrate(&hit.trace);
        trace.push((hit.sink, format!("{harm} here")));
        let message = format!("{} {harm} in `{}`.", sources.source_of(&hit.trace), hit.name);
        Some(Finding { rule, loc: hit.site, message, trace })
    });
    findings.collect()
}
