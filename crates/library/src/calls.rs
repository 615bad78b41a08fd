//! Calls of modelled functions.

use sinkline_domain::{Identity, Kinds, Loc, ObjId, ObjectKind, PropertyFlags, Value};
use sinkline_interp::{Call, Derivation, Libraries, List, Types};
use sinkline_ir::Atom;
use sinkline_models::format::{Inputs, Place, RESULT, Selector};

use crate::install::OTHERS;
use crate::results::{PAYLOAD, is_instance};
use crate::{Callback, Function, Modeller, Role, ShapeId};

/// How many of the program's classes can lie between an object and the library's class that it is of.
const MAX_SUBCLASS_DEPTH: usize = 4;
/// Where a module or an object of options holds a plugin, and how deep.
const PLUGIN_KEYS: [&str; 3] = ["default", "plugin", "register"];
const MAX_PLUGIN_DEPTH: u32 = 4;

impl Modeller<'_, '_> {
    pub fn call_library(&mut self, shape: ShapeId, call: &Call) -> Value {
        let described = &self.library.shapes[shape as usize];
        let Some(function) = &described.function else { return self.fail() };
        let name = described.name.filter(|name| !name.as_str().ends_with(OTHERS));
        let mut call = Call { name: name.or(call.name), ..call.clone() };
        if function.takes_receiver {
            (call.this, call.args) = (self.arg(&call, 0), call.args.skip(1));
        }
        let call = &call;
        self.may_fail();
        if function.getter_up_to.is_some_and(|count| call.args.is_exact() && call.args.items.len() <= count) {
            return function.gets.map_or(Value::UNKNOWN, |gets| self.produce(gets, call));
        }
        self.access_table(function.storage.as_deref(), call);
        self.act_on_arguments(shape, call);
        let result = match function.role {
            Some(Role::Getter(key)) => self.read_member(function, key, call),
            Some(Role::Behaves(behaviour)) => self.behave(behaviour, function, call),
            Some(Role::Registers(handling)) => self.register(handling, function, call),
            Some(Role::Serves(handling)) => self.serve(handling, call),
            Some(Role::Validates(ref path)) => self.validate_request(path, call),
            Some(Role::Cleans(ref kinds)) => self.clean_request(kinds, call),
            Some(Role::Accepts(alphabet)) => self.accepts(alphabet.0, &described.sanitizes, call),
            Some(Role::Schema(ref step)) => self.derive_schema(step, function, call),
            Some(Role::Injects | Role::Provides(_)) | None => self.described_result(function, call),
        };
        if function.returns.is_some_and(|shape| matches!(self.library.shapes[shape as usize].from, Inputs::Address)) {
            return self.tied_to_host(result, call.this);
        }
        match result.as_object().filter(|_| call.is_construction() && !call.new_target.is(call.callee)) {
            // A subclass's prototype comes first.
            Some(_) => self.new_instance(call.new_target, ObjectKind::Plain),
            None => result,
        }
    }

    /// A method of an object of unknown origin can be known by its name.
    pub fn call_by_name(&mut self, call: &Call) -> Option<Value> {
        let &shape = self.library.any_methods.get(&call.name?)?;
        if self.library.shapes[shape as usize].function.as_ref()?.is_partial {
            self.check_sinks(shape, call);
            return None;
        }
        Some(self.call_library(shape, call))
    }

    pub fn described_result(&mut self, function: &Function, call: &Call) -> Value {
        let unknown = match () {
            () if function.rearranges => self.call_utility(call),
            () if function.is_partial => self.call_unknown(call),
            () => Value::UNKNOWN,
        };
        if function.asserts {
            let claims = self.claims_if_valid(call);
            self.learn(&claims);
        }
        let first = call.args.items.first().copied().unwrap_or_default();
        let name = self.values.exact_string(first);
        let special = function
            .returns_for
            .iter()
            .find(|&&(listed, _)| Some(listed) == name || self.has_option(first, listed, Kinds::OPAQUE))
            .map(|&(_, shape)| shape);
        let result = special.or(function.returns).map_or(unknown, |returns| self.produce(returns, call));
        if let Some(place) = &function.copies {
            let source = self.at_place(place, call);
            let known = self.known_objects(source);
            self.spread_into(result, known, &[]);
        }
        result
    }

