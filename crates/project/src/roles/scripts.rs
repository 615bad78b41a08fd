//! The files that are run by hand or by a tool, apart from the product's servers and pages.

use super::{Place, test_files};
use crate::SourceFile;

/// Only at the top of a package, since `src/tools` or `public/scripts` are parts of the product.
#[rustfmt::skip]
const TOP_FOLDERS: &[&str] = &[
    "scripts", "script", "tools", "tool", "tooling", "build", "gulp", "grunt", "examples", "example", "demo", "demos",
    "samples", "bench", "benchmark", "benchmarks", "perf", "performance", "dev", "ci", "playground",
];
const FOLDERS: &[&str] = &["migrations", "migration", "seeds", "seeders", "examples"];
const TASK_FILES: &[&str] =
    &["gulpfile", "gruntfile", "jakefile", "knexfile", "dangerfile", "webpack.", "vitest.", "jest."];

/// Whether it is in a package that only serves the work on the project, as an example with its own manifest does.
pub(super) fn is_aside(place: &Place<'_>) -> bool {
    let inside = place.folders.len() - place.within_package().len();
    let is_for_tooling = |folder: &str| TOP_FOLDERS.contains(&folder) || folder == "bin";
    (0..inside).any(|depth| is_for_tooling(place.folders[depth]) && place.above(depth).is_empty())
}

pub(super) fn is_script(place: &Place<'_>, file: &SourceFile) -> bool {
    let (folders, name) = (place.within_package(), place.name.to_ascii_lowercase());
    let below_source = folders.strip_prefix(&["src"]).unwrap_or(folders);
    let is_in_folder = folders.first().is_some_and(|top| TOP_FOLDERS.contains(top) || top.starts_with('.'))
        || below_source.first() == Some(&"scripts")
        || folders.iter().any(|folder| FOLDERS.contains(folder) || folder.ends_with("_migrations"));
    let is_config = name.starts_with('.')
        || name.split('.').skip(1).any(|part| matches!(part.split('-').next(), Some("config" | "conf")))
        || TASK_FILES.iter().any(|start| name.starts_with(start))
        || file.code.specifiers.iter().any(|specifier| test_files::RUNNERS.contains(&specifier.as_str()));
    let is_command = below_source.first() == Some(&"bin") || file.text.starts_with("#!");
    let is_routed = test_files::is_routed(place, place.folders.len());
    (is_command && !file.runtime.listens) || ((is_in_folder || is_config) && !is_routed)
}
