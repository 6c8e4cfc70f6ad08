//! `chirp optimize`.

mod report;

use std::path::PathBuf;

use chirp_core::Simulation;
use chirp_core::optimize::{Optimization, Outcome, Stop};

use super::numerics::Numerics;
use crate::experiment::{Experiment, Plan, Setup};
use crate::failure::{Failure, Problem};
use crate::input::decode::plain_punctuation;
use crate::kernels;
use crate::output::console;
use crate::output::destination::Destination;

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
    pub(super) fn execute(&self) -> Result<(), Failure> {
        let experiment = Experiment::read(&self.file)?;
        let destination = Destination::new(self.output.as_deref(), &experiment.inputs())?;
        let setup = experiment.setup(&[])?;
        let plan = experiment.plan(&setup.sequence)?;
        experiment.warnings.iter().chain(&experiment.doubts(&setup.sequence)).for_each(console::warn);

        let outcome = self.numerics.on_threads(|| self.search(&experiment, &setup, plan))?;
        console::say(&report::comparison(plan, &outcome));

        let (before, after) = (outcome.before().values(), outcome.after().values());
        let changed = (0..after.len()).filter(|&index| after[index] != before[index]);
        let path = self.output.as_deref().filter(|_| matches!(destination, Destination::File(_)));
        let text = experiment.rewritten(changed.map(|index| (&plan.variables[index], after[index])), path)?;
        destination.write(|out| out.write_all(text.as_bytes()))?;
        conclude(&outcome)
    }

    fn search(&self, experiment: &Experiment, setup: &Setup, plan: &Plan) -> Result<Outcome, Failure> {
        let blame = |error| experiment.blame_plan(plan, &error);
        let model = kernels::model(&setup.molecule).map_err(blame)?;
        let (initial, observed) = experiment.operators()?;
        let simulation = Simulation::new(&model, &setup.sequence).initial(plain_punctuation(initial));
        // The search reads neither `observe` nor `time_points`, but the file that it writes must run.
        experiment.times(&setup.sequence).map(drop)?;
        simulation.clone().observe(observed.into_iter().map(plain_punctuation)).times([0.0]).run().map_err(blame)?;

        let simulation = simulation.ensemble(experiment.ensemble()?).phase_cycle(experiment.phase_cycle.clone());
        let log = report::progress_log();
        let mut optimization =
            Optimization::new(simulation.tolerance(self.numerics.tolerance), plan.goal.objective()).progress(&log);
        for variable in &plan.variables {
            optimization = optimization.vary(variable.parameter, variable.bounds());
        }
        if let Some(limit) = &plan.max_evaluations {
            optimization = optimization.max_evaluations(limit.value);
        }
        optimization.run().map_err(blame)
    }
}

fn conclude(outcome: &Outcome) -> Result<(), Failure> {
    let evaluations = outcome.evaluations();
    let advice = match outcome.stop() {
        Stop::Converged => {
            if outcome.after().values() == outcome.before().values() {
                let problem = Problem::new("nothing changed: no small step within the bounds improves on the start");
                console::warn(&problem.help("unless it is tuned already, start elsewhere or vary more").into());
            }
            console::say(&format!("converged at evaluation {evaluations}"));
            return Ok(());
        }
        Stop::OutOfEvaluations => "optimise that file to go on, or raise `max_evaluations`",
        _ => "narrow the bounds",
    };
    let problem = Problem::new(format!("the search did not converge by evaluation {evaluations}: {}", outcome.stop()));
    Err(Failure::run(problem.help(format!("its best values were written; {advice}"))))
}
