//! Narrowing a value by its type or its truth.

use sinkline_domain::{Kinds, Num, ObjId, ObjectKind, Parts, Value};
use sinkline_ir::{Atom, atom};

use crate::facts::{Claims, Meaning, claim};
use crate::machine::Machine;

bitflags::bitflags! {
    #[derive(Clone, Copy, PartialEq, Eq)]
    pub struct Types: u16 {
        const UNDEFINED = 1;
        const NULL = 1 << 1;
        const BOOLEAN = 1 << 2;
        const NUMBER = 1 << 3;
        const STRING = 1 << 4;
        const BIGINT = 1 << 5;
        const SYMBOL = 1 << 6;
        /// Neither an array nor a function.
        const OBJECT = 1 << 7;
        const ARRAY = 1 << 8;
        const FUNCTION = 1 << 9;

        const NULLISH = Self::UNDEFINED.bits() | Self::NULL.bits();
        const OBJECTS = Self::OBJECT.bits() | Self::ARRAY.bits() | Self::FUNCTION.bits();
    }
}

const KINDS: [(Types, Kinds); 8] = [
    (Types::UNDEFINED, Kinds::UNDEFINED),
    (Types::NULL, Kinds::NULL),
    (Types::BOOLEAN, Kinds::BOOLEAN),
    (Types::BIGINT, Kinds::BIGINT),
    (Types::SYMBOL, Kinds::SYMBOL),
    (Types::OBJECT, Kinds::OPAQUE_OBJECT.union(Kinds::SHARED_PROTOTYPE)),
    (Types::ARRAY, Kinds::OPAQUE_ARRAY),
    (Types::FUNCTION, Kinds::OPAQUE_FUNCTION.union(Kinds::CONSTRUCTOR)),
];

impl Types {
    /// Each result of `typeof`, with the types that give it.
    pub(crate) fn names() -> [(Atom, Self); 8] {
        [
            (atom!("undefined"), Self::UNDEFINED),
            (atom!("boolean"), Self::BOOLEAN),
            (atom!("number"), Self::NUMBER),
            (atom!("string"), Self::STRING),
            (atom!("bigint"), Self::BIGINT),
            (atom!("symbol"), Self::SYMBOL),
            (atom!("function"), Self::FUNCTION),
            (atom!("object"), Self::OBJECT | Self::ARRAY | Self::NULL),
        ]
    }
}

