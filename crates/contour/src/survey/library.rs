//! What the models say about the flow of values: where input starts, what passes it on, and where it must not end.

use sinkline_domain::Hazard;
use sinkline_ir::{Atom, atom};
use sinkline_models::format::{
    Behaviour, Description, Inputs, Named, Place, RESULT, Reading, SUBSCRIBERS, Selector, Sink, Stored, each_name,
};

use super::calls::Call;
use super::graph::{Cargo, Func, Node, Token, Why};
use super::linker::{Kind, Linker, Maker, Rule, Terminal};
use super::objects::Member;

/// A type's fields can have that type again.
const MAX_DEPTH: u32 = 8;

/// Where a cache or a store keeps what it is given under this key, or under any that is not known.
fn entry_of(key: Option<Atom>) -> Member {
    Member::Named(Atom::symbol(&format!("@entry {}", key.map_or("", Atom::as_str))))
}

impl<'s> Linker<'s> {
    pub fn sink(&mut self, node: Node, hazard: Hazard, why: Why) {
        if !node.is_fixed() {
            self.found.sinks.push(Terminal { node, classes: (self.scope.distrusted)(hazard), why });
        }
    }

    /// A node with a value of this description, as `call` gives it or hands it to a callback.
    pub fn produced(&mut self, description: &'s Description, call: &Call) -> Node {
        let node = self.graph.node(call.by);
        self.produce(description, node, call);
        node
    }

    pub fn produce(&mut self, description: &'s Description, into: Node, call: &Call) {
        self.produce_within(description, into, (call, Some(Inputs::All)), 0);
    }

    /// A value that takes no input from a call.
    pub fn produce_alone(&mut self, description: &'s Description, into: Node, why: Why) {
        self.produce_within(description, into, (&Call::of(why.cause, [], why.by), None), 0);
    }

    /// `from` is whose input the value has, unless its own description says otherwise.
    fn produce_within(&mut self, it: &'s Description, into: Node, (call, from): (&Call, Option<Inputs>), depth: u32) {
        let (why, it) = (call.why(), it.in_force(self.scope.needs));
        let from = if matches!(it.from, Inputs::All) { from } else { from.map(|_| it.from) };
        if let Some(source) = it.source.as_ref().filter(|_| !into.is_fixed()) {
            self.found.sources.push(Terminal { node: into, classes: source.class.bit(), why });
        }
        for schema in it.checked_by.iter().flat_map(|place| self.at_place(place, call)).collect::<Vec<_>>() {
            self.link(schema, call.callee, Cargo::empty(), why);
            if matches!(it.checked_by, Some(Place { argument: Selector::At(_), .. })) {
                self.callback(Call { result: into, ..Call::of(schema, [into], call.by) });
            }
        }
        let inner = match (it.r#type.as_deref(), &it.promise, &it.array) {
            _ if depth > MAX_DEPTH => return,
            _ if !it.one_of.is_empty() => {
                return it.one_of.iter().for_each(|choice| self.produce_within(choice, into, (call, from), depth + 1));
            }
            _ if !it.tuple.is_empty() => {
                let items: Vec<_> = it.tuple.iter().map(|item| self.produced(item, call)).collect();
                return self.list_of(items, &Call { result: into, at: Default::default(), ..call.clone() });
            }
            (Some(name @ ("result:0" | "result:1")), ..) => {
                let function = call.argument(name.ends_with('1').into());
                return self.callback(Call { result: into, ..Call::of(function, [Node::FOREIGN], call.by) });
            }
            (Some("this"), ..) => return self.copy(call.this, into, why),
            (Some("argument:0"), ..) => return self.copy(call.argument(0), into, why),
            (Some("argument:1"), ..) => return self.copy(call.argument(1), into, why),
            (Some("global"), ..) => return self.add(into, Token::GLOBAL),
            (Some("number" | "boolean" | "undefined" | "never" | "is-valid" | "is-invalid"), ..) => {
                return self.add(into, Token::FOREIGN);
            }
            (Some(name), ..) if name.starts_with("builtin:") => return self.add_native(Atom::new(&name[8..]), into),
            (Some(name), ..) => self.descriptions.named(name),
            (_, Some(inner), _) => Some(&**inner),
            (_, _, Some(item)) => {
                let items = self.graph.node(call.by);
                self.produce_within(item, items, (call, from), depth + 1);
                self.link(items, into, Cargo::INPUT, why);
                return self.list_of([items], &Call { result: into, at: Default::default(), ..call.clone() });
            }
            _ => None,
        };
        if let Some(inner) = inner {
            return self.produce_within(inner, into, (call, from), depth + 1);
        }
        let is_given =
            |it: &Description| it.r#type.as_deref().is_some_and(|name| name.ends_with(":0") || name.ends_with(":1"));
        let given: Vec<_> = each_name(&it.fields)
            .filter(|(_, field)| is_given(field) || field.one_of.iter().any(is_given) || field.checked_by.is_some())
            .collect();
        if given.len() < it.fields.len() || given.is_empty() || !it.members.is_empty() {
            let token = if it.r#type.is_some() { Token::FOREIGN } else { self.model_token(it, false) };
            self.put(token, into, why);
        }
        if !given.is_empty() && !into.is_fixed() {
            // A description is one token for all its values, so what differs between them is in an object of its own.
            let token = self.token(Kind::Object(Maker { by: call.by, at: Default::default() }));
            self.put(token, into, why);
            for (name, field) in given {
                let (value, place) = (self.graph.node(call.by), self.field(token, Member::Named(Atom::new(name))));
                self.produce_within(field, value, (call, from), depth + 1);
                self.copy(value, place, why);
            }
        }
        match from {
            None | Some(Inputs::None) => {}
            Some(Inputs::Receiver | Inputs::Address | Inputs::Origin) => self.link(call.this, into, Cargo::INPUT, why),
            Some(Inputs::Argument(index)) if it.effect.is_none() && depth == 0 => {
                self.derive(call.argument(index), into, why)
            }
            Some(Inputs::All | Inputs::Argument(_)) => {
                self.link(call.this, into, Cargo::INPUT, why);
                call.arguments_from(0).for_each(|argument| self.derive(argument, into, why));
            }
        }
        if let Some(resolved) = it.resolves.as_deref() {
            self.produce_within(resolved, into, (call, from), depth + 1);
        }
    }

