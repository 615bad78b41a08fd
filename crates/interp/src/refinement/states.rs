//! Shows the trail and the lattice to the backward interpreter.

use sinkline_domain::{Kinds, ObjId, Str, Value};
use sinkline_ir::Reg;
use sinkline_refine::{Bounds, Conditions, Conduct, Edge, Forward, Overlap, Point, Read, Run, Visit, VisitId};
use smallvec::{SmallVec, smallvec};

use super::LinkId;
use super::trail::Link;
use crate::Rung;
use crate::assumptions::{Assumption, assume};
use crate::facts::Facts;
use crate::machine::Machine;
use crate::transfer::Types;

/// The paths beyond these count as one of which nothing is known.
const MAX_EDGES: usize = 24;

pub(super) struct States<'m, 'a>(pub &'m mut Machine<'a>);

impl States<'_, '_> {
    fn edges(&self, link: LinkId, mut on_junction: impl FnMut(LinkId)) -> SmallVec<[Edge; 2]> {
        let (mut edges, mut waiting): (SmallVec<_>, SmallVec<[_; 4]>) = (SmallVec::new(), smallvec![(link, None)]);
        while let Some((id, renamed_from)) = waiting.pop() {
            match (self.0.trail.link(id), renamed_from) {
                _ if edges.len() > MAX_EDGES => return smallvec![Edge::Unknown],
                (Some(Link::Exit(from, facts)), None) => edges.push(Edge::Exit(from, facts.into())),
                (Some(Link::Exit(from, facts)), Some(renamed_from)) => {
                    edges.push(Edge::Back { from, conditions: facts.into(), renamed_from });
                }
                (Some(Link::Either(a, b)), _) => waiting.extend([(a, renamed_from), (b, renamed_from)]),
                (Some(Link::Entry { site: Some(site), is_direct, .. }), _) => {
                    edges.push(Edge::Entry { site, is_direct })
                }
                (Some(Link::Junction { entry, back, renamed_from, .. }), _) => {
                    on_junction(id);
                    waiting.push((entry, None));
                    waiting.extend(back.map(|back| (back, Some(renamed_from))));
                }
                (None | Some(Link::Entry { site: None, .. }), _) => edges.push(Edge::Unknown),
            }
        }
        edges
    }
}

impl<'a> Forward<'a> for States<'_, 'a> {
    fn visit(&self, visit: VisitId) -> Visit<'a> {
        self.0.trail.passes[visit.0 as usize].visit
    }

    fn edges_into(&mut self, visit: VisitId) -> SmallVec<[Edge; 2]> {
        let mut junctions = SmallVec::<[LinkId; 1]>::new();
        let edges = self.edges(self.0.trail.passes[visit.0 as usize].from, |junction| junctions.push(junction));
        for junction in junctions {
            if let Some(Link::Junction { was_crossed, .. }) = self.0.trail.link_mut(junction) {
                *was_crossed = true;
            }
        }
        edges
    }

    fn conduct(&self, at: Point) -> Conduct {
        self.0.trail.effect(at).conduct
    }

    fn returns_to(&self, at: Point) -> SmallVec<[Edge; 2]> {
        self.edges(self.0.trail.effect(at).returns, |_| {})
    }

    fn passed_in(&self, run: Run, reg: Reg, site: Point) -> Option<Reg> {
        let trail = &self.0.trail;
        let Link::Entry { parameters, .. } = trail.link(LinkId(run.0))? else { return None };
        let (_, value) = trail.operands(parameters).iter().find(|(parameter, _)| *parameter == reg)?;
        trail.register_with(site, value.identity)
    }

    fn result(&self, at: Point) -> Value {
        self.0.trail.effect(at).result
    }

    fn overlap(&mut self, write: Point, read: Point) -> Overlap {
        self.overlap_of(write, read)
    }

    fn narrow_read(&mut self, at: Point, read: Read, conditions: &[Conditions]) -> Read {
        self.narrowed_read(at, read, conditions)
    }

    fn assume(&mut self, value: Value, conditions: &[Conditions]) -> Value {
        conditions.iter().fold(value, |value, &conditions| self.under(conditions, |machine| machine.recall(value)))
    }

    fn meet(&mut self, value: Value, bound: Value) -> Value {
        let is_apart = self.keeps_opaque_apart();
        let values = &mut self.0.values;
        let (ours, theirs) = (values.parts(value), values.parts(bound));
        // Taint says where a value came from and not what it is.
        let mut allowed = theirs.with_taint_of(&ours);
        if !is_apart && theirs.kinds.intersects(Kinds::OPAQUE) {
            allowed = allowed.with_objects_of(&ours);
        } else if !is_apart && theirs.has_objects() {
            allowed = allowed.with_kinds(Kinds::OPAQUE);
        }
        if ours.symbol.zip(theirs.symbol).is_some_and(|(a, b)| a != b) {
            allowed = allowed.without(Kinds::SYMBOL);
        }
        let allowed = values.reshape(value, allowed);
        values.meet(value, allowed)
    }

    fn join(&mut self, a: Value, b: Value) -> Value {
        self.0.values.join(a, b)
    }

    fn key_of(&mut self, value: Value) -> Value {
        let (parts, machine) = (self.0.values.parts(value), &mut *self.0);
        let text = if parts.may_be_object() {
            machine.values.with_kinds(Value::STRING, Kinds::SYMBOL)
        } else {
            let others = machine.values.without(value.anonymous(), Kinds::SYMBOL);
            machine.string_of(others)
        };
        let symbol = machine.values.reshape(value, parts.only(Kinds::SYMBOL));
        machine.values.join(text, symbol).anonymous()
    }

    fn concat(&mut self, left: Bounds, right: Bounds) -> Option<Value> {
        let is_text = |bounds: Bounds| bounds.value.is_some_and(|value| self.0.types(value) == Types::STRING);
        if !is_text(left) && !is_text(right) {
            return None;
        }
        let [left, right] = [left, right].map(|Bounds { value, key }| {
            let text = key.or_else(|| value.map(|value| self.key_of(value)));
            text.map_or_else(Str::any, |text| self.0.values.string(text).clone())
        });
        Some(self.0.values.of_string(&left.concat(&right, self.0.values.selection())))
    }

    fn has_objects_from(&self, value: Value, first: ObjId) -> bool {
        self.0.values.objects(value).last().is_some_and(|&last| last >= first)
    }

    fn is_listed(&self, key: Value) -> bool {
        self.0.values.string(key).constants().is_some()
    }
}

impl<'a> States<'_, 'a> {
    /// A run that saves steps makes its own objects opaque, and only a contradiction may refute an alarm.
    pub fn keeps_opaque_apart(&self) -> bool {
        self.0.meter.lowest == Rung::Full && self.0.trail.alarm.is_none() && assume(Assumption::OpaqueObjectsAreApart)
    }

    pub fn under<T>(&mut self, conditions: Conditions, read: impl FnOnce(&mut Machine<'a>) -> T) -> T {
        let outer = std::mem::replace(&mut self.0.facts, Facts::from(conditions));
        let found = read(self.0);
        self.0.facts = outer;
        found
    }
}
