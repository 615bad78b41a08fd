//! When each part of the shared heap last changed.

use rustc_hash::FxHashMap;
use sinkline_domain::{ObjId, Object, ObjectKind, Origin};
use sinkline_interp::{Dependency, Sides};
use sinkline_ir::Atom;

/// The version of the shared heap in which each part last changed in some way.
#[derive(Default)]
pub(crate) struct Log {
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

    pub fn objects_since(&self, since: u32) -> impl Iterator<Item = usize> {
        self.objects.iter().enumerate().filter(move |(_, (latest, _))| *latest > since).map(|(id, _)| id)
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
pub(crate) struct Changes {
    version: u32,
    pub all: Log,
    /// Those that brought more untrusted input.
    pub threats: Log,
    /// How many objects the modules made, and those of them that have changed since, as they were then.
    loaded: usize,
    originals: FxHashMap<ObjId, Object>,
}

impl Changes {
    pub fn since(loaded: &[Object]) -> Self {
        Self { loaded: loaded.len(), ..Self::default() }
    }

    pub fn keep_original(&mut self, id: ObjId, object: &Object) {
        if (id.0 as usize) < self.loaded {
            self.originals.entry(id).or_insert_with(|| object.clone());
        }
    }

    /// Takes the modules' objects back to how they were loaded, or forward again.
    pub fn swap_originals(&mut self, objects: &mut [Object]) {
        self.originals.iter_mut().for_each(|(id, other)| std::mem::swap(other, &mut objects[id.0 as usize]));
    }

    pub fn now(&self) -> u32 {
        self.version
    }

    pub fn begin_version(&mut self) {
        self.version += 1;
    }

    pub fn note(&mut self, object: ObjId, sides: Sides, key: Option<Atom>, is_threat: bool) {
        self.all.note(self.version, object, sides, key);
        if is_threat {
            // A search for input anywhere in an object is only a guess at what is worth following.
            self.threats.note(self.version, object, sides - Sides::CARGO, key);
        }
    }

    pub fn note_appearance(&mut self, origin: Origin, kind: ObjectKind) {
        let Dependency { object, key, .. } = Dependency::on_absence(origin, kind);
        self.all.parts.insert((object, key), self.version);
    }
}
