//! Puts a literal of pure data on the heap. Where its rows were merged, they become summaries.

use sinkline_domain::{CharSet, Kinds, Object, ObjectFlags, ObjectKind, PropertyFlags, Str, Value};
use sinkline_ir::{ArrayData, Data, ObjectData, Texts};

use crate::list::List;
use crate::machine::Machine;

impl Machine<'_> {
    pub(super) fn new_data(&mut self, data: &Data) -> Value {
        self.meter.spend(data.size());
        Maker { machine: self, parts: 0, containers: None }.value(data)
    }
}

struct Maker<'m, 'a> {
    machine: &'m mut Machine<'a>,
    /// How many origins have been given out. Each object has its own, so that a loop merges only like with like.
    parts: u32,
    /// What stands for every [`Data::Containers`] of the literal.
    containers: Option<Value>,
}

fn string_of(texts: &Texts) -> Str {
    let framed =
        Str::any().made_of(CharSet::of(&texts.alphabet)).starting_with(&texts.prefix).ending_with(&texts.suffix);
    texts.excluded.iter().fold(framed, |string, &text| string.without(text))
}

impl Maker<'_, '_> {
    fn value(&mut self, data: &Data) -> Value {
        let value = match data {
            Data::Constant(constant) => self.machine.constant(*constant),
            Data::Naturals => Value::NATURAL,
            Data::Numbers => Value::NUMBER,
            Data::Texts(texts) => self.machine.values.of_string(&string_of(texts)),
            Data::Array(array) => self.array(array),
            Data::Object(object) => self.object(object),
            Data::OneOf(choices) => choices.iter().fold(Value::BOTTOM, |all, choice| {
                let choice = self.value(choice);
                self.machine.values.join(all, choice)
            }),
            Data::Containers => self.containers.unwrap_or_else(|| self.any_containers()),
        };
        self.machine.with_identity(value)
    }

    fn blank(&mut self, kind: ObjectKind, is_merged: bool) -> Object {
        let intrinsics = &self.machine.context.realm.intrinsics;
        let prototype =
            if kind == ObjectKind::Array { intrinsics.array_prototype } else { intrinsics.object_prototype };
        let mut object = Object::new(kind, self.machine.origin(self.parts), Value::object(prototype));
        object.flags.set(ObjectFlags::SUMMARY, is_merged);
        self.parts += 1;
        object
    }

    fn array(&mut self, data: &ArrayData) -> Value {
        let mut array = self.blank(ObjectKind::Array, data.is_merged);
        let items = data.items.iter().map(|item| self.value(item)).collect();
        let rest = data.rest.as_ref().map_or(Value::BOTTOM, |rest| self.value(rest));
        self.machine.fill(&mut array, &List { items, rest });
        self.machine.allocate(array)
    }

    fn object(&mut self, data: &ObjectData) -> Value {
        let mut object = self.blank(ObjectKind::Plain, data.is_merged);
        for field in &data.fields {
            let absence = if field.is_certain { PropertyFlags::empty() } else { PropertyFlags::MAYBE_ABSENT };
            object.put(field.key, self.value(&field.value), PropertyFlags::ENUMERABLE | absence);
        }
        if let Some((keys, values)) = &data.others {
            (object.names, object.named) = (self.value(keys), self.value(values));
        }
        self.machine.allocate(object)
    }

    /// An array and an object that hold each other, themselves and any primitive of JSON.
    fn any_containers(&mut self) -> Value {
        let [mut array, mut object] = [ObjectKind::Array, ObjectKind::Plain].map(|kind| self.blank(kind, true));
        let machine = &mut *self.machine;
        let ids = [machine.reserve_object(), machine.reserve_object()];
        let containers = machine.values.of_objects(ids.into_iter().collect());
        let primitives = [Value::STRING, Value::NUMBER, machine.values.of_kinds(Kinds::NULL | Kinds::BOOLEAN)];
        let anything = primitives.into_iter().fold(containers, |all, more| machine.values.join(all, more));
        machine.fill(&mut array, &List::any_number_of(anything));
        (object.names, object.named) = (Value::STRING, machine.values.identified(anything));
        ids.into_iter().zip([array, object]).for_each(|(id, container)| machine.heap.insert(id, container));
        *self.containers.insert(containers)
    }
}
