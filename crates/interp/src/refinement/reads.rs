//! What a recorded read says about its key and its result, and which writes it can have seen.

use std::rc::Rc;

use sinkline_domain::{Kinds, Lattice, ObjId, ObjectFlags, ObjectKind, PropertyFlags, Str, Value};
use sinkline_ir::{self as ir, Atom, Op, Reg, atom};
use sinkline_refine::{Bounds, Conditions, Forward, Overlap, Point, Read};

use super::states::States;
use crate::machine::Machine;
use crate::transfer::{Found, Key};

const MAX_CHAIN: usize = 32;
const ROWS_PER_STEP: usize = 32;

/// What an object holds under each of some keys.
pub(super) struct Table {
    /// `None` stands for the `others`, which it has no property for.
    rows: Vec<(Option<Atom>, Value)>,
    others: Str,
}

/// The location that an instruction reads or writes.
#[derive(Clone, Copy)]
enum Access {
    Property { object: Value, key: Value },
    Cell(Value),
}

impl States<'_, '_> {
    fn access(&mut self, at: Point) -> Option<Access> {
        let visit = self.visit(at.visit);
        let trail = &self.0.trail;
        let read =
            |reg: Reg| trail.operands(trail.effect(at).operands).iter().find(|held| held.0 == reg).map(|held| held.1);
        let (object, key) = match visit.block.instrs[at.instr as usize].op {
            Op::LoadCell(cell) | Op::StoreCell { cell, .. } => return read(cell).map(Access::Cell),
            Op::LoadSlot(slot) | Op::StoreSlot { slot, .. } => {
                return Some(Access::Cell(self.0.context.shared.slot(visit.file, slot)));
            }
            Op::Get { object, key } | Op::Set { object, key, .. } | Op::Define { object, key, .. } => (object, key),
            Op::GetCallee { object, key } => (object, ir::Key::Computed(key)),
            _ => return None,
        };
        let object = read(object)?;
        let key = match key {
            ir::Key::Named(name) => self.0.values.atom(name),
            ir::Key::Computed(key) => read(key)?,
        };
        Some(Access::Property { object, key })
    }

    pub(super) fn overlap_of(&mut self, write: Point, read: Point) -> Overlap {
        let ((target, written), (source, wanted)) = match (self.access(write), self.access(read)) {
            (Some(Access::Cell(target)), Some(Access::Cell(source))) => ((target, Value::NULL), (source, Value::NULL)),
            (Some(Access::Property { object, key }), Some(Access::Property { object: source, key: wanted })) => {
                ((object, key), (source, wanted))
            }
            (Some(_), Some(_)) => return Overlap::Never,
            _ => return Overlap::Maybe,
        };
        let (written_key, wanted_key) = (self.key_of(written), self.key_of(wanted));
        let (machine, is_cell) = (&*self.0, written.is(Value::NULL));
        let is_open = |value: Value| machine.values.kinds(value).intersects(Kinds::OFF_HEAP);
        let targets = machine.values.objects(target);
        let chain = machine.chain_of(source).filter(|_| !is_open(source) && !is_open(target));
        if chain.is_some_and(|chain| chain.iter().all(|id| !targets.contains(id))) {
            return Overlap::Never;
        }
        // An array's items and its length change each other.
        if !is_cell && targets.iter().any(|&id| machine.kind(id) == ObjectKind::Array) {
            return Overlap::Maybe;
        }
        let name = machine.values.exact_string(written_key).filter(|_| written_key.is(wanted_key));
        let is_sure = target.as_object().filter(|_| target.is(source)).zip(name).is_some_and(|(id, name)| {
            let object = machine.heap.at(id);
            let is_plain =
                |flags: PropertyFlags| !flags.intersects(PropertyFlags::LOCKED | PropertyFlags::MAYBE_ABSENT);
            !object.flags.intersects(ObjectFlags::SUMMARY | ObjectFlags::LOCKED)
                && (is_cell || object.property(name).is_some_and(|own| is_plain(own.flags)))
        });
        match () {
            () if is_sure => Overlap::Always,
            () if self.meet(written_key, wanted_key).is_bottom() => Overlap::Never,
            () => Overlap::Maybe,
        }
    }

