//! Tells from the way in which a function uses its parameters whether they are a request and a response.

use rustc_hash::FxHashMap;
use sinkline_ir::{Atom, Function, FunctionId, Module};

use super::summary::{Body, Callee, Fact, Key, Summary, Var};

/// How a framework calls its handlers, by the names of the models' `parameterTypes`.
#[derive(Hash)]
pub(super) struct Style {
    pub request: &'static str,
    pub response: Option<&'static str>,
    /// What its routes are registered on.
    pub router: Option<&'static str>,
}

const EXPRESS: Style =
    Style { request: "express:Request", response: Some("express:Response"), router: Some("express:Router") };
const FASTIFY: Style = Style {
    request: "fastify:FastifyRequest",
    response: Some("fastify:FastifyReply"),
    router: Some("fastify:FastifyInstance"),
};
const HAPI: Style = Style { request: "@hapi/hapi:Request", response: Some("@hapi/hapi:ResponseToolkit"), router: None };
const KOA: Style = Style { request: "koa:Context", response: None, router: None };
const HONO: Style = Style { request: "hono:Context", response: None, router: None };
/// A plugin's first parameter is no request, but leads to routes.
const FASTIFY_PLUGIN: Style = Style { request: "fastify:FastifyInstance", response: None, router: None };

/// The parts of a request that hold its input.
const INPUTS: &[&str] = &["body", "query", "params", "cookies", "signedCookies", "file", "files", "originalUrl"];
/// What a server's request has, and one that is about to be sent has not.
const INCOMING: &[&str] = &["cookies", "session", "user", "originalUrl", "ip", "get()", "header()", "query", "app"];
const REQUEST_PARTS: &[&str] = &["url", "headers", "path", "method", "hostname", "payload", "on()", "pipe()"];
const OUTGOING: &[&str] = &["end()", "write()", "setHeader()", "abort()", "send()", "set()", "baseURL", "data", "uri"];
/// What only the response of a server does.
#[rustfmt::skip]
const REPLIES: &[&str] =
    &["status()", "json()", "jsonp()", "redirect()", "sendFile()", "sendStatus()", "writeHead()", "setHeader()"];
#[rustfmt::skip]
const RESPONSE_PARTS: &[&str] = &[
    "send()", "end()", "write()", "render()", "set()", "header()", "type()", "code()", "cookie()", "download()", "view()",
    "response()", "locals", "statusCode=",
];
/// What a client reads of the response that it has got.
const RECEIVED: &[&str] = &["body", "data", "headers", "ok", "status", "statusCode"];

/// In ascending order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Evidence {
    /// A parameter is called `req`. That counts only in a route with a path.
    Name,
    /// The next is called `res`. That counts in any route.
    Names,
    /// It reads the input of a request. That also counts in a server, unless it is seen to get something else.
    Request,
    /// It uses a request and a response as a handler does.
    Exchange,
}

#[derive(Hash)]
pub(super) struct Usage {
    pub function: FunctionId,
    /// The place of the request among the parameters. The response follows it.
    pub place: usize,
    pub style: &'static Style,
    pub evidence: Evidence,
}

impl Usage {
    pub fn is_plugin(&self) -> bool {
        self.style.request == FASTIFY_PLUGIN.request
    }

    /// Each with the place of its parameter.
    pub fn types(&self) -> impl Iterator<Item = (usize, Atom)> + use<> {
        (self.place..).zip([self.style.request].into_iter().chain(self.style.response).map(Atom::new))
    }
}

/// What is done with one parameter, in its function and in those within that.
#[derive(Default)]
struct Uses {
    name: &'static str,
    /// Each name with `()` if it is called, with `=` if it is written, and else with nothing.
    members: Vec<(Atom, &'static str)>,
}

impl Uses {
    fn count(&self, members: &[&str]) -> usize {
        let is_used =
            |wanted: &str| self.members.iter().any(|(name, how)| wanted.strip_suffix(how) == Some(name.as_str()));
        members.iter().filter(|wanted| is_used(wanted)).count()
    }

    fn has(&self, members: &[&str]) -> bool {
        self.count(members) > 0
    }

    fn is_named(&self, names: &[&str]) -> bool {
        names.contains(&self.name.trim_matches('_'))
    }

