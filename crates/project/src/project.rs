//! The loaded and linked files.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use sinkline_ir::{Atom, Module};

use crate::gaps::Unresolved;
use crate::installed::Installed;
use crate::runtime::Runtime;
use crate::{Role, Version};

/// A file whose lines are longer than this on average was not written by a person.
pub(crate) const MINIFIED_LINE_BYTES: usize = 500;

pub struct Project<'p> {
    /// The local files in the order of their paths, and then those of installed packages as they were read.
    pub files: Vec<SourceFile>,
    /// How many of the files are not in installed packages.
    pub local_count: usize,
    /// The role of every selected file, read or not.
    pub roles: FxHashMap<PathBuf, Role>,
    pub problems: Vec<Problem>,
    /// The server frameworks that the product's packages depend on.
    pub frameworks: BTreeSet<&'static str>,
    /// The packages that it imports, and that are neither installed nor modelled.
    pub absent_packages: BTreeSet<String>,
    pub(crate) installed: Installed<'p>,
}

#[derive(Clone)]
pub struct SourceFile {
    pub path: PathBuf,
    /// The path as reports show it.
    pub name: String,
    /// The same from any working folder, for fingerprints.
    pub lasting_name: String,
    pub text: String,
    /// Whether it is minified or starts with a licence banner, as a copy of a library does.
    pub is_bundle: bool,
    pub code: Arc<Module>,
    /// Where its specifiers lead, as indices into [`Project::files`]. Only a test has a link to a test.
    pub links: Vec<(Atom, usize)>,
    /// The specifiers that lead into an installed package without a model, for [`Project::read_installed`].
    pub unread: Vec<Atom>,
    /// [`Role::Copied`] for all that is not the user's.
    pub role: Role,
    /// False for a dependency, copied code, a JSON module or an ignored file that is imported.
    pub is_users: bool,
    pub is_entry_point: bool,
    /// The [`crate::Libraries::watched`] that it imports or that its package declares.
    pub packages: Vec<(String, Option<Version>)>,
    /// Whether its package uses a server framework, and it shows no sign of running in a browser.
    pub is_near_server: bool,
    pub(crate) unresolved: Unresolved,
    pub(crate) is_script: bool,
    /// Whether its whole package is an example or a tool.
    pub(crate) is_aside: bool,
    /// Whether its package's `start` script runs it.
    pub(crate) is_started: bool,
    pub(crate) runtime: Runtime,
    /// The same for all the files of one of the user's packages.
    pub(crate) package: Option<usize>,
    pub(crate) installed_imports: Vec<(Atom, PathBuf)>,
    /// How many packages away from the product it is.
    pub(crate) depth: u32,
}

pub(crate) fn is_bundle(text: &str) -> bool {
    text.trim_start().starts_with("/*!") || text.len() > MINIFIED_LINE_BYTES * text.lines().count()
}

/// A file that could not be used.
#[derive(Clone)]
pub struct Problem {
    pub path: PathBuf,
    pub name: String,
    pub line: u32,
    pub reason: String,
}
