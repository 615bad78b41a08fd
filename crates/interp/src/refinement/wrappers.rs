//! A closure that is made only to be stored under an unknown key, as in `target[name] = () => source[name]()`.
//!
//! Each name gets a closure of its own, with the captures that go with it. Just one of them is the real one, and
//! nothing else refers to that yet, so they need not be kept in step.

use sinkline_domain::{FunctionRef, Value};
use sinkline_ir::{Atom, Block, Exit, Op, Reg, digest_of};
use sinkline_refine::{Aspect, Forward};

use super::states::States;
use crate::machine::Machine;
use crate::transfer::Key;

/// The closure's function, and what it captures.
struct Wrapper {
    function: FunctionRef,
    captures: Vec<(Reg, Value)>,
}

impl Machine<'_> {
    /// The keys that the closure in `closure_reg` can be stored under, each with what is stored there.
    pub(super) fn wrapper_pairs(
        &mut self,
        (key_reg, key): (Reg, &Key),
        closure_reg: Reg,
        registers: &[Value],
    ) -> Option<Vec<(Key, Value)>> {
        let wrapper = self.wrapper_in(closure_reg, registers)?;
        let &(reg, wrapped) = wrapper.captures.iter().max_by_key(|(_, held)| self.values.count_objects(*held))?;
        if self.values.count_objects(wrapped) < 2 {
            return None;
        }
        let (mut names, mut pairs) = (key.names.to_vec(), Vec::new());
        if !key.is_finite() {
            let (listed, open): (Vec<_>, _) =
                self.pairs((key_reg, key), (reg, wrapped))?.into_iter().partition(|(key, _)| key.is_finite());
            names = listed.iter().flat_map(|(key, _)| key.names.iter().copied()).collect();
            names.sort_unstable_by_key(|name| name.as_str());
            names.dedup();
            if !open.is_empty() {
                let rest = self.values.join_all(open.iter().map(|&(_, part)| part));
                let captures = wrapper.captures.iter().map(|&(it, held)| if it == reg { rest } else { held });
                let closure = self.new_closure(wrapper.function, captures);
                pairs.extend(open.into_iter().map(|(key, _)| (key, closure)));
            }
        }
        pairs.extend(names.into_iter().filter_map(|name| self.wrapper_for(&wrapper, key_reg, name)));
        Some(pairs)
    }

    /// `None` if no run stores it under this name.
    fn wrapper_for(&mut self, wrapper: &Wrapper, key_reg: Reg, name: Atom) -> Option<(Key, Value)> {
        let named = self.values.atom(name);
        let given = (key_reg, Aspect::Key, States(self).key_of(named));
        let mut captures = Vec::new();
        for &(reg, held) in &wrapper.captures {
            let is_wide = self.values.count_objects(held) > 1 || self.values.parts(held).has_string();
            let answer = is_wide.then(|| self.ask((reg, Aspect::Value, held), Some(given)));
            captures.push(answer.flatten().map_or(held, Value::anonymous));
        }
        if captures.iter().any(|held| held.is_bottom()) {
            return None;
        }
        let closure = self.new_closure(wrapper.function, captures.into_iter());
        self.update(closure.as_object()?, |closure, _| closure.origin.part = digest_of(name) as u32);
        Some((Key::named(name), closure))
    }

    /// Finds it only if the instruction before made it, and none after this one uses it.
    fn wrapper_in(&self, reg: Reg, registers: &[Value]) -> Option<Wrapper> {
        let site = self.trail.site?;
        let visit = self.trail.passes[site.visit.0 as usize].visit;
        let (before, rest) = visit.block.instrs.split_at(site.instr as usize);
        let made = before.iter().rfind(|instr| !matches!(instr.op, Op::Probe(_))).filter(|it| it.dst == Some(reg))?;
        let Op::NewClosure { function, ref captures } = made.op else { return None };
        let function = FunctionRef { file: visit.file, id: function };
        let mut is_used = captures.contains(&reg) || self.context.program.function(function).directive.is_some();
        for instr in rest[1..].iter().filter(|instr| !matches!(instr.op, Op::Probe(_))) {
            instr.op.operands(&mut |operand| is_used |= operand == reg);
        }
        let captures = captures.iter().map(|&it| (it, registers[it.0 as usize])).collect();
        (!is_used && !outlives(reg, visit.block, &visit.function.blocks)).then_some(Wrapper { function, captures })
    }
}

fn outlives(reg: Reg, block: &Block, blocks: &[Block]) -> bool {
    let is_operand = match block.exit {
        Exit::Branch { value, .. } | Exit::Return(value, _) | Exit::Throw(value, _) => value == reg,
        Exit::Jump(_) | Exit::Next { .. } => false,
    };
    let mut next = block.exit.successors().chain(block.handler.map(|handler| handler.block));
    is_operand || next.any(|id| blocks[id.0 as usize].live.contains(reg))
}
