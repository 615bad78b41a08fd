//! Iteration. An iterable is first turned into an array of all that it yields, and loops walk that.

use sinkline_domain::{Kinds, ObjId, ObjectFlags, ObjectKind, Property, Value};
use sinkline_ir::{Atom, atom};

use super::Types;
use crate::assumptions::{Assumption, assume};
use crate::list::List;
use crate::machine::Machine;
use crate::solver::{Call, Checks, Frame};

/// What one step through a list can do.
pub(crate) struct NextItem {
    /// Bottom if there is certainly none.
    pub item: Value,
    pub next_index: Value,
    pub may_end: bool,
    /// Whether this place can be empty while later ones are not.
    pub may_skip: bool,
}

/// The slots of an [`ObjectKind::Iterator`].
pub(crate) mod slots {
    pub const ITEMS: usize = 0;
    pub const RETURNED: usize = 1;
    pub const THROWN: usize = 2;
    /// The generator function or the method of a collection that made it, and what that was called with.
    pub const CALLEE: usize = 3;
    pub const THIS: usize = 4;
    pub const ARGS: usize = 5;
    /// What has been passed to `next`.
    pub const SENT: usize = 6;
}

fn is_iterator(kind: ObjectKind) -> bool {
    kind == ObjectKind::Iterator
}

impl<'a> Machine<'a> {
    pub(crate) fn next_item(&mut self, list: Value, index: Value) -> NextItem {
        let place = self.values.exact_index(index);
        if let Some((id, place)) = list.as_object().zip(place) {
            let length = self.own_property(id, atom!("length")).and_then(|own| self.values.exact_index(own.value));
            let (own, array) = (self.own_property(id, Atom::index(place)), self.heap.at(id));
            let is_unordered = array.flags.contains(ObjectFlags::UNORDERED);
            if let Some(own) = own.filter(|own| own.is_definite() || is_unordered) {
                let item = if array.is_single() { own.value } else { own.value.anonymous() };
                return NextItem {
                    item,
                    next_index: self.values.number(place + 1),
                    may_end: false,
                    may_skip: is_unordered,
                };
            }
            if is_unordered || length.is_some_and(|length| place >= length) {
                let item = if is_unordered { array.indexed.anonymous() } else { Value::BOTTOM };
                return NextItem { item, next_index: index, may_end: true, may_skip: false };
            }
        }
        // The index stays, to stand for all later ones: then the loop settles a round sooner.
        let item = self.list_of(list).skip(place.unwrap_or(0) as usize).any_item(&mut self.values);
        let is_rest_only = place.is_some() && list.as_object().is_none_or(|id| self.heap.at(id).items().is_empty());
        let next_index = if is_rest_only && place == Some(0) { index } else { Value::NATURAL };
        NextItem { item, next_index, may_end: true, may_skip: false }
    }

    /// Visits the items of an array with their indices. `visit` may update `carried`, and tells whether it completed.
    pub(crate) fn for_each_item(
        &mut self,
        array: Value,
        carried: &mut [Value],
        mut visit: impl FnMut(&mut Self, (Value, Value), &mut [Value]) -> bool,
    ) -> bool {
        let (first_step, first_visit, mut checks) = (self.meter.steps, self.stack.visits.len(), Checks::default());
        let mut visit = |machine: &mut Self, item, carried: &mut [Value]| {
            let completed = visit(machine, item, carried);
            if completed {
                machine.end_iteration(&mut checks, first_visit);
            }
            completed
        };
        let unordered = array.as_object().filter(|&id| self.object(id).flags.contains(ObjectFlags::UNORDERED));
        let mut list = match unordered.map(|id| self.heap.at(id)) {
            Some(object) => {
                List { items: object.items().iter().map(|own| own.value.anonymous()).collect(), rest: object.indexed }
            }
            None => self.list_of(array),
        };
        let mut place = 0;
        while let Some(&item) = list.items.get(place).filter(|_| self.may_unroll(place, first_step)) {
            if unordered.is_some() {
                let mut next = carried.to_vec();
                self.maybe(|machine| {
                    let item = machine.take_item(array, item);
                    Value::either(visit(machine, (item, Value::NATURAL), &mut next), false)
                });
                carried.iter_mut().zip(next).for_each(|(value, next)| *value = self.values.join(*value, next));
            } else {
                let visited = (self.take_item(array, item), self.values.number(place as u32));
                if !visit(self, visited, carried) {
                    return false;
                }
            }
            place += 1;
        }
        list.blur_from(place, &mut self.values);
        if !list.is_exact() {
            self.repeat(carried, |machine, carried| {
                let item = machine.take_item(array, list.rest.anonymous());
                visit(machine, (item, Value::NATURAL), carried)
            });
        }
        let claims = self.claims_of(checks, true);
        self.learn(&claims);
        true
    }

