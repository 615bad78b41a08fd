//! `structuredClone`, which keeps the fields of a record apart in its copy.

use sinkline_domain::{ObjId, Object, ObjectFlags, ObjectKind, Objects, Origin, Property, PropertyFlags, Value};
use sinkline_ir::atom;

use super::Builder;
use crate::machine::Machine;
use crate::solver::Call;

/// Further objects keep only their taint.
const MAX_COPIES: usize = 64;

/// Each object that has been copied, with its copy.
type Copies = Vec<(ObjId, ObjId)>;

pub(super) fn install(realm: &mut Builder<'_>) {
    realm.methods(realm.intrinsics.global, &[("structuredClone", structured_clone)]);
}

fn structured_clone(machine: &mut Machine<'_>, call: &Call) -> Value {
    machine.may_fail();
    let value = machine.arg(call, 0);
    copy_of(machine, value, &mut Copies::new())
}

fn copy_of(machine: &mut Machine<'_>, value: Value, copies: &mut Copies) -> Value {
    let (mut copied, mut others) = (Objects::new(), Objects::new());
    for id in machine.values.objects(value) {
        match copy_of_object(machine, id, copies) {
            Some(copy) => copied.push(copy),
            None => others.push(id),
        }
    }
    let (copied, others) = (machine.values.of_objects(copied), machine.values.with_objects(value, others));
    let others = machine.blurred(others);
    machine.values.join(copied, others).anonymous()
}

/// Gives nothing for an object that is more than plain data.
fn copy_of_object(machine: &mut Machine<'_>, id: ObjId, copies: &mut Copies) -> Option<ObjId> {
    if let Some(&(_, copy)) = copies.iter().find(|&&(original, _)| original == id) {
        return Some(copy);
    }
    let (intrinsics, mut object) = (machine.context.realm.intrinsics, machine.object(id).clone());
    let prototype = match object.kind {
        ObjectKind::Plain => intrinsics.object_prototype,
        ObjectKind::Array => intrinsics.array_prototype,
        _ => return None,
    };
    let is_data = object.prototype.is(Value::object(prototype))
        && !object.flags.intersects(ObjectFlags::PROXY | ObjectFlags::BUILT_IN)
        && !object.properties.iter().any(|own| own.flags.contains(PropertyFlags::ACCESSOR));
    if !is_data || copies.len() >= MAX_COPIES {
        return None;
    }
    machine.meter.spend(1 + object.properties.len());
    // It is made before its contents, which may lead back to it.
    let origin = Origin { caller: machine.loc, ..object.origin };
    let copy = machine.allocate(Object::new(object.kind, origin, object.prototype)).as_object()?;
    copies.push((id, copy));
    let is_length = |own: &Property| prototype == intrinsics.array_prototype && own.key == atom!("length");
    object
        .properties
        .retain(|own| is_length(own) || (own.flags.contains(PropertyFlags::ENUMERABLE) && !own.key.is_symbol()));
    for own in &mut object.properties {
        own.value = copy_of(machine, own.value, copies);
        own.flags -= PropertyFlags::LOCKED;
        // One that is enumerable on some paths only is not copied on the others.
        own.flags.set(
            PropertyFlags::MAYBE_ABSENT,
            !own.is_definite() || (own.flags.contains(PropertyFlags::HIDDEN) && !is_length(own)),
        );
    }
    object.indexed = copy_of(machine, object.indexed, copies);
    object.named = copy_of(machine, object.named, copies);
    machine.update(copy, |blank, _| *blank = Object { origin, flags: object.flags - ObjectFlags::LOCKED, ..object });
    Some(copy)
}
