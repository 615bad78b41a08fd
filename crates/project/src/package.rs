//! The packages that a project's files belong to, and what each exposes.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use rustc_hash::{FxHashMap, FxHashSet};
use serde_json::Value;

use crate::{Overlay, start_script};

const EXTENSIONS: [&str; 8] = ["js", "ts", "tsx", "jsx", "cjs", "mjs", "cts", "mts"];
pub(crate) const BUILD_FOLDERS: [&str; 7] = ["dist", "build", "lib", "out", "esm", "cjs", "es"];

/// A file, a line in it, and what is wrong there.
pub(crate) type Fault = (PathBuf, u32, String);

pub(crate) struct Package {
    pub folder: PathBuf,
    pub manifest: Value,
    /// Each subpath that can be imported, with a file that it can lead to.
    targets: Vec<(String, String)>,
}

#[derive(Default)]
pub(crate) struct Packages {
    pub all: Vec<Package>,
    /// The manifests that could not be used.
    pub faults: Vec<Fault>,
    by_name: BTreeMap<String, usize>,
    by_folder: FxHashMap<PathBuf, usize>,
}

impl Packages {
    pub fn around(files: &BTreeSet<PathBuf>, overlay: &Overlay, is_fixture: impl Fn(&Path) -> bool) -> Self {
        let (mut seen, mut manifests) = (FxHashSet::default(), BTreeMap::new());
        for file in files {
            for folder in file.ancestors().skip(1).take_while(|&folder| seen.insert(folder)) {
                if folder.join("package.json").is_file() && !is_fixture(folder) {
                    let manifest = manifests.entry(folder).or_insert(read_manifest(folder, overlay));
                    // A manifest that only sets `type`, as in `dist/esm`, does not hide the real one.
                    if manifest.as_ref().is_ok_and(|manifest| manifest["name"].is_string()) {
                        break;
                    }
                }
            }
        }
        let mut packages = Self::default();
        for (folder, manifest) in manifests {
            match manifest {
                Err(_) if overlay.0.get(&folder.join("package.json")) == Some(&None) => {}
                Ok(manifest) => packages.add(Package::new(folder, manifest)),
                Err((line, reason)) => packages.faults.push((folder.join("package.json"), line, reason)),
            }
        }
        packages
    }

    fn add(&mut self, package: Package) {
        if let Some(name) = package.manifest["name"].as_str() {
            self.by_name.entry(name.to_owned()).or_insert(self.all.len());
        }
        self.by_folder.insert(package.folder.clone(), self.all.len());
        self.all.push(package);
    }

    /// The index of the innermost package that holds the file.
    pub fn place_of(&self, path: &Path) -> Option<usize> {
        path.ancestors().skip(1).find_map(|folder| self.by_folder.get(folder).copied())
    }

    pub fn holding(&self, path: &Path) -> Option<&Package> {
        self.place_of(path).map(|place| &self.all[place])
    }

    /// The file that a specifier names in a package of the same workspace, installed or not.
    pub fn resolve(&self, specifier: &str, files: &BTreeSet<PathBuf>) -> Option<PathBuf> {
        let name = package_name(specifier);
        let (package, subpath) = (&self.all[*self.by_name.get(name)?], format!(".{}", &specifier[name.len()..]));
        let mut targets = package.targets.iter().filter_map(|(exported, target)| match exported.split_once('*') {
            Some((start, end)) => Some(target.replace('*', subpath.strip_prefix(start)?.strip_suffix(end)?)),
            None => (*exported == subpath).then(|| target.clone()),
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
    fn new(folder: &Path, manifest: Value) -> Self {
        let mut targets = Vec::new();
        collect_exports(".", &manifest["exports"], &mut targets);
        let fields = ["main", "module", "browser"].into_iter().filter_map(|field| manifest[field].as_str());
        targets.extend(fields.map(|target| (".".to_owned(), target.to_owned())));
        Self { folder: folder.to_owned(), manifest, targets }
    }

    /// Names a file in the same way from any working folder: by its package and its path within that.
    pub fn lasting_name(&self, path: &Path) -> String {
        format!("{}/{}", self.manifest["name"].as_str().unwrap_or_default(), crate::display_path(path, &self.folder))
    }

    /// Whether strangers cannot import it.
    pub fn is_private(&self) -> bool {
        self.manifest["private"] == true || self.manifest["private"] == "true"
    }

    /// The entry points that the manifest names one by one.
    pub fn main_files(&self, files: &BTreeSet<PathBuf>) -> Vec<PathBuf> {
        let exact = self.targets.iter().filter(|(_, target)| !target.contains('*'));
        let mut entries: Vec<_> = exact.filter_map(|(_, target)| self.source_of(target, files)).collect();
        let has_main = self.manifest["main"].as_str().is_some_and(|main| self.source_of(main, files).is_some());
        if !has_main && self.manifest["exports"].is_null() && self.manifest["name"].is_string() {
            entries.extend(self.source_of("index", files));
        }
        entries
    }

    /// The entry points that the patterns in `exports` match.
    pub fn matched_files(&self, files: &BTreeSet<PathBuf>, is_meant: impl Fn(&Path) -> bool) -> Vec<PathBuf> {
        let patterns = self.targets.iter().filter_map(|(_, target)| target.split_once('*'));
        patterns.flat_map(|(start, end)| self.matching(start, end, files, &is_meant)).collect()
    }

    /// The files of `bin`.
    pub fn commands(&self, files: &BTreeSet<PathBuf>) -> Vec<PathBuf> {
        let bin = &self.manifest["bin"];
        let targets = bin.as_object().into_iter().flat_map(|commands| commands.values()).chain([bin]);
        targets.filter_map(|target| self.source_of(target.as_str()?, files)).collect()
    }

    /// The files that `npm start` runs.
    pub fn started(&self, files: &BTreeSet<PathBuf>) -> Vec<PathBuf> {
        let find = |word: &str| match word {
            "." => self.source_of(self.manifest["main"].as_str().unwrap_or("index"), files),
            _ => self.source_of(word, files),
        };
        let commands = start_script::arguments(&self.manifest["scripts"]);
        commands.into_iter().filter_map(|words| words.into_iter().find_map(find)).collect()
    }

    fn matching(
        &self,
        start: &str,
        end: &str,
        files: &BTreeSet<PathBuf>,
        is_meant: impl Fn(&Path) -> bool,
    ) -> Vec<PathBuf> {
        let start = start.trim_start_matches("./");
        let built_from =
            start.split_once('/').filter(|(top, _)| BUILD_FOLDERS.contains(top)).map(|(_, rest)| format!("src/{rest}"));
        let under = |start: &str, end: &str| {
            let folder = self.folder.join(start.rsplit_once('/').map_or("", |(folder, _)| folder));
            let inside = files.range(folder.clone()..).take_while(|file| file.starts_with(&folder));
            let is_match = |file: &&PathBuf| {
                crate::display_path(file, &self.folder).strip_prefix(start).is_some_and(|rest| rest.ends_with(end))
            };
            inside.filter(is_match).filter(|file| is_meant(file)).cloned().collect::<Vec<_>>()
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
