//! What an entry point leaves behind, and how that is joined into the shared heap.

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use sinkline_domain::{
    Doubt, Flow, Heap, Identity, Join, Kinds, Loc, ObjId, Object, ObjectFlags, ObjectKind, Origin, Parts,
    PortableValue, Property, PropertyFlags, Step, StepKind, TraceId, Traits, Value, Values,
};
use sinkline_interp::{Machine, Shared, Sides, Statistics, Task};
use sinkline_ir::Atom;
use sinkline_ir::assumptions::{Assumption, assume};

use crate::changes::Changes;

/// A place that holds more is a melting pot, and following each object through it costs much and tells little.
const MAX_OBJECTS_PER_VALUE: usize = 16;
/// In a fuller place, a selected prototype would be blamed for the writes to all the unrelated objects there.
const MAX_OBJECTS_BESIDE_A_PROTOTYPE: usize = 4;

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Parcel {
    /// The number that the first of `objects` goes by within the parcel.
    first_local: u32,
    /// For each shared object, only what is new.
    patches: Vec<(ObjId, Object<PortableValue>)>,
    objects: Vec<Object<PortableValue>>,
    /// Set once an entry point keeps changing things, to make it stop.
    pub widens: bool,
    pub statistics: Statistics,
    /// The request handlers that a replay has entered while nothing was in doubt.
    pub served: Vec<sinkline_domain::FunctionRef>,
}

impl Parcel {
    /// Where its new objects were made.
    pub fn origins(&self) -> impl Iterator<Item = Loc> {
        self.objects.iter().flat_map(|object| [object.origin.site, object.origin.caller])
    }
}

/// The writes to shared objects, the unfinished tasks, and the local objects that those reach.
pub(crate) fn pack(machine: &mut Machine<'_>) -> Parcel {
    let (first_local, heap) = (ObjId(machine.context.shared.objects.len() as u32), machine.heap.clone());
    let mut written = heap.changed_since(&Heap::over(&machine.context.shared.objects), first_local);
    written.retain(|&id| id != machine.context.realm.intrinsics.opaque_fields);
    let patches: Vec<_> = written.into_iter().filter_map(|id| Some((id, patch(machine, id)?))).collect();
    let mut roots: Vec<_> = patches.iter().flat_map(|(_, patch)| patch.contents()).collect();
    let mut tasks: Vec<_> =
        machine.agenda.tasks_from(first_local).filter(|&task| heap.get(task).is_some_and(Task::is_live)).collect();
    let published = loop {
        let (published, waiting) = (machine.reachable(&heap, first_local, roots.iter().copied()), tasks.len());
        roots.extend(tasks.extract_if(.., |task| !machine.agenda.is_done(*task, &published)).map(Value::object));
        if tasks.len() == waiting {
            break published;
        }
    };
    let rename = |id: ObjId| published.binary_search(&id).map_or(id, |place| ObjId(first_local.0 + place as u32));
    let statistics = machine.observed.statistics;
    let mut export = |object: &Object| {
        let object = as_published(machine, object);
        object.map(|&value| machine.values.export(value, rename))
    };
    Parcel {
        first_local: first_local.0,
        patches: patches.iter().map(|(id, patch)| (*id, export(patch))).collect(),
        objects: published.iter().map(|&id| export(heap.at(id))).collect(),
        widens: false,
        served: machine.replay.take().map(|replay| replay.served).unwrap_or_default(),
        statistics,
    }
}

