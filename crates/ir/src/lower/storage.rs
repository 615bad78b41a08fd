//! Decides where each variable lives.
//!
//! A closure copies the variables that cannot change once it exists. It so keeps what the guards
//! before it proved, and only the remaining variables need a cell on the heap.

use oxc_ast::ast::*;
use oxc_ast_visit::{Visit, walk};
use oxc_semantic::{ScopeFlags, Scoping, SymbolId};
use rustc_hash::FxHashSet;

use super::dynamic_scope::{declares, evaluated_variables};
use crate::assumptions::{Assumption, assume};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Storage {
    Register,
    Cell,
    /// A top-level variable that functions use.
    Slot,
}

pub(super) struct Variables {
    /// By the symbol's index.
    pub storage: Vec<Storage>,
    /// Those that are called, directly or through `call`, `apply` or `bind`.
    pub called: FxHashSet<SymbolId>,
    pub evaluated: FxHashSet<SymbolId>,
    pub shadowed: FxHashSet<SymbolId>,
}

pub(super) fn survey<'a>(program: &Program<'a>, scoping: &Scoping) -> Variables {
    let mut survey = Survey {
        scoping,
        closures: vec![Closure { parent: 0, created_at: 0 }],
        position: Position::default(),
        ready_at: u32::MAX,
        declarations: vec![None; scoping.symbols_len()],
        uses: Vec::new(),
        called: FxHashSet::default(),
        evaluated: FxHashSet::default(),
        shadowed: FxHashSet::default(),
    };
    survey.visit_program(program);
    let mut storage = vec![Storage::Register; scoping.symbols_len()];
    for &(symbol, user) in &survey.uses {
        let Some(declared) = survey.declarations[symbol.index()] else { continue };
        if declared.closure == user {
            continue;
        }
        let mut outermost = user;
        while outermost != 0 && survey.closures[outermost].parent != declared.closure {
            outermost = survey.closures[outermost].parent;
        }
        if scoping.symbol_scope_id(symbol) == scoping.root_scope_id() {
            assume(Assumption::FilesAreModules);
            storage[symbol.index()] = Storage::Slot;
        } else if survey.closures[outermost].created_at < declared.ready_at
            || changes(scoping, symbol)
            || survey.evaluated.contains(&symbol)
        {
            storage[symbol.index()] = Storage::Cell;
        }
    }
    Variables { storage, called: survey.called, evaluated: survey.evaluated, shadowed: survey.shadowed }
}

/// The function that a call runs, looking through `call`, `apply` and `bind`.
pub(super) fn function_of<'e, 'a>(callee: &'e Expression<'a>) -> &'e Expression<'a> {
    match callee.get_inner_expression() {
        Expression::StaticMemberExpression(member)
            if matches!(member.property.name.as_str(), "call" | "apply" | "bind") =>
        {
            member.object.get_inner_expression()
        }
        other => other,
    }
}

pub(super) fn changes(scoping: &Scoping, symbol: SymbolId) -> bool {
    scoping.symbol_is_mutated(symbol) || !scoping.symbol_redeclarations(symbol).is_empty()
}

struct Closure {
    parent: usize,
    created_at: u32,
}

#[derive(Clone, Copy)]
struct Declared {
    closure: usize,
    /// The offset from which the variable has its value.
    ready_at: u32,
}

#[derive(Clone, Copy, Default)]
struct Position {
    closure: usize,
    body_start: u32,
    in_block: bool,
    in_loop: bool,
}

struct Survey<'s> {
    scoping: &'s Scoping,
    closures: Vec<Closure>,
    position: Position,
    /// Applies to the bindings of the declaration being visited.
    ready_at: u32,
    declarations: Vec<Option<Declared>>,
    uses: Vec<(SymbolId, usize)>,
    shadowed: FxHashSet<SymbolId>,
    evaluated: FxHashSet<SymbolId>,
    called: FxHashSet<SymbolId>,
}

impl Survey<'_> {
    fn declare(&mut self, binding: &BindingIdentifier<'_>, ready_at: u32) {
        let declared = Declared { closure: self.position.closure, ready_at };
        self.declarations[binding.symbol_id().index()].get_or_insert(declared);
    }

    /// The variable of a loop over a list has no value while that list is evaluated.
    fn declare_for_loop(&mut self, left: &ForStatementLeft<'_>, list: &Expression<'_>) {
        if let ForStatementLeft::VariableDeclaration(variables) = left
            && variables.kind.is_lexical()
        {
            let names = variables.declarations.iter().flat_map(|it| it.id.get_binding_identifiers());
            names.for_each(|name| self.declare(name, oxc_span::GetSpan::span(list).end));
        }
    }

    fn within(&mut self, position: Position, ready_at: u32, visit: impl FnOnce(&mut Self)) {
        let outer = (self.position, self.ready_at);
        (self.position, self.ready_at) = (position, ready_at);
        visit(self);
        (self.position, self.ready_at) = outer;
    }

    fn closure(&mut self, created_at: u32, body_start: u32, visit: impl FnOnce(&mut Self)) {
        self.closures.push(Closure { parent: self.position.closure, created_at });
        self.within(Position { closure: self.closures.len() - 1, body_start, ..Position::default() }, 0, visit);
    }
}

