//! An abstract object.

use serde::{Deserialize, Serialize};
use sinkline_ir::{Atom, FunctionId};
use smallvec::SmallVec;

use crate::{FileId, Join, Kinds, Loc, Value, Values};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct ObjId(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct FunctionRef {
    pub file: FileId,
    pub id: FunctionId,
}

/// Decides what an object's slots hold and what calling it does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum ObjectKind {
    Plain,
    Array,
    /// Slots: what it captured.
    Closure(FunctionRef),
    /// A built-in, by its number. Slots: whatever it closes over.
    Native(u16),
    /// A value that a library model describes, by the number of its shape.
    Library(u32),
    /// The pattern and the flags, if they are known.
    RegExp(Option<(Atom, Atom)>),
    /// Slots: keys, values.
    Map,
    /// Slots: members, the same again.
    Set,
    /// Slots: value, reason.
    Promise,
    /// Slots: a list of the items, the value it returns, and for a generator the call that made it.
    Iterator,
    /// An instance of another built-in class, by its name. Slot: the data it wraps.
    Instance(Atom),
    /// Slot: the variable's value.
    Cell,
    /// Slots: getter, setter.
    Accessor,
    /// A call that is yet to be made.
    Task,
}

/// Where an object was made. Objects of one origin and kind merge when there are too many to keep apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Origin {
    pub site: Loc,
    /// The call of the function that contains the site.
    pub caller: Loc,
    /// Tells apart the objects that one operation makes.
    pub part: u32,
}

impl Origin {
    pub const BUILT_IN: Self = Self { site: Loc::BUILT_IN, caller: Loc::BUILT_IN, part: 0 };
}

