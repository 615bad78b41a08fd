//! The lattices of the abstract interpreter: strings, numbers, taint, values, objects and the heap.

mod chars;
mod doubt;
mod harm;
mod heap;
mod intern;
mod joins;
mod lattice;
#[cfg(test)]
mod laws;
mod number;
mod object;
mod outline;
mod pattern;
mod portable;
#[cfg(test)]
mod properties;
mod strings;
mod taint;
mod trace;
mod trie;
mod value;
mod values;

pub use self::outline::TableMarks;
pub use self::portable::{PortableTrace, PortableValue};
pub use chars::CharSet;
pub use doubt::Doubt;
pub use heap::Heap;
pub use joins::Join;
pub use lattice::Lattice;
pub use number::Num;
pub use object::{FunctionRef, ObjId, Object, ObjectFlags, ObjectKind, Origin, Property, PropertyFlags};
pub use pattern::Pattern;
pub use strings::{Possible, Str, StringSelection};
pub use taint::{Flow, Hazard, SourceClass, Taint, Traits};
pub use trace::{FileId, Loc, Step, StepKind, TraceId};
pub use value::{Identity, Kinds, Parts, Value, ValueId};
pub use values::{Objects, Tables, Values};
