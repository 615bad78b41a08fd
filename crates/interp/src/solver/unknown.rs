//! Calls of functions that are neither analysed nor modelled.

use sinkline_domain::{
    CharSet, Doubt, Flow, Hazard, Loc, ObjId, Object, ObjectFlags, ObjectKind, PropertyFlags, SourceClass, StepKind,
    Traits, Value,
};
use sinkline_ir::{Atom, FunctionKind, atom};
use smallvec::SmallVec;

use super::{Call, Task, TaskRole};
use crate::assumptions::{Assumption, assume};
use crate::dependency::Sides;
use crate::list::List;
use crate::machine::Machine;
use crate::transfer::Types;

/// Bounds the search for taint inside the objects that a function is given.
const MAX_SEARCHED_OBJECTS: usize = 12;
const ARGUMENT_SEARCH_DEPTH: u32 = 2;
const QUERYING_VERBS: [&str; 12] =
    ["get", "find", "select", "query", "load", "fetch", "read", "lookup", "search", "prepare", "all", "where"];
const CLEANING_WORDS: [&str; 12] =
    ["escap", "saniti", "encode", "clean", "quote", "slug", "hash", "crypt", "safe", "valid", "purif", "filenamif"];

impl Machine<'_> {
    /// A string with all the taint that `value` holds, to `depth` objects down.
    pub fn taint_within(&mut self, value: Value, depth: u32) -> Value {
        let mut found = self.values.tainted_by(Value::STRING, value);
        let mut queue: SmallVec<[(ObjId, u32); 8]> =
            self.values.objects(value).into_iter().map(|id| (id, depth)).collect();
        for next in 0..MAX_SEARCHED_OBJECTS {
            let Some(&(id, depth)) = queue.get(next).filter(|&&(_, depth)| depth > 0) else { break };
            if self.target_of(id).is_some() || self.is_built_in(id) {
                continue;
            }
            self.sides_of(id, Sides::CARGO);
            self.meter.spend(1 + self.heap.at(id).properties.len() / 4);
            for held in self.heap.at(id).contents().skip(1).filter(|held| !held.is_bottom()) {
                found = self.values.tainted_by(found, held);
                if depth == 1 || queue.len() >= MAX_SEARCHED_OBJECTS {
                    continue;
                }
                for inner in self.values.objects(held) {
                    if queue.len() < MAX_SEARCHED_OBJECTS && queue.iter().all(|&(seen, _)| seen != inner) {
                        queue.push((inner, depth - 1));
                    }
                }
            }
        }
        found
    }

    /// A string with all the taint of the call's arguments and receiver.
    pub fn taint_of_inputs(&mut self, call: &Call) -> Value {
        let mut found = self.taint_within(call.this, 1);
        for (place, arg) in call.args.iter().enumerate() {
            let within = self.taint_within(arg, ARGUMENT_SEARCH_DEPTH);
            // A function that builds a URL takes its start first.
            let lost = if place > 0 { Traits::STARTS_URL } else { Traits::empty() };
            let within = self.values.map_taint(within, |flow| flow.without(lost));
            found = self.values.tainted_by(found, within);
        }
        found
    }

    /// `result` with the taint of `inputs`, which may have been rearranged on the way.
    pub fn derived_from(&mut self, result: Value, inputs: Value, call: &Call) -> Value {
        let inputs = self.values.map_taint(inputs, |flow| flow.with(Traits::UNFRAMED));
        let result = self.values.tainted_by(result, inputs);
        if self.values.is_tainted(result) {
            self.traced(result, StepKind::Through, call.name.or_else(|| self.callee_name()))
        } else {
            result
        }
    }

    pub(crate) fn unknown_result(&mut self, call: &Call) -> Value {
        let inputs = self.taint_of_inputs(call);
        // A method that was read from untrusted data stands for its receiver.
        let inputs = self.values.tainted_by(inputs, call.callee);
        self.derived_from(Value::UNKNOWN, inputs, call)
    }

    pub fn call_unknown(&mut self, call: &Call) -> Value {
        self.call_opaque(call, Value::BOTTOM)
    }

    /// An unknown function that is known to hand on the parts of the input that it is given, as they came.
    pub fn call_utility(&mut self, call: &Call) -> Value {
        let mut parts = Value::STRING;
        for argument in call.args.iter() {
            let arrays = self.restrict(argument, Types::ARRAY);
            let items = self.taint_within(arrays, 1);
            parts = [argument, items].into_iter().fold(parts, |all, more| self.values.tainted_by(all, more));
        }
        let parts = self.derived_from(Value::STRING, parts, call);
        self.call_opaque(call, parts)
    }

    /// The result has the input of `parts` as that is.
    fn call_opaque(&mut self, call: &Call, parts: Value) -> Value {
        self.may_fail();
        if let Some(result) = self.libraries().call_by_name(self, call) {
            return result;
        }
        let result = if Self::is_lookup(call) {
            self.unknown_result(&Call { args: List::of([]), ..call.clone() })
        } else {
            self.unknown_result(call)
        };
        let result = self.values.map_taint(result, |flow| flow.without(Traits::VERBATIM));
        let result = self.as_far_as_certain(result, call);
        // The methods of input itself are built in, and hand out parts of it.
        let result = [call.this, parts].into_iter().fold(result, |all, more| self.values.tainted_by(all, more));
        let mut result = self.values.map_taint(result, |flow| flow.without(Traits::STRUCTURED));
        if call.name == Some(atom!("toString"))
            && let Some(chars) = self.encoded_chars(call.this, &call.args)
        {
            let text = self.values.tainted_by(Value::STRING, result);
            return self.values.map_taint(text, |flow| flow.made_of(chars));
        }
        let is_users_callback =
            call.name.is_none() && self.values.taint(call.callee).flow(SourceClass::Api) != Flow::default();
        if is_users_callback {
            self.hand_out(&call.args);
        } else if let Some(&first) = call.args.items.first() {
            self.let_extend(first, call);
        }
        assume(Assumption::UnknownFunctionsOnlyCallBack);
        let given = List::any_number_of(result);
        for arg in call.args.iter() {
            let (callbacks, methods) = self.callbacks_in(arg);
            self.call_later(&Call::new(methods, arg, given.clone()));
            let returned = self.call_now_or_later(&Call::new(callbacks, Value::OPAQUE_OBJECT, given.clone()));
            let returned = self.taint_within(returned, 1);
            let returned = self.doubted(returned, Doubt::Part);
            result = self.values.tainted_by(result, returned);
        }
        if !call.is_construction() {
            let result = if is_users_callback { result } else { self.or_wrapped(result, call) };
            return self.unjudged(result, call);
        }
        if !call.new_target.is(call.callee) {
            return self.new_instance(call.new_target, ObjectKind::Plain);
        }
        let instance = self.values.tainted_by(Value::OPAQUE_OBJECT, result);
        self.doubted(instance, Doubt::Part)
    }

    /// The name of the variable that the current instruction calls.
    pub(crate) fn callee_name(&self) -> Option<Atom> {
        let module = self.context.program.modules.get(self.loc.file.0 as usize)?;
        module.code.callee_name(sinkline_ir::Span::new(self.loc.start, self.loc.end))
    }

    /// An unknown function may pass on the text that it is given. Input within its options, or in the argument of a
    /// method that reads like a query, may only select the result. And what makes markup is likely to escape text.
    fn as_far_as_certain(&mut self, result: Value, call: &Call) -> Value {
        if !self.values.is_certain(result) {
            return result;
        }
        let is_text = |machine: &mut Self, argument: Value| {
            let arrays = machine.restrict(argument, Types::ARRAY);
            let items = machine.taint_within(arrays, 1);
            machine.values.is_certain(argument) || machine.values.is_certain(items)
        };
        let name = call.name.or_else(|| self.callee_name()).map_or("", Atom::as_str);
        let is_query = QUERYING_VERBS.iter().any(|verb| name.starts_with(verb));
        let name = name.to_ascii_lowercase();
        match () {
            () if CLEANING_WORDS.iter().any(|word| name.contains(word)) => self.doubted(result, Doubt::Guard),
            () if is_query || !call.args.iter().any(|argument| is_text(self, argument)) => {
                self.doubted(result, Doubt::Selection)
            }
            () => self.partly_doubted(result, Doubt::Guard, |flow| flow.disarmed(Hazard::Xss)),
        }
    }

    /// The characters that a `toString` gives, if it reads like a buffer's encoding. A string ignores the argument.
    pub(super) fn encoded_chars(&mut self, receiver: Value, args: &List) -> Option<CharSet> {
        let chars = match self.values.exact_string(*args.items.first()?)?.as_str() {
            "hex" => CharSet::ALPHANUMERIC,
            "base64" | "base64url" => CharSet::ALPHANUMERIC | CharSet::of("+/=-_"),
            _ => return None,
        };
        let is_buffer = !self.types(receiver).intersects(Types::STRING | Types::ARRAY);
        (is_buffer && assume(Assumption::MethodsAreWhatTheirNamesSay)).then_some(chars)
    }

    /// Whether it reads like `map.get(key)`, whose result comes from the map and holds nothing of the key.
    fn is_lookup(call: &Call) -> bool {
        call.name == Some(atom!("get"))
            && call.args.is_exact()
            && call.args.items.len() == 1
            && assume(Assumption::MethodsAreWhatTheirNamesSay)
    }

    /// A plain function that is given a request handler may well return a wrapper of it.
    fn or_wrapped(&mut self, result: Value, call: &Call) -> Value {
        if call.name.is_some() || !self.libraries().has_handlers() {
            return result;
        }
        let mut wrapped: sinkline_domain::Objects = call.args.iter().flat_map(|arg| self.values.objects(arg)).collect();
        wrapped.retain(|&mut id| matches!(self.kind(id), ObjectKind::Closure(_)) && self.is_callback(id));
        let wrapped = self.values.of_objects(wrapped);
        self.values.join(result, wrapped)
    }

    /// The functions that `value` is, and those that it holds if it is an object of options.
    pub(crate) fn callbacks_in(&mut self, value: Value) -> (Value, Value) {
        let (mut callbacks, mut methods) = (sinkline_domain::Objects::new(), sinkline_domain::Objects::new());
        let object_prototype = Value::object(self.context.realm.intrinsics.object_prototype);
        for id in self.values.objects(value) {
            if self.is_callback(id) {
                callbacks.push(id);
            } else if !self.is_shared(id)
                && (self.heap.at(id).prototype.is(object_prototype) || self.kind(id) == ObjectKind::Array)
            {
                let object = self.object(id);
                let own = object.properties.iter().filter(|own| own.flags.contains(PropertyFlags::ENUMERABLE));
                let held: Vec<_> = own.map(|own| own.value).chain([object.indexed]).collect();
                methods.extend(held.into_iter().flat_map(|held| self.values.objects(held)));
            }
        }
        self.meter.spend(methods.len() / 16);
        methods.retain(|&mut id| self.is_callback(id));
        let uses_this = |&id: &ObjId| matches!(self.kind(id), ObjectKind::Closure(it) if self.context.program.function(it).uses_this);
        if let Some(options) = value.as_object().filter(|_| methods.iter().any(uses_this)) {
            // A framework calls them on an object of its own, which has more than the options do.
            self.set_flag(options, ObjectFlags::OPEN);
        }
        (self.values.of_objects(callbacks), self.values.of_objects(methods))
    }

    pub(crate) fn is_callback(&mut self, id: ObjId) -> bool {
        match self.kind(id) {
            ObjectKind::Closure(function) => {
                let code = self.context.program.function(function);
                let is_capitalised = code.name.is_some_and(|name| name.as_str().starts_with(char::is_uppercase));
                !(code.is_class() || (code.kind == FunctionKind::Plain && code.uses_this && is_capitalised))
            }
            ObjectKind::Native(_) => !self.is_built_in(id),
            _ => self.target_of(id).is_some(),
        }
    }

    /// Mixins and `inherits` add to their first argument.
    fn let_extend(&mut self, target: Value, call: &Call) {
        // Later on, a function that is given alone is a callback.
        let has_source = call.args.items.get(1).is_some_and(|&source| self.types(source) == Types::OBJECT);
        for id in self.values.objects(target) {
            match self.kind(id) {
                ObjectKind::Plain => self.set_flag(id, ObjectFlags::OPEN),
                ObjectKind::Closure(_) if self.loading.is_some() || has_source => {
                    self.set_flag(id, ObjectFlags::OPEN);
                    let prototype = self.own_property(id, atom!("prototype")).and_then(|own| own.value.as_object());
                    prototype.into_iter().for_each(|prototype| self.set_flag(prototype, ObjectFlags::OPEN));
                }
                _ => {}
            }
        }
    }

    /// What a user's callback is given is part of the package's API.
    fn hand_out(&mut self, args: &List) {
        let objects = args.iter().flat_map(|arg| self.values.objects(arg)).collect();
        let handed = self.values.of_objects(objects);
        if !handed.is_bottom() {
            let mut task = Object::new(
                ObjectKind::Task,
                Task::origin(TaskRole::Handout, Loc { end: self.loc.start, ..self.loc }),
                Value::BOTTOM,
            );
            task.put(Task::result(), handed, PropertyFlags::HIDDEN);
            self.add_task(task);
        }
    }
}