    /// An array, or something opaque, with the items that iterating over `iterable` gives.
    pub(crate) fn iterate(&mut self, iterable: Value) -> Value {
        let parts = self.values.parts(iterable);
        let objects = self.values.objects(iterable);
        if parts.kinds.intersects(Kinds::NULLISH | Kinds::OPAQUE) {
            self.may_fail();
        }
        let (arrays, others): (Vec<_>, Vec<_>) = objects.into_iter().partition(|&id| self.iterates_by_index(id));
        let direct = self.restrict(iterable, Types::OBJECTS | Types::STRING);
        let direct = self.values.with_objects(direct, arrays.into());
        let direct = self.values.without(direct, Kinds::STEERED);
        let lists = others.into_iter().fold(direct, |all, id| {
            let list = self.iterate_object(id);
            self.values.join(all, list)
        });
        if lists.is_bottom() { self.fail() } else { lists }
    }

    /// Whether the object is an array with the built-in iterator.
    fn iterates_by_index(&mut self, id: ObjId) -> bool {
        let (key, prototype) = (atom!(@"iterator"), self.context.realm.intrinsics.array_prototype);
        let is_original = |own: Option<&Property>| {
            own.zip(self.context.realm.objects[prototype.0 as usize].property(key))
                .is_some_and(|(own, original)| own.value.is(original.value) && own.is_definite())
        };
        let array = self.heap.at(id);
        array.kind == ObjectKind::Array
            && array.prototype.is(Value::object(prototype))
            && array.property(key).is_none()
            && is_original(self.heap.at(prototype).property(key))
    }

    fn iterate_object(&mut self, id: ObjId) -> Value {
        let object = Value::object(id);
        if self.kind(id) == ObjectKind::Iterator {
            self.send(id, Value::UNDEFINED);
            return self.remaining_items(object);
        }
        let [sync, asynchronous] = [atom!(@"iterator"), atom!(@"asyncIterator")]
            .map(|name| self.maybe(|machine| machine.get_named(object, name)));
        let method = self.values.join(sync, asynchronous);
        let method = self.restrict(method, Types::FUNCTION);
        if self.values.objects(method).is_empty() {
            self.may_fail();
            let within = self.taint_within(object, 1);
            return self.values.tainted_by(Value::OPAQUE_OBJECT, within);
        }
        let iterator = self.maybe(|machine| machine.call_with(method, object, []));
        self.may_fail();
        self.values.objects(iterator).into_iter().for_each(|generator| self.send(generator, Value::UNDEFINED));
        // A model's iterator is just the array of its items.
        if iterator.as_object().is_some_and(|id| self.kind(id) == ObjectKind::Array) {
            return iterator;
        }
        let mut custom = self.values.objects(iterator);
        custom.retain(|&mut id| !is_iterator(self.kind(id)));
        let (built_in, custom) = (self.remaining_items(iterator), self.values.with_objects(iterator, custom));
        if custom.is_bottom() {
            return built_in;
        }
        let mut items = [Value::BOTTOM];
        self.repeat(&mut items, |machine, items| {
            // A loop that is left early calls `return`, and `yield*` passes on whatever it is sent.
            for name in [atom!("next"), atom!("return"), atom!("throw")] {
                let item = machine.maybe(|machine| machine.step_iterator(custom, name));
                items[0] = machine.values.join(items[0], item);
            }
            true
        });
        let list = self.new_array(&List::any_number_of(items[0]));
        self.values.join(built_in, list)
    }

