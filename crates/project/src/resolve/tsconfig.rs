//! `tsconfig.json` and `jsconfig.json`. What can be understood of one counts, even if what it extends is absent.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde_json::Value;

use super::Memo;
use super::alias::Alias;
use crate::package::{Fault, Output};
use crate::{Overlay, lexical_path};

const MAX_EXTENSIONS: usize = 16;
/// At the start of a path, it means the folder of the config that does the extending.
const CONFIG_DIR: &str = "${configDir}";

/// Finds the file that a config in a folder means by a specifier of a package.
pub(super) type Finder<'f> = &'f dyn Fn(&Path, &str) -> Option<PathBuf>;

#[derive(Default)]
pub(super) struct TsConfig {
    /// From `paths`.
    pub aliases: Vec<Alias>,
    pub base_url: Option<PathBuf>,
    out_dir: Option<PathBuf>,
    root_dir: Option<PathBuf>,
    /// The folders that the patterns of `include` start with.
    included: Vec<PathBuf>,
    references: Vec<PathBuf>,
    faults: Vec<Fault>,
}

pub(super) struct TsConfigs<'t> {
    overlay: &'t Overlay,
    by_file: Memo<PathBuf, Arc<TsConfig>>,
    by_folder: Memo<PathBuf, Arc<[Arc<TsConfig>]>>,
}

impl<'t> TsConfigs<'t> {
    pub fn new(overlay: &'t Overlay) -> Self {
        Self { overlay, by_file: Memo::default(), by_folder: Memo::default() }
    }

    pub fn at(&self, path: &Path, find: Finder<'_>) -> Arc<TsConfig> {
        self.by_file.get(path, || {
            let mut reader =
                Reader { overlay: self.overlay, find, chain: Vec::new(), reads: 0, config: TsConfig::default() };
            reader.read(path);
            Arc::new(reader.config)
        })
    }

    /// The configs that can apply in a folder, the likeliest first: the nearest with those that it refers to, and
    /// then those further up.
    pub fn around(&self, folder: &Path, find: Finder<'_>) -> Arc<[Arc<TsConfig>]> {
        self.by_folder.get(folder, || {
            let outer = folder.parent().map(|parent| self.around(parent, find)).unwrap_or_default();
            let mut names = ["tsconfig.json", "jsconfig.json", "tsconfig.base.json"].iter().map(|it| folder.join(it));
            let own = names.find(|path| path.is_file() && !self.overlay.hides(path)).map(|path| self.at(&path, find));
            let referred = own.iter().flat_map(|own| &own.references).map(|path| self.at(path, find));
            let mut all: Vec<_> = own.iter().cloned().chain(referred).chain(outer.iter().cloned()).collect();
            if own.is_none() {
                all.sort_by_key(|config| !config.included.iter().any(|included| included == folder));
            }
            all.into()
        })
    }

    /// Those of the configs that have been read.
    pub fn faults(&self) -> Vec<Fault> {
        self.by_file.values().iter().flat_map(|config| config.faults.clone()).collect()
    }
}

impl TsConfig {
    /// Without a `rootDir`, the root is the folder that all the sources share.
    pub fn output(&self, folder: &Path) -> Option<Output> {
        let guesses = self.included.iter().cloned().chain([folder.join("src"), folder.to_owned()]);
        Some(Output { folder: self.out_dir.clone()?, sources: self.root_dir.iter().cloned().chain(guesses).collect() })
    }
}

struct Reader<'r> {
    overlay: &'r Overlay,
    find: Finder<'r>,
    /// The config that is asked for, and those that lead from it to the one being read.
    chain: Vec<PathBuf>,
    reads: usize,
    config: TsConfig,
}

fn parse(mut text: String) -> Result<Value, (u32, String)> {
    let invalid = |cause: String| format!("is not valid JSON, so its paths are unknown: {cause}");
    text.push('\n');
    json_strip_comments::strip(&mut text).map_err(|_| (1, invalid("a comment or a string is malformed".to_owned())))?;
    match serde_json::from_str(if text.trim().is_empty() { "{}" } else { &text }) {
        Ok(object @ Value::Object(_)) => Ok(object),
        Ok(_) => Err((1, "is not a JSON object, so its paths are unknown".to_owned())),
        Err(error) => Err((error.line() as u32, invalid(error.to_string()))),
    }
}

/// One text or a list of them.
fn texts(value: &Value) -> impl Iterator<Item = &str> {
    value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice).iter().filter_map(Value::as_str)
}

