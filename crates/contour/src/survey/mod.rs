//! The survey: a quick, flow-insensitive look at a whole program that finds the few parts worth interpreting.
//!
//! Each file is summarised by itself. The summaries are linked into a value-flow graph, which is sliced forward from
//! the sources and backward from the sinks. The contour is drawn around what lies on both slices. It errs towards too
//! much, and knows nothing of guards or sanitizers: those are for the interpreter to judge.

mod builtins;
mod calls;
mod descriptions;
mod entrances;
mod facts;
mod graph;
mod library;
mod linker;
mod objects;
mod outline;
mod plan;
mod slice;
mod summarise;
mod summary;

use rustc_hash::FxHashMap;
use sinkline_domain::{FileId, Hazard, SourceClass};
use sinkline_ir::{Atom, Module};
use sinkline_models::Needs;
use sinkline_models::format::Contents;

pub use self::plan::{FunctionPlan, Interest, Plan};
pub use self::summary::Summary;

pub struct SurveyedFile<'f> {
    pub path: &'f str,
    pub code: &'f Module,
    pub summary: &'f Summary,
    pub links: &'f FxHashMap<Atom, FileId>,
    /// The specifiers that lead into an installed package, whether or not that has been read.
    pub installed: &'f [Atom],
    pub is_users: bool,
    /// Whether strangers call what it exports.
    pub is_exposed: bool,
}

/// One program, and what its survey looks for.
pub struct Scope<'s> {
    /// All of the project's, by [`FileId`].
    pub files: &'s [SurveyedFile<'s>],
    /// The program's files that no other one answers for, in ascending order. The rest is reached by their imports.
    pub own: &'s [FileId],
    /// Whether an import that is linked is followed. An installed package counts only for a program that asked for it.
    pub admits: &'s dyn Fn(FileId, Atom) -> bool,
    pub models: Vec<&'s Contents>,
    pub needs: &'s Needs,
    /// The [`SourceClass::bit`]s that any rule distrusts, and those that count at each kind of sink.
    pub source_classes: u8,
    pub distrusted: &'s dyn Fn(Hazard) -> u8,
}

impl Scope<'_> {
    fn distrusts(&self, class: SourceClass) -> bool {
        self.source_classes & class.bit() != 0
    }
}

pub fn survey(scope: &Scope<'_>) -> Plan {
    let mut linker = linker::Linker::new(scope);
    scope.own.iter().for_each(|&file| _ = linker.open(file));
    linker.solve();
    linker.unbind_uncalled();
    linker.solve();
    let mut resolved = 0;
    while resolved < linker.calls.len() {
        let first = std::mem::replace(&mut resolved, linker.calls.len());
        linker.resolve_remaining(first);
        linker.solve();
    }
    let slice = linker.slice();
    outline::Outline::draw(&linker, &slice)
}
