//! Value refinement: a backward abstract interpreter that answers "what can x be, when y is v?".
//!
//! It starts from the question as a symbolic store, and turns that into a condition on ever earlier states. A store
//! is dropped only if no run can satisfy it, and one that cannot be followed further answers with what it has. So the
//! answer covers every run, and is at worst what the forward analysis knew.

mod forward;
mod refutation;
mod relations;
mod search;
mod store;
mod transfer;

pub use forward::{Bounds, Conditions, Conduct, Edge, Forward, Overlap, Point, Read, Run, Visit, VisitId};
pub use refutation::{Judge, refute};
pub use search::{Answer, Aspect, Question, ask};
