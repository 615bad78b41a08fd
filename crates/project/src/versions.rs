//! Which release of a dependency a file runs with.

use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use rustc_hash::FxHashMap;
use sinkline_ir::Atom;

use crate::Overlay;
use crate::package::{DEPENDENCY_LISTS, Package, package_name, read_manifest};

/// Major, minor and patch.
pub type Version = [u32; 3];

#[derive(Default)]
pub(crate) struct Versions {
    /// By the folder that imports, and the package's name.
    installed: Mutex<FxHashMap<(PathBuf, String), Option<Version>>>,
}

impl Versions {
    /// Those of `watched` that the file imports or its package declares. Only an import has a version:
    /// the installed one, or else the lowest that the declared range allows.
    pub fn used_by(
        &self,
        file: &Path,
        package: Option<&Package>,
        specifiers: &[Atom],
        watched: &[&str],
        overlay: &Overlay,
    ) -> Vec<(String, Option<Version>)> {
        let lists = DEPENDENCY_LISTS.map(|list| package.and_then(|package| package.manifest[list].as_object()));
        let imported: Vec<_> = specifiers.iter().map(|specifier| package_name(specifier.as_str())).collect();
        let used = watched.iter().filter_map(|&name| {
            let range = lists.iter().flatten().find_map(|list| list.get(name)?.as_str());
            if imported.contains(&name) {
                let installed = file.parent().and_then(|folder| self.installed(folder, name, overlay));
                Some((name.to_owned(), installed.or_else(|| lowest_in(range?))))
            } else {
                range.map(|_| (name.to_owned(), None))
            }
        });
        used.collect()
    }

    fn installed(&self, folder: &Path, name: &str, overlay: &Overlay) -> Option<Version> {
        let known = || self.installed.lock().unwrap_or_else(PoisonError::into_inner);
        let key = (folder.to_owned(), name.to_owned());
        if let Some(&version) = known().get(&key) {
            return version;
        }
        let manifest = read_manifest(&folder.join("node_modules").join(name), overlay).ok();
        let here = manifest.and_then(|manifest| lowest_in(manifest["version"].as_str()?));
        let version = here.or_else(|| self.installed(folder.parent()?, name, overlay));
        known().insert(key, version);
        version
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
