//! Keeps a string that is one of several constants together with its length, as in `tag.substring(8, tag.length - 1)`.

use sinkline_domain::{Identity, Value};
use sinkline_ir::Atom;

use crate::facts::Meaning;
use crate::machine::Machine;
use crate::solver::Call;
use crate::transfer::Types;

impl Machine<'_> {
    fn several_constants(&self, text: Value) -> Option<&[Atom]> {
        let constants = self.values.string(text).constants().filter(|all| all.len() > 1)?;
        (text.identity != Identity::NONE && self.types(text) == Types::STRING).then_some(constants)
    }

    pub(crate) fn note_length(&mut self, length: Value, text: Value) {
        if self.several_constants(text).is_some() {
            self.attach_meaning(length, Meaning::LengthOf { text: text.identity, less: 0 });
        }
    }

    /// `difference` is `length - amount`.
    pub(crate) fn shortened(&mut self, difference: Value, length: Value, amount: Value) -> Value {
        let amount = self.values.exact_index(amount).filter(|_| length.is(Value::NATURAL));
        match amount.and_then(|amount| Some((amount, self.meaning_of(length)?))) {
            Some((amount, meaning)) if let Meaning::LengthOf { text, less } = *meaning => {
                self.meaning(difference, Meaning::LengthOf { text, less: less.saturating_add(amount) })
            }
            _ => difference,
        }
    }

    /// One call for each constant that the receiver can be, if an argument follows from its length.
    pub(super) fn split_by_length(&mut self, call: &Call) -> Option<Vec<Call>> {
        let constants = self.several_constants(call.this).filter(|_| !self.values.is_tainted(call.this))?.to_vec();
        let (place, less) =
            call.args.items.iter().enumerate().find_map(|(place, &arg)| match *self.meaning_of(arg)? {
                Meaning::LengthOf { text, less } if text == call.this.identity => Some((place, less)),
                _ => None,
            })?;
        let each = constants.into_iter().map(|text| {
            let mut call = Call { this: self.values.atom(text), ..call.clone() };
            call.args.items[place] = self.values.number(text.as_str().encode_utf16().count() as f64 - f64::from(less));
            call
        });
        Some(each.collect())
    }
}
