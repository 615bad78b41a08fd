//! Turns a store that holds after an instruction into one that held before it.

use sinkline_ir::{BinaryOperator, Definition, Instr, Key, Op, Reg};

use crate::store::{Field, Location, Outcome, Relation, Store, Symbol};
use crate::{Bounds, Conduct, Forward, Overlap, Point, Visit};

pub(crate) struct Step<'s, 'a, F> {
    pub store: &'s mut Store,
    pub forward: &'s mut F,
    pub visit: Visit<'a>,
    pub at: Point,
}

impl<'a, F: Forward<'a>> Step<'_, 'a, F> {
    /// The symbol for the instruction's result, if the store has one, bounded by the forward result.
    pub fn release_result(&mut self, instr: &Instr) -> Outcome<Option<Symbol>> {
        let Some(symbol) = instr.dst.and_then(|dst| self.store.release(self.visit.run, dst)) else { return Ok(None) };
        let result = self.forward.result(self.at);
        let value = Some(self.forward.assume(result, &self.store.conditions));
        self.store.restrict(self.forward, symbol, Bounds { value, key: None })?;
        Ok(Some(symbol))
    }

    /// For any instruction but a call whose callee is entered.
    pub fn undo(&mut self, op: &Op, result: Option<Symbol>) -> Outcome {
        if self.forward.conduct(self.at) != Conduct::Quiet {
            self.store.forget_heap();
            return Ok(());
        }
        match (op, result) {
            (&Op::Get { object, key: Key::Computed(key) } | &Op::GetCallee { object, key }, _) => {
                self.computed_read(object, key, result)
            }
            (&Op::Set { value, .. } | &Op::StoreCell { value, .. } | &Op::StoreSlot { value, .. }, _)
            | (&Op::Define { value, definition: Definition::Field | Definition::Method, .. }, _) => self.write(value),
            (&Op::Move(source), Some(result)) => self.bind(source, result),
            (&Op::Get { object, key: Key::Named(name) }, Some(result)) => {
                let object = self.read(object);
                self.add_field(Location::Named(object, name), result)
            }
            (&Op::LoadCell(cell), Some(result)) => {
                let cell = self.read(cell);
                self.add_field(Location::Cell(cell), result)
            }
            (&Op::LoadSlot(slot), Some(result)) => self.add_field(Location::Slot(self.visit.file, slot), result),
            (Op::NewClosure { captures, .. }, Some(closure)) => self.closure(closure, captures),
            (&Op::Binary(BinaryOperator::Addition, left, right), Some(sum)) => self.sum(&[left, right], sum),
            (Op::Concat(parts), Some(sum)) if parts.len() > 1 => self.sum(parts, sum),
            _ if leaves_heap_alone(op) => Ok(()),
            _ => {
                self.store.forget_heap();
                Ok(())
            }
        }
    }

    fn read(&mut self, reg: Reg) -> Symbol {
        self.store.read(self.visit.run, reg)
    }

    fn bind(&mut self, reg: Reg, symbol: Symbol) -> Outcome {
        self.store.bind(self.forward, self.visit.run, reg, symbol)
    }

    fn add_field(&mut self, location: Location, value: Symbol) -> Outcome {
        self.store.add_field(self.forward, Field { location, value, read: self.at })
    }

    /// Even a result that the store does not mention tells of its key, if a branch has tested it since.
    fn computed_read(&mut self, object: Reg, key: Reg, result: Option<Symbol>) -> Outcome {
        let known = self.forward.result(self.at);
        let tested = self.forward.assume(known, &self.store.conditions);
        let result = match result {
            Some(result) => result,
            None if tested.is(known) => return Ok(()),
            None => self.store.fresh(),
        };
        self.store.restrict(self.forward, result, Bounds { value: Some(tested), key: None })?;
        let (object, key) = (self.read(object), self.read(key));
        self.store.relations.push(Relation::Read { at: self.at, object, key, result });
        self.add_field(Location::Computed(object, key), result)?;
        self.store.solve(self.forward)
    }

    fn write(&mut self, value: Reg) -> Outcome {
        let mut place = 0;
        while let Some(&field) = self.store.fields.get(place) {
            let is_fixed = matches!(field.location, Location::Capture(..));
            let overlap = if is_fixed { Overlap::Never } else { self.forward.overlap(self.at, field.read) };
            if overlap == Overlap::Never {
                place += 1;
                continue;
            }
            self.store.fields.remove(place);
            if overlap == Overlap::Always {
                self.bind(value, field.value)?;
                place = 0;
            }
        }
        Ok(())
    }

    fn closure(&mut self, closure: Symbol, captures: &[Reg]) -> Outcome {
        let captured = |field: &mut Field| matches!(field.location, Location::Capture(of, _) if of == closure);
        while let Some(place) = self.store.fields.iter_mut().position(captured) {
            let Field { location, value, .. } = self.store.fields.remove(place);
            if let Location::Capture(_, index) = location
                && let Some(&reg) = captures.get(index)
            {
                self.bind(reg, value)?;
            }
        }
        Ok(())
    }

    fn sum(&mut self, parts: &[Reg], sum: Symbol) -> Outcome {
        let mut left = self.read(parts[0]);
        for (place, &part) in parts.iter().enumerate().skip(1) {
            let (right, sum) = (self.read(part), if place + 1 == parts.len() { sum } else { self.store.fresh() });
            self.store.relations.push(Relation::Sum { left, right, sum });
            left = sum;
        }
        Ok(())
    }
}

/// Unless it runs other code, which its [`Conduct`] tells.
fn leaves_heap_alone(op: &Op) -> bool {
    matches!(
        op,
        Op::Const(_)
            | Op::Move(_)
            | Op::NewCell
            | Op::LoadCell(_)
            | Op::LoadSlot(_)
            | Op::LoadGlobal(_)
            | Op::ProbeGlobal(_)
            | Op::NewObject
            | Op::NewArray(_)
            | Op::NewData(_)
            | Op::NewRegExp { .. }
            | Op::NewClosure { .. }
            | Op::Get { .. }
            | Op::Unary(..)
            | Op::Binary(..)
            | Op::Concat(_)
            | Op::Keys(_)
            | Op::Recheck { .. }
            | Op::ListTail(..)
            | Op::Probe(_)
            | Op::MayFail
            | Op::MappedArgument { .. }
    )
}
