//! Handlers that a framework finds by their file, their export's name or a directive, and those that
//! only the types of their parameters give away.

use std::path::Path;

use sinkline_domain::{FileId, FunctionRef, Loc, Value};
use sinkline_interp::{List, Role};
use sinkline_ir::{Atom, Module};

use crate::{HandlingId, Modeller};

impl Modeller<'_, '_> {
    pub fn serve_exports(&mut self, file: FileId, exports: Value) {
        let module = self.context.program.module(file);
        let directive = module.code.function(Module::BODY).directive.map(Atom::as_str);
        if module.role == Role::Dependency || exports.is_bottom() {
            return;
        }
        // The first convention that a function fits decides.
        let mut served = Vec::new();
        for (trigger, handling) in &self.library.conventions {
            let names: Vec<_> = match trigger.directive.as_deref() {
                None if trigger.covers(Path::new(&module.path)) => trigger.exports.iter().map(String::as_str).collect(),
                wanted @ Some(_) if wanted == directive => {
                    let own = self.values.objects(exports).into_iter().flat_map(|id| &self.heap.at(id).properties);
                    own.map(|own| own.key.as_str()).collect()
                }
                _ => continue,
            };
            for name in names {
                let (holder, path) =
                    match name.strip_prefix("default").filter(|path| path.is_empty() || path.starts_with('.')) {
                        Some(path) => (self.default_export(exports), path),
                        None => (exports, name),
                    };
                let (owner, handlers) = match path.rsplit_once('.') {
                    Some((outer, name)) => {
                        let owner = self.at_path(holder, outer);
                        // A page is found among the exports.
                        let has_page = self.library.handlings[*handling].page.is_some();
                        (if has_page { exports } else { owner }, self.at_path(owner, name))
                    }
                    None => (exports, self.at_path(holder, path)),
                };
                for id in self.values.objects(handlers) {
                    if !served.contains(&id) {
                        served.push(id);
                        self.serve_function(*handling, owner, Value::object(id));
                    }
                }
            }
        }
    }

    pub fn serve_by_directive(&mut self, directive: Atom, closure: Value) {
        for (trigger, handling) in &self.library.conventions {
            if trigger.directive.as_deref() == Some(directive.as_str()) {
                self.serve_function(*handling, Value::UNDEFINED, closure);
            }
        }
    }

    /// For a function whose callers are not known, if a model describes the type of any parameter.
    pub fn arguments_by_type(&mut self, function: FunctionRef) -> Option<List> {
        let parameters = &self.context.program.function(function).params;
        (0..parameters.len()).find_map(|place| self.shape_of_parameter(function, place))?;
        let (site, mut args) = (self.loc, List::any_number_of(Value::UNKNOWN));
        for (place, parameter) in parameters.iter().enumerate() {
            self.loc = Loc::new(function.file, parameter.span);
            args.items.push(
                self.shape_of_parameter(function, place).map_or(Value::UNKNOWN, |shape| self.produce_alone(shape)),
            );
        }
        self.loc = site;
        Some(args)
    }

    pub fn serve_function(&mut self, handling: HandlingId, this: Value, handler: Value) {
        let Some(function) = self.function_of(handler) else { return };
        let handler = self.known_objects(handler);
        let site = std::mem::replace(&mut self.machine.loc, self.machine.context.program.place_of(function));
        self.schedule_handlers(&self.library.handlings[handling], this, &List::default(), &List::of([handler]));
        self.loc = site;
    }
}
