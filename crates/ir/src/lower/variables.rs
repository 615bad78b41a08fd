//! Reading and writing variables, wherever they are stored.

use oxc_ast::ast::IdentifierReference;
use oxc_semantic::{ScopeId, SymbolFlags, SymbolId};

use super::Lowerer;
use super::builder::Builder;
use super::storage::{self, Storage};
use crate::{Atom, Constant, FunctionKind, Key, Module, Op, Reg, Span};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Variable {
    Named(SymbolId),
    This,
    NewTarget,
    Arguments,
    /// What the class that starts at this offset extends.
    Parent(u32),
    /// The object of the `with` statement that starts at this offset.
    With(u32),
    /// The computed key of the class field that starts at this offset.
    FieldKey(u32),
}

impl Builder<'_> {
    /// The register of a variable that this function itself provides.
    fn provide(&mut self, variable: Variable) -> Option<Reg> {
        if let Some(&reg) = self.variables.get(&variable) {
            return Some(reg);
        }
        if self.function.kind == FunctionKind::Arrow {
            return None;
        }
        match variable {
            Variable::This => {
                self.function.uses_this = true;
                Some(Reg::THIS)
            }
            Variable::NewTarget => Some(Reg::NEW_TARGET),
            Variable::Arguments => {
                let reg = self.declare(variable);
                Some(*self.function.arguments.insert(reg))
            }
            Variable::Named(_) | Variable::Parent(_) | Variable::With(_) | Variable::FieldKey(_) => None,
        }
    }

    fn mapped_argument(&self, symbol: SymbolId) -> Option<(Reg, u32)> {
        Some((self.function.arguments?, self.mapped.iter().rposition(|&parameter| parameter == symbol)? as u32))
    }

    pub fn declare(&mut self, variable: Variable) -> Reg {
        if let Some(&reg) = self.variables.get(&variable) {
            return reg;
        }
        let reg = self.register();
        self.variables.insert(variable, reg);
        reg
    }
}

impl<'a> Lowerer<'a> {
    /// The register that holds `variable` or its cell, captured from an outer function if need be.
    pub(super) fn locate(&mut self, variable: Variable) -> Reg {
        if let Some(reg) = self.code.provide(variable) {
            return reg;
        }
        let reg = self.code.declare(variable);
        if !self.enclosing.is_empty() {
            self.code.captured.push(variable);
            self.code.function.captures.push(reg);
        }
        reg
    }

    pub(super) fn enter_scope(&mut self, scope: ScopeId) {
        for symbol in self.symbols_in(scope) {
            match self.storage[symbol.index()] {
                Storage::Slot => {}
                Storage::Register => _ = self.code.declare(Variable::Named(symbol)),
                Storage::Cell => {
                    let cell = self.code.declare(Variable::Named(symbol));
                    self.emit(Some(cell), Op::NewCell, self.scoping.symbol_span(symbol));
                }
            }
        }
    }

    /// Gives each iteration of `for (let …)` its own cells.
    pub(super) fn renew_cells(&mut self, scope: ScopeId) {
        for symbol in self.symbols_in(scope) {
            if self.storage[symbol.index()] == Storage::Cell {
                let span = self.scoping.symbol_span(symbol);
                let value = self.load(symbol, span);
                let cell = self.locate(Variable::Named(symbol));
                self.emit(Some(cell), Op::NewCell, span);
                self.store(symbol, value, span);
            }
        }
    }

    fn symbols_in(&self, scope: ScopeId) -> Vec<SymbolId> {
        let mut symbols: Vec<_> = self.scoping.iter_bindings_in(scope).collect();
        symbols.sort_unstable();
        symbols
    }

    pub(super) fn new_slot(&mut self) -> u32 {
        self.slot_count += 1;
        self.slot_count - 1
    }

