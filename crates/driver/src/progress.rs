//! A progress bar that appears only once a scan has taken a while.

use std::sync::Once;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressFinish, ProgressStyle};

const DELAY: Duration = Duration::from_millis(700);

pub(crate) struct Bar {
    bar: Option<ProgressBar>,
    shown: Once,
}

impl Bar {
    pub fn new(is_wanted: bool) -> Self {
        let bar = is_wanted.then(|| {
            let style = ProgressStyle::with_template("Analysing {bar:30} {pos}/{len} runs of entry points");
            let bar = ProgressBar::with_draw_target(Some(0), ProgressDrawTarget::hidden())
                .with_finish(ProgressFinish::AndClear);
            bar.with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
        });
        Self { bar, shown: Once::new() }
    }
}

impl sinkline_analysis::Progress for Bar {
    fn planned(&self, runs: usize) {
        self.bar.iter().for_each(|bar| bar.inc_length(runs as u64));
    }

    fn done(&self) {
        let Some(bar) = &self.bar else { return };
        if !self.shown.is_completed() && bar.elapsed() > DELAY {
            self.shown.call_once(|| bar.set_draw_target(ProgressDrawTarget::stderr()));
        }
        bar.inc(1);
    }
}
