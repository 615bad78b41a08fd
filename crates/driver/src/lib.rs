//! Runs a scan, from a request to a report.

mod assemble;
mod fingerprint;
mod progress;
mod threads;

use std::fmt;
use std::path::PathBuf;

use serde::Deserialize;
use sinkline_domain::FileId;
use sinkline_interp::{Options, Program, Realm, Role, SourceModule};
use sinkline_project::{Project, SourceFile};
pub use sinkline_report::{Format, Report, Severity, Style};
use sinkline_rules::RuleOptions;

use self::assemble::Files;
use self::progress::Bar;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct Request {
    pub cwd: PathBuf,
    pub paths: Vec<PathBuf>,
    /// Whether to show a progress bar, if the scan is long and standard error is a terminal.
    #[serde(default)]
    pub progress: bool,
}

/// Why a scan could not run.
#[derive(Debug)]
pub struct ScanError(String);

impl<E: fmt::Display + Cause> From<E> for ScanError {
    fn from(error: E) -> Self {
        Self(sinkline_report::printable(&error.to_string()))
    }
}

/// The errors that stop a scan.
pub trait Cause {}
impl Cause for String {}
impl Cause for sinkline_interp::ModelError {}
impl Cause for sinkline_project::SelectionError {}

impl fmt::Display for ScanError {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.0)
    }
}

pub fn scan(request: &Request) -> Result<Report, ScanError> {
    threads::run(|| scan_in_pool(request))?
}

fn scan_in_pool(request: &Request) -> Result<Report, ScanError> {
    let cwd = sinkline_project::real_path(&request.cwd)
        .map_err(|error| format!("{} cannot be read: {error}", request.cwd.display()))?;
    let options = RuleOptions::default();
    let selection = sinkline_project::select(&cwd, &request.paths)?;
    let realm = Realm::new(&sinkline_rules::built_in_models()?, options.source_classes)?;
    let bar = Bar::new(request.progress);
    let Project { files, problems } = sinkline_project::load(&cwd, &selection, &|specifier| realm.has_model(specifier));
    let (mut program, mut sources) = (Program { modules: Vec::new() }, Files::default());
    for SourceFile { path, name, text, code, links, is_users, is_entry_point } in files {
        let role = match (is_users, is_entry_point) {
            (false, _) => Role::Dependency,
            (true, true) => Role::Exposed,
            (true, false) => Role::Internal,
        };
        let links = links.into_iter().map(|(specifier, file)| (specifier, FileId(file as u32))).collect();
        program.modules.push(SourceModule { code, links, role });
        sources.add(name, text, selection.wanted.contains(&path));
    }
    let mut units = program.units();
    units.retain(|unit| unit.iter().any(|&file| sources.is_wanted(file)));
    let analyses = sinkline_interp::analyse(&program, &units, &realm, Options::default(), &bar);
    Ok(sources.report(&program, &analyses, &problems, &options))
}
