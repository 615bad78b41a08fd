//! Puts what a concrete run made and changed on the abstract heap, and notes what it saw.

use rustc_hash::FxHashMap;
use sinkline_domain::{FunctionRef, Join, Loc, ObjId, Object, ObjectFlags, ObjectKind, Origin, PropertyFlags, Value};
use sinkline_host::Site;
use sinkline_host::wire::{self, Datum, Item, Kind, SITES_PER_FILE, Seen, Suspension, Unknown};
use sinkline_ir::{Atom, atom};

use super::Suspended;
use super::shortcut::Loaded;
use crate::builtins::Internal;
use crate::list::List;
use crate::machine::Machine;
use crate::{CallOutcomes, Callee, ObjectType};

/// More objects of one origin than these come back as one summary.
const MAX_PER_ORIGIN: usize = 1024;
const MAX_ITEMS: usize = 1024;

pub(super) struct Import<'m, 'a> {
    pub machine: &'m mut Machine<'a>,
    pub sealed: Vec<Value>,
    pub loaded: &'m Loaded,
    pub first_new: u32,
    /// What each new object is on the abstract heap.
    pub names: Vec<ObjId>,
}

fn kind_of(kind: &Kind) -> ObjectKind {
    match kind {
        Kind::Plain | Kind::BuiltIn => ObjectKind::Plain,
        Kind::Array | Kind::Arguments => ObjectKind::Array,
        Kind::Cell => ObjectKind::Cell,
        Kind::Error => ObjectKind::Instance(atom!("Error")),
        Kind::Wrapper => ObjectKind::Instance(atom!("primitive")),
        Kind::Date => ObjectKind::Instance(atom!("Date")),
        Kind::Bound => ObjectKind::Native(Internal::Bound as u16),
        Kind::Map => ObjectKind::Map,
        Kind::Set => ObjectKind::Set,
        Kind::Closure(shape) => ObjectKind::Closure(shape.function.into()),
        Kind::RegExp(source, flags) => ObjectKind::RegExp(Some((Atom::new(source), Atom::new(flags)))),
    }
}

impl Import<'_, '_> {
    /// `None`, with nothing changed, if the frames are not ones that can be resumed.
    pub fn run(mut self, suspension: &Suspension) -> Option<Vec<Suspended>> {
        let sites: Option<Vec<_>> = suspension
            .frames
            .iter()
            .map(|frame| {
                self.site(frame.site).filter(|(function, _)| {
                    self.machine.context.program.function(*function).register_count as usize == frame.registers.len()
                })
            })
            .collect();
        let sites = sites?;
        self.add_objects(&suspension.items);
        self.add_observations(suspension);
        let frames = suspension.frames.iter().zip(sites).map(|(frame, (function, site))| Suspended {
            function,
            block: site.block,
            instr: site.instr as usize,
            registers: frame.registers.iter().map(|datum| self.value(datum)).collect(),
            instance: frame.instance.first().map(|datum| self.value(datum)),
        });
        Some(frames.collect())
    }

    fn site(&self, number: u64) -> Option<(FunctionRef, Site)> {
        let (file, script) = self.loaded.iter().find(|(file, _)| u64::from(file.0) == number / SITES_PER_FILE)?;
        script.site(number % SITES_PER_FILE).map(|site| (FunctionRef { file: *file, id: site.function }, site))
    }

    fn loc(&self, number: u64) -> Loc {
        self.site(number).map_or(self.machine.loc, |(function, Site { block, instr, .. })| {
            let code = self.machine.context.program.function(function);
            Loc::new(
                function.file,
                code.blocks[block.0 as usize].instrs.get(instr as usize).map_or(code.span, |instr| instr.span),
            )
        })
    }

