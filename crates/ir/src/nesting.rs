//! Refuses input that is nested deeply enough to overflow the stack.

use oxc_ast::AstKind;
use oxc_ast::ast::{Expression, Program, Statement};
use oxc_ast_visit::{Visit, walk};
use oxc_span::GetSpan;

use crate::{MAX_NESTING, STACK_BYTES, SyntaxError};

fn too_deep(offset: u32) -> SyntaxError {
    SyntaxError { offset, message: format!("the code is nested more than {MAX_NESTING} levels deep") }
}

/// The parser recurs without brackets too, as in `!!!x` or `a = b = c`.
const MAX_UNSEPARATED_OPERATORS: usize = 2_000_000;
/// More than the parser can use for one byte of input.
const STACK_PER_BYTE: usize = 4 << 10;
const MAX_STACK_BYTES: usize = if usize::BITS > 32 { 4 << 30 } else { 1 << 30 };

/// A quick estimate, before parsing. What is in strings and comments counts too, which real files
/// are far from noticing.
pub(crate) fn check_text(text: &str) -> Result<(), SyntaxError> {
    let (mut depth, mut operators) = (0_usize, 0);
    for (offset, byte) in text.bytes().enumerate() {
        match byte {
            b'(' | b'[' | b'{' => depth += 1,
            b')' | b']' | b'}' => depth = depth.saturating_sub(1),
            b',' | b';' => operators = 0,
            b'!' | b'~' | b'+' | b'-' | b'*' | b'=' | b'?' | b':' | b'<' | b' ' | b'\t' | b'\n'
                if !matches!(text.as_bytes().get(offset + 1), Some(b' ' | b'\t' | b'\n')) =>
            {
                operators += 1
            }
            _ => continue,
        }
        if depth > MAX_NESTING || operators > MAX_UNSEPARATED_OPERATORS {
            return Err(too_deep(offset as u32));
        }
    }
    Ok(())
}

/// The estimate can be fooled, so a long file gets a stack that any text of its length fits in.
/// Only the pages that are used take memory.
pub(crate) fn with_stack_for<T: Send>(text: &str, work: impl Fn() -> T + Sync) -> T {
    let needed = text.len().saturating_mul(STACK_PER_BYTE);
    if needed <= STACK_BYTES / 2 {
        return work();
    }
    std::thread::scope(|scope| {
        let name = std::thread::current().name().unwrap_or_default().to_owned();
        match std::thread::Builder::new().name(name).stack_size(needed.min(MAX_STACK_BYTES)).spawn_scoped(scope, &work)
        {
            Ok(thread) => thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            Err(_) => work(),
        }
    })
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

impl<'a> Visit<'a> for DepthGauge {
    fn enter_node(&mut self, node: AstKind<'a>) {
        self.depth += 1;
        if self.depth > MAX_NESTING {
            self.exceeded_at.get_or_insert(node.span().start);
        }
    }

    fn leave_node(&mut self, _: AstKind<'a>) {
        self.depth -= 1;
    }

    fn visit_expression(&mut self, expression: &Expression<'a>) {
        if self.exceeded_at.is_none() {
            walk::walk_expression(self, expression);
        }
    }

    fn visit_statement(&mut self, statement: &Statement<'a>) {
        if self.exceeded_at.is_none() {
            walk::walk_statement(self, statement);
        }
    }
}
