//! The rules for untrusted input that reaches a sink, or selects a prototype that is then written to.

use sinkline_domain::{Hazard, StepKind};
use sinkline_interp::{Alarm, Harm};

use crate::{Finding, Rule, Sources};

/// The rule for a kind of sink, and what input does there.
pub(crate) fn rule_for(hazard: Hazard) -> (Rule, &'static str) {
    match hazard {
        Hazard::Command => (Rule::CommandInjection, "is run by a shell"),
        Hazard::Code => (Rule::CodeInjection, "is evaluated as code"),
        Hazard::Path => (Rule::PathTraversal, "chooses the file"),
        Hazard::Sql => (Rule::SqlInjection, "becomes part of an SQL statement"),
        Hazard::NoSql => (Rule::NoSqlInjection, "can change the query"),
        Hazard::Xss => (Rule::Xss, "can run as a script in the page"),
        Hazard::Ssrf => (Rule::Ssrf, "chooses the host of a request"),
        Hazard::Redirect => (Rule::OpenRedirect, "chooses the site to go to"),
        Hazard::Regex => (Rule::RegexInjection, "becomes a regular expression"),
        Hazard::Dispatch => (Rule::UnsafeDynamicCall, "picks the function to call"),
        Hazard::Custom => (Rule::TaintedSink, "reaches a declared sink"),
        Hazard::Pollution => (Rule::PrototypePollution, "can supply a key that selects a shared prototype"),
    }
}

pub(crate) fn finding(alarm: &Alarm, sources: Sources<'_>) -> Finding {
    let ((rule, harm), source) = (rule_for(alarm.harm.hazard()), sources.source_of(&alarm.trace));
    let (mut message, last_step) = match alarm.harm {
        Harm::Sink { hazard, name } => {
            let name = if hazard == Hazard::Dispatch { sources.quote(alarm.sink) } else { name.to_string() };
            (format!("{source} {harm} in `{name}`."), format!("{harm} here"))
        }
        Harm::PrototypeWrite { through_proto } => {
            let key = if through_proto { "the key `__proto__`" } else { "the keys `constructor` and `prototype`" };
            let read = alarm.trace.iter().rfind(|step| step.kind == StepKind::Key);
            let lookup = read.map(|step| format!(" in `{}`", sources.quote(step.loc))).unwrap_or_default();
            let message = format!("{source} can supply {key}{lookup}, so this write can land on a shared prototype.");
            (message, "writes to the object that the key selected".to_owned())
        }
    };
    if !alarm.is_witnessed {
        message += &sources.doubt_in(&alarm.trace);
    }
    let mut trace = sources.narrate(&alarm.trace, alarm.is_witnessed);
    trace.push((alarm.sink, last_step));
    Finding { rule, loc: alarm.site, message, is_witnessed: alarm.is_witnessed, trace, other_traces: Vec::new() }
}
