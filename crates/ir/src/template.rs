//! What the JavaScript that a template is translated to can say, and how it gets the places of its file.

use oxc_allocator::Allocator;
use oxc_ast::ast::{Declaration, Statement};
use oxc_parser::Parser;
use oxc_span::{GetSpan, SourceType};

use crate::{Atom, Constant, Exit, Language, Module, Op, Span, nesting, parse};

/// The function that prints its argument unescaped.
pub const RAW: &str = "$$raw";
/// The function that renders the view of a name with the properties of its other arguments.
pub const INCLUDE: &str = "$$include";
/// The functions that bind the attributes which the browser runs, each with its tag, its attribute and its name in the model.
pub const ACTIVE_ATTRIBUTES: [[&str; 4]; 3] = [
    ["$$link", "a", "href", "a[href]"],
    ["$$frame", "iframe", "src", "iframe[src]"],
    ["$$document", "iframe", "srcdoc", "iframe[srcdoc]"],
];
/// A value of which nothing is known.
pub const UNKNOWN: &str = "$$unknown";

/// An import or an export, which cannot stand in a function.
pub struct Linkage {
    pub span: Span,
    /// If it exports variables, a function or a class: where their declaration starts.
    pub declaration: Option<u32>,
    /// The variables of an `export let`.
    pub assignable: Vec<String>,
}

/// `None` if the script does not parse.
pub fn linkages_in(script: &str, language: Language) -> Option<Vec<Linkage>> {
    let linkage = |statement: &Statement<'_>| {
        let declaration = match statement {
            Statement::ExportDeclaration(export) => Some(&export.declaration),
            _ => None,
        };
        let assignable = match declaration {
            Some(Declaration::VariableDeclaration(it)) if !it.kind.is_const() => {
                it.declarations.iter().filter_map(|it| Some(it.id.get_identifier_name()?.to_string())).collect()
            }
            _ => Vec::new(),
        };
        Linkage { span: statement.span(), declaration: declaration.map(|it| it.span().start), assignable }
    };
    let linkages = parse::with_tree(script, language, &|program, _| {
        Ok(program.body.iter().filter(|it| it.is_module_declaration()).map(linkage).collect())
    });
    linkages.ok()
}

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
        let (unknown, attributes) =
            (Atom::new(UNKNOWN), ACTIVE_ATTRIBUTES.map(|[function, .., sink]| (function, sink)));
        let sink_of = |name: Atom| {
            attributes.into_iter().chain([(RAW, sink)]).find(|it| it.0 == name.as_str()).map(|it| Atom::new(it.1))
        };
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
                        Op::LoadGlobal(name) if name == unknown => instr.op = Op::Const(Constant::Unknown),
                        Op::LoadGlobal(name) => instr.op = Op::LoadGlobal(sink_of(name).unwrap_or(name)),
                        _ => {}
                    }
                }
            }
        }
        self.callee_names.retain(|&(_, name)| sink_of(name).is_none() && name != unknown);
        self.callee_names.iter_mut().for_each(|(span, _)| shift(span));
        self.callee_names.sort_unstable();
        self.lint_comments.iter_mut().for_each(|(span, _)| shift(span));
        self.source = None;
    }
}
