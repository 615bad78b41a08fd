//! A symbolic store: a condition on the concrete states at one point.

use sinkline_domain::{FileId, ObjId, Value};
use sinkline_ir::{Atom, Reg};
use smallvec::SmallVec;

use crate::{Bounds, Conditions, Forward, Point, Run, VisitId};

/// The newest are kept, as they tend to include the older ones.
const MAX_CONDITIONS: usize = 12;

/// Stands for one concrete value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Symbol(u16);

impl Symbol {
    /// The value that the question is about.
    pub const RESULT: Self = Self(0);
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Location {
    Named(Symbol, Atom),
    Computed(Symbol, Symbol),
    Cell(Symbol),
    Slot(FileId, u32),
    /// What a closure captured, which never changes.
    Capture(Symbol, usize),
}

/// A heap constraint: `location` holds `value`. No two have the same location.
#[derive(Clone, Copy)]
pub(crate) struct Field {
    pub location: Location,
    pub value: Symbol,
    /// The instruction that it was learnt from.
    pub read: Point,
}

/// A pure constraint on several symbols.
#[derive(Clone, Copy)]
pub(crate) enum Relation {
    /// `object[key]` gave `result` in the heap that the forward analysis had there.
    Read {
        at: Point,
        object: Symbol,
        key: Symbol,
        result: Symbol,
    },
    Sum {
        left: Symbol,
        right: Symbol,
        sum: Symbol,
    },
}

#[derive(Clone, Copy, Default)]
struct Variable {
    bounds: Bounds,
    /// Whether its bounds follow from the question, so that finding where it comes from can tell more.
    is_clue: bool,
}

/// No state satisfies the store.
pub(crate) struct Refuted;

pub(crate) type Outcome<T = ()> = Result<T, Refuted>;

#[derive(Clone)]
pub(crate) struct Store {
    pub registers: SmallVec<[(Run, Reg, Symbol); 6]>,
    pub fields: SmallVec<[Field; 2]>,
    pub relations: SmallVec<[Relation; 2]>,
    pub conditions: SmallVec<[Conditions; 4]>,
    /// The visits that it has entered over the back edge of a loop.
    pub iterations: SmallVec<[VisitId; 2]>,
    variables: SmallVec<[Variable; 6]>,
}

impl Store {
    pub fn new() -> Self {
        let (registers, fields, relations, conditions, iterations) = Default::default();
        Self {
            registers,
            fields,
            relations,
            conditions,
            iterations,
            variables: SmallVec::from_elem(Variable::default(), 1),
        }
    }

    pub fn fresh(&mut self) -> Symbol {
        self.variables.push(Variable::default());
        Symbol(self.variables.len() as u16 - 1)
    }

    pub fn bounds(&self, symbol: Symbol) -> Bounds {
        self.variables[usize::from(symbol.0)].bounds
    }

    pub fn is_clue(&self, symbol: Symbol) -> bool {
        self.variables[usize::from(symbol.0)].is_clue
    }

    pub fn mark_clue(&mut self, symbol: Symbol) {
        self.variables[usize::from(symbol.0)].is_clue = true;
    }

    /// Whether a clue is still held somewhere, so that earlier code can have a say.
    pub fn has_lead(&self) -> bool {
        let held = self.registers.iter().map(|&(.., symbol)| symbol).chain(self.fields.iter().map(|field| field.value));
        held.into_iter().any(|symbol| self.is_clue(symbol))
    }

    pub fn symbol_in(&self, run: Run, reg: Reg) -> Option<Symbol> {
        self.registers.iter().find(|held| (held.0, held.1) == (run, reg)).map(|held| held.2)
    }

    /// The symbol for what a register holds.
    pub fn read(&mut self, run: Run, reg: Reg) -> Symbol {
        self.symbol_in(run, reg).unwrap_or_else(|| {
            let symbol = self.fresh();
            self.registers.push((run, reg, symbol));
            symbol
        })
    }

    /// Steps back over a write to the register, and yields the symbol for what was written.
    pub fn release(&mut self, run: Run, reg: Reg) -> Option<Symbol> {
        let place = self.registers.iter().position(|held| (held.0, held.1) == (run, reg))?;
        Some(self.registers.swap_remove(place).2)
    }

