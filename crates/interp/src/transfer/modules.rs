//! `require` and `import`. A module's body runs when it is first asked for, as in Node.

use rustc_hash::FxHashMap;
use sinkline_domain::{FileId, FunctionRef, Kinds, Loc, ObjectFlags, ObjectKind, PropertyFlags, Value};
use sinkline_ir::{Atom, Module, atom};

use super::{DONE, Key, Scope};

use crate::dependency::Sides;
use crate::list::List;
use crate::machine::Machine;
use crate::solver::Call;
use crate::{Budget, Imprecision};

/// A module is run once on each path that is the first to require it.
const MAX_RUNS_PER_MODULE: u32 = 4;
const MAX_REQUIRE_DEPTH: u32 = 400;

/// The state of a unit's initialisation.
#[derive(Default)]
pub struct Loading {
    budget: Budget,
    /// How many symbols have been made.
    pub(crate) symbols: u32,
    pub steps: u64,
    pub imprecisions: Vec<Imprecision>,
    runs: FxHashMap<FileId, u32>,
    depth: u32,
    /// The exporter and the source of each `export *`, which a cycle can leave incomplete.
    star_exports: Vec<(Value, Value)>,
}

impl Loading {
    pub fn new(budget: Budget) -> Self {
        Self { budget, ..Self::default() }
    }

    /// Gives up on the modules that are running.
    pub fn abandon(&mut self, reason: Imprecision) {
        self.depth = 0;
        self.imprecisions.push(reason);
    }
}

