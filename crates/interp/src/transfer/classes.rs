//! Function objects, inheritance and decorators.

use sinkline_domain::{FunctionRef, Kinds, Object, ObjectKind, PropertyFlags, Value};
use sinkline_ir::{Decorated, atom};

use super::{DONE, Key, Types};
use crate::assumptions::{Assumption, assume};
use crate::machine::Machine;

impl Machine<'_> {
    pub(crate) fn new_closure(&mut self, function: FunctionRef, captures: impl Iterator<Item = Value>) -> Value {
        let closure = self.allocate_closure(function, captures);
        if let Some(directive) = self.context.program.function(function).directive {
            self.libraries().serve_by_directive(self, directive, closure);
        }
        closure
    }

    fn allocate_closure(&mut self, function: FunctionRef, captures: impl Iterator<Item = Value>) -> Value {
        let (code, intrinsics) = (self.context.program.function(function), &self.context.realm.intrinsics);
        let mut closure = Object {
            slots: captures.collect(),
            ..self.blank(ObjectKind::Closure(function), intrinsics.function_prototype)
        };
        // An anonymous function that ignores `this` is a callback, whose `prototype` would only cost time.
        if !(code.is_constructible() && (code.uses_this || code.name.is_some() || self.loading.is_some())) {
            return self.allocate(closure);
        }
        let id = self.reserve_object();
        let constructor = self.values.identified(Value::object(id));
        let mut prototype = self.blank(ObjectKind::Plain, intrinsics.object_prototype);
        prototype.put(atom!("constructor"), constructor, PropertyFlags::HIDDEN);
        closure.put(atom!("prototype"), self.allocate(prototype), PropertyFlags::HIDDEN);
        self.heap.insert(id, closure);
        constructor
    }

    pub(crate) fn new_regexp(&mut self, source: Option<(sinkline_ir::Atom, sinkline_ir::Atom)>) -> Value {
        self.allocate(self.blank(ObjectKind::RegExp(source), self.context.realm.intrinsics.regexp_prototype))
    }

    pub(super) fn inherit(&mut self, class: Value, parent: Value) -> Value {
        let prototype = self.get_named(class, atom!("prototype"));
        if parent.is(Value::NULL) {
            return self.set_prototype(prototype, parent);
        }
        let parent = self.restrict(parent, Types::OBJECTS);
        let parent = if parent.is_bottom() { self.fail() } else { parent };
        let inherited = self.get_named(parent, atom!("prototype"));
        let inherited = self.values.without(inherited, Kinds::NULL);
        self.set_prototype(prototype, inherited);
        let parent = self.values.without(parent, Kinds::NULL);
        self.set_prototype(class, parent)
    }

    /// Runs the program's own decorators. Those of a library are taken to leave the class as it is.
    pub(super) fn decorate(&mut self, decorator: Value, target: Value, what: Decorated, registers: &[Value]) -> Value {
        let member = match what {
            Decorated::Class => None,
            Decorated::Member(key) | Decorated::Parameter(key, _) => self.key(key, registers).exact(),
        };
        self.libraries().decorate(self, decorator, target, what, member);
        let mut own = self.values.objects(decorator);
        assume(Assumption::LibraryDecoratorsChangeNothing);
        own.retain(|&mut id| matches!(self.kind(id), ObjectKind::Closure(_)));
        let Some(ObjectKind::Closure(first)) = own.first().map(|&id| self.kind(id)) else { return target };
        let decorator = self.values.of_objects(own);
        let (Decorated::Member(key) | Decorated::Parameter(key, _)) = what else {
            let replacement =
                self.maybe(|machine| machine.call_with(decorator, Value::UNDEFINED, [target, Value::OPAQUE_OBJECT]));
            return self.replaced_by(target, replacement);
        };
        let key = self.key(key, registers);
        let name = key.exact().map_or(Value::STRING, |name| self.values.atom(name));
        if let Decorated::Parameter(_, index) = what {
            let index = self.values.number(index);
            self.maybe(|machine| machine.call_with(decorator, Value::UNDEFINED, [target, name, index]));
        } else {
            let is_standard = self.context.program.function(first).params.len() < 3;
            self.decorate_member(decorator, target, (&key, name), is_standard);
        }
        target
    }

    /// A standard decorator takes the method and a context, and TypeScript's older kind a descriptor.
    fn decorate_member(
        &mut self,
        decorator: Value,
        target: Value,
        (key, name): (&Key, Value),
        is_standard: bool,
    ) -> Value {
        let own = target.as_object().zip(key.exact()).and_then(|(id, name)| self.own_property(id, name));
        let Some(method) = own.filter(|own| !own.flags.contains(PropertyFlags::ACCESSOR)).map(|own| own.value) else {
            return self
                .maybe(|machine| machine.call_with(decorator, Value::UNDEFINED, [target, name, Value::UNKNOWN]));
        };
        let replacement = if is_standard {
            self.maybe(|machine| machine.call_with(decorator, Value::UNDEFINED, [method, Value::OPAQUE_OBJECT]))
        } else {
            let descriptor = self.new_object();
            self.define_field(descriptor, atom!("value"), method);
            let returned = self.call_with(decorator, Value::UNDEFINED, [target, name, descriptor]);
            let returned = self.restrict(returned, Types::OBJECT);
            let descriptors = self.values.join(descriptor, returned);
            self.get_named(descriptors, atom!("value"))
        };
        let method = self.replaced_by(method, replacement);
        self.define_value(target, key, method, PropertyFlags::HIDDEN);
        DONE
    }

    fn replaced_by(&mut self, original: Value, replacement: Value) -> Value {
        let functions = self.restrict(replacement, Types::FUNCTION);
        let known = self.values.without(functions, Kinds::OFF_HEAP);
        if known.is(replacement) && !known.is_bottom() { known } else { self.values.join(original, known) }
    }
}
