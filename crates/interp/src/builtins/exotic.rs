//! What the models of built-ins leave out: inputs that run code when they are read or converted.
//!
//! Models are written for ordinary inputs. Given others, a built-in is also taken to call any of
//! their functions and, if it works on arrays, to change them in any way.

use sinkline_domain::{Kinds, ObjId, Object, ObjectFlags, ObjectKind, Objects, Property, PropertyFlags, Value};
use sinkline_ir::{Atom, atom};

use super::Builder;
use crate::assumptions::{Assumption, assume};
use crate::list::List;
use crate::machine::Machine;
use crate::solver::Call;
use crate::transfer::{Found, Types};

/// The bits of `Native::converts`. Those from `FIRST` on are the arguments, and the last stands for the rest.
const RECEIVER: u8 = 1;
/// The receiver is used as an array.
const ARRAY: u8 = 1 << 1;
/// It calls back for each item, which may change the array on the way.
const VISITS: u8 = 1 << 2;
/// It looks up `resolve`, `then` or `constructor`, which a program can replace.
const PROMISES: u8 = 1 << 3;
const FIRST: u8 = 1 << 4;
const SECOND: u8 = FIRST << 1;
const ARGUMENTS: u8 = !(FIRST - 1);

pub(super) fn install(realm: &mut Builder<'_>) {
    let (intrinsics, global) = (realm.intrinsics, realm.intrinsics.global);
    let mut mark = |holder: Option<ObjId>, names: &str, bits: u8| {
        let members = holder.map_or(Vec::new(), |holder| realm.at(holder).properties.clone());
        for own in members.into_iter().filter(|own| {
            own.key != atom!("constructor")
                && (names.is_empty() || names.split(' ').any(|name| name == own.key.as_str()))
        }) {
            if let Some(ObjectKind::Native(native)) = own.value.as_object().map(|id| realm.at(id).kind) {
                realm.natives[usize::from(native)].converts |= bits;
            }
        }
        holder.map(|holder| realm.at(holder).clone())
    };
    let globals =
        mark(Some(global), "parseInt parseFloat isNaN isFinite BigInt Symbol Date RegExp Function", ARGUMENTS);
    let named = |name| globals.as_ref()?.property(Atom::new(name))?.value.as_object();
    for name in ["Math", "String"] {
        mark(named(name), "", ARGUMENTS);
    }
    let date = mark(named("Date"), "", ARGUMENTS).and_then(|date| date.property(atom!("prototype"))?.value.as_object());
    for prototype in
        [date, Some(intrinsics.string_prototype), Some(intrinsics.regexp_prototype), Some(intrinsics.number_prototype)]
    {
        mark(prototype, "", RECEIVER | ARGUMENTS);
    }
    mark(named("JSON"), "stringify", ARGUMENTS);
    mark(named("Array"), "from", FIRST | VISITS);
    mark(named("Promise"), "", PROMISES);
    mark(Some(intrinsics.promise_prototype), "", PROMISES);
    mark(named("Object"), "groupBy fromEntries", FIRST);
    let arrays = Some(intrinsics.array_prototype);
    mark(arrays, "", ARRAY);
    mark(
        arrays,
        "forEach map flatMap filter reduce reduceRight some every find findLast findIndex findLastIndex",
        VISITS,
    );
    mark(arrays, "slice copyWithin at flat concat", ARGUMENTS);
    mark(arrays, "splice toSpliced", FIRST | SECOND);
    mark(arrays, "indexOf lastIndexOf includes fill", ARGUMENTS & !FIRST);
    mark(arrays, "with", FIRST);
}

