//! Middleware that leaves a request safer than it came: sanitizers, and the schemas among a route's options.

use sinkline_domain::{CharSet, ObjId, ObjectKind, Pattern, PropertyFlags, Str, Traits, Value};
use sinkline_interp::{Call, DONE, List};
use sinkline_ir::{Atom, atom};
use sinkline_models::format::SinkKind;

use crate::results::{PAYLOAD, is_instance};
use crate::schemas::MAX_SCHEMA_DEPTH;
use crate::{Handling, Modeller};

const UUID_CHARS: CharSet = CharSet::of("0123456789abcdefABCDEF-urn:i");

impl Modeller<'_, '_> {
    pub fn clean_request(&mut self, kinds: &[SinkKind], call: &Call) -> Value {
        let request = self.arg(call, 0);
        for name in [atom!("body"), atom!("query"), atom!("params")] {
            let input = self.at_path(request, name.as_str());
            let clean =
                self.values.map_taint(input, |flow| kinds.iter().fold(flow, |flow, &kind| flow.disarmed(kind.into())));
            let clean = self.values.map_taint(clean, |flow| flow.without(Traits::STRUCTURED));
            self.replace_input(request, name, clean);
        }
        DONE
    }

    fn replace_input(&mut self, request: Value, name: Atom, value: Value) {
        if !value.is_bottom() {
            self.define_field(request, name, value.anonymous());
        }
    }

    /// A middleware that checks requests as the options of a route say, if they have schemas.
    pub fn validator_for(&mut self, handling: &Handling, args: &List) -> Option<Value> {
        let options =
            self.machine.values.of_objects(args.iter().flat_map(|arg| self.machine.values.objects(arg)).collect());
        let mut schemas = self.blank(ObjectKind::Plain, self.context.realm.intrinsics.object_prototype);
        for (path, member) in &handling.schemas {
            let schema = self.at_path(options, path);
            if schema.as_object().is_some() {
                schemas.put(*member, schema, PropertyFlags::ENUMERABLE);
            }
        }
        let validator = handling.validator.as_object().filter(|_| !schemas.properties.is_empty())?;
        let schemas = self.allocate(schemas);
        Some(self.machine.new_with_slots(self.machine.kind(validator), validator, &[Value::BOTTOM, schemas]))
    }

    pub fn validate_request(&mut self, call: &Call) -> Value {
        let (request, schemas) = (self.arg(call, 0), self.slot(call.callee, is_instance, PAYLOAD));
        let Some(schemas) = schemas.as_object() else { return DONE };
        for own in self.object(schemas).properties.clone() {
            let template = self.json_schema_template(own.value, 0).unwrap_or_else(|| self.template_of(own.value));
            let input = self.at_path(request, own.key.as_str());
            let fitted = self.fitted_to(template, input, 0);
            self.replace_input(request, own.key, fitted);
        }
        DONE
    }

    /// `None` unless the value is a JSON Schema.
    fn json_schema_template(&mut self, schema: Value, depth: u32) -> Option<Value> {
        let id = schema.as_object().filter(|&id| self.kind(id) == ObjectKind::Plain && depth < MAX_SCHEMA_DEPTH)?;
        let [kind, values, format, items, properties] = ["type", "enum", "format", "items", "properties"]
            .map(|key| self.own_property(id, Atom::new(key)).map_or(Value::BOTTOM, |own| own.value));
        let inner = |this: &mut Self, schema| {
            let template = this.json_schema_template(schema, depth + 1).unwrap_or(Value::UNKNOWN);
            let kind = ObjectKind::Instance(atom!("Object"));
            this.machine.new_with_slots(
                kind,
                this.machine.context.realm.intrinsics.object_prototype,
                &[Value::BOTTOM, template],
            )
        };
        Some(match self.values.exact_string(kind)?.as_str() {
            "integer" | "number" => Value::NUMBER,
            "boolean" => Value::BOOLEAN,
            "string" if !values.is_bottom() => {
                let listed = self.items_of(values);
                self.values_template(listed)
            }
            "string" if self.values.exact_string(format) == Some(atom!("uuid")) => {
                self.values.of_string(&Str::any().made_of(UUID_CHARS))
            }
            "string" => self.pattern_template(id),
            "array" => {
                let item = inner(self, items);
                self.new_array(&List::any_number_of(item))
            }
            "object" if properties.as_object().is_some() => {
                let template = self.new_object();
                for own in self.object(properties.as_object()?).properties.clone() {
                    let schema = inner(self, own.value);
                    self.define_field(template, own.key, schema);
                }
                template
            }
            _ => Value::UNKNOWN,
        })
    }

    fn pattern_template(&mut self, schema: ObjId) -> Value {
        let source = self.own_property(schema, atom!("pattern")).and_then(|own| self.values.exact_string(own.value));
        let pattern = source.and_then(|source| Pattern::parse(source.as_str(), "u"));
        let chars = pattern.filter(|pattern| pattern.is_anchored()).map_or(CharSet::ALL, |pattern| pattern.alphabet());
        self.values.of_string(&Str::any().made_of(chars))
    }
}
