//! Asks the backward interpreter to refute an alarm at a sink.

use sinkline_domain::{Flow, Hazard, Traits, Value};
use sinkline_ir::{Key, Op, Reg};
use sinkline_refine::{Conditions, Judge, Point, Run};

use super::states::States;
use super::trail::{Link, LinkId};
use crate::machine::Machine;

/// The functions whose result is harmless if all their operands are.
const KEEPERS: [&str; 6] = ["join", "resolve", "normalize", "toLowerCase", "toString", "String"];

impl Machine<'_> {
    /// Whether no path brings `text` to the current instruction in a form that does harm.
    pub(crate) fn is_refuted(&mut self, text: Value, hazard: Hazard) -> bool {
        let Some(site) = self.trail.site.filter(|_| self.may_refine()) else { return false };
        let operands = self.trail.operands(self.trail.effect(site).operands).iter();
        let suspects: Vec<_> = operands.filter(|(_, held)| held.trace == text.trace).map(|&(reg, _)| reg).collect();
        if suspects.is_empty() {
            return false;
        }
        let leads = self.values.taint(text).classes(|flow| flow.traits.contains(Traits::LEADS)) != 0;
        (self.trail.site, self.trail.alarm) =
            (None, Some((hazard, if leads { Traits::empty() } else { Traits::LEADS })));
        let conditions = self.facts.into();
        let (is_refuted, steps) = sinkline_refine::refute(&mut States(self), site, conditions, &suspects);
        self.trail.site = Some(site);
        self.meter.spend(steps as usize / 8);
        self.observed.notes.asked.insert(self.loc);
        self.observed.statistics.refinement.add(is_refuted, steps);
        if is_refuted {
            self.observed.statistics.refinement.refutations += 1;
            self.forbid_memoisation();
        }
        is_refuted
    }
}

impl<'a> Judge<'a> for States<'_, 'a> {
    fn is_cleared(&mut self, value: Value, conditions: &[Conditions]) -> bool {
        // An object of the program's can hold input anywhere, or compute its text.
        if !self.0.values.objects(value).into_iter().all(|id| self.0.is_built_in(id)) {
            return false;
        }
        let (Some((hazard, lost)), true) = (self.0.trail.alarm, self.0.values.is_tainted(value)) else { return true };
        // Text that is harmless by itself can be made harmful by what is put around it, so only a check counts.
        let checked = sinkline_refine::Forward::assume(self, value, conditions);
        let [value, checked] = [value, checked].map(|it| self.0.values.map_taint(it, |flow| flow.without(lost)));
        let is_armed = self.0.values.taint(checked).classes(|flow: Flow| flow.threatens(hazard)) != 0;
        !is_armed || (self.0.harm_in(value, hazard).0 && !self.0.harm_in(checked, hazard).0)
    }

    fn contradict(&mut self, a: Conditions, b: Conditions) -> bool {
        self.0.are_contradictory(a.into(), b.into())
    }

    fn keeps_text(&self, at: Point) -> bool {
        let visit = self.0.trail.passes[at.visit.0 as usize].visit;
        let instr = &visit.block.instrs[at.instr as usize];
        let name = match instr.op {
            Op::Invoke { key: Key::Named(name), .. } => Some(name),
            Op::Call { .. } => self.0.context.program.module(visit.file).code.callee_name(instr.span),
            _ => None,
        };
        name.is_some_and(|name| KEEPERS.contains(&name.as_str()))
            && self.0.trail.effect(at).conduct != sinkline_refine::Conduct::Calls
    }

    fn parameter(&self, run: Run, reg: Reg) -> Option<Value> {
        let Link::Entry { parameters, .. } = self.0.trail.link(LinkId(run.0))? else { return None };
        self.0.trail.operands(parameters).iter().find(|held| held.0 == reg).map(|held| held.1)
    }
}
