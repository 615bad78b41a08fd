//! Concrete inputs for an abstract call: all of them where they are few, and otherwise a fixed spread.

use sinkline_domain::{Kinds, Num, Str};
use sinkline_ir::Atom;

use crate::combination::{self, Row};
use crate::wire::Datum;

/// The most combinations that are tried in full.
const MAX_EXHAUSTIVE: usize = 64;
const MAX_SAMPLES: usize = 400;

const NATURALS: [f64; 6] = [0.0, 1.0, 2.0, 3.0, 10.0, 255.0];
const OTHER_NUMBERS: [f64; 8] = [f64::NAN, f64::INFINITY, f64::NEG_INFINITY, -0.0, -1.0, -10.0, 0.5, 3.25];
const TEXTS: [&str; 10] = ["", "a", "0", "-1", "1.5", "Abc def", " /a.b?c=d&e ", "%", "length", "é😀"];

/// An abstract value, with the objects that it can be spelt out.
#[derive(Clone)]
pub struct Shape {
    pub kinds: Kinds,
    pub number: Num,
    pub string: Str,
    pub objects: Vec<ObjectShape>,
}

#[derive(Clone)]
pub struct Field {
    pub key: Atom,
    pub value: Shape,
    /// Whether every such object has it.
    pub is_certain: bool,
}

#[derive(Clone)]
pub enum ObjectShape {
    /// Any number of `more` follow the items.
    Array {
        items: Vec<Shape>,
        more: Option<Box<Shape>>,
    },
    Plain(Vec<Field>),
    RegExp(Atom, Atom),
}

/// Where every pair of choices is tried, rather than each choice once.
#[derive(Clone, Copy)]
pub struct Pairing {
    /// The receiver with each argument.
    pub this: bool,
    /// The fields of an object with each other.
    pub heap: bool,
    pub arguments: bool,
}

pub struct Samples<T> {
    pub all: Vec<T>,
    /// Whether there is no other concrete value.
    pub is_exhaustive: bool,
}

/// `inputs` are the receiver and then the arguments.
pub fn sample_call(inputs: &[Shape], pairing: Pairing) -> Samples<Vec<Datum>> {
    let columns = inputs.iter().map(|input| input.sample(pairing)).collect();
    combine(columns, |first, _| if first == 0 { pairing.this } else { pairing.arguments })
}

fn combine<T: Clone>(columns: Vec<Samples<T>>, is_paired: impl Fn(usize, usize) -> bool) -> Samples<Vec<T>> {
    let sizes: Vec<_> = columns.iter().map(|column| column.all.len()).collect();
    let every = combination::all(&sizes, MAX_EXHAUSTIVE);
    let is_exhaustive = every.is_some() && columns.iter().all(|column| column.is_exhaustive);
    let rows =
        if sizes.contains(&0) { Vec::new() } else { every.unwrap_or_else(|| combination::covering(&sizes, is_paired)) };
    let pick = |row: Row| row.into_iter().zip(&columns).map(|(place, column)| column.all[place].clone()).collect();
    Samples { all: rows.into_iter().take(MAX_SAMPLES).map(pick).collect(), is_exhaustive }
}

impl Shape {
    /// Whether samples of it can be exhaustive, which is far cheaper to tell than to draw them.
    pub fn is_finite(&self) -> bool {
        let is_finite = |object: &ObjectShape| match object {
            ObjectShape::Array { items, more } => more.is_none() && items.iter().all(Self::is_finite),
            ObjectShape::Plain(fields) => fields.iter().all(|field| field.value.is_finite()),
            ObjectShape::RegExp(..) => true,
        };
        self.has_finite_primitives() && self.objects.iter().all(is_finite)
    }

    fn has_finite_primitives(&self) -> bool {
        (Kinds::NULLISH | Kinds::BOOLEAN).contains(self.kinds)
            && matches!(self.number, Num::None | Num::Exact(_))
            && self.string.constants().is_some()
    }

    fn sample(&self, pairing: Pairing) -> Samples<Datum> {
        let by_kind = [
            (Kinds::UNDEFINED, Datum::UNDEFINED),
            (Kinds::NULL, Datum::Null),
            (Kinds::FALSE, Datum::Bool(false)),
            (Kinds::TRUE, Datum::Bool(true)),
            (Kinds::OPAQUE_OBJECT, Datum::Fields(vec![("a".to_owned(), Datum::Number(1.0))])),
            (Kinds::OPAQUE_ARRAY, Datum::Array(vec![Datum::Text("a".to_owned())], Vec::new())),
        ];
        let mut all: Vec<_> =
            by_kind.into_iter().filter(|(kind, _)| self.kinds.contains(*kind)).map(|(_, datum)| datum).collect();
        all.extend(numbers(self.number).into_iter().map(Datum::number));
        all.extend(texts(&self.string).into_iter().map(Datum::Text));
        let mut is_exhaustive = self.has_finite_primitives();
        for object in self.objects.iter().map(|object| object.sample(pairing)) {
            all.extend(object.all);
            is_exhaustive &= object.is_exhaustive;
        }
        Samples { all, is_exhaustive }
    }
}

