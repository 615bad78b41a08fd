//! Draws the contour around the ways from sources to sinks: their code, what decides its callees and objects, the
//! guards beside it, and the modules that all of that reads.

use rustc_hash::{FxHashMap, FxHashSet};
use sinkline_domain::FunctionRef;
use sinkline_ir::Module;

use super::adjacency::Adjacency;
use super::calls::Call;
use super::graph::{Cargo, Edge, Func, Node, Passage, Token, Why};
use super::linker::{Kind, Linker};
use super::objects::Member;
use super::plan::{FunctionPlan, Interest};
use super::sketch::{Site, Sketch};
use super::slice::{Slice, Step};
use super::summary::{Fact, Var};

/// How many calls away from a candidate a guard is looked for.
const GUARD_DEPTH: u32 = 3;
const MAX_ACCESS_PATH: u32 = 6;
/// With more callees than this, a call is better left unknown.
const MAX_CALLEES: usize = 3;

/// How far the search for what decides a value goes. Each covers those before it.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Need {
    #[default]
    None,
    /// Only the modules that it comes from at their top level.
    Glance,
    /// The functions that hand it on, for the sake of the input in it.
    Carrier,
    /// The callees and the writes that it comes from, and the callers that are within the contour anyway.
    Value,
    /// Every caller too, since it leads to a source.
    Origin,
}

pub(super) struct Outline<'o, 's> {
    linker: &'o Linker<'s>,
    slice: &'o Slice,
    /// By function.
    interests: Vec<Interest>,
    sees_input: Vec<bool>,
    reads_shared: Vec<bool>,
    /// By node.
    needs: Vec<Need>,
    waiting: Vec<Node>,
    /// The numbers of the edges that decide which objects each node holds.
    deciding: &'o Adjacency<u32>,
    /// The arguments that matter once their caller is within the contour.
    deferred: FxHashMap<Func, Vec<Node>>,
    /// The calls of each function, by their numbers.
    calls: Vec<Vec<u32>>,
}

impl<'o, 's> Outline<'o, 's> {
    pub fn draw(linker: &'o Linker<'s>, slice: &'o Slice) -> Sketch {
        let count = linker.functions.len();
        let edges = (0..).zip(&linker.graph.edges);
        let edges = edges.filter(|(_, edge)| edge.cargo.contains(Cargo::TOKENS) || edge.cargo.is_empty());
        let deciding = Adjacency::of(linker.graph.vertices.len(), edges.map(|(number, edge)| (edge.to, number)));
        let mut outline = Outline {
            deciding: &deciding,
            linker,
            slice,
            interests: vec![Interest::None; count],
            sees_input: vec![false; count],
            reads_shared: vec![false; count],
            needs: vec![Need::None; linker.graph.vertices.len()],
            waiting: Vec::new(),
            deferred: FxHashMap::default(),
            calls: vec![Vec::new(); count],
        };
        (0..).zip(&linker.calls).for_each(|(number, call)| outline.calls[call.by.0 as usize].push(number));
        for (vertex, _) in linker.graph.vertices.iter().zip(&slice.reach).filter(|(_, reach)| reach.is_fresh()) {
            outline.sees_input[vertex.owner.0 as usize] = true;
        }
        // Twice, for the callers of the functions that return what they have read.
        slice.steps.iter().chain(&slice.steps).for_each(|step| outline.add_step(step));
        outline.add_guards();
        let doubtful = outline.add_doubtful_calls();
        outline.settle();
        outline.add_middleware();
        outline.add_surroundings();
        outline.plan(doubtful)
    }

