//! The rule `prototype-pollution`.

use sinkline_analysis::Analysis;
use sinkline_domain::StepKind;

use crate::{Finding, Rule, RuleOptions, Sources};

pub(crate) fn check(analysis: &Analysis, sources: Sources<'_>, options: &RuleOptions) -> Vec<Finding> {
    let rule = Rule::PrototypePollution;
    let writes = analysis.prototype_writes.iter().filter(|write| write.classes & options.classes_for(rule) != 0);
    let findings = writes.map(|write| {
        let key = if write.through_proto { "the key `__proto__`" } else { "the keys `constructor` and `prototype`" };
        let read = write.trace.last().filter(|step| step.kind == StepKind::Key);
        let lookup = read.map(|step| format!(" in `{}`", sources.quote(step.loc))).unwrap_or_default();
        let message = format!(
            "{} can supply {key}{lookup}, so this write can land on a shared prototype.",
            sources.source_of(&write.trace)
        );
        let mut trace = sources.narrate(&write.trace);
        trace.push((write.sink, "writes to the object that the key selected".to_owned()));
        Finding { rule, loc: write.site, message, trace }
    });
    findings.collect()
}
