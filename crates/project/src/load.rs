//! Reads, lowers and links the selected files and whatever they import, in parallel.

use std::collections::{BTreeMap, BTreeSet};
use std::panic::catch_unwind;
use std::path::{Path, PathBuf};

use rayon::prelude::*;
use sinkline_ir::{Atom, Language, Module};

use crate::discover::language_of;
use crate::package::{Fault, Packages, find_among, package_name};
use crate::resolve::Resolver;
use crate::versions::Versions;
use crate::{LineIndex, Selection, Version, display_path, markup};

/// A dependency with more code than this, or further away, is treated as unknown rather than read.
const MAX_DEPENDENCY_BYTES: u64 = 400_000;
const MAX_DEPENDENCY_DEPTH: u32 = 2;
/// A file whose lines are longer than this on average was not written by a person.
const MINIFIED_LINE_BYTES: usize = 500;

pub struct Project {
    /// In the order of their paths.
    pub files: Vec<SourceFile>,
    pub problems: Vec<Problem>,
}

pub struct SourceFile {
    pub path: PathBuf,
    /// The path as reports show it.
    pub name: String,
    /// The same from any working folder, for fingerprints.
    pub lasting_name: String,
    pub text: String,
    pub code: Module,
    /// Where its specifiers lead, as indices into [`Project::files`].
    pub links: Vec<(Atom, usize)>,
    /// False for a dependency, a JSON module or an ignored file that is imported.
    pub is_users: bool,
    pub is_entry_point: bool,
    /// The [`Libraries::watched`] that it imports or that its package declares.
    pub packages: Vec<(String, Option<Version>)>,
}

impl SourceFile {
    /// Whether it is minified or starts with a licence banner, as a copy of a library does.
    pub fn is_bundle(&self) -> bool {
        self.text.trim_start().starts_with("/*!") || self.text.len() > MINIFIED_LINE_BYTES * self.text.lines().count()
    }
}

/// What the models of libraries ask of loading.
#[derive(Clone, Copy)]
pub struct Libraries<'l> {
    /// Modules for which this holds are not read.
    pub has_model: &'l (dyn Fn(&str) -> bool + Sync),
    /// The packages whose presence or version matters.
    pub watched: &'l [&'l str],
}

/// A file that could not be used.
#[derive(Clone)]
pub struct Problem {
    pub path: PathBuf,
    pub name: String,
    pub line: u32,
    pub reason: String,
}

struct Loaded {
    text: String,
    code: Module,
    imports: Vec<(Atom, PathBuf)>,
}

struct Loader<'l> {
    selection: &'l Selection,
    packages: Packages,
    resolver: Resolver,
    has_model: &'l (dyn Fn(&str) -> bool + Sync),
}

/// The folder of the installed package that holds `path`.
fn dependency_of(path: &Path) -> Option<&Path> {
    let is_container = |folder: &Path| folder.file_name().is_some_and(|name| name == "node_modules");
    let is_scope = |folder: &Path| folder.file_name().is_some_and(|name| name.to_string_lossy().starts_with('@'));
    path.ancestors().find(|folder| {
        let parent = folder.parent().and_then(|parent| if is_scope(parent) { parent.parent() } else { Some(parent) });
        !is_scope(folder) && parent.is_some_and(is_container)
    })
}

pub fn load(cwd: &Path, selection: &Selection, Libraries { has_model, watched }: Libraries<'_>) -> Project {
    let loader = Loader {
        selection,
        packages: Packages::around(&selection.files, &selection.overlay),
        resolver: Resolver::new(),
        has_model,
    };
    let (mut loaded, mut faults) = loader.load_all();
    faults.retain(|(path, ..)| selection.files.contains(path));
    faults.extend(loader.packages.faults.iter().filter(|(path, ..)| path.starts_with(cwd)).cloned());
    let entry_points: BTreeSet<_> =
        loader.packages.all.iter().flat_map(|package| package.entry_points(&selection.files)).collect();

    let paths: Vec<_> = loaded.keys().cloned().collect();
    let mut versions = Versions::new(&loader.packages, &selection.overlay);
    let files = std::mem::take(&mut loaded).into_iter().map(|(path, Loaded { text, code, imports })| SourceFile {
        name: display_path(&path, cwd),
        lasting_name: loader.packages.lasting_name(&path).unwrap_or_else(|| display_path(&path, cwd)),
        packages: versions.used_by(&path, &code.specifiers, watched),
        text,
        code,
        links: imports
            .into_iter()
            .filter_map(|(specifier, target)| Some((specifier, paths.binary_search(&target).ok()?)))
            .collect(),
        is_users: selection.files.contains(&path),
        is_entry_point: entry_points.contains(&path),
        path,
    });
    let problems =
        faults.into_iter().map(|(path, line, reason)| Problem { name: display_path(&path, cwd), path, line, reason });
    Project { files: files.collect(), problems: selection.problems.iter().cloned().chain(problems).collect() }
}

