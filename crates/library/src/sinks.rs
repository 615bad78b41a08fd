//! Finds the untrusted input among the arguments of a sink.

use sinkline_domain::{
    Doubt, Flow, Hazard, Kinds, Lattice, Loc, PropertyFlags, SourceClass, StepKind, Taint, Traits, Value,
};
use sinkline_interp::{Call, List, Types};
use sinkline_ir::{Atom, atom};
use sinkline_models::format::{Reading, Selector, Sink, SinkKind};

use crate::install::OTHERS;
use crate::{Modeller, ShapeId};

const MAX_QUERY_DEPTH: u32 = 6;
const MAX_QUERY_OBJECTS: usize = 8;
/// What follows these is compared as a value, even if it is an object.
const LITERAL_OPERATORS: [&str; 8] = ["$eq", "$ne", "$gt", "$gte", "$lt", "$lte", "$in", "$nin"];
/// These take JavaScript.
const CODE_OPERATORS: [&str; 3] = ["$where", "$function", "$accumulator"];

impl Modeller<'_, '_> {
    pub fn check_sinks(&mut self, shape: ShapeId, call: &Call) {
        let described = &self.library.shapes[shape as usize];
        let Some(function) = &described.function else { return };
        let name = described.name.unwrap_or(atom!(""));
        let content_type = self.take_headers(function, name, call);
        for sink in &function.sinks {
            for argument in self.selected(sink.argument, call).iter() {
                if !self.applies(sink, argument, call) {
                    continue;
                }
                for input in self.inputs_of(sink, argument).iter() {
                    match sink.html {
                        Some(_) if self.names_html(content_type) => self.check_input(sink.kind, None, name, input),
                        Some(html) if !self.is_html_untyped(html, input, content_type) => {}
                        _ => self.check_input(sink.kind, sink.reads, name, input),
                    }
                }
            }
        }
    }

    pub fn check_opaque_write(&mut self, key: Option<Atom>, value: Value) {
        if let Some(&shape) = key.and_then(|name| self.library.any_setters.get(&name)) {
            self.check_sinks(shape, &Call::new(Value::UNDEFINED, Value::OPAQUE_OBJECT, List::of([value])));
        }
    }

    /// Reports at the prop rather than at the element, which can span many lines.
    pub fn check_element(&mut self, tag: Value, props: Value) {
        let (element, tag) = (self.loc, self.values.exact_string(tag));
        let applicable = self.library.elements.iter().filter(|(it, _)| it.as_str() == OTHERS || Some(*it) == tag);
        for sink in applicable.flat_map(|(_, sinks)| sinks) {
            for (path, input) in sink.properties.iter().zip(self.inputs_of(sink, props).iter()) {
                let is_inside =
                    |loc: &Loc| loc.file == element.file && element.start <= loc.start && loc.end <= element.end;
                let last = self.values.steps_back(input.trace).next().filter(|step| step.kind == StepKind::Stored);
                self.loc = last.map(|step| step.loc).filter(is_inside).unwrap_or(element);
                // Which props an unknown component takes is not known, unless the program names them.
                let is_invented = tag.is_none() && last.is_none_or(|step| step.name.is_none());
                let input = if is_invented { self.doubted(input, Doubt::Callee) } else { input };
                let prop = Atom::new(path.split('.').next().unwrap_or_default());
                self.check_input(sink.kind, sink.reads, prop, input);
            }
        }
        self.loc = element;
    }

    fn applies(&mut self, sink: &Sink, argument: Value, call: &Call) -> bool {
        // A package's user can pass a function, and a stranger cannot.
        let is_remote = self.values.taint(argument).flow(SourceClass::Remote).is_some();
        if sink.if_text && self.types(argument).contains(Types::FUNCTION) && !is_remote {
            return false;
        }
        if !sink.if_program.is_empty() || !sink.if_name.is_empty() {
            let first = self.arg(call, 0);
            let words = sink.properties.first().map_or(first, |path| self.at_path(first, path));
            let words = self.known_objects(words);
            let is_list =
                !words.is_bottom() && self.types(words) == Types::ARRAY && matches!(sink.argument, Selector::At(0));
            let first = if is_list { self.at_path(words, "0") } else { first };
            let is_listed = |text: &Atom| {
                let program = text.as_str().rsplit(['/', '\\']).next().unwrap_or_default();
                sink.if_program.iter().any(|listed| listed == program)
                    || sink.if_name.iter().any(|listed| listed.eq_ignore_ascii_case(text.as_str()))
            };
            return self.values.string(first).constants().is_some_and(|texts| texts.iter().any(is_listed));
        }
        sink.if_option.as_ref().is_none_or(|option| self.sets_option(call, option, Kinds::OPAQUE))
            && !sink
                .unless_option
                .iter()
                .flat_map(|it| it.split(' '))
                .any(|option| self.sets_option(call, option, Kinds::empty()))
    }

    fn sets_option(&mut self, call: &Call, option: &str, doubtful: Kinds) -> bool {
        let options = call.args.skip(1).any_item(&mut self.values);
        self.has_option(options, Atom::new(option), doubtful)
    }

    /// Only what the program itself sets counts: any opaque object could have the option.
    pub fn has_option(&mut self, options: Value, option: Atom, doubtful: Kinds) -> bool {
        self.values.objects(options).into_iter().any(|id| {
            self.own_property(id, option).is_some_and(|own| {
                !self.values.kinds(own.value).intersects(doubtful) && !self.with_truth(own.value, true).is_bottom()
            })
        })
    }

