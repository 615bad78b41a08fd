//! Solves inclusion constraints between sets of objects, by passing on only what is new.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};
use sinkline_domain::FunctionRef;
use sinkline_ir::{Atom, atom};
use smallvec::SmallVec;

/// A fuller set counts as unknown, which bounds the work.
const MAX_TOKENS: usize = 12;

/// A set of tokens.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Node(u32);

impl Node {
    pub const NOTHING: Self = Self(0);
    pub const UNKNOWN: Self = Self(1);
    /// What code outside the analysis can get hold of.
    pub const ESCAPED: Self = Self(2);
}

/// The objects that are made at one place.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Token(u32);

impl Token {
    const UNKNOWN: Self = Self(0);
    /// The prototype of an unknown class, which every object may inherit from.
    pub const SHARED: Self = Self(1);
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Part {
    Named(Atom),
    /// What is written under a computed key, and what a read under one gives.
    Computed,
    All,
    /// The objects whose properties it shows: its prototypes, and those that were copied into it key by key.
    Sources,
    Content,
}

/// The nodes through which a function is entered and left.
pub(crate) struct Signature {
    pub function: FunctionRef,
    pub this: Node,
    pub parameters: Vec<Node>,
    /// Gets every argument.
    pub arguments: Node,
    pub result: Node,
}

pub(crate) struct Arguments {
    pub this: Node,
    pub placed: Vec<Node>,
    /// These can be at any place after the others.
    pub others: Node,
    pub result: Node,
}

/// What to do for each token of a node.
#[derive(Clone)]
pub(crate) enum Rule {
    Load(Part, Node),
    Store(Part, Node),
    Call(Rc<Arguments>),
    Escape,
}

#[derive(Default)]
struct Set {
    tokens: SmallVec<[Token; 2]>,
    /// How many of them have been passed on.
    done: usize,
    edges: SmallVec<[Node; 2]>,
    rules: Vec<Rule>,
}

#[derive(Default)]
pub(crate) struct Solver {
    sets: Vec<Set>,
    signatures: Vec<Option<Rc<Signature>>>,
    parts: FxHashMap<(Token, Part), Node>,
    edges: FxHashSet<(Node, Node)>,
    /// The loads that have been passed on to the sources of an object.
    inherited: FxHashSet<(Token, Part, Node)>,
    waiting: Vec<Node>,
}

impl Solver {
    pub fn new() -> Self {
        let mut solver = Self { signatures: vec![None, None], ..Self::default() };
        solver.sets.resize_with(3, Set::default);
        solver.add(Node::UNKNOWN, Token::UNKNOWN);
        solver.rule(Node::ESCAPED, Rule::Escape);
        solver
    }

    pub fn size(&self) -> usize {
        self.sets.len()
    }

    pub fn node(&mut self) -> Node {
        self.sets.push(Set::default());
        Node(self.sets.len() as u32 - 1)
    }

    /// A node that holds a new token.
    pub fn object(&mut self, signature: Option<Signature>) -> Node {
        self.signatures.push(signature.map(Rc::new));
        let node = self.node();
        self.add(node, Token(self.signatures.len() as u32 - 1));
        node
    }

    pub fn part(&mut self, token: Token, part: Part) -> Node {
        if let Some(&node) = self.parts.get(&(token, part)) {
            return node;
        }
        let node = self.node();
        self.parts.insert((token, part), node);
        if matches!(part, Part::Named(_) | Part::Computed) && token != Token::SHARED {
            let all = self.part(token, Part::All);
            self.edge(node, all);
        }
        node
    }

    fn add(&mut self, node: Node, token: Token) {
        let tokens = &mut self.sets[node.0 as usize].tokens;
        if node == Node::ESCAPED {
            // This set is not bounded, so it is not searched either.
            if self.inherited.insert((token, Part::All, node)) {
                tokens.push(token);
                self.waiting.push(node);
            }
        } else if tokens.contains(&token) {
        } else if tokens.len() < MAX_TOKENS || token == Token::UNKNOWN {
            tokens.push(token);
            self.waiting.push(node);
        } else {
            self.add(node, Token::UNKNOWN);
            self.add(Node::ESCAPED, token);
        }
    }

