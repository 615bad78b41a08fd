//! Keeps the analysis within the contour that a pre-analysis drew.

use std::sync::OnceLock;

use rustc_hash::FxHashSet;
use serde::Deserialize;
use sinkline_contour::{Contour, Flows, HeapModel, Trace};
use sinkline_domain::{FileId, ObjectKind, Value};
use sinkline_ir::Block;

use crate::machine::Machine;
use crate::{Program, Realm};

#[derive(Clone, Copy, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum ContourChoice {
    /// Not even the survey's, so that everything is interpreted.
    None,
    Propagation,
    Field,
    Trace,
    /// The survey's alone. The three above confine it further.
    #[default]
    Auto,
}

/// A unit's contour, which is drawn on first need.
pub(crate) struct Confinement {
    choice: ContourChoice,
    files: Vec<FileId>,
    contour: OnceLock<Box<dyn Contour>>,
}

impl Confinement {
    pub fn new(choice: ContourChoice, files: &[FileId]) -> Self {
        Self { choice, files: files.to_vec(), contour: OnceLock::new() }
    }

    fn contour(&self, program: &Program, realm: &Realm) -> &dyn Contour {
        let draw = || -> Box<dyn Contour> {
            if self.choice == ContourChoice::Trace {
                return Box::new(Trace(
                    self.files
                        .iter()
                        .filter_map(|&file| Some((file, program.module(file).unexecuted.clone()?)))
                        .collect(),
                ));
            }
            let modules: Vec<_> = self.files.iter().map(|&file| (file, &*program.module(file).code)).collect();
            let holders = realm.objects.iter().filter(|object| !matches!(object.kind, ObjectKind::Library(_)));
            let names: FxHashSet<_> = holders.flat_map(|object| &object.properties).map(|own| own.key).collect();
            let model =
                if self.choice == ContourChoice::Propagation { HeapModel::Propagation } else { HeapModel::Field };
            Box::new(Flows::new(model, &modules, &|name| names.contains(&name)))
        };
        &**self.contour.get_or_init(draw)
    }
}

impl Machine<'_> {
    /// Meets the functions in `value` with those that the contour has for the current instruction.
    #[inline]
    pub(crate) fn confined(&mut self, value: Value) -> Value {
        let applies = match self.context.shared.confinement.choice {
            ContourChoice::None | ContourChoice::Trace | ContourChoice::Auto => false,
            ContourChoice::Propagation | ContourChoice::Field => true,
        };
        if applies && self.values.count_objects(value) > 1 { self.with_allowed_functions(value) } else { value }
    }

    fn with_allowed_functions(&mut self, value: Value) -> Value {
        let function = |id| if let ObjectKind::Closure(function) = self.kind(id) { Some(function) } else { None };
        let mut objects = self.values.objects(value);
        let (count, candidates) = (objects.len(), objects.iter().filter_map(|&id| function(id)).count());
        if candidates < 2 {
            return value;
        }
        let contour = self.context.shared.confinement.contour(self.context.program, self.context.realm);
        let Some(allowed) = contour.functions_at(self.loc) else { return value };
        objects.retain(|&mut id| function(id).is_none_or(|function| allowed.binary_search(&function).is_ok()));
        // If it has none of them, it has missed how they got here.
        if objects.len() == count || objects.len() + candidates == count {
            return value;
        }
        self.note_confinement(contour);
        self.values.with_objects(value, objects)
    }

    #[inline]
    pub(crate) fn is_outside_contour(&mut self, file: FileId, block: &Block) -> bool {
        let contour = (self.context.shared.confinement.choice == ContourChoice::Trace)
            .then(|| self.context.shared.confinement.contour(self.context.program, self.context.realm));
        contour.filter(|contour| !contour.reaches(file, block)).map(|contour| self.note_confinement(contour)).is_some()
    }

    fn note_confinement(&mut self, contour: &dyn Contour) {
        self.meter.is_confined |= !contour.is_sound();
        self.observed.statistics.confinements += 1;
    }
}
