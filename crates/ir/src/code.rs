//! The IR: functions of basic blocks over registers.

pub use oxc_span::Span;
pub use oxc_syntax::operator::{BinaryOperator, UnaryOperator};

use serde::{Deserialize, Serialize};

use crate::{Atom, Data, RegSet};

/// One lowered file.
#[derive(Debug)]
pub struct Module {
    /// Indexed by [`FunctionId`]. A function comes before those nested in it.
    pub functions: Vec<Function>,
    /// How many top-level variables live outside registers, the two fixed slots included.
    pub slot_count: u32,
    /// The slots that more than one instruction, or a function, assigns to, in ascending order.
    pub reassigned_slots: Vec<u32>,
    /// Every specifier that the file imports or requires by a literal.
    pub specifiers: Vec<Atom>,
    /// Whether the file uses `import` or `export`.
    pub is_esm: bool,
    /// Whether it uses the `define` or `require` of an AMD loader.
    pub is_amd: bool,
    /// The calls of a variable, each with its name, in ascending order.
    pub callee_names: Vec<(Span, Atom)>,
    /// The comments that are addressed to ESLint or oxlint, without their delimiters.
    pub lint_comments: Vec<(Span, String)>,
    /// What `toString` of its functions is cut from. Absent for TypeScript, which is compiled before it runs.
    pub source: Option<Box<str>>,
}

impl Module {
    pub fn callee_name(&self, call: Span) -> Option<Atom> {
        self.callee_names.binary_search_by_key(&call, |&(span, _)| span).ok().map(|place| self.callee_names[place].1)
    }

    pub const BODY: FunctionId = FunctionId(0);
    /// The slot of CommonJS's `module`.
    pub const MODULE_SLOT: u32 = 0;
    /// The slot of CommonJS's `exports`, which also holds an ES module's namespace.
    pub const EXPORTS_SLOT: u32 = 1;

    /// Makes the file import `to` where it names `from`.
    pub fn redirect(&mut self, from: Atom, to: Atom) {
        self.specifiers.iter_mut().filter(|specifier| **specifier == from).for_each(|specifier| *specifier = to);
        let blocks = self.functions.iter_mut().flat_map(|function| &mut function.blocks);
        for instr in blocks.flat_map(|block| &mut block.instrs) {
            if matches!(instr.op, Op::Const(Constant::String(text)) if text == from) {
                instr.op = Op::Const(Constant::String(to));
            }
        }
    }

    pub fn size(&self) -> u64 {
        self.functions.iter().map(|function| u64::from(function.size)).sum()
    }

