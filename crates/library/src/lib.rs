//! What a model of a library does to abstract values. The interpreter calls it through [`sinkline_interp::Libraries`].

mod annotations;
mod behaviours;
mod calls;
mod conventions;
mod decorators;
mod formatting;
mod install;
mod keeping;
mod link;
mod modeller;
mod paths;
mod presumed;
mod responses;
mod results;
mod route_patterns;
mod routes;
mod schemas;
mod serving;
mod sinks;
mod storage;
mod urls;
mod validation;

use rustc_hash::FxHashMap;
use sinkline_domain::{ObjId, StringSelection, Value};
use sinkline_interp::{Realm, ShapeId};
use sinkline_ir::Atom;
use sinkline_models::format::{
    Alphabet, Behaviour, Effect, Inputs, Page, Place, SchemaStep, Selector, Sink, SinkKind, Storage, Stored, Trigger,
};
use sinkline_models::{Catalogue, ModelError, Needs};

use self::modeller::Modeller;

/// The models, with their references resolved.
#[derive(Default)]
struct Library {
    shapes: Vec<Shape>,
    modules: FxHashMap<String, Value>,
    /// Descriptions of the program's own files, which are analysed as well.
    files: FxHashMap<String, ShapeId>,
    /// The methods of objects of unknown origin, and the functions that writes to them call.
    any_methods: FxHashMap<Atom, ShapeId>,
    any_setters: FxHashMap<Atom, ShapeId>,
    /// By tag, or `*` for all.
    elements: Vec<(Atom, Vec<Sink>)>,
    conventions: Vec<(Trigger, HandlingId)>,
    parameter_types: FxHashMap<Atom, ShapeId>,
    handlings: Vec<Handling>,
    /// The object that holds what is known of all columns, if stored input is distrusted.
    database: Value,
}

type HandlingId = usize;
type Events = Vec<(Atom, Vec<ShapeId>)>;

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
    is_text_if_encoded: bool,
    checked_by: Option<Place>,
    is_optional: bool,
    is_router: bool,
    stored: Option<Stored>,
    function: Option<Function>,
}

#[derive(Clone, Default)]
enum Form {
    #[default]
    Never,
    Receiver,
    Argument(usize),
    /// What this argument returns.
    Computed(usize),
    /// The schemas of the receiver's properties.
    Template,
    /// The first argument, as far as it fits the receiver, which is a schema.
    Parsed,
    /// Truthy just if that argument fits, or just if it does not.
    Verdict {
        if_valid: bool,
    },
    Fixed(Value),
    Alias(ShapeId),
    /// A member of a module, under another name.
    Member(ShapeId, Atom),
    Promise(ShapeId),
    Array(ShapeId),
    OneOf(Vec<ShapeId>),
    Tuple(Vec<ShapeId>),
    /// `holder` has the members. Each instance inherits from it and gets its own `fields`.
    Object {
        holder: ObjId,
        members: Vec<(Atom, ShapeId)>,
        fields: Vec<(Atom, ShapeId)>,
        resolves: Option<ShapeId>,
    },
}

#[derive(Clone, Default)]
struct Function {
    /// `None` for a partial description that leaves the result unknown.
    returns: Option<ShapeId>,
    returns_for: Vec<(Atom, ShapeId)>,
    copies: Option<Place>,
    is_partial: bool,
    rearranges: bool,
    takes_receiver: bool,
    sinks: Vec<Sink>,
    callbacks: Vec<Callback>,
    /// For a method that subscribes: the parameters of each event's listener.
    events: Option<Events>,
    headers: Option<Place>,
    content_type: Option<usize>,
    location: Option<usize>,
    status: Option<Place>,
    asserts: bool,
    getter_up_to: Option<usize>,
    gets: Option<ShapeId>,
    storage: Option<Box<Storage>>,
    role: Option<Role>,
}

#[derive(Clone)]
struct Callback {
    argument: Selector,
    properties: Vec<String>,
    parameters: Vec<ShapeId>,
    is_plugin: bool,
}

/// What a function does beyond taking arguments and giving a result.
#[derive(Clone)]
enum Role {
    /// Reads the member of this name.
    Getter(Atom),
    Behaves(Behaviour),
    Registers(HandlingId),
    /// Stands for the framework as it handles one request.
    Serves(HandlingId),
    /// Checks what is at this path of a request against its schemas.
    Validates(String),
    Cleans(Vec<SinkKind>),
    Injects,
    Provides(ShapeId),
    Accepts(Alphabet),
    Schema(SchemaStep),
}

/// [`sinkline_models::format::Handles`], with its references resolved.
struct Handling {
    parameters: Vec<ShapeId>,
    each_parameter: Option<ShapeId>,
    this: Option<ShapeId>,
    binds_generators: bool,
    is_error_first: bool,
    is_middleware: bool,
    properties: Vec<String>,
    schemas: Vec<(String, Atom)>,
    names: Vec<String>,
    takes_each: bool,
    result: Option<ShapeId>,
    response: Option<usize>,
    page: Option<Page>,
    /// The functions for [`Role::Serves`] and [`Role::Validates`].
    server: Value,
    validator: Value,
}

/// In [`sinkline_domain::SourceClass::bit`]s.
#[derive(Clone, Copy)]
pub struct InputClasses {
    pub distrusted: u8,
    /// Those of them whose input is never certain.
    pub suspected: u8,
}

/// The built-ins, with the models that `needs` asks for.
pub fn realm(
    catalogue: &Catalogue,
    needs: &Needs,
    inputs: InputClasses,
    strings: StringSelection,
) -> Result<Realm, ModelError> {
    Realm::new(strings, |builder| Library::install(builder, catalogue, needs, inputs))
}

impl Library {
    fn role_of(&self, shape: ShapeId) -> Option<&Role> {
        self.shapes[shape as usize].function.as_ref()?.role.as_ref()
    }
}
