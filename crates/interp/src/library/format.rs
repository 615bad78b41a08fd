//! The data format of library models.

use std::collections::BTreeMap;
use std::fmt;

use serde::Deserialize;
use serde::de::{self, Deserializer};
use sinkline_domain::{Hazard, SourceClass};

/// A key may list several names, with spaces between them.
pub(super) type Named<T> = BTreeMap<String, T>;

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Model {
    pub(super) modules: Named<Description>,
    pub(super) globals: Named<Description>,
    pub(super) types: Named<Description>,
}

#[derive(Debug)]
pub struct ModelError(pub(super) String);

impl fmt::Display for ModelError {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.0)
    }
}

impl std::error::Error for ModelError {}

impl Model {
    pub fn from_json(json: serde_json::Value) -> Result<Self, ModelError> {
        serde_json::from_value(json).map_err(|error| ModelError(error.to_string()))
    }
}

/// What a value is. A bare string is short for `{ "type": … }`.
#[derive(Default, Deserialize)]
#[serde(remote = "Self", default, deny_unknown_fields)]
pub(super) struct Description {
    pub r#type: Option<String>,
    pub promise: Option<Box<Description>>,
    pub array: Option<Box<Description>>,
    pub extends: Option<String>,
    pub members: Named<Description>,
    pub fields: Named<Description>,
    pub events: Option<Named<Vec<Description>>>,
    /// What `for`-`of` and `for await` give.
    pub iterates: Option<Box<Description>>,
    pub source: Option<Source>,
    pub from: Inputs,
    pub effect: Option<Effect>,
    pub sanitizes: Vec<SinkKind>,
    pub returns: Option<Box<Description>>,
    pub sinks: Vec<Sink>,
    pub callbacks: Vec<Callback>,
    /// Beyond what is described, it acts as an unknown function does.
    pub partial: bool,
}

impl Description {
    pub fn is_function(&self) -> bool {
        self.partial || self.returns.is_some() || !self.sinks.is_empty() || !self.callbacks.is_empty()
    }
}

impl<'de> Deserialize<'de> for Description {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Visitor;

        impl<'de> de::Visitor<'de> for Visitor {
            type Value = Description;

            fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
                out.write_str("the name of a type, or an object that describes a value")
            }

            fn visit_str<E>(self, name: &str) -> Result<Description, E> {
                Ok(Description { r#type: Some(name.to_owned()), ..Description::default() })
            }

            fn visit_map<A: de::MapAccess<'de>>(self, map: A) -> Result<Description, A::Error> {
                Description::deserialize(de::value::MapAccessDeserializer::new(map))
            }
        }

        deserializer.deserialize_any(Visitor)
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Source {
    #[serde(with = "SourceClassName")]
    pub class: SourceClass,
    /// Completes "… reaches a shell", as in "the request's URL".
    pub name: String,
}

#[derive(Deserialize)]
#[serde(remote = "SourceClass", rename_all = "kebab-case")]
enum SourceClassName {
    Remote,
    Api,
    Local,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum SinkKind {
    Command,
    Code,
    Path,
    Pollution,
    Custom,
}

impl From<SinkKind> for Hazard {
    fn from(kind: SinkKind) -> Self {
        match kind {
            SinkKind::Command => Self::Command,
            SinkKind::Code => Self::Code,
            SinkKind::Path => Self::Path,
            SinkKind::Pollution => Self::Pollution,
            SinkKind::Custom => Self::Custom,
        }
    }
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Selector {
    /// Whichever arguments there are. For a callback, those that are functions.
    Any,
    #[serde(untagged)]
    At(usize),
}

/// Whose taint a result has.
#[derive(Clone, Copy, Default, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Inputs {
    #[default]
    All,
    None,
    Receiver,
    #[serde(untagged)]
    Argument(usize),
}

#[derive(Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Effect {
    /// Undoes any filtering of characters.
    Decode,
    PercentEncode,
    /// The path of a parsed URL, which has no dot segments.
    UrlPath,
    JoinPath,
    ResolvePath,
    RelativePath,
    /// Whoever names a file chooses the keys in it.
    FileContents,
}

#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
pub(super) struct Sink {
    pub kind: SinkKind,
    pub argument: Selector,
    /// The argument is an array, and its items are the sink.
    #[serde(default)]
    pub items: bool,
    /// Only the item that follows one of these.
    #[serde(default)]
    pub after: Vec<String>,
    /// Only if an options object has this property set.
    pub if_option: Option<String>,
    /// Only if the first argument is one of these programs, in whatever folder.
    #[serde(default)]
    pub if_program: Vec<String>,
    /// Only if the argument cannot be a function.
    #[serde(default)]
    pub if_text: bool,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Callback {
    pub argument: Selector,
    #[serde(default)]
    pub parameters: Vec<Description>,
}
