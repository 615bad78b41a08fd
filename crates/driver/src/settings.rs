//! `settings.sinkline`. The Node side has checked it against `settings.schema.json`.

use std::path::Path;

use serde::Deserialize;
use serde_json::Value;
use sinkline_domain::{SourceClass, StringSelection};
use sinkline_interp::{Budget, Options, Realm};
use sinkline_rules::{Declarations, Rule, RuleOptions};

use crate::ScanError;

const EXTENSIONS: [&str; 9] = ["", ".js", ".ts", ".mjs", ".cjs", ".tsx", ".jsx", "/index.js", "/index.ts"];

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Written {
    source_classes: SourceClasses,
    budget: Option<u64>,
    strings: Option<Strings>,
    refinement: Option<bool>,
    sampling: Option<bool>,
    shortcuts: Option<bool>,
    all: bool,
    #[serde(flatten)]
    declarations: Declarations,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct SourceClasses {
    remote: Option<Distrust>,
    api: Option<Distrust>,
    local: Option<Distrust>,
}

#[derive(Deserialize)]
#[serde(untagged)]
enum Distrust {
    Everywhere(bool),
    ByRules(Vec<String>),
}

#[derive(Deserialize)]
#[serde(untagged)]
enum Strings {
    Preset(String),
    Product(Vec<String>),
}

pub(crate) struct Settings {
    pub realm: Realm,
    pub analysis: Options,
    pub rules: RuleOptions,
}

impl Settings {
    /// Relative modules are looked for from `root`.
    pub fn new(json: &Value, root: &Path) -> Result<Self, ScanError> {
        let Written { source_classes, budget, strings, refinement, sampling, shortcuts, all, mut declarations } =
            Written::deserialize(json).map_err(ScanError::new)?;
        declarations.resolve_files(|module| {
            let candidates = EXTENSIONS
                .iter()
                .map(|extension| format!("{module}{extension}"))
                .chain(module.strip_suffix(".js").map(|stem| format!("{stem}.ts")));
            let file = candidates
                .filter_map(|path| sinkline_project::real_path(&root.join(path)).ok())
                .find(|path| path.is_file());
            let missing = || {
                ScanError::new(format!(
                    "settings.sinkline names the module {module}, which is no file in {}",
                    root.display()
                ))
            };
            file.map(|path| path.to_string_lossy().into_owned()).ok_or_else(missing)
        })?;
        let rules = RuleOptions::new(|rule, class| source_classes.distrusts(rule, class), all);
        let models = sinkline_rules::models(&declarations).map_err(ScanError::new)?;
        let strings = match strings {
            None => Ok(StringSelection::default()),
            Some(Strings::Preset(name)) => StringSelection::preset(&name),
            Some(Strings::Product(names)) => StringSelection::product(names.iter().map(String::as_str)),
        };
        Ok(Self {
            realm: Realm::new(&models, rules.source_classes(), strings.map_err(ScanError::new)?)
                .map_err(ScanError::new)?,
            analysis: Options {
                budget: budget.map_or_else(Budget::default, |entry| Budget { entry }),
                refinement: refinement != Some(false),
                sampling: sampling != Some(false),
                shortcuts: shortcuts != Some(false),
                ..Options::default()
            },
            rules,
        })
    }
}

impl SourceClasses {
    fn distrusts(&self, rule: Rule, class: SourceClass) -> bool {
        match [&self.remote, &self.api, &self.local][class as usize] {
            None => rule.distrusts_by_default(class),
            Some(Distrust::Everywhere(distrusts)) => *distrusts,
            Some(Distrust::ByRules(names)) => names.iter().any(|name| name == rule.name()),
        }
    }
}

/// `root` if the settings name a file, and else `cwd`, so that equal settings share one analysis.
pub(crate) fn root_for<'p>(settings: &Value, root: &'p Path, cwd: &'p Path) -> &'p Path {
    let declared =
        ["sources", "sinks", "sanitizers"].into_iter().filter_map(|list| settings[list].as_array()).flatten();
    if declared.filter_map(|it| it["module"].as_str()).any(|module| module.starts_with('.')) { root } else { cwd }
}

/// Merges as ESLint does: objects key by key, while anything else replaces.
pub(crate) fn merge(into: &mut Value, from: &Value) {
    match (into, from) {
        (Value::Object(into), Value::Object(from)) => {
            from.iter().for_each(|(key, value)| merge(into.entry(key).or_insert(Value::Null), value));
        }
        (_, Value::Null) => {}
        (into, from) => *into = from.clone(),
    }
}
