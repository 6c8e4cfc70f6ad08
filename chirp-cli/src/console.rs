//! Messages and progress, on standard error.

use std::io::Write;
use std::time::Duration;

use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};
use chirp_files::{Diagnostic, Location};
use indicatif::{HumanDuration, ProgressBar, ProgressFinish, ProgressState, ProgressStyle};

pub(crate) fn error(diagnostic: &Diagnostic) {
    say(&render(diagnostic, Level::ERROR));
}

pub(crate) fn warn(diagnostic: &Diagnostic) {
    say(&render(diagnostic, Level::WARNING));
}

/// Lays a diagnostic out as a compiler would, with colour codes.
fn render(diagnostic: &Diagnostic, level: Level<'_>) -> String {
    let mut group = Group::with_title(level.primary_title(diagnostic.message()));
    group = match diagnostic.location() {
        None => group,
        Some(Location { file, line: None, .. }) => group.element(Origin::path(file)),
        Some(Location { file, line: Some(line), excerpt: None, .. }) => group.element(Origin::path(file).line(*line)),
        Some(Location { file, line: Some(line), excerpt: Some((text, fault)), .. }) => {
            let snippet = Snippet::source(text).path(file).line_start(*line);
            group.element(snippet.annotation(AnnotationKind::Primary.span(fault.clone())))
        }
    };
    if let Some(help) = diagnostic.help() {
        group = group.element(Level::HELP.message(help));
    }
    Renderer::styled().render(&[group])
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
