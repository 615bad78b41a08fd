//! Giving recent objects other names: folding them into summaries, or copying them.
//!
//! Only the given roots and the older objects that were written can point to a recent object,
//! so the work is proportional to what changed. What they do not reach is dropped.

use rustc_hash::FxHashMap;
use sinkline_domain::{Heap, Join, ObjId, Object, ObjectFlags, ObjectKind, Origin, Value};

use crate::machine::Machine;

/// The summaries of one loop or recursion.
#[derive(Default)]
pub(super) struct Fold(FxHashMap<(Origin, ObjectKind), ObjId>);

/// The new names of the objects that were relocated.
pub(super) struct Relocation {
    /// In ascending order of the old name.
    pub names: Vec<(ObjId, ObjId)>,
    /// The older objects that were written.
    pub written: Vec<ObjId>,
}

impl Relocation {
    fn name_of(&self, id: ObjId) -> Option<ObjId> {
        self.names.binary_search_by_key(&id, |&(old, _)| old).ok().map(|place| self.names[place].1)
    }
}

impl<'a> Machine<'a> {
    /// The objects from `first` on that `roots` reach in `heap`, in ascending order.
    pub fn reachable(&mut self, heap: &Heap<'a>, first: ObjId, roots: impl IntoIterator<Item = Value>) -> Vec<ObjId> {
        let mut seen = rustc_hash::FxHashSet::default();
        let mut waiting: Vec<_> = roots.into_iter().collect();
        while let Some(value) = waiting.pop() {
            for id in self.values.objects(value) {
                if id >= first && seen.insert(id) {
                    waiting.extend(heap.at(id).contents().filter(|&value| self.values.parts(value).has_objects()));
                }
            }
        }
        self.meter.spend(seen.len());
        let mut found: Vec<_> = seen.into_iter().collect();
        found.sort_unstable();
        found
    }

    /// Names the objects from `first` on that are still in use in `now`.
    pub(super) fn plan_relocation(
        &mut self,
        (earlier, now): (&Heap<'a>, &Heap<'a>),
        first: ObjId,
        roots: &[Value],
        mut name: impl FnMut(&mut Self, &Object) -> ObjId,
    ) -> Relocation {
        let written = now.changed_since(earlier, first);
        let mut all_roots = roots.to_vec();
        all_roots.extend(written.iter().flat_map(|&id| now.at(id).contents()));
        all_roots.extend(self.agenda.tasks_from(first).filter(|&task| now.get(task).is_some()).map(Value::object));
        let recent = self.reachable(now, first, all_roots);
        Relocation { names: recent.into_iter().map(|id| (id, name(self, now.at(id)))).collect(), written }
    }

    pub(super) fn renamed(&mut self, value: Value, relocation: &Relocation) -> Value {
        let objects = self.values.objects(value);
        if objects.iter().all(|&id| relocation.name_of(id).is_none()) {
            return value;
        }
        let objects = objects.into_iter().map(|id| relocation.name_of(id).unwrap_or(id)).collect();
        let renamed = self.values.with_objects(value, objects);
        self.values.identified(renamed)
    }

    /// Merges the objects from `first` on into one summary for each origin.
    pub(super) fn fold(
        &mut self,
        fold: &mut Fold,
        first: ObjId,
        earlier: &Heap<'a>,
        roots: &mut [Value],
    ) -> Relocation {
        let now = self.heap.clone();
        let relocation = self.plan_relocation((earlier, &now), first, roots, |machine, object| {
            *fold.0.entry((object.origin, object.kind)).or_insert_with(|| machine.reserve_object())
        });
        if self.next_object == first {
            return relocation;
        }
        self.heap.truncate(first);
        for &id in &relocation.written {
            let mentions_recent = |value| self.values.objects(value).last().is_some_and(|&last| last >= first);
            if now.at(id).contents().any(mentions_recent) {
                let object = now.at(id).map(|&value| self.renamed(value, &relocation));
                self.heap.insert(id, object);
            }
        }
        for &(old, summary) in &relocation.names {
            let mut object = now.at(old).map(|&value| self.renamed(value, &relocation));
            object.flags |= ObjectFlags::SUMMARY;
            if object.kind == ObjectKind::Task {
                self.agenda.add(summary);
            }
            match self.heap.get_mut(summary) {
                Some(existing) => _ = existing.join(&object, &mut self.values, Join::Branches),
                None => self.heap.insert(summary, object),
            }
        }
        for root in roots {
            *root = self.renamed(*root, &relocation);
        }
        relocation
    }
}
