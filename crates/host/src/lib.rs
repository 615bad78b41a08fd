//! Has Node run things for the analysis: built-in functions on sampled inputs, and stretches of the program.
//!
//! Calls whose cost is bounded by their small inputs go to the Node that loaded the addon. All else goes to a child
//! process, which ends with the [`Host`] unless that is one of a series.

mod allowed;
mod child;
mod combination;
mod generate;
mod sampling;
pub mod wire;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

pub use allowed::{Uses, uses_of};
use child::Child;
pub use child::Launch;
pub use generate::{Script, Site, shape_of};
use rustc_hash::FxHashMap;
pub use sampling::{Field, ObjectShape, Pairing, Samples, Shape, sample_call};
use sinkline_domain::FileId;
use wire::{Batch, Outcome, SampleOutcome, Shortcut};

/// After this many children have died, no more are started.
const MAX_FAILURES: usize = 3;

/// The Node that loaded the addon.
pub trait Node: Send + Sync {
    /// Runs a [`Batch`], as JSON.
    fn run_samples(&self, batch: String) -> Result<String, String>;
}

pub struct Host {
    node: Box<dyn Node>,
    launch: Launch,
    idle: Mutex<Vec<Child>>,
    is_in_series: bool,
    failures: Mutex<Vec<String>>,
    sampled: Mutex<FxHashMap<String, Arc<[SampleOutcome]>>>,
}

/// It ends with this process, when its input does.
static SPARE: Mutex<Option<Child>> = Mutex::new(None);

impl Drop for Host {
    fn drop(&mut self) {
        if self.is_in_series {
            *lock(&SPARE) = lock(&self.idle).drain(..).find(Child::is_worth_keeping);
        }
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn json(value: &impl serde::Serialize) -> String {
    serde_json::to_string(value).expect("the keys of a request are strings")
}

impl Host {
    pub fn new(node: Box<dyn Node>, launch: Launch) -> Self {
        let (idle, failures, sampled) = Default::default();
        Self { node, launch, idle, is_in_series: false, failures, sampled }
    }

    /// Takes over the child of the last such host and leaves one to the next, as an editor's many analyses need.
    #[must_use]
    pub fn in_series(mut self) -> Self {
        lock(&self.idle).extend(lock(&SPARE).take().and_then(Child::if_alive));
        self.is_in_series = true;
        self
    }

    /// Starts a child now, so that it is ready when it is needed. A failure shows then.
    pub fn prepare(&self) {
        let mut idle = lock(&self.idle);
        if idle.is_empty() {
            idle.extend(Child::start(&self.launch));
        }
    }

    /// An error says why Node gave no answer.
    pub fn sample(&self, batch: &Batch<'_>, needs_child: bool) -> Result<Arc<[SampleOutcome]>, String> {
        let request = json(batch);
        if let Some(known) = lock(&self.sampled).get(&request) {
            return Ok(Arc::clone(known));
        }
        let reply = if needs_child {
            self.with_child(|child| child.ask(&json(&("sample", ())), &request))
        } else {
            self.node.run_samples(request.clone())
        };
        let outcomes: Vec<SampleOutcome> = serde_json::from_str(&reply?).map_err(|error| error.to_string())?;
        Ok(Arc::clone(lock(&self.sampled).entry(request).or_insert(outcomes.into())))
    }

    pub fn run(&self, shortcut: &Shortcut<'_>, scripts: &[(FileId, Arc<Script>)]) -> Result<Outcome, String> {
        let reply = self.with_child(|child| {
            let mut files = Vec::new();
            for (file, script) in scripts {
                files.push((
                    file.0,
                    script.parts.iter().map(|part| child.compile(part)).collect::<Result<Vec<_>, _>>()?,
                ));
            }
            child.ask(&json(&("shortcut", files)), &json(shortcut))
        });
        serde_json::from_str(&reply?).map_err(|error| format!("gave a reply that cannot be read: {error}"))
    }

    fn with_child(&self, work: impl FnOnce(&mut Child) -> Result<String, String>) -> Result<String, String> {
        if let Some(failure) = lock(&self.failures).get(MAX_FAILURES - 1) {
            return Err(failure.clone());
        }
        let idle = lock(&self.idle).pop();
        let reply = idle.map_or_else(|| Child::start(&self.launch), Ok).and_then(|mut child| {
            let reply = work(&mut child)?;
            lock(&self.idle).push(child);
            Ok(reply)
        });
        reply.inspect_err(|failure| lock(&self.failures).push(failure.clone()))
    }
}
