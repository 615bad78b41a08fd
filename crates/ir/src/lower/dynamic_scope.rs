//! The three ways in which a variable can change unseen: `with`, `eval` and `arguments`.

use oxc_ast::ast::*;
use oxc_ast_visit::Visit;
use oxc_semantic::{ScopeFlags, Scoping, SymbolId};

use super::Lowerer;
use super::variables::Variable;
use crate::{Atom, Constant, Exit, Key, Op, Reg, Test, atom};

/// The variables that a direct `eval` of a literal names, if `call` is one.
pub(super) fn evaluated_variables(call: &CallExpression<'_>, scoping: &Scoping) -> Option<Vec<SymbolId>> {
    let callee = call.callee.get_identifier_reference().filter(|callee| callee.name == "eval" && !call.optional)?;
    let Some(Argument::StringLiteral(code)) = call.arguments.first() else { return None };
    let scope = scoping.get_reference(callee.reference_id()).scope_id();
    let words = code.value.split(|char: char| !(char.is_alphanumeric() || char == '_' || char == '$'));
    let mut symbols: Vec<_> = words.filter_map(|word| scoping.find_binding(scope, word.into())).collect();
    symbols.sort_unstable();
    symbols.dedup();
    call.arguments[1..].iter().all(|extra| extra.as_expression().is_some_and(Expression::is_literal)).then_some(symbols)
}

/// Whether the code of such an `eval` can add variables to the function around it, or evaluate more.
pub(super) fn declares(call: &CallExpression<'_>) -> bool {
    matches!(call.arguments.first(), Some(Argument::StringLiteral(code)) if ["var ", "function", "eval("].iter().any(|word| code.value.contains(word)))
}

impl<'a> Lowerer<'a> {
    pub(super) fn with(&mut self, with: &'a WithStatement<'a>) {
        let (object, holder) = (self.expression(&with.object), self.code.declare(Variable::With(with.span.start)));
        self.copy(holder, object);
        self.effect(Op::MayFail, with.span);
        self.withs.push((with.scope_id(), with.span.start));
        self.statement(&with.body);
        self.withs.pop();
    }

    /// Lowers a use of a name: `on_object` if the object of a `with` around it has the name, and else `otherwise`.
    pub(super) fn through_withs(
        &mut self,
        symbol: Option<SymbolId>,
        name: &str,
        on_object: impl Fn(&mut Self, Reg) -> Reg,
        otherwise: impl FnOnce(&mut Self) -> Reg,
    ) -> Reg {
        if self.context.is_template && !self.withs.is_empty() {
            if let Some(locals) = self.template_locals(symbol, name) {
                return on_object(self, locals);
            }
            let value = otherwise(self);
            return self.unwrapped(symbol, value);
        }
        let is_inside = |scope| {
            symbol.is_some_and(|symbol| {
                self.scoping.scope_ancestors(self.scoping.symbol_scope_id(symbol)).any(|around| around == scope)
            })
        };
        let holders: Vec<_> =
            self.withs.iter().rev().take_while(|&&(scope, _)| !is_inside(scope)).map(|&(_, start)| start).collect();
        if holders.is_empty() {
            return otherwise(self);
        }
        let (result, end, span) = (self.code.temporary(), self.code.label(), Span::default());
        for start in holders {
            let (object, key, next) = (self.locate(Variable::With(start)), self.string(name), self.code.label());
            let has_name = self.value(Op::Binary(BinaryOperator::In, key, object), span);
            self.code.jump_if(Test::Truthy, has_name, false, next);
            let hidden = self.get(object, atom!(@"unscopables"), span);
            let is_hidden =
                self.short_circuit(LogicalOperator::And, hidden, |this| this.get(hidden, Atom::new(name), span));
            self.code.jump_if(Test::Truthy, is_hidden, true, next);
            let value = on_object(self, object);
            self.copy(result, value);
            self.code.exit(Exit::Jump(end));
            self.code.place(next);
        }
        let value = otherwise(self);
        self.copy(result, value);
        self.code.place(end);
        result
    }

    /// The object of the `with` that has the name now, or else `undefined`.
    pub(super) fn holder_of(&mut self, identifier: &IdentifierReference<'a>) -> Option<Reg> {
        let nothing = |this: &mut Self| this.optional_expression(None);
        (!self.withs.is_empty() && !self.context.is_template)
            .then(|| self.through_withs(self.symbol_of(identifier), &identifier.name, |_, object| object, nothing))
    }

