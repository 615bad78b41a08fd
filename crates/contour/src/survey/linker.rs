//! Passes tokens along the graph, and applies to each the rules of the nodes that it reaches.

use std::collections::VecDeque;

use rustc_hash::{FxHashMap, FxHashSet};
use sinkline_domain::{FileId, FunctionRef};
use sinkline_ir::Atom;
use sinkline_models::format::Description;
use smallvec::SmallVec;

use super::Scope;
use super::calls::{Call, CallId, Signature};
use super::descriptions::Descriptions;
use super::graph::{Cargo, Func, Graph, Node, Passage, Token, Why};
use super::objects::{Fields, Member};
use super::summary::{Decoration, Var};

/// A node has room for this many tokens of each sort. The others go into a summary, which keeps the work linear.
const ROOM: usize = 4;
const ROOM_FOR_MODELS: usize = 6;

#[derive(Clone, Copy)]
pub(super) enum Kind<'s> {
    /// One of the constants of [`Token`].
    Marker,
    Object(Maker),
    /// An array, a map or a set, which has the engine's methods.
    List(Maker),
    /// The prototype of a function, together with its instances.
    Instance(Func),
    /// The exports of a module, and whether it is an ES module.
    Exports(bool),
    /// By the number of its signature.
    Function(u32),
    /// A function that calls all those that one node had no room for.
    Hub(u32),
    Model(&'s Description),
    /// The methods that subscribe to the events of such a value.
    Subscriber(&'s Description),
    /// A function of the engine or a namespace of them, by its name.
    Native(Atom),
    /// A method of the engine that was read from a prototype.
    Method(Atom),
    /// An installed package that has not been read, as a file imports it.
    Unread(FileId, Atom),
}

/// How far the code that other programs answer for is followed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Depth {
    /// To its exports. Whatever its functions give may be input, of the class [`Findings::SHARED`].
    Exports,
    Functions,
}

impl Findings {
    pub const SHARED: u8 = 1 << 7;
}

/// Tokens of one sort compete for room. Those of no sort are few.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Sort {
    Object,
    Function,
    Hub,
    Model,
    Other,
}

impl Sort {
    fn bit(self) -> u8 {
        1 << self as u8
    }
}

#[derive(Clone, Copy)]
pub(super) struct Maker {
    pub by: Func,
    /// The value in the summary, if it has one there.
    pub at: Option<Var>,
}

/// What to do for each token of a node.
#[derive(Clone, Copy)]
pub(super) enum Rule<'s> {
    Load {
        member: Member,
        into: Node,
        by: Func,
    },
    Store {
        member: Member,
        value: Node,
        by: Func,
        is_change: bool,
    },
    Default {
        into: Node,
        by: Func,
    },
    /// Passes on the input that is anywhere inside.
    Contents {
        into: Node,
        by: Func,
    },
    /// A function that is stored on this object gets it as `this`.
    HeldBy(Token),
    Call(CallId),
    /// The same, where a value that is no function is ignored.
    Callback(CallId),
    /// The same, for a framework that has handlers of errors.
    Handler(CallId),
    /// Passes on the lists alone.
    Lists {
        into: Node,
        by: Func,
    },
    /// Adds an item to the lists.
    Add {
        item: Node,
        by: Func,
    },
    /// Passes on the items of the lists.
    Items {
        into: Node,
        by: Func,
    },
    /// The call has the name of a built-in method, but is an unknown one if its receiver is not known.
    Lookalike(CallId),
    /// An unknown function calls the functions in an object of options with this.
    Options {
        given: Node,
        by: Func,
    },
    /// Passes on what `new` makes of a function of the program.
    Instances {
        into: Node,
        by: Func,
    },
    /// Passes on the functions alone.
    Functions {
        into: Node,
        by: Func,
    },
    /// Hands the package's API to its users. `through` is the node that led to it.
    Expose {
        through: Node,
        follows_data: bool,
    },
    Decorate {
        decoration: &'s Decoration,
        file: FileId,
        by: Func,
    },
    /// The user's settings describe the value.
    Annotate(&'s Description),
}

