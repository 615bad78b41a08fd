//! Runs the entry points on the heap that the modules left last time, while they are initialised anew on another thread.
//!
//! Most edits are inside a function that loading never calls, and only move the places in that heap. The work counts
//! only if the new heap turns out to be the very same, so a wrong guess costs time and nothing else.

use std::hash::Hash;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use rustc_hash::{FxHashMap, FxHashSet};
use sinkline_domain::{FileId, FunctionRef, Loc, Object, TableMarks, Tables};
use sinkline_interp::{ShapeId, Shared, Shortcuts, Survey};
use sinkline_ir::{Digester, Function, Module, Span};

use crate::journal::{Keeper, Recollection, Stage};
use crate::{Analysis, Context, Unit, guarded, startup};

/// All that the entry points take over from the modules.
#[derive(Clone)]
pub(crate) struct Loaded {
    pub tables: Tables,
    pub objects: Vec<Object>,
    pub annotations: FxHashMap<FunctionRef, ShapeId>,
    pub reached: FxHashSet<FunctionRef>,
    pub shortcuts: Shortcuts,
}

impl Loaded {
    /// Two with the same one are equal.
    pub fn fingerprint(&self) -> Arc<Stage> {
        let (mut hasher, mut places) = (Digester::default(), Vec::new());
        self.tables.outline(&mut TableMarks::default(), &mut hasher, &mut places);
        self.objects.iter().for_each(|object| object.outline(&mut hasher, &mut places));
        let (mut annotations, mut reached) = (Vec::from_iter(&self.annotations), Vec::from_iter(&self.reached));
        annotations.sort_unstable();
        reached.sort_unstable();
        (annotations, reached, self.shortcuts.runs, self.shortcuts.steps).hash(&mut hasher);
        Arc::new(Stage { digest: hasher.digest(), places })
    }

    pub fn put_into(self, shared: &mut Shared) -> FxHashSet<FunctionRef> {
        (shared.tables, shared.objects, shared.annotations) = (self.tables, self.objects, self.annotations);
        self.reached
    }
}

/// What one analysis leaves for the next to start from.
pub(crate) struct HeadStart {
    loaded: Loaded,
    fingerprint: Arc<Stage>,
    modules: Vec<(FileId, Arc<Module>)>,
    /// The heap can hold functions of evaluated code.
    evaluated: Vec<(FileId, String)>,
}

impl HeadStart {
    pub fn new(context: Context<'_>, files: &[FileId], loaded: Loaded, fingerprint: Arc<Stage>) -> Self {
        let modules = files.iter().map(|&file| (file, Arc::clone(&context.program.module(file).code))).collect();
        let mut evaluated = context.program.evaluated_texts();
        let is_used = |file| fingerprint.places.iter().any(|place| place.file == file);
        // Each is numbered after those before it.
        evaluated.truncate(evaluated.iter().rposition(|&(file, _)| is_used(file)).map_or(0, |last| last + 1));
        Self { loaded, fingerprint, modules, evaluated }
    }

    /// The likely outcome of loading the present code. There is none if functions or variables have come or gone.
    pub fn moved_to(self, Context { program, .. }: Context<'_>) -> Option<(Loaded, Arc<Stage>)> {
        let Self { mut loaded, mut fingerprint, modules, evaluated } = self;
        let (mut moves, mut edited) = (FxHashMap::default(), Vec::new());
        for (file, old) in modules.iter().filter(|(file, old)| !Arc::ptr_eq(old, &program.module(*file).code)) {
            let new = &program.module(*file).code;
            if (old.functions.len(), old.slot_count) != (new.functions.len(), new.slot_count) {
                return None;
            }
            edited.push(*file);
            let pairs = || old.functions.iter().zip(&new.functions);
            // Loading has run only the functions that are as they were, but has made closures of the others.
            let inner = pairs()
                .filter(|(old, new)| old.size == new.size)
                .flat_map(|(old, new)| spans_in(old).zip(spans_in(new)));
            let spans = inner.chain(pairs().map(|(old, new)| (old.span, new.span)));
            moves.extend(spans.map(|(old, new)| (Loc::new(*file, old), new)));
        }
        if !evaluated.into_iter().all(|(file, text)| program.evaluate(text).is_some_and(|it| it.file == file)) {
            return None;
        }
        let origins = loaded.objects.iter_mut().flat_map(|it| [&mut it.origin.site, &mut it.origin.caller]);
        let places = origins.chain(loaded.tables.places_mut()).chain(&mut Arc::make_mut(&mut fingerprint).places);
        for place in places.filter(|place| edited.contains(&place.file)) {
            *place = moves.get(place).map_or(*place, |&span| Loc::new(place.file, span));
        }
        Some((loaded, fingerprint))
    }
}

/// Goes on from what the last analysis has left, and leaves the same for the next.
pub(crate) fn analyse_again(
    context: Context<'_>,
    scope: (&[FileId], &Survey),
    recollect: impl FnOnce() -> Recollection + Send,
) -> Analysis {
    let (expected, is_wrong) = (OnceLock::new(), AtomicBool::new(false));
    let run_ahead = || {
        let mut recollection = recollect();
        let start = recollection.journal.head_start.take().and_then(|start| start.moved_to(context));
        let unit = start.and_then(|(loaded, fingerprint)| {
            let keeper = Keeper::new(&recollection, &loaded, Arc::clone(expected.get_or_init(|| fingerprint)));
            let context = Context { is_called_off: &is_wrong, ..context };
            guarded(|| Unit::over(context, scope, (None, loaded), Some(keeper)).run()).ok()
        });
        (recollection, unit)
    };
    let load = || {
        let (shared, loaded, startup) = startup::load(context, scope.0, scope.1);
        let fingerprint = loaded.fingerprint();
        is_wrong.store(expected.get().is_some_and(|expected| *expected != fingerprint), Ordering::Relaxed);
        (shared, loaded, startup, fingerprint)
    };
    let ((shared, loaded, startup, fingerprint), (recollection, ahead)) = rayon::join(load, run_ahead);
    if !recollection.stays_in_memory {
        let keeper = Keeper::new(&recollection, &loaded, fingerprint);
        drop(recollection);
        return Unit::over(context, scope, (Some(shared), loaded), Some(keeper)).run().conclude(startup);
    }
    let ahead = ahead.filter(|_| expected.get() == Some(&fingerprint));
    let had_head_start = ahead.is_some();
    let unit = ahead.unwrap_or_else(|| {
        let keeper = Keeper::new(&recollection, &loaded, Arc::clone(&fingerprint));
        Unit::over(context, scope, (Some(shared), loaded.clone()), Some(keeper)).run()
    });
    let mut analysis = Analysis { had_head_start, ..unit.conclude(startup) };
    if let Some(journal) = &mut analysis.journal {
        journal.head_start = Some(HeadStart::new(context, scope.0, loaded, fingerprint));
    }
    rayon::spawn(|| drop(recollection));
    analysis
}

fn spans_in(function: &Function) -> impl Iterator<Item = Span> {
    let instrs = function.blocks.iter().flat_map(|block| &block.instrs).map(|instr| instr.span);
    function.params.iter().chain(&function.rest).map(|param| param.span).chain(instrs)
}
