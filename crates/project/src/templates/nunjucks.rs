//! Nunjucks, whose expressions are close enough to JavaScript's.

use sinkline_ir::template::UNKNOWN;

use super::Translation;
use super::text::{first_word, is_word, leading, until, until_outside};

/// Filters that leave markup in their input as it is.
const KEEPING_FILTERS: [&str; 11] =
    ["safe", "default", "d", "trim", "lower", "upper", "title", "capitalize", "string", "nl2br", "reverse"];
const CLEANING_FILTERS: [&str; 8] = ["escape", "e", "forceescape", "urlencode", "striptags", "int", "float", "length"];

/// An expression, and the names of the filters that it goes through.
fn filtered(code: &str) -> (&str, Vec<&str>) {
    let ((head, mut rest), mut filters) = (until_outside(code, "|"), Vec::new());
    while !rest.is_empty() {
        let filter;
        (filter, rest) = until_outside(rest, "|");
        filters.push(leading(filter.trim(), is_word).0);
    }
    (head.trim(), filters)
}

fn value(out: &mut Translation<'_>, code: &str) {
    let (head, mut filters) = filtered(code);
    // A filter inside brackets would be read as JavaScript's `|`.
    if head.contains('|') || filters.iter().any(|filter| CLEANING_FILTERS.contains(filter)) {
        out.write(UNKNOWN);
        return;
    }
    filters.retain(|filter| !KEEPING_FILTERS.contains(filter));
    let callee = match filters[..] {
        [] => "",
        ["dump"] => "JSON.stringify",
        _ => UNKNOWN,
    };
    let spaced = format!(" {head}").replace(" and ", " &&  ").replace(" or ", " || ").replace(" not ", " !   ");
    out.at(head).write(callee).write("(").expression_as(head, &spaced[1..]).write(")");
}

fn output(out: &mut Translation<'_>, code: &str) {
    let (head, filters) = filtered(code);
    // A filter binds closer than an operator, whose result is escaped again.
    if filters.last() == Some(&"safe") && until_outside(head, " ").1.is_empty() {
        out.write(";").raw_with(code, |out| value(out, code)).write(";");
    } else if head.ends_with(')') {
        value(out.write(";"), head);
    }
}

fn statement<'t>(out: &mut Translation<'t>, code: &'t str) {
    match first_word(code) {
        ("if", condition) => out.open_if(|out| value(out, condition)),
        ("elif" | "elseif", condition) => out.otherwise(|out| value(out, condition)),
        ("else", _) => out.otherwise(|out| _ = out.write(UNKNOWN)),
        ("for" | "asyncEach" | "asyncAll", rest) => {
            let (names, list) = until(rest, " in ");
            let (key, item) = names.rsplit_once(',').unwrap_or(("", names));
            out.open_loop(item, |out| value(out, list));
            out.write("const ").pattern(key).write(&format!("={UNKNOWN};"));
        }
        ("set", rest) => {
            let (name, given) = until(rest, "=");
            value(out.write(";").pattern(until(name, ",").0).write("="), given);
        }
        ("include" | "extends", rest) => out.include(first_word(rest).0, |out| _ = out.write("locals")),
        ("macro", signature) => out.open_function(signature),
        ("endif" | "endfor" | "endeach" | "endall" | "endmacro", _) => out.close(),
        _ => {}
    }
}

pub(super) fn translate<'t>(out: &mut Translation<'t>, mut rest: &'t str) {
    while let Some((_, tag)) = rest.split_once('{') {
        rest = tag;
        let kinds = [('{', "}}"), ('%', "%}"), ('#', "#}")];
        let Some((kind, end)) = kinds.into_iter().find(|&(kind, _)| tag.starts_with(kind)) else { continue };
        let inside;
        (inside, rest) = until(&tag[1..], end);
        match (kind, inside.trim_matches('-').trim()) {
            ('{', code) => output(out.at(code), code),
            ('%', code @ ("raw" | "verbatim")) => rest = until(rest, &format!("end{code}")).1,
            ('%', code) => statement(out.at(code), code),
            _ => {}
        }
    }
}
