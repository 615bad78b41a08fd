//! The packages that a project's files belong to, and what each exposes.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::Overlay;

const EXTENSIONS: [&str; 8] = ["js", "ts", "tsx", "jsx", "cjs", "mjs", "cts", "mts"];
const BUILD_FOLDERS: [&str; 7] = ["dist", "build", "lib", "out", "esm", "cjs", "es"];

/// A file, a line in it, and what is wrong there.
pub(crate) type Fault = (PathBuf, u32, String);

pub(crate) struct Package {
    pub folder: PathBuf,
    pub manifest: Value,
}

#[derive(Default)]
pub(crate) struct Packages {
    pub all: Vec<Package>,
    /// The manifests that could not be used.
    pub faults: Vec<Fault>,
    by_name: BTreeMap<String, usize>,
}

impl Packages {
    pub fn around(files: &BTreeSet<PathBuf>, overlay: &Overlay) -> Self {
        let mut folders = BTreeMap::<&Path, bool>::new();
        for file in files {
            for folder in file.ancestors().skip(1) {
                let is_known = folders.contains_key(folder);
                // A manifest that only sets `type`, as in `dist/esm`, does not hide the real one.
                if is_known
                    || (*folders.entry(folder).or_insert(folder.join("package.json").is_file())
                        && is_named(folder, overlay))
                {
                    break;
                }
            }
        }
        let mut packages = Self::default();
        for (folder, _) in folders.into_iter().filter(|&(_, is_package)| is_package) {
            match read_manifest(folder, overlay) {
                Err(_) if overlay.0.get(&folder.join("package.json")) == Some(&None) => {}
                Ok(manifest) => packages.all.push(Package { folder: folder.to_owned(), manifest }),
                Err((line, reason)) => packages.faults.push((folder.join("package.json"), line, reason)),
            }
        }
        for (index, package) in packages.all.iter().enumerate() {
            package.manifest["name"]
                .as_str()
                .into_iter()
                .for_each(|name| _ = packages.by_name.entry(name.to_owned()).or_insert(index));
        }
        packages
    }

    /// The innermost package that holds the file.
    pub fn holding(&self, path: &Path) -> Option<&Package> {
        let place = |folder| self.all.binary_search_by(|package| package.folder.as_path().cmp(folder)).ok();
        path.ancestors().find_map(place).map(|place| &self.all[place])
    }

    /// Names a file in the same way from any working folder: by its package and its path within that.
    pub fn lasting_name(&self, path: &Path) -> Option<String> {
        let Package { folder, manifest } = self.holding(path)?;
        Some(format!("{}/{}", manifest["name"].as_str().unwrap_or_default(), crate::display_path(path, folder)))
    }

    /// The file that a specifier names in a package of the same workspace, installed or not.
    pub fn resolve(&self, specifier: &str, files: &BTreeSet<PathBuf>) -> Option<PathBuf> {
        let name = package_name(specifier);
        let (package, subpath) = (&self.all[*self.by_name.get(name)?], format!(".{}", &specifier[name.len()..]));
        let mut targets =
            package.targets().into_iter().filter_map(|(exported, target)| match exported.split_once('*') {
                Some((start, end)) => Some(target.replace('*', subpath.strip_prefix(start)?.strip_suffix(end)?)),
                None => (exported == subpath).then_some(target),
            });
        targets.find_map(|target| package.source_of(&target, files)).or_else(|| package.source_of(&subpath, files))
    }
}

/// A specifier without its subpath.
pub(crate) fn package_name(specifier: &str) -> &str {
    let end = specifier.match_indices('/').nth(usize::from(specifier.starts_with('@')));
    end.map_or(specifier, |(at, _)| &specifier[..at])
}

pub(crate) fn read_manifest(folder: &Path, overlay: &Overlay) -> Result<Value, (u32, String)> {
    let text = overlay.read(&folder.join("package.json")).map_err(|reason| (1, reason))?;
    serde_json::from_str(&text)
        .map_err(|error| (error.line() as u32, format!("is not valid JSON, so its entry points are unknown: {error}")))
}

fn is_named(folder: &Path, overlay: &Overlay) -> bool {
    read_manifest(folder, overlay).is_ok_and(|manifest| manifest["name"].is_string())
}

