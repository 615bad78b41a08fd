//! The models that a program uses, by the names under which it can meet them.

use rustc_hash::FxHashMap;
use sinkline_ir::Atom;
use sinkline_models::format::{Convention, Description, Named, Sink, each_name};

use super::Scope;

const MAX_ALIAS_DEPTH: usize = 16;

#[derive(Default)]
pub(super) struct Descriptions<'s> {
    modules: FxHashMap<&'s str, &'s Description>,
    types: FxHashMap<&'s str, &'s Description>,
    pub globals: FxHashMap<Atom, &'s Description>,
    /// The members that mean the same on any object, those of strings among them.
    pub any_object: FxHashMap<Atom, &'s Description>,
    pub parameter_types: FxHashMap<Atom, &'s Description>,
    /// The sinks among JSX props, whatever the tag.
    pub elements: Vec<&'s Sink>,
    pub conventions: Vec<&'s Convention>,
    members: FxHashMap<*const Description, FxHashMap<Atom, &'s Description>>,
}

fn by_atom(named: &Named<Description>) -> impl Iterator<Item = (Atom, &Description)> {
    each_name(named).map(|(name, description)| (Atom::new(name), description))
}

impl<'s> Descriptions<'s> {
    pub fn of(scope: &Scope<'s>) -> Self {
        let mut all = Self::default();
        for &model in &scope.models {
            all.modules.extend(each_name(&model.modules));
            all.types.extend(each_name(&model.types));
            all.globals.extend(by_atom(&model.globals).chain(by_atom(&model.ambient)));
            all.any_object.extend(by_atom(&model.any_object));
            all.parameter_types.extend(by_atom(&model.parameter_types));
            all.elements.extend(model.elements.values().flatten().filter(|sink| sink.is_in_force(scope.needs)));
            all.conventions.extend(model.conventions.iter().filter(|it| it.r#where.is_enabled(scope.needs)));
        }
        let of_strings = all.globals.get(&Atom::new("String")).and_then(|string| string.members.get("prototype"));
        all.any_object.extend(of_strings.into_iter().flat_map(|prototype| by_atom(&prototype.members)));
        all
    }

    pub fn module(&self, specifier: &str) -> Option<&'s Description> {
        self.modules.get(sinkline_models::format::module_key(specifier)).copied()
    }

    /// What `type` or `extends` refers to, unless that is no description.
    pub fn named(&mut self, name: &str) -> Option<&'s Description> {
        let Some(path) = name.strip_prefix("module:") else { return self.types.get(name).copied() };
        self.module(path).or_else(|| {
            let (module, member) = path.split_once('.')?;
            let module = self.resolved(self.module(module)?);
            self.member(module, Atom::new(member))
        })
    }

    /// The last description in a chain of aliases.
    pub fn resolved(&mut self, mut description: &'s Description) -> &'s Description {
        for _ in 0..MAX_ALIAS_DEPTH {
            let Some(other) = description.r#type.as_deref().and_then(|name| self.named(name)) else { break };
            description = other;
        }
        description
    }

    /// The description, and those that it extends.
    pub fn lineage(&mut self, description: &'s Description) -> Vec<&'s Description> {
        let mut lineage = vec![description];
        while let Some(parent) = lineage[lineage.len() - 1].extends.as_deref().and_then(|name| self.named(name))
            && lineage.len() < MAX_ALIAS_DEPTH
        {
            lineage.push(self.resolved(parent));
        }
        lineage
    }

    pub fn member(&mut self, holder: &'s Description, name: Atom) -> Option<&'s Description> {
        let key = std::ptr::from_ref(holder);
        if !self.members.contains_key(&key) {
            self.members.insert(key, FxHashMap::default());
            let inherited_first = self.lineage(holder).into_iter().rev();
            let members = inherited_first.flat_map(|it| by_atom(&it.members).chain(by_atom(&it.fields))).collect();
            self.members.insert(key, members);
        }
        self.members[&key].get(&name).copied()
    }
}
