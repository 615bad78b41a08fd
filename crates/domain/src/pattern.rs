//! What a regular expression proves about the strings that it accepts or rejects.

use regex_syntax::hir::{Class, Hir, HirKind, Look};

use crate::CharSet;

pub struct Pattern {
    hir: Hir,
    group_count: usize,
    pub is_global: bool,
}

/// Bounds the work of [`Pattern::matches`], which is meant for property names and other short text.
const MAX_SUBJECT_LENGTH: usize = 127;
const FUEL: u32 = 20_000;

/// The positions in the subject that a match can have reached.
type Positions = u128;

impl Pattern {
    /// `None` for what has no exact counterpart here, such as back references and lookaround.
    pub fn parse(source: &str, flags: &str) -> Option<Self> {
        // A modifier folds the case of a negated class otherwise than the parser does.
        let folds_otherwise = source.contains("(?i");
        if flags.contains(['v', 'y']) || folds_otherwise {
            return None;
        }
        let mut builder = regex_syntax::ParserBuilder::new();
        builder.case_insensitive(flags.contains('i')).multi_line(flags.contains('m')).crlf(true);
        let hir = builder
            .dot_matches_new_line(flags.contains('s'))
            .build()
            .parse(&translate(source, flags.contains('u') && !flags.contains('i'))?)
            .ok()?;
        Some(Self { hir, group_count: count_groups(source), is_global: flags.contains('g') })
    }

    /// The characters that a match can consume.
    pub fn alphabet(&self) -> CharSet {
        alphabet(&self.hir)
    }

    /// The characters that each capturing group can hold, in order.
    pub fn group_alphabets(&self) -> Vec<CharSet> {
        let (mut groups, mut waiting) = (vec![CharSet::NONE; self.group_count], vec![&self.hir]);
        while let Some(hir) = waiting.pop() {
            if let HirKind::Capture(capture) = hir.kind() {
                groups[capture.index as usize - 1] = alphabet(hir);
            }
            waiting.extend(hir.kind().subs());
        }
        groups
    }

    /// Whether a match covers the whole string.
    pub fn is_anchored(&self) -> bool {
        is_anchored(&self.hir, Look::Start, <[Hir]>::first) && is_anchored(&self.hir, Look::End, <[Hir]>::last)
    }

    /// The characters that are a match by themselves, wherever they stand.
    pub fn forbidden_chars(&self) -> CharSet {
        single_chars(&self.hir)
    }

    /// Whether the pattern finds `text` in every string that contains it.
    pub fn always_finds(&self, text: &str) -> bool {
        self.hir.properties().look_set().is_empty() && self.matches(text) == Some(true)
    }

    /// Whether the pattern finds a `..` segment wherever it stands in a path.
    pub fn finds_climbs(&self) -> bool {
        ["../a", "a/../b", "/../../a"].into_iter().all(|path| self.matches(path) == Some(true))
            && self.matches("a/b") == Some(false)
    }

    /// Whether one match can take up all of `subject`, which must be short.
    pub fn covers(&self, subject: &str) -> bool {
        advance(&self.hir, subject.as_bytes(), 1, &mut { FUEL }).is_some_and(|ends| ends >> subject.len() == 1)
    }

    /// Whether the pattern matches somewhere in `subject`; `None` if that is too long or not ASCII.
    pub fn matches(&self, subject: &str) -> Option<bool> {
        let is_simple = subject.len() <= MAX_SUBJECT_LENGTH && subject.is_ascii();
        let everywhere = Positions::MAX >> MAX_SUBJECT_LENGTH.saturating_sub(subject.len());
        is_simple.then(|| advance(&self.hir, subject.as_bytes(), everywhere, &mut { FUEL }))?.map(|ends| ends != 0)
    }
}

/// In the source, since simplifying can drop a group, as in `(a){0}`. There must be no lookbehind.
fn count_groups(source: &str) -> usize {
    let (mut count, mut in_class, mut chars) = (0, false, source.chars());
    while let Some(char) = chars.next() {
        match char {
            '\\' => _ = chars.next(),
            '[' | ']' => in_class = char == '[',
            '(' if !in_class => {
                count += usize::from(!chars.as_str().starts_with('?') || chars.as_str().starts_with("?<"))
            }
            _ => {}
        }
    }
    count
}

