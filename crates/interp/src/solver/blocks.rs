//! Runs the blocks of one function in order, joining the states that meet at each.

use crate::budget::Rung;
use sinkline_domain::{FileId, Heap, Join, Kinds, Loc, StepKind, Value};
use sinkline_ir::{Block, BlockId, Exit, Function, Op, Reg, Test};
use sinkline_refine::{Conduct, Point, Visit, VisitId};

use crate::concrete::{Suspended, has_work_ahead};
use crate::machine::{Machine, Outcome, Path};
use crate::refinement::LinkId;

#[derive(Clone)]
pub(super) struct State<'a> {
    pub registers: Vec<Value>,
    pub path: Path<'a>,
    pub from: LinkId,
}

/// How the innermost running loop has been left.
#[derive(Clone, Copy)]
pub(super) struct LoopExit {
    pub end: BlockId,
    /// In the current iteration.
    pub by_test: bool,
    pub by_break: bool,
}

pub(crate) struct Frame<'a> {
    pub function: &'a Function,
    pub file: FileId,
    /// Where code outside the contour can have changed a value, in ascending order.
    pub unsettled: &'a [sinkline_ir::Span],
    /// The start of this run on the trail, and the block that it is in.
    entry: LinkId,
    visit: Option<VisitId>,
    /// Whether a shortcut has run a part of this call.
    was_concrete: bool,
    /// The blocks that are waiting to run, the last one first.
    pending: Vec<(BlockId, State<'a>)>,
    pub(super) loop_exit: Option<LoopExit>,
    pub returned: Option<Outcome<'a>>,
    pub thrown: Option<Outcome<'a>>,
    /// The heap wherever `await` or `yield` hands control back.
    pub suspended: Option<Heap<'a>>,
    pub yielded: Value,
    /// What the consumer of a generator passes to `next`.
    pub sent: Value,
    /// Set when the body is run again for the sake of what others wrote while it was paused.
    pub meanwhile: Option<Heap<'a>>,
}

impl<'a> Frame<'a> {
    pub fn new(function: &'a Function, file: FileId) -> Self {
        Self {
            function,
            file,
            unsettled: &[],
            entry: LinkId::UNKNOWN,
            visit: None,
            was_concrete: false,
            pending: Vec::new(),
            loop_exit: None,
            returned: None,
            thrown: None,
            suspended: None,
            yielded: Value::BOTTOM,
            sent: Value::BOTTOM,
            meanwhile: None,
        }
    }

    pub(super) fn block(&self, id: BlockId) -> &'a Block {
        &self.function.blocks[id.0 as usize]
    }

    /// Removes the first waiting block within `from..to`.
    pub(super) fn take_first(&mut self, from: BlockId, to: BlockId) -> Option<(BlockId, State<'a>)> {
        let place = self.pending.partition_point(|(block, _)| *block >= from).checked_sub(1)?;
        (self.pending[place].0 < to).then(|| self.pending.remove(place))
    }
}

impl<'a> Machine<'a> {
    /// Runs the function to its fixpoint. The results are left in `frame`.
    pub(crate) fn run_frame(&mut self, frame: &mut Frame<'a>, registers: Vec<Value>) {
        let code = frame.function;
        let parameters = code.params.iter().map(|param| param.reg).chain(code.captures.iter().copied());
        if !self.may_refine() {
            self.trail.stop();
        }
        frame.entry = self
            .trail
            .enter([Reg::THIS, Reg::CALLEE].into_iter().chain(parameters).map(|reg| (reg, registers[reg.0 as usize])));
        frame.pending.push((BlockId(0), State { registers, path: self.take_path(), from: frame.entry }));
        self.run_pending(frame);
    }

    pub(super) fn run_pending(&mut self, frame: &mut Frame<'a>) {
        self.run_blocks(frame, BlockId(0), BlockId(u32::MAX));
    }

    pub(super) fn run_blocks(&mut self, frame: &mut Frame<'a>, from: BlockId, to: BlockId) {
        while let Some((id, state)) = frame.take_first(from, to) {
            match frame.block(id).heads {
                Some(heads) => self.run_loop(frame, id, heads, state),
                None => self.run_block(frame, id, state),
            }
        }
    }

    pub(super) fn run_block(&mut self, frame: &mut Frame<'a>, id: BlockId, state: State<'a>) {
        let (block, registers) = (frame.block(id), state.registers);
        self.resume(state.path);
        let probes = block
            .instrs
            .iter()
            .take_while(|_| self.context.program.is_inspected)
            .filter(|instr| matches!(instr.op, Op::Probe(_)));
        let steps = 1 + block.instrs.len() - probes.count();
        self.meter.spend(steps + registers.len() / 64 + self.values.take_work());
        self.pacing.advance(steps);
        if self.meter.rung > Rung::Full && self.meter.is_on_trial && !self.values.has_traces() {
            self.meter.rung = Rung::Abandoned;
        }
        if self.meter.is_spent() || self.is_outside_contour(frame.file, block) {
            return;
        }
        if let Some(function) = self.stack.activations.last().map(|top| top.function) {
            self.record(|record| _ = record.blocks.insert((function, id)));
        }
        if (id == BlockId(0) || block.heads.is_some()) && self.cut_short(frame, (id, 0), &registers) {
            return;
        }
        let visit = Visit { file: frame.file, function: frame.function, block, run: frame.entry.into() };
        frame.visit = self.trail.visit(visit, state.from);
        self.run_instructions(frame, (id, 0), registers, &[]);
    }

