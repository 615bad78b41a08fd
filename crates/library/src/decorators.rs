//! A framework's decorators: they make instances, inject them, and turn methods into request handlers.

use sinkline_domain::{Loc, ObjId, ObjectKind, PropertyFlags, Value};
use sinkline_interp::{Call, Claims, Key, List, Types};
use sinkline_ir::{Atom, Decorated, atom};
use sinkline_models::format::Behaviour;

use crate::responses::content_type_key;
use crate::results::{PAYLOAD, is_instance};
use crate::{Modeller, Role};

/// On a prototype, followed by the decorator's shape and the name of a handler or an injected property.
const MEMBER_PREFIX: &str = "@member ";

/// On a method or a class: the decorator of one of its parameters.
fn parameter_key(index: usize) -> Atom {
    Atom::symbol(&format!("@parameter {index}"))
}

/// On a class: the one instance that the framework has made.
fn instance_key() -> Atom {
    atom!(@"@instance")
}

/// On a prototype: what the validators of its fields accept.
fn template_key() -> Atom {
    atom!(@"@template")
}

impl Modeller<'_, '_> {
    /// `member` is the name of what is decorated, unless that is the class.
    pub fn apply_library_decorators(
        &mut self,
        decorators: Value,
        target: Value,
        what: Decorated,
        member: Option<Atom>,
    ) {
        if matches!(what, Decorated::Class) && !self.values.parts(decorators).has_objects() {
            return self.inject_by_types(target);
        }
        for id in self.values.objects(decorators) {
            let Some(shape) = self.shape_of(id) else { continue };
            let (holder, key) = match (self.library.role_of(shape), what, member) {
                (Some(Role::Injects), Decorated::Class, _) => return self.instantiate(target),
                (Some(Role::Registers(_) | Role::Provides(_)), Decorated::Member(_), Some(name)) => {
                    (target, Atom::symbol(&format!("{MEMBER_PREFIX}{shape} {name}")))
                }
                (Some(Role::Provides(_) | Role::Injects), Decorated::Parameter(_, index), Some(name)) => {
                    (self.get_named(target, name), parameter_key(index as usize))
                }
                (Some(Role::Behaves(Behaviour::DeclareHeader)), Decorated::Member(_), Some(name)) => {
                    let (method, given) =
                        (self.get_named(target, name), self.slot(Value::object(id), is_instance, PAYLOAD));
                    if !given.is_bottom() {
                        self.define_value(method, &Key::named(content_type_key()), given, PropertyFlags::HIDDEN);
                    }
                    continue;
                }
                (None, Decorated::Member(_), Some(name)) => return self.constrain_field(target, name, id),
                _ => continue,
            };
            self.define_value(holder, &Key::named(key), Value::object(id), PropertyFlags::HIDDEN);
        }
    }

    /// Adds a validator's schema to the template that the class's prototype keeps.
    fn constrain_field(&mut self, prototype: Value, name: Atom, schema: ObjId) {
        if self.slot(Value::object(schema), is_instance, PAYLOAD).is_bottom() {
            return;
        }
        let mut template = self.own_value_at(prototype, template_key());
        if template.is_bottom() {
            template = self.new_object();
            self.define_value(prototype, &Key::named(template_key()), template, PropertyFlags::HIDDEN);
        }
        // All of a field's validators hold, so any string is the least that one can say.
        let is_weakest = self.template_of(Value::object(schema)).is(Value::STRING);
        if !is_weakest || self.own_value_at(template, name).is_bottom() {
            self.define_field(template, name, Value::object(schema));
        }
    }

    fn parameter_types(&mut self, function: Value) -> List {
        let types = self.own_value_at(function, atom!(@"@parameter types"));
        self.list_of(types)
    }

    /// An unknown decorator of a class whose constructor takes the program's classes most likely has those injected.
    fn inject_by_types(&mut self, class: Value) {
        let mut needed = self.parameter_types(class).items;
        needed.retain(|it| it.as_object().is_some() && self.function_of(*it).is_some());
        for &dependency in &needed {
            if self.own_value_at(dependency, instance_key()).is_bottom() {
                self.instantiate(dependency);
            }
        }
        if !needed.is_empty() {
            self.instantiate(class);
        }
    }

