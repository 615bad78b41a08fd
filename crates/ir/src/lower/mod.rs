//! Lowering from oxc's tree. Each file adds one language feature to [`Lowerer`].

mod amd;
mod builder;
mod calls;
mod classes;
mod control;
mod dynamic_scope;
mod expressions;
mod folders;
mod functions;
mod json;
mod jsx;
mod loops;
mod modules;
mod patterns;
mod statements;
mod storage;
mod templates;
mod typescript;
mod variables;

use std::cell::OnceCell;
use std::rc::Rc;

use oxc_ast::ast::{Class, Program};
use oxc_semantic::{ScopeId, Scoping, SymbolId};
use rustc_hash::{FxHashMap, FxHashSet};

use self::builder::Builder;
pub(crate) use self::json::json_module;
use self::modules::Imported;
use self::storage::{Storage, Variables};
use crate::paths::Paths;
use crate::{Atom, Constant, Context, Function, FunctionKind, Key, Module, Op, Reg, Span, SyntaxError};

/// `finally` blocks are copied once per way out, so nesting them could grow the IR without bound.
const MAX_INSTRUCTIONS_PER_BYTE: usize = 16;

struct Lowerer<'a> {
    program: &'a Program<'a>,
    context: Context<'a>,
    paths: OnceCell<Rc<Paths<'a>>>,
    /// Whether the text can name a package that loads a folder.
    mentions_loader: bool,
    is_amd: bool,
    is_universal: OnceCell<bool>,
    scoping: &'a Scoping,
    storage: Vec<Storage>,
    called: FxHashSet<SymbolId>,
    /// The computed reads, by their span, whose result is called.
    callee_reads: FxHashSet<Span>,
    functions: Vec<Function>,
    /// The function being built.
    code: Builder<'a>,
    /// The functions around it, outermost first.
    enclosing: Vec<Builder<'a>>,
    classes: Vec<&'a Class<'a>>,
    /// The same classes, but none is taken off while its fields are lowered.
    private_scopes: Vec<&'a Class<'a>>,
    slots: FxHashMap<SymbolId, u32>,
    slot_count: u32,
    imports: FxHashMap<SymbolId, Imported>,
    /// The specifier of each import, those of types included, and the name that it has there.
    import_sources: FxHashMap<SymbolId, (Atom, Option<Atom>)>,
    /// The names that each exported variable goes by.
    exports: FxHashMap<SymbolId, Vec<Atom>>,
    specifiers: Vec<Atom>,
    is_typescript: bool,
    /// The slot that the name `module` stands for.
    module_variable: u32,
    /// The variables that a declaration inside `eval` may hide.
    shadowed: FxHashSet<SymbolId>,
    /// The `with` statements around the code being lowered: each one's scope, and where it starts.
    withs: Vec<(ScopeId, u32)>,
    /// The variables that `eval` of a literal may assign to.
    evaluated: FxHashSet<SymbolId>,
    instructions_left: usize,
    callee_names: Vec<(Span, Atom)>,
}

pub(crate) fn lower<'a>(
    program: &'a Program<'a>,
    scoping: &'a Scoping,
    context: Context<'a>,
) -> Result<Module, SyntaxError> {
    let is_esm = modules::is_esm(program);
    let is_strict = is_esm || program.has_use_strict_directive();
    let header = Function { span: program.span, kind: FunctionKind::Initialiser, is_strict, ..Function::default() };
    let Variables { storage, called, evaluated, shadowed } = storage::survey(program, scoping);
    let mut lowerer = Lowerer {
        program,
        context: Context { shares_globals: context.shares_globals && !is_esm, ..context },
        paths: OnceCell::new(),
        mentions_loader: Lowerer::mentions_loader(program.source_text),
        is_amd: false,
        is_universal: OnceCell::new(),
        scoping,
        storage,
        called,
        callee_reads: FxHashSet::default(),
        functions: vec![Function::default()],
        code: Builder::new(Module::BODY, header),
        enclosing: Vec::new(),
        classes: Vec::new(),
        private_scopes: Vec::new(),
        slots: FxHashMap::default(),
        slot_count: Module::EXPORTS_SLOT + 1,
        module_variable: Module::MODULE_SLOT,
        imports: FxHashMap::default(),
        import_sources: FxHashMap::default(),
        exports: FxHashMap::default(),
        callee_names: Vec::new(),
        specifiers: Vec::new(),
        is_typescript: program.source_type.is_typescript(),
        shadowed,
        withs: Vec::new(),
        evaluated,
        instructions_left: (program.source_text.len() + 1000) * MAX_INSTRUCTIONS_PER_BYTE,
    };
    lowerer.separate_module_variable();
    lowerer.module_body(program, is_esm);
    if lowerer.instructions_left == 0 {
        return Err(SyntaxError { offset: 0, message: "`finally` blocks are nested too deeply".to_owned() });
    }
    let Lowerer { mut callee_names, mut functions, code, slot_count, mut specifiers, is_amd, .. } = lowerer;
    callee_names.sort_unstable();
    functions[0] = code.finish();
    specifiers.sort_unstable_by_key(|specifier| specifier.as_str());
    specifiers.dedup();
    let comments = program
        .comments
        .iter()
        .map(|comment| (comment.span, comment.content_span().source_text(program.source_text).trim()));
    let for_linters = comments.filter(|(_, text)| text.starts_with("eslint") || text.starts_with("oxlint"));
    let lint_comments = for_linters.map(|(span, text)| (span, text.to_owned())).collect();
    // One of these may be the default export, and so be called `default`.
    for function in functions.iter_mut().filter(|function| is_esm && function.parent == Some(Module::BODY)) {
        function.own_name.take_if(|name| name.as_str().is_empty());
    }
    let source = program.source_type.is_javascript().then(|| program.source_text.into());
    let reassigned_slots = variables::reassigned_slots(&functions, slot_count);
    Ok(Module {
        functions,
        slot_count,
        reassigned_slots,
        specifiers,
        is_esm,
        is_amd,
        callee_names,
        lint_comments,
        source,
    })
}

impl Lowerer<'_> {
    fn emit(&mut self, dst: Option<Reg>, op: Op, span: Span) {
        self.instructions_left = self.instructions_left.saturating_sub(1);
        self.code.push(dst, op, span);
    }

    /// Emits an operation whose result goes to a new temporary.
    fn value(&mut self, op: Op, span: Span) -> Reg {
        let dst = self.code.temporary();
        self.emit(Some(dst), op, span);
        dst
    }

    fn effect(&mut self, op: Op, span: Span) {
        self.emit(None, op, span);
    }

    fn copy(&mut self, dst: Reg, source: Reg) {
        self.emit(Some(dst), Op::Move(source), Span::default());
    }

    fn constant(&mut self, constant: Constant) -> Reg {
        self.value(Op::Const(constant), Span::default())
    }

    fn string(&mut self, text: &str) -> Reg {
        self.constant(Constant::String(Atom::new(text)))
    }

    fn get(&mut self, object: Reg, name: Atom, span: Span) -> Reg {
        self.value(Op::Get { object, key: Key::Named(name) }, span)
    }

    fn define_field(&mut self, object: Reg, key: Key, value: Reg, span: Span) {
        self.effect(Op::Define { object, key, value, definition: crate::Definition::Field }, span);
    }

    /// Runs `lower` and then frees the temporaries that it took.
    fn with_temporaries(&mut self, lower: impl FnOnce(&mut Self)) {
        let mark = self.code.temporaries_in_use();
        lower(self);
        self.code.release_temporaries(mark);
    }
}