impl Machine<'_> {
    fn type_of_object(&self, id: ObjId) -> Types {
        match self.kind(id) {
            ObjectKind::Array => Types::ARRAY,
            _ if self.is_function(id) => Types::FUNCTION,
            _ => Types::OBJECT,
        }
    }

    pub fn types(&self, value: Value) -> Types {
        if let Some(id) = value.as_object() {
            return self.type_of_object(id);
        }
        let parts = self.values.parts(value);
        let mut types: Types =
            KINDS.iter().filter(|(_, kinds)| parts.kinds.intersects(*kinds)).map(|(types, _)| *types).collect();
        types.set(Types::NUMBER, parts.number.is_some());
        types.set(Types::STRING, parts.has_string());
        self.values.objects(value).into_iter().fold(types, |types, id| types | self.type_of_object(id))
    }

    /// The part of `value` that has one of `types`.
    pub fn restrict(&mut self, value: Value, types: Types) -> Value {
        if let Some(id) = value.as_object() {
            return if types.contains(self.type_of_object(id)) { value } else { Value::BOTTOM };
        }
        let all = self.values.parts(value);
        let mut kept = all.only(KINDS.iter().filter(|(of, _)| types.contains(*of)).map(|(_, kinds)| *kinds).collect());
        if types.contains(Types::NUMBER) {
            kept = kept.with_number(all.number);
        }
        if types.contains(Types::STRING) {
            kept = kept.with_string_of(&all);
        }
        if types.contains(Types::OBJECTS) {
            return self.values.reshape(value, kept.with_objects_of(&all));
        }
        let mut objects = self.values.objects(value);
        objects.retain(|&mut id| types.contains(self.type_of_object(id)));
        let kept = self.values.reshape(value, kept);
        self.values.with_objects(kept, objects)
    }

    pub(crate) fn type_test(&mut self, value: Value, types: Types) -> Value {
        let (yes, no) = (self.restrict(value, types), self.restrict(value, !types));
        self.test_of(value, yes, no)
    }

    /// Whether it is a whole number of which little more is known.
    pub(crate) fn is_any_count(&self, value: Value) -> bool {
        let parts = self.values.parts(value);
        parts.number.least().is_some() && parts == Parts::default().with_number(parts.number)
    }

    /// The part of `value` that is truthy, or the part that is falsy.
    pub fn with_truth(&mut self, value: Value, truth: bool) -> Value {
        if value.as_object().is_some() {
            return if truth { value } else { Value::BOTTOM };
        }
        let (parts, empty) = (self.values.parts(value), atom!(""));
        let number = match parts.number.exact() {
            Some(exact) if (exact != 0.0 && !exact.is_nan()) != truth => Num::None,
            _ if parts.number == Num::Natural && !truth => Num::of(0.0),
            _ if parts.number == Num::Positive && !truth => Num::None,
            _ => parts.number,
        };
        let falsy = Kinds::NULLISH | Kinds::FALSE;
        if truth {
            let truthy = self.values.reshape(value, parts.without(falsy).with_number(number));
            // Ruling out the empty string would make a new value at nearly every test, for little gain.
            let string = self.values.string(value);
            return match string.constants() {
                Some(constants) if constants.contains(&empty) => {
                    self.values.with_string(truthy, &string.without(empty))
                }
                _ => truthy,
            };
        }
        let mut kept = parts.only(falsy | Kinds::BIGINT).with_number(number).with_taint_of(&Parts::default());
        if self.values.string(value).may_be(empty) {
            let empty = self.values.atom(empty);
            kept = kept.with_string_of(&self.values.parts(empty));
        }
        self.values.reshape(value, kept)
    }

    /// What holds if `value` has this truth, or `None` if it cannot.
    pub fn claims_if(&mut self, value: Value, truth: bool) -> Option<Claims> {
        if value.is(Value::boolean(!truth)) {
            return None;
        }
        let narrowed = if value.is(Value::BOOLEAN) { Value::boolean(truth) } else { self.with_truth(value, truth) };
        if narrowed.is_bottom() {
            return None;
        }
        let mut claims = claim(value, narrowed);
        let is_telling = |machine: &mut Self| machine.values.is_tainted(value) || machine.meaning_of(value).is_some();
        if !truth && self.values.parts(narrowed).number.is_some() && is_telling(self) {
            claims
                .push(Value { identity: self.derive(value.identity, crate::facts::Derivation::Falsy), ..Value::TRUE });
        }
        match self.meaning_of(value).as_deref() {
            Some(Meaning::Test { yes, no }) => claims.extend_from_slice(if truth { yes } else { no }),
            Some(Meaning::Position { first, .. }) if !truth => claims.extend_from_slice(first),
            Some(Meaning::RelativePathOf(_)) if !truth => claims.extend(self.claims_if_contained(value)),
            _ => {}
        }
        Some(claims)
    }

    /// What holds if `value` is, or is not, one of these falsy kinds.
    pub(crate) fn claims_if_among(&mut self, value: Value, kinds: Kinds, is_among: bool) -> Option<Claims> {
        let parts = self.values.parts(value);
        let narrowed = self.values.reshape(value, if is_among { parts.only(kinds) } else { parts.without(kinds) });
        self.claims_if_narrowed(value, narrowed)
    }

    /// What holds if `value` turns out to be `narrowed`, including what its truth then says.
    pub(crate) fn claims_if_narrowed(&mut self, value: Value, narrowed: Value) -> Option<Claims> {
        if narrowed.is_bottom() {
            return None;
        }
        let mut claims = claim(value, narrowed);
        if let Some(Meaning::Test { yes, no }) = self.meaning_of(value).as_deref() {
            if self.with_truth(narrowed, false).is_bottom() {
                claims.extend_from_slice(yes);
            } else if self.with_truth(narrowed, true).is_bottom() {
                claims.extend_from_slice(no);
            }
        }
        Some(claims)
    }

    /// The boolean for a test with these consequences. `None` is an outcome that cannot happen.
    pub fn decided_by(&mut self, yes: Option<Claims>, no: Option<Claims>) -> Value {
        let result = Value::either(yes.is_some(), no.is_some());
        let (yes, no) = (yes.unwrap_or_default(), no.unwrap_or_default());
        if yes.is_empty() && no.is_empty() { result } else { self.meaning(result, Meaning::Test { yes, no }) }
    }

    pub(crate) fn truth_of(&mut self, value: Value) -> Value {
        let (yes, no) = (self.claims_if(value, true), self.claims_if(value, false));
        self.decided_by(yes, no)
    }

    pub(crate) fn not(&mut self, value: Value) -> Value {
        let (yes, no) = (self.claims_if(value, false), self.claims_if(value, true));
        self.decided_by(yes, no)
    }
}
