//! The threads that scans run on. They have the deep stacks that nested code needs, which a host's may not.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::LazyLock;

use rayon::{ThreadPool, ThreadPoolBuilder};

const NAME: &str = "sinkline";

static POOL: LazyLock<Result<ThreadPool, String>> = LazyLock::new(|| {
    // Panics are caught and listed in the report, so the default hook's output would only add noise.
    let default_hook = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if std::thread::current().name() != Some(NAME) || std::env::var_os("SINKLINE_BACKTRACE").is_some() {
            default_hook(panic);
        }
    }));
    let builder = ThreadPoolBuilder::new().stack_size(sinkline_ir::STACK_BYTES).thread_name(|_| NAME.to_owned());
    builder.build().map_err(|error| format!("threads could not be started: {error}"))
});

pub(crate) fn run<T: Send>(work: impl FnOnce() -> T + Send) -> Result<T, String> {
    let pool = POOL.as_ref().map_err(Clone::clone)?;
    catch_unwind(AssertUnwindSafe(|| pool.install(work)))
        .map_err(|panic| format!("internal error: {}", sinkline_ir::panic_message(&*panic)))
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_panic_becomes_an_error_and_the_threads_live_on() {
        assert_eq!(super::run(|| panic!("boom")), Err::<(), _>("internal error: boom".to_owned()));
        assert_eq!(super::run(|| 1), Ok(1));
    }
}
