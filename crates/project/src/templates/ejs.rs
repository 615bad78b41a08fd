//! EJS, whose tags hold JavaScript.

use super::Translation;
use super::text::{is_word, leading, until, until_outside};

pub(super) fn translate<'t>(out: &mut Translation<'t>, mut rest: &'t str) {
    while let Some((_, tag)) = rest.split_once("<%") {
        if tag.starts_with('%') {
            rest = tag;
            continue;
        }
        let inside;
        (inside, rest) = until(tag, "%>");
        let code = inside.strip_prefix(['-', '_']).unwrap_or(inside);
        let code = code.strip_suffix(['-', '_']).unwrap_or(code).trim();
        match leading(code, is_word) {
            _ if inside.starts_with(['=', '#']) => {}
            ("include", arguments) => include(out, arguments.trim_start()),
            _ if inside.starts_with('-') => out.raw(code.trim_end_matches(';')),
            // These go on with the statement of the tag before.
            ("else" | "case" | "default" | "catch" | "finally", _) => _ = out.copy(code).write("\n"),
            _ => _ = out.at(code).write(";").copy(code).write("\n"),
        }
    }
}

/// Before version 3 the name could stand without brackets and quotes.
fn include<'t>(out: &mut Translation<'t>, arguments: &'t str) {
    let listed = arguments.strip_prefix('(').map_or(arguments, |list| until_outside(list, ")").0);
    let (name, locals) = until_outside(listed, ",");
    out.include(name, |out| {
        out.write("locals");
        if !locals.trim().is_empty() {
            out.write(",").expression(locals);
        }
    });
}
