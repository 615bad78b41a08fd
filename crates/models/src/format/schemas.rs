//! How models describe what validators accept.

use serde::Deserialize;
use sinkline_domain::CharSet;

/// Characters and ranges, as in a regular expression's class. `any` is all, and a leading `^` negates.
#[derive(Clone, Copy, Deserialize)]
#[serde(from = "String")]
pub struct Alphabet(pub CharSet);

impl From<String> for Alphabet {
    fn from(text: String) -> Self {
        if let Some(excluded) = text.strip_prefix('^') {
            return Self(!Self::from(excluded.to_owned()).0);
        }
        let chars: Vec<_> = text.chars().collect();
        let (mut all, mut left) = (if text == "any" { CharSet::ALL } else { CharSet::NONE }, &chars[..]);
        while let [first, rest @ ..] = left {
            let (last, rest) = if let ['-', last, rest @ ..] = rest { (last, rest) } else { (first, rest) };
            (all, left) = (all | CharSet::range(*first..=*last), rest);
        }
        Self(all)
    }
}

/// What the schema that a function returns accepts, given its receiver's and its arguments.
#[derive(Clone, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum SchemaStep {
    Same,
    Any,
    Number,
    Boolean,
    /// A value without text in it, such as a date.
    Trusted,
    /// A string of these characters.
    Text(Alphabet),
    /// The receiver's strings that the argument matches.
    Pattern,
    /// The arguments, or the items of one.
    Values,
    /// The receiver's properties, and those of the argument.
    Object,
    Array,
    /// What the receiver or any argument does.
    Union,
    /// What the last argument does.
    Given,
    /// What the first argument does.
    First,
    /// What passes each of the arguments in turn.
    Pipe,
    /// A string, with the argument's `pattern` or `format` as in JSON Schema.
    JsonText,
    /// What the argument makes of what the receiver accepts.
    Transform,
    /// What the receiver does and the argument, a function, is true of.
    Refine,
    /// As `object`, and any other property as it came.
    Loose,
    /// What the items of the last argument do.
    Variants,
    /// Anything, as the field that the argument names in these members of a request.
    Field(Vec<String>),
}
