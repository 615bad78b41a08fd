//! The heap that entry points share. It is frozen while they run and grows between rounds.

use std::hash::BuildHasher;
use std::sync::Arc;

use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use sinkline_domain::{FileId, FunctionRef, ObjId, Object, ObjectKind, Origin, Tables, Value};
use sinkline_host::Host;
use sinkline_ir::Atom;

use crate::budget::Economy;
use crate::confinement::Confinement;
use crate::library::ShapeId;
use crate::{Options, Program, Realm};

pub(crate) struct Shared {
    pub options: Options,
    pub host: Arc<Host>,
    pub confinement: Confinement,
    /// The number of the unit's instructions.
    pub size: u64,
    pub tables: Tables,
    pub objects: Vec<Object>,
    /// The summary of the objects of each origin that entry points have published.
    pub twins: FxHashMap<(Origin, ObjectKind), ObjId>,
    /// The functions of which a call has taken many steps.
    pub costly: FxHashSet<FunctionRef>,
    pub economy: Economy,
    /// The functions of the program that the user has described.
    pub annotations: FxHashMap<FunctionRef, ShapeId>,
    pub(super) changes: Changes,
    first_slots: FxHashMap<FileId, u32>,
}

impl Shared {
    /// The realm, and an empty cell for each top-level variable.
    pub fn new(program: &Program, realm: &Realm, files: &[FileId], options: Options, host: Arc<Host>) -> Self {
        let (mut objects, mut first_slots) = (realm.objects.clone(), FxHashMap::default());
        for &file in files {
            first_slots.insert(file, objects.len() as u32);
            let cell = Object::new(ObjectKind::Cell, Origin::BUILT_IN, Value::BOTTOM);
            objects.resize(objects.len() + program.module(file).code.slot_count as usize, cell);
        }
        Self {
            options,
            host,
            confinement: Confinement::new(options.contour, files),
            size: files.iter().map(|&file| program.module(file).code.size()).sum(),
            tables: realm.tables.clone(),
            objects,
            twins: FxHashMap::default(),
            costly: FxHashSet::default(),
            economy: Economy::default(),
            annotations: FxHashMap::default(),
            changes: Changes::default(),
            first_slots,
        }
    }

    pub fn slot(&self, file: FileId, slot: u32) -> Value {
        // Evaluated code has none.
        self.first_slots.get(&file).map_or(Value::UNKNOWN, |first| Value::object(ObjId(first + slot)))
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

/// The version of the shared heap in which each part last changed.
#[derive(Default)]
pub(super) struct Changes {
    version: u32,
    parts: FxHashMap<Dependency, u32>,
    /// By object: its last change of any kind, and the last that every read can notice.
    objects: Vec<(u32, u32)>,
    /// When each part last got more untrusted input.
    taints: FxHashMap<Dependency, u32>,
}

impl Changes {
    pub fn now(&self) -> u32 {
        self.version
    }

    pub fn begin_version(&mut self) {
        self.version += 1;
    }

    fn touch(&mut self, object: ObjId) -> &mut (u32, u32) {
        self.objects.resize(self.objects.len().max(object.0 as usize + 1), (0, 0));
        self.objects[object.0 as usize].0 = self.version;
        &mut self.objects[object.0 as usize]
    }

    pub fn property(&mut self, object: ObjId, key: Atom) {
        self.touch(object);
        self.parts.insert(Dependency::on(object, Some(key)), self.version);
    }

    pub fn internals(&mut self, object: ObjId) {
        self.touch(object).1 = self.version;
    }

    pub fn taint(&mut self, object: ObjId, key: Option<Atom>) {
        self.taints.insert(Dependency::on(object, Some(key.unwrap_or(Dependency::NO_PROPERTY))), self.version);
        self.taints.insert(Dependency::on(object, None), self.version);
    }

    pub fn bring_taint(&self, dependency: Dependency, since: u32) -> bool {
        let unnamed = Dependency::on(ObjId(dependency.object), Some(Dependency::NO_PROPERTY));
        [dependency, unnamed].iter().any(|part| self.taints.get(part).is_some_and(|&version| version > since))
    }

    pub fn appearance(&mut self, origin: Origin, kind: ObjectKind) {
        self.parts.insert(Dependency::on_absence(origin, kind), self.version);
    }

    pub fn has_any_since(&self, since: u32) -> bool {
        self.objects.iter().any(|&(any, _)| any > since)
    }

    pub fn affect(&self, dependency: Dependency, since: u32) -> bool {
        let has_part_changed = || self.parts.get(&dependency).is_some_and(|&version| version > since);
        match self.objects.get(dependency.object as usize) {
            Some(&(any, whole)) => {
                any > since && (whole > since || dependency.key == Dependency::ANY_KEY || has_part_changed())
            }
            None => dependency.object == Dependency::NO_OBJECT && has_part_changed(),
        }
    }
}
