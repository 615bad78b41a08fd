//! The data format of library models.

use std::collections::BTreeMap;
use std::fmt;
use std::path::Path;

use serde::Deserialize;
use serde::de::{self, Deserializer};
use sinkline_domain::{CharSet, Hazard, SourceClass};

use super::Needs;

/// A key may list several names, with spaces between them.
pub(super) type Named<T> = BTreeMap<String, T>;

/// A path may hold spaces, so it is never a list of names.
pub(super) fn each_name<T>(named: &Named<T>) -> impl Iterator<Item = (&str, &T)> {
    named.iter().flat_map(|(names, item)| {
        names.splitn(if names.starts_with("file:") { 1 } else { usize::MAX }, ' ').map(move |name| (name, item))
    })
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "camelCase")]
pub(super) struct Contents {
    pub modules: Named<Description>,
    pub globals: Named<Description>,
    pub types: Named<Description>,
    /// Members that mean the same on an object of unknown origin.
    pub any_object: Named<Description>,
    /// The sinks among the props of JSX elements, by their tag.
    pub elements: Named<Vec<Sink>>,
    pub conventions: Vec<Convention>,
    /// What a parameter of an imported type receives, where the function's callers are not known.
    pub parameter_types: Named<Description>,
    /// These are for the catalogue and the docs.
    #[serde(rename = "name")]
    _name: de::IgnoredAny,
    #[serde(rename = "title")]
    _title: de::IgnoredAny,
    #[serde(rename = "uses")]
    _uses: de::IgnoredAny,
    #[serde(rename = "packages")]
    _packages: de::IgnoredAny,
    #[serde(rename = "skipsBundles")]
    _skips_bundles: de::IgnoredAny,
}

#[derive(Debug)]
pub struct ModelError(pub(super) String);

impl fmt::Display for ModelError {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.0)
    }
}

impl std::error::Error for ModelError {}

/// What a value is. A bare string is short for `{ "type": … }`.
#[derive(Default, Deserialize)]
#[serde(remote = "Self", default, deny_unknown_fields, rename_all = "camelCase")]
pub(super) struct Description {
    pub r#type: Option<String>,
    /// It can also be `undefined`.
    pub optional: bool,
    pub promise: Option<Box<Description>>,
    pub array: Option<Box<Description>>,
    /// The object is also a promise of this, as a query builder is.
    pub resolves: Option<Box<Description>>,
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
    /// The member is worked out anew at each read.
    pub get: bool,
    /// The function that a write to the member calls.
    pub set: Option<Box<Description>>,
    /// It subscribes to an event, as the methods that `events` adds do.
    pub listens: Option<Named<Vec<Description>>>,
    /// With no more arguments than this, it only reads something trusted.
    pub getter_up_to: Option<usize>,
    pub behaviour: Option<Behaviour>,
    /// Where it takes response headers: a name and then a value, or an object of them.
    pub headers: Option<Place>,
    /// The argument that is the response's content type.
    pub content_type: Option<usize>,
    /// It registers request handlers.
    pub handles: Option<Box<Handles>>,
    /// It can be mounted among the handlers of another.
    pub router: bool,
    /// As a middleware, it makes the request safe for these kinds of sink.
    pub cleans: Vec<SinkKind>,
    /// As a class's decorator it has the framework make an instance, and as a parameter's it asks for one.
    pub injects: bool,
    /// As a parameter's decorator, or the argument of one, it has the parameter receive this.
    pub provides: Option<Box<Description>>,
    /// It is true only of a string of these characters.
    pub accepts: Option<Alphabet>,
    pub schema: Option<SchemaStep>,
    /// It returns only if its argument fits the schema.
    pub asserts: bool,
}

impl Description {
    pub fn is_function(&self) -> bool {
        let has_role = self.handles.is_some() || self.provides.is_some() || self.injects || !self.cleans.is_empty();
        let acts =
            self.listens.is_some() || self.behaviour.is_some() || self.accepts.is_some() || self.schema.is_some();
        let takes = !self.sinks.is_empty() || !self.callbacks.is_empty() || self.content_type.is_some();
        self.partial || self.returns.is_some() || self.headers.is_some() || has_role || acts || takes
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
#[serde(deny_unknown_fields, rename_all = "camelCase")]
pub(super) struct Source {
    #[serde(with = "SourceClassName")]
    pub class: SourceClass,
    /// Completes "… reaches a shell", as in "the request's URL".
    pub name: String,
    /// It holds nothing but strings, so it cannot smuggle an object in.
    #[serde(default)]
    pub flat: bool,
    /// As a URL, it leads to the site's own host.
    #[serde(default)]
    pub after_host: bool,
    /// The kinds of sink at which an attacker gains nothing by it.
    #[serde(default)]
    pub harmless: Vec<SinkKind>,
}

#[derive(Deserialize)]
#[serde(remote = "SourceClass", rename_all = "kebab-case")]
enum SourceClassName {
    Remote,
    Api,
    Local,
}

#[derive(Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum SinkKind {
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

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Selector {
    /// Whichever arguments there are. For a callback, those that are functions.
    Any,
    /// All but the first.
    Rest,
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
    /// The receiver as a URL, after the tests and changes of its host.
    Address,
    /// The receiver's `origin`, so that a test of that clears the value too.
    Origin,
    #[serde(untagged)]
    Argument(usize),
}

#[derive(Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Effect {
    /// Undoes any filtering of characters.
    Decode,
    /// The same, where the result holds nothing but strings.
    DecodeText,
    PercentEncode,
    /// Parses a URL. A test of the result's host holds for the text too.
    ParseUrl,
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
    /// The argument is an array, and its items are the sink.
    #[serde(default)]
    pub items: bool,
    /// Only the item that follows one of these.
    #[serde(default)]
    pub after: Vec<String>,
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

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Callback {
    pub argument: Selector,
    #[serde(default)]
    pub parameters: Vec<Description>,
    /// It is a plugin: it runs at once, and may be given as a module or the promise of one.
    #[serde(default)]
    pub plugin: bool,
}

/// How a sink reads its argument, where its kind alone does not say.
#[derive(Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Reading {
    /// Only if it is a string.
    String,
    /// As a host's name, without a scheme.
    Host,
    /// As a link, which runs a `javascript:` URL.
    Link,
    /// The keys of it and of the objects inside it.
    Keys,
}

#[derive(Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Html {
    /// Unless another content type is set.
    Default,
    /// Only if the content type says so.
    Declared,
    /// If the content type says so, or there is none and the text starts with a tag.
    Sniffed,
}

