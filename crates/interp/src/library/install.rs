//! Turns models into objects of the realm, so that the program reaches them as it would real ones.

use rustc_hash::FxHashMap;
use sinkline_domain::{Loc, ObjId, ObjectKind, PropertyFlags, Step, StepKind, Taint, TraceId, Value};
use sinkline_ir::Atom;

use super::format::{Description, Named, Source};
use super::{Form, Function, Library, Model, ModelError, Shape, ShapeId};
use crate::builtins::Builder;

const SUBSCRIBERS: &str = "on once addListener prependListener prependOnceListener";
const MAX_ALIAS_DEPTH: usize = 16;

struct Installer<'b, 't> {
    realm: &'b mut Builder<'t>,
    source_classes: u8,
    shapes: Vec<Shape>,
    /// Types by name, and modules as `module:name`.
    names: FxHashMap<String, ShapeId>,
    /// These wait until every shape is known.
    members: Vec<(ObjId, Atom, ShapeId)>,
    parents: Vec<(ObjId, ShapeId)>,
}

/// A path may hold spaces, so it is never a list of names.
fn each_name<T>(named: &Named<T>) -> impl Iterator<Item = (&str, &T)> {
    named.iter().flat_map(|(names, item)| {
        names.splitn(if names.starts_with("file:") { 1 } else { usize::MAX }, ' ').map(move |name| (name, item))
    })
}

impl Library {
    pub fn install(realm: &mut Builder<'_>, models: &[Model], source_classes: u8) -> Result<Self, ModelError> {
        let mut installer = Installer {
            realm,
            source_classes,
            shapes: Vec::new(),
            names: FxHashMap::default(),
            members: Vec::new(),
            parents: Vec::new(),
        };
        installer.name_primitives();

        let types =
            models.iter().flat_map(|model| each_name(&model.types)).map(|(name, it)| (name.to_owned(), name, it));
        let modules = || models.iter().flat_map(|model| each_name(&model.modules));
        let named: Vec<_> = types.chain(modules().map(|(name, it)| (format!("module:{name}"), name, it))).collect();
        let ids: Vec<_> = named.iter().map(|(key, ..)| installer.reserve_as(key)).collect::<Result<_, _>>()?;
        for (id, (_, name, description)) in ids.into_iter().zip(&named) {
            let short_name =
                name.strip_prefix("file:").and_then(|path| path.rsplit(['/', '\\']).next()?.split('.').next());
            installer.fill(id, short_name.unwrap_or(name), description)?;
        }
        for (name, description) in models.iter().flat_map(|model| each_name(&model.globals)) {
            installer.global(name, description)?;
        }
        installer.link()?;
        let modules = modules()
            .map(|(name, _)| Ok((name.to_owned(), installer.value_of(installer.names[&format!("module:{name}")], 0)?)));
        let modules = modules.collect::<Result<_, _>>()?;
        let files =
            installer.names.iter().filter_map(|(name, &id)| Some((name.strip_prefix("module:file:")?.to_owned(), id)));
        Ok(Self { modules, files: files.collect(), shapes: installer.shapes })
    }
}

impl Installer<'_, '_> {
    fn add(&mut self, shape: Shape) -> ShapeId {
        self.shapes.push(shape);
        self.shapes.len() as ShapeId - 1
    }

    fn reserve_as(&mut self, name: &str) -> Result<ShapeId, ModelError> {
        let id = self.add(Shape::default());
        match self.names.insert(name.to_owned(), id) {
            Some(_) => Err(ModelError(format!("`{name}` is described twice"))),
            None => Ok(id),
        }
    }

