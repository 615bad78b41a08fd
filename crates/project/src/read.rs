//! Lowers one file and resolves its imports.

use std::panic::catch_unwind;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use rustc_hash::{FxHashMap, FxHashSet};
use sinkline_ir::{Atom, Language, Module};

use crate::discover::language_of;
use crate::package::{Packages, find_among, package_name};
use crate::resolve::Resolver;
use crate::runtime::Runtime;
use crate::versions::Versions;
use crate::{LineIndex, Role, Selection, SourceFile, display_path, markup};

/// What the models of libraries ask of loading.
#[derive(Clone, Copy)]
pub struct Libraries<'l> {
    /// Modules for which this holds are not read.
    pub has_model: &'l (dyn Fn(&str) -> bool + Sync),
    /// The packages whose presence or version matters.
    pub watched: &'l [&'l str],
}

/// A line, and what is wrong there.
pub(crate) type Failure = (u32, String);

/// A file that is not linked yet, and counts as a dependency until it is given a role.
pub(crate) struct Draft {
    pub file: SourceFile,
    /// Those that do not lead into another installed package.
    pub imports: Vec<(Atom, PathBuf)>,
}

pub(crate) struct Reader<'r> {
    cwd: &'r Path,
    pub selection: &'r Selection,
    pub packages: Packages,
    libraries: Libraries<'r>,
    resolver: Resolver,
    versions: Versions,
    /// The selected files again, as comparing paths is slower than hashing them.
    selected: FxHashSet<&'r Path>,
    /// Where specifiers lead among the packages of the workspace.
    in_workspace: Mutex<FxHashMap<Atom, Option<PathBuf>>>,
}

/// The folder of the installed package that holds `path`.
pub(crate) fn dependency_of(path: &Path) -> Option<&Path> {
    let is_container = |folder: &Path| folder.file_name().is_some_and(|name| name == "node_modules");
    let is_scope = |folder: &Path| folder.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"@"));
    path.to_string_lossy().contains("node_modules").then_some(path)?.ancestors().find(|folder| {
        let parent = folder.parent().and_then(|parent| if is_scope(parent) { parent.parent() } else { Some(parent) });
        !is_scope(folder) && parent.is_some_and(is_container)
    })
}

pub(crate) fn module_language(path: &Path) -> Option<Language> {
    if path.extension().is_some_and(|extension| extension == "json") { Some(Language::Json) } else { language_of(path) }
}

impl<'r> Reader<'r> {
    pub fn new(cwd: &'r Path, selection: &'r Selection, packages: Packages, libraries: Libraries<'r>) -> Self {
        Self {
            cwd,
            selection,
            packages,
            libraries,
            resolver: Resolver::new(),
            versions: Versions::default(),
            selected: selection.files.iter().map(PathBuf::as_path).collect(),
            in_workspace: Mutex::default(),
        }
    }

    pub fn text(&self, path: &Path) -> Result<String, Failure> {
        module_language(path).ok_or_else(|| (1, "is not JavaScript".to_owned()))?;
        self.selection.overlay.read(path).map_err(|reason| (1, reason))
    }

    pub fn read(&self, path: &Path) -> Result<Draft, Failure> {
        self.lower(path, self.text(path)?)
    }

    pub fn lower(&self, path: &Path, text: String) -> Result<Draft, Failure> {
        let mut code = self.compile(path, &text)?;
        for specifier in code.specifiers.clone() {
            self.copied_library(path, specifier.as_str()).into_iter().for_each(|name| code.redirect(specifier, name));
        }
        let resolve = |&specifier: &Atom| Some((specifier, self.resolve(path, specifier.as_str(), code.is_esm)?));
        let home = dependency_of(path);
        let (installed_imports, imports) = code.specifiers.iter().filter_map(resolve).partition(|(_, target)| {
            dependency_of(target).is_some_and(|other| Some(other) != home && !self.selected.contains(target.as_path()))
        });
        let (name, package) = (display_path(path, self.cwd), self.packages.holding(path));
        let file = SourceFile {
            path: path.to_owned(),
            lasting_name: package.map_or_else(|| name.clone(), |package| package.lasting_name(path)),
            name,
            packages: self.versions.used_by(
                path,
                package,
                &code.specifiers,
                self.libraries.watched,
                &self.selection.overlay,
            ),
            runtime: Runtime::of(path, &code),
            text,
            code,
            links: Vec::new(),
            unread: Vec::new(),
            role: Role::Copied,
            is_users: false,
            is_entry_point: false,
            is_script: false,
            is_aside: false,
            is_started: false,
            package: self.packages.place_of(path),
            installed_imports,
            depth: u32::MAX,
        };
        Ok(Draft { file, imports })
    }

