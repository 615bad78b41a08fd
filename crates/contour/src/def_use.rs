//! Ties each use of a register to its definition, so that a pre-analysis sends a value only where it is used.
//!
//! The join nodes are all made beforehand: one for each live register where paths meet. A handler is such a place for
//! every definition in the blocks that it guards. So no edge ever has to be taken back.

use sinkline_ir::{BlockId, Exit, Function, Instr, Reg};

use crate::solver::{Node, Solver};

/// What is told of each instruction and exit, with the definitions that reach it.
pub(crate) trait Visitor {
    fn solver(&mut self) -> &mut Solver;
    /// Yields the node for the result.
    fn instruction(&mut self, instr: &Instr, reaching: &[Node]) -> Node;
    /// Yields the node for the item that the exit takes, if it takes one.
    fn exit(&mut self, exit: &Exit, reaching: &[Node]) -> Node;
}

/// `reaching` holds the definition of each register at the start.
pub(crate) fn walk(function: &Function, mut reaching: Vec<Node>, visitor: &mut impl Visitor) {
    let mut ways_in = vec![0; function.blocks.len()];
    ways_in[0] = 1;
    for block in &function.blocks {
        block.exit.successors().for_each(|successor| ways_in[successor.0 as usize] += 1);
        block.handler.into_iter().for_each(|handler| ways_in[handler.block.0 as usize] += 2);
    }
    let joins = |(block, &ways): (&sinkline_ir::Block, &u32)| {
        let is_join = ways > 1 || block.heads.is_some();
        is_join.then(|| block.live.iter().map(|reg| (reg, visitor.solver().node())).collect())
    };
    let mut starts: Vec<Option<Vec<(Reg, Node)>>> = function.blocks.iter().zip(&ways_in).map(joins).collect();
    let is_join: Vec<_> = starts.iter().map(Option::is_some).collect();
    let flow = |solver: &mut Solver, starts: &mut [Option<Vec<(Reg, Node)>>], reaching: &[Node], BlockId(to)| {
        let to = to as usize;
        match &starts[to] {
            Some(joins) if is_join[to] => {
                joins.iter().for_each(|&(reg, join)| solver.edge(reaching[reg.0 as usize], join))
            }
            _ => {
                starts[to] = Some(function.blocks[to].live.iter().map(|reg| (reg, reaching[reg.0 as usize])).collect())
            }
        }
    };
    flow(visitor.solver(), &mut starts, &reaching, BlockId(0));
    for (place, block) in function.blocks.iter().enumerate() {
        let Some(start) = &starts[place] else { continue };
        start.iter().for_each(|&(reg, node)| reaching[reg.0 as usize] = node);
        if let Some(handler) = block.handler {
            let outer = std::mem::replace(&mut reaching[handler.exception.0 as usize], Node::UNKNOWN);
            flow(visitor.solver(), &mut starts, &reaching, handler.block);
            reaching[handler.exception.0 as usize] = outer;
        }
        for instr in &block.instrs {
            let result = visitor.instruction(instr, &reaching);
            let Some(dst) = instr.dst else { continue };
            reaching[dst.0 as usize] = result;
            let guards = block.handler.and_then(|handler| starts[handler.block.0 as usize].as_ref());
            guards
                .into_iter()
                .flatten()
                .filter(|&&(reg, _)| reg == dst)
                .for_each(|&(_, join)| visitor.solver().edge(result, join));
        }
        let taken = visitor.exit(&block.exit, &reaching);
        if let Exit::Next { item, .. } = block.exit {
            reaching[item.0 as usize] = taken;
        }
        block.exit.successors().for_each(|successor| flow(visitor.solver(), &mut starts, &reaching, successor));
    }
}