fn collect_exports(subpath: &str, exports: &Value, targets: &mut Vec<(String, String)>) {
    match exports {
        Value::String(target) => targets.push((subpath.to_owned(), target.clone())),
        Value::Array(options) => options.iter().for_each(|option| collect_exports(subpath, option, targets)),
        Value::Object(map) => {
            for (key, value) in map.iter().filter(|(key, _)| *key != "types") {
                collect_exports(if key.starts_with('.') { key } else { subpath }, value, targets);
            }
        }
        _ => {}
    }
}

impl Package {
    /// Each subpath that can be imported, with a file that it can lead to.
    fn targets(&self) -> Vec<(String, String)> {
        let mut targets = Vec::new();
        collect_exports(".", &self.manifest["exports"], &mut targets);
        let fields = ["main", "module", "browser"].into_iter().filter_map(|field| self.manifest[field].as_str());
        targets.extend(fields.map(|target| (".".to_owned(), target.to_owned())));
        targets
    }

    /// The user's files that strangers can import.
    pub fn entry_points(&self, files: &BTreeSet<PathBuf>) -> Vec<PathBuf> {
        if self.manifest["private"] == true || self.manifest["private"] == "true" {
            return Vec::new();
        }
        let mut entries = Vec::new();
        for (_, target) in self.targets() {
            match target.split_once('*') {
                Some((start, end)) => entries.extend(self.matching(start, end, files)),
                None => entries.extend(self.source_of(&target, files)),
            }
        }
        let has_main = self.manifest["main"].as_str().is_some_and(|main| self.source_of(main, files).is_some());
        if !has_main && self.manifest["exports"].is_null() && self.manifest["name"].is_string() {
            entries.extend(self.source_of("index", files));
        }
        entries
    }

    fn matching(&self, start: &str, end: &str, files: &BTreeSet<PathBuf>) -> Vec<PathBuf> {
        let start = start.trim_start_matches("./");
        let built_from =
            start.split_once('/').filter(|(top, _)| BUILD_FOLDERS.contains(top)).map(|(_, rest)| format!("src/{rest}"));
        let under = |start: &str, end: &str| {
            let inside = files.range(self.folder.clone()..).take_while(|file| file.starts_with(&self.folder));
            let is_match = |file: &&PathBuf| {
                crate::display_path(file, &self.folder).strip_prefix(start).is_some_and(|rest| rest.ends_with(end))
            };
            inside.filter(is_match).cloned().collect::<Vec<_>>()
        };
        let direct = under(start, end);
        built_from.filter(|_| direct.is_empty()).map_or(direct, |start| under(&start, ""))
    }

    /// The user's file for a target: itself, or the source that it is built from if it is absent or ignored.
    fn source_of(&self, target: &str, files: &BTreeSet<PathBuf>) -> Option<PathBuf> {
        let parts: Vec<_> = target.split('/').filter(|part| !matches!(*part, "" | ".")).collect();
        let built = parts.iter().take_while(|part| BUILD_FOLDERS.contains(part)).count();
        let (whole, rest) = (parts.join("/"), parts[built..].join("/"));
        let sources = (built > 0).then(|| [format!("src/{rest}"), rest]).into_iter().flatten();
        std::iter::once(whole).chain(sources).find_map(|path| find_among(files, &self.folder, &path))
    }
}

/// The one of `files` that a relative path means, with or without its extension. It need not be on disk.
pub(crate) fn find_among(files: &BTreeSet<PathBuf>, folder: &Path, path: &str) -> Option<PathBuf> {
    let (mut folder, mut path) = (folder, path.trim_start_matches("./"));
    while let Some(rest) = path.strip_prefix("../") {
        (folder, path) = (folder.parent()?, rest);
    }
    let stem = EXTENSIONS.iter().find_map(|extension| path.strip_suffix(&format!(".{extension}"))).unwrap_or(path);
    let index = if path.is_empty() { "index".to_owned() } else { format!("{path}/index") };
    let guesses = [stem, &index].into_iter().flat_map(|stem| EXTENSIONS.map(|extension| format!("{stem}.{extension}")));
    std::iter::once(path.to_owned()).chain(guesses).map(|guess| folder.join(guess)).find(|guess| files.contains(guess))
}
