//! Tells product code from tests and from copied or generated code, by a file's path and text.
//!
//! This is only the first guess. Loading corrects it by what packages expose and what the product imports.

mod banner;
mod copies;
mod scripts;
mod test_files;

use std::path::Path;

use rustc_hash::FxHashSet;

use self::test_files::Sign;
use crate::package::Package;
use crate::{Selection, SourceFile};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Product,
    Test,
    /// Copied or generated.
    Copied,
}

/// What the settings say about roles.
#[derive(Clone, Copy)]
pub struct RoleSettings<'s> {
    /// Whether tests are read without being named.
    pub reads_tests: bool,
    /// The role that the user has given to a file.
    pub declared: &'s (dyn Fn(&Path) -> Option<Role> + Sync),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Guess {
    /// Nothing changes this.
    Certain(Role),
    /// Unless the product imports it.
    Test,
    /// Someone else's code, unless a manifest names it.
    Copy,
    /// What a tool made of the package's own code. It is product if it is what the package's users run.
    Output,
}

impl Guess {
    pub fn role(self) -> Role {
        match self {
            Self::Certain(role) => role,
            Self::Test => Role::Test,
            Self::Copy | Self::Output => Role::Copied,
        }
    }
}

/// A path inside the scanned folder.
struct Place<'p> {
    folders: Vec<&'p str>,
    name: &'p str,
    /// Whether each of the folders has a manifest.
    is_package: Vec<bool>,
}

impl Place<'_> {
    /// The folders inside the innermost package.
    fn within_package(&self) -> &[&str] {
        &self.folders[self.is_package.iter().rposition(|&is| is).map_or(0, |at| at + 1)..]
    }

    /// Of the folders before the one at `depth`, those inside the package around it.
    fn above(&self, depth: usize) -> &[&str] {
        &self.folders[self.is_package[..depth].iter().rposition(|&is| is).map_or(0, |at| at + 1)..depth]
    }

    fn stem(&self) -> &str {
        self.name.rsplit_once('.').map_or(self.name, |(stem, _)| stem)
    }
}

pub(crate) struct Guesser<'g> {
    selection: &'g Selection,
    settings: RoleSettings<'g>,
    package_folders: FxHashSet<&'g Path>,
}

impl<'g> Guesser<'g> {
    pub fn new(selection: &'g Selection, settings: RoleSettings<'g>) -> Self {
        let manifests = selection.configs.iter().filter(|path| path.ends_with("package.json"));
        Self { selection, settings, package_folders: manifests.filter_map(|path| path.parent()).collect() }
    }

    fn place<'p>(&self, path: &'p Path) -> Place<'p> {
        let inside = self.selection.roots.iter().find_map(|root| path.strip_prefix(root).ok());
        let name = path.file_name().and_then(|name| name.to_str()).unwrap_or_default();
        let folders: Vec<_> =
            inside.and_then(Path::parent).into_iter().flatten().map(|part| part.to_str().unwrap_or_default()).collect();
        let ancestors = path.ancestors().skip(1).take(folders.len());
        let mut is_package: Vec<_> = ancestors.map(|folder| self.package_folders.contains(folder)).collect();
        is_package.reverse();
        Place { folders, name, is_package }
    }

    /// Whether the command line names the file, or a folder around it that is at least `depth` folders deep.
    fn is_named(&self, path: &Path, place: &Place<'_>, depth: usize) -> bool {
        path.ancestors().take(1 + place.folders.len().saturating_sub(depth)).any(|it| self.selection.named.contains(it))
    }

    /// Inspection is about the code as it stands, whoever wrote it.
    fn may_be_copied(&self, path: &Path, place: &Place<'_>, depth: usize) -> bool {
        !self.selection.is_inspected && !self.is_named(path, place, depth)
    }

    /// `None` if it takes the text to tell.
    pub fn by_path(&self, path: &Path) -> Option<Guess> {
        if let Some(role) = (self.settings.declared)(path) {
            return Some(Guess::Certain(role));
        }
        let place = self.place(path);
        let (sign, depth) = test_files::sign(&place);
        let foreign = copies::foreign_folder(&place).filter(|&at| sign != Sign::Certain || at < depth);
        if foreign.is_some_and(|at| self.may_be_copied(path, &place, at)) {
            return Some(Guess::Copy);
        }
        (sign == Sign::Certain).then_some(Guess::Test)
    }

    pub fn by_text(&self, path: &Path, text: &str, package: Option<&Package>) -> Guess {
        let place = self.place(path);
        if test_files::sign(&place).0.is_confirmed_by(text) {
            return Guess::Test;
        }
        let depth = copies::foreign_folder(&place).or_else(|| copies::build_folder(&place));
        if !self.may_be_copied(path, &place, depth.unwrap_or(usize::MAX)) {
            return Guess::Certain(Role::Product);
        }
        let has_code_in = |folder: &Path| self.selection.files_in(folder).any(|file| !self.is_test(file));
        let file = copies::Candidate { path, place: &place, text, package };
        file.guess(&self.selection.files, has_code_in).unwrap_or(Guess::Certain(Role::Product))
    }

    /// Whether it may be a test even in a folder whose files a framework loads.
    pub fn is_named_like_test(path: &Path) -> bool {
        test_files::has_test_suffix(&path.file_stem().unwrap_or_default().to_string_lossy())
    }

    pub fn is_test(&self, path: &Path) -> bool {
        self.by_path(path).is_some_and(|guess| guess.role() == Role::Test)
    }

    /// Whether a test is to be analysed.
    pub fn is_asked_for(&self, test: &Path) -> bool {
        let place = self.place(test);
        let is_declared = |folder: &Path| (self.settings.declared)(&folder.join(place.name)) == Some(Role::Test);
        let mut named =
            test.ancestors().skip(1).take(place.folders.len()).filter(|it| self.selection.named.contains(*it));
        self.settings.reads_tests || self.is_named(test, &place, test_files::sign(&place).1) || named.any(is_declared)
    }

    /// The role of the package in `folder` as a whole.
    pub fn of_package(&self, folder: &Path) -> Role {
        self.by_path(&folder.join("package.json")).map_or(Role::Product, Guess::role)
    }

    /// Whether the manifest in `folder` is part of a test. A member of a workspace may merely be named like one.
    pub fn is_fixture(&self, folder: &Path) -> bool {
        let is_member = |parent: &Path| parent.ends_with("packages") && self.of_package(parent) != Role::Test;
        self.of_package(folder) == Role::Test && !folder.parent().is_some_and(is_member)
    }

    pub fn mark_tooling(&self, file: &mut SourceFile) {
        let place = self.place(&file.path);
        (file.is_script, file.is_aside) = (scripts::is_script(&place, file), scripts::is_aside(&place));
    }
}
