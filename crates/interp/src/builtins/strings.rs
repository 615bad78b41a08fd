//! The methods that search and cut strings. Constant ASCII text gives constant results.

use sinkline_domain::{CharSet, Kinds, Lattice, Possible, Str, Traits, Value};
use sinkline_ir::{Atom, atom};

use super::Builder;
use super::array_search::{position, search};
use super::by_type::Returns;
use crate::facts::{Claims, Meaning, claim};
use crate::list::List;
use crate::machine::Machine;
use crate::solver::Call;
use crate::transfer::{Types, Verdict};

pub(super) fn install(realm: &mut Builder<'_>) {
    let prototype = realm.intrinsics.string_prototype;
    let string = realm.class("String", prototype, |machine, call| {
        let value = if call.args.is_empty() { machine.values.atom(atom!("")) } else { machine.arg(call, 0) };
        let text = machine.string_of(value);
        machine.wrapped_if_new(call, text)
    });
    realm.constants(prototype, "length", Value::NATURAL);
    realm.typed(string, "fromCharCode fromCodePoint raw", Returns::Text);
    realm.methods(
        prototype,
        &[
            ("toString valueOf", |machine, call| {
                let this = machine.unwrapped(call.this);
                receiver(machine, &Call { this, ..call.clone() })
            }),
            ("includes", |machine, call| {
                let (yes, no) = contains(machine, call);
                machine.decided_by(yes, no)
            }),
            ("indexOf lastIndexOf", index_of),
            ("startsWith", starts_with),
            ("endsWith", ends_with),
            ("slice substring substr", slice),
            ("charAt at", char_at),
            ("trim", |machine, call| trim(machine, call, (true, true))),
            ("trimStart trimLeft", |machine, call| trim(machine, call, (true, false))),
            ("trimEnd trimRight", |machine, call| trim(machine, call, (false, true))),
            ("split", split),
            ("@iterator", |machine, call| machine.new_iterator(call.this)),
        ],
    );
    realm.typed(prototype, "charCodeAt localeCompare", Returns::Number);
    realm.methods(
        prototype,
        &[("codePointAt", |machine, _| machine.values.with_kinds(Value::NATURAL, Kinds::UNDEFINED))],
    );
    realm.typed(prototype, "isWellFormed", Returns::Boolean);
    let others =
        "normalize padStart padEnd repeat toWellFormed toLocaleLowerCase toLocaleUpperCase anchor big blink bold
        fixed fontcolor fontsize italics link small strike sub sup";
    realm.typed(prototype, others, Returns::Text);
}

/// The string that a method was called on.
pub(super) fn receiver(machine: &mut Machine<'_>, call: &Call) -> Value {
    // Of JSON values only a string has the methods that arrays lack.
    let is_string_only =
        call.name.is_some_and(|name| name != atom!("toString")) && machine.values.parts(call.this).has_string();
    let this = if is_string_only && !machine.values.parts(call.this).has_objects() {
        machine.restrict(call.this, Types::STRING)
    } else {
        call.this
    };
    let text = machine.string_of(this);
    if text.is_bottom() { Value::STRING } else { text }
}

