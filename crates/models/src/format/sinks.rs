//! How models describe sinks.

use serde::Deserialize;
use sinkline_domain::Hazard;

use super::Selector;
use crate::Needs;

#[derive(Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum SinkKind {
    Command,
    Code,
    Path,
    Sql,
    Nosql,
    Xss,
    Ssrf,
    Redirect,
    Regex,
    Dispatch,
    Pollution,
    Custom,
}

impl From<SinkKind> for Hazard {
    fn from(kind: SinkKind) -> Self {
        match kind {
            SinkKind::Command => Self::Command,
            SinkKind::Code => Self::Code,
            SinkKind::Path => Self::Path,
            SinkKind::Sql => Self::Sql,
            SinkKind::Nosql => Self::NoSql,
            SinkKind::Xss => Self::Xss,
            SinkKind::Ssrf => Self::Ssrf,
            SinkKind::Redirect => Self::Redirect,
            SinkKind::Regex => Self::Regex,
            SinkKind::Dispatch => Self::Dispatch,
            SinkKind::Pollution => Self::Pollution,
            SinkKind::Custom => Self::Custom,
        }
    }
}

#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
pub struct Sink {
    pub kind: SinkKind,
    pub argument: Selector,
    /// The sink is not the argument but these properties of it. Each is a path with dots.
    #[serde(default)]
    pub properties: Vec<String>,
    pub reads: Option<Reading>,
    /// For the body of a response: when a browser takes it for HTML.
    pub html: Option<Html>,
    /// Only if the first argument is one of these names.
    #[serde(default)]
    pub if_name: Vec<String>,
    /// Only if one of these packages is older than the release given, as in `lodash@4.17.11`.
    #[serde(default)]
    pub if_below: Vec<String>,
    /// Not if one of these packages is known to be at least the release given.
    #[serde(default)]
    pub fixed_in: Vec<String>,
    /// The argument is a function, and what it returns is the sink.
    #[serde(default)]
    pub called: bool,
    /// The argument is an array, and its items are the sink.
    #[serde(default)]
    pub items: bool,
    /// Only the item that follows one of these.
    #[serde(default)]
    pub after: Vec<String>,
    /// And those that follow that item.
    #[serde(default)]
    pub onwards: bool,
    /// Only if an options object has this property set.
    pub if_option: Option<String>,
    pub unless_option: Option<String>,
    /// Only if the first argument is one of these programs, in whatever folder.
    #[serde(default)]
    pub if_program: Vec<String>,
    /// Only if the argument cannot be a function.
    #[serde(default)]
    pub if_text: bool,
}

impl Sink {
    /// Whether the releases in use have it.
    pub fn is_in_force(&self, needs: &Needs) -> bool {
        (self.if_below.is_empty() || self.if_below.iter().any(|release| needs.is_below(release)))
            && !self.fixed_in.iter().any(|release| needs.is_at_least(release))
    }
}

/// How a sink reads its argument, where its kind alone does not say.
#[derive(Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Reading {
    /// Only if it is a string.
    String,
    /// As a host's name, without a scheme.
    Host,
    /// As a link, which runs a `javascript:` URL.
    Link,
    /// As the URL of a script.
    Script,
    /// The keys of it and of the objects inside it.
    Keys,
    /// Only if the object itself is the attacker's, whatever it holds.
    Whole,
    /// As the name of a program. Only remote input that is all of it counts.
    Program,
}

#[derive(Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Html {
    /// Unless another content type is set.
    Default,
    /// Only if the content type says so.
    Declared,
    /// If the content type says so, or there is none and the text starts with a tag.
    Sniffed,
}