    pub fn assume(&mut self, conditions: Conditions) {
        if self.conditions.len() < MAX_CONDITIONS && !self.conditions.contains(&conditions) {
            self.conditions.push(conditions);
        }
    }

    /// Steps back over code that can have written anywhere.
    pub fn forget_heap(&mut self) {
        self.fields.retain(|field| matches!(field.location, Location::Capture(..)));
    }

    /// Steps back into an earlier iteration, in which the loop's objects and tested values were others.
    pub fn forget_iteration<'a>(&mut self, forward: &impl Forward<'a>, renamed_from: ObjId) {
        self.forget_heap();
        self.conditions.clear();
        self.relations.retain(|relation| matches!(relation, Relation::Sum { .. }));
        for variable in &mut self.variables {
            variable.bounds.value.take_if(|value| forward.has_objects_from(*value, renamed_from));
        }
    }

    /// Tells whether that was news.
    pub fn restrict<'a>(&mut self, forward: &mut impl Forward<'a>, symbol: Symbol, new: Bounds) -> Outcome<bool> {
        let old = self.bounds(symbol);
        let value = meet(forward, old.value, new.value)?;
        let mut key = meet(forward, old.key, new.key)?;
        if let (Some(value), Some(_)) = (value, key) {
            let converted = forward.key_of(value);
            key = meet(forward, key, Some(converted))?;
        }
        self.variables[usize::from(symbol.0)].bounds = Bounds { value, key };
        let id = |bound: Option<Value>| bound.map(|bound| bound.id);
        Ok((id(value), id(key)) != (id(old.value), id(old.key)))
    }

    pub fn bind<'a>(&mut self, forward: &mut impl Forward<'a>, run: Run, reg: Reg, symbol: Symbol) -> Outcome {
        let held = self.read(run, reg);
        self.unify(forward, held, symbol)
    }

    pub fn add_field<'a>(&mut self, forward: &mut impl Forward<'a>, field: Field) -> Outcome {
        self.fields.push(field);
        self.separate(forward)
    }

    fn unify<'a>(&mut self, forward: &mut impl Forward<'a>, a: Symbol, b: Symbol) -> Outcome {
        let (kept, dropped) = (a.min(b), a.max(b));
        if kept == dropped {
            return Ok(());
        }
        self.restrict(forward, kept, self.bounds(dropped))?;
        if self.is_clue(dropped) {
            self.mark_clue(kept);
        }
        self.for_each_symbol(|symbol| *symbol = if *symbol == dropped { kept } else { *symbol });
        self.separate(forward)
    }

    /// Two constraints on one location are about one value.
    fn separate<'a>(&mut self, forward: &mut impl Forward<'a>) -> Outcome {
        for later in 1..self.fields.len() {
            if let Some(twin) = self.fields[..later].iter().find(|field| field.location == self.fields[later].location)
            {
                let (kept, dropped) = (twin.value, self.fields.remove(later).value);
                return self.unify(forward, kept, dropped).and_then(|()| self.separate(forward));
            }
        }
        Ok(())
    }

    fn for_each_symbol(&mut self, mut visit: impl FnMut(&mut Symbol)) {
        self.registers.iter_mut().for_each(|(.., symbol)| visit(symbol));
        for Field { location, value, .. } in &mut self.fields {
            visit(value);
            match location {
                Location::Computed(object, key) => [object, key].into_iter().for_each(&mut visit),
                Location::Named(holder, _) | Location::Cell(holder) | Location::Capture(holder, _) => visit(holder),
                Location::Slot(..) => {}
            }
        }
        for relation in &mut self.relations {
            let (Relation::Read { object: a, key: b, result: c, .. } | Relation::Sum { left: a, right: b, sum: c }) =
                relation;
            [a, b, c].into_iter().for_each(&mut visit);
        }
    }
}

fn meet<'a>(forward: &mut impl Forward<'a>, old: Option<Value>, new: Option<Value>) -> Outcome<Option<Value>> {
    let both = match (old, new) {
        (Some(old), Some(new)) => Some(forward.meet(old, new)),
        _ => old.or(new),
    };
    if both.is_some_and(Value::is_bottom) { Err(Refuted) } else { Ok(both) }
}
