//! The scripts inside Vue, Svelte, Astro and HTML files.

use std::ops::Range;
use std::path::Path;

use sinkline_ir::Language;

pub(crate) const EXTENSIONS: [&str; 5] = ["vue", "svelte", "astro", "html", "htm"];
const SCRIPT_TYPES: [&str; 6] =
    ["", "module", "text/javascript", "application/javascript", "text/babel", "text/typescript"];

fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    path.extension().is_some_and(|extension| extensions.iter().any(|it| extension.eq_ignore_ascii_case(it)))
}

pub(crate) fn is_markup(path: &Path) -> bool {
    has_extension(path, &EXTENSIONS)
}

/// Whether it is a whole page rather than a component.
pub(crate) fn is_page(path: &Path) -> bool {
    has_extension(path, &["html", "htm"])
}

/// The ranges are of the file's text.
pub(crate) struct Script {
    pub code: Range<usize>,
    pub language: Language,
    /// The value of `src`.
    pub url: Option<Range<usize>>,
    pub is_module: bool,
    /// Whether it runs for each instance of a component, and not once.
    pub is_per_instance: bool,
}

/// The code between the two fences at the top of an Astro file.
fn front_matter(text: &str) -> Option<Script> {
    let fence = text.find("---").filter(|&at| text[..at].trim().is_empty() || text[..at].trim_end().ends_with("-->"));
    let start = fence? + "---".len();
    let code = start..start + text[start..].find("\n---")?;
    Some(Script { code, language: Language::TypeScript, url: None, is_module: true, is_per_instance: true })
}

pub(crate) fn scripts_in(text: &str, path: &Path) -> Vec<Script> {
    let (lower, is_astro) = (text.to_ascii_lowercase(), has_extension(path, &["astro"]));
    let mut scripts = Vec::from_iter(is_astro.then(|| front_matter(text)).flatten());
    let mut at = scripts.first().map_or(0, |script| script.code.end);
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
            let language = match (attribute("lang"), attribute("type")) {
                ("tsx", _) => Language::Tsx,
                ("ts" | "typescript", _) | (_, "text/typescript") => Language::TypeScript,
                _ if is_astro => Language::TypeScript,
                _ => Language::JavaScript,
            };
            let url = Some(attribute("src")).filter(|url| !url.is_empty()).map(|url| {
                let start = url.as_ptr().addr() - lower.as_ptr().addr();
                start..start + url.len()
            });
            let has = |name| attributes.iter().any(|&(key, _)| key == name);
            let is_per_instance =
                has("setup") || (has_extension(path, &["svelte"]) && !has("module") && !has("context"));
            let is_module = attribute("type") == "module";
            scripts.push(Script { code: at..end, language, url, is_module, is_per_instance });
        }
        at = end;
    }
    scripts
}

/// The file with everything but these scripts blanked out, so that offsets stay as they are.
pub(crate) fn code_of<'s>(text: &str, scripts: impl IntoIterator<Item = &'s Script>) -> String {
    let mut code: Vec<u8> = text.bytes().map(|byte| if byte == b'\n' { byte } else { b' ' }).collect();
    for Script { code: range, .. } in scripts {
        code[range.clone()].copy_from_slice(&text.as_bytes()[range.clone()]);
        // Ends a trailing line comment, and keeps two scripts from reading as one statement.
        code[range.end..].iter_mut().zip(b"\n;").for_each(|(byte, separator)| *byte = *separator);
    }
    String::from_utf8_lossy(&code).into_owned()
}

pub(crate) fn language_of(scripts: &[Script]) -> Language {
    let mut languages = [Language::Tsx, Language::TypeScript].into_iter();
    let language = languages.find(|&language| scripts.iter().any(|script| script.language == language));
    language.unwrap_or(Language::JavaScript)
}

/// The attributes of an opening tag, and what follows the tag. A quoted value may hold `>`.
pub(crate) fn attributes_of(mut rest: &str) -> (Vec<(&str, &str)>, &str) {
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