    /// Takes a shortcut from here if one is due, and goes on from its end. Tells whether it did.
    #[inline]
    fn cut_short(&mut self, frame: &mut Frame<'a>, (id, index): (BlockId, usize), registers: &[Value]) -> bool {
        let is_due = self.pacing.is_due(frame.was_concrete) && has_work_ahead(frame.function, id, index);
        let calls = is_due.then(|| self.take_shortcut(id, index, registers)).flatten();
        calls.map(|calls| self.continue_at(frame, &calls)).is_some()
    }

    /// Goes on in the first of `calls`, which is that of `frame`.
    pub(super) fn continue_at(&mut self, frame: &mut Frame<'a>, calls: &[Suspended]) {
        (frame.visit, self.trail.site, frame.was_concrete) = (None, None, true);
        self.run_instructions(frame, (calls[0].block, calls[0].instr), calls[0].registers.clone(), &calls[1..]);
    }

    /// Runs a block from an instruction on. That one has already made the calls `in_progress`, if there are any.
    fn run_instructions(
        &mut self,
        frame: &mut Frame<'a>,
        (id, first): (BlockId, usize),
        mut registers: Vec<Value>,
        in_progress: &[Suspended],
    ) {
        let block = frame.block(id);
        let handlers = u32::from(block.handler.is_some());
        for (index, instr) in block.instrs.iter().enumerate().skip(first) {
            let (facts, site) = (self.facts, frame.visit.map(|visit| Point { visit, instr: index as u32 }));
            self.trail.begin(site, &instr.op, &registers);
            self.loc = Loc::new(frame.file, instr.span);
            self.stack.catching += handlers;
            if self.stack.catching > 0 && self.can_fail(&instr.op, &registers) {
                self.may_fail();
            }
            let mut value = if index == first && !in_progress.is_empty() {
                self.finish_call(in_progress)
            } else {
                self.transfer(&instr.op, &registers, frame)
            };
            // A callee that is analysed apart can have assigned to it, and a body that is run again saw it earlier.
            let is_rerun = frame.meanwhile.is_some() && frame.function.is_async;
            let may_be_outdated =
                (self.meter.lowest > Rung::Full || is_rerun) && self.reads_shared_variable(&instr.op, frame.file);
            if may_be_outdated || (!frame.unsettled.is_empty() && frame.unsettled.binary_search(&instr.span).is_ok()) {
                value = self.unsettled(value, &instr.op);
            }
            if self.is_out_of_step {
                value = self.with_missed_writes(&instr.op, value);
            }
            if !self.stack.touched_proxies.is_empty() {
                self.trail.note(Conduct::Opaque);
                value = self.run_traps(&instr.op, &registers, value);
            }
            self.stack.catching -= handlers;
            self.trail.site = None;
            if let Some(thrown) = self.thrown.take() {
                self.catch(frame, block, &registers, thrown);
            }
            if value.is_bottom() || (self.facts != facts && !self.narrow_registers(&mut registers, facts)) {
                return;
            }
            let value = if value.as_object().is_some() { value } else { self.thinned(value) };
            if let Some(dst) = instr.dst {
                let value = self.with_identity(value);
                if value.trace != sinkline_domain::TraceId::NONE || instr.op.is_call() {
                    self.note_lineage(&instr.op, &registers, value);
                }
                registers[dst.0 as usize] = value;
                self.trail.end(site, registers[dst.0 as usize]);
            }
            if instr.op.is_call() && self.cut_short(frame, (id, index + 1), &registers) {
                return;
            }
        }
        self.leave_block(frame, id, registers);
    }

    fn catch(&mut self, frame: &mut Frame<'a>, block: &Block, registers: &[Value], thrown: Outcome<'a>) {
        let Some(handler) = block.handler else { return self.add_outcome(&mut frame.thrown, thrown) };
        let mut registers = registers.to_vec();
        registers[handler.exception.0 as usize] = self.with_identity(thrown.value);
        self.flow_to(frame, handler.block, State { registers, path: thrown.path, from: LinkId::UNKNOWN });
    }

