//! Databases. A column of a row holds the remote input that the program writes to that column of that table.

use sinkline_domain::{Doubt, Kinds, Object, ObjectKind, PropertyFlags, SourceClass, StepKind, Traits, Value};
use sinkline_interp::{Call, Key, List, Types};
use sinkline_ir::{Atom, atom};
use sinkline_models::format::{Storage, Stored};
use sinkline_models::{Parameter, Statement};

use crate::install::OTHERS;
use crate::{Modeller, Shape};

/// The options of a column's declaration that narrow the text it takes.
const CONSTRAINTS: [&str; 4] = ["enum", "match", "validate", "set"];

fn table_key() -> Atom {
    atom!(@"@table")
}

/// A column, or all of a table's that have no entry of their own.
#[derive(Clone, Copy)]
struct Column<'n> {
    table: &'n str,
    name: &'n str,
}

impl Column<'_> {
    fn others(self) -> Self {
        Self { name: OTHERS, ..self }
    }

    /// Libraries call one table `BlogPost`, `blogPosts` or `blog_posts`.
    fn key(self, about: &str) -> Atom {
        let table = self.table.replace('_', "").to_lowercase();
        Atom::symbol(&format!("@{about} {} {}", table.trim_end_matches('s'), self.name))
    }

    fn title(self) -> Option<Atom> {
        Some(Atom::new(&if self.name == OTHERS {
            self.table.to_owned()
        } else {
            format!("{}.{}", self.table, self.name)
        }))
    }

    /// Where no declaration is seen, the name is all that tells a key, a time or a number.
    fn is_named_like_text(self) -> bool {
        const OTHER_TYPES: [&str; 20] = [
            "id", "ids", "uuid", "at", "date", "time", "count", "number", "amount", "price", "total", "quantity",
            "age", "size", "port", "year", "rating", "score", "width", "height",
        ];
        let start = self.name.rfind(|it: char| it == '_' || it.is_uppercase()).filter(|_| !self.name.ends_with("ID"));
        let last_word = self.name[start.unwrap_or(0)..].trim_start_matches('_').to_lowercase();
        !self.name.ends_with("ID") && !OTHER_TYPES.contains(&last_word.as_str())
    }
}

/// The name of the table, if the text is that or a statement about one.
fn table_in(text: &str) -> Option<&str> {
    if text.contains(char::is_whitespace) { Statement::read(text).map(|it| it.table) } else { Some(text) }
}

impl Modeller<'_, '_> {
    fn follows_columns(&self) -> bool {
        !self.library.database.is_bottom() && self.context.shared.plan.as_ref().is_none_or(|it| !it.columns.is_empty())
    }

    /// Whether an unknown value does as well as one of this shape, and is cheaper to follow.
    pub fn is_needless(&mut self, shape: &Shape, call: &Call) -> bool {
        let Some(kind @ (Stored::Row | Stored::Rows)) = shape.stored else { return false };
        let text = self.follows_columns().then(|| self.table.or_else(|| self.table_named_by(call.this))).flatten();
        let Some(table) = text.and_then(|text| table_in(text.as_str())) else { return true };
        kind == Stored::Rows && self.entry(Column { table, name: OTHERS }, "any input").is_bottom()
    }

    /// Finds the table that the call is about, and applies what it declares or writes.
    pub fn access_table(&mut self, storage: Option<&Storage>, call: &Call) {
        let Some(storage) = storage.filter(|_| self.follows_columns()) else { return };
        self.table = match storage.table.map(|index| self.arg(call, index)) {
            Some(given) => self.table_named_by(given),
            None => self.table_named_by(if call.is_construction() { call.callee } else { call.this }),
        };
        let Some((text, table)) = self.table.and_then(|text| Some((text.as_str(), table_in(text.as_str())?))) else {
            return;
        };
        if let Some(place) = &storage.columns {
            let declarations = self.at_place(place, call);
            self.declare_columns(table, declarations);
        }
        for place in &storage.writes {
            let rows = self.at_place(place, call);
            let arrays = self.restrict(rows, Types::ARRAY);
            let items = self.list_of(arrays).any_item(&mut self.values);
            [rows, items].into_iter().for_each(|row| self.save_row(table, row, storage.untyped));
        }
        if let (Some(first), Some(statement)) = (storage.binds, Statement::read(text)) {
            self.save_parameters(&statement, &call.args.skip(first));
        }
    }