#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Place {
    pub argument: Selector,
    pub property: Option<String>,
}

/// What is too irregular to describe, by name.
#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Behaviour {
    /// Hands the request on to the next handler.
    Next,
    /// Yields what its callback returns.
    Compute,
    /// Makes a JSX element of a tag and props.
    Element,
    /// Copies its argument's properties to what it `returns`.
    Copy,
    /// `(name, value)` adds a member to the receiver.
    SetMember,
    /// `(name, value)` and `(name)` write and read the receiver's `var`.
    SetVariable,
    GetVariable,
    /// Yields a piece of state and its setter, which is what it `returns`.
    State,
    SetState,
    /// Adds its argument's properties to the receiver's `state`.
    MergeState,
    /// Makes a context, which is what it `returns`. That is its own provider.
    Context,
    ProvideContext,
    UseContext,
}

/// How a framework calls the handlers that it is given.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "camelCase")]
pub(super) struct Handles {
    pub parameters: Vec<Description>,
    /// In place of those, what any number of parameters are.
    pub each_parameter: Option<Description>,
    /// A handler with one parameter more is for errors, and takes the error first.
    pub error_first: bool,
    /// The handlers also run before those that are registered later.
    pub middleware: bool,
    /// Where an object of options holds handlers, in the order that they run.
    pub properties: Vec<String>,
    /// Where it holds schemas, each with the member of the request that it checks.
    pub schemas: BTreeMap<String, String>,
    /// A first argument that names another event than these gives no request handler.
    pub names: Vec<String>,
    /// The argument can be an array of separate routes.
    pub each: bool,
    /// The function that a handler's result is passed to.
    pub result: Option<Description>,
    /// The parameter that is that function's receiver, if it is not the result itself.
    pub response: Option<usize>,
}

/// Functions that a framework finds by itself.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Convention {
    pub r#where: Trigger,
    pub handles: Handles,
}

/// All that is given must hold, and of a list any one item.
#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Trigger {
    pub packages: Vec<String>,
    /// A folder that the file is in, at any depth, such as `pages/api`.
    pub folders: Vec<String>,
    /// The file's name without its extension.
    pub files: Vec<String>,
    pub exports: Vec<String>,
    /// Stands alone. It marks a function, or all the exports of a file.
    pub directive: Option<String>,
}

impl Trigger {
    pub fn is_enabled(&self, needs: &Needs) -> bool {
        self.packages.is_empty() || self.packages.iter().any(|name| needs.has_package(name))
    }

    pub fn is_placed(&self) -> bool {
        !self.folders.is_empty() || !self.files.is_empty()
    }

    pub fn covers(&self, path: &Path) -> bool {
        let is_named = |name: &String| path.file_stem().is_some_and(|stem| stem == name.as_str());
        let is_inside = |folder: &String| path.ancestors().skip(1).any(|ancestor| ancestor.ends_with(folder));
        (self.files.is_empty() || self.files.iter().any(is_named))
            && (self.folders.is_empty() || self.folders.iter().any(is_inside))
    }
}

/// Characters and ranges, as in a regular expression's class. `any` is all.
#[derive(Clone, Copy, Deserialize)]
#[serde(from = "String")]
pub(super) struct Alphabet(pub CharSet);

impl From<String> for Alphabet {
    fn from(text: String) -> Self {
        let chars: Vec<_> = text.chars().collect();
        let (mut all, mut left) = (if text == "any" { CharSet::ALL } else { CharSet::NONE }, &chars[..]);
        while let [first, rest @ ..] = left {
            let (last, rest) = if let ['-', last, rest @ ..] = rest { (last, rest) } else { (first, rest) };
            (all, left) = (all | CharSet::range(*first..=*last), rest);
        }
        Self(all)
    }
}

/// What the schema that a function returns accepts, given its receiver's and its arguments.
#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum SchemaStep {
    Same,
    Any,
    Number,
    Boolean,
    /// A value without text in it, such as a date.
    Trusted,
    /// A string of these characters.
    Text(Alphabet),
    /// The receiver's strings that the argument matches.
    Pattern,
    /// The arguments, or the items of one.
    Values,
    /// The receiver's properties, and those of the argument.
    Object,
    Array,
    /// What the receiver or any argument does.
    Union,
    /// What the argument does.
    Given,
    /// Anything that is made from what the receiver accepts.
    Transform,
}
