//! Assembles the blocks and registers of one function.

use oxc_semantic::SymbolId;
use rustc_hash::FxHashMap;

use super::control::Frame;
use super::variables::Variable;
use crate::{
    Block, BlockId, Constant, Exit, Function, FunctionId, Handler, Instr, Loop, Op, Reg, RegSet, Span, Test, liveness,
};

/// Until [`Builder::finish`], a [`BlockId`] is a label: blocks are numbered in the order they are placed.
pub(super) struct Builder<'a> {
    pub id: FunctionId,
    pub function: Function,
    pub variables: FxHashMap<Variable, Reg>,
    /// Parallel to `function.captures`.
    pub captured: Vec<Variable>,
    pub frames: Vec<Frame<'a>>,
    pub handler: Option<Handler>,
    /// Where the optional chain being lowered goes when it meets `null` or `undefined`.
    pub chain_exit: Option<BlockId>,
    /// Whether `super` means the parent class rather than its prototype.
    pub is_static: bool,
    /// The parameters that `arguments` aliases.
    pub mapped: Vec<SymbolId>,
    /// The variables whose initialiser is being lowered.
    pub declaring: Vec<SymbolId>,
    open: Option<Block>,
    places: Vec<u32>,
    temporaries: Vec<Reg>,
    temporaries_in_use: usize,
}

impl Builder<'_> {
    pub fn new(id: FunctionId, header: Function) -> Self {
        let mut builder = Self {
            id,
            function: Function { register_count: Reg::FIXED, ..header },
            variables: FxHashMap::default(),
            captured: Vec::new(),
            frames: Vec::new(),
            handler: None,
            chain_exit: None,
            is_static: false,
            mapped: Vec::new(),
            declaring: Vec::new(),
            open: None,
            places: Vec::new(),
            temporaries: Vec::new(),
            temporaries_in_use: 0,
        };
        builder.open_block();
        builder
    }

    /// A register that nothing else uses.
    pub fn register(&mut self) -> Reg {
        self.function.register_count += 1;
        Reg(self.function.register_count - 1)
    }

    pub fn temporary(&mut self) -> Reg {
        if self.temporaries_in_use == self.temporaries.len() {
            let reg = self.register();
            self.temporaries.push(reg);
        }
        self.temporaries_in_use += 1;
        self.temporaries[self.temporaries_in_use - 1]
    }

    pub fn temporaries_in_use(&self) -> usize {
        self.temporaries_in_use
    }

    pub fn release_temporaries(&mut self, mark: usize) {
        self.temporaries_in_use = mark;
    }

    pub fn label(&mut self) -> BlockId {
        self.places.push(u32::MAX);
        BlockId(self.places.len() as u32 - 1)
    }

    /// Starts the block of `label`. The open block falls through into it.
    pub fn place(&mut self, label: BlockId) {
        self.jump(label);
        self.places[label.0 as usize] = self.function.blocks.len() as u32;
        self.open_block();
    }

    pub fn place_loop(&mut self, label: BlockId, heads: Loop) {
        self.place(label);
        self.open_block().heads = Some(heads);
    }

    pub fn set_handler(&mut self, handler: Option<Handler>) {
        self.handler = handler;
        if self.open.is_some() {
            let next = self.label();
            self.place(next);
        }
    }

    pub fn push(&mut self, dst: Option<Reg>, op: Op, span: Span) {
        self.open_block().instrs.push(Instr { op, dst, span });
    }

    pub fn jump(&mut self, target: BlockId) {
        if self.open.is_some() {
            self.exit(Exit::Jump(target));
        }
    }

    /// Leaves for `target` if the test's outcome is `when`, and otherwise goes on.
    pub fn jump_if(&mut self, test: Test, value: Reg, when: bool, target: BlockId) {
        let next = self.label();
        let (yes, no) = if when { (target, next) } else { (next, target) };
        self.exit(Exit::Branch { test, value, yes, no });
        self.place(next);
    }

    pub fn exit(&mut self, exit: Exit) {
        self.open_block().exit = exit;
        self.function.blocks.extend(self.open.take());
    }

    /// Code after a jump opens a block that nothing leads to.
    fn open_block(&mut self) -> &mut Block {
        let handler = self.handler;
        self.open.get_or_insert_with(|| Block {
            instrs: Vec::new(),
            exit: Exit::Jump(BlockId(0)),
            handler,
            heads: None,
            live: RegSet::default(),
        })
    }

    pub fn finish(mut self) -> Function {
        if self.open.is_some() {
            self.return_nothing();
        }
        let Self { mut function, places, .. } = self;
        let resolve = |label: &mut BlockId| label.0 = places[label.0 as usize];
        for block in &mut function.blocks {
            match &mut block.exit {
                Exit::Jump(target) => resolve(target),
                Exit::Branch { yes: a, no: b, .. } | Exit::Next { body: a, done: b, .. } => {
                    resolve(a);
                    resolve(b);
                }
                Exit::Return(..) | Exit::Throw(..) => {}
            }
            block.handler.iter_mut().for_each(|handler| resolve(&mut handler.block));
            block.heads.iter_mut().for_each(|heads| resolve(&mut heads.end));
            block.instrs.shrink_to_fit();
            function.size += block.instrs.iter().map(|instr| instr.op.size()).sum::<u32>() + 1;
        }
        function.blocks.shrink_to_fit();
        liveness::compute(&mut function.blocks, function.register_count);
        function
    }

    pub fn return_nothing(&mut self) {
        let span = Span::empty(self.function.span.end);
        // `super()` decides what a derived constructor's `this` is.
        if self.function.kind == crate::FunctionKind::DerivedConstructor {
            return self.exit(Exit::Return(Reg::THIS, span));
        }
        let undefined = self.temporary();
        self.push(Some(undefined), Op::Const(Constant::Undefined), span);
        self.exit(Exit::Return(undefined, span));
    }
}
