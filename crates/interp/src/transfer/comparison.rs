//! Equality, order and `instanceof`, with what each outcome proves.

use std::cmp::Ordering;

use sinkline_domain::{Doubt, Flow, Identity, Kinds, Num, ObjId, ObjectFlags, SourceClass, Value};
use sinkline_ir::{Atom, BinaryOperator, atom};

use super::Types;
use super::reads::MAX_CHAIN_LENGTH;
use crate::assumptions::{Assumption, assume};
use crate::facts::{Claims, Meaning, claim};
use crate::machine::Machine;

/// What holds if a test is true, and if it is false. `None` is an outcome that cannot happen.
pub(crate) type Verdict = (Option<Claims>, Option<Claims>);

fn holds(operator: BinaryOperator, order: Option<Ordering>) -> bool {
    order.is_some_and(|order| match operator {
        BinaryOperator::LessThan => order.is_lt(),
        BinaryOperator::LessEqualThan => order.is_le(),
        BinaryOperator::GreaterThan => order.is_gt(),
        BinaryOperator::GreaterEqualThan => order.is_ge(),
        _ => order.is_eq(),
    })
}

fn both(a: Option<Claims>, b: Option<Claims>) -> Option<Claims> {
    a.zip(b).map(|(a, b)| a.into_iter().chain(b).collect())
}

