//! What a lint config says about each file. The Node side has read it into one form for both linters.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use globset::{GlobBuilder, GlobMatcher};
use serde::Deserialize;
use serde_json::{Value, json};
use sinkline_report::Severity;
use sinkline_rules::Rule;

use crate::settings::merge;

/// One config file. It governs the files under `folder` that no deeper one does.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Config {
    folder: PathBuf,
    ignores: Vec<Ignores>,
    layers: Vec<Layer>,
    /// What the config calls the plugin.
    prefixes: Vec<String>,
    /// Whether the user named it, so that it governs every file.
    #[serde(default)]
    is_chosen: bool,
}

#[derive(Deserialize)]
struct Ignores {
    base: PathBuf,
    patterns: Vec<Pattern>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Layer {
    base: PathBuf,
    /// A file has to match every pattern of some group.
    files: Option<Vec<Vec<Pattern>>>,
    ignores: Vec<Pattern>,
    rules: BTreeMap<String, RuleEntry>,
    settings: Value,
    no_inline_config: Option<bool>,
}

#[derive(Clone, Default, Deserialize)]
struct RuleEntry {
    /// `None` is off.
    severity: Option<Severity>,
    options: Value,
}

#[derive(Deserialize)]
#[serde(try_from = "String")]
pub(crate) struct Pattern {
    glob: GlobMatcher,
    is_negated: bool,
    is_for_folders: bool,
}

impl TryFrom<String> for Pattern {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let bare = text.trim_start_matches('!').trim_start_matches("./");
        let glob = GlobBuilder::new(bare.trim_end_matches('/'))
            .literal_separator(true)
            .backslash_escape(true)
            .empty_alternates(true)
            .build();
        let glob =
            glob.map_err(|error| format!("the lint config's pattern {text} cannot be used: {}", error.kind()))?;
        Ok(Self {
            glob: glob.compile_matcher(),
            is_negated: text.starts_with('!'),
            is_for_folders: bare.ends_with('/'),
        })
    }
}

/// The last pattern that matches decides.
pub(crate) fn is_listed(patterns: &[Pattern], path: &Path, is_folder: bool) -> Option<bool> {
    let last = patterns.iter().rfind(|pattern| (is_folder || !pattern.is_for_folders) && pattern.glob.is_match(path));
    last.map(|pattern| !pattern.is_negated)
}

pub(crate) struct FileConfig<'c> {
    /// By rule. `None` is off.
    pub severities: [Option<Severity>; Rule::ALL.len()],
    pub settings: Value,
    /// Where relative paths in the settings start.
    pub root: &'c Path,
    pub prefixes: &'c [String],
    pub honours_comments: bool,
}

/// `None` if the file is ignored. The first of `configs` is the main one, and `overrides` come from `--set`.
pub(crate) fn config_for<'c>(
    configs: &'c [Config],
    file: &Path,
    cwd: &'c Path,
    overrides: &Value,
) -> Option<FileConfig<'c>> {
    let nearest = configs
        .iter()
        .filter(|config| file.starts_with(&config.folder))
        .max_by_key(|config| config.folder.as_os_str().len());
    let mut result = match nearest.or(configs.first().filter(|main| cwd.starts_with(&main.folder) || main.is_chosen)) {
        Some(config) if config.ignores(file) => return None,
        Some(config) => config.for_file(file),
        None => {
            FileConfig { severities: defaults(), settings: json!({}), root: cwd, prefixes: &[], honours_comments: true }
        }
    };
    merge(&mut result.settings, overrides);
    Some(result)
}

fn defaults() -> [Option<Severity>; Rule::ALL.len()] {
    Rule::ALL.map(|rule| Some(crate::default_severity(rule)))
}

impl Config {
    /// Nothing inside an ignored folder can be brought back.
    fn ignores(&self, file: &Path) -> bool {
        file.ancestors().any(|path| {
            let mut verdicts = self.ignores.iter().rev().filter_map(|Ignores { base, patterns }| {
                let relative = path.strip_prefix(base).ok().filter(|relative| !relative.as_os_str().is_empty())?;
                is_listed(patterns, relative, path != file)
            });
            verdicts.next() == Some(true)
        })
    }

    fn for_file(&self, file: &Path) -> FileConfig<'_> {
        let (mut rules, mut settings, mut honours_comments) = (BTreeMap::<&str, RuleEntry>::new(), json!({}), true);
        for layer in self.layers.iter().filter(|layer| layer.applies_to(file)) {
            merge(&mut settings, &layer.settings);
            honours_comments = layer.no_inline_config.map_or(honours_comments, |ignores| !ignores);
            for (name, RuleEntry { severity, options }) in &layer.rules {
                let entry = rules.entry(name).or_default();
                entry.severity = *severity;
                entry.options = if options.is_null() { entry.options.take() } else { options.clone() };
            }
        }
        rules.values().filter(|entry| entry.severity.is_some()).for_each(|entry| merge(&mut settings, &entry.options));
        // A config that names none of the rules has not been set up for Sinkline.
        let is_set_up = self.layers.iter().any(|layer| !layer.rules.is_empty());
        let severities = if is_set_up {
            Rule::ALL.map(|rule| rules.get(rule.name()).and_then(|entry| entry.severity))
        } else {
            defaults()
        };
        FileConfig { severities, settings, root: &self.folder, prefixes: &self.prefixes, honours_comments }
    }
}

impl Layer {
    fn applies_to(&self, file: &Path) -> bool {
        let Ok(path) = file.strip_prefix(&self.base) else { return self.files.is_none() };
        let matches_all =
            |group: &Vec<Pattern>| group.iter().all(|pattern| pattern.glob.is_match(path) != pattern.is_negated);
        self.files.as_ref().is_none_or(|groups| groups.iter().any(matches_all))
            && is_listed(&self.ignores, path, false) != Some(true)
    }
}
