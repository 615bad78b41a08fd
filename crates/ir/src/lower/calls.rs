//! Member access, calls and optional chains.

use oxc_ast::ast::*;
use oxc_span::GetSpan;

use super::Lowerer;
use super::expressions::cooked;
use super::storage::function_of;
use super::variables::Variable;
use crate::assumptions::{Assumption, assume};
use crate::{Arg, Atom, Constant, Key, Op, Reg, Test, atom};

impl<'a> Lowerer<'a> {
    /// Evaluates the two halves of `object.key`.
    pub(super) fn member(&mut self, member: &'a MemberExpression<'a>) -> (Reg, Key) {
        let object = match member.object() {
            Expression::Super(keyword) => self.super_object(keyword.span),
            object => self.expression(object),
        };
        self.leave_chain_if_nullish(member.optional(), object);
        let key = match member {
            MemberExpression::StaticMemberExpression(member) => Key::Named(Atom::new(&member.property.name)),
            MemberExpression::PrivateFieldExpression(member) => self.private_key(&member.field),
            MemberExpression::ComputedMemberExpression(member) => self.computed_key(&member.expression),
        };
        self.code.function.names_callee |= matches!(key, Key::Named(name) if name == atom!("callee"));
        (object, key)
    }

    pub(super) fn read_member(&mut self, member: &'a MemberExpression<'a>) -> Reg {
        let (object, key) = self.member(member);
        if member.object().is_super() {
            return self.super_property(object, key, None, member.span());
        }
        self.read(object, key, member.span())
    }

    fn read(&mut self, object: Reg, key: Key, span: Span) -> Reg {
        match key {
            Key::Computed(key) if self.callee_reads.contains(&span) => self.value(Op::GetCallee { object, key }, span),
            _ => self.value(Op::Get { object, key }, span),
        }
    }

    /// Notes the computed reads that can be the value of `function`, an expression that will be called.
    pub(super) fn expect_callee(&mut self, function: &Expression<'a>) {
        match function.get_inner_expression() {
            Expression::ComputedMemberExpression(read) => _ = self.callee_reads.insert(read.span),
            Expression::ChainExpression(chain) => _ = self.callee_reads.insert(chain.expression.span()),
            Expression::LogicalExpression(it) => {
                [&it.left, &it.right].into_iter().for_each(|side| self.expect_callee(side))
            }
            Expression::ConditionalExpression(it) => {
                [&it.consequent, &it.alternate].into_iter().for_each(|arm| self.expect_callee(arm))
            }
            _ => {}
        }
    }

    pub(super) fn delete(&mut self, target: &'a Expression<'a>, span: Span) -> Reg {
        let delete = |this: &mut Self, member| {
            let (object, key) = this.member(member);
            this.value(Op::Delete { object, key }, span)
        };
        if let Some(member) = target.as_member_expression() {
            return delete(self, member);
        }
        if let Expression::ChainExpression(chain) = target
            && let Some(member) = chain.expression.as_member_expression()
        {
            return self.within_chain(Constant::Bool(true), |this| delete(this, member));
        }
        self.expression(target);
        self.constant(Constant::Bool(true))
    }

    pub(super) fn chain(&mut self, chain: &'a ChainExpression<'a>) -> Reg {
        self.within_chain(Constant::Undefined, |this| match &chain.expression {
            ChainElement::CallExpression(call) => this.call(call),
            ChainElement::TSNonNullExpression(inner) => this.expression(&inner.expression),
            member => this.read_member(member.to_member_expression()),
        })
    }

    fn within_chain(&mut self, if_cut_short: Constant, lower: impl FnOnce(&mut Self) -> Reg) -> Reg {
        let (result, end) = (self.constant(if_cut_short), self.code.label());
        let outer = self.code.chain_exit.replace(end);
        let value = lower(self);
        self.copy(result, value);
        self.code.chain_exit = outer;
        self.code.place(end);
        result
    }

