//! The files whose code, or whose part of the plan, a run has looked at.
//!
//! A run stays on its thread, and the code is read in too many places to hand a list to each of them.

use std::cell::{Cell, RefCell};

use sinkline_domain::FileId;

thread_local! {
    static FILES: RefCell<Option<Vec<FileId>>> = const { RefCell::new(None) };
    /// Nearly always the one that is asked for next.
    static LATEST: Cell<Option<FileId>> = const { Cell::new(None) };
}

#[inline]
pub(crate) fn note(file: FileId) {
    if LATEST.replace(Some(file)) != Some(file) {
        add(file);
    }
}

fn add(file: FileId) {
    FILES.with_borrow_mut(|files| {
        let Some(files) = files else { return };
        if let Err(place) = files.binary_search(&file) {
            files.insert(place, file);
        }
    });
}

/// The result of `run`, and the files that it has consulted in a program that [is watched](crate::Program::is_watched).
pub fn consulted_by<T>(run: impl FnOnce() -> T) -> (T, Vec<FileId>) {
    FILES.set(Some(Vec::new()));
    LATEST.set(None);
    let result = run();
    (result, FILES.take().unwrap_or_default())
}
