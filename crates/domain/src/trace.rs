//! How untrusted input got where it is. Traces ride along with values but are no part of their order.

use serde::{Deserialize, Serialize};
use sinkline_ir::{Atom, Span};

use crate::SourceClass;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct FileId(pub u32);

/// A range of bytes in a file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Loc {
    pub file: FileId,
    pub start: u32,
    pub end: u32,
}

impl Loc {
    /// Stands in for the place of what no file defines.
    pub const BUILT_IN: Self = Self { file: FileId(u32::MAX), start: 0, end: 0 };

    pub fn new(file: FileId, span: Span) -> Self {
        Self { file, start: span.start, end: span.end }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum StepKind {
    /// The name describes the input.
    Source(SourceClass),
    /// The program first takes the input from a library.
    Read,
    /// Passed to the named function.
    Argument,
    Returned,
    Thrown,
    /// Stored in the named variable or property.
    Stored,
    /// Written to the named column of a database, and read from it.
    Saved,
    Loaded,
    Concatenated,
    /// Passed through the named built-in or library function.
    Through,
    /// Used as a key, which can select a prototype or a constructor.
    Key,
    /// From here on, the way is not certain.
    Doubt(crate::Doubt),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Step {
    pub kind: StepKind,
    pub loc: Loc,
    pub name: Option<Atom>,
}

/// The last step of a trace.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct TraceId(pub(crate) u32);

impl TraceId {
    pub const NONE: Self = Self(0);
}

#[derive(Clone, Copy)]
pub(crate) struct Link {
    pub step: Step,
    pub previous: TraceId,
    pub length: u32,
}