    /// Gives only the bounds that are tighter than those of the forward analysis.
    pub(super) fn narrowed_read(&mut self, at: Point, read: Read, conditions: &[Conditions]) -> Read {
        let mut news = Read { object: Bounds::default(), key: Bounds::default(), result: Bounds::default() };
        let Some(Access::Property { object, key }) = self.access(at) else { return news };
        let known = self.result(at);
        let result = read.result.value.map_or(known, |bound| self.meet(known, bound));
        let kinds = self.0.values.kinds(result);
        if !kinds.is_empty() && self.0.values.without(result, Kinds::STEERED).is_bottom() {
            let possible = conditions.iter().fold(kinds, |possible, &conditions| {
                possible & self.under(conditions, |machine| machine.selectable(object, key))
            });
            news.result.value = Some(self.0.values.without(result, !possible));
            if possible == Kinds::CONSTRUCTOR_PROTOTYPE && !self.0.values.parts(object).has_objects() {
                news.object.value =
                    Some(self.0.values.reshape(object, self.0.values.parts(object).only(Kinds::CONSTRUCTOR)));
            }
            return news;
        }
        let Some(kept) = self.0.trail.heaps.iter().rposition(|kept| kept.at == at) else { return news };
        let now = std::mem::replace(&mut self.0.heap, self.0.trail.heaps[kept].heap.clone());
        let (any_key, tested) = (self.key_of(key), self.assume(key, conditions));
        let tested = read.key.value.map_or(tested, |bound| self.meet(tested, bound));
        let tested = self.key_of(tested);
        let keys = read.key.key.map_or(tested, |bound| self.meet(tested, bound));
        if let Some((keys, values)) = self.matching_rows(kept, object, keys, result) {
            news.key.key = (!keys.is(any_key)).then_some(keys);
            // Under a symbol there can be anything that the forward analysis found.
            let has_symbol = self.0.values.kinds(keys).contains(Kinds::SYMBOL);
            news.result.value = (!values.is(known) && !has_symbol).then_some(values);
        }
        self.0.heap = now;
        news
    }

    /// The keys under which the read can have given `result`, and what is there. Each path of a question asks again.
    fn matching_rows(&mut self, kept: usize, object: Value, keys: Value, result: Value) -> Option<(Value, Value)> {
        let question = (keys.id, result.id, self.keeps_opaque_apart());
        if let Some(&known) = self.0.trail.heaps[kept].matches.get(&question) {
            return Some(known);
        }
        let table = self.table_of(kept, object, keys)?;
        self.0.meter.spend(table.rows.len() / ROWS_PER_STEP);
        let (mut names, mut others, mut matching) = (Vec::new(), Str::none(), Vec::new());
        for &(name, held) in &table.rows {
            let is_other_object = result.as_object().zip(held.as_object()).is_some_and(|(a, b)| a != b);
            let held = if is_other_object { Value::BOTTOM } else { self.meet(held, result) };
            if !held.is_bottom() {
                name.map_or_else(|| others = table.others.clone(), |name| names.push(name));
                matching.push(held);
            }
        }
        let values = self.0.values.join_all(matching);
        let found = (self.0.values.with_string(keys, &others.join(&Str::one_of(names))), values);
        self.0.trail.heaps[kept].matches.insert(question, found);
        Some(found)
    }

    /// A write asks about each part of its value, and all those questions come to the same read.
    fn table_of(&mut self, kept: usize, object: Value, keys: Value) -> Option<Rc<Table>> {
        if let Some(known) = self.0.trail.heaps[kept].tables.get(&keys.id) {
            return Some(Rc::clone(known));
        }
        let table = Rc::new(self.0.table(object, keys)?);
        self.0.trail.heaps[kept].tables.insert(keys.id, Rc::clone(&table));
        Some(table)
    }
}

