//! Makes the [`Summary`] of a file, along its def-use edges.

use rustc_hash::{FxHashMap, FxHashSet};
use sinkline_ir::{
    self as ir, Arg, Atom, BinaryOperator, Block, BlockId, Constant, Decorated, Definition, Exit, FunctionId, Instr,
    Module, Op, Reg, Span, UnaryOperator, atom,
};

use smallvec::SmallVec;

use super::summary::{Body, CallFact, Callee, Decoration, Fact, Header, Key, Summary, Var};
use crate::def_use::{self, Visitor};

#[derive(Default)]
struct Summariser {
    summary: Summary,
    /// What each function captures. A closure uses the very variables of the function around it.
    captures: Vec<Vec<Var>>,
    first_slot: u32,
    current: Current,
}

/// The survey knows no order within a function, so one of these has the same value wherever it stands.
#[derive(PartialEq, Eq, Hash)]
enum Expression {
    Global(Atom),
    Default(Var),
    Load(Var, Key),
    /// The callee, the literal arguments, and the receiver, the handler and all arguments.
    Call(Callee, [Option<Atom>; 2], SmallVec<[Var; 6]>),
}

/// What is known within the function that is being summarised.
#[derive(Default)]
struct Current {
    id: u32,
    facts: Vec<Fact>,
    spans: Vec<(Var, Span)>,
    /// The variables among those that have spans.
    reads: Vec<Var>,
    expressions: FxHashMap<Expression, Var>,
    /// The registers that this block has put a literal string into.
    literals: FxHashMap<Reg, Atom>,
    cells: FxHashMap<Reg, Var>,
    caught: FxHashMap<u32, Var>,
    raises: Var,
    tested: FxHashSet<Var>,
    /// The object and the key of each computed read.
    picks: FxHashMap<Var, (Var, Var)>,
    /// The names that each object has been given a value under. `None` stands for any.
    names: FxHashMap<Var, Option<Vec<Atom>>>,
    last_items: Vec<Var>,
    /// The latest read of a property called `iterator`, as that of `Symbol` is.
    iterator_key: Var,
    /// The literal `key` of the latest object that has one, as the descriptor of a compiled class's method does.
    descriptor: Option<(Var, Atom)>,
    parameter_types: FxHashMap<Var, Vec<Var>>,
}

impl Summary {
    pub fn of(module: &Module) -> Self {
        let mut summariser = Summariser { first_slot: Var::MODULE.0, ..Summariser::default() };
        summariser.summary.owners = vec![Module::BODY; (Var::MODULE.0 + module.slot_count) as usize];
        summariser.captures.resize(module.functions.len(), Vec::new());
        for (id, code) in (0..).zip(&module.functions) {
            summariser.declare(FunctionId(id), code);
        }
        for (id, code) in (0..).zip(&module.functions) {
            summariser.function(id, code);
        }
        let mut summary = summariser.summary;
        summary.far_writes.sort_unstable();
        summary.far_writes.dedup();
        for body in &mut summary.functions {
            body.shared_reads.retain(|var| summary.far_writes.binary_search_by_key(var, |write| write.0).is_ok());
            body.shared_reads.sort_unstable();
            body.shared_reads.dedup();
            body.shared_reads.shrink_to_fit();
        }
        summary.usages = super::usage::usages(module, &summary);
        let digest =
            ir::digest_of((&summary.functions, &summary.owners, &summary.far_writes, &summary.usages, module.is_esm));
        Self { is_esm: module.is_esm, digest, ..summary }
    }
}

impl Summariser {
    fn var_of(&mut self, owner: FunctionId) -> Var {
        self.summary.owners.push(owner);
        Var(self.summary.owners.len() as u32 - 1)
    }

    fn var(&mut self) -> Var {
        self.var_of(FunctionId(self.current.id))
    }

    fn declare(&mut self, id: FunctionId, code: &ir::Function) {
        let mut var_if = |is_used: bool| if is_used { self.var_of(id) } else { Var::NOTHING };
        let body = Body {
            this: if id == Module::BODY { Var::EXPORTS } else { var_if(code.uses_this) },
            parameters: code.params.iter().map(|_| var_if(true)).collect(),
            rest: var_if(code.rest.is_some()),
            arguments: var_if(code.arguments.is_some()),
            result: var_if(true),
            thrown: var_if(true),
            closure: self.var_of(code.parent.unwrap_or(id)),
            header: Header::of(code),
            ..Body::default()
        };
        self.summary.functions.push(body);
    }

