//! The methods that make, change and transform arrays.

use sinkline_domain::{Kinds, ObjectKind, StepKind, Value};
use sinkline_ir::atom;

use super::Builder;
use crate::list::List;
use crate::machine::Machine;
use crate::solver::Call;
use crate::transfer::{Found, Key, Types};

pub(super) fn install(realm: &mut Builder<'_>) {
    let prototype = realm.intrinsics.array_prototype;
    let array = realm.class("Array", prototype, construct);
    realm.at(prototype).kind = ObjectKind::Array;
    realm.constants(prototype, "length", Value::NATURAL);
    realm.methods(
        array,
        &[
            ("from", |machine, call| {
                let array = from(machine, call);
                for_subclass(machine, call, array)
            }),
            ("of", |machine, call| {
                let array = machine.new_array(&call.args);
                for_subclass(machine, call, array)
            }),
            ("isArray", |machine, call| {
                let subject = machine.arg(call, 0);
                let may_be_arguments = machine.values.objects(subject).into_iter().any(|id| machine.is_arguments(id));
                if may_be_arguments {
                    Value::either(subject.as_object().is_none(), true)
                } else {
                    machine.type_test(subject, Types::ARRAY)
                }
            }),
        ],
    );
    realm.offer(array, &["isArray"]);
    realm.methods(
        prototype,
        &[
            ("push", |machine, call| {
                let length = machine.push_items(call.this, &call.args);
                or_unknown(machine, call, length)
            }),
            ("pop", pop),
            ("shift", shift),
            ("unshift", unshift),
            ("splice", splice),
            ("sort", sort),
            ("reverse", reverse),
            ("fill", fill),
            ("copyWithin", |machine, call| {
                // It copies holes too.
                let item = machine.items_of(call.this);
                machine.loosen_items(call.this, item);
                call.this
            }),
            ("toSorted", |machine, call| on_copy(machine, call, sort)),
            ("toReversed", |machine, call| on_copy(machine, call, reverse)),
            ("toSpliced", |machine, call| on_copy(machine, call, splice)),
            ("with", |machine, call| on_copy(machine, &Call { args: call.args.skip(1), ..call.clone() }, fill)),
            ("slice", slice),
            ("concat", concat),
            ("flat", flat),
            ("at", at),
            ("join", join),
            ("toString", |machine, call| join(machine, &Call { args: List::default(), ..call.clone() })),
            ("toLocaleString", |machine, call| {
                let items = machine.items_of(call.this);
                machine.run_hooks(items, Value::UNKNOWN);
                machine.taint_within(call.this, 2)
            }),
            ("forEach", for_each),
            ("map", |machine, call| map(machine, call, call.this, 0)),
            ("flatMap", |machine, call| {
                let mapped = map(machine, call, call.this, 0);
                flat(machine, &Call::new(call.callee, mapped, List::default()))
            }),
            ("reduce", |machine, call| reduce(machine, call, call.this)),
            ("reduceRight", |machine, call| {
                let reversed = reversed(machine, call);
                reduce(machine, call, reversed)
            }),
            ("values", |machine, call| machine.new_iterator(call.this)),
            ("keys", |machine, _| {
                let indices = machine.new_array(&List::any_number_of(Value::NATURAL));
                machine.new_iterator(indices)
            }),
            ("entries", |machine, call| {
                let item = machine.items_of(call.this);
                machine.new_pair_iterator(Value::NATURAL, item)
            }),
        ],
    );
    realm.alias(prototype, "@iterator", "values");
    realm.constants(prototype, "@unscopables", Value::OPAQUE_OBJECT);
}