    fn add_step(&mut self, &Step { node, why: Why { by, cause }, is_first }: &Step) {
        let (graph, reach) = (&self.linker.graph, self.slice.reach[node.0 as usize]);
        let owner = graph.at(node).owner;
        self.raise(owner, if reach.is_fresh() { Interest::Leads } else { Interest::Relays });
        self.raise(by, if is_first || (reach.is_fresh() && owner == by) { Interest::Leads } else { Interest::Relays });
        let is_code =
            |&token: &Token| matches!(self.linker.kind(token), Kind::Function(_) | Kind::Hub(_) | Kind::Native(_));
        let need = match () {
            () if is_first => Need::Origin,
            () if owner != Func::NONE || graph.at(cause).tokens.iter().any(is_code) => Need::Value,
            () => Need::Carrier,
        };
        self.need(cause, need);
        if owner != by && by != Func::NONE && !self.reads_shared[by.0 as usize] {
            self.reads_shared[by.0 as usize] = match owner {
                Func::NONE => self.is_lasting(cause, by, MAX_ACCESS_PATH),
                _ if cause != Node::NOTHING
                    && self.linker.graph.at(node).owner != Func::NONE
                    && self.is_result(node) =>
                {
                    reach.free != 0 && self.reads_shared[owner.0 as usize]
                }
                _ => self.is_body(owner) || self.is_reassigned(node),
            };
        }
    }

    fn node_of(&self, function: Func, var: Var) -> Node {
        self.linker.files[&self.linker.functions[function.0 as usize].id.file].nodes[var.0 as usize]
    }

    fn gives_library(&self, function: Func) -> bool {
        let result = self.node_of(function, self.linker.body_of(function).result);
        let is_library = |&token: &Token| matches!(self.linker.kind(token), Kind::Model(_));
        self.needs[result.0 as usize] >= Need::Value && self.linker.graph.at(result).tokens.iter().any(is_library)
    }

    fn is_result(&self, node: Node) -> bool {
        let owner = self.linker.graph.at(node).owner;
        let body = self.linker.body_of(owner);
        [body.result, body.thrown].into_iter().any(|var| self.node_of(owner, var) == node)
    }

    /// Whether a function other than the variable's own writes it.
    fn is_reassigned(&self, variable: Node) -> bool {
        let graph = &self.linker.graph;
        graph.edges_into(variable).any(|edge| {
            edge.passage == Passage::Heap
                && edge.cargo.contains(Cargo::VALUE)
                && edge.why.by != graph.at(variable).owner
        })
    }

    /// Whether `by` can get at the object without being given it: by its receiver, or by a variable around it.
    fn is_lasting(&self, object: Node, by: Func, depth: u32) -> bool {
        let graph = &self.linker.graph;
        if object == Node::NOTHING
            || graph.at(object).owner != by
            || object == self.node_of(by, self.linker.body_of(by).this)
        {
            return true;
        }
        let mut ways =
            graph.edges_into(object).filter(|edge| edge.why.by == by && edge.cargo.contains(Cargo::TOKENS)).take(2);
        depth > 0
            && ways.any(|edge| match edge.passage {
                Passage::Argument(_) => false,
                Passage::Return(call) => self.linker.calls[call as usize]
                    .arguments_from(0)
                    .all(|it| !self.slice.reach[it.0 as usize].is_some()),
                _ if graph.at(edge.from).owner == Func::NONE => self.is_lasting(edge.why.cause, by, depth - 1),
                _ => self.is_lasting(edge.from, by, depth - 1),
            })
    }

    fn interest(&self, function: Func) -> Interest {
        self.interests[function.0 as usize]
    }

    fn raise(&mut self, function: Func, interest: Interest) {
        let known = &mut self.interests[function.0 as usize];
        if function != Func::NONE && interest > *known {
            *known = interest;
            self.deferred.remove(&function).into_iter().flatten().for_each(|node| self.need(node, Need::Value));
        }
    }

    fn need(&mut self, node: Node, need: Need) {
        if !node.is_fixed() && need > self.needs[node.0 as usize] {
            self.needs[node.0 as usize] = need;
            self.waiting.push(node);
        }
    }

    fn is_body(&self, function: Func) -> bool {
        self.linker.functions[function.0 as usize].id.id == Module::BODY
    }

    fn settle(&mut self) {
        let graph = &self.linker.graph;
        while let Some(node) = self.waiting.pop() {
            let (need, owner) = (self.needs[node.0 as usize], graph.at(node).owner);
            match need {
                Need::Origin => self.raise(owner, Interest::Leads),
                Need::Carrier => self.raise(owner, Interest::Relays),
                Need::Value if self.interest(owner) == Interest::None => self.raise(owner, Interest::Decides),
                _ => {}
            }
            self.deciding.at(node).iter().for_each(|&edge| self.follow(graph.edges[edge as usize], need));
        }
    }

