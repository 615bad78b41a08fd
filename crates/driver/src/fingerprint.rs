//! Names a finding in a way that survives moved lines and reformatting.
//!
//! Baselines store these, so a change to the recipe needs a new version of that format.

use sinkline_report::stable_hash;

/// `occurrence` tells apart the findings that agree in all the rest.
pub(crate) fn fingerprint(parts: &Parts<'_>, occurrence: u32) -> String {
    stable_hash(&format!("{}\0{}\0{}\0{}\0{occurrence}", parts.rule, parts.file, parts.function, parts.code))
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Parts<'p> {
    pub rule: &'p str,
    pub file: &'p str,
    /// The name of the nearest named function around the sink.
    pub function: &'p str,
    /// From [`words_of`].
    pub code: String,
}

/// The words of some code, without the comments, spaces and punctuation that formatters change.
pub(crate) fn words_of(mut code: &str) -> String {
    let (mut words, mut quote) = (String::new(), None);
    while let Some(char) = code.chars().next() {
        let comment_end = match quote {
            None if code.starts_with("//") => Some("\n"),
            None if code.starts_with("/*") => Some("*/"),
            _ => None,
        };
        if let Some(end) = comment_end {
            code = code[2..].split_once(end).map_or("", |(_, rest)| rest);
            continue;
        }
        code = &code[char.len_utf8()..];
        match char {
            '\\' => code = code.strip_prefix(['\\', '\'', '"', '`']).unwrap_or(code),
            '\'' | '"' | '`' if quote.is_none() => quote = Some(char),
            _ if quote == Some(char) => quote = None,
            _ if char.is_alphanumeric() => words.push(char),
            _ => {}
        }
    }
    words
}

#[cfg(test)]
mod tests {
    use super::words_of;

    #[test]
    fn formatting_and_comments_make_no_difference() {
        assert_eq!(words_of("exec('it\\'s ' + x)"), words_of("exec(\n  \"it's \" + /* why */ (x), // note\n)"));
        assert_ne!(words_of("get('http://a')"), words_of("get('http://b')"));
    }
}
