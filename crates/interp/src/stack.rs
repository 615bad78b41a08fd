//! The calls that are in progress, and what lasts only as long as they do.

use std::mem::take;

use sinkline_domain::ObjId;

use crate::solver::{Activation, Visit};

bitflags::bitflags! {
    /// The kinds of call that change how the code inside them is run.
    #[derive(Clone, Copy, Default)]
    pub(crate) struct Within: u8 {
        /// The traps of a proxy.
        const TRAP = 1;
        /// The functions that a built-in may call without being handed them.
        const HOOK = 1 << 1;
        /// A built-in that is one of very many targets of its call.
        const CROWD = 1 << 2;
    }
}

impl Within {
    /// False if it was inside already.
    pub fn enter(&mut self, kind: Self) -> bool {
        let was_outside = !self.contains(kind);
        self.insert(kind);
        was_outside
    }
}

#[derive(Default)]
pub struct CallStack<'a> {
    /// The step since which the calls have been idle, if the innermost one is.
    pub(crate) idle_since: Option<u64>,
    pub(crate) activations: Vec<Activation<'a>>,
    /// How many handlers are waiting. Errors that the engine raises are followed only when one is.
    pub(crate) catching: u32,
    /// How deep built-ins are nested, which cyclic data could otherwise make endless.
    pub(crate) native_depth: u32,
    pub(crate) conversion_depth: u32,
    /// The bound functions that are forwarding a call to another built-in.
    pub(crate) bound_calls: Vec<ObjId>,
    pub(crate) within: Within,
    /// Set inside a call that rests on a guess.
    pub(crate) doubt: Option<sinkline_domain::Step>,
    /// Whether a replay is in a call beside its way.
    pub(crate) is_aside: bool,
    pub(crate) visits: Vec<Visit>,
    /// The proxies that the current instruction has used.
    pub(crate) touched_proxies: Vec<ObjId>,
}

/// The callers of a module's body, which runs as if it had none.
pub(crate) struct Callers<'a> {
    activations: Vec<Activation<'a>>,
    catching: u32,
    native_depth: u32,
}

impl<'a> CallStack<'a> {
    /// Whether a call with these arguments is in progress, or two with any, which is as deep as it is worth following.
    pub(crate) fn is_running(&self, function: sinkline_domain::FunctionRef, args: &crate::List) -> bool {
        let mut running = self.activations.iter().filter(|activation| activation.function == function);
        let is_same = |first: &Activation<'_>| first.arguments.iter().eq(args.items.iter().map(|it| &it.id));
        running.next().is_some_and(is_same) || running.next().is_some()
    }

    pub(crate) fn take_callers(&mut self) -> Callers<'a> {
        Callers {
            activations: take(&mut self.activations),
            catching: take(&mut self.catching),
            native_depth: take(&mut self.native_depth),
        }
    }

    pub(crate) fn restore(&mut self, callers: Callers<'a>) {
        Callers { activations: self.activations, catching: self.catching, native_depth: self.native_depth } = callers;
    }

    /// Drops the calls that a panic has left behind.
    pub fn unwind(&mut self) {
        self.take_callers();
    }
}
