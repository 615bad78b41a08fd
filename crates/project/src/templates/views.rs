//! The views of a server, and which of them a name in a `render` call stands for.

use std::cmp::Reverse;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};
use sinkline_ir::Language;

use super::{Translation, ejs, handlebars, nunjucks, pug};
use crate::package::Packages;
use crate::{Selection, display_path, lexical_path};

/// Sets the specifier of a rendered view apart from an import, whose value is up to a bundler.
pub(super) const SCHEME: &str = "view:";

struct Engine {
    sink: &'static str,
    /// A view with none of these neither leaves output unescaped nor includes another.
    marks: &'static [&'static str],
    translate: for<'t> fn(&mut Translation<'t>, &'t str),
}

fn engine_of(path: &Path) -> Option<Engine> {
    Some(match path.extension()?.to_str()? {
        "ejs" => Engine { sink: "<%-", marks: &["<%-", "include"], translate: ejs::translate },
        "hbs" | "handlebars" => {
            Engine { sink: "{{{", marks: &["{{{", "{{&", "{{>", "{{~"], translate: handlebars::translate }
        }
        "pug" | "jade" => Engine { sink: "!=", marks: &["!=", "!{", "include", "extends"], translate: pug::translate },
        "njk" | "nunjucks" => {
            Engine { sink: "safe-filter", marks: &["safe", "include", "extends"], translate: nunjucks::translate }
        }
        _ => return None,
    })
}

pub(crate) fn is_view(path: &Path) -> bool {
    engine_of(path).is_some()
}

/// A module that exports a function of the view's locals.
pub(crate) fn translate_view<'t>(text: &'t str, path: &Path) -> Option<Translation<'t>> {
    let engine = engine_of(path)?;
    let mut out = Translation::new(text, String::new(), Language::JavaScript, engine.sink);
    out.write("module.exports=function view(locals){with(locals){");
    if engine.marks.iter().any(|mark| text.contains(mark)) {
        (engine.translate)(&mut out, text);
    }
    Some(out.finish("}}"))
}

/// The file that a specifier from [`Views::specifier`] names.
pub(crate) fn view_at(from: &Path, specifier: &str) -> Option<PathBuf> {
    Some(lexical_path(&from.parent()?.join(specifier.strip_prefix(SCHEME)?)))
}

#[derive(Default)]
pub(crate) struct Views<'v> {
    by_stem: FxHashMap<&'v OsStr, Vec<&'v Path>>,
    /// Those that leave output unescaped, or include one that does.
    with_sinks: FxHashSet<&'v Path>,
    /// The Vue components that a template can use without an import, by the letters of their tags.
    components: FxHashMap<String, Vec<&'v Path>>,
}

fn letters_of(name: &str) -> String {
    name.chars().filter(|char| char.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

impl<'v> Views<'v> {
    pub fn read(paths: &[&'v Path], selection: &Selection, packages: &Packages) -> Self {
        let mut views = Self::default();
        for &path in paths {
            views.by_stem.entry(path.file_stem().unwrap_or_default()).or_default().push(path);
        }
        let outline = |&path: &&'v Path| {
            let text = selection.overlay.read(path).ok()?;
            let view = translate_view(&text, path)?;
            let included: Vec<_> = view.includes.iter().filter_map(|name| views.find(path, name, packages)).collect();
            Some((path, view.has_sink, included))
        };
        let outlines: Vec<_> = paths.par_iter().filter_map(outline).collect();
        loop {
            let known = views.with_sinks.len();
            for (path, has_sink, included) in &outlines {
                if *has_sink || included.iter().any(|it| views.with_sinks.contains(it)) {
                    views.with_sinks.insert(path);
                }
            }
            if views.with_sinks.len() == known {
                return views;
            }
        }
    }

    /// One under a folder `components` goes by its file's name, with or without the folders from there on.
    pub fn with_components(mut self, files: &[&'v Path]) -> Self {
        for &path in files.iter().filter(|path| path.extension().is_some_and(|it| it == "vue")) {
            let Some(top) = path.ancestors().find(|folder| folder.ends_with("components")) else { continue };
            let inner = display_path(&path.with_extension(""), top);
            let inner = inner.trim_end_matches("/index");
            for name in FxHashSet::from_iter([inner, inner.rsplit('/').next().unwrap_or(inner)]) {
                self.components.entry(letters_of(name)).or_default().push(path);
            }
        }
        self
    }

    pub fn can_be_named(&self) -> bool {
        !self.with_sinks.is_empty() || !self.components.is_empty()
    }

    fn component(&self, from: &Path, tag: &str, packages: &Packages) -> Option<&'v Path> {
        let named = self.components.get(&letters_of(tag.trim_start_matches("Lazy")))?;
        let mut near = named.iter().copied().filter(|path| packages.place_of(path) == packages.place_of(from));
        near.next().filter(|_| near.next().is_none())
    }

    /// For the view that `from` means by `name` if it can hold a sink, or for the component of a tag such as `<Note`.
    pub fn specifier(&self, from: &Path, name: &str, packages: &Packages) -> Option<String> {
        let view = match name.strip_prefix('<') {
            Some(tag) => self.component(from, tag, packages)?,
            None => self.find(from, name, packages).filter(|view| self.with_sinks.contains(view))?,
        };
        Some(format!("{SCHEME}{}", display_path(view, from.parent()?)))
    }

    /// The folder of the views is set at run time, so the nearest one of the package whose path ends so is taken.
    fn find(&self, from: &Path, name: &str, packages: &Packages) -> Option<&'v Path> {
        let exact = lexical_path(&from.parent()?.join(name));
        let end = Path::new(name.trim_start_matches(['.', '/']));
        let stems = [end.file_name()?, end.file_stem()?, OsStr::new("index")];
        let spellings = |view: &Path| {
            let folder = view.parent().filter(|_| view.file_stem().is_some_and(|stem| stem == "index"));
            [view.to_owned(), view.with_extension("")].into_iter().chain(folder.map(Path::to_owned))
        };
        let fitting = stems.into_iter().filter_map(|stem| self.by_stem.get(stem)).flatten().copied().filter(|view| {
            spellings(view).any(|it| it.ends_with(end)) && packages.place_of(view) == packages.place_of(from)
        });
        fitting.min_by_key(|view| {
            let shared = view.components().zip(from.components()).take_while(|(a, b)| a == b).count();
            (!spellings(view).any(|it| it == exact), Reverse(shared), view.components().count())
        })
    }
}