bitflags::bitflags! {
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
    pub struct ObjectFlags: u8 {
        /// Stands for several objects, so a write adds to a property rather than replacing it.
        const SUMMARY = 1;
        /// May have properties that the analysis never saw written.
        const OPEN = 1 << 1;
        /// Made before any program runs.
        const BUILT_IN = 1 << 2;
        /// An array whose items are known but whose order is not.
        const UNORDERED = 1 << 3;
        /// May refuse writes, as a frozen object does.
        const LOCKED = 1 << 4;
        /// Slots: target, handler.
        const PROXY = 1 << 5;
    }

    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
    pub struct PropertyFlags: u8 {
        const MAYBE_ABSENT = 1;
        const ENUMERABLE = 1 << 1;
        const HIDDEN = 1 << 2;
        /// Among the objects of the value are [`ObjectKind::Accessor`]s.
        const ACCESSOR = 1 << 3;
        /// May refuse writes and deletion.
        const LOCKED = 1 << 4;
    }
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Property<V = Value> {
    pub key: Atom,
    pub value: V,
    pub flags: PropertyFlags,
    /// Its place in the order of insertion.
    pub order: u32,
}

impl Property {
    pub fn is_definite(&self) -> bool {
        !self.flags.contains(PropertyFlags::MAYBE_ABSENT)
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Object<V = Value> {
    pub kind: ObjectKind,
    pub origin: Origin,
    pub flags: ObjectFlags,
    pub prototype: V,
    /// Sorted by key.
    pub properties: Vec<Property<V>>,
    /// What was written under unknown indices.
    pub indexed: V,
    /// What was written under other unknown keys, and those keys.
    pub named: V,
    pub names: V,
    /// Internal state, as the kind lays it out.
    pub slots: SmallVec<[V; 1]>,
}

impl<V> Object<V> {
    pub fn map<W>(&self, mut convert: impl FnMut(&V) -> W) -> Object<W> {
        let properties = self.properties.iter().map(|Property { key, value, flags, order }| Property {
            key: *key,
            value: convert(value),
            flags: *flags,
            order: *order,
        });
        Object {
            kind: self.kind,
            origin: self.origin,
            flags: self.flags,
            properties: properties.collect(),
            prototype: convert(&self.prototype),
            indexed: convert(&self.indexed),
            named: convert(&self.named),
            names: convert(&self.names),
            slots: self.slots.iter().map(convert).collect(),
        }
    }
}

impl Object {
    pub fn new(kind: ObjectKind, origin: Origin, prototype: Value) -> Self {
        Self {
            kind,
            origin,
            flags: ObjectFlags::empty(),
            prototype,
            properties: Vec::new(),
            indexed: Value::BOTTOM,
            named: Value::BOTTOM,
            names: Value::BOTTOM,
            slots: SmallVec::new(),
        }
    }

    pub fn is_single(&self) -> bool {
        !self.flags.contains(ObjectFlags::SUMMARY)
    }

    pub fn slot(&self, index: usize) -> Value {
        self.slots.get(index).copied().unwrap_or(Value::BOTTOM)
    }

    pub fn slot_mut(&mut self, index: usize) -> &mut Value {
        if self.slots.len() <= index {
            self.slots.resize(index + 1, Value::BOTTOM);
        }
        &mut self.slots[index]
    }

    fn place(&self, key: Atom) -> Result<usize, usize> {
        const MAX_SCANNED: usize = 8;
        if self.properties.len() > MAX_SCANNED {
            return self.properties.binary_search_by_key(&key, |property| property.key);
        }
        let place = self.properties.iter().filter(|property| property.key < key).count();
        if self.properties.get(place).is_some_and(|property| property.key == key) { Ok(place) } else { Err(place) }
    }

    #[inline]
    pub fn property(&self, key: Atom) -> Option<&Property> {
        self.place(key).ok().map(|place| &self.properties[place])
    }

    pub fn put(&mut self, key: Atom, value: Value, flags: PropertyFlags) {
        match self.place(key) {
            Ok(place) => self.properties[place] = Property { value, flags, ..self.properties[place] },
            Err(place) => {
                self.properties.insert(place, Property { key, value, flags, order: self.properties.len() as u32 })
            }
        }
    }

    pub fn remove(&mut self, key: Atom) {
        if let Ok(place) = self.place(key) {
            self.properties.remove(place);
        }
    }

    /// The properties whose keys are array indices, in order.
    pub fn items(&self) -> &[Property] {
        &self.properties[..self.properties.partition_point(|property| property.key.as_index().is_some())]
    }

    /// The properties whose keys a number can convert to.
    pub fn numbered(&self) -> &[Property] {
        &self.properties[..self.properties.partition_point(|property| property.key.is_numeral())]
    }

    /// Every value that the object holds, its prototype included.
    pub fn contents(&self) -> impl Iterator<Item = Value> {
        let properties = self.properties.iter().map(|property| property.value);
        [self.prototype, self.indexed, self.named, self.names]
            .into_iter()
            .chain(properties)
            .chain(self.slots.iter().copied())
    }

    /// A quick test that joining `other` in would change nothing, which spares the copy.
    pub(crate) fn has_all_of(&self, other: &Self) -> bool {
        let has =
            |ours: Value, theirs: Value| theirs.is_bottom() || (ours.id, ours.identity) == (theirs.id, theirs.identity);
        let has_property = |(ours, theirs): (&Property, &Property)| {
            ours.key == theirs.key && has(ours.value, theirs.value) && ours.flags.contains(theirs.flags)
        };
        self.flags.contains(other.flags)
            && (self.properties.len(), self.slots.len()) == (other.properties.len(), other.slots.len())
            && has(self.indexed, other.indexed)
            && has(self.named, other.named)
            && has(self.names, other.names)
            && has(self.prototype, other.prototype)
            && self.slots.iter().zip(&other.slots).all(|(&ours, &theirs)| has(ours, theirs))
            && self.properties.iter().zip(&other.properties).all(has_property)
    }

    /// Makes `self` cover `other` too. Tells whether it changed.
    pub fn join(&mut self, other: &Self, values: &mut Values<'_>, mode: Join) -> bool {
        if !self.makes_table_with(other, values) {
            return self.join_listed(other, values, mode);
        }
        let mut other = other.clone();
        other.unlist_items(values);
        self.unlist_items(values) | self.join_listed(&other, values, mode)
    }

    /// Whether their join is a long array with items at unknown places. A loop that fills one lists the items of its
    /// unrolled iterations, and every later access under an unknown index would pay for each.
    fn makes_table_with(&self, other: &Self, values: &Values<'_>) -> bool {
        const MAX_LISTED: usize = 64;
        let both = [self, other];
        self.kind == ObjectKind::Array
            && both.iter().any(|array| array.items().len() > MAX_LISTED)
            && both.iter().any(|array| values.kinds(array.indexed).contains(Kinds::UNDEFINED))
            && !(self.flags | other.flags).contains(ObjectFlags::UNORDERED)
    }

    /// Moves the ordinary items to those at unknown places. Tells whether there were any.
    fn unlist_items(&mut self, values: &mut Values<'_>) -> bool {
        let is_ordinary = |own: &Property| {
            own.key.as_index().is_some() && own.flags - PropertyFlags::MAYBE_ABSENT == PropertyFlags::ENUMERABLE
        };
        values.work += self.properties.len() / 8;
        let items = values.join_all(self.properties.iter().filter(|own| is_ordinary(own)).map(|own| own.value));
        if items.is_bottom() {
            return false;
        }
        let items = values.identified(items);
        values.join_into(Join::Branches, &mut self.indexed, items);
        self.properties.retain(|own| !is_ordinary(own));
        true
    }

    fn join_listed(&mut self, other: &Self, values: &mut Values<'_>, mode: Join) -> bool {
        let mut changed = self.join_internals(other, values, mode);
        let (mut shared, mut others) = (0, other.properties.iter().peekable());
        values.work += 1 + self.properties.len() / 8;
        for property in &mut self.properties {
            while others.next_if(|theirs| theirs.key < property.key).is_some() {}
            let flags = match others.next_if(|theirs| theirs.key == property.key) {
                Some(theirs) => {
                    shared += 1;
                    changed |= values.join_into(mode, &mut property.value, theirs.value);
                    theirs.flags
                }
                None => PropertyFlags::MAYBE_ABSENT,
            };
            changed |= !property.flags.contains(flags);
            property.flags |= flags;
        }
        if shared == other.properties.len() {
            return changed;
        }
        let mut added: Vec<_> = other.properties.iter().filter(|theirs| self.property(theirs.key).is_none()).collect();
        added.sort_by_key(|theirs| theirs.order);
        for theirs in added {
            self.put(theirs.key, theirs.value, theirs.flags | PropertyFlags::MAYBE_ABSENT);
        }
        true
    }

    /// The part of [`Self::join`] that leaves out the properties with known keys.
    pub fn join_internals(&mut self, other: &Self, values: &mut Values<'_>, mode: Join) -> bool {
        let mut changed = !self.flags.contains(other.flags);
        self.flags |= other.flags;
        changed |= values.join_into(mode, &mut self.prototype, other.prototype);
        changed |= values.join_into(mode, &mut self.indexed, other.indexed);
        changed |= values.join_into(mode, &mut self.named, other.named);
        changed |= values.join_into(mode, &mut self.names, other.names);
        for (index, &theirs) in other.slots.iter().enumerate() {
            changed |= values.join_into(mode, self.slot_mut(index), theirs);
        }
        changed
    }
}
