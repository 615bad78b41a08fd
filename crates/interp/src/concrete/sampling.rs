//! Sample-Run-Abstract: finds what a pure built-in gives by running it in Node on samples of its inputs.

use std::hash::BuildHasher;
use std::sync::Arc;
use std::time::Instant;

use rustc_hash::FxBuildHasher;
use sinkline_domain::{Join, Kinds, ObjectKind, Value};
use sinkline_host::wire::{Batch, Datum, SampleOutcome};
use sinkline_host::{ObjectShape, Pairing, Shape, Uses};

use super::sample_inputs::is_finite;
use crate::list::List;
use crate::machine::Machine;
use crate::solver::Call;
use crate::transfer::Types;

const PAIRING: Pairing = Pairing { this: true, heap: false, arguments: true };
const MAX_REQUESTED_SIZE: f64 = 4096.0;
/// The methods that other built-ins call by themselves. Any member of `RegExp.prototype` can be one.
const CONSULTED: [&str; 5] = ["toString", "toLocaleString", "valueOf", "join", "constructor"];
const COST_IN_STEPS: usize = 10;
/// Each call copies its inputs to Node, and the cache of outcomes keeps them.
const MAX_TEXT_BYTES: usize = 32 << 10;
const BYTES_PER_STEP: usize = 256;

/// The length of all the constant strings in the shape.
fn text_bytes(shape: &Shape) -> usize {
    let within = |object: &ObjectShape| match object {
        ObjectShape::Array { items, more } => items.iter().chain(more.as_deref()).map(text_bytes).sum(),
        ObjectShape::Plain(fields) => fields.iter().map(|field| text_bytes(&field.value)).sum(),
        ObjectShape::RegExp(source, _) => source.as_str().len(),
    };
    let own = shape.string.constants().unwrap_or_default().iter().map(|text| text.as_str().len());
    own.chain(shape.objects.iter().map(within)).sum()
}

fn has_regexp(shape: &Shape, flags: &[char]) -> bool {
    let has = |object: &ObjectShape| matches!(object, ObjectShape::RegExp(_, own) if flags.is_empty() || own.as_str().contains(flags));
    shape.objects.iter().any(has)
}