fn construct(machine: &mut Machine<'_>, call: &Call) -> Value {
    if let [length] = call.args.items[..]
        && call.args.is_exact()
        && machine.values.exact_index(length).is_some()
    {
        let array = machine.construct_built_in(call, ObjectKind::Array, &[]);
        array
            .as_object()
            .into_iter()
            .for_each(|id| machine.write(id, &Key::named(atom!("length")), length, None, true));
        return array;
    }
    let mut list = call.args.clone();
    if list.items.len() <= 1 && list.iter().any(|only| machine.types(only).contains(Types::NUMBER)) {
        let item = list.any_item(&mut machine.values);
        let item = machine.restrict(item, !Types::NUMBER);
        list = List::any_number_of(machine.values.with_kinds(item, Kinds::UNDEFINED));
    }
    let array = machine.construct_built_in(call, ObjectKind::Array, &[]);
    machine.change_items(array, |_, items| {
        *items = list.clone();
        array
    });
    array
}

fn from(machine: &mut Machine<'_>, call: &Call) -> Value {
    let [source, callback] = machine.args(call);
    let is_array_like = source.as_object().is_some_and(|id| machine.own_property(id, atom!("length")).is_some());
    let items = if is_array_like { source } else { machine.iterate(source) };
    if machine.types(callback).contains(Types::FUNCTION) {
        return map(machine, call, items, 1);
    }
    let list = machine.list_of(items);
    machine.new_array(&list)
}

pub(super) fn reversed(machine: &mut Machine<'_>, call: &Call) -> Value {
    on_copy(machine, call, reverse)
}

/// `from` and `of` make an instance of the class that they are called on.
fn for_subclass(machine: &mut Machine<'_>, call: &Call, array: Value) -> Value {
    if machine.function_of(call.this).is_none() {
        let is_other = |id| {
            matches!(machine.kind(id), ObjectKind::Native(_)) && machine.own_property(id, atom!("isArray")).is_none()
        };
        return if call.this.as_object().is_some_and(is_other) {
            machine.values.join(array, Value::OPAQUE_OBJECT)
        } else {
            array
        };
    }
    let (list, args) = (machine.list_of(array), List::any_number_of(Value::NATURAL));
    let instance = machine
        .maybe(|machine| machine.call(&Call { new_target: call.this, ..Call::new(call.this, Value::UNDEFINED, args) }));
    let item = list.any_item(&mut machine.values);
    machine.loosen_items(instance, item);
    machine.maybe(|machine| machine.set(instance, &Key::named(atom!("length")), Value::NATURAL));
    machine.values.join(instance, array)
}

fn on_copy(machine: &mut Machine<'_>, call: &Call, change: super::NativeFn) -> Value {
    let list = machine.list_of(call.this);
    let copy = machine.new_inner_array(&list, 1);
    change(machine, &Call { this: copy, ..call.clone() });
    copy
}

fn pop(machine: &mut Machine<'_>, call: &Call) -> Value {
    let item = machine.change_items(call.this, |machine, list| {
        let last = list.items.pop().unwrap_or(Value::UNDEFINED);
        if list.is_exact() {
            return last;
        }
        let item = machine.values.join(list.rest, last);
        list.rest = if last.is(Value::UNDEFINED) { list.rest } else { item.anonymous() };
        item
    });
    machine.take_item(call.this, item)
}

fn shift(machine: &mut Machine<'_>, call: &Call) -> Value {
    let item = machine.change_items(call.this, |machine, list| {
        let first = list.at(0, &mut machine.values);
        *list = list.skip(1);
        first
    });
    machine.take_item(call.this, item)
}

fn unshift(machine: &mut Machine<'_>, call: &Call) -> Value {
    machine.change_items(call.this, |machine, list| {
        let old = std::mem::replace(list, call.args.clone());
        list.append(&old, &mut machine.values);
        list.length(&mut machine.values)
    })
}

/// The place that an argument names in a list, counting from the end if it is negative.
fn position(machine: &Machine<'_>, argument: Value, list: &List, default: Option<usize>) -> Option<usize> {
    if argument.is(Value::UNDEFINED) {
        return default;
    }
    let (number, length) =
        (machine.values.exact_number(argument).filter(|number| number.fract() == 0.0)?, list.items.len());
    if number >= 0.0 { Some(number as usize) } else { list.is_exact().then(|| length.saturating_sub(-number as usize)) }
}

