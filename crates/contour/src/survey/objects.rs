//! The properties of tokens. Each gets a node when it is first read or written.

use rustc_hash::FxHashMap;
use sinkline_ir::{Atom, atom};
use sinkline_models::format::Stored;

use super::graph::{Cargo, Func, Node, Token, Why};
use super::linker::{Kind, Linker, Rule, Terminal};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Member {
    Named(Atom),
    /// Written: an item, or a property whose name is not known. Read: any property.
    Any,
    /// The objects whose properties it shows.
    Sources,
}

#[derive(Default)]
pub(super) struct Fields {
    nodes: FxHashMap<(Token, Member), Node>,
    /// By token.
    holders: Vec<Holder>,
    /// What is written to a merged object, by name.
    merged_writes: FxHashMap<Member, Node>,
    /// What an object holds under unknown names, each with one of its named properties.
    unnamed: Vec<(Node, Node)>,
}

/// The nodes that are about all the properties of a token. Each is made on first use.
#[derive(Default)]
struct Holder {
    members: Vec<(Member, Node)>,
    all: Node,
    contents: Node,
    is_merged: bool,
    /// Once it is part of the API: the node that made it so, and whether the objects in it are too.
    exposure: Option<(Node, bool)>,
}

impl Fields {
    fn holder(&mut self, token: Token) -> &mut Holder {
        if self.holders.len() <= token.0 as usize {
            self.holders.resize_with(token.0 as usize + 1, Holder::default);
        }
        &mut self.holders[token.0 as usize]
    }

    pub fn members_of(&self, token: Token) -> &[(Member, Node)] {
        self.holders.get(token.0 as usize).map_or(&[], |holder| &holder.members)
    }
}

