//! The progress bar.

use std::ops::Range;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

const TICKS: u64 = 1000;

/// Shows on standard error, if that is a terminal, how far a run has come. It vanishes when dropped.
pub struct Progress {
    bar: Option<ProgressBar>,
    span: Range<f64>,
}

impl Progress {
    pub fn new(span: Range<f64>) -> Self {
        let style = ProgressStyle::with_template("{wide_bar} {percent:>3}%  {elapsed} so far, {eta} left");
        let bar = ProgressBar::new(TICKS).with_finish(ProgressFinish::AndClear);
        Self { bar: style.ok().filter(|_| !bar.is_hidden()).map(|style| bar.with_style(style)), span }
    }

    pub fn show(&self, time: f64) {
        if let Some(bar) = &self.bar {
            bar.set_position(
                ((time - self.span.start) / (self.span.end - self.span.start) * TICKS as f64) as u64,
            );
        }
    }
}