    fn origin(&self, origin: Option<wire::Origin>) -> Origin {
        let program = self.machine.context.program;
        let at = |site, part| Origin { site, part, ..Origin::BUILT_IN };
        match origin {
            Some(wire::Origin::Site(site, caller)) => Origin {
                site: self.loc(site),
                caller: caller.map_or(Loc::BUILT_IN, |caller| self.loc(caller)),
                part: 0,
            },
            Some(wire::Origin::InstanceOf(class)) => at(program.place_of(class.into()), 1),
            Some(wire::Origin::ArgumentsOf(function)) => at(program.place_of(function.into()), Machine::ARGUMENTS_PART),
            Some(wire::Origin::RestOf(function)) => {
                let (function, code) = (FunctionRef::from(function), program.function(function.into()));
                at(Loc::new(function.file, code.rest.map_or(code.span, |rest| rest.span)), 0)
            }
            None => at(self.machine.loc, 0),
        }
    }

    fn name(&self, id: u32) -> ObjId {
        id.checked_sub(self.first_new).map_or(ObjId(id), |place| self.names[place as usize])
    }

    fn value(&mut self, datum: &Datum) -> Value {
        let value = match *datum {
            Datum::Object(id) => Value::object(self.name(id)),
            Datum::Sealed(place) => self.sealed[place as usize],
            _ => self.machine.primitive_value(datum),
        };
        self.machine.with_identity(value)
    }

    fn add_objects(&mut self, items: &[Item]) {
        let (new, old): (Vec<_>, Vec<_>) = items.iter().partition(|item| item.id >= self.first_new);
        let groups: Vec<_> = new.iter().map(|item| (self.origin(item.origin), kind_of(&item.kind))).collect();
        let (mut counts, mut summaries) = (FxHashMap::<_, usize>::default(), FxHashMap::default());
        groups.iter().for_each(|group| *counts.entry(group).or_default() += 1);
        for group in &groups {
            let id = match counts[group] {
                ..=MAX_PER_ORIGIN => self.machine.reserve_object(),
                _ => *summaries.entry(group).or_insert_with(|| self.machine.reserve_object()),
            };
            self.names.push(id);
        }
        for (item, group @ &(origin, kind)) in new.iter().zip(&groups) {
            let mut object =
                Object::new(kind, origin, Value::object(self.machine.context.realm.intrinsics.array_prototype));
            object.flags.set(ObjectFlags::SUMMARY, summaries.contains_key(group));
            self.fill(&mut object, item);
            let (id, machine) = (self.name(item.id), &mut *self.machine);
            match machine.heap.get_mut(id) {
                Some(summary) => _ = summary.join(&object, &mut machine.values, Join::Branches),
                None => machine.heap.insert(id, object),
            }
        }
        for item in new.iter().filter(|item| matches!(item.kind, Kind::Map | Kind::Set)) {
            let collection = Value::object(self.name(item.id));
            for entry in item.slots.chunks_exact(2) {
                let (key, value) = (self.value(&entry[0]), self.value(&entry[1]));
                self.machine.add_entry(collection, key, value);
            }
        }
        for item in old {
            let mut object = self.machine.heap.at(ObjId(item.id)).clone();
            self.fill(&mut object, item);
            self.machine.update(ObjId(item.id), |old, _| *old = object);
        }
    }

