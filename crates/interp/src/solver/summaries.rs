//! The lower rung of the ladder: a callee is not entered but analysed apart, as an entry point.

use sinkline_domain::{Doubt, FileId, Flow, FunctionRef, Kinds, ObjId, ObjectKind, Origin, Value};

use sinkline_ir::{Atom, Function, Key, Op};

use super::{Call, Task, TaskRole};
use crate::Rung;
use crate::assumptions::{Assumption, assume};
use crate::dependency::Dependency;
use crate::machine::Machine;

const MAX_CALL_DEPTH: usize = 200;
const MAX_TARGETS_WHEN_SAVING: u64 = 10;
const COMBINATOR_SIZE: u32 = 150;
const MAX_OBJECTS_WHEN_SAVING: usize = 12;
/// How many of the objects that a summarised callee is given are watched for its writes.
const MAX_LENT_OBJECTS: usize = 8;

/// Whether it has no loop, and calls at most built-in tests such as `Array.isArray`.
fn is_leaf(code: &Function) -> bool {
    let is_test =
        |name: Atom| ["isArray", "hasOwn", "hasOwnProperty", "test", "has", "includes"].contains(&name.as_str());
    let is_plain = |op: &Op| !op.is_call() || matches!(*op, Op::Invoke { key: Key::Named(name), .. } if is_test(name));
    code.blocks.iter().all(|block| block.heads.is_none() && block.instrs.iter().all(|instr| is_plain(&instr.op)))
}

