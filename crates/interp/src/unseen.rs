//! When an opaque object may last have changed. Two reads of it with one stamp give one value.

use rustc_hash::{FxHashMap, FxHashSet};
use sinkline_domain::Identity;
use sinkline_ir::Atom;

#[derive(Default)]
pub(crate) struct UnseenChanges {
    /// Counts the moments at which code that is not analysed may have changed an object.
    count: u32,
    /// That count when each name was last written on an opaque object.
    writes: FxHashMap<Atom, u32>,
    /// The objects that each name was written on.
    holders: FxHashSet<(Identity, Atom)>,
    /// Counts the writes to captured variables.
    pub variable_stamp: u32,
}

impl UnseenChanges {
    pub fn note(&mut self) {
        self.count += 1;
    }

    pub fn note_write(&mut self, holder: Identity, names: &[Atom]) {
        self.note();
        self.writes.extend(names.iter().map(|&name| (name, self.count)));
        self.holders.extend(names.iter().map(|&name| (holder, name)));
    }

    pub fn was_written(&self, holder: Identity, name: Atom) -> bool {
        self.holders.contains(&(holder, name))
    }

    /// Takes the latest write to be one of every name that was written before, too.
    pub fn renew_writes(&mut self) {
        self.writes.values_mut().for_each(|stamp| *stamp = self.count);
    }

    pub fn stamp(&self) -> u32 {
        self.count
    }

    /// The stamp of a property that only the program's own writes change.
    pub fn stamp_of(&self, name: Option<Atom>) -> u32 {
        name.and_then(|name| self.writes.get(&name)).copied().unwrap_or(0)
    }
}
