//! What entry points read of the shared heap, and when each part of it last changed. These are the def-use edges
//! along which a change is sent.

use std::hash::{BuildHasher, Hash, Hasher};

use rustc_hash::{FxBuildHasher, FxHashMap};
use sinkline_domain::{ObjId, ObjectKind, Origin};
use sinkline_ir::Atom;

bitflags::bitflags! {
    /// The sides of an object that can change apart from each other.
    #[derive(Clone, Copy, PartialEq, Eq)]
    pub(crate) struct Sides: u8 {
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
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Dependency {
    object: u32,
    key: u32,
    sides: Sides,
}

impl Hash for Dependency {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(u64::from(self.object) << 32 | u64::from(self.key ^ u32::from(self.sides.bits())));
    }
}

impl Dependency {
    const NO_KEY: u32 = u32::MAX;
    const NO_OBJECT: u32 = u32::MAX;

    pub fn on(object: ObjId, sides: Sides) -> Self {
        Self { object: object.0, key: Self::NO_KEY, sides }
    }

    /// On what a lookup of `key` in the object itself finds.
    pub fn on_property(object: ObjId, key: Atom) -> Self {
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

/// The version of the shared heap in which each part last changed in some way.
#[derive(Default)]
pub(super) struct Log {
    /// By object: the latest of its versions, and then that of each side.
    objects: Vec<(u32, [u32; 5])>,
    parts: FxHashMap<(u32, u32), u32>,
}

impl Log {
    fn note(&mut self, version: u32, object: ObjId, sides: Sides, key: Option<Atom>) {
        self.objects.resize(self.objects.len().max(object.0 as usize + 1), Default::default());
        let (latest, versions) = &mut self.objects[object.0 as usize];
        *latest = version;
        sides.iter().for_each(|side| versions[side.bits().trailing_zeros() as usize] = version);
        self.parts.extend(key.map(|key| ((object.0, key.digest()), version)));
    }

    pub fn has_any_since(&self, since: u32) -> bool {
        self.objects.iter().any(|&(latest, _)| latest > since)
    }

    pub fn affects(&self, Dependency { object, key, sides }: Dependency, since: u32) -> bool {
        let has_part_changed =
            || key != Dependency::NO_KEY && self.parts.get(&(object, key)).is_some_and(|&version| version > since);
        let Some((latest, versions)) = self.objects.get(object as usize) else {
            return object == Dependency::NO_OBJECT && has_part_changed();
        };
        *latest > since
            && ((0..).zip(versions).any(|(side, &version)| sides.bits() >> side & 1 != 0 && version > since)
                || has_part_changed())
    }
}

#[derive(Default)]
pub(super) struct Changes {
    version: u32,
    pub all: Log,
    /// Those that brought more untrusted input.
    pub threats: Log,
}

impl Changes {
    pub fn now(&self) -> u32 {
        self.version
    }

    pub fn begin_version(&mut self) {
        self.version += 1;
    }

    pub fn note(&mut self, object: ObjId, sides: Sides, key: Option<Atom>, is_threat: bool) {
        self.all.note(self.version, object, sides, key);
        if is_threat {
            self.threats.note(self.version, object, sides, key);
        }
    }

    pub fn note_appearance(&mut self, origin: Origin, kind: ObjectKind) {
        let Dependency { object, key, .. } = Dependency::on_absence(origin, kind);
        self.all.parts.insert((object, key), self.version);
    }
}
