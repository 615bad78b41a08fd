//! The objects that wrap primitives, such as `new String('')`.

use sinkline_domain::{ObjId, ObjectFlags, ObjectKind, PropertyFlags, Value};
use sinkline_ir::{Atom, atom};

use crate::machine::Machine;
use crate::solver::Call;
use crate::transfer::{Key, Types};

const MAX_LISTED: usize = 64;

impl Machine<'_> {
    /// What `String`, `Number` or `Boolean` gives: a wrapper with `new`, and otherwise the primitive.
    pub(super) fn wrapped_if_new(&mut self, call: &Call, primitive: Value) -> Value {
        if !call.is_construction() || primitive.is_bottom() {
            return primitive;
        }
        let wrapper = self.construct_built_in(call, ObjectKind::Instance(atom!("primitive")), &[primitive]);
        self.add_characters(wrapper, primitive);
        wrapper
    }

    /// The object for the primitives in `value`. It is an opaque one unless they are trusted and of one type.
    pub(crate) fn wrapper_of(&mut self, value: Value) -> Value {
        let (primitive, intrinsics) =
            (self.restrict(value, !(Types::OBJECTS | Types::NULLISH)), self.context.realm.intrinsics);
        let prototype = match self.types(primitive) {
            Types::STRING if !self.values.is_tainted(primitive) => intrinsics.string_prototype,
            Types::NUMBER => intrinsics.number_prototype,
            Types::BOOLEAN => intrinsics.boolean_prototype,
            _ => return self.values.tainted_by(Value::OPAQUE_OBJECT, value),
        };
        let wrapper = self.new_with_slots(ObjectKind::Instance(atom!("primitive")), prototype, &[primitive]);
        self.add_characters(wrapper, primitive);
        wrapper
    }

    /// The characters of a string are properties of its wrapper.
    fn add_characters(&mut self, wrapper: Value, primitive: Value) {
        let Some(id) = wrapper.as_object().filter(|_| self.values.parts(primitive).has_string()) else { return };
        let text = self
            .values
            .exact_string(primitive)
            .map(Atom::as_str)
            .filter(|text| text.is_ascii() && text.len() <= MAX_LISTED);
        for index in 0..text.map_or(0, str::len) as u32 {
            let character = self.character_of(primitive, Some(index));
            self.define_value(
                wrapper,
                &Key::named(Atom::index(index)),
                character,
                PropertyFlags::ENUMERABLE | PropertyFlags::LOCKED,
            );
        }
        if text.is_none() {
            self.set_flag(id, ObjectFlags::OPEN);
        }
        let length = text.map_or(Value::NATURAL, |text| self.values.number(text.len() as u32));
        self.define_value(wrapper, &Key::named(atom!("length")), length, PropertyFlags::HIDDEN | PropertyFlags::LOCKED);
    }

    pub(crate) fn is_wrapper(&self, id: ObjId) -> bool {
        self.kind(id) == ObjectKind::Instance(atom!("primitive"))
    }

    pub(super) fn unwrapped(&mut self, value: Value) -> Value {
        let (wrappers, others): (Vec<_>, Vec<_>) =
            self.values.objects(value).into_iter().partition(|&id| self.is_wrapper(id));
        if wrappers.is_empty() {
            return value;
        }
        let others = self.values.with_objects(value, others.into());
        let all = wrappers.into_iter().fold(others, |all, id| {
            let primitive = self.object(id).slot(0);
            self.values.join(all, primitive)
        });
        all.anonymous()
    }
}
