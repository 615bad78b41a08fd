//! Works out the paths that a file spells from its own place, without running it.

use oxc_ast::ast::*;
use oxc_ast_visit::{Visit, walk};
use oxc_semantic::{Scoping, SymbolId};
use rustc_hash::FxHashMap;

const MAX_DEPTH: u32 = 12;
const MAX_PARTS: usize = 32;
/// Stands for the file itself, so that its folder is `.`.
const OWN_FILE: &str = "./file";
/// Functions that give another spelling of their argument.
const RESPELLINGS: [&str; 6] = ["fileURLToPath", "pathToFileURL", "normalize", "normalizePath", "slash", "String"];

pub(crate) enum Part<'a> {
    Text(String),
    /// What only a run can tell.
    Hole(&'a Expression<'a>),
}

/// What a file's variables are given once and for all, and what it imports by computed names.
pub(crate) struct Paths<'a> {
    scoping: &'a Scoping,
    initialisers: FxHashMap<SymbolId, &'a Expression<'a>>,
    imports: FxHashMap<SymbolId, &'a str>,
    pub computed_imports: Vec<&'a Expression<'a>>,
    /// The first argument of each call, with the name of the function.
    pub arguments: Vec<(&'a str, &'a Expression<'a>)>,
}

/// The argument of a call that looks like `require(…)`.
pub(crate) fn required<'a>(call: &'a CallExpression<'a>) -> Option<&'a Expression<'a>> {
    // Bundlers and `createRequire` users put underscores around the name.
    let name = call.callee.get_identifier_reference()?.name.trim_matches('_');
    let [argument] = call.arguments.as_slice() else { return None };
    (name == "require").then(|| argument.as_expression())?
}

/// The same path without `.`, and with `..` only at its start.
pub(crate) fn normalised(path: &str) -> String {
    let mut parts = Vec::new();
    for part in path.split('/').filter(|part| !matches!(*part, "" | ".")) {
        match parts.last() {
            Some(&last) if part == ".." && last != ".." => _ = parts.pop(),
            _ => parts.push(part),
        }
    }
    parts.join("/")
}

fn append<'a>(parts: &mut Vec<Part<'a>>, more: impl IntoIterator<Item = Part<'a>>) {
    for part in more {
        match (parts.last_mut(), part) {
            (_, Part::Text(text)) if text.is_empty() || text == "file://" => {}
            (Some(Part::Text(known)), Part::Text(text)) => *known += &text,
            (_, part) => parts.push(part),
        }
    }
}

fn text<'a>(text: &str) -> Vec<Part<'a>> {
    vec![Part::Text(text.to_owned())]
}

impl<'a> Paths<'a> {
    pub fn of(program: &'a Program<'a>, scoping: &'a Scoping) -> Self {
        let (initialisers, imports, computed_imports, arguments) = Default::default();
        let mut paths = Self { scoping, initialisers, imports, computed_imports, arguments };
        paths.visit_program(program);
        paths
    }

    fn symbol_of(&self, expression: &Expression<'a>) -> Option<SymbolId> {
        self.scoping.get_reference(expression.get_identifier_reference()?.reference_id()).symbol_id()
    }

    pub fn initialiser(&self, symbol: SymbolId) -> Option<&'a Expression<'a>> {
        self.initialisers.get(&symbol).map(|given| given.get_inner_expression())
    }

    /// What a constant was given, or else the expression itself.
    pub fn value_of(&self, expression: &'a Expression<'a>) -> &'a Expression<'a> {
        let given = self.symbol_of(expression).and_then(|symbol| self.initialisers.get(&symbol));
        given.copied().unwrap_or(expression).get_inner_expression()
    }

