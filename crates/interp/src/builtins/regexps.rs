//! `RegExp`, and the methods of strings that match.

use sinkline_domain::{Kinds, ObjectKind, PropertyFlags, StepKind, Value};
use sinkline_ir::atom;

use super::Builder;
use super::array_search::position;
use super::by_type::Returns;
use super::strings::receiver;
use crate::facts::{Claims, Meaning};
use crate::list::List;
use crate::machine::Machine;
use crate::solver::Call;
use crate::transfer::Key;

pub(super) fn install(realm: &mut Builder<'_>) {
    let prototype = realm.intrinsics.regexp_prototype;
    let class = realm.class("RegExp", prototype, construct);
    let groups = [last_group::<1>, last_group::<2>, last_group::<3>, last_group::<4>, last_group::<5>];
    for (number, group) in (1..).zip(groups) {
        realm.accessor(class, &format!("${number}"), group, |_, _| Value::UNDEFINED);
    }
    realm.constants(prototype, "source flags", Value::STRING);
    realm.constants(
        prototype,
        "global ignoreCase multiline dotAll unicode unicodeSets sticky hasIndices",
        Value::BOOLEAN,
    );
    realm.constants(prototype, "lastIndex", Value::NATURAL);
    realm.typed(prototype, "toString", Returns::Text);
    realm.typed(prototype, "compile", Returns::Anything);
    realm.methods(
        prototype,
        &[
            ("@match @matchAll @replace @search @split", |machine, call| {
                let given = machine.unknown_result(call);
                let roots = call.args.iter().fold(call.this, |all, more| machine.values.join(all, more));
                machine.run_all_within(roots, given);
                machine.loosen(call.this, given);
                given
            }),
            ("test", |machine, call| {
                let subject = machine.arg(call, 0);
                machine.knowledge.last_match = (call.this, subject);
                let is_converted = !machine.values.is_tainted(subject) && !machine.values.parts(subject).has_string();
                let text =
                    is_converted.then(|| machine.string_of(subject).anonymous()).filter(|text| !text.is_bottom());
                let (yes, no) = machine.matches(call.this, text.unwrap_or(subject));
                move_last_index(machine, call.this, subject);
                machine.decided_by(yes, no)
            }),
            ("exec", |machine, call| {
                let subject = machine.arg(call, 0);
                let Some((found, index)) = machine.next_match(call.this, subject) else {
                    return find(machine, call, call.this, subject);
                };
                let index = machine.values.number(index);
                machine.knowledge.last_match = (call.this, subject);
                machine.set_named(call.this, atom!("lastIndex"), index);
                found
            }),
        ],
    );
    realm.methods(
        realm.intrinsics.string_prototype,
        &[
            ("match", |machine, call| {
                let (text, regexp) = (receiver(machine, call), machine.arg(call, 0));
                find(machine, call, regexp, text)
            }),
            ("matchAll", |machine, call| {
                let (text, regexp) = (receiver(machine, call), machine.arg(call, 0));
                let found = new_match(machine, call, regexp, text);
                let all = machine.new_inner_array(&List::any_number_of(found), 1);
                machine.new_iterator(all)
            }),
            ("search", |machine, call| {
                let (text, regexp) = (receiver(machine, call), machine.arg(call, 0));
                let verdict = machine.matches(regexp, text);
                position(machine, verdict, Claims::new())
            }),
        ],
    );
}

fn construct(machine: &mut Machine<'_>, call: &Call) -> Value {
    let [pattern, flags] = machine.args(call);
    let is_regexp = pattern.as_object().is_some_and(|id| matches!(machine.kind(id), ObjectKind::RegExp(_)));
    let same = if is_regexp && !call.is_construction() { pattern } else { Value::BOTTOM };
    let flags = if flags.is(Value::UNDEFINED) { Some(atom!("")) } else { machine.values.exact_string(flags) };
    let source = machine.values.exact_string(pattern).zip(flags);
    let made = machine.construct_built_in(call, ObjectKind::RegExp(source), &[]);
    machine.values.join(made, same)
}

