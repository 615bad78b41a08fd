//! What the analysis knows at each point of the program, for `sinkline inspect` and the soundness tests.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashSet;
use sinkline_domain::{
    FileId, Flow, FunctionRef, Kinds, Lattice, Loc, Num, ObjectFlags, ObjectKind, Str, Value, ValueId,
};
use sinkline_ir::BlockId;

use crate::machine::Machine;
use crate::transfer::{Key, Types};

/// The join of a value over all contexts. Objects are known by where they were made.
#[derive(Clone)]
pub struct Known {
    pub kinds: Kinds,
    pub number: Num,
    pub string: Str,
    pub objects: BTreeSet<(Loc, ObjectType)>,
    /// The [`sinkline_domain::SourceClass::bit`]s of its untrusted input.
    pub classes: u8,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum ObjectType {
    Object,
    Array,
    Function,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Callee {
    Function(FunctionRef),
    /// A built-in or a modelled function, by its name.
    Named(&'static str),
    Unknown,
}

#[derive(Clone, Default)]
pub struct Access {
    pub receivers: BTreeSet<(Loc, ObjectType)>,
    pub has_unknown_key: bool,
}

#[derive(Clone, Default)]
pub struct Record {
    pub values: BTreeMap<Loc, Known>,
    pub calls: BTreeSet<(Loc, Callee)>,
    pub accesses: BTreeMap<Loc, Access>,
    pub blocks: BTreeSet<(FunctionRef, BlockId)>,
    /// The modules whose body can end in a `throw`.
    pub throwing: BTreeSet<FileId>,
    /// The most functions that one call could lead to in one context.
    pub most_targets: usize,
    seen: FxHashSet<(Loc, ValueId)>,
}

impl Record {
    fn add_value(&mut self, loc: Loc, new: Known) {
        let Some(known) = self.values.get_mut(&loc) else {
            self.values.insert(loc, new);
            return;
        };
        known.kinds |= new.kinds;
        known.number = known.number.join(&new.number);
        known.string = known.string.join(&new.string);
        known.objects.extend(new.objects);
        known.classes |= new.classes;
    }

    pub fn absorb(&mut self, other: Self) {
        other.values.into_iter().for_each(|(loc, known)| self.add_value(loc, known));
        self.calls.extend(other.calls);
        self.most_targets = self.most_targets.max(other.most_targets);
        self.blocks.extend(other.blocks);
        self.throwing.extend(other.throwing);
        for (loc, Access { receivers, has_unknown_key }) in other.accesses {
            let access = self.accesses.entry(loc).or_default();
            access.receivers.extend(receivers);
            access.has_unknown_key |= has_unknown_key;
        }
    }
}

impl Machine<'_> {
    #[inline]
    pub(crate) fn record(&mut self, add: impl FnOnce(&mut Record)) {
        if self.context.program.is_inspected {
            add(&mut self.observed.notes.record);
        }
    }

    fn sites_of(&self, value: Value) -> BTreeSet<(Loc, ObjectType)> {
        let sites = self.values.objects(value).into_iter().map(|id| {
            let site = match self.kind(id) {
                ObjectKind::Closure(function) => self.context.program.place_of(function),
                _ => self.heap.at(id).origin.site,
            };
            let types = self.types(Value::object(id));
            (
                site,
                if types == Types::FUNCTION {
                    ObjectType::Function
                } else if types == Types::ARRAY {
                    ObjectType::Array
                } else {
                    ObjectType::Object
                },
            )
        });
        sites.collect()
    }

    pub(crate) fn record_value(&mut self, value: Value) {
        if self.observed.notes.record.seen.insert((self.loc, value.id)) {
            let parts = self.values.parts(value);
            let is_proxy =
                self.values.objects(value).into_iter().any(|id| self.heap.at(id).flags.contains(ObjectFlags::PROXY));
            let known = Known {
                kinds: parts.kinds | if is_proxy { Kinds::OPAQUE } else { Kinds::empty() },
                number: parts.number,
                string: self.values.string(value).clone(),
                objects: self.sites_of(value),
                classes: self.values.taint(value).classes(Flow::is_some),
            };
            self.observed.notes.record.add_value(self.loc, known);
        }
    }

    pub(crate) fn record_object(&mut self, site: Loc, of: ObjectType) {
        let known = Known {
            kinds: Kinds::empty(),
            number: Num::None,
            string: Str::none(),
            objects: [(site, of)].into(),
            classes: 0,
        };
        self.observed.notes.record.add_value(self.loc, known);
    }

    #[inline]
    pub(crate) fn record_access(&mut self, receiver: Value, key: &Key) {
        if self.context.program.is_inspected {
            let receivers = self.sites_of(receiver);
            let access = self.observed.notes.record.accesses.entry(self.loc).or_default();
            access.receivers.extend(receivers);
            access.has_unknown_key |= !key.is_finite();
        }
    }
}
