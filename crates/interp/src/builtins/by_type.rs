//! The built-ins that are known only by the type of their result.

use sinkline_domain::{Kinds, ObjectKind, Value};
use sinkline_ir::atom;

use super::Builder;
use crate::machine::Machine;
use crate::solver::Call;

#[derive(Clone, Copy)]
pub(super) enum Returns {
    Text,
    Number,
    Natural,
    Boolean,
    Nothing,
    Anything,
}

const DATE_PARTS: &str = "Date Day FullYear Hours Milliseconds Minutes Month Seconds";
const BINARY_CLASSES: &str = "ArrayBuffer SharedArrayBuffer DataView Int8Array Uint8Array Uint8ClampedArray Int16Array
    Uint16Array Int32Array Uint32Array Float32Array Float64Array BigInt64Array BigUint64Array";

pub(super) fn install(realm: &mut Builder<'_>) {
    let global = realm.intrinsics.global;
    realm.constants(global, "globalThis global", Value::object(global));
    realm.constants(global, "undefined", Value::UNDEFINED);

    let prototype = realm.plain();
    realm.open(prototype);
    let date = realm.class("Date", prototype, |machine, call| {
        if call.is_construction() {
            machine.construct_built_in(call, ObjectKind::Instance(atom!("Date")), &[])
        } else {
            Value::STRING
        }
    });
    realm.typed(date, "now", Returns::Natural);
    realm.typed(date, "parse UTC", Returns::Number);
    let accessors = DATE_PARTS.split(' ').map(|part| format!("get{part} set{part} getUTC{part} setUTC{part} "));
    realm.typed(prototype, &accessors.collect::<String>(), Returns::Number);
    realm.typed(prototype, "getTime setTime getTimezoneOffset getYear setYear valueOf", Returns::Number);
    let texts = "toString toISOString toUTCString toGMTString toDateString toTimeString toLocaleString
        toLocaleDateString toLocaleTimeString";
    realm.methods(
        prototype,
        &[
            (texts, |_, _| Value::STRING),
            ("toJSON", |machine, call| {
                let method = machine.get_named(call.this, atom!("toISOString"));
                let text = machine.maybe(|machine| machine.call_with(method, call.this, []));
                machine.values.with_kinds(text, Kinds::NULL)
            }),
        ],
    );
    realm.methods(prototype, &[("@toPrimitive", |machine, _| machine.values.join(Value::STRING, Value::NUMBER))]);

    for name in BINARY_CLASSES.split_whitespace().chain(["WeakRef", "FinalizationRegistry"]) {
        let prototype = realm.plain();
        realm.open(prototype);
        realm.class(name, prototype, |machine, call| {
            let data = machine.taint_of_inputs(call);
            let instance =
                machine.construct_built_in(call, ObjectKind::Instance(call.name.unwrap_or(atom!(""))), &[data]);
            instance.as_object().into_iter().for_each(|id| machine.set_flag(id, sinkline_domain::ObjectFlags::OPEN));
            instance
        });
        realm.typed(prototype, "toString", Returns::Text);
    }
    realm.methods(global, &[("BigInt", |machine, _| machine.values.of_kinds(Kinds::BIGINT))]);
    realm.member(global, "BigInt").into_iter().for_each(|big_int| _ = realm.open(big_int));

    realm.typed(global, "clearTimeout clearInterval clearImmediate", Returns::Nothing);
}

impl Machine<'_> {
    pub(super) fn typed_result(&mut self, returns: Returns, call: &Call) -> Value {
        match returns {
            Returns::Text => {
                let inputs = self.taint_of_inputs(call);
                self.derived_from(Value::STRING, inputs, call)
            }
            Returns::Anything => self.unknown_result(call),
            Returns::Number => Value::NUMBER,
            Returns::Natural => Value::NATURAL,
            Returns::Boolean => Value::BOOLEAN,
            Returns::Nothing => Value::UNDEFINED,
        }
    }
}
