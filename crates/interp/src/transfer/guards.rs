//! What searching and matching prove about untrusted text.

use std::rc::Rc;

use sinkline_domain::{CharSet, Doubt, Flow, Hazard, Kinds, ObjectKind, Pattern, Str, Traits, Value};

use sinkline_ir::Atom;

use super::Types;
use super::comparison::Verdict;
use crate::facts::{Claims, Meaning, claim};
use crate::machine::Machine;

const NUMERAL_CHARS: CharSet = CharSet::of("0123456789+-.abcdefABCDEFxXoOInity ");

impl Machine<'_> {
    /// Whether it is untrusted and none of the program's objects, so that converting it runs no code.
    pub fn is_bare_input(&self, value: Value) -> bool {
        self.values.is_tainted(value) && !self.values.parts(value).has_objects()
    }

    /// Narrows `subject` by a test that converted it to a string first.
    pub fn text_claims(&mut self, subject: Value, string: impl Fn(&Str) -> Str, flow: impl Fn(Flow) -> Flow) -> Claims {
        let text = if self.is_bare_input(subject) { self.string_of(subject) } else { subject };
        let mut claims = Claims::new();
        for value in std::iter::once(subject).chain((text.identity != subject.identity).then_some(text)) {
            let narrowed = self.values.with_string(value, &string(self.values.string(value)));
            let narrowed = self.values.map_taint(narrowed, &flow);
            claims.extend(claim(value, narrowed));
        }
        claims
    }

    /// `number`, which remembers that it was converted from `source`.
    pub(crate) fn converted_from(&mut self, number: Value, source: Value) -> Value {
        if self.values.is_tainted(source) { self.meaning(number, Meaning::NumberOf(source)) } else { number }
    }

    /// What holds if `subject` converts to a number other than NaN: it, or what it was converted from, is a numeral.
    pub(crate) fn numeral_claims(&mut self, subject: Value) -> Claims {
        let subject = match self.meaning_of(subject).as_deref() {
            Some(&Meaning::NumberOf(source)) => self.recall(source),
            _ => subject,
        };
        if !self.values.is_tainted(subject) {
            return Claims::new();
        }
        // Its letters and the spaces around it could spell SQL, but not in the order that a numeral has them.
        self.text_claims(subject, Str::clone, |flow| flow.text_of(NUMERAL_CHARS).disarmed(Hazard::Sql))
    }

    pub(crate) fn is_relative_path(&mut self, value: Value) -> bool {
        matches!(self.meaning_of(value).as_deref(), Some(Meaning::RelativePathOf(_)))
    }

    /// What holds if `subject` starts with `prefix`, and if it does not.
    pub(crate) fn starts_with(&mut self, subject: Value, prefix: Value) -> (Claims, Claims) {
        if self.values.taint(prefix).certain_classes(Flow::is_some) & sinkline_domain::SourceClass::Remote.bit() != 0 {
            return (Claims::new(), Claims::new());
        }
        let (exact, start) = (self.values.exact_string(prefix), self.values.string(prefix).prefix());
        let is_folder =
            !matches!(exact.map(|text| text.as_str()), Some("" | "/" | "\\" | ".")) && !start.starts_with("..");
        let mut yes = self.text_claims(
            subject,
            |string| string.starting_with(start),
            |flow| match flow.starting_with(start) {
                flow if !is_folder => flow,
                flow if flow.traits.contains(Traits::UNNORMALISED) => flow.without(Traits::LEADS),
                flow => flow.disarmed(Hazard::Path),
            },
        );
        if exact.is_none() && self.values.is_certain(subject) {
            // A start that is not known may well be a site's address.
            let text = if self.is_bare_input(subject) { self.string_of(subject) } else { subject };
            for value in [subject, text] {
                let doubted = self.partly_doubted(value, Doubt::Guard, |flow| flow.without(Traits::STARTS_URL));
                yes.extend(claim(value, doubted));
            }
        }
        let Some(exact) = exact.map(|text| text.as_str()).or(start.starts_with("..").then_some("..")) else {
            return (yes, Claims::new());
        };
        let is_climb = matches!(exact, "." | ".." | "../" | "..\\");
        let mut no = self.text_claims(
            subject,
            |string| string.satisfying(|text| !text.starts_with(exact)),
            |flow| {
                if is_climb && !flow.traits.contains(Traits::UNNORMALISED) {
                    flow.without(Traits::CONTAINS_DOT_DOT)
                } else {
                    flow.not_starting_with(exact)
                }
            },
        );
        if is_climb {
            no.extend(self.claims_if_contained(subject));
        }
        (yes, no)
    }

    /// What holds if `relative`, which may be the path from a trusted folder to a file, does not leave that folder.
    pub(crate) fn claims_if_contained(&mut self, relative: Value) -> Claims {
        let Some(&Meaning::RelativePathOf(file)) = self.meaning_of(relative).as_deref() else { return Claims::new() };
        let contained = |path| claim(path, self.values.map_taint(path, |flow| flow.disarmed(Hazard::Path)));
        [file, relative].into_iter().flat_map(contained).collect()
    }

    /// What holds if the string `subject` lacks `needle`.
    pub(crate) fn lacks(&mut self, subject: Value, needle: Value) -> Claims {
        let Some(needle) = self.values.exact_string(needle).map(|text| text.as_str()) else { return Claims::new() };
        if needle.is_empty() || !self.values.parts(subject).has_string() {
            return Claims::new();
        }
        let allowed = if needle.len() == 1 { !CharSet::of(needle) | CharSet::BEYOND_ASCII } else { CharSet::ALL };
        let absent = Traits::containing(|fragment| fragment.contains(needle) || (fragment, needle) == ("..", "../"));
        let mut claims = self.text_claims(
            subject,
            |string| string.made_of(allowed).satisfying(|text| !text.contains(needle)),
            |flow| flow.made_of(allowed).without(absent),
        );
        if absent.contains(Traits::CONTAINS_DOT_DOT) && self.is_relative_path(subject) {
            let climb = self.values.atom(sinkline_ir::atom!(".."));
            claims.extend(self.starts_with(subject, climb).1);
        }
        claims
    }

    /// Whether `needle` is one of some values: `certain` are all among them, and `possible` covers them.
    pub(crate) fn is_member(&mut self, needle: Value, possible: Value, certain: &[Value]) -> Verdict {
        let found = self.equal_part(needle, possible);
        // Unlike `===`, a search finds NaN.
        let may_find_nan = self.values.parts(needle).number.is_some() && self.values.parts(possible).number.is_some();
        let yes = self.claims_if_narrowed(needle, found).or_else(|| may_find_nan.then(Claims::new));
        let missing = certain.iter().fold(needle, |left, &member| self.different_part(left, member));
        (yes, self.claims_if_narrowed(needle, missing))
    }

    /// The pattern of a value that is exactly one regular expression.
    pub fn pattern_of(&mut self, regexp: Value) -> Option<Rc<Pattern>> {
        let objects = self.values.objects(regexp);
        let ObjectKind::RegExp(Some(source)) = self.kind(*objects.first()?) else { return None };
        let is_only = objects.iter().all(|&id| self.kind(id) == ObjectKind::RegExp(Some(source)));
        if !is_only || self.values.kinds(regexp).intersects(Kinds::OPAQUE) || self.values.parts(regexp).has_string() {
            return None;
        }
        let parse = || Pattern::parse(source.0.as_str(), source.1.as_str()).map(Rc::new);
        self.patterns.entry(source).or_insert_with(parse).clone()
    }

    fn looks_around(&self, regexp: Value) -> bool {
        let source = regexp.as_object().map(|id| self.kind(id));
        matches!(source, Some(ObjectKind::RegExp(Some((source, _)))) if ["(?!", "(?="].iter().any(|it| source.as_str().contains(it)))
    }

    /// Whether `regexp` matches somewhere in `subject`.
    pub(crate) fn matches(&mut self, regexp: Value, subject: Value) -> Verdict {
        // Only tainted and constant text is worth the cost of parsing the pattern.
        let constants = self
            .values
            .string(subject)
            .constants()
            .filter(|_| self.types(subject) == Types::STRING)
            .map(<[Atom]>::to_vec);
        let is_wanted = constants.is_some() || self.values.is_tainted(subject);
        let Some(pattern) = (if is_wanted { self.pattern_of(regexp) } else { None }) else {
            let (mut yes, unjudged) = (self.host_claims(regexp, subject), self.unjudged_claims(subject));
            yes.extend(unjudged);
            return (Some(yes), Some(Claims::new()));
        };
        let inside = if pattern.is_anchored() { pattern.alphabet() } else { CharSet::ALL };
        let outside = !pattern.forbidden_chars();
        let found = Traits::containing(|fragment| {
            pattern.always_finds(fragment) || (fragment == ".." && pattern.finds_climbs())
        });
        let may = |text: &str, outcome: bool| pattern.matches(text) != Some(!outcome);
        let mut yes = self.text_claims(
            subject,
            |string| string.made_of(inside).satisfying(|text| may(text, true)),
            |flow| flow.made_of(inside),
        );
        let no = self.text_claims(
            subject,
            |string| string.made_of(outside).satisfying(|text| may(text, false)),
            |flow| flow.made_of(outside).without(found),
        );
        yes.extend(self.host_claims(regexp, subject));
        if inside == CharSet::ALL && self.looks_around(regexp) {
            yes.extend(self.unjudged_claims(subject));
        }
        // A global pattern starts where its last match ended, so it can miss.
        let is_possible = |outcome: bool| {
            (pattern.is_global && !outcome)
                || constants.as_ref().is_none_or(|texts| texts.iter().any(|text| may(text.as_str(), outcome)))
        };
        let no = if pattern.is_global && constants.is_some() { Claims::new() } else { no };
        (is_possible(true).then_some(yes), is_possible(false).then_some(no))
    }
}
