//! Narrows a scan to the globs on its command line.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use serde::Deserialize;

use crate::config::{Pattern, is_listed};
use crate::{ScanError, real_folder};

/// An argument of a scan in which some argument is a glob.
#[derive(Deserialize)]
pub struct Target {
    written: String,
    /// The part before the first wildcard.
    path: PathBuf,
    /// The rest, if there is any.
    pattern: Option<Pattern>,
}

/// Those of `files` that a target covers. As in ESLint, a glob that matches nothing is a mistake.
pub(crate) fn narrow(
    files: &BTreeSet<PathBuf>,
    targets: &[Target],
    cwd: &Path,
) -> Result<BTreeSet<PathBuf>, ScanError> {
    let mut covered = BTreeSet::new();
    for Target { written, path, pattern } in targets {
        let base = real_folder(&cwd.join(path))?;
        let matches = |rest| pattern.is_none() || is_listed(pattern.as_slice(), rest, false) == Some(true);
        let found: Vec<_> = files.iter().filter(|file| file.strip_prefix(&base).is_ok_and(matches)).collect();
        if found.is_empty() && pattern.is_some() {
            return Err(ScanError::new(format!("no JavaScript or TypeScript files match {written}")));
        }
        covered.extend(found.into_iter().cloned());
    }
    Ok(covered)
}