    /// A function that sends a request needs both its address and its method.
    fn is_outgoing(&self) -> bool {
        self.has(OUTGOING) || (self.count(&["url", "method"]) == 2 && !self.has(INCOMING))
    }
}

fn of_request(request: &Uses, response: &Uses, function: &Function) -> Option<(&'static Style, Evidence)> {
    let (is_request, is_response) =
        (request.is_named(&["req", "request"]), response.is_named(&["res", "resp", "response"]));
    let style = match () {
        () if response.is_named(&["reply", "rep"]) => &FASTIFY,
        () if is_request && response.is_named(&["h"]) => &HAPI,
        () => &EXPRESS,
    };
    let is_response = is_response || style.request != EXPRESS.request;
    let (has_input, replies) = (request.has(INPUTS), response.has(REPLIES));
    let is_read = has_input || request.has(INCOMING) || request.has(REQUEST_PARTS);
    let responds = replies || response.has(RESPONSE_PARTS);
    let is_client = !responds && (response.has(RECEIVED) || (request.is_outgoing() && function.params.len() < 3));
    let parts = request.count(INPUTS) + request.count(&INCOMING[..INCOMING.len() - 2]) + request.count(&["headers"]);
    let evidence = match (is_request, is_response) {
        (true, true) if is_client => return None,
        (true, true) if responds || is_read => Evidence::Exchange,
        (true, true) => Evidence::Names,
        (true, false) if is_read && replies => Evidence::Exchange,
        (false, true) if has_input && responds => Evidence::Exchange,
        (false, false) if has_input && replies => Evidence::Exchange,
        (false, _) => return None,
        // Many things are called a request, and fewer are called `req`.
        (true, false) if !request.is_outgoing() && has_input && (request.is_named(&["req"]) || parts > 1) => {
            Evidence::Request
        }
        (true, false) => Evidence::Name,
    };
    // Another second parameter is not the response.
    const ALONE: Style = Style { response: None, ..EXPRESS };
    Some((if is_response || replies { style } else { &ALONE }, evidence))
}

/// Where one object stands for the whole exchange, or for the server.
fn of_context(it: &Uses) -> Option<(&'static Style, Evidence)> {
    let is_context = it.is_named(&["ctx", "context", "c"]);
    let responds = it.has(&["body=", "status=", "throw()"]);
    if is_context && it.has(&["req"]) && it.has(&["json()", "text()", "html()", "body()"]) {
        Some((&HONO, Evidence::Exchange))
    } else if is_context && (it.has(&["request", "query", "params"]) || it.has(&["path", "url"]) && responds) {
        Some((&KOA, if responds { Evidence::Exchange } else { Evidence::Name }))
    } else {
        let is_plugin =
            it.is_named(&["fastify"]) && it.has(&["get()", "post()", "route()", "register()", "decorate()"]);
        (is_plugin || it.count(&["register()", "addHook()", "decorate()"]) > 1)
            .then_some((&FASTIFY_PLUGIN, Evidence::Exchange))
    }
}

/// In the order of the functions.
pub(super) fn usages(module: &Module, summary: &Summary) -> Vec<Usage> {
    let mut uses = uses_of_parameters(summary);
    let mut usages = Vec::new();
    for (id, (code, body)) in (0..).zip(module.functions.iter().zip(&summary.functions)) {
        let parameters = code.params.iter().zip(&body.parameters).map(|(parameter, var)| Uses {
            name: parameter.name.map_or("", Atom::as_str),
            members: uses.remove(var).unwrap_or_default(),
        });
        let mut parameters: Vec<_> = parameters.collect();
        let is_telling = |it: &Uses| !it.members.is_empty() || it.name.contains("req");
        if !parameters.iter().any(is_telling) {
            continue;
        }
        parameters.push(Uses::default());
        let found = parameters.windows(2).enumerate().filter_map(|(place, pair)| {
            let context = || (place == 0).then(|| of_context(&pair[0])).flatten();
            let (style, evidence) = context().or_else(|| of_request(&pair[0], &pair[1], code))?;
            Some(Usage { function: FunctionId(id), place, style, evidence })
        });
        usages.extend(found.rev().max_by_key(|usage| usage.evidence));
    }
    usages
}

fn uses_of_parameters(summary: &Summary) -> FxHashMap<Var, Vec<(Atom, &'static str)>> {
    // The parameter that each variable can hold.
    let mut origins = vec![Var::NOTHING; summary.owners.len()];
    let mut uses = FxHashMap::<_, Vec<_>>::default();
    for Body { parameters, facts, .. } in &summary.functions {
        parameters.iter().for_each(|&var| origins[var.0 as usize] = var);
        for fact in facts {
            let (object, name, how) = match *fact {
                Fact::Copy { from, to } if origins[to.0 as usize] == Var::NOTHING && to > Var::EXPORTS => {
                    origins[to.0 as usize] = origins[from.0 as usize];
                    continue;
                }
                Fact::Load { object, key: Key::Named(name), .. } => (object, name, ""),
                Fact::Store { object, key: Key::Named(name), .. } => (object, name, "="),
                Fact::Call(ref call) => match call.callee {
                    // A client calls these without arguments, to read the body.
                    Callee::Method(Key::Named(name))
                        if call.arguments.is_empty() && matches!(name.as_str(), "json" | "text" | "status") =>
                    {
                        (call.this, sinkline_ir::atom!("ok"), "")
                    }
                    Callee::Method(Key::Named(name)) => (call.this, name, "()"),
                    _ => continue,
                },
                _ => continue,
            };
            let origin = origins[object.0 as usize];
            if origin != Var::NOTHING {
                uses.entry(origin).or_default().push((name, how));
            }
        }
    }
    uses
}
