//! How models describe a database's tables, and what is written to them.

use serde::Deserialize;

use super::Place;

#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "camelCase")]
pub struct Storage {
    pub is: Option<Stored>,
    /// The argument that tells the table of a call, if its receiver does not: a name, a class, a table or a statement.
    pub table: Option<usize>,
    /// The objects whose properties a call writes to the columns of those names. An array stands for its items.
    pub writes: Vec<Place>,
    /// From this argument on, a call takes the parameters of its statement.
    pub binds: Option<usize>,
    /// The object that declares the table's columns.
    pub columns: Option<Place>,
    /// Any column takes text, as in a database without schemas.
    pub untyped: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Stored {
    /// It belongs to the table of the call that made it, as a model or a query does. As a `*` member, to that of its name.
    Table,
    /// The same, and its other members are the table's columns.
    Row,
    /// What holds rows. It is worth telling from an unknown value only once the table has input.
    Rows,
    /// The type of a column that holds any text.
    Text,
}
