//! Ties each use of a register to its definition, so that a value is sent only where it is used.
//!
//! A join is made only where different definitions meet. Every edge but a loop's goes forward, so one pass finds them:
//! the head of a loop gets a join for each live register that the loop assigns.

use sinkline_ir::{Block, BlockId, Exit, Function, Instr, Reg};

/// What is told of each instruction and exit, with the definitions that reach it.
pub(crate) trait Visitor {
    type Definition: Copy + PartialEq;
    /// A definition that nothing flows from.
    const NOTHING: Self::Definition;

    fn join(&mut self) -> Self::Definition;
    fn flow(&mut self, from: Self::Definition, join: Self::Definition);
    /// Comes before the block's instructions. Yields what its handler catches, if it has one.
    fn enter(&mut self, block: &Block) -> Self::Definition;
    /// Yields the definition of the result.
    fn instruction(&mut self, instr: &Instr, reaching: &[Self::Definition]) -> Self::Definition;
    /// Yields the item that the exit takes, if it takes one.
    fn exit(&mut self, exit: &Exit, reaching: &[Self::Definition]) -> Self::Definition;
}

/// What a live register holds at the start of a block.
struct Start<D> {
    reg: Reg,
    definition: D,
    is_join: bool,
}

impl<D: Copy + PartialEq> Start<D> {
    fn admit<V: Visitor<Definition = D>>(&mut self, other: D, visitor: &mut V) {
        if other == self.definition || other == V::NOTHING {
        } else if self.definition == V::NOTHING {
            self.definition = other;
        } else {
            self.open(visitor);
            visitor.flow(other, self.definition);
        }
    }

    fn open(&mut self, visitor: &mut impl Visitor<Definition = D>) {
        if !std::mem::replace(&mut self.is_join, true) {
            let first = std::mem::replace(&mut self.definition, visitor.join());
            visitor.flow(first, self.definition);
        }
    }
}

type Starts<D> = Vec<Option<Vec<Start<D>>>>;

/// `reaching` holds the definition of each register at the start.
pub(crate) fn walk<V: Visitor>(function: &Function, mut reaching: Vec<V::Definition>, visitor: &mut V) {
    let mut starts: Starts<V::Definition> = function.blocks.iter().map(|_| None).collect();
    let go_to = |starts: &mut Starts<_>, visitor: &mut V, reaching: &[_], from: usize, BlockId(to): BlockId| {
        let to = to as usize;
        match &mut starts[to] {
            Some(known) => {
                let open = known.iter_mut().filter(|start| to > from || start.is_join);
                open.for_each(|start| start.admit(reaching[start.reg.0 as usize], visitor));
            }
            absent => {
                let start = |reg: Reg| Start { reg, definition: reaching[reg.0 as usize], is_join: false };
                *absent = Some(function.blocks[to].live.iter().map(start).collect());
            }
        }
    };
    go_to(&mut starts, visitor, &reaching, 0, BlockId(0));
    for (place, block) in function.blocks.iter().enumerate() {
        let Some(start) = &mut starts[place] else { continue };
        if let Some(heads) = block.heads {
            let assigned = assigned_in(&function.blocks[place..heads.end.0 as usize], function.register_count);
            start.iter_mut().filter(|start| assigned[start.reg.0 as usize]).for_each(|start| start.open(visitor));
        }
        start.iter().for_each(|start| reaching[start.reg.0 as usize] = start.definition);
        start.retain(|start| start.is_join && block.heads.is_some());
        start.shrink_to_fit();

        let caught = visitor.enter(block);
        if let Some(handler) = block.handler {
            let outer = std::mem::replace(&mut reaching[handler.exception.0 as usize], caught);
            go_to(&mut starts, visitor, &reaching, place, handler.block);
            reaching[handler.exception.0 as usize] = outer;
        }
        for instr in &block.instrs {
            let result = visitor.instruction(instr, &reaching);
            let Some(dst) = instr.dst else { continue };
            reaching[dst.0 as usize] = result;
            // The handler can be entered after any instruction.
            let guarded = block.handler.and_then(|handler| starts[handler.block.0 as usize].as_mut());
            if let Some(starts) = guarded
                && let Ok(place) = starts.binary_search_by_key(&dst.0, |start| start.reg.0)
            {
                starts[place].admit(result, visitor);
            }
        }
        let taken = visitor.exit(&block.exit, &reaching);
        if let Exit::Next { item, .. } = block.exit {
            reaching[item.0 as usize] = taken;
        }
        block.exit.successors().for_each(|successor| go_to(&mut starts, visitor, &reaching, place, successor));
    }
}

/// By register.
fn assigned_in(blocks: &[Block], register_count: u32) -> Vec<bool> {
    let mut assigned = vec![false; register_count as usize];
    for block in blocks {
        let item = if let Exit::Next { item, .. } = block.exit { Some(item) } else { None };
        let results = block.instrs.iter().filter_map(|instr| instr.dst);
        let caught = block.handler.map(|handler| handler.exception);
        results.chain(item).chain(caught).for_each(|reg| assigned[reg.0 as usize] = true);
    }
    assigned
}
