//! Angular's templates. Angular sanitizes what they bind, so they hold no sink, but they hand values to the methods,
//! pipes and components that switch that off.
//!
//! A template names a pipe or a component without importing it, so each of those sets a global of its name.

use sinkline_ir::Language;
use sinkline_ir::template::{UNKNOWN, is_expression};

use super::Translation;
use super::text::{first_word, is_empty_element, is_word, leading, unquoted, until, until_outside};
use super::views::SCHEME;
use crate::markup::attributes_of;

const SINK: &str = "innerHTML";
/// A signal is a function that gives the input.
const SET_INPUTS: &str = "for(const $$key in $$inputs){const $$value=$$inputs[$$key];\
    $$self[$$key]=typeof $$self[$$key]==='function'?()=>$$value:$$value}";

fn global(kind: &str, name: &str) -> String {
    format!("globalThis.$${kind}${}", name.replace(|char| !is_word(char), "_"))
}

/// The text of a string among a decorator's options.
fn option<'t>(options: &'t str, name: &str) -> Option<&'t str> {
    let mut rest = options.trim().strip_prefix('{')?.strip_suffix('}')?;
    while !rest.is_empty() {
        let (entry, more) = until_outside(rest, ",");
        let (key, value) = until(entry, ":");
        if key.split_whitespace().last() == Some(name) {
            let value = value.trim();
            return value.starts_with(['"', '\'', '`']).then(|| value.get(1..value.len() - 1))?;
        }
        rest = more;
    }
    None
}

/// The options and the name of each class that has this decorator.
fn decorated<'t>(text: &'t str, decorator: &'t str) -> impl Iterator<Item = (&'t str, &'t str)> {
    text.split(decorator).skip(1).filter_map(|rest| {
        let (options, after) = until_outside(rest, ")");
        let name = leading(after.split_once("class ")?.1.trim_start(), is_word).0;
        (!name.is_empty()).then_some((options, name))
    })
}

/// Gives each component's class a method that runs its template, and registers the components and the pipes.
pub(super) fn link_classes(text: &str, language: Language) -> Option<Translation<'_>> {
    if language != Language::TypeScript || !text.contains("@angular/core") {
        return None;
    }
    let mut out = Translation::new(text, text.to_owned(), language, SINK);
    for (options, class) in decorated(text, "@Pipe(") {
        let Some(name) = option(options, "name") else { continue };
        out.at(name)
            .write(&format!("\n;{}=(...$$given)=>$$inject({class}).transform(...$$given)", global("pipe", name)));
        out.at(&name[name.len()..]).write(";");
    }
    for (options, class) in decorated(text, "@Component(") {
        if let Some(tag) = option(options, "selector") {
            out.at(tag).write(&format!("\n;{}=($$inputs)=>{{const $$self=$$inject({class});", global("tag", tag)));
            out.at(&tag[tag.len()..]).write(SET_INPUTS).write("};");
        }
        let method = format!("\n;{class}.prototype.$$template=");
        if let Some(markup) = option(options, "template") {
            out.at(markup).write(&method).write("function(){with(this){");
            elements(&mut out, markup);
            out.at(&markup[markup.len()..]).write("}};");
        } else if let Some(url) = option(options, "templateUrl") {
            let specifier = serde_json::Value::from(format!("{SCHEME}{url}"));
            out.at(url).write(&format!("\n;import * as $$view{class} from {specifier}")).write(&method);
            out.write(&format!("$$view{class}.$$template;"));
        }
    }
    (out.code.len() > text.len()).then(|| out.finish(""))
}

/// A module that exports a method for the component, if the markup binds anything in Angular's way.
pub(super) fn translate_file(text: &str) -> Option<Translation<'_>> {
    ["]=\"", ")=\"", " | "].iter().any(|mark| text.contains(mark)).then(|| {
        let mut out = Translation::new(text, String::new(), Language::TypeScript, SINK);
        out.write("export function $$template(){with(this){");
        elements(&mut out, text);
        out.finish("}}")
    })
}

/// Where the last `|` that is no part of `||` divides the code, outside all brackets.
fn last_pipe(code: &str) -> Option<(&str, &str)> {
    let (mut rest, mut found) = (code, None);
    loop {
        let (before, after) = until_outside(rest, "|");
        if before.len() == rest.len() {
            return found;
        }
        rest = after.trim_start_matches('|');
        if rest.len() == after.len() {
            found = Some((&code[..code.len() - after.len() - 1], after));
        }
    }
}

fn expression(out: &mut Translation<'_>, code: &str) {
    let code = code.trim();
    if let Some((input, pipe)) = last_pipe(code) {
        let (name, mut arguments) = until_outside(pipe, ":");
        let is_async = name.trim() == "async";
        out.at(pipe).write(&if is_async {
            "(".to_owned()
        } else {
            format!("({}??{UNKNOWN})(", global("pipe", name.trim()))
        });
        expression(out, input);
        while !arguments.is_empty() {
            let argument;
            (argument, arguments) = until_outside(arguments, ":");
            out.write(",").expression(argument);
        }
        out.at(&pipe[pipe.len()..]).write(")");
    } else if let Some((inside, rest)) = code.strip_prefix('(').map(|rest| until_outside(rest, ")"))
        && last_pipe(inside).is_some()
        && is_expression(&format!("(it){rest}"), out.language)
    {
        expression(out.write("("), inside);
        out.write(")").copy(rest);
    } else {
        out.expression(code);
    }
}