/// A witness crosses from one entry point to another only by a named field, and only from a run at full precision.
fn as_published(machine: &mut Machine<'_>, object: &Object) -> Object {
    let is_coarse = machine.doubt_of_run().is_some();
    let mut doubted = |&value: &Value, doubt| {
        let Some(last) =
            machine.values.steps_back(if value.trace == TraceId::NONE { value.key_trace } else { value.trace }).next()
        else {
            return value;
        };
        // What a library will give to a callback has taken no step that could be in doubt.
        let is_fresh = object.kind == ObjectKind::Task && matches!(last.kind, StepKind::Source(_) | StepKind::Read);
        if is_fresh { value } else { machine.values.doubted(value, Step { kind: StepKind::Doubt(doubt), ..last }) }
    };
    if is_coarse {
        return object.map(|value| doubted(value, Doubt::Cost));
    }
    let mut object = object.clone();
    object.named = doubted(&object.named, Doubt::Key);
    if object.kind != ObjectKind::Array {
        object.indexed = doubted(&object.indexed, Doubt::Key);
    }
    if object.kind == ObjectKind::Map {
        object.slots.iter_mut().for_each(|slot| *slot = doubted(slot, Doubt::Key));
    }
    object
}

/// What this run's version of a shared object has that the shared one lacks.
fn patch(machine: &mut Machine<'_>, id: ObjId) -> Option<Object> {
    let (old, mut patch) = (machine.context.shared.object(id), machine.heap.at(id).clone());
    let mut keep_news = |value: &mut Value, old: Value| {
        if machine.values.join(old, *value).is(old) {
            *value = Value::BOTTOM;
        }
    };
    let removed: Vec<_> =
        old.properties.iter().filter(|own| own.is_definite() && patch.property(own.key).is_none()).collect();
    patch.properties.retain_mut(|own| {
        let Some(old) = old.property(own.key) else { return true };
        keep_news(&mut own.value, old.value);
        !own.value.is_bottom() || !old.flags.contains(own.flags)
    });
    removed.into_iter().for_each(|own| patch.put(own.key, Value::BOTTOM, PropertyFlags::MAYBE_ABSENT));
    keep_news(&mut patch.prototype, old.prototype);
    keep_news(&mut patch.indexed, old.indexed);
    keep_news(&mut patch.named, old.named);
    keep_news(&mut patch.names, old.names);
    patch.slots.iter_mut().enumerate().for_each(|(index, slot)| keep_news(slot, old.slot(index)));
    let is_news =
        patch.flags != old.flags || !patch.properties.is_empty() || patch.contents().any(|value| !value.is_bottom());
    is_news.then_some(patch)
}

/// The source classes that a value holds input of, as it came or by a certain way, and those that have steered it.
fn threat(value: Value, values: &Values<'_>) -> (u8, u8, u16) {
    let taint = values.taint(value);
    (
        taint.classes(|flow| flow.traits.contains(Traits::VERBATIM)),
        taint.certain_classes(Flow::is_some),
        values.parts(value).steered_by,
    )
}

/// Changes the shared heap between rounds.
pub(crate) struct Editor<'s> {
    pub values: Values<'s>,
    objects: &'s mut Vec<Object>,
    twins: &'s mut FxHashMap<(Origin, ObjectKind), ObjId>,
    changes: &'s mut Changes,
    /// What each object that had to be blurred holds, until it changes.
    taints_within: FxHashMap<ObjId, Value>,
    has_blurred: bool,
}

pub(crate) fn edit(shared: &mut Shared, changes: &mut Changes, change: impl FnOnce(&mut Editor<'_>)) {
    let Shared { tables, objects, twins, .. } = shared;
    changes.begin_version();
    let mut editor = Editor {
        values: Values::new(tables),
        objects,
        twins,
        changes,
        taints_within: FxHashMap::default(),
        has_blurred: false,
    };
    change(&mut editor);
    let layer = editor.values.into_layer();
    tables.absorb(layer);
}

/// Joins the parcels in, in the order given. Tells for each whether some of its objects had to be blurred.
pub(crate) fn receive<'p>(
    shared: &mut Shared,
    changes: &mut Changes,
    parcels: impl Iterator<Item = &'p Parcel>,
) -> Vec<bool> {
    let mut blurred = Vec::new();
    edit(shared, changes, |editor| {
        for parcel in parcels {
            editor.unpack(parcel);
            blurred.push(std::mem::take(&mut editor.has_blurred));
        }
    });
    blurred
}

