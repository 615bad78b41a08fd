//! Reads the aliases in the config of a bundler, Babel or a loader. Their formats differ, but most call the table `alias`.

use oxc_ast::ast::*;
use oxc_ast_visit::{Visit, walk};
use oxc_semantic::Scoping;

use crate::paths::Paths;

/// A table can be spread into another, or be the value of a constant.
const MAX_DEPTH: u32 = 4;

/// Gives pairs as the `paths` of a tsconfig has them, with `*` for the rest of a specifier.
pub(crate) fn collect<'a>(program: &'a Program<'a>, scoping: &'a Scoping) -> Vec<(String, String)> {
    let mut collector = Collector { paths: Paths::of(program, scoping), found: Vec::new() };
    collector.visit_program(program);
    collector.found
}

struct Collector<'a> {
    paths: Paths<'a>,
    found: Vec<(String, String)>,
}

fn is_table(expression: &Expression<'_>) -> bool {
    expression.is_specific_id("alias")
        || expression.as_member_expression().and_then(MemberExpression::static_property_name) == Some("alias")
}

impl<'a> Collector<'a> {
    fn add_table(&mut self, table: &'a Expression<'a>, depth: u32) {
        match self.paths.value_of(table) {
            _ if depth > MAX_DEPTH => {}
            Expression::ObjectExpression(object) => {
                for property in &object.properties {
                    match property {
                        ObjectPropertyKind::SpreadProperty(spread) => self.add_table(&spread.argument, depth + 1),
                        ObjectPropertyKind::ObjectProperty(entry) => {
                            entry.key.static_name().into_iter().for_each(|name| self.add(&name, &entry.value));
                        }
                    }
                }
            }
            Expression::ArrayExpression(array) => {
                for entry in array.elements.iter().filter_map(ArrayExpressionElement::as_expression) {
                    let [name, target] = ["find", "replacement"].map(|key| self.paths.property(entry, key));
                    name.zip(target).into_iter().for_each(|(name, target)| self.add_named(name, target));
                }
            }
            Expression::CallExpression(call) if call.callee_name() == Some("assign") => {
                call.arguments.iter().filter_map(Argument::as_expression).for_each(|it| self.add_table(it, depth + 1));
            }
            _ => {}
        }
    }

    fn add_named(&mut self, name: &'a Expression<'a>, target: &'a Expression<'a>) {
        match name {
            Expression::RegExpLiteral(pattern) => {
                self.add(&format!("^{}", pattern.regex.pattern.text.trim_start_matches('^')), target);
            }
            _ => self.paths.fixed(name).into_iter().for_each(|name| self.add(&name, target)),
        }
    }

    /// A name that starts with `^` is a regular expression, and one that ends with `$` stands for itself alone.
    fn add(&mut self, name: &str, target: &'a Expression<'a>) {
        let Some(target) = self.target_of(target) else { return };
        let (is_pattern, exact) = (name.starts_with('^'), name.strip_suffix('$').filter(|name| !name.is_empty()));
        let mut name = exact.unwrap_or(name).to_owned();
        if is_pattern {
            name = name[1..].replace("(.*)", "*").replace("(.+)", "*").replace('\\', "");
        }
        let target = target.replace("$1", "*").replace("\\1", "*");
        if name.contains('*') || exact.is_some() {
            self.found.push((name, target));
        } else if is_pattern || name.ends_with('/') {
            self.found.push((format!("{name}*"), format!("{target}/*")));
        } else {
            self.found.extend([(format!("{name}/*"), format!("{target}/*")), (name, target)]);
        }
    }

    /// A helper of the config's own that is given one path is taken to make that absolute.
    fn target_of(&self, target: &'a Expression<'a>) -> Option<String> {
        self.paths.fixed(target).or_else(|| match self.paths.value_of(target) {
            Expression::CallExpression(call) => self.paths.fixed(call.arguments.last()?.as_expression()?),
            Expression::ArrayExpression(array) => self.paths.fixed(array.elements.first()?.as_expression()?),
            _ => None,
        })
    }

    /// The base is a URL, so the paths are also tried from the config itself.
    fn add_amd(&mut self, options: &'a Expression<'a>) {
        let first = self.found.len();
        self.paths.property(options, "paths").into_iter().for_each(|table| self.add_table(table, 0));
        let Some(base) = self.paths.property(options, "baseUrl").and_then(|base| self.paths.fixed(base)) else {
            return;
        };
        let based = self.found[first..].iter().map(|(name, target)| (name.clone(), format!("{base}/{target}")));
        self.found.extend(based.chain([("*".to_owned(), format!("{base}/*"))]).collect::<Vec<_>>());
    }

    /// The folders in which any bare specifier is looked for.
    fn add_roots(&mut self, roots: &'a Expression<'a>) {
        let Expression::ArrayExpression(roots) = self.paths.value_of(roots) else { return };
        let roots = roots.elements.iter().filter_map(|root| self.target_of(root.as_expression()?));
        let patterns =
            roots.filter(|root| !root.contains("node_modules")).map(|root| ("*".into(), format!("{root}/*")));
        self.found.extend(patterns.collect::<Vec<_>>());
    }
}

impl<'a> Visit<'a> for Collector<'a> {
    fn visit_object_property(&mut self, property: &ObjectProperty<'a>) {
        let value = self.alloc(&property.value);
        match property.key.static_name().as_deref() {
            Some("alias" | "resolveAlias" | "_moduleAliases") => self.add_table(value, 0),
            Some("root" | "_moduleDirectories") => self.add_roots(value),
            Some("resolve") => self.paths.property(value, "modules").into_iter().for_each(|it| self.add_roots(it)),
            _ => {}
        }
        walk::walk_object_property(self, property);
    }

    fn visit_assignment_expression(&mut self, assignment: &AssignmentExpression<'a>) {
        let value = self.alloc(&assignment.right);
        if let Some(member) = assignment.left.as_member_expression() {
            match member.static_property_name() {
                Some("alias") => self.add_table(value, 0),
                Some(name) if is_table(member.object()) => self.add(name, value),
                _ => {}
            }
        }
        walk::walk_assignment_expression(self, assignment);
    }

    fn visit_call_expression(&mut self, call: &CallExpression<'a>) {
        let call = self.alloc(call);
        // As in `alias.set(a, b).set(c, d)`.
        let mut receiver = &call.callee;
        while let Some(member) = receiver.as_member_expression().filter(|it| it.static_property_name() == Some("set")) {
            receiver = match member.object() {
                Expression::CallExpression(earlier) => &earlier.callee,
                other => other,
            };
        }
        let arguments: Vec<_> = call.arguments.iter().filter_map(Argument::as_expression).collect();
        let is_loader =
            |it: &MemberExpression<'_>| ["require", "requirejs"].iter().any(|name| it.object().is_specific_id(name));
        match (call.callee_name(), &arguments[..]) {
            (Some("set"), &[name, target]) if is_table(receiver) => self.add_named(name, target),
            (Some("addAlias"), &[name, target]) => self.add_named(name, target),
            (Some("addAliases"), &[table]) => self.add_table(table, 0),
            (Some("config"), &[options]) if call.callee.as_member_expression().is_some_and(is_loader) => {
                self.add_amd(options)
            }
            _ => {}
        }
        walk::walk_call_expression(self, call);
    }
}
