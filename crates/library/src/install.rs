//! Turns models into objects of the realm, so that the program reaches them as it would real ones.

use rustc_hash::FxHashMap;
use sinkline_domain::{
    Doubt, Kinds, Loc, ObjId, ObjectKind, PropertyFlags, SourceClass, Step, StepKind, Taint, TraceId, Traits, Value,
};
use sinkline_interp::Builder;
use sinkline_ir::Atom;
use sinkline_models::format::{Contents, Description, Handles, Named, SUBSCRIBERS, Sink, Source, each_name};
use sinkline_models::{Catalogue, Model, ModelError, Needs};

use crate::{Callback, Events, Form, Function, Handling, HandlingId, InputClasses, Library, Role, Shape, ShapeId};

/// As a member's name, all the members that are not listed.
pub(crate) const OTHERS: &str = "*";

pub(crate) struct Installer<'b, 't> {
    pub realm: &'b mut Builder<'t>,
    inputs: InputClasses,
    needs: &'b Needs,
    pub library: Library,
    /// Types by name, and modules as `module:name`.
    names: FxHashMap<String, ShapeId>,
    /// These wait until every shape is known.
    pub members: Vec<(ObjId, Atom, ShapeId)>,
    pub parents: Vec<(ObjId, ShapeId)>,
}

impl Library {
    pub(crate) fn install(
        realm: &mut Builder<'_>,
        catalogue: &Catalogue,
        needs: &Needs,
        inputs: InputClasses,
    ) -> Result<Self, ModelError> {
        let installed = catalogue.installed_for(needs).into_iter();
        let contents: Vec<_> = installed.map(Model::contents).collect::<Result<_, _>>()?;
        let mut installer = Installer {
            realm,
            inputs,
            needs,
            library: Self::default(),
            names: FxHashMap::default(),
            members: Vec::new(),
            parents: Vec::new(),
        };
        installer.name_primitives();
        if inputs.distrusted & SourceClass::Stored.bit() != 0 {
            let database = installer.realm.object(ObjectKind::Plain, installer.realm.intrinsics.object_prototype);
            installer.library.database = Value::object(database);
        }

        let types =
            contents.iter().flat_map(|model| each_name(&model.types)).map(|(name, it)| (name.to_owned(), name, it));
        let modules = || contents.iter().flat_map(|model| each_name(&model.modules));
        let named: Vec<_> = types.chain(modules().map(|(name, it)| (format!("module:{name}"), name, it))).collect();
        let ids: Vec<_> = named.iter().map(|(key, ..)| installer.reserve_as(key)).collect::<Result<_, _>>()?;
        for (id, (_, name, description)) in ids.into_iter().zip(&named) {
            let short_name =
                name.strip_prefix("file:").and_then(|path| path.rsplit(['/', '\\']).next()?.split('.').next());
            installer.fill(id, short_name.unwrap_or(name), description)?;
        }
        contents.iter().try_for_each(|model| installer.surroundings(model))?;
        installer.link()?;
        for (name, _) in modules() {
            let id = installer.names[&format!("module:{name}")];
            let exports = installer.exports_of(id)?;
            installer.library.modules.insert(name.to_owned(), exports);
            installer.library.files.extend(name.strip_prefix("file:").map(|path| (path.to_owned(), id)));
        }
        Ok(installer.library)
    }
}

impl Installer<'_, '_> {
    fn add(&mut self, shape: Shape) -> ShapeId {
        self.library.shapes.push(shape);
        self.library.shapes.len() as ShapeId - 1
    }

    fn reserve_as(&mut self, name: &str) -> Result<ShapeId, ModelError> {
        let id = self.add(Shape::default());
        match self.names.insert(name.to_owned(), id) {
            Some(_) => Err(ModelError(format!("`{name}` is described twice"))),
            None => Ok(id),
        }
    }

