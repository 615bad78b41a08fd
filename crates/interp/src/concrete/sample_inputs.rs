//! Spells out the inputs of a call as shapes that can be sampled, and turns outcomes back into values.

use sinkline_domain::{Kinds, Num, ObjId, ObjectFlags, ObjectKind, PropertyFlags, Str, Value};
use sinkline_host::wire::Datum;
use sinkline_host::{Field, ObjectShape, Shape};
use sinkline_ir::{Atom, atom};

use crate::list::List;
use crate::machine::Machine;
use crate::transfer::Types;

const MAX_DEPTH: u32 = 3;
const MAX_FIELDS: usize = 512;
const MAX_OBJECTS: usize = 4;

impl Machine<'_> {
    /// `None` if the value can be anything but plain data, which a built-in could call or be changed by.
    pub(super) fn input_shape(&mut self, value: Value, depth: u32) -> Option<Shape> {
        let (parts, objects) = (self.values.parts(value), self.values.objects(value));
        if objects.len() > MAX_OBJECTS || (depth == MAX_DEPTH && !objects.is_empty()) {
            return None;
        }
        let objects = objects.into_iter().map(|id| self.object_shape(id, depth)).collect::<Option<_>>()?;
        Some(Shape { kinds: parts.kinds, number: parts.number, string: self.values.string(value).clone(), objects })
    }

    fn object_shape(&mut self, id: ObjId, depth: u32) -> Option<ObjectShape> {
        let (intrinsics, is_arguments) = (self.context.realm.intrinsics, self.is_arguments(id));
        let object = self.object(id).clone();
        let inherits = |prototype| object.prototype.is(Value::object(prototype));
        let is_odd = |flags: PropertyFlags| {
            flags.intersects(PropertyFlags::ACCESSOR | PropertyFlags::LOCKED | PropertyFlags::HIDDEN)
        };
        let is_plain = (object.flags - ObjectFlags::SUMMARY).is_empty()
            && object.properties.len() <= MAX_FIELDS
            && object.named.is_bottom()
            && object.properties.iter().all(|own| {
                (!is_odd(own.flags) && !own.key.is_symbol())
                    || (object.kind == ObjectKind::Array && own.key == atom!("length"))
            });
        match object.kind {
            _ if !is_plain || is_arguments => None,
            ObjectKind::RegExp(Some((source, flags)))
                if inherits(intrinsics.regexp_prototype) && object.properties.is_empty() =>
            {
                Some(ObjectShape::RegExp(source, flags))
            }
            ObjectKind::Array
                if inherits(intrinsics.array_prototype) && object.items().len() + 1 == object.properties.len() =>
            {
                let list = self.list_of(Value::object(id));
                let items = list.items.iter().map(|&item| self.input_shape(item, depth + 1)).collect::<Option<_>>()?;
                let more = if list.is_exact() { None } else { Some(Box::new(self.input_shape(list.rest, depth + 1)?)) };
                Some(ObjectShape::Array { items, more })
            }
            ObjectKind::Plain if inherits(intrinsics.object_prototype) && object.indexed.is_bottom() => {
                let mut own = object.properties.clone();
                own.sort_by_key(|own| own.order);
                let field = |own: sinkline_domain::Property| {
                    Some(Field {
                        key: own.key,
                        value: self.input_shape(own.value, depth + 1)?,
                        is_certain: own.is_definite(),
                    })
                };
                own.into_iter().map(field).collect::<Option<_>>().map(ObjectShape::Plain)
            }
            _ => None,
        }
    }

    /// `inputs` are the receiver and the arguments. `part` keeps nested objects apart.
    pub(super) fn sampled_value(&mut self, datum: &Datum, inputs: &[Value], part: u32) -> Value {
        let (object, fields) = match datum {
            Datum::Input(index) => return inputs[*index],
            Datum::Array(items, fields) => {
                let items: Vec<_> = items.iter().map(|item| self.sampled_value(item, inputs, part + 1)).collect();
                (self.new_inner_array(&List::of(items), part), fields)
            }
            Datum::Fields(fields) => {
                let mut object = self.blank(ObjectKind::Plain, self.context.realm.intrinsics.object_prototype);
                object.origin.part = part;
                (self.allocate(object), fields)
            }
            _ => return self.primitive_value(datum),
        };
        for (key, held) in fields {
            let held = self.sampled_value(held, inputs, part + 1);
            self.define_field(object, Atom::new(key), held);
        }
        object
    }

    /// Every value of the types that samples gave, since one that was not tried can give any of them.
    pub(super) fn broadened(&mut self, sampled: Value) -> Value {
        let types = self.types(sampled);
        let types = if types.intersects(Types::OBJECTS) { types | Types::OBJECTS } else { types };
        self.restrict(Value::UNKNOWN, types)
    }
}

/// Whether there are few enough concrete values to try them all.
pub(super) fn is_finite(kinds: Kinds, number: Num, string: &Str) -> bool {
    (Kinds::NULLISH | Kinds::BOOLEAN).contains(kinds)
        && matches!(number, Num::None | Num::Exact(_))
        && string.constants().is_some()
}
