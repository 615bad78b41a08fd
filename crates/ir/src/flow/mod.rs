//! Flow's annotations. Most of them are valid TypeScript, so a file is parsed as that, and each part that the parser
//! stumbles over is blanked out. Only what reads as a type is, and offsets stay as they are.

mod types;

use self::types::Types;
use crate::SyntaxError;

/// How far before an error the type around it can start.
const MAX_TYPE_BYTES: usize = 8000;
const MAX_SIGNATURE_BYTES: usize = 400;
const DECLARATIONS: [&str; 4] = ["declare ", "opaque type ", "type ", "interface "];

/// Blanks out the piece of Flow that caused the error. Tells whether there was one.
pub(crate) fn repair(text: &mut String, error: &SyntaxError) -> bool {
    let at = text.len() - text[text.floor_char_boundary(error.offset as usize)..].trim_start().len();
    let found = type_parameters_before(text, at)
        .or_else(|| declaration_around(text, at))
        .or_else(|| error.message.starts_with("Expected `=>`").then(|| cast_before(text, at)).flatten())
        .or_else(|| mark_at(text, at))
        .or_else(|| type_around(text, at))
        .or_else(|| type_after(text, at));
    let Some(Repair { start, end, stand_in }) = found else { return false };
    let blank = text.as_bytes()[start + stand_in.len()..end].iter().map(|&it| if it == b'\n' { '\n' } else { ' ' });
    let replacement: String = stand_in.chars().chain(blank).collect();
    let is_new = text[start..end] != replacement;
    text.replace_range(start..end, &replacement);
    is_new
}

struct Repair {
    start: usize,
    end: usize,
    stand_in: &'static str,
}

impl Repair {
    fn blank(start: usize, end: usize) -> Self {
        Self { start, end, stand_in: "" }
    }
}

/// The places of `sign` up to `at`, the nearest first.
fn places_before(text: &str, at: usize, signs: &'static [u8]) -> impl Iterator<Item = usize> {
    (at.saturating_sub(MAX_TYPE_BYTES)..text.len().min(at + 1)).rev().filter(|&it| signs.contains(&text.as_bytes()[it]))
}

/// A statement that only declares types.
fn declaration_around(text: &str, at: usize) -> Option<Repair> {
    let lines = text[..at].rmatch_indices('\n').map(|(end, _)| end + 1).chain([0]);
    let starts = lines.map(|line| text.len() - text[line..].trim_start_matches([' ', '\t']).len());
    let is_declaration = |&start: &usize| {
        let rest = text[start..].strip_prefix("export ").unwrap_or(&text[start..]);
        let mut names = DECLARATIONS.iter().filter_map(|keyword| rest.strip_prefix(keyword));
        rest.starts_with("import typeof ")
            || rest.starts_with("import type ")
            || names.any(|name| name.starts_with(types::is_word))
    };
    let start = starts.filter(|&start| start <= at).find(is_declaration)?;
    let end = Types::at(text, start).statement_end()?;
    (at < end).then_some(Repair { start, end, stand_in: ";" })
}

/// `(value: Type)`, which the parser has taken for the parameters of an arrow function.
fn cast_before(text: &str, at: usize) -> Option<Repair> {
    places_before(text, at, b":").find_map(|colon| {
        let end = Types::at(text, colon + 1).type_end()?;
        let between = text.get(end..at)?.trim();
        let earlier = || text[..colon].trim_end().ends_with(')').then(|| cast_before(&text[..colon], colon)).flatten();
        match between {
            "" => earlier().or(Some(Repair::blank(colon, end))),
            ")" | ",)" => Some(Repair::blank(colon, end)),
            _ => None,
        }
    })
}

/// A cast, a variance, or the mark of a predicate or of an imported type.
fn mark_at(text: &str, at: usize) -> Option<Repair> {
    let rest = &text[at..];
    if let Some(before) = text[..at].trim_end().strip_suffix("typeof").filter(|it| it.trim_end().ends_with(['{', ',']))
    {
        return Some(Repair::blank(before.len(), at));
    }
    if rest.starts_with("%checks") {
        return Some(Repair::blank(text[..at].trim_end().strip_suffix(':').map_or(at, str::len), at + "%checks".len()));
    }
    if let Some(name) = rest.strip_prefix(['+', '-']) {
        let after = name.trim_start_matches(types::is_word);
        return (after.len() < name.len() && after.starts_with([':', '?'])).then(|| Repair::blank(at, at + 1));
    }
    let end = rest.starts_with(':').then(|| Types::at(text, at + 1).type_end())??;
    let is_closed = text[end..].trim_start().starts_with(')') && type_around(text, at).is_none();
    is_closed.then(|| Repair::blank(at, end))
}

/// The innermost annotation or list in angle brackets.
fn type_around(text: &str, at: usize) -> Option<Repair> {
    places_before(text, at, b":<").find_map(|sign| {
        if text.as_bytes()[sign] == b'<' {
            return Types::at(text, sign).list_end().filter(|&end| at < end).map(|end| Repair::blank(sign, end));
        }
        // An arrow after the type belongs to it only if that is what the parser has failed at.
        let end = Types::at(text, sign + 1).with_arrows_up_to(at).type_end()?;
        let is_only_type = !Types::at(text, sign + 1).may_be_value(end);
        (sign < at && at < end && is_only_type).then_some(Repair { start: sign + 1, end, stand_in: "_" })
    })
}

/// An annotation that has kept the parser from seeing an arrow function, so that it failed at the parameters.
fn type_after(text: &str, at: usize) -> Option<Repair> {
    let near = &text[at..text.floor_char_boundary(at + MAX_SIGNATURE_BYTES)];
    near.match_indices(':').map(|(colon, _)| at + colon + 1).find_map(|start| {
        let end = Types::at(text, start).type_end()?;
        let is_in_signature = text[end..].trim_start().starts_with([')', ',', '=']);
        (is_in_signature && !Types::at(text, start).may_be_value(end)).then_some(Repair { start, end, stand_in: "_" })
    })
}

/// `<T>(value) => …`, which the parser has taken for the start of an element.
fn type_parameters_before(text: &str, at: usize) -> Option<Repair> {
    text[..at].rmatch_indices('<').find_map(|(start, _)| {
        let before = text[..start].trim_end();
        let starts_value = before.ends_with(['=', '(', ',', ':'])
            || ["=>", "async", "return", "default"].iter().any(|it| before.ends_with(it));
        let end = starts_value.then(|| Types::at(text, start).list_end())??;
        let name = text[start + 1..].split(|char| !types::is_word(char)).next()?;
        let is_tag = || name.is_empty() || text[end..].contains(&format!("</{name}"));
        (text[end..].starts_with('(') && !is_tag()).then(|| Repair::blank(start, end))
    })
}
