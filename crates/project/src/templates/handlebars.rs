//! Handlebars, in which a name is a property of the context of the block around it.

use sinkline_ir::template::UNKNOWN;

use super::Translation;
use super::text::{first_word, is_word, until, until_outside};

/// An open block.
struct Block<'t> {
    has_context: bool,
    /// What `as |name|` calls its context.
    name: &'t str,
}

/// The variable that holds the context of that many blocks in.
fn context(depth: usize) -> String {
    if depth == 0 { "locals".to_owned() } else { format!("$$context{depth}") }
}

fn depth_of(blocks: &[Block<'_>]) -> usize {
    blocks.iter().filter(|block| block.has_context).count()
}

fn path(out: &mut Translation<'_>, blocks: &[Block<'_>], whole: &str) {
    let below = whole.trim_start_matches("../");
    let mut depth = depth_of(blocks).saturating_sub((whole.len() - below.len()) / "../".len());
    let mut names: Vec<_> = below.split(['.', '/']).filter(|name| !matches!(*name, "" | "this")).collect();
    if let Some(place) = blocks.iter().rposition(|block| names.first() == Some(&block.name)) {
        depth = depth_of(&blocks[..=place]);
        names.remove(0);
    } else if names.first() == Some(&"@root") {
        depth = 0;
        names.remove(0);
    }
    let is_name = |name: &&str| name.chars().all(is_word) && !name.starts_with(char::is_numeric);
    if whole.is_empty() || !names.iter().all(is_name) {
        out.at(whole).write(UNKNOWN);
        return;
    }
    out.at(whole).write(&context(depth));
    for name in names {
        out.write("?.").copy(name);
    }
}

/// A path, or the call of a helper, which is an unknown function.
fn value(out: &mut Translation<'_>, blocks: &[Block<'_>], code: &str) {
    let (first, arguments) = first_word(code);
    if arguments.is_empty() {
        return path(out, blocks, first);
    }
    out.at(first).write(UNKNOWN).write("(");
    for argument in arguments.split_whitespace() {
        path(out, blocks, argument);
        out.write(",");
    }
    out.write(")");
}

fn partial<'t>(out: &mut Translation<'t>, blocks: &[Block<'_>], code: &'t str) {
    let (name, mut rest) = first_word(code);
    out.include(name, |out| {
        let (first, others) = first_word(rest);
        if first.is_empty() || first.contains('=') {
            out.write(&context(depth_of(blocks)));
        } else {
            path(out, blocks, first);
            rest = others;
        }
        out.write(",{");
        while let Some((key, after)) = rest.split_once('=').filter(|(key, _)| key.trim().chars().all(is_word)) {
            let given;
            (given, rest) = until_outside(after, " ");
            path(out.write(&format!("'{}':", key.trim())), blocks, given.trim());
            out.write(",");
        }
        out.write("}");
    });
}

fn open<'t>(out: &mut Translation<'t>, blocks: &[Block<'t>], code: &'t str) -> Block<'t> {
    let (helper, rest) = first_word(code);
    let (subject, names) = until(rest, " as |");
    let inner = context(depth_of(blocks) + 1);
    match helper {
        "if" => out.open_if(|out| value(out, blocks, subject)),
        "unless" => out.open_if(|out| value(out.write("!"), blocks, subject)),
        "each" => out.open_loop(&inner, |out| value(out, blocks, subject)),
        _ => out.open_maybe(),
    }
    // A block without arguments is a section of Mustache, and one of another helper mostly keeps its context.
    let is_section = subject.is_empty();
    if helper == "with" || is_section {
        value(out.write(&format!("const {inner}=")), blocks, subject);
        out.write(";");
    }
    let has_context = is_section || matches!(helper, "each" | "with");
    Block { has_context, name: if has_context { first_word(until(names, "|").0).0 } else { "" } }
}

pub(super) fn translate<'t>(out: &mut Translation<'t>, mut rest: &'t str) {
    let mut blocks = Vec::new();
    while let Some((before, tag)) = rest.split_once("{{") {
        let inside;
        (inside, rest) = until(tag, if tag.trim_start_matches('~').starts_with("!--") { "--}}" } else { "}}" });
        let inside = inside.trim_matches('~').trim();
        let Some((mark, code)) = inside.split_at_checked(1).filter(|_| !before.ends_with('\\')) else { continue };
        match (mark, code.trim_end_matches('}').trim()) {
            ("{" | "&", code) => _ = out.write(";").raw_with(code, |out| value(out, &blocks, code)).write(";"),
            (">", code) => partial(out, &blocks, code),
            ("#" | "^", code) if !code.is_empty() => {
                let block = open(out.at(code), &blocks, code);
                blocks.push(block);
            }
            ("/", _) => {
                blocks.pop();
                out.close();
            }
            _ if mark == "^" || first_word(inside).0 == "else" => {
                blocks.last_mut().into_iter().for_each(|block| *block = Block { has_context: false, name: "" });
                match first_word(first_word(inside).1) {
                    ("if", condition) => out.otherwise(|out| value(out, &blocks, condition)),
                    _ => out.otherwise(|out| _ = out.write(UNKNOWN)),
                }
            }
            _ => {}
        }
    }
}
