//! The contour of recorded executions: the coverage that V8 writes to the folder in `NODE_V8_COVERAGE`.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;
use serde::Deserialize;
use sinkline_domain::FileId;
use sinkline_ir::{Block, Op, Span};

use crate::Contour;

#[derive(Deserialize)]
struct Report {
    result: Vec<Script>,
}

#[derive(Deserialize)]
struct Script {
    url: String,
    functions: Vec<Counted>,
}

#[derive(Deserialize)]
struct Counted {
    ranges: Vec<Range>,
}

/// In UTF-16 units. Ranges nest, and the innermost one tells.
#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Range {
    start_offset: usize,
    end_offset: usize,
    count: u64,
}

/// The ranges of each time that a file was loaded, by its path with `/`.
#[derive(Default)]
pub struct Coverage(BTreeMap<String, Vec<Vec<Range>>>);

fn path_of(url: &str) -> Option<String> {
    let mut pieces = url.strip_prefix("file://")?.split(['?', '#']).next()?.split('%');
    let mut bytes = pieces.next()?.as_bytes().to_vec();
    for piece in pieces {
        bytes.push(u8::from_str_radix(piece.get(..2)?, 16).ok()?);
        bytes.extend(piece[2..].bytes());
    }
    String::from_utf8(bytes).ok()
}

impl Coverage {
    /// Adds what one process wrote.
    pub fn add(&mut self, json: &str) -> Result<(), String> {
        for script in serde_json::from_str::<Report>(json).map_err(|error| error.to_string())?.result {
            if let Some(path) = path_of(&script.url) {
                self.0
                    .entry(path)
                    .or_default()
                    .push(script.functions.into_iter().flat_map(|function| function.ranges).collect());
            }
        }
        Ok(())
    }

    /// The parts of `text` that never ran, in bytes. `None` if it was never loaded as it is now.
    pub fn unexecuted(&self, path: &str, text: &str) -> Option<Vec<Span>> {
        let path = path.replace('\\', "/");
        let runs = self.0.get(&path).or_else(|| self.0.get(&format!("/{path}")))?;
        let length = text.encode_utf16().count();
        let mut has_run = None;
        // A file that was edited or compiled since has other offsets.
        for ranges in runs.iter().filter(|ranges| ranges.iter().map(|range| range.end_offset).max() == Some(length)) {
            let (mut ranges, mut ran) = (ranges.clone(), vec![false; length]);
            ranges.sort_by_key(|range| std::cmp::Reverse(range.end_offset.saturating_sub(range.start_offset)));
            for range in ranges {
                ran.get_mut(range.start_offset..range.end_offset)
                    .into_iter()
                    .for_each(|part| part.fill(range.count > 0));
            }
            has_run.get_or_insert_with(|| vec![false; length]).iter_mut().zip(ran).for_each(|(ever, now)| *ever |= now);
        }
        let (has_run, mut spans, mut unit) = (has_run?, Vec::<Span>::new(), 0);
        for (start, char) in text.char_indices() {
            let (start, end) = (start as u32, (start + char.len_utf8()) as u32);
            match spans.last_mut() {
                _ if has_run[unit] => {}
                Some(last) if last.end == start => last.end = end,
                _ => spans.push(Span::new(start, end)),
            }
            unit += char.len_utf16();
        }
        Some(spans)
    }
}

/// The parts of each file that never ran, in ascending order. A file without coverage is not confined.
pub struct Trace(pub FxHashMap<FileId, Vec<Span>>);

impl Contour for Trace {
    fn reaches(&self, file: FileId, block: &Block) -> bool {
        let Some(gaps) = self.0.get(&file) else { return true };
        let is_in_gap = |span: Span| {
            gaps.get(gaps.partition_point(|gap| gap.end <= span.start)).is_some_and(|gap| gap.contains_inclusive(span))
        };
        // Making a function has the place of its body, which need never run.
        let acts = |op: &Op| {
            op.is_call() || matches!(op, Op::Get { .. } | Op::GetCallee { .. } | Op::Set { .. } | Op::Binary(..))
        };
        !block.instrs.iter().any(|instr| acts(&instr.op) && !instr.span.is_empty() && is_in_gap(instr.span))
    }

    fn is_sound(&self) -> bool {
        false
    }
}
