//! The abstract interpreter: what JavaScript means.
//!
//! A [`Machine`] makes one run over a [`Shared`] heap, and notes what it sees. It reaches libraries only through
//! [`Libraries`], and leaves it to its user what to run and when.

mod alarms;
mod budget;
mod builtins;
mod concrete;
mod confinement;
mod consulted;
mod dependency;
mod doubts;
mod facts;
mod libraries;
mod lineage;
mod list;
mod machine;
mod newcomers;
mod observations;
pub mod positions;
mod program;
mod record;
mod refinement;
mod shared;
mod solver;
mod stack;
mod statistics;
mod transfer;
mod unseen;

pub use alarms::{Alarm, Harm, MAX_WAYS};

pub use budget::{Budget, Meter, Rung};
pub use builtins::{Builder, Realm};
pub use confinement::ContourChoice;
pub use consulted::consulted_by;
pub use dependency::{Dependency, Sides};
pub use facts::{Claims, Derivation, Meaning, claim};
pub use libraries::{Libraries, LibraryState, ShapeId};
pub use lineage::Descent;
pub use list::List;
pub use machine::{Context, Machine, Outcome};
pub use observations::{CallOutcomes, Imprecision, Loss, Notes, Observations};
pub use program::{Program, Role, SourceModule};
pub use record::{Callee, Known, ObjectType, Record};
pub use shared::{Shared, Survey, Tuning};
use sinkline_ir::assumptions;
pub use solver::{Call, Task, TaskRole};
pub use solver::{Quest, Replay};
pub use stack::CallStack;
pub use statistics::{Shortcuts, Statistics};
pub use transfer::{DONE, Key, Loading, Types};
