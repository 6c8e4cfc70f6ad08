//! The action of an exponential on the state, by its Taylor series.

use crate::integrate::Problem;
use crate::integrate::equations::{Equations, generate};
use crate::simd::{InstructionSet, Lanes};

/// The phase of one series, in radians. More would save terms, but cancellation between them costs precision.
const PHASE_PER_SERIES: f64 = 4.0;

/// Work space.
#[derive(Default)]
pub(crate) struct Taylor {
    power: Vec<Lanes>,
    next: Vec<Lanes>,
}

impl Taylor {
    pub(crate) const TERMS_PER_RADIAN: f64 = 8.0;

    /// Advances the state by `time` seconds under constant equations.
    pub(crate) fn evolve(&mut self, equations: &Equations<'_>, time: f64, state: &mut [Lanes]) {
        let instructions = equations.problem.settings.instructions;
        self.sum(instructions, equations.rate(), time, state, |input, out, first| {
            equations.derivative(input, out, first);
        });
    }

    /// Applies exp(angle·Σⱼ cⱼ·Aⱼ), with the same coefficients c for every group.
    pub(crate) fn turn(&mut self, problem: &Problem<'_>, coefficients: &[Lanes], angle: f64, state: &mut [Lanes]) {
        let rate = problem.part.norm(coefficients.iter().map(Lanes::largest));
        self.sum(problem.settings.instructions, rate, angle, state, |input, out, _| {
            generate(problem, 1, coefficients, input, out);
        });
    }

    /// `apply` is told whether it makes the first derivative, the only one that a constant term enters.
    fn sum(
        &mut self,
        instructions: InstructionSet,
        rate: f64,
        time: f64,
        state: &mut [Lanes],
        apply: impl Fn(&[Lanes], &mut [Lanes], bool),
    ) {
        self.power.resize(state.len(), Lanes::ZERO);
        self.next.resize(state.len(), Lanes::ZERO);
        let series = (rate * time.abs() / PHASE_PER_SERIES).ceil();
        let step = time / series;
        for _ in 0..series as u64 {
            apply(state, &mut self.power, true);
            // Powers of the matrix would overflow, so each is scaled as soon as it is made.
            let (mut order, mut bound) = (1.0, rate * step.abs());
            loop {
                instructions.scale_and_add(&mut self.power, step / order, state);
                order += 1.0;
                bound *= rate * step.abs() / order;
                if bound < f64::EPSILON / 16.0 {
                    break;
                }
                apply(&self.power, &mut self.next, false);
                std::mem::swap(&mut self.power, &mut self.next);
            }
        }
    }
}
