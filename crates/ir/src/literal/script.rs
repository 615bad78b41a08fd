//! Recognises large literals of pure data in JavaScript.

use std::borrow::Cow;

use oxc_ast::ast::{Expression, ObjectPropertyKind, PropertyKey, UnaryOperator};
use oxc_span::GetSpan;

use super::{Entry, Literal, MAX_EXACT_VALUES};
use crate::ToJsString;

/// Also bounds how often a literal is looked at, as each of those around it is tried first.
const MAX_DEPTH: u32 = 128;

impl<'t> Literal<'t> {
    /// `None` unless the expression is pure data, and too large to be kept exact.
    pub fn of_large(expression: &'t Expression<'t>) -> Option<Self> {
        let may_be_large = expression.span().size() as usize > MAX_EXACT_VALUES;
        may_be_large.then(|| literal(expression, 0))?.filter(|literal| literal.size() > MAX_EXACT_VALUES)
    }
}

fn literal<'t>(expression: &'t Expression<'t>, depth: u32) -> Option<Literal<'t>> {
    Some(match expression.get_inner_expression() {
        _ if depth > MAX_DEPTH => return None,
        Expression::NullLiteral(_) => Literal::Null,
        Expression::BooleanLiteral(truth) => Literal::Bool(truth.value),
        Expression::NumericLiteral(number) => Literal::Number(number.value),
        Expression::StringLiteral(text) if !text.lone_surrogates => Literal::String(text.value.as_str().into()),
        Expression::TemplateLiteral(template) => match &template.quasis[..] {
            [only] if !only.lone_surrogates => Literal::String(only.value.cooked.as_ref()?.as_str().into()),
            _ => return None,
        },
        Expression::UnaryExpression(unary) => match (unary.operator, &unary.argument) {
            (UnaryOperator::UnaryNegation, Expression::NumericLiteral(number)) => Literal::Number(-number.value),
            // How a minifier spells booleans.
            (UnaryOperator::LogicalNot, Expression::NumericLiteral(number)) => Literal::Bool(number.value == 0.0),
            _ => return None,
        },
        Expression::ArrayExpression(array) => {
            let items = array.elements.iter().map(|item| literal(item.as_expression()?, depth + 1));
            Literal::array(items.collect::<Option<_>>()?)
        }
        Expression::ObjectExpression(object) => {
            let entries = object.properties.iter().map(|property| entry(property, depth + 1));
            Literal::object(entries.collect::<Option<_>>()?)
        }
        _ => return None,
    })
}

fn entry<'t>(property: &'t ObjectPropertyKind<'t>, depth: u32) -> Option<Entry<'t>> {
    let ObjectPropertyKind::ObjectProperty(property) = property else { return None };
    let key: Cow<'t, str> = match &property.key {
        PropertyKey::StaticIdentifier(identifier) => identifier.name.as_str().into(),
        PropertyKey::StringLiteral(text) if !text.lone_surrogates => text.value.as_str().into(),
        PropertyKey::NumericLiteral(number) => number.value.to_js_string().into(),
        _ => return None,
    };
    let sets_prototype = key == "__proto__" && !property.computed;
    if sets_prototype { None } else { Some((key, literal(&property.value, depth)?)) }
}
