//! What each instruction says about where objects flow, whatever the order of execution.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};
use sinkline_domain::{FileId, FunctionRef, Loc};
use sinkline_ir::{
    Arg, Atom, Block, Constant, Definition, Exit, Function, FunctionId, Instr, Key, Module, Op, Reg, atom,
};

use crate::HeapModel;
use crate::def_use::{self, Visitor};
use crate::solver::{Arguments, Node, Part, Rule, Signature, Solver, Token};

/// A program that needs more gets no contour.
const MAX_NODES: usize = 4_000_000;

struct Builder<'b> {
    model: HeapModel,
    is_built_in: &'b dyn Fn(Atom) -> bool,
    solver: Solver,
    file: FileId,
    /// For each function of the file: its closure, and the definitions that its registers start with.
    functions: Vec<(Node, Vec<Node>)>,
    captures: Vec<Vec<Node>>,
    slots: FxHashMap<u32, Node>,
    result: Node,
    /// The object and the key that each computed read had.
    reads: FxHashMap<Node, (Node, Node)>,
    sites: Vec<(Loc, Node)>,
}

pub(crate) fn solve(
    model: HeapModel,
    modules: &[(FileId, &Module)],
    is_built_in: &dyn Fn(Atom) -> bool,
) -> FxHashMap<Loc, Box<[FunctionRef]>> {
    let (functions, captures, slots, reads, sites) = Default::default();
    let mut builder = Builder {
        model,
        is_built_in,
        solver: Solver::new(),
        file: FileId(0),
        functions,
        captures,
        slots,
        result: Node::NOTHING,
        reads,
        sites,
    };
    for &(file, module) in modules {
        if !builder.module(file, module) {
            return FxHashMap::default();
        }
    }
    builder.solver.solve();
    // Lowering can give several instructions one place, as it does for `a.b ||= c`.
    let mut seen = FxHashSet::default();
    let shared: FxHashSet<_> =
        builder.sites.iter().filter(|(site, _)| !seen.insert(*site)).map(|&(site, _)| site).collect();
    let sites = builder.sites.iter().filter(|(site, _)| !shared.contains(site));
    sites.filter_map(|&(site, node)| Some((site, builder.solver.functions_in(node)?))).collect()
}

