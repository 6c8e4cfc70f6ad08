//! The action of an exponential on the state, by its Taylor series in equal parts (Al-Mohy and Higham, SIAM J. Sci.
//! Comput. 33, 488, 2011).

use super::Liouville;
use crate::simd::Lanes;

/// The phase of one series, in radians. Its terms grow to about e⁴/5 = 11 before they fall, which costs one digit.
const PHASE_PER_SERIES: f64 = 4.0;

/// Work space.
#[derive(Default)]
pub(crate) struct Taylor {
    power: Vec<Lanes>,
    next: Vec<Lanes>,
}

impl Taylor {
    /// A whole series of [`PHASE_PER_SERIES`] has 32 terms.
    pub(crate) const TERMS_PER_RADIAN: f64 = 8.0;

    /// Applies exp(angle·Σⱼ cⱼ·Aⱼ), with the same coefficients c for every group.
    pub(crate) fn rotate(&mut self, space: Liouville<'_>, coefficients: &[Lanes], angle: f64, state: &mut [Lanes]) {
        let rate = space.part.norm(coefficients.iter().map(Lanes::largest));
        self.evolve(space, rate, angle, state, |input, out, _| space.apply_terms(1, coefficients, input, out));
    }

    /// Advances the state by `time` under constant equations whose norm is at most `rate`. Returns the terms taken.
    ///
    /// `slope` is told whether it makes the first derivative, the only one that a constant source enters.
    pub(crate) fn evolve(
        &mut self,
        space: Liouville<'_>,
        rate: f64,
        time: f64,
        state: &mut [Lanes],
        slope: impl Fn(&[Lanes], &mut [Lanes], bool),
    ) -> u64 {
        self.power.resize(state.len(), Lanes::ZERO);
        self.next.resize(state.len(), Lanes::ZERO);
        let series = (rate * time.abs() / PHASE_PER_SERIES).ceil();
        let (step, mut terms) = (time / series, 0);
        for _ in (0..series as u64).take_while(|_| !space.cancellation.is_requested()) {
            slope(state, &mut self.power, true);
            // Powers of the matrix would overflow, so each is scaled as soon as it is made.
            let (mut order, mut bound) = (1.0, rate * step.abs());
            loop {
                space.instructions.scale_and_add(&mut self.power, step / order, state);
                (order, terms) = (order + 1.0, terms + 1);
                bound *= rate * step.abs() / order;
                if bound < f64::EPSILON / 16.0 || space.cancellation.is_requested() {
                    break;
                }
                slope(&self.power, &mut self.next, false);
                std::mem::swap(&mut self.power, &mut self.next);
            }
        }
        terms
    }
}
