//! Initialises a unit's modules. The heap that results is the one that entry points start from.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use sinkline_domain::{FileId, Heap, Loc, ObjId, Object, ObjectFlags, ObjectKind, Origin, Value};
use sinkline_interp::{Imprecision, Loading, Loss, Machine, Meter, Role, Shared, Statistics, Survey, Task, TaskRole};

use crate::changes::Changes;
use crate::parcel::edit;
use crate::{Context, Unit, guarded};

const MAX_TASKS_PER_CALLBACK: usize = 3;

impl<'a> Unit<'a> {
    pub(crate) fn start(context: Context<'a>, files: &'a [FileId], survey: Survey) -> Self {
        let Context { program, realm, options, .. } = context;
        let mut shared =
            Shared::new(program, realm, files, options.tuning(), (options.contour, survey), Arc::clone(context.host));
        shared.objects[realm.intrinsics.global.0 as usize].flags.set(ObjectFlags::OPEN, !options.is_closed_world);
        let mut machine = Machine::new(program, realm, &shared, Meter::unlimited());
        machine.loading = Some(Loading::new(options.budget));
        for file in load_order(context, files) {
            load_guarded(&mut machine, file);
        }
        machine.finish_star_exports();

        let changed = machine.heap.changed_since(&Heap::over(&shared.objects), machine.next_object);
        let changed: Vec<_> = changed.into_iter().map(|id| (id, machine.heap.at(id).clone())).collect();
        let Machine { values, observed, loading, next_object, library_state, .. } = machine;
        let (loading, mut startup) = (loading.unwrap_or_default(), observed.notes.export(&values));
        let annotations = library_state.annotations;
        let layer = values.into_layer();
        shared.tables.absorb(layer);
        shared.annotations = annotations;
        shared.objects.resize(next_object.0 as usize, Object::new(ObjectKind::Plain, Origin::BUILT_IN, Value::BOTTOM));
        for (ObjId(id), object) in changed {
            shared.objects[id as usize] = object;
        }
        let mut changes = Changes::since(&shared.objects);
        merge_repeated_tasks(&mut shared, &mut changes);
        Self {
            context,
            files,
            shared,
            changes,
            entries: Vec::new(),
            next_unseen: 0,
            reached: std::mem::take(&mut startup.reached),
            served: FxHashSet::default(),
            calls: Default::default(),
            startup,
            imprecisions: loading.imprecisions,
            statistics: Statistics { steps: loading.steps, ..observed.statistics },
            keeper: None,
            recalled: 0,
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
