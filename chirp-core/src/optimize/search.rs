//! Bounds for a method that has none: rounds of unbounded search, with variables held at the bounds that they meet.

use super::landscape::{Landscape, same_count};
use super::round::{self, End};
use super::{Evaluation, Outcome, Progress, Stop};
use crate::Result;

/// A relative fall in the sum of squares that is not worth another step.
pub(super) const NEGLIGIBLE_GAIN: f64 = 1e-5;

/// The state of a search between rounds.
pub(super) struct Search<'a> {
    pub(super) landscape: &'a Landscape<'a>,
    pub(super) best: Evaluation,
    evaluations: usize,
    budget: usize,
    report: &'a dyn Fn(Progress),
}

impl<'a> Search<'a> {
    pub(super) fn start(landscape: &'a Landscape<'a>, budget: usize, report: &'a dyn Fn(Progress)) -> Result<Self> {
        let best = landscape.evaluate(landscape.start.clone())?;
        report(Progress { evaluations: 1, rms: best.rms() });
        Ok(Self { landscape, best, evaluations: 1, budget, report })
    }

    pub(super) fn finish(mut self) -> Result<Outcome> {
        let before = self.best.clone();
        // Derivatives that cannot be taken at the start are the caller's to mend, and not a reason for stopping.
        let free = self.movable()?;
        let stop = self.descend(free).unwrap_or_else(Stop::Blocked);
        Ok(Outcome { before, after: self.best, stop, evaluations: self.evaluations })
    }

    /// Converges only when a fresh start, with every variable that can move, gains nothing.
    fn descend(&mut self, mut free: Vec<usize>) -> Result<Stop> {
        while !free.is_empty() && !self.is_within_error() {
            let before = self.best.rms();
            let refusal = loop {
                match round::run(self, &free)? {
                    End::OutOfEvaluations => return Ok(Stop::OutOfEvaluations),
                    End::Settled { refusal } => break refusal,
                    End::MetBounds(held) => free.retain(|index| !held.contains(index)),
                }
            };
            if self.best.rms().powi(2) >= (1.0 - NEGLIGIBLE_GAIN) * before.powi(2) {
                return Ok(refusal.map_or(Stop::Converged, Stop::Blocked));
            }
            free = self.movable()?;
        }
        Ok(Stop::Converged)
    }

    /// Every variable but those at a bound with the way downhill beyond it.
    fn movable(&self) -> Result<Vec<usize>> {
        let all: Vec<_> = (0..self.landscape.variables.len()).collect();
        let residuals = self.landscape.differentiate(&self.best, &all)?;
        let can_move = |&index: &usize| {
            let terms = residuals.values.iter().enumerate();
            let slope: f64 = terms.map(|(residual, value)| value * residuals.derivative(residual, index)).sum();
            let (variable, value) = (self.landscape.variables[index], self.best.values[index]);
            if slope > 0.0 { value > variable.low } else { value < variable.high }
        };
        Ok(all.into_iter().filter(can_move).collect())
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
        let trial = self.landscape.evaluate(values);
        let trial = trial.and_then(|trial| same_count(&self.best.residuals, &trial.residuals).map(|()| trial));
        if let Some(better) = trial.as_ref().ok().filter(|trial| trial.rms() < self.best.rms()) {
            self.best = better.clone();
        }
        (self.report)(Progress { evaluations: self.evaluations, rms: self.best.rms() });
        trial
    }
}
