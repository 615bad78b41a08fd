//! Which models a file needs. A model is parsed and installed only for the units that use it.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::{Arc, OnceLock};

use rustc_hash::FxHashMap;
use serde::Deserialize;
use serde::de::IgnoredAny;
use sinkline_ir::{Atom, Key, Module, Op};

use super::format::{Contents, ModelError, Named, Trigger, each_name};
use crate::Realm;

/// Major, minor and patch.
type Version = [u32; 3];

/// The libraries of one subject.
#[derive(Clone)]
pub struct Model {
    document: Arc<Document>,
    /// What the unit that it is installed for uses. `None` while it is not installed.
    pub(super) installed_for: Option<Needs>,
}

struct Document {
    outline: Outline,
    text: &'static str,
    contents: OnceLock<Contents>,
}

/// The part of a model that tells when it is needed, which is far quicker to read than the whole.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Outline {
    name: String,
    uses: Vec<String>,
    packages: Vec<String>,
    skips_bundles: bool,
    modules: Named<IgnoredAny>,
    globals: Named<IgnoredAny>,
    any_object: Named<IgnoredAny>,
    elements: Named<IgnoredAny>,
    parameter_types: Named<IgnoredAny>,
    conventions: Vec<ConventionOutline>,
}

#[derive(Deserialize)]
struct ConventionOutline {
    r#where: Trigger,
}

fn invalid(error: serde_json::Error) -> ModelError {
    ModelError(error.to_string())
}

impl Model {
    /// A model that is always installed.
    pub fn from_json(json: &serde_json::Value) -> Result<Self, ModelError> {
        let (outline, contents) =
            (Outline::deserialize(json).map_err(invalid)?, Contents::deserialize(json).map_err(invalid)?);
        let document = Document { outline, text: "", contents: contents.into() };
        Ok(Self { document: Arc::new(document), installed_for: Some(Needs::default()) })
    }

    /// A model that is installed once a file needs it.
    pub fn on_demand(text: &'static str) -> Result<Self, ModelError> {
        let outline = serde_json::from_str(text).map_err(invalid)?;
        Ok(Self { document: Arc::new(Document { outline, text, contents: OnceLock::new() }), installed_for: None })
    }

    pub fn name(&self) -> &str {
        &self.document.outline.name
    }

    /// The names of the models whose types it refers to.
    pub fn uses(&self) -> &[String] {
        &self.document.outline.uses
    }

    /// What an on-demand model was made from.
    pub fn text(&self) -> &'static str {
        self.document.text
    }

    pub fn describes_module(&self, name: &str) -> bool {
        each_name(&self.document.outline.modules).any(|(described, _)| described == name)
    }

    pub fn describes_global(&self, name: &str) -> bool {
        each_name(&self.document.outline.globals).any(|(described, _)| described == name)
    }

    pub(super) fn contents(&self) -> Result<&Contents, ModelError> {
        if let Some(contents) = self.document.contents.get() {
            return Ok(contents);
        }
        let contents = serde_json::from_str(self.document.text).map_err(invalid)?;
        Ok(self.document.contents.get_or_init(|| contents))
    }
}

/// What some files ask of the models. Those of a unit's files are collected into one.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Needs {
    /// A bit for each model, by its place.
    models: u64,
    /// The watched packages that are in use, each with the lowest version that is known.
    packages: BTreeMap<String, Option<Version>>,
}

impl<'n> FromIterator<&'n Needs> for Needs {
    fn from_iter<I: IntoIterator<Item = &'n Needs>>(parts: I) -> Self {
        let mut all = Self::default();
        for part in parts {
            all.models |= part.models;
            for (name, &version) in &part.packages {
                let lowest = all.packages.entry(name.clone()).or_default();
                *lowest = lowest.iter().copied().chain(version).min();
            }
        }
        all
    }
}

impl Needs {
    pub(crate) fn has_package(&self, name: &str) -> bool {
        self.packages.contains_key(name)
    }

    /// Whether the package of `release`, such as `lodash@4.17.11`, is known to be older than that.
    pub(super) fn is_below(&self, release: &str) -> bool {
        let Some((name, fixed)) = release.rsplit_once('@') else { return false };
        let fixed = fixed.split('.').map(|number| number.parse().unwrap_or(0));
        self.packages.get(name).copied().flatten().is_some_and(|used| used.into_iter().lt(fixed))
    }
}

/// All the models, installed or not. The maps give the bits of the models that each key calls for.
#[derive(Default)]
pub(super) struct Catalogue {
    models: Vec<Model>,
    source_classes: u8,
    by_module: FxHashMap<String, u64>,
    /// Globals, which can also be read from the global object, the members of any object, and types.
    by_name: FxHashMap<Atom, u64>,
    by_jsx: u64,
}