impl<'a> Visit<'a> for Survey<'_> {
    fn visit_binding_identifier(&mut self, binding: &BindingIdentifier<'a>) {
        self.declare(binding, self.ready_at);
    }

    fn visit_identifier_reference(&mut self, identifier: &IdentifierReference<'a>) {
        let reference = self.scoping.get_reference(identifier.reference_id());
        if let Some(symbol) = reference.symbol_id().filter(|_| reference.is_value()) {
            self.uses.push((symbol, self.position.closure));
        }
    }

    fn visit_call_expression(&mut self, call: &CallExpression<'a>) {
        if let Expression::Identifier(callee) = function_of(&call.callee) {
            self.called.extend(self.scoping.get_reference(callee.reference_id()).symbol_id());
        }
        for symbol in evaluated_variables(call, self.scoping).into_iter().flatten() {
            self.evaluated.insert(symbol);
            self.shadowed.extend(declares(call).then_some(symbol));
            self.uses.push((symbol, self.position.closure));
        }
        walk::walk_call_expression(self, call);
    }

    fn visit_statement(&mut self, statement: &Statement<'a>) {
        let in_loop = self.position.in_loop || statement.is_iteration_statement();
        let in_block = self.position.in_block || !statement.is_declaration();
        self.within(Position { in_loop, in_block, ..self.position }, u32::MAX, |survey| {
            walk::walk_statement(survey, statement);
        });
    }

    fn visit_variable_declaration(&mut self, declaration: &VariableDeclaration<'a>) {
        let is_reassigned = declaration.kind.is_var() && self.position.in_loop;
        for declarator in &declaration.declarations {
            let ready_at = if is_reassigned { u32::MAX } else { declarator.span.end };
            self.within(self.position, ready_at, |survey| survey.visit_variable_declarator(declarator));
        }
    }

    fn visit_for_in_statement(&mut self, for_in: &ForInStatement<'a>) {
        self.declare_for_loop(&for_in.left, &for_in.right);
        walk::walk_for_in_statement(self, for_in);
    }

    fn visit_for_of_statement(&mut self, for_of: &ForOfStatement<'a>) {
        self.declare_for_loop(&for_of.left, &for_of.right);
        walk::walk_for_of_statement(self, for_of);
    }

    fn visit_formal_parameter(&mut self, parameter: &FormalParameter<'a>) {
        // The decorators run where the class is defined, not in the method.
        let around = Position { closure: self.closures[self.position.closure].parent, ..self.position };
        self.within(around, u32::MAX, |survey| survey.visit_decorators(&parameter.decorators));
        self.within(self.position, parameter.span.end, |survey| {
            survey.visit_binding_pattern(&parameter.pattern);
            parameter.initializer.iter().for_each(|initializer| survey.visit_expression(initializer));
        });
    }

    fn visit_catch_parameter(&mut self, parameter: &CatchParameter<'a>) {
        self.within(self.position, parameter.span.end, |survey| walk::walk_catch_parameter(survey, parameter));
    }

    fn visit_function(&mut self, function: &Function<'a>, flags: ScopeFlags) {
        let mut created_at = function.span.start;
        if let (true, Some(name)) = (function.is_declaration(), &function.id) {
            created_at = self.position.body_start;
            self.declare(name, if self.position.in_block { u32::MAX } else { created_at + 1 });
        }
        self.closure(created_at, function.params.span.end, |survey| walk::walk_function(survey, function, flags));
    }

    fn visit_arrow_function_expression(&mut self, arrow: &ArrowFunctionExpression<'a>) {
        self.closure(arrow.span.start, arrow.params.span.end, |survey| {
            walk::walk_arrow_function_expression(survey, arrow);
        });
    }

    fn visit_class(&mut self, class: &Class<'a>) {
        self.within(self.position, class.span.end, |survey| walk::walk_class(survey, class));
    }

    fn visit_class_element(&mut self, element: &ClassElement<'a>) {
        let start = oxc_span::GetSpan::span(element).start;
        match element {
            ClassElement::MethodDefinition(_) => walk::walk_class_element(self, element),
            _ => self.closure(start, start, |survey| walk::walk_class_element(survey, element)),
        }
    }
}
