//! `settings.sinkline`. The Node side has checked it against `settings.schema.json`.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use serde::Deserialize;
use serde_json::Value;
use sinkline_analysis::Options;
use sinkline_contour::Coverage;
use sinkline_domain::{SourceClass, StringSelection};
use sinkline_interp::{Budget, ContourChoice, Realm};
use sinkline_library::InputClasses;
use sinkline_models::{Catalogue, Declarations, Needs};
use sinkline_rules::{Rule, RuleOptions};

use crate::ScanError;
use crate::roles::DeclaredRoles;

const EXTENSIONS: [&str; 9] = ["", ".js", ".ts", ".mjs", ".cjs", ".tsx", ".jsx", "/index.js", "/index.ts"];

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Written {
    source_classes: SourceClasses,
    mode: Mode,
    budget: Option<u64>,
    contour: Option<ContourChoice>,
    coverage: Option<PathBuf>,
    /// No user can set these three.
    dense: bool,
    always_survey: bool,
    unrolling: Option<bool>,
    strings: Option<Strings>,
    refinement: Option<bool>,
    sampling: Option<bool>,
    shortcuts: Option<bool>,
    all: bool,
    audit: bool,
    tests: bool,
    roles: DeclaredRoles,
    #[serde(flatten)]
    declarations: Declarations,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct SourceClasses {
    remote: Option<Distrust>,
    api: Option<Distrust>,
    stored: Option<Distrust>,
    page: Option<Distrust>,
    response: Option<Distrust>,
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

#[derive(Clone, Copy, Default, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Mode {
    Fast,
    #[default]
    Default,
    Deep,
}

impl Mode {
    fn budget(self, usual: Budget) -> Budget {
        match self {
            Self::Fast => Budget { entry: usual.entry / 3 },
            Self::Default => usual,
            Self::Deep => Budget { entry: usual.entry * 5 },
        }
    }
}

fn read_coverage(folder: Option<PathBuf>) -> Result<Coverage, ScanError> {
    let missing = "the contour `trace` needs the setting `coverage`, or NODE_V8_COVERAGE, to name the folder that a test run wrote to";
    let folder = folder
        .or_else(|| std::env::var_os("NODE_V8_COVERAGE").map(PathBuf::from))
        .ok_or_else(|| ScanError::new(missing))?;
    let unreadable = |path: &Path, error: &dyn std::fmt::Display| {
        ScanError::new(format!("the coverage in {} cannot be read: {error}", path.display()))
    };
    let mut coverage = None;
    for entry in std::fs::read_dir(&folder).map_err(|error| unreadable(&folder, &error))?.flatten() {
        let (name, path) = (entry.file_name().to_string_lossy().into_owned(), entry.path());
        if name.starts_with("coverage-") && name.ends_with(".json") && name != "coverage-final.json" {
            let json = std::fs::read_to_string(&path).map_err(|error| unreadable(&path, &error))?;
            coverage.get_or_insert_with(Coverage::default).add(&json).map_err(|error| unreadable(&path, &error))?;
        }
    }
    coverage.ok_or_else(|| unreadable(&folder, &"it has no file that Node wrote"))
}

/// The file that a declaration's relative `module` names.
pub(crate) fn module_file(root: &Path, module: &str) -> Option<PathBuf> {
    let candidates = EXTENSIONS
        .iter()
        .map(|extension| format!("{module}{extension}"))
        .chain(module.strip_suffix(".js").map(|stem| format!("{stem}.ts")));
    candidates.filter_map(|path| sinkline_project::real_path(&root.join(path)).ok()).find(|path| path.is_file())
}

const MAX_KEPT_REALMS: usize = 32;

pub(crate) struct Settings {
    /// All that they were made from, for the cache.
    pub identity: String,
    pub coverage: Option<Coverage>,
    pub catalogue: Catalogue,
    /// For the units that need no more than the models that are always installed.
    pub realm: Arc<Realm>,
    /// For the others. An editor needs the same one after each keystroke.
    extended_realms: Mutex<BTreeMap<Needs, Arc<OnceLock<Arc<Realm>>>>>,
    inputs: InputClasses,
    strings: StringSelection,
    pub analysis: Options,
    /// Whether only the survey's candidates are interpreted.
    pub surveys: bool,
    /// Whether that holds for small programs too. No user can set this.
    pub surveys_small_programs: bool,
    pub inspection_budget: Budget,
    pub rules: RuleOptions,
    /// Whether the findings that have no witness are reported.
    pub audits: bool,
    pub reads_tests: bool,
    pub roles: DeclaredRoles,
}

impl Settings {
    /// Relative modules are looked for from `root`.
    pub fn new(json: &Value, root: &Path) -> Result<Self, ScanError> {
        let Written {
            source_classes,
            mode,
            budget,
            contour,
            coverage,
            dense,
            always_survey,
            unrolling,
            strings,
            refinement,
            sampling,
            shortcuts,
            all,
            audit,
            tests,
            roles,
            mut declarations,
        } = Written::deserialize(json).map_err(ScanError::new)?;
        let mut identity = json.to_string();
        declarations.resolve_files(|module| {
            let file = module_file(root, module);
            let missing = || {
                ScanError::new(format!(
                    "settings.sinkline names the module {module}, which is no file in {}",
                    root.display()
                ))
            };
            file.map(|path| path.to_string_lossy().into_owned()).inspect(|path| identity += path).ok_or_else(missing)
        })?;
        let suspected = if audit && source_classes.response.is_none() { SourceClass::Response.bit() } else { 0 };
        let distrusts =
            |rule, class: SourceClass| class.bit() & suspected != 0 || source_classes.distrusts(rule, class);
        let rules = RuleOptions::new(distrusts, all);
        let inputs = InputClasses { distrusted: rules.source_classes(), suspected };
        let catalogue = Catalogue::new(sinkline_models::models(&declarations).map_err(ScanError::new)?);
        let strings = match strings {
            None => Ok(StringSelection::default()),
            Some(Strings::Preset(name)) => StringSelection::preset(&name),
            Some(Strings::Product(names)) => StringSelection::product(names.iter().map(String::as_str)),
        }
        .map_err(ScanError::new)?;
        let contour = contour.unwrap_or_default();
        let budget_for = |usual| budget.map_or(mode.budget(usual), |entry| Budget { entry });
        Ok(Self {
            identity,
            coverage: (contour == ContourChoice::Trace)
                .then(|| read_coverage(coverage.map(|folder| root.join(folder))))
                .transpose()?,
            realm: sinkline_library::realm(&catalogue, &Needs::default(), inputs, strings)
                .map_err(ScanError::new)?
                .into(),
            extended_realms: Mutex::default(),
            catalogue,
            inputs,
            strings,
            analysis: Options {
                budget: budget_for(Budget::default()),
                contour,
                is_dense: dense,
                never_unrolls: unrolling == Some(false),
                distrusted: sinkline_domain::Hazard::ALL.map(|hazard| rules.classes_at(hazard)),
                refinement: refinement != Some(false),
                sampling: sampling != Some(false),
                shortcuts: shortcuts != Some(false),
                ..Options::default()
            },
            rules,
            // That option asks about every call, so none can be left out.
            surveys: contour != ContourChoice::None && !all,
            inspection_budget: budget_for(Budget::INSPECTION),
            surveys_small_programs: always_survey,
            audits: audit,
            reads_tests: tests,
            roles: roles.starting_at(root),
        })
    }

    pub fn realm_for(&self, needs: Needs) -> Arc<Realm> {
        if needs == Needs::default() {
            return Arc::clone(&self.realm);
        }
        let mut realms = self.extended_realms.lock().unwrap_or_else(PoisonError::into_inner);
        if realms.len() >= MAX_KEPT_REALMS && !realms.contains_key(&needs) {
            realms.pop_first();
        }
        let realm = Arc::clone(realms.entry(needs.clone()).or_default());
        drop(realms);
        let make = || sinkline_library::realm(&self.catalogue, &needs, self.inputs, self.strings);
        Arc::clone(realm.get_or_init(|| make().expect("the built-in models are valid").into()))
    }
}

impl SourceClasses {
    fn distrusts(&self, rule: Rule, class: SourceClass) -> bool {
        match [&self.remote, &self.api, &self.stored, &self.page, &self.response, &self.local][class as usize] {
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
    if settings["coverage"].is_string()
        || settings["roles"].is_object()
        || declared.filter_map(|it| it["module"].as_str()).any(|module| module.starts_with('.'))
    {
        root
    } else {
        cwd
    }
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
