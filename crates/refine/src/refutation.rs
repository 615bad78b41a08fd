//! Tries to refute an alarm: follows its input backwards along each path by itself, under that path's conditions.
//!
//! The forward analysis joins paths, and cannot apply a check to what was built before it. Here a path is dropped if
//! its branches contradict each other, or if all the input that it brings has passed a check by the time of the sink.

use sinkline_domain::Value;
use sinkline_ir::{BinaryOperator, Exit, Op, Reg};
use smallvec::SmallVec;

use crate::forward::{Conditions, Conduct, Edge, Forward, Point, Run, Visit};

const MAX_STEPS: u32 = 4_000;

/// What the search needs to know of the alarm's kind.
pub trait Judge<'a>: Forward<'a> {
    /// Whether the value brings nothing harmful to the sink under these conditions.
    fn is_cleared(&mut self, value: Value, conditions: &[Conditions]) -> bool;

    fn contradict(&mut self, a: Conditions, b: Conditions) -> bool;

    /// Whether the call at this point gives the text of its operands in another form, and no worse.
    fn keeps_text(&self, at: Point) -> bool;

    fn parameter(&self, run: Run, reg: Reg) -> Option<Value>;
}

/// What holds before `at` on one path to the sink.
#[derive(Clone)]
struct Trial {
    at: Point,
    /// The registers whose values end up in the sink.
    suspects: SmallVec<[(Run, Reg); 4]>,
    /// Such values that were read from the heap, and that an earlier branch may yet clear.
    loose: SmallVec<[Value; 2]>,
    conditions: Vec<Conditions>,
}

/// The path stands, or cannot be followed.
struct Stands;

/// Whether no path brings harmful input in `suspects` to `at`, and the steps that it took to tell.
pub fn refute<'a>(judge: &mut impl Judge<'a>, at: Point, conditions: Conditions, suspects: &[Reg]) -> (bool, u32) {
    let run = judge.visit(at.visit).run;
    let suspects = suspects.iter().map(|&reg| (run, reg)).collect();
    let (mut waiting, mut steps) =
        (vec![Trial { at, suspects, loose: SmallVec::new(), conditions: vec![conditions] }], 0);
    while let Some(trial) = waiting.pop() {
        steps += 1 + trial.at.instr;
        if steps > MAX_STEPS || trial.follow(judge, &mut waiting).is_err() {
            return (false, steps);
        }
    }
    (true, steps)
}

impl Trial {
    /// Goes back to the start of the visit, or into a call on the way.
    fn follow<'a>(mut self, judge: &mut impl Judge<'a>, waiting: &mut Vec<Self>) -> Result<(), Stands> {
        let visit = judge.visit(self.at.visit);
        self.loose.retain(|&mut value| !judge.is_cleared(value, &self.conditions));
        while !self.is_settled() && self.at.instr > 0 {
            self.at.instr -= 1;
            if self.undo(judge, visit) {
                let mut returns = judge.returns_to(self.at).into_iter();
                return returns.try_for_each(|edge| self.clone().cross(judge, edge, true, waiting));
            }
        }
        if self.is_settled() {
            return Ok(());
        }
        let edges = judge.edges_into(self.at.visit);
        if edges.is_empty() {
            Err(Stands)
        } else {
            edges.into_iter().try_for_each(|edge| self.clone().cross(judge, edge, false, waiting))
        }
    }

    fn is_settled(&self) -> bool {
        self.suspects.is_empty() && self.loose.is_empty()
    }

    /// Steps back over one instruction. Tells whether that is a call whose result has to be followed.
    fn undo<'a>(&mut self, judge: &mut impl Judge<'a>, visit: Visit<'a>) -> bool {
        let (instr, result) = (&visit.block.instrs[self.at.instr as usize], judge.result(self.at));
        let builds_text =
            matches!(instr.op, Op::Concat(_) | Op::Binary(BinaryOperator::Addition, ..)) || judge.keeps_text(self.at);
        let count = self.suspects.len() + self.loose.len();
        self.suspects.retain(|held| Some(*held) != instr.dst.map(|dst| (visit.run, dst)));
        self.loose.retain(|held| !builds_text || held.identity != result.identity);
        if count == self.suspects.len() + self.loose.len() || judge.is_cleared(result, &self.conditions) {
            return false;
        }
        if builds_text || matches!(instr.op, Op::Move(_)) {
            instr.op.operands(&mut |reg| self.suspect(visit.run, reg));
            return false;
        }
        let is_entered = instr.op.is_call() && judge.conduct(self.at) == Conduct::Calls;
        self.loose.extend((!is_entered).then_some(result));
        is_entered
    }

    fn suspect(&mut self, run: Run, reg: Reg) {
        if !self.suspects.contains(&(run, reg)) {
            self.suspects.push((run, reg));
        }
    }

    fn cross<'a>(
        mut self,
        judge: &mut impl Judge<'a>,
        edge: Edge,
        is_return: bool,
        waiting: &mut Vec<Self>,
    ) -> Result<(), Stands> {
        match edge {
            Edge::Exit(_, conditions) if self.conditions.iter().any(|&known| judge.contradict(known, conditions)) => {
                return Ok(());
            }
            Edge::Exit(from, conditions) => {
                let visit = judge.visit(from);
                match visit.block.exit {
                    Exit::Return(value, _) if is_return => self.suspect(visit.run, value),
                    Exit::Next { item, .. } if self.suspects.contains(&(visit.run, item)) => return Err(Stands),
                    _ => {}
                }
                if !self.conditions.contains(&conditions) {
                    self.conditions.push(conditions);
                }
                self.at = Point { visit: from, instr: visit.block.instrs.len() as u32 };
            }
            Edge::Entry { site, .. } => {
                let (callee, caller) = (judge.visit(self.at.visit).run, judge.visit(site.visit).run);
                for reg in self.take_parameters(callee) {
                    match judge.passed_in(callee, reg, site) {
                        Some(operand) => self.suspect(caller, operand),
                        None => self.loose.push(judge.parameter(callee, reg).ok_or(Stands)?),
                    }
                }
                self.at = site;
            }
            Edge::Unknown => {
                let Visit { run, function, block, .. } = judge.visit(self.at.visit);
                for reg in self.take_parameters(run) {
                    self.loose.push(judge.parameter(run, reg).ok_or(Stands)?);
                }
                let is_start = std::ptr::eq(block, &function.blocks[0]) && self.suspects.is_empty();
                let is_cleared = is_start && self.loose.iter().all(|&value| judge.is_cleared(value, &self.conditions));
                return if is_cleared { Ok(()) } else { Err(Stands) };
            }
            Edge::Back { .. } => return Err(Stands),
        }
        waiting.push(self);
        Ok(())
    }

    fn take_parameters(&mut self, run: Run) -> Vec<Reg> {
        let parameters = self.suspects.iter().filter(|held| held.0 == run).map(|held| held.1).collect();
        self.suspects.retain(|held| held.0 != run);
        parameters
    }
}
