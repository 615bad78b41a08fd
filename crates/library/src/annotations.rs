//! Descriptions of the program's own functions. Such a function is analysed as usual, and its
//! description adds sinks, sources and sanitizing on top.

use sinkline_domain::{FileId, ObjectKind, StepKind, Value};
use sinkline_ir::atom;

use crate::{Form, Modeller, ShapeId};

impl Modeller<'_, '_> {
    pub fn annotate_module(&mut self, file: FileId, exports: Value) {
        let Some(&shape) = self.library.files.get(&self.context.program.module(file).path) else { return };
        let default = self.default_export(exports);
        [exports, default].into_iter().for_each(|exported| self.annotate(exported, shape));
    }

    fn annotate(&mut self, value: Value, id: ShapeId) {
        let shape = &self.library.shapes[id as usize];
        let Form::Object { members, .. } = &shape.form else { return };
        for object in self.values.objects(value) {
            if let (ObjectKind::Closure(function), Some(described)) = (self.kind(object), &shape.function) {
                self.library_state.annotations.insert(function, id);
                // The methods of a class's instances are known before any is made.
                let prototype = self.own_property(object, atom!("prototype")).zip(described.returns);
                prototype.into_iter().for_each(|(own, instance)| self.annotate(own.value, instance));
            }
            for &(name, member) in members {
                let held = self.get_named(Value::object(object), name);
                let source = self.library.shapes[member as usize].source;
                if source.is_bottom() {
                    self.annotate(held, member);
                } else {
                    let untrusted = self.with_source(held, source);
                    self.define_field(Value::object(object), name, untrusted);
                }
            }
        }
    }

    fn with_source(&mut self, value: Value, source: Value) -> Value {
        let source = self.traced(source, StepKind::Read, None);
        let untrusted = self.values.tainted_by(Value::UNKNOWN, source);
        self.values.join(value, untrusted)
    }

    /// The `result` of a described function, with whatever is declared about it.
    pub fn annotated_result(&mut self, id: ShapeId, result: Value) -> Value {
        let shapes = &self.library.shapes;
        let Some(returns) = shapes[id as usize].function.as_ref().and_then(|function| function.returns) else {
            return result;
        };
        let (shape, settled) = (&shapes[returns as usize], self.settled(result).0);
        self.annotate(settled, returns);
        if result.is_bottom() || (shape.source.is_bottom() && shape.sanitizes.is_empty()) {
            return result;
        }
        let clean = self
            .values
            .map_taint(settled, |flow| shape.sanitizes.iter().fold(flow, |flow, &kind| flow.disarmed(kind.into())));
        let value = if shape.source.is_bottom() { clean.anonymous() } else { self.with_source(clean, shape.source) };
        if settled.is(result) { value } else { self.new_promise(value, Value::OPAQUE_OBJECT) }
    }
}
