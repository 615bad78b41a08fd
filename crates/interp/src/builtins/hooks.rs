//! Finds and runs the program's functions that a built-in may call without being handed them.

use sinkline_domain::{Doubt, Kinds, ObjId, ObjectFlags, ObjectKind, Objects, PropertyFlags, Value};
use sinkline_ir::atom;

use crate::list::List;
use crate::machine::Machine;
use crate::solver::Call;
use crate::stack::Within;

const MAX_OBJECTS: usize = 24;

impl Machine<'_> {
    /// The chain of `id` as far as the program made it.
    fn own_chain(&self, id: ObjId) -> Objects {
        let mut chain = Objects::from_elem(id, 1);
        for next in 0..MAX_OBJECTS {
            let Some(&link) = chain.get(next) else { break };
            let parents = self.values.objects(self.heap.at(link).prototype);
            chain.extend(parents.into_iter().filter(|&parent| !self.is_built_in(parent)));
        }
        chain
    }

    /// The getters, setters and protocol methods of the object.
    fn hooks(&mut self, id: ObjId) -> Vec<Value> {
        let names = [
            atom!("valueOf"),
            atom!("toString"),
            atom!("toJSON"),
            atom!("then"),
            atom!("exec"),
            atom!("toLocaleString"),
        ];
        let mut hooks = Vec::new();
        for link in self.own_chain(id) {
            let object = self.object(link);
            let is_built_in = object.flags.contains(ObjectFlags::BUILT_IN);
            for own in object.properties.iter().filter(|_| !is_built_in) {
                let is_protocol = own.key.is_symbol() && own.key.as_str().starts_with(char::is_alphabetic);
                // A class's getters have nothing to do with the built-ins, unless they have such a name.
                let is_getter = own.flags.contains(PropertyFlags::ACCESSOR)
                    && (link == id || own.key.as_index().is_some() || own.key == atom!("length"));
                hooks.extend((is_protocol || is_getter || names.contains(&own.key)).then_some(own.value));
            }
        }
        hooks
    }

    pub(super) fn has_hooks(&mut self, id: ObjId) -> bool {
        !self.hooks(id).is_empty()
    }

    /// Calls the hooks of the objects, and those of what they hold and return, any number of times.
    pub(super) fn run_hooks(&mut self, objects: Value, given: Value) {
        if !self.stack.within.enter(Within::HOOK) {
            return;
        }
        let given = self.doubted(given, Doubt::Callee);
        let shared = [self.context.realm.intrinsics.array_prototype, self.context.realm.intrinsics.object_prototype];
        self.repeat(&mut [objects], |machine, found| {
            let mut holders = machine.values.objects(found[0]);
            for holder in holders.clone() {
                let inner = [atom!("length"), atom!("constructor"), atom!("lastIndex")]
                    .map(|name| machine.heap.at(holder).property(name).copied());
                holders.extend(inner.into_iter().flatten().flat_map(|own| machine.values.objects(own.value)));
            }
            for holder in holders.into_iter().take(MAX_OBJECTS) {
                let inherited: Vec<_> =
                    shared.iter().flat_map(|&it| machine.heap.at(it).items()).map(|own| own.value).collect();
                let species = machine.own_property(holder, atom!(@"species")).map_or(Value::BOTTOM, |own| own.value);
                let species = machine.maybe(|machine| machine.call_getters(species, Value::object(holder)));
                if machine.function_of(species).is_some() {
                    let call = Call { new_target: species, ..Call::new(species, given, List::any_number_of(given)) };
                    machine.maybe(|machine| machine.call(&call));
                }
                for hook in machine.hooks(holder).into_iter().chain(inherited) {
                    let halves = [0, 1].map(|half| machine.slot(hook, |kind| kind == ObjectKind::Accessor, half));
                    for callee in halves
                        .into_iter()
                        .chain([hook])
                        .filter(|&callee| machine.function_of(callee).is_some())
                        .collect::<Vec<_>>()
                    {
                        let returned = machine.maybe(|machine| {
                            machine.call(&Call::new(callee, Value::object(holder), List::any_number_of(given)))
                        });
                        let returned = machine.values.without(returned, Kinds::all());
                        found[0] = machine.values.join(found[0], returned);
                    }
                }
            }
            true
        });
        self.stack.within.remove(Within::HOOK);
    }

    /// Calls and constructs the functions among `roots` and in what they hold, any number of times.
    pub(super) fn run_all_within(&mut self, roots: Value, given: Value) {
        if !self.stack.within.enter(Within::HOOK) {
            return;
        }
        let given = self.doubted(given, Doubt::Callee);
        self.repeat(&mut [roots], |machine, found| {
            let mut holders = machine.values.objects(found[0]);
            for next in 0..MAX_OBJECTS * 3 {
                let Some(&holder) = holders.get(next) else { break };
                let held: Vec<_> = machine.object(holder).contents().collect();
                for inner in held.into_iter().flat_map(|held| machine.values.objects(held)) {
                    if !holders.contains(&inner) && !machine.is_built_in(inner) {
                        holders.push(inner);
                    }
                }
            }
            for callee in holders
                .into_iter()
                .map(Value::object)
                .filter(|&callee| machine.function_of(callee).is_some())
                .collect::<Vec<_>>()
            {
                for new_target in [Value::BOTTOM, callee] {
                    let call = Call { new_target, ..Call::new(callee, given, List::any_number_of(given)) };
                    let returned = machine.maybe(|machine| machine.call(&call));
                    let returned = machine.values.without(returned, Kinds::all());
                    found[0] = machine.values.join(found[0], returned);
                }
            }
            true
        });
        self.stack.within.remove(Within::HOOK);
    }

    /// Calls each function that `holder` has, any number of times. Yields what they return.
    pub(super) fn call_members(&mut self, holder: Value, args: &List) -> Value {
        let mut results = [Value::BOTTOM];
        self.repeat(&mut results, |machine, results| {
            let chain = machine.values.objects(holder).into_iter().flat_map(|id| machine.own_chain(id));
            for member in chain
                .collect::<Vec<_>>()
                .into_iter()
                .flat_map(|link| machine.object(link).properties.clone())
                .collect::<Vec<_>>()
            {
                let callee = machine.get_named(holder, member.key);
                if member.key != atom!("constructor") && machine.function_of(callee).is_some() {
                    let result = machine.maybe(|machine| machine.call(&Call::new(callee, holder, args.clone())));
                    results[0] = machine.values.join(results[0], result);
                }
            }
            true
        });
        results[0]
    }
}
