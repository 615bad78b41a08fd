//! The two techniques that have Node run something: sampling of built-ins, and shortcuts through the program.

mod catalogue;
mod export;
mod import;
mod matching;
mod pacing;
mod sample_inputs;
mod sampling;
mod shortcut;

pub(crate) use catalogue::Catalogue;
pub(crate) use pacing::{Pacing, has_work_ahead};
pub(crate) use shortcut::{Scripts, Suspended};
