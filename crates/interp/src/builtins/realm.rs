//! The heap that every program starts from.

use std::sync::OnceLock;

use rustc_hash::FxHashMap;
use sinkline_domain::{
    ObjId, Object, ObjectFlags, ObjectKind, Origin, PropertyFlags, StringSelection, Tables, Value, Values,
};
use sinkline_ir::{Atom, atom};

use super::by_type::Returns;
use super::{NativeFn, functions, promises, proxies};
use crate::concrete::Catalogue;
use crate::libraries::{Libraries, ShapeId};

/// The built-ins and the library models. It is made once and shared by all units.
pub struct Realm {
    pub objects: Vec<Object>,
    pub tables: Tables,
    pub natives: Vec<Native>,
    pub intrinsics: Intrinsics,
    pub(crate) libraries: Box<dyn Libraries>,
    catalogue: OnceLock<Catalogue>,
}

#[derive(Clone, Copy)]
pub(super) enum Behaviour {
    Code(NativeFn),
    Typed(Returns),
}

pub struct Native {
    pub(crate) name: Atom,
    /// Which inputs it converts to primitives. See [`super::exotic`].
    pub(super) converts: u8,
    pub(super) behaviour: Behaviour,
    /// The shape of a model that declares sinks for it.
    pub model: Option<ShapeId>,
}

/// The functions that built-ins make. They come first among the natives, in this order.
#[derive(Clone, Copy)]
pub(crate) enum Internal {
    Bound,
    Resolve,
    Reject,
    Reaction,
    Promisified,
    NodeCallback,
    Resume,
    Proxy,
}

const INTERNALS: [NativeFn; 8] = [
    functions::call_bound,
    promises::call_resolve,
    promises::call_reject,
    promises::react,
    promises::call_promisified,
    promises::call_node_callback,
    promises::resume,
    proxies::call,
];

#[derive(Clone, Copy)]
pub struct Intrinsics {
    pub global: ObjId,
    /// Holds what has been written to opaque objects.
    pub opaque_fields: ObjId,
    pub object_prototype: ObjId,
    pub function_prototype: ObjId,
    pub(crate) array_prototype: ObjId,
    pub(crate) string_prototype: ObjId,
    pub(crate) number_prototype: ObjId,
    pub(crate) boolean_prototype: ObjId,
    pub(crate) symbol_prototype: ObjId,
    pub(crate) regexp_prototype: ObjId,
    pub promise_prototype: ObjId,
    pub(crate) iterator_prototype: ObjId,
}

pub struct Builder<'t> {
    pub values: Values<'t>,
    pub objects: Vec<Object>,
    pub natives: Vec<Native>,
    pub intrinsics: Intrinsics,
    /// The hand-written behaviours that a model can name.
    pub named: FxHashMap<&'static str, Value>,
}

impl Realm {
    /// `install` adds the objects of libraries, once the built-ins are there.
    pub fn new<L: Libraries + 'static, E>(
        strings: StringSelection,
        install: impl FnOnce(&mut Builder<'_>) -> Result<L, E>,
    ) -> Result<Self, E> {
        let mut tables = Tables::initial(strings);
        let mut builder = Builder::new(Values::new(&tables));
        super::install_all(&mut builder);
        let libraries = Box::new(install(&mut builder)?);
        let Builder { values, objects, natives, intrinsics, .. } = builder;
        let layer = values.into_layer();
        tables.absorb(layer);
        Ok(Self { objects, tables, natives, intrinsics, libraries, catalogue: OnceLock::new() })
    }

    pub(crate) fn catalogue(&self) -> &Catalogue {
        self.catalogue.get_or_init(|| Catalogue::new(self))
    }
}

impl<'t> Builder<'t> {
    fn new(values: Values<'t>) -> Self {
        let mut objects = Vec::new();
        let mut add = |prototype, flags| {
            objects.push(Object {
                flags: flags | ObjectFlags::BUILT_IN,
                ..Object::new(ObjectKind::Plain, Origin::BUILT_IN, prototype)
            });
            ObjId(objects.len() as u32 - 1)
        };
        let object_prototype = add(Value::NULL, ObjectFlags::empty());
        let global = add(Value::object(object_prototype), ObjectFlags::OPEN);
        let opaque_fields = add(Value::NULL, ObjectFlags::SUMMARY);
        let mut prototype = || add(Value::object(object_prototype), ObjectFlags::empty());
        let intrinsics = Intrinsics {
            global,
            opaque_fields,
            object_prototype,
            function_prototype: prototype(),
            array_prototype: prototype(),
            string_prototype: prototype(),
            number_prototype: prototype(),
            boolean_prototype: prototype(),
            symbol_prototype: prototype(),
            regexp_prototype: prototype(),
            promise_prototype: prototype(),
            iterator_prototype: prototype(),
        };
        let natives =
            INTERNALS.map(|run| Native { name: atom!(""), converts: 0, behaviour: Behaviour::Code(run), model: None });
        Self { values, objects, natives: natives.into(), intrinsics, named: FxHashMap::default() }
    }

