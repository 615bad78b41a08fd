//! The imports that lead nowhere.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

use sinkline_ir::{Atom, Constant, Module, Op};

use crate::package::package_name;
use crate::{LineIndex, Problem, Role, Selection, SourceFile};

/// The extensions of what bundlers import besides code.
#[rustfmt::skip]
const ASSETS: &[&str] = &[
    "css", "scss", "sass", "less", "styl", "pcss", "json", "json5", "jsonc", "yaml", "yml", "toml", "xml", "csv", "txt", "md",
    "mdx", "html", "svg", "png", "jpg", "jpeg", "gif", "webp", "avif", "ico", "bmp", "woff", "woff2", "ttf", "otf", "eot",
    "mp3", "mp4", "wav", "ogg", "webm", "pdf", "wasm", "node", "graphql", "gql", "sql", "po", "hbs", "ejs", "pug", "glsl",
];

#[derive(Clone, Default)]
pub(crate) struct Unresolved {
    /// Each with the path that it was expected at.
    pub missing: Vec<(Atom, PathBuf)>,
    /// Those that may name a package.
    pub absent: Vec<Atom>,
}

fn is_code(specifier: &str) -> bool {
    let is_asset = specifier.rsplit_once('.').is_some_and(|(_, it)| ASSETS.contains(&&*it.to_ascii_lowercase()));
    // SvelteKit and React Router generate types under these names.
    !is_asset
        && !specifier.contains(['?', '!', ':'])
        && !specifier.contains("/$types")
        && !specifier.contains("/+types")
}

/// Whether the file is prepared for it to be missing.
fn is_tried(code: &Module, specifier: Atom) -> bool {
    let guarded = code.functions.iter().flat_map(|function| &function.blocks).filter(|block| block.handler.is_some());
    let mut pairs = guarded.flat_map(|block| block.instrs.windows(2));
    pairs.any(|pair| matches!(pair[0].op, Op::Const(Constant::String(it)) if it == specifier) && pair[1].op.is_call())
}

/// Nothing that is served or published depends on what tools and examples import.
fn matters(file: &&SourceFile) -> bool {
    file.role == Role::Product && !file.is_script && !file.is_aside
}

/// One for each missing file or folder, at the first of the wanted files that import it.
pub(crate) fn missing_imports(files: &[SourceFile], selection: &Selection) -> Vec<Problem> {
    let mut importers = BTreeMap::<_, Vec<(&SourceFile, &str)>>::new();
    for file in files
        .iter()
        .filter(matters)
        .filter(|it| !it.unresolved.missing.is_empty() && selection.wanted.contains(&it.path))
    {
        for (specifier, target) in &file.unresolved.missing {
            if is_code(specifier.as_str()) && !is_tried(&file.code, *specifier) {
                let outermost = target.ancestors().take_while(|it| !it.exists()).last().unwrap_or(target);
                let known = importers.entry(outermost).or_default();
                if known.last().is_none_or(|&(last, _)| !std::ptr::eq(last, file)) {
                    known.push((file, specifier.as_str()));
                }
            }
        }
    }
    let problem = |all: Vec<(&SourceFile, &str)>| {
        let (file, specifier) = all[0];
        let at = ['\'', '"', '`'].iter().find_map(|quote| file.text.find(&format!("{quote}{specifier}{quote}")));
        let others = match all.len() - 1 {
            0 => String::new(),
            1 => " (1 more file imports from there)".to_owned(),
            more => format!(" ({more} more files import from there)"),
        };
        let remedy = match specifier.starts_with('.') {
            true => "correct the path",
            false => "give its place in the `paths` of tsconfig.json or jsconfig.json",
        };
        Problem {
            path: file.path.clone(),
            name: file.name.clone(),
            line: LineIndex::new(&file.text).position(at.unwrap_or(0) as u32).line,
            reason: format!(
                "imports `{specifier}`, which leads to no file{others}: generate it before the scan, or {remedy}"
            ),
        }
    };
    importers.into_values().map(problem).collect()
}

/// The packages without a model that the product imports in vain.
pub(crate) fn absent_packages(files: &[SourceFile]) -> BTreeSet<String> {
    let is_name = |name: &&str| {
        let bare = name.strip_prefix('@').unwrap_or(name);
        bare.starts_with(char::is_alphanumeric) && !bare.contains(':')
    };
    let specifiers = files.iter().filter(matters).filter(|it| !it.code.is_amd).flat_map(|it| &it.unresolved.absent);
    specifiers
        .map(|it| it.as_str())
        .filter(|it| is_code(it))
        .map(package_name)
        .filter(is_name)
        .map(str::to_owned)
        .collect()
}
