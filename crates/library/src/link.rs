//! Gives the objects of models their members and prototypes, once every shape is known.

use sinkline_domain::{Kinds, ObjId, ObjectFlags, PropertyFlags, Value};
use sinkline_ir::{Atom, atom};
use sinkline_models::ModelError;

use crate::install::{Installer, OTHERS};
use crate::{Form, Shape, ShapeId};

const MAX_ALIAS_DEPTH: usize = 16;

impl Installer<'_, '_> {
    pub fn link(&mut self) -> Result<(), ModelError> {
        for (holder, parent) in self.parents.clone() {
            self.realm.at(holder).prototype = self.value_of(parent, 0)?;
        }
        for (holder, name, shape) in self.members.clone() {
            let value = self.value_of(shape, 0)?;
            if name.is_symbol() || name.as_str() != OTHERS {
                self.realm.put(holder, name, value, PropertyFlags::ENUMERABLE);
                continue;
            }
            let object = self.realm.at(holder);
            (object.named, object.names) = (value, Value::STRING);
            object.flags -= ObjectFlags::OPEN;
        }
        // What inherits `*` has no other members either.
        for (holder, _) in self.parents.clone() {
            let parent = self.realm.at(holder).prototype.as_object();
            if parent.is_some_and(|parent| !self.realm.at(parent).named.is_bottom()) {
                self.realm.at(holder).flags -= ObjectFlags::OPEN;
            }
        }
        // A subclass of a library's class inherits what its instances have.
        for id in 0..self.library.shapes.len() {
            let shape = &self.library.shapes[id];
            let instances = shape.function.as_ref().and_then(|function| self.holder_of(function.returns?, 0));
            if let (&Form::Object { holder, .. }, Some(instances)) = (&shape.form, instances) {
                self.realm.put(holder, atom!("prototype"), Value::object(instances), PropertyFlags::HIDDEN);
            }
        }
        Ok(())
    }

    fn holder_of(&self, id: ShapeId, depth: usize) -> Option<ObjId> {
        match self.library.shapes[id as usize].form {
            Form::Object { holder, .. } => Some(holder),
            Form::Alias(other) if depth < MAX_ALIAS_DEPTH => self.holder_of(other, depth + 1),
            _ => None,
        }
    }

    /// A module is its own `default`, which compiled ES modules read.
    pub fn exports_of(&mut self, module: ShapeId) -> Result<Value, ModelError> {
        let exports = self.value_of(module, 0)?;
        if let Some(holder) = self.holder_of(module, 0).filter(|&it| self.realm.member(it, "default").is_none()) {
            self.realm.put(holder, atom!("default"), exports, PropertyFlags::HIDDEN);
        }
        Ok(exports)
    }

    /// The one value that a module or a member of this shape has.
    pub fn value_of(&mut self, id: ShapeId, depth: usize) -> Result<Value, ModelError> {
        let Shape { name, ref form, source, is_optional, .. } = self.library.shapes[id as usize];
        let fault = |fault: &str| ModelError(format!("`{}` {fault}", name.map_or("", Atom::as_str)));
        let value = match *form {
            _ if depth > MAX_ALIAS_DEPTH => return Err(fault("is defined as itself")),
            Form::Fixed(value) => value,
            Form::Alias(other) => self.value_of(other, depth + 1)?,
            Form::Object { holder, .. } => Value::object(holder),
            Form::Array(_) | Form::Promise(_) | Form::Tuple(_) => Value::UNKNOWN,
            Form::OneOf(ref choices) => {
                let choices = choices.clone().into_iter().map(|choice| self.value_of(choice, depth + 1));
                let choices: Vec<_> = choices.collect::<Result<_, _>>()?;
                self.realm.values.join_all(choices)
            }
            Form::Member(module, member) => {
                let holder = self.value_of(module, depth + 1)?.as_object();
                let found = self.members.iter().find(|&&(of, name, _)| (Some(of), name) == (holder, member));
                let &(.., shape) =
                    found.ok_or_else(|| fault(&format!("refers to the member `{member}`, which is not described")))?;
                self.value_of(shape, depth + 1)?
            }
            Form::Never
            | Form::Receiver
            | Form::Argument(_)
            | Form::Computed(_)
            | Form::Template
            | Form::Parsed
            | Form::Verdict { .. } => {
                return Err(fault("can only be what a function returns"));
            }
        };
        let value = if is_optional { self.realm.values.with_kinds(value, Kinds::UNDEFINED) } else { value };
        Ok(self.realm.values.tainted_by(value, source))
    }
}
