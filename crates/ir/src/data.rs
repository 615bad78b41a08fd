//! What a literal of pure data holds, in a form whose size is bounded.

use crate::{Atom, Constant};

/// Describes one value, or covers several that were merged.
#[derive(Debug)]
pub enum Data {
    Constant(Constant),
    /// Whole numbers that are not negative.
    Naturals,
    Numbers,
    Texts(Box<Texts>),
    Array(Box<ArrayData>),
    Object(Box<ObjectData>),
    OneOf(Box<[Data]>),
    /// Any arrays and objects, nested to any depth.
    Containers,
}

/// What is common to strings that are too many to list.
#[derive(Debug)]
pub struct Texts {
    pub prefix: Box<str>,
    pub suffix: Box<str>,
    /// Each ASCII character that occurs, with DEL for all beyond.
    pub alphabet: Box<str>,
    /// Which of the empty string and the keys that lead to a prototype are not among them.
    pub excluded: Box<[Atom]>,
}

#[derive(Debug)]
pub struct ArrayData {
    /// Whether it stands for several arrays.
    pub is_merged: bool,
    pub items: Box<[Data]>,
    /// Any number of these follow.
    pub rest: Option<Data>,
}

#[derive(Debug)]
pub struct ObjectData {
    /// Whether it stands for several objects.
    pub is_merged: bool,
    /// In the order of insertion.
    pub fields: Box<[Field]>,
    /// The keys that are not listed, and their values.
    pub others: Option<(Data, Data)>,
}

#[derive(Debug)]
pub struct Field {
    pub key: Atom,
    pub value: Data,
    /// Whether it is always there, and at this place in the order.
    pub is_certain: bool,
}

impl Data {
    /// The number of its parts, each of which costs as much as an instruction.
    pub fn size(&self) -> usize {
        1 + match self {
            Self::Array(array) => array.items.iter().chain(&array.rest).map(Self::size).sum(),
            Self::Object(object) => {
                let others = object.others.iter().flat_map(|(keys, values)| [keys, values]);
                object.fields.iter().map(|field| &field.value).chain(others).map(Self::size).sum()
            }
            Self::OneOf(choices) => choices.iter().map(Self::size).sum(),
            _ => 0,
        }
    }
}
