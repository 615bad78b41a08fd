//! What the survey tells the interpreter.

use std::collections::{BTreeMap, BTreeSet};
use std::hash::{Hash, Hasher};

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use sinkline_domain::{FileId, FunctionRef, Loc};
use sinkline_ir::{Atom, Module, Span};

/// Why a function is worth interpreting.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Interest {
    /// It lies outside the contour.
    #[default]
    None,
    /// It may test input that goes on to a sink.
    Guards,
    /// The input in its arguments can reach a sink.
    Relays,
    /// It makes a callee or an object that a candidate needs.
    Decides,
    /// Input that reaches a sink can start in it, so it is run even if nothing calls it.
    Leads,
}

#[derive(Clone, Default, Hash, Serialize, Deserialize)]
pub struct FunctionPlan<At = Span> {
    pub interest: Interest,
    /// Whether it reads a source, so that it can meet input without being given any.
    pub sees_input: bool,
    /// Whether it reads state that outlives a call, from where input can get to a sink.
    pub reads_shared: bool,
    /// Whether it returns a library's value that a candidate needs, such as a database's client.
    pub gives_library: bool,
    /// Whether another program answers for it.
    pub is_shared: bool,
    /// Whether it is run even if nothing calls it.
    pub is_entry: bool,
    /// The reads and the allocations whose values code outside the contour can have changed, in ascending order.
    pub unsettled: Box<[At]>,
}

/// Why a function counts as a request handler, the best reason first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Reason {
    /// A framework is given it, or finds it by its place.
    Registration,
    /// It is given to `.get('/path', …)` or the like of an unknown object.
    Route,
    /// It runs before or around another one.
    Middleware,
    Types,
    Use,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Handler<At = Loc> {
    pub function: FunctionRef,
    pub reason: Reason,
    /// The call or the decorator that registers it, the name of that method, and the path that it is given.
    pub registration: Option<At>,
    pub method: Option<Atom>,
    pub path: Option<Atom>,
}

/// What the survey has found out about a program's handlers, which counts with or without a [`Plan`].
/// The types are named as in the models' `parameterTypes`.
#[derive(Default)]
pub struct Handlers {
    /// In the order of their functions.
    pub list: Vec<Handler>,
    /// What the parameter at this place of a function is used as.
    pub presumed_types: BTreeMap<(FunctionRef, usize), Atom>,
    /// What the receiver of this call is used as.
    pub presumed_routers: BTreeMap<Loc, Atom>,
}

impl Handlers {
    pub fn has(&self, function: FunctionRef) -> bool {
        self.list.binary_search_by_key(&function, |handler| handler.function).is_ok()
    }

    /// Hashes what it says about one file.
    pub fn hash_file(&self, file: FileId, state: &mut impl Hasher) {
        let first = self.list.partition_point(|handler| handler.function.file < file);
        let handlers = self.list[first..].iter().take_while(|handler| handler.function.file == file);
        handlers.for_each(|handler| handler.function.id.hash(state));
        let types = self.presumed_types.range((FunctionRef { file, id: Module::BODY }, 0)..);
        for ((function, place), name) in types.take_while(|((function, _), _)| function.file == file) {
            (function.id, place, name.as_str()).hash(state);
        }
        in_file(&self.presumed_routers, file).for_each(|(at, name)| (at.start, at.end, name.as_str()).hash(state));
    }
}

fn in_file<T>(places: &BTreeMap<Loc, T>, file: FileId) -> impl Iterator<Item = (&Loc, &T)> {
    places.range(Loc { file, start: 0, end: 0 }..).take_while(move |(at, _)| at.file == file)
}

#[derive(Default)]
pub struct Plan {
    /// Indexed by [`sinkline_ir::FunctionId`]. Only the modules that a candidate needs are here.
    pub(super) modules: FxHashMap<FileId, Vec<FunctionPlan>>,
    pub(super) callees: BTreeMap<Loc, Box<[FunctionRef]>>,
    /// The calls that may be unresolved, in ascending order.
    pub(super) doubtful_calls: Vec<Loc>,
    /// The columns of a database that get input and are read on the way to a sink.
    pub columns: Vec<Atom>,
    /// The imports of installed packages that are handed input and have not been read.
    pub wanted_packages: Vec<(FileId, Atom)>,
}

impl Plan {
    pub fn needs(&self, file: FileId) -> bool {
        self.modules.contains_key(&file)
    }

    pub fn of(&self, function: FunctionRef) -> Option<&FunctionPlan> {
        self.modules.get(&function.file)?.get(function.id.0 as usize)
    }

    pub fn interest(&self, function: FunctionRef) -> Interest {
        self.of(function).map_or(Interest::None, |plan| plan.interest)
    }

    /// The few functions within the contour that a call of a method can lead to.
    pub fn callees(&self, call: Loc) -> &[FunctionRef] {
        self.callees.get(&call).map_or(&[], |callees| callees)
    }

    /// Those of all calls, in ascending order.
    pub fn all_callees(&self) -> Vec<FunctionRef> {
        let all: BTreeSet<_> = self.callees.values().flatten().copied().collect();
        all.into_iter().collect()
    }

    /// Hashes what it says about one file. `path_of` stands in for the numbers of files, which change with every load.
    pub fn hash_file<'p>(&self, file: FileId, path_of: impl Fn(FileId) -> &'p str, state: &mut impl Hasher) {
        self.modules.get(&file).hash(state);
        for (call, callees) in in_file(&self.callees, file) {
            (call.start, call.end, callees.len()).hash(state);
            callees.iter().for_each(|callee| (path_of(callee.file), callee.id).hash(state));
        }
        let doubtful = &self.doubtful_calls[self.doubtful_calls.partition_point(|call| call.file < file)..];
        doubtful.iter().take_while(|call| call.file == file).for_each(|call| (call.start, call.end).hash(state));
    }

    pub fn doubts(&self, call: Loc) -> bool {
        self.doubtful_calls.binary_search(&call).is_ok()
    }
}
