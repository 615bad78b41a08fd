//! A scan's report, and the formats that it is written in.

mod pretty;
mod text;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
pub use text::{Excerpt, printable};

/// Serialises to the JSON format, whose fields are a contract with users.
#[derive(Serialize)]
pub struct Report {
    pub version: u32,
    pub findings: Vec<Finding>,
    pub incomplete: Vec<Incomplete>,
    pub stats: BTreeMap<&'static str, u64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    Error,
    Warning,
}

#[derive(Clone, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Finding {
    pub rule: &'static str,
    pub severity: Severity,
    pub message: String,
    pub fingerprint: String,
    #[serde(flatten)]
    pub place: Place,
    pub end_line: u32,
    pub end_column: u32,
    pub trace: Vec<TraceStep>,
    #[serde(skip)]
    pub help: &'static str,
}

#[derive(Clone, Serialize)]
pub struct Place {
    pub file: String,
    pub line: u32,
    pub column: u32,
    #[serde(skip)]
    pub excerpt: Excerpt,
}

#[derive(Clone, Serialize)]
pub struct TraceStep {
    #[serde(flatten)]
    pub place: Place,
    pub note: String,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub struct Incomplete {
    pub file: String,
    pub line: u32,
    pub reason: String,
}

#[derive(Clone, Copy, Default, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Format {
    #[default]
    Pretty,
    Json,
}

/// How the terminal can show text.
#[derive(Clone, Copy, Default, Deserialize)]
#[serde(default)]
pub struct Style {
    pub color: bool,
    pub width: Option<usize>,
}

impl Report {
    pub const VERSION: u32 = 1;

    pub fn count(&self, severity: Severity) -> usize {
        self.findings.iter().filter(|finding| finding.severity == severity).count()
    }

    pub fn render(&self, format: Format, style: Style) -> String {
        match format {
            Format::Pretty => pretty::render(self, style),
            Format::Json => text::json(self),
        }
    }
}
