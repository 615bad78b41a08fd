//! The lower rungs of the ladder: a callee is not entered but analysed apart, as an entry point.

use sinkline_domain::{FunctionRef, ObjId, ObjectKind, Origin, Value};
use sinkline_ir::Function;

use super::{Call, Task, TaskRole};
use crate::Rung;
use crate::machine::Machine;
use crate::schedule::Dependency;

const MAX_CALL_DEPTH: usize = 120;
const CALL_DEPTH_WITH_LESS_CONTEXT: usize = 3;
/// Getters, predicates and small constructors are worth entering on any rung.
const SMALL_FUNCTION_SIZE: u32 = 40;
/// How many of the objects that a summarised callee is given are watched for its writes.
const MAX_LENT_OBJECTS: usize = 8;

impl Machine<'_> {
    pub(super) fn must_summarise(&mut self, code: &Function) -> bool {
        let depth = self.stack.len();
        if depth >= MAX_CALL_DEPTH && self.meter.rung == Rung::Full {
            self.meter.step_down_to(Rung::LessContext);
        }
        let is_small = code.size <= SMALL_FUNCTION_SIZE;
        match self.meter.rung {
            Rung::Full => false,
            Rung::LessContext => depth >= CALL_DEPTH_WITH_LESS_CONTEXT + usize::from(is_small),
            Rung::Summarised | Rung::Abandoned => depth > usize::from(is_small),
        }
    }

    /// Lets the arguments flow to the result, and takes in what the callee's own analysis found.
    pub(super) fn summarise(&mut self, function: FunctionRef, call: &Call) -> Value {
        self.schedule(TaskRole::Delegated, call);
        let given = call.args.iter().chain([call.this]).flat_map(|value| self.values.objects(value));
        let lent: Vec<_> = given.filter(|&id| !self.is_shared(id)).take(MAX_LENT_OBJECTS).collect();
        lent.into_iter().for_each(|id| self.catch_up_with_twin(id));
        self.may_fail();
        let origin = Task::origin(TaskRole::Delegated, self.program.place_of(function));
        let returned = self
            .twin(origin, ObjectKind::Task)
            .and_then(|task| self.own_property(task, Task::result()))
            .map_or(Value::BOTTOM, |result| result.value);
        if call.is_construction() {
            return if returned.is_bottom() { Value::UNKNOWN } else { returned.anonymous() };
        }
        let flowing = self.unknown_result(&Call { this: Value::UNDEFINED, ..call.clone() });
        let known = self.values.of_objects(self.values.objects(returned));
        let result = self.values.join(flowing, known);
        self.values.tainted_by(result, returned).anonymous()
    }

    /// The shared summary of the objects of this origin that entry points have published.
    fn twin(&mut self, origin: Origin, kind: ObjectKind) -> Option<ObjId> {
        let twin = self.shared.twins.get(&(origin, kind)).copied();
        if twin.is_none() {
            self.dependencies.insert(Dependency::on_absence(origin, kind));
        }
        twin
    }

    /// Gives a local object what other entry points wrote to it after it was published.
    pub fn catch_up_with_twin(&mut self, id: ObjId) {
        let object = self.heap.at(id);
        if !matches!(object.kind, ObjectKind::Closure(_))
            && let Some(twin) = self.twin(object.origin, object.kind).filter(|&twin| twin != id)
        {
            let twin = self.object(twin).clone();
            self.catch_up(id, &twin);
        }
    }
}
