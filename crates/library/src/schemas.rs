//! Validators. A schema keeps a template: a trusted value that covers all that it accepts, whose
//! properties and items are schemas again.

use sinkline_domain::{
    CharSet, Flow, Kinds, ObjId, ObjectFlags, ObjectKind, Objects, PropertyFlags, StepKind, Str, Value,
};
use sinkline_interp::{Call, Claims, List, Meaning, Types, claim};
use sinkline_ir::{Atom, atom};
use sinkline_models::format::{Place, SchemaStep, Selector, SinkKind};

use crate::install::OTHERS;
use crate::results::{PAYLOAD, is_instance};
use crate::{Function, Modeller};

/// Deeper parts count as unchecked.
pub(crate) const MAX_SCHEMA_DEPTH: u32 = 4;
/// In a template, says that the result can be any value, with no more input in it than the template's string has.
const ANY_OUTPUT: Value = Value::OPAQUE_FUNCTION;

impl Modeller<'_, '_> {
    pub fn accepts(&mut self, chars: CharSet, safe_for: &[SinkKind], call: &Call) -> Value {
        let subject = self.arg(call, 0);
        let accepted = |flow: Flow| safe_for.iter().fold(flow.text_of(chars), |flow, &kind| flow.disarmed(kind.into()));
        let yes = self.text_claims(subject, |string| string.made_of(chars), accepted);
        self.decided_by(Some(yes), Some(Claims::new()))
    }

    pub fn derive_schema(&mut self, step: &SchemaStep, function: &Function, call: &Call) -> Value {
        let (own, first) = (self.slot(call.this, is_instance, PAYLOAD), self.arg(call, 0));
        let template = match step {
            SchemaStep::Same => own,
            SchemaStep::Any | SchemaStep::Field(_) => Value::UNKNOWN,
            SchemaStep::Number => Value::NUMBER,
            SchemaStep::Boolean => Value::BOOLEAN,
            SchemaStep::Trusted => Value::OPAQUE_OBJECT,
            SchemaStep::Text(alphabet) => self.text_template(own, alphabet.0),
            SchemaStep::Pattern => {
                let pattern = self.pattern_of(first).filter(|pattern| pattern.is_anchored());
                self.text_template(own, pattern.map_or(CharSet::ALL, |pattern| pattern.alphabet()))
            }
            SchemaStep::Values => {
                let listed = self.spread_arguments(call);
                self.values_template(listed)
            }
            SchemaStep::Object => self.object_template(own, first),
            SchemaStep::Loose => {
                let shape = self.new_object();
                self.define_field(shape, Atom::new(OTHERS), Value::UNKNOWN);
                let own = if own.is_bottom() { self.template_of(first) } else { own };
                if self.accepts_anything(own) { own } else { self.object_template(own, shape) }
            }
            SchemaStep::Variants => {
                let options = self.items_of(call.args.items.last().copied().unwrap_or(first));
                self.template_of(options)
            }
            SchemaStep::Refine => {
                let checks = call.args.any_item(&mut self.values);
                let checks = self.split_checks(checks).1;
                self.values.join(own, checks)
            }
            SchemaStep::Array => {
                let items = if call.args.is_empty() { call.this } else { self.spread_arguments(call) };
                self.new_inner_array(&List::any_number_of(items), 1)
            }
            SchemaStep::Union => {
                let options = self.spread_arguments(call);
                let options = self.template_of(options);
                self.values.join(own, options)
            }
            SchemaStep::Given => self.template_of(call.args.items.last().copied().unwrap_or(first)),
            SchemaStep::First if self.function_of(first).is_some() => self.split_checks(first).1,
            SchemaStep::First => self.template_of(first),
            SchemaStep::Pipe => self.piped(call),
            SchemaStep::JsonText => first.as_object().map_or(Value::STRING, |options| self.json_text_template(options)),
            SchemaStep::Transform => self.transformed(own, first),
        };
        let schema = self.described_result(function, call);
        self.add_to_slot(schema, is_instance, PAYLOAD, template);
        self.pass_field(step, call, schema);
        schema
    }