impl Machine<'_> {
    /// The result of the built-in at `path`. `model` gives what is known of it without Node.
    pub(crate) fn sampled(
        &mut self,
        (path, uses): (&str, Uses),
        call: &Call,
        model: impl FnOnce(&mut Self) -> Value,
    ) -> Value {
        let this = if path.contains(".prototype.") { call.this } else { Value::UNDEFINED };
        let inputs: Vec<_> = std::iter::once(this).chain(call.args.items.iter().copied()).collect();
        let is_known = |input: &Value| {
            is_finite(self.values.kinds(*input), self.values.parts(*input).number, self.values.string(*input))
        };
        let may_be_exhaustive = inputs.iter().all(is_known);
        if !self.context.shared.tuning.sampling || call.is_construction() || !call.args.is_exact() {
            return model(self);
        }
        if uses.has("writes") {
            return may_be_exhaustive
                .then(|| self.run_samples((path, uses), &inputs, true))
                .flatten()
                .unwrap_or_else(|| model(self));
        }
        let modelled = model(self);
        // Samples that are not exhaustive can tell no more than a type, and not even that of an array's items.
        let has_no_type = self.values.kinds(modelled).contains(Kinds::OPAQUE) && !path.starts_with("Array.prototype.");
        if modelled.is_bottom() || self.is_exact(modelled) || !(may_be_exhaustive || has_no_type) {
            return modelled;
        }
        let Some(sampled) = self.run_samples((path, uses), &inputs, !has_no_type) else { return modelled };
        // The identity keeps what the model proves about the inputs.
        let sampled = self.values.tainted_by(Value { identity: modelled.identity, ..sampled }, modelled);
        self.with_identity(sampled)
    }

    fn is_exact(&self, value: Value) -> bool {
        let is_known_list = |id| {
            let array = self.heap.at(id);
            let is_known = |held: Value| held.as_object().is_some() || self.primitive_datum(held).is_some();
            array.kind == ObjectKind::Array
                && array.indexed.is_bottom()
                && array.properties.iter().all(|own| is_known(own.value))
        };
        value.as_object().map_or_else(|| self.primitive_datum(value).is_some(), is_known_list)
    }

    /// Whether the engine would consult a method that the program has replaced or added.
    fn has_changed_protocols(&self) -> bool {
        let intrinsics = self.context.realm.intrinsics;
        let prototypes = [
            intrinsics.object_prototype,
            intrinsics.array_prototype,
            intrinsics.regexp_prototype,
            intrinsics.string_prototype,
        ];
        prototypes.into_iter().any(|id| {
            let (original, now) = (&self.context.realm.objects[id.0 as usize], self.heap.at(id));
            now.properties.iter().any(|own| match original.property(own.key) {
                Some(old) if old.value.is(own.value) => false,
                Some(_) if id == intrinsics.regexp_prototype || CONSULTED.contains(&own.key.as_str()) => true,
                _ => own.key.is_symbol() || own.key.as_index().is_some() || own.key.as_str() == "toJSON",
            })
        })
    }

    fn run_samples(&mut self, (path, uses): (&str, Uses), inputs: &[Value], must_be_exhaustive: bool) -> Option<Value> {
        let is_small = |size: &Value| self.values.exact_number(*size).is_some_and(|size| size <= MAX_REQUESTED_SIZE);
        // Samples are copies, which are never the same object.
        let compares_objects =
            uses.has("compares") && inputs[1..].iter().any(|&input| self.values.parts(input).may_be_object());
        let is_generic = path.starts_with("Array.prototype.") && self.types(inputs[0]) != Types::ARRAY;
        if compares_objects || is_generic || (uses.has("sized") && !inputs.get(1).is_some_and(is_small)) {
            return None;
        }
        let (outcomes, is_exhaustive) = self.outcomes_of(path, inputs, must_be_exhaustive)?;
        let result = self.abstracted(&outcomes, inputs, uses.has("writes"))?;
        Some(if is_exhaustive { result } else { self.broadened(result) })
    }

    /// What Node gives for samples of the receiver and the arguments, and whether those were all that there are.
    pub(super) fn outcomes_of(
        &mut self,
        path: &str,
        inputs: &[Value],
        must_be_exhaustive: bool,
    ) -> Option<(Arc<[SampleOutcome]>, bool)> {
        let shapes: Vec<_> = inputs.iter().map(|&input| self.input_shape(input, 0)).collect::<Option<_>>()?;
        let has_objects = shapes.iter().any(|shape| !shape.objects.is_empty());
        // `match` and `search` make a regular expression of a string.
        let needs_child =
            shapes.iter().any(|shape| has_regexp(shape, &[])) || path.ends_with(".match") || path.ends_with(".search");
        let depends_on_last_index =
            has_regexp(&shapes[0], &['g', 'y']) || shapes.iter().any(|shape| has_regexp(shape, &['y']));
        if !self.context.shared.tuning.sampling
            || depends_on_last_index
            || shapes.iter().map(text_bytes).sum::<usize>() > MAX_TEXT_BYTES
            || (must_be_exhaustive && !shapes.iter().all(Shape::is_finite))
            || (needs_child && !self.context.shared.is_large)
            || (has_objects && self.has_changed_protocols())
        {
            return None;
        }
        let samples = sinkline_host::sample_call(&shapes, PAIRING);
        if samples.all.is_empty() || (must_be_exhaustive && !samples.is_exhaustive) {
            return None;
        }
        let (batch, started) = (Batch { path, calls: &samples.all }, Instant::now());
        let outcomes = self
            .context
            .shared
            .host
            .sample(&batch, needs_child)
            .map_err(|failure| self.note_host_failure(failure))
            .ok()?;
        let request = format!("{path}{:?}", samples.all);
        self.meter.spend(COST_IN_STEPS + samples.all.len() + request.len() / BYTES_PER_STEP);
        self.observed.notes.sampled.insert(FxBuildHasher.hash_one(request));
        self.observed.statistics.sampling.add(started.elapsed());
        Some((outcomes, samples.is_exhaustive))
    }

    /// Joins the outcomes, and applies their changes. `None` if none returned, or they cannot be told on this heap.
    fn abstracted(&mut self, outcomes: &[SampleOutcome], inputs: &[Value], writes: bool) -> Option<Value> {
        let returned: Vec<_> = outcomes
            .iter()
            .filter_map(|outcome| match outcome {
                SampleOutcome::Returned(result, changes) => Some((result, changes)),
                SampleOutcome::Threw => None,
            })
            .collect();
        // A copy could not stand for an object that was only moved from the inputs to the result.
        let holds_objects = |machine: &Self, input: Value| {
            let objects = machine.values.objects(input).into_iter();
            objects
                .flat_map(|id| machine.heap.at(id).contents().skip(1))
                .any(|held| machine.values.parts(held).has_objects() || machine.values.is_tainted(held))
        };
        let gives_objects =
            writes || returned.iter().any(|(result, _)| matches!(result, Datum::Array(..) | Datum::Fields(_)));
        if returned.is_empty()
            || (gives_objects
                && inputs.iter().any(|&input| holds_objects(self, input) || self.values.is_tainted(input)))
        {
            return None;
        }
        let (mut result, mut changed) = (Value::BOTTOM, None::<List>);
        for (datum, changes) in returned {
            let value = self.sampled_value(datum, inputs, 0);
            result = self.values.join(result, value);
            let items = match changes.first() {
                Some((0, Datum::Array(items, _))) => {
                    List::of(items.iter().map(|item| self.primitive_value(item)).collect::<Vec<_>>())
                }
                _ if writes => self.list_of(inputs[0]),
                _ => continue,
            };
            match &mut changed {
                Some(all) => _ = all.join(&items, &mut self.values, Join::Branches),
                None => changed = Some(items),
            }
        }
        if let Some(changed) = changed {
            self.change_items(inputs[0], |_, items| {
                *items = changed.clone();
                result
            });
        }
        Some(result)
    }
}
