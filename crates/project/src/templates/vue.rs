//! The `<template>` of a Vue component.

use std::collections::BTreeMap;

use sinkline_ir::Context;

use super::Translation;
use super::component::{Attribute, Exports, Part};
use super::text::{camel_case, capitalised, is_empty_element, is_word, leading, mentions, until};
use crate::markup::{self, Script, attributes_of};

const RAW_ATTRIBUTES: [&str; 3] = ["v-html", ":innerHTML", ":inner-html"];
const EXPORT: &str = "export default";
/// As long as [`EXPORT`].
const OPTIONS: &str = "var $$options=";
const MACROS: &str = "const defineProps=()=>$$props,withDefaults=($$given)=>$$given;";
/// Makes an instance from a component's options, as far as its template can tell.
const INSTANCE: &str = "Object.assign($$self,$$options.methods);\
    if(typeof $$options.data==='function')Object.assign($$self,$$options.data.call($$self));\
    $$options.created?.call($$self);$$options.beforeMount?.call($$self);$$options.mounted?.call($$self);";
const COMPUTED: &str = "for(const $$key in $$options.computed){const $$get=$$options.computed[$$key];\
    if(typeof $$get==='function')$$self[$$key]=$$get.call($$self,$$self)}";

/// Keeps the default export in a variable. Tells whether it is an object of options.
fn name_options(code: &mut String) -> bool {
    let Some(start) = code.find(EXPORT) else { return false };
    let rest = &code[start + EXPORT.len()..];
    let (wrapper, value) = leading(rest, |char| !matches!(char, '(' | '{'));
    let has_options = matches!(wrapper.trim(), "" | "defineComponent" | "defineNuxtComponent" | "Vue.extend")
        && value.trim_start_matches('(').trim_start().starts_with('{');
    let blank = " ".repeat(if has_options { wrapper.len() } else { 0 });
    code.replace_range(start..start + EXPORT.len() + blank.len(), &format!("{OPTIONS}{blank}"));
    has_options
}

/// Tells which variable holds the component of a tag.
struct Components<'c> {
    scripts: Vec<&'c str>,
    context: Context<'c>,
    /// Those that the project registers for all its templates, with their specifiers.
    registered: BTreeMap<String, String>,
}

impl Components<'_> {
    fn variable_of(&mut self, tag: &str) -> Option<String> {
        let name = capitalised(&camel_case(tag));
        if !name.starts_with(char::is_uppercase) || !name.chars().all(is_word) || (tag != name && !tag.contains('-')) {
            return None;
        }
        if !self.scripts.iter().any(|script| mentions(script, &name)) {
            self.registered.insert(name.clone(), (self.context.view?)(&format!("<{name}"))?);
        }
        Some(name)
    }
}

pub(super) fn translate<'t>(text: &'t str, scripts: &[Script], context: Context<'_>) -> Option<Translation<'t>> {
    let mut code = markup::code_of(text, scripts.iter().filter(|script| !script.is_per_instance));
    let has_options = name_options(&mut code);
    let mut out = Translation::new(text, code, markup::language_of(scripts), "v-html");
    let mut starts = text.match_indices("<template").map(|(at, _)| at);
    let start = starts.find(|at| !scripts.iter().any(|script| script.code.contains(at)));
    let markup = &text[start.unwrap_or(text.len())..];
    out.open_component(scripts, Exports::OfModule, MACROS)?;
    out.at(markup).write("const $$self={...$$unknown,...$$props};");
    out.write(if text.contains("$route") { "$$self.$route=$$unknown.$route;" } else { "" });
    out.write(if has_options { INSTANCE } else { "" }).open_markup(markup);
    out.write(if has_options { COMPUTED } else { "" }).write("with($$self){");
    let scripts = scripts.iter().map(|script| &text[script.code.clone()]).collect();
    let mut components = Components { scripts, context, registered: BTreeMap::new() };
    elements(&mut out, markup, &mut components);
    let mut out = out.finish_component("}");
    for (name, specifier) in components.registered {
        out.write(&format!(";import {name} from {};", serde_json::Value::from(specifier)));
    }
    Some(out)
}

/// An element whose end tag is still to come.
struct Element<'t> {
    tag: &'t str,
    /// The blocks that end with it, but for that of its condition.
    blocks: usize,
    is_conditional: bool,
}

fn elements<'t>(out: &mut Translation<'t>, mut rest: &'t str, components: &mut Components<'_>) {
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
        let is_empty = is_empty_element(tag, &after[..after.len() - body.len()]);
        rest = body;
        let follows_if = std::mem::take(&mut awaits_else);
        let ended = if is_end {
            if follows_if {
                out.close();
            }
            open.iter().rposition(|element| element.tag == tag)
        } else {
            open.push(start(out.at(tag), tag, &attributes, follows_if));
            bind(out, (tag, components.variable_of(tag)), &attributes);
            open_slot(out, &mut open, &attributes);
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
    element
}

fn bind<'t>(out: &mut Translation<'t>, (tag, component): (&'t str, Option<String>), attributes: &[(&'t str, &'t str)]) {
    let mut props = Vec::new();
    for &(name, value) in attributes.iter().filter(|(_, value)| !value.is_empty()) {
        let mut add =
            |name: Option<&str>, part| props.push(Attribute { name: name.map(camel_case), value: vec![part] });
        let name = name.split('.').next().unwrap_or(name);
        match name.trim_start_matches("v-bind") {
            name if RAW_ATTRIBUTES.contains(&name) => out.raw(value),
            name if name.starts_with('@') || name.starts_with("v-on:") => out.listener(value),
            "" => add(None, Part::Code(value)),
            "v-model" => add(Some("modelValue"), Part::Code(value)),
            name if name.starts_with(':') => add(Some(&name[1..]), Part::Code(value)),
            name => add(Some(name), Part::Text(value)),
        }
    }
    out.element(tag, component.as_deref(), &props);
}

/// What a component gives to its slot hides the variables of those names.
fn open_slot<'t>(out: &mut Translation<'t>, open: &mut [Element<'t>], attributes: &[(&str, &str)]) {
    let is_slot = |name: &str| name.starts_with('#') || name.starts_with("v-slot") || name == "slot-scope";
    let names = attributes.iter().find(|(name, value)| is_slot(name) && !value.is_empty());
    if let Some(((_, names), element)) = names.zip(open.last_mut()) {
        out.open(";").write("const ").pattern(names).write("=$$unknown;");
        element.blocks += 1;
    }
}
