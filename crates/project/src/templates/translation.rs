//! The JavaScript that stands for a template, and where in the file each part of it comes from.

use sinkline_ir::template::{INCLUDE, RAW, UNKNOWN, is_expression};
use sinkline_ir::{Language, Module, Span};

use super::text::{is_word, unquoted, until_outside};

/// A stretch of the code, up to the next one.
struct Piece {
    start: usize,
    origin: usize,
    /// Code that is made up has no extent in the file.
    is_copy: bool,
}

pub(crate) struct Translation<'t> {
    pub(super) text: &'t str,
    pub code: String,
    pub language: Language,
    /// The name of the sink in the model of templates.
    sink: &'static str,
    pieces: Vec<Piece>,
    /// The place in the file that made-up code is put down to.
    cursor: usize,
    /// For each open block, whether an `else` can follow it.
    blocks: Vec<bool>,
    pub(super) has_sink: bool,
    pub(super) includes: Vec<&'t str>,
}

impl<'t> Translation<'t> {
    /// `code` is what the file's scripts are, at their own offsets.
    pub(super) fn new(text: &'t str, code: String, language: Language, sink: &'static str) -> Self {
        let pieces = vec![Piece { start: 0, origin: 0, is_copy: true }];
        Self {
            text,
            code,
            language,
            sink,
            pieces,
            cursor: 0,
            blocks: Vec::new(),
            has_sink: false,
            includes: Vec::new(),
        }
    }

    /// Gives the compiled code the places of the file.
    pub fn relocate(&self, module: &mut Module) {
        module.relocate(self.sink, |span| {
            let start = self.origin(span.start);
            let end = span.end.checked_sub(1).map_or(0, |last| self.place(last, 1));
            if span.is_empty() { Span::empty(start) } else { Span::new(start, end.max(start)) }
        });
    }

    pub fn origin(&self, offset: u32) -> u32 {
        self.place(offset, 0)
    }

    fn place(&self, offset: u32, past: usize) -> u32 {
        let offset = offset as usize;
        let piece = &self.pieces[self.pieces.partition_point(|piece| piece.start <= offset) - 1];
        (piece.origin + if piece.is_copy { offset - piece.start + past } else { 0 }).min(self.text.len()) as u32
    }

    /// Puts what is written next down to the start of a slice of the file.
    pub(super) fn at(&mut self, part: &str) -> &mut Self {
        let offset = part.as_ptr().addr().checked_sub(self.text.as_ptr().addr());
        self.cursor = offset.filter(|&offset| offset <= self.text.len()).unwrap_or(self.cursor);
        self
    }

    pub(super) fn write(&mut self, code: &str) -> &mut Self {
        self.pieces.push(Piece { start: self.code.len(), origin: self.cursor, is_copy: false });
        self.code += code;
        self
    }

    pub(super) fn copy(&mut self, part: &str) -> &mut Self {
        self.respell(part, part)
    }

    /// `code` is as long as the slice that it stands for.
    pub(super) fn respell(&mut self, part: &str, code: &str) -> &mut Self {
        self.at(part);
        self.pieces.push(Piece { start: self.code.len(), origin: self.cursor, is_copy: true });
        self.code += code;
        self.cursor += part.len();
        self
    }

    /// What is no JavaScript has an unknown value, so that the rest of the template still counts.
    pub(super) fn expression(&mut self, part: &str) -> &mut Self {
        self.expression_as(part.trim(), part.trim())
    }

    pub(super) fn expression_as(&mut self, part: &str, code: &str) -> &mut Self {
        if is_expression(code, self.language) {
            self.at(part).write("(").respell(part, code).write("\n)")
        } else {
            self.at(part).write(UNKNOWN)
        }
    }

    /// Prints the value that `value` writes without escaping it. The finding is at `part`.
    pub(super) fn raw_with(&mut self, part: &str, value: impl FnOnce(&mut Self)) -> &mut Self {
        self.has_sink = true;
        value(self.at(part).write(RAW).write("("));
        self.at(&part[part.len()..]).write(")")
    }

    pub(super) fn raw(&mut self, part: &str) {
        self.write(";").raw_with(part.trim(), |out| _ = out.expression(part)).write(";");
    }

    /// Renders another view with the objects that `locals` writes.
    pub(super) fn include(&mut self, name: &'t str, locals: impl FnOnce(&mut Self)) {
        let name = unquoted(name);
        if name.chars().all(|char| is_word(char) || "./-".contains(char)) {
            self.includes.push(name);
            locals(self.at(name).write(&format!(";{INCLUDE}('{name}',")));
            self.write(");");
        }
    }

    pub(super) fn open(&mut self, head: &str) -> &mut Self {
        self.blocks.push(false);
        self.write(head).write("{")
    }

    pub(super) fn open_if(&mut self, condition: impl FnOnce(&mut Self)) {
        self.blocks.push(true);
        condition(self.write(";if("));
        self.write("){");
    }

    /// A block that may or may not run.
    pub(super) fn open_maybe(&mut self) {
        self.open_if(|out| _ = out.write(UNKNOWN));
    }

    /// Ends the open block and starts the one that runs instead of it, if the condition holds.
    pub(super) fn otherwise(&mut self, condition: impl FnOnce(&mut Self)) {
        let Some(is_if) = self.blocks.last_mut() else { return };
        let head = if std::mem::replace(is_if, true) { "}else if(" } else { "}if(" };
        condition(self.write(head));
        self.write("){");
    }

    /// `names` are the item's pattern, and perhaps the names of its key and its index.
    pub(super) fn open_loop(&mut self, names: &str, list: impl FnOnce(&mut Self)) {
        let (item, keys) = until_outside(names, ",");
        list(self.at(item).write(";for(const ").pattern(item).write(" of Object.values("));
        self.open("??[]))");
        for key in keys.split(',').filter(|key| !key.trim().is_empty()) {
            self.write("const ").pattern(key).write(&format!("={UNKNOWN};"));
        }
    }

    pub(super) fn pattern(&mut self, part: &str) -> &mut Self {
        let is_pattern = !part.trim().is_empty() && is_expression(&format!("({part})=>0"), self.language);
        if is_pattern { self.copy(part.trim()) } else { self.write("$$unnamed") }
    }

    /// Opens a function, or a block that never runs if `signature` is not like `name(a, b)`.
    pub(super) fn open_function(&mut self, signature: &str) {
        if is_expression(&format!("function {signature}{{}}"), self.language) {
            self.at(signature).write(";function ").copy(signature).open("");
        } else {
            self.open(";if(false)");
        }
    }

    pub(super) fn close(&mut self) {
        if self.blocks.pop().is_some() {
            self.write("}");
        }
    }

    /// Closes what the template has left open, and ends the code.
    pub(super) fn finish(mut self, end: &str) -> Self {
        self.cursor = self.text.len();
        let closers = "}".repeat(std::mem::take(&mut self.blocks).len());
        self.write(&closers).write(end);
        self
    }
}
