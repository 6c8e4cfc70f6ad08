//! Rotations that take no time.

use std::ops::Range;

use num_complex::Complex64;

use super::Batch;
use crate::Result;
use crate::simd::Lanes;

impl Batch<'_> {
    /// Applies exp(A), where A is what the RF terms alone make of the rotation vector of some ideal pulses.
    ///
    /// A derivative y′ of the state y follows dy′/ds = A·y′ + A′·y from s = 0 to 1, in the same series.
    pub(crate) fn rotate(&mut self, time: f64, pulses: &Range<usize>) -> Result<()> {
        let (problem, timeline) = (self.problem, &self.problem.timeline);
        let (space, channels, run, length) =
            (problem.space, problem.channels(), problem.run_length(), problem.state_length());
        let (groups, terms) = (self.members.groups.len(), problem.part.generators().terms);
        let mut coefficients_of = |angles: &[Complex64]| {
            let mut all = vec![Lanes::ZERO; groups * terms];
            let each = all.chunks_mut(terms.max(1)).enumerate();
            each.for_each(|(group, out)| self.equations.pulse_coefficients(group, angles, out));
            all
        };
        let coefficients = coefficients_of(&timeline.rotation(pulses, channels));
        let derivatives = (0..timeline.parameters()).map(|by| (by, timeline.rotation_derivative(pulses, channels, by)));
        let acting = derivatives.filter(|(_, angles)| angles.iter().any(|&angle| angle != Complex64::ZERO));
        let forcings: Vec<_> = acting.map(|(by, angles)| (by, coefficients_of(&angles))).collect();

        let norm = |group: &[Lanes]| problem.part.norm(group.iter().map(Lanes::largest));
        let rate = coefficients.chunks(terms.max(1)).map(norm).fold(f64::from(!forcings.is_empty()), f64::max);
        if rate > problem.settings.step_budget as f64 {
            return Err(problem.out_of_steps(time));
        }
        let slope = |input: &[Lanes], out: &mut [Lanes], _| {
            space.apply_terms(groups, &coefficients, input, out);
            for (by, forcing) in &forcings {
                let mut response = vec![Lanes::ZERO; run];
                for (group, (input, out)) in input.chunks_exact(length).zip(out.chunks_exact_mut(length)).enumerate() {
                    space.apply_terms(1, &forcing[group * terms..][..terms], &input[..run], &mut response);
                    space.instructions.add_scaled(&mut out[(1 + by) * run..][..run], 1.0, &response);
                }
            }
        };
        let evaluations = self.taylor.evolve(space, rate, 1.0, &mut self.state, slope);
        self.count_evaluations(evaluations);
        self.count_steps(1, Some(0.0));
        Ok(())
    }
}
