//! The rules for untrusted text that reaches a sink.

use sinkline_analysis::Analysis;
use sinkline_domain::{CharSet, Flow, Hazard, Traits};

use crate::{Finding, Rule, RuleOptions, Sources};

/// What ends a command, substitutes one, or redirects it.
const SHELL_SYNTAX: CharSet = CharSet::of(";&|$`<>\n");
/// Without these, text can name a variable but not call, assign, or leave a string.
const CODE_SYNTAX: CharSet = CharSet::of("(=`'\"\\;");
const SEPARATORS: CharSet = CharSet::of("/\\");
/// What adds to a statement from a place where a number or a name was meant to be.
const SQL_SYNTAX: CharSet = CharSet::of("\"`\\;( \t\n/");
/// What repeats, or matches more than itself at a cost.
const REGEX_SYNTAX: CharSet = CharSet::of("*+{|(");

type HarmTest = fn(Flow) -> bool;

/// The rule for a kind of sink, what the sink is, and whether a flow can do harm there.
pub(crate) fn judge(hazard: Hazard) -> (Rule, &'static str, HarmTest) {
    match hazard {
        Hazard::Command => (Rule::CommandInjection, "is run by a shell", |flow| flow.chars.overlaps(SHELL_SYNTAX)),
        Hazard::Code => (Rule::CodeInjection, "is evaluated as code", |flow| flow.chars.overlaps(CODE_SYNTAX)),
        Hazard::Path => (Rule::PathTraversal, "chooses the file", |flow| {
            flow.chars.overlaps(SEPARATORS) && flow.traits.intersects(Traits::CONTAINS_DOT_DOT | Traits::LEADS)
        }),
        Hazard::Sql => (Rule::SqlInjection, "becomes part of an SQL statement", |flow| {
            flow.chars.overlaps(CharSet::of("'"))
                || (flow.traits.contains(Traits::UNQUOTED) && flow.chars.overlaps(SQL_SYNTAX))
        }),
        Hazard::NoSql => (Rule::NoSqlInjection, "can change the query", |flow| flow.chars.overlaps(CODE_SYNTAX)),
        Hazard::Xss => (Rule::Xss, "can run as a script in the page", |flow| {
            flow.chars.overlaps(CharSet::of(if flow.traits.contains(Traits::IN_ATTRIBUTE) { "<\"" } else { "<" }))
        }),
        Hazard::Ssrf => (Rule::Ssrf, "chooses the host of a request", picks_host),
        Hazard::Redirect => (Rule::OpenRedirect, "chooses the site to go to", picks_host),
        Hazard::Regex => {
            (Rule::RegexInjection, "becomes a regular expression", |flow| flow.chars.overlaps(REGEX_SYNTAX))
        }
        Hazard::Dispatch => {
            (Rule::UnsafeDynamicCall, "picks the function to call", |flow| flow.chars.overlaps(CharSet::LETTERS))
        }
        Hazard::Custom => (Rule::TaintedSink, "reaches a declared sink", |_| true),
        Hazard::Pollution => (Rule::PrototypePollution, "can supply a key that selects a shared prototype", |flow| {
            flow.traits.intersects(Traits::CONTAINS_PROTO | Traits::CONTAINS_CONSTRUCTOR)
        }),
    }
}

/// At the start of a URL it takes a scheme or slashes to name a host. Within the host, a dot will do.
fn picks_host(flow: Flow) -> bool {
    let needed = if flow.traits.contains(Traits::LEADS) { ":/\\" } else { ".@:/\\" };
    flow.traits.contains(Traits::PICKS_HOST) && flow.chars.overlaps(CharSet::of(needed))
}

pub(crate) fn check(analysis: &Analysis, sources: Sources<'_>, options: &RuleOptions) -> Vec<Finding> {
    let findings = analysis.sinks.iter().filter_map(|hit| {
        let (rule, harm, is_harmful) = judge(hit.hazard);
        if hit.taint.classes(|flow| flow.threatens(hit.hazard) && is_harmful(flow)) & options.classes_for(rule) == 0 {
            return None;
        }
        let mut trace = sources.narrate(&hit.trace);
        trace.push((hit.sink, format!("{harm} here")));
        let name =
            if hit.hazard == Hazard::Dispatch { sources.quote(hit.sink).to_string() } else { hit.name.to_string() };
        let message = format!("{} {harm} in `{name}`.", sources.source_of(&hit.trace));
        Some(Finding { rule, loc: hit.site, message, trace })
    });
    findings.collect()
}