    fn instantiate(&mut self, class: Value) {
        let types = self.parameter_types(class);
        let args = types.items.iter().enumerate().map(|(index, &declared)| {
            self.provided(class, index).or_else(|| self.of_declared_type(class, index)).unwrap_or_else(|| {
                let decorator = self.own_value_at(class, parameter_key(index));
                let named = self.slot(decorator, is_instance, PAYLOAD);
                self.injected(if named.as_object().is_some() { named } else { declared })
            })
        });
        let args = List { items: args.collect(), rest: Value::UNKNOWN };
        let construction = Call { new_target: class, ..Call::new(class, Value::UNDEFINED, args) };
        let (instance, _) = self.attempt(|machine| machine.call(&construction));
        if instance.is_bottom() {
            return;
        }
        self.define_value(class, &Key::named(instance_key()), instance, PropertyFlags::HIDDEN);
        let mut prototype = self.get_named(class, atom!("prototype"));
        while let Some(id) = prototype.as_object().filter(|&id| !self.is_built_in(id) && !self.meter.is_spent()) {
            self.meter.spend(1);
            for own in self.object(id).properties.clone().into_iter().filter(|own| own.key.is_symbol()) {
                let member = own.key.as_str().strip_prefix(MEMBER_PREFIX).and_then(|rest| rest.split_once(' '));
                let Some((_, name)) = member else { continue };
                let shape = own.value.as_object().and_then(|decorator| self.shape_of(decorator));
                match shape.and_then(|shape| self.library.role_of(shape)) {
                    Some(&Role::Registers(handling)) => {
                        let method = self.get_named(instance, Atom::new(name));
                        self.serve_function(handling, instance, method);
                    }
                    Some(&Role::Provides(value)) => {
                        let given = self.slot(own.value, is_instance, PAYLOAD);
                        self.table = self.table_named_by(given);
                        let value = self.produce_alone(value);
                        self.define_field(instance, Atom::new(name), value);
                    }
                    _ => {}
                }
            }
            prototype = self.prototype_of(id);
        }
    }

    /// Whatever provides a parameter of a library's type, it is a value of that library.
    fn of_declared_type(&mut self, class: Value, index: usize) -> Option<Value> {
        let shape = self.shape_of_parameter(self.function_of(class)?, index)?;
        self.table = None;
        Some(self.produce_alone(shape))
    }

    /// What is injected for a parameter of this class. Another class can be provided for an undecorated one.
    pub fn injected(&mut self, class: Value) -> Value {
        let Some(id) = class.as_object() else { return Value::UNKNOWN };
        let instance = match self.kind(id) {
            ObjectKind::Library(_) => {
                self.call(&Call { new_target: class, ..Call::new(class, Value::UNDEFINED, List::default()) })
            }
            _ => self.own_value_at(class, instance_key()),
        };
        if self.values.parts(instance).has_objects() { instance } else { Value::UNKNOWN }
    }

    /// What the decorator of a parameter has it receive. A pipe among its arguments has the last word.
    fn provided(&mut self, function: Value, index: usize) -> Option<Value> {
        let decorator = self.own_value_at(function, parameter_key(index));
        let pipes = self.slot(decorator, is_instance, PAYLOAD);
        let candidates = self.values.objects(pipes).into_iter().chain(self.values.objects(decorator));
        let shape = candidates.into_iter().find_map(|id| match self.library.role_of(self.shape_of(id)?) {
            Some(&Role::Provides(shape)) => Some(shape),
            _ => None,
        })?;
        self.table = self.table_named_by(pipes);
        let value = self.produce_alone(shape);
        // Without a key to pick a part by, input is the whole query or body.
        let is_whole = self.values.is_tainted(value) && !self.values.parts(pipes).has_string();
        let value = if is_whole { self.restrict(value, Types::OBJECT | Types::ARRAY) } else { value };
        Some(self.with_identity(value))
    }

    pub fn decorated_arguments(&mut self, method: Value) -> List {
        let (site, mut args) = (self.loc, List::any_number_of(Value::UNKNOWN));
        let Some(function) = self.function_of(method) else { return args };
        let types = self.parameter_types(method);
        for (index, parameter) in self.context.program.function(function).params.iter().enumerate() {
            self.loc = Loc::new(function.file, parameter.span);
            let value = self.provided(method, index).unwrap_or(Value::UNKNOWN);
            let class = types.at(index, &mut self.values);
            let prototype = self.own_value_at(class, atom!("prototype"));
            let (template, mut claims) = (self.own_value_at(prototype, template_key()), Claims::new());
            if !template.is_bottom() {
                self.add_claims(template, value, 0, &mut claims);
                self.learn(&claims);
            }
            args.items.push(value);
        }
        self.loc = site;
        args
    }
}