/// An infinite set is sampled through the sets just below it.
fn numbers(number: Num) -> Vec<f64> {
    match number {
        Num::Positive => NATURALS.into_iter().filter(|&it| it > 0.0).collect(),
        Num::Natural => NATURALS.into(),
        Num::Any => numbers(Num::Natural).into_iter().chain(OTHER_NUMBERS).collect(),
        _ => number.exact().into_iter().collect(),
    }
}

fn texts(string: &Str) -> Vec<String> {
    if let Some(constants) = string.constants() {
        return constants.iter().map(Atom::to_string).collect();
    }
    let (prefix, suffix, alphabet) = (string.prefix(), string.suffix(), string.chars().listed());
    let middles = TEXTS.into_iter().chain([&alphabet[..alphabet.len().min(1)], &alphabet]);
    middles.map(|middle| format!("{prefix}{middle}{suffix}")).filter(|text| string.may_be_text(text)).collect()
}

impl ObjectShape {
    fn sample(&self, pairing: Pairing) -> Samples<Datum> {
        let column = |shape: &Shape, is_certain: bool| {
            let Samples { all, is_exhaustive } = shape.sample(pairing);
            Samples { all: all.into_iter().map(Some).chain((!is_certain).then_some(None)).collect(), is_exhaustive }
        };
        match self {
            Self::RegExp(source, flags) => {
                Samples { all: vec![Datum::RegExp(source.to_string(), flags.to_string())], is_exhaustive: true }
            }
            Self::Array { items, more } => {
                let optional = more.iter().flat_map(|more| [column(more, false), column(more, false)]);
                let rows =
                    combine(items.iter().map(|item| column(item, true)).chain(optional).collect(), |_, _| pairing.heap);
                let arrays =
                    rows.all.into_iter().map(|row| Datum::Array(row.into_iter().flatten().collect(), Vec::new()));
                Samples { all: arrays.collect(), is_exhaustive: rows.is_exhaustive && more.is_none() }
            }
            Self::Plain(fields) => {
                let rows =
                    combine(fields.iter().map(|field| column(&field.value, field.is_certain)).collect(), |_, _| {
                        pairing.heap
                    });
                let object = |row: Vec<Option<Datum>>| {
                    Datum::Fields(
                        fields
                            .iter()
                            .zip(row)
                            .filter_map(|(field, held)| Some((field.key.to_string(), held?)))
                            .collect(),
                    )
                };
                // The order of keys that may be absent is not known.
                Samples {
                    all: rows.all.into_iter().map(object).collect(),
                    is_exhaustive: rows.is_exhaustive && fields.iter().filter(|field| !field.is_certain).count() < 2,
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const EACH_USED: Pairing = Pairing { this: false, heap: false, arguments: false };

    fn shape(kinds: Kinds, number: Num, string: Str) -> Shape {
        Shape { kinds, number, string, objects: Vec::new() }
    }

    #[test]
    fn finite_inputs_are_tried_in_full_and_others_are_not_exhaustive() {
        let finite = shape(Kinds::BOOLEAN, Num::of(7.0), Str::of("a"));
        let samples = sample_call(&[finite.clone(), finite.clone()], EACH_USED);
        assert_eq!((samples.all.len(), samples.is_exhaustive), (16, true));
        assert!(!sample_call(&[finite, shape(Kinds::empty(), Num::Natural, Str::none())], EACH_USED).is_exhaustive);
    }

    #[test]
    fn sampled_strings_keep_to_what_is_known() {
        let samples = sample_call(&[shape(Kinds::empty(), Num::None, Str::any().starting_with("id-"))], EACH_USED);
        assert!(samples.all.len() > 5);
        assert!(samples.all.iter().all(|row| matches!(&row[0], Datum::Text(text) if text.starts_with("id-"))));
    }

    #[test]
    fn each_option_adds_the_pairs_of_its_own_place() {
        let any = shape(Kinds::empty(), Num::Any, Str::none());
        let array = Shape {
            objects: vec![ObjectShape::Array { items: vec![any.clone(); 2], more: None }],
            ..shape(Kinds::empty(), Num::None, Str::none())
        };
        let count = |inputs: &[Shape], pairing| sample_call(inputs, pairing).all.len();
        let (numbers, arrays) = ([any.clone(), any.clone(), any], [array]);
        assert_eq!((count(&numbers, EACH_USED), count(&arrays, EACH_USED)), (14, 14));
        assert_eq!(count(&numbers[..2], Pairing { this: true, ..EACH_USED }), 14 * 14);
        assert_eq!(count(&numbers[..2], Pairing { arguments: true, ..EACH_USED }), 14);
        assert_eq!(count(&numbers, Pairing { arguments: true, ..EACH_USED }), 14 * 14);
        assert_eq!(count(&arrays, Pairing { heap: true, ..EACH_USED }), 14 * 14);
    }
}
