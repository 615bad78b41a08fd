//! The Node binding. Requests arrive as JSON, so their shape is defined once, by the driver.

use napi::{Error, Result};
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

/// `rendering` is a pair of a format and a style.
#[napi(catch_unwind)]
pub fn scan(request: String, rendering: String) -> Result<Outcome> {
    let (format, style) = serde_json::from_str(&rendering).map_err(failure)?;
    let report = sinkline_driver::scan(&serde_json::from_str(&request).map_err(failure)?).map_err(failure)?;
    Ok(Outcome {
        output: report.render(format, style),
        errors: report.count(Severity::Error) as u32,
        warnings: report.count(Severity::Warning) as u32,
        incomplete: report.incomplete.len() as u32,
    })
}
