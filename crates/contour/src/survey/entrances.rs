//! The ways in which a program's functions are called from outside: by a framework, or by the users of a package.

use std::path::Path;

use sinkline_domain::{FileId, SourceClass};
use sinkline_ir::{Atom, Module, atom};
use sinkline_models::format::{Description, Handles, Page, each_name};

use super::calls::{Call, CallId, LAST_BIT, Signature, bit_of};
use super::graph::{Cargo, Func, Node, Token, Why};
use super::linker::{Kind, Linker, Maker, Rule, Terminal};
use super::objects::Member;
use super::summary::Decoration;

/// As many parameters as a handler is taken to have, where a model describes any number.
const ANY_NUMBER: usize = 8;

/// On a function: what the decorator of one of its parameters has that receive.
fn parameter_member(index: usize) -> Member {
    Member::Named(Atom::symbol(&format!("@parameter {index}")))
}

impl<'s> Linker<'s> {
    /// Adds what the place of a file means: that it is part of an API, described by the user, or found by a framework.
    pub fn surround(&mut self, file: FileId, exports: Node) {
        let (it, why) = (self.file(file), Why::of(self.func(file, Module::BODY)));
        let with_default = |linker: &mut Self| {
            let into = linker.graph.node(why.by);
            linker.rule(exports, Rule::Default { into, by: why.by });
            into
        };
        if it.is_exposed && self.scope.own.binary_search(&file).is_ok() && self.scope.distrusts(SourceClass::Api) {
            let global = self.node_with(Token::GLOBAL, why.by);
            self.link(exports, global, Cargo::empty(), why);
            [exports, global]
                .into_iter()
                .for_each(|api| self.rule(api, Rule::Expose { through: global, follows_data: true }));
        }
        if let Some(description) = self.descriptions.module(&format!("file:{}", it.path)) {
            [exports, with_default(self)].into_iter().for_each(|node| self.rule(node, Rule::Annotate(description)));
        }
        let directive = self.header_of(why.by).directive.map(Atom::as_str);
        for convention in self.descriptions.conventions.clone().into_iter().filter(|_| it.is_users) {
            let trigger = &convention.r#where;
            let handlers = match trigger.directive.as_deref() {
                None if trigger.covers(Path::new(it.path)) => {
                    let export = |name: &String| match name.strip_prefix("default") {
                        Some(path) => {
                            let default = with_default(self);
                            self.at_path(default, path, why)
                        }
                        None => self.at_path(exports, name, why),
                    };
                    trigger.exports.iter().map(export).collect()
                }
                wanted @ Some(_) if wanted == directive => vec![self.load(exports, Member::Any, why)],
                _ => Vec::new(),
            };
            handlers.into_iter().for_each(|handler| {
                self.serve(&convention.handles, handler, &Call { this: exports, ..Call::of(handler, [], why.by) })
            });
        }
    }

