//! Passes tokens along the graph, and applies to each the rules of the nodes that it reaches.

use rustc_hash::{FxHashMap, FxHashSet};
use sinkline_domain::{FileId, FunctionRef};
use sinkline_ir::{Atom, Span};
use sinkline_models::format::Description;
use smallvec::SmallVec;

use super::Scope;
use super::calls::{Call, CallId, Signature};
use super::descriptions::Descriptions;
use super::graph::{Cargo, Func, Graph, Node, Passage, Token, Why};
use super::objects::{Fields, Member};
use super::summary::Decoration;

/// A node has room for this many tokens of each sort. The others go into a summary, which keeps the work linear.
const ROOM: usize = 6;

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

#[derive(Clone, Copy)]
pub(super) struct Maker {
    pub by: Func,
    pub at: Span,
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
    /// By [`super::summary::Var`]. A node is made on first use.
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
    pub fields: Fields,
    pub found: Findings,
    /// The functions whose facts are yet to be added.
    pub unlinked: Vec<Func>,
    /// The functions that are defined under each name.
    pub methods: FxHashMap<Atom, SmallVec<[Node; 2]>>,
    pub named_tokens: FxHashMap<(Atom, bool), Token>,
    /// By the description, and whether the token is its [`Kind::Subscriber`].
    pub model_tokens: FxHashMap<(*const Description, bool), Token>,
    pub exposed: FxHashSet<(Token, bool)>,
    /// Each with the next rule of its node.
    rules: Vec<(Rule<'s>, u32)>,
    /// The rules that are yet to be applied to a token that their node had before them.
    backlog: Vec<(u32, Node, Token)>,
    waiting: Vec<Node>,
    hubs: FxHashMap<Node, (Token, CallId)>,
    surplus: FxHashSet<(Node, Token)>,
}

impl<'s> Linker<'s> {
    pub fn new(scope: &'s Scope<'s>) -> Self {
        let id = FunctionRef { file: FileId(u32::MAX), id: sinkline_ir::Module::BODY };
        let none = FunctionState { id, is_own: false, is_linked: true, is_called: true, token: None };
        let mut linker = Self {
            scope,
            descriptions: Descriptions::of(scope),
            graph: Graph::default(),
            kinds: vec![Kind::Marker; Token::GLOBAL.0 as usize + 1],
            files: FxHashMap::default(),
            functions: vec![none],
            signatures: Vec::new(),
            calls: Vec::new(),
            fields: Fields::default(),
            found: Findings::default(),
            unlinked: Vec::new(),
            methods: FxHashMap::default(),
            named_tokens: FxHashMap::default(),
            model_tokens: FxHashMap::default(),
            exposed: FxHashSet::default(),
            rules: Vec::new(),
            backlog: Vec::new(),
            waiting: Vec::new(),
            hubs: FxHashMap::default(),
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

    /// Tokens of one sort compete for room. Those of no sort are few.
    fn sort_of(&self, token: Token) -> Option<u8> {
        match self.kind(token) {
            Kind::Object(_) | Kind::List(_) | Kind::Instance(_) | Kind::Exports(_) => Some(0),
            Kind::Function(_) => Some(1),
            Kind::Hub(_) => Some(2),
            Kind::Unread(..) | Kind::Method(_) => Some(3),
            Kind::Marker | Kind::Model(_) | Kind::Subscriber(_) | Kind::Native(_) => None,
        }
    }

    pub fn add(&mut self, node: Node, token: Token) {
        let tokens = &self.graph.at(node).tokens;
        if node.is_fixed() || tokens.contains(&token) {
            return;
        }
        let is_full = |&sort: &u8| tokens.iter().filter(|&&held| self.sort_of(held) == Some(sort)).count() >= ROOM;
        match self.sort_of(token).filter(|_| tokens.len() >= ROOM).filter(is_full) {
            None => self.admit(node, token),
            Some(sort) if self.surplus.insert((node, token)) => self.overflow(node, token, sort),
            Some(_) => {}
        }
    }

    fn admit(&mut self, node: Node, token: Token) {
        let vertex = self.graph.at_mut(node);
        vertex.tokens.push(token);
        if vertex.tokens.len() == vertex.done as usize + 1 {
            self.waiting.push(node);
        }
    }

    fn overflow(&mut self, node: Node, token: Token, sort: u8) {
        match sort {
            0 => {
                self.merge(token);
                self.add(node, Token::MERGED);
                // Its input travels with the value, since a name alone would spread it everywhere.
                let contents = self.contents_of(token);
                self.link(contents, node, Cargo::INPUT, Why::HEAP);
            }
            1 | 2 => {
                let (_, call) = self.hubs.get(&node).copied().unwrap_or_else(|| {
                    let hub = self.hub(node);
                    self.hubs.insert(node, hub);
                    self.admit(node, hub.0);
                    hub
                });
                self.merge(token);
                self.rules.push((Rule::Callback(call), Graph::NO_RULE));
                self.backlog.push((self.rules.len() as u32 - 1, node, token));
            }
            _ => self.add(node, Token::FOREIGN),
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
        for place in 0..if cargo.contains(Cargo::TOKENS) { self.graph.at(from).done as usize } else { 0 } {
            self.add(to, self.graph.at(from).tokens[place]);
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

    /// Goes on until no token, rule or function is left waiting.
    pub fn solve(&mut self) {
        loop {
            if let Some((rule, node, token)) = self.backlog.pop() {
                self.apply(self.rules[rule as usize].0, node, token);
            } else if let Some(node) = self.waiting.pop() {
                self.pass_on(node);
            } else if let Some(function) = self.unlinked.pop() {
                self.link_function(function);
            } else {
                return;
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
                    self.add(edge.to, token);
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
            Rule::Items { into, by } if matches!(self.kind(token), Kind::List(_)) => {
                self.load_from(token, Member::Any, into, Why { by, cause });
            }
            Rule::Lookalike(call) => self.call_lookalike(call, token),
            Rule::Options { given, by } => self.call_options(token, given, Why { by, cause }),
            Rule::Functions { into, by } if matches!(self.kind(token), Kind::Function(_) | Kind::Hub(_)) => {
                self.put(token, into, Why { by, cause });
            }
            Rule::Instances { into, by } if matches!(self.kind(token), Kind::Function(_) | Kind::Hub(_)) => {
                self.load_from(token, Member::Named(sinkline_ir::atom!("prototype")), into, Why { by, cause });
            }
            Rule::Functions { .. } | Rule::Instances { .. } | Rule::Items { .. } => {}
            Rule::Expose { through, follows_data } => self.expose_token(token, (cause, through), follows_data),
            Rule::Decorate { decoration, file, by } => self.decorate(token, (decoration, file), Why { by, cause }),
            Rule::Annotate(description) => self.annotate(token, description, cause),
        }
    }
}