    fn function(&mut self, id: u32, code: &ir::Function) {
        let body = &self.summary.functions[id as usize];
        let mut registers = vec![Var::NOTHING; code.register_count as usize];
        let fixed = [(Reg::THIS, body.this), (Reg::CALLEE, body.closure), (Reg::NEW_TARGET, body.closure)];
        let parameters = code.params.iter().map(|parameter| parameter.reg).zip(body.parameters.iter().copied());
        let lists = code.rest.map(|rest| (rest.reg, body.rest)).into_iter();
        let lists = lists.chain(code.arguments.map(|arguments| (arguments, body.arguments)));
        let captures = code.captures.iter().copied().zip(std::mem::take(&mut self.captures[id as usize]));
        for (reg, var) in fixed.into_iter().chain(parameters).chain(lists).chain(captures) {
            registers[reg.0 as usize] = var;
        }

        self.current = Current { id, ..Current::default() };
        def_use::walk(code, registers, self);
        let Current { mut facts, mut spans, reads, mut tested, .. } = std::mem::take(&mut self.current);
        // A result can be tested by way of a variable or of one of its properties.
        for fact in facts.iter_mut().rev() {
            match fact {
                Fact::Copy { from, to } | Fact::Load { object: from, to, .. } if tested.contains(to) => {
                    tested.insert(*from);
                }
                Fact::Call(call) => call.is_tested = tested.contains(&call.result),
                _ => {}
            }
        }
        facts.shrink_to_fit();
        spans.sort_unstable();
        self.summary.spans.push(spans.into());
        let body = &mut self.summary.functions[id as usize];
        (body.facts, body.shared_reads) = (facts, reads);
    }

    fn body(&self) -> &Body {
        &self.summary.functions[self.current.id as usize]
    }

    fn add(&mut self, fact: Fact) {
        match fact {
            Fact::Store { object, key: Key::Named(name), is_change: false, .. } => {
                self.current
                    .names
                    .entry(object)
                    .or_insert(Some(Vec::new()))
                    .iter_mut()
                    .for_each(|names| names.push(name));
            }
            Fact::Extend { object, .. } => _ = self.current.names.insert(object, None),
            _ => {}
        }
        self.current.facts.push(fact);
    }

    /// Adds a fact about a new value, and yields that.
    fn define(&mut self, fact: impl FnOnce(Var) -> Fact) -> Var {
        let to = self.var();
        self.add(fact(to));
        to
    }

    fn placed(&mut self, value: Var, at: Span) -> Var {
        self.current.spans.push((value, at));
        value
    }

    /// Like [`Self::define`], unless the function has had the expression before.
    fn define_once(&mut self, expression: Expression, fact: impl FnOnce(Var) -> Fact) -> Var {
        let new = Var(self.summary.owners.len() as u32);
        let value = *self.current.expressions.entry(expression).or_insert(new);
        if value == new { self.define(fact) } else { value }
    }

    fn object(&mut self, is_list: bool, at: Span) -> Var {
        let object = self.define(|to| Fact::Object { to, is_list });
        self.placed(object, at)
    }

    fn copy(&mut self, from: Var, to: Var) {
        if from != Var::NOTHING && from != to {
            self.add(Fact::Copy { from, to });
        }
    }

    fn derived(&mut self, parts: impl IntoIterator<Item = Var>) -> Var {
        let mut to = Var::NOTHING;
        for from in parts.into_iter().filter(|&part| part != Var::NOTHING) {
            to = if to == Var::NOTHING { self.var() } else { to };
            self.add(Fact::Derive { from, to });
        }
        to
    }

    fn joined(&mut self, parts: &[Reg], reaching: &[Var]) -> Var {
        let text = self.derived(parts.iter().map(|part| reaching[part.0 as usize]));
        match parts
            .first()
            .and_then(|first| self.current.literals.get(first))
            .filter(|it| it.as_str().starts_with("./") || it.as_str().starts_with("../"))
        {
            Some(&start) if text == Var::NOTHING => self.define(|text| Fact::Path { text, start }),
            Some(&start) => {
                self.add(Fact::Path { text, start });
                text
            }
            None => text,
        }
    }

    fn load(&mut self, object: Var, key: Key, at: Span) -> Var {
        let to = self.define_once(Expression::Load(object, key), |to| Fact::Load { object, key, to });
        if key == Key::Named(atom!("iterator")) {
            self.current.iterator_key = to;
        }
        if let Key::Computed(key @ Var(2..)) = key {
            self.current.picks.insert(to, (object, key));
        }
        self.placed(to, at)
    }

    fn items_of(&mut self, list: Var, at: Span) -> Var {
        self.load(list, Key::Computed(Var::NOTHING), at)
    }

