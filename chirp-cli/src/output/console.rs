//! Messages and progress, on standard error.

use std::io::Write;
use std::time::Duration;

use annotate_snippets::Level;
use indicatif::{HumanDuration, ProgressBar, ProgressFinish, ProgressState, ProgressStyle};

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
        let time_left = |state: &ProgressState, out: &mut dyn std::fmt::Write| {
            if state.pos() > 0 {
                let _ = write!(out, ", {:#} left", HumanDuration(state.eta()));
            }
        };
        let style = ProgressStyle::with_template("{bar:40} {percent:>3}%  {elapsed}{time_left}")
            .unwrap_or_else(|_| ProgressStyle::default_bar())
            .with_key("time_left", time_left);
        let bar = ProgressBar::new(Self::STEPS).with_style(style).with_finish(ProgressFinish::AndClear);
        // One large member reports nothing until it is done, and a running clock shows that it is not stuck.
        if !bar.is_hidden() {
            bar.enable_steady_tick(Duration::from_millis(200));
        }
        Self(bar)
    }

    /// Shows that a fraction of the work, from 0 to 1, is done.
    pub(crate) fn set(&self, fraction: f64) {
        self.0.set_position((fraction * Self::STEPS as f64) as u64);
    }
}
