//! Dormand–Prince on the Liouville–von Neumann equation, and on its derivatives by the parameters.

use num_complex::Complex64;

use super::{Dopri5, Limits, Ode, Stepper};
use crate::Result;
use crate::integrate::Batch;
use crate::integrate::equations::{Equations, generate};
use crate::integrate::schedule::Span;
use crate::sequence::Piece;
use crate::simd::Lanes;

pub(super) struct Liouville {
    dopri5: Dopri5,
    interpolated: Vec<Lanes>,
    forcing: Forcing,
}

/// Work space for the term (∂A/∂p)·y in the equation of a derivative.
struct Forcing {
    /// The derivatives of the channels' fields, parameter by parameter.
    fields: Vec<Complex64>,
    unit_field: Vec<Complex64>,
    coefficients: Vec<Lanes>,
    response: Vec<Lanes>,
}

struct InPiece<'a, 'b> {
    equations: &'b mut Equations<'a>,
    fields: &'b mut [Complex64],
    forcing: &'b mut Forcing,
    piece: &'a Piece,
}

impl Liouville {
    pub(super) fn new(batch: &Batch<'_>) -> Self {
        let problem = batch.problem;
        let units = [1.0].into_iter().chain(problem.parameter_units.iter().copied());
        let weights =
            units.flat_map(|unit| std::iter::repeat_n(unit / problem.task.size, problem.run_length())).collect();
        let forcing = Forcing {
            fields: vec![Complex64::ZERO; problem.channels() * problem.timeline.parameters()],
            unit_field: vec![Complex64::ZERO; problem.channels()],
            coefficients: vec![Lanes::ZERO; problem.part.generators().terms],
            response: vec![Lanes::ZERO; problem.run_length()],
        };
        let dopri5 = Dopri5::new(problem.settings.instructions, batch.members.groups.len(), weights);
        Self { dopri5, interpolated: batch.state.clone(), forcing }
    }
}

impl Stepper for Liouville {
    fn cross(&mut self, batch: &mut Batch<'_>, span: &Span, limits: Limits) -> Result<()> {
        let problem = batch.problem;
        let piece = &problem.timeline.pieces[span.piece];
        let mut ode =
            InPiece { equations: &mut batch.equations, fields: &mut batch.fields, forcing: &mut self.forcing, piece };
        let mut records = span.records.clone().map(|index| (index, problem.times[index] - piece.start)).peekable();
        let mut elapsed = 0.0;
        self.dopri5.restart();
        while elapsed < piece.length() {
            elapsed = self.dopri5.step(&mut ode, (problem, piece, limits), elapsed, &mut batch.state)?;
            while let Some((index, time)) = records.next_if(|&(_, time)| time <= elapsed) {
                self.dopri5.interpolate(time, &mut self.interpolated);
                batch.recorder.record(index, &self.interpolated)?;
            }
        }
        Ok(())
    }

    fn error(&self) -> f64 {
        self.dopri5.error
    }
}

impl Ode for InPiece<'_, '_> {
    fn derivative(&mut self, elapsed: f64, state: &[Lanes], out: &mut [Lanes]) -> Result<()> {
        let timeline = &self.equations.problem.timeline;
        timeline.fields(self.piece, elapsed, self.fields)?;
        self.equations.set(self.piece.gradient, self.fields);
        self.equations.derivative(state, out, true);
        if timeline.parameters() > 0 {
            self.add_forcing(elapsed, state, out);
        }
        Ok(())
    }
}

impl InPiece<'_, '_> {
    /// Every parameter acts through the same x and y operators, so the kernel is applied once for each of those.
    fn add_forcing(&mut self, elapsed: f64, state: &[Lanes], out: &mut [Lanes]) {
        let problem = self.equations.problem;
        let (channels, run, length) = (problem.channels(), problem.run_length(), problem.state_length());
        let Forcing { fields, unit_field, coefficients, response } = &mut *self.forcing;
        for (parameter, fields) in fields.chunks_exact_mut(channels).enumerate() {
            problem.timeline.field_derivatives(self.piece, elapsed, parameter, fields);
        }
        for (channel, direction) in
            (0..channels).flat_map(|channel| [(channel, Complex64::ONE), (channel, Complex64::I)])
        {
            let weights = || fields[channel..].iter().step_by(channels).map(|field| (field * direction.conj()).re);
            if weights().all(|weight| weight == 0.0) {
                continue;
            }
            unit_field.fill(Complex64::ZERO);
            unit_field[channel] = direction;
            for (group, (state, out)) in state.chunks_exact(length).zip(out.chunks_exact_mut(length)).enumerate() {
                self.equations.pulse_coefficients(group, unit_field, coefficients);
                generate(problem, 1, coefficients, &state[..run], response);
                for (derivative, weight) in out[run..].chunks_exact_mut(run).zip(weights()).filter(|pair| pair.1 != 0.0)
                {
                    problem.settings.instructions.add_scaled(derivative, weight, response);
                }
            }
        }
    }
}
