//! Messages and progress, on standard error.

use std::io::Write;

use annotate_snippets::Level;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::failure::Diagnostic;

pub(crate) fn error(diagnostic: &Diagnostic) {
    say(&diagnostic.render(Level::ERROR));
}

pub(crate) fn warn(diagnostic: &Diagnostic) {
    say(&diagnostic.render(Level::WARNING));
}

/// Writes a line. Colours are dropped unless it goes to a terminal.
pub(crate) fn say(line: &str) {
    // If standard error is closed there is nowhere left to report that.
    let _ = writeln!(anstream::stderr(), "{line}");
}

/// A bar that shows only on a terminal, and leaves no trace when it is dropped.
pub(crate) struct Progress(ProgressBar);

impl Progress {
    const STEPS: u64 = 1000;

    pub(crate) fn new() -> Self {
        let style = ProgressStyle::with_template("{wide_bar} {percent:>3}%  {elapsed}, {eta} left")
            .unwrap_or_else(|_| ProgressStyle::default_bar());
        Self(ProgressBar::new(Self::STEPS).with_style(style).with_finish(ProgressFinish::AndClear))
    }

    /// Shows that a fraction of the work, from 0 to 1, is done.
    pub(crate) fn set(&self, fraction: f64) {
        self.0.set_position((fraction * Self::STEPS as f64) as u64);
    }
}
