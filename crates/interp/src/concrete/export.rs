//! Turns the reachable abstract state into a concrete one. Whatever is not one known value is sealed.

use rustc_hash::{FxHashMap, FxHashSet};
use sinkline_domain::{
    FileId, FunctionRef, Identity, Kinds, ObjId, Object, ObjectFlags, ObjectKind, Property, PropertyFlags, Value,
    ValueId,
};
use sinkline_host::wire::{self, Datum, Doubt, Item, Kind};
use sinkline_ir::{Op, atom};

use crate::builtins::Internal;
use crate::machine::Machine;

/// Those that are further away are sealed.
const MAX_OBJECTS: usize = 8_000;

pub(super) struct Export<'m, 'a> {
    machine: &'m mut Machine<'a>,
    pub sealed: Vec<Value>,
    places: FxHashMap<(ValueId, Identity), u32>,
    /// In the order found.
    objects: Vec<ObjId>,
    seen: FxHashSet<ObjId>,
    functions: FxHashSet<FunctionRef>,
    pub files: Vec<FileId>,
}

impl<'m, 'a> Export<'m, 'a> {
    pub fn new(machine: &'m mut Machine<'a>) -> Self {
        let global = machine.context.realm.intrinsics.global;
        let (sealed, places, functions, files) = Default::default();
        Self { machine, sealed, places, objects: vec![global], seen: FxHashSet::from_iter([global]), functions, files }
    }

    pub fn datum(&mut self, value: Value) -> Datum {
        let value = self.machine.recall(value);
        match value.as_object() {
            Some(id) if self.admit(id) => Datum::Object(id.0),
            Some(_) => self.seal(value),
            None => self.machine.primitive_datum(value).unwrap_or_else(|| self.seal(value)),
        }
    }

    fn seal(&mut self, value: Value) -> Datum {
        let value = if value.is_bottom() { Value::UNKNOWN } else { value };
        let place = self.sealed.len() as u32;
        let known = if value.identity == Identity::NONE {
            place
        } else {
            *self.places.entry((value.id, value.identity)).or_insert(place)
        };
        self.sealed.extend((known == place).then_some(value));
        Datum::Sealed(known)
    }

    fn admit(&mut self, id: ObjId) -> bool {
        if self.seen.contains(&id) || self.machine.context.realm.catalogue().ids.contains(&id) {
            return true;
        }
        let is_admitted = self.objects.len() < MAX_OBJECTS && self.kind_of(id).is_some();
        if is_admitted {
            self.seen.insert(id);
            self.objects.push(id);
        }
        is_admitted
    }

    /// `None` for an object that no single concrete one can stand for.
    fn kind_of(&self, id: ObjId) -> Option<Kind> {
        let (machine, object) = (&*self.machine, self.machine.heap.at(id));
        if object
            .flags
            .intersects(ObjectFlags::SUMMARY | ObjectFlags::UNORDERED | ObjectFlags::PROXY | ObjectFlags::BUILT_IN)
        {
            return None;
        }
        let is_exact = |array: &Object| {
            let length = array.property(atom!("length")).filter(|length| length.is_definite());
            doubt_about(array).is_none()
                && length.is_some_and(|length| machine.values.exact_index(length.value).is_some())
        };
        let is_whole = doubt_about(object).is_none() && !is_locked(object);
        let has_one_prototype = object.prototype.as_object().is_some() || object.prototype.is(Value::NULL);
        // The engine tells the type of what is under a symbol without a trap.
        let hides_protocol = |own: &Property| {
            own.key.is_symbol()
                && own.key.as_str().starts_with(char::is_alphabetic)
                && own.value.as_object().is_none()
                && machine.primitive_datum(own.value).is_none()
        };
        Some(match object.kind {
            ObjectKind::Cell if !object.slot(0).is_bottom() => Kind::Cell,
            _ if !has_one_prototype || object.properties.iter().any(hides_protocol) => return None,
            ObjectKind::Plain => Kind::Plain,
            ObjectKind::Array if machine.is_arguments(id) => {
                (is_whole && is_exact(object)).then_some(Kind::Arguments)?
            }
            ObjectKind::Array if is_exact(object) => Kind::Array,
            ObjectKind::Closure(function) => Kind::Closure(sinkline_host::shape_of(
                function,
                machine.context.program.function(function),
                machine.is_runnable(function),
            )),
            ObjectKind::RegExp(Some((source, flags))) if is_whole => {
                Kind::RegExp(source.to_string(), flags.to_string())
            }
            ObjectKind::Instance(name) if name == atom!("Error") && is_whole => Kind::Error,
            ObjectKind::Instance(_)
                if machine.is_wrapper(id)
                    && object.properties.iter().all(|own| own.flags.contains(PropertyFlags::LOCKED)) =>
            {
                machine.primitive_datum(object.slot(0)).map(|_| Kind::Wrapper)?
            }
            ObjectKind::Native(native) if native == Internal::Bound as u16 && is_whole => {
                let given = object.slot(2).as_object().map(|list| machine.heap.at(list));
                given.filter(|list| list.is_single() && is_exact(list)).map(|_| Kind::Bound)?
            }
            _ => return None,
        })
    }

