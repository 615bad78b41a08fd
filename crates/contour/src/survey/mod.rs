//! The survey: a quick, flow-insensitive look at a whole program that finds the few parts worth interpreting.
//!
//! Each file is summarised by itself. The summaries are linked into a value-flow graph, which is sliced forward from
//! the sources and backward from the sinks. The contour is drawn around what lies on both slices. It errs towards too
//! much, and knows nothing of guards or sanitizers: those are for the interpreter to judge.

mod adjacency;
mod builtins;
mod calls;
mod descriptions;
mod entrances;
mod facts;
mod graph;
mod handlers;
mod library;
mod linker;
mod objects;
mod outline;
mod plan;
mod queue;
mod reach;
mod sketch;
mod slice;
mod storage;
mod summarise;
mod summary;
mod usage;

use std::hash::{Hash, Hasher};

use sinkline_domain::{FileId, Hazard, SourceClass};
use sinkline_ir::Atom;
use sinkline_models::Needs;
use sinkline_models::format::Contents;

use self::linker::{Depth, Linker};
pub use self::plan::{FunctionPlan, Handler, Handlers, Interest, Plan, Reason};
pub use self::sketch::Sketch;
use self::slice::Slice;
pub use self::summary::Summary;

pub struct SurveyedFile<'f> {
    pub path: &'f str,
    pub summary: &'f Summary,
    pub links: &'f [(Atom, usize)],
    /// The specifiers that lead into another installed package, whether or not that has been read.
    pub installed: Vec<Atom>,
    pub is_users: bool,
    /// Whether strangers call what it exports.
    pub is_exposed: bool,
    /// Whether it belongs to a server, so that a `req` in it is likely to be a request.
    pub is_near_server: bool,
}

/// Covers all that a [`Sketch`] depends on.
impl Hash for SurveyedFile<'_> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        let Self { path, summary, links, installed, is_users, is_exposed, is_near_server } = self;
        (path, summary.digest, links, installed, is_users, is_exposed, is_near_server).hash(state);
    }
}

/// One program, and what its survey looks for.
pub struct Scope<'s> {
    /// All of the project's, by [`FileId`].
    pub files: &'s [SurveyedFile<'s>],
    /// The program's files that no other one answers for, in ascending order. The rest is reached by their imports.
    pub own: &'s [FileId],
    /// Whether a file's import of an installed package is followed. It is only for a program that has asked for it.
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

pub fn survey(scope: &Scope<'_>) -> Sketch {
    // Scripts and configs import much of a product and have nothing to do with its input. A shallow look shows that.
    let (mut linker, mut slice) = link(scope, Depth::Exports);
    if linker.found.has_met_shared_code && slice.concerns_shared_code(&linker) {
        drop(linker);
        (linker, slice) = link(scope, Depth::Functions);
    }
    let handlers = linker.handlers();
    let columns = linker.columns.filled.iter().copied().collect();
    Sketch { columns, handlers, ..outline::Outline::draw(&linker, &slice) }
}

fn link<'s>(scope: &'s Scope<'s>, depth: Depth) -> (Linker<'s>, Slice) {
    let mut linker = Linker::new(scope, depth);
    scope.own.iter().for_each(|&file| _ = linker.open(file));
    linker.solve();
    linker.unbind_uncalled();
    linker.unbind_unnamed();
    let mut resolved = 0;
    let mut settle = |linker: &mut Linker<'_>| {
        linker.solve();
        while resolved < linker.calls.len() {
            let first = std::mem::replace(&mut resolved, linker.calls.len());
            linker.unbind_unnamed();
            linker.solve();
            linker.resolve_remaining(first);
            linker.solve();
        }
    };
    settle(&mut linker);
    linker.presume_routes();
    settle(&mut linker);
    for are_called_by_name in [false, true] {
        linker.presume_handlers(are_called_by_name);
        settle(&mut linker);
    }
    let reach = linker.link_columns(&mut settle).unwrap_or_else(|| linker.forward()).reach;
    let slice = linker.slice(reach);
    (linker, slice)
}
