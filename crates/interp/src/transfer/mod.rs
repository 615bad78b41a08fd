//! What each instruction does to the abstract state.

mod arithmetic;
mod arrays;
mod classes;
mod comparison;
mod conversion;
mod data;
mod dispatch;
mod elements;
mod entries;
mod enumeration;
mod failure;
mod guards;
mod iteration;
mod keys;
mod modules;
mod off_heap;
mod presence;
mod reads;
mod receivers;
mod steering;
mod types;
mod variants;
mod writes;

pub(crate) use comparison::Verdict;
pub(crate) use enumeration::Scope;
pub(crate) use iteration::slots as iterator_slots;
pub use keys::Key;
pub use modules::Loading;
pub(crate) use reads::Found;
use sinkline_domain::{FunctionRef, Hazard, Identity, Kinds, ObjectKind, StepKind, Value};
use sinkline_ir::{self as ir, Arg, Atom, Constant, Op, Reg, atom};
pub use types::Types;
pub(crate) use variants::Variants;

use crate::assumptions::{Assumption, assume};
use crate::dependency::Sides;
use crate::facts::Derivation;
use crate::list::List;
use crate::machine::Machine;
use crate::solver::{Call, Frame};

/// What an operation without a result yields, since bottom would mean that it does not complete.
pub const DONE: Value = Value::UNDEFINED;

