//! The abstract interpreter.
//!
//! [`analyse`] initialises a group of modules, runs each entry point on its own [`machine::Machine`],
//! and joins what they wrote until nothing changes. It reports what it saw and leaves judging to the rules.

mod budget;
mod builtins;
mod concrete;
mod confinement;
mod facts;
mod libraries;
mod list;
mod machine;
mod observations;
pub mod positions;
mod program;
mod record;
mod refinement;
mod schedule;
mod solver;
mod statistics;
mod transfer;

pub use budget::{Budget, Rung};
pub use builtins::{Builder, Realm};
pub use confinement::ContourChoice;
pub use facts::{Claims, Derivation, Meaning, claim};
pub use libraries::{Libraries, LibraryState, ShapeId};
pub use list::List;
pub use machine::{Machine, Outcome};
pub use observations::{Analysis, CallOutcomes, CallSite, Imprecision, Loss, PrototypeWrite, SinkHit};
pub use program::{Program, Role, SourceModule};
pub use record::{Callee, Known, ObjectType, Record};
pub use schedule::{Options, Progress, analyse};
use sinkline_ir::assumptions;
pub use solver::Call;
pub use statistics::Statistics;
pub use transfer::{DONE, Key, Types};
