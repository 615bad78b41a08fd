//! Finds where `sinkline init` can add to an ESLint config. The config is parsed, never run.

use oxc_allocator::Allocator;
use oxc_ast::ast::*;
use oxc_parser::Parser;
use oxc_span::{GetSpan, SourceType, Span};
use serde::Serialize;

use crate::{ScanError, threads};

/// The modules whose `config` or `defineConfig` takes entries as its arguments.
const HELPER_MODULES: [&str; 3] = ["eslint/config", "@eslint/config-helpers", "typescript-eslint"];
/// Functions that do so under a name of their own.
const HELPER_NAMES: [&str; 2] = ["withNuxt", "defineConfigWithVueTs"];
const MAX_ALIASES: usize = 16;

/// Offsets count UTF-16 units.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Outline {
    is_esm: bool,
    imports: Vec<Import>,
    first_statement: usize,
    /// `None` if it exports nothing that can be added to.
    slot: Option<Slot>,
}

/// A statement at the top level that imports or requires a module.
#[derive(Serialize)]
struct Import {
    specifier: String,
    start: usize,
    end: usize,
    #[serde(skip)]
    names: Vec<String>,
}

#[derive(Serialize)]
#[serde(tag = "kind", rename_all = "camelCase", rename_all_fields = "camelCase")]
enum Slot {
    /// Just inside the bracket after which the entries are listed.
    List { start: usize },
    /// An expression that gives the entries in some other way.
    Value { start: usize, end: usize, is_simple: bool },
}

/// `name` is the file's, and says which language it is in.
pub fn outline_config(name: &str, text: &str) -> Result<Outline, ScanError> {
    threads::run(|| {
        let language = if name.ends_with("ts") { SourceType::ts() } else { SourceType::mjs() };
        let allocator = Allocator::default();
        let parsed = Parser::new(&allocator, text, language.with_unambiguous(true)).parse();
        if let Some(error) = parsed.diagnostics.iter().next() {
            let offset = error.labels.first().map_or(0, |label| label.offset());
            let line = sinkline_project::LineIndex::new(text).position(offset).line;
            return Err(ScanError::new(format!("{name}:{line} has a syntax error: {}", error.message)));
        }
        let mut config = Config { text, body: &parsed.program.body, imports: Vec::new() };
        config.imports = config.body.iter().filter_map(|statement| config.import_in(statement)).collect();
        Ok(Outline {
            is_esm: config
                .body
                .iter()
                .any(|it| it.is_module_declaration() && !matches!(it, Statement::TSExportAssignment(_))),
            first_statement: config.body.first().map_or(0, |statement| config.offset(statement.span().start)),
            slot: config.body.iter().rev().find_map(|statement| config.slot_in(statement)),
            imports: config.imports,
        })
    })
    .map_err(ScanError::new)?
}

struct Config<'a> {
    text: &'a str,
    body: &'a [Statement<'a>],
    imports: Vec<Import>,
}

impl<'a> Config<'a> {
    fn offset(&self, bytes: u32) -> usize {
        self.text[..bytes as usize].encode_utf16().count()
    }

    fn import_in(&self, statement: &Statement<'a>) -> Option<Import> {
        let (specifier, names) = match statement {
            Statement::ImportDeclaration(import) => {
                let names = import.specifiers.iter().flatten().map(|it| it.local().name.to_string());
                (import.source.value.to_string(), names.collect())
            }
            Statement::VariableDeclaration(variables) => {
                let variable = variables.declarations.first()?;
                let Some(Expression::CallExpression(call)) = &variable.init else { return None };
                let names = variable.id.get_binding_identifiers().into_iter().map(|it| it.name.to_string());
                (call.common_js_require()?.value.to_string(), names.collect())
            }
            _ => return None,
        };
        let Span { start, end, .. } = statement.span();
        Some(Import { specifier, start: self.offset(start), end: self.offset(end), names })
    }

    fn slot_in(&self, statement: &'a Statement<'a>) -> Option<Slot> {
        let exported = match statement {
            Statement::ExportDefaultDeclaration(export) => export.declaration.as_expression()?,
            Statement::TSExportAssignment(export) => &export.expression,
            Statement::ExportNamedDeclaration(export) => {
                let default = export.specifiers.iter().find(|it| it.exported.name() == "default")?;
                self.constant(&default.local.name())?
            }
            Statement::ExpressionStatement(statement) => {
                let Expression::AssignmentExpression(assignment) = &statement.expression else { return None };
                let target = assignment.left.as_member_expression()?;
                target.is_specific_member_access("module", "exports").then_some(&assignment.right)?
            }
            _ => return None,
        };
        if let Some(start) = self.list_in(exported, 0) {
            return Some(Slot::List { start: self.offset(start) });
        }
        let Span { start, end, .. } = exported.span();
        let is_simple = matches!(exported, Expression::CallExpression(_) | Expression::Identifier(_));
        (!exported.is_function()).then(|| Slot::Value { start: self.offset(start), end: self.offset(end), is_simple })
    }

    fn constant(&self, name: &str) -> Option<&'a Expression<'a>> {
        let constants = self.body.iter().filter_map(|statement| match statement {
            Statement::VariableDeclaration(variables) if variables.kind.is_const() => Some(&variables.declarations),
            _ => None,
        });
        constants.flatten().find(|it| it.id.get_identifier_name().is_some_and(|own| own == name))?.init.as_ref()
    }

    fn list_in(&self, expression: &'a Expression<'a>, depth: usize) -> Option<u32> {
        match expression.get_inner_expression() {
            _ if depth > MAX_ALIASES => None,
            Expression::ArrayExpression(array) => Some(array.span.start + 1),
            Expression::Identifier(name) => self.list_in(self.constant(&name.name)?, depth + 1),
            Expression::CallExpression(call) if self.takes_entries(&call.callee) => match &call.arguments[..] {
                [Argument::ArrayExpression(array)] => Some(array.span.start + 1),
                _ => {
                    let end = call.callee.span().end;
                    self.text[end as usize..].starts_with('(').then_some(end + 1)
                }
            },
            _ => None,
        }
    }

    /// The arguments of any other function may be options, as those of `compat.config` are.
    fn takes_entries(&self, callee: &Expression<'a>) -> bool {
        let (holder, name) = match callee {
            Expression::StaticMemberExpression(member) => (&member.object, Some(member.property.name.as_str())),
            other => (other, None),
        };
        let Expression::Identifier(holder) = holder else { return false };
        let (holder, name) = (holder.name.as_str(), name.unwrap_or(holder.name.as_str()));
        let is_origin =
            |it: &Import| HELPER_MODULES.contains(&&*it.specifier) && it.names.iter().any(|it| it == holder);
        HELPER_NAMES.contains(&name)
            || (["config", "defineConfig"].contains(&name) && self.imports.iter().any(is_origin))
    }
}
