//! Finds what a package lets its users call, and makes an entry point of each.

use std::collections::VecDeque;

use rustc_hash::{FxHashMap, FxHashSet};
use sinkline_contour::Interest;
use sinkline_domain::{ObjId, Object, ObjectFlags, ObjectKind, Objects, Value, Values};
use sinkline_interp::{Call, List, Program, Role, Shared, Task, TaskRole};
use sinkline_ir::{Atom, FunctionKind, Module, atom};

use crate::Unit;
use crate::parcel::edit;

const MAX_PROTOTYPES: usize = 32;

struct Interface<'s> {
    program: &'s Program,
    shared: &'s Shared,
    values: Values<'s>,
    seen: FxHashSet<ObjId>,
    waiting: VecDeque<ObjId>,
    /// Each function with the objects that it is a method of, in the order found.
    functions: Vec<(ObjId, Objects)>,
    places: FxHashMap<ObjId, usize>,
    instances: Vec<ObjId>,
    /// What the modules themselves export.
    exports: Vec<ObjId>,
}

/// By convention such a member is not for its users.
fn is_private(key: Atom) -> bool {
    key.as_index().is_none() && key.as_str().starts_with(if key.is_symbol() { &['#', '@', '='][..] } else { &['_'] })
}

impl Unit<'_> {
    pub(crate) fn expose_api(&mut self) {
        let program = self.context.program;
        let exposed: Vec<_> =
            self.files.iter().copied().filter(|&file| program.module(file).role == Role::Exposed).collect();
        if exposed.is_empty() {
            return;
        }
        let is_handout = |object: &Object| {
            object.kind == ObjectKind::Task
                && matches!(Task::role(object), TaskRole::ApiCall | TaskRole::ApiConstruction | TaskRole::Handout)
        };
        let (handouts, searched) = &mut self.handouts;
        let new = std::mem::replace(searched, self.shared.objects.len())..self.shared.objects.len();
        handouts.extend(new.filter(|&id| is_handout(&self.shared.objects[id])).map(|id| ObjId(id as u32)));
        let mut interface = Interface::new(program, &self.shared);
        for file in exposed {
            for cell in interface.values.objects(self.shared.slot(file, Module::MODULE_SLOT)) {
                for module in interface.values.objects(self.shared.object(cell).slot(0)) {
                    interface.expose_property(module, atom!("exports"));
                }
            }
        }
        // A script that exports nothing is used through the globals that it sets.
        if interface
            .waiting
            .iter()
            .all(|&id| self.shared.object(id).kind == ObjectKind::Plain && self.shared.object(id).properties.is_empty())
        {
            let globals = &self.shared.object(self.context.realm.intrinsics.global).properties;
            globals.iter().for_each(|own| interface.expose(own.value, None, true));
        }
        interface.exports = interface.waiting.iter().copied().collect();
        self.handouts.0.iter().for_each(|&task| interface.expose_property(task, Task::result()));
        while let Some(id) = interface.waiting.pop_front() {
            interface.visit(id);
        }
        let mut calls: Vec<_> =
            interface.functions.iter().flat_map(|(function, holders)| interface.calls_of(*function, holders)).collect();
        calls.retain(|&(_, function, _)| match self.shared.object(function).kind {
            ObjectKind::Closure(function) => self.shared.plan.as_ref().is_none_or(|plan| {
                plan.of(function).is_some_and(|it| it.interest >= Interest::Relays && !it.is_shared)
            }),
            _ => true,
        });
        let instances = interface.instances;
        edit(&mut self.shared, &mut self.changes, |editor| {
            // Their users can add to them, and subclass them.
            instances.into_iter().for_each(|instance| editor.set_flag(instance, ObjectFlags::OPEN));
            for (origin, function, holders) in calls {
                let callee = Value::object(function);
                let this = if holders.is_empty() { Value::UNDEFINED } else { editor.values.of_objects(holders) };
                let new_target = if origin.part == TaskRole::ApiConstruction as u32 { callee } else { Value::BOTTOM };
                let task = Task::object(
                    origin,
                    &Call { new_target, ..Call::new(callee, this, List::default()) },
                    0,
                    &mut editor.values,
                );
                editor.publish(task);
            }
        });
    }
}

impl<'s> Interface<'s> {
    fn new(program: &'s Program, shared: &'s Shared) -> Self {
        Self {
            program,
            shared,
            values: Values::new(&shared.tables),
            seen: FxHashSet::default(),
            waiting: VecDeque::new(),
            functions: Vec::new(),
            places: FxHashMap::default(),
            instances: Vec::new(),
            exports: Vec::new(),
        }
    }

    fn expose_property(&mut self, holder: ObjId, key: Atom) {
        if let Some(own) = self.shared.object(holder).property(key) {
            self.expose(own.value, None, true);
        }
    }

