//! The markup of an Astro component, whose expressions are read as JSX.

use sinkline_ir::Language;
use sinkline_ir::template::is_expression;

use super::Translation;
use super::braces::{Piece, component_of, pieces};
use super::component::{Attribute, Exports};
use super::text::until_outside;
use crate::markup::{self, Script};

const RAW_ATTRIBUTE: &str = "set:html";
const PROPS: &str = "Astro.props";

pub(super) fn translate<'t>(text: &'t str, scripts: &[Script]) -> Option<Translation<'t>> {
    let code = markup::code_of(text, scripts.iter().filter(|script| !script.is_per_instance));
    let mut out = Translation::new(text, code, Language::Tsx, RAW_ATTRIBUTE);
    out.open_component(scripts, Exports::OfModule, "")?;
    for piece in pieces(text, scripts) {
        match piece {
            Piece::Code(inside) if inside.contains('<') && is_expression(inside, Language::Tsx) => {
                elements_in(&mut out, inside);
            }
            Piece::Code(_) => {}
            Piece::Tag(name, attributes) => {
                let raw = attributes.iter().filter(|it| it.name.as_deref() == Some(RAW_ATTRIBUTE));
                raw.filter_map(Attribute::code).for_each(|code| out.raw(code));
                out.element(name, component_of(name), &attributes);
            }
        }
    }
    out.code = out.code.replace(PROPS, &format!("{:1$}", "$$props", PROPS.len()));
    Some(out.finish("}"))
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
