//! The files that pages load with `<script src>`.

use std::path::{Path, PathBuf};

use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::{Selection, lexical_path, markup};

/// Servers give the files in these at the top of a site.
const SERVED_FOLDERS: [&str; 3] = ["", "public", "static"];

#[derive(Default)]
pub(crate) struct Pages {
    /// In the order of the page.
    scripts: FxHashMap<PathBuf, Vec<PathBuf>>,
    /// The scripts that are no modules, and the pages that have one.
    sharing: FxHashSet<PathBuf>,
}

/// A URL starts from the page, or from wherever the server has its root.
fn file_at(url: &str, page: &Path, selection: &Selection) -> Option<PathBuf> {
    let path = url.split(['?', '#']).next().filter(|path| !path.contains("//"))?.trim_start_matches('/');
    let root = selection.root_of(page)?;
    let mut folders = page.ancestors().skip(1).take_while(|folder| folder.starts_with(root));
    folders.find_map(|folder| {
        let mut guesses = SERVED_FOLDERS.iter().map(|served| lexical_path(&folder.join(served).join(path)));
        guesses.find(|guess| selection.files.contains(guess) && !markup::is_markup(guess))
    })
}

impl Pages {
    /// Only the product is linked. A copy of a library would take the place of its model, and cost every page.
    pub fn read(pages: &[&Path], selection: &Selection, is_product: impl Fn(&Path) -> bool + Sync) -> Self {
        let scripts_of = |&page: &&Path| {
            let text = selection.overlay.read(page).unwrap_or_default();
            let linked = markup::scripts_in(&text, page)
                .into_iter()
                .filter_map(|script| Some((file_at(&text[script.url?], page, selection)?, script.is_module)));
            (page.to_owned(), linked.collect::<Vec<_>>())
        };
        let linked: Vec<_> = pages.par_iter().map(scripts_of).collect();
        let all: FxHashSet<_> = linked.iter().flat_map(|(_, scripts)| scripts).map(|(path, _)| path).collect();
        let product: FxHashSet<_> = all.into_par_iter().filter(|path| is_product(path)).collect();
        let mut pages = Self::default();
        for (page, scripts) in &linked {
            for (path, is_module) in scripts.iter().filter(|(path, _)| product.contains(path)) {
                pages.scripts.entry(page.clone()).or_default().push(path.clone());
                pages.sharing.extend([page, path].into_iter().filter(|_| !is_module).cloned());
            }
        }
        pages
    }

    /// As specifiers.
    pub fn scripts_of(&self, page: &Path) -> Vec<String> {
        let (scripts, folder) = (self.scripts.get(page).into_iter().flatten(), page.parent().unwrap_or(page));
        scripts.map(|script| format!("./{}", crate::display_path(script, folder))).collect()
    }

    pub fn shares_globals(&self, path: &Path) -> bool {
        self.sharing.contains(path)
    }
}