impl Catalogue {
    pub fn new(models: &[Model], source_classes: u8) -> Self {
        assert!(models.len() <= u64::BITS as usize, "each model needs a bit");
        let mut catalogue = Self { models: models.to_vec(), source_classes, ..Self::default() };
        for (place, model) in models.iter().enumerate() {
            let (outline, bit) = (&model.document.outline, 1 << place);
            catalogue.by_module.extend(each_name(&outline.modules).map(|(name, _)| (name.to_owned(), bit)));
            for (name, _) in
                [&outline.globals, &outline.any_object, &outline.parameter_types].into_iter().flat_map(each_name)
            {
                *catalogue.by_name.entry(Atom::new(name)).or_default() |= bit;
            }
            catalogue.by_jsx |= if outline.elements.is_empty() { 0 } else { bit };
        }
        catalogue
    }

    fn of_module(&self, specifier: &str) -> u64 {
        self.by_module.get(specifier.strip_prefix("node:").unwrap_or(specifier)).copied().unwrap_or(0)
    }

    fn of_op(&self, op: &Op) -> u64 {
        match op {
            Op::LoadGlobal(name)
            | Op::ProbeGlobal(name)
            | Op::StoreGlobal { name, .. }
            | Op::Get { key: Key::Named(name), .. }
            | Op::Set { key: Key::Named(name), .. }
            | Op::Invoke { key: Key::Named(name), .. } => self.by_name.get(name).copied().unwrap_or(0),
            Op::Element { .. } => self.by_jsx,
            _ => 0,
        }
    }

    /// `wanted`, with the models that those use and without the ones that are always installed.
    fn completed(&self, wanted: u64) -> u64 {
        let mut all = 0;
        for (place, model) in self.models.iter().enumerate() {
            if wanted >> place & 1 == 1 && model.installed_for.is_none() {
                let used = model.uses().iter().filter_map(|name| self.models.iter().position(|it| it.name() == name));
                all |= 1 << place | self.completed(used.fold(0, |bits, place| bits | 1 << place));
            }
        }
        all
    }
}

fn ops_of(code: &Module) -> impl Iterator<Item = &Op> {
    code.functions.iter().flat_map(|function| &function.blocks).flat_map(|block| &block.instrs).map(|instr| &instr.op)
}

/// Whether the file can have a function that the convention applies to.
fn may_trigger(trigger: &Trigger, path: &Path, code: &Module, needs: &Needs) -> bool {
    if let Some(directive) = &trigger.directive {
        return code.functions.iter().any(|function| function.directive.is_some_and(|it| it.as_str() == directive));
    }
    let is_export = |op: &Op| match op {
        Op::Set { key: Key::Named(name), .. } | Op::Define { key: Key::Named(name), .. } => {
            trigger.exports.iter().any(|export| export == name.as_str())
        }
        _ => false,
    };
    trigger.is_enabled(needs) && trigger.covers(path) && (trigger.is_placed() || ops_of(code).any(is_export))
}

impl Realm {
    /// Whether a model stands in for the module, so that its files need not be read.
    pub fn has_model(&self, specifier: &str) -> bool {
        self.library.catalogue.of_module(specifier) != 0
    }

    /// The packages whose presence or version matters to some model.
    pub fn watched_packages(&self) -> Vec<&str> {
        let models = self.library.catalogue.models.iter();
        models.flat_map(|model| &model.document.outline.packages).map(String::as_str).collect()
    }

    /// `packages` are the watched ones that the file uses.
    pub fn needs_of(
        &self,
        path: &Path,
        code: &Module,
        packages: &[(String, Option<Version>)],
        is_bundle: bool,
    ) -> Needs {
        let catalogue = &self.library.catalogue;
        let mut needs = Needs { models: 0, packages: packages.iter().cloned().collect() };
        let imported = code.specifiers.iter().map(|specifier| catalogue.of_module(specifier.as_str()));
        let parameters = code.functions.iter().flat_map(|function| &function.params);
        let typed = parameters.filter_map(|parameter| catalogue.by_name.get(&parameter.imported_type?).copied());
        let mut wanted =
            imported.chain(typed).chain(ops_of(code).map(|op| catalogue.of_op(op))).fold(0, |all, bits| all | bits);
        for (place, model) in catalogue.models.iter().enumerate() {
            let conventions = &model.document.outline.conventions;
            wanted |= u64::from(conventions.iter().any(|it| may_trigger(&it.r#where, path, code, &needs))) << place;
            wanted &= !(u64::from(is_bundle && model.document.outline.skips_bundles) << place);
        }
        needs.models = catalogue.completed(wanted);
        needs
    }

    /// A realm that meets `needs`, or `None` if this one does.
    pub fn extended(&self, needs: &Needs) -> Option<Self> {
        if *needs == Needs::default() {
            return None;
        }
        let mut models = self.library.catalogue.models.clone();
        for (place, model) in models.iter_mut().enumerate() {
            if needs.models >> place & 1 == 1 || model.installed_for.is_some() {
                model.installed_for = Some(needs.clone());
            }
        }
        Some(
            Self::new(&models, self.library.catalogue.source_classes, self.tables.selection())
                .expect("the built-in models are valid"),
        )
    }
}
