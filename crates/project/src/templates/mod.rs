//! Translates a template to JavaScript that has its conditions, its loops and the output that it leaves unescaped.

mod astro;
mod ejs;
mod handlebars;
mod nunjucks;
mod pug;
mod svelte;
mod text;
mod translation;
mod views;
mod vue;

use std::path::Path;

use sinkline_ir::Language;

pub(crate) use self::translation::Translation;
pub(crate) use self::views::{Views, is_view, translate_view, view_at};
use crate::markup::{self, Script};

/// A component's scripts followed by its markup. `None` if that leaves nothing unescaped.
pub(crate) fn translate_component<'t>(text: &'t str, path: &Path, scripts: &[Script]) -> Option<Translation<'t>> {
    type Translate = for<'a> fn(&'a str, &[Script], String, Language) -> Translation<'a>;
    let (marks, translate): (&[&str], Translate) = match path.extension()?.to_ascii_lowercase().to_str()? {
        "vue" => (&vue::RAW_ATTRIBUTES, vue::translate),
        "svelte" => (&["@html"], svelte::translate),
        "astro" => (&[astro::RAW_ATTRIBUTE], astro::translate),
        _ => return None,
    };
    marks.iter().any(|mark| text.contains(mark)).then_some(())?;
    let (code, language) = markup::code_of(text, scripts);
    Some(translate(text, scripts, code, language)).filter(|it| it.has_sink)
}
