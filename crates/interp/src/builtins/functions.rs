//! `Function`, timers, and `require`.

use sinkline_domain::{Hazard, Kinds, Loc, ObjectKind, Str, Value};
use sinkline_ir::{FunctionKind, atom};

use super::{Builder, Internal};
use crate::machine::Machine;
use crate::solver::Call;
use crate::transfer::Types;

pub(super) fn install(realm: &mut Builder<'_>) {
    let (global, prototype) = (realm.intrinsics.global, realm.intrinsics.function_prototype);
    // It is a function itself, which libraries use as one that does nothing.
    let nothing = realm.function("", |_, _| Value::UNDEFINED);
    nothing.as_object().into_iter().for_each(|id| realm.at(prototype).kind = realm.at(id).kind);
    realm.methods(prototype, &[("call", call), ("apply", apply), ("bind", bind), ("toString", source_text)]);
    realm.typed(prototype, "@hasInstance", super::by_type::Returns::Boolean);
    realm.constants(prototype, "name", Value::STRING);
    realm.constants(prototype, "length", Value::NATURAL);
    realm.constants(prototype, "prototype caller arguments", Value::UNKNOWN);

    realm.methods(global, &[("setTimeout setInterval", |machine, call| later(machine, call, 2))]);
    realm.methods(global, &[("setImmediate queueMicrotask", |machine, call| later(machine, call, 1))]);
    realm.offer(global, &["setTimeout", "setInterval", "setImmediate"]);

    realm.methods(global, &[("require", require)]);
    realm.member(global, "require").into_iter().for_each(|require| _ = realm.open(require));
    realm.offer(global, &["require"]);
    let path = realm.values.of_string(&Str::any().without(atom!("")));
    realm.constants(global, "__dirname __filename", path);
    let inherits = realm.function("inherits", inherits);
    let identity = realm.function("identity", |machine, call| machine.arg(call, 0));
    realm.named.extend([("inherits", inherits), ("identity", identity)]);
}

fn call(machine: &mut Machine<'_>, call: &Call) -> Value {
    let this = machine.arg(call, 0);
    machine.call(&Call::new(call.this, this, call.args.skip(1)))
}

fn source_text(machine: &mut Machine<'_>, call: &Call) -> Value {
    let text = call.this.as_object().and_then(|id| match machine.kind(id) {
        ObjectKind::Closure(function) => {
            let (source, code) = (
                machine.context.program.module(function.file).code.source.as_deref()?,
                machine.context.program.function(function),
            );
            let is_whole = machine.context.program.has_file(function.file) && code.kind != FunctionKind::Method;
            is_whole.then(|| Str::of(code.span.source_text(source)))
        }
        ObjectKind::Native(native) if machine.context.realm.catalogue().is_in_engine(id) => Some(Str::of(&format!(
            "function {}() {{ [native code] }}",
            machine.context.realm.natives[usize::from(native)].name
        ))),
        _ => None,
    });
    text.map_or(Value::STRING, |text| machine.values.of_string(&text))
}

fn apply(machine: &mut Machine<'_>, call: &Call) -> Value {
    let [this, array] = machine.args(call);
    let mut args = machine.list_of(array);
    if machine.values.kinds(array).intersects(Kinds::NULLISH) {
        args.blur_from(0, &mut machine.values);
    }
    machine.call(&Call::new(call.this, this, args))
}

fn bind(machine: &mut Machine<'_>, call: &Call) -> Value {
    let (this, args) = (machine.arg(call, 0), machine.new_array(&call.args.skip(1)));
    let target = machine.restrict(call.this, Types::FUNCTION);
    if target.is_bottom() {
        return machine.fail();
    }
    let bound = machine.new_native(Internal::Bound, &[target, this, args]);
    // A value from elsewhere can have a `bind` of its own, as a prepared statement does.
    if let Some(id) = bound.as_object().filter(|_| machine.values.kinds(call.this).contains(Kinds::OPAQUE_OBJECT)) {
        machine.set_flag(id, sinkline_domain::ObjectFlags::OPEN);
    }
    bound
}

pub(super) fn call_bound(machine: &mut Machine<'_>, call: &Call) -> Value {
    machine.either(machine.values.objects(call.callee), |machine, id| {
        // A summary of bound functions can be its own target.
        if machine.stack.bound_calls.contains(&id) {
            return machine.unknown_result(call);
        }
        let [target, this, bound] = [0, 1, 2].map(|index| machine.slot(Value::object(id), |_| true, index));
        let mut args = machine.list_of(bound);
        args.append(&call.args, &mut machine.values);
        let is_subclassed = call.is_construction() && !call.new_target.is(call.callee);
        let new_target = if call.is_construction() && !is_subclassed { target } else { call.new_target };
        let is_chain = machine
            .values
            .objects(target)
            .into_iter()
            .any(|target| matches!(machine.kind(target), ObjectKind::Native(_)));
        machine.stack.bound_calls.extend(is_chain.then_some(id));
        let result = machine.call(&Call { new_target, ..Call::new(target, this, args) });
        machine.stack.bound_calls.retain(|&active| active != id);
        result
    })
}

fn later(machine: &mut Machine<'_>, call: &Call, first_argument: usize) -> Value {
    let callback = machine.arg(call, 0);
    machine.call_later(&Call::new(callback, Value::OPAQUE_OBJECT, call.args.skip(first_argument)));
    machine.values.join(Value::OPAQUE_OBJECT, Value::NATURAL)
}

fn require(machine: &mut Machine<'_>, call: &Call) -> Value {
    let (specifier, file) = (machine.arg(call, 0), machine.loc.file);
    machine.observe_sink(Hazard::Path, atom!("require"), specifier);
    if file == Loc::BUILT_IN.file { Value::UNKNOWN } else { machine.import(file, specifier) }
}

fn inherits(machine: &mut Machine<'_>, call: &Call) -> Value {
    let [class, parent] = machine.args(call);
    let [own, inherited] = [class, parent].map(|constructor| machine.get_named(constructor, atom!("prototype")));
    let inherited = machine.values.without(inherited, Kinds::NULL);
    machine.set_prototype(own, inherited);
    machine.set_named(class, atom!("super_"), parent);
    Value::UNDEFINED
}
