//! An abstract JavaScript value.

use std::hash::{Hash, Hasher};

use serde::{Deserialize, Serialize};
use sinkline_ir::Atom;

use crate::{Num, ObjId, TraceId};

bitflags::bitflags! {
    /// The parts of a value that are either there or not.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
    pub struct Kinds: u16 {
        const UNDEFINED = 1;
        const NULL = 1 << 1;
        const FALSE = 1 << 2;
        const TRUE = 1 << 3;
        const BIGINT = 1 << 4;
        const SYMBOL = 1 << 5;
        /// Objects that the program did not make, such as arguments of its API.
        const OPAQUE_OBJECT = 1 << 6;
        const OPAQUE_ARRAY = 1 << 7;
        const OPAQUE_FUNCTION = 1 << 8;
        /// A shared prototype that an untrusted `__proto__` selected.
        const PROTO = 1 << 9;
        /// A built-in constructor that an untrusted `constructor` selected.
        const CONSTRUCTOR = 1 << 10;
        /// The `prototype` of such a constructor.
        const CONSTRUCTOR_PROTOTYPE = 1 << 11;

        const NULLISH = Self::UNDEFINED.bits() | Self::NULL.bits();
        const BOOLEAN = Self::FALSE.bits() | Self::TRUE.bits();
        const OPAQUE = Self::OPAQUE_OBJECT.bits() | Self::OPAQUE_ARRAY.bits() | Self::OPAQUE_FUNCTION.bits();
        const SHARED_PROTOTYPE = Self::PROTO.bits() | Self::CONSTRUCTOR_PROTOTYPE.bits();
        const STEERED = Self::SHARED_PROTOTYPE.bits() | Self::CONSTRUCTOR.bits();
        /// Every object that is not on the abstract heap.
        const OFF_HEAP = Self::OPAQUE.bits() | Self::STEERED.bits();
    }
}

/// A number from a table, or one object spelt out: most values are just that.
pub(crate) const SINGLE_OBJECT: u32 = 1 << 31;

/// What a [`ValueId`] stands for. The interned parts are read through [`crate::Values`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Parts {
    pub kinds: Kinds,
    /// The classes of the keys behind [`Kinds::STEERED`], as [`Parts::keys`] packs them.
    pub steered_by: u16,
    pub number: Num,
    /// Which symbol [`Kinds::SYMBOL`] is, if that is known.
    pub symbol: Option<Atom>,
    pub(crate) string: u32,
    pub(crate) objects: u32,
    /// Belongs to the string and the opaque objects. Heap objects have theirs in their properties.
    pub(crate) taint: u32,
}

/// In three words, because interning is the interpreter's hottest path.
impl Hash for Parts {
    #[inline]
    fn hash<H: Hasher>(&self, state: &mut H) {
        let number = match self.number {
            Num::Exact(bits) => bits.rotate_left(20),
            other => u64::from(other == Num::Any) + u64::from(other.is_some()),
        };
        state.write_u64(u64::from(self.string) << 32 | u64::from(self.objects));
        state.write_u64(u64::from(self.taint) << 32 | u64::from(self.kinds.bits()) << 16 | u64::from(self.steered_by));
        state.write_u64(number ^ self.symbol.map_or(0, |symbol| symbol.digest().into()));
    }
}

impl Parts {
    /// Takes the [`crate::SourceClass::bit`]s of all the keys, and of those whose way is certain.
    pub const fn keys(possible: u8, certain: u8) -> u16 {
        u16::from_le_bytes([possible, certain])
    }

    pub fn possible_keys(&self) -> u8 {
        self.steered_by.to_le_bytes()[0]
    }

    pub fn certain_keys(&self) -> u8 {
        self.steered_by.to_le_bytes()[1]
    }

    #[inline]
    pub fn of(kinds: Kinds) -> Self {
        Self { kinds, ..Self::default() }
    }

    #[inline]
    pub fn has_string(&self) -> bool {
        self.string != 0
    }

    #[inline]
    pub fn has_objects(&self) -> bool {
        self.objects != 0
    }

    #[inline]
    pub fn is_tainted(&self) -> bool {
        self.taint != 0
    }

    #[inline]
    pub fn may_be_object(&self) -> bool {
        self.has_objects() || self.kinds.intersects(Kinds::OFF_HEAP)
    }

    /// Keeps the given kinds, without the number, the string and the heap objects.
    #[must_use]
    #[inline]
    pub fn only(&self, kinds: Kinds) -> Self {
        Self { kinds: self.kinds & kinds, number: Num::None, string: 0, objects: 0, ..*self }
    }

    #[must_use]
    #[inline]
    pub fn without(&self, kinds: Kinds) -> Self {
        Self { kinds: self.kinds - kinds, ..*self }
    }

    #[must_use]
    #[inline]
    pub fn without_objects(&self) -> Self {
        Self { objects: 0, ..*self }
    }

    #[must_use]
    #[inline]
    pub fn with_string_of(&self, other: &Self) -> Self {
        Self { string: other.string, ..*self }
    }

    #[must_use]
    #[inline]
    pub fn with_objects_of(&self, other: &Self) -> Self {
        Self { objects: other.objects, ..*self }
    }

