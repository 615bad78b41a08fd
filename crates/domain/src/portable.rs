//! Values that outlive the thread-local tables they were made in.

use crate::{ObjId, Objects, Parts, Step, Str, Tables, Taint, TraceId, Value, Values};

/// Steps that continue a trace of the shared tables.
#[derive(Clone, Debug, Default)]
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

#[derive(Clone, Debug)]
pub struct PortableValue {
    parts: Parts,
    string: Option<Box<Str>>,
    objects: Objects,
    taint: Option<Box<(Taint, PortableTrace)>>,
    key_trace: Option<Box<PortableTrace>>,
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

    pub fn export(&self, value: Value, rename: impl FnMut(ObjId) -> ObjId) -> PortableValue {
        let parts = self.parts(value);
        PortableValue {
            parts,
            string: parts.has_string().then(|| Box::new(self.string(value).clone())),
            objects: self.objects(value).into_iter().map(rename).collect(),
            taint: parts.is_tainted().then(|| Box::new((*self.taint(value), self.export_trace(value.trace)))),
            key_trace: (parts.steered_by != 0).then(|| Box::new(self.export_trace(value.key_trace))),
        }
    }

    pub fn import(&mut self, value: &PortableValue, rename: impl Fn(ObjId) -> ObjId) -> Value {
        let string = value.string.as_ref().map_or(0, |string| self.intern_string(string));
        let objects = self.intern_objects(value.objects.iter().copied().map(rename).collect());
        let (taint, trace) = match value.taint.as_deref() {
            Some((taint, trace)) => (self.intern_taint(taint), self.import_trace(trace)),
            None => (0, TraceId::NONE),
        };
        let key_trace = value.key_trace.as_ref().map_or(TraceId::NONE, |trace| self.import_trace(trace));
        self.reshape(Value { trace, key_trace, ..Value::BOTTOM }, Parts { string, objects, taint, ..value.parts })
    }
}
