//! A report with all that the Node side needs to make more of it. `npm/detailed.ts` has its type.

use serde_json::{Value, json};

use crate::{Finding, Report, TraceStep};

pub(crate) fn report(report: &Report) -> Value {
    let mut value = json!(report.details);
    value["report"] = json!(report);
    value["ways"] = report.findings.iter().map(ways).collect();
    value
}

fn ways(finding: &Finding) -> Value {
    let step = |step: &TraceStep| {
        let mut value = json!(step);
        (value["endLine"], value["endColumn"]) = (step.place.end.0.into(), step.place.end.1.into());
        value
    };
    let way = |(trace, fingerprint): (&Vec<TraceStep>, &String)| json!({ "fingerprint": fingerprint, "steps": trace.iter().map(step).collect::<Value>() });
    finding.traces().zip(&finding.ways).map(way).collect()
}
