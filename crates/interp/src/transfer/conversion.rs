//! JavaScript's conversions to primitives, strings and numbers.

use sinkline_domain::{CharSet, Kinds, Lattice, Num, ObjectKind, StepKind, Str, Traits, Value};
use sinkline_ir::{Atom, ToJsString, atom};

use super::Types;
use crate::Rung;
use crate::assumptions::{Assumption, assume};
use crate::facts::Derivation;
use crate::machine::Machine;

/// An array can hold itself, and a method that converts can convert again.
const MAX_CONVERSION_DEPTH: u32 = 3;
/// With more candidates than this, the result is any text with their taint.
const MAX_CONVERTED_OBJECTS: usize = 4;

fn number_text(number: Num) -> Str {
    match number {
        Num::None => Str::none(),
        Num::Exact(bits) => Str::of(&f64::from_bits(bits).to_js_string()),
        Num::Positive | Num::Natural | Num::Any => Str::numeral(number.is_natural()),
    }
}

fn parse_number(text: &str) -> Num {
    let text = text.trim_matches(|char: char| char.is_ascii_whitespace());
    if text.is_empty() {
        Num::of(0.0)
    } else if CharSet::of("0123456789+-.eE").includes(CharSet::of(text)) {
        Num::of(text.parse().unwrap_or(f64::NAN))
    } else {
        match text.as_bytes() {
            _ if !text.is_ascii() || text.contains('\x0b') => Num::Any,
            [b'0', b'x' | b'X' | b'o' | b'O' | b'b' | b'B', ..] => Num::Any,
            b"Infinity" | b"+Infinity" => Num::of(f64::INFINITY),
            b"-Infinity" => Num::of(f64::NEG_INFINITY),
            _ => Num::of(f64::NAN),
        }
    }
}