/// Opens the block of a condition, whose value `alias` names.
fn open_condition(out: &mut Translation<'_>, condition: &str, alias: Option<&str>) {
    match alias {
        Some(name) => {
            expression(out.open(";").write("const ").pattern(name).write("="), condition);
            out.write(";");
        }
        None => out.open_if(|out| expression(out, condition)),
    }
}

fn open_loop(out: &mut Translation<'_>, head: &str) {
    let (name, list) = until(until_outside(head, ";").0.trim().trim_start_matches("let "), " of ");
    out.open_loop(name, |out| expression(out, list));
}

/// Opens the block that starts after an `@`, and yields what follows its brace.
fn block<'t>(out: &mut Translation<'t>, text: &'t str, has_closed: bool) -> Option<&'t str> {
    let (head, body) = until_outside(text, "{");
    let (keyword, parameters) = until(head, "(");
    let parameters = parameters.trim_end().strip_suffix(')').unwrap_or("true");
    let (condition, alias) = until_outside(parameters, ";");
    let alias = alias.trim().strip_prefix("as ");
    match first_word(keyword) {
        ("else", _) if has_closed && alias.is_none() => out.otherwise(|out| expression(out, condition)),
        (keyword, _) => {
            if has_closed {
                out.close();
            }
            match keyword {
                "if" | "else" => open_condition(out, condition, alias),
                "for" => open_loop(out, parameters),
                "switch" | "case" | "default" | "empty" | "defer" | "placeholder" | "loading" | "error" => {
                    out.open_maybe()
                }
                _ => return None,
            }
        }
    }
    Some(body)
}

fn elements<'t>(out: &mut Translation<'t>, mut rest: &'t str) {
    // What is open: a tag with the number of its blocks, or a brace with one.
    let mut open = Vec::<(&str, usize)>::new();
    while let Some(found) = rest.find(['<', '{', '}', '@']) {
        let (mark, after) = rest[found..].split_at(1);
        rest = after;
        let mut ended = None;
        match mark {
            "{" if after.starts_with('{') => rest = until(after, "}}").1,
            "{" => open.push(("{", 0)),
            "}" => match after.trim_start().strip_prefix('@').filter(|next| next.starts_with("else")) {
                Some(next) if open.last() == Some(&("{", 1)) => rest = block(out, next, true).unwrap_or(after),
                _ => ended = open.iter().rposition(|&(tag, _)| tag == "{"),
            },
            "@" if after.starts_with("let ") => {
                let declaration;
                (declaration, rest) = until_outside(&after["let ".len()..], ";");
                let (name, value) = until(declaration, "=");
                expression(out.write(";const ").pattern(name).write("="), value);
                out.write(";");
            }
            "@" => {
                if let Some(body) = block(out, after, false) {
                    open.push(("{", 1));
                    rest = body;
                }
            }
            _ if after.starts_with("!--") => rest = until(after, "-->").1,
            _ => {
                let (tag, after) = leading(after.trim_start_matches('/'), |it| is_word(it) || "-:".contains(it));
                if rest.starts_with('/') {
                    ended = open.iter().rposition(|&(it, _)| it == tag);
                } else if !tag.is_empty() {
                    let attributes;
                    (attributes, rest) = attributes_of(after);
                    open.push((tag, start(out.at(tag), tag, &attributes)));
                    ended = is_empty_element(tag, &after[..after.len() - rest.len()]).then_some(open.len() - 1);
                }
            }
        }
        let blocks = open.drain(ended.unwrap_or(open.len())..).map(|(_, blocks)| blocks).sum();
        (0..blocks).for_each(|_| out.close());
    }
    (0..open.iter().map(|(_, blocks)| blocks).sum()).for_each(|_| out.close());
}

/// Yields the number of blocks that it has opened.
fn start<'t>(out: &mut Translation<'t>, tag: &str, attributes: &[(&'t str, &'t str)]) -> usize {
    let structure = attributes.iter().find(|(name, _)| name.starts_with('*'));
    match structure {
        Some(("*ngIf", value)) => {
            let (condition, alias) = until(until_outside(value, ";").0, " as ");
            open_condition(out, condition, Some(alias).filter(|alias| !alias.is_empty()));
        }
        Some(("*ngFor", value)) => open_loop(out, value),
        Some(_) => out.open_maybe(),
        None => {}
    }
    let bound = |name: &'t str| Some(name.strip_prefix('[')?.strip_suffix(']')?.trim_matches(['(', ')']));
    for &(name, value) in attributes {
        if name.starts_with('(') {
            out.listener(value);
        } else if let Some(input) = bound(name).filter(|_| tag.contains('-')) {
            let input = serde_json::Value::from(unquoted(input));
            expression(out.at(name).write(&format!(";{}?.({{{input}:", global("tag", tag))), value);
            out.write("});");
        } else if bound(name).is_some() && value.contains(['|', '(']) {
            expression(out.write(";"), value);
            out.write(";");
        }
    }
    usize::from(structure.is_some())
}