    fn model_token(&mut self, description: &'s Description, is_subscriber: bool) -> Token {
        let key = (std::ptr::from_ref(description), is_subscriber);
        self.model_tokens.get(&key).copied().unwrap_or_else(|| {
            let token =
                self.token(if is_subscriber { Kind::Subscriber(description) } else { Kind::Model(description) });
            *self.model_tokens.entry(key).or_insert(token)
        })
    }

    /// Tells whether a model describes the module.
    pub fn import_described(&mut self, specifier: &str, into: Node, why: Why) -> bool {
        self.descriptions.module(specifier).map(|module| self.produce_alone(module, into, why)).is_some()
    }

    pub fn load_described_global(&mut self, name: Atom, into: Node, why: Why) -> bool {
        self.descriptions.globals.get(&name).copied().map(|global| self.produce_alone(global, into, why)).is_some()
    }

    pub fn store_described_global(&mut self, name: Atom, value: Node, why: Why) {
        self.set(self.descriptions.globals.get(&name).copied(), value, why);
    }

    pub fn store_described(&mut self, holder: &'s Description, name: Atom, value: Node, why: Why) {
        let member = self.descriptions.member(holder, name);
        self.set(member, value, why);
    }

    /// A property of any object can be a sink by its name.
    pub fn store_by_name(&mut self, name: Atom, value: Node, why: Why) {
        self.set(self.descriptions.any_object.get(&name).copied(), value, why);
    }

    fn set(&mut self, member: Option<&'s Description>, value: Node, why: Why) {
        if let Some(setter) = member.and_then(|member| member.set.as_deref()) {
            self.call_described(setter, &Call::of(why.cause, [value], why.by));
        }
    }

    pub fn call_by_name(&mut self, name: Atom, call: &Call) {
        if let Some(&method) = self.descriptions.any_object.get(&name).filter(|it| it.is_function()) {
            self.call_described(method, call);
        }
    }

    pub fn load_by_name(&mut self, name: Atom, into: Node, why: Why) {
        if let Some(&member) =
            self.descriptions.any_object.get(&name).filter(|it| it.set.is_none() && !it.is_function())
        {
            self.produce_alone(member, into, why);
        }
    }