pub(super) struct FunctionState {
    pub id: FunctionRef,
    pub is_own: bool,
    pub is_linked: bool,
    pub is_called: bool,
    pub token: Option<Token>,
}

pub(super) struct FileState {
    pub first_function: u32,
    /// By [`Var`]. A node is made on first use.
    pub nodes: Vec<Node>,
    pub exports: Node,
}

/// A node that input starts at, or must not reach, with the [`sinkline_domain::SourceClass::bit`]s that count.
#[derive(Clone, Copy)]
pub(super) struct Terminal {
    pub node: Node,
    pub classes: u8,
    pub why: Why,
}

/// What linking finds besides the edges.
#[derive(Default)]
pub(super) struct Findings {
    pub sources: Vec<Terminal>,
    /// The parameters of the API, each with its bit.
    pub arguments: Vec<(Terminal, u8)>,
    pub sinks: Vec<Terminal>,
    /// The objects that are written to, which must be no shared prototype.
    pub targets: Vec<Terminal>,
    /// The places that a function assigns to.
    pub changes: Vec<(Node, Func)>,
    /// What is handed to a package that has not been read.
    pub handed_over: Vec<(Node, FileId, Atom)>,
    /// The registrations of middleware, each with the node of its handlers.
    pub middleware: Vec<(Why, Node)>,
    /// Whether a function was left out for the sake of [`Depth::Exports`].
    pub has_met_shared_code: bool,
    /// The functions that pass a request on to the next handler.
    pub continuers: Vec<Func>,
    /// The calls that seem to lead to no function.
    pub doubtful_calls: Vec<CallId>,
    /// The calls of a method by a computed key, each with that key.
    pub computed_calls: Vec<(CallId, Node)>,
}

pub(super) struct Linker<'s> {
    pub scope: &'s Scope<'s>,
    pub descriptions: Descriptions<'s>,
    pub graph: Graph,
    pub kinds: Vec<Kind<'s>>,
    pub files: FxHashMap<FileId, FileState>,
    pub functions: Vec<FunctionState>,
    pub signatures: Vec<Signature>,
    pub calls: Vec<Call>,
    /// The [`Call::depth`] of the calls that are being added.
    pub call_depth: u8,
    pub fields: Fields,
    pub found: Findings,
    pub columns: super::storage::Columns,
    pub presumed: super::handlers::Presumptions<'s>,
    pub depth: Depth,
    /// The functions whose facts are yet to be added.
    pub unlinked: Vec<Func>,
    /// The functions that are defined under each name.
    pub methods: FxHashMap<Atom, SmallVec<[Node; 2]>>,
    /// What each text that is a relative path starts with.
    pub paths: FxHashMap<Node, Atom>,
    pub named_tokens: FxHashMap<(Atom, bool), Token>,
    /// By the description, and whether the token is its [`Kind::Subscriber`].
    pub model_tokens: FxHashMap<(*const Description, bool), Token>,
    pub exposed: FxHashSet<(Token, bool)>,
    /// For the edge of each return, the bits of the parameters whose ways through the callee have edges of their own.
    pub summarised: FxHashMap<u32, u16>,
    /// Each with the next rule of its node.
    rules: Vec<(Rule<'s>, u32)>,
    /// The rules that are yet to be applied to a token that their node had before them.
    backlog: Vec<(u32, Node, Token)>,
    /// The nodes with new tokens, by the order of magnitude of their fan-in.
    waiting: [VecDeque<Node>; u8::BITS as usize],
    /// The call that the hub of each node makes of its members.
    hubs: FxHashMap<Node, CallId>,
    /// How many calls lead to each hub, by its signature.
    pub hub_callers: FxHashMap<u32, usize>,
    pub hub_results: FxHashSet<Node>,
    /// The functions that each node has had no room for.
    pub hub_members: FxHashMap<Node, Vec<Token>>,
    surplus: FxHashSet<(Node, Token)>,
}

