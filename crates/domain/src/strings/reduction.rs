//! Fits a string to the selected domains, and lets those sharpen each other.

use std::borrow::Cow;

use sinkline_ir::Atom;

use super::category::{NUMBER_CHARS, SPECIAL};
use super::{Category, Domains, Form, Outline, Str, StringDomain, StringSelection};
use crate::CharSet;

impl StringSelection {
    /// The least that the selected domains can say to cover `string`.
    pub(crate) fn confined(self, string: &Str) -> Cow<'_, Str> {
        if string.is_any() || string.constants().is_some_and(|constants| constants.len() <= self.constants) {
            return Cow::Borrowed(string);
        }
        let mut outline = match &string.0 {
            Form::Outline(outline) => (**outline).clone(),
            Form::Constants(_) => Str::excluding_again(string.outline(), string, string),
        };
        outline.confine(self.domains);
        Cow::Owned(outline.into())
    }

    /// Like [`Self::confined`], with what follows from the domains together. It could undo a widening.
    pub(crate) fn reduced(self, string: &Str) -> Cow<'_, Str> {
        let confined = self.confined(string);
        match &confined.0 {
            Form::Outline(outline) if self.domains.contains(Domains::REDUCED) && !confined.is_any() => {
                Cow::Owned(self.confined(&reduce(outline, self.constants)).into_owned())
            }
            _ => confined,
        }
    }
}

fn reduce(outline: &Outline, max_constants: usize) -> Str {
    let (prefix, suffix) = (outline.prefix(), outline.suffix());
    let (required, mut chars) = (outline.required() | CharSet::of(prefix) | CharSet::of(suffix), outline.chars());
    let specials = || SPECIAL.into_iter().filter(|text| outline.may_be(text));
    let mut category = outline.category();
    if !chars.overlaps(CharSet::DIGITS) || !CharSet::DIGITS.includes(required) {
        category -= Category::UNSIGNED;
    }
    let may_be_word = || ["NaN", "Infinity", "-Infinity"].into_iter().any(|text| outline.may_be(text));
    let may_have_digits = chars.overlaps(CharSet::DIGITS) && CharSet::of("0123456789e+.-").includes(required);
    if !may_have_digits && !may_be_word() {
        category -= Category::NUMBER;
    }
    if specials().next().is_none() {
        category -= Category::SPECIAL;
    }
    if Category::NUMBER.contains(category) {
        chars = chars & if category == Category::UNSIGNED { CharSet::DIGITS } else { NUMBER_CHARS };
    }
    match category {
        _ if category.is_empty() || !chars.includes(required) => Str::none(),
        _ if chars == CharSet::NONE && outline.may_be("") => Str::of(""),
        _ if chars == CharSet::NONE => Str::none(),
        Category::SPECIAL if specials().count() <= max_constants => Str::one_of(specials().map(Atom::new)),
        _ => outline.containing(required).made_of(chars).of_category(category).into(),
    }
}
