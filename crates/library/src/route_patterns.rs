//! The patterns that a route's path can ask of its parameters, as in `/:id(\d+)` or `/:id{\d+}`.

use sinkline_domain::{CharSet, Pattern};

/// Each parameter's name, with the characters that its value can have.
pub(crate) fn parameters_of(mut path: &str) -> Vec<(&str, CharSet)> {
    let mut parameters = Vec::new();
    while let Some((_, rest)) = path.split_once(':') {
        let (name, rest) =
            rest.split_at(rest.find(|it: char| !it.is_alphanumeric() && it != '_').unwrap_or(rest.len()));
        let source = pattern_at(rest);
        // The value is decoded after the match.
        let chars = source.and_then(|source| Pattern::parse(source, "i")).map(|pattern| pattern.alphabet());
        let chars = chars.filter(|chars| !chars.overlaps(CharSet::of("%")));
        parameters.push((name, chars.unwrap_or(CharSet::ALL)));
        path = &rest[source.map_or(0, str::len)..];
    }
    parameters
}

/// What is between the brackets that `text` starts with. Braces around a delimiter are an optional part of the path.
fn pattern_at(text: &str) -> Option<&str> {
    let is_optional_part = text.starts_with('{') && text[1..].starts_with(['/', '.', '-', ':']);
    let (open, close) = [('(', ')'), ('{', '}')].into_iter().find(|it| text.starts_with(it.0) && !is_optional_part)?;
    let mut depth = 0;
    let end = text.find(|char| {
        depth += i32::from(char == open) - i32::from(char == close);
        depth == 0
    })?;
    Some(&text[1..end])
}
