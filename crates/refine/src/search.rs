//! Follows a disjunction of stores backwards through blocks, calls and returns, within a number of steps.

use sinkline_domain::Value;
use sinkline_ir::{Exit, Op, Reg};

use crate::store::{Field, Location, Outcome, Store, Symbol};
use crate::transfer::Step;
use crate::{Bounds, Conditions, Conduct, Edge, Forward, Point, VisitId};

const MAX_STEPS: u32 = 400;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Aspect {
    Value,
    /// The property key that the value converts to.
    Key,
}

impl Aspect {
    fn bounds(self, value: Value) -> Bounds {
        match self {
            Self::Value => Bounds { value: Some(value), key: None },
            Self::Key => Bounds { value: None, key: Some(value) },
        }
    }
}

/// What can `subject` be just before `at`, when `given` holds?
#[derive(Clone, Copy)]
pub struct Question {
    pub at: Point,
    pub conditions: Conditions,
    /// With the forward analysis's own answer.
    pub subject: (Reg, Aspect, Value),
    pub given: Option<(Reg, Aspect, Value)>,
}

pub struct Answer {
    /// Bottom if the premise cannot hold.
    pub value: Value,
    pub steps: u32,
}

struct Search<'s, F> {
    forward: &'s mut F,
    question: Question,
    /// The disjuncts, each with the point that it holds before.
    waiting: Vec<(Point, Store)>,
    answer: Answer,
}

pub fn ask<'a>(forward: &mut impl Forward<'a>, question: Question) -> Answer {
    let mut search =
        Search { forward, question, waiting: Vec::new(), answer: Answer { value: Value::BOTTOM, steps: 0 } };
    if let Ok(store) = search.first_store() {
        search.waiting.push((question.at, store));
    }
    // Once one disjunct has told nothing new, the others cannot either.
    while let Some((at, store)) = search.waiting.pop().filter(|_| !search.answer.value.is(question.subject.2)) {
        _ = search.follow(at, store);
    }
    search.answer
}

impl<'a, F: Forward<'a>> Search<'_, F> {
    fn first_store(&mut self) -> Outcome<Store> {
        let Question { at, conditions, subject: (subject, aspect, known), given } = self.question;
        let (mut store, run) = (Store::new(), self.forward.visit(at.visit).run);
        store.assume(conditions);
        store.restrict(self.forward, Symbol::RESULT, aspect.bounds(known))?;
        store.bind(self.forward, run, subject, Symbol::RESULT)?;
        let (reg, aspect, value) = given.unwrap_or(self.question.subject);
        let premise = store.read(run, reg);
        store.restrict(self.forward, premise, aspect.bounds(value))?;
        store.mark_clue(premise);
        Ok(store)
    }

    fn result_in(&mut self, store: &Store) -> Value {
        let ((_, aspect, known), Bounds { value, key }) = (self.question.subject, store.bounds(Symbol::RESULT));
        let found = if aspect == Aspect::Value { value } else { key };
        found.map_or(known, |found| self.forward.meet(known, found))
    }

    /// Whether the question has been answered as well as can be hoped.
    fn is_answered(&mut self, store: &Store) -> bool {
        let ((_, aspect, known), result) = (self.question.subject, self.result_in(store));
        store.is_clue(Symbol::RESULT)
            && !result.is(known)
            && (aspect == Aspect::Value || self.forward.is_listed(result))
    }

    fn conclude(&mut self, mut store: Store) -> Outcome {
        store.solve(self.forward)?;
        let result = self.result_in(&store);
        self.answer.value = self.forward.join(self.answer.value, result);
        Ok(())
    }

    /// Goes back to the start of the visit, or to a call on the way.
    fn follow(&mut self, mut at: Point, mut store: Store) -> Outcome {
        let visit = self.forward.visit(at.visit);
        loop {
            self.answer.steps += 1;
            if self.answer.steps > MAX_STEPS || !store.has_lead() || self.is_answered(&store) {
                return self.conclude(store);
            }
            let Some(previous) = at.instr.checked_sub(1) else { break };
            at.instr = previous;
            let instr = &visit.block.instrs[previous as usize];
            let mut step = Step { store: &mut store, forward: self.forward, visit, at };
            let result = step.release_result(instr)?;
            let is_entered =
                matches!(instr.op, Op::Call { .. } | Op::Invoke { .. }) && step.forward.conduct(at) == Conduct::Calls;
            if is_entered && (result.is_some() || !step.store.fields.is_empty()) {
                for edge in self.forward.returns_to(at) {
                    _ = self.cross(edge, at.visit, store.clone(), result);
                }
                return Ok(());
            }
            step.undo(&instr.op, result)?;
        }
        for edge in self.forward.edges_into(at.visit) {
            _ = self.cross(edge, at.visit, store.clone(), None);
        }
        Ok(())
    }

    /// `result` stands for what is returned, if the edge is a return.
    fn cross(&mut self, edge: Edge, into: VisitId, mut store: Store, result: Option<Symbol>) -> Outcome {
        let (from, conditions) = match edge {
            Edge::Exit(from, conditions) => (from, conditions),
            Edge::Back { from, conditions, renamed_from } if !store.iterations.contains(&from) => {
                store.iterations.push(from);
                store.solve(self.forward)?;
                store.forget_iteration(self.forward, renamed_from);
                (from, conditions)
            }
            Edge::Entry { site, is_direct } => return self.leave_callee(into, (site, is_direct), store),
            Edge::Back { .. } | Edge::Unknown => return self.conclude(store),
        };
        store.assume(conditions);
        let visit = self.forward.visit(from);
        match (&visit.block.exit, result) {
            (&Exit::Return(value, _), Some(result)) => store.bind(self.forward, visit.run, value, result)?,
            (&Exit::Next { index, item, .. }, _) => {
                [index, item].into_iter().for_each(|reg| _ = store.release(visit.run, reg))
            }
            _ => {}
        }
        self.waiting.push((Point { visit: from, instr: visit.block.instrs.len() as u32 }, store));
        Ok(())
    }

    /// Puts what the store says of parameters and captures in the caller's terms.
    fn leave_callee(&mut self, first: VisitId, (site, is_direct): (Point, bool), mut store: Store) -> Outcome {
        let (callee, caller) = (self.forward.visit(first), self.forward.visit(site.visit).run);
        if !is_direct {
            store.forget_heap();
        }
        let closure = self.forward.passed_in(callee.run, Reg::CALLEE, site);
        while let Some(place) = store.registers.iter().position(|held| held.0 == callee.run) {
            let (_, reg, value) = store.registers.swap_remove(place);
            let capture = callee.function.captures.iter().position(|&capture| capture == reg);
            if let Some(operand) = self.forward.passed_in(callee.run, reg, site) {
                store.bind(self.forward, caller, operand, value)?;
            } else if let Some((closure, index)) = closure.zip(capture) {
                let location = Location::Capture(store.read(caller, closure), index);
                store.add_field(self.forward, Field { location, value, read: site })?;
            }
        }
        self.waiting.push((site, store));
        Ok(())
    }
}
