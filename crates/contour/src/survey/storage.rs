//! Ties the reads of a database's columns to the writes, by the columns' names alone.
//!
//! A read is a source, and a write is a sink for remote input. Nearly every route has one or the other, so they count only
//! for the columns that get input and are read on the way to a sink.

use std::collections::BTreeSet;

use rustc_hash::FxHashSet;
use sinkline_domain::SourceClass;
use sinkline_ir::Atom;
use sinkline_models::Statement;
use sinkline_models::format::Storage;

use super::calls::Call;
use super::graph::{Cargo, Node, Token, Why};
use super::linker::{Linker, Terminal};
use super::objects::Member;
use super::reach::Forward;

#[derive(Clone, Copy)]
enum Written {
    /// An object of columns.
    Row,
    /// A value for the column of this name, or for any.
    Column(Option<Atom>),
}

#[derive(Default)]
pub(super) struct Columns {
    reads: Vec<(Atom, Terminal)>,
    writes: Vec<(Written, Node, Why)>,
    /// Those that count.
    pub filled: BTreeSet<Atom>,
}

impl Linker<'_> {
    pub fn read_column(&mut self, name: Atom, into: Node, why: Why) {
        self.add(into, Token::FOREIGN);
        if !into.is_fixed() {
            self.columns.reads.push((name, Terminal { node: into, classes: SourceClass::Stored.bit(), why }));
        }
    }

    /// The row may be saved later.
    pub fn assign_column(&mut self, member: Member, value: Node, why: Why) {
        self.derive(value, why.cause, why);
        let written = if let Member::Named(name) = member { Written::Column(Some(name)) } else { Written::Row };
        self.columns.writes.push((written, value, why));
    }

    pub fn write_rows(&mut self, storage: &Storage, call: &Call) {
        let why = call.why();
        if !self.scope.distrusts(SourceClass::Stored) {
            return;
        }
        if let Some(index) = storage.table {
            self.link(call.argument(index), call.result, Cargo::empty(), why);
        }
        for place in &storage.writes {
            let rows = self.at_place(place, call);
            self.columns.writes.extend(rows.into_iter().map(|row| (Written::Row, row, why)));
        }
        let Some(first) = storage.binds.filter(|&first| call.arguments_from(first).next().is_some()) else { return };
        let names: Vec<_> = match storage.table.and(call.literals[0]) {
            Some(text) => {
                let writes = Statement::read(text.as_str()).into_iter().flat_map(|statement| statement.writes);
                writes.map(|(column, _)| column.map(Atom::new)).collect()
            }
            None => vec![None],
        };
        if !names.is_empty() {
            let given = self.inputs_of(call, call.arguments_from(first));
            self.columns.writes.extend(names.into_iter().map(|name| (Written::Column(name), given, why)));
        }
    }

    /// `settle` applies the rules that this adds. Yields the search from all sources, if it took one.
    pub fn link_columns(&mut self, settle: &mut impl FnMut(&mut Self)) -> Option<Forward> {
        if self.columns.reads.is_empty() || self.columns.writes.is_empty() {
            return None;
        }
        let reads = self.reads_that_reach_sinks();
        let mut sinks = Vec::new();
        for name in reads.iter().map(|&(name, _)| name).collect::<BTreeSet<_>>() {
            for (written, node, why) in self.columns.writes.clone() {
                let node = match written {
                    _ if node.is_fixed() => continue,
                    Written::Row => {
                        let rows = self.items_of(node, why);
                        self.copy(node, rows, why);
                        self.load(rows, Member::Named(name), why)
                    }
                    Written::Column(column) if column.is_none_or(|it| it == name) => node,
                    Written::Column(_) => continue,
                };
                sinks.push((name, Terminal { node, classes: SourceClass::Remote.bit(), why }));
            }
        }
        if sinks.is_empty() {
            return None;
        }
        settle(self);
        let mut search = self.forward();
        sinks.retain(|(_, sink)| search.reach[sink.node.0 as usize].input() & u16::from(sink.classes) != 0);
        let filled: BTreeSet<_> = sinks.iter().map(|&(name, _)| name).collect();
        self.found.sinks.extend(sinks.into_iter().map(|(_, sink)| sink));
        let reads: Vec<_> = reads.into_iter().filter(|(name, _)| filled.contains(name)).map(|(_, read)| read).collect();
        self.spread(&mut search, &reads);
        self.found.sources.extend(reads);
        self.columns.filled = filled;
        Some(search)
    }

    fn reads_that_reach_sinks(&mut self) -> Vec<(Atom, Terminal)> {
        let mut reads = std::mem::take(&mut self.columns.reads);
        let sources = std::mem::replace(&mut self.found.sources, reads.iter().map(|&(_, read)| read).collect());
        let arguments = std::mem::take(&mut self.found.arguments);
        let reach = self.forward().reach;
        let starts: FxHashSet<_> = self.slice(reach).steps.iter().filter(|it| it.is_first).map(|it| it.node).collect();
        (self.found.sources, self.found.arguments) = (sources, arguments);
        reads.retain(|(_, read)| starts.contains(&read.node));
        reads
    }
}