    fn leave_chain_if_nullish(&mut self, is_optional: bool, value: Reg) {
        if let (true, Some(exit)) = (is_optional, self.code.chain_exit) {
            self.code.jump_if(Test::Nullish, value, true, exit);
        }
    }

    pub(super) fn call(&mut self, call: &'a CallExpression<'a>) -> Reg {
        if call.callee.is_super() {
            let args = self.arguments(&call.arguments);
            return self.super_call(args, call.span);
        }
        let special = [Self::direct_eval, Self::require, Self::amd_call, Self::folder_call, Self::render_call];
        if let Some(result) = special.into_iter().find_map(|lower| lower(self, call)) {
            return result;
        }
        self.apply(&call.callee, call.optional, call.span, |this| this.arguments(&call.arguments))
    }

    pub(super) fn apply(
        &mut self,
        callee: &'a Expression<'a>,
        is_optional: bool,
        span: Span,
        arguments: impl FnOnce(&mut Self) -> Box<[Arg]>,
    ) -> Reg {
        let callee = callee.get_inner_expression();
        self.expect_callee(function_of(callee));
        let (callee, this) = match callee.as_member_expression() {
            Some(member) => {
                let (object, key) = self.member(member);
                let is_super = member.object().is_super();
                if !is_optional && !is_super {
                    assume(Assumption::OperandsAreUsedLate);
                    let args = arguments(self);
                    return self.value(Op::Invoke { object, key, args }, span);
                }
                let method = self.read(object, key, member.span());
                (method, Some(if is_super { self.locate(Variable::This) } else { object }))
            }
            None => {
                self.callee_names.extend(callee.get_identifier_reference().map(|it| (span, Atom::new(&it.name))));
                let holder = callee.get_identifier_reference().and_then(|name| self.holder_of(name));
                // Evaluated code gets its variables through a `with`, whose object must not become `this`.
                let this = holder.map(|holder| {
                    let either = self.constant(Constant::Unknown);
                    self.by_holder(either, |_| holder, |this| this.constant(Constant::Undefined))
                });
                (self.expression(callee), this)
            }
        };
        self.leave_chain_if_nullish(is_optional, callee);
        let args = arguments(self);
        self.value(Op::Call { callee, this, args }, span)
    }

    pub(super) fn construct(&mut self, new: &'a NewExpression<'a>) -> Reg {
        let callee = self.expression(&new.callee);
        let args = self.arguments(&new.arguments);
        self.value(Op::Construct { callee, new_target: callee, args }, new.span)
    }

    pub(super) fn arguments(&mut self, arguments: &'a [Argument<'a>]) -> Box<[Arg]> {
        let lowered = arguments.iter().map(|argument| match argument {
            Argument::SpreadElement(spread) => self.spread(&spread.argument),
            _ => Arg::Value(self.expression(argument.to_expression())),
        });
        lowered.collect()
    }

    pub(super) fn tagged_template(&mut self, tagged: &'a TaggedTemplateExpression<'a>) -> Reg {
        assume(Assumption::TemplateObjectsAreFresh);
        let TemplateLiteral { quasis, expressions, span, .. } = &tagged.quasi;
        self.apply(&tagged.tag, false, tagged.span, |this| {
            let items = quasis.iter().map(|quasi| Arg::Value(this.constant(cooked(quasi)))).collect();
            let strings = this.value(Op::NewArray(items), *span);
            let items = quasis.iter().map(|quasi| Arg::Value(this.string(&quasi.value.raw))).collect();
            let raw = this.value(Op::NewArray(items), Span::empty(span.start));
            this.effect(
                Op::Define {
                    object: strings,
                    key: Key::Named(atom!("raw")),
                    value: raw,
                    definition: crate::Definition::Method,
                },
                *span,
            );
            let values = expressions.iter().map(|expression| this.expression(expression));
            std::iter::once(strings).chain(values).map(Arg::Value).collect()
        })
    }
}