impl Machine<'_> {
    /// Replaces the objects in `value` by the primitives that they convert to.
    pub(crate) fn primitive_of(&mut self, value: Value, prefers_string: bool) -> Value {
        let parts = self.values.parts(value);
        if !parts.may_be_object() {
            return value;
        }
        let mut result = self.values.reshape(value, parts.without_objects().without(Kinds::OFF_HEAP));
        if parts.kinds.intersects(Kinds::OFF_HEAP) {
            let any = if prefers_string { Value::STRING } else { self.values.join(Value::STRING, Value::NUMBER) };
            let any = self.values.tainted_by(any, value);
            result = self.values.join(any, result);
        }
        let mut objects = self.values.objects(value);
        if objects.len() * (1 + self.stack.conversion_depth as usize) > MAX_CONVERTED_OBJECTS {
            let all = self.values.of_objects(objects.clone());
            let text = self.taint_within(all, 2);
            let any = if prefers_string { text } else { self.values.join(text, Value::NUMBER) };
            result = self.values.join(result, any);
            let converters = [atom!(@"toPrimitive"), atom!("valueOf"), atom!("toString")];
            // The items of an array are converted one level down.
            let is_affordable = self.stack.conversion_depth <= 1
                && self.meter.rung == Rung::Full
                && assume(Assumption::CrowdsRunNoInheritedConverters);
            objects.retain(|&mut id| {
                is_affordable && converters.iter().any(|&name| self.heap.at(id).property(name).is_some())
            });
        }
        for id in objects {
            let primitive = self.object_to_primitive(Value::object(id), prefers_string);
            result = self.values.join(result, primitive);
        }
        result.anonymous()
    }

    fn object_to_primitive(&mut self, object: Value, prefers_string: bool) -> Value {
        if self.stack.conversion_depth >= MAX_CONVERSION_DEPTH {
            return self.taint_within(object, 1);
        }
        self.stack.conversion_depth += 1;
        let hint = self.values.atom(if prefers_string { atom!("string") } else { atom!("default") });
        let mut order = [atom!(@"toPrimitive"), atom!("valueOf"), atom!("toString")];
        if prefers_string {
            order.swap(1, 2);
        }
        let mut result = Value::BOTTOM;
        for name in order {
            let method = self.get_named(object, name);
            let known = self.values.without(method, !Kinds::empty());
            let is_own_code =
                self.values.objects(known).iter().any(|&id| matches!(self.kind(id), ObjectKind::Closure(_)));
            let returned = match () {
                () if is_own_code => self.maybe(|machine| machine.call_with(known, object, [hint])),
                () if self.types(known).contains(Types::FUNCTION) => self.call_with(known, object, []),
                () if name == atom!("toString") && self.types(method).contains(Types::FUNCTION) => {
                    self.taint_within(object, 1)
                }
                () => continue,
            };
            let primitive = self.restrict(returned, !Types::OBJECTS);
            result = self.values.join(result, primitive);
            if primitive.is(returned) && !self.values.kinds(method).contains(Kinds::UNDEFINED) {
                break;
            }
        }
        self.stack.conversion_depth -= 1;
        if result.is_bottom() {
            self.may_fail();
            self.taint_within(object, 1)
        } else {
            result
        }
    }

    /// `String(value)`. A test of the result also holds for later conversions of the same value.
    pub fn string_of(&mut self, value: Value) -> Value {
        let parts = self.values.parts(value);
        if parts.kinds.is_empty() && !parts.number.is_some() && !parts.has_objects() {
            return value;
        }
        let primitive = self.primitive_of(value, true);
        let (kinds, mut string) = (self.values.kinds(primitive), self.values.string(primitive).clone());
        if !string.is_any() {
            let words = [
                (Kinds::UNDEFINED, atom!("undefined")),
                (Kinds::NULL, atom!("null")),
                (Kinds::TRUE, atom!("true")),
                (Kinds::FALSE, atom!("false")),
            ];
            let words = Str::one_of(words.into_iter().filter(|&(kind, _)| kinds.contains(kind)).map(|(_, word)| word));
            string = string.join(&words).join(&number_text(self.values.parts(primitive).number));
            if kinds.contains(Kinds::BIGINT) {
                string = string.join(&Str::any().made_of(CharSet::of("-0123456789")));
            }
            if kinds.contains(Kinds::SYMBOL) {
                string = string.join(&Str::any().starting_with("Symbol("));
            }
        }
        let text = self.values.of_string(&string);
        let text = self.values.tainted_by(text, primitive);
        if parts.has_objects() || !parts.is_tainted() {
            return text;
        }
        let identity = self.derive(value.identity, Derivation::Text);
        self.recall(Value { identity, ..text })
    }

    pub(crate) fn number_of(&mut self, value: Value) -> Num {
        let value = self.primitive_of(value, false);
        let parts = self.values.parts(value);
        let by_kind = [
            (Kinds::UNDEFINED, Num::of(f64::NAN)),
            (Kinds::NULL | Kinds::FALSE, Num::of(0.0)),
            (Kinds::TRUE, Num::of(1.0)),
            (Kinds::BIGINT | Kinds::SYMBOL, Num::Any),
        ];
        let present = by_kind.into_iter().filter(|&(kinds, _)| parts.kinds.intersects(kinds));
        let number = present.fold(parts.number, |all, (_, number)| all.join(&number));
        match self.values.string(value).constants() {
            Some(texts) => texts.iter().fold(number, |all, text| all.join(&parse_number(text.as_str()))),
            None => Num::Any,
        }
    }

    /// The text of `value`, if it converts to exactly one.
    pub(crate) fn exact_text(&mut self, value: Value) -> Option<Atom> {
        let text = self.string_of(value);
        self.values.exact_string(text)
    }

    /// Joins two strings.
    pub(crate) fn concat(&mut self, left: Value, right: Value) -> Value {
        let empty = Some(atom!(""));
        if self.values.exact_string(left) == empty {
            return right;
        }
        if self.values.exact_string(right) == empty {
            return left;
        }
        let (left, right) = self.positioned(left, right);
        let head = self.values.string(left);
        let may_be_empty = head.constants().is_some_and(|texts| texts.contains(&atom!("")));
        let string = head.concat(self.values.string(right), self.values.selection());
        let [left, right] = [(left, right), (right, left)].map(|(side, other)| self.beside(side, other));
        let right = self.values.map_taint(right, |flow| {
            flow.without(if may_be_empty { Traits::empty() } else { Traits::LEADS }).with(Traits::UNNORMALISED)
        });
        let joined = self.values.of_string(&string);
        let joined = self.values.tainted_by(joined, left);
        self.values.tainted_by(joined, right)
    }

    /// Untrusted text next to a number or a separator spells no key that selects a prototype.
    fn beside(&mut self, text: Value, neighbour: Value) -> Value {
        let is_number = |string: &Str| {
            const { CharSet::of("0123456789+-.eNaInfity") }.includes(string.chars())
                && ["", ".", "-", "e", "n", "t", "y", "ty"].iter().all(|piece| !string.may_be(Atom::new(piece)))
        };
        let is_separator = |string: &Str| {
            [string.prefix(), string.suffix()]
                .iter()
                .any(|piece| !"__proto__,constructor,prototype".split(',').any(|key| key.contains(piece)))
        };
        let string = self.values.string(neighbour);
        if self.values.is_tainted(text) && (is_number(string) || is_separator(string)) {
            self.values.map_taint(text, |flow| flow.without(Traits::SPELLS_KEY))
        } else {
            text
        }
    }

    pub fn concat_all(&mut self, parts: impl IntoIterator<Item = Value>) -> Value {
        let mut joined = self.values.atom(atom!(""));
        for part in parts {
            let text = self.string_of(part);
            joined = self.concat(joined, text);
        }
        self.traced(joined, StepKind::Concatenated, None)
    }

    /// Any piece of the string or opaque data in `value`.
    pub(crate) fn substring_of(&mut self, value: Value) -> Value {
        let is_opaque = self.values.kinds(value).intersects(Kinds::OPAQUE);
        let piece =
            if is_opaque { Value::STRING } else { self.values.of_string(&self.values.string(value).substrings()) };
        let piece = self.values.tainted_by(piece, value);
        self.values.map_taint(piece, |flow| flow.with(Traits::UNFRAMED).without(Traits::STRUCTURED))
    }
}