    fn step_iterator(&mut self, iterator: Value, name: Atom) -> Value {
        let method = self.get_named(iterator, name);
        self.may_fail();
        if !self.types(method).contains(Types::FUNCTION) {
            return if method.is_bottom() { method } else { Value::UNDEFINED };
        }
        let step = self.call(&Call::new(method, iterator, List::any_number_of(Value::UNKNOWN)));
        let step = self.assimilated(step);
        let step = self.settled(step).0;
        self.may_fail();
        self.maybe(|machine| machine.get_named(step, atom!("done")));
        let item = self.maybe(|machine| machine.get_named(step, atom!("value")));
        self.may_fail();
        if item.is_bottom() && !step.is_bottom() { Value::UNDEFINED } else { item }
    }

    pub(super) fn resume_generators(&mut self, iterable: Value, list: Value) -> Value {
        for id in self.values.objects(iterable) {
            if is_iterator(self.kind(id)) && !self.heap.at(id).slot(slots::CALLEE).is_bottom() {
                self.send(id, Value::UNDEFINED);
                let items = self.remaining_items(Value::object(id));
                let (item, mut lists) = (self.items_of(items), self.values.objects(list));
                let own = self.values.objects(items);
                lists.retain(|id| own.contains(id));
                let lists = self.values.of_objects(lists);
                if !item.is_bottom() && !lists.is_bottom() {
                    self.append_items(lists, &List::any_number_of(item));
                }
            }
        }
        super::DONE
    }

    /// What built-in iterators have left. One that was advanced by hand has lost its order.
    pub(crate) fn remaining_items(&mut self, iterator: Value) -> Value {
        let thrown = self.slot(iterator, is_iterator, slots::THROWN);
        if !thrown.is_bottom() {
            self.throw(thrown);
        }
        self.slot(iterator, is_iterator, slots::ITEMS)
    }

    pub(crate) fn new_iterator(&mut self, items: Value) -> Value {
        self.new_with_slots(
            ObjectKind::Iterator,
            self.context.realm.intrinsics.iterator_prototype,
            &[items, Value::UNDEFINED],
        )
    }

    /// The body has already run, so the generator only remembers what it yields, returns and throws.
    pub(crate) fn new_generator(&mut self, yielded: Value, (returned, thrown): (Value, Value), call: &Call) -> Value {
        assume(Assumption::GeneratorsRunAsAWhole);
        let (items, args) =
            (self.new_inner_array(&List::any_number_of(yielded), 1), self.new_inner_array(&call.args, 2));
        let slots = [items, returned, thrown, call.callee, call.this, args];
        self.new_with_slots(ObjectKind::Iterator, self.context.realm.intrinsics.iterator_prototype, &slots)
    }

    /// Helpers that turn generators into async functions send back the awaited value.
    pub(super) fn yield_(&mut self, value: Value, frame: &mut Frame<'a>) -> Value {
        frame.yielded = self.values.join(frame.yielded, value);
        self.suspend(frame);
        self.come_back(frame);
        self.may_fail();
        // The consumer can also throw into the generator, or end it, which runs `finally` blocks as throwing does.
        if self.stack.catching > 0 && !frame.sent.is_bottom() {
            self.throw(frame.sent);
        }
        let promised = if frame.function.is_async { self.assimilated(value) } else { value };
        let (awaited, reason) = self.settled(promised);
        if frame.function.is_async {
            frame.yielded = self.values.join(frame.yielded, awaited);
            if !reason.is_bottom() {
                self.throw(reason);
            }
        }
        let resumed = self.values.join(frame.sent, awaited);
        let has_promise = !awaited.is(value) && !awaited.is_bottom();
        self.values.join(resumed, if has_promise { Value::BOTTOM } else { Value::UNKNOWN }).anonymous()
    }
}
