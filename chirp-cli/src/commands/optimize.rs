//! `chirp optimize`.

use std::cell::Cell;
use std::path::PathBuf;

use chirp_core::optimize::{Outcome, Progress, Stop};
use chirp_files::text::format_number;
use chirp_files::{Diagnostic, Error, Experiment, Result};

use super::options::Numerics;
use crate::console;
use crate::destination::Destination;

const EXAMPLES: &str = r#"The table:
  [optimize]
  objective = "flat-phase"    # or "target-state", with a `target` such as "-Iz"
  phase = "-90 deg"

  [[optimize.vary]]
  pulse = 1
  phase = { min = "-180 deg", max = "180 deg" }
  carrier = { min = "-2 kHz", max = "2 kHz" }

Examples:
  chirp optimize chorus-optimize.toml --output flat.toml
  chirp optimize chorus-optimize.toml | chirp run - --plot flat.png"#;

/// Tune the pulses of an experiment
///
/// The file's [optimize] table says what may vary and what to aim at, over the offsets and RF scales of its [sweep].
/// The result is the same file with new values. Progress, and the figures before and after, go to standard error. If
/// the search does not converge, its best values are written all the same, and the exit status is 1.
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
#[expect(rustdoc::broken_intra_doc_links, reason = "this is the help text, and the brackets are TOML's")]
pub(crate) struct Optimize {
    /// The experiment file, or - for standard input. It is not changed
    file: PathBuf,
    #[command(flatten)]
    numerics: Numerics,
    /// Write the tuned experiment to this file instead of standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

impl Optimize {
    pub(super) fn execute(&self) -> Result<()> {
        let experiment = Experiment::load(&self.file)?;
        let destination = Destination::new(self.output.as_deref(), &experiment.inputs())?;
        experiment.check()?.iter().for_each(console::warn);

        let optimized = self.numerics.on_threads(|| experiment.optimize(&self.numerics.settings(), &progress_log()))?;
        console::say(&format!("\n{optimized}"));

        let tuned = optimized.experiment();
        let path = self.output.as_deref().filter(|_| destination.is_regular_file());
        let text = tuned.text_for(path.unwrap_or(tuned.path()))?;
        destination.write(|out| out.write_all(text.as_bytes()))?;
        conclude(optimized.outcome())
    }
}

/// A line is worth printing if the residual has fallen to this fraction, or after so many evaluations.
const NOTABLE_FALL: f64 = 0.8;
const LONGEST_SILENCE: usize = 20;

/// Prints a line now and then. A search has no known length for a bar to show.
fn progress_log() -> impl Fn(Progress) {
    let last_shown = Cell::new(None::<Progress>);
    move |now| {
        let is_news =
            |last: Progress| now.rms < NOTABLE_FALL * last.rms || now.evaluations >= last.evaluations + LONGEST_SILENCE;
        if last_shown.get().is_none_or(is_news) {
            console::say(&format!("evaluation {}: rms residual {}", now.evaluations, format_number(now.rms, 4)));
            last_shown.set(Some(now));
        }
    }
}

fn conclude(outcome: &Outcome) -> Result<()> {
    let evaluations = outcome.evaluations();
    let advice = match outcome.stop() {
        Stop::Converged => {
            if outcome.after().values() == outcome.before().values() {
                let problem = Diagnostic::new("nothing changed: no small step within the bounds improves on the start");
                console::warn(&problem.with_help("unless it is tuned already, start elsewhere or vary more"));
            }
            console::say(&format!("converged at evaluation {evaluations}"));
            return Ok(());
        }
        Stop::OutOfEvaluations => "optimise that file to go on, or raise `max_evaluations`",
        _ => "narrow the bounds",
    };
    let problem =
        Diagnostic::new(format!("the search did not converge by evaluation {evaluations}: {}", outcome.stop()));
    Err(Error::Run(problem.with_help(format!("its best values were written; {advice}"))))
}