    #[must_use]
    #[inline]
    pub fn with_taint_of(&self, other: &Self) -> Self {
        Self { taint: other.taint, ..*self }
    }

    #[must_use]
    #[inline]
    pub fn steered_by(&self, steered_by: u16) -> Self {
        Self { steered_by, ..*self }
    }

    #[must_use]
    #[inline]
    pub fn with_number(&self, number: Num) -> Self {
        Self { number, ..*self }
    }

    #[must_use]
    #[inline]
    pub fn with_kinds(&self, kinds: Kinds) -> Self {
        Self { kinds: self.kinds | kinds, ..*self }
    }

    pub(crate) fn single_object(&self) -> Option<ObjId> {
        (self.objects & SINGLE_OBJECT != 0).then_some(ObjId(self.objects & !SINGLE_OBJECT))
    }

    /// Drops what describes a part that is not there, so that equal values get one id.
    pub(crate) fn normalised(mut self) -> Self {
        if !self.has_string() && !self.kinds.intersects(Kinds::OPAQUE) {
            self.taint = 0;
        }
        if !self.kinds.contains(Kinds::SYMBOL) {
            self.symbol = None;
        }
        if !self.kinds.intersects(Kinds::STEERED) {
            self.steered_by = 0;
        }
        self
    }
}

/// Equal ids mean equal sets of concrete values.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct ValueId(pub(crate) u32);

/// Values that share an identity are the same concrete value, so a test of one narrows them all.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Identity(pub u32);

impl Identity {
    /// One of the realm's. What is the same however it is reached, as `location` is, derives from it.
    pub const REALM: Self = Self(1);
    pub const NONE: Self = Self(0);
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Value {
    pub id: ValueId,
    pub identity: Identity,
    /// Explains the taint.
    pub trace: TraceId,
    /// Explains [`Kinds::STEERED`].
    pub key_trace: TraceId,
}

impl Value {
    /// No value: the code cannot get here.
    pub const BOTTOM: Self = Self::fixed(0);
    pub const UNDEFINED: Self = Self::fixed(1);
    pub const NULL: Self = Self::fixed(2);
    pub const FALSE: Self = Self::fixed(3);
    pub const TRUE: Self = Self::fixed(4);
    pub const BOOLEAN: Self = Self::fixed(5);
    pub const NATURAL: Self = Self::fixed(6);
    pub const NUMBER: Self = Self::fixed(7);
    pub const STRING: Self = Self::fixed(8);
    pub const OPAQUE_OBJECT: Self = Self::fixed(9);
    pub const OPAQUE_FUNCTION: Self = Self::fixed(10);
    /// Anything that the program did not make.
    pub const UNKNOWN: Self = Self::fixed(11);

    /// What the constants above stand for, in order. String 1 is any string.
    pub(crate) fn fixed_parts() -> [Parts; 12] {
        let (number, string) = (|number| Parts { number, ..Parts::default() }, Parts { string: 1, ..Parts::default() });
        [
            Parts::default(),
            Parts::of(Kinds::UNDEFINED),
            Parts::of(Kinds::NULL),
            Parts::of(Kinds::FALSE),
            Parts::of(Kinds::TRUE),
            Parts::of(Kinds::BOOLEAN),
            number(Num::Natural),
            number(Num::Any),
            string,
            Parts::of(Kinds::OPAQUE_OBJECT),
            Parts::of(Kinds::OPAQUE_FUNCTION),
            Parts { kinds: Kinds::all() - Kinds::STEERED, number: Num::Any, ..string },
        ]
    }

    const fn fixed(id: u32) -> Self {
        Self { id: ValueId(id), identity: Identity::NONE, trace: TraceId::NONE, key_trace: TraceId::NONE }
    }

    #[inline]
    pub const fn object(object: ObjId) -> Self {
        Self::fixed(SINGLE_OBJECT | object.0)
    }

    #[inline]
    pub const fn boolean(truth: bool) -> Self {
        if truth { Self::TRUE } else { Self::FALSE }
    }

    /// The boolean that can be true, false, both or neither.
    #[inline]
    pub const fn either(may_be_true: bool, may_be_false: bool) -> Self {
        match (may_be_true, may_be_false) {
            (true, true) => Self::BOOLEAN,
            (false, false) => Self::BOTTOM,
            (truth, _) => Self::boolean(truth),
        }
    }

    #[inline]
    pub fn is(self, other: Self) -> bool {
        self.id == other.id
    }

    #[inline]
    pub fn is_bottom(self) -> bool {
        self.is(Self::BOTTOM)
    }

    /// The object, if the value is exactly one heap object.
    #[inline]
    pub fn as_object(self) -> Option<ObjId> {
        (self.id.0 & SINGLE_OBJECT != 0).then_some(ObjId(self.id.0 & !SINGLE_OBJECT))
    }

    /// The same set of values, no longer known to be one particular value.
    #[must_use]
    #[inline]
    pub fn anonymous(self) -> Self {
        Self { identity: Identity::NONE, ..self }
    }
}

impl From<ValueId> for Value {
    fn from(id: ValueId) -> Self {
        Self::fixed(id.0)
    }
}
