//! What an entry point reads of the shared heap. These are the def-use edges along which a change is sent.

use std::hash::{BuildHasher, Hash, Hasher};

use rustc_hash::FxBuildHasher;
use serde::{Deserialize, Serialize};
use sinkline_domain::{ObjId, ObjectKind, Origin};
use sinkline_ir::Atom;

bitflags::bitflags! {
    /// The sides of an object that can change apart from each other.
    #[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
    pub struct Sides: u8 {
        /// Its flags, its prototype, and what it holds under unknown names.
        const SHAPE = 1;
        /// What it holds under unknown indices.
        const ITEMS = 1 << 1;
        const SLOTS = 1 << 2;
        /// The value of any property.
        const PROPERTIES = 1 << 3;
        /// The taint and the objects that it holds anywhere.
        const CARGO = 1 << 4;

        const KEYLESS = Self::SHAPE.bits() | Self::ITEMS.bits() | Self::SLOTS.bits();
    }
}

/// Something that an entry point read. When it changes, the entry point is run again.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Dependency {
    pub object: u32,
    pub key: u32,
    pub sides: Sides,
}

impl Hash for Dependency {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(u64::from(self.object) << 32 | u64::from(self.key ^ u32::from(self.sides.bits())));
    }
}

impl Dependency {
    pub const NO_KEY: u32 = u32::MAX;
    pub const NO_OBJECT: u32 = u32::MAX;

    pub(crate) fn on(object: ObjId, sides: Sides) -> Self {
        Self { object: object.0, key: Self::NO_KEY, sides }
    }

    /// On what a lookup of `key` in the object itself finds.
    pub(crate) fn on_property(object: ObjId, key: Atom) -> Self {
        let sides = if key.is_numeral() { Sides::SHAPE | Sides::ITEMS } else { Sides::SHAPE };
        Self { object: object.0, key: key.digest(), sides }
    }

    /// On there being no twin of this origin yet.
    pub fn on_absence(origin: Origin, kind: ObjectKind) -> Self {
        // Neither the file's number nor an atom's is the same in every scan.
        let stable =
            (origin.site.start, origin.site.end, origin.caller.start, origin.part, std::mem::discriminant(&kind));
        Self { object: Self::NO_OBJECT, key: FxBuildHasher.hash_one(stable) as u32, sides: Sides::empty() }
    }
}