impl Reader<'_> {
    fn fault(&mut self, path: &Path, reason: String) {
        self.config.faults.push((path.to_owned(), 1, reason));
    }

    fn read(&mut self, path: &Path) {
        let json = match self.overlay.read(path).map_err(|reason| (1, reason)).and_then(parse) {
            Ok(json) => json,
            Err(_) if self.overlay.hides(path) => return,
            Err((line, reason)) => return self.config.faults.push((path.to_owned(), line, reason)),
        };
        self.chain.push(path.to_owned());
        self.reads += 1;
        texts(&json["extends"]).for_each(|base| self.extend(path, base));
        self.check_types(path, &json);
        self.take(path.parent().unwrap_or(path), &json);
        self.chain.pop();
    }

    fn extend(&mut self, path: &Path, base: &str) {
        let folder = path.parent().unwrap_or(path);
        let is_relative = base.starts_with(['.', '/']);
        let found =
            if is_relative { config_at(&folder.join(base.replace('\\', "/"))) } else { (self.find)(folder, base) };
        // A framework writes its own into a hidden folder when it first runs.
        let comes_later = base.split('/').any(|it| it == "node_modules" || (it.starts_with('.') && it.len() > 2));
        match found {
            Some(found) if self.chain.contains(&found) || self.reads > MAX_EXTENSIONS => {
                self.fault(path, format!("extends `{base}`, which leads back to it"));
            }
            Some(found) => self.read(&found),
            None if is_relative && !comes_later => {
                self.fault(path, format!("extends `{base}`, which does not exist, so the paths in that are unknown"));
            }
            None => {}
        }
    }

    fn check_types(&mut self, path: &Path, json: &Value) {
        let options = &json["compilerOptions"];
        let is_texts = |it: &Value| it.is_string() || it.as_array().is_some_and(|all| all.iter().all(Value::is_string));
        let is_table = options["paths"].as_object().is_some_and(|table| table.values().all(is_texts));
        let folders =
            ["baseUrl", "outDir", "rootDir"].map(|key| (key, &options[key], options[key].is_string(), "a path"));
        let others = [
            ("extends", &json["extends"], is_texts(&json["extends"]), "a path or a list of them"),
            ("compilerOptions", options, options.is_object(), "an object"),
            ("paths", &options["paths"], is_table, "an object with lists of paths"),
        ];
        for (key, _, _, wanted) in others.into_iter().chain(folders).filter(|it| !it.1.is_null() && !it.2) {
            self.fault(path, format!("has a `{key}` that is not {wanted}, so that is left out"));
        }
    }

    /// Overrides what the configs that it extends have said.
    fn take(&mut self, folder: &Path, json: &Value) {
        let (config, options) = (&mut self.config, &json["compilerOptions"]);
        let outermost = self.chain[0].parent().unwrap_or(folder);
        let place = |path: &str| {
            let (base, path) =
                path.strip_prefix(CONFIG_DIR).map_or((folder, path), |rest| (outermost, rest.trim_start_matches('/')));
            lexical_path(&base.join(path.replace('\\', "/")))
        };
        for (key, field) in
            [("baseUrl", &mut config.base_url), ("outDir", &mut config.out_dir), ("rootDir", &mut config.root_dir)]
        {
            *field = options[key].as_str().map(place).or(field.take());
        }
        if let Some(table) = options["paths"].as_object() {
            let pairs = table.iter().flat_map(|(name, targets)| texts(targets).map(move |target| (name, target)));
            let alias = |(name, target): (&String, &str)| {
                let is_binding = !name.starts_with('*') && !target.contains("node_modules");
                Alias { name: name.clone(), folder: folder.to_owned(), target: target.to_owned(), is_binding }
            };
            config.aliases = pairs.map(alias).collect();
            Alias::sort(&mut config.aliases);
        }
        if json["include"].is_array() {
            let start = |pattern: &str| place(pattern.split('*').next().unwrap_or_default());
            config.included = texts(&json["include"]).map(start).collect();
        }
        if self.chain.len() == 1 {
            let references = json["references"].as_array().into_iter().flatten();
            config.references = references.filter_map(|it| config_at(&place(it["path"].as_str()?))).collect();
            for alias in &mut config.aliases {
                match alias.target.strip_prefix(CONFIG_DIR) {
                    Some(rest) => (alias.folder, alias.target) = (folder.to_owned(), rest.to_owned()),
                    None => alias.folder = config.base_url.as_ref().unwrap_or(&alias.folder).clone(),
                }
            }
        }
    }
}

/// The path of a config may lack its extension, or be that of its folder.
pub(super) fn config_at(path: &Path) -> Option<PathBuf> {
    let path = lexical_path(path);
    [path.with_added_extension("json"), path.join("tsconfig.json"), path].into_iter().rev().find(|it| it.is_file())
}
