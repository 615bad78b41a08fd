//! AMD's `define` and `require`, lowered to imports and a call of the factory.

use oxc_ast::ast::*;

use super::Lowerer;
use crate::{Arg, Constant, Key, Module, Op, Reg, Test, atom};

/// What a factory gets if it names no dependencies.
const IMPLIED: [&str; 3] = ["require", "exports", "module"];

fn names_in<'a>(list: &'a Argument<'a>) -> Option<Vec<&'a str>> {
    let Argument::ArrayExpression(list) = list else { return None };
    let name = |element: &'a ArrayExpressionElement<'a>| match element {
        ArrayExpressionElement::StringLiteral(name) => Some(name.value.as_str()),
        _ => None,
    };
    list.elements.iter().map(name).collect()
}

impl<'a> Lowerer<'a> {
    pub(super) fn amd_call(&mut self, call: &'a CallExpression<'a>) -> Option<Reg> {
        let callee = call.callee.get_identifier_reference()?;
        let is_definition = callee.name == "define" && self.symbol_of(callee).is_none();
        let (names, factory) = match call.arguments.as_slice() {
            [list, factory, ..] if callee.name == "require" || callee.name == "requirejs" => (names_in(list)?, factory),
            _ if !is_definition => return None,
            [factory] => (IMPLIED.to_vec(), factory),
            [Argument::StringLiteral(_), factory] if factory.as_expression()?.is_function() => {
                (IMPLIED.to_vec(), factory)
            }
            [list, factory] | [Argument::StringLiteral(_), list, factory] => (names_in(list)?, factory),
            _ => return None,
        };
        let factory = factory.as_expression()?;
        // A file that tests for the loader works without it too, and would be run twice.
        if *self.is_universal.get_or_init(|| self.program.source_text.contains("typeof define")) {
            return None;
        }
        self.is_amd = true;
        let mut exports = self.expression(factory);
        if !matches!(factory, Expression::ObjectExpression(_)) {
            let args = names.into_iter().map(|name| Arg::Value(self.dependency(name, call.span))).collect();
            exports = self.value(Op::Call { callee: exports, this: None, args }, call.span);
        }
        if is_definition {
            let end = self.code.label();
            self.code.jump_if(Test::Undefined, exports, true, end);
            let module = self.value(Op::LoadSlot(Module::MODULE_SLOT), call.span);
            self.define_field(module, Key::Named(atom!("exports")), exports, call.span);
            self.code.place(end);
        }
        Some(self.constant(Constant::Undefined))
    }

    fn dependency(&mut self, name: &str, span: Span) -> Reg {
        let op = match name {
            "require" => Op::LoadGlobal(atom!("require")),
            "exports" => Op::LoadSlot(Module::EXPORTS_SLOT),
            "module" => Op::LoadSlot(Module::MODULE_SLOT),
            // A loader's plugin, as in `text!page.html`.
            _ if name.contains('!') => Op::Const(Constant::Unknown),
            _ => Op::Import(self.specifier(name)),
        };
        self.value(op, span)
    }
}
