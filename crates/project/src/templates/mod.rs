//! Translates a template to JavaScript that has its conditions, its loops, the components that it uses and the output
//! that it leaves unescaped.

mod angular;
mod astro;
mod braces;
mod component;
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

use sinkline_ir::{Context, Language};

pub(crate) use self::translation::Translation;
pub(crate) use self::views::{Views, is_view, translate_view, view_at};
use crate::markup::Script;

/// A module whose default export is a function of the component's props. `None` for a page, or if a script is broken.
pub(crate) fn translate_component<'t>(
    text: &'t str,
    path: &Path,
    scripts: &[Script],
    context: Context<'_>,
) -> Option<Translation<'t>> {
    match path.extension()?.to_ascii_lowercase().to_str()? {
        "vue" => vue::translate(text, scripts, context),
        "svelte" => svelte::translate(text, scripts),
        "astro" => astro::translate(text, scripts),
        _ => scripts.is_empty().then(|| angular::translate_file(text))?,
    }
}

/// The script followed by what ties it to the templates that a framework fills from it, if there are any.
pub(crate) fn link_script<'t>(
    text: &'t str,
    path: &Path,
    language: Language,
    context: Context<'_>,
) -> Option<Translation<'t>> {
    svelte::link_loader(text, path, language, context).or_else(|| angular::link_classes(text, language))
}
