//! Loops that check the items of an array. What holds of the item whenever an iteration completes
//! holds of all of them once the loop has run to its end.

use sinkline_domain::{Kinds, Str, Value};
use sinkline_ir::Atom;

use crate::assumptions::{Assumption, assume};
use crate::facts::Claims;
use crate::machine::Machine;

/// An untrusted item that the program took from an array.
#[derive(Clone, Copy)]
pub(crate) struct Visit {
    pub array: Value,
    pub item: Value,
    /// How many calls were in progress.
    pub depth: usize,
}

/// The arrays whose items every iteration so far has narrowed, each with the join of those items.
#[derive(Default)]
pub(crate) struct Checks(Option<Vec<(Value, Value)>>);

impl Machine<'_> {
    /// Ends an iteration, in which the visits from `first` on were made.
    pub(crate) fn end_iteration(&mut self, checks: &mut Checks, first: usize) {
        let depth = self.stack.activations.len();
        let mut checked = Vec::new();
        for Visit { array, item, .. } in
            self.stack.visits.split_off(first).into_iter().filter(|visit| visit.depth == depth)
        {
            let narrowed = self.recall(item);
            let earlier = checks.0.as_ref().map(|all| all.iter().find(|(seen, _)| seen.identity == array.identity));
            if !narrowed.is(item) && earlier.is_none_or(|bound| bound.is_some()) {
                checked
                    .push((array, earlier.flatten().map_or(narrowed, |&(_, bound)| self.values.join(bound, narrowed))));
            }
        }
        checks.0 = Some(checked);
    }

    /// A loop over indices may skip the last item, so it counts only for the keys that it rules out.
    pub(crate) fn claims_of(&mut self, checks: Checks, covers_all: bool) -> Claims {
        let mut claims = Claims::new();
        for (array, mut bound) in checks.0.unwrap_or_default() {
            if !covers_all {
                assume(Assumption::IndexLoopsCheckEveryKey);
                let string = self.values.string(bound);
                let allowed = Str::any().satisfying(|key| string.may_be(Atom::new(key)));
                let (any, kinds) = (self.items_of(array), self.values.kinds(bound));
                let any = self.values.without(any, !kinds & Kinds::OPAQUE);
                bound = self.values.with_string(any, &allowed);
            }
            claims.extend(self.items_claim(array, bound));
        }
        claims
    }
}