    /// A step that keeps no template, such as a limit of length, changes nothing.
    fn piped(&mut self, call: &Call) -> Value {
        let first = self.arg(call, 0);
        call.args.skip(1).iter().fold(self.template_of(first), |so_far, step| {
            match self.slot(step, is_instance, PAYLOAD) {
                template if template.is_bottom() => so_far,
                check if self.split_checks(check).0.is_bottom() => self.values.join(so_far, check),
                template if self.types(template) == Types::STRING => {
                    self.text_template(so_far, self.free_chars(template))
                }
                template => template,
            }
        })
    }

    /// A trial with trusted text tells whether the function leaves any text.
    fn transformed(&mut self, own: Value, function: Value) -> Value {
        let own = if own.is_bottom() { Value::STRING } else { own };
        let text = if self.values.parts(own).may_be_object() { Value::STRING } else { own };
        if self.types(own) == Types::STRING && self.types(function) == Types::FUNCTION {
            let (result, _) =
                self.attempt(|machine| machine.call_with(function, Value::UNDEFINED, [own, Value::UNKNOWN]));
            let is_date = |id| self.kind(id) == ObjectKind::Instance(atom!("Date"));
            let has_text = self.values.parts(result).has_string()
                || self.values.kinds(result).intersects(Kinds::OPAQUE)
                || !self.values.objects(result).into_iter().all(is_date);
            if !has_text && !result.is_bottom() {
                return ANY_OUTPUT;
            }
        }
        self.values.join(text, ANY_OUTPUT)
    }

    /// `input`, as far as it fits the schema at `place`. Of several arguments, that is the first object.
    /// In one given argument, a function can stand for the schema.
    pub fn checked_by(&mut self, place: &Place, input: Value, call: &Call) -> Value {
        for holder in self.selected(place.argument, call).iter() {
            let schema = place.property.as_ref().map_or(holder, |path| self.at_path(holder, path));
            if self.function_of(schema).is_some() && matches!(place.argument, Selector::At(_)) {
                return self.validated_by(schema, input);
            }
            if self.values.objects(schema).into_iter().any(|id| !matches!(self.kind(id), ObjectKind::Closure(_))) {
                let template = self.template_of(schema);
                return self.fitted_to(template, input, 0);
            }
        }
        input
    }

    /// A validator gives the valid value, or else just tells whether the input is valid.
    fn validated_by(&mut self, validator: Value, input: Value) -> Value {
        let result = self.computed(validator, [input]);
        if (Types::BOOLEAN | Types::NULLISH).contains(self.types(result)) { input } else { result }
    }

    /// The template without the program's functions that it runs, and those.
    fn split_checks(&mut self, template: Value) -> (Value, Value) {
        let is_check = |&id: &ObjId| matches!(self.kind(id), ObjectKind::Closure(_));
        let (checks, others): (Objects, Objects) = self.values.objects(template).into_iter().partition(is_check);
        (self.values.with_objects(template, others), self.values.of_objects(checks))
    }

    /// What holds once all of these functions are true of the value. One that only reports faults is not understood.
    fn claims_if_passed(&mut self, checks: Value, value: Value) -> Claims {
        let mut claims = Claims::new();
        for check in self.values.objects(checks) {
            let before = self.facts;
            let verdict = self
                .maybe(|machine| machine.call_with(Value::object(check), Value::UNDEFINED, [value, Value::UNKNOWN]));
            let verdict = self.settled(verdict).0;
            claims.extend(self.claims_if(verdict, true).unwrap_or_else(|| self.unjudged_claims(value)));
            self.facts = before;
        }
        claims
    }

    pub fn values_template(&mut self, listed: Value) -> Value {
        let is_known = self.values.string(listed).constants().is_some() && !self.values.parts(listed).may_be_object();
        if is_known { listed } else { ANY_OUTPUT }
    }

