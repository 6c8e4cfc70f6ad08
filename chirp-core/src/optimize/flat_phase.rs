//! One phase across an ensemble.

use num_complex::Complex64;

use super::{Objective, Residuals};
use crate::{Error, Result, Solution, check};

/// A signal 0.001 under its floor costs as much as 0.01 rad of phase, so that the floor gives way very little.
const FLOOR_WEIGHT: f64 = 10.0;
/// The phase of a weaker signal is rounding, whatever the tolerance.
const WEAKEST_SIGNAL: f64 = 1e-12;

/// Asks that the signal x + i·y have one given phase, in every row of the ensemble and at the last output time.
///
/// The residuals are the phases' distances from it, in radians. Their mean square is the variance of the phase plus
/// the square of its mean's error. So the mean is pinned, where the variance alone would leave it free.
#[derive(Clone, Debug)]
pub struct FlatPhase {
    operators: [String; 2],
    phase: f64,
    min_signal: Option<f64>,
}

/// How the signal of a [`FlatPhase`] varies over an ensemble.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct PhaseProfile {
    /// The mean phase, in radians.
    pub mean: f64,
    /// The standard deviation of the phase, in radians.
    pub deviation: f64,
    /// The least magnitude of the signal.
    pub min_signal: f64,
}

impl FlatPhase {
    /// The operators for x and y, such as `Ix` and `Iy`, and the phase in radians: 0 is along x and π/2 along y.
    ///
    /// # Errors
    /// [`Error::Invalid`] if the phase is not finite.
    pub fn new(x: impl Into<String>, y: impl Into<String>, phase: f64) -> Result<Self> {
        Ok(Self { operators: [x.into(), y.into()], phase: check::finite("phase", phase)?, min_signal: None })
    }

    /// Penalises a signal whose magnitude is under this. Without it, amplitude may be traded for a flatter phase.
    ///
    /// It adds a residual for each row, of ten times the shortfall. That is a penalty and not a bound, so ask for a
    /// little more than is needed.
    ///
    /// # Errors
    /// [`Error::Invalid`] if it is not positive.
    pub fn min_signal(self, min_signal: f64) -> Result<Self> {
        Ok(Self { min_signal: Some(check::positive("min_signal", min_signal)?), ..self })
    }

    /// Summarises a solution whose observables are x and y, such as that of an [`Evaluation`](super::Evaluation).
    ///
    /// # Errors
    /// [`Error::Invalid`] if it does not have two observables, or a signal is too weak to have a phase.
    pub fn profile(&self, solution: &Solution) -> Result<PhaseProfile> {
        let signals = signals(solution)?;
        // Measured from their own mean direction, phases do not wrap just because they are far from the aim.
        let centre = self.error_of(signals.iter().map(|signal| signal / signal.norm()).sum()) + self.phase;
        let phases: Vec<_> = signals.iter().map(|signal| (signal * Complex64::cis(-centre)).arg()).collect();
        let count = phases.len() as f64;
        let mean = phases.iter().sum::<f64>() / count;
        Ok(PhaseProfile {
            mean: centre + mean,
            deviation: (phases.iter().map(|phase| (phase - mean).powi(2)).sum::<f64>() / count).sqrt(),
            min_signal: signals.iter().map(|signal| signal.norm()).fold(f64::INFINITY, f64::min),
        })
    }

    /// How far a signal's phase is from the aim, from −π to π.
    fn error_of(&self, signal: Complex64) -> f64 {
        (signal * Complex64::cis(-self.phase)).arg()
    }
}

impl Objective for FlatPhase {
    fn observables(&self) -> Vec<String> {
        self.operators.to_vec()
    }

    fn residuals(&self, solution: &Solution, residuals: &mut Residuals) -> Result<()> {
        let end = solution.times().len() - 1;
        for (row, signal) in signals(solution)?.into_iter().enumerate() {
            // The derivative of ln(signal): that of ln |signal|, plus i times that of the phase.
            let logarithmic = |by| combine(solution.derivatives(row, end, by)) / signal;
            residuals.push(self.error_of(signal), |by| logarithmic(by).im);
            if let Some(floor) = self.min_signal {
                let weight = if signal.norm() < floor { FLOOR_WEIGHT } else { 0.0 };
                residuals.push(weight * (signal.norm() - floor), |by| weight * signal.norm() * logarithmic(by).re);
            }
        }
        Ok(())
    }
}

/// The last signal of each row.
fn signals(solution: &Solution) -> Result<Vec<Complex64>> {
    let end = solution.times().len() - 1;
    if solution.values(0, end).len() != 2 {
        return Err(Error::invalid("observe", "must be two operators, x and y, for a phase to be taken"));
    }
    let signals: Vec<_> = (0..solution.rows()).map(|row| combine(solution.values(row, end))).collect();
    match signals.iter().position(|signal| signal.norm() <= solution.error_estimate().max(WEAKEST_SIGNAL)) {
        Some(row) => {
            let place = format!("at point {} of the ensemble's {}", row + 1, signals.len());
            Err(Error::invalid("signal", format!("vanishes {place}, so it has no phase there")))
        }
        None => Ok(signals),
    }
}

fn combine(components: &[Complex64]) -> Complex64 {
    components[0] + Complex64::I * components[1]
}