    /// The end of the edge is needed.
    fn follow(&mut self, edge: Edge, need: Need) {
        let (by, from) = (edge.why.by, self.linker.graph.at(edge.from));
        if need == Need::Glance {
            // An export that is forwarded has a getter, which is of the kind of a module's body.
            let is_top = |by| by == Func::NONE || self.linker.header_of(by).is_initialiser;
            if is_top(by)
                || (edge.passage != Passage::Heap && !matches!(edge.passage, Passage::Argument(_)))
                || self.linker.graph.at(edge.to).owner == by
            {
                [by, from.owner]
                    .into_iter()
                    .filter(|&it| is_top(it))
                    .collect::<Vec<_>>()
                    .into_iter()
                    .for_each(|it| self.raise(it, Interest::Decides));
                self.need(edge.why.cause, need);
                if is_top(from.owner) || !matches!(edge.passage, Passage::Return(_)) {
                    self.need(edge.from, need);
                }
            }
            return;
        }
        let is_known = |&token: &Token| token.0 >= Token::MERGED.0;
        if edge.cargo.contains(Cargo::TOKENS) && !from.tokens.iter().any(is_known) {
            return;
        }
        if need == Need::Carrier {
            self.raise(by, Interest::Relays);
            return [edge.from, edge.why.cause].into_iter().for_each(|node| self.need(node, need));
        }
        let holds = |test: fn(Kind<'_>) -> bool| from.tokens.iter().any(|&token| test(self.linker.kind(token)));
        let is_library = holds(|kind| matches!(kind, Kind::Model(_) | Kind::Subscriber(_)));
        let need = if is_library || edge.cargo.is_empty() { need } else { Need::Value };
        let owner = self.linker.graph.at(edge.to).owner;
        let (interest, next) = match edge.passage {
            Passage::Argument(_) if need == Need::Origin => (Interest::Leads, need),
            Passage::Argument(_)
                if self.interest(by) == Interest::None
                    && !self.is_body(by)
                    && !(is_library && self.interest(owner) == Interest::Leads) =>
            {
                return self.deferred.entry(by).or_default().push(edge.from);
            }
            Passage::Argument(_) if self.interest(by) != Interest::None && self.interest(owner) < Interest::Decides => {
                (Interest::None, need)
            }
            Passage::Argument(_) | Passage::Local => (Interest::Decides, need),
            Passage::Return(_) => {
                self.raise(from.owner, Interest::Decides);
                (Interest::Decides, Need::Value)
            }
            // No callee of the survey's can stand in for a library's value, so whatever stores one has to run.
            Passage::Heap if is_library && owner != by && by != Func::NONE => (Interest::Leads, Need::Origin),
            Passage::Heap => (Interest::Decides, need),
        };
        // A function that only relays input needs its objects only when it is entered for that.
        if owner != by || self.interest(by) == Interest::None {
            self.raise(by, interest);
        }
        self.need(edge.from, next);
        self.need(edge.why.cause, if edge.cargo.is_empty() { need } else { Need::Value });
    }

    /// The program's functions among the tokens of a node.
    fn functions_in(&self, node: Node) -> impl Iterator<Item = Func> + use<'o, 's> {
        let linker = self.linker;
        linker.graph.at(node).tokens.iter().filter_map(move |&token| match linker.kind(token) {
            Kind::Function(signature) => {
                Some(linker.signatures[signature as usize].function).filter(|&it| it != Func::NONE)
            }
            _ => None,
        })
    }

    fn calls_of(&self, function: Func) -> Vec<&'o Call> {
        self.calls[function.0 as usize].iter().map(|&number| &self.linker.calls[number as usize]).collect()
    }