    /// The specifier of the module that the expression stands for.
    pub fn module_of(&self, expression: &'a Expression<'a>) -> Option<&'a str> {
        match self.value_of(expression) {
            Expression::CallExpression(call) => match required(call)? {
                Expression::StringLiteral(specifier) => Some(specifier.value.as_str()),
                _ => None,
            },
            other => self.imports.get(&self.symbol_of(other)?).copied(),
        }
    }

    /// The value of a property of an object literal.
    pub fn property(&self, object: &'a Expression<'a>, name: &str) -> Option<&'a Expression<'a>> {
        let Expression::ObjectExpression(object) = self.value_of(object) else { return None };
        let mut properties = object.properties.iter().filter_map(ObjectPropertyKind::as_property);
        properties.find(|property| property.key.is_specific_static_name(name)).map(|property| &property.value)
    }

    /// A path that has no holes.
    pub fn fixed(&self, expression: &'a Expression<'a>) -> Option<String> {
        match self.parts(expression).as_mut_slice() {
            [Part::Text(text)] => Some(std::mem::take(text)),
            _ => None,
        }
    }

    /// The file's own folder is `.`, and the working folder is `/`.
    pub fn parts(&self, expression: &'a Expression<'a>) -> Vec<Part<'a>> {
        self.parts_within(expression, &mut 0, 0)
    }

    /// `spent` counts the expressions, as constants that are made of each other can spell a path of any length.
    fn parts_within(&self, expression: &'a Expression<'a>, spent: &mut usize, depth: u32) -> Vec<Part<'a>> {
        *spent += 1;
        let may_go_on = depth < MAX_DEPTH && *spent < 4 * MAX_PARTS;
        let parts = may_go_on.then(|| self.spelled(expression.get_inner_expression(), spent, depth + 1)).flatten();
        let is_telling = |parts: &Vec<Part<'a>>| parts.len() <= MAX_PARTS && !matches!(parts[..], [Part::Hole(_)]);
        parts.filter(is_telling).unwrap_or_else(|| vec![Part::Hole(expression)])
    }

    fn spelled(&self, expression: &'a Expression<'a>, spent: &mut usize, depth: u32) -> Option<Vec<Part<'a>>> {
        let (mut parts, mut of) = (Vec::new(), |inner| self.parts_within(inner, spent, depth));
        match expression {
            Expression::StringLiteral(literal) => return Some(text(&literal.value)),
            Expression::Identifier(name) if name.name == "__dirname" => return Some(text(".")),
            Expression::Identifier(name) if name.name == "__filename" => return Some(text(OWN_FILE)),
            Expression::Identifier(_) => return Some(of(self.initialisers.get(&self.symbol_of(expression)?)?)),
            Expression::StaticMemberExpression(member) => {
                return match (&member.object, member.property.name.as_str()) {
                    (Expression::ImportMeta(_), "dirname" | "dir") => Some(text(".")),
                    (Expression::ImportMeta(_), "url" | "filename") => Some(text(OWN_FILE)),
                    (url, "href" | "pathname") => Some(of(url)),
                    (object, name) => Some(of(self.property(object, name)?)),
                };
            }
            Expression::TemplateLiteral(template) => {
                for (index, quasi) in template.quasis.iter().enumerate() {
                    append(&mut parts, text(quasi.value.cooked.as_ref()?));
                    append(&mut parts, template.expressions.get(index).map(&mut of).unwrap_or_default());
                }
            }
            Expression::BinaryExpression(sum) if sum.operator == BinaryOperator::Addition => {
                [&sum.left, &sum.right].into_iter().for_each(|side| append(&mut parts, of(side)));
            }
            Expression::NewExpression(new) if new.callee.is_specific_id("URL") => {
                let [path, base] = new.arguments.as_slice() else { return None };
                matches!(&of(base.as_expression()?)[..], [Part::Text(base)] if base == OWN_FILE).then_some(())?;
                parts = text("./");
                append(&mut parts, of(path.as_expression()?));
            }
            Expression::CallExpression(call) => match (call.callee_name()?, call.arguments.as_slice()) {
                ("cwd", []) => return Some(text("/")),
                ("toString", []) => return Some(of(call.callee.as_member_expression()?.object())),
                (name, [path]) if RESPELLINGS.contains(&name) => return Some(of(path.as_expression()?)),
                ("dirname", [path]) => {
                    let [Part::Text(path)] = &of(path.as_expression()?)[..] else { return None };
                    return Some(if path == OWN_FILE { text(".") } else { text(&format!("{path}/..")) });
                }
                ("join" | "resolve", arguments @ [_, ..]) => {
                    for argument in arguments {
                        let is_separated = match parts.last() {
                            Some(Part::Text(text)) => text.ends_with('/'),
                            last => last.is_none(),
                        };
                        append(&mut parts, text(if is_separated { "" } else { "/" }));
                        append(&mut parts, of(argument.as_expression()?));
                    }
                }
                _ => return None,
            },
            _ => return None,
        }
        Some(parts)
    }
}

impl<'a> Visit<'a> for Paths<'a> {
    fn visit_variable_declarator(&mut self, declarator: &VariableDeclarator<'a>) {
        if let (Some(name), Some(value)) = (declarator.id.get_binding_identifier(), &declarator.init)
            && !self.scoping.symbol_is_mutated(name.symbol_id())
            && self.scoping.symbol_redeclarations(name.symbol_id()).is_empty()
        {
            self.initialisers.insert(name.symbol_id(), self.alloc(value));
        }
        walk::walk_variable_declarator(self, declarator);
    }

    fn visit_import_declaration(&mut self, import: &ImportDeclaration<'a>) {
        let symbols = import.specifiers.iter().flatten().map(|specifier| specifier.local().symbol_id());
        self.imports.extend(symbols.map(|symbol| (symbol, import.source.value.as_str())));
    }

    fn visit_call_expression(&mut self, call: &CallExpression<'a>) {
        let call = self.alloc(call);
        self.computed_imports.extend(required(call).filter(|it| !it.is_string_literal()));
        self.arguments.extend(call.callee_name().zip(call.arguments.first().and_then(Argument::as_expression)));
        walk::walk_call_expression(self, call);
    }

    fn visit_import_expression(&mut self, import: &ImportExpression<'a>) {
        self.computed_imports.extend(Some(self.alloc(&import.source)).filter(|it| !it.is_string_literal()));
        walk::walk_import_expression(self, import);
    }
}
