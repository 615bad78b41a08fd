//! Where a specifier leads, with or without dependencies installed, and before any build.

mod alias;
mod node;
mod tsconfig;
mod workspace;

use std::borrow::Borrow;
use std::collections::{BTreeMap, BTreeSet};
use std::hash::Hash;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use rustc_hash::{FxHashMap, FxHashSet};
use sinkline_ir::Language;

pub(crate) use self::alias::is_tool_config;
use self::alias::{Alias, ToolAliases};
use self::node::NodeResolver;
use self::tsconfig::{TsConfig, TsConfigs, config_at};
use crate::discover::language_of;
use crate::package::{Fault, Package, Packages, find_among, package_name, read_manifest};
use crate::read::dependency_of;
use crate::{Selection, lexical_path};

/// React Native picks one of several files by these, as in `store.ios.js`.
const PLATFORMS: [&str; 4] = ["web", "native", "android", "ios"];

/// What several threads work out on demand. Two may do so at once, so that none waits for another.
struct Memo<K, V>(Mutex<FxHashMap<K, V>>);

impl<K, V> Default for Memo<K, V> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<K: Hash + Eq, V: Clone> Memo<K, V> {
    fn get<Q: Hash + Eq + ToOwned<Owned = K> + ?Sized>(&self, key: &Q, make: impl FnOnce() -> V) -> V
    where
        K: Borrow<Q>,
    {
        let known = self.0.lock().unwrap_or_else(PoisonError::into_inner).get(key).cloned();
        known.unwrap_or_else(|| {
            let value = make();
            self.0.lock().unwrap_or_else(PoisonError::into_inner).insert(key.to_owned(), value.clone());
            value
        })
    }

    fn values(&self) -> Vec<V> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).values().cloned().collect()
    }
}

pub(crate) enum Resolution {
    File(PathBuf),
    /// One of Node's modules, a file of types, or something else that has no code to read.
    NoCode,
    /// It is meant to lead to the project's own code, which would be at this path.
    Missing(PathBuf),
    /// It names a package, or a module that a bundler makes up.
    Absent,
}

/// The file that has a specifier.
#[derive(Clone, Copy)]
pub(crate) struct Importer<'i> {
    pub path: &'i Path,
    pub is_esm: bool,
    pub is_amd: bool,
    pub is_for_browser: bool,
}

impl<'i> Importer<'i> {
    pub fn at(path: &'i Path) -> Self {
        Self { path, is_esm: false, is_amd: false, is_for_browser: false }
    }

    fn folder(self) -> &'i Path {
        self.path.parent().unwrap_or(self.path)
    }
}

pub(crate) struct Resolver<'r> {
    selection: &'r Selection,
    /// The selected files again, as comparing paths is slower than hashing them.
    selected: FxHashSet<&'r Path>,
    pub packages: Packages,
    outer_members: BTreeMap<String, Package>,
    node: NodeResolver,
    tsconfigs: TsConfigs<'r>,
    tools: ToolAliases,
    /// Where specifiers lead among the packages of the workspace.
    in_workspace: Memo<String, Option<PathBuf>>,
    /// An outer member, with what its configs say, and its files.
    opened: Memo<String, Arc<(Package, BTreeSet<PathBuf>)>>,
    faults: Vec<Fault>,
}

fn is_relative(specifier: &str) -> bool {
    matches!(specifier.split('/').next(), Some("." | ".."))
}

fn is_tsconfig(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    name.ends_with(".json") && (name.starts_with("tsconfig") || name.starts_with("jsconfig"))
}

impl<'r> Resolver<'r> {
    /// `configs` are those that belong to the product.
    pub fn new(selection: &'r Selection, packages: Packages, configs: &[&Path]) -> Self {
        let mut faults = Vec::new();
        let mut resolver = Self {
            selection,
            selected: selection.files.iter().map(PathBuf::as_path).collect(),
            tools: ToolAliases::read(configs, selection, &packages, &mut faults),
            outer_members: workspace::outer_members(selection, &mut faults),
            packages,
            node: NodeResolver::new(),
            tsconfigs: TsConfigs::new(&selection.overlay),
            in_workspace: Memo::default(),
            opened: Memo::default(),
            faults,
        };
        for &path in configs {
            if let Some((output, place)) = resolver.output_of(path).zip(resolver.packages.place_of(path)) {
                resolver.packages.all[place].outputs.push(output);
            }
        }
        resolver
    }

    fn output_of(&self, config: &Path) -> Option<crate::package::Output> {
        let config = Some(config).filter(|it| is_tsconfig(it))?;
        self.tsconfigs.at(config, &|folder, base| self.extended(folder, base)).output(config.parent()?)
    }

    /// The configs that could not be used in full.
    pub fn faults(&self) -> Vec<Fault> {
        let mut all = [self.faults.clone(), self.tsconfigs.faults()].concat();
        all.retain(|(path, ..)| dependency_of(path).is_none());
        all
    }

