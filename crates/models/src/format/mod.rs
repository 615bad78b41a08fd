//! The data format of library models.

mod handlers;
mod schemas;
mod sinks;
mod storage;

use std::collections::BTreeMap;
use std::fmt;

use serde::Deserialize;
use serde::de::{self, Deserializer};
use sinkline_domain::SourceClass;

pub use self::handlers::{Convention, Handles, Page, Trigger};
pub use self::schemas::{Alphabet, SchemaStep};
pub use self::sinks::{Html, Reading, Sink, SinkKind};
pub use self::storage::{Storage, Stored};
use crate::Needs;

/// The methods that a value with `events` has.
pub const SUBSCRIBERS: &str = "on once addListener prependListener prependOnceListener addEventListener";

/// In a path of properties, what the function before it returns.
pub const RESULT: &str = "()";

/// A key may list several names, with spaces between them.
pub type Named<T> = BTreeMap<String, T>;

/// The name under which a model describes the module. What a bundler makes of a file goes by its suffix, as in `?url`.
pub fn module_key(specifier: &str) -> &str {
    match specifier.find('?') {
        Some(suffix) => specifier[suffix..].split('&').next().unwrap_or_default(),
        None => specifier.strip_prefix("node:").unwrap_or(specifier),
    }
}

/// A path may hold spaces, so it is never a list of names.
pub fn each_name<T>(named: &Named<T>) -> impl Iterator<Item = (&str, &T)> {
    named.iter().flat_map(|(names, item)| {
        names.splitn(if names.starts_with("file:") { 1 } else { usize::MAX }, ' ').map(move |name| (name, item))
    })
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "camelCase")]
pub struct Contents {
    pub modules: Named<Description>,
    pub globals: Named<Description>,
    /// Globals whose names are too common to call for the model.
    pub ambient: Named<Description>,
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
    #[serde(rename = "installedWith")]
    _installed_with: de::IgnoredAny,
    #[serde(rename = "mentions")]
    _mentions: de::IgnoredAny,
    #[serde(rename = "skipsBundles")]
    _skips_bundles: de::IgnoredAny,
}

#[derive(Debug)]
pub struct ModelError(pub String);

impl fmt::Display for ModelError {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.0)
    }
}

impl std::error::Error for ModelError {}

/// What a value is. A bare string is short for `{ "type": … }`.
#[derive(Default, Deserialize)]
#[serde(remote = "Self", default, deny_unknown_fields, rename_all = "camelCase")]
pub struct Description {
    pub r#type: Option<String>,
    /// It can also be `undefined`.
    pub optional: bool,
    pub promise: Option<Box<Description>>,
    pub array: Option<Box<Description>>,
    /// An array of just these.
    pub tuple: Vec<Description>,
    pub one_of: Vec<Description>,
    pub when: Option<Box<Variant>>,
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
    /// It is a string if the call names an encoding.
    pub text_if_encoded: bool,
    /// Where the schema is that it has passed.
    pub checked_by: Option<Place>,
    pub returns: Option<Box<Description>>,
    /// What it returns instead, if its first argument is one of these names or an object that sets such an option.
    pub returns_for: Named<Description>,
    /// The object whose properties it copies to its result.
    pub copies: Option<Place>,
    pub sinks: Vec<Sink>,
    pub callbacks: Vec<Callback>,
    /// Beyond what is described, it acts as an unknown function does.
    pub partial: bool,
    /// Beside `partial`: its result, and what it gives to callbacks, are made of the parts of its arguments.
    pub rearranges: bool,
    /// It acts as a method of its first argument would.
    pub receiver_first: bool,
    /// The member is worked out anew at each read.
    pub get: bool,
    /// The function that a write to the member calls.
    pub set: Option<Box<Description>>,
    /// It subscribes to an event, as the methods that `events` adds do.
    pub listens: Option<Named<Vec<Description>>>,
    /// With no more arguments than this, it only reads something: what it `gets`, or else a trusted value.
    pub getter_up_to: Option<usize>,
    pub gets: Option<Box<Description>>,
    pub storage: Option<Box<Storage>>,
    pub behaviour: Option<Behaviour>,
    /// Where it takes response headers: a name and then a value, or an object of them.
    pub headers: Option<Place>,
    /// The argument that is the response's content type.
    pub content_type: Option<usize>,
    /// The argument that is the response's `Location` header.
    pub location: Option<usize>,
    /// Where it takes the response's status.
    pub status: Option<Place>,
    /// It registers request handlers.
    pub handles: Option<Box<Handles>>,
    /// It can be mounted among the handlers of another.
    pub router: bool,
    /// As a middleware, it makes the request safe for these kinds of sink.
    pub cleans: Vec<SinkKind>,
    /// As a middleware, it checks what is at this path of the request against the schemas that it was made with.
    pub validates: Option<String>,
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
        let responds = self.headers.is_some() || self.location.is_some() || self.status.is_some();
        self.partial || self.returns.is_some() || self.validates.is_some() || responds || has_role || acts || takes
    }

    pub fn is_stored(&self, kind: Stored) -> bool {
        self.storage.as_ref().is_some_and(|storage| storage.is == Some(kind))
    }

    /// Itself, or the variant that holds for a program with these needs.
    pub fn in_force(&self, needs: &Needs) -> &Self {
        self.when.as_deref().filter(|variant| variant.holds(needs)).map_or(self, |variant| &variant.is)
    }
}