    fn store(&mut self, object: Var, key: Key, value: Var, is_change: bool) {
        if matches!(key, Key::Computed(key @ Var(2..)) if key == self.current.iterator_key) {
            self.add(Fact::Store { object, key: Key::Named(atom!(@"iterator")), value, is_change });
        }
        match (key, self.current.picks.get(&value)) {
            // A value that is copied under its own key keeps that key.
            (Key::Computed(key), Some(&(source, read_key))) if key == read_key => {
                self.add(Fact::Extend { object, source });
                self.add(Fact::Store { object, key: Key::Computed(key), value: Var::NOTHING, is_change });
            }
            (Key::Named(_) | Key::Computed(Var::NOTHING), _) if value == Var::NOTHING && !is_change => {}
            _ => self.add(Fact::Store { object, key, value, is_change }),
        }
    }

    fn read_variable(&mut self, variable: Var, at: Span) -> Var {
        self.current.reads.push(variable);
        self.placed(variable, at)
    }

    fn assign(&mut self, variable: Var, value: Var) {
        let writer = FunctionId(self.current.id);
        if variable != Var::NOTHING {
            self.copy(value, variable);
            let is_far = self.summary.owners[variable.0 as usize] != writer;
            self.summary.far_writes.extend(is_far.then_some((variable, writer)));
        }
    }

    fn key(key: ir::Key, reaching: &[Var]) -> Key {
        match key {
            ir::Key::Named(name) if name.as_index().is_some() => Key::Computed(Var::NOTHING),
            ir::Key::Named(name) => Key::Named(name),
            ir::Key::Computed(reg) => Key::Computed(reaching[reg.0 as usize]),
        }
    }

    fn list(&mut self, items: &[Arg], reaching: &[Var], at: Span) -> Var {
        let list = self.object(true, at);
        self.current.last_items.clear();
        for &item in items {
            let value = match item {
                Arg::Value(reg) => reaching[reg.0 as usize],
                Arg::Spread(reg) => self.items_of(reaching[reg.0 as usize], at),
            };
            self.current.last_items.push(value);
            self.store(list, Key::Computed(Var::NOTHING), value, false);
        }
        list
    }

    fn call(&mut self, (callee, this): (Callee, Var), args: &[Arg], reaching: &[Var], at: Span) -> Var {
        let placed = args.iter().map_while(|arg| if let Arg::Value(reg) = arg { Some(*reg) } else { None });
        let literals = [0, 1].map(|index| self.current.literals.get(&placed.clone().nth(index)?).copied());
        let arguments: SmallVec<_> = placed.map(|reg| reaching[reg.0 as usize]).collect();
        let spread = match args[arguments.len()..] {
            [] => Var::NOTHING,
            [Arg::Spread(list)] => reaching[list.0 as usize],
            ref others => self.list(others, reaching, Span::default()),
        };
        let (raises, is_written) = (self.current.raises, !at.is_empty());
        // A call on constants alone, such as `new Map()`, is made for the sake of a new object.
        let is_given = is_written && arguments.iter().any(|&it| it != Var::NOTHING);
        let operands = [this, raises, spread].into_iter().chain(arguments.iter().copied());
        let expression = is_given.then(|| Expression::Call(callee, literals, operands.collect()));
        let fact = |result| {
            let call =
                CallFact { callee, this, arguments, spread, literals, result, raises, is_tested: false, is_written };
            Fact::Call(Box::new(call))
        };
        let result = match expression {
            Some(expression) => self.define_once(expression, fact),
            None => self.define(fact),
        };
        self.placed(result, at)
    }

    fn closure(&mut self, function: FunctionId, captures: &[Reg], reaching: &[Var]) -> Var {
        let given = captures.iter().map(|reg| reaching[reg.0 as usize]);
        let known = std::mem::take(&mut self.captures[function.0 as usize]);
        // The code of a `finally` block makes the same closure more than once.
        known.iter().zip(given.clone()).filter(|(known, _)| known.0 > 1).for_each(|(&to, from)| self.copy(from, to));
        self.captures[function.0 as usize] = if known.is_empty() { given.collect() } else { known };
        self.add(Fact::Closure { function });
        self.summary.functions[function.0 as usize].closure
    }

    fn note_descriptor(&mut self, object: Var, key: Key, value: Var, literal: Option<Atom>) {
        match self.current.descriptor {
            _ if key == Key::Named(atom!("key")) => self.current.descriptor = literal.map(|name| (object, name)),
            Some((descriptor, name))
                if descriptor == object && key == Key::Named(atom!("value")) && value != Var::NOTHING =>
            {
                self.add(Fact::Method { name, function: value });
            }
            _ => {}
        }
    }

