//! Makes the values that models describe.

use sinkline_domain::{CharSet, Flow, Hazard, Kinds, Object, ObjectKind, PropertyFlags, StepKind, Traits, Value};
use sinkline_interp::{Call, Claims, List, Meaning, Types};
use sinkline_ir::atom;
use sinkline_models::format::{Behaviour, Effect, Inputs};

use crate::install::OTHERS;
use crate::{Form, Modeller, Role, Shape, ShapeId};

/// A type's fields can have that type again.
const MAX_SHAPE_DEPTH: u32 = 8;

/// The slot of an instance that holds the taint it was made from.
const TAINT: usize = 0;
/// The slot that holds what its maker left there, such as a decorator's arguments.
pub(crate) const PAYLOAD: usize = 1;

pub(crate) fn is_instance(kind: ObjectKind) -> bool {
    matches!(kind, ObjectKind::Instance(_) | ObjectKind::Library(_))
}

impl Modeller<'_, '_> {
    /// A new value of this shape, as the result of `call` or an argument of its callback.
    pub fn produce(&mut self, shape: ShapeId, call: &Call) -> Value {
        self.produce_within(shape, call, None, 0)
    }

    /// The same, for a value that no call of the program gives rise to.
    pub fn produce_alone(&mut self, shape: ShapeId) -> Value {
        self.produce(shape, &Call::new(Value::UNDEFINED, Value::UNDEFINED, List::default()))
    }

    /// The holder of a type that has no fields can stand for its instance.
    pub fn sole_instance(&mut self, shape: ShapeId) -> Option<Value> {
        let shapes = &self.library.shapes;
        let Shape { form: Form::Alias(aliased), is_optional, .. } = shapes[shape as usize] else { return None };
        let absent = if is_optional { Kinds::UNDEFINED } else { Kinds::empty() };
        match &shapes[aliased as usize].form {
            Form::Object { holder, fields, .. } if fields.is_empty() => {
                Some(self.values.with_kinds(Value::object(*holder), absent))
            }
            _ => None,
        }
    }

    /// A string with the taint that an instance was made from. Its fields may be unrelated sources.
    pub fn carried_by(&mut self, instance: Value) -> Value {
        let carried = self.slot(instance, is_instance, TAINT);
        self.values.tainted_by(Value::STRING, carried)
    }

    /// A string with the taint that goes into a result.
    fn flowing(&mut self, from: Inputs, call: &Call) -> Value {
        let inputs = match from {
            Inputs::None => return Value::STRING,
            Inputs::Receiver => return self.carried_by(call.this),
            Inputs::Address => return self.address_of(call.this),
            Inputs::Origin => List::of([self.at_path(call.this, "origin")]),
            Inputs::All => call.args.clone(),
            Inputs::Argument(index) => List::of([self.arg(call, index)]),
        };
        let given = self.taint_of_inputs(&Call::new(Value::UNDEFINED, Value::UNDEFINED, inputs));
        let carried = if matches!(from, Inputs::All) { self.carried_by(call.this) } else { Value::STRING };
        self.values.tainted_by(given, carried)
    }