    fn name_primitives(&mut self) {
        let data = self.realm.values.of_kinds(Kinds::OPAQUE_OBJECT | Kinds::OPAQUE_ARRAY);
        let plain = [
            ("string", Form::Fixed(Value::STRING)),
            ("number", Form::Fixed(Value::NUMBER)),
            ("boolean", Form::Fixed(Value::BOOLEAN)),
            ("undefined", Form::Fixed(Value::UNDEFINED)),
            ("object", Form::Fixed(Value::OPAQUE_OBJECT)),
            ("data", Form::Fixed(data)),
            ("function", Form::Fixed(Value::OPAQUE_FUNCTION)),
            ("unknown", Form::Fixed(Value::UNKNOWN)),
            ("global", Form::Fixed(Value::object(self.realm.intrinsics.global))),
            ("this", Form::Receiver),
            ("never", Form::Never),
            ("argument:0", Form::Argument(0)),
            ("argument:1", Form::Argument(1)),
            ("parsed", Form::Parsed),
            ("result:0", Form::Computed(0)),
            ("result:1", Form::Computed(1)),
            ("template", Form::Template),
            ("is-valid", Form::Verdict { if_valid: true }),
            ("is-invalid", Form::Verdict { if_valid: false }),
        ];
        let built_in = self.realm.named.iter().map(|(name, &value)| (format!("builtin:{name}"), Form::Fixed(value)));
        let forms: Vec<_> = plain.into_iter().map(|(name, form)| (name.to_owned(), form)).chain(built_in).collect();
        for (name, form) in forms {
            let id = self.add(Shape { form, ..Shape::default() });
            self.names.insert(name, id);
        }
    }

