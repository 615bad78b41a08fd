//! The heap that entry points share. It is frozen while they run and grows between rounds.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use sinkline_domain::{FileId, FunctionRef, ObjId, Object, ObjectKind, Origin, Tables, Value};
use sinkline_host::Host;

use super::changes::Changes;
use crate::budget::Economy;
use crate::confinement::Confinement;
use crate::libraries::ShapeId;
use crate::{Options, Program, Realm};

pub struct Shared {
    pub(crate) options: Options,
    pub(crate) host: Arc<Host>,
    pub(crate) confinement: Confinement,
    /// The number of the unit's instructions.
    pub size: u64,
    pub(crate) tables: Tables,
    pub(crate) objects: Vec<Object>,
    /// The summary of the objects of each origin that entry points have published.
    pub(crate) twins: FxHashMap<(Origin, ObjectKind), ObjId>,
    /// The functions of which a call has taken many steps.
    pub(crate) costly: FxHashSet<FunctionRef>,
    pub(crate) economy: Economy,
    /// The functions of the program that the user has described.
    pub annotations: FxHashMap<FunctionRef, ShapeId>,
    pub(super) changes: Changes,
    first_slots: FxHashMap<FileId, u32>,
}

impl Shared {
    /// The realm, and an empty cell for each top-level variable.
    pub(crate) fn new(program: &Program, realm: &Realm, files: &[FileId], options: Options, host: Arc<Host>) -> Self {
        let (mut objects, mut first_slots) = (realm.objects.clone(), FxHashMap::default());
        for &file in files {
            first_slots.insert(file, objects.len() as u32);
            let cell = Object::new(ObjectKind::Cell, Origin::BUILT_IN, Value::BOTTOM);
            objects.resize(objects.len() + program.module(file).code.slot_count as usize, cell);
        }
        let size = files.iter().map(|&file| program.module(file).code.size()).sum();
        Self {
            options,
            host,
            confinement: Confinement::new(options.contour, files, size),
            size,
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
