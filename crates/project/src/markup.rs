//! The scripts inside Vue, Svelte and HTML files.

use std::path::Path;

use sinkline_ir::Language;

pub(crate) const EXTENSIONS: [&str; 4] = ["vue", "svelte", "html", "htm"];
const SCRIPT_TYPES: [&str; 6] =
    ["", "module", "text/javascript", "application/javascript", "text/babel", "text/typescript"];

pub(crate) fn is_markup(path: &Path) -> bool {
    path.extension().is_some_and(|extension| EXTENSIONS.iter().any(|&markup| extension == markup))
}

/// Whether it is a whole page rather than a component.
pub(crate) fn is_page(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension == "html" || extension == "htm")
}

/// The file with everything but its scripts blanked out, so that offsets stay as they are.
pub(crate) fn scripts_of(text: &str) -> (String, Language) {
    let lower = text.to_ascii_lowercase();
    let mut code: Vec<u8> = text.bytes().map(|byte| if byte == b'\n' { byte } else { b' ' }).collect();
    let (mut language, mut at) = (Language::JavaScript, 0);
    while let Some(tag) = lower[at..].find('<').map(|found| at + found) {
        at = tag + 1;
        if lower[tag..].starts_with("<!--") {
            at = lower[tag..].find("-->").map_or(lower.len(), |end| tag + end);
        }
        let Some(rest) =
            lower[tag..].strip_prefix("<script").filter(|rest| rest.starts_with([' ', '\t', '\r', '\n', '>']))
        else {
            continue;
        };
        let (attributes, body) = attributes_of(rest);
        let attribute = |name| attributes.iter().find(|&&(key, _)| key == name).map_or("", |&(_, value)| value);
        at = lower.len() - body.len();
        if lower[..at].ends_with("/>") {
            continue;
        }
        let end = body.find("</script").map_or(lower.len(), |end| at + end);
        if SCRIPT_TYPES.contains(&attribute("type")) {
            code[at..end].copy_from_slice(&text.as_bytes()[at..end]);
            // Ends a trailing line comment, and keeps two scripts from reading as one statement.
            code[end..].iter_mut().zip(b"\n;").for_each(|(byte, separator)| *byte = *separator);
            language = match (attribute("lang"), attribute("type")) {
                ("tsx", _) => Language::Tsx,
                ("ts" | "typescript", _) | (_, "text/typescript") if language != Language::Tsx => Language::TypeScript,
                _ => language,
            };
        }
        at = end;
    }
    (String::from_utf8_lossy(&code).into_owned(), language)
}

/// The attributes of an opening tag, and what follows the tag. A quoted value may hold `>`.
fn attributes_of(mut rest: &str) -> (Vec<(&str, &str)>, &str) {
    let mut attributes = Vec::new();
    loop {
        rest = rest.trim_start_matches(|char: char| char.is_whitespace() || char == '/');
        if rest.is_empty() || rest.starts_with('>') {
            return (attributes, rest.get(1..).unwrap_or_default());
        }
        let (name, after) =
            rest.split_at(rest.find(|char: char| char.is_whitespace() || "=>/".contains(char)).unwrap_or(rest.len()));
        let (value, after) = match after.trim_start().strip_prefix('=').map(str::trim_start) {
            Some(quoted) if quoted.starts_with(['"', '\'']) => {
                quoted[1..].split_once(&quoted[..1]).unwrap_or((quoted, ""))
            }
            Some(bare) => {
                bare.split_at(bare.find(|char: char| char.is_whitespace() || char == '>').unwrap_or(bare.len()))
            }
            None => ("", after),
        };
        attributes.push((name, value));
        rest = after;
    }
}
