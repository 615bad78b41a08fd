//! Aliases, and those that the configs of bundlers, Babel and module-alias declare.

use std::path::{Path, PathBuf};

use rustc_hash::FxHashMap;
use sinkline_ir::Language;

use crate::Selection;
use crate::discover::language_of;
use crate::package::{Fault, Packages};

/// Each is followed by `.config.`.
#[rustfmt::skip]
const TOOLS: &[&str] = &[
    "vite", "electron.vite", "rollup", "rspack", "rsbuild", "craco", "vue", "next", "nuxt", "svelte", "astro", "babel", "app",
];

#[derive(Clone)]
pub(super) struct Alias {
    /// One `*` in it stands for any text, which takes the place of that in `target`.
    pub name: String,
    pub folder: PathBuf,
    /// A path from `folder`.
    pub target: String,
    /// Whether it surely means the project's code, so that it is a gap if it leads nowhere.
    pub is_binding: bool,
}

impl Alias {
    /// A folder in which any name is looked for.
    pub fn root(folder: &Path) -> Self {
        Self { name: "*".to_owned(), folder: folder.to_owned(), target: "*".to_owned(), is_binding: false }
    }

    /// A relative specifier from its folder.
    pub fn apply(&self, specifier: &str) -> Option<String> {
        let rest = match self.name.split_once('*') {
            Some((start, end)) => specifier.strip_prefix(start)?.strip_suffix(end)?,
            None => (self.name == specifier).then_some("")?,
        };
        Some(format!("./{}", self.target.trim_start_matches('/').replace('*', rest)))
    }

    /// An exact name comes first, and then the longest start.
    pub fn sort(aliases: &mut [Self]) {
        aliases.sort_by_key(|alias| std::cmp::Reverse(alias.name.find('*').unwrap_or(usize::MAX)));
    }

    /// What SvelteKit, Nuxt and others set up without being told to. No package can have such a name.
    pub fn conventional(package: &Path) -> impl Iterator<Item = Self> {
        const SOURCES: &[&str] = &["src/*", "app/*", "*"];
        let table: [(&str, &[&str]); 7] = [
            ("$lib", &["src/lib"]),
            ("$lib/*", &["src/lib/*"]),
            ("@/*", SOURCES),
            ("~/*", SOURCES),
            ("@@/*", &["*"]),
            ("~~/*", &["*"]),
            ("#shared/*", &["shared/*"]),
        ];
        table.into_iter().flat_map(move |(name, targets)| {
            let alias = move |&target: &&str| Self {
                name: name.to_owned(),
                folder: package.to_owned(),
                target: target.to_owned(),
                is_binding: true,
            };
            targets.iter().map(alias)
        })
    }
}

/// Whether a file of this name can declare aliases.
pub(crate) fn is_tool_config(name: &str) -> bool {
    let is_webpack = name.starts_with("webpack.") && language_of(Path::new(name)).is_some();
    is_webpack || name.starts_with(".babelrc") || name.split_once(".config.").is_some_and(|it| TOOLS.contains(&it.0))
}

/// By the folder in which they hold.
#[derive(Default)]
pub(super) struct ToolAliases(FxHashMap<PathBuf, Vec<Alias>>);

impl ToolAliases {
    pub fn read(configs: &[&Path], selection: &Selection, packages: &Packages, faults: &mut Vec<Fault>) -> Self {
        let mut all = Self::default();
        for &path in configs.iter().filter(|it| it.file_name().is_some_and(|it| is_tool_config(&it.to_string_lossy())))
        {
            let language = language_of(path).unwrap_or(Language::Json);
            let found = selection.overlay.read(path).map_err(|reason| (1, reason)).and_then(|text| {
                sinkline_ir::aliases_in(&text, language).map_err(|error| {
                    let line = crate::LineIndex::new(&text).position(error.offset.saturating_sub(1)).line;
                    (line, format!("cannot be parsed, so its aliases are unknown: {}", error.message))
                })
            });
            match found {
                Ok(found) => all.add(path, packages, &found),
                // One that is code is named when it is read as that.
                Err(_) if language != Language::Json || selection.overlay.hides(path) => {}
                Err((line, reason)) => faults.push((path.to_owned(), line, reason)),
            }
        }
        for package in &packages.all {
            let keys = ["_moduleAliases", "_moduleDirectories", "babel", "alias"].into_iter();
            let parts: serde_json::Map<_, _> =
                keys.filter_map(|key| Some((key.to_owned(), package.manifest.get(key)?.clone()))).collect();
            if !parts.is_empty() {
                let found = sinkline_ir::aliases_in(&serde_json::Value::Object(parts).to_string(), Language::Json);
                all.add(&package.folder.join("package.json"), packages, &found.unwrap_or_default());
            }
        }
        all.0.values_mut().for_each(|aliases| Alias::sort(aliases));
        all
    }

    /// A config in a folder such as `build` serves its package, and may take its paths from there.
    fn add(&mut self, config: &Path, packages: &Packages, found: &[(String, String)]) {
        let Some(own) = config.parent().filter(|_| !found.is_empty()) else { return };
        let package = packages.holding(config).map(|package| &*package.folder).filter(|&folder| folder != own);
        let folders = || std::iter::once(own).chain(package);
        let aliases = found.iter().flat_map(|(name, target)| {
            let is_binding =
                !name.starts_with('*') && target.starts_with(['.', '/']) && !target.contains("node_modules");
            folders().map(move |it| Alias { name: name.clone(), folder: it.into(), target: target.clone(), is_binding })
        });
        folders().for_each(|scope| self.0.entry(scope.to_owned()).or_default().extend(aliases.clone()));
    }

    pub fn around(&self, folder: &Path) -> impl Iterator<Item = &Alias> {
        folder.ancestors().filter(|_| !self.0.is_empty()).filter_map(|scope| self.0.get(scope)).flatten()
    }
}
