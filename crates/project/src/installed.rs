//! Reads installed packages on demand.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use rayon::prelude::*;
use rustc_hash::FxHashMap;
use sinkline_ir::Atom;

use crate::read::{Reader, dependency_of, module_language};
use crate::{Project, SourceFile};

/// A dependency with more code than this, or further away, is treated as unknown rather than read. The size is that
/// of what one import loads from its package, so that it does not depend on what other files import.
const MAX_DEPENDENCY_BYTES: u64 = 400_000;
pub(crate) const MAX_DEPENDENCY_DEPTH: u32 = 2;

pub(crate) struct Installed<'i> {
    reader: Reader<'i>,
    /// By the package's folder.
    packages: BTreeMap<PathBuf, Contents>,
    /// Indices into [`Project::files`].
    places: FxHashMap<PathBuf, usize>,
}

/// What has been seen of one package.
#[derive(Default)]
struct Contents {
    /// The files that have been lowered but are not in the project.
    drafts: FxHashMap<PathBuf, SourceFile>,
    /// The imports that stay within the package, of each file that has been tried.
    imports: FxHashMap<PathBuf, Vec<(Atom, PathBuf)>>,
    /// The files that each entry loads, or none if they are too large.
    closures: FxHashMap<PathBuf, BTreeSet<PathBuf>>,
}

impl<'i> Installed<'i> {
    pub fn new(reader: Reader<'i>) -> Self {
        Self { reader, packages: BTreeMap::new(), places: FxHashMap::default() }
    }
}

impl SourceFile {
    /// The specifiers that lead into another installed package, read or not.
    pub fn installed_specifiers(&self) -> Vec<Atom> {
        self.installed_imports.iter().map(|&(specifier, _)| specifier).collect()
    }

    /// Lists its imports of installed packages as unread, once it is near enough to the product.
    pub(crate) fn lower_depth(&mut self, depth: u32) {
        if depth < MAX_DEPENDENCY_DEPTH && self.depth >= MAX_DEPENDENCY_DEPTH {
            self.unread = self.installed_imports.iter().map(|&(specifier, _)| specifier).collect();
        }
        self.depth = self.depth.min(depth);
    }
}

impl Project<'_> {
    /// Reads what each file imports by one of its [`SourceFile::unread`] specifiers, appends the new files, and links
    /// them. The specifier is no longer unread afterwards, even if its package is too large or cannot be parsed.
    pub fn read_installed(&mut self, wanted: &[(usize, Atom)]) {
        let requests: Vec<_> =
            wanted.iter().filter_map(|&(file, specifier)| self.take_unread(file, specifier)).collect();
        let Installed { reader, packages, places } = &mut self.installed;
        let mut entries = BTreeMap::<&Path, BTreeSet<&Path>>::new();
        for Request { package, entry, .. } in &requests {
            entries.entry(package).or_default().insert(entry);
            packages.entry(package.clone()).or_default();
        }
        let affected: Vec<_> = packages
            .iter_mut()
            .filter_map(|(folder, contents)| Some((contents, entries.get(folder.as_path())?)))
            .collect();
        let fresh: Vec<_> = affected
            .into_par_iter()
            .with_max_len(1)
            .flat_map_iter(|(contents, entries)| contents.read(entries, reader))
            .collect();

        let first = self.files.len();
        places.extend(fresh.iter().zip(first..).map(|((file, _), place)| (file.path.clone(), place)));
        self.files.extend(fresh.into_iter().map(|(file, imports)| {
            let links = imports.into_iter().filter_map(|(specifier, target)| Some((specifier, *places.get(&target)?)));
            SourceFile { links: links.collect(), ..file }
        }));
        let mut reached = BTreeSet::new();
        for Request { file, specifier, package, entry } in &requests {
            let closure = &packages[package].closures[entry];
            let Some(&target) = places.get(entry).filter(|_| !closure.is_empty()) else { continue };
            self.files[*file].links.push((*specifier, target));
            let depth = self.files[*file].depth + 1;
            if reached.insert((target, depth)) {
                closure.iter().filter_map(|path| places.get(path)).for_each(|&it| self.files[it].lower_depth(depth));
            }
        }
    }

    fn take_unread(&mut self, file: usize, specifier: Atom) -> Option<Request> {
        let SourceFile { unread, installed_imports, .. } = &mut self.files[file];
        unread.remove(unread.iter().position(|&it| it == specifier)?);
        let (_, entry) = installed_imports.iter().find(|&&(it, _)| it == specifier)?;
        Some(Request { file, specifier, package: dependency_of(entry)?.to_owned(), entry: entry.clone() })
    }
}

struct Request {
    file: usize,
    specifier: Atom,
    package: PathBuf,
    entry: PathBuf,
}

impl Contents {
    /// The files that `entries` add to the project, in the order of their paths and with their imports.
    fn read(&mut self, entries: &BTreeSet<&Path>, reader: &Reader<'_>) -> Vec<(SourceFile, Vec<(Atom, PathBuf)>)> {
        let mut paths = BTreeSet::new();
        for &entry in entries {
            if !self.closures.contains_key(entry) {
                let closure = self.closure_of(entry, reader).unwrap_or_default();
                paths.extend(closure.iter().cloned());
                self.closures.insert(entry.to_owned(), closure);
            }
        }
        paths.iter().filter_map(|path| Some((self.drafts.remove(path)?, self.imports[path].clone()))).collect()
    }

    /// Weighs each wave of files before it reads them, so that a large package is given up early.
    fn closure_of(&mut self, entry: &Path, reader: &Reader<'_>) -> Option<BTreeSet<PathBuf>> {
        let (package, mut bytes) = (dependency_of(entry), 0);
        let (mut closure, mut wave) = (BTreeSet::new(), vec![entry.to_owned()]);
        loop {
            wave.retain(|path| module_language(path).is_some() && closure.insert(path.clone()));
            if wave.is_empty() {
                return Some(closure);
            }
            for path in &wave {
                bytes += path.metadata().map_or(0, |metadata| metadata.len());
                if bytes > MAX_DEPENDENCY_BYTES {
                    return None;
                }
            }
            let untried = wave.par_iter().filter(|&path| !self.imports.contains_key(path));
            for (path, draft) in untried.map(|path| (path, reader.read(path).ok())).collect::<Vec<_>>() {
                let imports = self.imports.entry(path.clone()).or_default();
                if let Some(draft) = draft {
                    imports.extend(draft.imports.into_iter().filter(|(_, target)| dependency_of(target) == package));
                    self.drafts.insert(path.clone(), draft.file);
                }
            }
            wave = wave.iter().flat_map(|path| &self.imports[path]).map(|(_, target)| target.clone()).collect();
        }
    }
}
