//! Finds the targets of a call and runs each.

use sinkline_domain::{CharSet, Doubt, FunctionRef, Kinds, ObjId, ObjectKind, Objects, Value};
use sinkline_ir::{Atom, atom};
use sinkline_refine::Conduct;
use smallvec::SmallVec;

use crate::assumptions::{Assumption, assume};
use crate::list::List;
use crate::machine::Machine;
use crate::stack::Within;
use crate::transfer::{Key, Types};
use crate::{CallOutcomes, Callee, Rung};

const MAX_NATIVE_DEPTH: u32 = 100;
/// Among more, a sink has got there because unrelated values were merged. Lower rungs merge more, and allow fewer.
const MAX_TARGETS_OF_A_SINK: usize = 6;

#[derive(Clone)]
pub struct Call {
    pub callee: Value,
    pub this: Value,
    pub args: List,
    /// Bottom unless the call is a `new`.
    pub new_target: Value,
    /// The name that a method was called by.
    pub name: Option<Atom>,
}

impl Call {
    pub fn new(callee: Value, this: Value, args: List) -> Self {
        Self { callee, this, args, new_target: Value::BOTTOM, name: None }
    }

    pub fn is_construction(&self) -> bool {
        !self.new_target.is_bottom()
    }

    pub(crate) fn values_mut(&mut self) -> impl Iterator<Item = &mut Value> {
        [&mut self.callee, &mut self.this, &mut self.new_target].into_iter().chain(self.args.iter_mut())
    }
}

/// Callees that run the same code are called together.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Target {
    Closure(FunctionRef),
    Native(u16),
    Library(u32),
    Unknown,
    /// The functions that no candidate calls for.
    LeftOut,
}

