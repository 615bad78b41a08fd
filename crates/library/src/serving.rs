//! Takes one request through the middleware before a route and then through the route's own handlers,
//! so that each handler sees what the earlier ones stored and tested.

use sinkline_domain::{Heap, ObjId, ObjectFlags, ObjectKind, Objects, Value};
use sinkline_interp::{Call, DONE, List, Outcome, Rung, Types};
use sinkline_ir::Atom;
use sinkline_models::format::{Behaviour, Page};

use crate::{Handling, HandlingId, Modeller, Role};

struct Request<'r> {
    handling: &'r Handling,
    this: Value,
    args: List,
}

impl<'a> Modeller<'_, 'a> {
    pub fn serve(&mut self, id: HandlingId, call: &Call) -> Value {
        // It becomes an entry point with a budget of its own once the modules have loaded.
        if self.loading.is_some() {
            return DONE;
        }
        let (handling, [earlier, own]) = (&self.library.handlings[id], self.args(call));
        let own = self.handlers_in(own);
        let Some(&last) = own.last() else { return DONE };
        let this = handling.this.map_or(call.this, |shape| self.produce_alone(shape));
        let request = Request { handling, this, args: self.request_arguments(handling, last, call.this) };
        for handler in self.middleware_before(call.this, earlier) {
            if self.meter.rung > Rung::Full {
                self.machine.meter.note_loss(self.machine.meter.rung);
                self.machine.doubt_run(sinkline_domain::Doubt::Cost, self.machine.loc);
                break;
            }
            // What it does after `next` is left to the entry point that it has of its own.
            if !self.takes_error(handling, handler) {
                self.run_handler(&request, handler);
            }
        }
        // The middleware is the same for many routes, and must not leave one without steps of its own.
        self.machine.meter.renew();
        let ends: Vec<_> = own.into_iter().filter_map(|handler| self.run_handler(&request, handler)).collect();
        for mut end in ends {
            // What a handler does after `next` stays, but must not undo what later ones did to the request.
            for id in request.args.iter().filter_map(Value::as_object) {
                end.insert(id, self.heap.at(id).clone());
            }
            self.admit_heap(&end);
        }
        self.serve_error(&request, call.this);
        DONE
    }

    /// An error with input in it goes to the handlers of errors, which are registered last.
    fn serve_error(&mut self, request: &Request<'_>, router: Value) {
        let input = self.machine.taint_within(self.machine.library_state.raised, 2);
        if request.handling.is_error_first && self.values.is_tainted(input) {
            let mut handlers = self.all_middleware(router);
            handlers.retain(|&handler| self.takes_error(request.handling, handler));
            handlers.into_iter().for_each(|handler| _ = self.run_handler(request, handler));
        }
    }

    fn raise(&mut self, error: Value) {
        self.machine.library_state.raised = self.machine.values.join(self.machine.library_state.raised, error);
    }

    /// Renders the default export of `exports` with what the handler returned.
    fn render_page(&mut self, page: &Page, exports: Value, result: Value) {
        let result = self.settled(result).0;
        let loaded = page.from.as_ref().map_or(result, |path| self.at_path(result, path));
        let input = self.taint_within(loaded, 3);
        if !self.values.is_tainted(input) {
            return;
        }
        let props = page.prop.as_ref().map_or(loaded, |name| {
            let props = self.new_object();
            self.update_open(props, Atom::new(name), loaded);
            props
        });
        let component = self.default_export(exports);
        self.library_state.loaded = loaded;
        self.element(component, props);
        self.run_agenda();
    }

    /// Gives new props one of the many that the framework passes.
    fn update_open(&mut self, props: Value, name: Atom, value: Value) {
        props.as_object().into_iter().for_each(|id| self.update(id, |props, _| props.flags |= ObjectFlags::OPEN));
        self.define_field(props, name, value);
    }

    /// The instructions of the route's own handlers, if `call` serves one.
    pub fn size_of_handlers(&self, call: &Call) -> u32 {
        let serves = |id| match self.kind(id) {
            ObjectKind::Library(shape) => matches!(self.library.role_of(shape), Some(Role::Serves(_))),
            _ => false,
        };
        let Some(&own) = call.args.items.get(1).filter(|_| call.callee.as_object().is_some_and(serves)) else {
            return 0;
        };
        let handlers = self.values.objects(own).into_iter().flat_map(|list| self.heap.at(list).contents());
        handlers.filter_map(|handler| self.function_of(handler)).map(|it| self.context.program.function(it).size).sum()
    }

    /// `owner` is the router, or the object that holds the handler.
    fn request_arguments(&mut self, handling: &Handling, handler: Value, owner: Value) -> List {
        let nothing = Call::new(Value::UNDEFINED, owner, List::default());
        match handling.each_parameter.zip(self.function_of(handler)) {
            Some((shape, function)) => {
                let shapes = vec![shape; self.context.program.function(function).params.len() + 1];
                let mut args = self.arguments_for(handler, &shapes, &nothing);
                args.rest = args.items.pop().unwrap_or_default().anonymous();
                args
            }
            None if handling.parameters.is_empty() => self.decorated_arguments(handler),
            None => self.arguments_for(handler, &handling.parameters, &nothing),
        }
    }

    fn takes_error(&self, handling: &Handling, handler: Value) -> bool {
        let arity = self.function_of(handler).map(|function| self.context.program.function(function).params.len());
        handling.is_error_first && arity == Some(handling.parameters.len() + 1)
    }

    /// Goes on from where the handler calls `next`, and then yields the heap at its end.
    /// If it is not seen to call `next`, its end is all there is to go on from.
    fn run_handler(&mut self, Request { handling, this, args }: &Request<'_>, handler: Value) -> Option<Heap<'a>> {
        let (start, mut args) = (self.path(), args.clone());
        let next = args.items.iter_mut().find_map(|arg| {
            // A `next` of its own, so that a late call of an earlier one is not mistaken for it.
            let id = arg.as_object().filter(|&id| self.is_next(id))?;
            *arg = self.machine.allocate(self.machine.heap.at(id).clone());
            Some(*arg)
        });
        // A decorated handler has its own content type.
        let decorated = handling.parameters.is_empty().then_some(handler);
        let response = handling.response.and_then(|index| args.items.get(index).copied()).or(decorated);
        if self.takes_error(handling, handler) {
            args.items.insert(0, self.machine.values.join(self.machine.library_state.raised, Value::UNKNOWN));
        }
        let is_generator = |function| self.context.program.function(function).is_generator;
        let is_bound = handling.binds_generators && self.function_of(handler).is_some_and(is_generator);
        let this = if is_bound { args.items.remove(0) } else { *this };
        let callee = self.restrict(handler, Types::FUNCTION);
        self.library_state.continuations.push((next.unwrap_or_default(), None));
        let (result, thrown) = self.attempt(|machine| machine.call(&Call::new(callee, this, args)));
        if is_bound {
            self.maybe(|machine| machine.items_of(result));
        }
        if handling.is_error_first {
            let rejection = self.settled(result).1;
            [thrown, rejection].into_iter().for_each(|error| self.raise(error));
        }
        self.stop_watching(result);
        self.run_agenda();
        self.check_result(handling, result, response);
        if let Some(page) = handling.page.as_ref().filter(|_| !result.is_bottom()) {
            self.render_page(page, this, result);
        }
        let continued = self.library_state.continuations.pop().and_then(|(_, outcome)| outcome);
        let end = continued.map(|outcome| {
            let end = self.take_path().heap;
            self.resume(outcome.path);
            end
        });
        if !callee.is(handler) {
            self.admit_heap(&start.heap);
            self.facts = start.facts;
        }
        end
    }

    fn is_next(&self, id: ObjId) -> bool {
        let ObjectKind::Library(shape) = self.kind(id) else { return false };
        matches!(self.library.role_of(shape), Some(Role::Behaves(Behaviour::Next)))
    }

    /// `next(error)` skips the handlers that follow.
    pub fn continue_request(&mut self, call: &Call) {
        let error = self.arg(call, 0);
        let is_called = |next: Value| next.as_object().is_some_and(|id| self.values.objects(call.callee).contains(&id));
        let Some(place) = self.library_state.continuations.iter().rposition(|&(next, _)| is_called(next)) else {
            return;
        };
        self.forbid_memoisation();
        self.raise(error);
        if self.types(error).intersects(Types::NULLISH) {
            let mut all = self.library_state.continuations[place].1.take();
            self.machine.add_outcome(&mut all, Outcome { value: DONE, path: self.machine.path() });
            self.library_state.continuations[place].1 = all;
        }
    }

    /// A result has no call to report at, so the last step of its input stands in.
    fn check_result(&mut self, handling: &Handling, result: Value, response: Option<Value>) {
        let (Some(shape), false) = (handling.result, result.is_bottom()) else { return };
        let (result, site) = (self.settled(result).0, self.loc);
        let alternatives = self.values.objects(result).into_iter().map(Value::object);
        for result in alternatives.chain([self.values.with_objects(result, Objects::new())]).collect::<Vec<_>>() {
            let input = self.taint_within(result, 2);
            let Some(last) = self.values.steps_back(input.trace).find(|step| self.context.program.is_users(step.loc))
            else {
                continue;
            };
            self.loc = last.loc;
            self.check_sinks(shape, &Call::new(Value::UNDEFINED, response.unwrap_or(result), List::of([result])));
        }
        self.loc = site;
    }
}
