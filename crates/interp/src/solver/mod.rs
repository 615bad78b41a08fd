//! Control flow: blocks, loops, calls and the calls that are put off until later.

mod agenda;
mod blocks;
mod calls;
mod checks;
mod closures;
mod loops;
mod memo;
mod outside;
mod recursion;
mod reentry;
mod relocation;
mod replay;
mod resumption;
mod summaries;
mod unknown;

pub use agenda::{Agenda, Task, TaskRole};
pub(crate) use blocks::Frame;
pub use calls::Call;
pub(crate) use checks::{Checks, Visit};
pub(crate) use closures::Activation;
pub(crate) use memo::Memo;
pub use replay::{Quest, Replay};
