//! Follows input forward from the sources.
//!
//! Input that came in by a parameter returns only to the calls that gave it, along an edge that stands for the way
//! through the callee. Input from a source or from the heap returns to every call.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::adjacency::Adjacency;
use super::calls::LAST_BIT;
use super::graph::{Cargo, Edge, Node, Passage, Why};
use super::linker::{Findings, Linker, Terminal};
use super::queue::Queue;

/// Beside the bits of the source classes: the input has passed through the program's own code.
pub(super) const OWN: u16 = 1 << 8;
/// Likewise: it has come straight from a source, by no way of the heap or of an argument.
pub(super) const FRESH: u16 = 1 << 9;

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

/// A [`Passage`] without the number of its call.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Crossing {
    Local,
    Heap,
    Argument(u8),
    Return,
}

/// What a search needs of an edge, in few bytes.
#[derive(Clone, Copy)]
pub(super) struct Hop {
    pub far: Node,
    pub cargo: Cargo,
    pub crossing: Crossing,
    is_own: bool,
}

impl Hop {
    pub fn own_bit(self) -> u16 {
        if self.is_own { OWN } else { 0 }
    }
}

/// A search that can be given more sources, as long as the graph is not linked any further.
pub(super) struct Forward {
    pub reach: Vec<Reach>,
    waiting: Queue,
    /// Each with the number of its edge.
    outgoing: Adjacency<(Hop, u32)>,
    /// The edges through callees that this search has added.
    through: FxHashMap<Node, SmallVec<[Hop; 2]>>,
}

impl Linker<'_> {
    pub fn own_bit(&self, why: Why) -> u16 {
        if self.functions[why.by.0 as usize].is_own { OWN } else { 0 }
    }

    pub fn hop(&self, edge: &Edge, far: Node) -> Hop {
        let crossing = match edge.passage {
            Passage::Local => Crossing::Local,
            Passage::Heap => Crossing::Heap,
            Passage::Argument(bit) => Crossing::Argument(bit),
            Passage::Return(_) => Crossing::Return,
        };
        Hop { far, cargo: edge.cargo, crossing, is_own: self.own_bit(edge.why) != 0 }
    }

    /// A search with no source yet.
    fn search(&self) -> Forward {
        let (count, carried) = (self.graph.vertices.len(), Cargo::INPUT | Cargo::PROTOTYPE | Cargo::SELECTS);
        let edges = (0..).zip(&self.graph.edges).filter(|(_, edge)| edge.cargo.intersects(carried));
        Forward {
            reach: vec![Reach::default(); count],
            waiting: Queue::for_nodes(count),
            outgoing: Adjacency::of(count, edges.map(|(number, it)| (it.from, (self.hop(it, it.to), number)))),
            through: FxHashMap::default(),
        }
    }

    /// From all the sources and the API's arguments.
    pub fn forward(&mut self) -> Forward {
        let mut search = self.search();
        for &(Terminal { node, classes, .. }, bit) in &self.found.arguments {
            search.reach[node.0 as usize].bound |= u16::from(classes) | OWN;
            search.reach[node.0 as usize].parameters |= 1 << bit;
            search.waiting.push(node);
        }
        self.spread(&mut search, &self.found.sources.clone());
        search
    }

    pub fn spread(&mut self, search: &mut Forward, sources: &[Terminal]) {
        let Forward { reach, waiting, outgoing, through } = search;
        let distrusted = self.scope.source_classes | Findings::SHARED;
        for &Terminal { node, classes, why } in sources.iter().filter(|it| it.classes & distrusted != 0) {
            reach[node.0 as usize].free |= u16::from(classes) | FRESH | self.own_bit(why);
            waiting.push(node);
        }
        while let Some(node) = waiting.pop() {
            let (from, edges) = (reach[node.0 as usize], outgoing.at(node));
            for &(_, exit) in edges.iter().filter(|(hop, _)| from.parameters != 0 && hop.crossing == Crossing::Return) {
                for (argument, hop) in self.summarise_call(exit, from.parameters) {
                    through.entry(argument).or_default().push(hop);
                    waiting.push(argument);
                }
            }
            for &hop in edges.iter().map(|(hop, _)| hop).chain(through.get(&node).into_iter().flatten()) {
                let to = &mut reach[hop.far.0 as usize];
                let more = passed(from, *to, hop);
                if std::mem::replace(to, more) != more {
                    waiting.push(hop.far);
                }
            }
        }
    }

    /// Adds the edges that are not there yet from the arguments with these bits to where a return leads, and yields them.
    fn summarise_call(&mut self, exit: u32, bits: u16) -> Vec<(Node, Hop)> {
        let done = self.summarised.entry(exit).or_default();
        let new = bits & !std::mem::replace(done, *done | bits);
        let Some(exit @ Edge { passage: Passage::Return(call), .. }) =
            (new != 0).then(|| self.graph.edges[exit as usize])
        else {
            return Vec::new();
        };
        let (call, mut arguments) = (&self.calls[call as usize], Vec::new());
        for bit in (0..=LAST_BIT).filter(|bit| new >> bit & 1 == 1) {
            match bit {
                0 => arguments.push(call.this),
                LAST_BIT => arguments.extend(call.arguments_from(0)),
                _ => arguments.push(call.argument(usize::from(bit) - 1)),
            }
        }
        let connect = |argument| {
            let passage = self.graph.passage(argument, exit.to, exit.why.by);
            self.graph.connect((argument, exit.to), Cargo::INPUT, passage, exit.why);
            (argument, self.hop(&self.graph.edges[self.graph.edges.len() - 1], exit.to))
        };
        arguments.into_iter().filter(|argument| !argument.is_fixed()).map(connect).collect()
    }
}

/// What `to` has once `from` has passed along the edge.
fn passed(from: Reach, mut to: Reach, edge: Hop) -> Reach {
    let marked = |classes: u16| if classes == 0 { 0 } else { classes | edge.own_bit() };
    if edge.cargo.contains(Cargo::INPUT) {
        match edge.crossing {
            Crossing::Local => {
                (to.free, to.bound) = (to.free | marked(from.free), to.bound | marked(from.bound));
                to.parameters |= from.parameters;
            }
            Crossing::Heap => to.free |= marked(from.input() & !FRESH),
            Crossing::Argument(bit) if from.input() != 0 => {
                (to.bound, to.parameters) = (to.bound | marked(from.input() & !FRESH), to.parameters | 1 << bit);
            }
            Crossing::Argument(_) => {}
            Crossing::Return => to.free |= marked(from.free),
        }
    }
    if edge.cargo.contains(Cargo::PROTOTYPE) {
        to.selecting |= marked(from.selecting);
    }
    if edge.cargo.contains(Cargo::SELECTS) {
        to.selecting |= marked(from.input() & !FRESH);
    }
    to
}