impl Machine<'_> {
    /// Runs `model`, with whatever else the built-in may do for these inputs.
    pub(super) fn beyond_model(
        &mut self,
        converts: u8,
        call: &Call,
        model: impl Fn(&mut Self, &Call) -> Value,
    ) -> Value {
        assume(Assumption::BuiltInsAreModelledInOutline);
        if !self.allow_for_exotic_inputs(converts, call) {
            let before = (converts & VISITS != 0).then(|| self.heap.clone());
            let result = model(self, call);
            let is_changed = |id| {
                // A summary is only ever added to, so one that holds the same has not changed in between either.
                let holds_same = |old: &Object, new: &Object| {
                    !old.is_single()
                        && old.contents().map(|it| it.id).eq(new.contents().map(|it| it.id))
                        && old.properties.iter().map(|it| it.flags).eq(new.properties.iter().map(|it| it.flags))
                };
                before.as_ref().is_some_and(|it| !it.shares(&self.heap, id) && !holds_same(it.at(id), self.heap.at(id)))
            };
            let visited =
                if converts & ARRAY == 0 { call.args.items.first().copied().unwrap_or_default() } else { call.this };
            if !self.values.objects(visited).into_iter().any(is_changed) {
                return result;
            }
            before.into_iter().for_each(|before| self.admit_heap(&before));
            if converts & ARRAY != 0 && !self.allow_for_exotic_inputs(converts, call) {
                return self.visit_changing_array(call, model);
            }
        }
        let mut call = call.clone();
        if converts & ARRAY != 0 {
            call.this = self.or_any_list(call.this);
        } else if let Some(source) = call.args.items.first_mut().filter(|_| converts & VISITS != 0) {
            *source = self.or_any_list(*source);
        }
        let mut results = [Value::UNKNOWN];
        self.repeat(&mut results, |machine, results| {
            let result = model(machine, &call);
            results[0] = machine.values.join(results[0], result);
            !result.is_bottom()
        });
        results[0].anonymous()
    }

    /// A callback changes the array, so it can be given whatever that ever holds, in any order.
    fn visit_changing_array(&mut self, call: &Call, model: impl Fn(&mut Self, &Call) -> Value) -> Value {
        let mut results = [Value::BOTTOM];
        self.repeat(&mut results, |machine, results| {
            let items = machine.items_of(call.this);
            let items = machine.values.join(items, Value::UNDEFINED).anonymous();
            let any_order = machine.new_inner_array(&List::any_number_of(items), 1);
            let this = machine.values.join(call.this, any_order);
            let result = model(machine, &Call { this, ..call.clone() });
            results[0] = machine.values.join(results[0], result);
            !result.is_bottom()
        });
        results[0].anonymous()
    }

    fn is_plain_promise_use(&mut self, call: &Call) -> bool {
        let prototype = self.context.realm.intrinsics.promise_prototype;
        let class = self.context.realm.objects[prototype.0 as usize]
            .property(atom!("constructor"))
            .and_then(|own| own.value.as_object());
        let is_replaced = |id: ObjId| {
            self.heap.at(id).contents().any(|held| self.values.objects(held).iter().any(|&it| !self.is_built_in(it)))
        };
        let is_plain = |id: ObjId| {
            let object = self.heap.at(id);
            Some(id) == class
                || (object.kind == ObjectKind::Promise
                    && object.prototype.is(Value::object(prototype))
                    && object.property(atom!("then")).is_none()
                    && object.property(atom!("constructor")).is_none())
        };
        !class.into_iter().chain([prototype]).any(is_replaced)
            && (self.values.kinds(call.this).intersects(Kinds::OPAQUE)
                || self.values.objects(call.this).into_iter().all(is_plain))
    }

    /// The program's replacement for the method of regular expressions that this one of strings turns to.
    fn replaced_matcher(&self, name: Atom) -> Option<Value> {
        let pairs = [
            (atom!("match"), atom!(@"match")),
            (atom!("matchAll"), atom!(@"matchAll")),
            (atom!("search"), atom!(@"search")),
            (atom!("replace"), atom!(@"replace")),
            (atom!("split"), atom!(@"split")),
        ];
        let (_, symbol) = pairs.into_iter().find(|&(method, _)| method == name)?;
        let method = self.heap.at(self.context.realm.intrinsics.regexp_prototype).property(symbol)?.value;
        self.function_of(method).map(|_| method)
    }

    /// Tells whether any input is out of the ordinary.
    fn allow_for_exotic_inputs(&mut self, converts: u8, call: &Call) -> bool {
        if converts & PROMISES != 0 && !self.is_plain_promise_use(call) {
            let shared = [
                Value::object(self.context.realm.intrinsics.promise_prototype),
                self.get_named(self.global(), atom!("Promise")),
            ];
            let roots = call.args.iter().chain(shared).fold(call.this, |all, more| self.values.join(all, more));
            let given = self.unknown_result(call);
            self.run_all_within(roots, given);
            return true;
        }
        if let Some(method) =
            call.name.filter(|_| converts & RECEIVER != 0).and_then(|name| self.replaced_matcher(name))
        {
            let given = self.unknown_result(call);
            self.run_all_within(method, given);
            return true;
        }
        let arguments = call
            .args
            .iter()
            .enumerate()
            .filter(|&(index, _)| converts & FIRST << index.min(3) != 0)
            .map(|(_, arg)| arg);
        let converted = arguments
            .chain((converts & RECEIVER != 0).then_some(call.this))
            .flat_map(|value| self.values.objects(value));
        let mut exotic: Objects = converted.collect();
        exotic.retain(|&mut id| self.has_hooks(id));
        let mut arrays = if converts & ARRAY == 0 { Objects::new() } else { self.values.objects(call.this) };
        let is_generic =
            call.name.is_some_and(|name| !["concat", "toString", "toLocaleString"].contains(&name.as_str()));
        arrays.retain(|&mut id| !(self.is_ordinary_array(id) || (is_generic && self.fit_as_array(id))));
        let is_primitive = converts & ARRAY != 0 && !self.values.parts(call.this).may_be_object();
        if exotic.is_empty() && arrays.is_empty() {
            return is_primitive;
        }
        exotic.extend_from_slice(&arrays);
        let (exotic, arrays, given) =
            (self.values.of_objects(exotic), self.values.of_objects(arrays), self.unknown_result(call));
        let given = self.doubted(given, sinkline_domain::Doubt::Merged);
        self.loosen_items(arrays, given);
        self.run_hooks(exotic, given);
        true
    }

    fn is_ordinary_array(&mut self, id: ObjId) -> bool {
        let intrinsics = self.context.realm.intrinsics;
        let inherits_items = [intrinsics.array_prototype, intrinsics.object_prototype]
            .iter()
            .any(|&it| !self.heap.at(it).items().is_empty());
        let object = self.heap.at(id);
        let is_odd = |own: &Property| {
            own.flags.intersects(PropertyFlags::ACCESSOR | PropertyFlags::LOCKED)
                || own.key.is_symbol()
                || own.key == atom!("constructor")
        };
        !object.flags.intersects(ObjectFlags::PROXY)
            && object.kind == ObjectKind::Array
            && !inherits_items
            && object.prototype.is(Value::object(intrinsics.array_prototype))
            && !object.properties.iter().any(is_odd)
    }

    /// Tells whether the models of arrays can work on a plain object with a `length`, as a library's collection is.
    /// They take the items to be just those below the length, so it first forgets which of them are there unless that holds.
    fn fit_as_array(&mut self, id: ObjId) -> bool {
        let (object, mut found) = (self.heap.at(id), Found::default());
        let is_inert = |link: &Object| {
            let is_odd = |own: &Property| own.flags.intersects(PropertyFlags::ACCESSOR | PropertyFlags::LOCKED);
            !link.flags.intersects(ObjectFlags::PROXY | ObjectFlags::LOCKED) && !link.numbered().iter().any(is_odd)
        };
        let adds_no_item = |link: &Object| is_inert(link) && link.numbered().is_empty() && link.indexed.is_bottom();
        let is_plain =
            object.kind == ObjectKind::Plain && !object.flags.contains(ObjectFlags::OPEN) && is_inert(object);
        let chain = is_plain.then_some(object.prototype).and_then(|prototype| self.chain_of(prototype));
        if !chain.is_some_and(|chain| chain.into_iter().all(|link| adds_no_item(self.heap.at(link)))) {
            return false;
        }
        self.look_up_name(id, atom!("length"), &mut found, (0, false));
        let length = self.values.parts(found.value);
        if found.is_locked || self.types(found.value) != Types::NUMBER || found.may_be_absent {
            return false;
        }
        let object = self.heap.at(id);
        let is_in_place = |(index, own): (u32, &Property)| own.key == Atom::index(index) && own.is_definite();
        let is_dense = length.number.as_index() == Some(object.numbered().len() as u32)
            && object.indexed.is_bottom()
            && (0..).zip(object.numbered()).all(is_in_place);
        // The models know no holes, and no lengths that an array cannot have.
        if !is_dense && length.number.exact().is_some() {
            return false;
        }
        if !is_dense {
            self.loosen_items(Value::object(id), Value::UNDEFINED);
        }
        true
    }

    /// `list`, or an unknown object with the input that it holds.
    fn or_any_list(&mut self, list: Value) -> Value {
        let within = self.taint_within(list, 1);
        let anything = self.values.tainted_by(Value::OPAQUE_OBJECT, within);
        self.values.join(list, anything)
    }

    /// Any item of the objects may now be absent, or be `given`, and their length may have changed.
    pub(crate) fn loosen_items(&mut self, objects: Value, given: Value) {
        for id in self.values.objects(objects) {
            self.update(id, |object, values| {
                let indexed = values.join(object.indexed, given);
                object.indexed = values.identified(indexed);
                let length = object.property(atom!("length")).copied();
                for own in object.properties.clone().into_iter().filter(|own| own.key.is_numeral()) {
                    object.put(own.key, values.join(own.value, given), own.flags | PropertyFlags::MAYBE_ABSENT);
                }
                let absent = PropertyFlags::ENUMERABLE | PropertyFlags::MAYBE_ABSENT;
                let (old, flags) = length.map_or((Value::BOTTOM, absent), |own| (own.value, own.flags));
                object.put(atom!("length"), values.join(old, Value::NATURAL), flags);
            });
        }
    }

    /// Any data property of the objects may now be absent, or be `given`.
    pub(super) fn loosen(&mut self, objects: Value, given: Value) {
        for id in self.values.objects(objects) {
            let is_method = |own: &Property| own.key.as_index().is_none() && self.function_of(own.value).is_some();
            let loose: Vec<_> = self.heap.at(id).properties.iter().filter(|own| !is_method(own)).copied().collect();
            self.update(id, |object, values| {
                object.flags |= ObjectFlags::OPEN;
                let indexed = values.join(object.indexed, given);
                object.indexed = values.identified(indexed);
                loose.into_iter().for_each(|own| {
                    object.put(own.key, values.join(own.value, given), own.flags | PropertyFlags::MAYBE_ABSENT)
                });
            });
        }
    }
}
