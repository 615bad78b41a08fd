//! The sets of files that are analysed together.

use std::collections::BTreeSet;
use std::sync::OnceLock;

use serde::{Deserialize, Serialize};
use sinkline_contour::Plan;
use sinkline_domain::FileId;
use sinkline_interp::Survey;
use sinkline_ir::Atom;
use sinkline_project::{Program, ProgramKind, Project};

/// A program with the installed dependencies that it imports. Units share files, but never state.
pub(crate) struct Unit {
    pub kind: ProgramKind,
    /// In ascending order.
    pub files: Vec<FileId>,
    /// The user's files among them that no earlier unit has, in ascending order.
    pub own: Vec<FileId>,
    /// `None` if it lies outside the workspace's focus, and then it cannot be analysed.
    pub survey: Option<Survey>,
    /// Filled by [`crate::workspace::Workspace::digests`].
    pub digests: OnceLock<Digests>,
}

/// Of all that a unit's analysis reads. That is not the code which it leaves out.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Digests {
    pub whole: u128,
    /// Of each file's code and of what the survey says about it. `None` if the unit does not run it.
    pub parts: Vec<Option<u128>>,
    /// Of the rest, together with the numbers that the files have in this workspace.
    pub frame: u128,
}

impl Unit {
    /// Leaves out the programs that have no file of their own.
    pub fn all_of(project: &Project<'_>) -> Vec<Self> {
        let ids = |files: Vec<usize>| files.into_iter().map(|file| FileId(file as u32)).collect();
        let unit = |Program { kind, files, own }| Self {
            kind,
            files: ids(files),
            own: ids(own),
            survey: None,
            digests: OnceLock::new(),
        };
        project.programs().into_iter().filter(|program| !program.own.is_empty()).map(unit).collect()
    }

    /// Adds the installed files that it reaches by the imports of packages for which `admits` holds.
    pub fn add_installed(&mut self, project: &Project<'_>, admits: impl Fn(FileId, Atom) -> bool) {
        let (mut all, mut waiting) = (BTreeSet::from_iter(self.files.iter().copied()), self.files.clone());
        while let Some(file) = waiting.pop() {
            let source = &project.files[file.0 as usize];
            let installed = source.installed_specifiers();
            let links = source.links.iter().filter(|&&(_, target)| target >= project.local_count);
            let followed = links.filter(|(specifier, _)| !installed.contains(specifier) || admits(file, *specifier));
            waiting.extend(followed.map(|&(_, target)| FileId(target as u32)).filter(|&target| all.insert(target)));
        }
        self.files = all.into_iter().collect();
    }

    pub fn plan(&self) -> Option<&Plan> {
        self.survey.as_ref()?.plan.as_deref()
    }

    /// Whether the file's code is interpreted, without which no finding can touch it.
    pub fn runs(&self, file: FileId) -> bool {
        self.plan().map_or_else(|| self.holds(file), |plan| plan.needs(file))
    }

    pub fn holds(&self, file: FileId) -> bool {
        self.files.binary_search(&file).is_ok()
    }

    pub fn owns(&self, file: FileId) -> bool {
        self.own.binary_search(&file).is_ok()
    }
}
