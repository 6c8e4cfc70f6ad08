//! What an optimisation reports, on the way and at the end.

use std::fmt;

use crate::{Error, Sequence, Solution};

/// How far a search has come.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// The number of sequences tried so far.
    pub evaluations: usize,
    /// The least [`Evaluation::rms`] among them.
    pub rms: f64,
}

/// One sequence, and how well it does.
#[derive(Clone, Debug)]
pub struct Evaluation {
    pub(super) values: Vec<f64>,
    pub(super) sequence: Sequence,
    pub(super) solution: Solution,
    pub(super) residuals: Vec<f64>,
}

impl Evaluation {
    /// The value of each parameter, in the order in which they were set to vary.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The sequence with those values.
    pub fn sequence(&self) -> &Sequence {
        &self.sequence
    }

    /// Its results, for the objective's observables.
    pub fn solution(&self) -> &Solution {
        &self.solution
    }

    /// The root mean square of the objective's residuals, which is what the search lowers.
    pub fn rms(&self) -> f64 {
        (self.residuals.iter().map(|residual| residual * residual).sum::<f64>() / self.residuals.len() as f64).sqrt()
    }
}

/// Why a search ended.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Stop {
    /// No step within the bounds gains a noticeable amount, or the residuals are within the error of the simulation.
    Converged,
    /// It tried as many sequences as it was allowed.
    OutOfEvaluations,
    /// The way on leads to sequences that are invalid or cannot be simulated, for this reason.
    Blocked(Error),
    /// The flag of [`Simulation::cancel_on`](crate::Simulation::cancel_on) was raised.
    Cancelled,
    /// A design reached the fidelity that was asked for.
    Reached,
    /// A design ran for as long as it was allowed.
    OutOfTime,
}

impl fmt::Display for Stop {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Converged => formatter.write_str("it converged"),
            Self::OutOfEvaluations => formatter.write_str("it ran out of evaluations"),
            Self::Cancelled => formatter.write_str("it was cancelled"),
            Self::Reached => formatter.write_str("it reached the fidelity"),
            Self::OutOfTime => formatter.write_str("it ran out of time"),
            Self::Blocked(error) => write!(formatter, "its next step fails: {error}"),
        }
    }
}

/// The result of an optimisation.
#[derive(Clone, Debug)]
pub struct Outcome {
    pub(super) before: Evaluation,
    pub(super) after: Evaluation,
    pub(super) stop: Stop,
    pub(super) evaluations: usize,
}

impl Outcome {
    /// The starting sequence.
    pub fn before(&self) -> &Evaluation {
        &self.before
    }

    /// The best sequence that was tried.
    pub fn after(&self) -> &Evaluation {
        &self.after
    }

    /// Whether that is a local minimum within the bounds. If not, [`stop`](Self::stop) says why.
    pub fn converged(&self) -> bool {
        self.stop == Stop::Converged
    }

    /// Why the search ended.
    pub fn stop(&self) -> &Stop {
        &self.stop
    }

    /// The number of sequences that were tried, the starting one included.
    pub fn evaluations(&self) -> usize {
        self.evaluations
    }
}
