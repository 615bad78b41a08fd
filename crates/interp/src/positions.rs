//! Where trusted text puts the untrusted text that is joined to it: in a URL's host, a quote or an attribute.

use sinkline_domain::{CharSet, Flow, Hazard, ObjectKind, Str, Traits, Value};

use crate::facts::Claims;
use crate::machine::Machine;
use crate::transfer::Types;

const DELIMITERS: [char; 4] = ['/', '\\', '?', '#'];

/// The rest of `text` after its scheme, if it starts with one.
fn after_scheme(text: &str) -> Option<&str> {
    let (scheme, rest) = text.split_once(':')?;
    scheme.chars().all(|char| char.is_ascii_alphanumeric() || char == '+').then_some(rest)
}

/// Whether what follows `start` is part of the host.
fn ends_in_host(start: &str) -> bool {
    let rest = after_scheme(start);
    let host = rest.unwrap_or(start).strip_prefix("//");
    host.map_or(start.starts_with("http") && matches!(rest, Some("" | "/")), |host| !host.contains(DELIMITERS))
}

/// Whether all URLs with this start lead to one host.
pub fn fixes_host(start: &str) -> bool {
    start.contains(DELIMITERS) && start != "/" && !ends_in_host(start)
}

/// Whether all URLs that a pattern matches lead to one host, as far as its literal start tells.
fn pattern_fixes_host(source: &str) -> bool {
    let Some(source) = source.strip_prefix('^').map(|source| source.replacen("https?", "https", 1)) else {
        return false;
    };
    let (mut start, mut rest) = (String::new(), source.as_str());
    loop {
        let (char, after) = match rest.as_bytes() {
            [b'\\', escaped, ..] if escaped.is_ascii_punctuation() => (*escaped, &rest[2..]),
            [plain, ..] if plain.is_ascii_alphanumeric() || b"/:-_".contains(plain) => (*plain, &rest[1..]),
            _ => break,
        };
        if after.starts_with(['?', '*', '{']) {
            break;
        }
        start.push(char.into());
        rest = after;
    }
    let mut depth = 0;
    let has_alternative = rest.chars().any(|char| {
        depth += i32::from(char == '(') - i32::from(char == ')');
        char == '|' && depth == 0
    });
    let refused = ["(?!", "[^"].into_iter().find_map(|opening| rest.strip_prefix(opening)?.split([')', ']']).next());
    !has_alternative && (fixes_host(&start) || (start == "/" && refused.is_some_and(|chars| chars.contains('/'))))
}

/// Whether all texts that a pattern matches end in one domain name.
fn pattern_fixes_ending(source: &str) -> bool {
    let Some((start, domain)) = source.strip_suffix('$').and_then(|rest| rest.rsplit_once([')', '^'])) else {
        return false;
    };
    let is_name =
        domain.contains('.') && domain.chars().all(|char| char.is_ascii_alphanumeric() || "\\.-".contains(char));
    is_name && matches!(start, "" | r"(^|\." | r"(?:^|\." | r"(\.|^")
}

/// Input that is past the host must not lend its kinds of sink to other input that is in it.
pub fn harmless_past_host(flow: Flow) -> Flow {
    if flow.traits.intersects(Traits::STARTS_URL) {
        flow
    } else {
        flow.disarmed(Hazard::Redirect).disarmed(Hazard::Ssrf)
    }
}

/// What `toLowerCase` can change. Parsing leaves none of it in a host.
pub fn upper_case() -> CharSet {
    CharSet::range('A'..='Z') | CharSet::BEYOND_ASCII
}

/// What is known of the text before the input.
#[derive(Default)]
struct Head {
    may_be_empty: bool,
    may_be_slash: bool,
    may_end_in_host: bool,
    may_lack_delimiter: bool,
    may_be_unquoted: bool,
    may_end_in_attribute: bool,
}

impl Head {
    fn of(string: &Str) -> Self {
        let mut head = Self::default();
        let Some(texts) = string.constants() else {
            let (start, end) = (string.prefix(), string.suffix());
            head.may_end_in_host = end.rfind("://").is_some_and(|at| ends_in_host(&end[at..]));
            head.may_lack_delimiter = !start.contains(DELIMITERS) && !end.contains(DELIMITERS);
            head.note_end(end);
            return head;
        };
        for text in texts.iter().map(|text| text.as_str()) {
            head.may_be_empty |= text.is_empty();
            head.may_be_slash |= text == "/";
            head.may_end_in_host |= ends_in_host(text);
            head.may_lack_delimiter |= !text.contains(DELIMITERS);
            head.note_end(text);
        }
        head
    }

    fn note_end(&mut self, end: &str) {
        self.may_be_unquoted |= !end.trim_end_matches('%').ends_with('\'');
        self.may_end_in_attribute |= end.rfind('"').is_some_and(|at| end[..at].ends_with('='));
    }