    fn spread_arguments(&mut self, call: &Call) -> Value {
        let first = self.arg(call, 0);
        if self.types(first) == Types::ARRAY { self.items_of(first) } else { call.args.any_item(&mut self.values) }
    }

    fn text_template(&mut self, own: Value, chars: CharSet) -> Value {
        let string = if self.values.parts(own).has_string() { self.values.string(own).clone() } else { Str::any() };
        let (text, checks) = (self.values.of_string(&string.made_of(chars)), self.split_checks(own).1);
        self.values.join(text, checks)
    }

    fn object_template(&mut self, own: Value, added: Value) -> Value {
        if added.is(Value::UNDEFINED) {
            return Value::UNKNOWN;
        }
        let (template, added) = (self.new_object(), self.template_of(added));
        let own = self.split_checks(own).0;
        let own = self.known_objects(own);
        for part in [own, added].into_iter().filter(|part| !part.is_bottom()) {
            self.spread_into(template, part, &[]);
        }
        template
    }

    /// A plain object of schemas is a schema too. What is not known to be a schema accepts anything.
    pub fn template_of(&mut self, schema: Value) -> Value {
        let is_unknown =
            self.values.kinds(schema).intersects(Kinds::OPAQUE) || !self.values.parts(schema).has_objects();
        let start = if is_unknown { Value::UNKNOWN } else { Value::BOTTOM };
        self.values.objects(schema).into_iter().fold(start, |all, id| {
            let template = match self.kind(id) {
                ObjectKind::Plain => self.json_schema_template(Value::object(id), 0).unwrap_or(Value::object(id)),
                _ => self.slot(Value::object(id), is_instance, PAYLOAD),
            };
            self.values.join(all, if template.is_bottom() { Value::UNKNOWN } else { template })
        })
    }

    /// The template that a call checks its first argument against: its receiver's, its own, or its second argument's.
    fn template_for(&mut self, call: &Call) -> Value {
        let given = self.arg(call, 1);
        let own = [call.this, call.callee].map(|holder| self.slot(holder, is_instance, PAYLOAD));
        own.into_iter().find(|own| !own.is_bottom()).unwrap_or_else(|| self.template_of(given))
    }

    fn accepts_anything(&self, template: Value) -> bool {
        self.values.kinds(template).contains(Kinds::OPAQUE_ARRAY)
    }

    /// The characters of untrusted text that the template lets through.
    fn free_chars(&self, template: Value) -> CharSet {
        let string = self.values.string(template);
        if string.constants().is_some() { CharSet::NONE } else { string.chars() }
    }

    fn properties_of(&mut self, template: ObjId) -> Vec<(Atom, Value)> {
        let own = self.object(template).properties.iter().filter(|own| own.flags.contains(PropertyFlags::ENUMERABLE));
        let own: Vec<_> = own.map(|own| (own.key, own.value)).collect();
        self.meter.spend(own.len());
        own.into_iter().map(|(key, schema)| (key, self.template_of(schema))).collect()
    }

    pub fn parsed(&mut self, call: &Call) -> Value {
        let (template, input) = (self.template_for(call), self.arg(call, 0));
        let input = self.traced(input, StepKind::Through, call.name);
        self.fitted_to(template, input, 0)
    }

    pub fn fitted_to(&mut self, template: Value, input: Value, depth: u32) -> Value {
        let (template, checks) = self.split_checks(template);
        if checks.is_bottom() {
            return self.shaped_by(template, input, depth);
        }
        if template.is_bottom() {
            return self.validated_by(checks, input);
        }
        let value = self.shaped_by(template, input, depth);
        let value = self.with_identity(value);
        let present = self.restrict(value, !Types::NULLISH);
        let claims = self.claims_if_passed(checks, present);
        self.learn(&claims);
        let (passed, absent) = (self.tightest(present, &claims), self.restrict(value, Types::NULLISH));
        self.values.join(passed, absent).anonymous()
    }

