//! Promises and `await`. A promise holds every value that it can settle with.

use sinkline_domain::{Kinds, ObjId, ObjectKind, Value};
use sinkline_ir::atom;
use smallvec::SmallVec;

use super::{Builder, Internal};
use crate::facts::{Claims, Meaning};
use crate::list::List;
use crate::machine::Machine;
use crate::solver::Call;
use crate::transfer::{Found, Key, Types};

const VALUE: usize = 0;
const REASON: usize = 1;

fn is_promise(kind: ObjectKind) -> bool {
    kind == ObjectKind::Promise
}

pub(super) fn install(realm: &mut Builder<'_>) {
    let prototype = realm.intrinsics.promise_prototype;
    let promise = realm.class("Promise", prototype, construct);
    let tag = realm.values.atom(atom!("Promise"));
    realm.constants(prototype, "@toStringTag", tag);
    realm.methods(
        promise,
        &[
            ("resolve", |machine, call| {
                let value = machine.arg(call, 0);
                let adopted = machine.assimilated(value);
                let promise = machine.new_promise(adopted, Value::BOTTOM);
                // A promise is returned as it is.
                let promises =
                    machine.values.objects(value).into_iter().filter(|&id| is_promise(machine.kind(id))).collect();
                let promises = machine.values.of_objects(promises);
                machine.values.join(promise, promises)
            }),
            ("reject", |machine, call| {
                let reason = machine.arg(call, 0);
                machine.new_promise(Value::BOTTOM, reason)
            }),
            ("all allSettled", all),
            ("race any", |machine, call| {
                let candidates = machine.arg(call, 0);
                let candidates = machine.iterate(candidates);
                let first = machine.items_of(candidates);
                let first = machine.assimilated(first);
                machine.new_promise(first, Value::BOTTOM)
            }),
            ("try allKeyed allSettledKeyed", |machine, call| machine.call_unknown(call)),
            ("withResolvers", |machine, _| {
                let (promise, holder) = (machine.new_promise(Value::BOTTOM, Value::BOTTOM), machine.new_object());
                let [resolve, reject] = resolvers(machine, promise);
                for (name, value) in
                    [(atom!("promise"), promise), (atom!("resolve"), resolve), (atom!("reject"), reject)]
                {
                    machine.define_field(holder, name, value);
                }
                holder
            }),
        ],
    );
    realm.methods(
        prototype,
        &[
            ("then", |machine, call| {
                let [on_value, on_reason] = machine.args(call);
                subscribe(machine, call.this, [on_value, on_reason, Value::UNDEFINED])
            }),
            ("catch", |machine, call| {
                let on_reason = machine.arg(call, 0);
                subscribe(machine, call.this, [Value::UNDEFINED, on_reason, Value::UNDEFINED])
            }),
            ("finally", |machine, call| {
                let on_either = machine.arg(call, 0);
                subscribe(machine, call.this, [Value::UNDEFINED, Value::UNDEFINED, on_either])
            }),
        ],
    );
    let promisify = realm.function("promisify", |machine, call| {
        let function = machine.arg(call, 0);
        machine.new_native(Internal::Promisified, &[function])
    });
    promisify.as_object().into_iter().for_each(|id| _ = realm.open(id));
    realm.named.insert("promisify", promisify);
}

fn resolvers(machine: &mut Machine<'_>, promise: Value) -> [Value; 2] {
    [Internal::Resolve, Internal::Reject].map(|half| machine.new_native(half, &[promise]))
}

fn construct(machine: &mut Machine<'_>, call: &Call) -> Value {
    let (executor, promise) = (machine.arg(call, 0), machine.construct_built_in(call, ObjectKind::Promise, &[]));
    let resolvers = resolvers(machine, promise);
    let (_, thrown) = machine.attempt(|machine| machine.call_with(executor, Value::UNDEFINED, resolvers));
    machine.add_to_slot(promise, is_promise, REASON, thrown);
    if machine.may_be_settled_outside() && machine.slot(promise, is_promise, VALUE).is_bottom() {
        machine.add_to_slot(promise, is_promise, VALUE, Value::UNKNOWN);
    }
    promise
}

fn settle(machine: &mut Machine<'_>, call: &Call, slot: usize, argument: usize) -> Value {
    let ([promise], value) = (machine.closed_over(call), machine.arg(call, argument));
    let value = if slot == VALUE { machine.assimilated(value) } else { value };
    machine.add_to_slot(promise, is_promise, slot, value);
    Value::UNDEFINED
}

pub(super) fn call_resolve(machine: &mut Machine<'_>, call: &Call) -> Value {
    settle(machine, call, VALUE, 0)
}

pub(super) fn call_reject(machine: &mut Machine<'_>, call: &Call) -> Value {
    settle(machine, call, REASON, 0)
}

