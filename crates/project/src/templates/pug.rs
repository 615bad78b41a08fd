//! Pug, whose blocks are made by indentation.

use sinkline_ir::template::UNKNOWN;

use super::Translation;
use super::text::{first_word, is_word, leading, until, until_outside};

/// What the lines that are indented under a line are.
#[derive(Clone, Copy, PartialEq)]
enum Body {
    Markup,
    /// Markup in a block of the translation.
    Block,
    /// Markup in the braces that a line of code implies.
    Braces,
    Text,
    Code,
    Comment,
}

fn indent_of(line: &str) -> usize {
    line.len() - line.trim_start_matches([' ', '\t']).len()
}

pub(super) fn translate<'t>(out: &mut Translation<'t>, mut rest: &'t str) {
    let mut open: Vec<(usize, Body)> = Vec::new();
    while !rest.is_empty() {
        let (start, whole);
        (start, (whole, rest)) = (rest, until(rest, "\n"));
        let (indent, line) = (indent_of(whole), whole.trim());
        if line.is_empty() {
            continue;
        }
        let (keyword, after) = leading(line, is_word);
        let is_else = keyword == "else" && open.contains(&(indent, Body::Block));
        while let Some((its_indent, body)) = open.pop_if(|(its_indent, _)| *its_indent >= indent) {
            match body {
                Body::Block if is_else && its_indent == indent => {}
                Body::Block => out.close(),
                Body::Braces => _ = out.write("}"),
                _ => {}
            }
        }
        let has_body = rest.lines().find(|next| !next.trim().is_empty()).is_some_and(|next| indent_of(next) > indent);
        out.at(line);
        match open.last() {
            Some((_, Body::Comment)) => {}
            Some((_, Body::Text)) => text(out, line),
            Some((_, Body::Code)) => _ = out.copy(line).write("\n"),
            _ if is_else => {
                out.otherwise(|out| _ = out.expression(after.trim_start().strip_prefix("if").unwrap_or("true")));
                open.push((indent, Body::Block));
            }
            _ => {
                let body = statement(out, line, has_body).unwrap_or_else(|| {
                    let body;
                    (body, rest) = tag(out, &start[indent..]);
                    body
                });
                open.push((indent, body));
            }
        }
    }
    out.write(&"}".repeat(open.iter().filter(|(_, body)| *body == Body::Braces).count()));
}

/// `None` if the line is a tag or text.
fn statement<'t>(out: &mut Translation<'t>, line: &'t str, has_body: bool) -> Option<Body> {
    if line.starts_with("//") || line.starts_with(':') {
        return Some(Body::Comment);
    }
    if let Some(code) = line.strip_prefix('-').map(str::trim) {
        let has_braces = has_body && !code.is_empty() && !code.ends_with('{');
        out.write(if code.starts_with("else") { "" } else { ";" }).copy(code);
        out.write(if has_braces { "\n{" } else { "\n" });
        return Some(if has_braces {
            Body::Braces
        } else if code.is_empty() {
            Body::Code
        } else {
            Body::Markup
        });
    }
    if let Some(call) = line.strip_prefix('+') {
        out.write(";").expression_as(call, &mixin(call)).write(";");
        return Some(Body::Markup);
    }
    let (keyword, rest) = leading(line, |char| is_word(char) || char == '-');
    match (keyword, rest.trim()) {
        ("if" | "while", condition) => out.open_if(|out| _ = out.expression(condition)),
        ("unless", condition) => out.open_if(|out| _ = out.write("!").expression(condition)),
        ("each" | "for", rest) => {
            let (names, list) = rest.split_once(" in ").or_else(|| rest.split_once(" of "))?;
            out.open_loop(names, |out| _ = out.expression(list));
        }
        ("case", subject) => _ = out.open(";").write("const $$case=").expression(subject).write(";"),
        ("when", value) => out.open_if(|out| _ = out.write("$$case===").expression(until_outside(value, ":").0)),
        ("default", _) => out.open_if(|out| _ = out.write(UNKNOWN)),
        ("mixin", signature) => {
            out.open_function(&if signature.contains('(') { mixin(signature) } else { mixin(signature) + "()" });
        }
        ("include" | "extends", _) if rest.starts_with(' ') => {
            out.include(first_word(rest).0, |out| _ = out.write("locals"));
            return Some(Body::Markup);
        }
        _ => return None,
    }
    Some(Body::Block)
}

/// A mixin's name can have hyphens, and is apart from the variables'.
fn mixin(code: &str) -> String {
    let (name, rest) = leading(code, |char| char != '(');
    name.replace('-', "_").to_ascii_uppercase() + rest
}

/// Also gives what follows the tag's last line, since attributes can take several.
fn tag<'t>(out: &mut Translation<'t>, mut rest: &'t str) -> (Body, &'t str) {
    let mut head;
    loop {
        (head, rest) = leading(rest, |char| is_word(char) || "-.#&:".contains(char));
        match rest.strip_prefix('(') {
            Some(attributes) => rest = until_outside(attributes, ")").1,
            None if head.ends_with(':') && rest.starts_with(' ') => rest = &rest[1..],
            None => break,
        }
    }
    let (content, rest) = until(rest, "\n");
    match content.strip_prefix("!=") {
        Some(value) => out.raw(value),
        None if content.starts_with('=') => {}
        None => text(out, content),
    }
    (if head.ends_with('.') && content.trim().is_empty() { Body::Text } else { Body::Markup }, rest)
}

fn text(out: &mut Translation<'_>, mut rest: &str) {
    while let Some((before, code)) = rest.split_once("!{") {
        let value;
        (value, rest) = until_outside(code, "}");
        if !before.ends_with('\\') {
            out.raw(value);
        }
    }
}
