//! Values that outlive the thread-local tables they were made in.

use serde::{Deserialize, Serialize};

use crate::{ObjId, Objects, Parts, Step, Str, Tables, Taint, TraceId, Value, Values};

/// Steps that continue a trace of the shared tables.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct PortableTrace {
    shared: TraceId,
    steps: Vec<Step>,
}

impl PortableTrace {
    /// From the source on. `tables` are the shared ones that the trace was exported over.
    pub fn steps(&self, tables: &Tables) -> Vec<Step> {
        let link = |trace: TraceId| tables.links.get((trace.0 as usize).checked_sub(1)?);
        let mut steps: Vec<_> =
            std::iter::successors(link(self.shared), |last| link(last.previous)).map(|link| link.step).collect();
        steps.reverse();
        steps.extend(&self.steps);
        steps
    }
}

/// What the shared tables have is kept by its number.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PortableValue(Form);

#[derive(Clone, Debug, Serialize, Deserialize)]
enum Form {
    Shared(Value),
    Local(Box<Local>),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Local {
    parts: Parts,
    string: Option<Str>,
    objects: Objects,
    taint: Option<Taint>,
    trace: PortableTrace,
    key_trace: PortableTrace,
}

impl Values<'_> {
    pub fn export_trace(&self, mut trace: TraceId) -> PortableTrace {
        let mut steps = Vec::new();
        while let Some(link) = self.link(trace).filter(|_| trace.0 as usize > self.base.links.len()) {
            steps.push(link.step);
            trace = link.previous;
        }
        steps.reverse();
        PortableTrace { shared: trace, steps }
    }

    fn import_trace(&mut self, trace: &PortableTrace) -> TraceId {
        trace.steps.iter().fold(trace.shared, |previous, &step| self.extend_trace(previous, step))
    }

    /// `rename` leaves the objects of the shared heap as they are.
    pub fn export(&self, value: Value, mut rename: impl FnMut(ObjId) -> ObjId) -> PortableValue {
        if let Some(id) = value.as_object() {
            return PortableValue(Form::Shared(Value::object(rename(id))));
        }
        let (base, parts) = (self.base, self.parts(value));
        let trace = if parts.is_tainted() { value.trace } else { TraceId::NONE };
        let key_trace = if parts.steered_by == 0 { TraceId::NONE } else { value.key_trace };
        if base.parts.has(value.id.0) && trace.0.max(key_trace.0) as usize <= base.links.len() {
            return PortableValue(Form::Shared(Value { trace, key_trace, ..value.anonymous() }));
        }
        PortableValue(Form::Local(Box::new(Local {
            parts,
            string: (!base.strings.has(parts.string)).then(|| self.string(value).clone()),
            objects: self.objects(value).into_iter().map(rename).collect(),
            taint: (!base.taints.has(parts.taint)).then(|| *self.taint(value)),
            trace: self.export_trace(trace),
            key_trace: self.export_trace(key_trace),
        })))
    }

    pub fn import(&mut self, value: &PortableValue, rename: impl Fn(ObjId) -> ObjId) -> Value {
        let value = match &value.0 {
            Form::Shared(value) => return value.as_object().map_or(*value, |id| Value::object(rename(id))),
            Form::Local(value) => value,
        };
        let string = value.string.as_ref().map_or(value.parts.string, |string| self.intern_string(string));
        let objects = self.intern_objects(value.objects.iter().copied().map(rename).collect());
        let taint = value.taint.as_ref().map_or(value.parts.taint, |taint| self.intern_taint(taint));
        let (trace, key_trace) = (self.import_trace(&value.trace), self.import_trace(&value.key_trace));
        self.reshape(Value { trace, key_trace, ..Value::BOTTOM }, Parts { string, objects, taint, ..value.parts })
    }
}
