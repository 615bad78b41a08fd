//! The markup of a Svelte component.

use sinkline_ir::Language;

use super::Translation;
use super::text::{first_word, is_word, leading, next_braces, until_outside};
use crate::markup::Script;

/// The variables that only a statement such as `$: total = …` declares.
fn reactive_names(code: &str) -> Vec<String> {
    let assigned = code.split("$:").skip(1).filter_map(|statement| {
        let (name, rest) = leading(statement.trim_start(), is_word);
        (name.starts_with(char::is_alphabetic) && rest.trim_start().starts_with('=')).then_some(name)
    });
    assigned.filter(|name| !code.contains(&format!("let {name}"))).map(str::to_owned).collect()
}

pub(super) fn translate<'t>(text: &'t str, scripts: &[Script], code: String, language: Language) -> Translation<'t> {
    let (names, reads_page) = (reactive_names(&code), code.contains("$app/stores") && text.contains("$page"));
    let mut out = Translation::new(text, code, language, "{@html}");
    out.write(if reads_page { "\n;import {page as $page} from '$app/state';" } else { "\n;" });
    for name in names {
        out.write(&format!("var {name};"));
    }
    // Nothing calls it, so it sees all that the component's functions can have stored.
    out.write("function $$template(){");
    let mut at = 0;
    while let Some((inside, end)) = next_braces(text, at, scripts) {
        tag(out.at(inside), inside);
        at = end;
    }
    out.finish("}")
}

fn tag(out: &mut Translation<'_>, inside: &str) {
    match first_word(inside) {
        ("@html", value) => out.raw(value),
        ("@render", call) => _ = out.write(";").expression(call).write(";"),
        ("@const", declaration) => {
            let (name, value) = until_outside(declaration, "=");
            out.write(";const ").pattern(name).write("=").expression(value).write(";");
        }
        ("#if", condition) => out.open_if(|out| _ = out.expression(condition)),
        (":else", rest) => {
            out.otherwise(|out| _ = out.expression(rest.strip_prefix("if").unwrap_or("true")));
        }
        ("#each", rest) => {
            let (list, names) = until_outside(rest, " as ");
            out.open_loop(until_outside(names, "(").0, |out| _ = out.expression(list));
        }
        ("#await", rest) => {
            let (promise, name) = until_outside(rest, " then ");
            out.open(";").write("const $$promise=").expression(promise).write(";");
            out.write("$$promise?.then?.((").pattern(name).write(")=>{");
        }
        (":then", name) => _ = out.write("});$$promise?.then?.((").pattern(name).write(")=>{"),
        (":catch", name) => _ = out.write("});$$promise?.catch?.((").pattern(name).write(")=>{"),
        ("/await", _) => out.write("});").close(),
        ("#snippet", signature) => out.open_function(signature),
        ("#key", _) => _ = out.open(";"),
        ("/if" | "/each" | "/snippet" | "/key", _) => out.close(),
        _ => {}
    }
}
