//! The value-flow graph of one program, and the tokens that flow through it.
//!
//! A token stands for the objects that are made at one place, a function, or a value that a model describes. Tokens
//! decide where a call or a property leads, and so which edges there are. Input is then followed along the edges.

use smallvec::SmallVec;

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(super) struct Node(pub u32);

impl Node {
    pub const NOTHING: Self = Self(0);
    /// Holds [`Token::FOREIGN`] alone.
    pub const FOREIGN: Self = Self(1);

    pub fn is_fixed(self) -> bool {
        self.0 <= Self::FOREIGN.0
    }
}

/// A function of the program, by its number in the survey.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Func(pub u32);

impl Func {
    /// The owner of what lives on the heap.
    pub const NONE: Self = Self(0);
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Token(pub u32);

impl Token {
    /// What the engine or code that is not read has made.
    pub const FOREIGN: Self = Self(0);
    /// What may well be the program's own, but comes from a caller or an import that is not seen.
    pub const UNBOUND: Self = Self(1);
    /// What a user of the package hands in.
    pub const GIVEN: Self = Self(2);
    /// All the objects that some node had no room for. Their properties go by name alone.
    pub const MERGED: Self = Self(3);
    pub const GLOBAL: Self = Self(4);
}

bitflags::bitflags! {
    /// What an edge passes on. One that passes nothing only says that its start decides its end.
    #[derive(Clone, Copy, PartialEq, Eq)]
    pub(super) struct Cargo: u8 {
        const TOKENS = 1;
        const INPUT = 1 << 1;
        /// The shared prototype that an untrusted key can have selected.
        const PROTOTYPE = 1 << 2;
        /// Its start is the key with which its end is read.
        const SELECTS = 1 << 3;
        /// Beside [`Self::TOKENS`]: an object arrives as [`Token::MERGED`].
        const MERGES = 1 << 4;
        /// Beside [`Self::TOKENS`]: what the program has made arrives as [`Token::UNBOUND`].
        const UNBINDS = 1 << 5;
        const VALUE = Self::TOKENS.bits() | Self::INPUT.bits() | Self::PROTOTYPE.bits();
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Passage {
    /// Within one call of one function.
    Local,
    /// By a property or a shared variable, which any call can read.
    Heap,
    /// Into the parameter with this bit.
    Argument(u8),
    /// Out to the call with this number.
    Return(u32),
}

/// Why there is an edge.
#[derive(Clone, Copy)]
pub(super) struct Why {
    /// The function whose code has to run.
    pub by: Func,
    /// The value that has to be known: the object that is read or written, or the callee.
    pub cause: Node,
}

impl Why {
    pub const HEAP: Self = Self::of(Func::NONE);

    pub const fn of(by: Func) -> Self {
        Self { by, cause: Node::NOTHING }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Edge {
    pub from: Node,
    pub to: Node,
    pub why: Why,
    pub cargo: Cargo,
    pub passage: Passage,
    next_out: u32,
    next_in: u32,
}

const END: u32 = u32::MAX;

pub(super) struct Vertex {
    pub owner: Func,
    pub tokens: SmallVec<[Token; 4]>,
    /// How many of them have been passed on.
    pub done: u32,
    /// A bit for each sort of token that it has had no room for.
    pub crowded: u8,
    /// How many edges bring it tokens, as far as that is counted.
    pub fan_in: u8,
    pub first_rule: u32,
    first_out: u32,
    first_in: u32,
}

#[derive(Default)]
pub(super) struct Graph {
    pub vertices: Vec<Vertex>,
    pub edges: Vec<Edge>,
}

/// A place in a node's list of edges, which borrows nothing, so that the graph can grow meanwhile.
pub(super) struct Cursor {
    next: u32,
    is_outgoing: bool,
}

impl Cursor {
    /// The edge, with its number.
    #[inline]
    pub fn next(&mut self, graph: &Graph) -> Option<(u32, Edge)> {
        let edge = *graph.edges.get(self.next as usize)?;
        Some((std::mem::replace(&mut self.next, if self.is_outgoing { edge.next_out } else { edge.next_in }), edge))
    }
}

impl Graph {
    pub const NO_RULE: u32 = END;

    pub fn node(&mut self, owner: Func) -> Node {
        let tokens = SmallVec::new();
        self.vertices.push(Vertex {
            owner,
            tokens,
            done: 0,
            crowded: 0,
            fan_in: 0,
            first_rule: END,
            first_out: END,
            first_in: END,
        });
        Node(self.vertices.len() as u32 - 1)
    }

    #[inline]
    pub fn at(&self, node: Node) -> &Vertex {
        &self.vertices[node.0 as usize]
    }

    #[inline]
    pub fn at_mut(&mut self, node: Node) -> &mut Vertex {
        &mut self.vertices[node.0 as usize]
    }

    /// The passage of an edge that no call makes.
    pub fn passage(&self, from: Node, to: Node, by: Func) -> Passage {
        let is_local = by != Func::NONE && self.at(from).owner == by && self.at(to).owner == by;
        if is_local { Passage::Local } else { Passage::Heap }
    }

    pub fn connect(&mut self, (from, to): (Node, Node), cargo: Cargo, passage: Passage, why: Why) {
        let number = self.edges.len() as u32;
        let next_out = std::mem::replace(&mut self.at_mut(from).first_out, number);
        let next_in = std::mem::replace(&mut self.at_mut(to).first_in, number);
        let fan_in = &mut self.at_mut(to).fan_in;
        *fan_in = fan_in.saturating_add(cargo.contains(Cargo::TOKENS).into());
        self.edges.push(Edge { from, to, why, cargo, passage, next_out, next_in });
    }

    pub fn outgoing(&self, node: Node) -> Cursor {
        Cursor { next: self.at(node).first_out, is_outgoing: true }
    }

    pub fn incoming(&self, node: Node) -> Cursor {
        Cursor { next: self.at(node).first_in, is_outgoing: false }
    }

    pub fn edges_into(&self, node: Node) -> impl Iterator<Item = Edge> {
        let mut cursor = self.incoming(node);
        std::iter::from_fn(move || cursor.next(self).map(|(_, edge)| edge))
    }
}