impl<'a> Machine<'a> {
    pub(crate) fn transfer(&mut self, op: &Op, registers: &[Value], frame: &mut Frame<'a>) -> Value {
        let read = |reg: Reg| registers[reg.0 as usize];
        match *op {
            Op::Const(constant) => self.constant(constant),
            Op::Move(source) => read(source),
            Op::NewCell => {
                let undefined = self.values.identified(Value::UNDEFINED);
                self.new_with_slots(ObjectKind::Cell, self.context.realm.intrinsics.object_prototype, &[undefined])
            }
            Op::LoadCell(cell) => self.load_cell(read(cell)),
            Op::StoreCell { cell, value, name } => self.store_cell(read(cell), read(value), name),
            Op::LoadSlot(slot) => self.load_cell(self.context.shared.slot(frame.file, slot)),
            Op::StoreSlot { slot, value, name } => {
                self.store_cell(self.context.shared.slot(frame.file, slot), read(value), name)
            }
            Op::LoadGlobal(name) => self.get_named(self.global(), name),
            Op::ProbeGlobal(name) => self.probe_global(name),
            Op::StoreGlobal { name, value } => self.set(self.global(), &Key::named(name), read(value)),
            Op::NewObject => self.new_object(),
            Op::NewArray(ref items) => {
                let mut list = self.gather(items, registers);
                list.iter_mut().for_each(|item| *item = self.without_borrowed_prototypes(*item));
                self.new_array(&list)
            }
            Op::NewData(ref data) => self.new_data(data),
            Op::NewRegExp { pattern, flags } => self.new_regexp(Some((pattern, flags))),
            Op::NewClosure { function, ref captures } => {
                self.new_closure(FunctionRef { file: frame.file, id: function }, captures.iter().map(|&reg| read(reg)))
            }
            Op::Get { object, key } => {
                let key = self.key(key, registers);
                self.read(read(object), &key)
            }
            Op::Resume { iterable, list } => self.resume_generators(read(iterable), read(list)),
            Op::Super { holder, key, this, value } => {
                let key = self.key(key, registers);
                match value {
                    Some(value) => self.set_for(read(this), read(holder), &key, read(value)),
                    None => self.get_for(read(this), read(holder), &key),
                }
            }
            Op::GetCallee { object, key } => {
                let key = self.method_key(read(object), ir::Key::Computed(key), registers);

                self.read(read(object), &key)
            }
            Op::Set { object, key, value } => self.store(object, key, value, registers, Self::set),
            Op::Define { object, key, value, definition } => {
                self.store(object, key, value, registers, |machine, object, key, value| {
                    machine.define(object, key, value, definition)
                })
            }
            Op::Delete { object, key } => {
                let key = self.key(key, registers);
                self.delete(read(object), &key)
            }
            Op::SetPrototype { object, prototype } => self.set_prototype(read(object), read(prototype)),
            Op::CopyProperties { object, source, ref except } => self.spread_into(read(object), read(source), except),
            Op::Inherit { class, parent } => self.inherit(read(class), read(parent)),
            Op::Decorate { decorator, target, what } => self.decorate(read(decorator), read(target), what, registers),
            Op::Unary(operator, operand) => self.unary(operator, read(operand)),
            Op::Binary(operator, left, right) => self.binary(operator, read(left), read(right)),
            Op::Concat(ref parts) => self.concat_all(parts.iter().map(|&part| read(part))),
            Op::Call { callee, this, ref args } => {
                let args = self.gather(args, registers);
                self.observe_picked_callee(read(callee));
                let callee = self.confined(read(callee));
                self.call_at_site(&Call::new(callee, this.map_or(Value::UNDEFINED, read), args))
            }
            Op::Invoke { object, key, ref args } => {
                let (key, args) = (self.method_key(read(object), key, registers), self.gather(args, registers));
                self.record_access(read(object), &key);
                self.observe_dispatch(read(object), &key);
                self.require_present(read(object));
                let receiver = self.claim_if_present(read(object), &key);
                self.learn(receiver.as_slice());
                self.invoke(receiver.unwrap_or(read(object)), &key, args)
            }
            Op::Construct { callee, new_target, ref args } => {
                let args = self.gather(args, registers);
                self.call_at_site(&Call {
                    new_target: read(new_target),
                    ..Call::new(read(callee), Value::UNDEFINED, args)
                })
            }
            Op::Element { tag, props } => self.element(read(tag), read(props)),
            Op::Recheck { object, keys, index } => self.recheck_key(read(object), read(keys), read(index)),
            Op::Keys(object) => self.keys_for_in(read(object)),
            Op::ToList(iterable) => self.iterate(read(iterable)),
            Op::ListTail(list, from) => {
                let tail = self.list_of(read(list)).skip(from as usize);
                self.new_array(&tail)
            }
            Op::Await(value) => {
                self.suspend(frame);
                let result = self.await_(read(value));
                self.come_back(frame);
                result
            }
            Op::Yield(value) => self.yield_(read(value), frame),
            Op::Import(specifier) => {
                if self.values.parts(read(specifier)).has_objects() {
                    self.primitive_of(read(specifier), true);
                }
                // A bundler limits such a template to the files that it finds.
                let start = self.values.string(read(specifier)).prefix();
                let is_bundled = start.starts_with(|it: char| it != '.' && it != '/')
                    && self.context.program.module(frame.file).code.is_esm;
                let path = if is_bundled {
                    self.doubted(read(specifier), sinkline_domain::Doubt::Guard)
                } else {
                    read(specifier)
                };
                self.observe_sink(Hazard::Path, atom!("import"), path);
                self.import(frame.file, read(specifier))
            }
            Op::ImportOneOf { specifier, ref choices } => self.import_one_of(frame.file, read(specifier), choices),
            Op::DefaultOf(exports) => self.default_export(read(exports)),
            Op::NamespaceOf(exports) => self.namespace(read(exports)),
            Op::ExportAll(source) => self.export_all(frame.file, read(source)),
            Op::Probe(value) => {
                self.record_value(read(value));
                DONE
            }
            Op::MayFail => DONE,
            Op::MappedArgument { arguments, index, value } => self.mapped_argument(read(arguments), index, read(value)),
            Op::SyncArgument { arguments, index, value } => self.sync_argument(read(arguments), index, read(value)),
            Op::DirectEval { callee, code, scope, this } => {
                self.direct_eval(read(callee), read(code), read(scope), read(this))
            }
            Op::Resolved(value) => self.new_promise(read(value), Value::BOTTOM),
        }
    }

    fn constant(&mut self, constant: Constant) -> Value {
        match constant {
            Constant::Undefined => Value::UNDEFINED,
            Constant::Null => Value::NULL,
            Constant::Bool(truth) => Value::boolean(truth),
            Constant::Number(number) => self.values.number(number),
            Constant::String(text) => self.values.atom(text),
            Constant::AnyString => Value::STRING,
            Constant::BigInt => self.values.of_kinds(Kinds::BIGINT),
            Constant::Unknown => Value::UNKNOWN,
        }
    }

    fn key(&mut self, key: ir::Key, registers: &[Value]) -> Key {
        match key {
            ir::Key::Named(name) => Key::named(name),
            ir::Key::Computed(reg) => self.key_of(registers[reg.0 as usize]),
        }
    }