    fn inputs_of(&mut self, sink: &Sink, argument: Value) -> List {
        if sink.called {
            let function = self.known_objects(argument);
            return List::of([self.computed(function, [Value::STRING])]);
        }
        // An opaque object has its taint somewhere, but hardly in just this option.
        let options = self.known_objects(argument);
        let mut inputs = List::of(sink.properties.iter().map(|path| self.at_path(options, path)));
        inputs.items.extend(sink.properties.is_empty().then_some(argument));
        for input in inputs.items.iter_mut().filter(|_| sink.items) {
            *input = self.sink_items(sink, *input);
        }
        inputs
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
        list.items.iter().position(|&item| is_flag(item)).map_or(Value::BOTTOM, |flag| match sink.onwards {
            true => list.skip(flag + 1).any_item(&mut self.values),
            false => list.at(flag + 1, &mut self.values),
        })
    }

    /// `value`, with only the flows that have the trait.
    fn with_trait(&mut self, value: Value, needed: Traits) -> Value {
        self.values.map_taint(value, |flow| if flow.traits.contains(needed) { flow } else { Flow::default() })
    }

    fn check_input(&mut self, kind: SinkKind, reads: Option<Reading>, name: Atom, input: Value) {
        // A callback in this place is no text.
        let input = self.restrict(input, !Types::FUNCTION);
        if input.is_bottom() {
            return;
        }
        let text = match (reads, kind) {
            (Some(Reading::String), _) => self.string_part(input),
            (Some(Reading::Host), _) => self.as_host(input),
            (Some(Reading::Link), _) => self.as_link(input),
            (Some(Reading::Script), _) => self.as_script_url(input),
            (Some(Reading::Keys), _) => self.keys_within(input, MAX_QUERY_DEPTH),
            (Some(Reading::Whole), _) => self.foreign_object(input),
            (Some(Reading::Program), _) => self.as_program(input),
            (None, SinkKind::Nosql) => return self.check_query(name, input, MAX_QUERY_DEPTH),
            (None, SinkKind::Ssrf | SinkKind::Redirect) => self.as_url(input, kind.into()),
            // Nothing says how a user's sink reads its argument, so input anywhere inside counts.
            (None, SinkKind::Custom) => self.taint_within(input, 3),
            (None, _) => self.string_of(input),
        };
        self.observe_sink(kind.into(), name, text);
    }

    /// What an unknown function returns is taken for an object, unless the program shows otherwise.
    fn string_part(&mut self, value: Value) -> Value {
        let is_doubtful = self.values.kinds(value).intersects(Kinds::OPAQUE);
        let value = if is_doubtful { self.with_trait(value, Traits::VERBATIM) } else { value };
        self.restrict(value, Types::STRING)
    }

    /// A package's users are meant to choose the programs that it runs.
    fn as_program(&mut self, value: Value) -> Value {
        let text = self.restrict(value, Types::STRING);
        let text = self.with_trait(text, Traits::VERBATIM | Traits::LEADS);
        let remote = self.values.taint(text).meet(&Taint::of(SourceClass::Remote));
        self.values.with_taint(text, &remote, text.trace)
    }

    /// The part of `value` that is an object of the attacker's making.
    pub fn foreign_object(&mut self, value: Value) -> Value {
        let object = self.machine.values.reshape(value, self.machine.values.parts(value).only(Kinds::OPAQUE_OBJECT));
        self.with_trait(object, Traits::STRUCTURED)
    }

    /// The entries of the program's own objects and arrays in `value`, and the keys that are not known.
    pub fn entries_of(&mut self, value: Value) -> (Vec<(Option<Atom>, Value)>, Value) {
        let (mut entries, mut keys) = (Vec::new(), Value::BOTTOM);
        for id in self.values.objects(value).into_iter().take(MAX_QUERY_OBJECTS) {
            if self.is_built_in(id) || self.is_function(id) {
                continue;
            }
            let object = self.object(id);
            let own = object.properties.iter().filter(|own| own.flags.contains(PropertyFlags::ENUMERABLE));
            entries.extend(
                own.map(|own| (Some(own.key), own.value)).chain([(None, object.indexed), (None, object.named)]),
            );
            let names = object.names;
            keys = self.values.join(keys, names);
        }
        entries.retain(|(_, value)| !value.is_bottom());
        self.meter.spend(entries.len());
        (entries, keys)
    }

    fn keys_within(&mut self, value: Value, depth: u32) -> Value {
        let (foreign, (entries, keys)) = (self.foreign_object(value), self.entries_of(value));
        let mut found = [foreign, keys].into_iter().fold(Value::STRING, |all, it| self.values.tainted_by(all, it));
        for (_, inner) in entries.into_iter().filter(|_| depth > 0 && !self.meter.is_spent()).collect::<Vec<_>>() {
            let within = self.keys_within(inner, depth - 1);
            found = self.values.tainted_by(found, within);
        }
        found
    }

    /// In a query, a string is harmless where an object could bring operators.
    fn check_query(&mut self, name: Atom, query: Value, depth: u32) {
        let foreign = self.foreign_object(query);
        self.observe_sink(Hazard::NoSql, name, foreign);
        if depth == 0 || self.meter.is_spent() {
            return;
        }
        for (key, value) in self.entries_of(query).0 {
            match key.map_or("", Atom::as_str) {
                key if LITERAL_OPERATORS.contains(&key) => {}
                key if CODE_OPERATORS.contains(&key) => {
                    let code = if key == "$where" { value } else { self.at_path(value, "body") };
                    self.observe_sink(Hazard::NoSql, name, code);
                }
                "$regex" => self.observe_sink(Hazard::Regex, name, value),
                _ => self.check_query(name, value, depth - 1),
            }
        }
    }
}