    /// By a text, by the name of the program's class, or by a value that belongs to the table.
    pub fn table_named_by(&mut self, value: Value) -> Option<Atom> {
        let known = self.own_value_at(value, table_key());
        if !known.is_bottom() {
            return self.values.exact_string(known);
        }
        match self.function_of(value) {
            Some(class) => self.context.program.function(class).name,
            None => self.values.exact_string(value),
        }
    }

    pub fn place_in_table(&mut self, instance: &mut Object, shape: &Shape, call: &Call) {
        if matches!(shape.stored, Some(Stored::Table | Stored::Row))
            && let Some(table) = self.table.or_else(|| self.table_named_by(call.this))
        {
            instance.put(table_key(), self.values.atom(table), PropertyFlags::HIDDEN);
        }
    }

    fn is_stored(&mut self, value: Value, kind: Stored) -> bool {
        let (shapes, objects) = (&self.library.shapes, self.values.objects(value));
        objects.into_iter().any(|id| self.shape_of(id).is_some_and(|shape| shapes[shape as usize].stored == Some(kind)))
    }

    /// `found`, as the table of this name or with the input in the receiver's column of this name.
    pub fn table_or_column(&mut self, receiver: Value, name: Atom, found: Value) -> Value {
        if !self.follows_columns() || name.is_symbol() {
            return found;
        }
        if let Some(holder) = self.values.objects(found).first().copied().filter(|&id| self.is_built_in(id))
            && let ObjectKind::Library(shape) = self.kind(holder)
            && self.library.shapes[shape as usize].stored == Some(Stored::Table)
        {
            self.table = Some(name);
            let (table, others) = (self.produce_alone(shape), self.values.objects(found)[1..].into());
            let others = self.values.with_objects(found, others);
            return self.values.join(table, others);
        }
        let table = self.is_stored(receiver, Stored::Row).then(|| self.table_named_by(receiver)).flatten();
        let Some(table) = table.and_then(|text| table_in(text.as_str())) else { return found };
        let input = self.load(Column { table, name: name.as_str() });
        self.values.join(found, input)
    }

    fn entry(&mut self, column: Column<'_>, about: &str) -> Value {
        self.own_value_at(self.library.database, column.key(about))
    }

    fn add_entry(&mut self, column: Column<'_>, about: &str, value: Value) {
        if let Some(database) = self.library.database.as_object() {
            let old = self.entry(column, about);
            let value = self.values.join(old, value);
            self.write(database, &Key::named(column.key(about)), value, Some(PropertyFlags::HIDDEN), false);
        }
    }

    fn load(&mut self, column: Column<'_>) -> Value {
        let [named, unnamed] = [column, column.others()].map(|it| {
            let entry = self.entry(it, "input");
            let applies = self.values.string(entry).may_be(Atom::new(column.name));
            if applies { self.values.tainted_by(Value::STRING, entry) } else { Value::BOTTOM }
        });
        if named.is_bottom() && unnamed.is_bottom() {
            return Value::BOTTOM;
        }
        let [declared, by_default] = [column, column.others()].map(|it| self.entry(it, "text"));
        let takes_text = |this: &Self, entry: Value| this.values.kinds(entry).contains(Kinds::TRUE);
        let (is_named_certain, is_unnamed_certain) = match () {
            () if takes_text(self, declared) => (true, true),
            () if !by_default.is_bottom() && !takes_text(self, by_default) => return Value::BOTTOM,
            () if column.is_named_like_text() => (true, !by_default.is_bottom()),
            () => (false, false),
        };
        [(named, is_named_certain), (unnamed, is_unnamed_certain)].into_iter().fold(
            Value::BOTTOM,
            |all, (input, is_certain)| {
                let input = self.traced(input, StepKind::Loaded, column.title());
                let input = if is_certain { input } else { self.doubted(input, Doubt::Column) };
                self.values.join(all, input)
            },
        )
    }

