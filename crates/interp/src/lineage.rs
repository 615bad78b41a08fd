//! What a piece of input was made from. A check of the product may well hold for that too, though not provably.

use rustc_hash::FxHashMap;
use sinkline_domain::{Doubt, Flow, Hazard, Identity, Value};
use sinkline_ir::{BinaryOperator, Key, Op, Reg, atom};
use smallvec::SmallVec;

use crate::facts::{Claims, claim};
use crate::machine::Machine;

/// How many steps back a check counts.
const MAX_GENERATIONS: usize = 6;
/// What gives all of a text in another form.
const REWRITES: [&str; 12] = [
    "toLowerCase",
    "toUpperCase",
    "trim",
    "toString",
    "normalize",
    "resolve",
    "join",
    "realpathSync",
    "replace",
    "replaceAll",
    "String",
    "decodeURIComponent",
];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Descent {
    /// It holds all of its parent.
    Whole,
    /// It is an array of its parent's pieces, or one of those.
    Pieces,
    /// It is the host of the URL that its parent spells.
    Host,
}

#[derive(Default)]
pub(crate) struct Lineage {
    parents: FxHashMap<Identity, (Descent, Value, SmallVec<[Value; 2]>)>,
    /// For the host of a parsed URL, the latest text that was made of that URL.
    addresses: FxHashMap<Identity, Value>,
}

impl Machine<'_> {
    pub fn note_parents(&mut self, child: Value, descent: Descent, parents: impl IntoIterator<Item = Value>) {
        let is_earlier = |parent: &Value| parent.identity != Identity::NONE && parent.identity < child.identity;
        let parents: SmallVec<_> =
            parents.into_iter().filter(|it| is_earlier(it) && self.values.is_certain(*it)).collect();
        if !parents.is_empty() {
            self.knowledge.lineage.parents.entry(child.identity).or_insert((descent, child, parents));
        }
    }

    /// A helper that converts its argument on some paths goes on to check the join of the two forms.
    pub(crate) fn note_merger(&mut self, joined: Value, sides: [Value; 2]) {
        let descends = |child: Value, parent: Value| {
            let known = self.knowledge.lineage.parents.get(&child.identity);
            known.is_some_and(|it| it.0 == Descent::Whole && it.2.iter().any(|it| it.identity == parent.identity))
        };
        let [a, b] = sides;
        if let Some(parent) = descends(a, b).then_some(b).or(descends(b, a).then_some(a)) {
            self.note_parents(joined, Descent::Whole, [parent]);
        }
    }

    pub fn note_address(&mut self, host: Value, address: Value) {
        if self.values.is_certain(host) {
            self.knowledge.lineage.addresses.insert(host.identity, address);
        }
    }

    /// A helper can return a URL's text beside its verdict on the host, which is acted on only later.
    pub(crate) fn doubt_address_of(&mut self, host: Value) {
        let address = self.knowledge.lineage.addresses.get(&host.identity).copied();
        if let Some(address) = address.filter(|_| !self.does_harm(host, Hazard::Custom)) {
            let doubted = self
                .partly_doubted(address, Doubt::Guard, |flow| flow.disarmed(Hazard::Redirect).disarmed(Hazard::Ssrf));
            self.learn(&claim(address, doubted));
        }
    }

    /// Records what the instruction made `result` from.
    #[inline]
    pub(crate) fn note_lineage(&mut self, op: &Op, registers: &[Value], result: Value) {
        let descent = match *op {
            Op::Invoke { key: Key::Named(name), .. } if name == atom!("split") => Descent::Pieces,
            _ if !self.values.is_certain(result) => return,
            Op::Concat(_) | Op::Binary(BinaryOperator::Addition, ..) => Descent::Whole,
            Op::Invoke { key: Key::Named(name), .. } if REWRITES.contains(&name.as_str()) => Descent::Whole,
            Op::Call { .. } if self.callee_name().is_some_and(|name| REWRITES.contains(&name.as_str())) => {
                Descent::Whole
            }
            Op::Get { object, .. } => {
                let lineage = &mut self.knowledge.lineage.parents;
                if let Some((Descent::Pieces, _, parents)) = lineage.get(&registers[object.0 as usize].identity) {
                    lineage.insert(result.identity, (Descent::Pieces, result, parents.clone()));
                }
                return;
            }
            _ => return,
        };
        let mut operands = SmallVec::<[Value; 4]>::new();
        op.operands(&mut |reg: Reg| operands.push(registers[reg.0 as usize]));
        self.note_parents(result, descent, operands);
    }

    /// Adds to the claims of a check the doubt that they cast on what their subjects were made from.
    pub(crate) fn add_ancestral_claims(&mut self, claims: &mut Claims) {
        if claims.is_empty() || self.knowledge.lineage.parents.is_empty() {
            return;
        }
        let (mut next, limit) = (0, claims.len() + MAX_GENERATIONS);
        while let Some(&narrowed) = claims.get(next).filter(|_| next < limit) {
            next += 1;
            let lineage = &self.knowledge.lineage.parents;
            let known =
                lineage.get(&narrowed.identity).or_else(|| lineage.get(&self.knowledge.root_of(narrowed.identity)));
            let Some((descent, before, parents)) = known.cloned() else { continue };
            if parents.iter().all(|parent| claims.iter().any(|known| known.identity == parent.identity)) {
                continue;
            }
            let is_cleared = |hazard| match descent {
                Descent::Whole => self.does_harm(before, hazard) && !self.does_harm(narrowed, hazard),
                Descent::Pieces => {
                    let string = self.values.string(narrowed);
                    hazard == Hazard::Path
                        && self.values.is_tainted(narrowed)
                        && !string.may_be(atom!(".."))
                        && string.may_be(atom!("a"))
                }
                Descent::Host => {
                    matches!(hazard, Hazard::Ssrf | Hazard::Redirect) && !self.does_harm(narrowed, Hazard::Custom)
                }
            };
            // That a rewritten key is no `__proto__` says little of the key, but a validator's word on it does.
            let is_vouched_for = self.values.taint(narrowed).classes(|flow| flow.threatens(Hazard::Pollution)) == 0;
            let counts = |&it: &Hazard| (it != Hazard::Pollution || is_vouched_for) && is_cleared(it);
            let cleared: SmallVec<[_; 12]> = Hazard::ALL.into_iter().filter(counts).collect();
            for parent in parents.into_iter().filter(|_| !cleared.is_empty()) {
                let text = if self.is_bare_input(parent) { self.string_of(parent) } else { parent };
                for value in std::iter::once(parent).chain((text.identity != parent.identity).then_some(text)) {
                    let doubted = self
                        .partly_doubted(value, Doubt::Guard, |flow| cleared.iter().copied().fold(flow, Flow::disarmed));
                    claims.extend(claim(value, doubted));
                }
            }
        }
    }

    fn does_harm(&self, value: Value, hazard: Hazard) -> bool {
        self.values.taint(value).certain_classes(|flow| flow.harms(hazard)) != 0
    }
}