    pub fn load_described(&mut self, (token, holder): (Token, &'s Description), member: Member, into: Node, why: Why) {
        let Member::Named(name) = member else {
            self.add(into, Token::FOREIGN);
            for it in self.descriptions.lineage(holder) {
                let others = [&it.members, &it.fields].into_iter().filter_map(|named| named.get("*"));
                let mut sources: Vec<_> = it.members.values().chain(it.fields.values()).collect();
                sources.retain(|part| {
                    [*part, self.descriptions.resolved(part)]
                        .iter()
                        .any(|it| it.source.is_some() || it.handles.is_some())
                });
                let parts = it.iterates.as_deref().into_iter().chain(others).chain(sources);
                parts.for_each(|part| self.produce_alone(part, into, why));
            }
            return;
        };
        let described = self.descriptions.member(holder, name);
        let instances = holder.returns.as_deref().filter(|_| name == atom!("prototype"));
        let emitter = || self.descriptions.lineage(holder).into_iter().find(|it| it.events.is_some());
        if described.is_some_and(|it| it.r#type.as_deref() == Some("this")) {
            self.put(token, into, why);
        } else if let Some(described) = described.or(instances) {
            self.produce_alone(described, into, why);
            for (name, _) in each_name(&described.fields).filter(|(_, it)| it.r#type.as_deref() == Some("this")) {
                let part = self.model_token(described, false);
                let field = self.field(part, Member::Named(Atom::new(name)));
                self.put(token, field, why);
            }
        } else if let Some(emitter) =
            SUBSCRIBERS.split(' ').any(|method| method == name.as_str()).then(emitter).flatten()
        {
            let subscriber = self.model_token(emitter, true);
            self.put(subscriber, into, why);
        } else if let Some(other) = self.descriptions.member(holder, atom!("*")).filter(|_| !name.is_symbol()) {
            self.produce_alone(other, into, why);
        } else if holder.is_stored(Stored::Row) {
            self.read_column(name, into, why);
        } else {
            self.put(if name == atom!("default") { token } else { Token::FOREIGN }, into, why);
        }
        if matches!(described, Some(Description { from: Inputs::Origin, .. })) {
            self.load_described((token, holder), Member::Named(atom!("origin")), into, why);
        }
    }

    fn selected(selector: Selector, call: &Call) -> Vec<Node> {
        match selector {
            Selector::At(index) => vec![call.argument(index)],
            Selector::Any => call.arguments_from(0).collect(),
            Selector::Rest => call.arguments_from(1).collect(),
            Selector::Receiver => vec![call.this],
        }
    }

    pub fn at_path(&mut self, holder: Node, path: &str, why: Why) -> Node {
        path.split('.').filter(|name| !name.is_empty()).fold(holder, |holder, name| match name {
            _ if holder.is_fixed() => holder,
            "*" => self.load(holder, Member::Any, why),
            RESULT => {
                let result = self.graph.node(why.by);
                self.callback(Call { result, ..Call::of(holder, [Node::FOREIGN], why.by) });
                result
            }
            _ => self.load_named(holder, name, why),
        })
    }

    pub fn at_place(&mut self, place: &Place, call: &Call) -> Vec<Node> {
        let within =
            |argument| place.property.as_ref().map_or(argument, |path| self.at_path(argument, path, call.why()));
        Self::selected(place.argument, call).into_iter().map(within).collect()
    }

    pub fn check(&mut self, sink: &Sink, call: &Call) {
        let is_other = |names: &[String]| {
            let is_listed =
                |name: Atom| names.iter().any(|listed| name.as_str().to_lowercase().ends_with(&listed.to_lowercase()));
            !names.is_empty() && call.literals[0].is_some_and(|name| !is_listed(name))
        };
        if !sink.is_in_force(self.scope.needs) || is_other(&sink.if_name) || is_other(&sink.if_program) {
            return;
        }
        let (why, hazard) = (call.why(), sink.kind.into());
        for mut argument in Self::selected(sink.argument, call) {
            if sink.called {
                argument = self.call_with(argument, &[], call);
            }
            let parts: Vec<_> = sink.properties.iter().map(|path| self.at_path(argument, path, why)).collect();
            for value in if parts.is_empty() { vec![argument] } else { parts } {
                let is_text = sink.reads == Some(Reading::String) || sink.if_text;
                let input = if is_text { value } else { self.inputs_of(call, [value]) };
                self.sink(input, hazard, why);
                if let (Some(Reading::Program), false, Some(added)) =
                    (sink.reads, input.is_fixed(), self.found.sinks.last_mut())
                {
                    added.classes &= sinkline_domain::SourceClass::Remote.bit();
                }
                if hazard == Hazard::NoSql {
                    self.sink(input, Hazard::Regex, why);
                }
            }
        }
    }

    fn check_headers(&mut self, place: &Place, call: &Call) {
        let why = call.why();
        if call.literals[0].map_or(call.arguments.len() == 2, |name| name.as_str().eq_ignore_ascii_case("location")) {
            self.sink(call.argument(1), Hazard::Redirect, why);
        }
        for headers in self.at_place(place, call) {
            for name in ["Location", "location"] {
                let target = self.at_path(headers, name, why);
                self.sink(target, Hazard::Redirect, why);
            }
        }
    }

    pub fn call_described(&mut self, function: &'s Description, call: &Call) {
        let (why, shifted) = (
            call.why(),
            function.receiver_first.then(|| {
                let arguments = call.arguments.iter().skip(1).copied().collect();
                Call { this: call.argument(0), arguments, literals: [call.literals[1], None], ..call.clone() }
            }),
        );
        let call = shifted.as_ref().unwrap_or(call);
        if let Some(gets) = function.gets.as_deref().filter(|_| Some(call.arguments.len()) <= function.getter_up_to) {
            return self.produce(gets, call.result, call);
        }
        function.storage.iter().for_each(|storage| self.write_rows(storage, call));
        self.act_on_arguments(function, call);
        if let Some(handles) = &function.handles {
            self.register_handlers(handles, call);
        }
        if let Some(behaviour) = function.behaviour {
            self.behave(behaviour, call);
        }
        if function.partial {
            self.pass_through(call);
        }
        let named =
            each_name(&function.returns_for).filter(|(name, _)| call.literals[0].is_none_or(|it| it.as_str() == *name));
        for returns in named.map(|(_, returns)| returns).chain(function.returns.as_deref()) {
            self.produce(returns, call.result, call);
        }
        if function.schema.is_some()
            || function.provides.is_some()
            || function.returns.as_ref().is_some_and(|it| it.is_function())
        {
            // What it is made of decides what it lets through.
            call.arguments_from(0)
                .chain([call.this])
                .for_each(|part| self.link(part, call.result, Cargo::empty(), why));
        }
        if function.returns.as_ref().is_some_and(|decorator| decorator.injects) {
            self.rule(call.argument(0), Rule::Functions { into: call.result, by: call.by });
        }
        for source in function.copies.iter().flat_map(|place| self.at_place(place, call)).collect::<Vec<_>>() {
            self.store(call.result, Member::Sources, source, why);
        }
    }

    pub fn act_on_arguments(&mut self, function: &'s Description, call: &Call) {
        function.sinks.iter().for_each(|sink| self.check(sink, call));
        function.headers.iter().for_each(|place| self.check_headers(place, call));
        function.location.iter().for_each(|&index| self.sink(call.argument(index), Hazard::Redirect, call.why()));
        for callback in &function.callbacks {
            for mut callee in Self::selected(callback.argument, call).into_iter().filter(|node| !node.is_fixed()) {
                if callback.plugin {
                    callee = self.flattened([callee], &["default", "plugin", "register"], call);
                }
                let held: Vec<_> =
                    callback.properties.iter().map(|path| self.at_path(callee, path, call.why())).collect();
                for callee in if held.is_empty() { vec![callee] } else { held } {
                    self.presumed.registrations.extend(callback.serves.then_some((None, callee, call.callee)));
                    self.call_with(callee, &callback.parameters, call);
                }
            }
        }
        function.listens.iter().for_each(|events| self.subscribe(events, call));
    }

    /// Calls back with values of these descriptions. Yields the node of the result.
    pub fn call_with(&mut self, callee: Node, parameters: &'s [Description], call: &Call) -> Node {
        let arguments: Vec<_> = parameters.iter().map(|parameter| self.produced(parameter, call)).collect();
        let result = self.graph.node(call.by);
        self.callback(Call { this: call.this, result, more: Node::FOREIGN, ..Call::of(callee, arguments, call.by) });
        result
    }

    pub fn subscribe(&mut self, events: &'s Named<Vec<Description>>, call: &Call) {
        let is_listed = |name: &str| call.literals[0].is_none_or(|event| event.as_str() == name);
        let has_entry = call.literals[0].is_some() && each_name(events).any(|(name, _)| is_listed(name));
        for (_, parameters) in each_name(events).filter(|&(name, _)| is_listed(name) || (name == "*" && !has_entry)) {
            self.call_with(call.argument(1), parameters, call);
        }
        self.call_with(call.argument(1), &[], call);
    }

    /// One node with the values, their items, and what they hold at these paths.
    pub fn flattened(
        &mut self,
        values: impl IntoIterator<Item = Node>,
        paths: &[impl AsRef<str>],
        call: &Call,
    ) -> Node {
        let (all, why) = (self.graph.node(call.by), Why::of(call.by));
        values.into_iter().for_each(|value| self.link(value, all, Cargo::TOKENS, why));
        self.rule(all, Rule::Items { into: all, by: call.by });
        for path in paths {
            let held = self.at_path(all, path.as_ref(), why);
            self.link(held, all, Cargo::TOKENS, why);
        }
        all
    }

    fn behave(&mut self, behaviour: Behaviour, call: &Call) {
        let (why, result, [first, second]) = (call.why(), call.result, [0, 1].map(|index| call.argument(index)));
        let provided = Member::Named(atom!(@"@provided"));
        match behaviour {
            Behaviour::Next => {
                self.found.continuers.push(call.by);
                let raised = self.raised();
                self.derive(first, raised, why);
            }
            Behaviour::KeepEntry => self.change(call.this, entry_of(call.literals[0]), second, why),
            Behaviour::ReadEntry | Behaviour::ReadStore => {
                let entry = self.graph.node(call.by);
                self.rule(call.this, Rule::Load { member: entry_of(call.literals[0]), into: entry, by: call.by });
                self.copy(entry, result, why);
            }
            Behaviour::RunWithStore => {
                self.change(call.this, entry_of(None), first, why);
                self.callback(Call {
                    more: call.more,
                    ..call.redirected(second, call.arguments.iter().skip(2).copied())
                });
            }
            Behaviour::Instantiate => {
                self.add(result, Token::UNBOUND);
                self.load_into(first, Member::Named(atom!("prototype")), result, why);
            }
            Behaviour::ReadLoaded if call.by != Func::NONE => {
                let loaded = self.loaded_by(call.by);
                self.add(result, Token::FOREIGN);
                self.copy(loaded, result, why);
            }
            Behaviour::Compute => self.callback(call.redirected(first, [])),
            Behaviour::Element => self.element(first, (second, None), why),
            Behaviour::SetMember => {
                self.change(call.this, call.literals[0].map_or(Member::Any, Member::Named), second, why)
            }
            Behaviour::SetVariable | Behaviour::GetVariable => {
                let (variables, member) =
                    (self.load_named(call.this, "var", why), call.literals[0].map_or(Member::Any, Member::Named));
                self.change(variables, member, second, why);
                self.load_into(variables, member, result, why);
            }
            Behaviour::State => {
                let state = self.graph.node(call.by);
                let setter = self.setter_of(state, why);
                self.copy(first, state, why);
                self.callback(Call { result: state, ..Call::of(state, [state], call.by) });
                self.add(state, Token::FOREIGN);
                self.list_of([state, setter], call);
            }
            Behaviour::MergeState => {
                let (state, changes) = (self.load_named(call.this, "state", why), self.graph.node(call.by));
                self.copy(first, changes, why);
                self.callback(Call { result: changes, ..Call::of(first, [state], call.by) });
                self.extend(state, changes, why);
                self.rule(
                    call.this,
                    Rule::Store { member: Member::Named(atom!("state")), value: changes, by: call.by, is_change: true },
                );
            }
            Behaviour::Context => {
                let (token, provider) = self.made_up_function(1);
                let context = self.node_with(token, call.by);
                let value = self.load_named(provider.parameters[0], "value", Why::HEAP);
                [first, value].into_iter().for_each(|value| self.store(context, provided, value, why));
                self.store(context, Member::Named(atom!("Provider")), context, why);
                self.copy(context, result, why);
            }
            Behaviour::UseContext => {
                self.load_into(first, provided, result, why);
                self.add(result, Token::FOREIGN);
            }
            Behaviour::DeclareHeader
            | Behaviour::Assert
            | Behaviour::ReadLoaded
            | Behaviour::IsAbsolute
            | Behaviour::Format
            | Behaviour::SetState
            | Behaviour::ProvideContext => {}
        }
    }
}