    /// Assigning to `module` changes the variable, but not where the file's exports come from.
    pub(super) fn separate_module_variable(&mut self) {
        let uses = self.scoping.root_unresolved_references().get("module");
        if uses.is_some_and(|uses| uses.iter().any(|&id| self.scoping.get_reference(id).is_write())) {
            let (slot, value) = (self.new_slot(), self.value(Op::LoadSlot(Module::MODULE_SLOT), Span::default()));
            self.effect(Op::StoreSlot { slot, value, name: Atom::new("module") }, Span::default());
            self.module_variable = slot;
        }
    }

    fn slot_of(&mut self, symbol: SymbolId) -> u32 {
        if let Some(&slot) = self.slots.get(&symbol) {
            return slot;
        }
        let slot = self.new_slot();
        self.slots.insert(symbol, slot);
        slot
    }

    pub(super) fn load(&mut self, symbol: SymbolId, span: Span) -> Reg {
        if let Some(&imported) = self.imports.get(&symbol) {
            return self.load_import(imported, span);
        }
        if self.shadowed.contains(&symbol) {
            return self.constant(Constant::Unknown);
        }
        let value = self.load_stored(symbol, span);
        match self.code.mapped_argument(symbol) {
            Some((arguments, index)) => self.value(Op::MappedArgument { arguments, index, value }, span),
            None => value,
        }
    }

    fn is_global(&self, symbol: SymbolId) -> bool {
        self.context.shares_globals && self.scoping.symbol_scope_id(symbol) == self.scoping.root_scope_id()
    }

    fn load_stored(&mut self, symbol: SymbolId, span: Span) -> Reg {
        let flags = self.scoping.symbol_flags(symbol);
        let op = match self.storage[symbol.index()] {
            // Another script of the page may have assigned to it.
            _ if self.is_global(symbol) && flags.is_variable() && !flags.is_const_variable() => {
                Op::ProbeGlobal(Atom::new(self.scoping.symbol_name(symbol)))
            }
            Storage::Slot => Op::LoadSlot(self.slot_of(symbol)),
            Storage::Cell => Op::LoadCell(self.locate(Variable::Named(symbol))),
            // A copy, because the rest of the expression may assign to the variable.
            Storage::Register if storage::changes(self.scoping, symbol) || self.evaluated.contains(&symbol) => {
                Op::Move(self.locate(Variable::Named(symbol)))
            }
            Storage::Register => return self.locate(Variable::Named(symbol)),
        };
        self.value(op, span)
    }

    pub(super) fn store(&mut self, symbol: SymbolId, value: Reg, span: Span) {
        let name = |this: &Self| Atom::new(this.scoping.symbol_name(symbol));
        match self.storage[symbol.index()] {
            Storage::Slot => {
                let slot = self.slot_of(symbol);
                self.effect(Op::StoreSlot { slot, value, name: name(self) }, span);
            }
            Storage::Cell => {
                let cell = self.locate(Variable::Named(symbol));
                self.effect(Op::StoreCell { cell, value, name: name(self) }, span);
            }
            Storage::Register => {
                let reg = self.locate(Variable::Named(symbol));
                self.copy(reg, value);
            }
        }
        if let Some((arguments, index)) = self.code.mapped_argument(symbol) {
            self.effect(Op::SyncArgument { arguments, index, value }, span);
        }
        if self.is_global(symbol) {
            self.effect(Op::StoreGlobal { name: name(self), value }, span);
        }
        for exported in self.exports.get(&symbol).cloned().unwrap_or_default() {
            let exports = self.value(Op::LoadSlot(Module::EXPORTS_SLOT), span);
            self.define_field(exports, Key::Named(exported), value, span);
        }
    }

    /// The variable that an identifier names, unless it is a global or only declared to TypeScript.
    pub(super) fn symbol_of(&self, identifier: &IdentifierReference<'a>) -> Option<SymbolId> {
        let symbol = self.scoping.get_reference(identifier.reference_id()).symbol_id()?;
        let flags = self.scoping.symbol_flags(symbol);
        (!flags.is_ambient() && (flags.is_value() || flags.is_import())).then_some(symbol)
    }