    fn leave_block(&mut self, frame: &mut Frame<'a>, id: BlockId, registers: Vec<Value>) {
        let block = frame.block(id);
        let read = |reg: Reg| registers[reg.0 as usize];
        match block.exit {
            Exit::Jump(target) => {
                frame.loop_exit.iter_mut().for_each(|exit| exit.by_break |= exit.end == target);
                self.go_to(frame, target, registers);
            }
            Exit::Branch { test, value, yes, no } => self.branch(frame, (test, read(value)), [yes, no], registers),
            Exit::Next { list, index, item, body, done } => {
                let step = self.next_item(read(list), read(index));
                let (start, mut registers) = (self.path(), registers);
                if step.may_skip || (step.may_end && !step.item.is_bottom()) {
                    self.pacing.doubt();
                }
                if step.may_end {
                    self.go_by_test(frame, done, registers.clone());
                    self.resume(start.clone());
                }
                registers[index.0 as usize] = self.with_identity(step.next_index);
                if step.may_skip {
                    self.go_to(frame, id, registers.clone());
                    self.resume(start);
                }
                if !step.item.is_bottom() {
                    registers[item.0 as usize] = self.take_item(registers[list.0 as usize], step.item);
                    self.go_to(frame, body, registers);
                }
            }
            Exit::Return(value, span) => {
                self.loc = Loc::new(frame.file, span);
                let value = self.traced(read(value), StepKind::Returned, frame.function.name);
                let exit = self.trail.exit(frame.visit, self.facts);
                self.trail.return_from(frame.entry, exit);
                let path = self.take_path();
                self.add_outcome(&mut frame.returned, Outcome { value, path });
            }
            Exit::Throw(value, span) => {
                self.loc = Loc::new(frame.file, span);
                let value =
                    if span.is_empty() { read(value) } else { self.traced(read(value), StepKind::Thrown, None) };
                let path = self.take_path();
                self.catch(frame, block, &registers, Outcome { value, path });
            }
        }
    }

    fn branch(
        &mut self,
        frame: &mut Frame<'a>,
        (test, value): (Test, Value),
        targets: [BlockId; 2],
        registers: Vec<Value>,
    ) {
        let [yes, no] = [true, false].map(|outcome| match test {
            Test::Truthy => self.claims_if(value, outcome),
            Test::Nullish => self.claims_if_among(value, Kinds::NULLISH, outcome),
            Test::Undefined => self.claims_if_among(value, Kinds::UNDEFINED, outcome),
        });
        let mut follow = |machine: &mut Self, claims: &[Value], target, mut registers: Vec<Value>| {
            let facts = machine.facts;
            machine.learn(claims);
            if machine.narrow_registers(&mut registers, facts) {
                machine.go_by_test(frame, target, registers);
            }
        };
        match (yes, no) {
            (Some(yes), Some(no)) => {
                self.pacing.doubt();
                let start = self.path();
                follow(self, &yes, targets[0], registers.clone());
                self.resume(start);
                follow(self, &no, targets[1], registers);
            }
            (Some(yes), None) => follow(self, &yes, targets[0], registers),
            (None, Some(no)) => follow(self, &no, targets[1], registers),
            (None, None) => {}
        }
    }

    fn go_by_test(&mut self, frame: &mut Frame<'a>, target: BlockId, registers: Vec<Value>) {
        frame.loop_exit.iter_mut().for_each(|exit| exit.by_test |= exit.end == target);
        self.go_to(frame, target, registers);
    }

    fn go_to(&mut self, frame: &mut Frame<'a>, target: BlockId, registers: Vec<Value>) {
        let (from, path) = (self.trail.exit(frame.visit, self.facts), self.take_path());
        self.flow_to(frame, target, State { registers, path, from });
    }

    pub(super) fn flow_to(&mut self, frame: &mut Frame<'a>, target: BlockId, state: State<'a>) {
        let live = &frame.block(target).live;
        let waiting = match frame.pending.binary_search_by(|(block, _)| target.cmp(block)) {
            Ok(place) => &mut frame.pending[place].1,
            Err(place) => return frame.pending.insert(place, (target, state)),
        };
        for (index, (ours, &theirs)) in (0..).zip(waiting.registers.iter_mut().zip(&state.registers)) {
            if ours.id == theirs.id && ours.identity == theirs.identity {
                continue;
            }
            *ours = if live.contains(Reg(index)) {
                let joined = self.join_decided((*ours, waiting.path.facts), (theirs, state.path.facts));
                self.note_newcomers(joined, [(*ours, &waiting.path.heap), (theirs, &state.path.heap)]);
                joined
            } else {
                Value::UNDEFINED
            };
        }
        waiting.from = self.trail.either(waiting.from, state.from);
        waiting.path.facts = self.join_facts(waiting.path.facts, state.path.facts);
        self.join_heaps(&mut waiting.path.heap, &state.path.heap, Join::Branches);
    }

    /// The other half of [`Self::suspend`].
    pub(crate) fn come_back(&mut self, frame: &Frame<'a>) {
        self.unseen.note();
        frame.meanwhile.iter().for_each(|heap| self.admit_heap(heap));
    }

    /// Control returns to the caller here, and comes back later.
    pub(crate) fn suspend(&mut self, frame: &mut Frame<'a>) {
        let current = self.heap.clone();
        match &mut frame.suspended {
            Some(heap) => _ = self.join_heaps(heap, &current, Join::Branches),
            None => frame.suspended = Some(current),
        }
    }
}
