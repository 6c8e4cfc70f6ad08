//! `chirp run`.

use std::path::PathBuf;
use std::time::Instant;

use chirp_core::Method;
use chirp_files::text::format_quantity;
use chirp_files::{Experiment, Result, Results};

use super::options::{Numerics, choice};
use crate::console;
use crate::destination::outputs;

const METHODS: [(Method, &str, &str); 6] = [
    (Method::Auto, "auto", "The fastest that applies"),
    (Method::Dopri5, "dopri5", "Adaptive Dormand–Prince 5(4); applies to everything"),
    (Method::Dop853, "dop853", "Adaptive Dormand–Prince 8(5,3); applies to everything"),
    (Method::Magnus, "magnus", "Lie-group steps; fastest for uncoupled spins and few levels"),
    (Method::Split, "split", "Each spin's own motion split from the couplings"),
    (Method::WeiNorman, "wei-norman", "The Wei-Norman equations, for small systems without relaxation"),
];

const EXAMPLES: &str = "\
Examples:
  chirp run chorus.toml --plot chorus.png
  chirp run psyche.toml --tolerance 1e-9 --output psyche.csv
  chirp run chorus.toml --method wei-norman --threads 1 > chorus.csv";

/// Simulate an experiment
///
/// The results go to standard output: as CSV to a pipe or a file, and as a short table to a terminal. The method and
/// the estimated error go to standard error.
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Run {
    /// The experiment file, or - for standard input
    file: PathBuf,
    /// The integrator. All meet the tolerance
    #[arg(short, long, default_value = "auto", ignore_case = true, value_parser = choice(&METHODS))]
    method: Method,
    #[command(flatten)]
    numerics: Numerics,
    /// Write the CSV to this file instead of standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Also draw the results, as .svg or .png
    #[arg(short, long, value_name = "FILE")]
    plot: Option<PathBuf>,
}

impl Run {
    pub(super) fn execute(&self) -> Result<()> {
        let experiment = Experiment::load(&self.file)?;
        let (destination, plot) = outputs(self.output.as_deref(), self.plot.as_deref(), &experiment.inputs())?;
        experiment.check()?.iter().for_each(console::warn);

        let start = Instant::now();
        let results = self.simulate(&experiment)?;
        let seconds = start.elapsed().as_secs_f64();

        // The plot comes first, because a closed pipe ends the program.
        if let Some(plot) = plot {
            plot.write(&results.figure(&experiment.title()))?;
        }
        if destination.is_terminal() {
            destination.write(|out| write!(out, "{results}"))?;
        } else {
            destination.write(|out| results.write_csv(out))?;
        }
        let methods: Vec<_> = results.methods().iter().map(Method::to_string).collect();
        console::say(&format!(
            "method {}, estimated error {:.1e} (tolerance {:e}), {}",
            methods.join(" and "),
            results.error_estimate(),
            self.numerics.tolerance,
            format_quantity(seconds, "s", 3),
        ));
        Ok(())
    }

    fn simulate(&self, experiment: &Experiment) -> Result<Results> {
        let progress = console::Progress::new();
        let report = |fraction| progress.set(fraction);
        self.numerics.on_threads(|| experiment.run(&self.numerics.settings().method(self.method).progress(&report)))
    }
}
