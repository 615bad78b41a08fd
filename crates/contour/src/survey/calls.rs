//! Calls: the edges from arguments to parameters and from results back, and what a call of an unknown function does.

use sinkline_ir::{Atom, atom};
use smallvec::SmallVec;

use super::graph::{Cargo, Func, Node, Passage, Token, Why};
use super::linker::{Depth, Findings, Kind, Linker, Rule, Terminal};
use super::objects::Member;
use super::summary::Var;

/// A method of an object that is not known is taken for one of the program's if no more than these have its name.
const MAX_NAMESAKES: usize = 2;
/// Beyond this depth a call leads only to the program's functions, or built-ins could call each other without end.
const MAX_DEPTH: u8 = 2;
/// A hub that more calls lead to has come by them through a mix of unrelated values, and the rest are unknown calls.
const MAX_HUB_CALLERS: usize = 6;
const HUB_PARAMETERS: usize = 5;

/// The bits of a function's inputs: `this`, then the parameters. Those from the last bit on share it.
pub(super) const LAST_BIT: u8 = 15;

pub(super) fn bit_of(parameter: usize) -> u8 {
    (parameter + 1).min(LAST_BIT.into()) as u8
}

/// The nodes through which a function is entered and left.
#[derive(Clone)]
pub(super) struct Signature {
    /// [`Func::NONE`] for a function that the engine or a library makes.
    pub function: Func,
    pub this: Node,
    pub parameters: SmallVec<[Node; 4]>,
    /// Gets the arguments after those.
    pub rest: Node,
    /// Gets every argument.
    pub every: Node,
    pub result: Node,
    pub thrown: Node,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct CallId(pub u32);

#[derive(Clone)]
pub(super) struct Call {
    pub by: Func,
    pub callee: Node,
    pub this: Node,
    pub arguments: SmallVec<[Node; 4]>,
    /// What any later argument can be.
    pub more: Node,
    pub result: Node,
    pub raises: Node,
    /// The name that a method is called by.
    pub name: Option<Atom>,
    /// The first two arguments, where they are literal strings.
    pub literals: [Option<Atom>; 2],
    /// Its result in the summary, if the program spells the call out.
    pub at: Option<Var>,
    pub is_new: bool,
    pub is_tested: bool,
    pub has_target: bool,
    pub is_unknown: bool,
    /// How many calls of built-in or described functions lie between the program's own call and this one.
    pub depth: u8,
}

impl Call {
    pub fn of(callee: Node, arguments: impl IntoIterator<Item = Node>, by: Func) -> Self {
        let (this, more, result, raises, name, literals, at) = Default::default();
        let (arguments, is_new, is_tested, has_target, is_unknown) =
            (arguments.into_iter().collect(), false, false, false, false);
        Self {
            by,
            callee,
            this,
            arguments,
            more,
            result,
            raises,
            name,
            literals,
            at,
            is_new,
            is_tested,
            has_target,
            is_unknown,
            depth: 0,
        }
    }

    /// Another call in the place of this one, as a built-in makes it.
    pub fn redirected(&self, callee: Node, arguments: impl IntoIterator<Item = Node>) -> Self {
        Self {
            result: self.result,
            raises: self.raises,
            is_tested: self.is_tested,
            ..Self::of(callee, arguments, self.by)
        }
    }

    pub fn why(&self) -> Why {
        Why { by: self.by, cause: self.callee }
    }

    pub fn argument(&self, index: usize) -> Node {
        self.arguments.get(index).copied().unwrap_or(self.more)
    }

    pub fn arguments_from(&self, first: usize) -> impl Iterator<Item = Node> + use<'_> {
        self.arguments.iter().skip(first).copied().chain([self.more]).filter(|&node| node != Node::NOTHING)
    }
}