impl Linker<'_> {
    pub fn load(&mut self, object: Node, member: Member, why: Why) -> Node {
        let into = self.graph.node(why.by);
        self.load_into(object, member, into, why);
        into
    }

    pub fn load_named(&mut self, object: Node, name: &str, why: Why) -> Node {
        self.load(object, Member::Named(Atom::new(name)), why)
    }

    /// Every part of untrusted input is untrusted.
    pub fn load_into(&mut self, object: Node, member: Member, into: Node, why: Why) {
        let cargo = match member {
            Member::Named(name) if name == atom!("length") => Cargo::empty(),
            Member::Named(name) if name == atom!("prototype") => Cargo::INPUT | Cargo::PROTOTYPE,
            _ => Cargo::INPUT,
        };
        self.link(object, into, cargo, why);
        self.rule(object, Rule::Load { member, into, by: why.by });
        if let Member::Named(name) = member {
            self.load_by_name(name, into, why);
        }
    }

    /// What a built-in method finds in a list. Any other receiver gives only its input.
    pub fn items_into(&mut self, list: Node, into: Node, why: Why) {
        self.link(list, into, Cargo::INPUT, why);
        self.rule(list, Rule::Items { into, by: why.by });
    }

    pub fn items_of(&mut self, list: Node, why: Why) -> Node {
        let items = self.graph.node(why.by);
        self.items_into(list, items, why);
        items
    }

    pub fn store(&mut self, object: Node, member: Member, value: Node, why: Why) {
        self.rule(object, Rule::Store { member, value, by: why.by, is_change: false });
    }

    /// A write to an object that may be anybody's.
    pub fn change(&mut self, object: Node, member: Member, value: Node, why: Why) {
        self.rule(object, Rule::Store { member, value, by: why.by, is_change: true });
    }

    pub fn write_to(&mut self, object: Node, why: Why) {
        let classes = (self.scope.distrusted)(sinkline_domain::Hazard::Pollution);
        self.found.targets.push(Terminal { node: object, classes, why });
    }

    pub fn extend(&mut self, object: Node, source: Node, why: Why) {
        self.link(source, object, Cargo::INPUT, why);
        self.store(object, Member::Sources, source, why);
    }

    /// `to` is text that is made from `from`, or from anything that it holds.
    pub fn derive(&mut self, from: Node, to: Node, why: Why) {
        if !from.is_fixed() {
            self.link(from, to, Cargo::INPUT, why);
            self.rule(from, Rule::Contents { into: to, by: why.by });
        }
    }

    pub fn field(&mut self, token: Token, member: Member) -> Node {
        if let Some(&node) = self.fields.nodes.get(&(token, member)) {
            return node;
        }
        let node = self.graph.node(Func::NONE);
        self.fields.nodes.insert((token, member), node);
        if token == Token::MERGED {
            return node;
        }
        if let (Kind::Function(signature), true) = (self.kind(token), member == Member::Named(atom!("prototype"))) {
            let instance = self.token(Kind::Instance(self.signatures[signature as usize].function));
            self.add(node, instance);
        }
        if let (Kind::Instance(class @ Func(1..)), true) =
            (self.kind(token), member == Member::Named(atom!("constructor")))
        {
            let class = self.token_of(class);
            self.add(node, class);
        }
        // Most objects have neither sources nor unknown keys, so a property is tied to those only once they appear.
        for place in 0..if matches!(member, Member::Named(_)) { 0 } else { self.fields.members_of(token).len() } {
            let older = self.fields.members_of(token)[place];
            self.show((member, node), older);
        }
        for unnamed in [Member::Any, Member::Sources].into_iter().filter(|&unnamed| unnamed != member) {
            if let Some(&older) = self.fields.nodes.get(&(token, unnamed)) {
                self.show((unnamed, older), (member, node));
            }
        }
        let holder = self.fields.holder(token);
        holder.members.push((member, node));
        let Holder { all, contents, is_merged, exposure, .. } = *holder;
        self.gather((member, node), all);
        self.gather_contents((member, node), contents);
        if is_merged {
            self.merge_field(member, node);
        }
        exposure.into_iter().for_each(|exposure| self.expose_field(token, (member, node), exposure));
        node
    }

    /// Lets a read of a named property find what `unnamed` may hold under that name.
    fn show(&mut self, (unnamed, from): (Member, Node), (member, into): (Member, Node)) {
        match (unnamed, member) {
            (_, Member::Named(name)) if name == atom!("prototype") => {}
            (Member::Any, Member::Named(_)) => {
                self.link(from, into, Cargo::INPUT | Cargo::PROTOTYPE, Why::HEAP);
                self.fields.unnamed.push((from, into));
            }
            (Member::Sources, Member::Named(_)) => self.load_into(from, member, into, Why::HEAP),
            _ => {}
        }
    }

    /// A write under an unknown key is taken to spare the properties that hold something already. Otherwise a loop that
    /// wraps each method of an object would make every method any other. The rest are unbound, and may be
    /// any of its functions unless it holds a mix of everything.
    pub fn unbind_unnamed(&mut self) {
        let mut waiting = std::mem::take(&mut self.fields.unnamed);
        waiting.retain(|&(_, named)| self.graph.at(named).tokens.is_empty());
        for (unnamed, named) in waiting {
            if !self.graph.at(unnamed).tokens.contains(&Token::MERGED) {
                self.rule(unnamed, Rule::Functions { into: named, by: Func::NONE });
            }
            self.add(named, Token::UNBOUND);
        }
    }

    fn gather(&mut self, (member, field): (Member, Node), all: Node) {
        match member {
            _ if all == Node::NOTHING => {}
            Member::Sources => self.load_into(field, Member::Any, all, Why::HEAP),
            Member::Named(name) if name == atom!("prototype") => {}
            _ => self.copy(field, all, Why::HEAP),
        }
    }

    fn gather_contents(&mut self, (_, field): (Member, Node), contents: Node) {
        if contents != Node::NOTHING {
            self.derive(field, contents, Why::HEAP);
        }
    }

    fn all_of(&mut self, token: Token) -> Node {
        if self.fields.holder(token).all == Node::NOTHING {
            let all = self.graph.node(Func::NONE);
            self.fields.holder(token).all = all;
            self.fields.members_of(token).to_vec().into_iter().for_each(|field| self.gather(field, all));
        }
        self.fields.holder(token).all
    }

    /// A node with the input that is anywhere inside.
    pub fn contents_of(&mut self, token: Token) -> Node {
        if !matches!(self.kind(token), Kind::Object(_) | Kind::List(_) | Kind::Instance(_)) {
            return Node::NOTHING;
        }
        if self.fields.holder(token).contents == Node::NOTHING {
            let contents = self.graph.node(Func::NONE);
            self.fields.holder(token).contents = contents;
            self.fields.members_of(token).to_vec().into_iter().for_each(|field| self.gather_contents(field, contents));
        }
        self.fields.holder(token).contents
    }

    /// Lets [`Token::MERGED`] stand for the token.
    pub fn merge(&mut self, token: Token) {
        if !std::mem::replace(&mut self.fields.holder(token).is_merged, true) {
            self.fields
                .members_of(token)
                .to_vec()
                .into_iter()
                .for_each(|(member, node)| self.merge_field(member, node));
        }
    }

    fn merge_field(&mut self, member: Member, field: Node) {
        if let Member::Named(_) = member {
            let (read, written) = (self.field(Token::MERGED, member), self.merged_write(member));
            self.link(field, read, Cargo::TOKENS | Cargo::MERGES, Why::HEAP);
            self.link(written, field, Cargo::VALUE | Cargo::MERGES, Why::HEAP);
        }
    }

    fn merged_write(&mut self, member: Member) -> Node {
        if let Some(&node) = self.fields.merged_writes.get(&member) {
            return node;
        }
        let (node, read) = (self.graph.node(Func::NONE), self.field(Token::MERGED, member));
        self.fields.merged_writes.insert(member, node);
        self.link(node, read, Cargo::VALUE | Cargo::MERGES, Why::HEAP);
        node
    }

    /// Exposes the properties that the token has, and those that it gets later.
    pub fn expose_fields(&mut self, token: Token, exposure: (Node, bool)) {
        self.fields.holder(token).exposure = Some(exposure);
        self.fields.members_of(token).to_vec().into_iter().for_each(|field| self.expose_field(token, field, exposure));
    }

    pub fn load_from(&mut self, token: Token, member: Member, into: Node, why: Why) {
        let kind = self.kind(token);
        let token = if let Kind::Hub(_) = kind { Token::MERGED } else { token };
        match (kind, member) {
            (_, Member::Named(name)) if token == Token::GLOBAL => return self.load_global(name, into, why),
            (_, Member::Named(_)) if token == Token::MERGED => self.add(into, Token::FOREIGN),
            (_, _) if token == Token::MERGED => return self.add(into, Token::UNBOUND),
            (Kind::Marker, _) => return self.add(into, if token == Token::GLOBAL { Token::FOREIGN } else { token }),
            (Kind::Unread(..), _) => return self.add(into, token),
            (Kind::Native(holder), Member::Named(name)) => return self.load_native(holder, name, into),
            (Kind::Native(_) | Kind::Method(_) | Kind::Subscriber(_), _) => return self.add(into, Token::FOREIGN),
            (Kind::List(_), Member::Named(_)) => return self.add(into, Token::FOREIGN),
            (Kind::Model(description), _) => self.load_described((token, description), member, into, why),
            // What a dynamic import gives has the exports of a CommonJS module under this name.
            (Kind::Exports(false) | Kind::Function(_), Member::Named(name)) if name == atom!("default") => {
                self.put(token, into, why)
            }
            _ => {}
        }
        let field = if member == Member::Any { self.all_of(token) } else { self.field(token, member) };
        self.copy(field, into, why);
    }

    pub fn store_in(&mut self, token: Token, member: Member, (value, is_change): (Node, bool), why: Why) {
        let field = match (self.kind(token), member) {
            (Kind::Hub(_), Member::Named(_)) => self.merged_write(member),
            (_, Member::Named(_)) if token == Token::MERGED => self.merged_write(member),
            (_, Member::Named(name)) if token == Token::GLOBAL => return self.store_global(name, value, why),
            (Kind::Marker | Kind::Hub(_) | Kind::Unread(..), _) => {
                // Nothing is known of its properties, so the value as a whole holds the input.
                return if is_change || member == Member::Any {
                    self.derive(value, why.cause, why)
                };
            }
            (Kind::Native(_) | Kind::Method(_) | Kind::Subscriber(_), _) => return,
            // One token stands for the rows of all tables, so it keeps nothing.
            (Kind::Model(row), _) if row.is_stored(Stored::Row) => return self.assign_column(member, value, why),
            (Kind::List(_), Member::Named(_)) => self.field(token, Member::Any),
            (Kind::Model(description), Member::Named(name)) => {
                self.store_described(description, name, value, why);
                self.field(token, member)
            }
            _ => self.field(token, member),
        };
        self.copy(value, field, why);
        let is_method = matches!((member, self.kind(token)), (Member::Named(_), _) | (Member::Any, Kind::Instance(_)));
        if is_method && token != Token::MERGED && !value.is_fixed() {
            self.rule(value, Rule::HeldBy(token));
        }
        if is_change {
            self.found.changes.push((field, why.by));
        }
    }

    pub fn default_of(&mut self, token: Token, into: Node, why: Why) {
        if !matches!(self.kind(token), Kind::Exports(true)) {
            self.put(token, into, why);
        }
        if matches!(self.kind(token), Kind::Exports(_) | Kind::Object(_)) {
            self.load_from(token, Member::Named(atom!("default")), into, why);
        }
    }
}
