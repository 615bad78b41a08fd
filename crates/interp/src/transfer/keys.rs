//! Abstract property keys.

use sinkline_domain::{Doubt, Flow, Hazard, Kinds, Lattice, Num, TraceId, Traits, Value, Values};
use sinkline_ir::{Atom, ToJsString, atom};
use smallvec::SmallVec;

use crate::machine::Machine;

#[derive(Clone, Default)]
pub struct Key {
    pub(crate) names: SmallVec<[Atom; 2]>,
    pub(crate) any_number: bool,
    pub(crate) any_symbol: bool,
    /// The strings that it can be besides `names`, if they are too many to list. Carries the taint.
    pub(crate) pattern: Value,
    /// The value that was converted to the key.
    pub(crate) source: Value,
    /// Whether the operation may not happen at all, as when an optional property is copied.
    pub(crate) is_optional: bool,
    /// Whether what is read is called. Otherwise an unknown key gives inherited methods as opaque functions.
    pub(crate) seeks_method: bool,
}

/// As opposed to a well-known symbol, a `#private` name, or a key that a built-in hides state under.
pub(super) fn is_programs_symbol(key: Atom) -> bool {
    key.as_str().starts_with('=')
}

impl Key {
    pub fn named(name: Atom) -> Self {
        Self { names: SmallVec::from_elem(name, 1), ..Self::default() }
    }

    pub(crate) fn any_number() -> Self {
        Self { any_number: true, ..Self::default() }
    }

    pub(crate) fn is_finite(&self) -> bool {
        !self.any_number && !self.any_symbol && self.pattern.is_bottom()
    }

    pub(crate) fn exact(&self) -> Option<Atom> {
        match *self.names {
            [only] if self.is_finite() => Some(only),
            _ => None,
        }
    }

    /// Whether it is more than known names, numbers and symbols.
    pub(crate) fn is_open(&self) -> bool {
        !self.pattern.is_bottom()
    }

    /// Whether the part beyond `names` can be `key`.
    pub(crate) fn reaches(&self, key: Atom, values: &Values<'_>) -> bool {
        match () {
            () if key.is_symbol() => self.any_symbol && is_programs_symbol(key),
            () => (self.any_number && key.is_numeral()) || (self.is_open() && values.string(self.pattern).may_be(key)),
        }
    }

    /// Whether the part beyond `names` can be one of the unlisted keys of an object.
    pub(crate) fn overlaps(&self, keys: Value, values: &Values<'_>) -> bool {
        let strings = values.string(keys);
        !keys.is_bottom()
            && ((self.any_symbol && values.kinds(keys).contains(Kinds::SYMBOL))
                || (self.any_number && strings.may_be_numeral())
                || (self.is_open() && !strings.meet(values.string(self.pattern)).is_none()))
    }

    pub(crate) fn may_be_numeral(&self, values: &Values<'_>) -> bool {
        self.any_number || (self.is_open() && values.string(self.pattern).may_be_index())
    }

    /// The classes of the untrusted input that can make it `name`, as [`sinkline_domain::Parts::keys`] packs them.
    pub(crate) fn steered_to(&self, name: Atom, values: &Values<'_>) -> u16 {
        if !values.is_tainted(self.pattern) || !values.string(self.pattern).may_be(name) {
            return 0;
        }
        let needed = Traits::containing(|fragment| fragment == name.as_str()) | Traits::SPELLS_KEY;
        let (taint, spells) = (values.taint(self.pattern), |flow: Flow| {
            flow.threatens(Hazard::Pollution) && flow.traits.contains(needed)
        });
        sinkline_domain::Parts::keys(taint.classes(spells), taint.certain_classes(spells))
    }
}

impl Machine<'_> {
    pub fn key_of(&mut self, source: Value) -> Key {
        // An object can convert to a symbol, too.
        let source = if source.as_object().is_some() { self.primitive_of(source, true) } else { source };
        let parts = self.values.parts(source);
        let mut key = Key { source, ..Key::default() };
        match (parts.number, parts.number.as_index()) {
            (Num::None, _) => {}
            (_, Some(index)) => key.names.push(Atom::index(index)),
            (Num::Exact(bits), _) => key.names.push(Atom::new(&f64::from_bits(bits).to_js_string())),
            _ => key.any_number = true,
        }
        key.any_number |= parts.kinds.contains(Kinds::BIGINT);
        if parts.kinds.contains(Kinds::SYMBOL) {
            key.names.extend(parts.symbol);
            key.any_symbol = parts.symbol.is_none();
        }
        let mut others = parts.without(Kinds::SYMBOL | Kinds::BIGINT).with_number(Num::None);
        // Joined with these words, the text would lose what is known of its start.
        for (kind, word) in [(Kinds::UNDEFINED, atom!("undefined")), (Kinds::NULL, atom!("null"))] {
            if others.kinds.contains(kind) && !self.values.string(source).may_be(word) {
                key.names.push(word);
                others = others.without(kind);
            }
        }
        if others.kinds.is_empty() && !others.has_string() && !others.has_objects() {
            return key;
        }
        // The whole value where it can, so that the text is the one that earlier tests narrowed.
        let others = if others.kinds.intersects(Kinds::OPAQUE) { source } else { self.values.reshape(source, others) };
        let text = self.string_of(others);
        match self.values.string(text).constants() {
            Some(names) => key.names.extend_from_slice(names),
            None => key.pattern = self.as_tested(text, source),
        }
        key
    }

    /// Input can be `['__proto__']`, which passes a test for that string. A piece of text is not, nor is
    /// what an unknown function made of it.
    fn as_tested(&mut self, text: Value, source: Value) -> Value {
        let parts = self.values.parts(source);
        if !parts.is_tainted() || !parts.has_string() || !parts.kinds.intersects(Kinds::OPAQUE) {
            return text;
        }
        let ruled_out = Traits::containing(|fragment| !self.values.string(source).may_be(Atom::new(fragment)));
        let may_pose = |flow: Flow| flow.traits.contains(Traits::VERBATIM | Traits::STRUCTURED);
        self.values.map_taint(text, |flow| if may_pose(flow) { flow } else { flow.without(ruled_out) })
    }

    /// `value`, where an unknown key is taken for a given one. That is certain only to those who choose the key.
    pub fn under_unknown_key(&mut self, value: Value, key: Value) -> Value {
        if value.trace == TraceId::NONE && value.key_trace == TraceId::NONE {
            return value;
        }
        let choosers = self.values.taint(key).certain_classes(|flow| flow.traits.contains(Traits::VERBATIM));
        self.values.doubted_beyond(value, self.doubt_step(Doubt::Key), choosers)
    }

    /// The key as a value: what `for`-`in` would find after a write under it.
    pub(super) fn unlisted_part(&mut self, key: &Key) -> Value {
        if key.any_symbol { self.values.with_kinds(key.pattern, Kinds::SYMBOL) } else { key.pattern }
    }
}
