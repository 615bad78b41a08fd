//! Initialises a unit's modules. The heap that results is the one that entry points start from.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use sinkline_domain::{FileId, Heap, Loc, ObjId, Object, ObjectKind, Origin, Value};

use super::{Context, Shared, Unit, guarded};
use crate::budget::Meter;
use crate::facts::Facts;
use crate::machine::Machine;
use crate::refinement::Trail;
use crate::solver::{Task, TaskRole};
use crate::transfer::Loading;
use crate::{Imprecision, Loss, Role, Statistics};

const MAX_TASKS_PER_CALLBACK: usize = 3;

impl<'a> Unit<'a> {
    pub(super) fn start(context: Context<'a>, files: &'a [FileId]) -> Self {
        let Context { program, realm, options, .. } = context;
        let mut shared = Shared::new(program, realm, files, options, Arc::clone(context.host));
        let mut machine = Machine::new(program, realm, &shared, Meter::unlimited());
        machine.loading = Some(Loading::new(options.budget));
        for file in load_order(context, files) {
            machine.load_guarded(file);
        }
        machine.finish_star_exports();

        let changed = machine.heap.changed_since(&Heap::over(&shared.objects), machine.next_object);
        let changed: Vec<_> = changed.into_iter().map(|id| (id, machine.heap.at(id).clone())).collect();
        let Machine { values, notes, loading, next_object, library_state, statistics, .. } = machine;
        let (loading, mut startup) = (loading.unwrap_or_default(), notes.export(&values));
        let annotations = library_state.annotations;
        let layer = values.into_layer();
        shared.tables.absorb(layer);
        shared.annotations = annotations;
        shared.objects.resize(next_object.0 as usize, Object::new(ObjectKind::Plain, Origin::BUILT_IN, Value::BOTTOM));
        for (ObjId(id), object) in changed {
            shared.objects[id as usize] = object;
        }
        merge_repeated_tasks(&mut shared);
        Self {
            context,
            files,
            shared,
            entries: Vec::new(),
            next_unseen: 0,
            reached: std::mem::take(&mut startup.reached),
            startup,
            imprecisions: loading.imprecisions,
            steps_to_start: loading.steps,

            statistics: Statistics { steps: loading.steps, ..statistics },
        }
    }
}

/// Initialisation keeps every object apart, and so can leave one task for each of a function's many calls.
fn merge_repeated_tasks(shared: &mut Shared) {
    let mut counts = FxHashMap::<_, usize>::default();
    let mut is_surplus = |task: &Object| {
        let count = counts.entry((task.origin, task.slot(Task::CALLEE).id)).or_default();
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
    shared.edit(|editor| surplus.into_iter().for_each(|task| _ = editor.publish(task)));
}

/// A cycle's outcome depends on where it is entered, so start where Node would: at the package's
/// entry points, and at the files that nothing imports. What is required only later comes last.
fn load_order(context: Context<'_>, files: &[FileId]) -> Vec<FileId> {
    let imported: FxHashSet<_> = files.iter().flat_map(|&file| context.program.module(file).links.values()).collect();
    let mut order = files.to_vec();
    order.sort_by_key(|file| (context.program.module(*file).role != Role::Exposed, imported.contains(file)));
    order
}

impl Machine<'_> {
    fn load_guarded(&mut self, file: FileId) {
        let (before, meter) = (self.heap.clone(), self.meter);
        self.loc = Loc { file, start: 0, end: 0 };
        let outcome = guarded(|| self.exports_of(file));
        (self.facts, self.thrown) = (Facts::NONE, None);
        self.memo = Default::default();
        self.trail = Trail::new(self.shared.options.refinement);
        if let (Err(message), Some(loading)) = (outcome, &mut self.loading) {
            loading.abandon(Imprecision { loc: Loc { file, start: 0, end: 0 }, loss: Loss::Panicked(message) });
            (self.heap, self.meter, self.catching, self.native_depth) = (before, meter, 0, 0);
            self.stack.clear();
        }
    }
}