    fn name_primitives(&mut self) {
        let fixed = [
            ("string", Value::STRING),
            ("number", Value::NUMBER),
            ("boolean", Value::BOOLEAN),
            ("undefined", Value::UNDEFINED),
            ("object", Value::OPAQUE_OBJECT),
            ("function", Value::OPAQUE_FUNCTION),
            ("unknown", Value::UNKNOWN),
        ];
        let built_in = self.realm.named.iter().map(|(name, &value)| (format!("builtin:{name}"), Form::Fixed(value)));
        let mut forms: Vec<_> =
            fixed.into_iter().map(|(name, value)| (name.to_owned(), Form::Fixed(value))).chain(built_in).collect();
        forms.extend([("this".to_owned(), Form::Receiver), ("never".to_owned(), Form::Never)]);
        for (name, form) in forms {
            let id = self.add(Shape { form, ..Shape::default() });
            self.names.insert(name, id);
        }
    }

    fn find(&self, name: &str, user: &str) -> Result<ShapeId, ModelError> {
        self.names
            .get(name)
            .copied()
            .ok_or_else(|| ModelError(format!("`{user}` refers to `{name}`, which is not described")))
    }

    fn shape(&mut self, name: &str, description: &Description) -> Result<ShapeId, ModelError> {
        let id = self.add(Shape::default());
        self.fill(id, name, description)?;
        Ok(id)
    }

    fn shapes(&mut self, name: &str, descriptions: &[Description]) -> Result<Vec<ShapeId>, ModelError> {
        descriptions.iter().map(|description| self.shape(name, description)).collect()
    }

    fn fill(&mut self, id: ShapeId, name: &str, description: &Description) -> Result<(), ModelError> {
        let form = match description {
            Description { r#type: Some(other), .. } => {
                match other.split_once('.').filter(|_| other.starts_with("module:")) {
                    Some((module, member)) => Form::Member(self.find(module, name)?, Atom::new(member)),
                    None => Form::Alias(self.find(other, name)?),
                }
            }
            Description { promise: Some(value), .. } => Form::Promise(self.shape(name, value)?),
            Description { array: Some(item), .. } => Form::Array(self.shape(name, item)?),
            _ => self.object(id, name, description)?,
        };
        self.shapes[id as usize] = Shape {
            name: Some(Atom::new(name)),
            form,
            source: description.source.as_ref().map_or(Value::BOTTOM, |source| self.source(source)),
            from: description.from,
            effect: description.effect,
            sanitizes: description.sanitizes.clone(),
            function: description.is_function().then(|| self.function(name, description)).transpose()?,
        };
        Ok(())
    }

    fn holder(&mut self, id: ShapeId, is_function: bool) -> ObjId {
        let intrinsics = self.realm.intrinsics;
        let holder = self.realm.object(
            ObjectKind::Library(id),
            if is_function { intrinsics.function_prototype } else { intrinsics.object_prototype },
        );
        self.realm.open(holder)
    }

    fn method(&mut self, function: Function) -> ShapeId {
        let form = Form::Object {
            holder: self.holder(self.shapes.len() as ShapeId, true),
            members: Vec::new(),
            fields: Vec::new(),
        };
        self.add(Shape { form, function: Some(function), ..Shape::default() })
    }

    fn object(&mut self, id: ShapeId, name: &str, description: &Description) -> Result<Form, ModelError> {
        let holder = self.holder(id, description.is_function());
        if description.partial {
            // It need not be a function, so it may have members of these names.
            self.realm.constants(holder, "name length", Value::UNKNOWN);
        }
        if let Some(parent) = &description.extends {
            self.parents.push((holder, self.find(parent, name)?));
        }
        let mut members = Vec::new();
        for (member, description) in each_name(&description.members) {
            let shape = self.shape(&format!("{name}.{member}"), description)?;
            self.members.push((holder, Atom::new(member), shape));
            members.push((Atom::new(member), shape));
        }
        if let Some(item) = &description.iterates {
            let items = Shape { form: Form::Array(self.shape(name, item)?), ..Shape::default() };
            let returns = self.add(items);
            let method = self.method(Function { returns: Some(returns), ..Function::default() });
            self.members.push((holder, Atom::symbol("iterator"), method));
        }
        if let Some(events) = &description.events {
            let events =
                each_name(events).map(|(event, parameters)| Ok((Atom::new(event), self.shapes(name, parameters)?)));
            let function = Function {
                events: Some(events.collect::<Result<_, _>>()?),
                returns: Some(self.names["this"]),
                ..Function::default()
            };
            let shape = self.method(function);
            self.members.extend(SUBSCRIBERS.split(' ').map(|method| (holder, Atom::new(method), shape)));
        }
        let fields = each_name(&description.fields)
            .map(|(field, description)| Ok((Atom::new(field), self.shape(name, description)?)));
        Ok(Form::Object { holder, members, fields: fields.collect::<Result<_, _>>()? })
    }