impl Builder<'_> {
    fn module(&mut self, file: FileId, module: &Module) -> bool {
        (self.file, self.functions, self.captures) = (file, Vec::new(), Vec::new());
        self.slots =
            [Module::MODULE_SLOT, Module::EXPORTS_SLOT].map(|slot| (slot, Node::UNKNOWN)).into_iter().collect();
        let results: Vec<_> =
            (0..).zip(&module.functions).map(|(id, code)| self.declare(FunctionId(id), code)).collect();
        for ((id, code), result) in module.functions.iter().enumerate().zip(results) {
            if self.solver.size() + code.blocks.len() * (code.register_count as usize / 16) > MAX_NODES {
                return false;
            }
            self.result = result;
            def_use::walk(code, std::mem::take(&mut self.functions[id].1), self);
        }
        true
    }

    /// Yields the node for what the function returns.
    fn declare(&mut self, id: FunctionId, code: &Function) -> Node {
        let mut registers = vec![Node::NOTHING; code.register_count as usize];
        let mut define = |solver: &mut Solver, reg: Reg| {
            registers[reg.0 as usize] = solver.node();
            registers[reg.0 as usize]
        };
        let this = define(&mut self.solver, Reg::THIS);
        let parameters = code.params.iter().map(|param| define(&mut self.solver, param.reg)).collect();
        self.captures.push(code.captures.iter().map(|&reg| define(&mut self.solver, reg)).collect());
        let is_deferred = code.is_async || code.is_generator;
        let (arguments, result) = (self.solver.node(), if is_deferred { Node::UNKNOWN } else { self.solver.node() });
        let closure = self.solver.object(Some(Signature {
            function: FunctionRef { file: self.file, id },
            this,
            parameters,
            arguments,
            result,
        }));
        // A module gets what it exports.
        if id == Module::BODY {
            self.solver.edge(Node::UNKNOWN, this);
        }
        for list in code.rest.map(|rest| rest.reg).into_iter().chain(code.arguments) {
            registers[list.0 as usize] = self.object();
            self.store(registers[list.0 as usize], Part::Computed, arguments);
        }
        if code.is_constructible() && self.model == HeapModel::Propagation {
            let prototype = self.object();
            self.store(closure, Part::Named(atom!("prototype")), prototype);
            self.store(prototype, Part::Named(atom!("constructor")), closure);
        }
        (registers[Reg::CALLEE.0 as usize], registers[Reg::NEW_TARGET.0 as usize]) = (closure, Node::UNKNOWN);
        self.functions.push((closure, registers));
        if is_deferred { Node::ESCAPED } else { result }
    }

    fn object(&mut self) -> Node {
        if self.model == HeapModel::Field { Node::NOTHING } else { self.solver.object(None) }
    }

    fn load(&mut self, object: Node, part: Part) -> Node {
        match (self.model, part) {
            (HeapModel::Field, Part::Named(_)) => return self.solver.part(Token::SHARED, part),
            (HeapModel::Field, Part::All) => return Node::UNKNOWN,
            _ => {}
        }
        let result = self.solver.node();
        self.solver.rule(object, Rule::Load(part, result));
        if let Part::Named(name) = part {
            let is_inherited = name != atom!("prototype") && (self.is_built_in)(name);
            let added = if is_inherited { Node::UNKNOWN } else { self.solver.part(Token::SHARED, part) };
            self.solver.edge(added, result);
        }
        result
    }

    fn store(&mut self, object: Node, part: Part, value: Node) {
        match (self.model, part) {
            (HeapModel::Field, Part::Named(_)) => {
                let field = self.solver.part(Token::SHARED, part);
                self.solver.edge(value, field);
            }
            (HeapModel::Field, Part::Computed | Part::Sources) => self.solver.edge(value, Node::ESCAPED),
            // The engine calls or follows these by itself.
            (_, Part::Named(name))
                if name.is_symbol() || ["valueOf", "toString", "__proto__"].contains(&name.as_str()) =>
            {
                self.escape([object, value]);
            }
            _ => self.solver.rule(object, Rule::Store(part, value)),
        }
    }

    fn escape(&mut self, nodes: impl IntoIterator<Item = Node>) -> Node {
        nodes.into_iter().for_each(|node| self.solver.edge(node, Node::ESCAPED));
        Node::UNKNOWN
    }

    fn call(&mut self, callee: Node, this: Node, args: &[Arg], reaching: &[Node]) -> Node {
        let (mut placed, others, result) = (Vec::new(), self.solver.node(), self.solver.node());
        for (place, &arg) in args.iter().enumerate() {
            let value = match arg {
                Arg::Value(reg) if placed.len() == place => {
                    placed.push(reaching[reg.0 as usize]);
                    continue;
                }
                Arg::Value(reg) => reaching[reg.0 as usize],
                Arg::Spread(reg) => self.load(reaching[reg.0 as usize], Part::All),
            };
            self.solver.edge(value, others);
        }
        let arguments = Rc::new(Arguments { this, placed, others, result });
        self.solver.rule(callee, Rule::Call(arguments));
        result
    }

    fn invoke(&mut self, site: Loc, receiver: Node, key: Key, args: &[Arg], reaching: &[Node]) -> Node {
        match (key.name().map(Atom::as_str), args) {
            (Some("call"), [Arg::Value(this), args @ ..]) => {
                self.call(receiver, reaching[this.0 as usize], args, reaching)
            }
            (Some("apply"), &[Arg::Value(this), Arg::Value(list)]) => {
                self.call(receiver, reaching[this.0 as usize], &[Arg::Spread(list)], reaching)
            }
            _ => {
                let method = self.load(receiver, key.name().map_or(Part::All, Part::Named));
                self.sites.push((site, method));
                // By name alone, a method of the program cannot be told from the engine's, which calls back.
                if self.model == HeapModel::Field && key.name().is_some_and(self.is_built_in) {
                    self.call(Node::UNKNOWN, Node::NOTHING, args, reaching);
                }
                self.call(method, receiver, args, reaching)
            }
        }
    }

    fn write(&mut self, object: Node, key: Key, value: Node, reaching: &[Node]) {
        match (key, self.reads.get(&value)) {
            (Key::Named(name), _) => self.store(object, Part::Named(name), value),
            (Key::Computed(key), Some(&(source, read_key)))
                if read_key == reaching[key.0 as usize] && read_key != Node::NOTHING =>
            {
                self.store(object, Part::Sources, source);
            }
            (Key::Computed(_), _) => self.store(object, Part::Computed, value),
        }
    }

    fn slot(&mut self, slot: u32) -> Node {
        *self.slots.entry(slot).or_insert_with(|| self.solver.node())
    }
}

