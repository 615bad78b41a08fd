//! The library functions that keep values for later, which a description of their result cannot say.

use sinkline_domain::{ObjId, PropertyFlags, StepKind, Str, Traits, Value};
use sinkline_interp::{Call, Claims, Key, List, Types};
use sinkline_ir::{Atom, atom};
use sinkline_models::format::Behaviour;

use crate::results::{PAYLOAD, is_instance};
use crate::{Function, Modeller};

impl Modeller<'_, '_> {
    pub fn behave(&mut self, behaviour: Behaviour, function: &Function, call: &Call) -> Value {
        let [first, second] = self.args(call);
        match behaviour {
            Behaviour::Compute => return self.computed(first, []),
            Behaviour::Assert => match self.claims_if(first, true) {
                Some(claims) => self.learn(&claims),
                None => return self.fail(),
            },
            Behaviour::Format => return self.format_text(function, call),
            Behaviour::Element => return self.element(first, second),
            Behaviour::State => return self.state(function, call),
            Behaviour::Context => return self.context(function, call),
            Behaviour::UseContext => {
                let provided = self.slot(first, is_instance, PAYLOAD);
                return self.or_trusted(provided);
            }
            Behaviour::GetVariable => {
                let (variables, key) = (self.get_named(call.this, atom!("var")), self.key_of(first));
                return self.get(variables, &key);
            }
            Behaviour::Instantiate => return self.injected(first),
            Behaviour::ReadEntry => return self.kept(call.this, first),
            Behaviour::ReadStore => return self.kept(call.this, Value::UNDEFINED),
            Behaviour::RunWithStore => return self.run_with_store(call),
            Behaviour::ReadLoaded => {
                self.forbid_memoisation();
                return self.or_trusted(self.library_state.loaded);
            }
            Behaviour::IsAbsolute => {
                let relative = self.text_claims(first, Str::clone, |flow| flow.without(Traits::LEADS));
                return self.decided_by(Some(Claims::new()), Some(relative));
            }
            Behaviour::DeclareHeader => {}
            Behaviour::KeepEntry => self.keep(call.this, first, second),
            Behaviour::Next => self.continue_request(call),
            Behaviour::SetMember | Behaviour::SetVariable => {
                let is_own = matches!(behaviour, Behaviour::SetMember);
                let (holder, key) =
                    (if is_own { call.this } else { self.get_named(call.this, atom!("var")) }, self.key_of(first));
                self.define_value(holder, &key, second, PropertyFlags::ENUMERABLE);
            }
            Behaviour::SetState => self.set_state(call.callee, first),
            Behaviour::MergeState => self.merge_state(call.this, first),
            Behaviour::ProvideContext => {
                let value = self.at_path(first, "value");
                self.add_to_slot(call.callee, is_instance, PAYLOAD, value);
            }
        }
        self.described_result(function, call)
    }

    /// A provider or a setter may be in code that is not analysed, so no branch on the value is ruled out.
    fn or_trusted(&mut self, value: Value) -> Value {
        let primitives = self.restrict(Value::UNKNOWN, !Types::OBJECTS);
        let has_objects = self.values.parts(value).has_objects();
        self.values.join(value, if has_objects { primitives } else { Value::UNKNOWN }).anonymous()
    }

    /// The value itself, or its result if it is a function of the program.
    pub fn computed<const N: usize>(&mut self, value: Value, args: [Value; N]) -> Value {
        if self.function_of(value).is_none() {
            return value;
        }
        let result = self.maybe(|machine| machine.call_with(value, Value::UNDEFINED, args));
        if result.is_bottom() { Value::UNKNOWN } else { result }
    }

    fn context(&mut self, function: &Function, call: &Call) -> Value {
        let (context, initial) = (self.described_result(function, call), self.arg(call, 0));
        self.add_to_slot(context, is_instance, PAYLOAD, initial);
        self.define_field(context, atom!("Provider"), context);
        context
    }

    /// Every render makes a new setter, so the state is kept on the setters' prototype, by the place of the hook.
    fn state(&mut self, function: &Function, call: &Call) -> Value {
        let (setter, initial) = (self.described_result(function, call), self.arg(call, 0));
        let key =
            Atom::symbol(&format!("@state {} {}", self.context.program.module(self.loc.file).path, self.loc.start));
        let name = self.values.atom(Atom::new(key.as_str()));
        self.add_to_slot(setter, is_instance, PAYLOAD, name);
        let (initial, stored) = (self.computed(initial, []), self.stored_state(setter));
        let state = self.values.join(initial, stored);
        let state = self.values.join(state, Value::UNKNOWN);
        let state = self.values.identified(state);
        self.new_array(&List::of([state, setter]))
    }

    /// A component that no element is seen to make is rendered only by this.
    fn merge_state(&mut self, component: Value, update: Value) {
        let state = self.get_named(component, atom!("state"));
        let changes = self.computed(update, [state, Value::UNKNOWN]);
        let input = self.taint_within(changes, 3);
        if self.values.parts(state).has_objects() {
            self.maybe(|machine| machine.spread_into(state, changes, &[]));
        } else if self.values.is_tainted(input) {
            let state = self.values.join(state, changes);
            self.define_field(component, atom!("state"), state);
        }
        if self.values.is_tainted(input) {
            let render = self.get_named(component, atom!("render"));
            self.call_later(&Call::new(render, component, List::default()));
        }
    }

    fn places_of_state(&mut self, setter: Value) -> Vec<(ObjId, Atom)> {
        let (names, mut places) = (self.slot(setter, is_instance, PAYLOAD), Vec::new());
        let keys = self.values.string(names).constants().unwrap_or_default().to_vec();
        for id in self.values.objects(setter) {
            let Some(store) = self.prototype_of(id).as_object() else { continue };
            places.extend(keys.iter().map(|key| (store, Atom::symbol(key.as_str()))));
        }
        places
    }

    fn stored_state(&mut self, setter: Value) -> Value {
        self.places_of_state(setter).into_iter().fold(Value::BOTTOM, |all, (store, key)| {
            let stored = self.own_value_at(Value::object(store), key);
            self.values.join(all, stored)
        })
    }

    /// Only input is kept, since the state counts as unknown anyway and each change runs the component again.
    fn set_state(&mut self, setter: Value, update: Value) {
        let stored = self.stored_state(setter);
        let previous = self.values.join(stored, Value::UNKNOWN).anonymous();
        let value = self.computed(update, [previous]);
        let input = self.taint_within(value, 3);
        if self.values.is_tainted(input) {
            let value = self.traced(value, StepKind::Stored, Some(atom!("state")));
            for (store, key) in self.places_of_state(setter) {
                self.write(store, &Key::named(key), value, Some(PropertyFlags::HIDDEN), false);
            }
        }
    }
}
