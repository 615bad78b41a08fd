//! Keeps scanned text from acting on whatever displays it.

use std::ops::Range;

/// How much of a long line is shown on each side of a place, and of the place itself.
const CONTEXT_CHARS: usize = 60;
const MAX_LINE_CHARS: usize = 160;

/// Control characters, and those that reorder text or end a line.
fn is_unsafe(char: char) -> bool {
    char.is_control()
        || matches!(char, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{200e}' | '\u{200f}' | '\u{61c}')
}

/// `text` on one line, with nothing that a terminal would obey.
pub fn printable(text: &str) -> String {
    text.chars()
        .map(|char| {
            if char == '\t' {
                ' '
            } else if is_unsafe(char) {
                char::REPLACEMENT_CHARACTER
            } else {
                char
            }
        })
        .collect()
}

/// Replaces the `##` of each `##[`, `##vso[` and `##teamcity[`. GitHub, Azure and TeamCity obey those anywhere in a line.
pub(crate) fn disarm(text: &str, replacement: &str) -> String {
    let mut out = String::with_capacity(text.len());
    for part in text.split_inclusive('[') {
        let word = part.strip_suffix('[').map(|head| head.trim_end_matches(|char: char| char.is_ascii_alphabetic()));
        match word.and_then(|head| head.strip_suffix("##")) {
            Some(before) => out.extend([before, replacement, &part[before.len() + 2..]]),
            None => out.push_str(part),
        }
    }
    out
}

/// JSON in which no string holds such a character unescaped.
pub(crate) fn json(value: &impl serde::Serialize) -> String {
    let json = serde_json::to_string_pretty(value).expect("reports have only string keys");
    let mut escaped = String::with_capacity(json.len() + 1);
    for char in json.chars().chain(['\n']) {
        if char != '\n' && is_unsafe(char) {
            escaped += &format!("\\u{:04x}", u32::from(char))
        } else {
            escaped.push(char)
        }
    }
    escaped
}

/// A line of code with a part of it marked.
#[derive(Clone, Default)]
pub struct Excerpt {
    pub(crate) text: String,
    pub(crate) marked: Range<usize>,
    /// Whether only the surroundings of the mark are kept, as of a minified line.
    pub(crate) is_cut: bool,
}

impl Excerpt {
    /// The line is `before` and `from`, and the mark is the first `length` bytes of `from`.
    pub fn new(before: &str, from: &str, length: usize) -> Self {
        let (mut marked, mut after) = from.split_at(from.floor_char_boundary(length));
        let (mut before, mut ends) = (before, ["", ""]);
        let is_cut = before.len() + from.len() > MAX_LINE_CHARS;
        if is_cut {
            let start = before.ceil_char_boundary(before.len().saturating_sub(CONTEXT_CHARS / 2));
            marked = &marked[..marked.floor_char_boundary(CONTEXT_CHARS)];
            let end = from.floor_char_boundary(marked.len() + CONTEXT_CHARS / 2);
            ends = [start > 0, end < from.len()].map(|is_shortened| if is_shortened { "…" } else { "" });
            (before, after) = (&before[start..], &from[marked.len()..end]);
        }
        let (before, marked) = (format!("{}{}", ends[0], printable(before)), printable(marked));
        Self {
            marked: before.len()..before.len() + marked.len(),
            text: before + &marked + &printable(after) + ends[1],
            is_cut,
        }
    }
}
