//! One run of the Levenberg–Marquardt method (Moré, Lecture Notes in Mathematics 630, 105, 1978) over some of the variables.

use std::cell::Cell;

use levenberg_marquardt::{LeastSquaresProblem, LevenbergMarquardt, TerminationReason};
use nalgebra_lm::{DMatrix, DVector, Dyn, Owned};

use super::outcome::Evaluation;
use super::trials::{NEGLIGIBLE_GAIN, Trials};
use crate::{Error, Result};

/// The longest first step, and a step too short to matter, as fractions of the widths of the bounds.
const FIRST_STEP: f64 = 0.05;
const SHORTEST_STEP: f64 = 1e-13;

/// Why a round ended.
pub(super) enum End {
    /// No step gains any more. `refusal` is why a step could not be taken, if one could not.
    Settled {
        refusal: Option<Error>,
    },
    /// A good step was cut short at the bounds of these variables.
    MetBounds(Vec<usize>),
    OutOfEvaluations,
}

/// Moves the `free` variables from the best point so far.
pub(super) fn run(trials: &mut Trials<'_>, free: &[usize]) -> Result<End> {
    let origin = trials.best.clone();
    let round = Round {
        trials,
        free,
        steps: DVector::zeros(free.len()),
        current: Some(origin.clone()),
        origin,
        refusal: None,
        interruption: Cell::new(None),
    };
    // The search keeps the budget, so the method's own is out of reach.
    let method = LevenbergMarquardt::new().with_patience(usize::MAX / (free.len() + 1)).with_ftol(NEGLIGIBLE_GAIN);
    let (round, report) = method.with_scale_diag(false).with_stepbound(FIRST_STEP).minimize(round);
    match (report.termination, round.interruption.take()) {
        (TerminationReason::User(_), Some(end)) => end,
        (TerminationReason::Numerical(part), _) => {
            Err(Error::invalid("objective", format!("overflows the optimiser's arithmetic, in its {part}")))
        }
        _ => Ok(End::Settled { refusal: round.refusal }),
    }
}

/// The problem as the method sees it. Its unknowns are `steps`: distances from the origin, in widths of the bounds.
///
/// The method stops when it is given no residuals or no Jacobian, and `interruption` then says why.
struct Round<'r, 'a> {
    trials: &'r mut Trials<'a>,
    free: &'r [usize],
    origin: Evaluation,
    steps: DVector<f64>,
    /// The point that `steps` leads to, unless it was refused.
    current: Option<Evaluation>,
    refusal: Option<Error>,
    interruption: Cell<Option<Result<End>>>,
}

impl Round<'_, '_> {
    /// Each free variable's index, and the value that it would have without bounds.
    fn unbounded(&self) -> impl Iterator<Item = (usize, f64)> {
        let variables = self.trials.problem.variables;
        let value = move |index: usize, step: f64| self.origin.values[index] + step * variables[index].width();
        self.free.iter().zip(&self.steps).map(move |(&index, &step)| (index, value(index, step)))
    }

    fn interrupt<T>(&self, end: Result<End>) -> Option<T> {
        self.interruption.set(Some(end));
        None
    }
}

impl LeastSquaresProblem<f64, Dyn, Dyn> for Round<'_, '_> {
    type ResidualStorage = Owned<f64, Dyn>;
    type JacobianStorage = Owned<f64, Dyn, Dyn>;
    type ParameterStorage = Owned<f64, Dyn>;

    fn params(&self) -> DVector<f64> {
        self.steps.clone()
    }

    fn set_params(&mut self, steps: &DVector<f64>) {
        let distance = self.steps.metric_distance(steps);
        self.steps.copy_from(steps);
        if distance < SHORTEST_STEP || self.trials.is_within_error() {
            self.interruption.set(Some(Ok(End::Settled { refusal: self.refusal.clone() })));
        } else if self.trials.is_spent() {
            self.interruption.set(Some(Ok(End::OutOfEvaluations)));
        } else {
            let mut values = self.origin.values.clone();
            for (index, value) in self.unbounded() {
                let variable = self.trials.problem.variables[index];
                values[index] = value.clamp(variable.low, variable.high);
            }
            self.current = self.trials.attempt(values).map_err(|error| self.refusal = Some(error)).ok();
            if self.refusal == Some(Error::Cancelled) {
                self.interruption.set(Some(Err(Error::Cancelled)));
            }
        }
    }

    fn residuals(&self) -> Option<DVector<f64>> {
        if let Some(end) = self.interruption.take() {
            return self.interrupt(end);
        }
        Some(match &self.current {
            Some(point) => DVector::from_column_slice(&point.residuals),
            // Far worse than the origin, so that the method steps back.
            None => DVector::from_column_slice(&self.origin.residuals) * 100.0,
        })
    }

    /// The method asks for it only at a point that it has accepted.
    fn jacobian(&self) -> Option<DMatrix<f64>> {
        let point = self.current.as_ref()?;
        let cut_short = self.unbounded().filter(|&(index, value)| value != point.values[index]);
        let held: Vec<_> = cut_short.map(|(index, _)| index).collect();
        if !held.is_empty() {
            return self.interrupt(Ok(End::MetBounds(held)));
        }
        let problem = self.trials.problem;
        match problem.differentiate(point, self.free) {
            Ok(residuals) => Some(DMatrix::from_fn(point.residuals.len(), self.free.len(), |residual, column| {
                residuals.derivative(residual, column) * problem.variables[self.free[column]].width()
            })),
            Err(error) => self.interrupt(Err(error)),
        }
    }
}
