//! The sequences that a search has tried.

use super::outcome::{Evaluation, Progress};
use super::problem::{Problem, same_count};
use crate::Result;

/// A relative fall in the sum of squares that is not worth another step.
pub(super) const NEGLIGIBLE_GAIN: f64 = 1e-5;

/// The best of the sequences so far, and their count.
pub(super) struct Trials<'a> {
    pub(super) problem: &'a Problem<'a>,
    pub(super) best: Evaluation,
    pub(super) evaluations: usize,
    budget: usize,
    report: &'a dyn Fn(Progress),
}

impl<'a> Trials<'a> {
    pub(super) fn start(problem: &'a Problem<'a>, budget: usize, report: &'a dyn Fn(Progress)) -> Result<Self> {
        let best = problem.evaluate(problem.start.clone())?;
        report(Progress { evaluations: 1, rms: best.rms() });
        Ok(Self { problem, best, evaluations: 1, budget, report })
    }

    pub(super) fn is_within_error(&self) -> bool {
        self.best.rms() <= self.best.solution.error_estimate()
    }

    pub(super) fn is_spent(&self) -> bool {
        self.evaluations >= self.budget
    }

    /// Evaluates a point, and keeps it if it is the best so far.
    pub(super) fn attempt(&mut self, values: Vec<f64>) -> Result<Evaluation> {
        self.evaluations += 1;
        let trial = self.problem.evaluate(values);
        let trial = trial.and_then(|trial| same_count(&self.best.residuals, &trial.residuals).map(|()| trial));
        if let Some(better) = trial.as_ref().ok().filter(|trial| trial.rms() < self.best.rms()) {
            self.best = better.clone();
        }
        (self.report)(Progress { evaluations: self.evaluations, rms: self.best.rms() });
        trial
    }
}