fn splice(machine: &mut Machine<'_>, call: &Call) -> Value {
    let ([start, count], added) = (machine.args(call), call.args.skip(2));
    machine.change_items(call.this, |machine, list| {
        let start = position(machine, start, list, None).filter(|&start| start <= list.items.len());
        let count = if call.args.is_exact() && call.args.items.len() == 1 {
            Some(u32::MAX)
        } else {
            machine.values.exact_index(count)
        };
        let Some((start, count)) = start.zip(count).filter(|_| list.is_exact()) else {
            let removed = List::any_number_of(list.any_item(&mut machine.values));
            list.append(&added, &mut machine.values);
            list.blur_from(0, &mut machine.values);
            return machine.new_array(&removed);
        };
        let end = list.items.len().min(start + count as usize);
        let (removed, tail) = (List::of(list.items[start..end].iter().copied()), list.skip(end));
        list.items.truncate(start);
        list.append(&added, &mut machine.values);
        list.append(&tail, &mut machine.values);
        machine.new_array(&removed)
    })
}

/// Keeps the length, but any item can be anywhere.
fn shuffle(machine: &mut Machine<'_>, array: Value, added: Value) -> Value {
    machine.change_items(array, |machine, list| {
        let item = list.any_item(&mut machine.values);
        let item = machine.values.join(item, added).anonymous();
        list.iter_mut().filter(|old| !old.is_bottom()).for_each(|old| *old = item);
        array
    });
    array
}

fn sort(machine: &mut Machine<'_>, call: &Call) -> Value {
    let (comparator, item) = (machine.arg(call, 0), machine.items_of(call.this));
    if !item.is_bottom() && machine.types(comparator).contains(Types::FUNCTION) {
        let (before, first_new) = (machine.heap.clone(), machine.next_object);
        let mut sorted = ordered_by(machine, call.this, comparator);
        // A comparator that changes something can answer otherwise the next time.
        if sorted.is_none() || !machine.heap.changed_since(&before, first_new).is_empty() {
            machine.repeat(&mut [], |machine, _| {
                !machine.call_with(comparator, Value::UNDEFINED, [item, item]).is_bottom()
            });
            sorted = sorted.and_then(|_| ordered_by(machine, call.this, comparator));
        }
        if let Some(sorted) = sorted {
            return machine.change_items(call.this, |_, list| {
                *list = sorted.clone();
                call.this
            });
        }
    }
    if machine.values.kinds(comparator).contains(Kinds::UNDEFINED)
        && machine.values.objects(item).into_iter().any(|id| machine.has_hooks(id))
    {
        machine.run_hooks(item, Value::UNKNOWN);
    }
    shuffle(machine, call.this, Value::BOTTOM)
}

/// The items in order, if the comparator decides every pair and does so consistently. Then all engines agree.
fn ordered_by(machine: &mut Machine<'_>, array: Value, comparator: Value) -> Option<List> {
    const MAX_COMPARED: u64 = 12;
    let list = machine.list_of(array);
    let is_plain = |&item: &Value| !machine.values.kinds(item).intersects(Kinds::UNDEFINED | Kinds::OPAQUE);
    if array.as_object().is_none()
        || !list.is_exact()
        || list.items.len() as u64 > MAX_COMPARED * machine.context.shared.tuning.budget.scale().min(3)
        || !list.items.iter().all(is_plain)
    {
        return None;
    }
    let mut orders = Vec::new();
    for (a, b) in list.items.iter().flat_map(|&a| list.items.iter().map(move |&b| (a, b))) {
        let order = machine.maybe(|machine| machine.call_with(comparator, Value::UNDEFINED, [a, b]));
        orders.push(machine.values.exact_number(order)?.partial_cmp(&0.0)?);
    }
    let (count, order) = (list.items.len(), |a: usize, b: usize| orders[a * list.items.len() + b]);
    let rank = |item: usize| (0..count).filter(|&other| order(other, item).is_lt()).count();
    let mut places: Vec<_> = (0..count).collect();
    places.sort_by_key(|&item| rank(item));
    let agrees = |a: usize, b: usize| a == b || order(a, b) == rank(a).cmp(&rank(b));
    (0..count)
        .all(|a| (0..count).all(|b| agrees(a, b)))
        .then(|| List::of(places.into_iter().map(|place| list.items[place])))
}

