//! The signs of code that was copied into a project, or that a tool wrote.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use serde_json::Value;

use super::banner::{Head, names_package};
use super::{Guess, Place, test_files};
use crate::package::{BUILD_FOLDERS, Package, find_among};
use crate::project::MINIFIED_LINE_BYTES;

#[rustfmt::skip]
const FOREIGN_FOLDERS: &[&str] = &[
    "third_party", "third-party", "thirdparty", "3rdparty", "vendored", "bower_components", "jspm_packages", "web_modules",
    ".yarn", ".next", ".nuxt", ".output", ".svelte-kit", ".docusaurus", "__generated__", "storybook-static", "lcov-report",
];
/// Under these, `vendor` is more likely someone who sells.
const FEATURE_FOLDERS: &[&str] = &["api", "components", "features", "modules", "models", "services", "views"];
const ASSET_FOLDERS: &[&str] = &["public", "static", "assets", "www", "wwwroot", "libs"];
const SOURCE_FOLDERS: &[&str] = &["src", "source", "lib", "app", "pages", "client"];
/// Code has a brace or a semicolon at least this often, unlike a long literal in a file that a person wrote.
const STATEMENT_BYTES: usize = 100;

/// The depth of the outermost folder that holds only what others wrote.
pub(super) fn foreign_folder(place: &Place<'_>) -> Option<usize> {
    (0..place.folders.len()).find(|&depth| {
        let (folder, above) = (place.folders[depth], place.above(depth));
        let is_asset = above.iter().any(|folder| ASSET_FOLDERS.contains(folder));
        let is_feature = !is_asset && above.last().is_some_and(|parent| FEATURE_FOLDERS.contains(parent));
        (FOREIGN_FOLDERS.contains(&folder) || (matches!(folder, "vendor" | "vendors") && !is_feature))
            && !test_files::is_routed(place, depth)
    })
}

/// The depth of the folder at the top of the file's package, if builds are written to such a one.
pub(super) fn build_folder(place: &Place<'_>) -> Option<usize> {
    let within = place.within_package();
    within.first().filter(|top| BUILD_FOLDERS.contains(top)).map(|_| place.folders.len() - within.len())
}

pub(super) struct Candidate<'c> {
    pub path: &'c Path,
    pub place: &'c Place<'c>,
    pub text: &'c str,
    pub package: Option<&'c Package>,
}

impl Candidate<'_> {
    /// `None` for product code.
    pub fn guess(&self, files: &BTreeSet<PathBuf>, has_code_in: impl Fn(&Path) -> bool) -> Option<Guess> {
        let (head, folders) = (Head::of(self.text), self.place.within_package());
        let manifest = self.package.map_or(&Value::Null, |package| &package.manifest);
        let home = self.path.ancestors().nth(folders.len() + 1)?;
        let is_made = self.is_minified() || head.marks_generated_code() || self.place.name.starts_with(".pnp.");
        let is_foreign = head.has_foreign_banner(manifest, folders.iter().any(|it| ASSET_FOLDERS.contains(it)));
        let has_twin_in_source = || {
            let twin = ["src"].iter().chain(&folders[1..]).chain([&self.place.name]).copied().collect::<Vec<_>>();
            find_among(files, home, &twin.join("/")).is_some_and(|twin| is_typescript(&twin) || self.is_compiled())
        };
        let is_output = match folders.first().copied() {
            Some(top @ ("dist" | "build" | "out")) => {
                let has_source = SOURCE_FOLDERS.iter().any(|folder| has_code_in(&home.join(folder)));
                // `build` may as well hold the scripts that do the building.
                let is_built = top == "dist" || is_made || is_foreign || self.is_compiled() || has_twin_in_source();
                (has_source && is_built) || self.has_source_beside(files)
            }
            _ if is_foreign => return Some(Guess::Copy),
            Some(top) if BUILD_FOLDERS.contains(&top) => {
                is_made || has_twin_in_source() || self.has_source_beside(files)
            }
            _ if is_made && !names_package(&self.place.name.to_lowercase(), manifest) => return Some(Guess::Copy),
            _ => is_made || self.has_source_beside(files),
        };
        is_output.then_some(Guess::Output)
    }

    fn is_minified(&self) -> bool {
        let count = |bytes: &[u8]| self.text.bytes().filter(|byte| bytes.contains(byte)).count();
        let most_breaks = (self.text.len().saturating_sub(1) / MINIFIED_LINE_BYTES).checked_sub(2);
        let breaks = || self.text.bytes().filter(|byte| matches!(byte, b'\n' | b'\r'));
        self.place.stem().ends_with(".min")
            || (most_breaks.is_some_and(|most| breaks().nth(most).is_none())
                && self.text.len() < STATEMENT_BYTES * count(b";{}")
                && !crate::markup::is_markup(self.path))
    }

    fn is_compiled(&self) -> bool {
        ["\n//# sourceMappingURL=", "__esModule", "__webpack_require__"].iter().any(|mark| self.text.contains(mark))
    }

    /// As `a.min.js` has in `a.js`, and `a.js` in `a.ts`.
    fn has_source_beside(&self, files: &BTreeSet<PathBuf>) -> bool {
        match self.place.name.strip_suffix(".min.js") {
            Some(stem) => files.contains(&self.path.with_file_name(format!("{stem}.js"))),
            None => {
                self.place.name.ends_with(".js")
                    && files.contains(&self.path.with_extension("ts"))
                    && self.is_compiled()
            }
        }
    }
}

fn is_typescript(path: &Path) -> bool {
    path.extension().is_some_and(|extension| ["ts", "tsx", "mts", "cts"].iter().any(|it| extension == *it))
}
