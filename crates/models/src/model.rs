//! One model. Only its outline is read until a unit needs the rest.

use std::sync::OnceLock;

use serde::Deserialize;
use serde::de::IgnoredAny;

use crate::format::{Contents, ModelError, Named, Trigger, each_name};

/// The libraries of one subject.
pub struct Model {
    pub(crate) outline: Outline,
    pub(crate) is_always_installed: bool,
    text: &'static str,
    contents: OnceLock<Contents>,
}

/// The part of a model that tells when it is needed, which is far quicker to read than the whole.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub(crate) struct Outline {
    pub name: String,
    pub uses: Vec<String>,
    pub packages: Vec<String>,
    pub installed_with: Vec<String>,
    pub mentions: Vec<String>,
    pub skips_bundles: bool,
    pub modules: Named<IgnoredAny>,
    pub globals: Named<IgnoredAny>,
    pub any_object: Named<IgnoredAny>,
    pub elements: Named<IgnoredAny>,
    pub parameter_types: Named<IgnoredAny>,
    pub conventions: Vec<ConventionOutline>,
}

#[derive(Deserialize)]
pub(crate) struct ConventionOutline {
    pub r#where: Trigger,
}

fn invalid(error: serde_json::Error) -> ModelError {
    ModelError(error.to_string())
}

impl Model {
    /// A model that is always installed.
    pub fn from_json(json: &serde_json::Value) -> Result<Self, ModelError> {
        let (outline, contents) =
            (Outline::deserialize(json).map_err(invalid)?, Contents::deserialize(json).map_err(invalid)?);
        Ok(Self { outline, is_always_installed: true, text: "", contents: contents.into() })
    }

    /// A model that is installed once a file needs it.
    pub fn on_demand(text: &'static str) -> Result<Self, ModelError> {
        let outline = serde_json::from_str(text).map_err(invalid)?;
        Ok(Self { outline, is_always_installed: false, text, contents: OnceLock::new() })
    }

    pub fn name(&self) -> &str {
        &self.outline.name
    }

    /// The names of the models whose types it refers to.
    pub fn uses(&self) -> &[String] {
        &self.outline.uses
    }

    /// What an on-demand model was made from.
    pub fn text(&self) -> &'static str {
        self.text
    }

    pub fn describes_module(&self, name: &str) -> bool {
        each_name(&self.outline.modules).any(|(described, _)| described == name)
    }

    pub fn describes_global(&self, name: &str) -> bool {
        each_name(&self.outline.globals).any(|(described, _)| described == name)
    }

    pub fn contents(&self) -> Result<&Contents, ModelError> {
        if let Some(contents) = self.contents.get() {
            return Ok(contents);
        }
        let contents = serde_json::from_str(self.text).map_err(invalid)?;
        Ok(self.contents.get_or_init(|| contents))
    }
}
