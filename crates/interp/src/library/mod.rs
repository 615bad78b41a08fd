//! Libraries that are described by data rather than analysed. `docs/models.md` has the format.

mod annotations;
mod calls;
mod format;
mod install;
mod paths;

pub use format::{Model, ModelError};
use rustc_hash::FxHashMap;
use sinkline_domain::{ObjId, Value};
use sinkline_ir::Atom;

use self::format::{Effect, Inputs, Selector, Sink, SinkKind};

/// The models, with their references resolved.
#[derive(Default)]
pub(crate) struct Library {
    shapes: Vec<Shape>,
    modules: FxHashMap<String, Value>,
    /// Descriptions of the program's own files, which are analysed as well.
    files: FxHashMap<String, ShapeId>,
}

pub(crate) type ShapeId = u32;

#[derive(Clone, Default)]
struct Shape {
    /// Its path, such as `fs.promises.readFile`.
    name: Option<Atom>,
    form: Form,
    /// A string that carries the taint of the source, if it is one.
    source: Value,
    from: Inputs,
    effect: Option<Effect>,
    sanitizes: Vec<SinkKind>,
    function: Option<Function>,
}

#[derive(Clone, Default)]
enum Form {
    #[default]
    Never,
    Receiver,
    Fixed(Value),
    Alias(ShapeId),
    /// A member of a module, under another name.
    Member(ShapeId, Atom),
    Promise(ShapeId),
    Array(ShapeId),
    /// `holder` has the members. Each instance inherits from it and gets its own `fields`.
    Object {
        holder: ObjId,
        members: Vec<(Atom, ShapeId)>,
        fields: Vec<(Atom, ShapeId)>,
    },
}

#[derive(Clone, Default)]
struct Function {
    /// `None` for a partial description that leaves the result unknown.
    returns: Option<ShapeId>,
    is_partial: bool,
    sinks: Vec<Sink>,
    callbacks: Vec<(Selector, Vec<ShapeId>)>,
    /// For a method that subscribes: the parameters of each event's listener.
    events: Option<Vec<(Atom, Vec<ShapeId>)>>,
}

impl Library {
    pub fn module(&self, specifier: &str) -> Option<Value> {
        self.modules.get(specifier.strip_prefix("node:").unwrap_or(specifier)).copied()
    }

    pub fn name_of(&self, shape: ShapeId) -> &'static str {
        self.shapes[shape as usize].name.map_or("", Atom::as_str)
    }

    pub fn is_callable(&self, shape: ShapeId) -> bool {
        self.shapes[shape as usize].function.is_some()
    }
}

impl crate::Realm {
    /// Whether a model stands in for the module, so that its files need not be read.
    pub fn has_model(&self, specifier: &str) -> bool {
        self.library.module(specifier).is_some()
    }
}