fn reverse(machine: &mut Machine<'_>, call: &Call) -> Value {
    machine.change_items(call.this, |machine, list| {
        if list.is_exact() {
            list.items.reverse()
        } else {
            list.blur_from(0, &mut machine.values)
        }
        call.this
    });
    call.this
}

fn fill(machine: &mut Machine<'_>, call: &Call) -> Value {
    let value = machine.arg(call, 0);
    shuffle(machine, call.this, value)
}

fn slice(machine: &mut Machine<'_>, call: &Call) -> Value {
    let ([start, end], list) = (machine.args(call), machine.list_of(call.this));
    let (start, end) = (position(machine, start, &list, Some(0)), position(machine, end, &list, Some(usize::MAX)));
    let mut part = list.skip(start.unwrap_or(0));
    match start.zip(end).map(|(start, end)| end.saturating_sub(start)) {
        Some(length) if length <= part.items.len() => part = List::of(part.items[..length].iter().copied()),
        Some(_) => {}
        None => part.blur_from(0, &mut machine.values),
    }
    machine.new_array(&part)
}

/// The items of `value` if it is an array, and otherwise itself.
fn spliced(machine: &mut Machine<'_>, value: Value) -> List {
    let (arrays, others) = (machine.restrict(value, Types::ARRAY), machine.restrict(value, !Types::ARRAY));
    let mut list = machine.list_of(arrays);
    match (arrays.is_bottom(), others.is_bottom()) {
        (true, _) => list = List::of([others]),
        (false, false) => _ = list.join(&List::of([others]), &mut machine.values, sinkline_domain::Join::Branches),
        (false, true) => {}
    }
    list
}

fn flatten(machine: &mut Machine<'_>, nested: &List) -> List {
    let mut flat = List::default();
    for &item in &nested.items {
        flat.append(&spliced(machine, item), &mut machine.values);
    }
    if !nested.is_exact() {
        let rest = spliced(machine, nested.rest).any_item(&mut machine.values);
        flat.append(&List::any_number_of(rest), &mut machine.values);
    }
    flat
}

fn concat(machine: &mut Machine<'_>, call: &Call) -> Value {
    let parts = super::objects::with_receiver_first(call).args;
    let (mut flat, mut spreadable) = (flatten(machine, &parts), Found::default());
    for id in parts.iter().flat_map(|part| machine.values.objects(part)).collect::<Vec<_>>() {
        machine.look_up(id, &Key::named(atom!(@"isConcatSpreadable")), &mut spreadable);
    }
    if !spreadable.value.is_bottom() {
        let anything = machine.unknown_result(call);
        flat.append(&List::any_number_of(anything), &mut machine.values);
        flat.blur_from(0, &mut machine.values);
    }
    machine.new_array(&flat)
}

fn flat(machine: &mut Machine<'_>, call: &Call) -> Value {
    const DEEPEST: usize = 4;
    let nested = machine.list_of(call.this);
    let mut flat = flatten(machine, &nested);
    if !call.args.is_empty() {
        flat.append(&nested, &mut machine.values);
        for _ in 1..DEEPEST {
            flat.blur_from(0, &mut machine.values);
            flat.append(&flatten(machine, &flat.clone()), &mut machine.values);
        }
    }
    machine.new_array(&flat)
}

fn at(machine: &mut Machine<'_>, call: &Call) -> Value {
    let (index, list) = (machine.arg(call, 0), machine.list_of(call.this));
    let is_within = machine.values.exact_number(index).is_some_and(|index| -index <= list.items.len() as f64);
    match position(machine, index, &list, Some(0)).filter(|_| is_within) {
        Some(place) => list.at(place, &mut machine.values),
        None => {
            let item = list.any_item(&mut machine.values);
            machine.values.with_kinds(item, Kinds::UNDEFINED)
        }
    }
}

