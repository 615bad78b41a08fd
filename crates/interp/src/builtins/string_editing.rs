//! The functions that rewrite text. They decide which characters of untrusted input survive.

use sinkline_domain::{CharSet, Flow, Hazard, Kinds, ObjectKind, StepKind, Str, Traits, Value};
use sinkline_ir::atom;

use super::Builder;
use super::strings::{ascii, constant, receiver};
use crate::facts::Meaning;
use crate::list::List;
use crate::machine::Machine;
use crate::solver::Call;
use crate::transfer::Types;

/// How a POSIX shell's single quote is escaped between single quotes.
const SHELL_QUOTE_ESCAPES: [&str; 2] = [r"'\''", r#"'"'"'"#];

pub(super) fn install(realm: &mut Builder<'_>) {
    realm.methods(
        realm.intrinsics.string_prototype,
        &[
            ("toLowerCase", |machine, call| {
                if machine.is_lower_case_input(call.this) {
                    return call.this;
                }
                let lower = change_case(machine, call, str::to_ascii_lowercase);
                machine.meaning(lower, Meaning::LowerCaseOf(call.this))
            }),
            ("toUpperCase", |machine, call| change_case(machine, call, str::to_ascii_uppercase)),
            ("concat", |machine, call| {
                let rest = machine.string_of(call.args.rest);
                let rest = (!rest.is_bottom()).then(|| machine.substring_of(rest));
                machine.concat_all([call.this].into_iter().chain(call.args.items.iter().copied()).chain(rest))
            }),
            ("replace replaceAll", replace),
        ],
    );
    realm.methods(
        realm.intrinsics.global,
        &[
            ("encodeURIComponent", |machine, call| encode(machine, call, "-_.!~*'()%")),
            ("encodeURI", |machine, call| encode(machine, call, "-_.!~*'()%;/?:@&=+$,#")),
            ("escape", |machine, call| encode(machine, call, "@*_+-./%")),
            ("btoa", |machine, call| encode(machine, call, "+/=")),
            ("decodeURIComponent decodeURI unescape atob", |machine, call| {
                let input = machine.arg(call, 0);
                let text = machine.string_of(input);
                let decoded = machine.derived_from(Value::STRING, text, call);
                machine.values.map_taint(decoded, Flow::decoded)
            }),
        ],
    );
}

fn change_case(machine: &mut Machine<'_>, call: &Call, change: fn(&str) -> String) -> Value {
    let text = receiver(machine, call);
    let changed = machine.values.of_string(&machine.values.string(text).in_case(change));
    let changed = machine.values.tainted_by(changed, text);
    let words = Traits::containing(|fragment| fragment != "..");
    machine.values.map_taint(changed, |flow| flow.with(words).with_chars(flow.chars.in_either_case()))
}

fn encode(machine: &mut Machine<'_>, call: &Call, kept: &str) -> Value {
    let (input, chars) = (machine.arg(call, 0), CharSet::ALPHANUMERIC | CharSet::of(kept));
    let (text, encoded) = (machine.string_of(input), machine.values.of_string(&Str::any().made_of(chars)));
    let encoded = machine.derived_from(encoded, text, call);
    machine.values.map_taint(encoded, |flow| flow.made_of(chars))
}

fn replace(machine: &mut Machine<'_>, call: &Call) -> Value {
    let (text, [pattern, replacement]) = (receiver(machine, call), machine.args(call));
    let is_all = call.name == Some(atom!("replaceAll"));
    let template = ascii(machine, replacement);
    super::regexps::move_last_index(machine, pattern, Value::STRING);
    if let (Some(text), Some(needle), Some(template)) = (ascii(machine, text), ascii(machine, pattern), template)
        && !template.contains('$')
    {
        return constant(machine, &text.replacen(needle, template, if is_all { usize::MAX } else { 1 }));
    }
    if replacement.as_object().is_some_and(|id| machine.is_function(id))
        && !is_all
        && let Some(replaced) = machine.replace_each_match(text, pattern, replacement)
    {
        return replaced;
    }
    let source = pattern.as_object().map(|id| machine.kind(id));
    if source == Some(ObjectKind::RegExp(Some((atom!("^"), atom!(""))))) && template.is_some_and(|it| !it.contains('$'))
    {
        return machine.concat_all([replacement, text]);
    }
    let inserted = replacement_text(machine, text, pattern, replacement);
    let inserted = machine.positioned_within(text, pattern, inserted);
    let is_template = !machine.types(replacement).contains(Types::FUNCTION);
    let result = machine
        .values
        .of_string(&Str::any().made_of(machine.values.string(text).chars() | machine.values.string(inserted).chars()));
    let mut kept = text;
    if machine.values.is_tainted(text) {
        let (removed, finds_climbs) = match (ascii(machine, pattern), machine.pattern_of(pattern)) {
            (Some(needle), _) if is_all => {
                (if needle.len() == 1 { CharSet::of(needle) } else { CharSet::NONE }, needle == "..")
            }
            (_, Some(pattern)) if pattern.is_global => (pattern.forbidden_chars(), pattern.always_finds("..")),
            _ => (CharSet::NONE, false),
        };
        // A template can put back what was found, unless a backslash then escapes it.
        let restores =
            is_template && template.is_none_or(|template| template.contains('$') && !template.starts_with('\\'));
        let quotes_for_shell = removed.includes(CharSet::of("'"))
            && template.is_some_and(|template| SHELL_QUOTE_ESCAPES.contains(&template));
        let added =
            if is_template { machine.values.string(inserted).chars() & CharSet::of("./") } else { CharSet::NONE };
        let removes_mark = template == Some("") && machine.values.string(text).prefix().is_empty();
        kept = machine.values.map_taint(text, |flow| {
            let flow = if restores { flow } else { flow.made_of(!removed) };
            let flow = flow.with_chars(flow.chars | added);
            let flow = if removes_mark && flow.follows_mark() { flow.with(Traits::LEADS) } else { flow };
            let flow = if finds_climbs && !restores { flow.without(Traits::CONTAINS_DOT_DOT) } else { flow };
            if quotes_for_shell { flow.disarmed(Hazard::Command) } else { flow }
        });
        kept = strip_leading_climbs(machine, kept, pattern, template);
    }
    let result = machine.values.tainted_by(result, kept);
    let result = machine.values.tainted_by(result, inserted);
    machine.traced(result, StepKind::Through, call.name)
}

/// A normalised path has `..` only at its start, so removing any number of them there removes all.
fn strip_leading_climbs(machine: &mut Machine<'_>, path: Value, pattern: Value, template: Option<&str>) -> Value {
    let strips = template == Some("")
        && machine.pattern_of(pattern).is_some_and(|pattern| pattern.covers("../../../../../../../../../"));
    let strip = |flow: Flow| {
        if strips && !flow.traits.contains(Traits::UNNORMALISED) {
            flow.without(Traits::CONTAINS_DOT_DOT)
        } else {
            flow
        }
    };
    machine.values.map_taint(path, strip)
}

/// Covers the text that takes the place of each match.
fn replacement_text(machine: &mut Machine<'_>, subject: Value, pattern: Value, replacement: Value) -> Value {
    let (function, template) =
        (machine.restrict(replacement, Types::FUNCTION), machine.restrict(replacement, !Types::FUNCTION));
    let mut text = [machine.string_of(template)];
    if !machine.values.objects(function).is_empty() {
        let found = machine.substring_of(subject);
        let has_names = |id| match machine.kind(id) {
            ObjectKind::RegExp(source) => source.is_none_or(|(source, _)| source.as_str().contains("(?<")),
            _ => false,
        };
        let named = if machine.values.objects(pattern).into_iter().any(has_names) {
            Value::OPAQUE_OBJECT
        } else {
            Value::BOTTOM
        };
        let group = [Value::NATURAL, Value::UNDEFINED, named]
            .into_iter()
            .fold(found, |all, other| machine.values.join(all, other));
        let args = List { items: [found.anonymous()].into_iter().collect(), rest: group.anonymous() };
        machine.repeat(&mut text, |machine, text| {
            let returned = machine.call(&Call::new(function, Value::UNDEFINED, args.clone()));
            let piece = machine.string_of(returned);
            text[0] = machine.values.join(text[0], piece);
            !returned.is_bottom()
        });
    }
    if machine.values.kinds(function).intersects(Kinds::OPAQUE) {
        machine.values.join(text[0], Value::STRING)
    } else {
        text[0]
    }
}
