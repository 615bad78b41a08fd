//! The points at which input stops being fit for a witness.

use sinkline_domain::{Doubt, Flow, Hazard, Loc, SourceClass, Step, StepKind, TraceId, Traits, Value};

use crate::facts::{Claims, claim};
use crate::machine::Machine;

impl Machine<'_> {
    /// Keeps the whole run from being a witness.
    pub fn doubt_run(&mut self, doubt: Doubt, loc: Loc) {
        self.stack.doubt = Some(Step { loc, ..self.doubt_step(doubt) });
    }

    /// Runs `run`, in which nothing is a witness if there is a doubt.
    pub fn in_doubt<T>(&mut self, doubt: Option<Doubt>, run: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.stack.doubt;
        self.stack.doubt = outer.or(doubt.map(|doubt| self.doubt_step(doubt)));
        let result = run(self);
        self.stack.doubt = outer;
        result
    }

    /// The step that keeps anything that happens now from being a witness, if there is one.
    pub fn doubt_of_run(&self) -> Option<Step> {
        // A replay doubts each value that it saves steps on instead.
        let is_coarse = self.replay.is_none() && self.meter.lowest.max(self.meter.rung) > crate::Rung::Full;
        self.stack.doubt.or(is_coarse.then(|| self.doubt_step(Doubt::Cost)))
    }

    pub(crate) fn doubt_step(&self, doubt: Doubt) -> Step {
        Step { kind: StepKind::Doubt(doubt), loc: self.loc, name: None }
    }

    /// `value`, whose input can no longer make a witness.
    #[inline]
    pub fn doubted(&mut self, value: Value, doubt: Doubt) -> Value {
        if value.trace == TraceId::NONE && value.key_trace == TraceId::NONE {
            return value;
        }
        self.values.doubted(value, self.doubt_step(doubt))
    }

    /// `value`, with only what `kept` leaves of its certain input.
    pub fn partly_doubted(&mut self, value: Value, doubt: Doubt, kept: impl Fn(Flow) -> Flow) -> Value {
        self.values.partly_doubted(value, self.doubt_step(doubt), kept)
    }

    /// Doubts what an unknown function has made of input, and spares input as it came.
    pub(crate) fn doubted_unless_verbatim(&mut self, value: Value, doubt: Doubt) -> Value {
        self.partly_doubted(
            value,
            doubt,
            |flow| if flow.traits.contains(Traits::VERBATIM) { flow } else { Flow::default() },
        )
    }

    /// A program that has a database look up a value mostly goes on only if it names a row, and then it is no path.
    pub(crate) fn doubt_what_is_looked_up(&mut self, call: &crate::Call) {
        const MAX_VALUES: usize = 24;
        let name = call.name.or_else(|| self.callee_name()).map_or("", |name| name.as_str());
        if ["isIP", "isIPv4", "isIPv6", "lookup"].iter().any(|it| name.rsplit('.').next() == Some(it)) {
            // What asks for a host's address does so to judge it.
            let mut claims = call.args.items.first().map(|&host| self.unjudged_claims(host)).unwrap_or_default();
            self.add_ancestral_claims(&mut claims);
            return self.learn(&claims);
        }
        if !(name.starts_with("find") || ["where", "eq"].contains(&name)) || !self.values.has_traces() {
            return;
        }
        let mut values: Vec<_> = call.args.iter().collect();
        for next in 0..MAX_VALUES {
            let Some(&value) = values.get(next) else { break };
            let filter = value.as_object().filter(|&id| !self.is_shared(id));
            values.extend(filter.iter().flat_map(|&id| &self.heap.at(id).properties).map(|own| own.value));
            let text = if self.is_bare_input(value) { self.string_of(value) } else { continue };
            for form in [value, text] {
                let doubted = self.partly_doubted(form, Doubt::Guard, |flow| flow.disarmed(Hazard::Path));
                self.learn(&claim(form, doubted));
            }
        }
    }

    /// The `result` of a call that was not followed, which may tell whether its arguments are valid.
    pub(crate) fn unjudged(&mut self, result: Value, call: &crate::Call) -> Value {
        let yes: Claims = call.args.items.iter().flat_map(|&argument| self.unjudged_claims(argument)).collect();
        if yes.is_empty() {
            result
        } else {
            self.meaning(result, crate::facts::Meaning::Test { yes, no: Claims::new() })
        }
    }

    /// What holds once `subject` has passed a check that is not understood.
    ///
    /// Such checks are mostly of the type where a package tests its arguments, and where keys are copied.
    pub fn unjudged_claims(&mut self, subject: Value) -> Claims {
        if !self.values.is_certain(subject) || self.values.taint(subject).flow(SourceClass::Api).is_some() {
            return Claims::new();
        }
        let text = if self.is_bare_input(subject) { self.string_of(subject) } else { subject };
        let mut claims = Claims::new();
        for value in std::iter::once(subject).chain((text.identity != subject.identity).then_some(text)) {
            let doubted = self.partly_doubted(value, Doubt::Guard, |flow| flow.only(Hazard::Pollution));
            claims.extend(claim(value, doubted));
        }
        claims
    }
}
