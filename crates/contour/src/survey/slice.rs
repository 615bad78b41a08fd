//! Follows input forward from the sources, and then backward from the sinks that it has reached.
//!
//! Input that came in by a parameter returns only to the calls that gave it, along an edge that stands for the way
//! through the callee. Input from a source or from the heap returns to every call.

use super::queue::Queue;
use rustc_hash::FxHashMap;

use super::calls::LAST_BIT;
use super::graph::{Cargo, Edge, Node, Passage};
use super::linker::{Findings, Linker, Terminal};

/// Beside the bits of the source classes: the input has passed through the program's own code.
const OWN: u16 = 1 << 8;
/// Likewise: it has come straight from a source, by no way of the heap or of an argument.
const FRESH: u16 = 1 << 9;

/// The input at a node, as bits of source classes.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Reach {
    /// From a source or the heap.
    pub free: u16,
    /// From the parameters of the node's function that have these bits.
    pub bound: u16,
    parameters: u16,
    /// That of the keys which can have made the value a shared prototype.
    pub selecting: u16,
}

impl Reach {
    pub fn input(self) -> u16 {
        self.free | self.bound
    }

    pub fn is_fresh(self) -> bool {
        self.free & FRESH != 0
    }

    pub fn is_some(self) -> bool {
        self.input() | self.selecting != 0
    }
}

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
    pub fn slice(&mut self) -> Slice {
        let reach = self.forward();
        let mut search = Backward {
            linker: self,
            reach: &reach,
            threats: vec![Threat::default(); reach.len()],
            waiting: Queue::for_nodes(reach.len()),
            steps: Vec::new(),
        };
        let sinks = search.start();
        search.run();
        Slice { steps: search.steps, reach, sinks }
    }

    fn own_bit(&self, why: super::graph::Why) -> u16 {
        if self.functions[why.by.0 as usize].is_own { OWN } else { 0 }
    }

    pub fn forward(&mut self) -> Vec<Reach> {
        let (mut reach, mut waiting) =
            (vec![Reach::default(); self.graph.vertices.len()], Queue::for_nodes(self.graph.vertices.len()));
        let distrusted = self.scope.source_classes | Findings::SHARED;
        for &Terminal { node, classes, why } in self.found.sources.iter().filter(|it| it.classes & distrusted != 0) {
            reach[node.0 as usize].free |= u16::from(classes) | FRESH | self.own_bit(why);
            waiting.push(node);
        }
        for &(Terminal { node, classes, .. }, bit) in &self.found.arguments {
            reach[node.0 as usize].bound |= u16::from(classes) | OWN;
            reach[node.0 as usize].parameters |= 1 << bit;
            waiting.push(node);
        }
        let mut summarised = FxHashMap::<u32, u16>::default();
        while let Some(node) = waiting.pop() {
            let (from, mut edges) = (reach[node.0 as usize], self.graph.outgoing(node));
            while let Some((number, edge)) = edges.next(&self.graph) {
                if let (Passage::Return(call), 1..) = (edge.passage, from.parameters) {
                    let done = summarised.entry(number).or_default();
                    let new = from.parameters & !std::mem::replace(done, from.parameters);
                    self.summarise_call(call, edge, new).into_iter().for_each(|argument| waiting.push(argument));
                }
                let to = &mut reach[edge.to.0 as usize];
                if passed(from, *to, edge, self.own_bit(edge.why))
                    .is_some_and(|more| std::mem::replace(to, more) != more)
                {
                    waiting.push(edge.to);
                }
            }
        }
        reach
    }

    /// Adds the edges from the arguments with these bits to where `exit` leads. Yields those arguments.
    fn summarise_call(&mut self, call: u32, exit: Edge, bits: u16) -> Vec<Node> {
        let call = &self.calls[call as usize];
        let mut arguments = Vec::new();
        for bit in (0..=LAST_BIT).filter(|bit| bits >> bit & 1 == 1) {
            match bit {
                0 => arguments.push(call.this),
                LAST_BIT => arguments.extend(call.arguments_from(0)),
                _ => arguments.push(call.argument(usize::from(bit) - 1)),
            }
        }
        arguments.retain(|argument| !argument.is_fixed());
        for &argument in &arguments {
            let passage = self.graph.passage(argument, exit.to, exit.why.by);
            self.graph.connect((argument, exit.to), Cargo::INPUT, passage, exit.why);
        }
        arguments
    }
}

/// What `to` has once `from` has passed along the edge.
fn passed(from: Reach, mut to: Reach, edge: Edge, own: u16) -> Option<Reach> {
    let marked = |classes: u16| if classes == 0 { 0 } else { classes | own };
    if edge.cargo.contains(Cargo::INPUT) {
        match edge.passage {
            Passage::Local => {
                (to.free, to.bound) = (to.free | marked(from.free), to.bound | marked(from.bound));
                to.parameters |= from.parameters;
            }
            Passage::Heap => to.free |= marked(from.input() & !FRESH),
            Passage::Argument(bit) if from.input() != 0 => {
                (to.bound, to.parameters) = (to.bound | marked(from.input() & !FRESH), to.parameters | 1 << bit);
            }
            Passage::Argument(_) => {}
            Passage::Return(_) => to.free |= marked(from.free),
        }
    }
    if edge.cargo.contains(Cargo::PROTOTYPE) {
        to.selecting |= marked(from.selecting);
    }
    if edge.cargo.contains(Cargo::SELECTS) {
        to.selecting |= marked(from.input() & !FRESH);
    }
    (!edge.cargo.is_empty()).then_some(to)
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

    /// The threat that the edge's start poses by way of it.
    fn before(&self, edge: Edge) -> Threat {
        let (Threat { open, returning, selecting }, from) =
            (self.threats[edge.to.0 as usize], self.reach[edge.from.0 as usize]);
        let mut threat = match edge.passage {
            _ if !edge.cargo.contains(Cargo::INPUT) => Threat::default(),
            Passage::Local => Threat { open, returning, selecting: 0 },
            Passage::Heap => Threat { open: open | returning, ..Threat::default() },
            Passage::Argument(_) => Threat { open, ..Threat::default() },
            Passage::Return(_) => Threat { returning: open | returning, ..Threat::default() },
        };
        threat.open |= if edge.cargo.contains(Cargo::SELECTS) { selecting } else { 0 };
        // Until the way has passed through the program's own code, the input has to come from there.
        let own = self.linker.own_bit(edge.why);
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
        let graph = &self.linker.graph;
        while let Some(node) = self.waiting.pop() {
            graph.edges_into(node).for_each(|edge| self.add(edge.from, self.before(edge)));
        }
        for &edge in graph.edges.iter().filter(|edge| self.threats[edge.to.0 as usize] != Threat::default()) {
            if self.before(edge) != Threat::default() {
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
