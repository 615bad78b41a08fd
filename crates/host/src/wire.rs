//! What the analysis and Node say to each other, as JSON. `npm/host/wire.ts` has the other side.

mod datum;

use serde::{Deserialize, Serialize};
use sinkline_domain::{FileId, FunctionRef};
use sinkline_ir::{Atom, FunctionId, ToJsString};

pub const SITES_PER_FILE: u64 = 1 << 26;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Unknown {
    String,
    Number,
    Natural,
    Anything,
}

/// A value. Those from `Array` on are plain data, spelt out for a sampled call.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(rename_all = "camelCase")]
pub enum Datum {
    Undefined(u8),
    /// One that JSON has no literal for.
    #[serde(rename = "number")]
    OddNumber(String),
    Symbol(String),
    Object(u32),
    /// An abstract value, by its place in a list that stays with the analysis.
    Sealed(u32),
    Unknown(Unknown),
    Array(Vec<Datum>, Vec<(String, Datum)>),
    Fields(Vec<(String, Datum)>),
    RegExp(String, String),
    /// The receiver or an argument itself.
    Input(usize),
    #[serde(untagged)]
    Null,
    #[serde(untagged)]
    Bool(bool),
    #[serde(untagged)]
    Number(f64),
    #[serde(untagged)]
    Text(String),
}

impl Datum {
    pub const UNDEFINED: Self = Self::Undefined(0);

    pub fn number(number: f64) -> Self {
        match number {
            0.0 if number.is_sign_negative() => Self::OddNumber("-0".to_owned()),
            _ if number.is_finite() => Self::Number(number),
            _ => Self::OddNumber(number.to_js_string()),
        }
    }

    pub fn key(key: Atom) -> Self {
        if key.is_symbol() { Self::Symbol(key.to_string()) } else { Self::Text(key.to_string()) }
    }

    pub fn as_key(&self) -> Option<Atom> {
        match self {
            Self::Text(text) => Some(Atom::new(text)),
            Self::Symbol(name) => Some(Atom::symbol(name)),
            _ => None,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Function(pub u32, pub u32);

impl From<FunctionRef> for Function {
    fn from(function: FunctionRef) -> Self {
        Self(function.file.0, function.id.0)
    }
}

impl From<Function> for FunctionRef {
    fn from(Function(file, id): Function) -> Self {
        Self { file: FileId(file), id: FunctionId(id) }
    }
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct ClosureShape {
    pub function: Function,
    pub name: Option<String>,
    pub length: u32,
    pub is_constructible: bool,
    pub is_runnable: bool,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Kind {
    Plain,
    Array,
    Arguments,
    Cell,
    Error,
    Wrapper,
    Bound,
    Date,
    Map,
    Set,
    /// The changes that the program has made to one.
    BuiltIn,
    Closure(ClosureShape),
    RegExp(String, String),
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Origin {
    /// With the call of the function that holds it, if that is a factory.
    Site(u64, Option<u64>),
    InstanceOf(Function),
    ArgumentsOf(Function),
    RestOf(Function),
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Property {
    pub key: Datum,
    /// A value, or a getter and a setter.
    pub holds: Vec<Datum>,
    pub is_enumerable: bool,
    #[serde(skip_serializing)]
    pub is_locked: bool,
}

#[derive(Clone, Copy, PartialEq, PartialOrd, Serialize)]
#[serde(rename_all = "camelCase")]
pub enum Doubt {
    /// It can have unseen properties, which yield to inherited ones.
    Open,
    /// Those can hide inherited ones too.
    Vague,
}

/// An object. One that comes back is a list of its fields, as are its properties, and of an old one only what changed is given.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Item {
    pub id: u32,
    pub kind: Kind,
    /// One value or none. An `Option` could not hold `null`.
    pub prototype: Vec<Datum>,
    pub properties: Vec<Property>,
    pub removed: Vec<Datum>,
    pub slots: Vec<Datum>,
    pub is_locked: bool,
    #[serde(skip_deserializing, skip_serializing_if = "Option::is_none")]
    pub doubt: Option<Doubt>,
    #[serde(skip_serializing)]
    pub origin: Option<Origin>,
}

#[derive(Serialize)]
pub struct BuiltIn {
    pub id: u32,
    pub holder: u32,
    pub key: Datum,
    pub path: String,
    pub uses: Option<crate::Uses>,
}

#[derive(Serialize, Deserialize)]
pub struct Frame {
    /// The file's number times [`SITES_PER_FILE`], plus that of the instruction.
    pub site: u64,
    pub registers: Vec<Datum>,
    /// The object under construction, if the frame belongs to a `new`.
    pub instance: Vec<Datum>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Shortcut<'r> {
    pub built_ins: &'r [BuiltIn],
    pub global: u32,
    pub items: Vec<Item>,
    pub first_new: u32,
    /// The object that is the first top-level variable of each file.
    pub slots: Vec<(u32, u32)>,
    pub function: Function,
    pub start: Frame,
    pub is_caught: bool,
    pub max_steps: u64,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Seen {
    Made(Origin, Kind),
    Closure(Function),
    #[serde(untagged)]
    Value(Datum),
}

#[derive(Deserialize)]
#[serde(untagged)]
pub enum Callee {
    Function(Function),
    BuiltIn(u32),
}

#[derive(Deserialize)]
pub struct Suspension {
    pub steps: u64,
    /// The outermost first.
    pub frames: Vec<Frame>,
    pub items: Vec<Item>,
    pub reached: Vec<Function>,
    pub calls: Vec<(u64, Callee)>,
    pub blocks: Vec<u64>,
    pub probes: Vec<(u64, Vec<Seen>)>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Outcome {
    Suspended(Suspension),
    /// The run called a function of this file, whose code it did not have.
    Needs(u32),
    /// It found no point that it could be resumed from.
    StopAt(u64),
    Declined(String),
}

#[derive(Serialize)]
pub struct Batch<'r> {
    pub path: &'r str,
    /// The receiver and the arguments of each call.
    pub calls: &'r [Vec<Datum>],
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum SampleOutcome {
    /// The result, and each input that was changed.
    Returned(Datum, Vec<(usize, Datum)>),
    Threw,
}