    /// Two reads give one value, so that a test of the first holds for the second.
    fn read_member(&mut self, getter: &Function, key: Atom, call: &Call) -> Value {
        let Some(shape) = getter.returns else { return Value::UNKNOWN };
        if self.library.is_callable(shape) {
            // A method that is bound to its schema.
            let (method, template) = (self.produce(shape, call), self.slot(call.this, is_instance, PAYLOAD));
            self.add_to_slot(method, is_instance, PAYLOAD, template);
            return method;
        }
        let (value, owner) = match self.sole_instance(shape) {
            Some(instance) => (instance, Identity::REALM),
            None => (self.produce(shape, call), call.this.identity),
        };
        if owner != Identity::REALM && !self.values.is_tainted(value) {
            return value;
        }
        let identity = self.derive(owner, Derivation::Named { key, stamp: 0 });
        self.recall(Value { identity, ..value })
    }

    /// Checks the function's sinks and schedules its callbacks.
    pub fn act_on_arguments(&mut self, shape: ShapeId, call: &Call) {
        let Some(function) = &self.library.shapes[shape as usize].function else { return };
        self.check_sinks(shape, call);
        for Callback { argument, properties, parameters, is_plugin } in &function.callbacks {
            let callback = self.select(*argument, call);
            if *is_plugin {
                self.run_plugins(callback, parameters, call, MAX_PLUGIN_DEPTH);
            } else if properties.is_empty() {
                self.call_back(callback, parameters, call);
            }
            for path in properties {
                let held = self.at_path(callback, path);
                self.values
                    .objects(held)
                    .into_iter()
                    .for_each(|id| self.call_back(Value::object(id), parameters, call));
            }
        }
        let Some(events) = &function.events else { return };
        let [event, listener] = self.args(call);
        let mut unlisted = event;
        for (name, parameters) in events.iter().filter(|(name, _)| name.as_str() != OTHERS) {
            if self.values.string(event).may_be(*name) {
                self.call_back(listener, parameters, call);
                let name = self.values.atom(*name);
                unlisted = self.different_part(unlisted, name);
            }
        }
        match events.iter().find(|(name, _)| name.as_str() == OTHERS) {
            _ if unlisted.is_bottom() => {}
            Some((_, parameters)) => self.call_back(listener, parameters, call),
            None => self.call_later(&Call::new(listener, call.this, List::any_number_of(Value::UNKNOWN))),
        }
    }

    fn select(&mut self, selector: Selector, call: &Call) -> Value {
        self.selected(selector, call).any_item(&mut self.values)
    }

    pub fn selected(&mut self, selector: Selector, call: &Call) -> List {
        match selector {
            Selector::At(index) => List::of([self.arg(call, index)]),
            Selector::Any => call.args.clone(),
            Selector::Rest => call.args.skip(1),
            Selector::Receiver => List::of([call.this]),
        }
    }

    pub fn at_place(&mut self, place: &Place, call: &Call) -> Value {
        let argument = self.select(place.argument, call);
        place.property.as_ref().map_or(argument, |path| self.at_path(argument, path))
    }

    /// What is at a path of property names, leaving out what is surely missing on the way. `*` is any own property,
    /// and `()` the result of a function.
    pub fn at_path(&mut self, holder: Value, path: &str) -> Value {
        path.split('.').filter(|name| !name.is_empty()).fold(holder, |holder, name| {
            if name == RESULT {
                let function = self.known_objects(holder);
                let function = self.restrict(function, Types::FUNCTION);
                return self.maybe(|machine| machine.call_with(function, Value::UNDEFINED, [Value::UNKNOWN]));
            }
            let may_be_item = name == OTHERS || name.starts_with(|char: char| char.is_ascii_digit());
            let holder = self.restrict(holder, if may_be_item { Types::OBJECTS } else { Types::OBJECT });
            match name {
                _ if holder.is_bottom() => holder,
                OTHERS => self.own_values(holder),
                _ => self.maybe(|machine| machine.get_named(holder, Atom::new(name))),
            }
        })
    }

