//! Reading the properties of primitives and opaque objects.

use sinkline_domain::{Doubt, Kinds, StepKind, Value};
use sinkline_ir::{Atom, atom};

use super::reads::is_protocol;
use super::{Found, Key};
use crate::machine::Machine;

impl Machine<'_> {
    pub(super) fn look_up_off_heap(&mut self, receiver: Value, key: &Key, found: &mut Found) {
        let parts = self.values.parts(receiver);
        found.may_be_absent |= parts.kinds.intersects(Kinds::STEERED);
        found.inherits |= parts.kinds.intersects(Kinds::OFF_HEAP);
        if parts.kinds.intersects(Kinds::OPAQUE) {
            return self.look_up_opaque(receiver, key, found);
        }
        let intrinsics = &self.context.realm.intrinsics;
        if parts.has_string() {
            if key.exact() == Some(atom!("length")) {
                let exact = self.values.string(receiver).exact();
                let length = exact
                    .map_or(Value::NATURAL, |text| self.values.number(text.as_str().encode_utf16().count() as u32));
                self.add_found(found, length);
            } else {
                let index = key.exact().and_then(Atom::as_index);
                let is_past_end = self
                    .values
                    .string(receiver)
                    .exact()
                    .zip(index)
                    .is_some_and(|(text, index)| index as usize >= text.as_str().len());
                if !is_past_end
                    && (key.may_be_numeral(&self.values) || key.names.iter().any(|name| name.as_index().is_some()))
                {
                    let character = self.character_of(receiver, index);
                    self.add_found(found, character);
                    if self.values.exact_string(character).is_some_and(|text| text != atom!("")) {
                        return;
                    }
                }
                self.look_up(intrinsics.string_prototype, key, found);
            }
        }
        let prototypes = [
            (parts.number.is_some() || parts.kinds.contains(Kinds::BIGINT), intrinsics.number_prototype),
            (parts.kinds.intersects(Kinds::BOOLEAN), intrinsics.boolean_prototype),
            (parts.kinds.contains(Kinds::SYMBOL), intrinsics.symbol_prototype),
        ];
        prototypes
            .into_iter()
            .filter(|&(applies, _)| applies)
            .for_each(|(_, prototype)| self.look_up(prototype, key, found));
    }

    pub(crate) fn character_of(&mut self, text: Value, index: Option<u32>) -> Value {
        let unit = index.and_then(|index| self.values.string(text).prefix().encode_utf16().nth(index as usize));
        match unit.and_then(|unit| char::from_u32(unit.into())) {
            Some(character) => self.values.atom(Atom::new(character.encode_utf8(&mut [0; 4]))),
            None => {
                let piece = self.substring_of(text);
                let short = self.values.string(piece).satisfying(|text| text.len() <= 4);
                self.values.with_string(piece, &short)
            }
        }
    }

    pub(crate) fn opaque_length(&mut self) -> Value {
        self.values.with_kinds(Value::NATURAL, Kinds::UNDEFINED)
    }

    /// `part` with the input of the opaque `whole`. An unknown function passes text on, but invents no property.
    pub(super) fn part_of(&mut self, part: Value, whole: Value) -> Value {
        let part = self.values.tainted_by(part, whole);
        self.doubted_unless_verbatim(part, Doubt::Part)
    }

    /// All opaque objects share one record of what this run wrote to them, by name.
    fn look_up_opaque(&mut self, receiver: Value, key: &Key, found: &mut Found) {
        let is_length = key.exact() == Some(atom!("length")) && !key.seeks_method;
        let part = if is_length { self.opaque_length() } else { Value::UNKNOWN };
        // Untrusted data is JSON, which has no symbols.
        let is_hidden = key.exact().is_some_and(|name| name.is_symbol() && !is_protocol(name));
        let part = if is_hidden { part } else { self.part_of(part, receiver) };
        self.add_found(found, part.anonymous());
        found.is_volatile = true;
        let record = self.context.realm.intrinsics.opaque_fields;
        for &name in &key.names {
            if let Some(written) = self.heap.at(record).property(name).map(|own| own.value) {
                // Only a hit counts as a read, or every write to an opaque object would void the memo.
                self.memo.note_read(record);
                let is_its_own = self.unseen.was_written(receiver.identity, name);
                let written = if is_its_own { written } else { self.doubted(written, Doubt::Merged) };
                self.add_found(found, written);
                self.add_described(name, found);
            }
        }
    }

    /// Models describe some members whatever object has them.
    pub(super) fn add_described(&mut self, name: Atom, found: &mut Found) {
        let realm = self.context.realm;
        if let Some(own) = realm.objects[realm.intrinsics.opaque_fields.0 as usize].property(name) {
            let value = self.traced(own.value, StepKind::Read, Some(name));
            self.add_found(found, value);
        }
    }
}
