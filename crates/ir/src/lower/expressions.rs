//! Literals and operators.

use oxc_ast::ast::*;
use oxc_span::GetSpan;

use super::Lowerer;
use super::variables::Variable;
use crate::literal::Literal;
use crate::{Arg, Atom, BlockId, Constant, Definition, Exit, FunctionKind, Key, Op, Reg, Test};

impl<'a> Lowerer<'a> {
    pub(super) fn expression(&mut self, expression: &'a Expression<'a>) -> Reg {
        self.named_expression(expression, None)
    }

    fn unnamed_expression(&mut self, expression: &'a Expression<'a>) -> Reg {
        let span = expression.span();
        let op = match expression {
            Expression::BooleanLiteral(literal) => Op::Const(Constant::Bool(literal.value)),
            Expression::NullLiteral(_) => Op::Const(Constant::Null),
            Expression::NumericLiteral(literal) => Op::Const(Constant::Number(literal.value)),
            Expression::BigIntLiteral(_) => Op::Const(Constant::BigInt),
            Expression::StringLiteral(literal) => Op::Const(text(&literal.value, literal.lone_surrogates)),
            Expression::RegExpLiteral(literal) => Op::NewRegExp {
                pattern: Atom::new(&literal.regex.pattern.text),
                flags: Atom::new(&literal.regex.flags.to_string()),
            },
            Expression::TemplateLiteral(template) => self.template(template),
            Expression::ImportMeta(_) | Expression::Super(_) | Expression::V8IntrinsicExpression(_) => {
                Op::Const(Constant::Unknown)
            }
            Expression::Identifier(identifier) => return self.identifier(identifier, Op::LoadGlobal),
            Expression::ThisExpression(_) => return self.locate(Variable::This),
            Expression::NewTarget(_) => return self.locate(Variable::NewTarget),
            Expression::ArrayExpression(_) | Expression::ObjectExpression(_)
                if let Some(literal) = Literal::of_large(expression) =>
            {
                Op::NewData(Box::new(literal.folded()))
            }
            Expression::ArrayExpression(array) => return self.array(array),
            Expression::ObjectExpression(object) => return self.object(object),
            Expression::FunctionExpression(function) => return self.function(function, FunctionKind::Plain, None),
            Expression::ArrowFunctionExpression(arrow) => return self.arrow(arrow, None),
            Expression::ClassExpression(class) => return self.class(class, None),
            Expression::AssignmentExpression(assignment) => return self.assignment(assignment),
            Expression::UpdateExpression(update) => return self.update(update),
            Expression::UnaryExpression(unary) => return self.unary(unary),
            Expression::BinaryExpression(binary) => {
                let left = self.expression(&binary.left);
                Op::Binary(binary.operator, left, self.expression(&binary.right))
            }
            Expression::PrivateInExpression(test) => {
                self.expression(&test.right);
                self.effect(Op::MayFail, span);
                let unknown = self.constant(Constant::Unknown);
                Op::Unary(UnaryOperator::LogicalNot, unknown)
            }
            Expression::LogicalExpression(logical) => {
                let left = self.expression(&logical.left);
                return self.short_circuit(logical.operator, left, |this| this.expression(&logical.right));
            }
            Expression::ConditionalExpression(conditional) => return self.conditional(conditional),
            Expression::SequenceExpression(sequence) => {
                return sequence.expressions.iter().fold(Reg::THIS, |_, item| self.expression(item));
            }
            Expression::CallExpression(call) => return self.call(call),
            Expression::NewExpression(new) => return self.construct(new),
            Expression::TaggedTemplateExpression(tagged) => return self.tagged_template(tagged),
            Expression::ChainExpression(chain) => return self.chain(chain),
            Expression::ImportExpression(import) => return self.dynamic_import(import),
            Expression::AwaitExpression(await_) => Op::Await(self.expression(&await_.argument)),
            Expression::YieldExpression(yield_) => return self.yield_(yield_),
            Expression::JSXElement(element) => return self.jsx_element(element),
            Expression::JSXFragment(fragment) => return self.jsx_fragment(fragment),
            Expression::ParenthesizedExpression(_)
            | Expression::TSAsExpression(_)
            | Expression::TSSatisfiesExpression(_)
            | Expression::TSTypeAssertion(_)
            | Expression::TSNonNullExpression(_)
            | Expression::TSInstantiationExpression(_) => return self.expression(expression.get_inner_expression()),
            match_member_expression!(Expression) => return self.read_member(expression.to_member_expression()),
        };
        self.value(op, span)
    }