    /// Lowers `on_object` for when [`Self::holder_of`] found one, and `otherwise` for when it did not.
    pub(super) fn by_holder(
        &mut self,
        holder: Reg,
        on_object: impl FnOnce(&mut Self) -> Reg,
        otherwise: impl FnOnce(&mut Self) -> Reg,
    ) -> Reg {
        let (result, lexical, end) = (self.code.temporary(), self.code.label(), self.code.label());
        self.code.jump_if(Test::Undefined, holder, true, lexical);
        self.evaluate_into(result, on_object);
        self.code.jump(end);
        self.code.place(lexical);
        self.evaluate_into(result, otherwise);
        self.code.place(end);
        result
    }

    pub(super) fn delete_identifier(&mut self, identifier: &IdentifierReference<'a>, span: Span) -> Reg {
        let key = Key::Named(Atom::new(&identifier.name));
        let delete = |this: &mut Self, object| this.value(Op::Delete { object, key }, span);
        self.through_withs(self.symbol_of(identifier), &identifier.name, delete, |this| {
            match this.symbol_of(identifier) {
                Some(_) => this.constant(Constant::Unknown),
                None => {
                    let global = this.value(Op::LoadGlobal(atom!("globalThis")), span);
                    delete(this, global);
                    this.constant(Constant::Unknown)
                }
            }
        })
    }

    /// The variables go into an object for the evaluated code, and come back out of it afterwards.
    pub(super) fn direct_eval(&mut self, call: &'a CallExpression<'a>) -> Option<Reg> {
        let (symbols, span) = (evaluated_variables(call, self.scoping)?, call.span);
        let (callee, code) = (self.expression(&call.callee), self.expression(call.arguments[0].to_expression()));
        let (scope, this) = (self.value(Op::NewObject, span), self.locate(Variable::This));
        let name = |this: &Self, symbol| Atom::new(this.scoping.symbol_name(symbol));
        for &symbol in &symbols {
            let value = self.load(symbol, span);
            self.define_field(scope, Key::Named(name(self, symbol)), value, span);
        }
        let result = self.value(Op::DirectEval { callee, code, scope, this }, span);
        for symbol in symbols {
            if !self.imports.contains_key(&symbol) {
                let value = self.get(scope, name(self, symbol), span);
                self.store(symbol, value, span);
            }
        }
        Some(result)
    }

    /// A variable called `arguments` starts out as that object.
    pub(super) fn redeclare_arguments(&mut self, function: &Function<'a>) {
        if let Some(symbol) = self.scoping.get_binding(function.scope_id(), "arguments".into()) {
            let object = self.locate(Variable::Arguments);
            self.store(symbol, object, function.span);
        }
    }

    /// Outside strict mode, `arguments[0]` and the first of a list of plain parameters are one variable.
    pub(super) fn map_arguments(&mut self, function: &'a Function<'a>) {
        let parameters = &function.params;
        let plain =
            parameters.items.iter().map(|it| it.pattern.get_binding_identifier().filter(|_| it.initializer.is_none()));
        let Some(plain) = plain.collect::<Option<Vec<_>>>().filter(|plain| !plain.is_empty()) else { return };
        let mut search = ArgumentsSearch(false);
        if !self.code.function.is_strict && parameters.rest.is_none() {
            function.body.iter().for_each(|body| search.visit_function_body(body));
        }
        if search.0 {
            self.locate(Variable::Arguments);
            self.code.mapped = plain.into_iter().map(BindingIdentifier::symbol_id).collect();
        }
    }
}

/// Finds a use of `arguments` beyond its length.
struct ArgumentsSearch(bool);

impl<'a> Visit<'a> for ArgumentsSearch {
    fn visit_function(&mut self, _: &Function<'a>, _: ScopeFlags) {}

    fn visit_static_member_expression(&mut self, member: &StaticMemberExpression<'a>) {
        if !(member.property.name == "length" && member.object.is_identifier_reference()) {
            self.visit_expression(&member.object);
        }
    }

    fn visit_identifier_reference(&mut self, identifier: &IdentifierReference<'a>) {
        self.0 |= identifier.name == "arguments";
    }
}