    /// `taint` is what the shape around it decided on, if any did.
    fn produce_within(&mut self, id: ShapeId, call: &Call, taint: Option<Value>, depth: u32) -> Value {
        let shape = &self.library.shapes[id as usize];
        let mut taint = match (shape.effect, taint) {
            (Some(effect @ (Effect::JoinPath | Effect::ResolvePath | Effect::RelativePath)), _) => {
                return self.path_result(effect, call);
            }
            (Some(Effect::ParseUrl), _) => self.parsed_url(shape.from, call),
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
        // Decoding restores text that is given, and hardly what lies in the fields of an object.
        if depth == 0
            && shape.effect == Some(Effect::Decode)
            && call.args.items.first().is_some_and(|&it| {
                !self.values.is_tainted(it)
                    && self.values.parts(it).has_objects()
                    && !self.types(it).contains(sinkline_interp::Types::ARRAY)
            })
        {
            taint = self.doubted(taint, sinkline_domain::Doubt::Part);
        }
        let source = self.traced(shape.source, StepKind::Read, None);
        taint = self.values.tainted_by(taint, source);
        let mut value = self.of_form(id, call, taint, depth);
        if shape.is_text_if_encoded && self.names_encoding(call) {
            value = self.restrict(value, Types::STRING);
        }
        if let Some(place) = &shape.checked_by {
            value = self.checked_by(place, value, call);
        }
        if shape.effect == Some(Effect::ParseUrl) {
            self.tie_host_to_text(value, call);
        }
        if matches!(shape.from, Inputs::Address) {
            value = self.values.map_taint(value, |flow| flow.without(Traits::SPELLS_KEY));
        }
        if shape.is_optional { self.values.with_kinds(value, Kinds::UNDEFINED) } else { value }
    }

    /// What a function keeps of the call that made it.
    fn payload_of(&mut self, shape: ShapeId, call: &Call) -> Value {
        match self.library.shapes[shape as usize].function.as_ref().and_then(|function| function.role.as_ref()) {
            // A key, pipes, or the class to inject.
            Some(Role::Provides(_) | Role::Injects) => call.args.any_item(&mut self.values),
            Some(Role::Validates(_)) if !self.derives_schema(call) => self.schemas_given(call),
            Some(Role::Behaves(Behaviour::DeclareHeader)) => {
                let [name, value] = self.args(call);
                let is_type = self
                    .values
                    .exact_string(name)
                    .is_some_and(|name| name.as_str().eq_ignore_ascii_case("content-type"));
                if is_type { value } else { Value::BOTTOM }
            }
            _ => Value::BOTTOM,
        }
    }

    fn derives_schema(&mut self, call: &Call) -> bool {
        let shape = call.callee.as_object().and_then(|id| self.shape_of(id));
        shape.is_some_and(|shape| matches!(self.library.role_of(shape), Some(Role::Schema(_))))
    }

    fn names_encoding(&mut self, call: &Call) -> bool {
        let options = self.arg(call, 1);
        self.values.exact_string(options).is_some() || self.has_option(options, atom!("encoding"), Kinds::OPAQUE)
    }

    fn of_form(&mut self, id: ShapeId, call: &Call, taint: Value, depth: u32) -> Value {
        let shape = &self.library.shapes[id as usize];
        let inner = |this: &mut Self, inner| this.produce_within(inner, call, Some(taint), depth + 1);
        match shape.form {
            _ if self.is_needless(shape, call) => Value::UNKNOWN,
            _ if depth > MAX_SHAPE_DEPTH => self.values.tainted_by(Value::UNKNOWN, taint),
            Form::Never => {
                self.throw(Value::OPAQUE_OBJECT);
                Value::BOTTOM
            }
            Form::Receiver => call.this,
            Form::Argument(index) => self.arg(call, index),
            Form::Parsed => self.parsed(call),
            Form::Computed(index) => {
                let function = self.arg(call, index);
                self.computed(function, [Value::UNKNOWN])
            }
            Form::Template => self.template_of(call.this),
            Form::OneOf(ref choices) => choices.iter().fold(Value::BOTTOM, |all, &choice| {
                let choice = inner(self, choice);
                self.values.join(all, choice)
            }),
            Form::Verdict { if_valid } => self.verdict(if_valid, call),
            Form::Member(..) => Value::UNKNOWN,
            Form::Fixed(value) => self.values.tainted_by(value, taint),
            Form::Alias(other) => inner(self, other),
            Form::Promise(value) => {
                let value = inner(self, value);
                let promise = self.new_promise(value, Value::OPAQUE_OBJECT);
                let is_verdict = value.is(Value::BOOLEAN);
                if is_verdict {
                    self.meaning(promise, Meaning::Completion { claims: Claims::new(), value })
                } else {
                    promise
                }
            }
            Form::Array(item) => {
                let item = inner(self, item);
                self.new_inner_array(&List::any_number_of(item), id)
            }
            Form::Tuple(ref items) => {
                let items = List::of(items.iter().map(|&item| inner(self, item)));
                self.new_inner_array(&items, id)
            }
            Form::Object { holder, ref fields, resolves, .. } => {
                let (kind, slots) = match resolves {
                    Some(value) => (ObjectKind::Promise, vec![inner(self, value), Value::OPAQUE_OBJECT]),
                    None if shape.function.is_some() => {
                        (ObjectKind::Library(id), vec![taint, self.payload_of(id, call)])
                    }
                    None => (ObjectKind::Instance(atom!("Object")), vec![taint]),
                };
                let mut instance =
                    Object { slots: slots.into(), ..Object::new(kind, self.origin(id), Value::object(holder)) };
                for &(name, field) in fields {
                    let value = inner(self, field);
                    if name.as_str() == OTHERS {
                        // Whoever gives the values chooses their names too.
                        (instance.named, instance.names) = (value, self.values.tainted_by(Value::STRING, value));
                    } else {
                        instance.put(name, self.with_identity(value), PropertyFlags::ENUMERABLE);
                    }
                }
                self.place_in_table(&mut instance, shape, call);
                self.allocate(instance)
            }
        }
    }
}

fn apply(effect: Effect, flow: Flow) -> Flow {
    match effect {
        Effect::Decode => flow.decoded(),
        Effect::DecodeText => flow.decoded().without(Traits::STRUCTURED),
        Effect::PercentEncode => flow.made_of(CharSet::ALPHANUMERIC | CharSet::of("-_.!~*'()%")),
        Effect::CleanMarkup => flow.made_of(!CharSet::of("<")).without(Traits::IN_ATTRIBUTE),
        Effect::CleanLink => flow.made_of(!CharSet::of(":")),
        Effect::LastSegment => flow.with(Traits::STARTS_URL).made_of(!CharSet::of("/")),
        Effect::UrlHost if flow.traits.intersects(Traits::STARTS_URL) => flow,
        Effect::UrlHost => Flow::default(),
        Effect::UrlPath => flow.without(Traits::CONTAINS_DOT_DOT | Traits::UNNORMALISED | Traits::STARTS_URL),
        Effect::UrlQuery => flow.made_of(!CharSet::of("<>\" ")).without(Traits::STARTS_URL),
        Effect::FileContents => flow.decoded().only(Hazard::Pollution),
        Effect::ParseUrl | Effect::JoinPath | Effect::ResolvePath | Effect::RelativePath => flow,
    }
}
