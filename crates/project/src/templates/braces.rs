//! Markup that has its code in braces, as that of Svelte and Astro does.

use super::component::{Attribute, Part};
use super::text::{is_word, leading, until, until_outside};
use crate::markup::Script;

pub(super) enum Piece<'t> {
    /// What is inside a pair of braces.
    Code(&'t str),
    Tag(&'t str, Vec<Attribute<'t>>),
}

/// The code and the opening tags, in their order.
pub(super) fn pieces<'t>(text: &'t str, scripts: &[Script]) -> impl Iterator<Item = Piece<'t>> {
    const SKIPPED: [(&str, &str); 3] = [("<!--", "-->"), ("<style", "</style"), ("<script", "</script")];
    let mut rest = text;
    std::iter::from_fn(move || {
        loop {
            rest = &rest[rest.find(['{', '<'])?..];
            if let Some(script) = scripts.iter().find(|script| script.code.contains(&(text.len() - rest.len()))) {
                rest = &text[script.code.end..];
            } else if let Some(code) = rest.strip_prefix('{') {
                let inside;
                (inside, rest) = until_outside(code, "}");
                return Some(Piece::Code(inside));
            } else if let Some((_, end)) = SKIPPED.iter().find(|(start, _)| rest.starts_with(start)) {
                rest = until(rest, end).1;
            } else {
                let tag;
                (tag, rest) = leading(&rest[1..], |char| is_word(char) || "-.:".contains(char));
                if tag.starts_with(char::is_alphabetic) {
                    return Some(Piece::Tag(tag, attributes(&mut rest)));
                }
            }
        }
    })
}

/// The variable that holds the tag's component, if it is no plain tag.
pub(super) fn component_of(tag: &str) -> Option<&str> {
    let is_path = tag.split('.').all(|name| name.starts_with(char::is_alphabetic) && name.chars().all(is_word));
    (is_path && (tag.starts_with(char::is_uppercase) || tag.contains('.'))).then_some(tag)
}

fn attributes<'t>(rest: &mut &'t str) -> Vec<Attribute<'t>> {
    let mut attributes = Vec::new();
    loop {
        *rest = rest.trim_start_matches(|char: char| char.is_whitespace() || char == '/');
        if rest.is_empty() || rest.starts_with('>') {
            return attributes;
        }
        if let Some(code) = rest.strip_prefix('{') {
            let inside;
            (inside, *rest) = until_outside(code, "}");
            let spread = inside.trim().strip_prefix("...");
            let name = spread.is_none().then(|| inside.trim().to_owned());
            attributes.push(Attribute { name, value: vec![Part::Code(spread.unwrap_or(inside))] });
            continue;
        }
        let (name, after) = leading(rest, |char| !char.is_whitespace() && !"=>/".contains(char));
        *rest = after.strip_prefix('=').unwrap_or(after);
        let bound = name.strip_prefix("bind:");
        let value = if after.starts_with('=') { value(rest) } else { Vec::from_iter(bound.map(Part::Code)) };
        attributes.push(Attribute { name: Some(bound.unwrap_or(name).to_owned()), value });
    }
}

fn value<'t>(rest: &mut &'t str) -> Vec<Part<'t>> {
    if rest.starts_with('`') {
        let length = rest[1..].find('`').map_or(rest.len(), |end| end + 2);
        let template;
        (template, *rest) = rest.split_at(length);
        return vec![Part::Code(template)];
    }
    let quote = rest.chars().next().filter(|char| matches!(char, '"' | '\''));
    let is_end = |char: char| quote.map_or(char.is_whitespace() || "/>".contains(char), |quote| char == quote);
    *rest = &rest[usize::from(quote.is_some())..];
    let mut parts = Vec::new();
    loop {
        let (text, after) = leading(rest, |char| char != '{' && !is_end(char));
        let Some(code) = after.strip_prefix('{') else {
            parts.extend((parts.is_empty() || !text.is_empty()).then_some(Part::Text(text)));
            *rest = quote.and_then(|quote| after.strip_prefix(quote)).unwrap_or(after);
            return parts;
        };
        let inside;
        (inside, *rest) = until_outside(code, "}");
        parts.extend((!text.is_empty()).then_some(Part::Text(text)).into_iter().chain([Part::Code(inside)]));
    }
}
