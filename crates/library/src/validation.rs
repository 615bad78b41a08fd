//! Middleware that leaves a request safer than it came: sanitizers, and the schemas among a route's options.

use sinkline_domain::{CharSet, ObjId, ObjectKind, Pattern, PropertyFlags, Str, Traits, Value};
use sinkline_interp::{Call, Claims, DONE, List, Types};
use sinkline_ir::{Atom, atom};
use sinkline_models::format::{SchemaStep, SinkKind};

use crate::results::{PAYLOAD, is_instance};
use crate::schemas::MAX_SCHEMA_DEPTH;
use crate::{Handling, Modeller, route_patterns};

/// The slot of a chain of checks that holds the paths of its field.
const FIELD: usize = PAYLOAD + 1;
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
        if let Some(schema) = args.items.first().and_then(|&path| self.schema_of_parameters(path)) {
            schemas.put(atom!("params"), schema, PropertyFlags::ENUMERABLE);
        }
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

    /// `None` unless the route's path restricts one of them.
    fn schema_of_parameters(&mut self, path: Value) -> Option<Value> {
        let parameters = route_patterns::parameters_of(self.values.exact_string(path)?.as_str());
        parameters.iter().find(|&&(_, chars)| chars != CharSet::ALL)?;
        let template = self.new_object();
        for (name, chars) in parameters {
            let text = self.values.of_string(&Str::any().made_of(chars));
            let schema = self.schema_with(text);
            self.define_field(template, Atom::new(name), schema);
        }
        Some(self.schema_with(template))
    }

    fn schema_with(&mut self, template: Value) -> Value {
        let prototype = self.context.realm.intrinsics.object_prototype;
        self.new_with_slots(ObjectKind::Instance(atom!("Object")), prototype, &[Value::BOTTOM, template])
    }

    /// The schemas of a validator that is made with a member's name and a schema, or with an object of those.
    pub fn schemas_given(&mut self, call: &Call) -> Value {
        let [first, second] = self.args(call);
        let Some(member) = self.values.exact_string(first) else { return self.known_objects(first) };
        let schemas = self.new_object();
        self.define_field(schemas, member, second);
        schemas
    }

    /// A chain of checks keeps the places of the field that it is about.
    pub fn pass_field(&mut self, step: &SchemaStep, call: &Call, chain: Value) {
        let places = match step {
            SchemaStep::Field(members) => {
                let first = self.arg(call, 0);
                let is_list = self.types(first) == Types::ARRAY;
                let names = if is_list { self.list_of(first) } else { List::of([first]) };
                let names: Vec<_> = names.iter().filter_map(|name| self.values.exact_string(name)).collect();
                let paths = members
                    .iter()
                    .flat_map(|member| names.iter().map(move |name| Atom::new(&format!("{member}.{name}"))));
                self.values.of_string(&Str::one_of(paths))
            }
            _ => self.slot(call.this, is_instance, FIELD),
        };
        if !places.is_bottom() {
            self.add_to_slot(chain, is_instance, FIELD, places);
        }
    }

    pub fn validate_request(&mut self, path: &str, call: &Call) -> Value {
        let is_method = !self.slot(call.this, is_instance, FIELD).is_bottom();
        let validator = if is_method { call.this } else { call.callee };
        let (first, schemas) = (self.arg(call, 0), self.slot(validator, is_instance, PAYLOAD));
        let (request, places) = (self.at_path(first, path), self.slot(validator, is_instance, FIELD));
        if !places.is_bottom() {
            let mut claims = Claims::new();
            for place in self.values.string(places).constants().unwrap_or_default().to_vec() {
                let input = self.at_path(request, place.as_str());
                self.add_claims(schemas, input, 0, &mut claims);
            }
            self.learn(&claims);
            // What is learnt holds only on the path that goes on.
            let next = self.arg(call, 2);
            if is_method {
                return Value::UNKNOWN;
            }
            self.maybe(|machine| machine.call_with(next, Value::UNDEFINED, []));
            return DONE;
        }
        let Some(schemas) = schemas.as_object() else { return DONE };
        for own in self.object(schemas).properties.clone() {
            let (outer, member) = own.key.as_str().rsplit_once('.').unwrap_or(("", own.key.as_str()));
            let holder = self.at_path(request, outer);
            let (template, input) = (self.template_of(own.value), self.at_path(holder, member));
            let fitted = self.fitted_to(template, input, 0);
            self.replace_input(holder, Atom::new(member), fitted);
        }
        DONE
    }

    /// `None` unless the value is a JSON Schema.
    pub fn json_schema_template(&mut self, schema: Value, depth: u32) -> Option<Value> {
        let id = schema.as_object().filter(|&id| self.kind(id) == ObjectKind::Plain && depth < MAX_SCHEMA_DEPTH)?;
        let kind = self.own_property(id, atom!("type")).and_then(|own| self.values.exact_string(own.value))?;
        let [items, properties] = self.keywords(id, ["items", "properties"]);
        let inner = |this: &mut Self, schema| {
            let template = this.json_schema_template(schema, depth + 1).unwrap_or(Value::UNKNOWN);
            this.schema_with(template)
        };
        Some(match kind.as_str() {
            "integer" | "number" => Value::NUMBER,
            "boolean" => Value::BOOLEAN,
            "string" => self.json_text_template(id),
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

    fn keywords<const N: usize>(&mut self, schema: ObjId, names: [&str; N]) -> [Value; N] {
        names.map(|name| self.own_property(schema, Atom::new(name)).map_or(Value::BOTTOM, |own| own.value))
    }

    /// Sails has `isIn` and `regex` for `enum` and `pattern`.
    pub fn json_text_template(&mut self, schema: ObjId) -> Value {
        let [values, listed, regex, format] = self.keywords(schema, ["enum", "isIn", "regex", "format"]);
        let values = self.values.join(values, listed);
        if !values.is_bottom() {
            let listed = self.items_of(values);
            return self.values_template(listed);
        }
        if self.values.exact_string(format) == Some(atom!("uuid")) {
            return self.values.of_string(&Str::any().made_of(UUID_CHARS));
        }
        let source = self.own_property(schema, atom!("pattern")).and_then(|own| self.values.exact_string(own.value));
        let pattern = source.and_then(|source| Pattern::parse(source.as_str(), "u"));
        let alphabet = |pattern: &Pattern| pattern.is_anchored().then(|| pattern.alphabet());
        let literal = self.pattern_of(regex).and_then(|pattern| alphabet(&pattern));
        let chars = pattern.as_ref().and_then(alphabet).or(literal).unwrap_or(CharSet::ALL);
        self.values.of_string(&Str::any().made_of(chars))
    }
}
