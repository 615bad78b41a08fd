//! The markup of a Svelte component.

use std::path::Path;

use sinkline_ir::{Context, Language};

use super::Translation;
use super::braces::{Piece, component_of, pieces};
use super::component::{Attribute, Exports};
use super::text::{first_word, is_word, leading, until_outside};
use crate::markup::{self, Script};

/// The variables that only a statement such as `$: total = …` declares.
fn reactive_names(code: &str) -> Vec<String> {
    let assigned = code.split("$:").skip(1).filter_map(|statement| {
        let (name, rest) = leading(statement.trim_start(), is_word);
        (name.starts_with(char::is_alphabetic) && rest.trim_start().starts_with('=')).then_some(name)
    });
    assigned.filter(|name| !code.contains(&format!("let {name}"))).map(str::to_owned).collect()
}

pub(super) fn translate<'t>(text: &'t str, scripts: &[Script]) -> Option<Translation<'t>> {
    let code = markup::code_of(text, scripts.iter().filter(|script| !script.is_per_instance));
    let mut out = Translation::new(text, code, markup::language_of(scripts), "{@html}");
    if text.contains("$app/stores") && text.contains("$page") {
        out.write("\n;import {page as $page} from '$app/state';");
    }
    let names = scripts.iter().flat_map(|script| reactive_names(&text[script.code.clone()]));
    let prelude: String = names
        .map(|name| format!("var {name};"))
        .chain(["const $props=()=>$$props;$props.id=$$unknown;".to_owned()])
        .collect();
    out.open_component(scripts, Exports::Props, &prelude)?;
    out.open_markup(&text[scripts.last().map_or(0, |script| script.code.end)..]);
    for piece in pieces(text, scripts) {
        match piece {
            Piece::Code(inside) => tag(out.at(inside), inside),
            Piece::Tag(name, attributes) => {
                let listeners = attributes.iter().filter(|it| it.name.as_ref().is_some_and(|it| it.starts_with("on")));
                listeners.filter_map(Attribute::code).for_each(|code| out.listener(code));
                out.element(name, component_of(name), &attributes);
            }
        }
    }
    Some(out.finish_component(""))
}

/// Gives a file of SvelteKit's loaders the page beside it as its default export, which the model then renders.
pub(super) fn link_loader<'t>(
    text: &'t str,
    path: &Path,
    language: Language,
    context: Context<'_>,
) -> Option<Translation<'t>> {
    let stem = path.file_stem()?.to_str().filter(|stem| stem.starts_with('+'))?;
    let kind = Some(stem.trim_end_matches(".server")).filter(|kind| matches!(*kind, "+page" | "+layout"))?;
    let files = (context.files_in?)(".");
    let has = |extension: &str| files.contains(&format!("{kind}.{extension}"));
    // What the server loads goes to the universal loader, if there is one.
    (has("svelte") && !has("js") && !has("ts")).then(|| {
        let mut out = Translation::new(text, text.to_owned(), language, "{@html}");
        out.write(&format!("\n;export {{default}} from './{kind}.svelte';"));
        out.finish("")
    })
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