    pub fn is_selected(&self, path: &Path) -> bool {
        self.selected.contains(path)
    }

    pub fn is_built_in(&self, name: &str) -> bool {
        matches!(self.node.resolve(Path::new("/"), name, false), Ok(None))
    }

    pub fn resolve(&self, from: Importer<'_>, specifier: &str) -> Resolution {
        if dependency_of(from.path).is_some() && !self.is_selected(from.path) {
            let found = self.node.resolve(from.folder(), specifier, from.is_esm);
            return found.ok().flatten().map_or(Resolution::NoCode, Resolution::File);
        }
        let found = if is_relative(specifier) {
            self.at_path(from, from.folder(), specifier)
        } else {
            self.resolve_name(from, specifier)
        };
        let package = self.packages.holding(from.path).filter(|_| from.is_for_browser);
        let target = if let Resolution::File(path) = &found { Some(&**path) } else { None };
        let replacement = package.and_then(|it| it.for_browser(specifier, target, &self.selection.files));
        replacement.filter(|it| it != from.path).map_or(found, Resolution::File)
    }

    /// Where a relative specifier leads from `folder`. Build output that is absent or ignored stands for its source.
    fn at_path(&self, from: Importer<'_>, folder: &Path, specifier: &str) -> Resolution {
        let on_disk = self.node.resolve(folder, specifier, from.is_esm).ok().flatten();
        let is_final = |it: &&PathBuf| self.is_selected(it) || language_of(it).is_none() || dependency_of(it).is_some();
        if let Some(path) = on_disk.as_ref().filter(is_final) {
            return Resolution::File(self.source_beside(from.path, path));
        }
        let (files, path) = (&self.selection.files, lexical_path(&folder.join(specifier)));
        let built_from = || match self.packages.holding(&path.join("index")) {
            Some(package) => package.source_at(&path, files),
            None => Package::new(self.selection.root_of(&path)?, serde_json::Value::Null).source_at(&path, files),
        };
        let for_platform = || PLATFORMS.iter().find_map(|it| find_among(files, folder, &format!("{specifier}.{it}")));
        let source = find_among(files, folder, specifier).or_else(built_from).or_else(for_platform);
        match source.filter(|source| source != from.path).or(on_disk) {
            Some(file) => Resolution::File(file),
            None if has_types(&path) => Resolution::NoCode,
            None => Resolution::Missing(path),
        }
    }

    /// TypeScript imports `a.ts` even where `a.js` has been compiled next to it.
    fn source_beside(&self, from: &Path, target: &Path) -> PathBuf {
        let may_be_compiled = target.extension().is_some_and(|extension| extension == "js")
            && matches!(language_of(from), Some(Language::TypeScript | Language::Tsx));
        let source = may_be_compiled.then(|| target.with_extension("ts"));
        source.filter(|source| source != from && self.is_selected(source)).unwrap_or_else(|| target.to_owned())
    }

    fn resolve_name(&self, from: Importer<'_>, specifier: &str) -> Resolution {
        let package = self.packages.holding(from.path);
        let is_declared = package.is_some_and(|package| package.depends_on(package_name(specifier)));
        let mut missing = None;
        let mut by_alias = |alias: &Alias| match self.at_path(from, &alias.folder, &alias.apply(specifier)?) {
            Resolution::Missing(path) => {
                missing = missing.take().or(Some(path).filter(|_| alias.is_binding && !is_declared));
                None
            }
            // Types can be declared for a package that has its code elsewhere.
            Resolution::NoCode if is_declared || !alias.is_binding => None,
            found => Some(found),
        };
        if let Some(found) = self.typescript_aliases(from.folder(), specifier).iter().find_map(&mut by_alias) {
            return found;
        }
        let on_disk = match self.node.resolve(from.folder(), specifier, from.is_esm) {
            Ok(None) => return Resolution::NoCode,
            other => other.ok().flatten(),
        };
        // A bundler may swap a package for a stub, but only for the code that it bundles.
        if let Some(found) = self.tools.around(from.folder()).filter(|_| !is_declared).find_map(&mut by_alias) {
            return found;
        }
        if let Some(path) = on_disk.as_ref().filter(|it| dependency_of(it).is_some() || self.is_selected(it)) {
            return Resolution::File(self.source_beside(from.path, path));
        }
        let member = self.in_workspace(specifier).map(Resolution::File);
        let found = member.or_else(|| self.last_aliases(from, specifier).iter().find_map(&mut by_alias));
        let member = self.member_folder(package_name(specifier)).filter(|_| is_declared);
        let missing =
            missing.or_else(|| Some(member?.join(format!(".{}", &specifier[package_name(specifier).len()..]))));
        found.or(on_disk.map(Resolution::File)).or(missing.map(Resolution::Missing)).unwrap_or(Resolution::Absent)
    }

