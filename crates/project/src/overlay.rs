//! Contents that take the place of what is on disk: unsaved buffers and staged files.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use crate::decode;

/// By real path. `None` hides a file.
#[derive(Clone, Default)]
pub struct Overlay(pub BTreeMap<PathBuf, Option<Vec<u8>>>);

impl Overlay {
    pub(crate) fn hides(&self, path: &Path) -> bool {
        matches!(self.0.get(path), Some(None))
    }

    /// The text of a file, or why it cannot be had.
    pub fn read(&self, path: &Path) -> Result<String, String> {
        match self.0.get(path) {
            Some(Some(bytes)) => decode::decode(bytes.clone()),
            Some(None) => Err("is not staged".to_owned()),
            None => decode::read(path),
        }
    }
}