    fn decorate(&mut self, decorator: Var, target: Var, what: Decorated) {
        let (member, parameter) = match what {
            Decorated::Class => (None, None),
            Decorated::Member(key) => (key.name(), None),
            Decorated::Parameter(key, index) => (key.name(), Some(index)),
        };
        let declared = self.current.parameter_types.get(&target).filter(|_| matches!(what, Decorated::Class));
        let parameter_types = declared.cloned().unwrap_or_default();
        self.add(Fact::Decorate(Box::new(Decoration { decorator, target, member, parameter, parameter_types })));
    }

    /// An instruction whose result, if it has one, does not matter.
    fn effect(&mut self, op: &Op, reaching: &[Var]) {
        let read = |reg: Reg| reaching[reg.0 as usize];
        match *op {
            Op::StoreCell { cell, value, .. } => self.assign(read(cell), read(value)),
            Op::StoreSlot { slot, value, .. } => self.assign(Var(self.first_slot + slot), read(value)),
            Op::StoreGlobal { name, value } => self.add(Fact::SetGlobal { name, value: read(value) }),
            Op::Set { object, key, value } | Op::Super { this: object, key, value: Some(value), .. } => {
                self.store(read(object), Self::key(key, reaching), read(value), true);
            }
            Op::Define { object, key, .. } if key.name() == Some(atom!(@"@parameter types")) => {
                self.current.parameter_types.insert(read(object), self.current.last_items.clone());
            }
            Op::Define { object, key, value, definition } => {
                let (object, key, function) = (read(object), Self::key(key, reaching), read(value));
                self.note_descriptor(object, key, function, self.current.literals.get(&value).copied());
                match definition {
                    Definition::Field | Definition::Method => self.store(object, key, function, false),
                    _ => {
                        self.add(Fact::Accessor { object, key, function, is_getter: definition == Definition::Getter })
                    }
                }
            }
            Op::Delete { object, key } => self.store(read(object), Self::key(key, reaching), Var::NOTHING, true),
            Op::SetPrototype { object, prototype: source } | Op::CopyProperties { object, source, .. } => {
                self.add(Fact::Extend { object: read(object), source: read(source) });
            }
            Op::ExportAll(source) => self.add(Fact::Extend { object: Var::EXPORTS, source: read(source) }),
            Op::Inherit { class, parent } => {
                let key = Key::Named(atom!("prototype"));
                let [object, source] = [class, parent].map(|it| self.load(read(it), key, Span::default()));
                self.add(Fact::Extend { object, source });
                self.add(Fact::Extend { object: read(class), source: read(parent) });
            }
            Op::SyncArgument { arguments, value, .. } => {
                self.store(read(arguments), Key::Computed(Var::NOTHING), read(value), false);
            }
            Op::Unary(UnaryOperator::LogicalNot | UnaryOperator::Typeof, operand) => {
                self.current.tested.insert(read(operand));
            }
            Op::Binary(operator, left, right) if operator.is_equality() || operator.is_compare() => {
                self.current.tested.extend([read(left), read(right)]);
            }
            _ => {}
        }
    }