    fn configs_around(&self, folder: &Path) -> Arc<[Arc<TsConfig>]> {
        self.tsconfigs.around(folder, &|folder, base| self.extended(folder, base))
    }

    /// Those that match. Only the nearest config's `baseUrl` counts, since any package's name may be a folder's too.
    fn typescript_aliases(&self, folder: &Path, specifier: &str) -> Vec<Alias> {
        let configs = self.configs_around(folder);
        let paths = configs.iter().flat_map(|config| &config.aliases).filter(|alias| alias.apply(specifier).is_some());
        let base = configs.first().and_then(|config| config.base_url.as_deref());
        paths.cloned().chain(base.map(Alias::root)).collect()
    }

    /// The manifest's `imports`, the usual aliases, and the folders that a URL or an AMD loader may start from.
    fn last_aliases(&self, from: Importer<'_>, specifier: &str) -> Vec<Alias> {
        let is_url = specifier.starts_with('/');
        if !from.is_amd && specifier.strip_prefix('@').unwrap_or(specifier).starts_with(char::is_alphanumeric) {
            return Vec::new();
        }
        let package = self.packages.holding(from.path);
        let top = package.map(|it| &*it.folder).or_else(|| self.selection.root_of(from.path)).unwrap_or(from.folder());
        let imports = package.into_iter().flat_map(|package| package.imports()).filter(|it| it.1.starts_with('.'));
        let mut aliases: Vec<_> =
            imports.map(|(name, target)| Alias { name, target, folder: top.to_owned(), is_binding: true }).collect();
        Alias::sort(&mut aliases);
        aliases.extend(Alias::conventional(top));
        let folders = from.folder().ancestors().take_while(|it| it.starts_with(top) && (is_url || from.is_amd));
        aliases.extend(folders.map(Alias::root));
        aliases
    }

    /// The folders that a specifier can mean, the likeliest first.
    pub fn folders(&self, from: &Path, specifier: &str) -> Vec<PathBuf> {
        let (from, inside) = (Importer::at(from), format!("{specifier}/"));
        if is_relative(specifier) {
            return vec![lexical_path(&from.folder().join(specifier))];
        }
        let (first, last) = (self.typescript_aliases(from.folder(), &inside), self.last_aliases(from, &inside));
        let aliases = first.iter().chain(self.tools.around(from.folder())).chain(&last);
        aliases.filter_map(|alias| Some(lexical_path(&alias.folder.join(alias.apply(&inside)?)))).collect()
    }

    fn member_folder(&self, name: &str) -> Option<&Path> {
        self.packages.named(name).or(self.outer_members.get(name)).map(|package| &*package.folder)
    }

    /// The source of a package of the same workspace, whether or not that is linked or built.
    fn in_workspace(&self, specifier: &str) -> Option<PathBuf> {
        let name = package_name(specifier);
        self.member_folder(name)?;
        self.in_workspace.get(specifier, || match self.packages.named(name) {
            Some(package) => package.resolve(specifier, &self.selection.files),
            None => {
                let (package, files) = &*self.opened.get(name, || Arc::new(self.open(&self.outer_members[name])));
                package.resolve(specifier, files)
            }
        })
    }

    fn open(&self, member: &Package) -> (Package, BTreeSet<PathBuf>) {
        let Selection { files, configs, .. } = Selection::under(&member.folder, &member.folder);
        let mut package = Package::new(&member.folder, member.manifest.clone());
        package.outputs = configs
            .iter()
            .filter(|it| it.parent() == Some(&member.folder))
            .filter_map(|it| self.output_of(it))
            .collect();
        (package, files)
    }

    /// The config that `extends` names in a package.
    fn extended(&self, folder: &Path, specifier: &str) -> Option<PathBuf> {
        let name = package_name(specifier);
        let installed = || folder.ancestors().map(|it| it.join("node_modules").join(name)).find(|it| it.is_dir());
        let folder = self.member_folder(name).map(Path::to_owned).or_else(installed)?;
        let package = Package::new(&folder, read_manifest(&folder, &self.selection.overlay).unwrap_or_default());
        let subpath = format!(".{}", &specifier[name.len()..]);
        let exported = package.targets_of(&subpath).filter(|target| target.ends_with(".json"));
        exported.chain([subpath.clone()]).find_map(|target| config_at(&folder.join(target)))
    }
}

/// TypeScript imports types as it does code.
fn has_types(path: &Path) -> bool {
    let stem = if language_of(path).is_some() { path.with_extension("") } else { path.to_owned() };
    let beside = ["d.ts", "d.mts", "d.cts", "ts", "js.flow"].map(|extension| stem.with_added_extension(extension));
    beside.into_iter().chain([stem.join("index.d.ts")]).any(|types| types.is_file())
}