    /// The package that a relative specifier names a vendored copy of, if a model can stand in for that.
    fn copied_library(&self, from: &Path, specifier: &str) -> Option<Atom> {
        let (folders, file) = specifier.rsplit_once('/').filter(|_| specifier.starts_with('.'))?;
        let is_vendored = folders.split('/').any(|folder| matches!(folder, "vendor" | "vendors"));
        // As in `jquery-3.7.1.min.js`. Any other suffix names a plugin.
        let is_release =
            |part: &str| matches!(part, "min" | "slim" | "js" | "mjs" | "ts") || part.parse::<u32>().is_ok();
        let mut parts = file.split(['.', '-']);
        let name =
            parts.next().filter(|name| is_vendored && parts.all(is_release) && (self.libraries.has_model)(name))?;
        let is_built_in = matches!(self.resolver.resolve(from, name, false), Ok(None));
        (!is_built_in).then(|| Atom::new(name))
    }

    fn compile(&self, path: &Path, text: &str) -> Result<Module, Failure> {
        let scripts = markup::is_markup(path).then(|| markup::scripts_of(text));
        let (source, language) = match &scripts {
            Some((scripts, language)) => (scripts.as_str(), *language),
            None => (text, module_language(path).unwrap_or(Language::JavaScript)),
        };
        let is_inspected = self.selection.is_inspected;
        match catch_unwind(|| sinkline_ir::compile(source, language, is_inspected)) {
            Ok(Ok(code)) => Ok(code),
            Ok(Err(error)) => {
                Err((LineIndex::new(text).position(error.offset).line, format!("cannot be parsed: {}", error.message)))
            }
            Err(panic) => Err((1, format!("hit an internal error: {}", sinkline_ir::panic_message(&*panic)))),
        }
    }

    fn resolve(&self, from: &Path, specifier: &str, is_esm: bool) -> Option<PathBuf> {
        // A library that imports itself by name is under scan, so its code counts rather than its model.
        let is_itself = || {
            let name = package_name(specifier);
            self.packages.holding(from).is_some_and(|package| package.manifest["name"] == name)
                && self.selected.contains(from)
        };
        if (self.libraries.has_model)(specifier) && !is_itself() {
            return None;
        }
        match self.resolver.resolve(from, specifier, is_esm) {
            Ok(None) => None,
            Ok(Some(path)) if dependency_of(&path).is_some() => Some(path),
            Ok(Some(path)) if specifier.starts_with('.') || self.selected.contains(path.as_path()) => {
                Some(self.source_beside(from, path))
            }
            Err(()) if specifier.starts_with('.') => find_among(&self.selection.files, from.parent()?, specifier),
            // A workspace package that is not linked, or whose build output is ignored.
            other => self.resolve_in_workspace(specifier).or(other.ok().flatten()),
        }
    }

    fn resolve_in_workspace(&self, specifier: &str) -> Option<PathBuf> {
        let mut known = self.in_workspace.lock().unwrap_or_else(PoisonError::into_inner);
        known
            .entry(Atom::new(specifier))
            .or_insert_with(|| self.packages.resolve(specifier, &self.selection.files))
            .clone()
    }

    /// TypeScript imports `a.ts` even where `a.js` has been compiled next to it.
    fn source_beside(&self, from: &Path, target: PathBuf) -> PathBuf {
        let may_be_compiled = target.extension().is_some_and(|extension| extension == "js")
            && matches!(language_of(from), Some(Language::TypeScript | Language::Tsx));
        let source = may_be_compiled.then(|| target.with_extension("ts"));
        source.filter(|source| source != from && self.selected.contains(source.as_path())).unwrap_or(target)
    }
}
