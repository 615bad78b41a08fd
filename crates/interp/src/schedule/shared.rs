//! The heap that entry points share. It is frozen while they run and grows between rounds.

use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use sinkline_domain::{FileId, ObjId, Object, ObjectKind, Origin, Tables, Value};
use sinkline_ir::Atom;

use crate::{Program, Realm};

pub(crate) struct Shared {
    pub tables: Tables,
    pub objects: Vec<Object>,
    /// The summary of the objects of each origin that entry points have published.
    pub twins: FxHashMap<(Origin, ObjectKind), ObjId>,
    first_slots: FxHashMap<FileId, u32>,
}

impl Shared {
    /// The realm, and an empty cell for each top-level variable.
    pub fn new(program: &Program, realm: &Realm, files: &[FileId]) -> Self {
        let (mut objects, mut first_slots) = (realm.objects.clone(), FxHashMap::default());
        for &file in files {
            first_slots.insert(file, objects.len() as u32);
            let cell = Object::new(ObjectKind::Cell, Origin::BUILT_IN, Value::BOTTOM);
            objects.resize(objects.len() + program.module(file).code.slot_count as usize, cell);
        }
        Self { tables: realm.tables.clone(), objects, twins: FxHashMap::default(), first_slots }
    }

    pub fn slot(&self, file: FileId, slot: u32) -> Value {
        Value::object(ObjId(self.first_slots[&file] + slot))
    }

    pub fn object(&self, id: ObjId) -> &Object {
        &self.objects[id.0 as usize]
    }
}

/// Something that an entry point read. When it changes, the entry point is run again.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Dependency {
    object: u32,
    key: u32,
}

impl Dependency {
    /// For reading only the parts of an object that have no key.
    pub const NO_PROPERTY: Atom = Atom::index(u32::MAX - 1);
    const ANY_KEY: u32 = u32::MAX;
    const NO_OBJECT: u32 = u32::MAX;

    pub fn on(object: ObjId, key: Option<Atom>) -> Self {
        Self { object: object.0, key: key.map_or(Self::ANY_KEY, Atom::digest) }
    }

    /// On there being no twin of this origin yet.
    pub fn on_absence(origin: Origin, kind: ObjectKind) -> Self {
        // Neither the file's number nor an atom's is the same in every scan.
        let stable =
            (origin.site.start, origin.site.end, origin.caller.start, origin.part, std::mem::discriminant(&kind));
        Self { object: Self::NO_OBJECT, key: FxBuildHasher.hash_one(stable) as u32 }
    }
}

#[derive(Default)]
pub(super) struct Changes {
    parts: FxHashSet<Dependency>,
    /// Objects that changed in a way that any read can notice.
    whole: FxHashSet<u32>,
}

impl Changes {
    pub fn property(&mut self, object: ObjId, key: Atom) {
        self.parts.extend([Dependency::on(object, Some(key)), Dependency::on(object, None)]);
    }

    pub fn internals(&mut self, object: ObjId) {
        self.whole.insert(object.0);
    }

    pub fn appearance(&mut self, origin: Origin, kind: ObjectKind) {
        self.parts.insert(Dependency::on_absence(origin, kind));
    }

    pub fn is_empty(&self) -> bool {
        self.parts.is_empty() && self.whole.is_empty()
    }

    pub fn affect(&self, dependency: Dependency) -> bool {
        self.whole.contains(&dependency.object) || self.parts.contains(&dependency)
    }
}
