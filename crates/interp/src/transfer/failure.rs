//! Where the engine itself can throw, which matters only inside a `try`.

use sinkline_domain::{ObjectFlags, ObjectKind, Value};
use sinkline_ir::{Atom, BinaryOperator, Key, Op, Reg, UnaryOperator, atom};

use super::Types;
use crate::machine::Machine;
use crate::solver::Call;

/// Private names need a brand, and the others are poisoned in strict code.
fn is_guarded(name: Atom) -> bool {
    name.is_symbol() || name == atom!("callee") || name == atom!("caller") || name == atom!("arguments")
}

impl Machine<'_> {
    /// Whether the engine can throw at `op`, beyond what its transfer function finds.
    pub(crate) fn can_fail(&self, op: &Op, registers: &[Value]) -> bool {
        let read = |reg: Reg| registers[reg.0 as usize];
        let is_plain = |reg: Reg| !self.types(read(reg)).intersects(Types::OBJECTS | Types::SYMBOL | Types::BIGINT);
        let name_of = |key: Key| match key {
            Key::Named(name) => Some(name),
            Key::Computed(reg) => {
                self.values.exact_index(read(reg)).map(Atom::index).or_else(|| self.values.exact_string(read(reg)))
            }
        };
        let can_refuse = |object: Reg, key: Key| name_of(key).is_none_or(is_guarded) || !self.is_ordinary(read(object));
        match *op {
            Op::Unary(UnaryOperator::LogicalNot | UnaryOperator::Typeof | UnaryOperator::Void, _) => false,
            Op::Binary(BinaryOperator::StrictEquality | BinaryOperator::StrictInequality, ..) => false,
            Op::Binary(BinaryOperator::In | BinaryOperator::Instanceof, ..) => true,
            Op::Binary(_, a, b) => !is_plain(a) || !is_plain(b),
            Op::Unary(_, operand) => !is_plain(operand),
            Op::Concat(ref parts) => !parts.iter().all(|&part| is_plain(part)),
            Op::Get { key: Key::Named(name), .. } => is_guarded(name),
            Op::Get { object, key } | Op::Invoke { object, key, .. } => can_refuse(object, key),
            Op::GetCallee { object, key } => can_refuse(object, Key::Computed(key)),
            Op::Set { object, key, .. } | Op::Define { object, key, .. } => {
                can_refuse(object, key)
                    || !self.is_record(read(object))
                    || [Some(atom!("length")), Some(atom!("__proto__"))].contains(&name_of(key))
            }
            Op::LoadGlobal(name) => {
                self.heap.at(self.context.realm.intrinsics.global).property(name).is_none_or(|own| !own.is_definite())
            }
            Op::MayFail
            | Op::StoreGlobal { .. }
            | Op::Delete { .. }
            | Op::Inherit { .. }
            | Op::Construct { .. }
            | Op::ToList(_)
            | Op::DirectEval { .. } => true,
            _ => false,
        }
    }

    fn is_ordinary(&self, value: Value) -> bool {
        value.as_object().map(|id| self.heap.at(id)).is_some_and(|object| {
            matches!(
                object.kind,
                ObjectKind::Plain | ObjectKind::Array | ObjectKind::Closure(_) | ObjectKind::Native(_)
            ) && !object.flags.contains(ObjectFlags::PROXY)
        })
    }

    /// Whether it is a plain object or array of the program's, which takes any new property.
    fn is_record(&self, value: Value) -> bool {
        let intrinsics = &self.context.realm.intrinsics;
        value.as_object().map(|id| self.heap.at(id)).is_some_and(|object| {
            let prototype =
                if object.kind == ObjectKind::Array { intrinsics.array_prototype } else { intrinsics.object_prototype };
            object.prototype.is(Value::object(prototype)) && (object.flags - ObjectFlags::SUMMARY).is_empty()
        })
    }

    fn is_blank(&self, value: Value) -> bool {
        self.is_record(value)
            && value
                .as_object()
                .map(|id| self.heap.at(id))
                .is_some_and(|object| object.properties.is_empty() && object.named.is_bottom())
    }

    /// Most built-ins are taken to throw for any input. Libraries use these few inside a `try` to test the engine.
    pub(crate) fn can_built_in_fail(&self, name: Atom, call: &Call) -> bool {
        let is_function = self.is_ordinary(call.this) && self.types(call.this) == Types::FUNCTION;
        let is_safe = match name.as_str() {
            "call" => is_function,
            "apply" => {
                is_function
                    && call
                        .args
                        .items
                        .get(1)
                        .is_some_and(|&list| self.is_record(list) && self.types(list) == Types::ARRAY)
            }
            "hasOwnProperty" => {
                self.is_ordinary(call.this)
                    && call.args.items.first().is_some_and(|&key| self.types(key) == Types::STRING)
            }
            "toString" => is_function && call.callee.as_object().is_some_and(|id| self.is_functions_own(name, id)),
            "defineProperty" => {
                matches!(call.args.items[..], [target, key, descriptor] if self.is_blank(target) && self.is_blank(descriptor) && self.values.exact_string(key).is_some())
                    && call.args.is_exact()
            }
            _ => false,
        };
        !is_safe || call.is_construction()
    }

    fn is_functions_own(&self, name: Atom, method: sinkline_domain::ObjId) -> bool {
        self.context.realm.objects[self.context.realm.intrinsics.function_prototype.0 as usize]
            .property(name)
            .is_some_and(|own| own.value.is(Value::object(method)))
    }
}
