//! Arrays as lists, and lists as arrays.

use sinkline_domain::{Join, Kinds, ObjId, Object, ObjectFlags, ObjectKind, PropertyFlags, StepKind, Value};
use sinkline_ir::{Atom, atom};

use crate::facts::{Claims, Derivation, Meaning};
use crate::list::List;
use crate::machine::Machine;
use crate::solver::Visit;

/// Longer lists are tables of data, whose items need not be told apart.
const MAX_ITEMS: usize = 512;

impl Machine<'_> {
    /// Marks the origin of an `arguments` object, which is otherwise treated as an array.
    pub(crate) const ARGUMENTS_PART: u32 = u32::MAX;

    pub(super) fn fill(&mut self, array: &mut Object, list: &List) {
        let mut list = list.clone();
        if list.items.len() > MAX_ITEMS {
            list.blur_from(0, &mut self.values);
        }
        self.meter.spend(list.items.len() / 4);
        array.properties.retain(|own| own.key.as_index().is_none());
        array.flags -= ObjectFlags::UNORDERED;
        let length = list.length(&mut self.values);
        let usual = if array.kind == ObjectKind::Plain { PropertyFlags::ENUMERABLE } else { PropertyFlags::HIDDEN };
        let is_hidden = array.property(atom!("length")).is_some_and(|own| own.flags.contains(PropertyFlags::HIDDEN));
        array.put(
            atom!("length"),
            self.values.identified(length),
            if is_hidden { PropertyFlags::HIDDEN } else { usual },
        );
        for (index, &item) in (0..).zip(&list.items) {
            array.put(Atom::index(index), self.with_identity(item), PropertyFlags::ENUMERABLE);
        }
        array.indexed = if list.is_exact() { Value::BOTTOM } else { self.values.identified(list.rest) };
    }

    pub fn new_array(&mut self, list: &List) -> Value {
        self.new_inner_array(list, 0)
    }

    pub(crate) fn is_arguments(&self, id: ObjId) -> bool {
        self.kind(id) == ObjectKind::Array && self.heap.at(id).origin.part == Self::ARGUMENTS_PART
    }

    pub(super) fn mapped_argument(&mut self, arguments: Value, index: u32, value: Value) -> Value {
        let aliases =
            self.values.objects(arguments).into_iter().filter_map(|id| self.own_property(id, Atom::index(index)));
        let aliases: Vec<_> = aliases.filter(|own| own.value.identity != value.identity).collect();
        aliases.into_iter().fold(value, |all, own| self.values.join(all, own.value))
    }

    pub(super) fn sync_argument(&mut self, arguments: Value, index: u32, value: Value) -> Value {
        for id in self.values.objects(arguments) {
            let key = Atom::index(index);
            let own = self.own_property(id, key);
            if own.is_some() || !self.heap.at(id).indexed.is_bottom() {
                // Deleting or redefining the property ends the aliasing.
                let is_certain =
                    arguments.as_object().is_some() && own.is_some_and(|own| own.flags == PropertyFlags::ENUMERABLE);
                self.write(id, &super::Key::named(key), value, None, is_certain);
            }
        }
        super::DONE
    }

    /// `part` keeps it apart from other arrays of the same operation.
    pub fn new_inner_array(&mut self, list: &List, part: u32) -> Value {
        let mut array = Object::new(
            ObjectKind::Array,
            self.origin(part),
            Value::object(self.context.realm.intrinsics.array_prototype),
        );
        self.fill(&mut array, list);
        self.allocate(array)
    }

    /// An array that has some of `known`, in no known order, and any number of `others`.
    pub(crate) fn new_unordered_array(&mut self, known: &[Value], others: Value) -> Value {
        let mut array = self.blank(ObjectKind::Array, self.context.realm.intrinsics.array_prototype);
        self.fill(&mut array, &List { items: known.into(), rest: others });
        array.flags |= ObjectFlags::UNORDERED;
        array.properties.iter_mut().for_each(|own| own.flags |= PropertyFlags::MAYBE_ABSENT);
        array.put(atom!("length"), Value::NATURAL, PropertyFlags::HIDDEN);
        self.allocate(array)
    }

    /// The items of an array, or of anything else with a length.
    pub fn list_of(&mut self, value: Value) -> List {
        let mut all = self.list_off_heap(value);
        for id in self.values.objects(value) {
            let list = self.list_in(id);
            match &mut all {
                Some(all) => _ = all.join(&list, &mut self.values, Join::Branches),
                None => all = Some(list),
            }
        }
        let mut all = all.unwrap_or_default();
        for item in all.iter_mut().filter(|item| item.trace != Default::default()) {
            *item = self.bounded_item(value, *item);
        }
        all
    }

    fn list_off_heap(&mut self, value: Value) -> Option<List> {
        let parts = self.values.parts(value);
        if parts.kinds.intersects(Kinds::OPAQUE) {
            return Some(List::any_number_of(self.values.tainted_by(Value::UNKNOWN, value)));
        }
        parts.has_string().then(|| List::any_number_of(self.substring_of(value)))
    }

    /// A collection that is no array often inherits a `length` of 0 until it gets its first item.
    fn exact_length(&mut self, id: ObjId) -> Option<u32> {
        if let Some(own) = self.object(id).property(atom!("length")).copied() {
            return self.values.exact_index(own.value).filter(|_| own.is_definite());
        }
        let mut found = super::Found::default();
        self.look_up_name(id, atom!("length"), &mut found, (0, false));
        self.values.exact_index(found.value).filter(|_| !found.may_be_absent && !found.is_open)
    }

    fn list_in(&mut self, id: ObjId) -> List {
        let length = self.exact_length(id);
        let object = self.heap.at(id);
        let (items, mut list) = (object.items(), List::default());
        let in_place = (0..).zip(items).take_while(|&(index, own)| {
            own.key == Atom::index(index) && own.is_definite() && length.is_none_or(|length| index < length)
        });
        list.items.extend(in_place.map(|(_, own)| if object.is_single() { own.value } else { own.value.anonymous() }));
        self.meter.spend(items.len() / 4);
        if length == Some(list.items.len() as u32) {
            return list;
        }
        let others = items[list.items.len()..].iter().map(|own| own.value).chain([object.indexed, object.named]);
        let has_gap =
            items.last().and_then(|last| last.key.as_index()).is_some_and(|last| last as usize >= items.len());
        let has_holes = length.is_some() || has_gap;
        let is_listing =
            object.kind == ObjectKind::Array || (object.kind == ObjectKind::Plain && !object.indexed.is_bottom());
        let is_foreign = !is_listing || object.flags.contains(ObjectFlags::OPEN);
        let start = if has_holes { Value::UNDEFINED } else { Value::BOTTOM };
        list.rest = self.values.join_all(std::iter::once(start).chain(others));
        if is_foreign && (list.is_empty() || object.flags.contains(ObjectFlags::OPEN)) {
            let wrapped = self.values.tainted_by(Value::UNKNOWN, object.slot(0));
            list.rest = self.values.join(list.rest, wrapped).anonymous();
        }
        list
    }

    pub fn items_of(&mut self, value: Value) -> Value {
        self.list_of(value).any_item(&mut self.values)
    }

    /// Changes the items of each array that `target` can be. Yields the join of what `change` returns.
    pub(crate) fn change_items(
        &mut self,
        target: Value,
        mut change: impl FnMut(&mut Self, &mut List) -> Value,
    ) -> Value {
        let mut result = self.list_off_heap(target).map_or(Value::BOTTOM, |mut list| change(self, &mut list));
        for id in self.values.objects(target) {
            let mut list = self.list_in(id);
            let returned = change(self, &mut list);
            result = self.values.join(result, returned);
            let mut changed = self.heap.at(id).clone();
            self.fill(&mut changed, &list);
            self.update(id, |array, values| {
                let is_certain =
                    target.as_object().is_some() && array.is_single() && !array.flags.contains(ObjectFlags::LOCKED);
                if is_certain { *array = changed } else { _ = array.join(&changed, values, Join::Branches) }
            });
        }
        if result.is_bottom() { self.fail() } else { result.anonymous() }
    }

    pub(crate) fn push_items(&mut self, target: Value, items: &List) -> Value {
        let mut items = items.clone();
        items.iter_mut().for_each(|item| *item = self.traced(*item, StepKind::Stored, None));
        self.append_items(target, &items)
    }

    /// Like [`Self::push_items`], for an array that the program has not seen yet.
    pub(crate) fn append_items(&mut self, target: Value, items: &List) -> Value {
        // Rewriting the whole list would make a long run of pushes quadratic.
        if let (Some(id), [item], true) = (target.as_object(), &items.items[..], items.is_exact())
            && self.kind(id) == ObjectKind::Array
            && let Some(length) =
                self.own_property(id, atom!("length")).and_then(|own| self.values.exact_index(own.value))
            && self.heap.at(id).is_single()
        {
            self.write(id, &super::Key::named(Atom::index(length)), *item, None, true);
            return self.values.number(length + 1);
        }
        self.change_items(target, |machine, list| {
            list.append(items, &mut machine.values);
            list.length(&mut machine.values)
        })
    }

    /// Stands for every item of `array` until that is changed.
    fn items_derivation(&self, array: Value) -> Derivation {
        let held = self.values.objects(array).into_iter().map(|id| self.heap.at(id));
        let values = held.flat_map(|object| object.items().iter().map(|own| own.value).chain([object.indexed]));
        Derivation::Items {
            stamp: values.fold(0, |stamp: u32, value| stamp.wrapping_mul(31).wrapping_add(fingerprint(value))),
        }
    }

    /// The claim that every item of `array` is within `bound`.
    pub(crate) fn items_claim(&mut self, array: Value, bound: Value) -> Claims {
        if !self.values.parts(array).may_be_object() {
            return Claims::new();
        }
        let identity = self.derive(array.identity, self.items_derivation(array));
        let bound = self.values.with_kinds(bound, Kinds::UNDEFINED);
        Claims::from_elem(Value { identity, ..bound }, 1)
    }

    fn bounded_item(&mut self, array: Value, item: Value) -> Value {
        self.derived(array.identity, self.items_derivation(array)).map_or(item, |all| self.recall_as(item, all))
    }

    /// An item that the program is about to use, with what is known of all the items of its array.
    pub(crate) fn take_item(&mut self, array: Value, item: Value) -> Value {
        let item = self.with_identity(item);
        let own_key = match self.meaning_of(array).as_deref() {
            Some(&Meaning::KeysOf(holder)) => Some((holder, item)),
            Some(&Meaning::EntriesOf(holder)) => Some((holder, self.get_named(item, Atom::index(0)))),
            _ => None,
        };
        if let Some((identity, key)) = own_key.filter(|&(_, key)| self.values.string(key).constants().is_none()) {
            let owned = self.ownership(Value { identity, ..Value::BOTTOM }, key);
            self.learn(&[owned]);
        }
        if !self.values.is_tainted(item) {
            return item;
        }
        let item = self.bounded_item(array, item);
        self.stack.visits.push(Visit { array, item, depth: self.stack.activations.len() });
        item
    }
}

/// Moving items around, as `shift` does, keeps this the same. Adding other data changes it.
fn fingerprint(value: Value) -> u32 {
    use std::hash::BuildHasher;
    rustc_hash::FxBuildHasher.hash_one(value.id) as u32
}
