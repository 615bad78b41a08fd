//! ECMAScript's built-ins. Those that call back, move objects or act as guards are written by hand.
//! The rest yield a value of the right type and pass taint on.

mod array_search;
mod arrays;
mod by_type;
mod cloning;
mod collections;
mod descriptors;
mod errors;
mod evaluation;
mod events;
mod exotic;
mod functions;
mod hooks;
mod json;
mod lengths;
mod numbers;
mod objects;
mod promises;
mod proxies;
mod realm;
mod reflect;
mod regexps;
mod string_editing;
mod strings;
mod symbols;
mod wrappers;

pub use realm::Builder;
pub(crate) use realm::Internal;
pub use realm::Realm;
use sinkline_domain::{Doubt, Kinds, ObjectKind, SourceClass, Traits, Value};

use self::realm::Behaviour;
use crate::machine::Machine;
use crate::solver::Call;

type NativeFn = fn(&mut Machine<'_>, &Call) -> Value;

fn install_all(realm: &mut Builder<'_>) {
    let installers = [
        objects::install,
        reflect::install,
        descriptors::install,
        functions::install,
        evaluation::install,
        proxies::install,
        arrays::install,
        array_search::install,
        strings::install,
        string_editing::install,
        regexps::install,
        numbers::install,
        symbols::install,
        collections::install,
        promises::install,
        errors::install,
        json::install,
        cloning::install,
        events::install,
        by_type::install,
        exotic::install,
    ];
    installers.into_iter().for_each(|install| install(realm));
}

impl Machine<'_> {
    pub(crate) fn call_native(&mut self, native: u16, call: &Call) -> Value {
        if let Some(calls) = self.split_by_length(call) {
            return self.either(calls, |machine, call| machine.call_native(native, &call));
        }
        let (sampled, native) =
            (self.context.realm.catalogue().sampled(native), &self.context.realm.natives[usize::from(native)]);
        let named;
        let call = if call.name.is_some() {
            call
        } else {
            named = Call { name: Some(native.name), ..call.clone() };
            &named
        };
        if let Some(shape) = native.model {
            // The method of a value that need not be a string was guessed by its name.
            let is_guess = self.values.is_tainted(call.this)
                && self.values.kinds(call.this).intersects(Kinds::OPAQUE)
                && self.values.taint(call.this).certain_classes(|flow| flow.traits.contains(Traits::VERBATIM))
                    & SourceClass::Remote.bit()
                    == 0;
            self.in_doubt(is_guess.then_some(Doubt::Callee), |machine| {
                machine.libraries().check_sinks(machine, shape, call)
            });
        }
        let can_fail = self.stack.catching > 0 && self.can_built_in_fail(native.name, call);
        if can_fail {
            self.may_fail();
        }
        let since = self.values.new_identity();
        let model = |machine: &mut Self, call: &Call| match native.behaviour {
            Behaviour::Code(run) => run(machine, call),
            Behaviour::Typed(returns) => machine.typed_result(returns, call),
        };
        let modelled = |machine: &mut Self| {
            if native.converts == 0 { model(machine, call) } else { machine.beyond_model(native.converts, call, model) }
        };
        let result = match sampled {
            Some(function) => self.sampled(function, call, modelled),
            None => modelled(self),
        };
        if can_fail && !result.is_bottom() {
            self.may_fail();
        }
        // An older identity may be the stamp of a summary's slot, which stands for many values.
        let is_input = call.args.items.iter().chain([&call.this]).any(|input| input.identity == result.identity);
        if result.identity > since || is_input { result } else { result.anonymous() }
    }

    /// A built-in function that closes over `slots`.
    pub(crate) fn new_native(&mut self, internal: Internal, slots: &[Value]) -> Value {
        self.new_with_slots(
            ObjectKind::Native(internal as u16),
            self.context.realm.intrinsics.function_prototype,
            slots,
        )
    }

    fn closed_over<const N: usize>(&mut self, call: &Call) -> [Value; N] {
        std::array::from_fn(|index| self.slot(call.callee, |_| true, index))
    }

    /// An instance of the built-in class being called, or of a subclass, with these slots.
    fn construct_built_in(&mut self, call: &Call, kind: ObjectKind, slots: &[Value]) -> Value {
        let instance = self.new_instance(if call.is_construction() { call.new_target } else { call.callee }, kind);
        instance.as_object().into_iter().for_each(|id| self.update(id, |object, _| object.slots = slots.into()));
        instance
    }
}