    /// Whether it throws, or one of its callees within this depth does.
    fn may_refuse(&self, function: Func, depth: u32) -> bool {
        let linker = self.linker;
        let thrown = linker.files[&linker.functions[function.0 as usize].id.file].nodes
            [linker.body_of(function).thrown.0 as usize];
        let callees = || self.calls_of(function).into_iter().flat_map(|call| self.functions_in(call.callee));
        !linker.graph.at(thrown).tokens.is_empty()
            || (depth > 0 && callees().any(|callee| self.may_refuse(callee, depth - 1)))
    }

    /// A guard meets input, and its result is tested or it can throw.
    fn add_guards(&mut self) {
        let functions = (1..self.interests.len() as u32).map(Func);
        let on_the_way: Vec<_> = functions.filter(|&function| self.interest(function) > Interest::None).collect();
        self.add_guards_of(on_the_way);
    }

    fn add_guards_of(&mut self, mut callers: Vec<Func>) {
        let mut refusals = FxHashMap::default();
        for depth in 0..=GUARD_DEPTH {
            for call in
                std::mem::take(&mut callers).into_iter().flat_map(|caller| self.calls_of(caller)).collect::<Vec<_>>()
            {
                let is_given =
                    call.arguments_from(0).chain([call.this]).any(|it| self.slice.reach[it.0 as usize].is_some());
                let mut is_guard = is_given && call.is_tested;
                for callee in self.functions_in(call.callee).filter(|_| depth < GUARD_DEPTH) {
                    let meets_input = is_given || (self.sees_input[callee.0 as usize] && !call.arguments.is_empty());
                    let mut may_refuse = || *refusals.entry(callee).or_insert_with(|| self.may_refuse(callee, 1));
                    if meets_input && (call.is_tested || depth > 0 || may_refuse()) {
                        is_guard = true;
                        callers.extend((self.interest(callee) == Interest::None).then_some(callee));
                        self.raise(callee, Interest::Guards);
                    }
                }
                if is_guard {
                    // The list or the pattern that it tests against matters too.
                    call.arguments_from(0).chain([call.callee]).for_each(|node| self.need(node, Need::Glance));
                    self.need(call.callee, Need::Value);
                }
            }
        }
    }

    /// Middleware can refuse or clean a request before it gets to a candidate.
    fn add_middleware(&mut self) {
        let found = &self.linker.found;
        if self.slice.sinks == 0 {
            return;
        }
        let is_new_guard = |it: &Func| self.sees_input[it.0 as usize] && self.interest(*it) == Interest::None;
        let mut guards: Vec<_> = found.continuers.iter().copied().filter(is_new_guard).collect();
        guards.dedup();
        guards.iter().for_each(|&guard| self.raise(guard, Interest::Guards));
        self.add_guards_of(guards);
        for &(why, handlers) in &found.middleware {
            let is_described = |&token: &Token| matches!(self.linker.kind(token), Kind::Model(_) | Kind::Hub(_));
            let matters = self.functions_in(handlers).any(|handler| self.interest(handler) > Interest::None);
            if matters || self.linker.graph.at(handlers).tokens.iter().any(is_described) {
                self.raise(why.by, Interest::Decides);
                [why.cause, handlers].into_iter().for_each(|node| self.need(node, Need::Value));
            }
        }
        self.settle();
    }

    /// The candidates of `unresolved-call`.
    fn add_doubtful_calls(&mut self) -> Vec<Site> {
        let linker = self.linker;
        let tokens = |node: Node| linker.graph.at(node).tokens.iter().map(|&token| linker.kind(token));
        let is_table = |kind| matches!(kind, Kind::Object(_) | Kind::Instance(_) | Kind::Exports(_));
        let picks_any = linker.found.computed_calls.iter().filter(|&&(id, key)| {
            let Call { this, .. } = linker.calls[id.0 as usize];
            tokens(this).any(is_table) && tokens(key).any(|kind| matches!(kind, Kind::Marker))
        });
        let finds_none = linker.found.doubtful_calls.iter().filter(|id| !linker.calls[id.0 as usize].has_target);
        let mut places = Vec::new();
        for call in finds_none.chain(picks_any.map(|(id, _)| id)).map(|id| &linker.calls[id.0 as usize]) {
            if linker.functions[call.by.0 as usize].is_own {
                places.extend(linker.site_of(call));
                self.raise(call.by, Interest::Leads);
                self.need(call.callee, Need::Value);
            }
        }
        places
    }

