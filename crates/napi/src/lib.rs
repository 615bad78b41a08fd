//! The Node binding. Requests and replies are JSON, so their shapes are defined once, by the driver.

mod samples;

use napi::bindgen_prelude::AsyncTask;
use napi::{Env, Error, Result, Task};
use napi_derive::napi;
use sinkline_driver::{Host, Severity};

use self::samples::{Queued, Sampler, Waker, while_serving};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

#[napi(object)]
pub struct Outcome {
    pub output: String,
    pub errors: u32,
    pub warnings: u32,
    pub incomplete: u32,
    /// What the terminal format says about the scan as a whole.
    pub notes: Vec<String>,
}

fn failure(error: impl std::fmt::Display) -> Error {
    Error::from_reason(error.to_string())
}

/// Through a `Value`, so that an error does not point into JSON that the user never saw.
fn parse<T: serde::de::DeserializeOwned>(json: &str) -> Result<T> {
    serde_json::from_str(json).and_then(serde_json::from_value).map_err(failure)
}

/// `launch` says how to start a child of this Node.
fn host(launch: &str, waker: Option<Waker>) -> Result<Host> {
    Ok(Host::new(Box::new(Queued(waker)), parse(launch)?))
}

pub struct Scan {
    request: String,
    rendering: String,
    host: Option<Host>,
}

impl Task for Scan {
    type Output = Outcome;
    type JsValue = Outcome;

    fn compute(&mut self) -> Result<Outcome> {
        let (format, style) = parse(&self.rendering)?;
        let host = self.host.take().ok_or_else(|| failure("a scan runs only once"))?;
        let report = sinkline_driver::scan(&parse(&self.request)?, host).map_err(failure)?;
        Ok(Outcome {
            output: sinkline_driver::render(&report, format, style).map_err(failure)?,
            errors: report.count(Severity::Error) as u32,
            warnings: report.count(Severity::Warning) as u32,
            incomplete: report.incomplete.len() as u32,
            notes: report.notes.iter().cloned().chain(report.outdated_entries()).collect(),
        })
    }

    fn resolve(&mut self, _: Env, outcome: Outcome) -> Result<Outcome> {
        Ok(outcome)
    }
}

/// `rendering` is a pair of a format and a style. `waker` has to call [`serve`].
#[napi]
pub fn scan(request: String, rendering: String, launch: String, waker: Waker) -> Result<AsyncTask<Scan>> {
    Ok(AsyncTask::new(Scan { request, rendering, host: Some(host(&launch, Some(waker))?) }))
}

#[napi(catch_unwind)]
pub fn serve(sampler: Sampler<'_>) {
    samples::serve(&sampler);
}

#[napi(catch_unwind)]
pub fn config_files(request: String) -> Result<Vec<String>> {
    let files = sinkline_driver::config_files(&parse(&request)?).map_err(failure)?;
    Ok(files.iter().map(|path| path.to_string_lossy().into_owned()).collect())
}

#[napi(catch_unwind)]
pub fn lint(buffer: String, launch: String, sampler: Sampler<'_>) -> Result<String> {
    let (buffer, host) = (parse(&buffer)?, host(&launch, None)?.in_series());
    serde_json::to_string(&while_serving(&sampler, || sinkline_driver::lint(&buffer, host)).map_err(failure)?)
        .map_err(failure)
}

#[napi(catch_unwind)]
pub fn inspect(request: String, inspection: String, launch: String, sampler: Sampler<'_>) -> Result<String> {
    let (request, inspection, host) = (parse(&request)?, parse(&inspection)?, host(&launch, None)?.in_series());
    Ok(while_serving(&sampler, || sinkline_driver::inspect(&request, &inspection, host)).map_err(failure)?.to_string())
}

#[napi(catch_unwind)]
pub fn routes(request: String) -> Result<String> {
    Ok(sinkline_driver::routes(&parse(&request)?).map_err(failure)?.to_string())
}

#[napi(catch_unwind)]
pub fn outline_config(name: String, text: String) -> Result<String> {
    serde_json::to_string(&sinkline_driver::outline_config(&name, &text).map_err(failure)?).map_err(failure)
}

#[napi(catch_unwind)]
pub fn rules() -> Result<String> {
    serde_json::to_string(&sinkline_driver::rules()).map_err(failure)
}