/// What a value is instead, where all of the conditions hold.
#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
pub struct Variant {
    /// One of these packages is known to be at least the release given, as in `express@5`.
    #[serde(default)]
    since: Vec<String>,
    mentioned: Option<String>,
    unless_mentioned: Option<String>,
    is: Description,
}

impl Variant {
    fn holds(&self, needs: &Needs) -> bool {
        (self.since.is_empty() || self.since.iter().any(|release| needs.is_at_least(release)))
            && self.mentioned.iter().all(|text| needs.mentions(text))
            && !self.unless_mentioned.iter().any(|text| needs.mentions(text))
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
pub struct Source {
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
    /// It starts with a character that is not the attacker's, as a fragment does with `#`.
    #[serde(default)]
    pub after_mark: bool,
    /// The kinds of sink at which an attacker gains nothing by it.
    #[serde(default)]
    pub harmless: Vec<SinkKind>,
}

#[derive(Deserialize)]
#[serde(remote = "SourceClass", rename_all = "kebab-case")]
enum SourceClassName {
    Remote,
    Api,
    Stored,
    Page,
    Response,
    Local,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Selector {
    /// Whichever arguments there are. For a callback, those that are functions.
    Any,
    /// All but the first.
    Rest,
    Receiver,
    #[serde(untagged)]
    At(usize),
}

/// Whose taint a result has.
#[derive(Clone, Copy, Default, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Inputs {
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
pub enum Effect {
    /// Undoes any filtering of characters.
    Decode,
    /// The same, where the result holds nothing but strings.
    DecodeText,
    PercentEncode,
    /// Removes the tags that run scripts. Quotes stay, so the result is not safe in an attribute.
    CleanMarkup,
    /// Refuses the schemes that run scripts. The result still leads anywhere, and can hold markup.
    CleanLink,
    /// What follows the last slash.
    LastSegment,
    /// Parses a URL. A test of the result's host holds for the text too.
    ParseUrl,
    /// The path of a parsed URL, which has no dot segments.
    UrlPath,
    /// The query or the fragment of a parsed URL, in which markup is percent-encoded.
    UrlQuery,
    /// A part of a parsed URL's origin, which holds only the input that can choose the host.
    UrlHost,
    JoinPath,
    ResolvePath,
    RelativePath,
    /// Whoever names a file chooses the keys in it.
    FileContents,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Callback {
    pub argument: Selector,
    /// The callbacks are not the argument but what is at these paths in it.
    #[serde(default)]
    pub properties: Vec<String>,
    #[serde(default)]
    pub parameters: Vec<Description>,
    /// It is a plugin: it runs at once, and may be given as a module or the promise of one.
    #[serde(default)]
    pub plugin: bool,
    /// It counts among the request handlers.
    #[serde(default)]
    pub serves: bool,
}

#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Place {
    pub argument: Selector,
    pub property: Option<String>,
}

/// What is too irregular to describe, by name.
#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Behaviour {
    /// Hands the request on to the next handler.
    Next,
    /// Returns only if its first argument is truthy.
    Assert,
    /// Yields what its callback returns.
    Compute,
    /// Fills a template, as `util.format` does.
    Format,
    /// Makes a JSX element of a tag and props.
    Element,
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
    /// `(key, value)` and `(key)` write and read an entry of a cache.
    KeepEntry,
    ReadEntry,
    /// `(store, callback, ...arguments)` keeps the store and calls back, and `()` reads it.
    RunWithStore,
    ReadStore,
    /// Yields an instance of the class that it is given.
    Instantiate,
    /// Yields what the handler returned that the page is rendered for.
    ReadLoaded,
    /// Is false only of a path that cannot restart `path.resolve`.
    IsAbsolute,
    /// As a handler's decorator, it has a header's name and value.
    DeclareHeader,
}
