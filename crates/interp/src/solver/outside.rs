//! Keeps a run to the contour that the survey drew, and makes up for the code that is left out.

use sinkline_contour::{FunctionPlan, Interest, Plan};
use sinkline_domain::{FileId, Flow, FunctionRef, ObjId, ObjectFlags, ObjectKind, SourceClass, TraceId, Value};
use sinkline_ir::{Op, Span};
use smallvec::SmallVec;

use super::Call;
use super::calls::Target;
use crate::assumptions::{Assumption, assume};
use crate::dependency::Sides;
use crate::list::List;
use crate::machine::Machine;
use crate::transfer::Types;

/// An idle call makes no more idle calls once it has taken this many steps.
const IDLE_STEPS: u64 = 60;
const MAX_IDLE_TARGETS: usize = 3;
const MAX_SEARCHED_OBJECTS: usize = 16;

impl<'a> Machine<'a> {
    fn plan(&self) -> Option<&'a Plan> {
        self.context.shared.plan.as_deref()
    }

    pub(super) fn interest(&self, function: FunctionRef) -> Interest {
        self.context.program.consult(function.file);
        // Evaluated code was not there to be surveyed.
        let plan = self.plan().filter(|_| self.context.program.has_file(function.file));
        plan.map_or(Interest::Leads, |plan| plan.interest(function))
    }

    fn function_plan(&self, function: FunctionRef) -> Option<&'a FunctionPlan> {
        self.context.program.consult(function.file);
        self.plan()?.of(function)
    }

    pub(crate) fn is_needed(&self, file: FileId) -> bool {
        self.context.shared.has_module(file)
    }

    /// Whether a request to one of these handlers can lead to a sink.
    pub fn has_candidate(&self, handlers: &List) -> bool {
        handlers.iter().flat_map(|handler| self.values.objects(handler)).any(|id| match self.kind(id) {
            ObjectKind::Closure(function) => self.interest(function) >= Interest::Relays,
            ObjectKind::Library(_) => self.plan().is_none(),
            _ => true,
        })
    }

    /// Whether the call is of use to a candidate, as far as what it is given shows.
    fn is_called_for(&mut self, function: FunctionRef, call: &Call) -> bool {
        let Some(plan) = self.function_plan(function) else { return self.interest(function) == Interest::Leads };
        match plan.interest {
            Interest::None => false,
            _ if plan.gives_library => true,
            Interest::Decides | Interest::Leads if self.loading.is_some() => true,
            interest => self.is_given_input(call, interest == Interest::Leads || plan.sees_input),
        }
    }

    /// Searches the receiver, the arguments and what the callee has captured, the nearest objects first. A function
    /// that reads a source, or sets one up, may do so by a library's object, such as a request or a router.
    fn is_given_input(&mut self, call: &Call, wants_libraries: bool) -> bool {
        let mut values: SmallVec<[Value; 32]> = call.args.iter().chain([call.this, call.callee]).collect();
        let mut seen = SmallVec::<[ObjId; MAX_SEARCHED_OBJECTS]>::new();
        let is_input = |machine: &Self, value: Value| match machine.replay {
            Some(_) => machine.values.is_certain(value) || machine.values.parts(value).certain_keys() != 0,
            None => machine.values.is_tainted(value) || value.key_trace != TraceId::NONE,
        };
        if values.iter().any(|&value| is_input(self, value)) {
            return true;
        }
        for next in 0.. {
            let Some(&value) = values.get(next) else { break };
            for id in self.values.objects(value) {
                if seen.len() == MAX_SEARCHED_OBJECTS {
                    return false;
                }
                let class = self.heap.at(id).prototype.as_object().unwrap_or(id);
                if wants_libraries && [id, class].into_iter().any(|it| matches!(self.kind(it), ObjectKind::Library(_)))
                {
                    return true;
                }
                if seen.contains(&id) || self.is_built_in(id) {
                    continue;
                }
                seen.push(id);
                self.sides_of(id, Sides::CARGO);
                self.meter.spend(self.heap.at(id).properties.len() / 16);
                for held in self.heap.at(id).contents().skip(1).filter(|held| !held.is_bottom()) {
                    let has_trace = held.trace != TraceId::NONE || held.key_trace != TraceId::NONE;
                    if has_trace && is_input(self, held) && (!self.is_shared(id) || self.values.is_lead(held)) {
                        return true;
                    }
                    let has_room = values.len() < 2 * MAX_SEARCHED_OBJECTS;
                    values.extend((has_room && self.values.parts(held).has_objects()).then_some(held));
                }
            }
        }
        false
    }

    /// Whether a callback is worth a task. Shared state may get its input only later.
    pub(super) fn is_within_contour(&mut self, function: FunctionRef, call: &Call) -> bool {
        match self.function_plan(function) {
            Some(plan) if plan.is_shared => plan.interest != Interest::None && self.is_given_input(call, false),
            Some(plan) if plan.reads_shared || plan.interest == Interest::Leads => true,
            _ => self.is_called_for(function, call),
        }
    }

    /// Whether the callee and the entry point are both code that another program has analysed in depth.
    pub(super) fn is_left_to_others(&self, callee: FunctionRef) -> bool {
        let is_shared = |function| self.function_plan(function).is_some_and(|plan| plan.is_shared);
        is_shared(callee)
            && self.stack.activations.first().is_some_and(|entry| is_shared(entry.function))
            && assume(Assumption::SharedCodeIsFollowedOnce)
    }

    /// Whether the running call has been given nothing that a candidate is about.
    pub(super) fn is_idle(&self) -> bool {
        self.stack.idle_since.is_some()
    }

    /// Among several functions, the idle ones are left out together.
    pub(super) fn drop_idle_targets(&mut self, targets: &mut SmallVec<[(Target, Value); 2]>, call: &Call) {
        if targets.len() <= MAX_IDLE_TARGETS || self.plan().is_none() || self.loading.is_some() {
            return;
        }
        // They all get the same arguments, so where those hold nothing, only their captures are left to search.
        let holds_input = self.is_given_input(&Call { callee: Value::BOTTOM, ..call.clone() }, true);
        let given = if holds_input { call.clone() } else { Call::new(Value::BOTTOM, Value::BOTTOM, List::default()) };
        let mut idle = 0;
        targets.retain(|&mut (target, callee)| {
            let Target::Closure(function) = target else { return true };
            self.is_called_for(function, &Call { callee, ..given.clone() }) || {
                idle += 1;
                false
            }
        });
        if idle > 0 {
            targets.push((Target::LeftOut, call.callee));
        }
    }

    /// Runs the call if a candidate calls for it. Any other is idle, and is worth only a few steps, in case it gives an
    /// object, a constant or shared input. Its callees share those steps.
    pub(super) fn within_contour(
        &mut self,
        function: FunctionRef,
        call: &Call,
        run: impl FnOnce(&mut Self) -> Value,
    ) -> Value {
        let (outer, now) = (self.stack.idle_since, self.meter.steps);
        let is_first = self.stack.activations.is_empty();
        self.stack.idle_since = if self.is_called_for(function, call) {
            None
        } else {
            let is_useful = self.loading.is_some()
                || self.context.program.function(function).is_small()
                || self
                    .function_plan(function)
                    .is_some_and(|plan| plan.reads_shared || plan.interest >= Interest::Decides);
            // What a module's body calls mostly sets something up.
            let allowance = if self.loading.is_some() { 20 * IDLE_STEPS } else { IDLE_STEPS };
            let has_steps =
                outer.is_none_or(|since| now.saturating_sub(since) < allowance) && !self.must_summarise(function, call);
            match (is_first, is_useful && has_steps) {
                (true, _) => None,
                (false, true) => outer.or(Some(now)),
                (false, false) => return self.leave_out(call),
            }
        };
        let result = if self.is_idle() {
            run(self)
        } else {
            self.note_handover(function);
            if self.plan().is_none() && self.values.has_traces() {
                // A program that is interpreted whole is small, or the user has asked for the effort.
                self.meter.grant_all();
            } else if self.is_progress(function, call) {
                self.meter.reward_progress(self.context.shared.tuning.budget);
            }
            self.along_way(function, call, run)
        };
        self.stack.idle_since = outer;
        result
    }

    /// Whether the call takes a stranger's input, by a certain way, into a further function on the way to a sink.
    fn is_progress(&mut self, function: FunctionRef, call: &Call) -> bool {
        let is_first_run = self.replay.is_none() && self.loading.is_none() && self.values.has_traces();
        is_first_run
            && self.interest(function) >= Interest::Relays
            && !self.observed.notes.reached.contains(&function)
            && {
                let given = self.taint_of_inputs(&Call { this: Value::UNDEFINED, ..call.clone() });
                let strangers = SourceClass::Remote.bit() | SourceClass::Stored.bit();
                self.values.taint(given).certain_classes(Flow::is_some) & strangers != 0
            }
    }

    /// The survey has found that no input gets from this call to a sink, so its result is trusted.
    pub(super) fn leave_out(&mut self, call: &Call) -> Value {
        assume(Assumption::SurveyFindsEveryFlow);
        self.trail.note(sinkline_refine::Conduct::Opaque);
        self.unseen.note();
        self.pacing.doubt();
        self.may_fail();
        let given = List::any_number_of(Value::UNKNOWN);
        for argument in
            call.args.iter().filter(|&argument| self.values.parts(argument).has_objects()).collect::<Vec<_>>()
        {
            let (callbacks, methods) = self.callbacks_in(argument);
            self.call_later(&Call::new(methods, argument, given.clone()));
            self.call_now_or_later(&Call::new(callbacks, Value::OPAQUE_OBJECT, given.clone()));
        }
        if call.is_construction() {
            self.values.objects(call.this).into_iter().for_each(|instance| self.set_flag(instance, ObjectFlags::OPEN));
            return Value::UNDEFINED;
        }
        self.unjudged(Value::UNKNOWN, call)
    }

    /// The places in a function whose values code outside the contour can have changed.
    pub(super) fn unsettled_places(&self, function: FunctionRef) -> &'a [Span] {
        self.function_plan(function).map_or(&[], |plan| &plan.unsettled)
    }

    /// Keeps a branch or a loop from being ruled out for want of a write that was left out.
    pub(super) fn unsettled(&mut self, value: Value, op: &Op) -> Value {
        match (op, value.as_object()) {
            (
                Op::NewObject | Op::NewArray(_) | Op::Construct { .. } | Op::Call { .. } | Op::Invoke { .. },
                Some(id),
            ) => {
                match self.kind(id) {
                    _ if self.is_shared(id) => {}
                    ObjectKind::Array => _ = self.append_items(value, &List::any_number_of(Value::UNKNOWN)),
                    ObjectKind::Map | ObjectKind::Set => {
                        (0..3).for_each(|slot| self.add_to_slot(value, |_| true, slot, Value::UNKNOWN));
                    }
                    _ => self.set_flag(id, ObjectFlags::OPEN),
                }
                value
            }
            (Op::LoadSlot(_) | Op::LoadCell(_) | Op::LoadGlobal(_) | Op::Get { .. }, None) => {
                let parts = self.values.parts(value);
                let is_definite = !value.is_bottom() && !parts.is_tainted() && !parts.may_be_object();
                if is_definite { Value::UNKNOWN } else { value }
            }
            _ => value,
        }
    }

    /// The callback that would settle a pending promise may lie outside the contour.
    pub(crate) fn may_be_settled_outside(&self) -> bool {
        self.plan().is_some()
    }

    /// Whether the survey has this call among the candidates of `unresolved-call`.
    pub(crate) fn is_doubted(&self) -> bool {
        self.plan().is_none_or(|plan| plan.doubts(self.loc))
    }

    /// The survey's callees for a method of an object that the run knows nothing about, each with its receiver.
    pub(super) fn surveyed_methods(&mut self, receiver: Value, method: Value) -> Vec<(Value, Value)> {
        let Some(plan) = self.plan().filter(|_| !self.values.parts(method).has_objects()) else { return Vec::new() };
        if !self.types(method).contains(Types::FUNCTION) || self.values.is_tainted(receiver) {
            return Vec::new();
        }
        let stand_ins = &self.context.shared.stand_ins;
        plan.callees(self.loc).iter().filter_map(|function| stand_ins.get(function).copied()).collect()
    }
}
