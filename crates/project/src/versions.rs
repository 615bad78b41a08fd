//! Which release of a dependency a file runs with.

use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use rustc_hash::FxHashMap;
use sinkline_ir::Atom;

use crate::Overlay;
use crate::package::{DEPENDENCY_LISTS, Package, package_name, read_manifest};

/// Major, minor and patch.
pub type Version = [u32; 3];

/// By a folder and the package's name.
type Known = Mutex<FxHashMap<(PathBuf, String), Option<Version>>>;

#[derive(Default)]
pub(crate) struct Versions {
    installed: Known,
    catalogued: Known,
}

impl Versions {
    /// Those of `watched` that the file imports or its package declares, each with the installed version or else the
    /// lowest that the declared range allows.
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
            if range.is_none() && !imported.contains(&name) {
                return None;
            }
            let folder = file.parent()?;
            let declared = || match range? {
                range if range.starts_with("catalog:") => self.in_catalog(folder, name, overlay),
                range => lowest_in(range),
            };
            Some((name.to_owned(), self.installed(folder, name, overlay).or_else(declared)))
        });
        used.collect()
    }

    fn installed(&self, folder: &Path, name: &str, overlay: &Overlay) -> Option<Version> {
        nearest(&self.installed, folder, name, &|folder| {
            lowest_in(read_manifest(&folder.join("node_modules").join(name), overlay).ok()?["version"].as_str()?)
        })
    }

    /// The lowest that any of pnpm's catalogs allows.
    fn in_catalog(&self, folder: &Path, name: &str, overlay: &Overlay) -> Option<Version> {
        nearest(&self.catalogued, folder, name, &|folder| {
            let (text, padding) = (overlay.read(&folder.join("pnpm-workspace.yaml")).ok()?, [' ', '"', '\'']);
            let entries = text.lines().filter_map(|line| line.split_once(':'));
            let ranges = entries.filter(|(key, _)| key.trim_matches(padding) == name);
            ranges.filter_map(|(_, range)| lowest_in(range.trim_matches(padding))).min()
        })
    }
}

/// What `find` gives for the folder, or else for the nearest one above it.
fn nearest(known: &Known, folder: &Path, name: &str, find: &dyn Fn(&Path) -> Option<Version>) -> Option<Version> {
    let lock = || known.lock().unwrap_or_else(PoisonError::into_inner);
    let key = (folder.to_owned(), name.to_owned());
    if let Some(&version) = lock().get(&key) {
        return version;
    }
    let version = find(folder).or_else(|| nearest(known, folder.parent()?, name, find));
    lock().insert(key, version);
    version
}

/// `None` for a range that names no version to start from, such as `*` or a URL. A part that is left open, as in
/// `4.x`, counts as the latest.
fn lowest_in(range: &str) -> Option<Version> {
    let start_of = |range: &str| {
        let start = range.trim_start_matches(['^', '~', '>', '=', 'v', ' ']);
        let mut numbers = start.split(['.', '-', '+', ' ']).map_while(|number| number.parse().ok()).fuse();
        Some([numbers.next()?, numbers.next().unwrap_or(u32::MAX), numbers.next().unwrap_or(u32::MAX)])
    };
    range.split("||").map(start_of).min()?
}

#[cfg(test)]
mod tests {
    use super::lowest_in;

    #[test]
    fn a_range_stands_for_its_lowest_version() {
        for range in ["4.17.4", "^4.17.4", "~4.17.4", ">= 4.17.4 <5", "4.17.4-beta.1"] {
            assert_eq!(lowest_in(range), Some([4, 17, 4]), "{range}");
        }
        for range in ["4.x", "^4", "^5 || ^4"] {
            assert_eq!(lowest_in(range), Some([4, u32::MAX, u32::MAX]), "{range}");
        }
        for range in ["*", "latest", "<4.17.4", "workspace:^", ""] {
            assert_eq!(lowest_in(range), None, "{range}");
        }
    }
}
