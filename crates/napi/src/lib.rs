//! The Node binding. Requests and replies are JSON, so their shapes are defined once, by the driver.

use napi::bindgen_prelude::AsyncTask;
use napi::{Env, Error, Result, Task};
use napi_derive::napi;
use sinkline_driver::Severity;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

#[napi(object)]
pub struct Outcome {
    pub output: String,
    pub errors: u32,
    pub warnings: u32,
    pub incomplete: u32,
}

fn failure(error: impl std::fmt::Display) -> Error {
    Error::from_reason(error.to_string())
}

/// Through a `Value`, so that an error does not point into JSON that the user never saw.
fn parse<T: serde::de::DeserializeOwned>(json: &str) -> Result<T> {
    serde_json::from_str(json).and_then(serde_json::from_value).map_err(failure)
}

pub struct Scan {
    request: String,
    rendering: String,
}

impl Task for Scan {
    type Output = Outcome;
    type JsValue = Outcome;

    fn compute(&mut self) -> Result<Outcome> {
        let (format, style) = parse(&self.rendering)?;
        let report = sinkline_driver::scan(&parse(&self.request)?).map_err(failure)?;
        Ok(Outcome {
            output: sinkline_driver::render(&report, format, style).map_err(failure)?,
            errors: report.count(Severity::Error) as u32,
            warnings: report.count(Severity::Warning) as u32,
            incomplete: report.incomplete.len() as u32,
        })
    }

    fn resolve(&mut self, _: Env, outcome: Outcome) -> Result<Outcome> {
        Ok(outcome)
    }
}

/// `rendering` is a pair of a format and a style.
#[napi]
pub fn scan(request: String, rendering: String) -> AsyncTask<Scan> {
    AsyncTask::new(Scan { request, rendering })
}

#[napi(catch_unwind)]
pub fn config_files(request: String) -> Result<Vec<String>> {
    let files = sinkline_driver::config_files(&parse(&request)?).map_err(failure)?;
    Ok(files.iter().map(|path| path.to_string_lossy().into_owned()).collect())
}

#[napi(catch_unwind)]
pub fn lint(buffer: String) -> Result<String> {
    serde_json::to_string(&sinkline_driver::lint(&parse(&buffer)?).map_err(failure)?).map_err(failure)
}

#[napi(catch_unwind)]
pub fn inspect(request: String, inspection: String) -> Result<String> {
    Ok(sinkline_driver::inspect(&parse(&request)?, &parse(&inspection)?).map_err(failure)?.to_string())
}

#[napi(catch_unwind)]
pub fn rules() -> Result<String> {
    serde_json::to_string(&sinkline_driver::rules()).map_err(failure)
}
