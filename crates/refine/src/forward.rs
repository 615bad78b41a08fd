//! What the backward interpreter reads of the forward analysis.

use sinkline_domain::{FileId, ObjId, Value};
use sinkline_ir::{Block, Function, Reg};
use smallvec::SmallVec;

/// One pass of the forward analysis over one block, in one context.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct VisitId(pub u32);

/// One pass over one function. It owns a set of registers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Run(pub u32);

/// What the branches up to some point have proved.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Conditions(pub u32);

#[derive(Clone, Copy)]
pub struct Visit<'a> {
    pub file: FileId,
    pub function: &'a Function,
    pub block: &'a Block,
    pub run: Run,
}

/// An instruction of a visit, or the moment before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Point {
    pub visit: VisitId,
    pub instr: u32,
}

/// How control can have come to the start of a visit, or to the end of a call.
#[derive(Clone, Copy)]
pub enum Edge {
    /// From the end of another visit.
    Exit(VisitId, Conditions),
    /// The same, from an earlier iteration. Objects from `renamed_from` on had other names then.
    Back {
        from: VisitId,
        conditions: Conditions,
        renamed_from: ObjId,
    },
    /// From a call. Unless it is direct, a built-in made it and may have done more.
    Entry {
        site: Point,
        is_direct: bool,
    },
    Unknown,
}

/// What an instruction did besides its own operation.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Conduct {
    Quiet,
    /// It ran functions of the program, and all their visits are on record.
    Calls,
    Opaque,
}

/// Whether a write changes what a read gives.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Overlap {
    Never,
    Maybe,
    /// The read gives the very value that was written.
    Always,
}

/// What is known about one concrete value. `None` says nothing.
#[derive(Clone, Copy, Default)]
pub struct Bounds {
    pub value: Option<Value>,
    /// Covers the property key that it converts to.
    pub key: Option<Value>,
}

/// The values of `object[key]`, and what it gives.
#[derive(Clone, Copy)]
pub struct Read {
    pub object: Bounds,
    pub key: Bounds,
    pub result: Bounds,
}

pub trait Forward<'a> {
    fn visit(&self, visit: VisitId) -> Visit<'a>;
    fn edges_into(&mut self, visit: VisitId) -> SmallVec<[Edge; 2]>;
    fn conduct(&self, at: Point) -> Conduct;
    /// The visits that returned from a call whose conduct is [`Conduct::Calls`].
    fn returns_to(&self, at: Point) -> SmallVec<[Edge; 2]>;
    /// The operand of the call whose value a register had at the start of `run`.
    fn passed_in(&self, run: Run, reg: Reg, site: Point) -> Option<Reg>;
    /// What the instruction gave.
    fn result(&self, at: Point) -> Value;
    fn overlap(&mut self, write: Point, read: Point) -> Overlap;
    /// Cuts each part of a read down to what the others, the heap and the conditions allow.
    fn narrow_read(&mut self, at: Point, read: Read, conditions: &[Conditions]) -> Read;
    fn assume(&mut self, value: Value, conditions: &[Conditions]) -> Value;

    /// The part of `value` that can be the same as some value in `bound`.
    fn meet(&mut self, value: Value, bound: Value) -> Value;
    fn join(&mut self, a: Value, b: Value) -> Value;
    fn key_of(&mut self, value: Value) -> Value;
    /// Covers the sum of the two, if one of them is certain to be a string.
    fn concat(&mut self, left: Bounds, right: Bounds) -> Option<Value>;
    fn has_objects_from(&self, value: Value, first: ObjId) -> bool;
    /// Whether a key is one of a few known ones.
    fn is_listed(&self, key: Value) -> bool;
}
