//! Registers request handlers, and keeps for each router the middleware that runs before them.
//!
//! A list of handlers is an array. One that need not run can also be `undefined`, and one that
//! runs only under some path can also be that path.

use sinkline_domain::{Kinds, ObjId, ObjectKind, Objects, PropertyFlags, Value};
use sinkline_interp::{Call, Key, List, Types};
use sinkline_ir::{Atom, atom};

use crate::{Function, Handling, HandlingId, Modeller};

const MAX_MOUNT_DEPTH: usize = 8;
const MAX_NESTING: u32 = 3;
const PATTERN_CHARS: [char; 7] = [':', '*', '(', '{', '?', '+', '['];

/// A router's middleware so far.
fn middleware_key() -> Atom {
    atom!(@"@middleware")
}

/// What its parent runs before a mounted router, and that parent.
fn mount_keys() -> [Atom; 2] {
    [atom!(@"@outer middleware"), atom!(@"@parent router")]
}

/// Whether the requests for `path` are all under `scope`, or none are. `None` if some may be.
fn is_under(path: &str, scope: &str) -> Option<bool> {
    let mut segments = path.split('/').filter(|segment| !segment.is_empty());
    for wanted in scope.trim_end_matches('*').split('/').filter(|segment| !segment.is_empty()) {
        let segment = segments.next()?;
        if !segment.eq_ignore_ascii_case(wanted) {
            return (!segment.contains(PATTERN_CHARS) && !wanted.contains(PATTERN_CHARS)).then_some(false);
        }
    }
    Some(true)
}

impl Modeller<'_, '_> {
    pub fn register(&mut self, id: HandlingId, function: &Function, call: &Call) -> Value {
        let handling = &self.library.handlings[id];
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
        let path = args.items.first().and_then(|&first| self.values.exact_string(first));
        let path = path.filter(|path| path.as_str().starts_with('/'));
        let so_far = self.own_value_at(router, middleware_key());
        let mut so_far = self.list_of(so_far);
        let earlier = self.applying_to(path, &so_far);
        for value in given {
            let (routers, mut handlers): (Objects, Objects) =
                self.values.objects(value).into_iter().partition(|&id| self.is_router(id));
            routers.into_iter().for_each(|child| self.mount_router(child, router, [&earlier, &own]));
            handlers.retain(|&mut id| self.is_function(id));
            own.items.extend((!handlers.is_empty()).then(|| self.values.of_objects(handlers)));
        }
        if own.is_empty() {
            return;
        }
        if let Some(validator) = self.validator_for(handling, args) {
            own.items.insert(0, validator);
        }
        self.schedule_handlers(handling, router, &earlier, &own);
        own.items.retain(|&mut handler| self.affects_requests(handler));
        if !handling.is_middleware || own.is_empty() {
            return;
        }
        let scope = path.filter(|scope| is_under("", scope.as_str()).is_none());
        let scope = scope.map_or(Value::BOTTOM, |scope| self.values.atom(scope));
        for handler in own.iter() {
            let scoped = self.values.join(handler, scope);
            so_far.push(scoped, &mut self.values);
        }
        let (all, key) = (self.new_inner_array(&so_far, 2), Key::named(middleware_key()));
        for id in self.values.objects(router) {
            self.write(id, &key, all, Some(PropertyFlags::HIDDEN), router.as_object().is_some());
        }
    }

    /// Those of `middleware` that can run for `path`, without their scopes.
    fn applying_to(&mut self, path: Option<Atom>, middleware: &List) -> List {
        let mut applying = List { rest: middleware.rest, ..List::default() };
        for &item in &middleware.items {
            let scope = self.values.string(item).exact();
            let handler = self.restrict(item, !Types::STRING);
            match path.zip(scope).and_then(|(path, scope)| is_under(path.as_str(), scope.as_str())) {
                Some(false) => {}
                None if !handler.is(item) => applying.items.push(self.values.with_kinds(handler, Kinds::UNDEFINED)),
                _ => applying.items.push(handler),
            }
        }
        applying
    }

    pub fn schedule_handlers(&mut self, handling: &Handling, this: Value, earlier: &List, own: &List) {
        if !self.has_candidate(own) {
            return;
        }
        let lists = [self.new_inner_array(earlier, 0), self.new_inner_array(own, 1)];
        self.call_later(&Call::new(handling.server, this, List::of(lists)));
    }

    fn flatten(&mut self, handling: &Handling, value: Value, depth: u32, into: &mut Vec<Value>) {
        let known = self.known_objects(value);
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
        self.shape_of(id).is_some_and(|shape| self.library.shapes[shape as usize].is_router)
    }

    /// A dependency's middleware is too costly to run for every route, unless it wraps one of the user's.
    fn affects_requests(&self, handler: Value) -> bool {
        let is_users = |id| match self.kind(id) {
            ObjectKind::Closure(function) => {
                Some(self.context.program.is_users(self.context.program.place_of(function)))
            }
            _ => None,
        };
        self.values.objects(handler).into_iter().any(|id| {
            let mut captured = self.heap.at(id).slots.iter().flat_map(|&held| self.values.objects(held));
            is_users(id) != Some(false) || captured.any(|id| is_users(id) == Some(true))
        })
    }

    fn mount_router(&mut self, child: ObjId, parent: Value, [earlier, own]: [&List; 2]) {
        let mut outer = earlier.clone();
        outer.append(own, &mut self.values);
        let outer = self.new_inner_array(&outer, 3);
        for (key, value) in mount_keys().into_iter().zip([outer, parent]) {
            self.write(child, &Key::named(key), value, Some(PropertyFlags::HIDDEN), false);
        }
    }

    /// The handlers of an array in order. Those whose place is not known need not run.
    pub fn handlers_in(&mut self, array: Value) -> Vec<Value> {
        let list = self.list_of(array);
        let unplaced = self.values.objects(list.rest).into_iter();
        let unplaced = unplaced.map(|id| self.values.with_kinds(Value::object(id), Kinds::UNDEFINED));
        list.items.iter().copied().chain(unplaced).collect()
    }

    /// All the middleware of the router and of those that it is mounted in, whenever it was registered.
    pub fn all_middleware(&mut self, mut router: Value) -> Vec<Value> {
        let mut handlers = Vec::new();
        for _ in 0..MAX_MOUNT_DEPTH {
            let own = self.own_value_at(router, middleware_key());
            handlers.extend(self.handlers_in(own));
            router = self.own_value_at(router, mount_keys()[1]);
        }
        handlers
    }

    /// What the routers that `router` is mounted in run, and then its own `earlier` middleware.
    pub fn middleware_before(&mut self, mut router: Value, earlier: Value) -> Vec<Value> {
        let mut handlers = self.handlers_in(earlier);
        for _ in 0..MAX_MOUNT_DEPTH {
            let [outer, parent] = mount_keys().map(|key| self.own_value_at(router, key));
            handlers.splice(..0, self.handlers_in(outer));
            router = parent;
        }
        handlers
    }
}

#[cfg(test)]
mod tests {
    use super::is_under;

    #[test]
    fn a_path_is_under_a_scope_by_its_segments() {
        assert_eq!(is_under("/admin/users", "/admin"), Some(true));
        assert_eq!(is_under("/admin/users", "/admin/*"), Some(true));
        assert_eq!(is_under("/administrators", "/admin"), Some(false));
        assert_eq!(is_under("/:section", "/admin"), None);
        assert_eq!(is_under("/admin", "/admin/users"), None);
    }
}
