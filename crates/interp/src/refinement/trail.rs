//! A record of the blocks that a run has passed over, and of what each instruction read and gave.
//!
//! The solver keeps no states, so this is all that the backward interpreter can read. It is a few flat lists that are
//! cut back when a long call returns.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use sinkline_domain::{Heap, Identity, Loc, ObjId, Value, ValueId};
use sinkline_ir::{Op, Reg};
use sinkline_refine::{Conduct, Point, Run, Visit, VisitId};

use super::reads::Table;
use crate::facts::Facts;

/// A call that took more instructions is forgotten when it returns, since no question could get through it.
const MAX_KEPT_CALL: usize = 200;
/// Beyond this nothing is recorded until a call returns.
const MAX_EFFECTS: usize = 400_000;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct LinkId(pub(super) u32);

impl LinkId {
    pub const UNKNOWN: Self = Self(0);
}

/// How a state came about.
#[derive(Clone, Copy)]
pub(super) enum Link {
    Exit(VisitId, Facts),
    Either(LinkId, LinkId),
    /// `parameters` is a range of the operands.
    Entry {
        site: Option<Point>,
        is_direct: bool,
        parameters: (u32, u32),
    },
    /// The head of a loop. Once its iterations are joined, the latest `back` covers the earlier ones.
    Junction {
        entry: LinkId,
        back: Option<LinkId>,
        renamed_from: ObjId,
        was_crossed: bool,
    },
}

pub(super) struct Pass<'a> {
    pub visit: Visit<'a>,
    pub from: LinkId,
    first_effect: u32,
}

#[derive(Clone, Copy)]
pub(super) struct Effect {
    pub result: Value,
    pub conduct: Conduct,
    pub operands: (u32, u32),
    /// The ends of the functions that it called.
    pub returns: LinkId,
}

/// The heap at a read under an unknown key, and what has been looked up in it, by the keys.
pub(super) struct KeptHeap<'a> {
    pub at: Point,
    pub heap: Heap<'a>,
    pub tables: FxHashMap<ValueId, Rc<Table>>,
    /// The keys and the values that go with a result, by the keys, the result and how the two were met.
    pub matches: FxHashMap<(ValueId, ValueId, bool), (Value, Value)>,
}

#[derive(Clone, Copy)]
pub(crate) struct Mark {
    site: Option<Point>,
    lengths: [usize; 5],
}

#[derive(Default)]
pub(crate) struct Trail<'a> {
    is_on: bool,
    /// The instruction being interpreted, if it is on record.
    pub site: Option<Point>,
    /// The kind of the alarm that is being tried, and the traits that its input has lost on the way.
    pub(super) alarm: Option<(sinkline_domain::Hazard, sinkline_domain::Traits)>,

    pub(super) passes: Vec<Pass<'a>>,
    effects: Vec<Effect>,
    links: Vec<Link>,
    operands: Vec<(Reg, Value)>,
    pub(super) heaps: Vec<KeptHeap<'a>>,
    /// How often in a row each place has asked in vain.
    pub(super) failures: FxHashMap<Loc, u32>,
}

impl<'a> Trail<'a> {
    pub fn new(is_on: bool) -> Self {
        let room = if is_on { 2 * MAX_KEPT_CALL } else { 0 };
        Self {
            is_on,
            passes: Vec::with_capacity(room / 2),
            effects: Vec::with_capacity(room),
            links: Vec::with_capacity(room / 2),
            operands: Vec::with_capacity(room),
            ..Self::default()
        }
    }

    /// Records nothing more.
    pub fn stop(&mut self) {
        self.is_on = false;
    }

    fn has_room(&self) -> bool {
        self.is_on && self.effects.len() < MAX_EFFECTS
    }

    fn add(&mut self, link: Link) -> LinkId {
        if !self.has_room() {
            return LinkId::UNKNOWN;
        }
        self.links.push(link);
        LinkId(self.links.len() as u32)
    }

    pub(super) fn link(&self, id: LinkId) -> Option<Link> {
        self.links.get((id.0 as usize).checked_sub(1)?).copied()
    }

    pub(super) fn link_mut(&mut self, id: LinkId) -> Option<&mut Link> {
        self.links.get_mut((id.0 as usize).checked_sub(1)?)
    }

    fn place_of(&self, at: Point) -> usize {
        (self.passes[at.visit.0 as usize].first_effect + at.instr) as usize
    }

    pub(super) fn effect(&self, at: Point) -> &Effect {
        &self.effects[self.place_of(at)]
    }

    fn effect_mut(&mut self, at: Point) -> &mut Effect {
        let place = self.place_of(at);
        &mut self.effects[place]
    }

    pub(super) fn operands(&self, (from, to): (u32, u32)) -> &[(Reg, Value)] {
        &self.operands[from as usize..to as usize]
    }

    /// The operand of the instruction that holds this very value.
    pub(super) fn register_with(&self, at: Point, identity: Identity) -> Option<Reg> {
        let mut operands = self.operands(self.effect(at).operands).iter();
        operands.find(|(_, held)| held.identity == identity && identity != Identity::NONE).map(|&(reg, _)| reg)
    }