    /// Adds the top-level variables that the function, or one that it makes, names.
    pub fn add_function(&mut self, function: FunctionRef) {
        let mut waiting = vec![function.id];
        while let Some(id) = waiting.pop().filter(|_| self.machine.is_runnable(function)) {
            if !self.functions.insert(FunctionRef { id, ..function }) {
                continue;
            }
            for instr in self
                .machine
                .context
                .program
                .function(FunctionRef { id, ..function })
                .blocks
                .iter()
                .flat_map(|block| &block.instrs)
            {
                match instr.op {
                    Op::LoadSlot(slot) | Op::StoreSlot { slot, .. } => {
                        _ = self.datum(self.machine.context.shared.slot(function.file, slot))
                    }
                    Op::NewClosure { function, .. } => waiting.push(function),
                    _ => {}
                }
            }
        }
        if !self.files.contains(&function.file) {
            self.files.push(function.file);
        }
    }

    /// Describes every object found so far, and all that those lead to. `None` if a built-in has become uncertain.
    pub fn items(&mut self) -> Option<Vec<Item>> {
        let mut items = Vec::new();
        for built_in in &self.machine.context.realm.catalogue().built_ins {
            items.extend(self.changes_to(ObjId(built_in.id))?);
        }
        let mut next = 0;
        while let Some(&id) = self.objects.get(next) {
            items.push(self.item(id));
            next += 1;
        }
        Some(items)
    }

    fn changes_to(&mut self, id: ObjId) -> Option<Option<Item>> {
        let original = &self.machine.context.realm.objects[id.0 as usize];
        let object = if original.properties.is_empty() { self.machine.heap.at(id) } else { self.machine.object(id) };
        let is_same = |own: &&Property| {
            original.property(own.key).is_some_and(|old| old.value.is(own.value) && old.flags == own.flags)
        };
        let changed: Vec<_> = object.properties.iter().filter(|own| !is_same(own)).copied().collect();
        let removed: Vec<_> = original
            .properties
            .iter()
            .filter(|old| object.property(old.key).is_none())
            .map(|old| Datum::key(old.key))
            .collect();
        if !object.prototype.is(original.prototype)
            || !object.named.is_bottom()
            || !object.indexed.is_bottom()
            || !changed.iter().all(is_certain)
        {
            return None;
        }
        let properties: Vec<_> = changed.iter().map(|own| self.property(own)).collect();
        let is_changed = !properties.is_empty() || !removed.is_empty();
        Some(is_changed.then(|| Item { properties, removed, ..blank(id, Kind::BuiltIn) }))
    }