    fn shaped_by(&mut self, template: Value, input: Value, depth: u32) -> Value {
        if self.accepts_anything(template) || depth == MAX_SCHEMA_DEPTH {
            return if input.is_bottom() { Value::UNKNOWN } else { input };
        }
        let (chars, text) = (self.free_chars(template), self.taint_within(input, 2));
        let text = self.values.map_taint(text, |flow| flow.text_of(chars));
        let is_any = self.values.kinds(template).contains(Kinds::OPAQUE_FUNCTION);
        let primitives = if is_any { Value::UNKNOWN } else { self.values.with_objects(template, Default::default()) };
        // Any part can be optional or nullable.
        let primitives = self.values.with_kinds(primitives, if depth > 0 { Kinds::NULLISH } else { Kinds::empty() });
        let mut all = self.values.tainted_by(primitives, text).anonymous();
        for id in self.values.objects(template) {
            let fitted = self.object_fitted_to(id, input, depth);
            all = self.values.join(all, fitted);
        }
        all
    }

    fn object_fitted_to(&mut self, template: ObjId, input: Value, depth: u32) -> Value {
        let origin = self.heap.at(template).origin;
        let fitted = if self.kind(template) == ObjectKind::Array {
            let (schema, items) = (self.items_of(Value::object(template)), self.items_of(input));
            let template = self.template_of(schema);
            let item = self.fitted_to(template, items, depth + 1);
            self.new_array(&List::any_number_of(item))
        } else {
            let mut object = self.blank(ObjectKind::Plain, self.context.realm.intrinsics.object_prototype);
            object.flags |= ObjectFlags::OPEN;
            for (key, template) in self.properties_of(template) {
                if key.as_str() == OTHERS {
                    object.prototype = self.values.tainted_by(Value::OPAQUE_OBJECT, input);
                    continue;
                }
                let given = self.at_path(input, key.as_str());
                let value = self.fitted_to(template, given, depth + 1);
                object.put(key, self.with_identity(value), PropertyFlags::ENUMERABLE);
            }
            self.allocate(object)
        };
        // The parts of one result must not merge with each other.
        fitted.as_object().into_iter().for_each(|id| self.update(id, |object, _| object.origin.caller = origin.site));
        fitted
    }

    /// What holds for the first argument itself once it is found valid.
    pub fn claims_if_valid(&mut self, call: &Call) -> Claims {
        let (template, input, mut claims) = (self.template_for(call), self.arg(call, 0), Claims::new());
        self.add_claims(template, input, 0, &mut claims);
        claims
    }

    pub fn add_claims(&mut self, template: Value, input: Value, depth: u32, claims: &mut Claims) {
        let (template, checks) = self.split_checks(template);
        claims.extend(self.claims_if_passed(checks, input));
        if template.is_bottom() || self.accepts_anything(template) || depth == MAX_SCHEMA_DEPTH {
            return;
        }
        if !self.values.parts(template).has_objects() {
            let chars = self.free_chars(template);
            let narrowed = self.values.map_taint(input, |flow| flow.text_of(chars));
            return claims.extend(claim(input, narrowed));
        }
        let Some(object) = template.as_object().filter(|&id| self.kind(id) == ObjectKind::Plain) else { return };
        for (key, template) in self.properties_of(object) {
            let given = self.at_path(input, key.as_str());
            self.add_claims(template, given, depth + 1, claims);
        }
    }

    pub fn verdict(&mut self, if_valid: bool, call: &Call) -> Value {
        let (valid, invalid) = (self.claims_if_valid(call), Claims::new());
        if if_valid {
            return self.meaning(Value::BOOLEAN, Meaning::Test { yes: valid, no: invalid });
        }
        let error = self.values.with_kinds(Value::OPAQUE_OBJECT, Kinds::UNDEFINED);
        self.meaning(error, Meaning::Test { yes: invalid, no: valid })
    }
}
