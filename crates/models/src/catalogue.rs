//! Which models a file needs. A model is parsed and installed only for the units that use it.

use std::collections::BTreeSet;
use std::path::Path;

use rustc_hash::FxHashMap;
use sinkline_ir::{Atom, Constant, Key, Module, Op};

use crate::format::{Trigger, each_name, module_key};
use crate::{Model, Needs, Version};

/// All the models, installed or not. The maps give the bits of the models that each key calls for.
#[derive(Default)]
pub struct Catalogue {
    models: Vec<Model>,
    by_module: FxHashMap<String, u128>,
    /// Globals, which can also be read from the global object, the members of any object, and types.
    by_name: FxHashMap<Atom, u128>,
    by_jsx: u128,
    /// The watched texts: strings, and the properties of globals such as `window.name`.
    strings: Vec<Atom>,
    reads: Vec<(Atom, Atom, Atom)>,
}

impl Catalogue {
    pub fn new(models: Vec<Model>) -> Self {
        assert!(models.len() <= u128::BITS as usize, "each model needs a bit");
        let mut catalogue = Self::default();
        for (place, model) in models.iter().enumerate() {
            let (outline, bit) = (&model.outline, 1 << place);
            catalogue.by_module.extend(each_name(&outline.modules).map(|(name, _)| (name.to_owned(), bit)));
            for (name, _) in
                [&outline.globals, &outline.any_object, &outline.parameter_types].into_iter().flat_map(each_name)
            {
                *catalogue.by_name.entry(Atom::new(name)).or_default() |= bit;
            }
            catalogue.by_jsx |= if outline.elements.is_empty() { 0 } else { bit };
            for text in &outline.mentions {
                match text.split_once('.') {
                    Some((global, name)) => catalogue.reads.push((Atom::new(global), Atom::new(name), Atom::new(text))),
                    None => catalogue.strings.push(Atom::new(text)),
                }
            }
        }
        Self { models, ..catalogue }
    }

    /// Whether a model stands in for the module, so that its files need not be read.
    pub fn has_model(&self, specifier: &str) -> bool {
        self.of_module(specifier) != 0
    }

    /// The packages whose presence or version matters to some model.
    pub fn watched_packages(&self) -> Vec<&str> {
        let named =
            self.models.iter().flat_map(|model| model.outline.packages.iter().chain(&model.outline.installed_with));
        named.map(String::as_str).collect::<BTreeSet<_>>().into_iter().collect()
    }

    /// `packages` are the watched ones that the file uses.
    pub fn needs_of(
        &self,
        path: &Path,
        code: &Module,
        packages: &[(String, Option<Version>)],
        is_bundle: bool,
    ) -> Needs {
        let mut needs = Needs { packages: packages.iter().cloned().collect(), ..Needs::default() };
        let imported = code.specifiers.iter().map(|specifier| self.of_module(specifier.as_str()));
        let parameters = code.functions.iter().flat_map(|function| &function.params);
        let typed = parameters.filter_map(|parameter| self.by_name.get(&parameter.imported_type?).copied());
        let (mut wanted, mut previous) = (imported.chain(typed).fold(0, |all, bits| all | bits), None);
        for op in ops_of(code) {
            wanted |= self.of_op(op);
            needs.mentions.extend(self.mention_in(previous.replace(op), op).map(Atom::as_str));
        }
        for (place, model) in self.models.iter().enumerate() {
            let conventions = &model.outline.conventions;
            wanted |= u128::from(conventions.iter().any(|it| may_trigger(&it.r#where, path, code, &needs))) << place;
            wanted |= u128::from(model.outline.installed_with.iter().any(|name| needs.has_package(name))) << place;
            wanted &= !(u128::from(is_bundle && model.outline.skips_bundles) << place);
        }
        needs.models = self.completed(wanted);
        needs
    }

    /// Adds the models that describe parameters of these types.
    pub fn add_types(&self, needs: &mut Needs, types: impl Iterator<Item = Atom>) {
        let wanted = types.filter_map(|name| self.by_name.get(&name)).fold(0, |all, bits| all | bits);
        if wanted & !needs.models != 0 {
            needs.models |= self.completed(wanted);
        }
    }

    /// The models that a unit with these needs gets, among them those that are always installed.
    pub fn installed_for(&self, needs: &Needs) -> Vec<&Model> {
        let is_installed =
            |&(place, model): &(usize, &Model)| model.is_always_installed || needs.models >> place & 1 == 1;
        self.models.iter().enumerate().filter(is_installed).map(|(_, model)| model).collect()
    }

    fn of_module(&self, specifier: &str) -> u128 {
        self.by_module.get(module_key(specifier)).copied().unwrap_or(0)
    }

    fn of_op(&self, op: &Op) -> u128 {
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

    fn mention_in(&self, previous: Option<&Op>, op: &Op) -> Option<Atom> {
        match (previous, op) {
            (_, &Op::Const(Constant::String(text)) | &Op::Define { key: Key::Named(text), .. }) => {
                self.strings.contains(&text).then_some(text)
            }
            (Some(&Op::LoadGlobal(global)), &Op::Get { key: Key::Named(name), .. }) => {
                self.reads.iter().find(|read| (read.0, read.1) == (global, name)).map(|read| read.2)
            }
            _ => None,
        }
    }

    /// `wanted`, with the models that those use and without the ones that are always installed.
    fn completed(&self, mut wanted: u128) -> u128 {
        let mut all = 0;
        while wanted != 0 {
            let place = wanted.trailing_zeros() as usize;
            wanted &= wanted - 1;
            if !self.models[place].is_always_installed {
                all |= 1 << place;
                let uses = self.models[place].uses().iter();
                let used = uses.filter_map(|name| self.models.iter().position(|it| it.name() == name));
                wanted |= used.fold(0, |bits, place| bits | 1 << place) & !all;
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
            trigger.exports.iter().any(|export| export.split('.').find(|it| *it != "*") == Some(name.as_str()))
        }
        _ => false,
    };
    trigger.is_enabled(needs) && trigger.covers(path) && (trigger.is_placed() || ops_of(code).any(is_export))
}