impl<'s> Linker<'s> {
    pub fn new(scope: &'s Scope<'s>, depth: Depth) -> Self {
        let id = FunctionRef { file: FileId(u32::MAX), id: sinkline_ir::Module::BODY };
        let none = FunctionState { id, is_own: false, is_linked: true, is_called: true, token: None };
        let mut linker = Self {
            scope,
            depth,
            descriptions: Descriptions::of(scope),
            graph: Graph::default(),
            kinds: vec![Kind::Marker; Token::GLOBAL.0 as usize + 1],
            files: FxHashMap::default(),
            functions: vec![none],
            signatures: Vec::new(),
            calls: Vec::new(),
            call_depth: 0,
            fields: Fields::default(),
            found: Findings::default(),
            columns: Default::default(),
            presumed: Default::default(),
            unlinked: Vec::new(),
            methods: FxHashMap::default(),
            paths: FxHashMap::default(),
            named_tokens: FxHashMap::default(),
            model_tokens: FxHashMap::default(),
            exposed: FxHashSet::default(),
            summarised: FxHashMap::default(),
            rules: Vec::new(),
            backlog: Vec::new(),
            waiting: Default::default(),
            hubs: FxHashMap::default(),
            hub_callers: FxHashMap::default(),
            hub_results: FxHashSet::default(),
            hub_members: FxHashMap::default(),
            surplus: FxHashSet::default(),
        };
        let [_, foreign] = [(); 2].map(|()| linker.graph.node(Func::NONE));
        linker.graph.at_mut(foreign).tokens.push(Token::FOREIGN);
        linker.graph.at_mut(foreign).done = 1;
        linker
    }

