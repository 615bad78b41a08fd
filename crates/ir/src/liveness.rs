//! Which registers matter at the start of each block. The solver joins only those.

use smallvec::SmallVec;

use crate::{Block, Exit, Reg};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct RegSet(SmallVec<[u64; 2]>);

impl RegSet {
    pub fn contains(&self, reg: Reg) -> bool {
        self.0.get(reg.0 as usize / 64).is_some_and(|word| word >> (reg.0 % 64) & 1 == 1)
    }

    pub fn iter(&self) -> impl Iterator<Item = Reg> + '_ {
        self.0.iter().zip((0..).step_by(64)).flat_map(|(&word, base)| {
            let mut left = word;
            std::iter::from_fn(move || {
                let bit = (left != 0).then(|| left.trailing_zeros())?;
                left &= left - 1;
                Some(Reg(base + bit))
            })
        })
    }

    fn insert(&mut self, reg: Reg) {
        self.0[reg.0 as usize / 64] |= 1 << (reg.0 % 64);
    }

    fn remove(&mut self, reg: Reg) {
        self.0[reg.0 as usize / 64] &= !(1 << (reg.0 % 64));
    }

    fn extend(&mut self, other: &Self) {
        self.0.iter_mut().zip(&other.0).for_each(|(word, other)| *word |= other);
    }
}

pub(crate) fn compute(blocks: &mut [Block], register_count: u32) {
    let empty = RegSet(smallvec::smallvec![0; register_count.div_ceil(64) as usize]);
    let has_loop = blocks.iter().any(|block| block.heads.is_some());
    loop {
        let mut changed = false;
        for index in (0..blocks.len()).rev() {
            let live = live_in(blocks, index, empty.clone());
            changed |= live != blocks[index].live;
            blocks[index].live = live;
        }
        if !(changed && has_loop) {
            return;
        }
    }
}

fn live_in(blocks: &[Block], index: usize, mut live: RegSet) -> RegSet {
    let block = &blocks[index];
    for successor in block.exit.successors() {
        live.extend(&blocks[successor.0 as usize].live);
    }
    match block.exit {
        Exit::Jump(_) => {}
        Exit::Branch { value, .. } | Exit::Return(value, _) | Exit::Throw(value, _) => live.insert(value),
        Exit::Next { list, index, item, .. } => {
            live.remove(item);
            live.insert(list);
            live.insert(index);
        }
    }
    for instr in block.instrs.iter().rev() {
        if let Some(dst) = instr.dst {
            live.remove(dst);
        }
        instr.op.operands(&mut |reg| live.insert(reg));
    }
    if let Some(handler) = block.handler {
        let exception_was_live = live.contains(handler.exception);
        live.extend(&blocks[handler.block.0 as usize].live);
        if !exception_was_live {
            live.remove(handler.exception);
        }
    }
    live
}
