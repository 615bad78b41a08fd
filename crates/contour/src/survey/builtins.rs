//! What the engine's functions do with values. One that is not listed acts as an unknown function does.

use sinkline_ir::{Atom, atom};

use super::calls::Call;
use super::graph::{Cargo, Func, Node, Token, Why};
use super::linker::{Kind, Linker, Maker, Rule};
use super::objects::Member;

/// What a method does, on whichever object has it.
#[derive(Clone, Copy)]
enum Method {
    /// Its result holds no text.
    Test,
    /// Adds the arguments from this one on.
    Add(usize),
    /// Adds the key and the value.
    Put,
    Item,
    /// Its result has the items of the receiver and of the arguments.
    Part,
    /// Calls back with each item.
    Visit(Outcome),
    Reduce,
    Then,
    Catch,
    Listen,
    Emit,
    /// Makes text of the receiver and the arguments.
    Text,
}

#[derive(Clone, Copy)]
enum Outcome {
    Nothing,
    Item,
    Part,
    Results,
}

fn method(name: &str) -> Option<Method> {
    Some(match name {
        "has"
        | "includes"
        | "indexOf"
        | "lastIndexOf"
        | "startsWith"
        | "endsWith"
        | "test"
        | "hasOwnProperty"
        | "isPrototypeOf"
        | "propertyIsEnumerable"
        | "charCodeAt"
        | "codePointAt"
        | "localeCompare" => Method::Test,
        "push" | "unshift" | "add" | "fill" => Method::Add(0),
        "splice" => Method::Add(2),
        "set" => Method::Put,
        "get" | "at" | "pop" | "shift" | "deref" => Method::Item,
        "slice" | "concat" | "reverse" | "toReversed" | "flat" | "values" | "keys" | "entries" | "next" => Method::Part,
        "forEach" | "some" | "every" | "findIndex" | "findLastIndex" => Method::Visit(Outcome::Nothing),
        "find" | "findLast" => Method::Visit(Outcome::Item),
        "filter" | "sort" | "toSorted" => Method::Visit(Outcome::Part),
        "map" | "flatMap" => Method::Visit(Outcome::Results),
        "reduce" | "reduceRight" => Method::Reduce,
        "then" => Method::Then,
        "catch" | "finally" => Method::Catch,
        "on" | "once" | "addListener" | "prependListener" | "prependOnceListener" => Method::Listen,
        "emit" => Method::Emit,
        "join" | "toString" | "valueOf" | "split" | "trim" | "toLowerCase" | "toUpperCase" | "substring" | "substr" => {
            Method::Text
        }
        _ => return None,
    })
}

pub(super) fn is_method(name: Atom) -> bool {
    method(name.as_str()).is_some()
}

/// The globals that are known by name, apart from those that a model describes.
fn is_native(name: &str) -> bool {
    matches!(
        name,
        "Object"
            | "Array"
            | "Reflect"
            | "Promise"
            | "Proxy"
            | "Map"
            | "Set"
            | "WeakMap"
            | "WeakSet"
            | "WeakRef"
            | "Function"
            | "String"
            | "Number"
            | "Boolean"
            | "BigInt"
            | "Symbol"
            | "Math"
            | "parseInt"
            | "parseFloat"
            | "isNaN"
            | "isFinite"
            | "require"
            | "setTimeout"
            | "setInterval"
            | "setImmediate"
            | "structuredClone"
    )
}

