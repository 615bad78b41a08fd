//! Finds the parts of a template's text. Every result is a slice of what was given, so its place is known.

use crate::markup::Script;

pub(super) fn is_word(char: char) -> bool {
    char.is_alphanumeric() || matches!(char, '_' | '$')
}

/// The start of `text` whose characters pass the test, and the rest.
pub(super) fn leading(text: &str, test: impl Fn(char) -> bool) -> (&str, &str) {
    text.split_at(text.find(|char| !test(char)).unwrap_or(text.len()))
}

/// The text up to the first space, and what follows.
pub(super) fn first_word(text: &str) -> (&str, &str) {
    let (word, rest) = leading(text.trim(), |char| !char.is_whitespace());
    (word, rest.trim_start())
}

/// What is before and after `mark`, or all of the text and its empty end.
pub(super) fn until<'t>(text: &'t str, mark: &str) -> (&'t str, &'t str) {
    text.split_once(mark).unwrap_or_else(|| text.split_at(text.len()))
}

/// Like [`until`], for a mark in code that is outside all strings and brackets.
pub(super) fn until_outside<'t>(code: &'t str, mark: &str) -> (&'t str, &'t str) {
    let (bytes, mut depth, mut at) = (code.as_bytes(), 0_u32, 0);
    while let Some(&byte) = bytes.get(at) {
        match byte {
            _ if depth == 0 && bytes[at..].starts_with(mark.as_bytes()) => {
                return (&code[..at], &code[at + mark.len()..]);
            }
            b'(' | b'[' | b'{' => depth += 1,
            b')' | b']' | b'}' => depth = depth.saturating_sub(1),
            b'"' | b'\'' | b'`' => at += string_length(&bytes[at..]).unwrap_or(0),
            _ => {}
        }
        at += 1;
    }
    code.split_at(code.len())
}

/// How far the closing quote is. One without a partner is an apostrophe, or in a regular expression.
fn string_length(bytes: &[u8]) -> Option<usize> {
    let mut at = 1;
    loop {
        match *bytes.get(at)? {
            byte if byte == bytes[0] => return Some(at),
            b'\n' if bytes[0] != b'`' => return None,
            b'\\' => at += 2,
            _ => at += 1,
        }
    }
}

pub(super) fn unquoted(text: &str) -> &str {
    text.trim().trim_matches(['"', '\''])
}

/// What is in the next pair of braces of a component's markup from `at` on, and where that pair ends.
pub(super) fn next_braces<'t>(text: &'t str, mut at: usize, scripts: &[Script]) -> Option<(&'t str, usize)> {
    loop {
        at += text[at..].find(['{', '<'])?;
        let rest = &text[at..];
        let after = if let Some(script) = scripts.iter().find(|script| script.code.contains(&at)) {
            &text[script.code.end..]
        } else if let Some(code) = rest.strip_prefix('{') {
            let (inside, after) = until_outside(code, "}");
            return Some((inside, text.len() - after.len()));
        } else {
            let skipped = [("<!--", "-->"), ("<style", "</style"), ("<script", "</script")];
            skipped.iter().find(|(start, _)| rest.starts_with(start)).map_or(&rest[1..], |(_, end)| until(rest, end).1)
        };
        at = text.len() - after.len();
    }
}
