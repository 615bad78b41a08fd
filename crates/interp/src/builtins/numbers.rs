//! `Number`, `Boolean` and `Math`. A number holds no taint, and a test for one is a guard.

use sinkline_domain::{CharSet, Num, Str, Value};
use sinkline_ir::atom;

use super::Builder;
use super::by_type::Returns;
use crate::facts::{Claims, claim};
use crate::machine::Machine;
use crate::solver::Call;
use crate::transfer::Types;

pub(super) fn install(realm: &mut Builder<'_>) {
    let (global, prototype) = (realm.intrinsics.global, realm.intrinsics.number_prototype);
    let number = realm.class("Number", prototype, |machine, call| {
        let value = machine.arg(call, 0);
        let number = if call.args.is_empty() { Num::of(0.0) } else { machine.number_of(value) };
        let number = machine.values.of_number(number);
        let number = machine.converted_from(number, value);
        machine.wrapped_if_new(call, number)
    });
    realm.methods(
        number,
        &[
            ("isInteger isSafeInteger isFinite", |machine, call| is_some_number(machine, call, false)),
            ("isNaN", |machine, call| is_some_number(machine, call, true)),
        ],
    );
    for (holder, name, value) in [
        (global, "NaN", f64::NAN),
        (global, "Infinity", f64::INFINITY),
        (number, "NaN", f64::NAN),
        (number, "POSITIVE_INFINITY", f64::INFINITY),
        (number, "NEGATIVE_INFINITY", f64::NEG_INFINITY),
        (number, "MAX_VALUE", f64::MAX),
        (number, "MIN_VALUE", f64::from_bits(1)),
        (number, "EPSILON", f64::EPSILON),
        (number, "MAX_SAFE_INTEGER", 9_007_199_254_740_991.0),
        (number, "MIN_SAFE_INTEGER", -9_007_199_254_740_991.0),
    ] {
        let value = realm.values.number(value);
        realm.constants(holder, name, value);
    }
    realm.typed(global, "parseInt parseFloat", Returns::Number);
    for name in ["parseInt", "parseFloat"] {
        realm.member(global, name).into_iter().for_each(|same| realm.constants(number, name, Value::object(same)));
    }
    realm.methods(
        global,
        &[
            ("isNaN", |machine, call| is_numeral(machine, call, false)),
            ("isFinite", |machine, call| is_numeral(machine, call, true)),
        ],
    );
    realm.methods(
        prototype,
        &[
            ("toString toFixed toPrecision toExponential", numeral),
            ("valueOf", |machine, call| {
                let number = machine.unwrapped(call.this);
                if machine.types(number).intersects(Types::NUMBER | Types::BIGINT) { number } else { Value::NUMBER }
            }),
        ],
    );
    realm.methods(prototype, &[("toLocaleString", |_, _| Value::STRING)]);

    let prototype = realm.intrinsics.boolean_prototype;
    realm.class("Boolean", prototype, |machine, call| {
        let value = machine.arg(call, 0);
        let truth = machine.truth_of(value);
        machine.wrapped_if_new(call, truth)
    });
    realm.methods(
        prototype,
        &[
            ("toString", |machine, call| {
                let truth = truth_in(machine, call);
                machine.string_of(truth)
            }),
            ("valueOf", truth_in),
        ],
    );

    let math = realm.namespace("Math");
    let tag = realm.values.atom(atom!("Math"));
    realm.constants(math, "@toStringTag", tag);
    realm.constants(math, "E LN10 LN2 LOG10E LOG2E PI SQRT1_2 SQRT2", Value::NUMBER);
    let functions =
        "abs acos acosh asin asinh atan atan2 atanh cbrt ceil clz32 cos cosh exp expm1 floor fround hypot imul
        log log10 log1p log2 max min pow random round sign sin sinh sqrt tan tanh trunc";
    realm.typed(math, functions, Returns::Number);
}

fn truth_in(machine: &mut Machine<'_>, call: &Call) -> Value {
    let truth = machine.unwrapped(call.this);
    if machine.types(truth) == Types::BOOLEAN { truth } else { Value::BOOLEAN }
}

fn is_some_number(machine: &mut Machine<'_>, call: &Call, is_for_nan: bool) -> Value {
    let subject = machine.arg(call, 0);
    let number = machine.restrict(subject, Types::NUMBER);
    let (mut yes, mut no) = (claim(subject, number), Claims::new());
    // These tests do not convert, so they tell of text only through a number that was made from it.
    if !machine.values.is_tainted(subject) {
        if is_for_nan { &mut no } else { &mut yes }.extend(machine.numeral_claims(subject));
    }
    machine.decided_by((!number.is_bottom()).then_some(yes), Some(no))
}

/// The global tests convert, so they pass a numeral in any notation.
fn is_numeral(machine: &mut Machine<'_>, call: &Call, when: bool) -> Value {
    let subject = machine.arg(call, 0);
    let numeric = machine.numeral_claims(subject);
    let (yes, no) = if when { (numeric, Claims::new()) } else { (Claims::new(), numeric) };
    machine.decided_by(Some(yes), Some(no))
}

fn numeral(machine: &mut Machine<'_>, call: &Call) -> Value {
    if call.args.is_empty() && call.name == Some(atom!("toString")) && machine.types(call.this) == Types::NUMBER {
        return machine.string_of(call.this);
    }
    machine.values.of_string(&Str::any().made_of(CharSet::ALPHANUMERIC | CharSet::of("+-.")))
}
