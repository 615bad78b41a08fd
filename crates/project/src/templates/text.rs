//! Finds the parts of a template's text. Every result is a slice of what was given, so its place is known.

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

/// `note-body` as `noteBody`.
pub(super) fn camel_case(name: &str) -> String {
    let mut words = name.split('-');
    words.next().map(str::to_owned).into_iter().chain(words.map(capitalised)).collect()
}

pub(super) fn capitalised(word: &str) -> String {
    let mut chars = word.chars();
    chars.next().map(|first| first.to_ascii_uppercase()).into_iter().chain(chars).collect()
}

/// Whether `word` stands by itself somewhere in the code.
pub(super) fn mentions(code: &str, word: &str) -> bool {
    code.match_indices(word)
        .any(|(at, _)| !code[..at].ends_with(is_word) && !code[at + word.len()..].starts_with(is_word))
}

/// Whether the element has no end tag. `opening` is its tag up to the `>`.
pub(super) fn is_empty_element(tag: &str, opening: &str) -> bool {
    const VOID_TAGS: [&str; 13] =
        ["area", "base", "br", "col", "embed", "hr", "img", "input", "link", "meta", "source", "track", "wbr"];
    opening.ends_with("/>") || VOID_TAGS.contains(&tag)
}
