//! What the derivatives of the state gain at an instant.

use super::Batch;
use crate::Result;
use crate::simd::Lanes;

impl Batch<'_> {
    /// Adds Σⱼ cⱼ·Aⱼ·y of one group to its derivative by a parameter.
    pub(crate) fn add_to_derivative(
        &mut self,
        group: usize,
        parameter: usize,
        coefficients: &[Lanes],
        work: &mut [Lanes],
    ) {
        let (problem, run) = (self.problem, self.problem.run_length());
        let (values, derivatives) = self.state[group * problem.state_length()..].split_at_mut(run);
        problem.space.apply_terms(1, coefficients, values, work);
        problem.space.instructions.add_scaled(&mut derivatives[parameter * run..][..run], 1.0, work);
    }

    /// A jump in the field that moves puts a δ-function into the field's derivative.
    pub(crate) fn cross_moving_jump(&mut self, piece: usize) {
        let problem = self.problem;
        let mut coefficients = vec![Lanes::ZERO; problem.part.generators().terms];
        let mut work = vec![Lanes::ZERO; problem.run_length()];
        for parameter in 0..problem.timeline.parameters() {
            if problem.timeline.field_impulses(piece, parameter, &mut self.fields) {
                for group in 0..self.members.groups.len() {
                    self.equations.pulse_coefficients(group, &self.fields, &mut coefficients);
                    self.add_to_derivative(group, parameter, &coefficients, &mut work);
                }
            }
        }
    }

    /// An end that moves adds dy/dt times its own derivative.
    pub(crate) fn follow_moving_end(&mut self, piece: usize) -> Result<()> {
        let (problem, run) = (self.problem, self.problem.run_length());
        let last = &problem.timeline.pieces[piece];
        problem.timeline.fields(last, last.length(), &mut self.fields)?;
        self.equations.set(problem.timeline.gradient(last, last.length())?, &self.fields);
        let mut velocity = vec![Lanes::ZERO; self.state.len()];
        self.equations.derivative(&self.state, &mut velocity, true);
        let length = problem.state_length();
        for (group, velocity) in self.state.chunks_exact_mut(length).zip(velocity.chunks_exact(length)) {
            for (parameter, derivative) in group[run..].chunks_exact_mut(run).enumerate() {
                problem.space.instructions.add_scaled(derivative, problem.timeline.stretch(piece, parameter), velocity);
            }
        }
        Ok(())
    }
}
