//! Which release of a dependency a file runs with.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use sinkline_ir::Atom;

use crate::Overlay;
use crate::package::{Packages, package_name, read_manifest};

/// Major, minor and patch.
pub type Version = [u32; 3];

const DEPENDENCY_LISTS: [&str; 4] = ["dependencies", "devDependencies", "optionalDependencies", "peerDependencies"];

pub(crate) struct Versions<'v> {
    packages: &'v Packages,
    overlay: &'v Overlay,
    /// By the folder in which the package would be installed.
    installed: BTreeMap<PathBuf, Option<Version>>,
}

impl<'v> Versions<'v> {
    pub fn new(packages: &'v Packages, overlay: &'v Overlay) -> Self {
        Self { packages, overlay, installed: BTreeMap::new() }
    }

    /// Those of `watched` that the file imports or its package declares. Only an import has a version:
    /// the installed one, or else the lowest that the declared range allows.
    pub fn used_by(&mut self, file: &Path, specifiers: &[Atom], watched: &[&str]) -> Vec<(String, Option<Version>)> {
        let manifest = self.packages.holding(file).map(|package| &package.manifest);
        let used = watched.iter().filter_map(|&name| {
            let range =
                manifest.and_then(|manifest| DEPENDENCY_LISTS.iter().find_map(|list| manifest[list][name].as_str()));
            if specifiers.iter().any(|specifier| package_name(specifier.as_str()) == name) {
                Some((name.to_owned(), self.installed(file, name).or_else(|| lowest_in(range?))))
            } else {
                range.map(|_| (name.to_owned(), None))
            }
        });
        used.collect()
    }

    fn installed(&mut self, file: &Path, name: &str) -> Option<Version> {
        file.ancestors().skip(1).find_map(|folder| {
            *self
                .installed
                .entry(folder.join("node_modules").join(name))
                .or_insert_with_key(|folder| lowest_in(read_manifest(folder, self.overlay).ok()?["version"].as_str()?))
        })
    }
}

/// `None` for a range that names no whole version to start from, such as `*`, `4.x` or a URL.
fn lowest_in(range: &str) -> Option<Version> {
    let start = range.trim_start_matches(['^', '~', '>', '=', 'v', ' ']);
    let mut numbers = start.split(['.', '-', '+', ' ']).map(|number| number.parse().ok());
    Some([numbers.next()??, numbers.next()??, numbers.next()??])
}

#[cfg(test)]
mod tests {
    use super::lowest_in;

    #[test]
    fn a_range_stands_for_its_lowest_version() {
        for range in ["4.17.4", "^4.17.4", "~4.17.4", ">= 4.17.4 <5", "4.17.4-beta.1"] {
            assert_eq!(lowest_in(range), Some([4, 17, 4]), "{range}");
        }
        for range in ["*", "latest", "4.x", "^4", "<4.17.4", "workspace:^", ""] {
            assert_eq!(lowest_in(range), None, "{range}");
        }
    }
}