impl Linker<'_> {
    fn named_token(&mut self, name: Atom, is_method: bool) -> Token {
        self.named_tokens.get(&(name, is_method)).copied().unwrap_or_else(|| {
            let token = self.token(if is_method { Kind::Method(name) } else { Kind::Native(name) });
            *self.named_tokens.entry((name, is_method)).or_insert(token)
        })
    }

    pub fn add_native(&mut self, name: Atom, into: Node) {
        let token = self.named_token(name, false);
        self.add(into, token);
    }

    pub fn load_global(&mut self, name: Atom, into: Node, why: Why) {
        let is_described = self.load_described_global(name, into, why);
        match name.as_str() {
            "globalThis" | "global" => self.add(into, Token::GLOBAL),
            text if is_native(text) => self.add_native(name, into),
            _ if is_described => {
                // The program can have a global of its own by that name.
                let field = self.field(Token::GLOBAL, Member::Named(name));
                self.copy(field, into, why);
            }
            _ => {
                let field = self.field(Token::GLOBAL, Member::Named(name));
                self.add(into, Token::FOREIGN);
                self.copy(field, into, why);
            }
        }
    }

    pub fn store_global(&mut self, name: Atom, value: Node, why: Why) {
        let field = self.field(Token::GLOBAL, Member::Named(name));
        self.copy(value, field, why);
        self.found.changes.push((field, why.by));
        self.store_described_global(name, value, why);
    }

    pub fn load_native(&mut self, holder: Atom, name: Atom, into: Node) {
        match holder.as_str() {
            "Math" | "Number" | "Symbol" => self.add_native(atom!("Number"), into),
            "EventEmitter" if name == atom!("prototype") => self.add(into, Token::FOREIGN),
            "prototype" => {
                let token = self.named_token(name, true);
                self.add(into, token);
            }
            _ if name == atom!("prototype") => self.add_native(name, into),
            "Object" | "Array" | "Reflect" | "Promise" => self.add_native(Atom::new(&format!("{holder}.{name}")), into),
            _ => self.add(into, Token::FOREIGN),
        }
    }

    /// Makes the call's result a new object, and yields a node that holds just that.
    fn fresh(&mut self, call: &Call, kind: fn(Maker) -> Kind<'static>) -> Node {
        let token = self.token(kind(Maker { by: call.by, at: call.at }));
        let node = self.node_with(token, call.by);
        self.copy(node, call.result, call.why());
        node
    }

    pub fn list_of(&mut self, items: impl IntoIterator<Item = Node>, call: &Call) {
        let list = self.fresh(call, Kind::List);
        items.into_iter().for_each(|item| self.store(list, Member::Any, item, call.why()));
    }

    /// Tells whether the method is known.
    pub fn call_method(&mut self, name: Atom, call: &Call) -> bool {
        let Some(method) = method(name.as_str()) else { return self.call_indirectly(name, call) };
        let (why, this, result) = (call.why(), call.this, call.result);
        match method {
            Method::Test => return true,
            Method::Add(first) => {
                let items = call.arguments.iter().skip(first).copied().chain([call.more]);
                items.for_each(|item| self.rule(this, Rule::Add { item, by: call.by }));
                self.same_list(this, result, why);
            }
            Method::Put => {
                let key = self.inputs_of(call, [call.argument(0)]);
                [key, call.argument(1)].into_iter().for_each(|item| self.rule(this, Rule::Add { item, by: call.by }));
                self.same_list(this, result, why);
            }
            Method::Item => self.items_into(this, result, why),
            Method::Part => {
                self.copy(this, result, why);
                if name == atom!("concat") {
                    call.arguments_from(0).for_each(|list| self.copy(list, result, why));
                    self.list_of(call.arguments_from(0), call);
                } else if matches!(name.as_str(), "flat" | "entries" | "next") {
                    call.arguments_from(0).for_each(|item| self.rule(this, Rule::Add { item, by: call.by }));
                    let item = self.items_of(this, why);
                    self.copy(item, result, why);
                    let wrapper = self.fresh(call, Kind::Object);
                    [item, this].into_iter().for_each(|held| self.store(wrapper, Member::Any, held, why));
                }
            }
            Method::Visit(outcome) => self.visit(outcome, call),
            Method::Reduce => {
                let (item, sum) = (self.items_of(this, why), self.result_of(call));
                self.copy(call.arguments.get(1).copied().unwrap_or(item), sum, why);
                self.callback(Call {
                    result: sum,
                    ..call.redirected(call.argument(0), [sum, item, Node::NOTHING, this])
                });
            }
            Method::Then => {
                self.callback(call.redirected(call.argument(0), [this]));
                self.callback(call.redirected(call.argument(1), [call.raises]));
            }
            Method::Catch => {
                self.copy(this, result, why);
                self.callback(call.redirected(call.argument(0), [call.raises]));
            }
            Method::Listen | Method::Emit => self.event(matches!(method, Method::Emit), call),
            Method::Text => {
                [this].into_iter().chain(call.arguments_from(0)).for_each(|it| self.derive(it, result, why))
            }
        }
        self.add(result, Token::FOREIGN);
        // An object that is not the engine's can have a method of this name that does anything.
        let may_be_other = match method {
            Method::Text | Method::Then | Method::Catch => false,
            // A library's takes the list first.
            Method::Visit(_) => call.arguments.len() > 1,
            Method::Reduce => call.arguments.len() > 2,
            _ => true,
        };
        if may_be_other {
            let id =
                self.register(Call { has_target: true, is_unknown: false, at: Default::default(), ..call.clone() });
            self.rule(this, Rule::Lookalike(id));
        }
        true
    }

    fn same_list(&mut self, list: Node, into: Node, why: Why) {
        self.link(list, into, Cargo::INPUT, why);
        self.rule(list, Rule::Lists { into, by: why.by });
    }

    fn visit(&mut self, outcome: Outcome, call: &Call) {
        let why = call.why();
        let (item, returned) = (self.items_of(call.this, why), self.graph.node(call.by));
        self.add(item, Token::FOREIGN);
        // A map calls back with its keys too.
        let key = self.inputs_of(call, [call.this]);
        let visit = Call {
            result: returned,
            this: call.argument(1),
            ..call.redirected(call.argument(0), [item, key, call.this])
        };
        self.callback(Call { is_tested: true, ..visit });
        match outcome {
            Outcome::Nothing => {}
            Outcome::Item => self.copy(item, call.result, why),
            Outcome::Part => self.copy(call.this, call.result, why),
            Outcome::Results => {
                self.link(returned, call.result, Cargo::INPUT, why);
                self.link(item, call.result, Cargo::INPUT, why);
                self.list_of([returned], call);
            }
        }
    }

    /// Listeners are kept by the name of their event, on whichever emitter.
    fn event(&mut self, is_emitted: bool, call: &Call) {
        let [named, unnamed, all] = [call.literals[0].map_or("?", Atom::as_str), "?", "*"]
            .map(|event| self.field(Token::MERGED, Member::Named(Atom::symbol(&format!("@event {event}")))));
        if !is_emitted {
            [named, all].into_iter().for_each(|listeners| self.copy(call.argument(1), listeners, call.why()));
            return self.copy(call.this, call.result, call.why());
        }
        for listeners in if call.literals[0].is_some() { vec![named, unnamed] } else { vec![all] } {
            let arguments = call.arguments.iter().skip(1).copied();
            self.callback(Call { this: call.this, more: call.more, ..Call::of(listeners, arguments, call.by) });
        }
    }

    /// Tells whether the function is known.
    pub fn call_native(&mut self, name: Atom, call: &Call) -> bool {
        let (why, result, [first, second, third]) =
            (call.why(), call.result, [0, 1, 2].map(|index| call.argument(index)));
        match name.as_str() {
            "Number" | "Boolean" | "BigInt" | "Symbol" | "parseInt" | "parseFloat" | "isNaN" | "isFinite"
            | "isArray" | "Array.isArray" | "Object.is" | "Object.hasOwn" | "Reflect.has" | "EventEmitter" => {
                self.add(result, Token::FOREIGN)
            }
            "require" => match call.literals[0] {
                Some(specifier) if call.by != Func::NONE => self.import(specifier, result, why),
                _ => self.import_any(first, result, why),
            },
            "identity"
            | "Object"
            | "Object.freeze"
            | "Object.seal"
            | "Object.preventExtensions"
            | "Promise.resolve"
            | "Promise.all"
            | "Object.getPrototypeOf"
            | "Reflect.getPrototypeOf"
            | "structuredClone" => {
                self.copy(first, result, why);
            }
            "Promise.reject" => self.copy(first, call.raises, why),
            "Promise.race" | "Promise.any" => self.load_into(first, Member::Any, result, why),
            "Promise" => {
                let [resolve, reject] = [result, call.raises].map(|into| self.setter_of(into, why));
                self.callback(Call { raises: call.raises, ..Call::of(first, [resolve, reject], call.by) });
            }
            "promisify" => self.promisify(call),
            "setTimeout" | "setInterval" | "setImmediate" => {
                let passed = call.arguments.iter().skip(if name == atom!("setImmediate") { 1 } else { 2 });
                self.callback(Call { more: call.more, ..Call::of(first, passed.copied(), call.by) });
                self.add(result, Token::FOREIGN);
            }
            "values" | "entries" => self.collect(Atom::new(&format!("Object.{name}")), call),
            "Array" | "Array.of" => self.list_of(call.arguments_from(0), call),
            "Map" | "Set" | "WeakMap" | "WeakSet" | "WeakRef" | "Array.from" | "Object.values" | "Object.entries"
            | "Object.fromEntries" | "Promise.allSettled" => self.collect(name, call),
            "keys" | "Object.keys" | "Object.getOwnPropertyNames" | "Reflect.ownKeys" | "String" => {
                self.add(result, Token::FOREIGN);
                self.derive(first, result, why);
            }
            "Object.create" | "Object.getOwnPropertyDescriptors" => {
                let object = self.fresh(call, Kind::Object);
                self.extend(object, first, why);
            }
            "assign"
            | "Object.assign"
            | "Object.setPrototypeOf"
            | "Reflect.setPrototypeOf"
            | "Object.defineProperties" => {
                call.arguments_from(1).for_each(|source| self.extend(first, source, why));
                self.change(first, Member::Any, Node::NOTHING, why);
                self.write_to(first, why);
                self.copy(first, result, why);
                call.arguments_from(1).for_each(|source| self.link(source, result, Cargo::INPUT, why));
            }
            "inherits" => {
                let [object, source] = [first, second].map(|class| self.load_named(class, "prototype", why));
                self.extend(object, source, why);
            }
            "Object.defineProperty" | "Reflect.defineProperty" => {
                let (value, getter) = (self.load_named(third, "value", why), self.load_named(third, "get", why));
                self.callback(Call { this: first, result: value, ..Call::of(getter, [], call.by) });
                self.change(first, call.literals[1].map_or(Member::Any, Member::Named), value, why);
                self.write_to(first, why);
                self.copy(first, result, why);
            }
            "Reflect.set" => {
                self.change(first, Member::Any, third, why);
                self.write_to(first, why);
            }
            "Reflect.get" => {
                self.load_into(first, Member::Any, result, why);
                self.link(second, result, Cargo::SELECTS, why);
            }
            "Object.getOwnPropertyDescriptor" | "Reflect.getOwnPropertyDescriptor" => {
                let (value, descriptor) = (self.load(first, Member::Any, why), self.fresh(call, Kind::Object));
                self.store(descriptor, Member::Named(atom!("value")), value, why);
            }
            "Reflect.apply" | "Reflect.construct" => {
                let is_new = name == atom!("Reflect.construct");
                let more = self.load(if is_new { second } else { third }, Member::Any, why);
                let direct = Call { more, this: second, ..call.redirected(first, []) };
                if is_new { self.construct(direct, first) } else { _ = self.call(direct) }
            }
            "Proxy" => {
                self.copy(first, result, why);
                let traps = self.load(second, Member::Any, why);
                self.callback(Call { more: result, ..call.redirected(traps, [first]) });
                self.add(result, Token::FOREIGN);
            }
            _ => return false,
        }
        true
    }

    /// A collection that is made of the items of another, which may be entries.
    fn collect(&mut self, name: Atom, call: &Call) {
        let (why, given) = (call.why(), call.argument(0));
        let mut item = self.load(given, Member::Any, why);
        self.link(given, call.result, Cargo::INPUT, why);
        let collection = self.fresh(call, if name == atom!("Object.fromEntries") { Kind::Object } else { Kind::List });
        match name.as_str() {
            "Map" | "WeakMap" | "Object.fromEntries" => item = self.load(item, Member::Any, why),
            "Object.entries" | "Promise.allSettled" => {
                let token = self.token(Kind::Object(Maker { by: call.by, at: Default::default() }));
                let entry = self.node_with(token, call.by);
                self.store(entry, Member::Any, item, why);
                item = entry;
            }
            "WeakRef" => item = given,
            _ => self.callback(Call { result: item, ..Call::of(call.argument(1), [item], call.by) }),
        }
        self.store(collection, Member::Any, item, why);
    }

    /// A node with a function that passes its argument to `into`.
    pub fn setter_of(&mut self, into: Node, why: Why) -> Node {
        let (token, signature) = self.made_up_function(1);
        self.copy(signature.parameters[0], into, why);
        self.node_with(token, why.by)
    }

    /// The result stands for the function itself, whose callback can be any of its parameters.
    fn promisify(&mut self, call: &Call) {
        let (why, function) = (call.why(), call.argument(0));
        self.copy(function, call.result, why);
        let ((done, callback), (wrapper, signature)) = (self.made_up_function(2), self.made_up_function(0));
        self.copy(callback.parameters[1], signature.result, why);
        self.put(wrapper, call.result, why);
        let more = self.node_with(done, call.by);
        self.callback(Call { more, ..Call::of(function, [], call.by) });
    }
}