    /// What the types of its parameters, or its directive, say that a function receives.
    pub fn describe_parameters(&mut self, function: Func) {
        let (body, file) = (self.body_of(function), self.functions[function.0 as usize].id.file);
        for (place, name) in &body.header.imported_types {
            if let Some(&description) = self.descriptions.parameter_types.get(name) {
                let node = self.node_of(file, body.parameters[*place]);
                self.produce_alone(description, node, Why::of(function));
            }
        }
        let (Some(directive), Some(parent)) = (body.header.directive, body.header.parent) else { return };
        for convention in self.descriptions.conventions.clone() {
            if convention.r#where.directive.as_deref() == Some(directive.as_str()) {
                let closure = self.node_of(file, body.closure);
                self.serve(&convention.handles, closure, &Call::of(closure, [], self.func(file, parent)));
            }
        }
    }

    pub fn register_handlers(&mut self, handles: &'s Handles, call: &Call) {
        let handlers = self.flattened(call.arguments_from(0), &handles.properties, call);
        self.serve(handles, handlers, &Call { this: call.this, ..Call::of(call.callee, [], call.by) });
        for path in handles.schemas.keys() {
            let schema = self.at_path(handlers, path, call.why());
            self.link(schema, handlers, Cargo::empty(), call.why());
        }
        if handles.middleware {
            self.found.middleware.push((call.why(), handlers));
        }
        if !handles.names.is_empty() {
            self.call_with(handlers, &[], call);
        }
    }

    fn serve(&mut self, handles: &'s Handles, handler: Node, call: &Call) {
        self.presumed.registrations.push((Some(handles), handler, call.callee));
        let each = handles.each_parameter.iter().flat_map(|each| [each; ANY_NUMBER]);
        let mut arguments: Vec<_> = handles.parameters.iter().chain(each).map(|it| self.produced(it, call)).collect();
        if arguments.is_empty() {
            arguments.extend((0..ANY_NUMBER).map(|index| self.load(handler, parameter_member(index), call.why())));
        }
        let result = self.graph.node(call.by);
        let this = handles.this.as_ref().map_or(call.this, |this| self.produced(this, call));
        let raises = if handles.error_first { self.raised() } else { Node::NOTHING };
        let request = Call { this, result, raises, ..Call::of(handler, arguments, call.by) };

        if let Some(page) = &handles.page {
            self.render_page(page, result, call);
        }
        if handles.error_first || handles.binds_generators {
            let id = self.register(Call { has_target: true, ..request });
            self.rule(handler, Rule::Handler(id));
        } else {
            self.callback(request);
        }
        if let Some(function) = &handles.result {
            self.act_on_arguments(function, &Call::of(handler, [result], call.by));
        }
    }

    /// The input in the errors of all requests.
    pub fn raised(&mut self) -> Node {
        self.field(Token::MERGED, Member::Named(atom!(@"@raised")))
    }

    /// What the page in this function's file is rendered with.
    pub fn loaded_by(&mut self, function: Func) -> Node {
        let file = self.functions[function.0 as usize].id.file;
        self.field(Token::MERGED, Member::Named(Atom::symbol(&format!("@loaded {}", file.0))))
    }

    /// The receiver of `call` is the exports of the page's file.
    fn render_page(&mut self, page: &Page, result: Node, call: &Call) {
        let (why, component, shared) = (call.why(), self.graph.node(call.by), self.loaded_by(call.by));
        let loaded = page.from.as_ref().map_or(result, |path| self.at_path(result, path, why));
        let props = page.prop.as_ref().map_or(loaded, |name| {
            let token = self.token(Kind::Object(Maker { by: call.by, at: Default::default() }));
            let props = self.node_with(token, call.by);
            self.store(props, Member::Named(Atom::new(name)), loaded, why);
            props
        });
        self.copy(loaded, shared, why);
        self.rule(call.this, Rule::Default { into: component, by: call.by });
        self.callback(Call::of(component, [props], call.by));
    }

    /// A handler with one parameter more than usual takes an error first. Where errors go to no handler, a generator
    /// takes the first parameter as `this`.
    pub fn call_handler(&mut self, id: CallId, token: Token) {
        if let Kind::Function(signature) = self.kind(token) {
            let (mut call, handler) = (self.calls[id.0 as usize].clone(), &self.signatures[signature as usize]);
            let is_generator = handler.function != Func::NONE && self.header_of(handler.function).is_generator;
            match call.raises {
                Node::NOTHING if is_generator => call.this = call.arguments.remove(0),
                errors if errors != Node::NOTHING && handler.parameters.len() == call.arguments.len() + 1 => {
                    let error = self.node_with(Token::FOREIGN, call.by);
                    self.link(errors, error, Cargo::INPUT, call.why());
                    call.arguments.insert(0, error);
                }
                _ => return self.call_back(id, token),
            }
            let id = self.register(call);
            return self.call_back(id, token);
        }
        if matches!(self.kind(token), Kind::Hub(_)) {
            self.call_back(id, token);
        }
    }

    /// A component is called with its props. Any other tag takes them as attributes.
    pub fn element(&mut self, tag: Node, (props, names): (Node, Option<&[Atom]>), why: Why) {
        if !tag.is_fixed() {
            let instance = self.graph.node(why.by);
            self.rule(tag, Rule::Instances { into: instance, by: why.by });
            self.store(instance, Member::Named(atom!("props")), props, why);
            self.callback(Call { this: instance, ..Call::of(tag, [props], why.by) });
        }
        let attributes = Call::of(tag, [props], why.by);
        let is_given =
            |path: &String| names.is_none_or(|names| names.iter().any(|name| path.starts_with(name.as_str())));
        let sinks: Vec<_> =
            self.descriptions.elements.iter().copied().filter(|sink| sink.properties.iter().any(is_given)).collect();
        sinks.into_iter().for_each(|sink| self.check(sink, &attributes));
    }

    pub fn decorate(&mut self, decorator: Token, (decoration, file): (&'s Decoration, FileId), why: Why) {
        let target = self.node_of(file, decoration.target);
        let function = decoration.member.map_or(target, |name| self.load(target, Member::Named(name), why));
        let Kind::Model(description) = self.kind(decorator) else {
            if let Some(index) = decoration.parameter {
                // It is the class that the parameter's decorator asks for.
                let instance = self.graph.node(why.by);
                self.load_from(decorator, Member::Named(atom!("prototype")), instance, why);
                return self.provide((function, decoration.member), index, instance, why);
            }
            if !decoration.parameter_types.is_empty() {
                // An unknown decorator of a class whose constructor takes classes most likely has those injected.
                self.inject(target, (decoration, file), why);
            }
            let own = self.node_with(decorator, why.by);
            self.link(why.cause, own, Cargo::empty(), why);
            return self.call_decorator(own, (target, function), decoration.member, why);
        };
        let call = Call { this: target, ..Call::of(why.cause, [], why.by) };
        match (decoration.parameter, description.provides.as_deref(), &description.handles) {
            (Some(index), Some(provided), _) => {
                let value = self.produced(provided, &call);
                self.provide((function, decoration.member), index, value, why);
            }
            (None, Some(provided), _) => {
                let value = self.produced(provided, &call);
                decoration.member.into_iter().for_each(|name| self.store(target, Member::Named(name), value, why));
            }
            (None, _, Some(handles)) => self.serve(handles, function, &call),
            (None, ..) if description.injects && decoration.member.is_none() => {
                self.inject(target, (decoration, file), why)
            }
            // A validator of a field decides what the class lets through.
            _ => self.link(why.cause, target, Cargo::empty(), why),
        }
    }

    /// Constructs the class with an instance of each that its parameters are declared with.
    fn inject(&mut self, target: Node, (decoration, file): (&Decoration, FileId), why: Why) {
        let injected = decoration.parameter_types.iter().map(|&class| {
            let class = self.node_of(file, class);
            let instance = self.load_named(class, "prototype", why);
            self.add(instance, if class.is_fixed() { Token::UNBOUND } else { Token::FOREIGN });
            instance
        });
        let arguments: Vec<_> = injected.collect();
        self.construct(Call::of(target, arguments, why.by), target);
    }

    /// Has a parameter receive the value: that of a constructor in any case, and that of a method if it is served.
    fn provide(&mut self, (function, member): (Node, Option<Atom>), index: u32, value: Node, why: Why) {
        if member == Some(atom!("constructor")) {
            let arguments = std::iter::repeat_n(Node::NOTHING, index as usize).chain([value]);
            self.callback(Call::of(function, arguments, why.by));
        } else {
            self.store(function, parameter_member(index as usize), value, why);
        }
    }

    /// The program's own decorator gets the function or a descriptor of it, and can replace it by either.
    fn call_decorator(&mut self, decorator: Node, (target, function): (Node, Node), member: Option<Atom>, why: Why) {
        let token = self.token(Kind::Object(Maker { by: why.by, at: Default::default() }));
        let (descriptor, result) = (self.node_with(token, why.by), self.graph.node(why.by));
        self.store(descriptor, Member::Named(atom!("value")), function, why);
        self.callback(Call { result, ..Call::of(decorator, [function, Node::NOTHING, descriptor], why.by) });
        let replacement = self.load_named(descriptor, "value", why);
        self.rule(result, Rule::Functions { into: replacement, by: why.by });
        match member {
            Some(name) => self.store(target, Member::Named(name), replacement, why),
            None => self.copy(replacement, target, why),
        }
    }

    /// The user's declaration of one of the program's own values.
    pub fn annotate(&mut self, token: Token, description: &'s Description, node: Node) {
        if let (Kind::Function(signature), true) = (self.kind(token), description.is_function()) {
            let Signature { function, parameters, every, rest, result, .. } =
                self.signatures[signature as usize].clone();
            // The declaration can name an argument that the function has no parameter for.
            let more = self.declared_arguments(signature, [every, rest]);
            let call = Call { more, result, ..Call::of(node, parameters, function) };
            self.activate(function);
            self.act_on_arguments(description, &call);
            if let Some(returns) = description.returns.as_deref() {
                returns.source.iter().for_each(|_| self.produce_alone(returns, result, call.why()));
                let instances = self.load_named(node, "prototype", Why::HEAP);
                [result, instances].into_iter().for_each(|made| self.rule(made, Rule::Annotate(returns)));
            }
        }
        for (name, member) in each_name(&description.members) {
            let field = self.field(token, Member::Named(Atom::new(name)));
            match member.source {
                Some(_) => self.produce_alone(member, field, Why { cause: node, ..Why::HEAP }),
                None => self.rule(field, Rule::Annotate(member)),
            }
        }
    }

    fn declared_arguments(&mut self, signature: u32, lists: [Node; 2]) -> Node {
        lists.into_iter().find(|&list| list != Node::NOTHING).unwrap_or_else(|| {
            let rest = self.graph.node(self.signatures[signature as usize].function);
            self.signatures[signature as usize].rest = rest;
            rest
        })
    }

    /// What a user's callback is given is part of the API.
    pub fn hand_out(&mut self, id: CallId) {
        let call = self.calls[id.0 as usize].clone();
        for argument in call.arguments_from(0).filter(|_| call.name.is_none()) {
            let through = self.graph.node(call.by);
            self.link(call.callee, through, Cargo::empty(), call.why());
            self.rule(argument, Rule::Expose { through, follows_data: true });
        }
    }

    /// `node` holds the token, and is part of the API by way of `through`.
    pub fn expose_token(&mut self, token: Token, (node, through): (Node, Node), follows_data: bool) {
        let is_data =
            matches!(self.kind(token), Kind::Object(_) | Kind::List(_) | Kind::Instance(_) | Kind::Exports(_));
        let is_function = matches!(self.kind(token), Kind::Function(_) | Kind::Hub(_));
        let is_group = matches!(self.kind(token), Kind::Object(_));
        let is_api = is_function || token == Token::GLOBAL || (is_data && follows_data) || is_group;
        if !is_api || !self.exposed.insert((token, follows_data || is_function)) {
            return;
        }
        // It stands for the way from the package's exports to the token.
        let way = self.graph.node(Func::NONE);
        [node, through].into_iter().for_each(|step| self.link(step, way, Cargo::empty(), Why::HEAP));
        if let Kind::Function(signature) | Kind::Hub(signature) = self.kind(token) {
            self.expose_function(signature, way);
            self.field(token, Member::Named(atom!("prototype")));
        }
        // The objects in an instance's fields are its internals.
        let is_open = (follows_data || is_function) && !matches!(self.kind(token), Kind::Instance(_));
        self.expose_fields(token, (way, is_open));
    }

    pub fn expose_field(&mut self, holder: Token, (member, field): (Member, Node), (through, is_open): (Node, bool)) {
        let is_private = |name: Atom| name.as_str().starts_with(if name.is_symbol() { '#' } else { '_' });
        let is_instance = matches!(self.kind(holder), Kind::Instance(_));
        if !matches!(member, Member::Named(name) if is_instance && is_private(name)) {
            self.rule(field, Rule::Expose { through, follows_data: is_open || member == Member::Sources });
        }
    }

    fn expose_function(&mut self, signature: u32, way: Node) {
        let Signature { function, parameters, rest, every, result, .. } = self.signatures[signature as usize].clone();
        // Another program answers for its own API, and for what this one inherits of that.
        if self.is_shared(function) {
            return;
        }
        let placed = parameters.into_iter().enumerate().map(|(index, parameter)| (parameter, bit_of(index)));
        for (node, bit) in placed.chain([(rest, LAST_BIT), (every, LAST_BIT)]).filter(|(node, _)| !node.is_fixed()) {
            let why = Why { by: function, cause: way };
            self.found.arguments.push((Terminal { node, classes: SourceClass::Api.bit(), why }, bit));
            self.add(node, Token::GIVEN);
        }
        let through = self.graph.node(function);
        self.link(way, through, Cargo::empty(), Why::of(function));
        self.rule(result, Rule::Expose { through, follows_data: true });
        self.functions[function.0 as usize].is_called = true;
        self.activate(function);
    }
}
