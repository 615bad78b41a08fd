//! What a survey finds, apart from where it stands in the text. It holds for as long as the summaries do.

use serde::{Deserialize, Serialize};
use sinkline_domain::{FileId, FunctionRef, Loc};
use sinkline_ir::{Atom, FunctionId};

use super::SurveyedFile;
use super::plan::{FunctionPlan, Handler, Handlers, Plan};
use super::summary::Var;

/// A function, and the result of one of its calls.
pub(super) type Site = (FunctionRef, Var);

/// The fields are those of [`Handlers`].
#[derive(Default, Serialize, Deserialize)]
pub(super) struct SketchedHandlers {
    pub list: Vec<Handler<Site>>,
    pub presumed_types: Vec<((FunctionRef, usize), Atom)>,
    pub presumed_routers: Vec<(Site, Atom)>,
}

/// The fields are those of [`Plan`].
#[derive(Default, Serialize, Deserialize)]
pub struct Sketch {
    pub(super) modules: Vec<(FileId, Vec<FunctionPlan<Var>>)>,
    pub(super) callees: Vec<(Site, Box<[FunctionRef]>)>,
    pub(super) doubtful_calls: Vec<Site>,
    pub(super) columns: Vec<Atom>,
    pub(super) wanted_packages: Vec<(FileId, Atom)>,
    pub(super) handlers: SketchedHandlers,
}

impl Sketch {
    /// For the files as they are now.
    pub fn placed(&self, files: &[SurveyedFile<'_>]) -> (Plan, Handlers) {
        let places = |(FunctionRef { file, id }, var): Site| {
            files[file.0 as usize].summary.spans_of(id, var).map(move |span| Loc::new(file, span))
        };
        let module = |&(file, ref functions): &(FileId, Vec<FunctionPlan<Var>>)| {
            let placed = (0..).zip(functions).map(|(id, it)| it.placed(&files[file.0 as usize], FunctionId(id)));
            (file, placed.collect())
        };
        let mut doubtful_calls: Vec<_> = self.doubtful_calls.iter().flat_map(|&site| places(site)).collect();
        doubtful_calls.sort_unstable();
        let plan = Plan {
            modules: self.modules.iter().map(module).collect(),
            callees: self.callees.iter().flat_map(|(site, all)| places(*site).map(|at| (at, all.clone()))).collect(),
            doubtful_calls,
            columns: self.columns.clone(),
            wanted_packages: self.wanted_packages.clone(),
        };
        let SketchedHandlers { list, presumed_types, presumed_routers } = &self.handlers;
        let handler = |&Handler { function, reason, registration, method, path }| {
            let registration = Option::and_then(registration, |site| places(site).next());
            Handler { function, reason, registration, method, path }
        };
        let routers = presumed_routers.iter().flat_map(|&(site, name)| places(site).map(move |at| (at, name)));
        let handlers = Handlers {
            list: list.iter().map(handler).collect(),
            presumed_types: presumed_types.iter().copied().collect(),
            presumed_routers: routers.collect(),
        };
        (plan, handlers)
    }
}

impl FunctionPlan<Var> {
    fn placed(&self, file: &SurveyedFile<'_>, id: FunctionId) -> FunctionPlan {
        let Self { interest, sees_input, reads_shared, gives_library, is_shared, is_entry, .. } = *self;
        let mut spans: Vec<_> = self.unsettled.iter().flat_map(|&var| file.summary.spans_of(id, var)).collect();
        spans.sort_unstable();
        spans.dedup();
        FunctionPlan { interest, sees_input, reads_shared, gives_library, is_shared, is_entry, unsettled: spans.into() }
    }
}
