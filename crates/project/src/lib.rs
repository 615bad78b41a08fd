//! Finds a project's files, gives them roles, links their imports, and divides them into programs.

mod decode;
mod discover;
mod gaps;
mod graph;
mod installed;
mod lines;
mod load;
mod lowered;
mod markup;
mod overlay;
mod package;
mod pages;
mod programs;
mod project;
mod read;
mod resolve;
mod roles;
mod runtime;
mod start_script;
mod templates;
mod versions;

use std::path::{Component, Path, PathBuf};

pub use discover::{Selection, SelectionError, select, surroundings};
pub use graph::Groups;
pub use lines::{LineIndex, Position};
pub use load::load;
pub use lowered::LoweredFiles;
pub use overlay::Overlay;
pub use programs::{Program, ProgramKind};
pub use project::{Problem, Project, SourceFile};
pub use read::Libraries;
pub use roles::{Role, RoleSettings};
pub use versions::Version;

/// `path` relative to `base`, with `/` between its parts. Both must be absolute.
pub fn display_path(path: &Path, base: &Path) -> String {
    let shared = path.components().zip(base.components()).take_while(|(a, b)| a == b).count();
    let up = base.components().skip(shared).map(|_| Component::ParentDir);
    let parts: Vec<_> =
        up.chain(path.components().skip(shared)).map(|part| part.as_os_str().to_string_lossy()).collect();
    parts.join("/")
}

/// An absolute path without `.` and `..`, whatever is on the disk.
fn lexical_path(path: &Path) -> PathBuf {
    let mut plain = PathBuf::new();
    for part in path.components() {
        if part == Component::ParentDir {
            plain.pop();
        } else {
            plain.push(part);
        }
    }
    plain
}

/// Like [`real_path`], for a file that need not exist.
pub fn intended_path(path: &Path) -> PathBuf {
    real_path(path).unwrap_or_else(|_| match path.parent().zip(path.file_name()) {
        Some((folder, name)) => intended_path(folder).join(name),
        None => path.to_owned(),
    })
}

/// The path without symbolic links, in the form that the resolver gives.
pub fn real_path(path: &Path) -> std::io::Result<PathBuf> {
    let real = path.canonicalize()?;
    let plain = real.to_str().and_then(|text| text.strip_prefix(r"\\?\")).filter(|rest| !rest.starts_with("UNC"));
    Ok(plain.map_or_else(|| real.clone(), PathBuf::from))
}