    /// The entry is the string `names` with the value's input. Tells whether there is any.
    fn save(&mut self, column: Column<'_>, value: Value, names: Value) -> bool {
        let taint = self.values.taint(value).reclassified(SourceClass::Remote, SourceClass::Stored);
        let taint = taint.map(|flow| flow.without(Traits::STRUCTURED));
        let is_read = |columns: &[Atom]| column.name == OTHERS || columns.contains(&Atom::new(column.name));
        let plan = self.context.shared.plan.as_ref();
        let has_input = taint.flow(SourceClass::Stored).is_some() && plan.is_none_or(|plan| is_read(&plan.columns));
        if has_input {
            let input = self.values.with_taint(names, &taint, value.trace);
            let input = self.traced(input, StepKind::Saved, column.title());
            self.add_entry(column, "input", input);
            self.add_entry(column.others(), "any input", input);
        }
        has_input
    }

    fn save_row(&mut self, table: &str, row: Value, is_untyped: bool) {
        let (others, (entries, keys)) = (Column { table, name: OTHERS }, self.entries_of(row));
        let listed = entries.iter().filter_map(|&(name, _)| name);
        let unlisted = listed.fold(self.values.string(keys).clone(), |left, name| left.without(name));
        let (unlisted, whole) = (self.values.with_string(Value::STRING, &unlisted), self.foreign_object(row));
        let mut has_input = self.save(others, whole, Value::STRING);
        for (name, value) in entries {
            has_input |= match name {
                Some(name) => self.save(Column { table, name: name.as_str() }, value, Value::STRING),
                None => {
                    let value = self.under_unknown_key(value, keys);
                    self.save(others, value, unlisted)
                }
            };
        }
        if has_input && is_untyped {
            self.add_entry(others, "text", Value::TRUE);
        }
    }

    /// They come one by one, in an array, or in an object of names.
    fn save_parameters(&mut self, statement: &Statement<'_>, given: &List) {
        let first = given.at(0, &mut self.values);
        let (arrays, objects) = (self.restrict(first, Types::ARRAY), self.restrict(first, Types::OBJECT));
        let arrays = self.known_objects(arrays);
        let listed = if arrays.is_bottom() { given.clone() } else { self.list_of(arrays) };
        for &(column, parameter) in &statement.writes {
            let value = match parameter {
                Parameter::At(place) => listed.at(place, &mut self.values),
                Parameter::Named(name) => self.at_path(objects, name),
            };
            match column {
                Some(name) => _ = self.save(Column { table: statement.table, name }, value, Value::STRING),
                None => self.save_row(statement.table, value, false),
            }
        }
    }

    fn declare_columns(&mut self, table: &str, declarations: Value) {
        for (name, declaration) in self.entries_of(declarations).0 {
            let Some(column) = name.map(|name| Column { table, name: name.as_str() }) else { continue };
            self.add_entry(column.others(), "text", Value::FALSE);
            let is_constrained =
                CONSTRAINTS.iter().any(|&it| !self.own_value_at(declaration, Atom::new(it)).is_bottom());
            let types = [declaration, self.own_value_at(declaration, atom!("type"))];
            if !is_constrained && types.into_iter().any(|it| self.is_text_type(it)) {
                self.add_entry(column, "text", Value::TRUE);
            }
        }
    }

    fn is_text_type(&mut self, value: Value) -> bool {
        let constructor = self.own_value_at(Value::object(self.context.realm.intrinsics.global), atom!("String"));
        value.is(constructor) || self.is_stored(value, Stored::Text)
    }
}
