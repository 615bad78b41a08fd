//! The calls that fill a template, and the names inside one.

use oxc_ast::ast::*;
use oxc_semantic::SymbolId;

use super::Lowerer;
use super::variables::Variable;
use crate::template::INCLUDE;
use crate::{Arg, Atom, Constant, Op, Param, Reg, Test, atom};

/// The globals that a template means by these names. Any other name is one of its locals.
#[rustfmt::skip]
const GLOBALS: [&str; 20] = [
    "undefined", "NaN", "JSON", "Math", "Object", "Array", "String", "Number", "Boolean", "Date", "RegExp", "parseInt",
    "parseFloat", "isNaN", "encodeURI", "encodeURIComponent", "decodeURI", "decodeURIComponent", "Buffer",
    "globalThis",
];
/// Vue's templates read the `value` of what these give.
const REF_MAKERS: [&str; 7] = ["ref", "shallowRef", "computed", "toRef", "customRef", "defineModel", "useState"];

/// The plain paths that a template without blocks prints between `start` and `end`.
fn printed_paths<'t>(template: &'t str, start: &str, end: &str, blocks: &[&str]) -> Vec<&'t str> {
    let is_path = |path: &&str| path.chars().all(|char| char.is_alphanumeric() || "_$.".contains(char));
    let printed = template.split(start).skip(1).filter_map(|rest| Some(rest.split_once(end)?.0.trim()));
    if blocks.iter().any(|block| template.contains(block)) { Vec::new() } else { printed.filter(is_path).collect() }
}

impl<'a> Lowerer<'a> {
    /// The object of the `with` that a translated template stands in, if the name is looked up there.
    pub(super) fn template_locals(&mut self, symbol: Option<SymbolId>, name: &str) -> Option<Reg> {
        let &(_, start) = self.withs.last()?;
        let is_local = symbol.is_none() && !name.starts_with("$$") && !GLOBALS.contains(&name);
        is_local.then(|| self.locate(Variable::With(start)))
    }

    /// What a template sees of a variable that holds `value`.
    pub(super) fn unwrapped(&mut self, symbol: Option<SymbolId>, value: Reg) -> Reg {
        let is_ref = |&symbol: &SymbolId| {
            matches!(self.paths().initialiser(symbol), Some(Expression::CallExpression(call))
                if call.callee_name().is_some_and(|name| REF_MAKERS.contains(&name)))
        };
        match symbol.filter(is_ref) {
            Some(symbol) => self.get(value, atom!("value"), self.scoping.symbol_span(symbol)),
            None => value,
        }
    }

    /// A call that names a view also calls that view's function.
    pub(super) fn render_call(&mut self, call: &'a CallExpression<'a>) -> Option<Reg> {
        if self.context.is_template && call.callee.is_specific_id(INCLUDE) {
            if let Some(view) = self.view_named_by(call) {
                let args = self.arguments(&call.arguments);
                self.fill(&view, None, &args[1..], call.span);
            }
            return Some(self.constant(Constant::Undefined));
        }
        let method = call.callee.as_member_expression()?;
        let name = method.static_property_name()?;
        if matches!(name, "render" | "compile")
            && let Some(result) = self.inline_template(call, method.object(), name)
        {
            return Some(result);
        }
        matches!(name, "render" | "renderFile" | "view" | "viewAsync").then_some(())?;
        let view = self.view_named_by(call)?;
        Some(self.apply(&call.callee, call.optional, call.span, |this| {
            let args = this.arguments(&call.arguments);
            let shared = this.locals_of(method.object(), call.span);
            this.fill(&view, shared, &args[1..args.len().min(2)], call.span);
            args
        }))
    }

    fn view_named_by(&self, call: &'a CallExpression<'a>) -> Option<String> {
        (self.context.view?)(&self.paths().fixed(call.arguments.first()?.as_expression()?)?)
    }

    /// What middleware has left on a response for its views.
    fn locals_of(&mut self, mut receiver: &'a Expression<'a>, span: Span) -> Option<Reg> {
        while let Expression::CallExpression(chained) = receiver {
            receiver = chained.callee.as_member_expression()?.object();
        }
        let holder = match receiver.get_identifier_reference()?.name.as_str() {
            "res" | "response" | "reply" => "locals",
            "ctx" => "state",
            _ => return None,
        };
        let response = self.expression(receiver);
        Some(self.get(response, Atom::new(holder), span))
    }

    fn fill(&mut self, view: &str, shared: Option<Reg>, given: &[Arg], span: Span) {
        // An application can give its views more than is seen here.
        let (object, unseen) = (self.value(Op::NewObject, span), self.constant(Constant::Unknown));
        let given = given.iter().filter_map(|arg| if let Arg::Value(value) = *arg { Some(value) } else { None });
        for source in [unseen].into_iter().chain(shared).chain(given) {
            self.effect(Op::CopyProperties { object, source, except: Box::default() }, span);
        }
        // It is only perhaps called, so that a view that fails does not end its caller.
        let end = self.code.label();
        self.code.jump_if(Test::Truthy, unseen, false, end);
        let callee = self.import_file(view, span);
        // A place of its own keeps this call apart from the one in the code.
        self.value(
            Op::Call { callee, this: None, args: [Arg::Value(object)].into() },
            Span::new(span.start, span.end - 1),
        );
        self.code.place(end);
    }

    /// The text of a template that is written in the call holds what it prints unescaped.
    fn inline_template(
        &mut self,
        call: &'a CallExpression<'a>,
        engine: &'a Expression<'a>,
        method: &str,
    ) -> Option<Reg> {
        let template = match call.arguments.first()? {
            Argument::StringLiteral(text) => text.value.as_str(),
            Argument::TemplateLiteral(text) if text.expressions.is_empty() => text.quasis.first()?.value.raw.as_str(),
            _ => return None,
        };
        (template.contains("<%-") || template.contains("{{{")).then_some(())?;
        let paths = match self.paths().module_of(engine)? {
            "ejs" => printed_paths(template, "<%-", "%>", &["<% ", "<%_"]),
            "handlebars" | "mustache" => printed_paths(template, "{{{", "}}}", &["{{#"]),
            _ => return None,
        };
        let span = (!paths.is_empty()).then_some(call.span)?;
        let print = |this: &mut Self, locals: Reg| {
            let mut parts = vec![this.constant(Constant::AnyString)];
            for path in &paths {
                // A path that leads nowhere prints nothing.
                parts.push(path.split('.').fold(locals, |object, name| {
                    this.short_circuit(LogicalOperator::And, object, |this| this.get(object, Atom::new(name), span))
                }));
            }
            this.value(Op::Concat(parts.into()), span)
        };
        if method == "render" {
            let locals = self.expression(call.arguments.get(1)?.as_expression()?);
            return Some(print(self, locals));
        }
        Some(self.arrow_giving(span, |this| {
            let locals = this.code.register();
            this.code.function.params.push(Param { reg: locals, name: None, span, imported_type: None });
            print(this, locals)
        }))
    }
}
