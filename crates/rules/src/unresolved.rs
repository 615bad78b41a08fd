//! The rule `unresolved-call`.

use sinkline_analysis::Analysis;
use sinkline_interp::CallOutcomes;

use crate::{Finding, Rule, RuleOptions, Sources};

fn fault(outcomes: CallOutcomes, options: &RuleOptions) -> Option<&'static str> {
    let is_known = outcomes.contains(CallOutcomes::KNOWN_FUNCTION);
    let can_succeed = is_known || outcomes.contains(CallOutcomes::UNKNOWN_FUNCTION);
    if outcomes.contains(CallOutcomes::UNKNOWN_KEY) {
        Some("picks its function by a key that could be any name")
    } else if !can_succeed && outcomes.contains(CallOutcomes::OTHER_VALUE) {
        Some("always throws, because what it calls is never a function")
    } else if !can_succeed && outcomes.contains(CallOutcomes::UNDEFINED) {
        Some("always throws, because what it calls is undefined")
    } else {
        (options.all_unresolved && !is_known).then_some("has no known target")
    }
}

pub(crate) fn check(analysis: &Analysis, sources: Sources<'_>, options: &RuleOptions) -> Vec<Finding> {
    let findings = analysis.calls.iter().filter_map(|call| {
        let fault = fault(call.outcomes, options)?;
        let message = format!("The call `{}` {fault}.", sources.quote(call.loc));
        Some(Finding {
            rule: Rule::UnresolvedCall,
            loc: call.loc,
            message,
            is_witnessed: true,
            trace: Vec::new(),
            other_traces: Vec::new(),
        })
    });
    findings.collect()
}
