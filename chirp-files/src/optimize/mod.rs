//! Optimising an experiment as its `[optimize]` table says.
//!
//! Dependencies point down this list:
//!
//! - [`outputs`]: the files of a result;
//! - [`outcome`]: the result;
//! - [`report`] and [`chart`]: its table and its figure;
//! - [`tune`] and [`design`]: the two kinds of search;
//! - [`cases`], [`rewrite`] and [`progress`]: what they share.

mod cases;
mod chart;
mod design;
mod outcome;
mod outputs;
mod progress;
mod report;
mod rewrite;
mod tune;

use self::outcome::Found;
pub use self::outcome::Optimized;
pub use self::outputs::ShapeOutputs;
pub use self::progress::Progress;
use crate::diagnostic::{Problem, Result};
use crate::experiment::{Experiment, Work};
use crate::results::Settings;
use crate::shape::ShapeFormat;

impl Experiment {
    /// Tunes or designs the pulses as the `[optimize]` table says, and calls `progress` after each evaluation.
    ///
    /// A designed pulse is rounded as a Bruker shape is, or as CSV is if it has what only that can hold.
    ///
    /// # Errors
    /// As for [`run`](Self::run), and if the table is missing or does not fit the pulses. A search that falls short is
    /// no error: see [`Optimized::verdict`].
    pub fn optimize(&self, settings: &Settings<'_>, progress: &dyn Fn(Progress)) -> Result<Optimized> {
        self.optimize_as(None, settings, progress)
    }

    /// The same, for shape files of a given format. The fidelity is that of the points as it rounds them.
    ///
    /// # Errors
    /// As for [`optimize`](Self::optimize), and if the format cannot hold a free pulse.
    pub fn optimize_as(
        &self,
        format: Option<ShapeFormat>,
        settings: &Settings<'_>,
        progress: &dyn Fn(Progress),
    ) -> Result<Optimized> {
        let Some(plan) = &self.plan else {
            let problem = Problem::new("the file needs an `[optimize]` table");
            return Err(self.source.refuse(problem.help("`chirp optimize --help` shows one")));
        };
        match &plan.work {
            Work::Tune(tuning) => {
                let (experiment, outcome) = self.tune(plan, tuning, settings, progress)?;
                Ok(Optimized::new(experiment, Found::Tuned(tuning.clone(), Box::new(outcome))))
            }
            Work::Design(design) => {
                let (experiment, judged) = self.design(plan, design, format, settings, progress)?;
                Ok(Optimized::new(experiment, Found::Designed(Box::new(judged))))
            }
        }
    }
}
