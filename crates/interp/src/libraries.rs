//! Where the interpreter calls out to the layer that knows libraries.

use rustc_hash::FxHashMap;
use sinkline_domain::{FileId, FunctionRef, Value};
use sinkline_ir::{Atom, Decorated};

use crate::list::List;
use crate::machine::{Machine, Outcome};
use crate::solver::Call;

/// A description of a value, as in [`sinkline_domain::ObjectKind::Library`]. Only [`Libraries`] can read it.
pub type ShapeId = u32;

pub trait Libraries: Send + Sync {
    /// The exports of a described module.
    fn module(&self, specifier: &str) -> Option<Value>;

    /// Its path, such as `fs.promises.readFile`.
    fn name_of(&self, shape: ShapeId) -> &'static str;

    fn is_callable(&self, shape: ShapeId) -> bool;

    /// Whether the unit uses a framework that calls request handlers.
    fn has_handlers(&self) -> bool;

    fn call(&self, machine: &mut Machine<'_>, shape: ShapeId, call: &Call) -> Value;

    /// For a built-in that a model describes too.
    fn check_sinks(&self, machine: &mut Machine<'_>, shape: ShapeId, call: &Call);

    /// A call of a function of unknown origin. Yields its result, if its name tells that.
    fn call_by_name(&self, machine: &mut Machine<'_>, call: &Call) -> Option<Value>;

    /// A read of a member that a description does not list, where `found` is what the heap has for it.
    fn read_unlisted(&self, machine: &mut Machine<'_>, receiver: Value, name: Atom, found: Value) -> Value;

    /// A write to an object of unknown origin.
    fn check_opaque_write(&self, machine: &mut Machine<'_>, key: Option<Atom>, value: Value);

    /// A JSX element.
    fn check_element(&self, machine: &mut Machine<'_>, tag: Value, props: Value);

    /// `member` is the name of what is decorated, unless that is the class.
    fn decorate(
        &self,
        machine: &mut Machine<'_>,
        decorators: Value,
        target: Value,
        what: Decorated,
        member: Option<Atom>,
    );

    /// A module's body has run.
    fn module_loaded(&self, machine: &mut Machine<'_>, file: FileId, exports: Value);

    /// A closure has been made of a function that starts with `directive`.
    fn serve_by_directive(&self, machine: &mut Machine<'_>, directive: Atom, closure: Value);

    /// Comes before the call of a function in [`LibraryState::annotations`].
    fn act_on_arguments(&self, machine: &mut Machine<'_>, shape: ShapeId, call: &Call);

    /// Comes after it, and yields what the caller gets.
    fn annotated_result(&self, machine: &mut Machine<'_>, shape: ShapeId, result: Value) -> Value;

    /// For a function whose callers are not known, if the type of any parameter is described.
    fn arguments_by_type(&self, machine: &mut Machine<'_>, function: FunctionRef) -> Option<List>;

    /// Whether the call gives none of the parameters whose types are described anything but an unknown value.
    fn lacks_typed_arguments(&self, machine: &mut Machine<'_>, function: FunctionRef, call: &Call) -> bool;

    /// Makes the call of an unknown method on a router of this type instead, if that is described.
    fn call_presumed_router(&self, machine: &mut Machine<'_>, router: Atom, call: &Call) -> Option<Value>;

    /// The instructions of the route's own handlers, if `call` serves one.
    fn size_of_handlers(&self, machine: &mut Machine<'_>, call: &Call) -> u32;
}

/// What [`Libraries`] keeps for the length of a run. The interpreter never changes it.
#[derive(Default)]
pub struct LibraryState<'a> {
    /// The functions of the program that this run found a description for.
    pub annotations: FxHashMap<FunctionRef, ShapeId>,
    /// The router that stands for each unknown object which routes were registered on.
    pub presumed_routers: Vec<(sinkline_domain::Identity, Value)>,
    /// The `next` of each middleware that is running, and the state in which it was called.
    pub continuations: Vec<(Value, Option<Outcome<'a>>)>,
    /// What the request's handlers have failed with.
    pub raised: Value,
    /// What the page that is being rendered was loaded with.
    pub loaded: Value,
    /// Where the response was given a `Location` before it had a status.
    pub locations: Vec<sinkline_domain::Loc>,
}

impl<'a> Machine<'a> {
    pub fn libraries(&self) -> &'a dyn Libraries {
        &*self.context.realm.libraries
    }

    fn annotation_of(&self, function: FunctionRef) -> Option<ShapeId> {
        self.library_state
            .annotations
            .get(&function)
            .or_else(|| self.context.shared.annotations.get(&function))
            .copied()
    }

    /// The result of a call of an unknown method, if the survey has taken that for the registration of a route.
    pub(crate) fn presumed_registration(&mut self, call: &Call) -> Option<Value> {
        let &router = self.context.shared.handlers.presumed_routers.get(&self.loc)?;
        self.libraries().call_presumed_router(self, router, call)
    }

    pub(crate) fn is_annotated(&self, function: FunctionRef) -> bool {
        self.annotation_of(function).is_some()
    }

    /// Runs `run`, the call of `function` itself, with whatever is declared about it.
    pub(crate) fn annotated(
        &mut self,
        function: FunctionRef,
        call: &Call,
        run: impl FnOnce(&mut Self) -> Value,
    ) -> Value {
        let Some(shape) = self.annotation_of(function) else { return run(self) };
        // An entry point's own call has no place in the program to report at.
        if !self.stack.activations.is_empty() {
            self.libraries().act_on_arguments(self, shape, call);
        }
        let result = run(self);
        self.libraries().annotated_result(self, shape, result)
    }
}
