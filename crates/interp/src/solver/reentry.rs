//! Tells a recursion, whose calls have to be joined, from a function that is merely in use more than once.

use std::hash::{Hash, Hasher};

use rustc_hash::FxHasher;
use sinkline_domain::{FunctionRef, ObjectKind, Value};

use super::Call;
use crate::Rung;
use crate::machine::Machine;

const MAX_UNROLLED_DEPTH: usize = 24;
/// How many calls of one function can be in progress with different signatures.
const MAX_VARIANTS: usize = 4;
const MAX_VARIANTS_WHILE_LOADING: usize = 60;

/// Two calls in progress with one signature are a recursion.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Signature {
    /// The function and those that it is given, which tell apart the nested uses of a helper such as `each`.
    /// A lone constant counts too, for the sake of a bundle's `require(7)`.
    task: u64,
    /// The names that it is given, and where another function calls it: `css(node, 'width')` may well lead to
    /// `css(node, 'padding')`.
    occasion: u64,
}

impl Signature {
    /// One that no call has.
    pub fn unique_at(depth: usize) -> Self {
        Self { task: u64::MAX - depth as u64, occasion: 0 }
    }
}

impl Machine<'_> {
    pub(super) fn signature(&self, function: FunctionRef, call: &Call, captures: &[Value]) -> Signature {
        let variants = || self.stack.activations.iter().filter(|activation| activation.function == function);
        let scaled = MAX_VARIANTS * self.context.shared.tuning.budget.scale() as usize;
        let limit = if self.loading.is_some() { MAX_VARIANTS_WHILE_LOADING } else { scaled };
        if let Some(innermost) = variants().nth(limit - 1) {
            return innermost.signature;
        }
        let task = self.digest_of_task(function, call, captures);
        // A true recursion pays for the occasions with further levels, which a candidate's budget has no room for.
        if self.context.shared.plan.is_some() {
            return Signature { task, occasion: 0 };
        }
        let alike = || variants().filter(|activation| activation.signature.task == task);
        // Each recursion within another multiplies the passes, so once there is one, it takes in all the occasions.
        let is_joined = self.meter.rung > Rung::Full || alike().count() > MAX_VARIANTS;
        if let Some(known) = alike().rfind(|activation| is_joined || activation.recursion.has_begun()) {
            return known.signature;
        }
        let mut hasher = FxHasher::default();
        call.args.items.iter().filter_map(|&arg| self.values.exact_string(arg)).for_each(|name| name.hash(&mut hasher));
        let is_direct = self.stack.activations.last().is_some_and(|top| top.function == function);
        (!is_direct && alike().next().is_some()).then_some(self.loc).hash(&mut hasher);
        Signature { task, occasion: hasher.finish() }
    }

    fn digest_of_task(&self, function: FunctionRef, call: &Call, captures: &[Value]) -> u64 {
        let mut hasher = FxHasher::default();
        function.hash(&mut hasher);
        for &value in call.args.items.iter().chain(captures) {
            if let Some(ObjectKind::Closure(given)) = value.as_object().map(|id| self.kind(id)) {
                given.hash(&mut hasher);
            }
        }
        if let [only] = &call.args.items[..]
            && (self.values.exact_number(*only).is_some() || self.values.exact_string(*only).is_some())
        {
            only.id.hash(&mut hasher);
        }
        hasher.finish()
    }

    /// The activation that a call has to be joined with, if it is a recursion that cannot be unrolled.
    pub(super) fn recursion_head(&mut self, signature: Signature, call: &Call) -> Option<usize> {
        let same =
            || self.stack.activations.iter().enumerate().filter(|(_, activation)| activation.signature == signature);
        // While modules load, a function of a constant may reenter itself once: in a cycle, a bundle's `require` returns at once.
        let is_loader = self.loading.is_some() && matches!(call.args.items[..], [only] if self.is_one_primitive(only));
        let (head, _) = same().nth(usize::from(is_loader))?;
        let (count, (innermost, _), first_step) =
            (same().count(), same().next_back()?, self.stack.activations[head].first_step);
        // Like a loop with a decided test, a recursion over known data is followed call by call.
        let is_known = |&arg: &Value| {
            arg.as_object().map_or_else(|| self.is_one_primitive(arg), |id| self.heap.at(id).is_single())
        };
        // So is one that goes down into data that was there before it began, whichever way its branches go.
        let is_old = |arg: &Value| arg.as_object().is_some_and(|id| id < self.stack.activations[head].first_object);
        let descends = || {
            let is_unvisited = |arg: &Value| same().all(|(_, outer)| !outer.arguments.contains(&arg.id));
            call.args.items.iter().any(|arg| is_old(arg) && is_unvisited(arg))
        };
        let is_decided = call.args.is_exact()
            && call.args.items.iter().all(is_known)
            && (self.stack.activations[innermost].doubts == self.pacing.doubts() || descends());
        let is_unrolled = is_decided && count < MAX_UNROLLED_DEPTH && self.may_unroll(count, first_step);
        (!is_unrolled).then_some(innermost)
    }
}
