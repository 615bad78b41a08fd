//! SARIF 2.1.0, with the properties that GitHub code scanning uses. `npm/sarif.ts` fits it to the limits of an upload.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use crate::{Finding, Incomplete, Place, Report, RuleInfo, Severity, TraceStep, printable};

const SCHEMA: &str = "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json";

pub(crate) fn log(report: &Report) -> Value {
    let notes = report.notes.iter().cloned().chain(report.outdated_entries());
    let notes = notes.map(|note| json!({ "descriptor": { "id": "note" }, "level": "note", "message": message(&note) }));
    json!({
        "$schema": SCHEMA,
        "version": "2.1.0",
        "runs": [{
            "tool": { "driver": {
                "name": "Sinkline",
                "semanticVersion": env!("CARGO_PKG_VERSION"),
                "rules": report.rules.iter().map(rule).collect::<Value>(),
                "notifications": [
                    { "id": "incomplete", "shortDescription": { "text": "Code that was not fully analysed" } },
                    { "id": "note", "shortDescription": { "text": "A remark on the scan as a whole" } },
                ],
            } },
            "invocations": [{
                "executionSuccessful": true,
                "toolExecutionNotifications": report.incomplete.iter().map(notification).chain(notes).collect::<Value>(),
            }],
            "columnKind": "utf16CodeUnits",
            "results": report.findings.iter().map(|finding| result(finding, &report.rules)).collect::<Value>(),
        }],
    })
}

fn level(severity: Severity) -> &'static str {
    if severity == Severity::Error { "error" } else { "warning" }
}

/// In a message, brackets make links and braces make placeholders.
fn escaped(text: &str) -> String {
    printable(text).replace('\\', r"\\").replace('[', r"\[").replace(']', r"\]").replace('{', "{{").replace('}', "}}")
}

fn message(text: &str) -> Value {
    json!({ "text": escaped(text) })
}

fn rule(rule: &RuleInfo) -> Value {
    let weakness = format!("https://cwe.mitre.org/data/definitions/{}.html", rule.cwe);
    let markdown = format!(
        "{}\n\nFor examples, run `sinkline explain {}`. See also [CWE-{}]({weakness}).",
        rule.help, rule.name, rule.cwe
    );
    json!({
        "id": rule.name,
        "name": format!("sinkline/{}", rule.name),
        "shortDescription": { "text": rule.summary },
        "fullDescription": { "text": format!("{}.", rule.summary) },
        "help": { "text": rule.help, "markdown": markdown },
        "helpUri": weakness,
        "defaultConfiguration": { "level": level(rule.severity) },
        "properties": {
            "tags": ["security", format!("external/cwe/cwe-{:03}", rule.cwe)],
            "precision": if rule.severity == Severity::Error { "high" } else { "medium" },
            "problem.severity": level(rule.severity),
            "security-severity": rule.security_severity,
        },
    })
}

fn location(file: &str, region: Value) -> Value {
    let encode = |byte: u8| {
        if byte.is_ascii_alphanumeric() || b"/-._~".contains(&byte) {
            char::from(byte).to_string()
        } else {
            format!("%{byte:02X}")
        }
    };
    let uri: String = file.bytes().map(encode).collect();
    json!({ "physicalLocation": { "artifactLocation": { "uri": uri, "uriBaseId": "%SRCROOT%" }, "region": region } })
}

fn place(Place { file, line, column, end, .. }: &Place) -> Value {
    location(file, json!({ "startLine": line, "startColumn": column, "endLine": end.0, "endColumn": end.1 }))
}

fn step(step: &TraceStep) -> Value {
    let mut location = place(&step.place);
    location["message"] = message(&step.note);
    location
}

fn result(finding: &Finding, rules: &[RuleInfo]) -> Value {
    let mut result = json!({
        "ruleId": finding.rule,
        "ruleIndex": rules.iter().position(|rule| rule.name == finding.rule),
        "level": level(finding.severity),
        "message": message(&finding.message),
        "locations": [place(&finding.place)],
        "partialFingerprints": { "sinkline/v1": finding.fingerprint },
        "properties": { "confidence": finding.confidence },
    });
    if finding.trace.is_empty() {
        return result;
    }
    let flow = |trace: &Vec<TraceStep>| {
        let locations: Value = trace.iter().map(|it| json!({ "location": step(it) })).collect();
        json!({ "threadFlows": [{ "locations": locations }] })
    };
    result["codeFlows"] = finding.traces().map(flow).collect();
    let mut seen = BTreeSet::new();
    let sources = finding.traces().filter_map(|trace| trace.first());
    let sources = sources.filter(|TraceStep { place, .. }| seen.insert((place.file.clone(), place.line, place.column)));
    let related = (1..).zip(sources).map(|(id, source)| {
        let mut location = step(source);
        location["id"] = json!(id);
        (location, format!("[source {id}]({id})"))
    });
    let (related, links): (Vec<_>, Vec<_>) = related.unzip();
    // GitHub shows a related location only where the message links to it.
    result["message"]["text"] =
        format!("{} The input comes from {}.", escaped(&finding.message), links.join(", ")).into();
    result["relatedLocations"] = related.into();
    result
}

fn notification(item: &Incomplete) -> Value {
    json!({
        "descriptor": { "id": "incomplete" },
        "level": "warning",
        "message": message(&format!("Not fully analysed: `{}`", item.reason.replace('`', "'"))),
        "locations": [location(&item.file, json!({ "startLine": item.line }))],
    })
}
