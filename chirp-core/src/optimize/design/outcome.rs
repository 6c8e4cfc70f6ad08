//! What a design reports, on the way and at the end.

use num_complex::Complex64;

use crate::Sequence;
use crate::gradient::Freed;
use crate::optimize::Stop;

/// How far a design has come.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct DesignProgress {
    /// The number of waveforms tried so far.
    pub evaluations: usize,
    /// The fidelity of the best of them.
    pub fidelity: f64,
}

/// The result of a [`PulseDesign`](super::PulseDesign).
#[derive(Clone, Debug)]
pub struct Designed {
    pub(super) sequence: Sequence,
    pub(super) free: Vec<Freed>,
    pub(super) points: Vec<Complex64>,
    pub(super) history: Vec<f64>,
    pub(super) stop: Stop,
}

impl Designed {
    /// The first simulation's sequence, in which each free pulse is now a sampled one with the best points.
    pub fn sequence(&self) -> &Sequence {
        &self.sequence
    }

    /// The points of all free pulses, end to end, as multiples of their RF amplitudes.
    ///
    /// A pulse's own phase and carrier come on top of them.
    pub fn points(&self) -> &[Complex64] {
        &self.points
    }

    /// Those of the pulse at this place in the sequence, if it was free.
    pub fn points_of(&self, pulse: usize) -> Option<&[Complex64]> {
        self.free.iter().find(|freed| freed.pulse == pulse).map(|freed| &self.points[freed.points.clone()])
    }

    /// The weighted mean over the ensemble, without the penalties.
    pub fn fidelity(&self) -> f64 {
        self.history[self.history.len() - 1]
    }

    /// The fidelity of the best waveform after each evaluation. The first is that of the pulses as they were given,
    /// within their limits.
    pub fn history(&self) -> &[f64] {
        &self.history
    }

    /// Why the search ended. If a fidelity was asked for, anything but [`Stop::Reached`] falls short of it.
    pub fn stop(&self) -> &Stop {
        &self.stop
    }
}
