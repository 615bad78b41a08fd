//! How models describe the request handlers that frameworks call.

use std::collections::BTreeMap;
use std::path::Path;

use serde::Deserialize;

use super::Description;
use crate::Needs;

/// How a framework calls the handlers that it is given.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "camelCase")]
pub struct Handles {
    pub parameters: Vec<Description>,
    /// In place of those, what any number of parameters are.
    pub each_parameter: Option<Description>,
    /// What a handler gets as `this`.
    pub this: Option<Description>,
    /// A generator gets the first parameter as `this`.
    pub binds_generators: bool,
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
    pub page: Option<Page>,
}

/// How the default export of a handler's file is rendered with the handler's result.
#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Page {
    /// The property of the result that is handed on, if not all of it is.
    pub from: Option<String>,
    /// The prop that gets it, if it is not the props themselves.
    pub prop: Option<String>,
}

/// Functions that a framework finds by itself.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Convention {
    pub r#where: Trigger,
    pub handles: Handles,
}

/// All that is given must hold, and of a list any one item.
#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Trigger {
    pub packages: Vec<String>,
    /// A folder that the file is in, at any depth, such as `pages/api`.
    pub folders: Vec<String>,
    /// The file's name without its extension.
    pub files: Vec<String>,
    /// Names, or paths into them such as `actions.*`.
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
