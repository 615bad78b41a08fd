//! Calls of the program's own functions. Each is interpreted afresh in the state of its caller.

use sinkline_domain::{
    FunctionRef, Kinds, Loc, ObjId, Object, ObjectKind, Origin, PropertyFlags, StepKind, Value, ValueId,
};
use sinkline_ir::{Function, FunctionKind, Module, Reg, atom};

use smallvec::SmallVec;

use super::Call;
use super::blocks::Frame;
use super::recursion::Recursion;
use super::reentry::Signature;
use crate::facts::Meaning;
use crate::list::List;
use crate::machine::{Machine, Outcome};
use crate::transfer::Types;

type Captures = SmallVec<[Value; 8]>;

/// A call that is in progress.
pub(crate) struct Activation<'a> {
    pub function: FunctionRef,
    pub call_site: Loc,
    /// Whether its closure stands for several, which can have captured unrelated functions.
    pub(super) is_merged: bool,
    /// Whether no call of the program gave it its `this`, and no class tells what that is.
    pub(super) has_guessed_this: bool,
    pub(super) signature: Signature,
    /// The counts of steps and of undecided branches when it began.
    pub(super) first_step: u64,
    pub(super) doubts: u64,
    /// The first object that it can have made, and what it was given.
    pub(super) first_object: ObjId,
    pub arguments: SmallVec<[ValueId; 4]>,
    pub(super) recursion: Recursion<'a>,
}

/// The two ways out of a call.
#[derive(Clone, Default)]
pub(super) struct Ending<'a> {
    pub returned: Option<Outcome<'a>>,
    pub thrown: Option<Outcome<'a>>,
}

impl<'a> Machine<'a> {
    pub(super) fn call_closure(&mut self, function: FunctionRef, call: &Call) -> Value {
        let code = self.context.program.function(function);
        if if call.is_construction() { !code.is_constructible() } else { code.is_class() } {
            return self.fail();
        }
        let mut call = call.clone();
        if call.is_construction() && code.kind != FunctionKind::DerivedConstructor {
            call.this = self.new_instance(call.new_target, ObjectKind::Plain);
        } else if code.uses_this && !code.is_strict {
            call.this = self.sloppy_this(call.this);
        }
        // A task calls from no place in the program.
        let is_written = self.loc != self.context.program.place_of(function);
        for value in call.args.iter_mut().filter(|_| is_written) {
            *value = self.traced(*value, StepKind::Argument, code.name);
        }
        let result = self.within_contour(function, &call, |machine| {
            if machine.must_summarise(function, &call) {
                machine.summarise(function, &call)
            } else {
                machine.enter(function, &call, Value::BOTTOM)
            }
        });
        if call.is_construction() { self.constructed(result, call.this) } else { result }
    }

    /// What `new` gives, when the constructor returns `result`.
    pub(super) fn constructed(&mut self, result: Value, instance: Value) -> Value {
        let objects = self.restrict(result, Types::OBJECTS);
        if objects.is(result) { result } else { self.values.join(objects, instance) }
    }

    /// The object that `new` starts with.
    pub fn new_instance(&mut self, new_target: Value, kind: ObjectKind) -> Value {
        let prototype = self.get_named(new_target, atom!("prototype"));
        let mut prototype = self.restrict(prototype, Types::OBJECTS);
        if prototype.is_bottom() {
            prototype = Value::object(self.context.realm.intrinsics.object_prototype);
        }
        // The instances of one of the program's classes merge with each other, wherever they were made.
        let origin = match new_target.as_object().map(|id| self.kind(id)) {
            Some(ObjectKind::Closure(class)) => {
                Origin { site: self.context.program.place_of(class), part: 1, ..Origin::BUILT_IN }
            }
            _ => self.origin(0),
        };
        self.allocate(Object::new(kind, origin, prototype))
    }

    fn sloppy_this(&mut self, this: Value) -> Value {
        let mut this = this;
        if this.as_object().is_none() && !(Types::OBJECTS | Types::NULLISH).contains(self.types(this)) {
            let (boxed, others) = (self.wrapper_of(this), self.restrict(this, Types::OBJECTS | Types::NULLISH));
            this = if boxed.as_object().is_some() {
                self.values.join(others, boxed)
            } else {
                self.values.join(this, boxed)
            };
        }
        if !self.values.kinds(this).intersects(Kinds::NULLISH) {
            return this;
        }
        let given = self.values.without(this, Kinds::NULLISH);
        // An unknown receiver covers the global object already.
        if self.values.kinds(this).contains(Kinds::OPAQUE) {
            return given;
        }
        self.values.join(given, Value::object(self.context.realm.intrinsics.global))
    }

