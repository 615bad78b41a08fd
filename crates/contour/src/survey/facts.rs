//! Turns the facts of a summary into nodes, edges and rules. A function is linked only once something can call it.

use rustc_hash::FxHashSet;
use sinkline_domain::{FileId, FunctionRef, Hazard};
use sinkline_ir::{Atom, FunctionId, atom};

use super::SurveyedFile;
use super::calls::{Call, Signature};
use super::graph::{Cargo, Func, Node, Token, Why};
use super::linker::{FileState, FunctionState, Kind, Linker, Maker, Rule};
use super::objects::Member;
use super::sketch::Site;
use super::summary::{Body, CallFact, Callee, Fact, Header, Key, Var};

impl<'s> Linker<'s> {
    pub fn file(&self, file: FileId) -> &'s SurveyedFile<'s> {
        &self.scope.files[file.0 as usize]
    }

    pub fn body_of(&self, function: Func) -> &'s Body {
        let FunctionRef { file, id } = self.functions[function.0 as usize].id;
        &self.file(file).summary.functions[id.0 as usize]
    }

    pub fn header_of(&self, function: Func) -> &'s Header {
        &self.body_of(function).header
    }

    pub fn site_of(&self, call: &Call) -> Option<Site> {
        Some((self.functions[call.by.0 as usize].id, call.at?))
    }

    pub fn func(&self, file: FileId, id: FunctionId) -> Func {
        Func(self.files[&file].first_function + id.0)
    }

    /// Adds a file on first use. Yields the node of its exports.
    pub fn open(&mut self, file: FileId) -> Node {
        if let Some(known) = self.files.get(&file) {
            return known.exports;
        }
        let (SurveyedFile { summary, .. }, body) = (self.file(file), Func(self.functions.len() as u32));
        let is_own = self.scope.own.binary_search(&file).is_ok();
        self.functions.extend((0..summary.functions.len() as u32).map(|id| FunctionState {
            id: FunctionRef { file, id: FunctionId(id) },
            is_own,
            is_linked: false,
            is_called: id == 0,
            token: None,
        }));
        let [module, first_exports] = [false, summary.is_esm].map(|is_esm| self.token(Kind::Exports(is_esm)));
        let exports = self.field(module, Member::Named(atom!("exports")));
        let nodes = vec![Node::NOTHING; summary.owners.len()];
        self.files.insert(file, FileState { first_function: body.0, nodes, exports });
        for (var, token) in [(Var::MODULE, module), (Var::EXPORTS, first_exports)] {
            let node = self.node_of(file, var);
            self.put(token, node, Why::of(body));
        }
        self.put(first_exports, exports, Why::of(body));
        let count = if is_own { summary.functions.len() as u32 } else { 1 };
        (body.0..body.0 + count).rev().for_each(|function| self.activate(Func(function)));
        self.surround(file, exports);
        exports
    }

    /// Whether another program answers for the function.
    pub fn is_shared(&self, function: Func) -> bool {
        let state = &self.functions[function.0 as usize];
        function != Func::NONE && !state.is_own && self.file(state.id.file).is_users
    }

    pub fn activate(&mut self, function: Func) {
        if !std::mem::replace(&mut self.functions[function.0 as usize].is_linked, true) {
            self.unlinked.push(function);
        }
    }

    pub fn node_of(&mut self, file: FileId, var: Var) -> Node {
        let owner = self.file(file).summary.owners[var.0 as usize];
        let Some(state) = self.files.get_mut(&file).filter(|_| var > Var::FOREIGN) else { return Node(var.0) };
        let node = &mut state.nodes[var.0 as usize];
        if *node == Node::NOTHING {
            *node = self.graph.node(Func(state.first_function + owner.0));
        }
        *node
    }

    pub fn token_of(&mut self, function: Func) -> Token {
        if let Some(token) = self.functions[function.0 as usize].token {
            return token;
        }
        let (body, file) = (self.body_of(function), self.functions[function.0 as usize].id.file);
        let [this, result, thrown] = [body.this, body.result, body.thrown].map(|var| self.node_of(file, var));
        let parameters = body.parameters.iter().map(|&var| self.node_of(file, var)).collect();
        let [rest, every] = [body.rest, body.arguments].map(|var| {
            let list = self.node_of(file, var);
            if list == Node::NOTHING { list } else { self.list_of_arguments(list, function) }
        });
        self.signatures.push(Signature { function, this, parameters, rest, every, result, thrown });
        let token = self.token(Kind::Function(self.signatures.len() as u32 - 1));
        self.functions[function.0 as usize].token = Some(token);
        if body.header.is_constructor {
            // Its users may be the only ones to make instances.
            let instances = self.field(token, Member::Named(atom!("prototype")));
            self.link(instances, this, Cargo::TOKENS, Why::HEAP);
        }
        token
    }

    /// Yields the node of its items. Their input goes with the list, and so returns only to the call that gave it.
    fn list_of_arguments(&mut self, list: Node, by: Func) -> Node {
        let (token, items) = (self.token(Kind::List(Maker { by, at: None })), self.graph.node(by));
        let field = self.field(token, Member::Any);
        self.add(list, token);
        self.link(items, field, Cargo::TOKENS | Cargo::PROTOTYPE, Why::of(by));
        self.link(items, list, Cargo::INPUT, Why::of(by));
        items
    }

    pub fn link_function(&mut self, function: Func) {
        let file = self.functions[function.0 as usize].id.file;
        self.body_of(function).facts.iter().for_each(|fact| self.link_fact(fact, file, Why::of(function)));
        self.withdraw_namesakes(function, file);
        self.describe_parameters(function);
    }

    /// A key that is computed is a node too.
    fn member(&mut self, file: FileId, key: Key) -> (Member, Node) {
        match key {
            Key::Named(name) => (Member::Named(name), Node::NOTHING),
            Key::Computed(key) => (Member::Any, self.node_of(file, key)),
        }
    }

    fn link_fact(&mut self, fact: &'s Fact, file: FileId, why: Why) {
        let (by, mut nodes) = (why.by, |vars: [Var; 2]| vars.map(|var| self.node_of(file, var)));
        match *fact {
            Fact::Copy { from, to } => {
                let [from, to] = nodes([from, to]);
                self.copy(from, to, why);
            }
            Fact::Derive { from, to } => {
                let [from, to] = nodes([from, to]);
                self.add(to, Token::FOREIGN);
                self.derive(from, to, why);
            }
            Fact::Object { to, is_list } => {
                let (to, maker) = (self.node_of(file, to), Maker { by, at: Some(to) });
                let token = self.token(if is_list { Kind::List(maker) } else { Kind::Object(maker) });
                self.add(to, token);
            }
            Fact::Closure { function } => {
                let function = self.func(file, function);
                let (token, closure) = (self.token_of(function), self.node_of(file, self.body_of(function).closure));
                self.add(closure, token);
            }
            Fact::Global { name, to } => {
                let to = self.node_of(file, to);
                self.load_global(name, to, why);
            }
            Fact::SetGlobal { name, value } => {
                let value = self.node_of(file, value);
                self.store_global(name, value, why);
            }
            Fact::Import { specifier, to } => {
                let to = self.node_of(file, to);
                self.import(specifier, to, why);
            }
            Fact::ImportAny { specifier, to } => {
                let [specifier, to] = nodes([specifier, to]);
                self.import_any(specifier, to, why);
            }
            Fact::Default { exports, to } => {
                let [exports, into] = nodes([exports, to]);
                self.link(exports, into, Cargo::INPUT, why);
                self.rule(exports, Rule::Default { into, by });
            }
            Fact::Load { object, key, to } => {
                let ([object, to], (member, key)) = (nodes([object, to]), self.member(file, key));
                self.load_into(object, member, to, why);
                self.link(key, to, Cargo::SELECTS, why);
                if matches!(member, Member::Named(name) if matches!(name.as_str().as_bytes(), [b'$', b'1'..=b'9'])) {
                    self.link_last_match(to, file, why);
                }
            }
            Fact::Store { object, key, value, is_change } => {
                let (vars, [object, value]) = ((key, value), nodes([object, value]));
                self.link_store((object, value), vars, is_change, (file, why));
            }
            Fact::Accessor { object, key, function, is_getter } => {
                let ([this, function], (member, _)) = (nodes([object, function]), self.member(file, key));
                let value = if is_getter { self.graph.node(Func::NONE) } else { self.load(this, member, why) };
                self.callback(if is_getter {
                    Call { this, result: value, ..Call::of(function, [], by) }
                } else {
                    Call { this, ..Call::of(function, [value], by) }
                });
                if is_getter {
                    self.store(this, member, value, why);
                }
            }
            Fact::Extend { object, source } => {
                let [object, source] = nodes([object, source]);
                self.extend(object, source, why);
            }
            Fact::Method { name, function } => {
                let function = self.node_of(file, function);
                self.methods.entry(name).or_default().push(function);
            }
            Fact::Path { text, start } => {
                let text = self.node_of(file, text);
                self.add(text, Token::FOREIGN);
                self.paths.insert(text, start);
            }
            Fact::Dispatch { key } => {
                let key = self.node_of(file, key);
                self.sink(key, Hazard::Dispatch, why);
            }
            Fact::Call(ref call) => self.link_call(call, file, why),
            Fact::Element { tag, props, ref names } => {
                let [tag, props] = nodes([tag, props]);
                self.element(tag, (props, names.as_deref()), why);
            }
            Fact::Decorate(ref decoration) => {
                let decorator = self.node_of(file, decoration.decorator);
                self.rule(decorator, Rule::Decorate { decoration, file, by });
            }
        }
    }

    /// `RegExp.$1` is a piece of what the function has matched.
    fn link_last_match(&mut self, group: Node, file: FileId, why: Why) {
        for fact in &self.body_of(why.by).facts {
            if let Fact::Call(call) = fact
                && matches!(call.callee, Callee::Method(Key::Named(name)) if matches!(name.as_str(), "test" | "exec" | "match"))
            {
                for &var in call.arguments.iter().chain([&call.this]) {
                    let subject = self.node_of(file, var);
                    self.link(subject, group, Cargo::INPUT, why);
                }
            }
        }
    }

    fn link_store(&mut self, (object, value): (Node, Node), written: (Key, Var), is_change: bool, at: (FileId, Why)) {
        let ((file, why), (member, key)) = (at, self.member(at.0, written.0));
        self.rule(object, Rule::Store { member, value, by: why.by, is_change });
        if !key.is_fixed() {
            // The object's keys now hold what this one does.
            let text = self.graph.node(why.by);
            self.link(key, text, Cargo::INPUT, why);
            self.store(object, Member::Any, text, why);
        }
        if is_change {
            self.write_to(object, why);
        }
        let Member::Named(name) = member else { return };
        if is_change {
            self.store_by_name(name, value, why);
        }
        // The engine calls these by itself, and takes what they give for the object's text or items.
        if [atom!("toString"), atom!("valueOf"), atom!("toJSON")].contains(&name) && !value.is_fixed() {
            let text = self.answer_of(object, value, why);
            self.store(object, Member::Named(atom!(@"@text")), text, why);
            self.derive(text, object, why);
        } else if name == atom!(@"iterator") && !value.is_fixed() {
            let iterator = self.answer_of(object, value, why);
            let next = self.load(iterator, Member::Named(atom!("next")), why);
            let step = self.answer_of(iterator, next, why);
            for (holder, member) in [(iterator, Member::Any), (step, Member::Named(atom!("value")))] {
                let item = self.load(holder, member, why);
                self.store(object, Member::Any, item, why);
            }
            self.derive(iterator, object, why);
        }
        if name == atom!("__proto__") {
            self.extend(object, value, why);
        }
        let bodies = &self.file(file).summary.functions;
        if self.file(file).is_users && bodies.binary_search_by_key(&written.1, |body| body.closure).is_ok() {
            self.methods.entry(name).or_default().push(value);
        }
    }

    /// The functions among a constructor's options are for that class to call, whoever else calls a method by their name.
    fn withdraw_namesakes(&mut self, function: Func, file: FileId) {
        let facts = &self.body_of(function).facts;
        let given = facts.iter().flat_map(|fact| match fact {
            Fact::Call(call) if matches!(call.callee, Callee::Constructor { .. }) => &call.arguments[..],
            _ => &[],
        });
        let options: FxHashSet<_> = given.collect();
        for fact in facts.iter().filter(|_| !options.is_empty()) {
            if let Fact::Store { object, key: Key::Named(name), value, is_change: false } = *fact
                && options.contains(&object)
            {
                let value = self.node_of(file, value);
                self.methods.get_mut(&name).into_iter().for_each(|all| all.retain(|it| *it != value));
            }
        }
    }

    fn link_call(&mut self, fact: &CallFact, file: FileId, why: Why) {
        let (&CallFact { literals, is_tested, .. }, at) = (fact, fact.is_written.then_some(fact.result));
        let [this, spread, result, raises] =
            [fact.this, fact.spread, fact.result, fact.raises].map(|var| self.node_of(file, var));
        let arguments: smallvec::SmallVec<[Node; 4]> =
            fact.arguments.iter().map(|&var| self.node_of(file, var)).collect();
        let more = if spread == Node::NOTHING { spread } else { self.load(spread, Member::Any, why) };
        let call =
            Call { this, more, result, raises, literals, at, is_tested, ..Call::of(Node::NOTHING, arguments, why.by) };
        match fact.callee {
            Callee::Function(callee) => {
                let callee = self.node_of(file, callee);
                self.call(Call { callee, ..call });
            }
            Callee::Constructor { class, new_target } => {
                let [callee, new_target] = [class, new_target].map(|var| self.node_of(file, var));
                self.construct(Call { callee, ..call }, new_target);
            }
            Callee::Method(Key::Named(name)) if self.call_indirectly(name, &call) => {
                let callee = self.load(this, Member::Named(name), why);
                self.callback(Call { callee, ..call });
            }
            Callee::Method(key) => {
                let ((member, key), callee) = (self.member(file, key), self.graph.node(why.by));
                self.link(this, callee, Cargo::empty(), why);
                self.rule(this, Rule::Load { member, into: callee, by: why.by });
                let name = if let Member::Named(name) = member { Some(name) } else { None };
                let id = self.call(Call { callee, name, ..call });
                if !key.is_fixed() {
                    self.sink(key, Hazard::Dispatch, why);
                    self.found.computed_calls.push((id, key));
                }
            }
        }
    }

    pub fn construct(&mut self, call: Call, new_target: Node) {
        let (why, this) = (Why::of(call.by), self.graph.node(call.by));
        self.link(new_target, this, Cargo::empty(), why);
        self.rule(new_target, Rule::Instances { into: this, by: call.by });
        self.link(this, call.result, Cargo::TOKENS, why);
        self.call(Call { this, is_new: true, ..call });
    }

    pub fn import(&mut self, specifier: Atom, into: Node, why: Why) {
        let file = self.functions[why.by.0 as usize].id.file;
        let text = specifier.as_str();
        let is_unread = self.file(file).installed.contains(&specifier) && !(self.scope.admits)(file, specifier);
        match self.file(file).links.iter().find(|link| link.0 == specifier) {
            Some(&(_, target)) if !is_unread => {
                let exports = self.open(FileId(target as u32));
                self.copy(exports, into, why);
            }
            _ if self.import_described(text, into, why) => {}
            _ if is_unread => {
                let token = self.token(Kind::Unread(file, specifier));
                self.add(into, token);
            }
            _ => {
                let is_own = text.starts_with(['.', '~', '#', '$']) || text.starts_with("@/");
                self.add(into, if is_own { Token::UNBOUND } else { Token::FOREIGN });
            }
        }
    }

    pub fn import_any(&mut self, specifier: Node, into: Node, why: Why) {
        self.sink(specifier, Hazard::Path, why);
        self.add(into, Token::UNBOUND);
        let Some(start) = self.paths.get(&specifier).map(|start| start.as_str()).filter(|_| why.by != Func::NONE)
        else {
            return;
        };
        let links = self.file(self.functions[why.by.0 as usize].id.file).links.iter();
        links
            .filter(|(known, _)| known.as_str().starts_with(start))
            .for_each(|&(known, _)| self.import(known, into, why));
    }

    fn answer_of(&mut self, this: Node, method: Node, why: Why) -> Node {
        let result = self.graph.node(why.by);
        self.callback(Call { this, result, ..Call::of(method, [], why.by) });
        result
    }

    /// A function that nothing is seen to call gets values that are not seen either.
    pub fn unbind_uncalled(&mut self) {
        for function in (1..self.functions.len() as u32).map(Func) {
            let FunctionState { is_linked: true, is_called: false, .. } = self.functions[function.0 as usize] else {
                continue;
            };
            let token = self.token_of(function);
            let Kind::Function(signature) = self.kind(token) else { continue };
            let Signature { this, parameters, rest, every, .. } = self.signatures[signature as usize].clone();
            // A framework can call the functions of a plain object with any receiver.
            let is_instance = |&token: &Token| matches!(self.kind(token), Kind::Instance(_));
            let this = Some(this).filter(|&this| !self.graph.at(this).tokens.iter().any(is_instance));
            parameters.into_iter().chain([rest, every]).chain(this).for_each(|node| self.add(node, Token::UNBOUND));
        }
    }
}