    pub fn function(&self, id: FunctionId) -> &Function {
        &self.functions[id.0 as usize]
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct FunctionId(pub u32);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum FunctionKind {
    /// A module body or a class's static initialiser.
    #[default]
    Initialiser,
    Plain,
    Arrow,
    Method,
    BaseConstructor,
    DerivedConstructor,
}

#[derive(Debug, Default)]
pub struct Function {
    pub name: Option<Atom>,
    /// Its `name` property, where that is certain. `name` above is the best one for a message.
    pub own_name: Option<Atom>,
    /// The number of parameters before the first with a default.
    pub length: u32,
    pub span: Span,
    pub parent: Option<FunctionId>,
    pub kind: FunctionKind,
    pub is_async: bool,
    pub is_generator: bool,
    pub is_strict: bool,
    pub uses_this: bool,
    /// Whether it names a property `callee`, as of its `arguments`.
    pub names_callee: bool,
    /// Its first directive other than `use strict`, such as `use server`.
    pub directive: Option<Atom>,
    pub params: Vec<Param>,
    /// Receives an array of the arguments after `params`.
    pub rest: Option<Param>,
    /// Receives an array of all arguments.
    pub arguments: Option<Reg>,
    /// Receive what [`Op::NewClosure`] captured: a value, or the cell of a variable that changes.
    pub captures: Vec<Reg>,
    pub register_count: u32,
    /// In source order, so that every edge but a loop's goes forward and a loop is one range.
    pub blocks: Vec<Block>,
    /// The number of instructions, exits and parts of [`Data`].
    pub size: u32,
}

impl Function {
    pub fn is_class(&self) -> bool {
        matches!(self.kind, FunctionKind::BaseConstructor | FunctionKind::DerivedConstructor)
    }

    /// Whether it is so small that what it makes is better told apart by its caller.
    pub fn is_factory(&self) -> bool {
        self.size <= 24
    }

    /// Whether it is a getter, a predicate or the like, which costs little more to enter than to pass over.
    pub fn is_small(&self) -> bool {
        self.size <= 40
    }

    pub fn is_constructible(&self) -> bool {
        self.is_class() || (self.kind == FunctionKind::Plain && !self.is_async && !self.is_generator)
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Param {
    pub reg: Reg,
    pub name: Option<Atom>,
    pub span: Span,
    /// Its declared type if that is imported, as in `express:Request`.
    pub imported_type: Option<Atom>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Reg(pub u32);

impl Reg {
    pub const THIS: Self = Self(0);
    pub const CALLEE: Self = Self(1);
    pub const NEW_TARGET: Self = Self(2);
    pub(crate) const FIXED: u32 = 3;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct BlockId(pub u32);

#[derive(Debug)]
pub struct Block {
    pub instrs: Vec<Instr>,
    pub exit: Exit,
    /// Where an exception goes; out of the function if there is none.
    pub handler: Option<Handler>,
    /// Set on the first block of a loop.
    pub heads: Option<Loop>,
    /// The registers that are read, from here on, before they are written.
    pub live: RegSet,
}

#[derive(Clone, Copy, Debug)]
pub struct Handler {
    pub block: BlockId,
    pub exception: Reg,
}

#[derive(Clone, Copy, Debug)]
pub struct Loop {
    /// The first block after the loop.
    pub end: BlockId,
    /// Whether a condition or a list decides when it ends, rather than `break` alone.
    pub has_test: bool,
}

#[derive(Debug)]
pub struct Instr {
    pub op: Op,
    /// Receives the result, if the operation has one.
    pub dst: Option<Reg>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug)]
pub enum Constant {
    Undefined,
    Null,
    Bool(bool),
    Number(f64),
    String(Atom),
    /// A string that UTF-8 cannot hold.
    AnyString,
    BigInt,
    /// A value that the host environment decides, such as `import.meta`.
    Unknown,
}

#[derive(Clone, Copy, Debug)]
pub enum Key {
    Named(Atom),
    Computed(Reg),
}

#[derive(Clone, Copy, Debug)]
pub enum Arg {
    Value(Reg),
    /// Holds the result of [`Op::ToList`].
    Spread(Reg),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Definition {
    Field,
    /// Not enumerable, as a class's methods are.
    Method,
    Getter,
    Setter,
}

#[derive(Clone, Copy, Debug)]
pub enum Decorated {
    Class,
    Member(Key),
    Parameter(Key, u32),
}

#[derive(Debug)]
pub enum Op {
    Const(Constant),
    Move(Reg),
    NewCell,
    LoadCell(Reg),
    StoreCell {
        cell: Reg,
        value: Reg,
        name: Atom,
    },
    LoadSlot(u32),
    StoreSlot {
        slot: u32,
        value: Reg,
        name: Atom,
    },
    LoadGlobal(Atom),
    /// Reads a global for `typeof`, which tolerates one that does not exist.
    ProbeGlobal(Atom),
    StoreGlobal {
        name: Atom,
        value: Reg,
    },
    NewObject,
    NewArray(Box<[Arg]>),
    /// A JSON file, or a large literal of pure data.
    NewData(Box<Data>),
    NewRegExp {
        pattern: Atom,
        flags: Atom,
    },
    NewClosure {
        function: FunctionId,
        captures: Box<[Reg]>,
    },
    Get {
        object: Reg,
        key: Key,
    },
    /// Adds to `list` what a generator yields, now that the loop over it may have changed what it reads.
    Resume {
        iterable: Reg,
        list: Reg,
    },
    /// Before a `for in` takes the key at `index` of `keys`: one that `object` has lost since the listing is left out.
    Recheck {
        object: Reg,
        keys: Reg,
        index: Reg,
    },
    /// `super.key`, which is written to if there is a `value`.
    Super {
        holder: Reg,
        key: Key,
        this: Reg,
        value: Option<Reg>,
    },
    /// A computed read whose result the function goes on to call.
    GetCallee {
        object: Reg,
        key: Reg,
    },
    Set {
        object: Reg,
        key: Key,
        value: Reg,
    },
    Define {
        object: Reg,
        key: Key,
        value: Reg,
        definition: Definition,
    },
    Delete {
        object: Reg,
        key: Key,
    },
    SetPrototype {
        object: Reg,
        prototype: Reg,
    },
    /// Object spread, and the rest of an object pattern.
    CopyProperties {
        object: Reg,
        source: Reg,
        except: Box<[Atom]>,
    },
    Inherit {
        class: Reg,
        parent: Reg,
    },
    /// Yields the class that replaces `target`, or `target` itself.
    Decorate {
        decorator: Reg,
        target: Reg,
        what: Decorated,
    },
    Unary(UnaryOperator, Reg),
    Binary(BinaryOperator, Reg, Reg),
    /// Joins its operands as a template literal does.
    Concat(Box<[Reg]>),
    Call {
        callee: Reg,
        this: Option<Reg>,
        args: Box<[Arg]>,
    },
    /// A method call. Lookup and call are one step so that each method sees only its own receivers.
    Invoke {
        object: Reg,
        key: Key,
        args: Box<[Arg]>,
    },
    Construct {
        callee: Reg,
        new_target: Reg,
        args: Box<[Arg]>,
    },
    /// A JSX element.
    Element {
        tag: Reg,
        props: Reg,
    },
    /// An array of the keys that `for`-`in` visits.
    Keys(Reg),
    /// An array of what an iterable yields.
    ToList(Reg),
    /// An array of a list's items from an index on.
    ListTail(Reg, u32),
    Await(Reg),
    Yield(Reg),
    /// Evaluates the module that the specifier names and yields its exports.
    Import(Reg),
    /// The same, for a computed specifier that may be one of these. It is no sink.
    ImportOneOf {
        specifier: Reg,
        choices: Box<[Atom]>,
    },
    /// The default export, by the `__esModule` convention.
    DefaultOf(Reg),
    /// What `import *` binds.
    NamespaceOf(Reg),
    ExportAll(Reg),
    /// Records the value of the expression at the instruction's span. Only in code lowered for inspection.
    Probe(Reg),
    /// The engine may throw here, as for a variable that is used too early.
    MayFail,
    /// A parameter that `arguments` aliases: its value, given what its register holds.
    MappedArgument {
        arguments: Reg,
        index: u32,
        value: Reg,
    },
    /// Passes an assignment to such a parameter on to `arguments`.
    SyncArgument {
        arguments: Reg,
        index: u32,
        value: Reg,
    },
    /// `eval` of a literal. `scope` is an object of the variables that it names.
    DirectEval {
        callee: Reg,
        code: Reg,
        scope: Reg,
        this: Reg,
    },
    /// A promise that is fulfilled with the operand.
    Resolved(Reg),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Test {
    Truthy,
    Nullish,
    Undefined,
}

#[derive(Debug)]
pub enum Exit {
    Jump(BlockId),
    Branch {
        test: Test,
        value: Reg,
        yes: BlockId,
        no: BlockId,
    },
    /// Ends a loop's head: puts `list[index]` in `item` and advances `index`, or leaves for `done`.
    Next {
        list: Reg,
        index: Reg,
        item: Reg,
        body: BlockId,
        done: BlockId,
    },
    Return(Reg, Span),
    Throw(Reg, Span),
}

impl Op {
    pub fn is_call(&self) -> bool {
        matches!(self, Self::Call { .. } | Self::Invoke { .. } | Self::Construct { .. })
    }

    /// What it adds to [`Function::size`].
    pub(crate) fn size(&self) -> u32 {
        match self {
            Self::Probe(_) => 0,
            Self::NewData(data) => data.size() as u32,
            _ => 1,
        }
    }

    /// Visits each register that the operation reads.
    pub fn operands(&self, visit: &mut impl FnMut(Reg)) {
        let (regs, key, args): (&[Reg], Option<Key>, &[Arg]) = match *self {
            Self::Const(_)
            | Self::NewCell
            | Self::LoadSlot(_)
            | Self::LoadGlobal(_)
            | Self::ProbeGlobal(_)
            | Self::NewObject
            | Self::NewData(_)
            | Self::MayFail
            | Self::NewRegExp { .. } => return,
            Self::Move(value)
            | Self::LoadCell(value)
            | Self::StoreSlot { value, .. }
            | Self::StoreGlobal { value, .. }
            | Self::Unary(_, value)
            | Self::Keys(value)
            | Self::ToList(value)
            | Self::ListTail(value, _)
            | Self::Await(value)
            | Self::Probe(value)
            | Self::Yield(value)
            | Self::Import(value)
            | Self::ImportOneOf { specifier: value, .. }
            | Self::DefaultOf(value)
            | Self::NamespaceOf(value)
            | Self::ExportAll(value)
            | Self::Resolved(value) => return visit(value),
            Self::StoreCell { cell: a, value: b, .. }
            | Self::SetPrototype { object: a, prototype: b }
            | Self::CopyProperties { object: a, source: b, .. }
            | Self::Inherit { class: a, parent: b }
            | Self::GetCallee { object: a, key: b }
            | Self::Resume { iterable: a, list: b }
            | Self::MappedArgument { arguments: a, value: b, .. }
            | Self::SyncArgument { arguments: a, value: b, .. }
            | Self::Binary(_, a, b)
            | Self::Element { tag: a, props: b }
            | Self::Decorate { decorator: a, target: b, what: Decorated::Class } => (&[a, b], None, &[]),
            Self::Decorate { decorator, target, what: Decorated::Member(key) | Decorated::Parameter(key, _) } => {
                (&[decorator, target], Some(key), &[])
            }
            Self::Recheck { object, keys, index } => (&[object, keys, index], None, &[]),
            Self::DirectEval { callee, code, scope, this } => (&[callee, code, scope, this], None, &[]),
            Self::Super { holder, key, this, value } => (&[holder, this, value.unwrap_or(this)], Some(key), &[]),
            Self::NewArray(ref args) => (&[], None, args),
            Self::NewClosure { captures: ref regs, .. } | Self::Concat(ref regs) => (regs, None, &[]),
            Self::Get { object, key } | Self::Delete { object, key } => (&[object], Some(key), &[]),
            Self::Set { object, key, value } | Self::Define { object, key, value, .. } => {
                (&[object, value], Some(key), &[])
            }
            Self::Call { callee, this, ref args } => (&[callee, this.unwrap_or(callee)], None, args),
            Self::Invoke { object, key, ref args } => (&[object], Some(key), args),
            Self::Construct { callee, new_target, ref args } => (&[callee, new_target], None, args),
        };
        regs.iter().for_each(|&reg| visit(reg));
        args.iter().for_each(|&(Arg::Value(reg) | Arg::Spread(reg))| visit(reg));
        if let Some(Key::Computed(reg)) = key {
            visit(reg);
        }
    }
}

impl Exit {
    pub fn successors(&self) -> impl Iterator<Item = BlockId> {
        let targets = match *self {
            Self::Jump(target) => [Some(target), None],
            Self::Branch { yes: a, no: b, .. } | Self::Next { body: a, done: b, .. } => [Some(a), Some(b)],
            Self::Return(..) | Self::Throw(..) => [None, None],
        };
        targets.into_iter().flatten()
    }
}
