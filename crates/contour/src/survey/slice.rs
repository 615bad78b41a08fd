//! Follows input backward from the sinks that it has reached, which leaves the ways from a source to a sink.

use super::adjacency::Adjacency;
use super::graph::{Cargo, Edge, Node};
use super::linker::{Findings, Linker, Terminal};
use super::queue::Queue;
use super::reach::{Crossing, FRESH, Hop, OWN, Reach};

/// The classes of the input at a node that goes on to a sink.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct Threat {
    /// It can have come from any caller.
    open: u16,
    /// It is on its way back to a caller that the search came from.
    returning: u16,
    selecting: u16,
}

/// A step on the way from a source to a sink.
pub(super) struct Step {
    pub node: Node,
    pub why: super::graph::Why,
    /// Whether it is the first step, at the source.
    pub is_first: bool,
}

pub(super) struct Slice {
    /// By node.
    pub reach: Vec<Reach>,
    pub steps: Vec<Step>,
    /// How many sinks input can reach.
    pub sinks: usize,
}

impl Slice {
    /// After a look to the exports of shared code: whether the program's own code has input, or a sink for that code's.
    pub fn concerns_shared_code(&self, linker: &Linker<'_>) -> bool {
        let is_own = |it: &Terminal| linker.own_bit(it.why) != 0 && it.classes & linker.scope.source_classes != 0;
        self.sinks > 0 || !linker.found.arguments.is_empty() || linker.found.sources.iter().any(is_own)
    }
}

impl Linker<'_> {
    pub fn slice(&self, reach: Vec<Reach>) -> Slice {
        let mut search = Backward {
            linker: self,
            reach: &reach,
            threats: vec![Threat::default(); reach.len()],
            waiting: Queue::for_nodes(reach.len()),
            steps: Vec::new(),
        };
        let sinks = search.start();
        if sinks > 0 {
            search.run();
        }
        Slice { steps: search.steps, reach, sinks }
    }
}

struct Backward<'b, 's> {
    linker: &'b Linker<'s>,
    reach: &'b [Reach],
    threats: Vec<Threat>,
    waiting: Queue,
    steps: Vec<Step>,
}

impl Backward<'_, '_> {
    /// A way that lies wholly in the code of other programs is left to those. Yields the number of sinks.
    fn start(&mut self) -> usize {
        let found = &self.linker.found;
        let all = found.sinks.iter().map(|sink| (sink, false)).chain(found.targets.iter().map(|target| (target, true)));
        for (&Terminal { node, classes, why }, is_write) in all {
            let reach = self.reach[node.0 as usize];
            let arriving = if is_write { reach.selecting } else { reach.input() };
            let classes =
                arriving & u16::from(classes | if self.linker.own_bit(why) == 0 { 0 } else { Findings::SHARED });
            if classes != 0 && (arriving | self.linker.own_bit(why)) & OWN != 0 {
                let classes = classes | self.linker.own_bit(why);
                let (open, selecting) = if is_write { (0, classes) } else { (classes, 0) };
                self.add(node, Threat { open, returning: 0, selecting });
                self.steps.push(Step { node, why, is_first: false });
            }
        }
        self.steps.len()
    }

    fn add(&mut self, node: Node, more: Threat) {
        let known = &mut self.threats[node.0 as usize];
        let all = Threat {
            open: known.open | more.open,
            returning: known.returning | more.returning,
            selecting: known.selecting | more.selecting,
        };
        if std::mem::replace(known, all) != all {
            self.waiting.push(node);
        }
    }

    /// The threat that the far end of `edge` poses by way of it to `end`.
    fn before(&self, edge: Hop, end: Node) -> Threat {
        let (Threat { open, returning, selecting }, from) =
            (self.threats[end.0 as usize], self.reach[edge.far.0 as usize]);
        let mut threat = match edge.crossing {
            _ if !edge.cargo.contains(Cargo::INPUT) => Threat::default(),
            Crossing::Local => Threat { open, returning, selecting: 0 },
            Crossing::Heap => Threat { open: open | returning, ..Threat::default() },
            Crossing::Argument(_) => Threat { open, ..Threat::default() },
            Crossing::Return => Threat { returning: open | returning, ..Threat::default() },
        };
        threat.open |= if edge.cargo.contains(Cargo::SELECTS) { selecting } else { 0 };
        // Until the way has passed through the program's own code, the input has to come from there.
        let own = edge.own_bit();
        let met = |threat: u16, arriving: u16| {
            let classes = threat & arriving & !(OWN | FRESH);
            if classes != 0 && (threat | arriving | own) & OWN != 0 { classes | (threat | own) & OWN } else { 0 }
        };
        Threat {
            open: met(threat.open, from.input()),
            returning: met(threat.returning, from.input()),
            selecting: if edge.cargo.contains(Cargo::PROTOTYPE) { met(selecting, from.selecting) } else { 0 },
        }
    }

    fn run(&mut self) {
        let (linker, reach) = (self.linker, self.reach);
        let hop = |edge: &Edge| (edge.to, linker.hop(edge, edge.from));
        let reached = linker.graph.edges.iter().filter(|edge| reach[edge.from.0 as usize].is_some());
        let incoming = Adjacency::of(reach.len(), reached.clone().map(hop));
        while let Some(node) = self.waiting.pop() {
            incoming.at(node).iter().for_each(|&edge| self.add(edge.far, self.before(edge, node)));
        }
        for edge in reached.filter(|edge| self.threats[edge.to.0 as usize] != Threat::default()) {
            if self.before(hop(edge).1, edge.to) != Threat::default() {
                self.steps.push(Step { node: edge.from, why: edge.why, is_first: false });
            }
        }
        let found = &self.linker.found;
        let sources = found.sources.iter().map(|source| (source, true));
        for (&Terminal { node, classes, why }, is_free) in
            sources.chain(found.arguments.iter().map(|(it, _)| (it, false)))
        {
            let Threat { open, returning, .. } = self.threats[node.0 as usize];
            let threat = open | if is_free { returning } else { 0 };
            if threat & u16::from(classes) != 0 && (!is_free || (threat | self.linker.own_bit(why)) & OWN != 0) {
                self.steps.push(Step { node, why, is_first: true });
            }
        }
    }
}
