//! The markup of an Astro component, whose expressions are read as JSX.

use sinkline_ir::Language;
use sinkline_ir::template::is_expression;

use super::Translation;
use super::text::{next_braces, until_outside};
use crate::markup::Script;

pub(super) const RAW_ATTRIBUTE: &str = "set:html=";

pub(super) fn translate<'t>(text: &'t str, scripts: &[Script], code: String, _: Language) -> Translation<'t> {
    let (mut out, mut at) = (Translation::new(text, code, Language::Tsx, "set:html"), 0);
    out.write("\n;");
    while let Some((inside, end)) = next_braces(text, at, scripts) {
        let before = text[..end].strip_suffix('}').and_then(|it| it.strip_suffix(inside));
        if before.and_then(|it| it.strip_suffix('{')).is_some_and(|it| it.ends_with(RAW_ATTRIBUTE)) {
            out.raw(inside);
        } else if inside.contains(RAW_ATTRIBUTE) && is_expression(inside, Language::Tsx) {
            elements_in(&mut out, inside);
        }
        at = end;
    }
    out.finish("")
}

fn elements_in(out: &mut Translation<'_>, mut code: &str) {
    const START: &str = "set:html={";
    out.at(code).write(";(");
    while let Some(found) = code.find(START) {
        let (before, rest) = code.split_at(found + START.len());
        let value = until_outside(rest, "}").0;
        out.copy(before).raw_with(value.trim(), |out| _ = out.expression(value));
        code = &rest[value.len()..];
    }
    out.copy(code).write("\n);");
}
