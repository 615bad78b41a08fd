//! Parses JavaScript and TypeScript and lowers them to one small register IR.

mod aliases;
pub mod assumptions;
mod atom;
mod code;
mod data;
mod digest;
mod flow;
mod literal;
mod liveness;
mod lower;
mod nesting;
mod parse;
mod paths;
pub mod template;

pub use atom::Atom;
pub use code::*;
pub use data::{ArrayData, Data, Field, ObjectData, Texts};
pub use digest::{Digester, digest_of};
pub use liveness::RegSet;
pub use oxc_syntax::number::ToJsString;
pub use parse::{Context, Language, MAX_NESTING, STACK_BYTES, SyntaxError, aliases_in, compile, compile_with};

/// The text of a caught panic. Every stage catches its own, so that the rest of a scan survives.
pub fn panic_message(panic: &(dyn std::any::Any + Send)) -> String {
    let text = panic.downcast_ref::<&str>().copied().or_else(|| panic.downcast_ref::<String>().map(String::as_str));
    text.unwrap_or("no message").to_owned()
}
