//! Finds where one of Flow's types ends.

const MAX_DEPTH: u32 = 64;

pub(super) fn is_word(char: char) -> bool {
    char.is_alphanumeric() || matches!(char, '_' | '$' | '@')
}

pub(super) struct Types<'t> {
    text: &'t str,
    /// The end of the last token that was taken.
    end: usize,
    depth: u32,
    /// Outside brackets, `A => B` is a type only if its arrow is no further than this.
    last_arrow: usize,
}

impl<'t> Types<'t> {
    pub fn at(text: &'t str, start: usize) -> Self {
        Self { text, end: start, depth: 0, last_arrow: 0 }
    }

    pub fn with_arrows_up_to(self, last_arrow: usize) -> Self {
        Self { last_arrow, ..self }
    }

    pub fn type_end(mut self) -> Option<usize> {
        self.whole().map(|()| self.end)
    }

    /// Of the parameters or arguments in angle brackets.
    pub fn list_end(mut self) -> Option<usize> {
        self.expect("<")?;
        self.members(">").map(|()| self.end)
    }

    /// A statement ends at a semicolon, or at a line break after which it cannot go on.
    pub fn statement_end(mut self) -> Option<usize> {
        let (mut depth, mut is_open) = (0_u32, true);
        loop {
            let (before, rest) = (self.end, self.rest());
            let is_new_line = self.text[before..self.text.len() - rest.len()].contains('\n');
            if depth == 0 && (rest.is_empty() || (is_new_line && !is_open && rest.starts_with(is_word))) {
                return Some(before);
            }
            let token = self.token()?;
            match token {
                "(" | "[" | "{" => depth += 1,
                ")" | "]" | "}" => depth = depth.checked_sub(1)?,
                ";" if depth == 0 => return Some(self.end),
                _ => {}
            }
            is_open = matches!(token, "=" | "=>" | "|" | "&" | ":" | "," | "<");
        }
    }

    /// Whether the text up to `end` has nothing that only a type can have, and so may be a property's value.
    pub fn may_be_value(mut self, end: usize) -> bool {
        let mut previous = "";
        while self.end < end {
            let Some(token) = self.token() else { break };
            if matches!(token, "?" | "|" | "<" | "*" | "=>" | "..." | "+" | "-" | "interface")
                || (previous, token) == ("]", ":")
            {
                return false;
            }
            previous = token;
        }
        true
    }

    /// The text from the next token on.
    fn rest(&self) -> &'t str {
        let mut rest = self.text[self.end..].trim_start();
        while let Some(close) = [("//", "\n"), ("/*", "*/")].iter().find(|it| rest.starts_with(it.0)).map(|it| it.1) {
            rest = rest[2..].split_once(close).map_or("", |(_, after)| after.trim_start());
        }
        rest
    }

    fn token(&mut self) -> Option<&'t str> {
        let rest = self.rest();
        let length = match rest.chars().next()? {
            quote @ ('"' | '\'') => {
                let mut is_escaped = false;
                let closes = |char| {
                    let was_escaped = std::mem::replace(&mut is_escaped, false);
                    is_escaped = char == '\\' && !was_escaped;
                    char == quote && !was_escaped
                };
                rest[1..].find(closes)? + 2
            }
            char if is_word(char) => rest.len() - rest.trim_start_matches(is_word).len(),
            char => ["=>", "..."].iter().find(|it| rest.starts_with(**it)).map_or(char.len_utf8(), |it| it.len()),
        };
        self.end = self.text.len() - rest.len() + length;
        Some(&rest[..length])
    }

    fn eat(&mut self, wanted: &str) -> bool {
        let before = self.end;
        let is_there = self.token() == Some(wanted);
        self.end = if is_there { self.end } else { before };
        is_there
    }

    fn expect(&mut self, wanted: &str) -> Option<()> {
        self.eat(wanted).then_some(())
    }

    fn whole(&mut self) -> Option<()> {
        _ = self.eat("|") || self.eat("&");
        loop {
            self.part()?;
            let rest = self.rest();
            let may_have_arrow = self.depth > 0 || self.text.len() - rest.len() <= self.last_arrow;
            let closes_object = rest.starts_with("|}");
            if closes_object || !(self.eat("|") || self.eat("&") || (may_have_arrow && self.eat("=>"))) {
                return Some(());
            }
        }
    }

    fn part(&mut self) -> Option<()> {
        while self.eat("?") || self.eat("typeof") || self.eat("keyof") || self.eat("interface") || self.eat("-") {}
        if self.eat("<") {
            self.members(">")?;
        }
        match self.token()? {
            "{" => self.members("}")?,
            "[" => self.members("]")?,
            "(" => {
                self.members(")")?;
                if self.eat("=>") {
                    return self.nested(Self::whole);
                }
            }
            token if token == "*" || token.starts_with(['"', '\'']) || token.starts_with(is_word) => {}
            _ => return None,
        }
        loop {
            if self.rest().starts_with("?.") {
                self.token();
            }
            let is_adjacent = !self.text[self.end..].starts_with(char::is_whitespace);
            match () {
                () if self.eat(".") => _ = self.rest().starts_with('[') || self.token().is_some(),
                () if self.eat("<") => self.members(">")?,
                () if is_adjacent && self.eat("[") => self.members("]")?,
                () => return Some(()),
            }
        }
    }

    fn nested(&mut self, read: impl FnOnce(&mut Self) -> Option<()>) -> Option<()> {
        self.depth += 1;
        (self.depth < MAX_DEPTH).then(|| read(self))??;
        self.depth -= 1;
        Some(())
    }

    /// What stands in any kind of brackets: types, with or without names, bounds and defaults.
    fn members(&mut self, close: &str) -> Option<()> {
        self.nested(|this| {
            while this.eat("|") || this.eat(",") || this.eat(";") {}
            while !this.eat(close) {
                _ = this.eat("+") || this.eat("-");
                let is_spread = this.eat("...");
                if !is_spread || !this.rest().starts_with([',', ';', '|', '}']) {
                    this.member()?;
                }
                let is_separated = this.eat(",") || this.eat(";");
                this.eat("|");
                (is_separated || this.rest().starts_with(close)).then_some(())?;
            }
            Some(())
        })
    }

    fn member(&mut self) -> Option<()> {
        self.whole()?;
        // A method has its parameters after its name.
        if self.eat("(") {
            self.members(")")?;
        }
        self.eat("?");
        for sign in [":", "="] {
            if self.eat(sign) {
                self.whole()?;
            }
        }
        Some(())
    }
}
