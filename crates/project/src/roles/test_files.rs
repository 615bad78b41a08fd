//! The conventions of test runners.

use super::Place;

#[rustfmt::skip]
const FOLDERS: &[&str] = &[
    "test", "tests", "spec", "specs", "e2e", "cypress", "fixture", "fixtures", "mock", "mocks", "testdata", "test-data",
    "test-d", "test-utils", "test-helpers", "test-fixtures", "testutils", ".storybook",
];
const FOLDER_ENDS: &[&str] = &["-tests", "_tests", "-e2e"];
/// What stands between dots, as in `app.test.js`.
const SUFFIXES: &[&str] = &["test", "tests", "spec", "e2e", "e2e-spec", "cy", "test-d", "mock", "mocks", "fixture"];
const STORY_SUFFIXES: &[&str] = &["stories", "story"];
/// In lower case, without punctuation.
#[rustfmt::skip]
const SUPPORT_FILES: &[&str] = &[
    "setuptests", "setuptest", "testsetup", "testssetup", "jestsetup", "setupjest", "vitestsetup", "setupvitest",
    "vitestglobalsetup", "mochasetup", "testutils", "testhelper", "testhelpers", "spechelper",
];
/// Frameworks turn the paths under these into URLs.
const ROUTING_FOLDERS: &[&str] = &["pages", "routes", "controllers"];
/// The files that Next loads from anywhere under `app`.
const APP_FILES: &[&str] = &["route", "page", "layout", "template", "loading", "error", "not-found", "default"];
const RUNNER_CALLS: &[&str] = &["describe(", "describe.", "it(", "test(", "test.describe(", "suite(", "beforeEach("];
#[rustfmt::skip]
pub(super) const RUNNERS: &[&str] = &[
    "vitest", "node:test", "bun:test", "@jest/globals", "@playwright/test", "ava", "tap", "tape", "uvu", "chai", "supertest",
];

/// How strongly a path suggests a test.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Sign {
    None,
    /// Product code has such names too, as in `send-test.js`.
    Weak,
    /// A test's name where a framework would load the file as a route.
    Routed,
    Certain,
}

impl Sign {
    pub fn is_confirmed_by(self, text: &str) -> bool {
        match self {
            Self::None => false,
            Self::Weak => uses_runner(text),
            Self::Routed => uses_runner(text) || !text.contains("export"),
            Self::Certain => true,
        }
    }
}

/// With the depth of the folder that gives the sign, which is past the last if the file's name does.
pub(super) fn sign(place: &Place<'_>) -> (Sign, usize) {
    let mut doubtful = None;
    for (depth, folder) in place.folders.iter().enumerate() {
        let folder = folder.to_ascii_lowercase();
        let is_reserved =
            folder.starts_with("__") && ["test", "mock", "fixture", "snapshot"].iter().any(|it| folder.contains(it));
        let is_usual = FOLDERS.contains(&&*folder)
            || FOLDER_ENDS.iter().any(|end| folder.ends_with(end))
            || folder.starts_with("e2e-");
        if is_reserved || (is_usual && (place.is_package[depth] || !is_routed(place, depth))) {
            return (Sign::Certain, depth);
        }
        doubtful = doubtful.or(is_usual.then_some(depth));
    }
    match (sign_of_name(place), doubtful) {
        (Sign::Certain, _) => (Sign::Certain, doubtful.unwrap_or(place.folders.len())),
        (_, Some(depth)) => (Sign::Weak, depth),
        (sign, None) => (sign, place.folders.len()),
    }
}

pub(super) fn has_test_suffix(stem: &str) -> bool {
    stem.split('.').skip(1).any(|part| SUFFIXES.contains(&part))
}

fn sign_of_name(place: &Place<'_>) -> Sign {
    let stem = place.stem().to_ascii_lowercase();

    let is_at_top = place.within_package().is_empty();
    if stem.split('.').skip(1).any(|part| STORY_SUFFIXES.contains(&part))
        || SUPPORT_FILES.contains(&&*stem.replace(['.', '-', '_'], ""))
        || (is_at_top && matches!(&*stem, "test" | "tests"))
    {
        Sign::Certain
    } else if has_test_suffix(&stem) {
        if is_routed(place, place.folders.len()) { Sign::Routed } else { Sign::Certain }
    } else if stem.split(['.', '-', '_']).any(|word| matches!(word, "test" | "tests" | "spec")) {
        Sign::Weak
    } else {
        Sign::None
    }
}

/// Whether a framework would take the part of the path at `depth` for a part of a URL.
pub(super) fn is_routed(place: &Place<'_>, depth: usize) -> bool {
    let above = place.above(depth);
    above.iter().any(|folder| ROUTING_FOLDERS.contains(folder))
        || above.windows(2).any(|pair| pair == ["server", "api"])
        || (above.contains(&"app") && APP_FILES.contains(&place.stem()))
}

fn uses_runner(text: &str) -> bool {
    text.lines().map(str::trim_start).any(|line| {
        let imports = line.contains("from ") || line.contains("require(");
        RUNNER_CALLS.iter().any(|call| line.starts_with(call))
            || (imports && line.split(['\'', '"']).nth(1).is_some_and(|module| RUNNERS.contains(&module)))
    })
}
