//! Request handlers. Each registration is an entry point that takes one request through the middleware
//! before it and then through its own handlers, so a handler sees what the earlier ones stored and tested.

use sinkline_domain::{Heap, Kinds, ObjId, ObjectKind, Objects, PropertyFlags, Value};
use sinkline_ir::{Atom, atom};

use super::format::Behaviour;
use super::{Function, Handling, HandlingId, Role};
use crate::list::List;
use crate::machine::{Machine, Outcome};
use crate::solver::Call;
use crate::transfer::{DONE, Key, Types};

/// Of a longer chain only the last are run.
const MAX_EARLIER_HANDLERS: usize = 32;
const MAX_MOUNT_DEPTH: usize = 8;
const MAX_NESTING: u32 = 3;
const CATCH_ALL_PATHS: [&str; 4] = ["", "/", "*", "/*"];

/// A router's middleware so far, as an array. One that need not run can also be `undefined`.
fn middleware_key() -> Atom {
    atom!(@"@middleware")
}

/// What its parent runs before a mounted router, and that parent.
fn mount_keys() -> [Atom; 2] {
    [atom!(@"@outer middleware"), atom!(@"@parent router")]
}

impl<'a> Machine<'a> {
    pub(super) fn register(&mut self, id: HandlingId, function: &Function, call: &Call) -> Value {
        let handling = &self.realm.library.handlings[id];
        let first = self.arg(call, 0);
        // A lone name asks for a setting.
        if call.args.is_exact() && call.args.items.len() == 1 && self.types(first) == Types::STRING {
            return Value::UNKNOWN;
        }
        let event = self.values.exact_string(first).filter(|_| !handling.names.is_empty());
        if event.is_some_and(|event| handling.names.iter().all(|name| name != event.as_str())) {
            self.call_unknown(call);
        } else if handling.takes_each && self.types(first) == Types::ARRAY {
            self.list_of(first).iter().for_each(|route| self.add_route(handling, call.this, &List::of([route])));
        } else {
            self.add_route(handling, call.this, &call.args);
        }
        self.described_result(function, call)
    }

    fn add_route(&mut self, handling: &Handling, router: Value, args: &List) {
        let (mut given, mut own) = (Vec::new(), List::default());
        args.iter().for_each(|arg| self.flatten(handling, arg, MAX_NESTING, &mut given));
        let earlier = self.hidden(router, middleware_key());
        for value in given {
            let (routers, mut handlers): (Objects, Objects) =
                self.values.objects(value).into_iter().partition(|&id| self.is_router(id));
            routers.into_iter().for_each(|child| self.mount_router(child, router, (earlier, &own)));
            handlers.retain(|&mut id| self.is_function(id));
            own.items.extend((!handlers.is_empty()).then(|| self.values.of_objects(handlers)));
        }
        if own.is_empty() {
            return;
        }
        if let Some(validator) = self.validator_for(handling, args) {
            own.items.insert(0, validator);
        }
        self.schedule_handlers(handling, router, earlier, &own);
        own.items.retain(|&mut handler| self.affects_requests(handler));
        if !handling.is_middleware || own.is_empty() {
            return;
        }
        let path = args.at(0, &mut self.values);
        let is_scoped = self.values.exact_string(path).is_some_and(|path| {
            path.as_str().starts_with('/') && !CATCH_ALL_PATHS.contains(&path.as_str())
        });
        for handler in own.items.iter_mut().filter(|_| is_scoped) {
            *handler = self.values.with_kinds(*handler, Kinds::UNDEFINED);
        }
        let all = self.followed_by(earlier, &own);
        for id in self.values.objects(router) {
            self.write(id, &Key::named(middleware_key()), all, Some(PropertyFlags::HIDDEN), router.as_object().is_some());
        }
    }

