//! What the JavaScript that a template is translated to can say, and how it gets the places of its file.

use oxc_allocator::Allocator;
use oxc_parser::Parser;
use oxc_span::SourceType;

use crate::{Atom, Constant, Exit, Language, Module, Op, Span, nesting};

/// The function that prints its argument unescaped.
pub const RAW: &str = "$$raw";
/// The function that renders the view of a name with the properties of its other arguments.
pub const INCLUDE: &str = "$$include";
/// A value of which nothing is known.
pub const UNKNOWN: &str = "$$unknown";

/// Whether the code is one expression.
pub fn is_expression(code: &str, language: Language) -> bool {
    let source_type = match language {
        Language::TypeScript => SourceType::ts(),
        Language::Tsx => SourceType::tsx(),
        Language::JavaScript | Language::Json => SourceType::jsx(),
    };
    let text = format!("({code}\n)");
    nesting::check_text(&text).is_ok()
        && nesting::with_stack_for(&text, || {
            let arena = Allocator::default();
            let parsed = Parser::new(&arena, &text, source_type).parse();
            !parsed.panicked && parsed.diagnostics.iter().next().is_none() && parsed.program.body.len() == 1
        })
}

impl Module {
    /// Moves every span, and makes [`RAW`] the global that a model describes as `sink`.
    pub fn relocate(&mut self, sink: &str, place: impl Fn(Span) -> Span) {
        let (raw, unknown, sink) = (Atom::new(RAW), Atom::new(UNKNOWN), Atom::new(sink));
        let shift = |span: &mut Span| *span = if *span == Span::default() { *span } else { place(*span) };
        for function in &mut self.functions {
            shift(&mut function.span);
            function.params.iter_mut().chain(&mut function.rest).for_each(|param| shift(&mut param.span));
            for block in &mut function.blocks {
                if let Exit::Return(_, span) | Exit::Throw(_, span) = &mut block.exit {
                    shift(span);
                }
                for instr in &mut block.instrs {
                    shift(&mut instr.span);
                    match instr.op {
                        Op::LoadGlobal(name) if name == raw => instr.op = Op::LoadGlobal(sink),
                        Op::LoadGlobal(name) if name == unknown => instr.op = Op::Const(Constant::Unknown),
                        _ => {}
                    }
                }
            }
        }
        self.callee_names.retain(|&(_, name)| name != raw && name != unknown);
        self.callee_names.iter_mut().for_each(|(span, _)| shift(span));
        self.callee_names.sort_unstable();
        self.lint_comments.iter_mut().for_each(|(span, _)| shift(span));
        self.source = None;
    }
}