fn join(machine: &mut Machine<'_>, call: &Call) -> Value {
    let (separator, list) = (machine.arg(call, 0), machine.list_of(call.this));
    let (empty, comma) = (machine.values.atom(atom!("")), machine.values.atom(atom!(",")));
    let text = |machine: &mut Machine<'_>, value: Value, if_missing: Value, missing: Kinds| {
        let present = machine.values.without(value, missing);
        let text = machine.string_of(present);
        if present.is(value) { text } else { machine.values.join(text, if_missing) }
    };
    let (separator, mut joined) = (text(machine, separator, comma, Kinds::UNDEFINED), empty);
    for (place, item) in list.iter().enumerate() {
        let item = text(machine, item, empty, Kinds::NULLISH);
        let before = joined;
        joined = if place == 0 { joined } else { machine.concat(joined, separator) };
        joined = machine.concat(joined, item);
        if place == list.items.len() {
            let more = machine.concat(separator, item);
            let more = machine.substring_of(more);
            let longer = machine.concat(joined, more);
            joined = [longer, before].into_iter().fold(joined, |all, other| machine.values.join(all, other));
        }
    }
    machine.traced(joined, StepKind::Concatenated, None)
}

/// Calls the callback at `call.args[place]` as the methods of arrays do.
pub(super) fn visit(machine: &mut Machine<'_>, call: &Call, place: usize, (item, index): (Value, Value)) -> Value {
    let (callback, this) = (machine.arg(call, place), machine.arg(call, place + 1));
    // `Array.from`, whose callback comes second, does not pass the array.
    machine.call_with(callback, this, [item, index].into_iter().chain((place == 0).then_some(call.this)))
}

/// An opaque receiver may be no array at all, and its method may return anything.
pub(super) fn or_unknown(machine: &mut Machine<'_>, call: &Call, result: Value) -> Value {
    let is_foreign =
        machine.values.kinds(call.this).contains(Kinds::OPAQUE_OBJECT) && !machine.values.is_tainted(call.this);
    if is_foreign { machine.values.join(result, Value::UNKNOWN) } else { result }
}

fn for_each(machine: &mut Machine<'_>, call: &Call) -> Value {
    let completed =
        machine.for_each_item(call.this, &mut [], |machine, item, _| !visit(machine, call, 0, item).is_bottom());
    if completed { or_unknown(machine, call, Value::UNDEFINED) } else { Value::BOTTOM }
}

fn map(machine: &mut Machine<'_>, call: &Call, source: Value, callback: usize) -> Value {
    let mapped = machine.new_inner_array(&List::default(), 1);
    let completed = machine.for_each_item(source, &mut [], |machine, item, _| {
        let result = visit(machine, call, callback, item);
        !result.is_bottom() && !machine.append_items(mapped, &List::of([result])).is_bottom()
    });
    if completed { or_unknown(machine, call, mapped) } else { Value::BOTTOM }
}

fn reduce(machine: &mut Machine<'_>, call: &Call, mut source: Value) -> Value {
    let [callback, mut start] = machine.args(call);
    if call.args.is_exact() && call.args.items.len() < 2 {
        let list = machine.list_of(source);
        (start, source) = (list.at(0, &mut machine.values), machine.new_inner_array(&list.skip(1), 2));
    }
    let mut total = [machine.with_identity(start)];
    let completed = machine.for_each_item(source, &mut total, |machine, (item, index), total| {
        let index = if source.is(call.this) { index } else { Value::NATURAL };
        total[0] = machine.call_with(callback, Value::UNDEFINED, [total[0], item, index, call.this]);
        !total[0].is_bottom()
    });
    if completed { or_unknown(machine, call, total[0]) } else { Value::BOTTOM }
}