    fn item(&mut self, id: ObjId) -> Item {
        let is_global = id == self.machine.context.realm.intrinsics.global;
        let mut item = blank(id, self.kind_of(id).unwrap_or(Kind::Plain));
        let mut object = self.machine.object(id).clone();
        if let ObjectKind::Closure(function) = object.kind {
            self.add_function(function);
        }
        if item.kind == Kind::Bound {
            let given = self.machine.list_of(object.slot(2));
            object.slots.truncate(2);
            object.slots.extend(given.items);
        }
        item.slots = object.slots.iter().map(|&held| self.datum(held)).collect();
        if matches!(item.kind, Kind::Cell | Kind::Wrapper) {
            return item;
        }
        (item.doubt, item.is_locked) = (doubt_about(&object), !is_global && is_locked(&object));
        if item.kind != Kind::Arguments {
            item.prototype.push(self.datum(object.prototype));
        }
        object.properties.sort_by_key(|own| own.order);
        item.properties =
            object.properties.iter().filter(|own| is_certain(own)).map(|own| self.property(own)).collect();
        item
    }

    fn property(&mut self, own: &Property) -> wire::Property {
        let holds = if own.flags.contains(PropertyFlags::ACCESSOR) {
            [0, 1].map(|half| self.machine.slot(own.value, |kind| kind == ObjectKind::Accessor, half)).into()
        } else {
            vec![own.value]
        };
        let holds = holds.into_iter().map(|held| self.datum(held)).collect();
        wire::Property {
            key: Datum::key(own.key),
            holds,
            is_enumerable: own.flags.contains(PropertyFlags::ENUMERABLE),
            is_locked: false,
        }
    }
}

fn blank(id: ObjId, kind: Kind) -> Item {
    let (prototype, properties, removed, slots) = Default::default();
    Item { id: id.0, kind, prototype, properties, removed, slots, is_locked: false, doubt: None, origin: None }
}

fn is_certain(own: &Property) -> bool {
    own.is_definite()
        && !own.flags.contains(PropertyFlags::ENUMERABLE | PropertyFlags::HIDDEN)
        && (!own.flags.contains(PropertyFlags::ACCESSOR) || own.value.as_object().is_some())
}

fn is_locked(object: &Object) -> bool {
    object.flags.contains(ObjectFlags::LOCKED)
        || object.properties.iter().any(|own| own.flags.contains(PropertyFlags::LOCKED))
}

fn doubt_about(object: &Object) -> Option<Doubt> {
    // The sandbox seals the stack of every error.
    let is_stack = |own: &Property| own.key == atom!("stack") && object.kind == ObjectKind::Instance(atom!("Error"));
    if !object.indexed.is_bottom()
        || !object.named.is_bottom()
        || !object.properties.iter().all(|own| is_certain(own) || is_stack(own))
    {
        return Some(Doubt::Vague);
    }
    object.flags.contains(ObjectFlags::OPEN).then_some(Doubt::Open)
}

impl Machine<'_> {
    pub(crate) fn is_one_primitive(&self, value: Value) -> bool {
        self.values.exact_string(value).is_some() || self.primitive_datum(value).is_some()
    }

    /// The one trusted primitive that `value` is, if it is one.
    pub(super) fn primitive_datum(&self, value: Value) -> Option<Datum> {
        let parts = self.values.parts(value);
        let fixed = [
            (Value::UNDEFINED, Datum::UNDEFINED),
            (Value::NULL, Datum::Null),
            (Value::TRUE, Datum::Bool(true)),
            (Value::FALSE, Datum::Bool(false)),
        ];
        let is_symbol = parts == parts.only(Kinds::SYMBOL);
        (fixed.into_iter().find(|(known, _)| known.is(value)).map(|(_, datum)| datum))
            .or_else(|| self.values.exact_number(value).map(Datum::number))
            .or_else(|| self.values.exact_string(value).filter(|_| !parts.is_tainted()).map(Datum::key))
            .or_else(|| parts.symbol.filter(|_| is_symbol).map(Datum::key))
    }
}