    /// Lowers an expression that gives its name to an anonymous function or class.
    pub(super) fn named_expression(&mut self, expression: &'a Expression<'a>, name: Option<Atom>) -> Reg {
        let value = match expression {
            Expression::FunctionExpression(function) => self.function(function, FunctionKind::Plain, name),
            Expression::ArrowFunctionExpression(arrow) => self.arrow(arrow, name),
            Expression::ClassExpression(class) => self.class(class, name),
            _ => self.unnamed_expression(expression),
        };
        if self.context.probes {
            self.effect(Op::Probe(value), expression.span());
        }
        value
    }

    pub(super) fn optional_expression(&mut self, expression: Option<&'a Expression<'a>>) -> Reg {
        match expression {
            Some(expression) => self.expression(expression),
            None => self.constant(Constant::Undefined),
        }
    }

    /// Lowers a condition to branches, so that each operand of `&&` and `||` narrows on its own.
    pub(super) fn condition(&mut self, test: &'a Expression<'a>, yes: BlockId, no: BlockId) {
        match test.get_inner_expression() {
            Expression::UnaryExpression(not) if not.operator.is_not() => self.condition(&not.argument, no, yes),
            Expression::LogicalExpression(logical) if !logical.operator.is_coalesce() => {
                let right = self.code.label();
                if logical.operator.is_and() {
                    self.condition(&logical.left, right, no);
                } else {
                    self.condition(&logical.left, yes, right);
                }
                self.code.place(right);
                self.condition(&logical.right, yes, no);
            }
            test => self.with_temporaries(|this| {
                let value = this.expression(test);
                this.code.exit(Exit::Branch { test: Test::Truthy, value, yes, no });
            }),
        }
    }

    pub(super) fn short_circuit(
        &mut self,
        operator: LogicalOperator,
        left: Reg,
        right: impl FnOnce(&mut Self) -> Reg,
    ) -> Reg {
        match operator {
            LogicalOperator::And => self.replace_if(Test::Truthy, true, left, right),
            LogicalOperator::Or => self.replace_if(Test::Truthy, false, left, right),
            LogicalOperator::Coalesce => self.replace_if(Test::Nullish, true, left, right),
        }
    }

    /// `value`, or what `replacement` evaluates to if the test's outcome is `when`.
    pub(super) fn replace_if(
        &mut self,
        test: Test,
        when: bool,
        value: Reg,
        replacement: impl FnOnce(&mut Self) -> Reg,
    ) -> Reg {
        let (result, end) = (self.code.temporary(), self.code.label());
        self.copy(result, value);
        self.code.jump_if(test, result, !when, end);
        self.evaluate_into(result, replacement);
        self.code.place(end);
        result
    }

    pub(super) fn evaluate_into(&mut self, result: Reg, evaluate: impl FnOnce(&mut Self) -> Reg) {
        self.with_temporaries(|this| {
            let value = evaluate(this);
            this.copy(result, value);
        });
    }

    fn conditional(&mut self, conditional: &'a ConditionalExpression<'a>) -> Reg {
        let result = self.code.temporary();
        let (yes, no, end) = (self.code.label(), self.code.label(), self.code.label());
        self.condition(&conditional.test, yes, no);
        for (label, arm) in [(yes, &conditional.consequent), (no, &conditional.alternate)] {
            self.code.place(label);
            self.evaluate_into(result, |this| this.expression(arm));
            self.code.jump(end);
        }
        self.code.place(end);
        result
    }

    fn unary(&mut self, unary: &'a UnaryExpression<'a>) -> Reg {
        let argument = unary.argument.get_inner_expression();
        let operand = match (unary.operator, argument) {
            (UnaryOperator::Typeof, Expression::Identifier(identifier)) => self.identifier(identifier, Op::ProbeGlobal),
            (UnaryOperator::Delete, Expression::Identifier(identifier)) => {
                return self.delete_identifier(identifier, unary.span);
            }
            (UnaryOperator::Delete, _) => return self.delete(argument, unary.span),
            _ => self.expression(argument),
        };
        self.value(Op::Unary(unary.operator, operand), unary.span)
    }

    fn template(&mut self, template: &'a TemplateLiteral<'a>) -> Op {
        let mut parts = Vec::new();
        for (index, quasi) in template.quasis.iter().enumerate() {
            if template.expressions.is_empty() {
                return Op::Const(cooked(quasi));
            }
            if !quasi.value.raw.is_empty() {
                parts.push(self.constant(cooked(quasi)));
            }
            parts.extend(template.expressions.get(index).map(|expression| self.expression(expression)));
        }
        Op::Concat(parts.into())
    }