pub(super) fn call_node_callback(machine: &mut Machine<'_>, call: &Call) -> Value {
    settle(machine, call, REASON, 0);
    settle(machine, call, VALUE, 1)
}

pub(super) fn call_promisified(machine: &mut Machine<'_>, call: &Call) -> Value {
    let [function] = machine.closed_over(call);
    // Node's own functions can settle with an object of all that they pass to the callback.
    let is_library =
        machine.values.objects(function).into_iter().any(|id| matches!(machine.kind(id), ObjectKind::Library(_)));
    let promise = machine.new_promise(if is_library { Value::OPAQUE_OBJECT } else { Value::BOTTOM }, Value::BOTTOM);
    let (mut args, callback) = (call.args.clone(), machine.new_native(Internal::NodeCallback, &[promise]));
    args.push(callback, &mut machine.values);
    let (_, thrown) = machine.attempt(|machine| machine.call(&Call::new(function, call.this, args)));
    machine.add_to_slot(promise, is_promise, REASON, thrown);
    promise
}

pub(super) fn resume(machine: &mut Machine<'_>, call: &Call) -> Value {
    let [callee, this, args, promise] = machine.closed_over(call);
    let Some(function) = machine.function_of(callee) else { return Value::UNDEFINED };
    let again = Call::new(callee, this, machine.list_of(args));
    let result = machine.enter(function, &again, Value::UNDEFINED);
    // Each run makes a new promise, which would count as a change and keep the call from settling.
    let result = machine.settled(result).0;
    machine.add_to_slot(promise, is_promise, VALUE, result);
    Value::UNDEFINED
}

fn subscribe(machine: &mut Machine<'_>, source: Value, [on_value, on_reason, on_either]: [Value; 3]) -> Value {
    let next = machine.new_promise(Value::BOTTOM, Value::BOTTOM);
    let reaction = machine.new_native(Internal::Reaction, &[source, next, on_value, on_reason, on_either]);
    machine.call_now_or_later(&Call::new(reaction, Value::UNDEFINED, List::default()));
    // Another library's promise has methods that the built-in one lacks.
    if machine.values.kinds(source).intersects(Kinds::OPAQUE) {
        next.as_object().into_iter().for_each(|id| machine.set_flag(id, sinkline_domain::ObjectFlags::OPEN));
    }
    next
}

pub(super) fn react(machine: &mut Machine<'_>, call: &Call) -> Value {
    let [source, next, on_value, on_reason, on_either] = machine.closed_over(call);
    let (value, reason) = machine.settled(source);
    // Almost any operation before it can have failed.
    let reason = machine.values.join(reason, Value::OPAQUE_OBJECT);
    for (handler, input, slot) in
        [(on_value, value, VALUE), (on_reason, reason, REASON), (on_either, Value::UNDEFINED, usize::MAX)]
    {
        let function = machine.restrict(handler, Types::FUNCTION);
        if !function.is(handler) && slot != usize::MAX {
            machine.add_to_slot(next, is_promise, slot, input);
        }
        if !function.is_bottom() && !input.is_bottom() {
            // The program goes on with what a failed handler has written. A candidate has no steps to follow that.
            let catching = u32::from(machine.context.shared.plan.is_none());
            machine.stack.catching += catching;
            let (result, thrown) = machine.attempt(|machine| {
                machine.maybe(|machine| machine.call_with(function, Value::UNDEFINED, [input.anonymous()]))
            });
            machine.stack.catching -= catching;
            let result = machine.assimilated(result);
            machine.add_to_slot(next, is_promise, VALUE, if slot == usize::MAX { Value::BOTTOM } else { result });
            machine.add_to_slot(next, is_promise, REASON, thrown);
        }
    }
    Value::UNDEFINED
}

fn all(machine: &mut Machine<'_>, call: &Call) -> Value {
    let inputs = machine.arg(call, 0);
    let inputs = machine.iterate(inputs);
    let (mut list, mut reasons) = (machine.list_of(inputs), Value::BOTTOM);
    machine.run_agenda();
    let mut claims = Claims::new();
    for item in list.items.iter().filter(|_| call.name == Some(atom!("all"))) {
        if let Some(Meaning::Completion { claims: own, .. }) = machine.meaning_of(*item).as_deref() {
            claims.extend_from_slice(own);
        }
    }
    for item in list.iter_mut().filter(|item| !item.is_bottom()) {
        let promised = machine.assimilated(*item);
        let (value, reason) = machine.settled(promised);
        *item = if value.is_bottom() { Value::UNKNOWN } else { value };
        // One that is still pending can be rejected with anything.
        reasons = machine.values.join(reasons, if value.is_bottom() { Value::UNKNOWN } else { Value::BOTTOM });
        reasons = machine.values.join(reasons, reason);
        if call.name == Some(atom!("allSettled")) {
            let (outcome, reason) = (machine.new_object(), machine.values.join(reason, Value::UNKNOWN));
            let value = machine.values.with_kinds(*item, Kinds::UNDEFINED);
            for (name, field) in [(atom!("status"), Value::STRING), (atom!("value"), value), (atom!("reason"), reason)]
            {
                machine.define_field(outcome, name, field);
            }
            *item = outcome;
        }
    }
    let results = machine.new_array(&list);
    let promise = machine.new_promise(results, reasons);
    if claims.is_empty() { promise } else { machine.meaning(promise, Meaning::Completion { claims, value: results }) }
}

