//! The forward analysis's side of value refinement: what it keeps on record, and when it asks.

mod alarms;
mod questions;
mod reads;
mod states;
mod trail;
mod wrappers;

pub(crate) use trail::{LinkId, Trail};
