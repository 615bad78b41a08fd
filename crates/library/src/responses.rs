//! The headers of a response: where it redirects to, and whether its body is HTML.

use sinkline_domain::{Hazard, Kinds, PropertyFlags, StepKind, Value};
use sinkline_interp::{Call, Key, ShapeId, Types};
use sinkline_ir::{Atom, atom};
use sinkline_models::format::{Html, Place, Selector};

use crate::{Function, Modeller};

/// Parts of the content types, and of their short names, in which a browser runs scripts.
const ACTIVE_TYPES: [&str; 2] = ["html", "svg"];

pub(crate) fn content_type_key() -> Atom {
    atom!(@"@content type")
}

fn redirects_key() -> Atom {
    atom!(@"@redirects")
}

impl Modeller<'_, '_> {
    /// Acts on the headers that the call sets. Yields the content type, with `undefined` if there may be none.
    pub fn take_headers(&mut self, function: &Function, name: Atom, call: &Call) -> Value {
        let mut given = function.content_type.map_or(Value::BOTTOM, |index| self.arg(call, index));
        let mut location = function.location.map_or(Value::BOTTOM, |index| self.arg(call, index));
        for (header, value) in
            function.headers.iter().flat_map(|place| self.headers_at(place, call)).collect::<Vec<_>>()
        {
            if header.as_str().eq_ignore_ascii_case("content-type") {
                given = self.values.join(given, value);
            } else if header.as_str().eq_ignore_ascii_case("location") && !self.had_unknown_key(value) {
                location = self.values.join(location, value);
            }
        }
        let status = function.status.as_ref().map_or(Value::BOTTOM, |place| self.take_status(place, call));
        if self.values.is_tainted(location) || self.values.parts(location).has_objects() {
            self.take_location(location, status, name, call);
        }
        let mut responses = self.values.objects(call.this);
        responses.retain(|&mut id| !self.is_built_in(id));
        if !given.is_bottom() {
            for &id in &responses {
                self.write(
                    id,
                    &Key::named(content_type_key()),
                    given,
                    Some(PropertyFlags::HIDDEN),
                    responses.len() == 1,
                );
            }
            return given;
        }
        if responses.is_empty() || function.sinks.iter().all(|sink| sink.html.is_none()) {
            return Value::UNDEFINED;
        }
        responses.into_iter().fold(Value::BOTTOM, |all, id| {
            let own = self.own_property(id, content_type_key());
            let all = self.values.join(all, own.map_or(Value::BOTTOM, |own| own.value));
            if own.is_some_and(|own| own.is_definite()) { all } else { self.values.with_kinds(all, Kinds::UNDEFINED) }
        })
    }

    /// Yields whether the status can be a redirect, or bottom if the call sets none.
    fn take_status(&mut self, place: &Place, call: &Call) -> Value {
        let given = self.at_place(place, call);
        if !self.types(given).contains(Types::NUMBER) {
            return Value::BOTTOM;
        }
        let status = self.values.exact_index(given);
        let redirects = Value::boolean(status.is_none_or(|status| status / 100 == 3));
        for id in self.values.objects(call.this) {
            if !self.is_built_in(id) {
                self.write(id, &Key::named(redirects_key()), redirects, Some(PropertyFlags::HIDDEN), true);
            }
        }
        // The header is often set first. An error's status may be on another branch than the redirect.
        if matches!(status, Some(201 | 202)) && self.shape_of_receiver(call).is_some() {
            self.forbid_memoisation();
            let places = std::mem::take(&mut self.library_state.locations);
            self.observed.notes.alarms.retain(|it| it.harm.hazard() != Hazard::Redirect || !places.contains(&it.sink));
        }
        redirects
    }

    fn shape_of_receiver(&mut self, call: &Call) -> Option<ShapeId> {
        let id = call.this.as_object().filter(|&id| !self.is_built_in(id))?;
        self.shape_of(id)
    }

    fn take_location(&mut self, location: Value, mut redirects: Value, name: Atom, call: &Call) {
        if let (true, Some(response)) = (redirects.is_bottom(), call.this.as_object()) {
            let own = self.own_property(response, redirects_key()).filter(|own| own.is_definite());
            redirects = own.map_or(Value::BOTTOM, |own| own.value);
        }
        if redirects.is(Value::FALSE) {
            return;
        }
        if redirects.is_bottom() {
            self.machine.library_state.locations.push(self.machine.loc);
        }
        let target = self.as_url(location, Hazard::Redirect);
        self.observe_sink(Hazard::Redirect, name, target);
    }

    /// A table of headers mixes what is stored under unknown keys, so such a value may belong to any header.
    fn had_unknown_key(&self, value: Value) -> bool {
        self.values.steps_back(value.trace).any(|step| step.kind == StepKind::Stored && step.name.is_none())
    }

    fn headers_at(&mut self, place: &Place, call: &Call) -> Vec<(Atom, Value)> {
        let given = self.at_place(place, call);
        let mut headers = Vec::new();
        if let (Selector::At(index), Some(name)) = (place.argument, self.values.exact_string(given)) {
            headers.push((name, self.arg(call, index + 1)));
        }
        for id in self.values.objects(given) {
            headers.extend(self.object(id).properties.iter().map(|own| (own.key, own.value)));
        }
        headers
    }

    pub fn names_html(&self, content_type: Value) -> bool {
        let is_active = |name: &Atom| ACTIVE_TYPES.iter().any(|part| name.as_str().contains(part));
        self.values.string(content_type).constants().is_some_and(|names| names.iter().any(is_active))
    }

    /// Whether the response can lack a content type, and then counts as HTML.
    pub fn is_html_untyped(&self, html: Html, body: Value, content_type: Value) -> bool {
        if !self.values.kinds(content_type).contains(Kinds::UNDEFINED)
            || self.values.kinds(content_type).intersects(Kinds::OPAQUE)
        {
            return false;
        }
        let start = self.values.string(body).prefix().trim_start();
        // Only `JSON.stringify` and its like make text safe for an evaluator, and JSON does not start with a tag.
        let may_be_markup =
            self.values.taint(body).classes(|flow| flow.threatens(Hazard::Code) && !flow.follows_mark()) != 0;
        match html {
            Html::Default => true,
            Html::Declared => false,
            Html::Sniffed => start.starts_with('<') || (start.is_empty() && may_be_markup),
        }
    }
}
