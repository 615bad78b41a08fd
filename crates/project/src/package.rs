//! The packages that a project's files belong to, and what each exposes.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use rustc_hash::{FxHashMap, FxHashSet};
use serde_json::Value;

use crate::{Overlay, Selection, display_path, lexical_path, start_script};

const EXTENSIONS: [&str; 8] = ["js", "ts", "tsx", "jsx", "cjs", "mjs", "cts", "mts"];
pub(crate) const BUILD_FOLDERS: [&str; 7] = ["dist", "build", "lib", "out", "esm", "cjs", "es"];

/// What an entry point that is bundled under another name is most likely made from.
const USUAL_ENTRIES: [&str; 5] = ["src/index", "src/main", "source/index", "lib/index", "index"];
pub(crate) const DEPENDENCY_LISTS: [&str; 4] =
    ["dependencies", "devDependencies", "optionalDependencies", "peerDependencies"];

/// A file, a line in it, and what is wrong there.
pub(crate) type Fault = (PathBuf, u32, String);

pub(crate) struct Package {
    pub folder: PathBuf,
    pub manifest: Value,
    /// Each subpath that can be imported, with a file that it can lead to.
    targets: Vec<(String, String)>,
    pub outputs: Vec<Output>,
}

/// A folder that the compiler writes to.
pub(crate) struct Output {
    pub folder: PathBuf,
    /// Those that it can mirror, the likeliest first.
    pub sources: Vec<PathBuf>,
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
    pub fn around(selection: &Selection, is_fixture: impl Fn(&Path) -> bool) -> Self {
        let Selection { files, configs, overlay, .. } = selection;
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
        // A package without code can hold configs that others extend.
        for folder in configs.iter().filter(|path| path.ends_with("package.json")).filter_map(|path| path.parent()) {
            if !seen.contains(folder) && !is_fixture(folder) {
                manifests.extend(read_manifest(folder, overlay).map(|manifest| (folder, Ok(manifest))));
            }
        }
        let mut packages = Self::default();
        for (folder, manifest) in manifests {
            match manifest {
                Err(_) if overlay.hides(&folder.join("package.json")) => {}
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
        self.faults.extend(package.faults());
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

    pub fn named(&self, name: &str) -> Option<&Package> {
        self.by_name.get(name).map(|&place| &self.all[place])
    }
}

/// A specifier without its subpath.
pub(crate) fn package_name(specifier: &str) -> &str {
    let end = specifier.match_indices('/').nth(usize::from(specifier.starts_with('@')));
    end.map_or(specifier, |(at, _)| &specifier[..at])
}

pub(crate) fn read_manifest(folder: &Path, overlay: &Overlay) -> Result<Value, (u32, String)> {
    let text = overlay.read(&folder.join("package.json")).map_err(|reason| (1, reason))?;
    match serde_json::from_str(&text) {
        Ok(object @ Value::Object(_)) => Ok(object),
        Ok(_) => Err((1, "is not a JSON object, so its entry points are unknown".to_owned())),
        Err(error) => {
            Err((error.line().max(1) as u32, format!("is not valid JSON, so its entry points are unknown: {error}")))
        }
    }
}

fn collect_exports(subpath: &str, exports: &Value, targets: &mut Vec<(String, String)>) {
    match exports {
        Value::String(target) => targets.push((subpath.to_owned(), target.clone())),
        Value::Array(options) => options.iter().for_each(|option| collect_exports(subpath, option, targets)),
        Value::Object(map) => {
            for (key, value) in map.iter().filter(|(key, _)| *key != "types") {
                collect_exports(if key.starts_with(['.', '#']) { key } else { subpath }, value, targets);
            }
        }
        _ => {}
    }
}

impl Package {
    pub fn new(folder: &Path, manifest: Value) -> Self {
        let mut targets = Vec::new();
        collect_exports(".", &manifest["exports"], &mut targets);
        let fields = ["main", "module", "browser"].into_iter().filter_map(|field| manifest[field].as_str());
        targets.extend(fields.map(|target| (".".to_owned(), target.to_owned())));
        Self { folder: folder.to_owned(), manifest, targets, outputs: Vec::new() }
    }

    /// The fields that cannot be used. Manifests turn one off with `false`.
    fn faults(&self) -> impl Iterator<Item = Fault> {
        let is_fit = |key: &str| match &self.manifest[key] {
            Value::Null | Value::Bool(false) => true,
            Value::String(_) => key != "imports",
            Value::Object(_) => !matches!(key, "name" | "main" | "module"),
            Value::Array(_) => key == "exports",
            _ => false,
        };
        let unfit = ["name", "main", "module", "browser", "exports", "imports", "bin"]
            .into_iter()
            .filter(move |key| !is_fit(key));
        unfit.map(|key| {
            (self.folder.join("package.json"), 1, format!("has a `{key}` of the wrong type, so that is left out"))
        })
    }

    pub fn depends_on(&self, name: &str) -> bool {
        DEPENDENCY_LISTS.iter().any(|&list| !self.manifest[list][name].is_null())
    }

    /// The patterns in `imports`, each with one of its targets.
    pub fn imports(&self) -> Vec<(String, String)> {
        let mut pairs = Vec::new();
        collect_exports("", &self.manifest["imports"], &mut pairs);
        pairs
    }

    pub fn targets_of(&self, subpath: &str) -> impl Iterator<Item = String> {
        self.targets.iter().filter_map(move |(exported, target)| match exported.split_once('*') {
            Some((start, end)) => Some(target.replace('*', subpath.strip_prefix(start)?.strip_suffix(end)?)),
            None => (exported == subpath).then(|| target.clone()),
        })
    }

    /// The one of `files` that a specifier of this package means, whether or not it has been built.
    pub fn resolve(&self, specifier: &str, files: &BTreeSet<PathBuf>) -> Option<PathBuf> {
        let subpath = format!(".{}", &specifier[package_name(specifier).len()..]);
        let mut targets = self.targets_of(&subpath).chain([subpath.clone()]);
        targets.find_map(|target| self.source_of(&target, files)).or_else(|| self.unbuilt(&subpath, files))
    }

    /// The source of a subpath whose bundle is absent, and is not named after it.
    fn unbuilt(&self, subpath: &str, files: &BTreeSet<PathBuf>) -> Option<PathBuf> {
        if subpath != "." {
            return self.source_of(&format!("src/{subpath}"), files);
        }
        let named = ["source", "types", "typings"].into_iter().filter_map(|field| self.manifest[field].as_str());
        named
            .map(|path| path.trim_end_matches(".d.ts"))
            .chain(USUAL_ENTRIES)
            .find_map(|path| self.source_of(path, files))
    }

    /// What the map in `browser` puts in the place of a package or a file.
    pub fn for_browser(&self, specifier: &str, file: Option<&Path>, files: &BTreeSet<PathBuf>) -> Option<PathBuf> {
        let is_meant = |key: &str| {
            (key == specifier && !key.starts_with('.'))
                || (key.contains('.') && file.is_some() && self.source_of(key, files).as_deref() == file)
        };
        let (_, replacement) = self.manifest["browser"].as_object()?.iter().find(|(key, _)| is_meant(key))?;
        self.source_of(replacement.as_str()?, files)
    }

    /// Names a file in the same way from any working folder: by its package and its path within that.
    pub fn lasting_name(&self, path: &Path) -> String {
        format!("{}/{}", self.manifest["name"].as_str().unwrap_or_default(), display_path(path, &self.folder))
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
        let is_bundle =
            |target: String| self.is_output(&target) && crate::discover::language_of(Path::new(&target)).is_some();
        if self.targets_of(".").any(is_bundle) && self.targets_of(".").all(|it| self.source_of(&it, files).is_none()) {
            entries.extend(self.unbuilt(".", files));
        }
        let replacements: Vec<_> =
            entries.iter().filter_map(|entry| self.for_browser("", Some(entry), files)).collect();
        [entries, replacements].concat()
    }

    fn is_output(&self, target: &str) -> bool {
        let path = lexical_path(&self.folder.join(target));
        let is_usual = BUILD_FOLDERS.iter().any(|folder| path.starts_with(self.folder.join(folder)));
        is_usual || self.outputs.iter().any(|output| path.starts_with(&output.folder))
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
        let under = |start: &str, end: &str| {
            let folder = self.folder.join(start.rsplit_once('/').map_or("", |(folder, _)| folder));
            let inside = files.range(folder.clone()..).take_while(|file| file.starts_with(&folder));
            let is_match = |file: &&PathBuf| {
                display_path(file, &self.folder).strip_prefix(start).is_some_and(|rest| rest.ends_with(end))
            };
            inside.filter(is_match).filter(|file| is_meant(file)).cloned().collect::<Vec<_>>()
        };
        let direct = under(start, end);
        let (folder, name) = start.rsplit_once('/').unwrap_or(("", start));
        let sources = self.sources_for(&self.folder.join(folder)).into_iter().filter(|source| *source != self.folder);
        let mut built_from =
            sources.map(|source| under(&format!("{}/{name}", display_path(&source, &self.folder)), ""));
        if direct.is_empty() { built_from.find(|found| !found.is_empty()).unwrap_or_default() } else { direct }
    }

    /// The user's file for a target: itself, or the source that it is built from if it is absent or ignored.
    fn source_of(&self, target: &str, files: &BTreeSet<PathBuf>) -> Option<PathBuf> {
        let path = lexical_path(&self.folder.join(target.replace('\\', "/").trim_start_matches('/')));
        find_among(files, &self.folder, &display_path(&path, &self.folder)).or_else(|| self.source_at(&path, files))
    }

    /// The source that the file at `path` is built from.
    pub fn source_at(&self, path: &Path, files: &BTreeSet<PathBuf>) -> Option<PathBuf> {
        self.sources_for(path)
            .iter()
            .find_map(|source| find_among(files, &self.folder, &display_path(source, &self.folder)))
    }

    /// The places that a file or a folder of build output can mirror: by a tsconfig, or else by the usual names.
    fn sources_for(&self, path: &Path) -> Vec<PathBuf> {
        let declared = self.outputs.iter().flat_map(|output| {
            output.sources.iter().filter_map(|source| Some(source.join(path.strip_prefix(&output.folder).ok()?)))
        });
        let inside = path.strip_prefix(&self.folder).unwrap_or(Path::new(""));
        let built = inside.iter().take_while(|part| BUILD_FOLDERS.iter().any(|folder| part == folder)).count();
        let rest: PathBuf = inside.iter().skip(built).collect();
        let usual = [self.folder.join("src").join(&rest), self.folder.join(&rest)];
        declared.chain(usual.into_iter().filter(|_| built > 0)).collect()
    }
}

/// The one of `files` that a relative path means, with or without its extension. It need not be on disk.
pub(crate) fn find_among(files: &BTreeSet<PathBuf>, folder: &Path, path: &str) -> Option<PathBuf> {
    let (mut folder, mut path) = (folder, path.trim_start_matches("./"));
    while let Some(rest) = path.strip_prefix("../") {
        (folder, path) = (folder.parent()?, rest);
    }
    let stem = EXTENSIONS.iter().find_map(|extension| path.strip_suffix(&format!(".{extension}"))).unwrap_or(path);
    // All the guesses start alike, and most paths that get here mean no file.
    let start = folder.join(stem);
    let is_near = |next: &PathBuf| {
        next.starts_with(&start)
            || next.as_os_str().as_encoded_bytes().starts_with(start.as_os_str().as_encoded_bytes())
    };
    files.range(start.clone()..).next().filter(|next| is_near(next))?;
    let index = if path.is_empty() { "index".to_owned() } else { format!("{path}/index") };
    let guesses = [stem, &index].into_iter().flat_map(|stem| EXTENSIONS.map(|extension| format!("{stem}.{extension}")));
    std::iter::once(path.to_owned()).chain(guesses).map(|guess| folder.join(guess)).find(|guess| files.contains(guess))
}
