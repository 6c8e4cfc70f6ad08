//! `chirp run`.

use std::path::PathBuf;
use std::time::Instant;

use chirp_core::Method;
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};

use super::numerics::Numerics;
use crate::experiment::Experiment;
use crate::failure::Failure;
use crate::output::{console, readable};
use crate::results::{Results, Settings, simulate};

const METHODS: [(Method, &str, &str); 5] = [
    (Method::Auto, "auto", "The fastest that applies"),
    (Method::Dopri5, "dopri5", "Adaptive Dormand–Prince 5(4); applies to everything"),
    (Method::Magnus, "magnus", "Lie-group steps; fastest for uncoupled spins"),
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
    #[arg(short, long, default_value = "auto", ignore_case = true, value_parser = method())]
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
    pub(super) fn execute(&self) -> Result<(), Failure> {
        let experiment = Experiment::read(&self.file)?;
        let (destination, plot) = super::outputs(self.output.as_deref(), self.plot.as_deref(), &experiment)?;
        let doubts = experiment.doubts(&experiment.setup(&[])?.sequence);
        experiment.warnings.iter().chain(&doubts).for_each(console::warn);

        let start = Instant::now();
        let results = self.simulate(&experiment)?;
        let seconds = start.elapsed().as_secs_f64();

        // The plot comes first, because a closed pipe ends the program.
        if let Some(plot) = plot {
            let (figure, warnings) = results.figure(&super::title_of(&self.file));
            warnings.into_iter().for_each(|warning| console::warn(&warning.into()));
            plot.write(&figure)?;
        }
        if destination.is_terminal() {
            destination.write(|out| results.write_summary(out))?;
        } else {
            destination.write(|out| results.write_csv(out))?;
        }
        let methods: Vec<_> = results.methods().iter().map(Method::to_string).collect();
        console::say(&format!(
            "method {}, estimated error {:.1e} (tolerance {:e}), {}",
            methods.join(" and "),
            results.error_estimate(),
            self.numerics.tolerance,
            readable::quantity(seconds, "s", 3),
        ));
        Ok(())
    }

    fn simulate(&self, experiment: &Experiment) -> Result<Results, Failure> {
        let settings = Settings { method: self.method, tolerance: self.numerics.tolerance };
        let progress = console::Progress::new();
        self.numerics.on_threads(|| simulate(experiment, settings, &|fraction| progress.set(fraction)))
    }
}

fn method() -> impl TypedValueParser<Value = Method> {
    let names = PossibleValuesParser::new(METHODS.map(|(_, name, help)| PossibleValue::new(name).help(help)));
    names.try_map(|name| {
        let found = METHODS.iter().find(|(_, known, _)| known.eq_ignore_ascii_case(&name));
        found.map(|&(method, ..)| method).ok_or("unknown method")
    })
}
