//! From byte offsets to the lines and columns that editors show.

/// Both start at 1, and the column counts UTF-16 units.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Position {
    pub line: u32,
    pub column: u32,
}

pub struct LineIndex<'t> {
    text: &'t str,
    starts: Vec<usize>,
}

fn is_line_break(char: char) -> bool {
    matches!(char, '\n' | '\r' | '\u{2028}' | '\u{2029}')
}

impl<'t> LineIndex<'t> {
    pub fn new(text: &'t str) -> Self {
        let breaks = text.match_indices(is_line_break).filter(|&(at, _)| !text[at..].starts_with("\r\n"));
        Self { text, starts: std::iter::once(0).chain(breaks.map(|(at, found)| at + found.len())).collect() }
    }

    pub fn position(&self, offset: u32) -> Position {
        let (line, before, _) = self.split_line(offset);
        Position { line, column: before.encode_utf16().count() as u32 + 1 }
    }

    /// The number of the line at `offset`, and its text before and from there.
    pub fn split_line(&self, offset: u32) -> (u32, &'t str, &'t str) {
        let offset = self.text.floor_char_boundary(offset as usize);
        let line = self.starts.partition_point(|&start| start <= offset);
        let end = self.starts.get(line).copied().unwrap_or(self.text.len());
        (line as u32, &self.text[self.starts[line - 1]..offset], self.text[offset..end].trim_end_matches(is_line_break))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_kind_of_line_break_counts_once() {
        let index = LineIndex::new("a\r\nb\rc\nd\u{2028}e");
        assert_eq!([3, 5, 7, 11].map(|offset| index.position(offset).line), [2, 3, 4, 5]);
    }

    #[test]
    fn columns_count_utf16_units() {
        assert_eq!(LineIndex::new("é🎉x").position(6), Position { line: 1, column: 4 });
    }
}
