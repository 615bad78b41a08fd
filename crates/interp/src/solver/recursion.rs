//! Recursion. The outer call is rerun on the join of all the calls nested in it, which meanwhile
//! get its last result, until neither changes.

use sinkline_domain::{Heap, Identity, ObjId, Value};

use super::Call;
use super::closures::Ending;
use super::loops::join_mode;
use super::relocation::Fold;
use crate::machine::{Machine, Outcome, Path};

pub(super) struct Recursion<'a> {
    since: Identity,
    /// The heap that the current pass began with, and the first object made after that.
    start: Heap<'a>,
    first_new: ObjId,
    /// Absent until the function calls itself, as most never do.
    cycle: Option<Box<Cycle<'a>>>,
}

#[derive(Default)]
struct Cycle<'a> {
    fold: Fold,
    /// The nested calls of the current pass, with their new objects folded.
    calls: Vec<(Call, Heap<'a>)>,
    /// The results of the passes so far, folded likewise.
    assumed: Ending<'a>,
}

impl Recursion<'_> {
    /// Whether a nested call has been joined with it.
    pub fn has_begun(&self) -> bool {
        self.cycle.is_some()
    }
}

impl<'a> Machine<'a> {
    pub(super) fn begin_recursion(&mut self) -> Recursion<'a> {
        Recursion {
            since: self.values.new_identity(),
            start: self.heap.clone(),
            first_new: self.next_object,
            cycle: None,
        }
    }

    /// A call of the function that is already running at `depth`.
    pub(super) fn recur(&mut self, depth: usize, call: &Call) -> Ending<'a> {
        let recursion = &mut self.stack.activations[depth].recursion;
        let (mut cycle, start, first_new) =
            (recursion.cycle.take().unwrap_or_default(), recursion.start.clone(), recursion.first_new);
        self.memo.note_assumption(recursion.since);
        let (caller, mut call) = (self.path(), call.clone());
        let mut roots: Vec<_> = call.values_mut().map(|value| *value).collect();
        let relocation = self.fold(&mut cycle.fold, first_new, &start, &mut roots);
        call.values_mut().zip(roots).for_each(|(value, folded)| *value = folded);
        cycle.calls.push((call, self.take_path().heap));
        let [returned, thrown] = [&cycle.assumed.returned, &cycle.assumed.thrown].map(|assumed| {
            let assumed = assumed.as_ref()?;
            self.resume(caller.clone());
            self.admit_heap(&assumed.path.heap);
            // The callee knew the caller's new objects by the names of their summaries.
            let mut value = assumed.value.anonymous();
            for &(own, summary) in &relocation.names {
                let Some(alias) = assumed.path.heap.get(summary) else { continue };
                self.catch_up(own, alias);
                if self.values.objects(value).contains(&summary) {
                    value = self.values.join(value, Value::object(own));
                }
            }
            Some(Outcome { value, path: self.take_path() })
        });
        self.stack.activations[depth].recursion.cycle = Some(cycle);
        Ending { returned, thrown }
    }

    /// Runs the activation on top of the stack, again and again if it turns out to be recursive.
    pub(super) fn run_until_stable(&mut self, call: &Call, run: impl Fn(&mut Self, &Call) -> Ending<'a>) -> Ending<'a> {
        let (depth, facts, site) = (self.stack.activations.len() - 1, self.facts, self.trail.site);
        let mut ending = run(self, call);
        let mut joined = None;
        for round in 0.. {
            let recursion = &mut self.stack.activations[depth].recursion;
            let Some(mut cycle) = recursion.cycle.take() else { break };
            // The joined call stands for many, so refinement cannot follow it to or from one caller.
            self.trail.site = site;
            self.trail.note(sinkline_refine::Conduct::Opaque);
            self.trail.site = None;
            let (mode, first_new, mut start) =
                (join_mode(recursion.since, round), recursion.first_new, recursion.start.clone());
            let (call, mut changed) = (joined.get_or_insert_with(|| call.clone()), false);
            let Cycle { fold, calls, assumed } = &mut *cycle;
            for (assumed, found) in [(&mut assumed.returned, &ending.returned), (&mut assumed.thrown, &ending.thrown)] {
                let Some(mut found) = found.clone() else { continue };
                self.resume(found.path);
                self.fold(fold, first_new, &start, std::slice::from_mut(&mut found.value));
                let path = self.take_path();
                changed |= match assumed {
                    Some(assumed) => {
                        self.values.join_into(mode, &mut assumed.value, found.value)
                            | self.join_heaps(&mut assumed.path.heap, &path.heap, mode)
                    }
                    None => assumed.replace(Outcome { value: found.value, path }).is_none(),
                };
            }
            for (nested, heap) in calls.drain(..) {
                changed |= self.values.join_into(mode, &mut call.callee, nested.callee)
                    | self.values.join_into(mode, &mut call.this, nested.this)
                    | self.values.join_into(mode, &mut call.new_target, nested.new_target)
                    | call.args.join(&nested.args, &mut self.values, mode)
                    | self.join_heaps(&mut start, &heap, mode);
            }
            if !changed || self.meter.is_spent() {
                break;
            }
            let recursion = &mut self.stack.activations[depth].recursion;
            (recursion.start, recursion.first_new, recursion.cycle) = (start.clone(), self.next_object, Some(cycle));
            self.resume(Path { heap: start, facts });
            ending = run(self, call);
        }
        ending
    }
}
