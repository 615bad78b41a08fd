//! Reuses the result of a call whose arguments, and the objects it read, are as they were before.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};
use sinkline_domain::{FunctionRef, Heap, Identity, ObjId, ObjectKind, TraceId, Value, ValueId};
use sinkline_ir::Reg;
use smallvec::SmallVec;

use super::Call;
use super::closures::Ending;
use super::relocation::Relocation;
use crate::machine::{Machine, Outcome};

/// A cheaper call is simply run again, which also keeps what it proves about its arguments.
const MIN_STEPS: u64 = 120;
const MAX_RECORDS_PER_KEY: usize = 4;
const LATEST_READS: usize = 16;

#[derive(PartialEq, Eq, Hash)]
struct Key {
    function: FunctionRef,
    inputs: SmallVec<[ValueId; 8]>,
    is_caught: bool,
}

struct Record<'a> {
    inputs: SmallVec<[Value; 8]>,
    before: Heap<'a>,
    /// The objects older than the call that it read or wrote.
    reads: Vec<ObjId>,
    first_new: ObjId,
    since: Identity,
    ending: Ending<'a>,
}

#[derive(Default)]
pub(crate) struct Memo<'a> {
    records: FxHashMap<Key, Vec<Rc<Record<'a>>>>,
    recorded: FxHashSet<FunctionRef>,
    /// A log, of which each call in progress owns the end.
    reads: Vec<ObjId>,
    /// Some of what the log has had since a call last began, and need not have again.
    latest_reads: [Option<ObjId>; LATEST_READS],
    /// When the oldest fact, meaning or recursive result that the current call relied on arose.
    oldest_assumption: Option<Identity>,
}

impl Memo<'_> {
    #[inline]
    pub fn note_read(&mut self, id: ObjId) {
        let place = &mut self.latest_reads[id.0 as usize % LATEST_READS];
        if place.replace(id) != Some(id) {
            self.reads.push(id);
        }
    }

    pub fn note_assumption(&mut self, made_at: Identity) {
        self.oldest_assumption = Some(self.oldest_assumption.map_or(made_at, |oldest| oldest.min(made_at)));
    }

    /// Starts the part of the log that a call owns, and tells where.
    pub(super) fn begin_log(&mut self) -> usize {
        self.latest_reads = Default::default();
        self.reads.len()
    }

    /// The objects before `first_new` that were read since this place in the log.
    pub(super) fn reads_since(&mut self, start: usize, first_new: ObjId) -> Vec<ObjId> {
        let mut reads: Vec<_> = self.reads.drain(start..).filter(|&id| id < first_new).collect();
        reads.sort_unstable();
        reads.dedup();
        self.reads.extend(&reads);
        reads
    }
}

impl<'a> Machine<'a> {
    /// Keeps every call in progress from being reused.
    pub fn forbid_memoisation(&mut self) {
        self.memo.note_assumption(Identity::NONE);
    }