    fn expose(&mut self, value: Value, holder: Option<ObjId>, follows_data: bool) {
        for id in self.values.objects(value) {
            let object = self.shared.object(id);
            match object.kind {
                _ if object.flags.contains(ObjectFlags::BUILT_IN) => continue,
                ObjectKind::Accessor => {
                    object.slots.iter().for_each(|&half| self.expose(half, holder, false));
                    continue;
                }
                ObjectKind::Closure(function) if !self.program.is_users(self.program.place_of(function)) => {
                    // A dependency's wrapper can lead back into the package, but its methods are its own API.
                    if holder.is_some_and(|holder| self.is_instance(self.shared.object(holder))) {
                        continue;
                    }
                    self.add_function(id, holder);
                    continue;
                }
                ObjectKind::Closure(_) | ObjectKind::Native(_) => self.add_function(id, holder),
                ObjectKind::Plain | ObjectKind::Array | ObjectKind::Instance(_) | ObjectKind::Map if follows_data => {}
                _ => continue,
            }
            if self.seen.insert(id) {
                self.waiting.push_back(id);
            }
        }
    }

    fn add_function(&mut self, function: ObjId, holder: Option<ObjId>) {
        let place = *self.places.entry(function).or_insert_with(|| {
            self.functions.push((function, Objects::new()));
            self.functions.len() - 1
        });
        self.functions[place].1.extend(holder);
    }

    fn own_prototypes(&self, object: &Object) -> impl Iterator<Item = ObjId> + use<'s> {
        let shared = self.shared;
        self.values
            .objects(object.prototype)
            .into_iter()
            .filter(move |&id| !shared.object(id).flags.contains(ObjectFlags::BUILT_IN))
    }

    fn is_instance(&self, object: &Object) -> bool {
        !matches!(object.kind, ObjectKind::Closure(_)) && self.own_prototypes(object).next().is_some()
    }

    /// An instance exposes its methods, but the objects in its fields are its internals.
    fn visit(&mut self, id: ObjId) {
        let is_instance = self.is_instance(self.shared.object(id));
        self.instances.extend(is_instance.then_some(id));
        let (mut chain, mut hidden) =
            (vec![id], FxHashSet::from_iter([atom!("constructor"), atom!("prototype"), atom!("super_")]));
        for next in 0..MAX_PROTOTYPES {
            let Some(object) = chain.get(next).map(|&link| self.shared.object(link)) else { break };
            let parents: Vec<_> = self.own_prototypes(object).filter(|parent| !chain.contains(parent)).collect();
            let is_last = parents.is_empty() && next + 1 == chain.len();
            for own in &object.properties {
                if self.values.parts(own.value).has_objects()
                    && !hidden.contains(&own.key)
                    && !((is_instance || !self.exports.contains(&id) || own.key.is_symbol()) && is_private(own.key))
                {
                    self.expose(own.value, Some(id), !is_instance || next > 0 || self.is_own_api(own.value));
                }
                hidden.extend((own.is_definite() && !is_last).then_some(own.key));
            }
            [object.indexed, object.named]
                .into_iter()
                .for_each(|unlisted| self.expose(unlisted, Some(id), !is_instance));
            chain.extend(parents);
        }
    }

    /// Whether a field is a plain group of functions, as in `client.users.list()`.
    fn is_own_api(&self, field: Value) -> bool {
        field.as_object().is_some_and(|id| {
            let group = self.shared.object(id);
            let is_function = |value: Value| {
                value.as_object().is_some_and(|id| {
                    matches!(self.shared.object(id).kind, ObjectKind::Closure(_) | ObjectKind::Native(_))
                })
            };
            !self.is_instance(group)
                && !group.properties.is_empty()
                && group.properties.iter().all(|own| is_function(own.value))
        })
    }

    /// The ways in which a user would call the function.
    fn calls_of(&self, id: ObjId, holders: &Objects) -> Vec<(sinkline_domain::Origin, ObjId, Objects)> {
        let object = self.shared.object(id);
        let ObjectKind::Closure(function) = object.kind else {
            return vec![(Task::origin(TaskRole::ApiCall, object.origin.site), id, holders.clone())];
        };
        let code = self.program.function(function);
        let prototypes =
            object.property(atom!("prototype")).map(|own| self.values.objects(own.value)).unwrap_or_default();
        let has_methods = prototypes.into_iter().map(|id| self.shared.object(id)).any(|prototype| {
            prototype.properties.iter().any(|own| own.key != atom!("constructor"))
                || self.is_instance(prototype)
                || !prototype.named.is_bottom()
        });
        let is_plain = code.kind == FunctionKind::Plain && code.is_constructible();
        let is_capitalised = code.name.is_some_and(|name| name.as_str().starts_with(char::is_uppercase));
        let is_class = code.is_class() || (is_plain && has_methods && code.uses_this);
        let may_be_class = is_plain && (has_methods || (code.uses_this && (is_capitalised || holders.is_empty())));
        let place = self.program.place_of(function);
        let receivers = if code.uses_this { holders.clone() } else { Objects::new() };
        let needs_new = is_class || (may_be_class && is_capitalised && code.uses_this);
        let call = (!needs_new).then(|| (Task::origin(TaskRole::ApiCall, place), id, receivers));
        let construction =
            (is_class || may_be_class).then(|| (Task::origin(TaskRole::ApiConstruction, place), id, Objects::new()));
        call.into_iter().chain(construction).collect()
    }
}
