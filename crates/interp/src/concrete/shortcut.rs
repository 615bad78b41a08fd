//! A dynamic shortcut: runs the program in Node from one instruction on, until it needs the abstract interpreter.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::Instant;

use rustc_hash::FxHashMap;
use sinkline_domain::{FileId, FunctionRef, Value};
use sinkline_host::wire::{self, Outcome, SITES_PER_FILE, Shortcut};
use sinkline_host::{Script, Site};
use sinkline_ir::{BlockId, Exit};

use super::export::Export;
use super::import::Import;
use super::pacing::End;
use crate::machine::Machine;
use crate::{Budget, Imprecision, Loss, Rung};

/// The concrete steps that a run may take for each abstract one in the budget of an entry point, or of an inspection
/// if that is more.
const STEPS_PER_BUDGET_STEP: u64 = 50;
const MAX_STEPS: u64 = 30_000_000;
/// The concrete steps that count as one abstract step.
const STEPS_PER_CHARGE: u64 = 500;
/// The abstract steps that exporting a library of ordinary size is charged.
const FREE_EXPORT: u64 = 1_500;
const MAX_FILES: usize = 8;

/// The generated code of each file, made on first need.
pub(crate) type Scripts = Mutex<FxHashMap<FileId, Arc<Script>>>;
pub(super) type Loaded = Vec<(FileId, Arc<Script>)>;

/// A call that was in progress when a run stopped. Unless it is the innermost, its instruction is a call of the next.
pub(crate) struct Suspended {
    pub function: FunctionRef,
    pub block: BlockId,
    pub instr: usize,
    pub registers: Vec<Value>,
    /// The object under construction, if it belongs to a `new`.
    pub instance: Option<Value>,
}

impl Machine<'_> {
    /// A function that the user has described can be a sink, and evaluated code has no file to be generated from.
    pub(super) fn is_runnable(&self, function: FunctionRef) -> bool {
        self.context.program.has_file(function.file) && !self.is_annotated(function)
    }

    fn script(&self, file: FileId) -> Arc<Script> {
        let module = &self.context.program.module(file).code;
        let generate = || {
            Arc::new(Script::new(module, self.context.program.is_inspected, &|id| {
                self.is_runnable(FunctionRef { file, id })
            }))
        };
        // Descriptions are attached while modules load, so the code of a file that has some cannot be kept.
        if self
            .library_state
            .annotations
            .keys()
            .chain(self.context.shared.annotations.keys())
            .any(|function| function.file == file)
        {
            return generate();
        }
        Arc::clone(
            self.context
                .program
                .scripts
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .entry(file)
                .or_insert_with(generate),
        )
    }

    /// Runs on from an instruction of the current function. Gives the calls to resume, the current one first.
    pub(crate) fn take_shortcut(
        &mut self,
        block: BlockId,
        instr: usize,
        registers: &[Value],
    ) -> Option<Vec<Suspended>> {
        let function = self.stack.activations.last()?.function;
        if self.meter.rung != Rung::Full || !self.is_runnable(function) {
            self.pacing.note_run(0, End::Obstacle);
            return None;
        }
        let (started, max_steps) = (
            Instant::now(),
            self.context
                .shared
                .tuning
                .budget
                .entry
                .max(Budget::INSPECTION.entry)
                .saturating_mul(STEPS_PER_BUDGET_STEP)
                .min(MAX_STEPS),
        );
        let first_step = self.meter.steps;
        let outcome = self.run_concretely(function, (block, instr), registers, max_steps);
        let (steps, end) = match &outcome {
            Ok((steps, _)) if *steps >= max_steps / 2 => (*steps, End::Waste),
            Ok((steps, frames)) if self.is_returning(&frames[0]) => (*steps, End::Return),
            Ok((steps, _)) => (*steps, End::Obstacle),
            Err(end) => (0, *end),
        };
        // Making a large state concrete has to be paid for by a long run.
        let cost = (self.meter.steps - first_step).saturating_sub(FREE_EXPORT) * 4;
        self.pacing.note_run(steps.saturating_sub(cost), end);
        self.meter.spend((steps / STEPS_PER_CHARGE) as usize);
        self.observed.statistics.shortcuts.add(steps, started.elapsed());
        self.unseen.note();
        outcome.ok().map(|(_, frames)| frames)
    }

    fn is_returning(&self, call: &Suspended) -> bool {
        let block = &self.context.program.function(call.function).blocks[call.block.0 as usize];
        call.instr == block.instrs.len() && matches!(block.exit, Exit::Return(..)) && self.stack.activations.len() > 1
    }

    fn run_concretely(
        &mut self,
        function: FunctionRef,
        (block, instr): (BlockId, usize),
        registers: &[Value],
        max_steps: u64,
    ) -> Result<(u64, Vec<Suspended>), End> {
        let mut loaded = vec![(function.file, self.script(function.file))];
        let site = loaded[0].1.number_of(Site { function: function.id, block, instr: instr as u32 });
        let mut export = Export::new(self);
        let registers = registers.iter().map(|&value| export.datum(value)).collect();
        export.add_function(function);
        let (items, Export { sealed, files, .. }) = (export.items().ok_or(End::Obstacle)?, export);
        self.meter.spend(items.len() / 4);
        let slots =
            files.into_iter().filter_map(|file| Some((file.0, self.context.shared.slot(file, 0).as_object()?.0)));
        let shortcut = Shortcut {
            built_ins: &self.context.realm.catalogue().built_ins,
            global: self.context.realm.intrinsics.global.0,
            items,
            first_new: self.next_object.0,
            slots: slots.collect(),
            function: function.into(),
            start: wire::Frame {
                site: u64::from(function.file.0) * SITES_PER_FILE + site,
                registers,
                instance: Vec::new(),
            },
            is_caught: self.stack.catching > 0,
            max_steps,
        };
        loop {
            match self.context.shared.host.run(&shortcut, &loaded) {
                Ok(Outcome::Suspended(suspension)) => {
                    let import = Import {
                        machine: self,
                        sealed,
                        loaded: &loaded,
                        first_new: shortcut.first_new,
                        names: Vec::new(),
                    };
                    return import.run(&suspension).map(|frames| (suspension.steps, frames)).ok_or(End::Obstacle);
                }
                Ok(Outcome::Needs(file)) if loaded.len() < MAX_FILES && self.context.program.has_file(FileId(file)) => {
                    loaded.push((FileId(file), self.script(FileId(file))));
                }
                Ok(Outcome::Declined(_)) => return Err(End::Waste),
                Ok(_) => return Err(End::Obstacle),
                Err(failure) => {
                    self.note_host_failure(failure);
                    return Err(End::Obstacle);
                }
            }
        }
    }

    pub(super) fn note_host_failure(&mut self, failure: String) {
        let places =
            self.stack.activations.iter().rev().map(|activation| self.context.program.place_of(activation.function));
        let loc = places.chain([self.loc]).find(|&loc| self.context.program.is_users(loc));
        self.observed.notes.losses.extend(loc.map(|loc| Imprecision { loc, loss: Loss::HostFailed(failure) }));
    }
}