impl Machine<'_> {
    pub(crate) fn import(&mut self, from: FileId, specifier: Value) -> Value {
        let Some(specifiers) =
            self.values.string(specifier).constants().filter(|all| !all.is_empty()).map(<[_]>::to_vec)
        else {
            return Value::UNKNOWN;
        };
        self.either(specifiers, |machine, specifier| match machine.context.program.module(from).links.get(&specifier) {
            Some(&file) if specifier.as_str().starts_with('.') => machine.exports_of(file),
            Some(&file) => machine.exports_by_name(file),
            None => machine.libraries().module(specifier.as_str()).unwrap_or_else(|| machine.fail()),
        })
    }

    /// A build fails on an import that an ES module, or an empty file, does not export. So where one is lacking, the bundler takes the
    /// package's name or the alias to another file than the one that was found.
    fn exports_by_name(&mut self, file: FileId) -> Value {
        let exports = self.exports_of(file);
        let is_esm = self.context.program.module(file).code.is_esm;
        if let Some(id) = exports.as_object().filter(|&id| is_esm || self.heap.at(id).properties.is_empty()) {
            self.set_flag(id, ObjectFlags::OPEN);
        }
        exports
    }

    /// The modules are loaded on one path, so that those which they share are run once.
    pub(crate) fn import_one_of(&mut self, from: FileId, specifier: Value, choices: &[Atom]) -> Value {
        let (text, links) = (self.values.string(specifier), &self.context.program.module(from).links);
        let is_listed =
            text.constants().is_some_and(|all| !all.is_empty() && all.iter().all(|it| links.contains_key(it)));
        let mut files: Vec<_> =
            choices.iter().filter(|&&it| text.may_be(it)).filter_map(|it| links.get(it).copied()).collect();
        files.dedup();
        self.may_fail();
        self.meter.spend(files.len());
        let others = if is_listed && !files.is_empty() { Value::BOTTOM } else { Value::UNKNOWN };
        files.into_iter().fold(others, |all, file| {
            let exports = self.exports_of(file);
            self.values.join(all, exports)
        })
    }

    fn module_object(&mut self, file: FileId) -> Value {
        let cell = self.context.shared.slot(file, Module::MODULE_SLOT);
        cell.as_object().map_or(Value::BOTTOM, |cell| self.sides_of(cell, Sides::KEYLESS).slot(0))
    }

    pub fn exports_of(&mut self, file: FileId) -> Value {
        if self.module_object(file).is_bottom() && self.is_needed(file) && self.may_load(file) {
            self.load(file);
        }
        let module = self.module_object(file);
        if module.is_bottom() { Value::UNKNOWN } else { self.get_named(module, atom!("exports")) }
    }

    fn may_load(&mut self, file: FileId) -> bool {
        let Some(loading) = self.loading.as_mut().filter(|loading| loading.depth < MAX_REQUIRE_DEPTH) else {
            return false;
        };
        let runs = loading.runs.entry(file).or_default();
        *runs += 1;
        *runs <= MAX_RUNS_PER_MODULE || loading.depth == 0
    }

    /// Runs the module's body with a budget, a stack and exceptions of its own.
    fn load(&mut self, file: FileId) {
        let body = FunctionRef { file, id: Module::BODY };
        let (code, place) = (&self.context.program.module(file).code, self.context.program.place_of(body));
        let Some(loading) = &mut self.loading else { return };
        loading.depth += 1;
        let meter = std::mem::replace(
            &mut self.meter,
            loading.budget.for_module(code.size(), self.context.shared.plan.is_some()),
        );
        let (callers, site, facts) = (self.stack.take_callers(), std::mem::replace(&mut self.loc, place), self.facts);
        self.forbid_memoisation();

        let exports = self.create_module_object(file);
        let (before, outer_thrown) = (self.heap.clone(), self.thrown.take());
        let this = if code.is_esm { Value::UNDEFINED } else { exports };
        let completed = !self.enter(body, &Call::new(Value::UNKNOWN, this, List::default()), Value::BOTTOM).is_bottom();
        if self.thrown.is_some() {
            self.record(|record| _ = record.throwing.insert(file));
        }
        match std::mem::replace(&mut self.thrown, outer_thrown) {
            _ if completed => {}
            Some(thrown) => self.heap = thrown.path.heap,
            // It ends in an endless loop or ran out of steps, so go on from the last heap there was.
            None => self.admit_heap(&before),
        }

        let exports = self.exports_of(file);
        self.libraries().module_loaded(self, file, exports);
        self.stack.restore(callers);
        (self.loc, self.facts) = (site, facts);
        let spent = std::mem::replace(&mut self.meter, meter);
        let Some(loading) = &mut self.loading else { return };
        loading.depth -= 1;
        loading.steps += spent.steps;
        loading
            .imprecisions
            .extend(spent.loss().map(|loss| Imprecision { loc: Loc { end: place.start, ..place }, loss }));
    }

    /// Sets up the module's slots, and yields its first `exports` object.
    fn create_module_object(&mut self, file: FileId) -> Value {
        let exports = self.new_object();
        let mut module = self.blank(ObjectKind::Plain, self.context.realm.intrinsics.object_prototype);
        (module.origin.part, module.flags) = (1, ObjectFlags::OPEN);
        module.put(atom!("exports"), exports, PropertyFlags::ENUMERABLE);
        let module = self.allocate(module);
        for slot in 0..self.context.program.module(file).code.slot_count {
            let value = match slot {
                Module::MODULE_SLOT => module,
                Module::EXPORTS_SLOT => exports,
                _ => self.values.identified(Value::UNDEFINED),
            };
            self.store_cell(self.context.shared.slot(file, slot), value, atom!("module"));
        }
        exports
    }

    /// Whether the exports are those of an ES module, and whether they are those of a CommonJS one.
    fn conventions(&mut self, exports: Value) -> (bool, bool) {
        let Some(id) = exports.as_object() else { return (true, true) };
        let flag = self.own_property(id, atom!("__esModule"));
        (flag.is_some(), flag.is_none_or(|flag| !flag.is_definite()))
    }

    pub fn default_export(&mut self, exports: Value) -> Value {
        let (is_esm, is_commonjs) = self.conventions(exports);
        let named = if is_esm { self.get_named(exports, atom!("default")) } else { Value::BOTTOM };
        // Node gives all the exports of a compiled ES module, where bundlers give only this one.
        let is_whole = is_commonjs || named.is(Value::UNDEFINED);
        if is_whole { self.values.join(named, exports) } else { named }
    }

    /// CommonJS exports serve as their own namespace, except that Node adds `default`.
    pub(super) fn namespace(&mut self, exports: Value) -> Value {
        let Some(id) = exports.as_object().filter(|&id| !self.is_function(id)) else { return exports };
        if self.conventions(exports).0 || self.own_property(id, atom!("default")).is_some() {
            return exports;
        }
        let mut namespace = self.blank(ObjectKind::Plain, id);
        namespace.put(atom!("default"), exports, PropertyFlags::HIDDEN);
        for own in self.object(id).properties.iter().filter(|own| own.flags.contains(PropertyFlags::ENUMERABLE)) {
            namespace.put(own.key, own.value, own.flags);
        }
        self.allocate(namespace)
    }

    pub(super) fn export_all(&mut self, file: FileId, source: Value) -> Value {
        let exports = self.load_cell(self.context.shared.slot(file, Module::EXPORTS_SLOT));
        self.loading.iter_mut().for_each(|loading| loading.star_exports.push((exports, source)));
        self.forward_exports(exports, source);
        DONE
    }

    /// Completes the `export *` declarations that ran before their source had.
    pub fn finish_star_exports(&mut self) {
        let pairs = self.loading.as_mut().map(|loading| std::mem::take(&mut loading.star_exports));
        for (exports, source) in pairs.into_iter().flatten() {
            self.forward_exports(exports, source);
        }
    }

    fn forward_exports(&mut self, exports: Value, source: Value) {
        let Some(target) = exports.as_object() else { return };
        let listing = self.list_keys(source, Scope::Enumerable);
        if !listing.others.is_bottom() || self.values.kinds(source).intersects(Kinds::OPAQUE) {
            self.set_flag(target, ObjectFlags::OPEN);
        }
        for (name, _) in listing.names.into_iter().filter(|&(name, _)| name != atom!("default")) {
            let own = self.values.objects(source).into_iter().find_map(|id| self.own_property(id, name));
            if let (Some(own), None) = (own, self.own_property(target, name)) {
                self.write(target, &Key::named(name), own.value, Some(own.flags - PropertyFlags::MAYBE_ABSENT), true);
            }
        }
    }
}
