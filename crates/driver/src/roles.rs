//! The setting `roles`.

use std::path::{Path, PathBuf};

use serde::Deserialize;
use sinkline_project::{Role, intended_path};

use crate::config::{Pattern, is_listed};

#[derive(Default, Deserialize)]
#[serde(default)]
pub(crate) struct DeclaredRoles {
    product: Vec<Pattern>,
    test: Vec<Pattern>,
    copied: Vec<Pattern>,
    #[serde(skip)]
    base: PathBuf,
}

impl DeclaredRoles {
    pub fn starting_at(self, base: &Path) -> Self {
        Self { base: intended_path(base), ..self }
    }

    /// A pattern that matches a folder covers all that is in it. The first list that covers the file decides.
    pub fn of(&self, file: &Path) -> Option<Role> {
        let covers = |patterns: &[Pattern]| {
            let file = file.strip_prefix(&self.base).ok()?;
            let mut paths = file.ancestors().filter(|path| !path.as_os_str().is_empty());
            paths.find_map(|path| is_listed(patterns, path, path != file))
        };
        let lists = [(&self.product, Role::Product), (&self.test, Role::Test), (&self.copied, Role::Copied)];
        lists
            .into_iter()
            .find(|(patterns, _)| !patterns.is_empty() && covers(patterns) == Some(true))
            .map(|(_, role)| role)
    }
}