    /// Runs the function's body. `sent` is what a generator gets from `next`, and is bottom on a first run.
    pub(crate) fn enter(&mut self, function: FunctionRef, call: &Call, sent: Value) -> Value {
        let (loc, outer_thrown) = (self.loc, self.thrown.take());
        let captures = self.captures(call.callee, self.context.program.function(function));
        let signature = self.signature(function, call, &captures);
        let is_merged = captures.iter().any(|&held| self.values.count_objects(held) > 1)
            && call.callee.as_object().is_none_or(|id| !self.heap.at(id).is_single());
        let has_guessed_this =
            loc == self.context.program.place_of(function) && self.has_classless_this(function, call, &captures);
        let (mark, mut has_run) = (self.trail.mark(), false);
        let ending = match self.recursion_head(signature, call) {
            Some(depth) => self.recur(depth, call),
            None => self.memoised(function, call, &captures, sent, |machine| {
                has_run = true;
                machine.note_entry(function, call);
                let (recursion, first_step) = (machine.begin_recursion(), machine.meter.steps);
                machine.stack.activations.push(Activation {
                    function,
                    call_site: loc,
                    is_merged,
                    has_guessed_this,
                    signature,
                    first_step,
                    doubts: machine.pacing.doubts(),
                    first_object: machine.next_object,
                    arguments: call.args.items.iter().map(|argument| argument.id).collect(),
                    recursion,
                });
                let ending = machine.run_until_stable(call, |machine, call| machine.run_body(function, call, sent));
                machine.stack.activations.pop();
                ending
            }),
        };
        self.trail.come_back(mark, has_run);
        (self.loc, self.thrown) = (loc, outer_thrown);
        self.end_call(ending)
    }

    /// An arrow function has the `this` of the function around it among its captures.
    fn has_classless_this(&self, function: FunctionRef, call: &Call, captures: &[Value]) -> bool {
        let module = &self.context.program.module(function.file).code;
        let mut around = std::iter::successors(Some(function.id), |&id| module.function(id).parent);
        let owner = around.find(|&id| module.function(id).kind != FunctionKind::Arrow).unwrap_or(Module::BODY);
        let candidates = if owner == function.id { std::slice::from_ref(&call.this) } else { captures };
        owner != Module::BODY
            && module.function(owner).uses_this
            && !candidates.iter().any(|&this| self.is_instance_of_own_class(this))
    }

    fn is_instance_of_own_class(&self, value: Value) -> bool {
        let mut prototypes =
            self.values.objects(value).into_iter().flat_map(|id| self.values.objects(self.heap.at(id).prototype));
        prototypes.any(|id| !self.is_built_in(id) && self.heap.at(id).property(atom!("constructor")).is_some())
    }

    pub(super) fn end_call(&mut self, ending: Ending<'a>) -> Value {
        ending.thrown.into_iter().for_each(|thrown| self.rethrow(thrown));
        ending.returned.map_or(Value::BOTTOM, |returned| {
            self.resume(returned.path);
            returned.value
        })
    }

    fn captures(&mut self, callee: Value, code: &Function) -> Captures {
        if code.captures.is_empty() {
            return Captures::new();
        }
        let closures = self.values.objects(callee);
        let mut captures = Captures::from_elem(Value::BOTTOM, code.captures.len());
        let mut is_single = closures.len() == 1;
        for id in closures {
            is_single &= self.sides_of(id, crate::dependency::Sides::KEYLESS).is_single();
            for (capture, &held) in captures.iter_mut().zip(&self.heap.at(id).slots) {
                *capture = self.values.join(*capture, held);
            }
        }
        for capture in &mut captures {
            *capture = match (capture.is_bottom(), is_single) {
                (true, _) => Value::UNKNOWN,
                (false, true) => self.recall(*capture),
                (false, false) => capture.anonymous(),
            };
        }
        captures
    }