impl Machine<'_> {
    pub(super) fn compare(&mut self, operator: BinaryOperator, left: Value, right: Value) -> Value {
        let plain = match operator {
            BinaryOperator::StrictEquality | BinaryOperator::StrictInequality => self.strictly_equal(left, right),
            _ => {
                let (yes, no) = if operator.is_equality() {
                    self.loosely_equal(left, right)
                } else {
                    self.ordered(operator, left, right)
                };
                (both(yes, Some(self.claims_if_comparable(left, right))), no)
            }
        };
        let mirrored = operator.compare_inverse_operator().unwrap_or(operator);
        let implied = self.implied(operator, left, right).or_else(|| self.implied(mirrored, right, left));
        let (yes, no) = match implied {
            Some((yes, no)) => (both(plain.0, yes), both(plain.1, no)),
            None => plain,
        };
        let is_negated = matches!(operator, BinaryOperator::Inequality | BinaryOperator::StrictInequality);
        if is_negated { self.decided_by(no, yes) } else { self.decided_by(yes, no) }
    }

    /// Text that is below, above or equal to a number is a numeral, since NaN is none of those.
    fn claims_if_comparable(&mut self, left: Value, right: Value) -> Claims {
        let mut claims = Claims::new();
        for (subject, bound) in [(left, right), (right, left)] {
            if self.types(bound) == Types::NUMBER && subject.identity != Identity::NONE {
                claims.extend(self.numeral_claims(subject));
            }
        }
        claims
    }

    /// What comparing `probe` proves about the value that it was computed from.
    fn implied(&mut self, operator: BinaryOperator, probe: Value, other: Value) -> Option<Verdict> {
        let meaning = self.meaning_of(probe)?;
        if let Meaning::Position { found, first, missing } = &*meaning {
            let bound = self.values.exact_number(other)?;
            let outcomes =
                [-1.0, 0.0, 1.0, f64::MAX].map(|position: f64| holds(operator, position.partial_cmp(&bound)));
            let claims = |truth| match outcomes.map(|outcome| outcome == truth) {
                [true, false, false, false] if bound <= 0.0 => missing.clone(),
                [false, true, false, false] => first.clone(),
                [false, ..] => found.clone(),
                _ => Claims::new(),
            };
            return Some((Some(claims(true)), Some(claims(false))));
        }
        if !operator.is_equality() {
            return None;
        }
        match (&*meaning, self.values.exact_string(other)) {
            (&Meaning::TypeOf(subject), Some(name)) => {
                let types = Types::names().into_iter().find(|&(known, _)| known == name)?.1;
                Some(self.split_by_types(subject, types, types))
            }
            (&Meaning::ClassTag(subject), Some(tag)) => Some(self.split_by_tag(subject, tag)),
            (&Meaning::LowerCaseOf(subject), Some(text)) => {
                let others =
                    self.values.string(subject).satisfying(|candidate| !candidate.eq_ignore_ascii_case(text.as_str()));
                let others = self.values.with_string(subject, &others);
                Some((Some(Claims::new()), Some(claim(subject, others))))
            }
            (Meaning::RelativePathOf(_), Some(text)) if text == atom!("") => {
                Some((Some(self.claims_if_contained(probe)), Some(Claims::new())))
            }
            (&Meaning::StartOf(subject), _) => {
                let (yes, no) = self.starts_with(subject, other);
                Some((Some(yes), Some(if self.is_relative_path(subject) { no } else { Claims::new() })))
            }
            _ => None,
        }
    }

    fn split_by_types(&mut self, subject: Value, possible: Types, certain: Types) -> Verdict {
        let (yes, no) = (self.restrict(subject, possible), self.restrict(subject, !certain));
        (self.claims_if_narrowed(subject, yes), self.claims_if_narrowed(subject, no))
    }

    fn split_by_tag(&mut self, subject: Value, tag: Atom) -> Verdict {
        // A wrapper has the tag of its primitive, and so has that one's prototype.
        let may_be_wrapper = (self.values.kinds(subject).contains(Kinds::OPAQUE_OBJECT)
            && !(self.values.is_tainted(subject) && assume(Assumption::InputIsNotBoxed)))
            || self.values.objects(subject).into_iter().any(|id| self.is_wrapper(id) || self.is_built_in(id));
        if may_be_wrapper && ["String]", "Number]", "Boolean]"].iter().any(|end| tag.as_str().ends_with(end)) {
            return (Some(Claims::new()), Some(Claims::new()));
        }
        let types = match tag.as_str() {
            "[object Array]" => Types::ARRAY,
            "[object String]" => Types::STRING,
            "[object Number]" => Types::NUMBER,
            "[object Boolean]" => Types::BOOLEAN,
            "[object Null]" => Types::NULL,
            "[object Undefined]" => Types::UNDEFINED,
            "[object Function]" => return self.split_by_types(subject, Types::FUNCTION, Types::empty()),
            "[object Object]" => return self.split_by_types(subject, Types::OBJECT, Types::empty()),
            _ => {
                let instances = self.restrict(subject, Types::OBJECTS | Types::SYMBOL | Types::BIGINT);
                let instances = self.values.without(instances, Kinds::STEERED);
                return (self.claims_if_narrowed(subject, instances), Some(Claims::new()));
            }
        };
        let (yes, no) = self.split_by_types(subject, types, types);
        (yes.or_else(|| self.values.parts(subject).has_objects().then(Claims::new)), no)
    }

    pub(crate) fn strictly_equal(&mut self, a: Value, b: Value) -> Verdict {
        let [yes_a, yes_b] = [(a, b), (b, a)].map(|(subject, other)| {
            let equal = self.equal_part(subject, other);
            self.claims_if_narrowed(subject, equal)
        });
        let [no_a, no_b] = [(a, b), (b, a)].map(|(subject, other)| {
            let different = self.different_part(subject, other);
            self.claims_if_narrowed(subject, different)
        });
        let owned = [(a, b), (b, a)].into_iter().filter_map(|(field, other)| self.claim_if_matched(field, other));
        (both(both(yes_a, yes_b), Some(owned.collect())), both(no_a, no_b))
    }

    /// The part of `subject` that can be the same as `other`. It is no more tainted than `other`.
    pub(crate) fn equal_part(&mut self, subject: Value, other: Value) -> Value {
        let (ours, theirs) = (self.values.parts(subject), self.values.parts(other));
        let mut equal = self.values.meet(subject, other);
        if ours.may_be_object() && theirs.may_be_object() {
            // An object that the analysis knows nothing of can be any other.
            let kinds = if theirs.kinds.intersects(Kinds::OFF_HEAP) { self.types(other) } else { Types::empty() };
            let unknown = self.restrict(subject, kinds & Types::OBJECTS);
            let aliases = self.values.reshape(subject, ours.only(Kinds::OFF_HEAP));
            let aliases = self.restrict(aliases, self.types(other));
            let mut objects = self.values.join(unknown, aliases);
            // An object that has just been parsed from input is hardly one that the program had before.
            let [ours, theirs] = [subject, other].map(|it| self.values.taint(it).classes(Flow::is_some));
            if ours & (theirs | SourceClass::Api.bit()) == 0 {
                objects = self.doubted(objects, Doubt::Guard);
            }
            equal = self.values.join(equal, objects);
        }
        let parts = self.values.parts(equal);
        let is_zero = |number: Num| number.exact() == Some(0.0);
        let number = match parts.number {
            number if number.exact().is_some_and(f64::is_nan) => Num::None,
            // Zero equals minus zero.
            _ if is_zero(theirs.number) && matches!(ours.number, Num::Any | Num::Natural) => ours.number,
            _ if is_zero(ours.number) && (is_zero(theirs.number) || theirs.number == Num::Natural) => ours.number,
            Num::Natural => ours.number,
            number => number,
        };
        let are_distinct_symbols = ours.symbol.zip(theirs.symbol).is_some_and(|(a, b)| a != b);
        let parts =
            parts.without(if are_distinct_symbols { Kinds::SYMBOL } else { Kinds::empty() }).with_number(number);
        Value { identity: subject.identity, ..self.values.reshape(equal, parts) }
    }

    /// The part of `subject` that can differ from `other`.
    pub fn different_part(&mut self, subject: Value, other: Value) -> Value {
        let (ours, theirs) = (self.values.parts(subject), self.values.parts(other));
        if let Some(text) = self.values.exact_string(other) {
            return self.values.with_string(subject, &self.values.string(subject).without(text));
        }
        if let Some(number) = self.values.exact_number(other) {
            let is_same = ours.number.exact() == Some(number);
            return if is_same { self.values.reshape(subject, ours.with_number(Num::None)) } else { subject };
        }
        if let Some(id) = other.as_object().filter(|&id| self.heap.at(id).is_single()) {
            let mut objects = self.values.objects(subject);
            objects.retain(|object| *object != id);
            let others = self.values.with_objects(subject, objects);
            let is_guarded = id == self.context.realm.intrinsics.object_prototype;
            return if is_guarded { self.values.without(others, Kinds::SHARED_PROTOTYPE) } else { others };
        }
        let is_one_value = theirs == theirs.only(Kinds::all()) && theirs.kinds.bits().count_ones() == 1;
        let is_comparable = theirs.kinds.intersects(Kinds::NULLISH | Kinds::BOOLEAN)
            || (theirs.symbol.is_some() && ours.symbol == theirs.symbol);
        if is_one_value && is_comparable { self.values.without(subject, theirs.kinds) } else { subject }
    }

    fn loosely_equal(&mut self, a: Value, b: Value) -> Verdict {
        let (a_types, b_types) = (self.types(a), self.types(b));
        for (subject, types, other, other_types) in [(a, a_types, b, b_types), (b, b_types, a, a_types)] {
            if Types::NULLISH.contains(other_types) {
                return self.split_by_types(subject, Types::NULLISH, Types::NULLISH);
            }
            let needs_no_conversion =
                other_types.bits().count_ones() == 1 && (other_types | Types::NULLISH).contains(types);
            if needs_no_conversion || Types::OBJECTS.contains(types | other_types) {
                return self.strictly_equal(subject, other);
            }
            // An array is converted, so unlike `===` this also stops `['__proto__']`.
            if other_types == Types::STRING && self.values.is_tainted(subject) {
                let text = self.string_of(subject);
                let (trusted, untrusted) = (self.values.meet(text, other), self.different_part(subject, other));
                let like_other =
                    self.values.reshape(subject, self.values.parts(subject).with_taint_of(&self.values.parts(trusted)));
                let other_text = self.different_part(text, other);
                let yes = claim(subject, like_other);
                return (
                    Some(yes),
                    Some(claim(subject, untrusted).into_iter().chain(claim(text, other_text)).collect()),
                );
            }
        }
        let (a, b) = (self.primitive_of(a, false), self.primitive_of(b, false));
        let is_numeric = |types: Types| (Types::NUMBER | Types::BOOLEAN).contains(types);
        if (is_numeric(a_types) || is_numeric(b_types)) && !(a_types | b_types).intersects(Types::NULLISH) {
            return self.ordered(BinaryOperator::Equality, a, b);
        }
        if self.types(a) == Types::STRING
            && self.types(b) == Types::STRING
            && !(a_types | b_types).contains(Types::OBJECTS)
        {
            let (yes, no) = self.strictly_equal(a.anonymous(), b.anonymous());
            return (yes.map(|_| Claims::new()), no.map(|_| Claims::new()));
        }
        (Some(Claims::new()), Some(Claims::new()))
    }

    fn ordered(&mut self, operator: BinaryOperator, a: Value, b: Value) -> Verdict {
        let (a, b) = (self.primitive_of(a, false), self.primitive_of(b, false));
        let known = if self.types(a).contains(Types::STRING) && self.types(b).contains(Types::STRING) {
            let texts = self.values.exact_string(a).zip(self.values.exact_string(b));
            texts.map(|(a, b)| holds(operator, Some(a.as_str().encode_utf16().cmp(b.as_str().encode_utf16()))))
        } else {
            match (self.number_of(a), self.number_of(b)) {
                (whole @ (Num::Positive | Num::Natural), bound) => {
                    whole.least().zip(bound.exact()).and_then(|(least, bound)| {
                        let least = self.least_as_length(a).map_or(least, |length| length.max(least));
                        let [least, most] =
                            [least, f64::INFINITY].map(|natural| holds(operator, natural.partial_cmp(&bound)));
                        (least == most && !operator.is_equality()).then_some(least)
                    })
                }
                (a, b) => a.exact().zip(b.exact()).map(|(a, b)| holds(operator, a.partial_cmp(&b))),
            }
        };
        ((known != Some(false)).then(Claims::new), (known != Some(true)).then(Claims::new))
    }

    pub(super) fn instance_of(&mut self, subject: Value, class: Value) -> Value {
        let custom = self.get_named(class, atom!(@"hasInstance"));
        let custom = self.values.without(custom, Kinds::all());
        if self.values.objects(custom).iter().any(|&id| !self.is_built_in(id)) {
            self.maybe(|machine| machine.call_with(custom, class, [subject]));
            return Value::BOOLEAN;
        }
        let prototype = self.get_named(class, atom!("prototype"));
        self.inherits_from(subject, prototype)
    }

    pub(crate) fn inherits_from(&mut self, subject: Value, prototype: Value) -> Value {
        let (parts, intrinsics) = (self.values.parts(subject), &self.context.realm.intrinsics);
        let (mut instances, mut others) = (self.values.objects(subject), self.values.objects(subject));
        let answers: Vec<_> = instances
            .iter()
            .map(|&id| {
                let mut links_left = MAX_CHAIN_LENGTH;
                self.chain_holds(id, prototype, &mut links_left)
            })
            .collect();
        for (objects, excluded) in [(&mut instances, Value::FALSE), (&mut others, Value::TRUE)] {
            let mut answers = answers.iter();
            objects.retain(|_| answers.next().is_some_and(|answer| !answer.is(excluded)));
        }
        // No shared prototype is an instance of anything but `Object`.
        let (possible, certain) = match prototype.as_object() {
            Some(id) if id == intrinsics.object_prototype => (Kinds::OFF_HEAP, Kinds::empty()),
            Some(id) if id == intrinsics.array_prototype => (Kinds::OPAQUE_ARRAY, Kinds::OPAQUE_ARRAY),
            Some(id) if id == intrinsics.function_prototype => {
                (Kinds::OPAQUE_FUNCTION | Kinds::CONSTRUCTOR, Kinds::empty())
            }
            _ => (Kinds::OPAQUE, Kinds::empty()),
        };
        let yes = self.values.reshape(subject, parts.only(possible));
        let no = self.values.without(subject, certain);
        let (yes, no) = (self.values.with_objects(yes, instances), self.values.with_objects(no, others));
        self.test_of(subject, yes, no)
    }

    /// Merged chains can branch and loop, so the links are counted over all the branches.
    fn chain_holds(&mut self, id: ObjId, wanted: Value, links_left: &mut u32) -> Value {
        *links_left = links_left.saturating_sub(1);
        let prototype = self.prototype_of(id);
        let kinds = self.values.kinds(prototype);
        let flags = self.heap.at(id).flags;
        let is_incomplete = flags.contains(ObjectFlags::OPEN) && !flags.contains(ObjectFlags::BUILT_IN);
        if *links_left == 0 || is_incomplete || (kinds | self.values.kinds(wanted)).intersects(Kinds::OFF_HEAP) {
            return Value::BOOLEAN;
        }
        let mut answer =
            if kinds.contains(Kinds::NULL) || prototype.is_bottom() { Value::FALSE } else { Value::BOTTOM };
        for parent in self.values.objects(prototype) {
            let further = match self.values.objects(wanted).contains(&parent) {
                true if wanted.as_object().is_some() && self.heap.at(parent).is_single() => Value::TRUE,
                true => Value::BOOLEAN,
                false => self.chain_holds(parent, wanted, links_left),
            };
            answer = self.values.join(answer, further);
        }
        answer
    }
}
