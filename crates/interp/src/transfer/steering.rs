//! How an untrusted key selects a prototype.
//!
//! The prototype is a mark on the value, not an object. A write to it is reported but changes
//! nothing, since polluting `Object.prototype` would blur every other read in the program.

use sinkline_domain::{Kinds, Parts, StepKind, Value};
use sinkline_ir::atom;

use super::Key;
use crate::assumptions::{Assumption, assume};
use crate::facts::Derivation;
use crate::machine::Machine;

impl Machine<'_> {
    /// Adds the prototypes and constructors that an untrusted key can select.
    pub fn steer(&mut self, value: Value, receiver: Value, key: &Key, inherits: bool) -> Value {
        let parts = self.values.parts(receiver);
        let is_constructor = parts.kinds.contains(Kinds::CONSTRUCTOR);
        let mut steered = Value::BOTTOM;
        if is_constructor
            && (key.names.contains(&atom!("prototype")) || key.steered_to(atom!("prototype"), &self.values) != 0)
        {
            steered =
                self.values.reshape(receiver, Parts::of(Kinds::CONSTRUCTOR_PROTOTYPE).steered_by(parts.steered_by));
        }
        if !inherits || !self.values.is_tainted(key.pattern) {
            return self.values.join(value, steered);
        }
        assume(Assumption::PollutionHasNoEffect);
        let key_trace = self.traced(key.pattern, StepKind::Key, None).trace;
        let is_class = self
            .values
            .objects(receiver)
            .into_iter()
            .any(|id| self.own_property(id, atom!("prototype")).is_some() && self.is_function(id));
        let routes = [
            (atom!("__proto__"), Kinds::PROTO, true),
            (atom!("constructor"), Kinds::CONSTRUCTOR, true),
            (atom!("prototype"), Kinds::CONSTRUCTOR_PROTOTYPE, is_class),
        ];
        for (name, kind, applies) in routes {
            let classes = key.steered_to(name, &self.values);
            if applies && classes != 0 {
                let selected =
                    self.values.reshape(Value { key_trace, ..Value::BOTTOM }, Parts::of(kind).steered_by(classes));
                steered = self.values.join(steered, selected);
            }
        }
        self.values.join(value, steered)
    }

    pub fn is_known_own(&mut self, holder: Value, key: &Key) -> bool {
        self.derived(holder.identity, Derivation::Owns(key.source.identity)).is_some_and(|fact| self.holds(fact))
    }

    /// The claim that `key` is an own property of `holder`, so that reading it selects no prototype.
    pub fn ownership(&mut self, holder: Value, key: Value) -> Value {
        Value { identity: self.derive(holder.identity, Derivation::Owns(key.identity)), ..Value::TRUE }
    }
}
