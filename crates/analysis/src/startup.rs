//! Initialises a unit's modules. The heap that results is the one that entry points start from.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use sinkline_domain::{FileId, Heap, Loc, ObjId, Object, ObjectFlags, ObjectKind, Origin, PortableTrace, Value};
use sinkline_interp::{
    Imprecision, Loading, Loss, Machine, Meter, Notes, Role, Shared, Statistics, Survey, Task, TaskRole,
};

use crate::changes::Changes;
use crate::head_start::Loaded;
use crate::journal::Keeper;
use crate::parcel::edit;
use crate::{Context, Unit, guarded};

const MAX_TASKS_PER_CALLBACK: usize = 3;

/// What the modules have to report.
pub(crate) struct Startup {
    pub notes: Notes<PortableTrace>,
    pub imprecisions: Vec<Imprecision>,
    pub statistics: Statistics,
}

fn blank(Context { program, realm, options, host, .. }: Context<'_>, files: &[FileId], survey: &Survey) -> Shared {
    let survey = (options.contour, survey.clone());
    let mut shared = Shared::new(program, realm, files, options.tuning(), survey, Arc::clone(host));
    shared.objects[realm.intrinsics.global.0 as usize].flags.set(ObjectFlags::OPEN, !options.is_closed_world);
    shared
}

pub(crate) fn load(context: Context<'_>, files: &[FileId], survey: &Survey) -> (Shared, Loaded, Startup) {
    let mut shared = blank(context, files, survey);
    let mut machine = Machine::new(context.program, context.realm, &shared, Meter::unlimited());
    machine.loading = Some(Loading::new(context.options.budget));
    for file in load_order(context, files) {
        load_guarded(&mut machine, file);
    }
    machine.finish_star_exports();

    let changed = machine.heap.changed_since(&Heap::over(&shared.objects), machine.next_object);
    let changed: Vec<_> = changed.into_iter().map(|id| (id, machine.heap.at(id).clone())).collect();
    let Machine { values, observed, loading, next_object, library_state, .. } = machine;
    let (loading, mut notes) = (loading.unwrap_or_default(), observed.notes.export(&values));
    let (annotations, layer) = (library_state.annotations, values.into_layer());
    let (mut tables, mut objects) = (shared.tables.clone(), std::mem::take(&mut shared.objects));
    tables.absorb(layer);
    // Entry points add to them, and moving them all is dear.
    objects.reserve_exact(2 * next_object.0 as usize - objects.len());
    objects.resize(next_object.0 as usize, Object::new(ObjectKind::Plain, Origin::BUILT_IN, Value::BOTTOM));
    for (ObjId(id), object) in changed {
        objects[id as usize] = object;
    }
    let (reached, shortcuts) = (std::mem::take(&mut notes.reached), observed.statistics.shortcuts);
    let statistics = Statistics { steps: loading.steps, shortcuts: Default::default(), ..observed.statistics };
    let startup = Startup { notes, imprecisions: loading.imprecisions, statistics };
    (shared, Loaded { tables, objects, annotations, reached, shortcuts }, startup)
}

impl<'a> Unit<'a> {
    /// `shared` gives all but the heap. Without one, that is made afresh.
    pub(crate) fn over(
        context: Context<'a>,
        (files, survey): (&'a [FileId], &Survey),
        (shared, loaded): (Option<Shared>, Loaded),
        keeper: Option<Keeper>,
    ) -> Self {
        let mut shared = shared.unwrap_or_else(|| blank(context, files, survey));
        let statistics = Statistics { shortcuts: loaded.shortcuts, ..Statistics::default() };
        let reached = loaded.put_into(&mut shared);
        let mut changes = Changes::since(&shared.objects);
        merge_repeated_tasks(&mut shared, &mut changes);
        Self {
            context,
            files,
            shared,
            changes,
            entries: Vec::new(),
            readers: Default::default(),
            next_unseen: 0,
            handouts: Default::default(),
            reached,
            served: FxHashSet::default(),
            calls: Default::default(),
            statistics,
            keeper,
            recalled: 0,
            unsettled: Vec::new(),
            witnesses: Vec::new(),
        }
    }
}

/// Initialisation keeps every object apart, and so can leave one task for each of a function's many calls.
fn merge_repeated_tasks(shared: &mut Shared, changes: &mut Changes) {
    let is_surveyed = shared.plan.is_some();
    let mut counts = FxHashMap::<_, usize>::default();
    let mut is_surplus = |task: &Object| {
        // In a large program, one function can have hundreds of closures.
        let closure = (!is_surveyed).then_some(task.slot(Task::CALLEE).id);
        let count = counts.entry((task.origin, closure)).or_default();
        *count += 1;
        *count > MAX_TASKS_PER_CALLBACK || Task::role(task) == TaskRole::Delegated
    };
    let tasks = shared
        .objects
        .iter_mut()
        .filter(|object| object.kind == ObjectKind::Task && !object.slot(Task::CALLEE).is_bottom());
    let surplus: Vec<_> = tasks
        .filter(|task| is_surplus(task))
        .map(|task| {
            let copy = task.clone();
            *task.slot_mut(Task::CALLEE) = Value::BOTTOM;
            copy
        })
        .collect();
    edit(shared, changes, |editor| surplus.into_iter().for_each(|task| _ = editor.publish(task)));
}

/// A cycle's outcome depends on where it is entered, so start where Node would: at the package's
/// entry points, and at the files that nothing imports. What is required only later comes last.
fn load_order(context: Context<'_>, files: &[FileId]) -> Vec<FileId> {
    let imported: FxHashSet<_> = files.iter().flat_map(|&file| context.program.module(file).links.values()).collect();
    let mut order = files.to_vec();
    order.sort_by_key(|file| (context.program.module(*file).role != Role::Exposed, imported.contains(file)));
    order
}

fn load_guarded(machine: &mut Machine<'_>, file: FileId) {
    let (before, meter) = (machine.heap.clone(), machine.meter);
    machine.loc = Loc { file, start: 0, end: 0 };
    let outcome = guarded(|| machine.exports_of(file));
    machine.start_afresh();
    if let (Err(message), Some(loading)) = (outcome, &mut machine.loading) {
        loading.abandon(Imprecision { loc: Loc { file, start: 0, end: 0 }, loss: Loss::Panicked(message) });
        (machine.heap, machine.meter) = (before, meter);
        machine.stack.unwind();
    }
}
