//! What a lint config says about each file. The Node side has read it into one form for both linters.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use globset::{GlobBuilder, GlobMatcher};
use serde::Deserialize;
use serde_json::{Value, json};
use sinkline_report::Severity;
use sinkline_rules::Rule;

use crate::Request;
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
pub struct Ignores {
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
pub struct RuleEntry {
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
        let glob = glob.map_err(|error| format!("the pattern {text} cannot be used: {}", error.kind()))?;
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

/// `None` if the file is ignored. The first config is the main one, and the command line overrides them all.
pub(crate) fn config_for<'c>(request: &'c Request, file: &Path, cwd: &'c Path) -> Option<FileConfig<'c>> {
    let configs = &request.configs;
    let nearest = configs
        .iter()
        .filter(|config| file.starts_with(&config.folder))
        .max_by_key(|config| config.folder.as_os_str().len());
    let config = nearest.or(configs.first().filter(|main| cwd.starts_with(&main.folder) || main.is_chosen));
    if is_ignored(config.into_iter().flat_map(|config| &config.ignores).chain(&request.ignores), file) {
        return None;
    }
    let mut result = match config {
        Some(config) => config.for_file(file),
        None => {
            FileConfig { severities: defaults(), settings: json!({}), root: cwd, prefixes: &[], honours_comments: true }
        }
    };
    for rule in Rule::ALL {
        let Some(RuleEntry { severity, options }) = request.rules.get(rule.name()) else { continue };
        result.severities[rule as usize] = *severity;
        merge(&mut result.settings, options);
    }
    merge(&mut result.settings, &request.settings);
    Some(result)
}

fn defaults() -> [Option<Severity>; Rule::ALL.len()] {
    Rule::ALL.map(|rule| Some(crate::default_severity(rule)))
}

/// Nothing inside an ignored folder can be brought back.
fn is_ignored<'i>(lists: impl DoubleEndedIterator<Item = &'i Ignores> + Clone, file: &Path) -> bool {
    file.ancestors().any(|path| {
        let mut verdicts = lists.clone().rev().filter_map(|Ignores { base, patterns }| {
            let relative = path.strip_prefix(base).ok().filter(|relative| !relative.as_os_str().is_empty())?;
            is_listed(patterns, relative, path != file)
        });
        verdicts.next() == Some(true)
    })
}

impl Config {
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
        // A config that turns no rule on does not list the rules to run, so those that it leaves out keep their defaults.
        let lists_rules = self.layers.iter().flat_map(|layer| layer.rules.values()).any(|it| it.severity.is_some());
        let severities = Rule::ALL.map(|rule| {
            let unnamed = (!lists_rules).then(|| crate::default_severity(rule));
            rules.get(rule.name()).map_or(unnamed, |entry| entry.severity)
        });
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
