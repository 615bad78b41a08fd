//! The TypeScript constructs that exist at run time.

use oxc_ast::ast::*;

use super::Lowerer;
use super::modules::bindings;
use crate::{Arg, Atom, Constant, Definition, Key, Op, Reg, atom};

fn type_name_of<'p, 'a>(parameter: &'p FormalParameter<'a>) -> Option<&'p TSTypeName<'a>> {
    match &parameter.type_annotation.as_ref()?.type_annotation {
        TSType::TSTypeReference(reference) => Some(&reference.type_name),
        _ => None,
    }
}

impl<'a> Lowerer<'a> {
    /// The object of an enum or namespace. Declarations of one name share it.
    fn merged_object(&mut self, id: &BindingIdentifier<'a>) -> Reg {
        let existing = self.load(id.symbol_id(), id.span);
        let object = self.short_circuit(LogicalOperator::Or, existing, |this| this.value(Op::NewObject, id.span));
        self.store(id.symbol_id(), object, id.span);
        object
    }

    pub(super) fn enum_(&mut self, declaration: &'a TSEnumDeclaration<'a>) {
        let object = self.merged_object(&declaration.id);
        let scope = declaration.body.scope_id();
        self.enter_scope(scope);
        let previous = self.constant(Constant::Number(-1.0));
        for member in &declaration.body.members {
            self.with_temporaries(|this| {
                let name = member.id.static_name();
                let value = match &member.initializer {
                    Some(initializer) => this.expression(initializer),
                    None => {
                        let one = this.constant(Constant::Number(1.0));
                        this.value(Op::Binary(BinaryOperator::Addition, previous, one), member.span)
                    }
                };
                this.copy(previous, value);
                this.define_field(object, Key::Named(Atom::new(&name)), value, member.span);
                if !member.initializer.as_ref().is_some_and(Expression::is_string_literal) {
                    let name = this.string(&name);
                    this.define_field(object, Key::Computed(value), name, member.span);
                }
                if let Some(symbol) = this.scoping.get_binding(scope, name.as_str().into()) {
                    this.store(symbol, value, member.span);
                }
            });
        }
    }

    pub(super) fn namespace(&mut self, declaration: &'a TSNamespaceDeclaration<'a>) {
        let object = self.merged_object(&declaration.id);
        self.enter_scope(declaration.scope_id());
        let publish = |this: &mut Self, binding: &BindingIdentifier<'a>| {
            let value = this.load(binding.symbol_id(), binding.span);
            this.define_field(object, Key::Named(Atom::new(&binding.name)), value, binding.span);
        };
        match &declaration.body {
            TSNamespaceDeclarationBody::TSNamespaceDeclaration(inner) => {
                self.namespace(inner);
                publish(self, &inner.id);
            }
            TSNamespaceDeclarationBody::TSModuleBlock(block) => {
                self.hoist_functions(&block.body);
                for statement in &block.body {
                    self.statement(statement);
                    if let Statement::ExportDeclaration(export) = statement {
                        bindings(&export.declaration).into_iter().for_each(|binding| publish(self, binding));
                    }
                }
            }
        }
    }

    pub(super) fn import_equals(&mut self, import: &'a TSImportEqualsDeclaration<'a>) {
        if import.import_kind.is_type() {
            return;
        }
        let value = match &import.module_reference {
            TSModuleReference::ExternalModuleReference(external) => {
                let specifier = self.specifier(&external.expression.value);
                self.value(Op::Import(specifier), import.span)
            }
            TSModuleReference::IdentifierReference(identifier) => self.identifier(identifier, Op::LoadGlobal),
            TSModuleReference::QualifiedName(name) => self.qualified_name(name),
        };
        self.store(import.id.symbol_id(), value, import.span);
    }

    pub(super) fn note_import_sources(&mut self, declaration: &ModuleDeclaration<'a>) {
        let ModuleDeclaration::ImportDeclaration(import) = declaration else { return };
        for specifier in import.specifiers.iter().flatten() {
            let name = match specifier {
                ImportDeclarationSpecifier::ImportSpecifier(named) => Some(Atom::new(&named.imported.name())),
                _ => None,
            };
            self.import_sources.insert(specifier.local().symbol_id(), (Atom::new(&import.source.value), name));
        }
    }

    pub(super) fn imported_type(&self, parameter: &FormalParameter<'a>) -> Option<Atom> {
        let (root, member) = match type_name_of(parameter)? {
            TSTypeName::QualifiedName(name) => (&name.left, Some(Atom::new(&name.right.name))),
            plain => (plain, None),
        };
        let TSTypeName::IdentifierReference(root) = root else { return None };
        let &(specifier, name) = self.import_sources.get(&self.symbol_of(root)?)?;
        Some(Atom::new(&format!("{specifier}:{}", member.or(name)?)))
    }

    /// Keeps the classes of the parameters on a decorated class or method, as `emitDecoratorMetadata` does.
    pub(super) fn declare_parameter_types(&mut self, holder: Reg, function: &'a Function<'a>) {
        let parameters = &function.params;
        let types = parameters.items.iter().map(|parameter| {
            Arg::Value(self.class_of(parameter).unwrap_or_else(|| self.constant(Constant::Undefined)))
        });
        let types = Op::NewArray(types.collect());
        let (key, value) = (Key::Named(atom!(@"@parameter types")), self.value(types, parameters.span));
        self.effect(Op::Define { object: holder, key, value, definition: Definition::Method }, parameters.span);
    }

    fn class_of(&mut self, parameter: &'a FormalParameter<'a>) -> Option<Reg> {
        let TSTypeName::IdentifierReference(name) = type_name_of(parameter)? else { return None };
        let symbol = self.symbol_of(name)?;
        // A type is no use of a variable, so a nested function has not captured it.
        let is_in_reach = self.scoping.symbol_flags(symbol).is_class() && self.enclosing.is_empty();
        (is_in_reach || self.imports.contains_key(&symbol)).then(|| self.identifier(name, Op::LoadGlobal))
    }

    fn qualified_name(&mut self, name: &TSQualifiedName<'a>) -> Reg {
        let object = match &name.left {
            TSTypeName::IdentifierReference(identifier) => self.identifier(identifier, Op::LoadGlobal),
            TSTypeName::QualifiedName(inner) => self.qualified_name(inner),
            TSTypeName::ThisExpression(_) => self.constant(Constant::Unknown),
        };
        self.get(object, Atom::new(&name.right.name), name.span)
    }
}