    fn function(&mut self, name: &str, description: &Description) -> Result<Function, ModelError> {
        let returns = match &description.returns {
            Some(returns) => Some(self.shape(name, returns)?),
            None => (!description.partial).then(|| self.names["undefined"]),
        };
        let callbacks = description
            .callbacks
            .iter()
            .map(|callback| Ok((callback.argument, self.shapes(name, &callback.parameters)?)));
        Ok(Function {
            returns,
            is_partial: description.partial,
            sinks: description.sinks.clone(),
            callbacks: callbacks.collect::<Result<_, _>>()?,
            events: None,
        })
    }

    fn source(&mut self, source: &Source) -> Value {
        if self.source_classes & source.class.bit() == 0 {
            return Value::BOTTOM;
        }
        let step =
            Step { kind: StepKind::Source(source.class), loc: Loc::BUILT_IN, name: Some(Atom::new(&source.name)) };
        let trace = self.realm.values.extend_trace(TraceId::NONE, step);
        self.realm.values.with_taint(Value::STRING, &Taint::of(source.class), trace)
    }

    /// A global that is built in keeps its behaviour and takes only the sinks of its model.
    fn global(&mut self, name: &str, description: &Description) -> Result<(), ModelError> {
        let (shape, global) = (self.shape(name, description)?, self.realm.intrinsics.global);
        match self.realm.member(global, name).map(|id| self.realm.at(id).kind) {
            Some(ObjectKind::Native(native)) => self.realm.natives[usize::from(native)].model = Some(shape),
            _ => self.members.push((global, Atom::new(name), shape)),
        }
        Ok(())
    }

    fn link(&mut self) -> Result<(), ModelError> {
        for (holder, parent) in self.parents.clone() {
            self.realm.at(holder).prototype = self.value_of(parent, 0)?;
        }
        for (holder, name, shape) in self.members.clone() {
            let value = self.value_of(shape, 0)?;
            self.realm.put(holder, name, value, PropertyFlags::ENUMERABLE);
        }
        Ok(())
    }

    /// The one value that a module or a member of this shape has.
    fn value_of(&mut self, id: ShapeId, depth: usize) -> Result<Value, ModelError> {
        let Shape { name, form, source, .. } = self.shapes[id as usize].clone();
        let fault = |fault: &str| ModelError(format!("`{}` {fault}", name.map_or("", Atom::as_str)));
        let value = match form {
            _ if depth > MAX_ALIAS_DEPTH => return Err(fault("is defined as itself")),
            Form::Fixed(value) => value,
            Form::Alias(other) => self.value_of(other, depth + 1)?,
            Form::Object { holder, .. } => Value::object(holder),
            Form::Array(_) | Form::Promise(_) => Value::UNKNOWN,
            Form::Member(module, member) => {
                let holder = self.value_of(module, depth + 1)?.as_object();
                let found = self.members.iter().find(|&&(of, name, _)| (Some(of), name) == (holder, member));
                let &(.., shape) =
                    found.ok_or_else(|| fault(&format!("refers to the member `{member}`, which is not described")))?;
                self.value_of(shape, depth + 1)?
            }
            Form::Never | Form::Receiver => return Err(fault("can only be what a function returns")),
        };
        Ok(self.realm.values.tainted_by(value, source))
    }
}
