//! What the components of Vue, Svelte and Astro have in common: each is a function of its props.

use sinkline_ir::template::{ACTIVE_ATTRIBUTES, Linkage, UNKNOWN, linkages_in};

use super::Translation;
use super::text::is_word;
use crate::markup::Script;

/// What an `export` means in a script that runs for each instance.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Exports {
    Props,
    OfModule,
}

/// An attribute's value.
pub(super) enum Part<'t> {
    Text(&'t str),
    Code(&'t str),
}

pub(super) struct Attribute<'t> {
    /// `None` spreads the value.
    pub name: Option<String>,
    pub value: Vec<Part<'t>>,
}

impl<'t> Attribute<'t> {
    /// Its value, if that is one expression.
    pub fn code(&self) -> Option<&'t str> {
        if let [Part::Code(code)] = self.value[..] { Some(code) } else { None }
    }
}

impl<'t> Translation<'t> {
    /// Opens the function, and fills it with `prelude` and the instance's script. `None` if that does not parse.
    pub(super) fn open_component(&mut self, scripts: &[Script], exports: Exports, prelude: &str) -> Option<()> {
        let script = scripts.iter().find(|script| script.is_per_instance);
        let script = script.map_or(&self.text[..0], |script| &self.text[script.code.clone()]);
        let linkages = linkages_in(script, self.language)?;
        let stays = |linkage: &Linkage| linkage.declaration.filter(|_| exports == Exports::Props);
        for linkage in linkages.iter().filter(|linkage| stays(linkage).is_none()) {
            self.write("\n;").copy(linkage.span.source_text(script));
        }
        // It spans all of the file but its first byte, so that it is the nearest function around the markup.
        self.at(self.text.get(1..).unwrap_or(self.text));
        self.write("\n;export default async function $$component($$props){").write(prelude);
        let mut at = 0;
        for linkage in &linkages {
            self.copy(&script[at..linkage.span.start as usize]).write(";");
            at = linkage.span.end as usize;
            stays(linkage).into_iter().for_each(|start| _ = self.copy(&script[start as usize..at]));
            for name in &linkage.assignable {
                self.write(&format!(";{name}=$$props.{name}??{name};"));
            }
        }
        self.copy(&script[at..]).write("\n;");
        Some(())
    }

    /// The markup is a callback, so that it is run again on what the component's other callbacks store.
    pub(super) fn open_markup(&mut self, markup: &str) -> &mut Self {
        self.at(markup).write("$$later(function $$template(){")
    }

    pub(super) fn finish_component(self, end: &str) -> Self {
        self.finish(&format!("{end}}})}}"))
    }

    /// `code` is a function that an event calls, or else what it runs.
    pub(super) fn listener(&mut self, code: &str) {
        let is_function = code.contains("=>") || code.trim().chars().all(|char| is_word(char) || char == '.');
        self.at(code).write(if is_function { ";$$later(" } else { ";$$later(($event)=>" });
        self.expression(code).write(");");
    }

    pub(super) fn attribute_value(&mut self, parts: &[Part<'t>]) {
        if parts.is_empty() {
            self.write("true");
        }
        for (place, part) in parts.iter().enumerate() {
            self.write(if place > 0 { "+" } else { "" });
            match part {
                Part::Text(text) => self.write(&serde_json::Value::from(*text).to_string()),
                Part::Code(code) => self.expression(code),
            };
        }
    }

    /// An object of props, which can have more than those that are read here.
    pub(super) fn props(&mut self, attributes: &[Attribute<'t>]) -> &mut Self {
        self.write(&format!("{{...{UNKNOWN}"));
        for Attribute { name, value } in attributes {
            let head = name.as_deref().map_or("...".to_owned(), |name| format!("{}:", serde_json::Value::from(name)));
            self.write(",").write(&head).attribute_value(value);
        }
        self.write("}")
    }

    /// Renders the component that the variable holds, or else checks the attributes of a plain tag.
    pub(super) fn element(&mut self, tag: &'t str, component: Option<&str>, attributes: &[Attribute<'t>]) {
        let is_bound = |it: &&Attribute<'t>| it.value.iter().any(|part| matches!(part, Part::Code(_)));
        if let Some(component) = component.filter(|_| attributes.iter().any(|it| is_bound(&it))) {
            self.at(tag).write(&format!(";$$element({component},")).props(attributes).write(");");
            return;
        }
        for attribute in attributes.iter().filter(is_bound) {
            let is_active = |it: &&[&str; 4]| it[1] == tag && Some(it[2]) == attribute.name.as_deref();
            let Some([sink, ..]) = ACTIVE_ATTRIBUTES.iter().find(is_active) else { continue };
            let (Part::Text(first) | Part::Code(first)) = attribute.value[0];
            self.at(first).write(";").write(sink).write("(").attribute_value(&attribute.value);
            self.write(");");
        }
    }
}
