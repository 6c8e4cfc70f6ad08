//! Tuning an experiment as its `[optimize]` table says.

mod report;
mod rewrite;

use std::fmt;

use chirp_core::optimize::{Optimization, Outcome, Progress};
use chirp_core::{Method, Sequence};

use crate::diagnostic::{Error, Problem, Result};
use crate::experiment::{Experiment, Plan, Setup};
use crate::input::decode::plain_punctuation;
use crate::input::source::Source;
use crate::results::Settings;

/// A tuned experiment. It displays as a table of each variable and each figure of merit, before and after.
#[derive(Debug)]
pub struct Optimized {
    experiment: Experiment,
    outcome: Outcome,
    comparison: String,
}

impl Optimized {
    /// The experiment with the best values found, and with its comments, layout and units as they were.
    pub fn experiment(&self) -> &Experiment {
        &self.experiment
    }

    /// How the search went, and whether it converged.
    pub fn outcome(&self) -> &Outcome {
        &self.outcome
    }
}

impl fmt::Display for Optimized {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.comparison)
    }
}

impl Experiment {
    /// Tunes the pulses as the `[optimize]` table says, and calls `progress` after each evaluation.
    ///
    /// # Errors
    /// As for [`run`](Self::run), and if the table is missing or does not fit the pulses. A search that does not
    /// converge is no error: see [`Optimized::outcome`].
    pub fn optimize(&self, settings: &Settings<'_>, progress: &dyn Fn(Progress)) -> Result<Optimized> {
        let setup = self.setup(&[])?;
        let plan = self.checked_plan(&setup.sequence).map_err(|problem| self.source.refuse(problem))?;
        let outcome = self.search(&setup, plan, settings, progress)?;

        let (before, after) = (outcome.before().values(), outcome.after().values());
        let changed = (0..after.len()).filter(|&index| after[index] != before[index]);
        let text = rewrite::with_values(self, changed.map(|index| (&plan.variables[index], after[index])))?;
        let experiment = Self::from_source(Source::new(self.path(), text), self.shapes.clone())?;
        Ok(Optimized { experiment, comparison: report::comparison(plan, &outcome), outcome })
    }

    fn search(
        &self,
        setup: &Setup,
        plan: &Plan,
        settings: &Settings<'_>,
        progress: &dyn Fn(Progress),
    ) -> Result<Outcome> {
        let locate = |error| self.locate_search_error(plan, &error, settings.method);
        let model = self.model(setup)?;
        let simulation = self.simulation(&model, setup)?;
        self.check_size()?;
        // The search reads neither `observe` nor `time_points`, but the file that it writes must run.
        self.times(&setup.sequence).map(drop)?;
        if self.acquire.is_none() {
            let observed = self.observed()?.into_iter().map(plain_punctuation);
            simulation.clone().observe(observed).times([0.0]).run().map_err(locate)?;
        }

        let simulation = settings.apply(simulation.ensemble(self.ensemble()?));
        let mut optimization = Optimization::new(simulation, plan.goal.objective()).progress(progress);
        for variable in &plan.variables {
            optimization = optimization.vary(variable.parameter, variable.bounds());
        }
        if let Some(limit) = &plan.max_evaluations {
            optimization = optimization.max_evaluations(limit.value);
        }
        optimization.run().map_err(locate)
    }

    /// The `[optimize]` table, if it can be applied to the file's `sequence`.
    fn checked_plan(&self, sequence: &Sequence) -> Result<&Plan, Problem> {
        let plan = self.plan.as_ref().ok_or_else(|| {
            Problem::new("the file needs an `[optimize]` table").help("`chirp optimize --help` shows one")
        })?;
        if let Some(swept) = self.swept.first() {
            let problem = Problem::new(format!("`{}` cannot be swept in an optimisation", swept.key));
            return Err(problem
                .at(swept.range.span.clone())
                .help("give it one value; only `[sweep]` takes ranges here"));
        }
        for (index, variable) in plan.variables.iter().enumerate() {
            variable.check(&self.pulses, sequence, &plan.variables[..index])?;
        }
        // The core's selections keep their times, so it would tune another experiment than the file describes.
        let tied = self.selections.iter().find(|selection| !selection.entry.has("time"));
        if let Some((selection, timing)) = tied.zip(plan.variables.iter().find(|variable| variable.is_timing())) {
            let message = format!("this selection follows the pulses, which move as {} varies", timing.name());
            return Err(selection
                .entry
                .problem("after_pulse", message)
                .help("give it a fixed `time`, or vary no timing"));
        }
        Ok(plan)
    }

    fn locate_search_error(&self, plan: &Plan, error: &chirp_core::Error, method: Method) -> Error {
        let problem = Problem { span: plan.span.clone(), ..Problem::new(error.to_string()) };
        match (error, &plan.max_evaluations) {
            (chirp_core::Error::Invalid { quantity: "max_evaluations", .. }, Some(limit)) => {
                self.source.refuse(problem.at(limit.span.clone()))
            }
            (chirp_core::Error::Invalid { quantity: "signal", .. }, _) => {
                self.source.refuse(problem.help("start from a sequence that excites every point of `[sweep]`"))
            }
            _ => self.locate_run_error(error, method),
        }
    }
}