    /// A function needs those around it, a method its constructor, and all of them the modules that they read.
    fn add_surroundings(&mut self) {
        let linker = self.linker;
        for token in (0..linker.kinds.len() as u32).map(Token) {
            let Kind::Instance(class @ Func(1..)) = linker.kind(token) else { continue };
            let mut methods = linker.fields.members_of(token).iter().flat_map(|&(_, field)| self.functions_in(field));
            if methods.any(|method| self.interest(method) > Interest::None) {
                self.raise(class, Interest::Decides);
            }
        }
        let mut is_done = vec![false; self.interests.len()];
        loop {
            let functions = (1..self.interests.len() as u32).rev().map(Func);
            let is_new = |it: &Func| self.interest(*it) > Interest::None && !is_done[it.0 as usize];
            let new: Vec<_> = functions.filter(is_new).collect();
            if new.is_empty() {
                return;
            }
            for function in new {
                is_done[function.0 as usize] = true;
                self.surround(function);
            }
            self.settle();
        }
    }

    fn surround(&mut self, function: Func) {
        let (linker, file) = (self.linker, self.linker.functions[function.0 as usize].id.file);
        let Some(parent) = linker.header_of(function).parent.map(|parent| linker.func(file, parent)) else { return };
        if self.interest(parent) == Interest::None {
            let is_lasting = self.reads_shared[function.0 as usize];
            self.raise(
                parent,
                self.interest(function).max(if is_lasting { Interest::Decides } else { Interest::Guards }),
            );
        }
        let nodes = &linker.files[&file].nodes;
        for fact in &linker.body_of(function).facts {
            let (Fact::Load { to: read, .. } | Fact::Default { to: read, .. } | Fact::Derive { from: read, .. }) =
                *fact
            else {
                continue;
            };
            self.need(nodes[read.0 as usize], Need::Glance);
        }
        for call in self.calls_of(function) {
            call.arguments_from(0).for_each(|argument| self.need(argument, Need::Glance));
        }
    }

    fn plan(&self, mut doubtful_calls: Vec<Site>) -> Sketch {
        let linker = self.linker;
        let (mut unsettled, unsettled_reads) = self.unsettled();
        // A write that is left out can have given such a call its target.
        let may_have_target = |call: &&Call| unsettled_reads.contains(&call.callee) && call.name.is_some();
        let spared: FxHashSet<_> =
            linker.calls.iter().filter(may_have_target).filter_map(|it| linker.site_of(it)).collect();
        doubtful_calls.retain(|place| !spared.contains(place));
        let mut plan = Sketch { doubtful_calls, ..Sketch::default() };
        for (&file, state) in
            linker.files.iter().filter(|(_, it)| self.interest(Func(it.first_function)) > Interest::None)
        {
            let functions = (state.first_function..).map(Func).take(linker.file(file).summary.functions.len());
            let plans = functions.map(|function| {
                let sees_input = self.sees_input[function.0 as usize];
                FunctionPlan {
                    interest: self.interest(function),
                    sees_input,
                    is_entry: linker.functions[function.0 as usize].is_own
                        && (self.interest(function) == Interest::Leads || self.reads_shared[function.0 as usize]),
                    is_shared: linker.is_shared(function),
                    gives_library: self.gives_library(function),
                    reads_shared: self.reads_shared[function.0 as usize],
                    unsettled: unsettled.remove(&function).unwrap_or_default().into(),
                }
            });
            plan.modules.push((file, plans.collect()));
        }
        for call in linker.calls.iter().filter(|call| call.name.is_some() && call.at.is_some()) {
            let tokens = &linker.graph.at(call.callee).tokens;
            let is_blurred = linker.graph.at(call.this).tokens.contains(&Token::MERGED) && tokens.len() > 2;
            let all: Vec<_> = self.functions_in(call.callee).collect();
            if self.interest(call.by) == Interest::None
                || all.len() > MAX_CALLEES
                || is_blurred
                || linker.is_presumed_route(call)
            {
                continue;
            }
            let wanted = all.into_iter().filter(|&callee| self.interest(callee) >= Interest::Relays);
            let callees: Box<[FunctionRef]> = wanted.map(|callee| linker.functions[callee.0 as usize].id).collect();
            if !callees.is_empty() {
                plan.callees.extend(linker.site_of(call).zip(Some(callees)));
            }
        }
        let is_wanted = |&&(given, ..): &&(Node, _, _)| self.slice.reach[given.0 as usize].is_some();
        plan.wanted_packages =
            linker.found.handed_over.iter().filter(is_wanted).map(|&(_, file, name)| (file, name)).collect();
        plan.wanted_packages.sort_unstable();
        plan.wanted_packages.dedup();
        plan
    }