impl Editor<'_> {
    fn unpack(&mut self, parcel: &Parcel) {
        let twins: Vec<_> = parcel.objects.iter().map(|object| self.twin_of(object)).collect();
        let rename = |id: ObjId| id.0.checked_sub(parcel.first_local).map_or(id, |place| twins[place as usize]);
        for (&twin, object) in twins.iter().zip(&parcel.objects) {
            let object = object.map(|value| self.values.import(value, rename));
            self.add_instance(twin, object, parcel.widens);
        }
        for (id, patch) in &parcel.patches {
            let patch = patch.map(|value| self.values.import(value, rename));
            self.apply(*id, patch, parcel.widens);
        }
    }

    /// A new twin is blank until it gets its first instance.
    fn twin_of<V>(&mut self, object: &Object<V>) -> ObjId {
        *self.twins.entry((object.origin, object.kind)).or_insert_with(|| {
            self.changes.note_appearance(object.origin, object.kind);
            self.objects.push(Object::new(object.kind, object.origin, Value::BOTTOM));
            ObjId(self.objects.len() as u32 - 1)
        })
    }

    pub fn publish(&mut self, object: Object) -> ObjId {
        let twin = self.twin_of(&object);
        self.add_instance(twin, object, false);
        twin
    }

    pub fn set_flag(&mut self, id: ObjId, flag: ObjectFlags) {
        if !self.objects[id.0 as usize].flags.contains(flag) {
            self.objects[id.0 as usize].flags |= flag;
            self.changes.note(id, Sides::SHAPE, None, false);
        }
    }

    fn add_instance(&mut self, twin: ObjId, mut instance: Object, widen: bool) {
        let summary = &self.objects[twin.0 as usize];
        if summary.is_single() {
            self.fit(twin, &mut instance);
            self.taints_within.remove(&twin);
            instance.flags |= ObjectFlags::SUMMARY;
            self.objects[twin.0 as usize] = instance.map(|&value| self.values.identified(value));
            return;
        }
        let lacking: Vec<_> =
            summary.properties.iter().filter(|own| own.is_definite() && instance.property(own.key).is_none()).collect();
        lacking.into_iter().for_each(|own| instance.put(own.key, Value::BOTTOM, PropertyFlags::MAYBE_ABSENT));
        self.apply(twin, instance, widen);
    }

    /// `new`, with opaque objects in place of those that `old` has no more room for.
    fn fitted(&mut self, old: Value, new: Value, is_argument: bool) -> Value {
        if new.is_bottom() || new.is(old) {
            return new;
        }
        let count = self.values.count_objects(old) + self.values.count_objects(new);
        // A function that is analysed apart must still see the prototype that it is handed.
        let is_mixed =
            !is_argument && count > MAX_OBJECTS_BESIDE_A_PROTOTYPE && assume(Assumption::MergedPlacesHoldNoPrototype);
        let new = if is_mixed { self.values.without(new, Kinds::STEERED) } else { new };
        if count <= MAX_OBJECTS_PER_VALUE {
            return new;
        }
        let (known, mut added) = (self.values.objects(old), self.values.objects(new));
        added.retain(|id| known.binary_search(id).is_err());
        let surplus =
            added.drain(MAX_OBJECTS_PER_VALUE.saturating_sub(known.len()).min(added.len())..).collect::<Vec<_>>();
        let mut fitted = self.values.with_objects(new, added);
        for id in surplus {
            let object = &self.objects[id.0 as usize];
            let opaque = self.values.of_kinds(match object.kind {
                ObjectKind::Closure(_) | ObjectKind::Native(_) => Kinds::OPAQUE_FUNCTION,
                ObjectKind::Array => Kinds::OPAQUE_ARRAY,
                _ => Kinds::OPAQUE_OBJECT,
            });
            let within = *self.taints_within.entry(id).or_insert_with(|| {
                let within = object.contents().fold(Value::STRING, |within, held| self.values.tainted_by(within, held));
                let within = self.values.map_taint(within, Flow::blurred);
                let step = Step { kind: StepKind::Doubt(Doubt::Merged), loc: object.origin.site, name: None };
                self.values.doubted(within, step)
            });
            let opaque = self.values.tainted_by(opaque, within);
            (fitted, self.has_blurred) = (self.values.join(fitted, opaque), true);
        }
        fitted
    }

    fn fit(&mut self, id: ObjId, patch: &mut Object) {
        let old = |editor: &Self, read: &dyn Fn(&Object) -> Value| read(&editor.objects[id.0 as usize]);
        patch.indexed = self.fitted(old(self, &|old| old.indexed), patch.indexed, false);
        patch.named = self.fitted(old(self, &|old| old.named), patch.named, false);
        for (index, slot) in patch.slots.iter_mut().enumerate() {
            // Dropping an entry point's callee or receiver would leave code unanalysed.
            if patch.kind != ObjectKind::Task || index > Task::THIS {
                *slot = self.fitted(old(self, &|old| old.slot(index)), *slot, patch.kind == ObjectKind::Task);
            }
        }
        for own in &mut patch.properties {
            own.value = self.fitted(
                old(self, &|old| old.property(own.key).map_or(Value::BOTTOM, |old| old.value)),
                own.value,
                false,
            );
        }
    }

    /// Adds what `patch` has, and leaves alone the properties that it does not mention.
    fn apply(&mut self, id: ObjId, mut patch: Object, widen: bool) {
        self.changes.keep_original(id, &self.objects[id.0 as usize]);
        self.fit(id, &mut patch);
        let (object, mode) = (&mut self.objects[id.0 as usize], Join::Iterations { since: Identity::NONE, widen });
        let mut changed = |values: &Values<'_>, side: Sides, key: Option<Atom>, old: Value, new: Value| {
            let cargo = |value: Value| {
                Parts::default().with_taint_of(&values.parts(value)).with_objects_of(&values.parts(value))
            };
            let sides = if cargo(old) == cargo(new) { side } else { side | Sides::CARGO };
            self.changes.note(id, sides, key, threat(old, values) != threat(new, values));
            if sides.contains(Sides::CARGO) {
                self.taints_within.remove(&id);
            }
        };
        if !object.flags.contains(patch.flags) {
            object.flags |= patch.flags;
            changed(&self.values, Sides::SHAPE, None, Value::BOTTOM, Value::BOTTOM);
        }
        object.slots.resize(object.slots.len().max(patch.slots.len()), Value::BOTTOM);
        let keyless = [
            (Sides::SHAPE, &mut object.prototype, patch.prototype),
            (Sides::SHAPE, &mut object.named, patch.named),
            (Sides::SHAPE, &mut object.names, patch.names),
            (Sides::ITEMS, &mut object.indexed, patch.indexed),
        ];
        let slots = object.slots.iter_mut().zip(&patch.slots).map(|(held, &new)| (Sides::SLOTS, held, new));
        for (side, held, new) in keyless.into_iter().chain(slots) {
            let (old, joined) = (*held, self.values.join_as(mode, *held, new));
            if !joined.is(old) {
                *held = self.values.identified(joined);
                changed(&self.values, side, None, old, joined);
            }
        }
        let mut news: Vec<&Property> = patch.properties.iter().collect();
        news.sort_by_key(|new| new.order);
        for new in news {
            let old = object
                .property(new.key)
                .map_or((Value::BOTTOM, PropertyFlags::MAYBE_ABSENT), |old| (old.value, old.flags));
            let (value, flags) = (self.values.join_as(mode, old.0, new.value), old.1 | new.flags);
            if !value.is(old.0) || flags != old.1 {
                object.put(new.key, self.values.identified(value), flags);
                changed(&self.values, Sides::PROPERTIES, Some(new.key), old.0, value);
            }
        }
    }
}
