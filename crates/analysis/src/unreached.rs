//! The last resort: the candidates' functions that nothing reached are called with unknown, trusted arguments.
//!
//! They are added in waves, those first that no other unreached function mentions, so that a helper
//! is seen with its callers' arguments rather than with unknown ones.

use rustc_hash::{FxHashMap, FxHashSet};
use sinkline_domain::{FunctionRef, ObjId, Object, ObjectFlags, ObjectKind, Objects, Origin, Value, Values};
use sinkline_interp::{Call, List, Role, Task, TaskRole};
use sinkline_ir::{Atom, FunctionId, Key, Op, atom};

use crate::Unit;
use crate::parcel::{Editor, edit};

/// After these waves, functions that only mention each other are all taken at once.
const SELECTIVE_WAVES: u32 = 3;

/// Where the shared heap keeps each function and each class's instances.
#[derive(Default)]
struct Index {
    closures: FxHashMap<FunctionRef, Objects>,
    holders: FxHashMap<ObjId, Objects>,
    heirs: FxHashMap<ObjId, Objects>,
}

impl Unit<'_> {
    /// Adds the next wave. Tells whether there was one.
    pub(crate) fn add_unreached(&mut self, wave: u32, tried: &mut FxHashSet<FunctionRef>) -> bool {
        let program = self.context.program;
        let is_seen = |function: &FunctionRef| {
            !self.is_entry(*function) || self.reached.contains(function) || tried.contains(function)
        };
        let files = self.files.iter().filter(|&&file| program.module(file).role != Role::Dependency);
        let functions = files.flat_map(|&file| {
            (1..program.module(file).code.functions.len() as u32)
                .map(move |id| FunctionRef { file, id: FunctionId(id) })
        });
        let unreached: Vec<_> = functions.filter(|function| !is_seen(function)).collect();
        let has_parent_run = |function: &FunctionRef| {
            program.function(*function).parent.is_none_or(|id| id.0 == 0 || is_seen(&FunctionRef { id, ..*function }))
        };
        let mut candidates: Vec<_> = unreached.iter().copied().filter(has_parent_run).collect();
        if candidates.is_empty() {
            return false;
        }
        let index = self.index(&unreached);
        if wave < SELECTIVE_WAVES {
            let (names, called) = self.mentions(&unreached, &index);
            let is_root = |function: &&FunctionRef| {
                !called.contains(function)
                    && program.function(**function).name.is_none_or(|name| !names.contains(&name))
            };
            let roots: Vec<_> = candidates.iter().filter(is_root).copied().collect();
            candidates = if roots.is_empty() { candidates } else { roots };
        }
        tried.extend(&candidates);
        self.publish_calls(candidates, &index);
        true
    }

    /// Yields a task for each function, which calls it as if nothing else did.
    pub(crate) fn add_tasks(&mut self, functions: impl Iterator<Item = FunctionRef>) -> Vec<ObjId> {
        let functions: Vec<_> = functions.collect();
        let index = self.index(&functions);
        self.publish_calls(functions, &index)
    }

    fn publish_calls(&mut self, functions: Vec<FunctionRef>, index: &Index) -> Vec<ObjId> {
        let invocations: Vec<_> = functions.into_iter().map(|function| self.invocation(function, index)).collect();
        let (function_prototype, mut tasks) =
            (Value::object(self.context.realm.intrinsics.function_prototype), Vec::new());
        edit(&mut self.shared, &mut self.changes, |editor| {
            for invocation in invocations {
                let (origin, is_constructor) = (invocation.origin, invocation.is_constructor);
                let (callee, this) = invocation.publish(editor, function_prototype);
                let new_target = if is_constructor { callee } else { Value::BOTTOM };
                let call = Call { new_target, ..Call::new(callee, this, List::any_number_of(Value::UNKNOWN)) };
                let task = Task::object(origin, &call, 0, &mut editor.values);
                tasks.push(editor.publish(task));
            }
        });
        tasks
    }

    /// Finds a closure and a receiver for each function that a call on an opaque object can fall back on.
    pub(crate) fn add_stand_ins(&mut self) {
        let functions = self.shared.plan.as_ref().map(|plan| plan.all_callees()).unwrap_or_default();
        if functions.is_empty() {
            return;
        }
        let (index, mut stand_ins) = (self.index(&functions), FxHashMap::default());
        let invocations: Vec<_> = functions.into_iter().map(|function| self.invocation(function, &index)).collect();
        let function_prototype = Value::object(self.context.realm.intrinsics.function_prototype);
        edit(&mut self.shared, &mut self.changes, |editor| {
            stand_ins.extend(invocations.into_iter().map(|it| (it.function, it.publish(editor, function_prototype))));
        });
        self.shared.stand_ins = stand_ins;
    }

    /// As far as it concerns these functions.
    fn index(&self, functions: &[FunctionRef]) -> Index {
        let (values, mut index) = (Values::new(&self.shared.tables), Index::default());
        let objects = || (0..).map(ObjId).zip(&self.shared.objects).skip(self.context.realm.objects.len());
        index.closures.extend(functions.iter().map(|&function| (function, Objects::new())));
        // By object: whether it is one of the closures, or may hold one as an accessor.
        let mut is_wanted = vec![false; self.shared.objects.len()];
        for (id, object) in objects() {
            is_wanted[id.0 as usize] = match object.kind {
                ObjectKind::Closure(function) => index.closures.get_mut(&function).map(|all| all.push(id)).is_some(),
                kind => kind == ObjectKind::Accessor,
            };
        }
        if !functions.iter().any(|&function| self.context.program.function(function).uses_this) {
            return index;
        }
        for (id, object) in objects() {
            let members = object.properties.iter().filter(|own| own.key != atom!("constructor"));
            for held in members.flat_map(|own| values.objects(own.value)).filter(|held| is_wanted[held.0 as usize]) {
                let functions = match self.shared.object(held) {
                    Object { kind: ObjectKind::Accessor, slots, .. } => {
                        slots.iter().flat_map(|&half| values.objects(half)).collect()
                    }
                    _ => Objects::from_elem(held, 1),
                };
                functions.into_iter().for_each(|function| index.holders.entry(function).or_default().push(id));
            }
        }
        index.heirs.extend(index.holders.values().flatten().map(|&holder| (holder, Objects::new())));
        for (id, object) in
            objects().filter(|(_, it)| !matches!(it.kind, ObjectKind::Closure(_)) && it.origin.part != u32::MAX)
        {
            for prototype in values.objects(object.prototype) {
                index.heirs.entry(prototype).and_modify(|heirs| heirs.push(id));
            }
        }
        index
    }

    /// The methods that the functions name, and the functions that their variables hold.
    fn mentions(&self, functions: &[FunctionRef], index: &Index) -> (FxHashSet<Atom>, FxHashSet<FunctionRef>) {
        let (values, mut names, mut called) =
            (Values::new(&self.shared.tables), FxHashSet::default(), FxHashSet::default());
        for &function in functions {
            let mut variables: Vec<_> = index
                .closures
                .get(&function)
                .into_iter()
                .flatten()
                .flat_map(|&id| self.shared.object(id).slots.clone())
                .collect();
            for instr in self.context.program.function(function).blocks.iter().flat_map(|block| &block.instrs) {
                match instr.op {
                    Op::Invoke { key: Key::Named(name), .. } | Op::Get { key: Key::Named(name), .. } => {
                        _ = names.insert(name)
                    }
                    Op::LoadSlot(slot) => variables.push(self.shared.slot(function.file, slot)),
                    _ => {}
                }
            }
            for id in variables.into_iter().flat_map(|variable| values.objects(variable)) {
                let object = self.shared.object(id);
                let held = if object.kind == ObjectKind::Cell {
                    values.objects(object.slot(0))
                } else {
                    Objects::from_elem(id, 1)
                };
                called.extend(held.into_iter().filter_map(|id| match self.shared.object(id).kind {
                    ObjectKind::Closure(other) if other != function => Some(other),
                    _ => None,
                }));
            }
        }
        (names, called)
    }

    fn invocation(&self, function: FunctionRef, index: &Index) -> Invocation {
        let code = self.context.program.function(function);
        let closures = index.closures.get(&function).cloned().unwrap_or_default();
        let is_capitalised = code.name.is_some_and(|name| name.as_str().starts_with(char::is_uppercase));
        let is_constructor = code.is_class() || (code.is_constructible() && code.uses_this && is_capitalised);
        let (mut receivers, mut prototypes) = (Objects::new(), Objects::new());
        let holders = closures.iter().filter_map(|closure| index.holders.get(closure)).flatten();
        for &holder in holders.filter(|_| code.uses_this && !is_constructor) {
            let is_prototype = |id: ObjId| self.shared.object(id).property(atom!("constructor")).is_some();
            let instances: Objects =
                index.heirs.get(&holder).into_iter().flatten().copied().filter(|&heir| !is_prototype(heir)).collect();
            // A plain holder may be a mixin or a prototype too, so a stand-in is used for it as well.
            if instances.is_empty() { prototypes.push(holder) } else { receivers.extend(instances) }
        }
        let origin = Task::origin(TaskRole::Unreached, self.context.program.place_of(function));
        Invocation { function, origin, closures, receivers, prototypes, is_constructor }
    }
}

/// How to call a function whose callers are not known.
struct Invocation {
    function: FunctionRef,
    origin: Origin,
    closures: Objects,
    receivers: Objects,
    /// What a made-up receiver inherits from, where there is no real one.
    prototypes: Objects,
    is_constructor: bool,
}

impl Invocation {
    /// Yields the callee and the receiver, and makes up those that the shared heap lacks.
    fn publish(self, editor: &mut Editor<'_>, function_prototype: Value) -> (Value, Value) {
        let Self { function, origin, closures, mut receivers, prototypes, .. } = self;
        let callee = if closures.is_empty() {
            Value::object(editor.publish(Object::new(ObjectKind::Closure(function), origin, function_prototype)))
        } else {
            editor.values.of_objects(closures)
        };
        if !prototypes.is_empty() {
            let prototypes = editor.values.of_objects(prototypes);
            let stand_in = Object::new(ObjectKind::Plain, Origin { part: u32::MAX, ..origin }, prototypes);
            receivers.push(editor.publish(Object { flags: ObjectFlags::OPEN, ..stand_in }));
        }
        (callee, if receivers.is_empty() { Value::OPAQUE_OBJECT } else { editor.values.of_objects(receivers) })
    }
}