/// Rewrites JavaScript's syntax to the parser's.
fn translate(source: &str, has_properties: bool) -> Option<String> {
    const SPACE: &str = r"\t-\r \x{a0}\x{1680}\x{2000}-\x{200a}\x{2028}\x{2029}\x{202f}\x{205f}\x{3000}\x{feff}";
    let (mut out, mut in_class, mut chars) = (String::new(), false, source.chars().peekable());
    while let Some(char) = chars.next() {
        match char {
            '\\' => match chars.next()? {
                class @ ('d' | 'D' | 'w' | 'W' | 's' | 'S') => {
                    out += if class.is_uppercase() { "[^" } else { "[" };
                    out += match class.to_ascii_lowercase() {
                        'd' => "0-9",
                        'w' => "0-9A-Za-z_",
                        _ => SPACE,
                    };
                    out += "]";
                }
                'b' | 'B' if in_class => return None,
                'b' => out += r"(?-u:\b)",
                'B' => out += r"(?-u:\B)",
                '0' if !chars.peek().is_some_and(char::is_ascii_digit) => out += r"\x00",
                escape @ ('t' | 'n' | 'r' | 'f' | 'v' | 'x' | 'u') => out.extend(['\\', escape]),
                property @ ('p' | 'P') if has_properties => out.extend(['\\', property]),
                other if other.is_ascii_alphanumeric() => return None,
                other => out += &format!(r"\x{{{:x}}}", u32::from(other)),
            },
            '[' if !in_class => {
                in_class = true;
                out.push('[');
                out.extend(chars.next_if_eq(&'^'));
                if chars.peek() == Some(&']') {
                    return None;
                }
            }
            ']' if in_class => {
                in_class = false;
                out.push(']');
            }
            '[' | '&' | '~' if in_class => out.extend(['\\', char]),
            '-' if in_class && out.ends_with(['-', ']']) => out += r"\x2d",
            _ => out.push(char),
        }
    }
    Some(out)
}

fn class_chars(class: &Class) -> CharSet {
    match class {
        Class::Unicode(class) => {
            class.iter().fold(CharSet::NONE, |set, it| set | CharSet::range(it.start()..=it.end()))
        }
        Class::Bytes(class) => {
            class.iter().fold(CharSet::NONE, |set, it| set | CharSet::range(it.start().into()..=it.end().into()))
        }
    }
}

fn alphabet(hir: &Hir) -> CharSet {
    match hir.kind() {
        HirKind::Literal(literal) => CharSet::of(&String::from_utf8_lossy(&literal.0)),
        HirKind::Class(class) => class_chars(class),
        other => other.subs().iter().fold(CharSet::NONE, |set, sub| set | alphabet(sub)),
    }
}

fn is_anchored(hir: &Hir, anchor: Look, end_of: fn(&[Hir]) -> Option<&Hir>) -> bool {
    match hir.kind() {
        HirKind::Look(look) => *look == anchor,
        HirKind::Capture(capture) => is_anchored(&capture.sub, anchor, end_of),
        HirKind::Concat(parts) => end_of(parts).is_some_and(|part| is_anchored(part, anchor, end_of)),
        HirKind::Alternation(options) => options.iter().all(|option| is_anchored(option, anchor, end_of)),
        _ => false,
    }
}

fn single_chars(hir: &Hir) -> CharSet {
    let chars = match hir.kind() {
        HirKind::Literal(literal) if literal.0.len() == 1 => alphabet(hir),
        HirKind::Class(class) => class_chars(class),
        HirKind::Capture(capture) => single_chars(&capture.sub),
        HirKind::Repetition(repetition) if repetition.min == 1 => single_chars(&repetition.sub),
        HirKind::Alternation(options) => options.iter().fold(CharSet::NONE, |set, option| set | single_chars(option)),
        _ => CharSet::NONE,
    };
    // One bit stands for all of these, and the class may hold only some.
    chars & !CharSet::BEYOND_ASCII
}