fn find(machine: &mut Machine<'_>, call: &Call, regexp: Value, subject: Value) -> Value {
    machine.knowledge.last_match = (regexp, subject);
    let (yes, no) = machine.matches(regexp, subject);
    move_last_index(machine, regexp, subject);
    let found = if yes.is_some() { new_match(machine, call, regexp, subject) } else { Value::BOTTOM };
    let found = if no.is_some() { machine.values.with_kinds(found, Kinds::NULL) } else { found };
    machine.meaning(found, Meaning::Test { yes: yes.unwrap_or_default(), no: no.unwrap_or_default() })
}

/// `lastIndex` is followed only once the program has reset it, by a write or by a search of the empty string.
pub(super) fn move_last_index(machine: &mut Machine<'_>, regexp: Value, subject: Value) {
    let key = Key::named(atom!("lastIndex"));
    for id in machine.values.objects(regexp) {
        let ObjectKind::RegExp(pattern) = machine.kind(id) else { continue };
        let moves = pattern.is_none_or(|(_, flags)| flags.as_str().contains(['g', 'y']));
        let is_reset = pattern.is_some() && machine.values.exact_string(subject) == Some(atom!(""));
        let own = machine.heap.at(id).property(atom!("lastIndex")).map(|own| own.value);
        own.into_iter().for_each(|index| _ = machine.maybe(|machine| machine.primitive_of(index, false)));
        if moves && (is_reset || own.is_some()) {
            let index = if is_reset { machine.values.number(0) } else { Value::NATURAL };
            machine.write(id, &key, index, Some(PropertyFlags::HIDDEN), regexp.as_object().is_some());
        }
    }
}

/// Any string, with the input that this group of the latest match can hold.
fn last_group<const NUMBER: usize>(machine: &mut Machine<'_>, call: &Call) -> Value {
    let (regexp, subject) = machine.knowledge.last_match;
    machine.forbid_memoisation();
    if !machine.is_bare_input(subject) || regexp.as_object().is_none_or(|id| machine.heap.get(id).is_none()) {
        return Value::STRING;
    }
    let found = new_match(machine, call, regexp, subject);
    let group = machine.list_of(found).at(NUMBER, &mut machine.values);
    machine.values.tainted_by(Value::STRING, group)
}

/// The array of a match. Each group has only the characters that its part of the pattern accepts.
fn new_match(machine: &mut Machine<'_>, call: &Call, regexp: Value, subject: Value) -> Value {
    let text = machine.string_of(subject);
    let piece = machine.substring_of(text);
    let piece = machine.traced(piece, StepKind::Through, call.name);
    let pattern = machine.pattern_of(regexp);
    let piece = if pattern.is_none() { machine.doubted(piece, sinkline_domain::Doubt::Guard) } else { piece };
    let made_of = |machine: &mut Machine<'_>, chars| {
        let piece = machine.values.with_string(piece, &machine.values.string(piece).made_of(chars));
        machine.values.map_taint(piece, |flow| flow.made_of(chars))
    };
    let whole = pattern.as_ref().map_or(piece, |pattern| made_of(machine, pattern.alphabet()));
    let mut list = List::of([whole]);
    match pattern.filter(|pattern| !pattern.is_global) {
        Some(pattern) => list.items.extend(pattern.group_alphabets().into_iter().map(|chars| {
            let group = made_of(machine, chars);
            machine.values.with_kinds(group, Kinds::UNDEFINED)
        })),
        None => list.rest = machine.values.with_kinds(whole, Kinds::UNDEFINED),
    }
    let found = machine.new_array(&list);
    let groups = machine.values.tainted_by(Value::OPAQUE_OBJECT, whole);
    for (name, value) in [
        (atom!("index"), Value::NATURAL),
        (atom!("input"), text),
        (atom!("groups"), groups),
        (atom!("indices"), machine.values.of_kinds(Kinds::OPAQUE_ARRAY)),
    ] {
        let value = if name == atom!("input") || name == atom!("index") {
            value
        } else {
            machine.values.with_kinds(value, Kinds::UNDEFINED)
        };
        let key = Key { is_optional: name == atom!("indices"), ..Key::named(name) };
        found.as_object().into_iter().for_each(|id| machine.write(id, &key, value, None, true));
    }
    found
}
