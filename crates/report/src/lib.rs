//! A scan's report, and the formats that it is written in.

mod annotations;
mod detailed;
mod pretty;
mod sarif;
mod summary;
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
    /// What the scan could not see of the project as a whole.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub notes: Vec<String>,
    pub stats: BTreeMap<&'static str, u64>,
    /// Which part of a divided scan it is.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub shard: Option<serde_json::Value>,
    #[serde(skip)]
    pub rules: Vec<RuleInfo>,
    #[serde(skip)]
    pub details: Details,
}

/// What the Node side needs besides the report, to write a page or a baseline. Empty unless it was asked for.
#[derive(Default, Serialize)]
pub struct Details {
    /// The files that findings were wanted for.
    pub scanned: Vec<String>,
    /// The text of each file that a finding shows, as it was analysed.
    pub texts: BTreeMap<String, String>,
    pub routes: Vec<serde_json::Value>,
}

#[derive(Clone, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct RuleInfo {
    pub name: &'static str,
    pub summary: &'static str,
    pub help: &'static str,
    pub cwe: u32,
    pub security_severity: &'static str,
    pub severity: Severity,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    Error,
    Warning,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Confidence {
    Witnessed,
    Possible,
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
    pub confidence: Confidence,
    pub trace: Vec<TraceStep>,
    pub other_traces: Vec<Vec<TraceStep>>,
    /// What a baseline knows each trace by: the first, and then the others.
    #[serde(skip)]
    pub ways: Vec<String>,
    #[serde(skip)]
    pub help: &'static str,
}

#[derive(Clone, Serialize)]
pub struct Place {
    pub file: String,
    pub line: u32,
    pub column: u32,
    /// The line and column after its last character.
    #[serde(skip)]
    pub end: (u32, u32),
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
    Sarif,
    Github,
    Gitlab,
    /// For the Node side alone.
    Detailed,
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
        let text = match format {
            Format::Pretty => pretty::render(self, style),
            Format::Json => text::json(self),
            Format::Sarif => text::json(&sarif::log(self)),
            Format::Github => annotations::github(self),
            Format::Gitlab => text::json(&annotations::gitlab(self)),
            Format::Detailed => return detailed::report(self).to_string(),
        };
        text::disarm(&text, if matches!(format, Format::Pretty | Format::Github) { "## " } else { r"#\u0023" })
    }
}

impl Finding {
    pub fn traces(&self) -> impl Iterator<Item = &Vec<TraceStep>> {
        std::iter::once(&self.trace).chain(&self.other_traces)
    }
}

/// FNV-1a, in hexadecimal. Its output is fixed for good, so users can store it.
pub fn stable_hash(text: &str) -> String {
    let hash = text
        .bytes()
        .fold(0xcbf2_9ce4_8422_2325_u64, |hash, byte| (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3));
    format!("{hash:016x}")
}