impl Machine<'_> {
    pub fn new_promise(&mut self, value: Value, reason: Value) -> Value {
        self.new_with_slots(ObjectKind::Promise, self.context.realm.intrinsics.promise_prototype, &[value, reason])
    }

    /// `value`, with a promise in place of each object that has a `then` of the program's.
    pub(crate) fn assimilated(&mut self, value: Value) -> Value {
        let mut result = value;
        for id in self.values.objects(value) {
            let mut found = Found::default();
            self.look_up(id, &Key::named(atom!("then")), &mut found);
            if self.stack.native_depth > 20 || !(found.has_accessor || self.function_of(found.value).is_some()) {
                continue;
            }
            let promise = self.new_promise(Value::BOTTOM, Value::OPAQUE_OBJECT);
            let (then, thrown) = self.attempt(|machine| machine.get_named(Value::object(id), atom!("then")));
            let resolvers = List::of(resolvers(self, promise));
            self.add_to_slot(promise, is_promise, REASON, thrown);
            let (_, thrown) = self.attempt(|machine| {
                machine.maybe(|machine| machine.call(&Call::new(then, Value::object(id), resolvers.clone())))
            });
            self.add_to_slot(promise, is_promise, REASON, thrown);
            result = self.values.join(result, promise);
        }
        result
    }

    /// What awaiting `value` can give, and what it can throw.
    pub fn settled(&mut self, value: Value) -> (Value, Value) {
        let (mut results, mut reasons) = (Value::BOTTOM, Value::BOTTOM);
        let (mut waiting, mut seen) = (vec![value], SmallVec::<[ObjId; 4]>::new());
        while let Some(value) = waiting.pop() {
            let (promises, others): (Vec<_>, Vec<_>) =
                self.values.objects(value).into_iter().partition(|&id| is_promise(self.kind(id)));
            let plain = self.values.with_objects(value, others.into());
            // What an unknown function takes time for, it fetches from somewhere.
            let is_pending = seen.is_empty() && self.values.kinds(plain).intersects(Kinds::OPAQUE);
            let plain =
                if is_pending { self.doubted_unless_verbatim(plain, sinkline_domain::Doubt::Selection) } else { plain };
            results = self.values.join(results, plain);
            for promise in promises {
                if !seen.contains(&promise) {
                    seen.push(promise);
                    let [value, reason] =
                        [VALUE, REASON].map(|slot| self.slot(Value::object(promise), is_promise, slot));
                    waiting.push(value);
                    reasons = self.values.join(reasons, reason);
                }
            }
        }
        (results, reasons)
    }

    pub(crate) fn await_(&mut self, awaited: Value) -> Value {
        let awaited = self.assimilated(awaited);
        self.run_agenda();
        self.stop_watching(awaited);
        self.may_fail();
        let (mut value, mut reason) = self.settled(awaited);
        if value.is_bottom() {
            // Another entry point may settle it.
            self.values.objects(awaited).into_iter().for_each(|promise| self.catch_up_with_twin(promise));
            (value, reason) = self.settled(awaited);
        }
        if !reason.is_bottom() {
            self.throw(reason);
        }
        for id in self.values.objects(value) {
            let returned = if self.kind(id) == ObjectKind::Iterator {
                self.object(id).slot(crate::transfer::iterator_slots::RETURNED)
            } else {
                Value::BOTTOM
            };
            value = self.values.join(value, returned);
        }
        if let Some(Meaning::Completion { claims, value: returned }) = self.meaning_of(awaited).as_deref() {
            if returned.is_bottom() && !reason.is_bottom() {
                return Value::BOTTOM;
            }
            self.learn(claims);
            value = if returned.is(value) { *returned } else { value };
        }
        let is_plain =
            self.values.kinds(value).intersects(Kinds::OPAQUE) && !self.values.kinds(value).contains(Kinds::OPAQUE);
        match () {
            () if value.is_bottom() => Value::UNKNOWN,
            // An opaque object can be a promise of anything.
            () if is_plain => {
                let any = self.values.tainted_by(Value::UNKNOWN, value);
                self.values.join(value, any)
            }
            () => value,
        }
    }
}
