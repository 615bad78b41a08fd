//! Runs a scan, from a request to a report.

mod analysis;
mod assemble;
mod baseline;
mod cache;
mod comments;
mod config;
mod declared;
mod fingerprint;
mod globs;
mod init;
mod inspect;
mod journals;
mod progress;
mod roles;
mod routes;
mod scan;
mod session;
mod settings;
mod shard;
mod stored;
mod summaries;
mod survey;
mod threads;
mod unit;
mod ways;
mod workspace;

use std::fmt;
use std::path::{Path, PathBuf};

pub use init::outline_config;
pub use inspect::{Inspection, inspect};
pub use routes::routes;
pub use scan::{Request, config_files, scan};
pub use session::{Buffer, lint};
pub use sinkline_host::{Host, Node};
pub use sinkline_report::{Finding, Format, Report, RuleInfo, Severity, Style};
use sinkline_rules::Rule;

/// Why a scan could not run.
#[derive(Debug)]
pub struct ScanError(String);

impl ScanError {
    fn new(cause: impl fmt::Display) -> Self {
        Self(sinkline_report::printable(&cause.to_string()))
    }
}

impl fmt::Display for ScanError {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.0)
    }
}

fn default_severity(rule: Rule) -> Severity {
    if rule.about().is_error_by_default { Severity::Error } else { Severity::Warning }
}

pub fn rules() -> Vec<RuleInfo> {
    let describe = |rule: Rule| {
        let sinkline_rules::About { name, summary, help, cwe, security_severity, .. } = *rule.about();
        RuleInfo { name, summary, help, cwe, security_severity, severity: default_severity(rule) }
    };
    Rule::ALL.map(describe).into()
}

pub fn render(report: &Report, format: Format, style: Style) -> Result<String, ScanError> {
    threads::run(|| report.render(format, style)).map_err(ScanError::new)
}

fn real_folder(path: &Path) -> Result<PathBuf, ScanError> {
    sinkline_project::real_path(path)
        .map_err(|error| ScanError::new(format!("{} cannot be read: {error}", path.display())))
}
