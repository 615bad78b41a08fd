//! JSX: an element is a tag and an object of props.

use oxc_ast::ast::*;

use super::Lowerer;
use super::variables::Variable;
use crate::{Arg, Atom, Constant, Key, Op, Reg, atom};

impl<'a> Lowerer<'a> {
    pub(super) fn jsx_element(&mut self, element: &'a JSXElement<'a>) -> Reg {
        let opening = &element.opening_element;
        let tag = match &opening.name {
            JSXElementName::IdentifierReference(identifier) => self.identifier(identifier, Op::LoadGlobal),
            JSXElementName::MemberExpression(member) => self.jsx_member(member),
            JSXElementName::ThisExpression(_) => self.locate(Variable::This),
            intrinsic => self.string(&intrinsic.to_string()),
        };
        let props = self.value(Op::NewObject, opening.span);
        for attribute in &opening.attributes {
            self.with_temporaries(|this| this.jsx_attribute(props, attribute));
        }
        self.jsx_children(props, &element.children, element.span);
        self.value(Op::Element { tag, props }, element.span)
    }

    pub(super) fn jsx_fragment(&mut self, fragment: &'a JSXFragment<'a>) -> Reg {
        let (tag, props) = (self.string(""), self.value(Op::NewObject, fragment.opening_fragment.span));
        self.jsx_children(props, &fragment.children, fragment.span);
        self.value(Op::Element { tag, props }, fragment.span)
    }

    fn jsx_member(&mut self, member: &JSXMemberExpression<'a>) -> Reg {
        let object = match &member.object {
            JSXMemberExpressionObject::IdentifierReference(identifier) => self.identifier(identifier, Op::LoadGlobal),
            JSXMemberExpressionObject::MemberExpression(inner) => self.jsx_member(inner),
            JSXMemberExpressionObject::ThisExpression(_) => self.locate(Variable::This),
        };
        self.get(object, Atom::new(&member.property.name), member.span)
    }

    fn jsx_attribute(&mut self, props: Reg, attribute: &'a JSXAttributeItem<'a>) {
        let attribute = match attribute {
            JSXAttributeItem::Attribute(attribute) => attribute,
            JSXAttributeItem::SpreadAttribute(spread) => {
                let source = self.expression(&spread.argument);
                return self.effect(Op::CopyProperties { object: props, source, except: Box::default() }, spread.span);
            }
        };
        let value = match &attribute.value {
            None => self.constant(Constant::Bool(true)),
            Some(JSXAttributeValue::StringLiteral(text)) => self.string(&text.value),
            Some(JSXAttributeValue::ExpressionContainer(it)) => self.optional_expression(it.expression.as_expression()),
            Some(JSXAttributeValue::Element(element)) => self.jsx_element(element),
            Some(JSXAttributeValue::Fragment(fragment)) => self.jsx_fragment(fragment),
        };
        let name = Atom::new(&attribute.name.get_identifier().name);
        self.define_field(props, Key::Named(name), value, attribute.span);
    }

    fn jsx_children(&mut self, props: Reg, children: &'a [JSXChild<'a>], span: Span) {
        let lowered = children.iter().filter_map(|child| match child {
            JSXChild::Text(text) if text.value.trim().is_empty() => None,
            JSXChild::Text(_) => Some(Arg::Value(self.constant(Constant::AnyString))),
            JSXChild::Element(element) => Some(Arg::Value(self.jsx_element(element))),
            JSXChild::Fragment(fragment) => Some(Arg::Value(self.jsx_fragment(fragment))),
            JSXChild::ExpressionContainer(it) => Some(Arg::Value(self.expression(it.expression.as_expression()?))),
            JSXChild::Spread(spread) => Some(self.spread(&spread.expression)),
        });
        let items: Box<[Arg]> = lowered.collect();
        let value = match *items {
            [] => return,
            [Arg::Value(only)] => only,
            _ => self.value(Op::NewArray(items), Span::empty(span.end)),
        };
        self.define_field(props, Key::Named(atom!("children")), value, span);
    }
}
