//! `import` and `export`, lowered to reads and writes of CommonJS-style export objects.

use oxc_ast::ast::*;

use super::Lowerer;
use crate::{Arg, Atom, Constant, Definition, Exit, FunctionKind, Key, Module, Op, Reg, atom};

/// An import binding. It is read from the other module at each use, so that it stays live.
#[derive(Clone, Copy)]
pub(super) struct Imported {
    /// Holds the other module's exports.
    slot: u32,
    /// `None` for the whole namespace.
    name: Option<Atom>,
}

pub(super) fn is_esm(program: &Program<'_>) -> bool {
    let mut declarations = program.body.iter().filter_map(Statement::as_module_declaration);
    declarations.any(|declaration| !matches!(declaration, ModuleDeclaration::TSExportAssignment(_)))
}

/// The directive that is addressed to a framework, if there is one.
pub(super) fn directive(directives: &[Directive<'_>]) -> Option<Atom> {
    directives.iter().find(|directive| !directive.is_use_strict()).map(|directive| Atom::new(&directive.directive))
}

fn export_name(name: &ModuleExportName<'_>) -> Atom {
    Atom::new(&name.name())
}

impl<'a> Lowerer<'a> {
    pub(super) fn module_body(&mut self, program: &'a Program<'a>, is_esm: bool) {
        self.code.function.directive = directive(&program.directives);
        self.enter_scope(program.scope_id());
        if is_esm {
            let object = self.exports_object();
            let (key, value) = (Key::Named(atom!("__esModule")), self.constant(Constant::Bool(true)));
            self.effect(Op::Define { object, key, value, definition: Definition::Method }, Span::default());
        }
        let declarations = || program.body.iter().filter_map(Statement::as_module_declaration);
        if self.is_typescript {
            declarations().for_each(|declaration| self.note_import_sources(declaration));
        }
        let requests: Vec<_> = declarations().filter_map(|declaration| self.declare_imports(declaration)).collect();
        declarations().for_each(|declaration| self.with_temporaries(|this| this.declare_exports(declaration)));
        // Before the imports run, because a module in a cycle can already call these.
        self.hoist_functions(&program.body);
        for script in self.context.scripts {
            self.with_temporaries(|this| _ = this.import_file(script, Span::default()));
        }
        for (slot, source, exports_all) in requests {
            self.with_temporaries(|this| {
                let specifier = this.specifier(&source.value);
                let value = this.value(Op::Import(specifier), source.span);
                this.effect(Op::StoreSlot { slot, value, name: Atom::new(&source.value) }, source.span);
                if exports_all {
                    this.effect(Op::ExportAll(value), source.span);
                }
            });
        }
        self.statements(&program.body);
    }

    fn exports_object(&mut self) -> Reg {
        self.value(Op::LoadSlot(Module::EXPORTS_SLOT), Span::default())
    }

    pub(super) fn specifier(&mut self, text: &str) -> Reg {
        self.specifiers.push(Atom::new(text));
        self.string(text)
    }

    /// Returns the slot for the requested module, its specifier, and whether all of it is exported again.
    fn declare_imports(
        &mut self,
        declaration: &'a ModuleDeclaration<'a>,
    ) -> Option<(u32, &'a StringLiteral<'a>, bool)> {
        match declaration {
            ModuleDeclaration::ImportDeclaration(import) if import.import_kind.is_value() => {
                let slot = self.new_slot();
                for specifier in import.specifiers.iter().flatten() {
                    let name = match specifier {
                        ImportDeclarationSpecifier::ImportSpecifier(named) => Some(export_name(&named.imported)),
                        ImportDeclarationSpecifier::ImportDefaultSpecifier(_) => Some(atom!("default")),
                        ImportDeclarationSpecifier::ImportNamespaceSpecifier(_) => None,
                    };
                    self.imports.insert(specifier.local().symbol_id(), Imported { slot, name });
                }
                Some((slot, &import.source, false))
            }
            ModuleDeclaration::ExportFromDeclaration(export) if export.export_kind.is_value() => {
                let slot = self.new_slot();
                for specifier in export.specifiers.iter().filter(|specifier| specifier.export_kind.is_value()) {
                    self.forward(&specifier.exported, Imported { slot, name: Some(export_name(&specifier.local)) });
                }
                Some((slot, &export.source, false))
            }
            ModuleDeclaration::ExportAllDeclaration(export) if export.export_kind.is_value() => {
                let slot = self.new_slot();
                export.exported.iter().for_each(|name| self.forward(name, Imported { slot, name: None }));
                Some((slot, &export.source, export.exported.is_none()))
            }
            _ => None,
        }
    }

    /// Exports an import through a getter, which stays right in a cycle.
    fn forward(&mut self, exported: &ModuleExportName<'a>, imported: Imported) {
        let span = oxc_span::GetSpan::span(exported);
        self.with_temporaries(|this| {
            let value = this.closure(crate::Function { span, ..Default::default() }, |this| {
                let value = this.load_import(imported, span);
                this.code.exit(Exit::Return(value, span));
            });
            let (object, key) = (this.exports_object(), Key::Named(export_name(exported)));
            this.effect(Op::Define { object, key, value, definition: Definition::Getter }, span);
        });
    }

    fn declare_exports(&mut self, declaration: &'a ModuleDeclaration<'a>) {
        let mut add =
            |binding: &BindingIdentifier<'a>, name| self.exports.entry(binding.symbol_id()).or_default().push(name);
        match declaration {
            ModuleDeclaration::ExportDeclaration(export) => {
                bindings(&export.declaration).into_iter().for_each(|binding| add(binding, Atom::new(&binding.name)));
            }
            ModuleDeclaration::ExportDefaultDeclaration(export) => {
                let binding = match &export.declaration {
                    ExportDefaultDeclarationKind::FunctionDeclaration(function) => function.id.as_ref(),
                    ExportDefaultDeclarationKind::ClassDeclaration(class) => class.id.as_ref(),
                    _ => None,
                };
                binding.into_iter().for_each(|binding| add(binding, atom!("default")));
            }
            ModuleDeclaration::ExportNamedDeclaration(export) if export.export_kind.is_value() => {
                for specifier in export.specifiers.iter().filter(|specifier| specifier.export_kind.is_value()) {
                    let ModuleExportName::IdentifierReference(local) = &specifier.local else { continue };
                    let Some(symbol) = self.symbol_of(local) else { continue };
                    match self.imports.get(&symbol) {
                        Some(&imported) => self.forward(&specifier.exported, imported),
                        None => self.exports.entry(symbol).or_default().push(export_name(&specifier.exported)),
                    }
                }
            }
            _ => {}
        }
    }

    /// The part of a module declaration that runs in its place among the statements.
    pub(super) fn export(&mut self, declaration: &'a ModuleDeclaration<'a>) {
        match declaration {
            ModuleDeclaration::ExportDeclaration(export) => self.declaration(&export.declaration),
            ModuleDeclaration::ExportDefaultDeclaration(export) => {
                let value = match &export.declaration {
                    ExportDefaultDeclarationKind::FunctionDeclaration(function) if function.id.is_none() => {
                        self.function(function, FunctionKind::Plain, None)
                    }
                    ExportDefaultDeclarationKind::ClassDeclaration(class) => self.class(class, None),
                    other => match other.as_expression() {
                        Some(expression) => self.expression(expression),
                        None => return,
                    },
                };
                let exports = self.exports_object();
                self.define_field(exports, Key::Named(atom!("default")), value, export.span);
            }
            ModuleDeclaration::TSExportAssignment(export) => {
                let value = self.expression(&export.expression);
                let module = self.value(Op::LoadSlot(Module::MODULE_SLOT), export.span);
                self.define_field(module, Key::Named(atom!("exports")), value, export.span);
            }
            _ => {}
        }
    }

    pub(super) fn load_import(&mut self, imported: Imported, span: Span) -> Reg {
        let exports = self.value(Op::LoadSlot(imported.slot), span);
        match imported.name {
            Some(name) if name == atom!("default") => self.value(Op::DefaultOf(exports), span),
            Some(name) => self.get(exports, name, span),
            None => self.value(Op::NamespaceOf(exports), span),
        }
    }

    pub(super) fn dynamic_import(&mut self, import: &'a ImportExpression<'a>) -> Reg {
        let literal = literal_specifier(&import.source);
        let specifier = match &literal {
            Some(text) => self.specifier(text),
            None => self.expression(&import.source),
        };
        let exports = self.value(Op::Import(specifier), import.span);
        let exports = literal.is_none().then(|| self.computed_import(&import.source)).flatten().unwrap_or(exports);
        let namespace = self.value(Op::NamespaceOf(exports), Span::empty(import.span.start));
        self.value(Op::Resolved(namespace), import.span)
    }

    /// A call that looks like `require(…)`. Its specifier is noted, so that the file gets loaded.
    pub(super) fn require(&mut self, call: &'a CallExpression<'a>) -> Option<Reg> {
        let argument = crate::paths::required(call)?;
        let literal = literal_specifier(argument);
        let exports = self.apply(&call.callee, call.optional, call.span, |this| match &literal {
            Some(text) => [Arg::Value(this.specifier(text))].into(),
            None => this.arguments(&call.arguments),
        });
        Some(literal.is_none().then(|| self.computed_import(argument)).flatten().unwrap_or(exports))
    }
}

/// A specifier that is a literal, or literals joined to `__dirname`.
fn literal_specifier(expression: &Expression<'_>) -> Option<String> {
    let literal = |expression: &Expression<'_>| match expression {
        Expression::Identifier(identifier) if identifier.name == "__dirname" => Some(".".to_owned()),
        other => literal_specifier(other),
    };
    match expression.get_inner_expression() {
        Expression::StringLiteral(text) => Some(text.value.to_string()),
        Expression::TemplateLiteral(template) => {
            let mut text = String::new();
            for (index, quasi) in template.quasis.iter().enumerate() {
                text += quasi.value.cooked.as_ref()?;
                text += &template.expressions.get(index).map_or(Some(String::new()), literal)?;
            }
            Some(text)
        }
        Expression::BinaryExpression(sum) if sum.operator == BinaryOperator::Addition => {
            Some(literal(&sum.left)? + &literal(&sum.right)?)
        }
        Expression::CallExpression(call) if matches!(call.callee_name(), Some("join" | "resolve")) => {
            let parts = call.arguments.iter().map(|argument| literal(argument.as_expression()?));
            let starts_here = call.arguments.first()?.as_expression()?.is_specific_id("__dirname");
            starts_here.then(|| parts.collect::<Option<Vec<_>>>())?.map(|parts| parts.join("/"))
        }
        _ => None,
    }
}

/// The variables that a declaration gives a value to.
pub(super) fn bindings<'a>(declaration: &'a Declaration<'a>) -> Vec<&'a BindingIdentifier<'a>> {
    match declaration {
        _ if declaration.declare() => Vec::new(),
        Declaration::TSTypeAliasDeclaration(_) | Declaration::TSInterfaceDeclaration(_) => Vec::new(),
        Declaration::VariableDeclaration(variables) => {
            variables.declarations.iter().flat_map(|declarator| declarator.id.get_binding_identifiers()).collect()
        }
        _ => declaration.id().into_iter().collect(),
    }
}
