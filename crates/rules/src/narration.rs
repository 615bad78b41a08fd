//! Puts sources and traces into words.

use sinkline_domain::{Doubt, Loc, SourceClass, Step, StepKind};
use sinkline_ir::{Atom, Function};

use crate::Sources;

const MAX_QUOTE_LENGTH: usize = 48;

impl<'s> Sources<'s> {
    /// The code at `loc`, on one line and cut short.
    pub(crate) fn quote(&self, loc: Loc) -> String {
        let code = self.texts.get(loc.file.0 as usize).and_then(|text| text.get(loc.start as usize..loc.end as usize));
        let words: Vec<_> = code.unwrap_or_default().split_whitespace().take(MAX_QUOTE_LENGTH).collect();
        shorten(&words.join(" "))
    }

    /// The innermost function that contains `loc`.
    pub fn function_around(&self, loc: Loc) -> Option<&'s Function> {
        let functions = &self.program.modules.get(loc.file.0 as usize)?.code.functions;
        functions
            .iter()
            .skip(1)
            .filter(|function| function.span.start <= loc.start && loc.end <= function.span.end)
            .min_by_key(|function| function.span.size())
    }

    /// The subject of a finding's message.
    pub(crate) fn source_of(&self, trace: &[Step]) -> String {
        let mut text =
            trace.first().map_or_else(|| "untrusted input".to_owned(), |source| self.describe_source(source));
        text[..1].make_ascii_uppercase();
        match trace.iter().rfind(|step| step.kind == StepKind::Loaded).and_then(|step| step.name) {
            Some(column) => format!("{text}, stored as `{}`,", shorten(column.as_str())),
            None => text,
        }
    }

    fn describe_source(&self, source: &Step) -> String {
        if source.kind != StepKind::Source(SourceClass::Api) || source.loc == Loc::BUILT_IN {
            return source.name.map_or("untrusted input", Atom::as_str).to_owned();
        }
        let argument = source
            .name
            .map_or_else(|| "an argument".to_owned(), |name| format!("the argument `{}`", shorten(name.as_str())));
        match self.function_around(source.loc).and_then(|function| function.name).map(Atom::as_str) {
            Some(name) if name != "exports" => format!("{argument} of the exported `{}`", shorten(name)),
            _ => format!("{argument} of an exported function"),
        }
    }

    /// The sentence that ends the message of a possible finding.
    pub(crate) fn doubt_in(&self, trace: &[Step]) -> String {
        let named = trace.iter().rev().find_map(|step| match step.kind {
            StepKind::Doubt(doubt) if self.program.has_file(step.loc.file) => {
                Some(format!("at `{}`, {}", self.quote(step.loc), reason(doubt)))
            }
            StepKind::Doubt(doubt @ Doubt::Source) => Some(reason(doubt).to_owned()),
            _ => None,
        });
        format!(
            " This is only possible: {}.",
            named.as_deref().unwrap_or("no one path shows that it passes the checks on the way")
        )
    }

    pub(crate) fn narrate(&self, trace: &[Step], is_witnessed: bool) -> Vec<(Loc, String)> {
        let mut notes: Vec<(Loc, String)> = Vec::new();
        // A library's source has no place of its own, so it is shown where the program first takes it.
        for step in trace.iter().filter(|step| self.program.has_file(step.loc.file)) {
            let name = step.name.map(|name| shorten(name.as_str()));
            let note = match (step.kind, name) {
                _ if notes.is_empty() => format!("{} is untrusted", self.describe_source(&trace[0])),
                (StepKind::Source(_) | StepKind::Read, _) => continue,
                (StepKind::Argument, Some(name)) if name != "exports" => format!("passed to `{name}`"),
                (StepKind::Argument, _) => "passed to a function".to_owned(),
                (StepKind::Doubt(_), _) if is_witnessed => continue,
                (StepKind::Doubt(doubt), _) => format!("in doubt: {}", reason(doubt)),
                (StepKind::Returned, _) => "returned".to_owned(),
                (StepKind::Thrown, _) => "thrown".to_owned(),
                (StepKind::Stored, Some(name)) => format!("stored in `{name}`"),
                (StepKind::Stored, None) => "stored in a collection".to_owned(),
                (StepKind::Saved, name) => format!("written to the database as `{}`", name.unwrap_or_default()),
                (StepKind::Loaded, name) => format!("read from the database as `{}`", name.unwrap_or_default()),
                (StepKind::Concatenated, _) => "becomes part of a string".to_owned(),
                (StepKind::Through, Some(name)) => format!("flows through `{name}`"),
                (StepKind::Through, None) => "flows through a function that is not analysed".to_owned(),
                (StepKind::Key, _) => "used as a key, which can select a prototype".to_owned(),
            };
            // `a + b + c` is one step to a reader.
            match notes.last_mut() {
                Some((loc, last))
                    if *last == note
                        && loc.file == step.loc.file
                        && step.loc.start <= loc.start
                        && loc.end <= step.loc.end =>
                {
                    *loc = step.loc
                }
                _ => notes.push((step.loc, note)),
            }
        }
        notes
    }
}

fn reason(doubt: Doubt) -> &'static str {
    match doubt {
        Doubt::Cost => "the code was too costly to follow along one path",
        Doubt::Merged => "the input was merged with unrelated values",
        Doubt::Key => "the input passes under a key that is not known",
        Doubt::Part => "it is not known which part of an unknown function's result holds the input",
        Doubt::Selection => "the input may only select the result",
        Doubt::Callee => "it is not known which function is called",
        Doubt::Field => "the caller picks the object but not the field",
        Doubt::Column => "it is not known that the column holds text",
        Doubt::Source => "the server may be one that can be trusted",
        Doubt::Guard => "the input passes a check that is not understood",
    }
}

/// Scanned text is always shown between backticks, so it must not hold any: Markdown would take over there.
fn shorten(text: &str) -> String {
    let text = text.replace('`', "'");
    match text.char_indices().nth(MAX_QUOTE_LENGTH) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text,
    }
}