    /// For each function, where it uses what a function that need not run can have changed, and the nodes of those reads.
    fn unsettled(&self) -> (FxHashMap<Func, Vec<Var>>, FxHashSet<Node>) {
        let (linker, graph) = (self.linker, &self.linker.graph);
        let may_not_run =
            |by: Func| self.interest(by) < if self.is_body(by) { Interest::Guards } else { Interest::Leads };
        // `None` stands for several writers.
        let (mut writers, mut waiting) = (FxHashMap::<Node, Option<Func>>::default(), Vec::new());
        for &(field, by) in linker.found.changes.iter().filter(|&&(_, by)| may_not_run(by)) {
            writers.entry(field).and_modify(|known| *known = known.filter(|&it| it == by)).or_insert(Some(by));
            waiting.push(field);
        }
        let mut places = FxHashMap::<Func, Vec<Var>>::default();
        for token in (0..linker.kinds.len() as u32).map(Token) {
            let (Kind::Object(maker) | Kind::List(maker)) = linker.kind(token) else { continue };
            let is_changed = |&(member, field): &(Member, Node)| {
                !matches!(member, Member::Named(_))
                    && writers.get(&field).is_some_and(|&writer| writer != Some(maker.by))
            };
            if linker.fields.members_of(token).iter().any(is_changed) {
                places.entry(maker.by).or_default().extend(maker.at);
            }
        }
        let mut reads = FxHashSet::default();
        while let Some(field) = waiting.pop() {
            let mut edges = graph.outgoing(field);
            while let Some((_, edge)) = edges.next(graph) {
                if edge.why.by != Func::NONE {
                    reads.extend((writers[&field] != Some(edge.why.by)).then_some(edge.to));
                } else if edge.cargo.contains(Cargo::VALUE) && !writers.contains_key(&edge.to) {
                    writers.insert(edge.to, None);
                    waiting.push(edge.to);
                }
            }
        }
        for function in (1..self.interests.len() as u32).map(Func) {
            let file = linker.functions[function.0 as usize].id.file;
            let (state, far_writes) = (&linker.files[&file], &linker.file(file).summary.far_writes);
            if self.interest(Func(state.first_function)) == Interest::None {
                continue;
            }
            let is_changed = |variable: Var| {
                let writes = far_writes[far_writes.partition_point(|write| write.0 < variable)..].iter();
                let mut writers =
                    writes.take_while(|write| write.0 == variable).map(|write| linker.func(file, write.1));
                // A small function is entered whenever the call that owns the variable gets to it.
                let is_local = linker.file(file).summary.owners[variable.0 as usize] != Module::BODY;
                writers.any(|by| may_not_run(by) && !(is_local && linker.header_of(by).is_small))
            };
            let body = linker.body_of(function);
            let variables = body.shared_reads.iter().copied().filter(|&variable| is_changed(variable));
            let properties = body.facts.iter().filter_map(|fact| match *fact {
                Fact::Load { to, .. } | Fact::Global { to, .. } if reads.contains(&state.nodes[to.0 as usize]) => {
                    Some(to)
                }
                _ => None,
            });
            let values: Vec<_> = variables.chain(properties).collect();
            if !values.is_empty() {
                places.entry(function).or_default().extend(values);
            }
        }
        (places, reads)
    }
}