impl Loader<'_> {
    fn load_all(&self) -> (BTreeMap<PathBuf, Loaded>, Vec<Fault>) {
        let (mut loaded, mut faults) = (BTreeMap::new(), Vec::new());
        let mut seen = self.selection.files.clone();
        let mut sizes = BTreeMap::<PathBuf, u64>::new();
        let mut wave: Vec<_> = seen.iter().map(|path| (path.clone(), 0)).collect();
        while !wave.is_empty() {
            let results: Vec<_> = wave.par_iter().with_max_len(8).map(|(path, _)| self.load_file(path)).collect();
            let mut next = BTreeMap::new();
            for ((path, depth), result) in wave.into_iter().zip(results) {
                let file = match result {
                    Ok(file) => file,
                    Err((line, reason)) => {
                        faults.push((path, line, reason));
                        continue;
                    }
                };
                for (_, target) in file.imports.iter().filter(|(_, target)| !seen.contains(target)) {
                    let depth = depth + u32::from(dependency_of(target) != dependency_of(&path));
                    next.entry(target.clone())
                        .and_modify(|known: &mut u32| *known = depth.min(*known))
                        .or_insert(depth);
                }
                loaded.insert(path, file);
            }
            next.retain(|_, depth| *depth <= MAX_DEPENDENCY_DEPTH);
            for (path, package) in next.keys().filter_map(|path| Some((path, dependency_of(path)?))) {
                *sizes.entry(package.to_owned()).or_default() += path.metadata().map_or(0, |metadata| metadata.len());
            }
            seen.extend(next.keys().cloned());
            wave = next.into_iter().filter(|(path, _)| !is_oversized(path, &sizes)).collect();
        }
        loaded.retain(|path, _| self.selection.files.contains(path) || !is_oversized(path, &sizes));
        (loaded, faults)
    }

    fn load_file(&self, path: &Path) -> Result<Loaded, (u32, String)> {
        let is_json = path.extension().is_some_and(|extension| extension == "json");
        let language = if is_json { Some(Language::Json) } else { language_of(path) };
        let language = language.ok_or_else(|| (1, "is not JavaScript".to_owned()))?;
        let text = self.selection.overlay.read(path).map_err(|reason| (1, reason))?;
        let is_markup =
            path.extension().is_some_and(|extension| markup::EXTENSIONS.iter().any(|&markup| extension == markup));
        let scripts = is_markup.then(|| markup::scripts_of(&text));
        let (source, language) = scripts.as_ref().map_or((&text, language), |(scripts, language)| (scripts, *language));
        let code = match catch_unwind(|| sinkline_ir::compile(source, language, self.selection.is_inspected)) {
            Ok(Ok(code)) => code,
            Ok(Err(error)) => {
                return Err((
                    LineIndex::new(&text).position(error.offset).line,
                    format!("cannot be parsed: {}", error.message),
                ));
            }
            Err(panic) => return Err((1, format!("hit an internal error: {}", sinkline_ir::panic_message(&*panic)))),
        };
        let imports = code
            .specifiers
            .iter()
            .filter_map(|&specifier| Some((specifier, self.resolve(path, specifier.as_str(), code.is_esm)?)));
        Ok(Loaded { imports: imports.collect(), text, code })
    }

    fn resolve(&self, from: &Path, specifier: &str, is_esm: bool) -> Option<PathBuf> {
        let files = &self.selection.files;
        // A library that imports itself by name is under scan, so its code counts rather than its model.
        let is_itself = || {
            let name = package_name(specifier);
            files.contains(from) && self.packages.holding(from).is_some_and(|package| package.manifest["name"] == name)
        };
        if (self.has_model)(specifier) && !is_itself() {
            return None;
        }
        match self.resolver.resolve(from, specifier, is_esm) {
            Ok(None) => None,
            Ok(Some(path)) if files.contains(&path) || dependency_of(&path).is_some() => Some(path),
            Err(()) if specifier.starts_with('.') => find_among(files, from.parent()?, specifier),
            // A workspace package that is not linked, or whose build output is ignored.
            other => self.packages.resolve(specifier, files).or(other.ok().flatten()),
        }
    }
}

fn is_oversized(path: &Path, sizes: &BTreeMap<PathBuf, u64>) -> bool {
    dependency_of(path).and_then(|package| sizes.get(package)).is_some_and(|&size| size > MAX_DEPENDENCY_BYTES)
}
