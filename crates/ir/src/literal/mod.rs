//! Literals of pure data, on their way from JSON or JavaScript to [`crate::Data`].

mod fold;
mod json;
mod script;

use std::borrow::Cow;

/// A literal with more values is folded. Shortcuts pass no more operands, and so could not make a longer array.
const MAX_EXACT_VALUES: usize = 20_000;

type Entry<'t> = (Cow<'t, str>, Literal<'t>);

/// A container also has its [`Literal::size`].
pub(crate) enum Literal<'t> {
    Null,
    Bool(bool),
    Number(f64),
    String(Cow<'t, str>),
    Array(Box<[Literal<'t>]>, u32),
    Object(Box<[Entry<'t>]>, u32),
}

impl<'t> Literal<'t> {
    fn array(items: Vec<Self>) -> Self {
        let size = 1 + items.iter().map(Self::size).sum::<usize>();
        Self::Array(items.into(), size as u32)
    }

    fn object(entries: Vec<Entry<'t>>) -> Self {
        let size = 1 + entries.iter().map(|(_, value)| value.size()).sum::<usize>();
        Self::Object(entries.into(), size as u32)
    }

    /// The number of values in it, itself included.
    fn size(&self) -> usize {
        match *self {
            Self::Array(_, size) | Self::Object(_, size) => size as usize,
            _ => 1,
        }
    }
}