    pub fn kind(&self, token: Token) -> Kind<'s> {
        self.kinds[token.0 as usize]
    }

    pub fn token(&mut self, kind: Kind<'s>) -> Token {
        self.kinds.push(kind);
        Token(self.kinds.len() as u32 - 1)
    }

    pub fn node_with(&mut self, token: Token, owner: Func) -> Node {
        let node = self.graph.node(owner);
        self.add(node, token);
        node
    }

    fn sort_of(&self, token: Token) -> Option<Sort> {
        match self.kind(token) {
            Kind::Object(_) | Kind::List(_) | Kind::Instance(_) | Kind::Exports(_) => Some(Sort::Object),
            Kind::Function(_) => Some(Sort::Function),
            Kind::Hub(_) => Some(Sort::Hub),
            Kind::Model(_) | Kind::Subscriber(_) => Some(Sort::Model),
            Kind::Unread(..) | Kind::Method(_) | Kind::Native(_) => Some(Sort::Other),
            Kind::Marker => None,
        }
    }

    pub fn add(&mut self, node: Node, token: Token) {
        let vertex = self.graph.at(node);
        if node.is_fixed() || vertex.tokens.contains(&token) {
            return;
        }
        let Some(sort) = self.sort_of(token) else { return self.admit(node, token) };
        let room = match sort {
            Sort::Model => ROOM_FOR_MODELS,
            _ => ROOM,
        };
        if vertex.crowded & sort.bit() == 0 {
            let is_rival = |held: &Token| self.sort_of(*held) == Some(sort);
            if vertex.tokens.len() < room || vertex.tokens.iter().copied().filter(is_rival).count() < room {
                return self.admit(node, token);
            }
            [sort, Sort::Model, Sort::Other].into_iter().for_each(|sort| self.evict(node, sort));
        }
        self.overflow(node, token, sort);
    }

    pub fn make_room_for_model(&mut self, node: Node) {
        self.graph.at_mut(node).crowded &= !Sort::Model.bit();
    }

    /// A crowded node is where unrelated values meet, as in a helper with many callers. From now on it passes on only
    /// their summary, or the first few to arrive would be carried to wherever it leads.
    fn evict(&mut self, node: Node, sort: Sort) {
        let (held, done) = (std::mem::take(&mut self.graph.at_mut(node).tokens), self.graph.at(node).done as usize);
        let is_kept = |token: &Token| self.sort_of(*token) != Some(sort);
        let kept_done = held[..done].iter().copied().filter(is_kept).count() as u32;
        let (kept, evicted): (SmallVec<_>, SmallVec<_>) = held.into_iter().partition(is_kept);
        let vertex = self.graph.at_mut(node);
        (vertex.tokens, vertex.done, vertex.crowded) = (kept, kept_done, vertex.crowded | sort.bit());
        evicted.into_iter().for_each(|token| self.overflow(node, token, sort));
    }

    #[inline]
    fn pass(&mut self, token: Token, to: Node, cargo: Cargo) {
        match cargo.intersects(Cargo::MERGES | Cargo::UNBINDS).then(|| self.sort_of(token)).flatten() {
            Some(Sort::Model) => self.add(to, token),
            Some(_) if cargo.contains(Cargo::UNBINDS) => self.add(to, Token::UNBOUND),
            Some(Sort::Object) => {
                self.merge(token);
                self.add(to, Token::MERGED);
            }
            _ if token == Token::MERGED && cargo.contains(Cargo::UNBINDS) => self.add(to, Token::UNBOUND),
            _ => self.add(to, token),
        }
    }

    fn admit(&mut self, node: Node, token: Token) {
        let vertex = self.graph.at_mut(node);
        vertex.tokens.push(token);
        if vertex.tokens.len() == vertex.done as usize + 1 {
            self.waiting[Self::rank(vertex.fan_in)].push_back(node);
        }
    }

    fn overflow(&mut self, node: Node, token: Token, sort: Sort) {
        match sort {
            Sort::Object if !self.surplus.insert((node, token)) => {}
            Sort::Object => {
                self.merge(token);
                self.add(node, Token::MERGED);
                // Its input travels with the value, since a name alone would spread it everywhere.
                let contents = self.contents_of(token);
                self.link(contents, node, Cargo::INPUT, Why::HEAP);
            }
            // Otherwise what the members of a hub return would make one more, without end.
            Sort::Function if self.hub_results.contains(&node) => {}
            Sort::Function if !self.surplus.insert((node, token)) => {}
            Sort::Function => {
                let call = self.hubs.get(&node).copied().unwrap_or_else(|| {
                    let (hub, call) = self.hub(node);
                    self.admit(node, hub);
                    *self.hubs.entry(node).or_insert(call)
                });
                self.merge(token);
                self.hub_members.entry(node).or_default().push(token);
                self.rules.push((Rule::Callback(call), Graph::NO_RULE));
                self.backlog.push((self.rules.len() as u32 - 1, node, token));
            }
            Sort::Hub | Sort::Model | Sort::Other => self.add(node, Token::FOREIGN),
        }
    }

    pub fn link(&mut self, from: Node, to: Node, cargo: Cargo, why: Why) {
        self.link_by(from, to, (cargo, self.graph.passage(from, to, why.by)), why);
    }

    pub fn link_by(&mut self, from: Node, to: Node, (cargo, passage): (Cargo, Passage), why: Why) {
        if from == Node::NOTHING || to.is_fixed() || from == to {
            return;
        }
        if from != Node::FOREIGN {
            self.graph.connect((from, to), cargo, passage, why);
        }
        if cargo.contains(Cargo::TOKENS) {
            let vertex = self.graph.at(from);
            let passed = SmallVec::<[Token; 8]>::from_slice(&vertex.tokens[..vertex.done as usize]);
            passed.into_iter().for_each(|token| self.pass(token, to, cargo));
        }
    }

    pub fn copy(&mut self, from: Node, to: Node, why: Why) {
        self.link(from, to, Cargo::VALUE, why);
    }

    /// Puts a token into a node that has it only if the code and the value of `why` are there.
    pub fn put(&mut self, token: Token, into: Node, why: Why) {
        if !into.is_fixed() && !self.graph.at(into).tokens.contains(&token) {
            self.graph.connect((Node::NOTHING, into), Cargo::empty(), Passage::Local, why);
            self.add(into, token);
        }
    }

    pub fn rule(&mut self, node: Node, rule: Rule<'s>) {
        if node == Node::NOTHING {
            return;
        }
        let (number, vertex) = (self.rules.len() as u32, self.graph.at_mut(node));
        self.rules.push((rule, std::mem::replace(&mut vertex.first_rule, number)));
        self.backlog.extend(vertex.tokens[..vertex.done as usize].iter().map(|&token| (number, node, token)));
    }

    /// Goes on until no token, rule or function is left waiting. The nodes where many edges meet go last, so that a
    /// crowded one is found to be so before it has passed anything on.
    pub fn solve(&mut self) {
        loop {
            if let Some((rule, node, token)) = self.backlog.pop() {
                self.apply(self.rules[rule as usize].0, node, token);
            } else if let Some(function) = self.unlinked.pop() {
                self.link_function(function);
            } else if let Some(node) = self.next_waiting() {
                self.pass_on(node);
            } else {
                return;
            }
        }
    }

    fn rank(fan_in: u8) -> usize {
        fan_in.max(1).ilog2() as usize
    }

    fn next_waiting(&mut self) -> Option<Node> {
        loop {
            let rank = self.waiting.iter().position(|queue| !queue.is_empty())?;
            let node = self.waiting[rank].pop_front()?;
            match Self::rank(self.graph.at(node).fan_in) {
                now if now > rank => self.waiting[now].push_back(node),
                _ => return Some(node),
            }
        }
    }

    fn pass_on(&mut self, node: Node) {
        loop {
            let vertex = self.graph.at_mut(node);
            let Some(&token) = vertex.tokens.get(vertex.done as usize) else { return };
            vertex.done += 1;
            let (mut next_rule, mut edges) = (vertex.first_rule, self.graph.outgoing(node));
            while let Some((_, edge)) = edges.next(&self.graph) {
                if edge.cargo.contains(Cargo::TOKENS) {
                    self.pass(token, edge.to, edge.cargo);
                }
            }
            while let Some(&(rule, next)) = self.rules.get(next_rule as usize) {
                self.apply(rule, node, token);
                next_rule = next;
            }
        }
    }

    fn apply(&mut self, rule: Rule<'s>, cause: Node, token: Token) {
        match rule {
            Rule::Load { member, into, by } => self.load_from(token, member, into, Why { by, cause }),
            Rule::Store { member, value, by, is_change } => {
                self.store_in(token, member, (value, is_change), Why { by, cause });
            }
            Rule::Default { into, by } => self.default_of(token, into, Why { by, cause }),
            Rule::Contents { into, by } => {
                let contents = self.contents_of(token);
                self.link(contents, into, Cargo::INPUT, Why { by, cause });
            }
            Rule::HeldBy(holder) => self.bind_to_holder(token, holder),
            Rule::Call(call) => self.call_token(call, token),
            Rule::Callback(call) => self.call_back(call, token),
            Rule::Handler(call) => self.call_handler(call, token),
            Rule::Items { into, by } if matches!(self.kind(token), Kind::List(_) | Kind::Marker) => {
                self.load_from(token, Member::Any, into, Why { by, cause });
            }
            Rule::Add { item, by } if matches!(self.kind(token), Kind::List(_)) => {
                self.store_in(token, Member::Any, (item, true), Why { by, cause });
            }
            Rule::Add { item, by } if matches!(self.kind(token), Kind::Marker) => {
                self.derive(item, cause, Why { by, cause })
            }
            Rule::Lists { into, by } if matches!(self.kind(token), Kind::List(_)) => {
                self.put(token, into, Why { by, cause })
            }
            Rule::Lookalike(call) => self.call_lookalike(call, token),
            Rule::Options { given, by } => self.call_options(token, given, Why { by, cause }),
            Rule::Functions { into, by } if matches!(self.kind(token), Kind::Function(_) | Kind::Hub(_)) => {
                self.put(token, into, Why { by, cause });
            }
            Rule::Instances { into, by } if matches!(self.kind(token), Kind::Function(_) | Kind::Hub(_)) => {
                self.load_from(token, Member::Named(sinkline_ir::atom!("prototype")), into, Why { by, cause });
            }
            Rule::Functions { .. }
            | Rule::Instances { .. }
            | Rule::Items { .. }
            | Rule::Add { .. }
            | Rule::Lists { .. } => {}
            Rule::Expose { through, follows_data } => self.expose_token(token, (cause, through), follows_data),
            Rule::Decorate { decoration, file, by } => self.decorate(token, (decoration, file), Why { by, cause }),
            Rule::Annotate(description) => self.annotate(token, description, cause),
        }
    }
}