    /// `earlier` is an array of the middleware that runs first, or bottom.
    pub(super) fn schedule_handlers(&mut self, handling: &Handling, this: Value, earlier: Value, own: &List) {
        let earlier = if earlier.is_bottom() { Value::UNDEFINED } else { earlier };
        let own = self.new_inner_array(own, 1);
        self.call_later(&Call::new(handling.server, this, List::of([earlier, own])));
    }

    fn flatten(&mut self, handling: &Handling, value: Value, depth: u32, into: &mut Vec<Value>) {
        let known = self.values.of_objects(self.values.objects(value));
        if known.is_bottom() || depth == 0 {
            return;
        }
        into.push(known);
        let arrays = self.restrict(known, Types::ARRAY);
        self.list_of(arrays).iter().for_each(|item| self.flatten(handling, item, depth - 1, into));
        for path in &handling.properties {
            let held = self.at_path(known, path);
            self.flatten(handling, held, depth - 1, into);
        }
    }

    fn is_router(&mut self, id: ObjId) -> bool {
        self.shape_of(id).is_some_and(|shape| self.realm.library.shapes[shape as usize].is_router)
    }

    /// A dependency's middleware is too costly to run for every route, unless it wraps one of the user's.
    fn affects_requests(&mut self, handler: Value) -> bool {
        let is_users = |machine: &Self, id| match machine.kind(id) {
            ObjectKind::Closure(function) => machine.program.is_users(machine.program.place_of(function)),
            _ => true,
        };
        self.values.objects(handler).into_iter().any(|id| {
            let mut captured = self.heap.at(id).slots.iter().flat_map(|&held| self.values.objects(held));
            is_users(self, id) || captured.any(|id| matches!(self.kind(id), ObjectKind::Closure(_)) && is_users(self, id))
        })
    }

    /// What the objects have under a key that only models use.
    pub(super) fn hidden(&mut self, holder: Value, key: Atom) -> Value {
        self.values.objects(holder).into_iter().fold(Value::BOTTOM, |all, id| {
            let own = self.own_property(id, key).map_or(Value::BOTTOM, |own| own.value);
            self.values.join(all, own)
        })
    }

    fn followed_by(&mut self, earlier: Value, more: &List) -> Value {
        let mut all = self.list_of(earlier);
        all.append(more, &mut self.values);
        self.new_inner_array(&all, 2)
    }

    fn mount_router(&mut self, child: ObjId, parent: Value, (earlier, own): (Value, &List)) {
        let outer = self.followed_by(earlier, own);
        for (key, value) in mount_keys().into_iter().zip([outer, parent]) {
            self.write(child, &Key::named(key), value, Some(PropertyFlags::HIDDEN), false);
        }
    }

    /// The handlers of an array in order. Those whose place is not known need not run.
    fn steps_in(&mut self, array: Value) -> Vec<Value> {
        let list = self.list_of(array);
        let unplaced = self.values.objects(list.rest).into_iter();
        let unplaced = unplaced.map(|id| self.values.with_kinds(Value::object(id), Kinds::UNDEFINED));
        list.items.iter().copied().chain(unplaced).collect()
    }

    fn middleware_before(&mut self, mut router: Value, earlier: Value) -> Vec<Value> {
        let mut steps = self.steps_in(earlier);
        for _ in 0..MAX_MOUNT_DEPTH {
            let [outer, parent] = mount_keys().map(|key| self.hidden(router, key));
            steps.splice(..0, self.steps_in(outer));
            router = parent;
        }
        steps.split_off(steps.len().saturating_sub(MAX_EARLIER_HANDLERS))
    }