    fn fill(&mut self, object: &mut Object, item: &Item) {
        if let Some(prototype) = item.prototype.first() {
            object.prototype = self.value(prototype).anonymous();
        }
        object.flags |= if item.is_locked { ObjectFlags::LOCKED } else { ObjectFlags::empty() };
        if !item.slots.is_empty() && !matches!(item.kind, Kind::Map | Kind::Set) {
            object.slots = item.slots.iter().map(|datum| self.value(datum)).collect();
            if item.kind == Kind::Bound {
                let given = self.machine.new_inner_array(&List::of(object.slots.drain(2..)), 1);
                object.slots.push(given);
            }
            // The characters of a string are properties, too.
            if item.kind == Kind::Wrapper && self.machine.values.parts(object.slot(0)).has_string() {
                object.flags |= ObjectFlags::OPEN;
            }
        }
        item.removed.iter().filter_map(Datum::as_key).for_each(|key| object.remove(key));
        for (key, own) in item.properties.iter().filter_map(|own| Some((own.key.as_key()?, own))) {
            let mut flags = if own.is_enumerable { PropertyFlags::ENUMERABLE } else { PropertyFlags::HIDDEN };
            flags.set(PropertyFlags::LOCKED, own.is_locked);
            flags.set(PropertyFlags::ACCESSOR, own.holds.len() == 2);
            let held: Vec<_> = own.holds.iter().map(|datum| self.value(datum)).collect();
            let prototype = self.machine.context.realm.intrinsics.object_prototype;
            let value = if let [data] = held[..] {
                data
            } else {
                self.machine.new_with_slots(ObjectKind::Accessor, prototype, &held)
            };
            object.put(key, value, flags);
        }
        if object.kind == ObjectKind::Array && object.items().len() > MAX_ITEMS {
            let items: Vec<_> = object.properties.extract_if(.., |own| own.key.as_index().is_some()).collect();
            let any = self.machine.values.join_all(items.iter().map(|item| item.value).chain([object.indexed]));
            object.indexed = self.machine.values.identified(any);
        }
    }

    fn add_observations(&mut self, suspension: &Suspension) {
        let loc = self.machine.loc;
        self.machine
            .observed
            .notes
            .reached
            .extend(suspension.reached.iter().map(|&function| FunctionRef::from(function)));
        for (site, callee) in &suspension.calls {
            let site = self.loc(*site);
            let callee = match *callee {
                wire::Callee::Function(function) => Callee::Function(function.into()),
                wire::Callee::BuiltIn(id) => match self.machine.kind(ObjId(id)) {
                    ObjectKind::Native(native) => {
                        Callee::Named(self.machine.context.realm.natives[usize::from(native)].name.as_str())
                    }
                    _ => Callee::Unknown,
                },
            };
            self.machine.loc = site;
            self.machine.observe_call(CallOutcomes::KNOWN_FUNCTION);
            self.machine.record(|record| _ = record.calls.insert((site, callee)));
        }
        let blocks: Vec<_> = suspension.blocks.iter().filter_map(|&site| self.site(site)).collect();
        self.machine
            .record(|record| record.blocks.extend(blocks.into_iter().map(|(function, site)| (function, site.block))));
        for (site, seen) in suspension.probes.iter().flat_map(|(site, all)| all.iter().map(move |seen| (*site, seen))) {
            self.machine.loc = self.loc(site);
            match seen {
                Seen::Value(datum) => {
                    let value = self.value(datum);
                    self.machine.record_value(value);
                }
                Seen::Closure(function) => self
                    .machine
                    .record_object(self.machine.context.program.place_of((*function).into()), ObjectType::Function),
                Seen::Made(origin, kind) => {
                    let of = if *kind == Kind::Array { ObjectType::Array } else { ObjectType::Object };
                    self.machine.record_object(self.origin(Some(*origin)).site, of);
                }
            }
        }
        self.machine.loc = loc;
    }
}

impl Machine<'_> {
    /// Anything else is an unknown value.
    pub(super) fn primitive_value(&mut self, datum: &Datum) -> Value {
        match datum {
            Datum::Undefined(_) => Value::UNDEFINED,
            Datum::Null => Value::NULL,
            Datum::Bool(truth) => Value::boolean(*truth),
            Datum::Number(number) => self.values.number(*number),
            Datum::OddNumber(text) => self.values.number(text.parse().unwrap_or(f64::NAN)),
            Datum::Unknown(Unknown::String) => Value::STRING,
            Datum::Unknown(Unknown::Number) => Value::NUMBER,
            Datum::Unknown(Unknown::Natural) => Value::NATURAL,
            _ => datum.as_key().map_or(Value::UNKNOWN, |key| self.values.atom(key)),
        }
    }
}
