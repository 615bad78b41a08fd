//! Lets the threads of a scan have JavaScript run samples, on whichever of Node's threads is free to.
//!
//! A linter's thread is blocked inside the addon, where no threadsafe function reaches it. So requests wait in one
//! queue: a blocked thread serves it until its own work is done, and a free one is woken to serve it.

use std::collections::VecDeque;
use std::sync::mpsc::{Sender, channel};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use napi::Status;
use napi::bindgen_prelude::Function;
use napi::threadsafe_function::{ThreadsafeFunction, ThreadsafeFunctionCallMode};
use sinkline_driver::Node;

pub type Sampler<'env> = Function<'env, String, String>;
pub type Waker = ThreadsafeFunction<(), (), (), Status, false>;

type Queue = VecDeque<(String, Sender<Result<String, String>>)>;

static QUEUE: Mutex<Queue> = Mutex::new(VecDeque::new());
static CHANGED: Condvar = Condvar::new();

fn queue() -> MutexGuard<'static, Queue> {
    QUEUE.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Without a waker, the thread that started the work is serving.
pub struct Queued(pub Option<Waker>);

impl Node for Queued {
    fn run_samples(&self, batch: String) -> Result<String, String> {
        let (sender, reply) = channel();
        queue().push_back((batch, sender));
        CHANGED.notify_all();
        if self.0.as_ref().is_some_and(|waker| waker.call((), ThreadsafeFunctionCallMode::NonBlocking) != Status::Ok) {
            return Err("is shutting down".to_owned());
        }
        reply.recv().map_err(|_| "is shutting down".to_owned())?
    }
}

pub fn serve(sampler: &Sampler<'_>) {
    while let Some((batch, reply)) = { queue().pop_front() } {
        _ = reply.send(sampler.call(batch).map_err(|error| format!("could not run a built-in: {}", error.reason)));
    }
}

/// Does `work` on another thread, and serves meanwhile.
pub fn while_serving<T: Send>(sampler: &Sampler<'_>, work: impl FnOnce() -> T + Send) -> T {
    struct Done<'d>(&'d Mutex<bool>);
    impl Drop for Done<'_> {
        fn drop(&mut self) {
            let _waiting = queue();
            *self.0.lock().unwrap_or_else(PoisonError::into_inner) = true;
            CHANGED.notify_all();
        }
    }

    let flag = Mutex::new(false);
    let is_done = || *flag.lock().unwrap_or_else(PoisonError::into_inner);
    std::thread::scope(|scope| {
        let worker = scope.spawn(|| {
            let _done = Done(&flag);
            work()
        });
        while !is_done() {
            drop(CHANGED.wait_while(queue(), |queue| queue.is_empty() && !is_done()));
            serve(sampler);
        }
        worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}
