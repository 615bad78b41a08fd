//! The sets of files that are analysed together.

use sinkline_domain::FileId;
use sinkline_project::{Program, ProgramKind, Project};

/// A program with the installed dependencies that it imports. Units share files, but never state.
pub(crate) struct Unit {
    pub kind: ProgramKind,
    /// In ascending order.
    pub files: Vec<FileId>,
    /// The user's files among them that no earlier unit has, in ascending order.
    pub own: Vec<FileId>,
}

impl Unit {
    /// Leaves out the programs that have no file of their own.
    pub fn all_of(project: &Project<'_>) -> Vec<Self> {
        let ids = |files: Vec<usize>| files.into_iter().map(|file| FileId(file as u32)).collect();
        let unit = |Program { kind, mut files, own }| {
            files.extend(project.installed_for(&files));
            Self { kind, files: ids(files), own: ids(own) }
        };
        project.programs().into_iter().filter(|program| !program.own.is_empty()).map(unit).collect()
    }

    pub fn holds(&self, file: FileId) -> bool {
        self.files.binary_search(&file).is_ok()
    }

    pub fn owns(&self, file: FileId) -> bool {
        self.own.binary_search(&file).is_ok()
    }
}
