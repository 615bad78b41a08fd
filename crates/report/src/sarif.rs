//! SARIF 2.1.0.

use serde_json::{Value, json};

use crate::{Finding, Incomplete, Place, Report, RuleInfo, Severity, TraceStep, printable};

const SCHEMA: &str = "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json";

pub(crate) fn log(report: &Report) -> Value {
    json!({
        "$schema": SCHEMA,
        "version": "2.1.0",
        "runs": [{
            "tool": { "driver": {
                "name": "Sinkline",
                "semanticVersion": env!("CARGO_PKG_VERSION"),
                "rules": report.rules.iter().map(rule).collect::<Value>(),
            } },
            "invocations": [{
                "executionSuccessful": true,
                "toolExecutionNotifications": report.incomplete.iter().map(notification).collect::<Value>(),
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
fn message(text: &str) -> Value {
    let escaped = printable(text)
        .replace('\\', r"\\")
        .replace('[', r"\[")
        .replace(']', r"\]")
        .replace('{', "{{")
        .replace('}', "}}");
    json!({ "text": escaped })
}

fn rule(rule: &RuleInfo) -> Value {
    json!({
        "id": rule.name,
        "shortDescription": { "text": rule.summary },
        "fullDescription": { "text": format!("{}.", rule.summary) },
        "help": { "text": rule.help },
        "helpUri": format!("https://cwe.mitre.org/data/definitions/{}.html", rule.cwe),
        "defaultConfiguration": { "level": level(rule.severity) },
        "properties": {
            "tags": ["security", format!("external/cwe/cwe-{:03}", rule.cwe)],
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

fn result(finding: &Finding, rules: &[RuleInfo]) -> Value {
    let Place { file, line, column, .. } = &finding.place;
    let region = json!({ "startLine": line, "startColumn": column, "endLine": finding.end_line, "endColumn": finding.end_column });
    let mut result = json!({
        "ruleId": finding.rule,
        "ruleIndex": rules.iter().position(|rule| rule.name == finding.rule),
        "level": level(finding.severity),
        "message": message(&finding.message),
        "locations": [location(file, region)],
        "partialFingerprints": { "sinkline/v1": finding.fingerprint },
        "properties": { "confidence": finding.confidence },
    });
    let step = |step: &TraceStep| {
        let mut location =
            location(&step.place.file, json!({ "startLine": step.place.line, "startColumn": step.place.column }));
        location["message"] = message(&step.note);
        json!({ "location": location })
    };
    let flow =
        |trace: &Vec<TraceStep>| json!({ "threadFlows": [{ "locations": trace.iter().map(step).collect::<Value>() }] });
    if !finding.trace.is_empty() {
        result["codeFlows"] = std::iter::once(&finding.trace).chain(&finding.other_traces).map(flow).collect();
    }
    result
}

fn notification(item: &Incomplete) -> Value {
    json!({
        "level": "warning",
        "message": message(&format!("Not fully analysed: `{}`", item.reason.replace('`', "'"))),
        "locations": [location(&item.file, json!({ "startLine": item.line }))],
    })
}
