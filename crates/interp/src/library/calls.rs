//! Calls of modelled functions.

use sinkline_domain::{CharSet, Flow, Hazard, Kinds, Loc, Object, ObjectKind, PropertyFlags, StepKind, Traits, Value};
use sinkline_ir::{Atom, atom};

use super::format::{Effect, Inputs, Selector, Sink, SinkKind};
use super::{Form, ShapeId};
use crate::list::List;
use crate::machine::Machine;
use crate::solver::Call;
use crate::transfer::Types;

/// A type's fields can have that type again.
const MAX_SHAPE_DEPTH: u32 = 8;

impl Machine<'_> {
    pub fn call_library(&mut self, shape: ShapeId, call: &Call) -> Value {
        let described = &self.realm.library.shapes[shape as usize];
        let Some(function) = &described.function else { return self.fail() };
        let call = &Call { name: described.name.or(call.name), ..call.clone() };
        self.may_fail();
        self.act_on_arguments(shape, call);
        let unknown = if function.is_partial { self.call_unknown(call) } else { Value::UNKNOWN };
        let result = function.returns.map_or(unknown, |returns| self.produce(returns, call, None, 0));
        match result.as_object().filter(|_| call.is_construction() && !call.new_target.is(call.callee)) {
            // A subclass's prototype comes first, and the members that it does not show are unknown.
            Some(_) => self.new_instance(call.new_target, ObjectKind::Plain),
            None => result,
        }
    }

    /// Checks the function's sinks and schedules its callbacks.
    pub(super) fn act_on_arguments(&mut self, shape: ShapeId, call: &Call) {
        let Some(function) = &self.realm.library.shapes[shape as usize].function else { return };
        self.check_sinks(shape, call);
        for (selector, parameters) in &function.callbacks {
            let callback = self.select(*selector, call);
            self.call_back(callback, parameters, call);
        }
        if let Some(events) = &function.events {
            let [event, listener] = self.args(call);
            let mut unlisted = event;
            for (name, parameters) in events {
                if self.values.string(event).may_be(*name) {
                    self.call_back(listener, parameters, call);
                    let name = self.values.atom(*name);
                    unlisted = self.different_part(unlisted, name);
                }
            }
            if !unlisted.is_bottom() {
                self.call_later(&Call::new(listener, call.this, List::any_number_of(Value::UNKNOWN)));
            }
        }
    }

    fn select(&mut self, selector: Selector, call: &Call) -> Value {
        match selector {
            Selector::At(index) => self.arg(call, index),
            Selector::Any => call.args.any_item(&mut self.values),
        }
    }

    fn call_back(&mut self, callback: Value, parameters: &[ShapeId], call: &Call) {
        let callback = self.restrict(callback, Types::FUNCTION);
        if self.values.parts(callback).has_objects() {
            let (site, function) = (self.loc, self.function_of(callback));
            let mut args = Vec::new();
            for (index, &parameter) in parameters.iter().enumerate() {
                // A trace reads best if it starts at the parameter.
                let place =
                    function.and_then(|it| Some(Loc::new(it.file, self.program.function(it).params.get(index)?.span)));
                self.loc = place.unwrap_or(site);
                args.push(self.produce(parameter, call, None, 0));
            }
            self.loc = site;
            let this = if self.values.parts(call.this).has_objects() { call.this } else { Value::OPAQUE_OBJECT };
            self.call_later(&Call::new(callback, this, List::of(args)));
        }
    }

    pub fn check_sinks(&mut self, shape: ShapeId, call: &Call) {
        let described = &self.realm.library.shapes[shape as usize];
        for sink in described.function.iter().flat_map(|function| &function.sinks) {
            let argument = self.select(sink.argument, call);
            if !self.applies(sink, argument, call) {
                continue;
            }
            let argument = if sink.items { self.sink_items(sink, argument) } else { argument };
            // A callback in this place is no text.
            let argument = self.restrict(argument, !Types::FUNCTION);
            // Nothing says how a user's sink reads its argument, so input anywhere inside counts.
            let text = if matches!(sink.kind, SinkKind::Custom) {
                self.taint_within(argument, 3)
            } else {
                self.string_of(argument)
            };
            self.observe_sink(sink.kind.into(), described.name.unwrap_or(atom!("")), text);
        }
    }

    fn applies(&mut self, sink: &Sink, argument: Value, call: &Call) -> bool {
        if sink.if_text && self.types(argument).contains(Types::FUNCTION) {
            return false;
        }
        if !sink.if_program.is_empty() {
            let program = self.arg(call, 0);
            let is_listed = |path: &Atom| {
                path.as_str()
                    .rsplit(['/', '\\'])
                    .next()
                    .is_some_and(|name| sink.if_program.iter().any(|listed| listed == name))
            };
            return self.values.string(program).constants().is_some_and(|paths| paths.iter().any(is_listed));
        }
        let Some(option) = &sink.if_option else { return true };
        // Only what the program itself sets counts: any opaque object could have the option.
        let options = call.args.skip(1).any_item(&mut self.values);
        self.values.objects(options).into_iter().any(|id| {
            self.own_property(id, Atom::new(option)).is_some_and(|own| {
                !self.values.kinds(own.value).intersects(Kinds::OPAQUE) && !self.with_truth(own.value, true).is_bottom()
            })
        })
    }

    fn sink_items(&mut self, sink: &Sink, array: Value) -> Value {
        let array = self.restrict(array, Types::ARRAY);
        let list = self.list_of(array);
        if sink.after.is_empty() {
            return list.any_item(&mut self.values);
        }
        let is_flag = |value: Value| {
            self.values
                .string(value)
                .constants()
                .is_some_and(|texts| texts.iter().any(|text| sink.after.iter().any(|flag| flag == text.as_str())))
        };
        list.items
            .iter()
            .position(|&item| is_flag(item))
            .map_or(Value::BOTTOM, |flag| list.at(flag + 1, &mut self.values))
    }

    /// A string with the taint that goes into a result.
    fn flowing(&mut self, from: Inputs, call: &Call) -> Value {
        // An instance's slot holds the taint it was made from. Its fields may be unrelated sources.
        let carried = self.slot(call.this, |kind| matches!(kind, ObjectKind::Instance(_)), 0);
        let inputs = match from {
            Inputs::None => return Value::STRING,
            Inputs::Receiver => return self.values.tainted_by(Value::STRING, carried),
            Inputs::All => call.args.clone(),
            Inputs::Argument(index) => List::of([self.arg(call, index)]),
        };
        let given = self.taint_of_inputs(&Call::new(Value::UNDEFINED, Value::UNDEFINED, inputs));
        if matches!(from, Inputs::All) { self.values.tainted_by(given, carried) } else { given }
    }

    /// A value of this shape. `taint` is what the shape around it decided on, if any did.
    fn produce(&mut self, id: ShapeId, call: &Call, taint: Option<Value>, depth: u32) -> Value {
        let shape = &self.realm.library.shapes[id as usize];
        let mut taint = match (shape.effect, taint) {
            (Some(effect @ (Effect::JoinPath | Effect::ResolvePath | Effect::RelativePath)), _) => {
                return self.path_result(effect, call);
            }
            (_, Some(taint)) if matches!(shape.from, Inputs::All) => taint,
            _ => {
                let inputs = self.flowing(shape.from, call);
                self.derived_from(Value::STRING, inputs, call)
            }
        };
        taint = self.values.map_taint(taint, |flow| {
            let flow = shape.effect.map_or(flow, |effect| apply(effect, flow));
            shape.sanitizes.iter().fold(flow, |flow, &kind| flow.disarmed(kind.into()))
        });
        let source = self.traced(shape.source, StepKind::Read, None);
        taint = self.values.tainted_by(taint, source);
        match shape.form {
            _ if depth > MAX_SHAPE_DEPTH => self.values.tainted_by(Value::UNKNOWN, taint),
            Form::Never => {
                self.throw(Value::OPAQUE_OBJECT);
                Value::BOTTOM
            }
            Form::Receiver => call.this,
            Form::Member(..) => Value::UNKNOWN,
            Form::Fixed(value) => self.values.tainted_by(value, taint),
            Form::Alias(other) => self.produce(other, call, Some(taint), depth + 1),
            Form::Promise(value) => {
                let value = self.produce(value, call, Some(taint), depth + 1);
                self.new_promise(value, Value::OPAQUE_OBJECT)
            }
            Form::Array(item) => {
                let item = self.produce(item, call, Some(taint), depth + 1);
                self.new_inner_array(&List::any_number_of(item), id)
            }
            Form::Object { holder, .. } if shape.function.is_some() => Value::object(holder),
            Form::Object { holder, ref fields, .. } => {
                let mut instance =
                    Object::new(ObjectKind::Instance(atom!("Object")), self.origin(id), Value::object(holder));
                instance.slots.push(taint);
                for &(name, field) in fields {
                    let value = self.produce(field, call, Some(taint), depth + 1);
                    instance.put(name, self.values.identified(value), PropertyFlags::ENUMERABLE);
                }
                self.allocate(instance)
            }
        }
    }
}

fn apply(effect: Effect, flow: Flow) -> Flow {
    match effect {
        Effect::Decode => flow.decoded(),
        Effect::PercentEncode => flow.made_of(CharSet::ALPHANUMERIC | CharSet::of("-_.!~*'()%")),
        Effect::UrlPath => flow.without(Traits::CONTAINS_DOT_DOT | Traits::UNNORMALISED),
        Effect::FileContents => flow.decoded().only(Hazard::Pollution),
        Effect::JoinPath | Effect::ResolvePath | Effect::RelativePath => flow,
    }
}
