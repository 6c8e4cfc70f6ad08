//! How far a search has come.

use std::fmt;

use chirp_core::optimize::DesignProgress;

use crate::output::readable;

/// How far an optimisation has come. It displays as one line.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Progress {
    evaluations: usize,
    best: Merit,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Merit {
    Residual(f64),
    Fidelity(f64),
}

impl Progress {
    pub(super) fn of_tuning(progress: chirp_core::optimize::Progress) -> Self {
        Self { evaluations: progress.evaluations, best: Merit::Residual(progress.rms) }
    }

    pub(super) fn of_design(progress: DesignProgress) -> Self {
        Self { evaluations: progress.evaluations, best: Merit::Fidelity(progress.fidelity) }
    }

    /// The number of sequences that have been tried.
    pub fn evaluations(&self) -> usize {
        self.evaluations
    }

    /// The fidelity of the best so far, if pulses are designed point by point.
    pub fn fidelity(&self) -> Option<f64> {
        if let Merit::Fidelity(fidelity) = self.best { Some(fidelity) } else { None }
    }

    /// What the best so far lacks: 1 less its fidelity, or else the root mean square of its residuals.
    pub fn shortfall(&self) -> f64 {
        match self.best {
            Merit::Residual(rms) => rms,
            Merit::Fidelity(fidelity) => 1.0 - fidelity,
        }
    }
}

impl fmt::Display for Progress {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "evaluation {}: ", self.evaluations)?;
        match self.best {
            Merit::Residual(rms) => write!(formatter, "rms residual {}", readable::number(rms, 4)),
            Merit::Fidelity(fidelity) => write!(formatter, "fidelity {}", show_fidelity(fidelity)),
        }
    }
}

/// With six decimals, or as many more as show two digits of what it lacks of 1.
pub(super) fn show_fidelity(fidelity: f64) -> String {
    let fidelity = if fidelity.abs() < 5e-7 { 0.0 } else { fidelity };
    format!("{fidelity:.*}", (2.0 - (1.0 - fidelity).abs().log10()).clamp(6.0, 12.0) as usize)
}
