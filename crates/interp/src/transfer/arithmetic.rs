//! Unary and binary operators, apart from comparisons.

use sinkline_domain::{Kinds, Num, StepKind, Str, Value};
use sinkline_ir::{BinaryOperator, UnaryOperator};

use super::Types;
use crate::facts::Meaning;
use crate::machine::Machine;

fn int32(number: f64) -> i32 {
    if number.is_finite() { number.trunc().rem_euclid(4_294_967_296.0) as u32 as i32 } else { 0 }
}

fn evaluate(operator: BinaryOperator, a: f64, b: f64) -> Option<f64> {
    let shift = int32(b) as u32;
    Some(match operator {
        BinaryOperator::Addition => a + b,
        BinaryOperator::Subtraction => a - b,
        BinaryOperator::Multiplication => a * b,
        BinaryOperator::Division => a / b,
        BinaryOperator::Remainder => a % b,
        BinaryOperator::BitwiseAnd => (int32(a) & int32(b)).into(),
        BinaryOperator::BitwiseOR => (int32(a) | int32(b)).into(),
        BinaryOperator::BitwiseXOR => (int32(a) ^ int32(b)).into(),
        BinaryOperator::ShiftLeft => int32(a).wrapping_shl(shift).into(),
        BinaryOperator::ShiftRight => int32(a).wrapping_shr(shift).into(),
        BinaryOperator::ShiftRightZeroFill => (int32(a) as u32).wrapping_shr(shift).into(),
        // Engines round a power differently, unless it is a whole number that fits.
        _ => Some(a.powf(b)).filter(|power| a == 2.0 && b.fract() == 0.0 && power.is_normal())?,
    })
}

fn calculate(operator: BinaryOperator, a: Num, b: Num) -> Num {
    match (a.exact().zip(b.exact()).and_then(|(a, b)| evaluate(operator, a, b)), operator) {
        _ if !a.is_some() || !b.is_some() => Num::None,
        (Some(exact), _) => Num::of(exact),
        (None, BinaryOperator::ShiftRightZeroFill) => Num::Natural,
        (None, BinaryOperator::Addition) if a.is_natural() && b.is_natural() => Num::Natural,
        _ => Num::Any,
    }
}

impl Machine<'_> {
    pub(crate) fn unary(&mut self, operator: UnaryOperator, operand: Value) -> Value {
        match operator {
            UnaryOperator::LogicalNot => self.not(operand),
            UnaryOperator::Void => Value::UNDEFINED,
            UnaryOperator::Delete => Value::TRUE,
            UnaryOperator::Typeof => {
                let types = self.types(operand);
                let names = Types::names().into_iter().filter(|(_, of)| types.intersects(*of)).map(|(name, _)| name);
                let names = self.values.of_string(&Str::one_of(names));
                self.meaning(names, Meaning::TypeOf(operand))
            }
            UnaryOperator::UnaryPlus if self.types(operand) == Types::NUMBER => operand,
            UnaryOperator::UnaryPlus => {
                let number = calculate(BinaryOperator::Multiplication, self.number_of(operand), Num::of(1.0));
                let number = self.values.of_number(number);
                self.converted_from(number, operand)
            }
            UnaryOperator::UnaryNegation => self.numeric(BinaryOperator::Multiplication, operand, -1.0),
            UnaryOperator::BitwiseNot => {
                let inverted = self.numeric(BinaryOperator::BitwiseXOR, operand, -1.0);
                match self.meaning_of(operand).as_deref() {
                    Some(Meaning::Position { found, missing, .. }) => {
                        self.meaning(inverted, Meaning::Test { yes: found.clone(), no: missing.clone() })
                    }
                    _ => inverted,
                }
            }
        }
    }

    fn numeric(&mut self, operator: BinaryOperator, left: Value, right: f64) -> Value {
        let number = calculate(operator, self.number_of(left), Num::of(right));
        self.number_or_bigint(number, left, left)
    }

    fn number_or_bigint(&mut self, number: Num, left: Value, right: Value) -> Value {
        let number = self.values.of_number(number);
        self.values.with_kinds(number, (self.values.kinds(left) | self.values.kinds(right)) & Kinds::BIGINT)
    }

    pub(crate) fn binary(&mut self, operator: BinaryOperator, left: Value, right: Value) -> Value {
        match operator {
            BinaryOperator::Addition => self.add(left, right),
            BinaryOperator::In => {
                let key = self.key_of(left);
                self.has_property(right, &key, false)
            }
            BinaryOperator::Instanceof => self.instance_of(left, right),
            BinaryOperator::Subtraction
                if self.types(left) == Types::NUMBER
                    && self.values.exact_number(right).map(f64::to_bits) == Some(0) =>
            {
                left
            }
            _ if operator.is_equality() || operator.is_compare() => self.compare(operator, left, right),
            _ => {
                let number = calculate(operator, self.number_of(left), self.number_of(right));
                let result = self.number_or_bigint(number, left, right);
                if operator == BinaryOperator::Subtraction { self.shortened(result, left, right) } else { result }
            }
        }
    }

    fn add(&mut self, left: Value, right: Value) -> Value {
        let operands = [left, right];
        let [a, b] = operands.map(|operand| self.primitive_of(operand, false));
        let [a_types, b_types] = [a, b].map(|primitive| self.types(primitive));
        let mut sum = Value::BOTTOM;
        if a_types != Types::STRING && b_types != Types::STRING {
            let [x, y] = [a, b].map(|primitive| {
                let others = self.restrict(primitive, !Types::STRING);
                self.number_of(others)
            });
            sum = self.number_or_bigint(calculate(BinaryOperator::Addition, x, y), a, b);
        }
        if !(a_types | b_types).contains(Types::STRING) {
            return sum;
        }
        // The operand itself, where that runs no code twice, so that what is known of its text applies.
        let [x, y] = [(left, a, b_types), (right, b, a_types)].map(|(operand, primitive, other)| {
            let source = if self.values.parts(operand).has_objects() { primitive } else { operand };
            let source = if other.contains(Types::STRING) { source } else { self.restrict(primitive, Types::STRING) };
            self.string_of(source)
        });
        let text = self.concat(x, y);
        let text = self.traced(text, StepKind::Concatenated, None);
        self.values.join(sum, text)
    }
}
