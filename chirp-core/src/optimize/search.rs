//! Bounds for a method that has none: rounds of unbounded search, with variables held at the bounds that they meet.
//!
//! It is an active-set method (Nocedal and Wright, Numerical Optimization, section 16.5).

use super::outcome::{Outcome, Stop};
use super::round::{self, End};
use super::trials::{NEGLIGIBLE_GAIN, Trials};
use crate::{Error, Result};

pub(super) fn search(mut trials: Trials<'_>) -> Result<Outcome> {
    let before = trials.best.clone();
    let stop = match movable(&trials).map(|free| descend(&mut trials, free)) {
        Err(Error::Cancelled) | Ok(Err(Error::Cancelled)) => Stop::Cancelled,
        // Derivatives that cannot be taken at the start are the caller's to mend, and not a reason for stopping.
        started => started?.unwrap_or_else(Stop::Blocked),
    };
    Ok(Outcome { before, after: trials.best, stop, evaluations: trials.evaluations })
}

/// Converges only when a fresh start, with every variable that can move, gains nothing.
fn descend(trials: &mut Trials<'_>, mut free: Vec<usize>) -> Result<Stop> {
    while !free.is_empty() && !trials.is_within_error() {
        let before = trials.best.rms();
        let refusal = loop {
            match round::run(trials, &free)? {
                End::OutOfEvaluations => return Ok(Stop::OutOfEvaluations),
                End::Settled { refusal } => break refusal,
                End::MetBounds(held) => free.retain(|index| !held.contains(index)),
            }
        };
        if trials.best.rms().powi(2) >= (1.0 - NEGLIGIBLE_GAIN) * before.powi(2) {
            return Ok(refusal.map_or(Stop::Converged, Stop::Blocked));
        }
        free = movable(trials)?;
    }
    Ok(Stop::Converged)
}

/// Every variable but those at a bound with the way downhill beyond it.
fn movable(trials: &Trials<'_>) -> Result<Vec<usize>> {
    let all: Vec<_> = (0..trials.problem.variables.len()).collect();
    let residuals = trials.problem.differentiate(&trials.best, &all)?;
    let can_move = |&index: &usize| {
        let terms = residuals.values.iter().enumerate();
        let slope: f64 = terms.map(|(residual, value)| value * residuals.derivative(residual, index)).sum();
        let (variable, value) = (trials.problem.variables[index], trials.best.values[index]);
        if slope > 0.0 { value > variable.low } else { value < variable.high }
    };
    Ok(all.into_iter().filter(can_move).collect())
}