    pub(super) fn memoised(
        &mut self,
        function: FunctionRef,
        call: &Call,
        captures: &[Value],
        sent: Value,
        run: impl FnOnce(&mut Self) -> Ending<'a>,
    ) -> Ending<'a> {
        let is_caught = self.stack.catching > 0;
        // Most functions never take enough steps to be recorded, and need no key.
        let key_of =
            |inputs: &[Value]| Key { function, inputs: inputs.iter().map(|input| input.id).collect(), is_caught };
        let is_current = |record: &&Rc<Record<'a>>| record.reads.iter().all(|&id| record.before.shares(&self.heap, id));
        if self.memo.recorded.contains(&function) {
            let inputs = self.inputs(function, call, captures, sent);
            if let Some(record) =
                self.memo.records.get(&key_of(&inputs)).and_then(|records| records.iter().rev().find(is_current))
            {
                return self.replay(&Rc::clone(record), &inputs);
            }
        }
        let (before, first_new, since) = (self.heap.clone(), self.next_object, self.values.new_identity());
        let (first_step, log_start, outer_assumption) =
            (self.meter.steps, self.memo.begin_log(), self.memo.oldest_assumption.take());
        let ending = run(self);
        let stands_alone = self.memo.oldest_assumption.is_none_or(|oldest| oldest > since);
        outer_assumption.into_iter().for_each(|oldest| self.memo.note_assumption(oldest));
        let is_cut_short = self.replay.is_some() && self.meter.rung > crate::Rung::Full;
        if stands_alone && !is_cut_short && self.meter.steps >= first_step + MIN_STEPS {
            let reads = self.memo.reads_since(log_start, first_new);
            let inputs = self.inputs(function, call, captures, sent);
            self.memo.recorded.insert(function);
            let records = self.memo.records.entry(key_of(&inputs)).or_default();
            records.drain(..records.len().saturating_sub(MAX_RECORDS_PER_KEY - 1));
            records.push(Rc::new(Record { inputs, before, reads, first_new, since, ending: ending.clone() }));
        }
        ending
    }

    /// The values that the function can tell apart.
    fn inputs(&self, function: FunctionRef, call: &Call, captures: &[Value], sent: Value) -> SmallVec<[Value; 8]> {
        let code = self.context.program.function(function);
        let fixed = [(Reg::THIS, call.this), (Reg::CALLEE, call.callee), (Reg::NEW_TARGET, call.new_target)];
        let used = fixed
            .into_iter()
            .filter(|&(reg, _)| code.is_generator || code.names_callee || code.blocks[0].live.contains(reg));
        let visible = if code.rest.is_some() || code.arguments.is_some() { usize::MAX } else { code.params.len() };
        let args = call.args.items.iter().copied().take(visible).chain([call.args.rest, sent]);
        used.map(|(_, value)| value).chain(captures.iter().copied()).chain(args).collect()
    }

    fn replay(&mut self, record: &Record<'a>, inputs: &[Value]) -> Ending<'a> {
        self.memo.reads.extend(&record.reads);
        self.unseen.note();
        self.meter.spend(record.reads.len() / 8);
        let start = self.path();
        let [returned, thrown] = [&record.ending.returned, &record.ending.thrown].map(|outcome| {
            let Outcome { value, path } = outcome.as_ref()?;
            self.resume(start.clone());
            let heaps = (&record.before, &path.heap);
            let relocation =
                self.plan_relocation(heaps, record.first_new, &[*value], |machine, _| machine.reserve_object());
            for (old, new) in relocation.written.iter().map(|&id| (id, id)).chain(relocation.names.iter().copied()) {
                let object = path.heap.at(old).map(|&value| self.replayed(value, record, inputs, &relocation));
                if object.kind == ObjectKind::Task {
                    self.agenda.add(new);
                }
                self.heap.insert(new, object);
            }
            Some(Outcome { value: self.replayed(*value, record, inputs, &relocation), path: self.take_path() })
        });
        Ending { returned, thrown }
    }

    /// A value of the recorded call, as the present call would have made it.
    fn replayed(&mut self, value: Value, record: &Record<'a>, inputs: &[Value], relocation: &Relocation) -> Value {
        let mut value = self.renamed(value, relocation);
        let pairs = || record.inputs.iter().zip(inputs);
        if value.identity > record.since {
            value.identity = self.values.new_identity();
        } else if let Some((_, now)) = pairs().find(|(then, _)| then.identity == value.identity) {
            value.identity = now.identity;
        }
        if value.trace != TraceId::NONE {
            let moved = pairs().filter(|(then, now)| then.trace != TraceId::NONE && then.trace != now.trace);
            let rebased =
                moved.clone().find_map(|(then, now)| self.values.rebase_trace(value.trace, then.trace, now.trace));
            value.trace = rebased.unwrap_or(value.trace);
        }
        value
    }
}