    /// The objects in the own properties of the program's objects.
    fn own_values(&mut self, holder: Value) -> Value {
        let mut found = sinkline_domain::Objects::new();
        for id in self.values.objects(holder) {
            if self.is_built_in(id) || self.is_function(id) {
                continue;
            }
            let object = self.object(id);
            let own = object.properties.iter().filter(|own| own.flags.contains(PropertyFlags::ENUMERABLE));
            let held: Vec<_> = own.map(|own| own.value).chain([object.indexed, object.named]).collect();
            for value in held {
                let value = self.through_getters(value, Value::object(id));
                found.extend(self.values.objects(value));
            }
        }
        self.values.of_objects(found)
    }

    fn through_getters(&mut self, value: Value, holder: Value) -> Value {
        let getters = self.slot(value, |kind| kind == ObjectKind::Accessor, 0);
        if getters.is_bottom() { value } else { self.maybe(|machine| machine.call_with(getters, holder, [])) }
    }

    /// What the objects have as their own under `key`, without running getters.
    pub fn own_value_at(&mut self, holder: Value, key: Atom) -> Value {
        self.values.objects(holder).into_iter().fold(Value::BOTTOM, |all, id| {
            let own = self.own_property(id, key).map_or(Value::BOTTOM, |own| own.value);
            self.values.join(all, own)
        })
    }

    /// The shape that the object is an instance of.
    pub fn shape_of(&mut self, mut id: ObjId) -> Option<ShapeId> {
        for _ in 0..MAX_SUBCLASS_DEPTH {
            if let ObjectKind::Library(shape) = self.kind(id) {
                return Some(shape);
            }
            id = self.prototype_of(id).as_object()?;
        }
        None
    }

    /// The values of these shapes, for the parameters of `callback`.
    pub fn arguments_for(&mut self, callback: Value, shapes: &[ShapeId], call: &Call) -> List {
        let (site, function) = (self.loc, self.function_of(callback));
        let mut args = List::default();
        for (index, &shape) in shapes.iter().enumerate() {
            // A trace reads best if it starts at the parameter.
            let place = function
                .and_then(|it| Some(Loc::new(it.file, self.context.program.function(it).params.get(index)?.span)));
            self.loc = place.unwrap_or(site);
            args.items.push(self.produce(shape, call));
        }
        self.loc = site;
        args
    }

    fn call_back(&mut self, callback: Value, parameters: &[ShapeId], call: &Call) {
        let callback = self.restrict(callback, Types::FUNCTION);
        if self.values.parts(callback).has_objects() {
            let args = self.arguments_for(callback, parameters, call);
            let this = if self.values.parts(call.this).has_objects() { call.this } else { Value::OPAQUE_OBJECT };
            self.call_later(&Call::new(callback, this, args));
        }
    }

    fn run_plugins(&mut self, given: Value, parameters: &[ShapeId], call: &Call, depth: u32) {
        let given = self.settled(given).0;
        let given = self.known_objects(given);
        if given.is_bottom() || depth == 0 {
            return;
        }
        if self.types(given).contains(Types::FUNCTION) {
            let args = self.arguments_for(given, parameters, call);
            self.attempt(|machine| machine.call(&Call::new(given, call.this, args)));
            return;
        }
        let (arrays, held) = (self.restrict(given, Types::ARRAY), PLUGIN_KEYS.map(|key| self.at_path(given, key)));
        for inner in self.list_of(arrays).iter().chain(held) {
            self.run_plugins(inner, parameters, call, depth - 1);
        }
    }
}
