//! Handlers and routers whose origin cannot be seen, and that their types or their use give away.

use sinkline_domain::{Flow, FunctionRef, SourceClass, Value};
use sinkline_interp::Call;
use sinkline_ir::Atom;

use crate::{Modeller, ShapeId};

impl Modeller<'_, '_> {
    /// What a model says of the type that the parameter is used as, or else is declared with.
    pub fn shape_of_parameter(&self, function: FunctionRef, place: usize) -> Option<ShapeId> {
        let declared = self.context.program.function(function).params.get(place)?.imported_type;
        let presumed = self.context.shared.handlers.presumed_types.get(&(function, place)).copied();
        self.library.parameter_types.get(&presumed.or(declared)?).copied()
    }

    pub fn lacks_typed_arguments(&mut self, function: FunctionRef, call: &Call) -> bool {
        let places = 0..self.context.program.function(function).params.len();
        let typed: Vec<_> = places.filter(|&place| self.shape_of_parameter(function, place).is_some()).collect();
        !typed.is_empty()
            && typed.into_iter().all(|place| {
                let given = self.arg(call, place);
                !self.values.parts(given).has_objects()
                    && self.values.taint(given).flow(SourceClass::Remote) == Flow::default()
            })
    }

    /// One router stands for each unknown object, so that its middleware runs before its later routes.
    pub fn call_presumed_router(&mut self, router: Atom, call: &Call) -> Option<Value> {
        let (shape, name, identity) = (*self.library.parameter_types.get(&router)?, call.name?, call.this.identity);
        let routers = &self.library_state.presumed_routers;
        let known =
            routers.iter().rev().find(|&&(it, _)| it == identity && it != Value::UNKNOWN.identity).map(|it| it.1);
        // One that was made on another path is not on this heap.
        let known = known
            .filter(|it| it.as_object().is_some_and(|id| self.heap.get(id).is_some() && self.shape_of(id).is_some()));
        let this = known.unwrap_or_else(|| {
            let new = self.produce_alone(shape);
            self.library_state.presumed_routers.push((identity, new));
            new
        });
        let method = self.get_named(this, name);
        let callee = self.known_objects(method);
        (!callee.is_bottom()).then(|| self.call(&Call { callee, this, ..call.clone() }))
    }
}
