//! The heap that entry points share. It is frozen while they run and grows between rounds.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use sinkline_contour::{Handlers, Plan};
use sinkline_domain::{FileId, FunctionRef, ObjId, Object, ObjectKind, Origin, Tables, Value};
use sinkline_host::Host;

use crate::confinement::Confinement;
use crate::libraries::ShapeId;
use crate::{Budget, ContourChoice, Program, Realm};

/// The instructions from which a unit is worth a child process for its regular expressions.
const LARGE_UNIT: u64 = 5_000;

/// How hard the interpreter tries, and with which techniques.
#[derive(Clone, Copy)]
pub struct Tuning {
    pub budget: Budget,
    pub refinement: bool,
    pub sampling: bool,
    pub shortcuts: bool,
    /// Whether even a loop whose test is decided is joined at once, to show what the techniques do by themselves.
    pub never_unrolls: bool,
    /// For each kind of sink, the [`sinkline_domain::SourceClass::bit`]s of the input that raises an alarm there.
    pub distrusted: [u8; sinkline_domain::Hazard::ALL.len()],
}

/// What the survey has to say about a program.
#[derive(Clone, Default)]
pub struct Survey {
    /// What is worth interpreting. Without one, everything is.
    pub plan: Option<Arc<Plan>>,
    pub handlers: Arc<Handlers>,
}

pub struct Shared {
    pub tuning: Tuning,
    pub(crate) host: Arc<Host>,
    /// What the survey found worth interpreting. Without one, everything is.
    pub plan: Option<Arc<Plan>>,
    pub handlers: Arc<Handlers>,
    /// A closure and a receiver for each of the survey's callees.
    pub stand_ins: FxHashMap<FunctionRef, (Value, Value)>,
    pub(crate) confinement: Confinement,
    /// Whether the modules that are needed have enough code to be worth a child process.
    pub is_large: bool,
    pub tables: Tables,
    pub objects: Vec<Object>,
    /// The summary of the objects of each origin that entry points have published.
    pub twins: FxHashMap<(Origin, ObjectKind), ObjId>,
    /// The functions of the program that the user has described.
    pub annotations: FxHashMap<FunctionRef, ShapeId>,
    first_slots: FxHashMap<FileId, u32>,
}

impl Shared {
    /// The realm, and an empty cell for each top-level variable.
    pub fn new(
        program: &Program,
        realm: &Realm,
        files: &[FileId],
        tuning: Tuning,
        (contour, Survey { plan, handlers }): (ContourChoice, Survey),
        host: Arc<Host>,
    ) -> Self {
        let (mut objects, mut first_slots) = (realm.objects.clone(), FxHashMap::default());
        objects.reserve(files.iter().map(|&file| program.module(file).code.slot_count as usize).sum());
        for &file in files {
            first_slots.insert(file, objects.len() as u32);
            let cell = Object::new(ObjectKind::Cell, Origin::BUILT_IN, Value::BOTTOM);
            objects.resize(objects.len() + program.module(file).code.slot_count as usize, cell);
        }
        Self {
            tuning,
            host,
            confinement: Confinement::new(contour, files),
            plan,
            handlers,
            stand_ins: FxHashMap::default(),
            is_large: files.iter().map(|&file| program.module(file).code.size()).sum::<u64>() >= LARGE_UNIT,
            tables: realm.tables.clone(),
            objects,
            twins: FxHashMap::default(),
            annotations: FxHashMap::default(),
            first_slots,
        }
    }

    /// Other programs may have read files that this one links to.
    pub(crate) fn has_module(&self, file: FileId) -> bool {
        self.first_slots.contains_key(&file)
    }

    pub fn slot(&self, file: FileId, slot: u32) -> Value {
        // Evaluated code has none.
        self.first_slots.get(&file).map_or(Value::UNKNOWN, |first| Value::object(ObjId(first + slot)))
    }

    pub fn object(&self, id: ObjId) -> &Object {
        &self.objects[id.0 as usize]
    }
}