impl Machine<'_> {
    /// The objects that a lookup can pass, if they are few.
    pub(crate) fn chain_of(&self, receiver: Value) -> Option<Vec<ObjId>> {
        let mut chain = self.values.objects(receiver).to_vec();
        for next in 0..MAX_CHAIN {
            let Some(&link) = chain.get(next) else { return Some(chain) };
            chain.extend(self.values.objects(self.heap.at(link).prototype));
        }
        None
    }

    /// The prototypes and constructors that `object[key]` can select, given the current facts.
    fn selectable(&mut self, object: Value, key: Value) -> Kinds {
        let holds_marks = |machine: &Self, id: ObjId| {
            machine.heap.at(id).contents().any(|held| machine.values.kinds(held).intersects(Kinds::STEERED))
        };
        // A prototype that was selected earlier and then stored needs no key of its own.
        let stores =
            self.chain_of(object).map(|chain| chain.into_iter().chain([self.context.realm.intrinsics.opaque_fields]));
        if self.values.parts(key).has_objects()
            || stores.is_none_or(|mut stores| stores.any(|id| holds_marks(self, id)))
        {
            return Kinds::STEERED;
        }
        let key = self.recall(key);
        let key = self.key_of(key);
        let inherits = !self.is_known_own(object, &key);
        let selected = self.steer(Value::BOTTOM, object, &key, inherits);
        self.values.kinds(selected)
    }

    fn table(&mut self, object: Value, keys: Value) -> Option<Table> {
        let parts = self.values.parts(object);
        let is_off_heap = parts.has_string() || parts.number.is_some() || !Kinds::NULLISH.contains(parts.kinds);
        if is_off_heap || self.meter.is_spent() {
            return None;
        }
        let mut others = self.values.string(keys).clone();
        let mut names: Vec<Atom> = others.constants().map_or_else(Vec::new, <[Atom]>::to_vec);
        let mut rows = Vec::new();
        if others.constants().is_none() {
            let mut unlisted = Value::UNDEFINED;
            for id in self
                .chain_of(object)?
                .into_iter()
                .filter(|&id| !self.is_built_in(id) || object.is(Value::object(id)))
                .collect::<Vec<_>>()
            {
                let link = self.heap.at(id);
                names.extend(link.properties.iter().map(|own| own.key).filter(|&name| others.may_be(name)));
                let is_open = link.flags.contains(ObjectFlags::OPEN)
                    || self.values.kinds(link.prototype).intersects(Kinds::OFF_HEAP);
                let more = [link.indexed, link.named, if is_open { Value::UNKNOWN } else { Value::BOTTOM }];
                unlisted = more.into_iter().fold(unlisted, |all, more| self.values.join(all, more));
            }
            // An inherited method can be read as an opaque function, and an untrusted key can select a prototype.
            let marks = self.values.of_kinds(Kinds::STEERED);
            let inherited = self
                .values
                .objects(object)
                .iter()
                .any(|&id| self.heap.at(id).prototype.as_object().is_none_or(|parent| !self.is_built_in(parent)));
            unlisted = self.values.join(unlisted, if inherited { Value::UNKNOWN } else { Value::BOTTOM });
            unlisted = self.values.join(unlisted, marks);
            others = names.iter().fold(others, |others, &name| others.without(name));
            rows.push((None, unlisted));
        }
        self.meter.spend(names.len() * self.values.count_objects(object) / 2);
        for name in names {
            let mut found = Found::default();
            self.values.objects(object).into_iter().for_each(|id| self.look_up(id, &Key::named(name), &mut found));
            let absent = if found.may_be_absent { Value::UNDEFINED } else { Value::BOTTOM };
            let is_unknown = found.is_open || found.has_accessor || name == atom!("constructor");
            let held = self.values.join(found.value, if is_unknown { Value::UNKNOWN } else { absent });
            rows.push((Some(name), held));
        }
        Some(Table { rows, others })
    }
}
