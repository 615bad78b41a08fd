//! Keeps a string together with its length, as in `tag.substring(8, tag.length - 1)`.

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
        let is_telling = self.types(text) == Types::STRING && self.values.string(text).least_length() > 0;
        if is_telling || self.several_constants(text).is_some() {
            self.attach_meaning(length, Meaning::LengthOf { text, less: 0 });
        }
    }

    /// The least that a number can be, if it is the length of a string.
    pub(crate) fn least_as_length(&mut self, length: Value) -> Option<f64> {
        let Meaning::LengthOf { text, less: 0 } = *self.meaning_of(length)? else { return None };
        Some(self.values.string(text).least_length().into())
    }

    /// The character at `index`, if that is counted back from the length and lies in the known end.
    pub(super) fn character_from_end(&mut self, subject: Value, index: Value) -> Option<Value> {
        let Meaning::LengthOf { text, less } = *self.meaning_of(index)? else { return None };
        let suffix = Some(self.values.string(text).suffix()).filter(|it| it.is_ascii())?;
        let place = suffix.len().checked_sub(less as usize).filter(|_| less > 0)?;
        let is_same = text.identity == subject.identity && text.identity != Identity::NONE;
        is_same.then(|| self.values.atom(Atom::new(&suffix[place..=place])))
    }

    /// `difference` is `length - amount`.
    pub(crate) fn shortened(&mut self, difference: Value, length: Value, amount: Value) -> Value {
        let amount = self.values.exact_index(amount).filter(|_| self.is_any_count(length));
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
                Meaning::LengthOf { text, less } if text.identity == call.this.identity => Some((place, less)),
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
