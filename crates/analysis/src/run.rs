//! All that one run of an entry point yields.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use sinkline_domain::{FunctionRef, Loc, ObjId, PortableTrace};
use sinkline_interp::{Machine, Meter, Notes};

use crate::changes::Reads;
use crate::parcel::{Parcel, pack};

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Run {
    pub notes: Notes<PortableTrace>,
    pub yielded: Arc<Yield>,
}

/// What is only ever read, and so is shared with the journal.
#[derive(Serialize, Deserialize)]
pub(crate) struct Yield {
    pub parcel: Parcel,
    pub dependencies: Reads,
    /// These two are taken from the notes.
    pub reached: Vec<FunctionRef>,
    pub handovers: Vec<(Option<FunctionRef>, FunctionRef)>,
    pub meter: Meter,
    pub has_met_input: bool,
    /// Whether it went by a guess at a callee's result, and the findings that rest on one.
    pub has_guessed: bool,
    pub guessed_sites: Vec<Loc>,
    /// The places at which it took input from a source.
    pub sources: Vec<Loc>,
}

impl Run {
    /// What the machine has done for `task`. `widens` is as in [`Parcel`].
    pub fn of(mut machine: Machine<'_>, task: ObjId, widens: bool) -> Self {
        let (meter, mut parcel) = (machine.meter, pack(&mut machine));
        parcel.widens = widens;
        let (has_guessed, guessed_sites) = (!machine.guesses.is_empty(), machine.guessed_sites());
        let Machine { context, values, mut observed, .. } = machine;
        if context.program.is_watched {
            // It depends on the places that it may have copied from the shared heap.
            let alarms = observed.notes.alarms.iter().flat_map(|alarm| [alarm.site, alarm.sink, alarm.way.0]);
            let places = alarms.chain(values.step_places()).chain(parcel.origins());
            places.chain([context.shared.object(task).origin.site]).for_each(|it| context.program.consult(it.file));
        }
        let yielded = Yield {
            parcel,
            dependencies: Reads::of(observed.dependencies.into_iter().collect()),
            reached: std::mem::take(&mut observed.notes.reached).into_iter().collect(),
            handovers: std::mem::take(&mut observed.notes.handovers).into_iter().collect(),
            meter,
            has_met_input: values.has_traces(),
            has_guessed,
            guessed_sites,
            sources: values.source_places().collect(),
        };
        Self { notes: observed.notes.export(&values), yielded: Arc::new(yielded) }
    }
}