impl Machine<'_> {
    /// Analysed apart, a helper such as `each` would pass every caller's items to every caller's callback.
    fn is_combinator(&self, function: FunctionRef, call: &Call) -> bool {
        let is_closure =
            |arg: &Value| arg.as_object().is_some_and(|id| matches!(self.kind(id), ObjectKind::Closure(_)));
        self.context.program.function(function).size <= COMBINATOR_SIZE && call.args.items.iter().any(is_closure)
    }

    pub(super) fn must_summarise(&mut self, function: FunctionRef, call: &Call) -> bool {
        let (depth, code) = (self.stack.activations.len(), self.context.program.function(function));
        if depth == 0 || depth >= MAX_CALL_DEPTH || self.meter.rung == Rung::Full || self.is_on_way(function) {
            return depth >= MAX_CALL_DEPTH;
        }
        // Entering a leaf is no dearer than summarising it, and a guard keeps its meaning.
        let is_small = code.is_small();
        !(is_small && is_leaf(code)) && depth > usize::from(is_small || self.is_combinator(function, call))
    }

    /// Whether a call can lead to so many functions that entering them would mix all their arguments, to no purpose.
    pub(super) fn is_hopeless(&mut self, targets: usize, call: &Call) -> bool {
        let is_saving = self.loading.is_some() || self.meter.rung > Rung::Full;
        is_saving
            && !self.stack.activations.is_empty()
            && targets as u64 > MAX_TARGETS_WHEN_SAVING * self.context.shared.tuning.budget.scale()
            && {
                let inputs = self.taint_of_inputs(call);
                !self.values.is_tainted(inputs)
            }
    }

    /// The functions are left to their other callers, or to be analysed as unreached ones.
    pub(super) fn pass_over(&mut self, call: &Call) -> Value {
        assume(Assumption::SurplusObjectsAreOpaque);
        self.meter.note_loss(self.meter.rung.max(Rung::Summarised));
        self.trail.note(sinkline_refine::Conduct::Opaque);
        self.unseen.note();
        self.may_fail();
        let result = self.unknown_result(call);
        self.doubted(result, Doubt::Callee)
    }

    /// A run that has to save keeps only the taint of the objects that a value has too many of.
    pub(super) fn thinned(&mut self, value: Value) -> Value {
        let count = self.values.count_objects(value);
        self.meter.spend(count / 2);
        if count <= MAX_OBJECTS_WHEN_SAVING || self.meter.rung == Rung::Full {
            return value;
        }
        self.meter.note_loss(self.meter.rung);
        assume(Assumption::SurplusObjectsAreOpaque);
        let mut kept = self.values.objects(value);
        let surplus = self.values.of_objects(kept.drain(MAX_OBJECTS_WHEN_SAVING / 2..).collect());
        let (kept, surplus) = (self.values.with_objects(value, kept), self.blurred(surplus));
        self.values.join(kept, surplus)
    }

    /// Takes the result from the callee's own analysis. Until there is one, the arguments flow to it.
    pub(super) fn summarise(&mut self, function: FunctionRef, call: &Call) -> Value {
        self.meter.note_loss(self.meter.rung.max(Rung::Summarised));
        self.trail.note(sinkline_refine::Conduct::Opaque);
        if self.replay.is_some() || self.is_left_to_others(function) {
            self.doubt_what_it_checks(function, call);
            return self.cut_off(call);
        }
        self.schedule(TaskRole::Delegated, call);
        self.is_out_of_step = true;
        assume(Assumption::SkippedCalleesWriteLate);
        self.unseen.note();
        let given = call.args.iter().chain([call.this]).flat_map(|value| self.values.objects(value));
        let lent: Vec<_> = given.filter(|&id| !self.is_shared(id)).take(MAX_LENT_OBJECTS).collect();
        lent.into_iter().for_each(|id| self.catch_up_with_twin(id));
        self.may_fail();
        let origin = Task::origin(TaskRole::Delegated, self.context.program.place_of(function));
        let returned = self
            .twin(origin, ObjectKind::Task)
            .and_then(|task| self.own_property(task, Task::result()))
            .map_or(Value::BOTTOM, |result| result.value);
        // It joins the results for all callers, of which only one may have selected a prototype.
        assume(Assumption::MergedPlacesHoldNoPrototype);
        let returned = self.values.without(returned, Kinds::STEERED);
        if !returned.is_bottom() {
            return returned.anonymous();
        }
        let guess = self.unknown_result(&Call { this: Value::UNDEFINED, ..call.clone() });
        self.guesses.extend(self.values.is_tainted(guess).then_some(self.loc));
        self.values.map_taint(guess, Flow::blurred)
    }

    /// Whether it reads a variable that functions share and that changes.
    pub(super) fn reads_shared_variable(&self, read: &Op, file: FileId) -> bool {
        let is_reassigned = |slot| self.context.program.module(file).code.reassigned_slots.binary_search(slot).is_ok();
        matches!(read, Op::LoadCell(_)) || matches!(read, Op::LoadSlot(slot) if is_reassigned(slot))
    }

    /// Allows for whatever a run that is out of step has not seen written. A surveyed program has too many such runs.
    pub(super) fn with_missed_writes(&mut self, read: &Op, value: Value) -> Value {
        let is_read = matches!(read, Op::LoadCell(_) | Op::LoadSlot(_) | Op::Get { .. });
        if !is_read || self.context.shared.plan.is_some() || value.is_bottom() || self.values.is_tainted(value) {
            return value;
        }
        let is_fixed = |id| self.is_function(id) || matches!(self.kind(id), ObjectKind::Library(_));
        if value.as_object().is_some_and(is_fixed) { value } else { self.values.join(value, Value::UNKNOWN) }
    }

    /// The shared summary of the objects of this origin that entry points have published.
    fn twin(&mut self, origin: Origin, kind: ObjectKind) -> Option<ObjId> {
        let twin = self.context.shared.twins.get(&(origin, kind)).copied();
        if twin.is_none() {
            self.observed.dependencies.insert(Dependency::on_absence(origin, kind));
        }
        twin
    }

    /// Gives a local object what other entry points wrote to it after it was published.
    pub(crate) fn catch_up_with_twin(&mut self, id: ObjId) {
        let object = self.heap.at(id);
        if !matches!(object.kind, ObjectKind::Closure(_))
            && let Some(twin) = self.twin(object.origin, object.kind).filter(|&twin| twin != id)
        {
            let twin = self.object(twin).clone();
            self.catch_up(id, &twin);
        }
    }
}
