//! `eslint-disable` and `oxlint-disable` comments.

use sinkline_project::{LineIndex, Position};
use sinkline_report::Severity;

#[derive(Clone, Copy)]
enum Action {
    /// From here on.
    Switch {
        is_on: bool,
    },
    DisableLine(u32),
    /// `/* eslint rule: "warn" */`, for the whole file.
    Configure(Option<Severity>),
}

#[derive(Clone)]
pub(crate) struct Directive {
    action: Action,
    at: Position,
    /// Empty for all rules.
    rules: Vec<String>,
}

pub(crate) fn parse(comments: &[(sinkline_ir::Span, String)], lines: &LineIndex<'_>) -> Vec<Directive> {
    let mut directives = Vec::new();
    for (span, comment) in comments {
        let words: Vec<_> = comment.split_whitespace().take_while(|word| !word.starts_with("--")).collect();
        let (at, list) = (lines.position(span.start), words[1..].join(" "));
        let unquoted = |text: &str| text.trim().trim_matches(['"', '\'']).to_owned();
        let action = match &words[0]["eslint".len()..] {
            "-disable" => Action::Switch { is_on: false },
            "-enable" => Action::Switch { is_on: true },
            "-disable-line" => Action::DisableLine(at.line),
            "-disable-next-line" => Action::DisableLine(lines.position(span.end).line + 1),
            "" => {
                directives.extend(list.split(',').filter_map(|entry| {
                    let (rule, level) = entry.split_once(':')?;
                    let severity = match level.trim_matches(['"', '\'', '[', ']', ' ']) {
                        "off" | "0" => None,
                        "warn" | "1" => Some(Severity::Warning),
                        "error" | "2" => Some(Severity::Error),
                        _ => return None,
                    };
                    Some(Directive { action: Action::Configure(severity), at, rules: vec![unquoted(rule)] })
                }));
                continue;
            }
            _ => continue,
        };
        directives.push(Directive {
            action,
            at,
            rules: list.split(',').map(unquoted).filter(|rule| !rule.is_empty()).collect(),
        });
    }
    directives
}

/// The severity of a finding at `at` once the comments have had their say. `is_meant` knows the rule's names.
pub(crate) fn apply(
    directives: &[Directive],
    at: Position,
    mut severity: Option<Severity>,
    is_meant: impl Fn(&str) -> bool,
) -> Option<Severity> {
    let mut is_on = true;
    for directive in directives.iter().filter(|it| it.rules.is_empty() || it.rules.iter().any(|rule| is_meant(rule))) {
        match directive.action {
            Action::Switch { is_on: now } if (directive.at.line, directive.at.column) <= (at.line, at.column) => {
                is_on = now
            }
            Action::DisableLine(line) if line == at.line => return None,
            Action::Configure(configured) => severity = configured,
            Action::Switch { .. } | Action::DisableLine(_) => {}
        }
    }
    severity.filter(|_| is_on)
}
