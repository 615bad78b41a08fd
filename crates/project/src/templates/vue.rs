//! The `<template>` of a Vue component.

use sinkline_ir::Language;

use super::Translation;
use super::text::{leading, until};
use crate::markup::{Script, attributes_of};

pub(super) const RAW_ATTRIBUTES: [&str; 3] = ["v-html", ":innerHTML", ":inner-html"];
const VOID_TAGS: [&str; 13] =
    ["area", "base", "br", "col", "embed", "hr", "img", "input", "link", "meta", "source", "track", "wbr"];
const EXPORT: &str = "export default";
/// As long as [`EXPORT`].
const OPTIONS: &str = "var $$options=";
/// Makes an instance from a component's options, as far as its template can tell.
const INSTANCE: &str = "Object.assign($$self,$$options.methods);\
    if(typeof $$options.data==='function')Object.assign($$self,$$options.data.call($$self));\
    $$options.created?.call($$self);$$options.beforeMount?.call($$self);$$options.mounted?.call($$self);\
    for(const $$key in $$options.computed){const $$get=$$options.computed[$$key];\
    if(typeof $$get==='function')$$self[$$key]=$$get.call($$self,$$self)}";

/// Keeps the default export in a variable if it is an object of options. Tells whether it is.
fn name_options(code: &mut String) -> bool {
    let Some(start) = code.find(EXPORT) else { return false };
    let rest = &code[start + EXPORT.len()..];
    let (wrapper, value) = leading(rest, |char| !matches!(char, '(' | '{'));
    let has_options = matches!(wrapper.trim(), "" | "defineComponent" | "defineNuxtComponent" | "Vue.extend")
        && value.trim_start_matches('(').trim_start().starts_with('{');
    if has_options {
        let blank = " ".repeat(wrapper.len());
        code.replace_range(start..start + EXPORT.len() + blank.len(), &format!("{OPTIONS}{blank}"));
    }
    has_options
}

pub(super) fn translate<'t>(
    text: &'t str,
    scripts: &[Script],
    mut code: String,
    language: Language,
) -> Translation<'t> {
    let has_options = name_options(&mut code);
    let mut out = Translation::new(text, code, language, "v-html");
    let mut starts = text.match_indices("<template").map(|(at, _)| at);
    let start = starts.find(|at| !scripts.iter().any(|script| script.code.contains(at)));
    let markup = &text[start.unwrap_or(text.len())..];
    out.at(markup).write(if has_options { "\n;export default $$options;" } else { "\n;" });
    // Nothing calls it, so it sees all that the component's functions can have stored.
    out.write("function $$template(){const $$self={...$$unknown};");
    out.write(if text.contains("$route") { "$$self.$route=$$unknown.$route;" } else { "" });
    out.write(if has_options { INSTANCE } else { "" }).write("with($$self){");
    elements(&mut out, markup);
    out.finish("}}")
}

/// An element whose end tag is still to come.
struct Element<'t> {
    tag: &'t str,
    /// The blocks that end with it, but for that of its condition.
    blocks: usize,
    is_conditional: bool,
}

fn elements<'t>(out: &mut Translation<'t>, mut rest: &'t str) {
    // The block of a condition stays open until the next tag, which may go on with `v-else`.
    let (mut open, mut awaits_else) = (Vec::<Element<'t>>::new(), false);
    while let Some(found) = rest.find(['<', '{']) {
        rest = &rest[found..];
        if let Some((_, end)) = [("<!--", "-->"), ("{{", "}}")].iter().find(|(start, _)| rest.starts_with(start)) {
            rest = until(rest, end).1;
            continue;
        }
        let is_end = rest.starts_with("</");
        let (tag, after) = leading(&rest[1 + usize::from(is_end)..], |it| it.is_alphanumeric() || "-_.:".contains(it));
        if tag.is_empty() || rest.starts_with('{') {
            rest = &rest[1..];
            continue;
        }
        let (attributes, body) = attributes_of(after);
        let is_empty = after[..after.len() - body.len()].ends_with("/>") || VOID_TAGS.contains(&tag);
        rest = body;
        let follows_if = std::mem::take(&mut awaits_else);
        let ended = if is_end {
            if follows_if {
                out.close();
            }
            open.iter().rposition(|element| element.tag == tag)
        } else {
            open.push(start(out.at(tag), tag, &attributes, follows_if));
            is_empty.then_some(open.len() - 1)
        };
        for element in open.drain(ended.unwrap_or(open.len())..).rev() {
            (0..element.blocks + usize::from(awaits_else)).for_each(|_| out.close());
            awaits_else = element.is_conditional;
        }
        if open.is_empty() {
            return;
        }
    }
}

fn start<'t>(out: &mut Translation<'t>, tag: &'t str, attributes: &[(&str, &str)], follows_if: bool) -> Element<'t> {
    let value = |name: &str| attributes.iter().find(|(key, _)| *key == name).map(|&(_, value)| value);
    let alternative = value("v-else-if").or(value("v-else").map(|_| "true")).filter(|_| follows_if);
    match alternative {
        Some(condition) => out.otherwise(|out| _ = out.expression(condition)),
        None if follows_if => out.close(),
        None => {}
    }
    let mut element = Element { tag, blocks: 0, is_conditional: alternative.is_some() };
    if let Some((names, list)) = value("v-for").and_then(|it| it.split_once(" in ").or_else(|| it.split_once(" of "))) {
        out.open_loop(names.trim().trim_start_matches('(').trim_end_matches(')'), |out| _ = out.expression(list));
        element.blocks += 1;
    }
    if let Some(condition) = value("v-if") {
        out.open_if(|out| _ = out.expression(condition));
        if element.blocks == 0 && !element.is_conditional {
            element.is_conditional = true;
        } else {
            element.blocks += 1;
        }
    }
    for &(name, value) in attributes.iter().filter(|(_, value)| !value.is_empty()) {
        if name.starts_with('#') || name.starts_with("v-slot") || name == "slot-scope" {
            out.open(";").write("const ").pattern(value).write("=$$unknown;");
            element.blocks += 1;
        } else if RAW_ATTRIBUTES.contains(&name.trim_start_matches("v-bind").trim_end_matches(".prop")) {
            out.raw(value);
        }
    }
    element
}
