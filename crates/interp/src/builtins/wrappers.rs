//! The objects that wrap primitives, such as `new String('')`.

use sinkline_domain::{ObjId, ObjectFlags, ObjectKind, PropertyFlags, Value};
use sinkline_ir::atom;

use crate::machine::Machine;
use crate::solver::Call;
use crate::transfer::Key;

impl Machine<'_> {
    /// What `String`, `Number` or `Boolean` gives: a wrapper with `new`, and otherwise the primitive.
    pub(super) fn wrapped_if_new(&mut self, call: &Call, primitive: Value) -> Value {
        if !call.is_construction() || primitive.is_bottom() {
            return primitive;
        }
        let wrapper = self.construct_built_in(call, ObjectKind::Instance(atom!("primitive")), &[primitive]);
        if let Some(id) = wrapper.as_object().filter(|_| self.values.parts(primitive).has_string()) {
            // Its characters are properties, too.
            self.set_flag(id, ObjectFlags::OPEN);
            self.define_value(
                wrapper,
                &Key::named(atom!("length")),
                Value::NATURAL,
                PropertyFlags::HIDDEN | PropertyFlags::LOCKED,
            );
        }
        wrapper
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