    pub(super) fn identifier(&mut self, identifier: &IdentifierReference<'a>, global: fn(Atom) -> Op) -> Reg {
        let read = |this: &mut Self, object| this.get(object, Atom::new(&identifier.name), identifier.span);
        self.through_withs(self.symbol_of(identifier), &identifier.name, read, |this| {
            this.lexical_identifier(identifier, global)
        })
    }

    /// A `let` or a class cannot be used above its declaration.
    fn check_initialised(&mut self, symbol: SymbolId, span: Span) {
        let is_lexical = self.scoping.symbol_flags(symbol).is_block_scoped();
        if is_lexical && self.storage[symbol.index()] == Storage::Register && self.may_be_early(symbol, span) {
            self.effect(Op::MayFail, span);
        }
    }

    fn may_be_early(&self, symbol: SymbolId, span: Span) -> bool {
        span.start < self.scoping.symbol_span(symbol).end || self.code.declaring.contains(&symbol)
    }

    pub(super) fn lexical_identifier(&mut self, identifier: &IdentifierReference<'a>, global: fn(Atom) -> Op) -> Reg {
        if let Some(symbol) = self.symbol_of(identifier) {
            self.check_initialised(symbol, identifier.span);
            let is_own_class =
                |class: &&oxc_ast::ast::Class<'a>| class.id.as_ref().is_some_and(|id| id.symbol_id() == symbol);
            // Inside a class, its name keeps its value whatever is assigned to it outside.
            if self.scoping.symbol_is_mutated(symbol) && self.private_scopes.iter().any(is_own_class) {
                return self.constant(Constant::Unknown);
            }
            return self.load(symbol, identifier.span);
        }
        let op = match identifier.name.as_str() {
            "undefined" => Op::Const(Constant::Undefined),
            "arguments" => return self.locate(Variable::Arguments),
            "module" => Op::LoadSlot(self.module_variable),
            "exports" => Op::LoadSlot(Module::EXPORTS_SLOT),
            name => global(Atom::new(name)),
        };
        self.value(op, identifier.span)
    }

    pub(super) fn assign_identifier(&mut self, identifier: &IdentifierReference<'a>, value: Reg, span: Span) {
        let write = |this: &mut Self, object| {
            this.effect(Op::Set { object, key: Key::Named(Atom::new(&identifier.name)), value }, span);
            value
        };
        self.through_withs(self.symbol_of(identifier), &identifier.name, write, |this| {
            this.assign_lexical(identifier, value, span);
            value
        });
    }

    pub(super) fn assign_lexical(&mut self, identifier: &IdentifierReference<'a>, value: Reg, span: Span) {
        if let Some(symbol) = self.symbol_of(identifier) {
            let flags = self.scoping.symbol_flags(symbol);
            if !flags.is_function_scoped_declaration() {
                self.effect(Op::MayFail, span);
            }
            // The name of a function expression cannot be assigned to either.
            let is_fixed = flags.is_const_variable() || flags.contains(SymbolFlags::FunctionExpression);
            if !is_fixed {
                self.store(symbol, value, span);
            }
            return;
        }
        let name = Atom::new(&identifier.name);
        let op = match identifier.name.as_str() {
            "arguments" => {
                let reg = self.locate(Variable::Arguments);
                return self.copy(reg, value);
            }
            "module" => Op::StoreSlot { slot: self.module_variable, value, name },
            "exports" => Op::StoreSlot { slot: Module::EXPORTS_SLOT, value, name },
            _ => Op::StoreGlobal { name, value },
        };
        self.effect(op, span);
    }
}

pub(super) fn reassigned_slots(functions: &[crate::Function], slot_count: u32) -> Vec<u32> {
    let mut stores = vec![0usize; slot_count as usize];
    for (place, function) in functions.iter().enumerate() {
        for instr in function.blocks.iter().flat_map(|block| &block.instrs) {
            if let Op::StoreSlot { slot, .. } = instr.op {
                stores[slot as usize] += if place == Module::BODY.0 as usize { 1 } else { 2 };
            }
        }
    }
    (0..slot_count).filter(|&slot| stores[slot as usize] > 1).collect()
}