    fn method_key(&mut self, receiver: Value, key: ir::Key, registers: &[Value]) -> Key {
        let key = Key { seeks_method: true, ..self.key(key, registers) };
        if key.is_open() && self.values.parts(receiver).has_objects() { self.named_key(key) } else { key }
    }

    fn read(&mut self, receiver: Value, key: &Key) -> Value {
        self.record_access(receiver, key);
        if (key.is_open() || key.names.len() > 1) && self.values.parts(receiver).has_objects() {
            self.trail.keep_heap(&self.heap);
        }
        let value = self.get(receiver, key);
        let value = self.confined(value);
        let value = if value.is_bottom() { value } else { self.with_identity(value) };
        if self.is_any_count(value) && key.exact() == Some(atom!("length")) {
            self.note_length(value, receiver);
        }
        self.note_pick(value, receiver, key);
        self.note_variants(value, receiver, key);
        self.require_present(receiver);
        self.note_selection(value, receiver, key);
        value
    }

    fn store(
        &mut self,
        object: Reg,
        written: ir::Key,
        value: Reg,
        registers: &[Value],
        write: impl Fn(&mut Self, Value, &Key, Value) -> Value,
    ) -> Value {
        let (receiver, key, stored) =
            (registers[object.0 as usize], self.key(written, registers), registers[value.0 as usize]);
        self.record_access(receiver, &key);
        match written {
            ir::Key::Computed(reg) if self.values.parts(receiver).has_objects() => {
                self.write_refined((reg, &key), value, registers, |machine, key, value| {
                    write(machine, receiver, key, value)
                })
            }
            _ => write(self, receiver, &key, stored),
        }
    }

    fn gather(&mut self, args: &[Arg], registers: &[Value]) -> List {
        let mut list = List::default();
        for &arg in args {
            match arg {
                Arg::Value(reg) => list.push(registers[reg.0 as usize], &mut self.values),
                Arg::Spread(reg) => list.append(&self.list_of(registers[reg.0 as usize]), &mut self.values),
            }
        }
        list
    }

    pub(crate) fn global(&self) -> Value {
        Value::object(self.context.realm.intrinsics.global)
    }

    /// Modules are run as CommonJS, so a UMD wrapper must not find an AMD loader.
    fn probe_global(&mut self, name: Atom) -> Value {
        let is_absent =
            name == atom!("define") && self.own_property(self.context.realm.intrinsics.global, name).is_none();
        if is_absent { Value::UNDEFINED } else { self.get_named(self.global(), name) }
    }

    pub(crate) fn load_cell(&mut self, cell: Value) -> Value {
        if let Some(id) = cell.as_object() {
            let object = self.sides_of(id, Sides::KEYLESS);
            let (value, is_single) = (object.slot(0), object.is_single());
            // A variable that has no value yet looks undefined.
            if self.stack.catching > 0 && self.values.kinds(value).contains(Kinds::UNDEFINED) {
                self.may_fail();
            }
            if is_single && !value.is_bottom() {
                if value.identity == Identity::NONE {
                    return self.identify_variable(value, (Identity::REALM, id.0));
                }
                self.note_home(value, id, None);
                return self.recall(value);
            }
        }
        let held = self.slot(cell, |_| true, 0);
        // A function that was never seen created has unknown cells.
        let is_unknown = held.is_bottom() || self.values.kinds(cell).intersects(Kinds::OPAQUE);
        if is_unknown {
            self.values.join(held, Value::UNKNOWN).anonymous()
        } else {
            self.identify_variable(held, (cell.identity, 0))
        }
    }

    /// Gives two reads of input in a shared or merged variable one identity, so that a test of the first holds for the second.
    fn identify_variable(&mut self, value: Value, (owner, cell): (Identity, u32)) -> Value {
        if !self.values.is_tainted(value) || !assume(Assumption::InputDoesNotChangeByItself) {
            return value;
        }
        let identity = self.derive(owner, Derivation::Variable { cell, stamp: self.unseen.variable_stamp });
        self.recall(Value { identity, ..value })
    }

    pub(crate) fn store_cell(&mut self, cell: Value, value: Value, name: Atom) -> Value {
        let value = self.traced(value, StepKind::Stored, Some(name));
        self.unseen.variable_stamp += 1;
        match cell.as_object().filter(|&id| self.heap.at(id).is_single()) {
            Some(id) => self.update(id, |cell, _| *cell.slot_mut(0) = value),
            None => self.add_to_slot(cell, |_| true, 0, value),
        }
        DONE
    }
}
