//! How input loses the certainty of its way, and with that the right to be reported as an error.

use serde::{Deserialize, Serialize};

use crate::{Flow, Parts, Step, StepKind, Taint, TraceId, Traits, Value, Values};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Doubt {
    /// The code here was too costly to follow along one path.
    Cost,
    /// Unrelated values share its place.
    Merged,
    /// It is stored or read under a key that is not known.
    Key,
    /// It is taken for a part of what an unknown function gave.
    Part,
    /// It may only select what an unknown function gives.
    Selection,
    /// The call is one of many that could be meant.
    Callee,
    /// It passes a test that is not understood.
    Guard,
    /// It selects the object, but the program names the field that is written.
    Field,
    /// It is written to a column that may hold no text.
    Column,
    /// Only an audit distrusts its source.
    Source,
}

impl Values<'_> {
    pub fn is_certain(&self, value: Value) -> bool {
        self.is_tainted(value) && self.taint(value).certain_classes(Flow::is_some) != 0
    }

    /// Whether a replay could follow its input: it is certain, or is input as it came and no guess has blurred it.
    pub fn is_lead(&self, value: Value) -> bool {
        self.is_certain(value)
            || value.key_trace != TraceId::NONE
            || self.taint(value).classes(|flow| flow.traits.contains(Traits::VERBATIM)) != 0
    }

    /// `value`, with only what `kept` leaves of its certain input. The trace gets `step` if that makes a difference.
    pub fn partly_doubted(&mut self, value: Value, step: Step, kept: impl Fn(Flow) -> Flow) -> Value {
        if self.is_certain(value) {
            self.with_less_certainty(value, self.taint(value).doubted(kept), step)
        } else {
            value
        }
    }

    /// `value`, with certainty left only in the classes of these [`crate::SourceClass::bit`]s.
    pub fn doubted_beyond(&mut self, value: Value, step: Step, classes: u8) -> Value {
        match classes {
            0 => self.doubted(value, step),
            _ if self.is_certain(value) => {
                self.with_less_certainty(value, self.taint(value).certain_only_in(classes), step)
            }
            _ => value,
        }
    }

    fn with_less_certainty(&mut self, value: Value, taint: Taint, step: Step) -> Value {
        debug_assert!(matches!(step.kind, StepKind::Doubt(_)));
        if taint == *self.taint(value) {
            return value;
        }
        let trace = self.extend_trace(value.trace, step);
        self.with_taint(value, &taint, trace)
    }

    /// `value`, with no certainty left in its input or in the keys that selected it.
    pub fn doubted(&mut self, value: Value, step: Step) -> Value {
        let value = self.partly_doubted(value, step, |_| Flow::default());
        let parts = self.parts(value);
        if value.key_trace == TraceId::NONE || parts.certain_keys() == 0 {
            return value;
        }
        let key_trace = self.extend_trace(value.key_trace, step);
        self.reshape(Value { key_trace, ..value }, Parts { steered_by: Parts::keys(parts.possible_keys(), 0), ..parts })
    }
}