    pub fn edge(&mut self, from: Node, to: Node) {
        if from != to && from != Node::NOTHING && self.edges.insert((from, to)) {
            let set = &mut self.sets[from.0 as usize];
            set.edges.push(to);
            SmallVec::<[Token; 8]>::from_slice(&set.tokens[..set.done])
                .into_iter()
                .for_each(|token| self.add(to, token));
        }
    }

    pub fn rule(&mut self, node: Node, rule: Rule) {
        let set = &mut self.sets[node.0 as usize];
        let known = SmallVec::<[Token; 8]>::from_slice(&set.tokens[..set.done]);
        set.rules.push(rule.clone());
        known.into_iter().for_each(|token| self.apply(&rule, token));
    }

    pub fn solve(&mut self) {
        while let Some(node) = self.waiting.pop() {
            let set = &mut self.sets[node.0 as usize];
            let (token, edges, rules) = (set.tokens[set.done], set.edges.len(), set.rules.len());
            set.done += 1;
            (0..edges).for_each(|edge| self.add(self.sets[node.0 as usize].edges[edge], token));
            (0..rules).for_each(|rule| self.apply(&self.sets[node.0 as usize].rules[rule].clone(), token));
        }
    }

    fn apply(&mut self, rule: &Rule, token: Token) {
        match *rule {
            Rule::Load(part, into) if token == Token::UNKNOWN || token == Token::SHARED => {
                self.add(into, Token::UNKNOWN);
                if part == Part::Named(atom!("prototype")) {
                    self.add(into, Token::SHARED);
                }
            }
            Rule::Load(part, into) => self.load(token, part, into),
            Rule::Store(part, value) if token == Token::UNKNOWN || token == Token::SHARED => {
                self.edge(value, Node::ESCAPED);
                if token == Token::SHARED {
                    let place = self.part(token, part);
                    self.add(place, Token::UNKNOWN);
                }
            }
            Rule::Store(part, value) => {
                let place = self.part(token, part);
                self.edge(value, place);
            }
            Rule::Call(ref arguments) => self.call(token, arguments),
            Rule::Escape => self.escape(token),
        }
    }

    fn load(&mut self, token: Token, part: Part, into: Node) {
        let place = self.part(token, part);
        self.edge(place, into);
        if part != Part::Content && self.inherited.insert((token, part, into)) {
            let (computed, sources) = (self.part(token, Part::Computed), self.part(token, Part::Sources));
            self.edge(computed, into);
            self.rule(sources, Rule::Load(part, into));
        }
    }

    fn call(&mut self, token: Token, given: &Arguments) {
        let all = given.placed.iter().copied().chain([given.others]);
        let Some(callee) = self.signatures[token.0 as usize].clone() else {
            all.chain([given.this]).for_each(|argument| self.edge(argument, Node::ESCAPED));
            return self.add(given.result, Token::UNKNOWN);
        };
        all.for_each(|argument| self.edge(argument, callee.arguments));
        for (place, &parameter) in callee.parameters.iter().enumerate() {
            self.edge(given.placed.get(place).copied().unwrap_or(given.others), parameter);
        }
        self.edge(given.this, callee.this);
        self.edge(callee.result, given.result);
    }

    fn escape(&mut self, token: Token) {
        let [computed, all, sources] = [Part::Computed, Part::All, Part::Sources].map(|part| self.part(token, part));
        self.add(computed, Token::UNKNOWN);
        [all, sources].into_iter().for_each(|held| self.edge(held, Node::ESCAPED));
        let unknown =
            Arguments { this: Node::UNKNOWN, placed: Vec::new(), others: Node::UNKNOWN, result: Node::ESCAPED };
        if self.signatures[token.0 as usize].is_some() {
            self.call(token, &unknown);
        }
    }

    /// In ascending order. `None` if the node can hold any.
    pub fn functions_in(&self, node: Node) -> Option<Box<[FunctionRef]>> {
        let tokens = &self.sets[node.0 as usize].tokens;
        let mut functions: Vec<_> =
            tokens.iter().filter_map(|token| Some(self.signatures[token.0 as usize].as_ref()?.function)).collect();
        functions.sort_unstable();
        (!functions.is_empty() && !tokens.contains(&Token::UNKNOWN)).then(|| functions.into())
    }
}
