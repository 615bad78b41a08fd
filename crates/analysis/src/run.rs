//! All that one run of an entry point yields.

use std::collections::BTreeSet;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use sinkline_domain::{FileId, Loc, ObjId, PortableTrace};
use sinkline_interp::{Dependency, Machine, Meter, Notes};

use crate::parcel::{Parcel, pack};

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Run {
    pub parcel: Arc<Parcel>,
    pub notes: Notes<PortableTrace>,
    pub dependencies: Vec<Dependency>,
    pub meter: Meter,
    pub has_met_input: bool,
    /// Whether it went by a guess at a callee's result, and the findings that rest on one.
    pub has_guessed: bool,
    pub guessed_sites: Vec<Loc>,
    /// The places at which it took input from a source.
    pub sources: Vec<Loc>,
    /// In a watched program, the files of the places that it may have copied from the shared heap.
    pub mentioned: BTreeSet<FileId>,
    /// Whether it comes from a journal.
    pub is_recalled: bool,
}

impl Run {
    /// What the machine has done for `task`. `widens` is as in [`Parcel`].
    pub fn of(mut machine: Machine<'_>, task: ObjId, widens: bool) -> Self {
        let (meter, mut parcel) = (machine.meter, pack(&mut machine));
        parcel.widens = widens;
        let (has_guessed, guessed_sites) = (!machine.guesses.is_empty(), machine.guessed_sites());
        let Machine { context, values, observed, .. } = machine;
        let mut mentioned = BTreeSet::new();
        if context.program.is_watched {
            let alarms = observed.notes.alarms.iter().flat_map(|alarm| [alarm.site, alarm.sink, alarm.way.0]);
            let places = alarms.chain(values.step_places()).chain(parcel.origins());
            mentioned.extend(places.chain([context.shared.object(task).origin.site]).map(|place| place.file));
        }
        Self {
            parcel: Arc::new(parcel),
            dependencies: observed.dependencies.into_iter().collect(),
            notes: observed.notes.export(&values),
            meter,
            has_met_input: values.has_traces(),
            has_guessed,
            guessed_sites,
            sources: values.source_places().collect(),
            mentioned,
            is_recalled: false,
        }
    }
}