    /// `follows_scheme` tells that the text after the head starts with its own `//`.
    fn place(&self, flow: Flow, follows_scheme: bool) -> Flow {
        let has = |traits| flow.traits.contains(traits);
        let doubles_slash =
            self.may_be_slash && has(Traits::LEADS | Traits::VERBATIM) && flow.chars.overlaps(CharSet::of("/\\"));
        let keeps_host = self.may_be_empty || (follows_scheme && self.may_lack_delimiter);
        let picks_host = (has(Traits::PICKS_HOST) && (keeps_host || doubles_slash))
            || (has(Traits::UNDELIMITED) && self.may_end_in_host);
        let mut placed = flow;
        placed.traits.set(Traits::PICKS_HOST, picks_host);
        placed.traits.set(Traits::UNDELIMITED, has(Traits::UNDELIMITED) && self.may_lack_delimiter);
        placed.traits.set(Traits::LEADING_SLASHES, has(Traits::LEADING_SLASHES) || doubles_slash);
        placed.traits.set(Traits::UNQUOTED, has(Traits::UNQUOTED) && self.may_be_unquoted);
        let can_leave = self.may_end_in_attribute && flow.chars.overlaps(CharSet::of("\""));
        placed.traits.set(Traits::IN_ATTRIBUTE, has(Traits::IN_ATTRIBUTE) || can_leave);
        placed
    }
}

impl Machine<'_> {
    /// Two strings that are about to be joined, with the taint that each has in the whole.
    pub(crate) fn positioned(&mut self, mut left: Value, mut right: Value) -> (Value, Value) {
        if self.values.is_tainted(right) {
            let (head, start) = (Head::of(self.values.string(left)), self.values.string(right).prefix());
            let follows_scheme = start.starts_with("//") || start.starts_with("://");
            right = self.values.map_taint(right, |flow| head.place(flow, follows_scheme));
            if self.values.taint(left).classes(|flow| flow.traits.contains(Traits::PICKS_HOST)) != 0 {
                right = self.values.map_taint(right, harmless_past_host);
            }
        }
        if self.values.is_tainted(left) && self.values.string(right).prefix().starts_with('.') {
            // Input that cannot end the host only names a subdomain of what follows it.
            let is_subdomain = |flow: Flow| !flow.chars.overlaps(CharSet::of("/\\?#"));
            left = self
                .values
                .map_taint(left, |flow| if is_subdomain(flow) { flow.without(Traits::STARTS_URL) } else { flow });
        }
        (left, right)
    }

    /// What replaces `needle` in `text`, with the taint that it has there.
    pub(crate) fn positioned_within(&mut self, text: Value, needle: Value, inserted: Value) -> Value {
        if !self.values.is_tainted(inserted) {
            return inserted;
        }
        let start = self.values.string(text).prefix();
        let before = self.values.exact_string(needle).and_then(|needle| start.split_once(needle.as_str()));
        let head = before.map_or(start, |(before, _)| before);
        if fixes_host(head) { self.with_fixed_host(inserted) } else { inserted }
    }

    pub fn with_fixed_host(&mut self, text: Value) -> Value {
        self.values.map_taint(text, |flow| flow.without(Traits::STARTS_URL))
    }

    /// Such a string is its own lower case, so a test of that holds for it.
    pub(crate) fn is_lower_case_input(&self, value: Value) -> bool {
        self.values.is_tainted(value)
            && self.types(value) == Types::STRING
            && !self.values.string(value).chars().overlaps(upper_case())
    }

    /// What a match of `regexp` proves about where `subject` leads as a URL.
    pub(crate) fn host_claims(&mut self, regexp: Value, subject: Value) -> Claims {
        match regexp.as_object().filter(|_| self.values.is_tainted(subject)).map(|id| self.kind(id)) {
            Some(ObjectKind::RegExp(Some((source, flags))))
                if !flags.as_str().contains('m') && pattern_fixes_host(source.as_str()) =>
            {
                self.text_claims(subject, Str::clone, |flow| flow.without(Traits::STARTS_URL))
            }
            Some(ObjectKind::RegExp(Some((source, _)))) if pattern_fixes_ending(source.as_str()) => {
                self.text_claims(subject, Str::clone, |flow| flow.without(Traits::FREE_ENDING))
            }
            _ => Claims::new(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::{fixes_host, pattern_fixes_host};

    #[test]
    fn a_host_is_fixed_by_the_delimiter_after_it() {
        for start in ["https://example.com/", "https://example.com?q=", "//example.com/", "/items", "items/", "?page="]
        {
            assert!(fixes_host(start), "{start}");
        }
        for start in ["", "/", "//", "https:", "https:/", "https://", "https://example.com", "http://localhost:"] {
            assert!(!fixes_host(start), "{start}");
        }
    }

    #[test]
    fn a_pattern_fixes_the_host_by_its_literal_start() {
        for source in [r"^https?:\/\/example\.com\/", r"^\/(?!\/)", r"^\/[^\/\\]", r"^\/items\/(a|b)"] {
            assert!(pattern_fixes_host(source), "{source}");
        }
        for source in
            [r"https:\/\/example\.com\/", r"^https:\/\/example\.com\/?", r"^https:\/\/a.b\/", r"^\/a|^h", r"^\/"]
        {
            assert!(!pattern_fixes_host(source), "{source}");
        }
    }
}
