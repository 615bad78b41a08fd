//! Refuses input that is nested deeply enough to overflow the stack.

use oxc_ast::AstKind;
use oxc_ast::ast::{Expression, Program, Statement};
use oxc_ast_visit::{Visit, walk};
use oxc_span::GetSpan;

use crate::{MAX_NESTING, SyntaxError};

fn too_deep(offset: u32) -> SyntaxError {
    SyntaxError { offset, message: format!("the code is nested more than {MAX_NESTING} levels deep") }
}

/// Protects the parser. Brackets in strings and comments count too, which real files are far from noticing.
pub(crate) fn check_text(text: &str) -> Result<(), SyntaxError> {
    let mut depth = 0_usize;
    for (offset, byte) in text.bytes().enumerate() {
        match byte {
            b'(' | b'[' | b'{' => depth += 1,
            b')' | b']' | b'}' => depth = depth.saturating_sub(1),
            _ => continue,
        }
        if depth > MAX_NESTING {
            return Err(too_deep(offset as u32));
        }
    }
    Ok(())
}

/// Protects the passes after the parser, which builds chains like `a + b + c` without recursion.
pub(crate) fn check_tree(program: &Program<'_>) -> Result<(), SyntaxError> {
    let mut gauge = DepthGauge { depth: 0, exceeded_at: None };
    gauge.visit_program(program);
    gauge.exceeded_at.map_or(Ok(()), |offset| Err(too_deep(offset)))
}

struct DepthGauge {
    depth: usize,
    exceeded_at: Option<u32>,
}

impl DepthGauge {
    fn admits(&mut self, node: &impl GetSpan) -> bool {
        if self.depth > MAX_NESTING {
            self.exceeded_at.get_or_insert(node.span().start);
        }
        self.exceeded_at.is_none()
    }
}

impl<'a> Visit<'a> for DepthGauge {
    fn enter_node(&mut self, _: AstKind<'a>) {
        self.depth += 1;
    }

    fn leave_node(&mut self, _: AstKind<'a>) {
        self.depth -= 1;
    }

    fn visit_expression(&mut self, expression: &Expression<'a>) {
        if self.admits(expression) {
            walk::walk_expression(self, expression);
        }
    }

    fn visit_statement(&mut self, statement: &Statement<'a>) {
        if self.admits(statement) {
            walk::walk_statement(self, statement);
        }
    }
}
