//! `Proxy`. A proxy inherits from its target, and any use of it but a read may run any of its traps.

use crate::assumptions::{Assumption, assume};
use sinkline_domain::{Kinds, Object, ObjectFlags, ObjectKind, Objects, Value};
use sinkline_ir::{Key, Op, atom};

use super::{Builder, Internal};
use crate::list::List;
use crate::machine::Machine;
use crate::solver::Call;
use crate::stack::Within;
use crate::transfer::Types;

pub(super) fn install(realm: &mut Builder<'_>) {
    realm.methods(realm.intrinsics.global, &[("Proxy", construct)]);
    let Some(proxy) = realm.member(realm.intrinsics.global, "Proxy") else { return };
    realm.methods(
        proxy,
        &[("revocable", |machine, call| {
            let (proxy, holder) = (construct(machine, call), machine.new_object());
            machine.define_field(holder, atom!("proxy"), proxy);
            machine.define_field(holder, atom!("revoke"), Value::OPAQUE_FUNCTION);
            holder
        })],
    );
}

fn construct(machine: &mut Machine<'_>, call: &Call) -> Value {
    let [target, handler] = machine.args(call);
    let (types, target) = (machine.types(target), machine.restrict(target, Types::OBJECTS));
    let kind = match () {
        () if types.contains(Types::FUNCTION) => ObjectKind::Native(Internal::Proxy as u16),
        () if types == Types::ARRAY => ObjectKind::Array,
        () => ObjectKind::Plain,
    };
    let mut proxy = Object::new(kind, machine.origin(1), target);
    proxy.slots.extend([target, handler]);
    proxy.flags = ObjectFlags::PROXY | ObjectFlags::OPEN | ObjectFlags::LOCKED;
    machine.allocate(proxy)
}

pub(super) fn call(machine: &mut Machine<'_>, call: &Call) -> Value {
    let [target] = machine.closed_over(call);
    // The instructions of the target must not take these traps for theirs.
    let pending = std::mem::take(&mut machine.stack.touched_proxies);
    let result = machine.maybe(|machine| machine.call(&Call { callee: target, ..call.clone() }));

    machine.stack.touched_proxies.extend(pending);
    machine.values.join(result, Value::UNKNOWN)
}

impl Machine<'_> {
    /// The key of an instruction, as a trap receives it.
    fn trapped_key(&mut self, op: &Op, registers: &[Value]) -> Option<Value> {
        let key = match *op {
            Op::Get { key, .. } | Op::Set { key, .. } | Op::Invoke { key, .. } | Op::Delete { key, .. } => key,
            Op::GetCallee { key, .. } => Key::Computed(key),
            _ => return None,
        };
        let key = match key {
            Key::Named(name) => return Some(self.values.atom(name)),
            Key::Computed(key) => registers[key.0 as usize],
        };
        let (symbols, others) = (self.restrict(key, Types::SYMBOL), self.restrict(key, !Types::SYMBOL));
        let text = self.string_of(others);
        Some(self.values.join(symbols, text))
    }

    /// Ends an instruction that used a proxy, and yields its `result` with what the traps may have made of it.
    pub(crate) fn run_traps(&mut self, op: &Op, registers: &[Value], result: Value) -> Value {
        let mut proxies: Objects = std::mem::take(&mut self.stack.touched_proxies).into_iter().collect();
        // What a proxy does not trap goes to its target, which may be another.
        let mut next = 0;
        while let Some(&proxy) = proxies.get(next) {
            for inner in self.values.objects(self.heap.at(proxy).slot(0)) {
                if self.heap.at(inner).flags.contains(ObjectFlags::PROXY) && !proxies.contains(&inner) {
                    proxies.push(inner);
                }
            }
            next += 1;
        }
        let (proxies, mut operands) = (self.values.of_objects(proxies), List::default());
        op.operands(&mut |reg| operands.items.push(registers[reg.0 as usize]));
        let [target, handler] = [0, 1].map(|slot| self.slot(proxies, |_| true, slot));
        let given = self.unknown_result(&Call::new(Value::UNDEFINED, Value::UNDEFINED, operands.clone()));
        let operand = operands.any_item(&mut self.values);
        let given = self.values.join(given, operand);
        // Or the target would come to hold each prototype that is selected through the proxy.
        let given = self.values.without(given, Kinds::STEERED);
        let given = self.doubted(given, sinkline_domain::Doubt::Callee);
        let mut answers = Value::BOTTOM;
        // A trap that uses its own proxy is covered by the run that is in progress.
        if !result.is_bottom() && self.stack.within.enter(Within::TRAP) {
            self.may_fail();
            let key = self.trapped_key(op, registers);
            let is_scan = !self.context.program.is_inspected;
            let trap = match *op {
                Op::Get { object, .. } | Op::GetCallee { object, .. } => Some((atom!("get"), object)),
                Op::Invoke { object, .. } if is_scan => Some((atom!("get"), object)),
                Op::Set { value, .. } if is_scan => Some((atom!("set"), value)),
                _ => None,
            };
            let is_callee = is_scan && op.is_call() && self.types(proxies).contains(Types::FUNCTION);
            answers = if let Some(((name, third), key)) = trap.zip(key).filter(|_| !is_callee) {
                let trap = self.get_named(handler, name);
                let trap = self.restrict(trap, Types::FUNCTION);
                let args = [target, key, registers[third.0 as usize]];
                self.maybe(|machine| if trap.is_bottom() { trap } else { machine.call_with(trap, handler, args) })
            } else if is_scan && !is_callee && assume(Assumption::BuiltInsRunNoTraps) {
                Value::BOTTOM
            } else {
                self.loosen(target, given);
                // The second argument is mostly a key. A built-in's own use of an untrusted one reaches the target anyway.
                let objects = self.values.of_objects(self.values.objects(operand));
                let second = [objects, key.unwrap_or(Value::BOTTOM)]
                    .into_iter()
                    .fold(Value::UNKNOWN, |all, more| self.values.join(all, more))
                    .anonymous();
                self.call_members(
                    handler,
                    &List { items: [target, second].into_iter().collect(), rest: given.anonymous() },
                )
            };
            self.stack.within.remove(Within::TRAP);
        }
        self.stack.touched_proxies.clear();
        if result.is_bottom() {
            return result;
        }
        [answers, Value::UNKNOWN].into_iter().fold(result, |all, more| self.values.join(all, more))
    }
}