    pub fn object(&mut self, kind: ObjectKind, prototype: ObjId) -> ObjId {
        self.objects.push(Object {
            flags: ObjectFlags::BUILT_IN,
            ..Object::new(kind, Origin::BUILT_IN, Value::object(prototype))
        });
        ObjId(self.objects.len() as u32 - 1)
    }

    pub fn at(&mut self, id: ObjId) -> &mut Object {
        &mut self.objects[id.0 as usize]
    }

    /// Newer engines may have members that are not listed here.
    pub fn open(&mut self, id: ObjId) -> ObjId {
        self.at(id).flags |= ObjectFlags::OPEN;
        id
    }

    pub fn put(&mut self, holder: ObjId, key: Atom, value: Value, flags: PropertyFlags) {
        let value = self.values.identified(value);
        self.at(holder).put(key, value, flags);
    }

    /// Defines `value` under each of the space-separated names. `@name` is a well-known symbol.
    pub fn constants(&mut self, holder: ObjId, names: &str, value: Value) {
        for name in names.split_whitespace() {
            let key = name.strip_prefix('@').map_or_else(|| Atom::new(name), Atom::symbol);
            // Constants such as `Math.PI` cannot be assigned to, while methods can.
            let is_method = value.as_object().is_some() && name != "prototype";
            self.put(
                holder,
                key,
                value,
                if is_method { PropertyFlags::HIDDEN } else { PropertyFlags::HIDDEN | PropertyFlags::LOCKED },
            );
        }
    }

    fn native(&mut self, name: &str, behaviour: Behaviour) -> ObjId {
        self.natives.push(Native { name: Atom::new(name), converts: 0, behaviour, model: None });
        self.object(ObjectKind::Native(self.natives.len() as u16 - 1), self.intrinsics.function_prototype)
    }

    pub(super) fn function(&mut self, name: &str, run: NativeFn) -> Value {
        Value::object(self.native(name, Behaviour::Code(run)))
    }

    fn define_all(&mut self, holder: ObjId, names: &str, behaviour: Behaviour) {
        for name in names.split_whitespace() {
            let function = self.native(name, behaviour);
            self.constants(holder, name, Value::object(function));
        }
    }

    pub(super) fn methods(&mut self, holder: ObjId, methods: &[(&str, NativeFn)]) {
        methods.iter().for_each(|&(names, run)| self.define_all(holder, names, Behaviour::Code(run)));
    }

    /// Makes the space-separated `names` further names of a member.
    pub(super) fn alias(&mut self, holder: ObjId, names: &str, original: &str) {
        self.member(holder, original)
            .into_iter()
            .for_each(|member| self.constants(holder, names, Value::object(member)));
    }

    pub(super) fn typed(&mut self, holder: ObjId, names: &str, returns: Returns) {
        self.define_all(holder, names, Behaviour::Typed(returns));
    }

    pub(super) fn accessor(&mut self, holder: ObjId, name: &str, getter: NativeFn, setter: NativeFn) {
        let halves = [self.function(name, getter), self.function(name, setter)];
        let accessor = self.object(ObjectKind::Accessor, self.intrinsics.object_prototype);
        self.at(accessor).slots.extend(halves);
        self.put(holder, Atom::new(name), Value::object(accessor), PropertyFlags::HIDDEN | PropertyFlags::ACCESSOR);
    }

    pub(super) fn plain(&mut self) -> ObjId {
        self.object(ObjectKind::Plain, self.intrinsics.object_prototype)
    }

    /// A global object of functions, such as `Math`.
    pub(super) fn namespace(&mut self, name: &str) -> ObjId {
        let namespace = self.plain();
        self.constants(self.intrinsics.global, name, Value::object(namespace));
        self.open(namespace)
    }

    /// A constructor of objects that inherit from `prototype`.
    pub(super) fn constructor(&mut self, name: &str, prototype: ObjId, run: NativeFn) -> ObjId {
        let constructor = self.native(name, Behaviour::Code(run));
        self.constants(constructor, "prototype", Value::object(prototype));
        self.constants(prototype, "constructor", Value::object(constructor));
        let text = self.values.atom(Atom::new(name));
        self.constants(constructor, "name", text);
        self.open(constructor)
    }

    pub(super) fn class(&mut self, name: &str, prototype: ObjId, run: NativeFn) -> ObjId {
        let constructor = self.constructor(name, prototype, run);
        self.constants(self.intrinsics.global, name, Value::object(constructor));
        constructor
    }

    /// Lets models refer to these members of `holder`.
    pub(super) fn offer(&mut self, holder: ObjId, names: &[&'static str]) {
        for &name in names {
            self.named.extend(self.member(holder, name).map(|member| (name, Value::object(member))));
        }
    }

    pub fn member(&self, holder: ObjId, name: &str) -> Option<ObjId> {
        self.objects[holder.0 as usize].property(Atom::new(name))?.value.as_object()
    }
}
