//! Whether input still chooses where a URL leads, after the tests of its start or its host.

use sinkline_domain::{CharSet, Flow, Hazard, PropertyFlags, Str, Traits, Value};
use sinkline_interp::positions::{fixes_host, harmless_past_host, upper_case};
use sinkline_interp::{Call, Derivation, Types};
use sinkline_ir::{Atom, atom};
use sinkline_models::format::Inputs;

use crate::Modeller;

/// The parts of a parsed URL, any of which decides its host.
fn host_parts() -> [Atom; 3] {
    [atom!("hostname"), atom!("host"), atom!("origin")]
}

/// Apart from the identity of a real property of that name.
fn part_of_text(key: Atom) -> Derivation {
    Derivation::Named { key, stamp: u32::MAX }
}

/// Whether URLs with this start open an application and no site.
fn is_deep_link(start: &str) -> bool {
    const WEB_SCHEMES: [&str; 7] = ["http", "https", "ftp", "file", "javascript", "data", "blob"];
    start.split_once(':').is_some_and(|(scheme, _)| {
        scheme.starts_with(char::is_alphabetic) && !WEB_SCHEMES.contains(&scheme.to_ascii_lowercase().as_str())
    })
}

impl Modeller<'_, '_> {
    /// The taint of the URL that the arguments spell. If it is `from` one of them, the others only give a host.
    pub fn parsed_url(&mut self, from: Inputs, call: &Call) -> Value {
        let mut all = Value::STRING;
        for (place, argument) in call.args.iter().enumerate() {
            let is_base = matches!(from, Inputs::Argument(main) if main != place);
            let text = self.as_url(argument, Hazard::Redirect);
            let text = self.values.map_taint(text, |flow| match () {
                () if flow.traits.contains(Traits::PICKS_HOST) => flow,
                () if is_base => Flow::default(),
                () => harmless_past_host(flow.without(Traits::UNDELIMITED)),
            });
            all = self.values.tainted_by(all, text);
        }
        self.derived_from(Value::STRING, all, call)
    }

    /// Derives the identities of the host's parts from the text's, so that the text can find what is known of them.
    pub fn tie_host_to_text(&mut self, url: Value, call: &Call) {
        let (Some(url), given) = (url.as_object(), self.arg(call, 0)) else { return };
        let text = if self.values.is_tainted(given) { self.string_of(given) } else { return };
        for key in host_parts() {
            let Some(own) = self.own_property(url, key) else { continue };
            let identity = self.derive(text.identity, part_of_text(key));
            let part = self.values.with_string(own.value, &Str::any().made_of(!upper_case()));
            self.note_parents(Value { identity, ..part }, sinkline_interp::Descent::Host, [given]);
            let part = self.recall(Value { identity, ..part });
            self.update(url, |url, _| url.put(key, part, PropertyFlags::ENUMERABLE));
        }
    }

    /// Lets a later test of the URL's host count for the `text` that has been made of it.
    pub fn tied_to_host(&mut self, text: Value, url: Value) -> Value {
        let text = self.with_identity(text);
        for key in host_parts() {
            if let Some(own) = url.as_object().and_then(|url| self.own_property(url, key)) {
                self.note_address(own.value, text);
            }
        }
        text
    }

    fn is_free(&self, host: Value) -> bool {
        self.values.taint(host).classes(|flow| flow.traits.contains(Traits::FREE_ENDING)) != 0
    }

    /// A check of the host that is not understood leaves the whole URL in doubt.
    fn doubted_by_host(&mut self, url: Value, mut parts: impl Iterator<Item = Value>) -> Value {
        let is_unchecked = |host| self.values.taint(host).certain_classes(|flow| flow.threatens(Hazard::Custom)) != 0;
        if parts.all(is_unchecked) { url } else { self.doubted(url, sinkline_domain::Doubt::Guard) }
    }

    /// The text of a parsed URL.
    pub fn address_of(&mut self, url: Value) -> Value {
        let (mut text, parts) = (self.carried_by(url), host_parts().map(|key| self.at_path(url, key.as_str())));
        if self.values.taint(text).classes(|flow| flow.traits.contains(Traits::PICKS_HOST)) != 0 {
            let is_free = parts.into_iter().all(|part| self.is_free(part));
            return if is_free { self.doubted_by_host(text, parts.into_iter()) } else { self.with_fixed_host(text) };
        }
        for part in parts {
            let assigned = self.as_host(part);
            text = self.values.tainted_by(text, assigned);
        }
        text
    }

    pub fn as_url(&mut self, value: Value, hazard: Hazard) -> Value {
        let text = self.string_of(value);
        if !self.values.is_tainted(text) {
            return text;
        }
        // A test of the value's start narrows only its string, and rules out the objects that have no such method.
        let start = [text, value].map(|it| self.values.string(it).prefix()).into_iter().max_by_key(|it| it.len());
        let start = start.unwrap_or_default();
        let any_host = self.values.tainted_by(Value::STRING, text);
        let parts = host_parts().map(|key| {
            self.derived(text.identity, part_of_text(key)).map(|identity| self.recall_as(any_host, identity))
        });
        if parts.into_iter().flatten().any(|host| !self.is_free(host))
            || fixes_host(start)
            || (hazard == Hazard::Redirect && is_deep_link(start))
        {
            return self.with_fixed_host(text);
        }
        let text = self.doubted_by_host(text, parts.into_iter().flatten());
        // A request for a path goes to the client's base URL, while a browser follows `//host`.
        let is_path =
            |flow: Flow| start == "/" && (hazard == Hazard::Ssrf || !flow.traits.contains(Traits::LEADING_SLASHES));
        self.values.map_taint(text, |flow| if is_path(flow) { flow.without(Traits::STARTS_URL) } else { flow })
    }

    pub fn as_host(&mut self, value: Value) -> Value {
        let text = self.restrict(value, Types::STRING);
        self.values.map_taint(text, |flow| {
            let is_free = flow.traits.intersects(Traits::STARTS_URL) && flow.traits.contains(Traits::FREE_ENDING);
            if is_free { flow.with(Traits::PICKS_HOST).without(Traits::LEADS) } else { Flow::default() }
        })
    }

    /// Input that can choose where a script is loaded from is as good as markup.
    pub fn as_script_url(&mut self, value: Value) -> Value {
        let text = self.as_url(value, Hazard::Xss);
        self.values.map_taint(text, |flow| {
            let picks_host = flow.traits.contains(Traits::PICKS_HOST) && flow.chars.overlaps(CharSet::of("/:"));
            if picks_host { flow.with_chars(CharSet::ALL) } else { Flow::default() }
        })
    }

    /// Input that can choose a link's scheme runs as a script, whatever characters follow.
    pub fn as_link(&mut self, value: Value) -> Value {
        let text = self.as_url(value, Hazard::Xss);
        let has_start = [text, value].into_iter().any(|it| !self.values.string(it).prefix().is_empty());
        self.values.map_taint(text, |flow| {
            let picks_scheme =
                flow.traits.contains(Traits::PICKS_HOST | Traits::LEADS) && flow.chars.overlaps(CharSet::of(":"));
            if picks_scheme && !has_start { flow.with_chars(CharSet::ALL) } else { Flow::default() }
        })
    }
}