    pub(super) fn serve(&mut self, id: HandlingId, call: &Call) -> Value {
        let (handling, [earlier, own]) = (&self.realm.library.handlings[id], self.args(call));
        let (mut steps, own) = (self.middleware_before(call.this, earlier), self.steps_in(own));
        let Some(&last) = own.last() else { return DONE };
        steps.retain(|&handler| !self.takes_error(handling, handler));
        steps.extend(own);
        let nothing = Call::new(Value::UNDEFINED, Value::UNDEFINED, List::default());
        let mut args = self.arguments_for(last, &handling.parameters, &nothing);
        if let (Some(rest), Some(function)) = (handling.rest, self.function_of(last)) {
            let shapes = vec![rest; self.program.function(function).params.len() + 1];
            args = self.arguments_for(last, &shapes, &nothing);
            args.rest = args.items.pop().unwrap_or_default().anonymous();
        }
        if handling.parameters.is_empty() && handling.rest.is_none() {
            args = self.decorated_arguments(last);
        }
        let ends: Vec<_> = steps.into_iter().filter_map(|step| self.run_handler(handling, step, call.this, &args)).collect();
        for mut end in ends {
            // What a middleware does after `next` stays, but must not undo what later ones did to the request.
            for id in args.iter().filter_map(Value::as_object) {
                end.insert(id, self.heap.at(id).clone());
            }
            self.admit_heap(&end);
        }
        DONE
    }

    fn takes_error(&self, handling: &Handling, handler: Value) -> bool {
        let arity = self.function_of(handler).map(|function| self.program.function(function).params.len());
        handling.is_error_first && arity == Some(handling.parameters.len() + 1)
    }

    /// Goes on from where the handler calls `next`, and then yields the heap at its end.
    /// If it is not seen to call `next`, its end is all there is to go on from.
    fn run_handler(&mut self, handling: &Handling, handler: Value, this: Value, args: &List) -> Option<Heap<'a>> {
        let (start, mut args) = (self.path(), args.clone());
        let next = args.items.iter_mut().find_map(|arg| {
            // A `next` of its own, so that a late call of an earlier one is not mistaken for it.
            let id = arg.as_object().filter(|&id| self.is_next(id))?;
            *arg = self.allocate(self.heap.at(id).clone());
            Some(*arg)
        });
        let response = handling.response.and_then(|index| args.items.get(index).copied());
        if self.takes_error(handling, handler) {
            args.items.insert(0, Value::UNKNOWN);
        }
        let callee = self.restrict(handler, Types::FUNCTION);
        self.continuations.push((next.unwrap_or_default(), None));
        let (result, _) = self.attempt(|machine| machine.call(&Call::new(callee, this, args)));
        self.stop_watching(result);
        self.run_agenda();
        self.check_result(handling, result, response);
        let continued = self.continuations.pop().and_then(|(_, outcome)| outcome);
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
        matches!(self.realm.library.role_of(shape), Some(Role::Behaves(Behaviour::Next)))
    }

    /// `next(error)` skips the handlers that follow.
    pub(super) fn continue_request(&mut self, call: &Call) {
        let error = self.arg(call, 0);
        let is_called = |next: Value| next.as_object().is_some_and(|id| self.values.objects(call.callee).contains(&id));
        let Some(place) = self.continuations.iter().rposition(|&(next, _)| is_called(next)) else { return };
        if self.types(error).intersects(Types::NULLISH | Types::STRING) {
            self.forbid_memoisation();
            let mut all = self.continuations[place].1.take();
            self.add_outcome(&mut all, Outcome { value: DONE, path: self.path() });
            self.continuations[place].1 = all;
        }
    }

    /// A result has no call to report at, so the last step of its input stands in.
    fn check_result(&mut self, handling: &Handling, result: Value, response: Option<Value>) {
        let (Some(shape), false) = (handling.result, result.is_bottom()) else { return };
        let (result, site) = (self.settled(result).0, self.loc);
        let alternatives = self.values.objects(result).into_iter().map(Value::object);
        for result in alternatives.chain([self.values.with_objects(result, Objects::new())]).collect::<Vec<_>>() {
            let input = self.taint_within(result, 2);
            let Some(last) = self.values.steps_back(input.trace).find(|step| self.program.is_users(step.loc)) else {
                continue;
            };
            self.loc = last.loc;
            self.check_sinks(shape, &Call::new(Value::UNDEFINED, response.unwrap_or(result), List::of([result])));
        }
        self.loc = site;
    }
}
