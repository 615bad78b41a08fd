//! Assignment and destructuring.

use oxc_ast::ast::*;
use oxc_span::GetSpan;

use super::Lowerer;
use crate::{Atom, Constant, Key, Op, Reg, Test};

/// An assignment target whose object and key have been evaluated.
#[derive(Clone, Copy)]
enum Place<'a> {
    Variable(&'a IdentifierReference<'a>),
    /// A name inside `with`, and the object that has it, if any does.
    Dynamic(&'a IdentifierReference<'a>, Reg),
    Property(Reg, Key),
    Super(Reg, Key),
    Nowhere,
}

impl<'a> Lowerer<'a> {
    fn place(&mut self, target: &'a SimpleAssignmentTarget<'a>) -> Place<'a> {
        let inner = target.get_expression().map(Expression::get_inner_expression);
        let member = match (target, inner) {
            (SimpleAssignmentTarget::AssignmentTargetIdentifier(identifier), _)
            | (_, Some(Expression::Identifier(identifier))) => {
                return self
                    .holder_of(identifier)
                    .map_or(Place::Variable(identifier), |holder| Place::Dynamic(identifier, holder));
            }
            (_, Some(inner)) => inner.as_member_expression(),
            (_, None) => target.as_member_expression(),
        };
        let Some(member) = member else { return Place::Nowhere };
        let (object, key) = self.member(member);
        if member.object().is_super() { Place::Super(object, key) } else { Place::Property(object, key) }
    }

    fn read_place(&mut self, place: Place<'a>, span: Span) -> Reg {
        match place {
            Place::Variable(identifier) => self.identifier(identifier, Op::LoadGlobal),
            Place::Dynamic(name, holder) => self.by_holder(
                holder,
                |this| this.get(holder, Atom::new(&name.name), span),
                |this| this.lexical_identifier(name, Op::LoadGlobal),
            ),
            Place::Property(object, key) => self.value(Op::Get { object, key }, span),
            Place::Super(holder, key) => self.super_property(holder, key, None, span),
            Place::Nowhere => self.constant(Constant::Unknown),
        }
    }

    fn write_place(&mut self, place: Place<'a>, value: Reg, span: Span) -> Reg {
        match place {
            Place::Variable(identifier) => self.assign_identifier(identifier, value, span),
            Place::Dynamic(name, holder) => {
                let property = Place::Property(holder, Key::Named(Atom::new(&name.name)));
                self.by_holder(
                    holder,
                    |this| {
                        // Strict code throws if the property has gone since the name was resolved.
                        this.effect(Op::MayFail, span);
                        this.write_place(property, value, span)
                    },
                    |this| {
                        this.assign_lexical(name, value, span);
                        value
                    },
                );
            }
            Place::Property(object, key) => self.effect(Op::Set { object, key, value }, span),
            Place::Super(holder, key) => _ = self.super_property(holder, key, Some(value), span),
            Place::Nowhere => {}
        }
        value
    }

    pub(super) fn assignment(&mut self, assignment: &'a AssignmentExpression<'a>) -> Reg {
        let AssignmentExpression { operator, left, right, span, .. } = assignment;
        let Some(target) = left.as_simple_assignment_target() else {
            let value = self.expression(right);
            self.assign(left, value);
            return value;
        };
        let place = self.place(target);
        let name = match place {
            Place::Variable(identifier) | Place::Dynamic(identifier, _) => Some(Atom::new(&identifier.name)),
            Place::Property(_, key) => key.name(),
            Place::Super(..) | Place::Nowhere => None,
        };
        if matches!(place, Place::Variable(variable) if self.symbol_of(variable).is_some_and(|symbol| self.called.contains(&symbol)))
        {
            self.expect_callee(right);
        }
        let assign_right = |this: &mut Self| {
            let own_name = if matches!(place, Place::Property(..)) { Some(crate::atom!("")) } else { name };
            let value = this.expression_named_apart(right, name, own_name);
            this.write_place(place, value, *span)
        };
        if let Some(logical) = operator.to_logical_operator() {
            let old = self.read_place(place, left.span());
            return self.short_circuit(logical, old, assign_right);
        }
        let Some(binary) = operator.to_binary_operator() else { return assign_right(self) };
        let old = self.read_place(place, left.span());
        let operand = self.expression(right);
        let new = self.value(Op::Binary(binary, old, operand), *span);
        self.write_place(place, new, *span)
    }

    pub(super) fn update(&mut self, update: &'a UpdateExpression<'a>) -> Reg {
        let place = self.place(&update.argument);
        let old = self.read_place(place, update.argument.span());
        // Unlike `+old`, this leaves a BigInt one.
        let zero = self.constant(Constant::Number(0.0));
        let old = self.value(Op::Binary(BinaryOperator::Subtraction, old, zero), update.span);
        let step =
            self.constant(Constant::Number(if update.operator == UpdateOperator::Increment { 1.0 } else { -1.0 }));
        let new = self.value(Op::Binary(BinaryOperator::Addition, old, step), update.span);
        self.write_place(place, new, update.span);
        if update.prefix { new } else { old }
    }

    pub(super) fn with_default(&mut self, value: Reg, default: Option<&'a Expression<'a>>) -> Reg {
        let Some(default) = default else { return value };
        // A default can name a parameter or variable that has no value yet.
        self.replace_if(Test::Undefined, true, value, |this| {
            this.effect(Op::MayFail, default.span());
            this.expression_named_apart(default, None, None)
        })
    }

    fn rest_of_object(&mut self, source: Reg, taken: Vec<Key>, span: Span) -> Reg {
        let object = self.value(Op::NewObject, span);
        self.effect(
            Op::CopyProperties { object, source, except: taken.iter().filter_map(|key| key.name()).collect() },
            span,
        );
        for key in taken.into_iter().filter(|key| key.name().is_none()) {
            self.effect(Op::Delete { object, key }, span);
        }
        object
    }

    /// Destructures into the variables that a declaration introduces.
    pub(super) fn bind(&mut self, pattern: &'a BindingPattern<'a>, value: Reg) {
        match pattern {
            BindingPattern::BindingIdentifier(binding) => {
                let write = |this: &mut Self, object| {
                    this.effect(Op::Set { object, key: Key::Named(Atom::new(&binding.name)), value }, binding.span);
                    value
                };
                self.through_withs(Some(binding.symbol_id()), &binding.name, write, |this| {
                    this.store(binding.symbol_id(), value, binding.span);
                    value
                });
            }
            BindingPattern::AssignmentPattern(pattern) => {
                let value = self.with_default(value, Some(&pattern.right));
                self.bind(&pattern.left, value);
            }
            BindingPattern::ObjectPattern(pattern) => {
                self.effect(Op::MayFail, pattern.span);
                let mut taken = Vec::new();
                for property in &pattern.properties {
                    let key = self.property_key(&property.key);
                    taken.push(key);
                    let item = self.value(Op::Get { object: value, key }, property.span);
                    self.bind(&property.value, item);
                }
                if let Some(rest) = &pattern.rest {
                    let others = self.rest_of_object(value, taken, rest.span);
                    self.bind(&rest.argument, others);
                }
            }
            BindingPattern::ArrayPattern(pattern) => {
                let list = self.value(Op::ToList(value), pattern.span);
                for (index, element) in (0..).zip(&pattern.elements) {
                    let Some(element) = element else { continue };
                    let item = self.get(list, Atom::index(index), element.span());
                    self.bind(element, item);
                }
                if let Some(rest) = &pattern.rest {
                    let tail = self.value(Op::ListTail(list, pattern.elements.len() as u32), rest.span);
                    self.bind(&rest.argument, tail);
                }
            }
        }
    }

    /// Destructures into existing variables and properties.
    pub(super) fn assign(&mut self, target: &'a AssignmentTarget<'a>, value: Reg) {
        match target {
            AssignmentTarget::ObjectAssignmentTarget(pattern) => {
                self.effect(Op::MayFail, pattern.span);
                let taken = pattern.properties.iter().map(|property| self.assign_property(property, value));
                let taken = taken.collect();
                if let Some(rest) = &pattern.rest {
                    let others = self.rest_of_object(value, taken, rest.span);
                    self.assign(&rest.target, others);
                }
            }
            AssignmentTarget::ArrayAssignmentTarget(pattern) => {
                let list = self.value(Op::ToList(value), pattern.span);
                for (index, element) in (0..).zip(&pattern.elements) {
                    let Some(element) = element else { continue };
                    let item = self.get(list, Atom::index(index), element.span());
                    self.assign_or_default(element, item);
                }
                if let Some(rest) = &pattern.rest {
                    let tail = self.value(Op::ListTail(list, pattern.elements.len() as u32), rest.span);
                    self.assign(&rest.target, tail);
                }
            }
            _ => {
                let place = self.place(target.to_simple_assignment_target());
                self.write_place(place, value, target.span());
            }
        }
    }

    /// Returns the key that the property takes from `object`.
    fn assign_property(&mut self, property: &'a AssignmentTargetProperty<'a>, object: Reg) -> Key {
        match property {
            AssignmentTargetProperty::AssignmentTargetPropertyIdentifier(shorthand) => {
                let name = Atom::new(&shorthand.binding.name);
                let item = self.get(object, name, shorthand.span);
                let item = self.with_default(item, shorthand.init.as_ref());
                self.assign_identifier(&shorthand.binding, item, shorthand.span);
                Key::Named(name)
            }
            AssignmentTargetProperty::AssignmentTargetPropertyProperty(property) => {
                let key = self.property_key(&property.name);
                let item = self.value(Op::Get { object, key }, property.span);
                self.assign_or_default(&property.binding, item);
                key
            }
        }
    }

    fn assign_or_default(&mut self, target: &'a AssignmentTargetMaybeDefault<'a>, value: Reg) {
        if let AssignmentTargetMaybeDefault::AssignmentTargetWithDefault(target) = target {
            let value = self.with_default(value, Some(&target.init));
            self.assign(&target.binding, value);
        } else {
            self.assign(target.to_assignment_target(), value);
        }
    }
}
