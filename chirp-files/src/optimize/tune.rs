//! Tuning a few quantities within their bounds.

use chirp_core::Sequence;
use chirp_core::optimize::{Optimization, Outcome};

use super::progress::Progress;
use super::rewrite;
use crate::diagnostic::{Problem, Result};
use crate::experiment::{Experiment, Plan, Tuning};
use crate::input::source::Source;
use crate::results::Settings;

impl Experiment {
    /// The experiment with the best values found, and how the search went.
    pub(super) fn tune(
        &self,
        plan: &Plan,
        tuning: &Tuning,
        settings: &Settings<'_>,
        progress: &dyn Fn(Progress),
    ) -> Result<(Self, Outcome)> {
        let setup = self.setup(&[])?;
        self.check_tuning(tuning, &setup.sequence).map_err(|problem| self.source.refuse(problem))?;
        let model = self.model(&setup)?;
        let case = (setup, model);
        self.check_runs(plan, &case)?;

        let report = |now| progress(Progress::of_tuning(now));
        let mut optimization =
            Optimization::new(self.searched(&case, settings)?, tuning.goal.objective()).progress(&report);
        for variable in &tuning.variables {
            optimization = optimization.vary(variable.parameter, variable.bounds());
        }
        if let Some(limit) = &plan.max_evaluations {
            optimization = optimization.max_evaluations(limit.value);
        }
        let outcome = optimization.run().map_err(|error| self.locate_search_error(plan, &error, settings.method))?;

        let (before, after) = (outcome.before().values(), outcome.after().values());
        let changed = (0..after.len()).filter(|&index| after[index] != before[index]);
        let text = rewrite::with_values(self, changed.map(|index| (&tuning.variables[index], after[index])))?;
        Ok((Self::from_source(Source::new(self.path(), text), self.shapes.clone())?, outcome))
    }

    /// Whether the variables can be applied to the file's `sequence`.
    fn check_tuning(&self, tuning: &Tuning, sequence: &Sequence) -> Result<(), Problem> {
        if let Some(swept) = self.swept.first() {
            let problem = Problem::new(format!("`{}` cannot be swept in an optimisation", swept.key));
            return Err(problem
                .at(swept.range.span.clone())
                .help("give it one value; without a `waveform`, only `[sweep]` takes ranges"));
        }
        for (index, variable) in tuning.variables.iter().enumerate() {
            variable.check(&self.pulses, sequence, &tuning.variables[..index])?;
        }
        // The core's selections keep their times, so it would tune another experiment than the file describes.
        let tied = self.selections.iter().find(|selection| !selection.entry.has("time"));
        if let Some((selection, timing)) = tied.zip(tuning.variables.iter().find(|variable| variable.is_timing())) {
            let message = format!("this selection follows the pulses, which move as {} varies", timing.name());
            return Err(selection
                .entry
                .problem("after_pulse", message)
                .help("give it a fixed `time`, or vary no timing"));
        }
        Ok(())
    }
}