fn advance(hir: &Hir, subject: &[u8], from: Positions, fuel: &mut u32) -> Option<Positions> {
    *fuel = fuel.checked_sub(1)?;
    let passing = |test: &dyn Fn(usize) -> bool| {
        (0..=subject.len()).fold(0, |set, at| set | Positions::from(from >> at & 1 == 1 && test(at)) << at)
    };
    Some(match hir.kind() {
        _ if from == 0 => 0,
        HirKind::Empty => from,
        HirKind::Literal(literal) => {
            passing(&|at| subject[at..].starts_with(&literal.0)).checked_shl(literal.0.len() as u32).unwrap_or(0)
        }
        HirKind::Class(class) => {
            let chars = class_chars(class);
            passing(&|at| {
                subject.get(at).is_some_and(|&byte| chars.overlaps(CharSet::range(byte.into()..=byte.into())))
            }) << 1
        }
        HirKind::Look(look) => {
            passing(&|at| looks(*look, at.checked_sub(1).map(|before| subject[before]), subject.get(at).copied()))
        }
        HirKind::Capture(capture) => advance(&capture.sub, subject, from, fuel)?,
        HirKind::Concat(parts) => parts.iter().try_fold(from, |at, part| advance(part, subject, at, fuel))?,
        HirKind::Alternation(options) => {
            options.iter().try_fold(0, |ends, option| Some(ends | advance(option, subject, from, fuel)?))?
        }
        HirKind::Repetition(repetition) => {
            let mut ends = (0..repetition.min).try_fold(from, |at, _| advance(&repetition.sub, subject, at, fuel))?;
            for _ in repetition.min..repetition.max.unwrap_or(u32::MAX) {
                let further = ends | advance(&repetition.sub, subject, ends, fuel)?;
                if std::mem::replace(&mut ends, further) == further {
                    break;
                }
            }
            ends
        }
    })
}

fn looks(look: Look, before: Option<u8>, after: Option<u8>) -> bool {
    let is_word = |byte: Option<u8>| byte.is_some_and(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
    match look {
        Look::Start => before.is_none(),
        Look::End => after.is_none(),
        Look::StartCRLF => matches!(before, None | Some(b'\n' | b'\r')),
        Look::EndCRLF => matches!(after, None | Some(b'\n' | b'\r')),
        Look::WordAsciiNegate => is_word(before) == is_word(after),
        _ => is_word(before) != is_word(after),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn pattern(source: &str, flags: &str) -> Pattern {
        Pattern::parse(source, flags).unwrap()
    }

    #[test]
    fn anchors_must_hold_every_alternative_and_not_be_per_line() {
        assert!(pattern(r"^(a|b)+$", "").is_anchored());
        assert!(pattern(r"^a$|^b$", "").is_anchored());
        assert!(!pattern(r"^a|b$", "").is_anchored());
        assert!(!pattern(r"^\w+$", "m").is_anchored());
    }

    #[test]
    fn classes_mean_what_they_do_in_javascript() {
        assert_eq!(pattern(r"^[\w-.]+$", "").alphabet(), CharSet::ALPHANUMERIC | CharSet::of("_-."));
        assert_eq!(pattern(r"[;&&|[]", "").forbidden_chars(), CharSet::of(";&|["));
        assert_eq!(pattern(r"\.\.|;", "").forbidden_chars(), CharSet::of(";"));
    }

    #[test]
    fn only_capturing_groups_count() {
        assert_eq!(pattern(r"(?:a)\([(](b){0}(?<name>c)", "").group_alphabets().len(), 2);
    }

    #[test]
    fn matching_searches_the_subject() {
        let keys = pattern(r"^(?:__proto__|constructor)$", "i");
        assert_eq!(keys.matches("Constructor"), Some(true));
        assert_eq!(keys.matches("prototype"), Some(false));
        assert_eq!(pattern(r"\bb{2,3}c", "").matches("a bbc"), Some(true));
        assert_eq!(pattern(r"\bb{2,3}c", "").matches("abbc"), Some(false));
    }

    #[test]
    fn lookaround_and_back_references_prove_nothing() {
        assert!(Pattern::parse(r"^(?!x)\w+$", "").is_none());
        assert!(Pattern::parse(r"(a)\1", "").is_none());
    }
}
