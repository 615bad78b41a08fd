//! A line that names the stage of a scan. It appears only once the scan has taken a while.

use std::io::IsTerminal;
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

const DELAY: Duration = Duration::from_millis(700);
const TICK: Duration = Duration::from_millis(120);

#[derive(Clone, Copy)]
pub(crate) enum Stage {
    Finding,
    Reading,
    Following,
}

pub(crate) struct Bar {
    bar: Option<ProgressBar>,
    /// Dropping it ends the thread that draws.
    _running: Sender<()>,
}

impl Bar {
    pub fn new(is_wanted: bool) -> Self {
        let (running, ended) = channel();
        let is_shown = is_wanted && std::io::stderr().is_terminal();
        let bar = is_shown.then(|| ProgressBar::with_draw_target(Some(0), ProgressDrawTarget::hidden()));
        if let Some(bar) = bar.clone() {
            let outlasts = move |time| ended.recv_timeout(time) == Err(RecvTimeoutError::Timeout);
            _ = std::thread::Builder::new().spawn(move || {
                if outlasts(DELAY) {
                    bar.set_draw_target(ProgressDrawTarget::stderr());
                    while outlasts(TICK) {
                        bar.tick();
                    }
                }
            });
        }
        Self { bar, _running: running }
    }

    pub fn enter(&self, stage: Stage) {
        let template = match stage {
            Stage::Finding => "{spinner} 1/3 Finding files",
            Stage::Reading => "{spinner} 2/3 Reading the code and looking for ways to sinks",
            Stage::Following => "{spinner} 3/3 Following input {bar:30} {pos}/{len}",
        };
        if let (Some(bar), Ok(style)) = (&self.bar, ProgressStyle::with_template(template)) {
            bar.set_style(style);
        }
    }
}

impl Drop for Bar {
    fn drop(&mut self) {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
    }
}

impl sinkline_analysis::Progress for Bar {
    fn planned(&self, runs: usize) {
        self.enter(Stage::Following);
        self.bar.iter().for_each(|bar| bar.inc_length(runs as u64));
    }

    fn done(&self) {
        self.bar.iter().for_each(|bar| bar.inc(1));
    }
}
