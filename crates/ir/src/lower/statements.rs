//! Statements and declarations.

use oxc_ast::ast::*;

use super::Lowerer;
use super::control::Finalizer;
use crate::{Atom, Exit, FunctionKind, Op};

impl<'a> Lowerer<'a> {
    pub(super) fn body(&mut self, statements: &'a [Statement<'a>]) {
        self.hoist_functions(statements);
        self.statements(statements);
    }

    pub(super) fn statements(&mut self, statements: &'a [Statement<'a>]) {
        for (index, statement) in statements.iter().enumerate() {
            if let Statement::VariableDeclaration(declaration) = statement
                && declaration.kind.is_using()
            {
                return self.with_finalizer(Finalizer::Dispose(declaration), |this| {
                    this.statement(statement);
                    this.effect(Op::MayFail, declaration.span);
                    this.statements(&statements[index + 1..]);
                });
            }
            self.statement(statement);
        }
    }

    pub(super) fn hoist_functions(&mut self, statements: &'a [Statement<'a>]) {
        for function in statements.iter().filter_map(declared_function) {
            let (Some(name), Some(_)) = (&function.id, &function.body) else { continue };
            self.with_temporaries(|this| {
                let closure = this.function(function, FunctionKind::Plain, None);
                this.store(name.symbol_id(), closure, name.span);
            });
        }
    }

    pub(super) fn block(&mut self, block: &'a BlockStatement<'a>) {
        self.enter_scope(block.scope_id());
        self.body(&block.body);
    }

    pub(super) fn statement(&mut self, statement: &'a Statement<'a>) {
        self.labelled_statement(statement, Vec::new());
    }

    fn labelled_statement(&mut self, statement: &'a Statement<'a>, mut labels: Vec<&'a str>) {
        if self.instructions_left == 0 {
            return;
        }
        self.with_temporaries(|this| match statement {
            Statement::LabeledStatement(labelled) => {
                labels.push(labelled.label.name.as_str());
                this.labelled_statement(&labelled.body, labels);
            }
            Statement::WhileStatement(while_) => this.while_(while_, labels),
            Statement::DoWhileStatement(do_while) => this.do_while(do_while, labels),
            Statement::ForStatement(for_) => this.for_(for_, labels),
            Statement::ForInStatement(for_in) => this.for_in(for_in, labels),
            Statement::ForOfStatement(for_of) => this.for_of(for_of, labels),
            _ if !labels.is_empty() => this.labelled_block(statement, labels),
            Statement::BlockStatement(block) => this.block(block),
            Statement::ExpressionStatement(statement) => _ = this.expression(&statement.expression),
            Statement::IfStatement(if_) => this.if_(if_),
            Statement::SwitchStatement(switch) => this.switch(switch),
            Statement::TryStatement(try_) => this.try_(try_),
            Statement::BreakStatement(break_) => this.break_(break_.label.as_ref()),
            Statement::ContinueStatement(continue_) => this.continue_(continue_.label.as_ref()),
            Statement::ReturnStatement(return_) => this.return_(return_),
            Statement::ThrowStatement(throw) => {
                let exception = this.expression(&throw.argument);
                this.code.exit(Exit::Throw(exception, throw.span));
            }
            Statement::WithStatement(with) => this.with(with),
            Statement::EmptyStatement(_) | Statement::DebuggerStatement(_) => {}
            match_declaration!(Statement) => this.declaration(statement.to_declaration()),
            match_module_declaration!(Statement) => this.export(statement.to_module_declaration()),
        });
    }

    pub(super) fn declaration(&mut self, declaration: &'a Declaration<'a>) {
        if declaration.declare() {
            return;
        }
        match declaration {
            Declaration::VariableDeclaration(variables) => self.variables(variables),
            Declaration::ClassDeclaration(class) => _ = self.class(class, None),
            Declaration::TSEnumDeclaration(enum_) => self.enum_(enum_),
            Declaration::TSNamespaceDeclaration(namespace) => self.namespace(namespace),
            Declaration::TSImportEqualsDeclaration(import) => self.import_equals(import),
            // Functions are hoisted, and the others only describe types.
            Declaration::FunctionDeclaration(_)
            | Declaration::TSTypeAliasDeclaration(_)
            | Declaration::TSInterfaceDeclaration(_)
            | Declaration::TSExternalModuleDeclaration(_)
            | Declaration::TSGlobalDeclaration(_) => {}
        }
    }

    pub(super) fn variables(&mut self, declaration: &'a VariableDeclaration<'a>) {
        for declarator in &declaration.declarations {
            self.with_temporaries(|this| {
                let name = declarator.id.get_identifier_name().map(|name| Atom::new(&name));
                if declarator.id.get_binding_identifier().is_some_and(|id| this.called.contains(&id.symbol_id())) {
                    declarator.init.iter().for_each(|init| this.expect_callee(init));
                }
                this.code.declaring = declarator.id.get_binding_identifiers().iter().map(|id| id.symbol_id()).collect();
                let value = match &declarator.init {
                    Some(init) => this.named_expression(init, name),
                    None if declaration.kind.is_var() => return,
                    None => this.optional_expression(None),
                };
                this.bind(&declarator.id, value);
                this.code.declaring.clear();
            });
        }
    }

    fn if_(&mut self, if_: &'a IfStatement<'a>) {
        let (yes, no) = (self.code.label(), self.code.label());
        self.condition(&if_.test, yes, no);
        self.code.place(yes);
        self.body(std::slice::from_ref(&if_.consequent));
        let Some(alternate) = &if_.alternate else { return self.code.place(no) };
        let end = self.code.label();
        self.code.jump(end);
        self.code.place(no);
        self.body(std::slice::from_ref(alternate));
        self.code.place(end);
    }
}

fn declared_function<'a>(statement: &'a Statement<'a>) -> Option<&'a Function<'a>> {
    match statement {
        Statement::FunctionDeclaration(function) => Some(function),
        Statement::LabeledStatement(labelled) => declared_function(&labelled.body),
        Statement::ExportDeclaration(export) => match &export.declaration {
            Declaration::FunctionDeclaration(function) => Some(function),
            _ => None,
        },
        Statement::ExportDefaultDeclaration(export) => match &export.declaration {
            ExportDefaultDeclarationKind::FunctionDeclaration(function) => Some(function),
            _ => None,
        },
        _ => None,
    }
}