    fn array(&mut self, array: &'a ArrayExpression<'a>) -> Reg {
        let items = array.elements.iter().map(|element| match element {
            ArrayExpressionElement::SpreadElement(spread) => self.spread(&spread.argument),
            ArrayExpressionElement::Elision(_) => Arg::Value(self.constant(Constant::Undefined)),
            _ => Arg::Value(self.expression(element.to_expression())),
        });
        let items = items.collect();
        let object = self.value(Op::NewArray(items), array.span);
        let mut is_placed = true;
        for (index, element) in (0..).zip(&array.elements) {
            is_placed &= !element.is_spread();
            if element.is_elision() {
                let key = if is_placed {
                    Key::Named(Atom::index(index))
                } else {
                    Key::Computed(self.constant(Constant::Unknown))
                };
                self.effect(Op::Delete { object, key }, array.span);
            }
        }
        object
    }

    pub(super) fn spread(&mut self, iterable: &'a Expression<'a>) -> Arg {
        let value = self.expression(iterable);
        Arg::Spread(self.value(Op::ToList(value), iterable.span()))
    }

    fn object(&mut self, literal: &'a ObjectExpression<'a>) -> Reg {
        let object = self.value(Op::NewObject, literal.span);
        for property in &literal.properties {
            self.with_temporaries(|this| match property {
                ObjectPropertyKind::ObjectProperty(property) => this.object_property(object, property),
                ObjectPropertyKind::SpreadProperty(spread) => {
                    let source = this.expression(&spread.argument);
                    this.effect(Op::CopyProperties { object, source, except: Box::default() }, spread.span);
                }
            });
        }
        object
    }

    fn object_property(&mut self, object: Reg, property: &'a ObjectProperty<'a>) {
        let key = self.property_key(&property.key);
        let definition = match property.kind {
            PropertyKind::Init => Definition::Field,
            PropertyKind::Get => Definition::Getter,
            PropertyKind::Set => Definition::Setter,
        };
        let is_method = property.method || definition != Definition::Field;
        let value = match &property.value {
            Expression::FunctionExpression(method) if is_method => {
                self.function(method, FunctionKind::Method, key.name())
            }
            value => self.expression_named_apart(
                value,
                key.name(),
                key.name().filter(|&name| name != crate::atom!("__proto__")),
            ),
        };
        let is_plain = !(is_method || property.computed || property.shorthand);
        let op = if is_plain && key.name() == Some(crate::atom!("__proto__")) {
            Op::SetPrototype { object, prototype: value }
        } else {
            Op::Define { object, key, value, definition }
        };
        self.effect(op, property.span);
    }

    pub(super) fn property_key(&mut self, key: &'a PropertyKey<'a>) -> Key {
        match key {
            PropertyKey::StaticIdentifier(identifier) => Key::Named(Atom::new(&identifier.name)),
            PropertyKey::PrivateIdentifier(identifier) => self.private_key(identifier),
            _ => self.computed_key(key.to_expression()),
        }
    }

    pub(super) fn computed_key(&mut self, key: &'a Expression<'a>) -> Key {
        match key {
            Expression::StringLiteral(literal) if !literal.lone_surrogates => Key::Named(Atom::new(&literal.value)),
            _ => Key::Computed(self.expression(key)),
        }
    }

    fn yield_(&mut self, yield_: &'a YieldExpression<'a>) -> Reg {
        let value = self.optional_expression(yield_.argument.as_ref());
        if !yield_.delegate {
            return self.value(Op::Yield(value), yield_.span);
        }
        let list = self.value(Op::ToList(value), yield_.span);
        self.each_item(list, Vec::new(), |this, item| this.effect(Op::Yield(item), yield_.span));
        self.effect(Op::MayFail, yield_.span);
        // Awaiting a generator gives what it returns.
        self.value(Op::Await(value), yield_.span)
    }
}

impl Key {
    pub fn name(self) -> Option<Atom> {
        match self {
            Self::Named(name) => Some(name),
            Self::Computed(_) => None,
        }
    }
}

fn text(value: &str, has_lone_surrogates: bool) -> Constant {
    if has_lone_surrogates { Constant::AnyString } else { Constant::String(Atom::new(value)) }
}

pub(super) fn cooked(quasi: &TemplateElement<'_>) -> Constant {
    quasi.value.cooked.as_ref().map_or(Constant::Undefined, |cooked| text(cooked, quasi.lone_surrogates))
}
