//! The two techniques that have Node run something: sampling of built-ins, and shortcuts through the program.

mod catalogue;
mod export;
mod import;
mod pacing;
mod sample_inputs;
mod sampling;
mod shortcut;

pub(crate) use catalogue::Catalogue;
pub(crate) use pacing::Pacing;
pub(crate) use shortcut::{Scripts, Suspended};
