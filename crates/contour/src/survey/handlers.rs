//! Finds the handlers whose registration cannot be followed, and lists all of a program's handlers.

use rustc_hash::{FxHashMap, FxHashSet};
use sinkline_ir::Atom;
use sinkline_models::format::Handles;

use super::calls::Call;
use super::graph::{Func, Node, Token, Why};
use super::linker::{Kind, Linker};
use super::plan::{Handler, Reason};
use super::sketch::{Site, SketchedHandlers};
use super::usage::{Evidence, Usage};

const ROUTE_METHODS: [&str; 9] = ["get", "post", "put", "patch", "delete", "head", "options", "all", "use"];
/// How many wrappers can lie around a handler, and how many routes of a chain before it.
const MAX_DEPTH: usize = 8;

#[derive(Default)]
pub(super) struct Presumptions<'s> {
    /// What frameworks are given: how they call it, the handlers, and the function or decorator that takes them.
    pub registrations: Vec<(Option<&'s Handles>, Node, Node)>,
    /// The functions that the program calls in so many words.
    pub called_by_name: FxHashSet<Func>,
    /// The calls that register a route on what may be an unknown object, by their numbers, each with its presumed type.
    routes: Vec<(usize, Option<Atom>)>,
    /// The callees of those whose object is not known.
    unknown_routers: FxHashSet<Node>,
    /// The functions that are taken to receive a request.
    confirmed: Vec<(Func, &'s Usage)>,
    /// Those of them that get it from another function.
    helpers: FxHashSet<Func>,
}

impl<'s> Linker<'s> {
    fn usage_of(&self, function: Func) -> Option<&'s Usage> {
        let id = self.functions[function.0 as usize].id;
        let file = Some(self.file(id.file)).filter(|file| file.is_users)?;
        let usages = &file.summary.usages;
        Some(&usages[usages.binary_search_by_key(&id.id, |usage| usage.function).ok()?])
    }

    /// The program's functions among the tokens of a node, and among those that it had no room for.
    fn functions_at(&self, node: Node) -> Vec<Func> {
        let function = |token: Token| match self.kind(token) {
            Kind::Function(signature) => Some(self.signatures[signature as usize].function),
            _ => None,
        };
        let tokens = self.graph.at(node).tokens.iter().chain(self.hub_members.get(&node).into_iter().flatten());
        tokens.filter_map(|&token| function(token)).filter(|&it| it != Func::NONE).collect()
    }

    fn has_model(&self, node: Node) -> bool {
        self.graph.at(node).tokens.iter().any(|&token| matches!(self.kind(token), Kind::Model(_)))
    }

    /// The handler that makes a call read like `app.get('/path', handler)`. A client's callback takes no request.
    fn route_handler(&self, call: &Call) -> Option<&'s Usage> {
        let name = call.name.filter(|name| call.at.is_some() && ROUTE_METHODS.contains(&name.as_str()))?;
        let least = match call.literals[0] {
            Some(path) if path.as_str().starts_with(['/', '*']) => Evidence::Name,
            Some(_) => return None,
            None if call.arguments.len() > 1 && name.as_str() != "use" => Evidence::Names,
            None => Evidence::Exchange,
        };
        let functions = call.arguments_from(0).flat_map(|argument| self.functions_at(argument));
        let usages = functions.filter_map(|function| self.usage_of(function));
        usages.filter(|usage| usage.evidence >= least && usage.place <= 1 && !usage.is_plugin()).last()
    }

    /// Takes an unknown object that is given routes for a router.
    pub fn presume_routes(&mut self) {
        for number in 0..self.calls.len() {
            let Some(usage) = self.route_handler(&self.calls[number]) else { continue };
            let call = self.calls[number].clone();
            let (is_described, router) = (self.has_model(call.callee), usage.style.router.map(Atom::new));
            if !is_described && !call.is_unknown {
                continue;
            }
            self.presumed.routes.push((number, router));
            if is_described {
                continue;
            }
            self.presumed.unknown_routers.insert(call.callee);
            let description = router.and_then(|name| self.descriptions.parameter_types.get(&name).copied());
            let method = description.zip(call.name).and_then(|(router, name)| {
                let router = self.descriptions.resolved(router);
                self.descriptions.member(router, name)
            });
            match method {
                Some(method) => self.call_described(method, &call),
                None => {
                    let handlers = self.flattened(call.arguments_from(0), &[] as &[&str], &call);
                    self.presumed.registrations.push((None, handlers, call.callee));
                }
            }
        }
    }

    /// Gives a request to each function that is used like a handler and gets none. Those that the program calls by
    /// name have the second turn, since they may get one from the first.
    pub fn presume_handlers(&mut self, are_called_by_name: bool) {
        let routes = self.presumed.routes.iter().flat_map(|&(number, _)| self.calls[number].arguments_from(0));
        let routed: FxHashSet<_> = routes.flat_map(|argument| self.functions_at(argument)).collect();
        for function in (1..self.functions.len() as u32).map(Func) {
            let state = &self.functions[function.0 as usize];
            let (file, is_due) =
                (state.id.file, state.is_own && self.presumed.called_by_name.contains(&function) == are_called_by_name);
            let Some(usage) = is_due.then(|| self.usage_of(function)).flatten() else { continue };
            let parameters = &self.body_of(function).parameters;
            let request = self.node_of(file, parameters[usage.place]);
            let is_given = self.has_model(request);
            let is_handler = match usage.evidence {
                _ if self.is_typed(function) => false,
                Evidence::Exchange => true,
                _ if routed.contains(&function) => true,
                Evidence::Request => {
                    is_given || (self.file(file).is_near_server && (!are_called_by_name || self.is_unseen(request)))
                }
                Evidence::Name | Evidence::Names => false,
            };
            self.presumed.helpers.extend((is_given && are_called_by_name).then_some(function));
            if !is_handler {
                continue;
            }
            self.presumed.confirmed.push((function, usage));
            for (place, name) in usage.types().filter(|&(place, _)| !is_given && place < parameters.len()) {
                if let Some(&description) = self.descriptions.parameter_types.get(&name) {
                    let node = self.node_of(file, parameters[place]);
                    self.make_room_for_model(node);
                    self.produce_alone(description, node, Why::of(function));
                }
            }
        }
    }

    /// Whether the value comes from a caller that is not seen, and is never one that the program makes.
    fn is_unseen(&self, node: Node) -> bool {
        let tokens = &self.graph.at(node).tokens;
        let is_made = |&token: &Token| matches!(self.kind(token), Kind::Object(_) | Kind::Instance(_));
        tokens.contains(&Token::UNBOUND) && !tokens.iter().any(is_made)
    }

    /// The types of its parameters that a model describes.
    fn described_types(&self, function: Func) -> impl Iterator<Item = Atom> {
        let declared = self.header_of(function).imported_types.iter().map(|&(_, name)| name);
        declared.filter(|name| self.descriptions.parameter_types.contains_key(name))
    }

    /// Nothing is presumed of a parameter whose type a model describes.
    fn is_typed(&self, function: Func) -> bool {
        let place = self.usage_of(function).map_or(0, |usage| usage.place);
        let mut declared = self.header_of(function).imported_types.iter();
        declared.any(|(at, name)| *at == place && self.descriptions.parameter_types.contains_key(name))
    }

    pub fn is_presumed_route(&self, call: &Call) -> bool {
        self.presumed.unknown_routers.contains(&call.callee)
    }

    pub fn handlers(&mut self) -> SketchedHandlers {
        let mut list = self.registered_handlers();
        let id = |function: Func| self.functions[function.0 as usize].id;
        let unlisted =
            |function, reason| Handler { function: id(function), reason, registration: None, method: None, path: None };
        let confirmed = self.presumed.confirmed.iter();
        let used = confirmed
            .clone()
            .filter(|(function, usage)| !usage.is_plugin() && !self.presumed.helpers.contains(function));
        list.extend(used.map(|&(function, _)| unlisted(function, Reason::Use)));
        let own = (1..self.functions.len() as u32).map(Func).filter(|it| self.functions[it.0 as usize].is_own);
        let is_request = |name: Atom| ["Request", "Context", "Event"].iter().any(|word| name.as_str().contains(word));
        let typed =
            own.filter(|&it| !self.presumed.called_by_name.contains(&it) && self.described_types(it).any(is_request));
        list.extend(typed.map(|function| unlisted(function, Reason::Types)));
        let types = confirmed
            .flat_map(|&(function, usage)| usage.types().map(move |(place, name)| ((id(function), place), name)));
        let routes = self
            .presumed
            .routes
            .iter()
            .filter_map(|&(number, router)| Some((self.site_of(&self.calls[number])?, router?)));
        list.sort_by_key(|handler| handler.function);
        SketchedHandlers { list, presumed_types: types.collect(), presumed_routers: routes.collect() }
    }

    /// A function that is given a router or a server is a plugin.
    fn takes_requests(&mut self, handles: &'s Handles) -> bool {
        let first = handles.parameters.first().map(|first| self.descriptions.resolved(first));
        first.is_none_or(|first| first.members.values().all(|member| member.handles.is_none()))
    }

    fn registered_handlers(&mut self) -> Vec<Handler<Site>> {
        let mut registrations = std::mem::take(&mut self.presumed.registrations);
        registrations.retain(|&(handles, ..)| handles.is_none_or(|handles| self.takes_requests(handles)));
        let written = || self.calls.iter().filter(|call| call.at.is_some() && !registrations.is_empty());
        let by_result: FxHashMap<_, _> = written().map(|call| (call.result, call)).collect();
        let by_callee: FxHashMap<_, _> =
            written().filter(|it| it.name.is_some() || !it.this.is_fixed()).map(|call| (call.callee, call)).collect();
        let mut list = Vec::new();
        for &(handles, handlers, taker) in &registrations {
            let (method, decorator) =
                (by_callee.get(&taker).copied(), by_result.get(&taker).copied().filter(|_| taker != handlers));
            let (call, events) = (method.or(decorator), handles.map_or(&[][..], |handles| &handles.names));
            let literal = call.and_then(|call| call.literals[0]);
            if !events.is_empty() && !literal.is_some_and(|event| events.iter().any(|it| it == event.as_str())) {
                continue;
            }
            let chain = std::iter::successors(method, |call| by_result.get(&call.this).copied()).take(MAX_DEPTH);
            let route =
                chain.filter(|call| call.name.is_some_and(|it| it.as_str() == "route")).find_map(|it| it.literals[0]);
            let path = literal.or(route).filter(|_| events.is_empty());
            // The last argument is the handler, or else a call of a wrapper around it.
            let last = method.and_then(|call| call.arguments.last().copied());
            let inner = |node: &Node| {
                let wrapper = by_result.get(node).filter(|call| call.name.is_none_or(|it| it.as_str() != "bind"))?;
                wrapper.arguments_from(0).find(|&it| !self.functions_at(it).is_empty())
            };
            let layers: Vec<_> =
                std::iter::successors(last, inner).take(MAX_DEPTH).map(|it| self.functions_at(it)).collect();
            let (main, wrappers) = layers.split_last().map_or((&[][..], &[][..]), |(main, wrappers)| (main, wrappers));
            let others = self.functions_at(handlers).into_iter().filter(|it| !main.contains(it));
            let reason =
                if self.presumed.unknown_routers.contains(&taker) { Reason::Route } else { Reason::Registration };
            let registration = call.and_then(|call| self.site_of(call));
            let entry = |function: Func, reason| Handler {
                function: self.functions[function.0 as usize].id,
                reason,
                registration,
                method: method.and_then(|call| call.name),
                path,
            };
            list.extend(main.iter().map(|&function| entry(function, reason)));
            for function in others {
                let is_beside = !main.is_empty() || wrappers.iter().any(|layer| layer.contains(&function));
                list.push(if is_beside {
                    Handler { registration: None, method: None, path: None, ..entry(function, Reason::Middleware) }
                } else {
                    entry(function, reason)
                });
            }
        }
        list.retain(|handler| self.file(handler.function.file).is_users);
        list
    }
}