pub(super) fn ascii(machine: &Machine<'_>, value: Value) -> Option<&'static str> {
    // A vertical tab is white space to JavaScript but not to Rust.
    machine.values.exact_string(value).map(Atom::as_str).filter(|text| text.is_ascii() && !text.contains('\x0b'))
}

pub(super) fn constant(machine: &mut Machine<'_>, text: &str) -> Value {
    machine.values.of_string(&Str::of(text))
}

fn exact_pair(machine: &mut Machine<'_>, call: &Call) -> Option<(&'static str, &'static str)> {
    let [needle] = call.args.items[..] else { return None };
    ascii(machine, call.this).zip(ascii(machine, needle)).filter(|_| call.args.is_exact())
}

/// What `test` says of a receiver that is a string and a lone constant argument.
fn possible(machine: &Machine<'_>, call: &Call, test: fn(&Str, &str) -> Possible) -> Possible {
    match call.args.items[..] {
        [needle] if call.args.is_exact() && machine.types(call.this) == Types::STRING => {
            ascii(machine, needle).map_or((true, true), |needle| test(machine.values.string(call.this), needle))
        }
        _ => (true, true),
    }
}

/// Also serves opaque receivers, which may be arrays.
fn contains(machine: &mut Machine<'_>, call: &Call) -> Verdict {
    let (may_hold, may_lack) = possible(machine, call, Str::includes);
    if !(may_hold && may_lack) {
        return (may_hold.then(Claims::new), may_lack.then(Claims::new));
    }
    if !machine.values.parts(call.this).has_string() && machine.values.kinds(call.this).intersects(Kinds::OPAQUE) {
        return search(machine, call);
    }
    let (needle, bound) = (machine.arg(call, 0), *machine.values.taint(call.this));
    let taint = machine.values.taint(needle).meet(&bound);
    let trusted = machine.values.with_taint(needle, &taint, needle.trace);
    let no = if call.args.items.len() == 1 { machine.lacks(call.this, needle) } else { Claims::new() };
    (Some(claim(needle, trusted)), Some(no))
}

fn index_of(machine: &mut Machine<'_>, call: &Call) -> Value {
    if let Some((text, needle)) = exact_pair(machine, call) {
        let place = if call.name == Some(atom!("indexOf")) { text.find(needle) } else { text.rfind(needle) };
        return machine.values.number(place.map_or(-1.0, |place| place as f64));
    }
    let (verdict, prefix) = (contains(machine, call), machine.arg(call, 0));
    let first =
        if machine.values.is_tainted(call.this) { machine.starts_with(call.this, prefix).0 } else { Claims::new() };
    position(machine, verdict, first)
}

fn starts_with(machine: &mut Machine<'_>, call: &Call) -> Value {
    let (may_start, may_differ) = possible(machine, call, Str::starts_with);
    let [prefix] = call.args.items[..] else { return Value::BOOLEAN };
    let (yes, no) = machine.starts_with(call.this, prefix);
    machine.decided_by(may_start.then_some(yes), may_differ.then_some(no))
}

fn ends_with(machine: &mut Machine<'_>, call: &Call) -> Value {
    let (may_end, may_differ) = possible(machine, call, Str::ends_with);
    let Some(suffix) =
        call.args.items.first().and_then(|&suffix| ascii(machine, suffix)).filter(|_| call.args.items.len() == 1)
    else {
        let yes = machine.unjudged_claims(call.this);
        return machine.decided_by(Some(yes), Some(Claims::new()));
    };
    let [yes, no] = [true, false].map(|outcome| {
        machine.text_claims(
            call.this,
            |string| {
                if outcome { string.ending_with(suffix) } else { string.satisfying(|text| !text.ends_with(suffix)) }
            },
            |flow| if outcome { flow.ending_with(suffix) } else { flow },
        )
    });
    machine.decided_by(may_end.then_some(yes), may_differ.then_some(no))
}

fn slice(machine: &mut Machine<'_>, call: &Call) -> Value {
    let (text, [start, end]) = (receiver(machine, call), machine.args(call));
    let whole = |value: Value, default| {
        if value.is(Value::UNDEFINED) {
            Some(default)
        } else {
            machine.values.exact_number(value).map(|number| number as i64)
        }
    };
    let (start, end) = (whole(start, 0), whole(end, i64::from(i32::MAX)));
    if let (Some(text), Some(start), Some(end), Some(name)) = (ascii(machine, text), start, end, call.name) {
        let length = text.len() as i64;
        let wrapped = |place: i64| if place < 0 { length.saturating_add(place) } else { place }.clamp(0, length);
        let (from, to) = match name.as_str() {
            "substring" => (start.min(end).clamp(0, length), start.max(end).clamp(0, length)),
            "substr" => (wrapped(start), wrapped(start).saturating_add(end).clamp(0, length)),
            _ => (wrapped(start), wrapped(end)),
        };
        return constant(machine, &text[from as usize..to.max(from) as usize]);
    }
    let mut piece = machine.substring_of(text);
    if let (Some(from @ 0..), Some(to)) = (start, end)
        && (to >= from || (to >= 0 && call.name == Some(atom!("substr"))))
        && let Some(name) = call.name
    {
        let to = if name == atom!("substr") { to.saturating_add(from) } else { to };
        let part = machine.values.string(text).slice(from as usize, (to < i32::MAX.into()).then_some(to as usize));
        piece = machine.values.with_string(piece, &part);
    }
    if start != Some(0) {
        // What follows the start of a normalised path can be anything.
        return machine.values.map_taint(piece, |flow| flow.with(Traits::UNNORMALISED | Traits::STARTS_URL));
    }
    let piece = machine.values.with_taint(piece, &machine.values.taint(text).clone(), text.trace);
    machine.meaning(piece, Meaning::StartOf(call.this))
}

fn char_at(machine: &mut Machine<'_>, call: &Call) -> Value {
    let (text, index) = (receiver(machine, call), machine.arg(call, 0));
    let from_end = machine.character_from_end(call.this, index);
    let character = from_end.unwrap_or_else(|| machine.character_of(text, machine.values.exact_index(index)));
    let is_sure = machine.values.exact_string(character).is_some_and(|text| text != atom!(""));
    if call.name == Some(atom!("at")) && !is_sure {
        machine.values.with_kinds(character, Kinds::UNDEFINED)
    } else {
        character
    }
}

fn trim(machine: &mut Machine<'_>, call: &Call, (at_start, at_end): (bool, bool)) -> Value {
    let text = receiver(machine, call);
    let trimmed = machine.values.of_string(&machine.values.string(text).trimmed(at_start, at_end));
    let trimmed = machine.values.tainted_by(trimmed, text);
    // A normalised path can start with ` ../`, which a test of its start has not seen.
    let hides_climb = |flow: sinkline_domain::Flow| {
        flow.traits & (Traits::UNNORMALISED | Traits::LEADS | Traits::PICKS_HOST) == Traits::LEADS | Traits::PICKS_HOST
            && flow.chars.includes(CharSet::of(" ."))
    };
    machine.values.map_taint(trimmed, |flow| {
        if at_start && hides_climb(flow) { flow.with(Traits::CONTAINS_DOT_DOT) } else { flow }
    })
}

fn split(machine: &mut Machine<'_>, call: &Call) -> Value {
    let (text, [separator, limit]) = (receiver(machine, call), machine.args(call));
    let exact = ascii(machine, separator);
    if let (Some(text), Some(separator), true) = (ascii(machine, text), exact, limit.is(Value::UNDEFINED)) {
        let pieces = text.split(separator).filter(|piece| !(separator.is_empty() && piece.is_empty()));
        let pieces = List::of(pieces.map(|piece| constant(machine, piece)).collect::<Vec<_>>());
        return machine.new_array(&pieces);
    }
    let piece = machine.substring_of(text);
    let left = exact
        .filter(|separator| separator.len() == 1)
        .map_or(CharSet::ALL, |separator| !CharSet::of(separator) | CharSet::BEYOND_ASCII);
    let piece = machine.values.with_string(piece, &machine.values.string(piece).made_of(left));
    let piece = machine.values.map_taint(piece, |flow| flow.made_of(left));
    let piece = machine.traced(piece, sinkline_domain::StepKind::Through, call.name);
    // The groups of a pattern can be undefined, and only an empty separator or a limit leaves no piece.
    let is_plain = exact.is_some_and(|separator| !separator.is_empty()) && limit.is(Value::UNDEFINED);
    let list =
        if is_plain { List { items: [piece].into_iter().collect(), rest: piece } } else { List::any_number_of(piece) };
    let pieces = machine.new_array(&list);
    let cuts_path = |machine: &mut Machine<'_>| {
        exact == Some("/") || machine.pattern_of(separator).is_some_and(|pattern| pattern.matches("/") == Some(true))
    };
    if machine.values.is_tainted(text) && limit.is(Value::UNDEFINED) && cuts_path(machine) {
        machine.attach_meaning(pieces, Meaning::SegmentsOf(call.this));
    }
    pieces
}