impl Visitor for Builder<'_> {
    type Definition = Node;
    const NOTHING: Node = Node::NOTHING;

    fn join(&mut self) -> Node {
        self.solver.node()
    }

    fn flow(&mut self, from: Node, join: Node) {
        self.solver.edge(from, join);
    }

    fn enter(&mut self, _: &Block) -> Node {
        Node::UNKNOWN
    }

    fn instruction(&mut self, instr: &Instr, reaching: &[Node]) -> Node {
        let (read, site) = (|reg: Reg| reaching[reg.0 as usize], Loc::new(self.file, instr.span));
        match instr.op {
            Op::Move(source) | Op::ToList(source) => return read(source),
            Op::Const(Constant::Unknown) | Op::NewData(_) => return Node::UNKNOWN,
            Op::NewCell => return self.solver.object(None),
            Op::NewObject | Op::NewRegExp { .. } | Op::Keys(_) => return self.object(),
            Op::LoadCell(cell) => return self.load(read(cell), Part::Content),
            Op::LoadSlot(slot) => return self.slot(slot),
            Op::LoadGlobal(name) | Op::ProbeGlobal(name) => return self.load(Node::UNKNOWN, Part::Named(name)),
            Op::StoreCell { cell, value, .. } => self.store(read(cell), Part::Content, read(value)),
            Op::StoreSlot { slot, value, .. } => {
                let slot = Some(self.slot(slot)).filter(|&slot| slot != Node::UNKNOWN);
                self.solver.edge(read(value), slot.unwrap_or(Node::ESCAPED));
            }
            Op::StoreGlobal { name, value } => self.store(Node::UNKNOWN, Part::Named(name), read(value)),
            Op::NewArray(ref items) => {
                let array = self.object();
                for &item in items {
                    let value = match item {
                        Arg::Value(reg) => read(reg),
                        Arg::Spread(reg) => self.load(read(reg), Part::All),
                    };
                    self.store(array, Part::Computed, value);
                }
                return array;
            }
            Op::NewClosure { function, ref captures } => {
                for (index, &capture) in captures.iter().enumerate() {
                    self.solver.edge(read(capture), self.captures[function.0 as usize][index]);
                }
                return self.functions[function.0 as usize].0;
            }
            Op::Get { object, key: Key::Named(name) } => {
                let value = self.load(read(object), Part::Named(name));
                self.sites.push((site, value));
                return value;
            }
            Op::Get { object, key: Key::Computed(key) } | Op::GetCallee { object, key } => {
                let value = self.load(read(object), Part::All);
                self.reads.extend((value != Node::UNKNOWN).then_some((value, (read(object), read(key)))));
                self.sites.push((site, value));
                return value;
            }
            Op::Set { object, key, value }
            | Op::Define { object, key, value, definition: Definition::Field | Definition::Method } => {
                self.write(read(object), key, read(value), reaching);
            }
            Op::SetPrototype { object, prototype: source } | Op::CopyProperties { object, source, .. } => {
                self.store(read(object), Part::Sources, read(source))
            }
            Op::Inherit { class, parent } if self.model == HeapModel::Propagation => {
                let [own, inherited] = [class, parent].map(|it| self.load(read(it), Part::Named(atom!("prototype"))));
                self.store(own, Part::Sources, inherited);
                self.store(read(class), Part::Sources, read(parent));
            }
            Op::Call { callee, this, ref args } => {
                self.sites.push((site, read(callee)));
                return self.call(read(callee), this.map_or(Node::UNKNOWN, read), args, reaching);
            }
            Op::Invoke { object, key, ref args } => return self.invoke(site, read(object), key, args, reaching),
            Op::Construct { callee, new_target, ref args } => {
                let (instance, prototype) =
                    (self.object(), self.load(read(new_target), Part::Named(atom!("prototype"))));
                self.store(instance, Part::Sources, prototype);
                self.sites.push((site, read(callee)));
                let result = self.call(read(callee), instance, args, reaching);
                self.solver.edge(instance, result);
                return result;
            }
            // Each has a node of its own, so that two keys are not taken for one.
            Op::Const(_) | Op::Unary(..) | Op::Binary(..) | Op::Concat(_) if instr.dst.is_some() => {
                return self.solver.node();
            }
            Op::Delete { .. } | Op::Probe(_) | Op::MayFail | Op::Resume { .. } | Op::Recheck { .. } => {}
            ref other => {
                let mut operands = Vec::new();
                other.operands(&mut |reg| operands.push(read(reg)));
                return self.escape(operands);
            }
        }
        Node::NOTHING
    }

    fn exit(&mut self, exit: &Exit, reaching: &[Node]) -> Node {
        match *exit {
            Exit::Return(value, _) => self.solver.edge(reaching[value.0 as usize], self.result),
            Exit::Throw(value, _) => _ = self.escape([reaching[value.0 as usize]]),
            Exit::Next { list, .. } => return self.load(reaching[list.0 as usize], Part::All),
            Exit::Jump(_) | Exit::Branch { .. } => {}
        }
        Node::NOTHING
    }
}