    fn run_body(&mut self, function: FunctionRef, call: &Call, sent: Value) -> Ending<'a> {
        let (code, start, since) = (self.context.program.function(function), self.facts, self.values.new_identity());
        if function.id == Module::BODY {
            let module = &self.context.program.module(function.file).code;
            self.pacing.start_module(module.size(), module.specifiers.len());
        }

        let registers = self.bind_parameters(function, call);
        let mut frame = Frame::new(code, function.file);
        frame.unsettled = self.unsettled_places(function);
        frame.sent = sent;
        frame.meanwhile = (!sent.is_bottom()).then(|| self.heap.clone());
        let (first_new, log_start) = (self.next_object, self.memo.begin_log());
        // A generator has not begun when it returns, and an async function can fail at its first step.
        let before = (code.is_generator || code.is_async).then(|| self.heap.clone());
        self.run_frame(&mut frame, registers);
        for ending in [&mut frame.returned, &mut frame.thrown].into_iter().flatten() {
            ending.path.facts = self.forget_locals(ending.path.facts, (start, since), ending.value);
        }
        if !code.is_async && !code.is_generator {
            return Ending { returned: frame.returned, thrown: frame.thrown };
        }
        // The body has been run to its end, but the caller goes on from any point at which it paused.
        self.loc = self.context.program.place_of(function);
        let claims = frame.returned.as_ref().map(|returned| {
            self.facts = returned.path.facts;
            self.claims_since(start)
        });
        let [value, reason] =
            [&frame.returned, &frame.thrown].map(|end| end.as_ref().map_or(Value::BOTTOM, |end| end.value));
        let ends = [frame.returned, frame.thrown].into_iter().flatten().map(|end| end.path.heap);
        let has_paused = frame.suspended.is_some();
        let mut heaps = ends.chain(frame.suspended).chain(before);
        let Some(first) = heaps.next() else { return Ending::default() };
        (self.heap, self.facts) = (first, start);
        heaps.for_each(|heap| self.admit_heap(&heap));
        // A generator binds its parameters at once, and that can throw.
        if code.is_generator && !reason.is_bottom() && !code.params.is_empty() && self.stack.catching > 0 {
            self.throw(reason);
        }
        let early = self.thrown.take();
        let value = if code.is_generator {
            self.new_generator(frame.yielded, (value, reason), call)
        } else {
            let adopted = self.assimilated(value);
            let promise = self.new_promise(adopted, reason);
            if has_paused && sent.is_bottom() {
                let reads = self.memo.reads_since(log_start, first_new);
                self.watch_async_call(call, promise, reads);
            }
            self.meaning(promise, Meaning::Completion { claims: claims.unwrap_or_default(), value })
        };
        Ending { returned: Some(Outcome { value, path: self.take_path() }), thrown: early }
    }

    fn bind_parameters(&mut self, function: FunctionRef, call: &Call) -> Vec<Value> {
        let code = self.context.program.function(function);
        let mut registers = vec![Value::UNDEFINED; code.register_count as usize];
        let mut bind = |machine: &mut Self, reg: Reg, value| registers[reg.0 as usize] = machine.with_identity(value);
        bind(self, Reg::THIS, if call.this.is_bottom() { Value::UNDEFINED } else { call.this });
        bind(self, Reg::CALLEE, call.callee);
        if call.is_construction() {
            bind(self, Reg::NEW_TARGET, call.new_target);
        }
        for (&reg, value) in code.captures.iter().zip(self.captures(call.callee, code)) {
            bind(self, reg, value);
        }
        for (index, param) in code.params.iter().enumerate() {
            let value = self.arg(call, index);
            bind(self, param.reg, value);
        }
        let mut bind_list = |machine: &mut Self, reg, span, list: &List, part| {
            machine.loc = Loc::new(function.file, span);
            let array = machine.new_inner_array(list, part);
            bind(machine, reg, array);
        };
        if let Some(rest) = code.rest {
            bind_list(self, rest.reg, rest.span, &call.args.skip(code.params.len()), 0);
        }
        if let Some(arguments) = code.arguments {
            bind_list(self, arguments, code.span, &call.args, Self::ARGUMENTS_PART);
            if let Some(id) =
                registers[arguments.0 as usize].as_object().filter(|_| code.names_callee && !code.is_strict)
            {
                self.update(id, |arguments, _| arguments.put(atom!("callee"), call.callee, PropertyFlags::HIDDEN));
            }
        }
        registers
    }
}