    /// Starts a run of a function. The link also names the run.
    pub fn enter(&mut self, parameters: impl Iterator<Item = (Reg, Value)>) -> LinkId {
        if !self.has_room() {
            self.note(Conduct::Opaque);
            return LinkId::UNKNOWN;
        }
        let first = self.operands.len() as u32;
        self.operands.extend(parameters);
        let is_direct = self.site.is_some_and(|site| self.effect(site).conduct != Conduct::Opaque);
        self.add(Link::Entry { site: self.site, is_direct, parameters: (first, self.operands.len() as u32) })
    }

    pub fn visit(&mut self, visit: Visit<'a>, from: LinkId) -> Option<VisitId> {
        if !self.has_room() || visit.run == Run(LinkId::UNKNOWN.0) {
            return None;
        }
        let blank =
            Effect { result: Value::BOTTOM, conduct: Conduct::Quiet, operands: (0, 0), returns: LinkId::UNKNOWN };
        self.passes.push(Pass { visit, from, first_effect: self.effects.len() as u32 });
        self.effects.resize(self.effects.len() + visit.block.instrs.len(), blank);
        Some(VisitId(self.passes.len() as u32 - 1))
    }

    #[inline]
    pub fn begin(&mut self, site: Option<Point>, op: &Op, registers: &[Value]) {
        self.site = site;
        let touches_heap = matches!(
            op,
            Op::Get { .. }
                | Op::GetCallee { .. }
                | Op::Set { .. }
                | Op::Define { .. }
                | Op::LoadCell(_)
                | Op::StoreCell { .. }
                | Op::Call { .. }
                | Op::Invoke { .. }
        );
        if let Some(site) = site.filter(|_| touches_heap) {
            let first = self.operands.len() as u32;
            op.operands(&mut |reg| self.operands.push((reg, registers[reg.0 as usize])));
            self.effect_mut(site).operands = (first, self.operands.len() as u32);
        }
    }

    #[inline]
    pub fn end(&mut self, site: Option<Point>, result: Value) {
        site.into_iter().for_each(|site| self.effect_mut(site).result = result);
    }

    /// Notes what the current instruction does.
    #[inline]
    pub fn note(&mut self, conduct: Conduct) {
        if let Some(site) = self.site {
            let effect = self.effect_mut(site);
            effect.conduct = effect.conduct.max(conduct);
        }
    }

    pub fn keep_heap(&mut self, heap: &Heap<'a>) {
        let (tables, matches) = Default::default();
        self.heaps.extend(self.site.map(|at| KeptHeap { at, heap: heap.clone(), tables, matches }));
    }

    pub fn exit(&mut self, visit: Option<VisitId>, facts: Facts) -> LinkId {
        visit.map_or(LinkId::UNKNOWN, |visit| self.add(Link::Exit(visit, facts)))
    }

    pub fn either(&mut self, a: LinkId, b: LinkId) -> LinkId {
        if a == LinkId::UNKNOWN || b == LinkId::UNKNOWN { LinkId::UNKNOWN } else { self.add(Link::Either(a, b)) }
    }

    /// Notes a way in which a run returns to its caller.
    pub fn return_from(&mut self, run: LinkId, exit: LinkId) {
        let Some(Link::Entry { site: Some(site), .. }) = self.link(run) else { return };
        let earlier = self.effect(site).returns;
        let returns = if earlier == LinkId::UNKNOWN { exit } else { self.either(earlier, exit) };
        let effect = self.effect_mut(site);
        effect.returns = returns;
        effect.conduct = effect.conduct.max(if returns == LinkId::UNKNOWN { Conduct::Opaque } else { Conduct::Calls });
    }

    pub fn junction(&mut self, entry: LinkId, renamed_from: ObjId) -> LinkId {
        self.add(Link::Junction { entry, back: None, renamed_from, was_crossed: false })
    }

    /// Ends an iteration. Tells whether an answer in it relied on the one before, which this one may have outgrown.
    pub fn close_iteration(&mut self, junction: LinkId, end: LinkId) -> bool {
        let Some(Link::Junction { back, was_crossed, .. }) = self.link_mut(junction) else { return false };
        *back = Some(end);
        std::mem::take(was_crossed)
    }

    pub fn mark(&self) -> Mark {
        let lengths = [self.effects.len(), self.passes.len(), self.links.len(), self.operands.len(), self.heaps.len()];
        Mark { site: self.site, lengths }
    }

    /// Goes back to the instruction of `mark` after a call.
    pub fn come_back(&mut self, Mark { site, lengths }: Mark, has_run: bool) {
        self.site = site;
        let [effects, passes, links, operands, heaps] = lengths;
        if !has_run
            || self.effects.len() - effects > MAX_KEPT_CALL
            || site.is_none_or(|site| self.effect(site).conduct == Conduct::Opaque)
        {
            self.note(Conduct::Opaque);
            self.effects.truncate(effects);
            self.passes.truncate(passes);
            self.links.truncate(links);
            self.operands.truncate(operands);
            self.heaps.truncate(heaps);
        }
    }
}

impl From<LinkId> for Run {
    fn from(entry: LinkId) -> Self {
        Self(entry.0)
    }
}
