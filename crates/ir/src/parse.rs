//! From source text to a lowered module.

use std::cell::RefCell;

use oxc_allocator::Allocator;
use oxc_parser::{ParseOptions, Parser, ParserReturn};
use oxc_semantic::SemanticBuilder;
use oxc_span::SourceType;

use crate::literal::Literal;
use crate::{Module, Span, lower, nesting};

/// The deepest nesting of brackets, statements or expressions that is accepted.
pub const MAX_NESTING: usize = 20_000;
/// The stack that [`compile`] needs for input within [`MAX_NESTING`].
pub const STACK_BYTES: usize = 256 << 20;
const MAX_KEPT_ARENA_BYTES: usize = 8 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Language {
    /// With or without JSX.
    JavaScript,
    TypeScript,
    Tsx,
    Json,
}

#[derive(Debug, PartialEq, Eq)]
pub struct SyntaxError {
    /// In bytes from the start of the text.
    pub offset: u32,
    pub message: String,
}

/// With `probes`, the value of every expression is recorded when the code is analysed.
pub fn compile(text: &str, language: Language, probes: bool) -> Result<Module, SyntaxError> {
    let source_type = match language {
        Language::JavaScript => SourceType::jsx(),
        Language::TypeScript => SourceType::ts(),
        Language::Tsx => SourceType::tsx(),
        Language::Json => return compile_json(text),
    };
    nesting::check_text(text)?;
    nesting::with_stack_for(text, || compile_script(text, source_type, probes))
}

fn compile_json(text: &str) -> Result<Module, SyntaxError> {
    const PREFIX: &str = "module.exports = ";
    if let Some(literal) = Literal::of_json(text) {
        return Ok(lower::json_module(literal.folded(), Span::new(0, text.len() as u32)));
    }
    // Bundlers also take comments and trailing commas.
    compile(&format!("{PREFIX}{text}"), Language::JavaScript, false)
        .map_err(|error| SyntaxError { offset: error.offset.saturating_sub(PREFIX.len() as u32), ..error })
}

fn compile_script(text: &str, source_type: SourceType, probes: bool) -> Result<Module, SyntaxError> {
    thread_local! {
    /// Kept from file to file, since fresh pages cost more than parsing into them.
    static ARENA: RefCell<Allocator> = RefCell::default();
    }
    ARENA.with_borrow_mut(|arena| {
        let module = compile_in(arena, text, source_type, probes);
        if arena.capacity() > MAX_KEPT_ARENA_BYTES {
            *arena = Allocator::default()
        } else {
            arena.reset()
        }
        module
    })
}

fn compile_in(allocator: &Allocator, text: &str, source_type: SourceType, probes: bool) -> Result<Module, SyntaxError> {
    let parsed = parse(allocator, text, source_type.with_unambiguous(true))?;
    nesting::check_tree(&parsed.program)?;
    let scoping = SemanticBuilder::new().build(&parsed.program).semantic.into_scoping();
    lower::lower(&parsed.program, &scoping, probes)
}

fn parse<'a>(
    allocator: &'a Allocator,
    text: &'a str,
    source_type: SourceType,
) -> Result<ParserReturn<'a>, SyntaxError> {
    let options = ParseOptions { allow_return_outside_function: true, preserve_parens: false, ..Default::default() };
    let parsed = Parser::new(allocator, text, source_type).with_options(options).parse();
    // Errors that the parser recovers from, such as a misplaced modifier, leave a whole tree.
    if !parsed.panicked {
        return Ok(parsed);
    }
    let error = parsed.diagnostics.iter().next();
    Err(SyntaxError {
        offset: error.and_then(|error| error.labels.first()).map_or(0, |label| label.offset()),
        message: error.map_or_else(|| "the parser gave up".to_owned(), |error| error.message.to_string()),
    })
}