    /// All that the program meets without importing it.
    fn surroundings(&mut self, model: &Contents) -> Result<(), ModelError> {
        for (name, description) in each_name(&model.globals).chain(each_name(&model.ambient)) {
            self.built_in_member(self.realm.intrinsics.global, (name, name), description)?;
        }
        for (name, description) in each_name(&model.any_object) {
            let shape = self.shape(name, description.set.as_deref().unwrap_or(description))?;
            if description.set.is_none() && !description.is_function() {
                self.members.push((self.realm.intrinsics.opaque_fields, Atom::new(name), shape));
                continue;
            }
            let Library { any_methods, any_setters, .. } = &mut self.library;
            if description.set.is_some() { any_setters } else { any_methods }.insert(Atom::new(name), shape);
        }
        for (tag, sinks) in each_name(&model.elements) {
            self.library.elements.push((Atom::new(tag), self.in_force(sinks)));
        }
        for (name, description) in each_name(&model.parameter_types) {
            let shape = self.shape(name, description)?;
            self.library.parameter_types.insert(Atom::new(name), shape);
        }
        for convention in model.conventions.iter().filter(|it| it.r#where.is_enabled(self.needs)) {
            let handling = self.handling("return", &convention.handles)?;
            self.library.conventions.push((convention.r#where.clone(), handling));
        }
        Ok(())
    }

    fn in_force(&self, sinks: &[Sink]) -> Vec<Sink> {
        sinks.iter().filter(|sink| sink.is_in_force(self.needs)).cloned().collect()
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

    fn optional_shape(&mut self, name: &str, description: Option<&Description>) -> Result<Option<ShapeId>, ModelError> {
        description.map(|description| self.shape(name, description)).transpose()
    }

    fn shapes(&mut self, name: &str, descriptions: &[Description]) -> Result<Vec<ShapeId>, ModelError> {
        descriptions.iter().map(|description| self.shape(name, description)).collect()
    }

    fn fill(&mut self, id: ShapeId, name: &str, description: &Description) -> Result<(), ModelError> {
        let description = description.in_force(self.needs);
        let form = match description {
            Description { r#type: Some(other), .. } if other.starts_with("text:") => {
                Form::Fixed(self.realm.values.atom(Atom::new(&other["text:".len()..])))
            }
            Description { tuple, .. } if !tuple.is_empty() => Form::Tuple(self.shapes(name, tuple)?),
            Description { one_of, .. } if !one_of.is_empty() => Form::OneOf(self.shapes(name, one_of)?),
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
        self.library.shapes[id as usize] = Shape {
            name: Some(Atom::new(name)),
            form,
            source: description.source.as_ref().map_or(Value::BOTTOM, |source| self.source(source)),
            from: description.from,
            effect: description.effect,
            sanitizes: description.sanitizes.clone(),
            is_text_if_encoded: description.text_if_encoded,
            checked_by: description.checked_by.clone(),
            is_optional: description.optional,
            is_router: description.router,
            stored: description.storage.as_ref().and_then(|storage| storage.is),
            function: description.is_function().then(|| self.function(name, description)).transpose()?,
        };
        Ok(())
    }

    fn holder(&mut self, id: ShapeId, prototype: ObjId) -> ObjId {
        let holder = self.realm.object(ObjectKind::Library(id), prototype);
        self.realm.open(holder)
    }

    /// A function that no description spells out.
    fn method(&mut self, function: Function) -> (ShapeId, Value) {
        let holder = self.holder(self.library.shapes.len() as ShapeId, self.realm.intrinsics.function_prototype);
        let form = Form::Object { holder, members: Vec::new(), fields: Vec::new(), resolves: None };
        (self.add(Shape { form, function: Some(function), ..Shape::default() }), Value::object(holder))
    }

    fn object(&mut self, id: ShapeId, name: &str, description: &Description) -> Result<Form, ModelError> {
        let prototype = match description {
            _ if description.is_function() => self.realm.intrinsics.function_prototype,
            Description { resolves: Some(_), .. } => self.realm.intrinsics.promise_prototype,
            _ => self.realm.intrinsics.object_prototype,
        };
        let holder = self.holder(id, prototype);
        if description.partial {
            // It need not be a function, so it may have members of these names.
            self.realm.constants(holder, "name length", Value::UNKNOWN);
        }
        if let Some(parent) = &description.extends {
            self.parents.push((holder, self.find(parent, name)?));
        }
        if let Some(events) = &description.events {
            let events = Some(self.events(name, events)?);
            let (shape, _) = self.method(Function { events, returns: Some(self.names["this"]), ..Function::default() });
            self.members.extend(SUBSCRIBERS.split(' ').map(|method| (holder, Atom::new(method), shape)));
        }
        let members = each_name(&description.members).map(|(member, description)| {
            Ok((Atom::new(member), self.member(holder, (&format!("{name}.{member}"), member), description)?))
        });
        let members = members.collect::<Result<_, _>>()?;
        if let Some(item) = &description.iterates {
            let items = Shape { form: Form::Array(self.shape(name, item)?), ..Shape::default() };
            let returns = self.add(items);
            let (method, _) = self.method(Function { returns: Some(returns), ..Function::default() });
            self.members.push((holder, Atom::symbol("iterator"), method));
        }
        let resolves = self.optional_shape(name, description.resolves.as_deref())?;
        let fields = each_name(&description.fields)
            .map(|(field, description)| Ok((Atom::new(field), self.shape(name, description)?)));
        Ok(Form::Object { holder, members, fields: fields.collect::<Result<_, _>>()?, resolves })
    }

    fn events(&mut self, name: &str, events: &Named<Vec<Description>>) -> Result<Events, ModelError> {
        each_name(events).map(|(event, parameters)| Ok((Atom::new(event), self.shapes(name, parameters)?))).collect()
    }

    fn member(
        &mut self,
        holder: ObjId,
        (path, name): (&str, &str),
        description: &Description,
    ) -> Result<ShapeId, ModelError> {
        let (shape, key) = (self.shape(path, description)?, Atom::new(name));
        if !description.get && description.set.is_none() {
            self.members.push((holder, key, shape));
            return Ok(shape);
        }
        let (_, getter) =
            self.method(Function { returns: Some(shape), role: Some(Role::Getter(key)), ..Function::default() });
        let setter = self.optional_shape(path, description.set.as_deref())?;
        let setter = setter.map_or(Ok(Value::UNDEFINED), |setter| self.value_of(setter, 0))?;
        let accessor = self.realm.object(ObjectKind::Accessor, self.realm.intrinsics.object_prototype);
        self.realm.at(accessor).slots.extend([getter, setter]);
        self.realm.put(holder, key, Value::object(accessor), PropertyFlags::HIDDEN | PropertyFlags::ACCESSOR);
        Ok(shape)
    }

    /// What is built in keeps its behaviour and takes only the sinks and the new members of its model.
    fn built_in_member(
        &mut self,
        holder: ObjId,
        (path, name): (&str, &str),
        description: &Description,
    ) -> Result<(), ModelError> {
        let Some(built_in) = self.realm.member(holder, name) else {
            return self.member(holder, (path, name), description).map(drop);
        };
        if let (ObjectKind::Native(native), true) = (self.realm.at(built_in).kind, description.is_function()) {
            self.realm.natives[usize::from(native)].model = Some(self.shape(path, description)?);
        }
        each_name(&description.members).try_for_each(|(member, description)| {
            self.built_in_member(built_in, (&format!("{path}.{member}"), member), description)
        })
    }

    fn function(&mut self, name: &str, description: &Description) -> Result<Function, ModelError> {
        let returns = match &description.returns {
            Some(returns) => Some(self.shape(name, returns)?),
            None => (!description.partial).then(|| self.names["undefined"]),
        };
        let callbacks = description.callbacks.iter().map(|callback| {
            let parameters = self.shapes(name, &callback.parameters)?;
            let properties = callback.properties.clone();
            Ok(Callback { argument: callback.argument, properties, parameters, is_plugin: callback.plugin })
        });
        let callbacks = callbacks.collect::<Result<_, _>>()?;
        let returns_for =
            each_name(&description.returns_for).map(|(key, result)| Ok((Atom::new(key), self.shape(name, result)?)));
        let returns_for = returns_for.collect::<Result<_, _>>()?;
        Ok(Function {
            returns,
            returns_for,
            copies: description.copies.clone(),
            is_partial: description.partial,
            rearranges: description.rearranges,
            takes_receiver: description.receiver_first,
            sinks: self.in_force(&description.sinks),
            callbacks,
            events: description.listens.as_ref().map(|events| self.events(name, events)).transpose()?,
            getter_up_to: description.getter_up_to,
            gets: self.optional_shape(name, description.gets.as_deref())?,
            storage: description.storage.clone(),
            headers: description.headers.clone(),
            content_type: description.content_type,
            location: description.location,
            status: description.status.clone(),
            asserts: description.asserts,
            role: self.role(name, description)?,
        })
    }

    fn role(&mut self, name: &str, description: &Description) -> Result<Option<Role>, ModelError> {
        Ok(Some(match description {
            Description { behaviour: Some(behaviour), .. } => Role::Behaves(*behaviour),
            Description { handles: Some(handles), .. } => Role::Registers(self.handling(name, handles)?),
            Description { cleans, .. } if !cleans.is_empty() => Role::Cleans(cleans.clone()),
            Description { injects: true, .. } => Role::Injects,
            Description { provides: Some(value), .. } => Role::Provides(self.shape(name, value)?),
            Description { accepts: Some(alphabet), .. } => Role::Accepts(*alphabet),
            Description { schema: Some(step), .. } => Role::Schema(step.clone()),
            Description { validates: Some(path), .. } => Role::Validates(path.clone()),
            _ => return Ok(None),
        }))
    }

    fn handling(&mut self, name: &str, handles: &Handles) -> Result<HandlingId, ModelError> {
        let parameters = self.shapes(name, &handles.parameters)?;
        let each_parameter = self.optional_shape(name, handles.each_parameter.as_ref())?;
        let result = self.optional_shape(name, handles.result.as_ref())?;
        let this = self.optional_shape(name, handles.this.as_ref())?;
        let id = self.library.handlings.len();
        let (_, server) = self.method(Function { role: Some(Role::Serves(id)), ..Function::default() });
        let (_, validator) =
            self.method(Function { role: Some(Role::Validates(String::new())), ..Function::default() });
        self.library.handlings.push(Handling {
            parameters,
            each_parameter,
            this,
            binds_generators: handles.binds_generators,
            page: handles.page.clone(),
            is_error_first: handles.error_first,
            is_middleware: handles.middleware,
            properties: handles.properties.clone(),
            schemas: handles.schemas.iter().map(|(path, member)| (path.clone(), Atom::new(member))).collect(),
            names: handles.names.clone(),
            takes_each: handles.each,
            result,
            response: handles.response,
            server,
            validator,
        });
        Ok(id)
    }

    fn source(&mut self, source: &Source) -> Value {
        if self.inputs.distrusted & source.class.bit() == 0 {
            return Value::BOTTOM;
        }
        let mut lacking = Traits::empty();
        lacking.set(Traits::STRUCTURED, source.flat);
        lacking.set(Traits::STARTS_URL | Traits::SPELLS_KEY, source.after_host);
        lacking.set(Traits::LEADS, source.after_mark);
        let taint = Taint::of(source.class)
            .map(|flow| source.harmless.iter().fold(flow.without(lacking), |flow, &kind| flow.disarmed(kind.into())));
        let step =
            Step { kind: StepKind::Source(source.class), loc: Loc::BUILT_IN, name: Some(Atom::new(&source.name)) };
        let trace = self.realm.values.extend_trace(TraceId::NONE, step);
        let input = self.realm.values.with_taint(Value::STRING, &taint, trace);
        if self.inputs.suspected & source.class.bit() == 0 {
            return input;
        }
        self.realm.values.doubted(input, Step { kind: StepKind::Doubt(Doubt::Source), ..step })
    }
}
