//! Functions, their parameters and their closures.

use oxc_ast::ast::{self, ArrowFunctionBody, ArrowFunctionExpression, BindingPattern, Expression, FormalParameters};
use oxc_span::GetSpan;

use super::Lowerer;
use super::builder::Builder;
use crate::{Atom, Exit, Function, FunctionId, FunctionKind, Op, Param, Reg, Span, atom};

impl<'a> Lowerer<'a> {
    /// Builds a nested function with `lower`, and a closure of it in the current one.
    pub(super) fn closure(&mut self, header: Function, lower: impl FnOnce(&mut Self)) -> Reg {
        let (id, span) = (FunctionId(self.functions.len() as u32), header.span);
        self.functions.push(Function::default());
        let is_strict = header.is_strict || self.code.function.is_strict || !self.classes.is_empty();
        let mut inner = Builder::new(id, Function { parent: Some(self.code.id), is_strict, ..header });
        inner.is_static = self.code.is_static;
        self.enclosing.push(std::mem::replace(&mut self.code, inner));
        lower(self);
        let outer = self.enclosing.pop().expect("the outer function was pushed above");
        let mut inner = std::mem::replace(&mut self.code, outer);
        let captures = std::mem::take(&mut inner.captured).into_iter().map(|variable| self.locate(variable)).collect();
        self.functions[id.0 as usize] = inner.finish();
        self.value(Op::NewClosure { function: id, captures }, span)
    }

    pub(super) fn function(&mut self, function: &'a ast::Function<'a>, kind: FunctionKind, name: Option<Atom>) -> Reg {
        let header = Function {
            name: function.id.as_ref().map(|id| Atom::new(&id.name)).or(name),
            own_name: function
                .id
                .as_ref()
                .map(|id| Atom::new(&id.name))
                .or_else(|| self.inferred_name(name).filter(|_| kind == FunctionKind::Plain)),
            span: function.span,
            kind,
            is_async: function.r#async,
            is_generator: function.generator,
            is_strict: function.has_use_strict_directive(),
            directive: function.body.as_ref().and_then(|body| super::modules::directive(&body.directives)),
            ..Function::default()
        };
        self.closure(header, |this| {
            this.enter_scope(function.scope_id());
            if let Some(own_name) = function.id.as_ref().filter(|_| function.is_expression()) {
                let symbol = own_name.symbol_id();
                // A parameter or variable of the same name hides it.
                if this.scoping.iter_bindings_in(function.scope_id()).any(|bound| bound == symbol) {
                    this.store(symbol, Reg::CALLEE, own_name.span);
                }
            }
            this.redeclare_arguments(function);
            this.parameters(&function.params);
            this.map_arguments(function);
            function.body.iter().for_each(|body| this.body(&body.statements));
        })
    }

    /// A class can name a function by a computed or a private key.
    fn inferred_name(&self, name: Option<Atom>) -> Option<Atom> {
        self.classes.is_empty().then(|| name.unwrap_or(atom!("")))
    }

    /// Lowers an expression that, if it is an anonymous function, gets `own_name` in place of `name`.
    pub(super) fn expression_named_apart(
        &mut self,
        expression: &'a Expression<'a>,
        name: Option<Atom>,
        own_name: Option<Atom>,
    ) -> Reg {
        let (first, value) = (self.functions.len(), self.named_expression(expression, name));
        if expression.is_function() && expression.is_anonymous_function_definition() {
            self.functions[first].own_name = own_name;
        }
        value
    }

    pub(super) fn arrow(&mut self, arrow: &'a ArrowFunctionExpression<'a>, name: Option<Atom>) -> Reg {
        let header = Function {
            name,
            own_name: self.inferred_name(name),
            span: arrow.span,
            kind: FunctionKind::Arrow,
            is_async: arrow.r#async,
            ..Function::default()
        };
        self.closure(header, |this| {
            this.enter_scope(arrow.scope_id());
            this.parameters(&arrow.params);
            match &arrow.body {
                ArrowFunctionBody::FunctionBody(body) => {
                    this.code.function.directive = super::modules::directive(&body.directives);
                    this.body(&body.statements);
                }
                body => {
                    let value = this.expression(body.to_expression());
                    this.code.exit(Exit::Return(value, body.span()));
                }
            }
        })
    }

    pub(super) fn parameters(&mut self, parameters: &'a FormalParameters<'a>) {
        self.code.function.length = parameters.items.iter().take_while(|it| it.initializer.is_none()).count() as u32;
        for parameter in &parameters.items {
            let param = self.parameter(&parameter.pattern, parameter.pattern.span());
            self.code.function.params.push(Param { imported_type: self.imported_type(parameter), ..param });
            self.with_temporaries(|this| {
                let value = this.with_default(param.reg, parameter.initializer.as_deref());
                this.bind(&parameter.pattern, value);
            });
        }
        if let Some(rest) = &parameters.rest {
            let param = self.parameter(&rest.rest.argument, rest.span);
            self.code.function.rest = Some(param);
            self.bind(&rest.rest.argument, param.reg);
        }
    }

    fn parameter(&mut self, pattern: &BindingPattern<'a>, span: Span) -> Param {
        let name = pattern.get_identifier_name().map(|name| Atom::new(&name));
        Param { reg: self.code.register(), name, span, imported_type: None }
    }
}