impl Linker<'_> {
    pub fn register(&mut self, call: Call) -> CallId {
        self.calls.push(Call { depth: call.depth.max(self.call_depth), ..call });
        CallId(self.calls.len() as u32 - 1)
    }

    pub fn call(&mut self, call: Call) -> CallId {
        let (callee, id) = (call.callee, self.register(call));
        self.rule(callee, Rule::Call(id));
        id
    }

    /// A call that is made only if the callee is a function.
    pub fn callback(&mut self, call: Call) {
        if !call.callee.is_fixed() {
            let (callee, id) = (call.callee, self.register(Call { has_target: true, ..call }));
            self.rule(callee, Rule::Callback(id));
        }
    }

    /// A function of the engine or a library, with one node for each parameter.
    pub fn made_up_function(&mut self, parameters: usize) -> (Token, Signature) {
        let [this, rest, result, thrown] = [(); 4].map(|()| self.graph.node(Func::NONE));
        let parameters = (0..parameters).map(|_| self.graph.node(Func::NONE)).collect();
        let signature =
            Signature { function: Func::NONE, this, parameters, rest, every: Node::NOTHING, result, thrown };
        self.signatures.push(signature.clone());
        (self.token(Kind::Function(self.signatures.len() as u32 - 1)), signature)
    }

    /// The hub of a node, and the call that it makes of each function.
    pub fn hub(&mut self, node: Node) -> (Token, CallId) {
        let (token, Signature { this, parameters, rest, result, thrown, .. }) = self.made_up_function(HUB_PARAMETERS);
        self.hub_results.insert(result);
        self.kinds[token.0 as usize] = Kind::Hub(self.signatures.len() as u32 - 1);
        let call = Call { this, more: rest, result, raises: thrown, ..Call::of(node, parameters, Func::NONE) };
        (token, self.register(Call { has_target: true, ..call }))
    }

    pub fn call_back(&mut self, id: CallId, token: Token) {
        match self.kind(token) {
            Kind::Function(signature) => self.enter(id, signature),
            Kind::Hub(signature) => self.enter_hub(id, signature),
            Kind::Model(description) if description.is_function() => {
                self.within(id, |linker, call| linker.call_described(description, call));
            }
            _ => {}
        }
    }

    /// Does what a function that is not the program's does for a call.
    fn within(&mut self, id: CallId, act: impl FnOnce(&mut Self, &Call)) {
        let call = self.calls[id.0 as usize].clone();
        if call.depth < MAX_DEPTH {
            let outer = std::mem::replace(&mut self.call_depth, call.depth + 1);
            act(self, &call);
            self.call_depth = outer;
        }
    }

    pub fn call_token(&mut self, id: CallId, token: Token) {
        let call = &mut self.calls[id.0 as usize];
        if matches!(
            self.kinds[token.0 as usize],
            Kind::Object(_) | Kind::List(_) | Kind::Instance(_) | Kind::Exports(_)
        ) {
            return;
        }
        call.has_target = true;
        match self.kind(token) {
            Kind::Function(_) | Kind::Hub(_) => self.call_back(id, token),
            Kind::Model(description) if description.is_function() => self.call_back(id, token),
            Kind::Subscriber(emitter) => self.within(id, |linker, call| {
                emitter.events.iter().for_each(|events| linker.subscribe(events, call));
                linker.copy(call.this, call.result, call.why());
            }),
            Kind::Native(name) => self.within(id, |linker, call| {
                if !linker.call_native(name, call) {
                    linker.pass_through(call);
                }
            }),
            Kind::Method(name) => self.within(id, |linker, call| linker.call_foreign(Some(name), call)),
            Kind::Unread(file, specifier) => {
                let call = self.calls[id.0 as usize].clone();
                let given = self.inputs_of(&call, call.arguments_from(0));
                self.found.handed_over.push((given, file, specifier));
                self.put(token, call.result, call.why());
                self.call_unknown(id);
            }
            _ => {
                match token {
                    Token::UNBOUND => self.call_namesakes(id),
                    Token::GIVEN => self.hand_out(id),
                    _ => {}
                }
                self.call_unknown(id);
            }
        }
    }

    fn enter(&mut self, id: CallId, signature: u32) {
        let (call, callee) = (self.calls[id.0 as usize].clone(), self.signatures[signature as usize].clone());
        if self.depth == Depth::Exports && self.is_shared(callee.function) {
            self.found.has_met_shared_code = true;
            let call = Call { result: self.result_of(&call), ..call };
            if !call.result.is_fixed() {
                self.found.sources.push(Terminal { node: call.result, classes: Findings::SHARED, why: call.why() });
            }
            return self.within(id, |linker, _| linker.pass_through(&call));
        }
        let (why, is_made_up) = (call.why(), callee.function == Func::NONE);
        let mut pass = |from, to, bit| {
            self.link_by(
                from,
                to,
                (Cargo::VALUE, if is_made_up { Passage::Heap } else { Passage::Argument(bit) }),
                why,
            );
        };
        pass(call.this, callee.this, 0);
        for (index, &parameter) in callee.parameters.iter().enumerate() {
            pass(call.argument(index), parameter, bit_of(index));
        }
        call.arguments_from(callee.parameters.len()).for_each(|argument| pass(argument, callee.rest, LAST_BIT));
        call.arguments_from(0).for_each(|argument| pass(argument, callee.every, LAST_BIT));
        let passage = if is_made_up { Passage::Heap } else { Passage::Return(id.0) };
        self.link_by(callee.result, call.result, (Cargo::VALUE, passage), why);
        // An error keeps its text and loses its class, which would otherwise flow to every handler above it.
        self.link_by(callee.thrown, call.raises, (Cargo::INPUT, passage), why);
        self.functions[callee.function.0 as usize].is_called = true;
        self.presumed.called_by_name.extend((call.at.is_some()).then_some(callee.function));
        self.activate(callee.function);
    }

    /// A hub mixes many callers with many callees. It passes on their input and the libraries' values, but not their
    /// objects and functions, which would soon be everywhere.
    fn enter_hub(&mut self, id: CallId, signature: u32) {
        let callers = self.hub_callers.entry(signature).or_default();
        *callers += 1;
        if *callers > MAX_HUB_CALLERS {
            return self.call_unknown(id);
        }
        let (call, hub) = (self.calls[id.0 as usize].clone(), self.signatures[signature as usize].clone());
        let (why, cargo) = (call.why(), Cargo::VALUE | Cargo::UNBINDS);
        let placed = hub.parameters.iter().enumerate().map(|(index, &parameter)| (call.argument(index), parameter));
        let others = call.arguments_from(HUB_PARAMETERS).map(|argument| (argument, hub.rest));
        for (from, to) in placed.chain(others) {
            self.link_by(from, to, (cargo, Passage::Heap), why);
            self.rule(from, Rule::Contents { into: to, by: why.by });
        }
        self.link_by(call.this, hub.this, (cargo, Passage::Heap), why);
        self.add(call.result, Token::UNBOUND);
        self.derive(hub.result, call.result, why);
        self.link_by(hub.thrown, call.raises, (Cargo::INPUT, Passage::Heap), why);
    }

    pub fn bind_to_holder(&mut self, function: Token, holder: Token) {
        if let Kind::Function(signature) = self.kind(function) {
            self.add(self.signatures[signature as usize].this, holder);
        }
    }

    /// A node with all the input that these values hold.
    pub fn inputs_of(&mut self, call: &Call, values: impl IntoIterator<Item = Node>) -> Node {
        let mut inputs = Node::NOTHING;
        for value in values.into_iter().filter(|value| !value.is_fixed()) {
            inputs = if inputs == Node::NOTHING { self.graph.node(call.by) } else { inputs };
            self.derive(value, inputs, call.why());
        }
        inputs
    }

    /// The field-based part of the call graph.
    fn call_namesakes(&mut self, id: CallId) {
        let Call { name, callee, by, .. } = self.calls[id.0 as usize];
        let namesakes = name.filter(|&name| !super::builtins::is_method(name)).and_then(|name| self.methods.get(&name));
        for function in namesakes.filter(|all| all.len() <= MAX_NAMESAKES).cloned().unwrap_or_default() {
            self.link(function, callee, Cargo::TOKENS, Why::of(by));
        }
    }

    pub fn call_unknown(&mut self, id: CallId) {
        if !std::mem::replace(&mut self.calls[id.0 as usize].is_unknown, true) {
            self.within(id, |linker, call| linker.call_foreign(call.name, call));
        }
    }

    fn call_foreign(&mut self, name: Option<Atom>, call: &Call) {
        name.into_iter().for_each(|name| self.call_by_name(name, call));
        if !name.is_some_and(|name| self.call_method(name, call)) {
            self.pass_through(call);
        }
    }

    pub fn call_lookalike(&mut self, id: CallId, receiver: Token) {
        let is_known = matches!(self.kind(receiver), Kind::List(_) | Kind::Object(_) | Kind::Function(_));
        if !is_known && !std::mem::replace(&mut self.calls[id.0 as usize].is_unknown, true) {
            self.within(id, |linker, call| {
                // What `get` gives holds nothing of its key.
                let is_lookup = call.name == Some(atom!("get")) && call.arguments.len() == 1;
                linker.pass_through(&Call {
                    arguments: if is_lookup { SmallVec::new() } else { call.arguments.clone() },
                    ..call.clone()
                });
            });
        }
    }

    /// The input in the arguments and the receiver reaches the result and the callbacks.
    pub fn pass_through(&mut self, call: &Call) {
        let (why, result) = (call.why(), self.result_of(call));
        self.add(result, Token::FOREIGN);
        [call.this, call.callee].into_iter().for_each(|value| self.link(value, result, Cargo::INPUT, why));
        for argument in call.arguments_from(0).filter(|argument| !argument.is_fixed()) {
            self.derive(argument, result, why);
            let returned = self.graph.node(call.by);
            self.callback(Call { more: result, result: returned, ..Call::of(argument, [], call.by) });
            self.derive(returned, result, why);
            self.rule(argument, Rule::Options { given: result, by: call.by });
            if call.name.is_none() && !call.is_new {
                // It may return a wrapper of the function that it is given.
                self.rule(argument, Rule::Functions { into: result, by: call.by });
            }
        }
    }

    /// An object that is made for the call may hold callbacks.
    pub fn call_options(&mut self, token: Token, given: Node, why: Why) {
        if matches!(self.kind(token), Kind::Object(maker) | Kind::List(maker) if maker.by == why.by) {
            let callbacks = self.graph.node(why.by);
            self.load_from(token, Member::Any, callbacks, why);
            self.callback(Call { more: given, this: why.cause, depth: MAX_DEPTH, ..Call::of(callbacks, [], why.by) });
        }
    }

    pub fn result_of(&mut self, call: &Call) -> Node {
        if call.result == Node::NOTHING { self.graph.node(call.by) } else { call.result }
    }

    /// `f.call(…)`, `f.apply(…)` and `f.bind(…)`. Tells whether `name` is one of those.
    pub fn call_indirectly(&mut self, name: Atom, call: &Call) -> bool {
        let (function, this, why) = (call.this, call.argument(0), Why::of(call.by));
        let others = || call.arguments.iter().skip(1).copied();
        let direct = match name {
            _ if name == atom!("call") => Call { more: call.more, ..call.redirected(function, others()) },
            _ if name == atom!("apply") => {
                Call { more: self.load(call.argument(1), Member::Any, why), ..call.redirected(function, []) }
            }
            _ if name != atom!("bind") => return false,
            _ if call.arguments.len() <= 1 => {
                self.copy(function, call.result, why);
                self.callback(Call { this, ..Call::of(function, [], call.by) });
                return true;
            }
            _ => {
                let (bound, Signature { parameters, rest, result, .. }) = self.made_up_function(HUB_PARAMETERS);
                self.put(bound, call.result, Why { cause: function, ..why });
                Call { more: rest, result, ..Call::of(function, others().chain(parameters), call.by) }
            }
        };
        self.call(Call { this, ..direct });
        true
    }

    /// Calls that the tokens have not resolved are unknown ones.
    pub fn resolve_remaining(&mut self, first: usize) {
        let left: Vec<_> = (first..self.calls.len()).filter(|&index| !self.calls[index].has_target).collect();
        for id in left.iter().map(|&index| CallId(index as u32)) {
            if self.seems_impossible(id) {
                self.found.doubtful_calls.push(id);
            }
            self.call_unknown(id);
        }
    }

    /// Whether the callee is read from objects that the survey knows wholly, and is no function there.
    fn seems_impossible(&self, id: CallId) -> bool {
        let Call { this, name, at, .. } = self.calls[id.0 as usize];
        let is_inherited = |name: Atom| {
            ["toString", "valueOf", "hasOwnProperty", "isPrototypeOf", "propertyIsEnumerable", "constructor"]
                .contains(&name.as_str())
        };
        at.is_some() && name.is_none_or(|name| !is_inherited(name) && !self.graph.at(this).tokens.is_empty())
    }
}