    fn value(&mut self, instr: &Instr, reaching: &[Var]) -> Var {
        let (read, at) = (|reg: Reg| reaching[reg.0 as usize], instr.span);
        match instr.op {
            Op::Const(Constant::Unknown) | Op::NewRegExp { .. } => Var::FOREIGN,
            // A promise stands for its value, and an iterable for its list.
            Op::Move(same)
            | Op::ToList(same)
            | Op::ListTail(same, _)
            | Op::Await(same)
            | Op::Resolved(same)
            | Op::NamespaceOf(same)
            | Op::MappedArgument { value: same, .. } => read(same),
            Op::NewCell => {
                let new = self.var();
                instr.dst.map_or(new, |dst| *self.current.cells.entry(dst).or_insert(new))
            }
            Op::LoadCell(cell) => self.read_variable(read(cell), at),
            Op::LoadSlot(slot) => self.read_variable(Var(self.first_slot + slot), at),
            Op::LoadGlobal(name) | Op::ProbeGlobal(name) => {
                let value = self.define_once(Expression::Global(name), |to| Fact::Global { name, to });
                self.placed(value, at)
            }
            Op::NewObject => self.object(false, at),
            Op::NewArray(ref items) => self.list(items, reaching, at),
            Op::NewData(ref data) => {
                let object = self.object(matches!(**data, ir::Data::Array(_)), at);
                self.store(object, Key::Computed(Var::NOTHING), Var::FOREIGN, false);
                object
            }
            Op::NewClosure { function, ref captures } => self.closure(function, captures, reaching),
            Op::Get { object, key } | Op::Super { holder: object, key, value: None, .. } => {
                self.load(read(object), Self::key(key, reaching), at)
            }
            Op::GetCallee { object, key } => {
                self.add(Fact::Dispatch { key: read(key) });
                self.load(read(object), Key::Computed(read(key)), at)
            }
            Op::Binary(BinaryOperator::Addition, left, right) => self.joined(&[left, right], reaching),
            Op::Concat(ref parts) => self.joined(parts, reaching),
            Op::Keys(object) => self.derived([read(object)]),
            Op::Call { callee, this, ref args } => {
                self.call((Callee::Function(read(callee)), this.map_or(Var::NOTHING, read)), args, reaching, at)
            }
            Op::DirectEval { callee, code, .. } => {
                self.call((Callee::Function(read(callee)), Var::NOTHING), &[Arg::Value(code)], reaching, at)
            }
            Op::Invoke { object, key, ref args } => {
                self.call((Callee::Method(Self::key(key, reaching)), read(object)), args, reaching, at)
            }
            Op::Construct { callee, new_target, ref args } => {
                let callee = Callee::Constructor { class: read(callee), new_target: read(new_target) };
                self.call((callee, Var::NOTHING), args, reaching, at)
            }
            Op::Element { tag, props } => {
                let names =
                    self.current.names.remove(&read(props)).unwrap_or(Some(Vec::new())).map(Vec::into_boxed_slice);
                self.add(Fact::Element { tag: read(tag), props: read(props), names });
                Var::NOTHING
            }
            Op::Yield(value) => {
                let list = self.object(true, Span::default());
                self.store(list, Key::Computed(Var::NOTHING), read(value), false);
                self.copy(list, self.body().result);
                // A coroutine's runner sends back what the yielded promise gives, and `next` adds to the items.
                self.items_of(list, Span::default())
            }
            Op::Import(specifier) => match self.current.literals.get(&specifier) {
                Some(&specifier) => self.define(|to| Fact::Import { specifier, to }),
                None => self.define(|to| Fact::ImportAny { specifier: read(specifier), to }),
            },
            Op::ImportOneOf { ref choices, .. } => {
                let to = self.define(|to| Fact::ImportAny { specifier: Var::NOTHING, to });
                choices.iter().for_each(|&specifier| self.add(Fact::Import { specifier, to }));
                to
            }
            Op::DefaultOf(exports) => {
                let exports = read(exports);
                self.define_once(Expression::Default(exports), |to| Fact::Default { exports, to })
            }
            Op::Decorate { decorator, target, what } => {
                self.decorate(read(decorator), read(target), what);
                read(target)
            }
            ref other => {
                self.effect(other, reaching);
                Var::NOTHING
            }
        }
    }
}

impl Visitor for Summariser {
    type Definition = Var;
    const NOTHING: Var = Var::NOTHING;

    fn join(&mut self) -> Var {
        self.var()
    }

    fn flow(&mut self, from: Var, join: Var) {
        self.copy(from, join);
    }

    fn enter(&mut self, block: &Block) -> Var {
        self.current.literals.clear();
        self.current.raises = match block.handler.map(|handler| handler.block) {
            None => self.body().thrown,
            Some(BlockId(handler)) => self.current.caught.get(&handler).copied().unwrap_or_else(|| {
                let caught = self.var();
                self.copy(Var::FOREIGN, caught);
                self.current.caught.insert(handler, caught);
                caught
            }),
        };
        self.current.raises
    }

    fn instruction(&mut self, instr: &Instr, reaching: &[Var]) -> Var {
        let result = self.value(instr, reaching);
        match (instr.dst, &instr.op) {
            (Some(dst), &Op::Const(Constant::String(text))) => _ = self.current.literals.insert(dst, text),
            (Some(dst), _) => _ = self.current.literals.remove(&dst),
            (None, _) => {}
        }
        result
    }

    fn exit(&mut self, exit: &Exit, reaching: &[Var]) -> Var {
        let read = |reg: Reg| reaching[reg.0 as usize];
        match *exit {
            Exit::Return(value, _) => self.copy(read(value), self.body().result),
            Exit::Throw(value, _) => {
                // Only its input is followed out of the function, so that has to be on the value itself.
                let input = self.derived([read(value)]);
                [read(value), input, Var::FOREIGN].into_iter().for_each(|it| self.copy(it, self.current.raises));
            }

            Exit::Next { list, .. } => return self.items_of(read(list), Span::default()),
            Exit::Branch { value, .. } => _ = self.current.tested.insert(read(value)),
            Exit::Jump(_) => {}
        }
        Var::NOTHING
    }
}
