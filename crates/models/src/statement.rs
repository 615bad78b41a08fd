//! Reads from simple SQL statements which table they are about, and which parameter goes to which column.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Parameter<'s> {
    At(usize),
    Named(&'s str),
}

#[derive(Debug, PartialEq, Eq)]
pub struct Statement<'s> {
    pub table: &'s str,
    /// A parameter without a column is an object of columns, as in MySQL's `SET ?`.
    pub writes: Vec<(Option<&'s str>, Parameter<'s>)>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Token<'s> {
    Word(&'s str),
    Parameter(Parameter<'s>),
    Mark(char),
}

impl<'s> Token<'s> {
    fn is(self, keyword: &str) -> bool {
        matches!(self, Self::Word(word) if word.eq_ignore_ascii_case(keyword))
    }

    /// Without the schema or the table that qualifies it.
    fn name(self) -> Option<&'s str> {
        if let Self::Word(word) = self { word.rsplit('.').next().map(|name| name.trim_matches(QUOTES)) } else { None }
    }
}

const QUOTES: [char; 2] = ['"', '`'];

fn tokens(mut text: &str) -> Vec<Token<'_>> {
    let (mut tokens, mut unnumbered) = (Vec::new(), 0..);
    let is_of_word = |it: char| it.is_alphanumeric() || it == '_' || it == '.' || QUOTES.contains(&it);
    while let Some(first) = text.chars().next() {
        let rest = &text[first.len_utf8()..];
        let tail = &rest[..rest.find(|it| !is_of_word(it)).unwrap_or(rest.len())];
        let (token, taken) = match first {
            '\'' => (Token::Mark(first), rest.find('\'').map_or(rest.len(), |end| end + 1)),
            '?' if tail.is_empty() => (Token::Parameter(Parameter::At(unnumbered.next().unwrap_or_default())), 0),
            '?' | '$' | ':' | '@' if !tail.is_empty() => {
                let place = tail.parse::<usize>().ok().and_then(|number| number.checked_sub(1));
                (Token::Parameter(place.map_or(Parameter::Named(tail), Parameter::At)), tail.len())
            }
            _ if is_of_word(first) => (Token::Word(&text[..first.len_utf8() + tail.len()]), tail.len()),
            _ => (Token::Mark(first), 0),
        };
        tokens.extend((!first.is_whitespace()).then_some(token));
        text = &rest[taken..];
    }
    tokens
}

/// What follows the first `keyword`.
fn after<'t, 's>(tokens: &'t [Token<'s>], keyword: &str) -> Option<&'t [Token<'s>]> {
    Some(&tokens[tokens.iter().position(|token| token.is(keyword))? + 1..])
}

/// The items of the list in the parentheses that `tokens` start with.
fn items<'t, 's>(tokens: &'t [Token<'s>]) -> Vec<&'t [Token<'s>]> {
    let (mut items, mut depth, mut start) = (Vec::new(), 0, 1);
    for (place, token) in tokens.iter().enumerate() {
        match (token, depth) {
            (Token::Mark('('), _) => depth += 1,
            (_, 0) => break,
            (&Token::Mark(mark @ (',' | ')')), 1) => {
                items.push(&tokens[start..place]);
                (start, depth) = (place + 1, i32::from(mark == ','));
            }
            (Token::Mark(')'), _) => depth -= 1,
            _ => {}
        }
    }
    items
}

impl<'s> Statement<'s> {
    /// `None` unless it is an `INSERT`, an `UPDATE` or a `SELECT` of one table.
    pub fn read(text: &'s str) -> Option<Self> {
        let tokens = tokens(text);
        let rest = match *tokens.first()? {
            verb if verb.is("insert") || verb.is("replace") => after(&tokens, "into")?,
            verb if verb.is("update") => &tokens[1..],
            verb if verb.is("select") && after(&tokens, "join").is_none() => after(&tokens, "from")?,
            _ => return None,
        };
        let (table, rest) = rest.split_first()?;
        let mut writes = Vec::new();
        for pair in items(rest).into_iter().zip(after(rest, "values").map_or_else(Vec::new, items)) {
            if let ([column], &[Token::Parameter(parameter)]) = pair {
                writes.push((column.name(), parameter));
            }
        }
        let assignments = after(rest, "set").and_then(|rest| rest.split(|token| token.is("where")).next());
        for assignment in assignments.into_iter().flat_map(|all| all.split(|&token| token == Token::Mark(','))) {
            match *assignment {
                [Token::Parameter(parameter), ..] => writes.push((None, parameter)),
                [column, Token::Mark('='), Token::Parameter(parameter), ..] => writes.push((column.name(), parameter)),
                _ => {}
            }
        }
        Some(Self { table: table.name()?, writes })
    }
}

#[cfg(test)]
mod tests {
    use super::Parameter::{At, Named};
    use super::*;

    #[test]
    fn parameters_go_to_their_columns() {
        let read = |text| Statement::read(text).map(|it| (it.table, it.writes));
        assert_eq!(
            read("insert into app.\"notes\" (at, kind, `text`, size) values (now(?, 1), 'a, ?', ?, length(?))"),
            Some(("notes", vec![(Some("text"), At(1))]))
        );
        assert_eq!(
            read("UPDATE notes SET text = $2, title = @title WHERE id = $1"),
            Some(("notes", vec![(Some("text"), At(1)), (Some("title"), Named("title"))]))
        );
        assert_eq!(read("INSERT INTO notes SET ?"), Some(("notes", vec![(None, At(0))])));
        assert_eq!(read("SELECT * FROM notes WHERE id = ?"), Some(("notes", vec![])));
        for text in ["", "é", "SELECT 1", "SELECT * FROM a JOIN b", "SELECT * FROM (", "DELETE FROM a", "UPDATE '"] {
            assert_eq!(read(text), None, "{text}");
        }
    }
}
