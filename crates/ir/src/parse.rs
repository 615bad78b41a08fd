//! From source text to a lowered module.

use std::cell::RefCell;

use oxc_allocator::Allocator;
use oxc_ast::ast::Program;
use oxc_parser::{ParseOptions, Parser, ParserReturn};
use oxc_semantic::{Scoping, SemanticBuilder};
use oxc_span::SourceType;

use crate::literal::Literal;
use crate::{Module, Span, aliases, flow, lower, nesting};

/// The deepest nesting of brackets, statements or expressions that is accepted.
pub const MAX_NESTING: usize = 20_000;
/// The stack that [`compile`] needs for input within [`MAX_NESTING`].
pub const STACK_BYTES: usize = 256 << 20;
const MAX_KEPT_ARENA_BYTES: usize = 8 << 20;
/// A file with Flow in it is parsed again after each repair, up to this much text in all.
const MAX_REPARSED_BYTES: usize = 256 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Language {
    /// With or without JSX and Flow.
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

/// Gives the paths of the project's code under a folder, from there. The folder is named as a specifier would name it.
type Listing<'l> = &'l (dyn Fn(&str) -> Vec<String> + Sync);

/// Gives the specifier of the view that a `render` call means by a name, if that view can hold a sink.
type ViewFinder<'v> = &'v (dyn Fn(&str) -> Option<String> + Sync);

/// What lowering needs to know besides the text.
#[derive(Clone, Copy, Default)]
pub struct Context<'c> {
    /// Whether the value of every expression is recorded when the code is analysed.
    pub probes: bool,
    /// Whether a page runs it beside other scripts, which share its top-level variables.
    pub shares_globals: bool,
    pub files_in: Option<Listing<'c>>,
    /// The specifiers of the scripts that a page loads by their URLs.
    pub scripts: &'c [String],
    /// Whether it is the translation of a template, whose `with` holds its locals.
    pub is_template: bool,
    pub view: Option<ViewFinder<'c>>,
}

/// For code that stands alone.
pub fn compile(text: &str, language: Language, probes: bool) -> Result<Module, SyntaxError> {
    compile_with(text, language, Context { probes, ..Context::default() })
}

pub fn compile_with(text: &str, language: Language, context: Context<'_>) -> Result<Module, SyntaxError> {
    if language == Language::Json {
        return compile_json(text);
    }
    with_tree(text, language, &|program, scoping| lower::lower(program, scoping, context))
}

/// The aliases in a config, as pairs in which `*` stands for the rest of a specifier. Nothing in it is run.
pub fn aliases_in(text: &str, language: Language) -> Result<Vec<(String, String)>, SyntaxError> {
    let expression = (language == Language::Json).then(|| format!("({text}\n)"));
    with_tree(expression.as_deref().unwrap_or(text), language, &|program, scoping| {
        Ok(aliases::collect(program, scoping))
    })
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

/// Why the parser gave up.
struct Refusal {
    first: SyntaxError,
    fatal: SyntaxError,
}

pub(crate) type Reader<'r, T> = &'r (dyn for<'a> Fn(&'a Program<'a>, &'a Scoping) -> Result<T, SyntaxError> + Sync);

pub(crate) fn with_tree<T: Send>(text: &str, language: Language, read: Reader<'_, T>) -> Result<T, SyntaxError> {
    nesting::check_text(text)?;
    nesting::with_stack_for(text, || match language {
        Language::TypeScript => read_as(text, SourceType::ts(), read).map_err(|it| it.first)?,
        Language::Tsx => read_as(text, SourceType::tsx(), read).map_err(|it| it.first)?,
        Language::JavaScript | Language::Json => read_as(text, SourceType::jsx(), read).or_else(|error| {
            // The reading that gets further is the one that was meant.
            read_flow(text, read)
                .map_err(|flow| if flow.fatal.offset > error.fatal.offset { flow.fatal } else { error.first })
        })?,
    })
}

fn read_flow<T>(text: &str, read: Reader<'_, T>) -> Result<Result<T, SyntaxError>, Refusal> {
    let source_type = if text.contains("</") || text.contains("/>") { SourceType::tsx() } else { SourceType::ts() };
    let (mut text, mut parsed_bytes) = (text.to_owned(), 0);
    loop {
        parsed_bytes += text.len();
        match read_as(&text, source_type, read) {
            Err(error) if parsed_bytes < MAX_REPARSED_BYTES && flow::repair(&mut text, &error.fatal) => {}
            outcome => return outcome,
        }
    }
}

fn read_as<T>(text: &str, source_type: SourceType, read: Reader<'_, T>) -> Result<Result<T, SyntaxError>, Refusal> {
    thread_local! {
    /// Kept from file to file, since fresh pages cost more than parsing into them.
    static ARENA: RefCell<Allocator> = RefCell::default();
    }
    // It is taken out meanwhile, since a reader may ask for the aliases in another file.
    let mut arena = ARENA.take();
    let outcome = parse(&arena, text, source_type.with_unambiguous(true)).map(|parsed| {
        nesting::check_tree(&parsed.program)?;
        let program = arena.alloc(parsed.program);
        read(program, &SemanticBuilder::new().build(program).semantic.into_scoping())
    });
    if arena.capacity() <= MAX_KEPT_ARENA_BYTES {
        arena.reset();
        ARENA.set(arena);
    }
    outcome
}

fn parse<'a>(allocator: &'a Allocator, text: &'a str, source_type: SourceType) -> Result<ParserReturn<'a>, Refusal> {
    let options = ParseOptions { allow_return_outside_function: true, preserve_parens: false, ..Default::default() };
    let parsed = Parser::new(allocator, text, source_type).with_options(options).parse();
    // Errors that the parser recovers from, such as a misplaced modifier, leave a whole tree.
    if !parsed.panicked {
        return Ok(parsed);
    }
    let [first, fatal] =
        [parsed.diagnostics.iter().next(), parsed.diagnostics.iter().last()].map(|error| SyntaxError {
            offset: error.and_then(|error| error.labels.first()).map_or(0, |label| label.offset()),
            message: error.map_or_else(|| "the parser gave up".to_owned(), |error| error.message.to_string()),
        });
    Err(Refusal { first, fatal })
}