impl Machine<'_> {
    pub fn arg(&mut self, call: &Call, index: usize) -> Value {
        call.args.at(index, &mut self.values)
    }

    pub fn args<const N: usize>(&mut self, call: &Call) -> [Value; N] {
        std::array::from_fn(|index| self.arg(call, index))
    }

    pub(super) fn target_of(&self, id: ObjId) -> Option<Target> {
        match self.kind(id) {
            ObjectKind::Closure(function) => Some(Target::Closure(function)),
            ObjectKind::Native(native) => Some(Target::Native(native)),
            ObjectKind::Library(shape) if self.libraries().is_callable(shape) => Some(Target::Library(shape)),
            _ => None,
        }
    }

    /// The first of the program's functions that `callee` can be.
    pub fn function_of(&self, callee: Value) -> Option<FunctionRef> {
        self.values.objects(callee).into_iter().find_map(|id| match self.kind(id) {
            ObjectKind::Closure(function) => Some(function),
            _ => None,
        })
    }

    pub fn is_function(&self, id: ObjId) -> bool {
        self.target_of(id).is_some()
    }

    /// Each target with the part of `callee` that leads to it.
    pub(super) fn targets(&mut self, callee: Value) -> SmallVec<[(Target, Value); 2]> {
        if let Some(id) = callee.as_object() {
            return self.target_of(id).map(|target| (target, callee)).into_iter().collect();
        }
        let mut groups = SmallVec::<[(Target, Objects); 2]>::new();
        for id in self.values.objects(callee) {
            let Some(target) = self.target_of(id) else { continue };
            match groups.iter_mut().find(|(seen, _)| *seen == target) {
                Some((_, objects)) => objects.push(id),
                None => groups.push((target, Objects::from_elem(id, 1))),
            }
        }
        let mut targets: SmallVec<_> =
            groups.into_iter().map(|(target, objects)| (target, self.values.of_objects(objects))).collect();
        if self.values.kinds(callee).contains(Kinds::OPAQUE_FUNCTION) {
            targets.push((Target::Unknown, callee));
        }
        targets
    }

    /// The parts of `callee` that each run the same code.
    pub(crate) fn by_function(&mut self, callee: Value) -> Vec<Value> {
        self.targets(callee)
            .into_iter()
            .filter(|&(target, _)| target != Target::Unknown)
            .map(|(_, part)| part)
            .collect()
    }

    pub fn call_with(&mut self, callee: Value, this: Value, args: impl IntoIterator<Item = Value>) -> Value {
        self.trail.note(Conduct::Opaque);
        self.call(&Call::new(callee, this, List::of(args)))
    }

    pub fn call(&mut self, call: &Call) -> Value {
        let mut targets = self.targets(call.callee);
        self.record(|record| record.most_targets = record.most_targets.max(targets.len()));
        if call.callee.as_object().is_none() && self.types(call.callee) != Types::FUNCTION {
            self.may_fail();
        }
        if targets.is_empty() {
            return if call.callee.is_bottom() { Value::BOTTOM } else { self.fail() };
        }
        self.drop_idle_targets(&mut targets, call);
        if self.is_hopeless(targets.len(), call) {
            return self.pass_over(call);
        }
        // A helper that is analysed apart would hand one caller's prototype to the callbacks of all.
        let is_mixed = targets.len() > 1 && call.args.iter().any(|arg| self.has_borrowed_prototype(arg));
        let unmixed = is_mixed.then(|| {
            let mut call = call.clone();
            call.args.iter_mut().for_each(|arg| *arg = self.without_borrowed_prototypes(*arg));
            call
        });
        let call = unmixed.as_ref().unwrap_or(call);
        let (is_crowd, was_in_crowd) = (
            targets.len()
                > if self.meter.lowest == Rung::Full { MAX_TARGETS_OF_A_SINK } else { MAX_TARGETS_OF_A_SINK / 3 },
            self.stack.within.contains(Within::CROWD),
        );

        // A wrapper whose closures were merged would hand one's input to the functions that all of them wrap.
        let is_merged = targets.iter().filter(|(target, _)| matches!(target, Target::Closure(_))).count() > 1
            && self.stack.activations.last().is_some_and(|top| top.is_merged);
        let doubt = (is_merged || targets.len() > 2 * MAX_TARGETS_OF_A_SINK).then_some(Doubt::Callee);
        let run = |machine: &mut Self, (target, callee): (Target, Value)| {
            machine.stack.within.set(Within::CROWD, is_crowd && !matches!(target, Target::Closure(_)));
            if callee.is(call.callee) {
                machine.call_target(target, call)
            } else {
                let new_target = if call.new_target.is(call.callee) { callee } else { call.new_target };
                machine.call_target(target, &Call { callee, new_target, ..call.clone() })
            }
        };
        let result = self.in_doubt(doubt, |machine| machine.either(targets, run));
        self.stack.within.set(Within::CROWD, was_in_crowd);
        doubt.map_or(result, |doubt| self.doubted(result, doubt))
    }

    fn call_target(&mut self, target: Target, call: &Call) -> Value {
        self.meter.spend(2);
        if self.meter.is_spent() {
            return Value::BOTTOM;
        }
        if self.context.program.is_inspected {
            let callee = match target {
                Target::Closure(function) => Callee::Function(function),
                Target::Native(native) => Callee::Named(self.context.realm.natives[usize::from(native)].name.as_str()),
                Target::Library(shape) => Callee::Named(self.libraries().name_of(shape)),
                Target::Unknown | Target::LeftOut => Callee::Unknown,
            };
            self.observed.notes.record.calls.insert((self.loc, callee));
        }
        let is_plain = |function| {
            let code = self.context.program.function(function);
            !(code.is_async || code.is_generator || call.is_construction() || self.is_annotated(function))
        };
        self.trail.note(if matches!(target, Target::Closure(function) if is_plain(function)) {
            Conduct::Calls
        } else {
            Conduct::Opaque
        });
        if let Target::Closure(function) = target {
            return self.annotated(function, call, |machine| machine.call_closure(function, call));
        }
        if self.stack.native_depth >= MAX_NATIVE_DEPTH {
            return self.unknown_result(call);
        }
        if !matches!(target, Target::Native(_)) {
            self.pacing.doubt();
        }
        self.stack.native_depth += 1;
        let result = match target {
            Target::Native(native) => self.call_native(native, call),
            Target::Library(shape) => {
                let path = self.libraries().name_of(shape);
                match sinkline_host::uses_of(path).filter(|uses| uses.has("only")) {
                    Some(uses) => {
                        self.sampled((path, uses), call, |machine| machine.libraries().call(machine, shape, call))
                    }
                    None => self.libraries().call(self, shape, call),
                }
            }
            Target::LeftOut if call.is_construction() => Value::OPAQUE_OBJECT,
            Target::LeftOut => self.leave_out(call),
            Target::Unknown | Target::Closure(_) => {
                self.presumed_registration(call).unwrap_or_else(|| self.call_unknown(call))
            }
        };
        self.stack.native_depth -= 1;
        if matches!(target, Target::Library(_) | Target::Unknown) && !result.is_bottom() {
            self.doubt_what_is_looked_up(call);
        }
        self.unseen.note();
        result
    }

    /// A call that the program spells out, as opposed to one that a built-in makes.
    pub(crate) fn call_at_site(&mut self, call: &Call) -> Value {
        let (types, kinds) = (self.types(call.callee), self.values.kinds(call.callee));
        // The `length` of an opaque object is guessed to be a number, but a library can export a function by that name.
        if types == Types::NUMBER | Types::UNDEFINED && call.callee.is(self.opaque_length()) {
            return self.call_at_site(&Call { callee: Value::UNKNOWN, ..call.clone() });
        }
        let mut outcomes = CallOutcomes::empty();
        let is_known = self.values.objects(call.callee).into_iter().any(|id| self.target_of(id).is_some());
        outcomes.set(CallOutcomes::KNOWN_FUNCTION, is_known);
        // The type of untrusted data is a guess, since it follows from the methods that were called on it.
        let is_guess = self.values.is_tainted(call.this)
            || self.values.is_tainted(call.callee)
            || (!is_known && self.may_be_supplied());
        outcomes.set(CallOutcomes::UNKNOWN_FUNCTION, kinds.intersects(Kinds::OFF_HEAP) || (is_guess && !is_known));
        outcomes.set(CallOutcomes::UNDEFINED, types.contains(Types::UNDEFINED));
        outcomes.set(CallOutcomes::OTHER_VALUE, !(Types::UNDEFINED | Types::FUNCTION).contains(types));
        self.observe_call(outcomes);
        self.call(call)
    }

    /// Whether the running code may have other values than the analysis sees: a `this` that a framework supplies, or
    /// the modules that an AMD loader's config picks.
    fn may_be_supplied(&self) -> bool {
        let has_own_this = self.stack.activations.iter().any(|it| it.has_guessed_this);
        has_own_this || self.context.program.modules.get(self.loc.file.0 as usize).is_some_and(|it| it.code.is_amd)
    }

    /// Calls `receiver[key]`, giving each method only the receivers that have it.
    pub(crate) fn invoke(&mut self, receiver: Value, key: &Key, args: List) -> Value {
        let parts = self.values.parts(receiver);
        // The program's own names, when too many to list, are still told by their few characters.
        let is_any_name = key.is_open()
            && (self.values.is_tainted(key.pattern)
                || self.values.string(key.pattern).chars().includes(CharSet::BEYOND_ASCII));
        // A value from elsewhere may well be one of a few names.
        let is_text =
            (Types::STRING | Types::NULLISH).contains(self.types(key.source)) || self.values.is_certain(key.source);
        let is_table = is_any_name && is_text && !parts.kinds.intersects(Kinds::OPAQUE);
        let mut groups = SmallVec::<[(Value, Value); 2]>::new();
        let receivers = self.split_receivers(receiver);
        if receivers.is_empty() {
            return self.fail();
        }
        for this in receivers {
            let method = self.method_of(this, key, &args);
            let method = self.confined(method);
            let surveyed = self.surveyed_methods(this, method);
            if !surveyed.is_empty() {
                groups.extend(surveyed);
                continue;
            }

            if is_table
                && this.as_object().is_some_and(|id| self.kind(id) != ObjectKind::Array)
                && !self.is_known_present(this, key, method)
            {
                self.observe_call(CallOutcomes::UNKNOWN_KEY);
            }
            match groups.iter_mut().find(|(seen, _)| seen.is(method)) {
                Some((_, receivers)) => *receivers = self.values.join(*receivers, this),
                None => groups.push((method, this)),
            }
        }
        // A receiver that lacks the method throws, which must not blur the result of those that have it.
        if groups.len() > 1 && groups.iter().any(|&(method, _)| self.types(method).contains(Types::FUNCTION)) {
            groups.retain(|&mut (method, _)| self.types(method).contains(Types::FUNCTION));
            self.may_fail();
        }
        let name = key.exact();
        self.either(groups, |machine, (callee, this)| {
            let this = Value { identity: receiver.identity, ..this };
            machine.call_at_site(&Call { callee, this, args: args.clone(), new_target: Value::BOTTOM, name })
        })
    }

    fn split_receivers(&mut self, receiver: Value) -> SmallVec<[Value; 2]> {
        if receiver.as_object().is_some() {
            return SmallVec::from_elem(receiver, 1);
        }
        let parts = self.values.parts(receiver);
        if parts.kinds.intersects(Kinds::NULLISH) {
            self.may_fail();
        }
        let others = self.values.reshape(receiver, parts.without_objects().without(Kinds::NULLISH));
        let objects = self.values.objects(receiver).into_iter().map(Value::object);
        let all = objects.map(|object| Value { identity: receiver.identity, ..object }).chain([others]);
        all.filter(|value| !value.is_bottom()).collect()
    }

    fn method_of(&mut self, receiver: Value, key: &Key, args: &List) -> Value {
        let guess = key.exact().and_then(|name| self.guess_method(receiver, name, args));
        guess.unwrap_or_else(|| self.get(receiver, key))
    }

    /// The built-in that a method of an opaque value most likely is.
    ///
    /// Untrusted data is JSON, which has no other methods. For other values the guess is made only
    /// where the built-in's model also fits a library's method of that name.
    fn guess_method(&mut self, receiver: Value, name: Atom, args: &List) -> Option<Value> {
        let parts = self.values.parts(receiver);
        if !parts.kinds.intersects(Kinds::OPAQUE) {
            return None;
        }
        assume(Assumption::MethodsAreWhatTheirNamesSay);
        let intrinsics = &self.context.realm.intrinsics;
        let takes_callback = args.items.first().is_some_and(|&first| {
            !self.values.objects(first).is_empty() && self.types(first).contains(Types::FUNCTION)
        });
        let on = |machine: &mut Self, prototype| machine.own_property(prototype, name).map(|property| property.value);
        match name.as_str() {
            "hasOwnProperty" => on(self, intrinsics.object_prototype),
            "call" | "apply" | "bind" => on(self, intrinsics.function_prototype),
            "then" | "catch" | "finally" => on(self, intrinsics.promise_prototype),
            "forEach" | "map" | "flatMap" | "filter" | "reduce" | "reduceRight" | "some" | "every" | "find"
            | "findLast" | "findIndex" | "findLastIndex" => {
                takes_callback.then(|| on(self, intrinsics.array_prototype))?
            }
            "includes" | "indexOf" | "startsWith" => on(self, intrinsics.string_prototype),
            "push" | "unshift" | "join" => on(self, intrinsics.array_prototype),
            // Arrays have these too, so the result can be anything, as that of an unknown method is.
            "slice" | "concat" | "at" => None,
            _ if name == atom!("constructor") || !parts.is_tainted() => None,
            "toString" if self.encoded_chars(receiver, args).is_some() => None,
            "toString" => on(self, intrinsics.string_prototype),
            _ => parts.has_string().then(|| on(self, intrinsics.string_prototype))?,
        }
    }
}
