//! The signal that is acquired from the states at the end of a sequence.

use chirp_algebra::tables::{Product, Tensor};
use num_complex::Complex64;
use rayon::prelude::*;

use super::chunks;
use super::sections::{Sections, State};
use super::span::norm;
use crate::integrate::budget;
use crate::model::SpinGroup;
use crate::simulation::Simulation;
use crate::simulation::operators::Spread;
use crate::simulation::progress::Progress;
use crate::space::hilbert::Decay;
use crate::{Acquisition, Error, Model, PhaseCycle, Result, Sequence, Step};

/// The weights that read the coefficient of Ix plus i times that of Iy, over the spins that a channel drives.
pub(super) fn detector(model: &Model, channel: usize) -> Result<Spread> {
    let mut weights = Vec::new();
    for (index, part) in model.parts.iter().enumerate() {
        for spin in 0..part.spins.len() {
            let [x, y] = [Tensor::X, Tensor::Y].map(|axis| Product(vec![(spin, axis)]));
            let hears = |term: usize| part.drive.rf[channel].iter().any(|field| field[term] != 0.0);
            if part.tables().term_index(&x).is_some_and(hears) {
                let weight = |(product, unit)| Some(((index, part.tables().operator_index(&product)?), unit));
                weights.extend([(x, Complex64::ONE), (y, Complex64::I)].into_iter().filter_map(weight));
            }
        }
    }
    if weights.is_empty() {
        return Err(Error::unsupported(
            "acquisition",
            "its channel drives no named spin; use `observe` and output times",
        ));
    }
    Ok(Spread::of_working(weights))
}

/// What every signal needs.
pub(super) struct Receiver<'a> {
    pub(super) simulation: &'a Simulation<'a>,
    pub(super) acquisition: Acquisition,
    pub(super) detector: &'a Spread,
    /// The error that the signals may have.
    pub(super) allowed: f64,
    /// With their share of the run.
    pub(super) progress: (&'a Progress<'a>, f64),
}

impl Receiver<'_> {
    /// For each vector of the `states`, its signal; and the estimate of their error.
    pub(super) fn signals(&self, sections: &mut Sections<'_>, states: &[State]) -> Result<(Vec<Vec<Complex64>>, f64)> {
        let model = self.simulation.model;
        let vectors: Vec<_> = states.iter().flat_map(|state| state.chunks_exact(sections.operators.len())).collect();
        let is_longitudinal = |product: &Product| product.0.iter().all(|factor| factor.1.component == 0);
        match model.groups().filter(|_| model.equilibrium().iter().all(|term| is_longitudinal(&term.0))) {
            Some(groups) => self.by_decay(groups, sections, &vectors),
            None => self.by_integration(sections, &vectors),
        }
    }

    /// The index of the member that a vector belongs to, and whether it is a derivative.
    fn owner(&self, sections: &Sections<'_>, vector: usize) -> (usize, bool) {
        let blocks = 1 + self.simulation.parameters.len();
        (vector / blocks % sections.members.members(), !vector.is_multiple_of(blocks))
    }

    fn by_decay(
        &self,
        groups: &[SpinGroup],
        sections: &Sections<'_>,
        vectors: &[&[Complex64]],
    ) -> Result<(Vec<Vec<Complex64>>, f64)> {
        let (Acquisition { width_hz, points, channel }, model) = (self.acquisition, self.simulation.model);
        let mut signals = vec![vec![Complex64::ZERO; points]; vectors.len()];
        let values = vectors.iter().step_by(1 + self.simulation.parameters.len());
        let gain = self.detector.gain(model) * values.copied().map(norm).fold(1.0, f64::max);
        let mut rounding = 0.0_f64;
        for &part in self.detector.local.keys() {
            let (first, tables) = (sections.operators.partition_point(|own| own.0 < part), model.parts[part].tables());
            let mut decay = Decay::new(&groups[part], channel);
            let phase = decay.rate * (points - 1) as f64 / width_hz;
            if phase > self.simulation.step_budget as f64 {
                return Err(Error::StepBudget {
                    time: self.simulation.step_budget as f64 / decay.rate,
                    budget: self.simulation.step_budget,
                });
            }
            rounding = rounding.max(budget::floor(self.allowed, gain * phase * f64::EPSILON, 0.0)?);
            let elements_of = |vector: &&[Complex64]| decay.elements_of(tables, &vector[first..][..tables.operators()]);
            let elements: Vec<_> = vectors.par_iter().map(elements_of).collect();
            for point in 0..points {
                if point > 0 {
                    let error = budget::SIGNAL_SERIES * self.allowed / gain / points as f64;
                    decay.advance(width_hz.recip(), error, self.simulation.cancellation)?;
                }
                signals
                    .iter_mut()
                    .zip(&elements)
                    .for_each(|(signal, elements)| signal[point] += decay.signal(elements));
                self.progress.0.add(self.progress.1 / (points * self.detector.local.len()) as f64);
            }
        }
        // An offset commutes with all the rest, so it only turns the signal of channel 0.
        for (vector, signal) in signals.iter_mut().enumerate().filter(|_| channel == 0) {
            let offset = sections.members.in_row_order(self.owner(sections, vector).0).offset;
            signal
                .iter_mut()
                .zip(0..)
                .for_each(|(value, k)| *value *= Complex64::cis(offset * f64::from(k) / width_hz));
        }
        Ok((signals, rounding + budget::SIGNAL_SERIES * self.allowed))
    }

    /// For a system of any kind: each state starts a run of its own.
    fn by_integration(
        &self,
        sections: &mut Sections<'_>,
        vectors: &[&[Complex64]],
    ) -> Result<(Vec<Vec<Complex64>>, f64)> {
        let times = self.acquisition.times();
        let delay = Sequence::new().step(Step::delay(times[times.len() - 1])?);
        let (mut signals, mut error) = (Vec::new(), 0.0_f64);
        for (index, vector) in vectors.iter().enumerate() {
            let (member, is_derivative) = self.owner(sections, index);
            let simulation = Simulation {
                ensemble: sections.members.at(&sections.members.in_row_order(member)),
                times: Some(times.clone()),
                cycle: PhaseCycle::new(),
                parameters: Vec::new(),
                tolerance: self.allowed,
                progress: None,
                acquisition: None,
                ..self.simulation.alone(&delay)
            };
            let evolve = |vector: &[Complex64], tolerance: f64| {
                let initial = Spread::of_working(sections.operators.iter().copied().zip(vector.iter().copied()));
                chunks::run(
                    &Simulation { tolerance, ..simulation.clone() },
                    &initial,
                    std::slice::from_ref(self.detector),
                    1.0,
                )
            };
            // A derivative has the units of its parameter, and relaxation's source does not feed it.
            let scale = if is_derivative {
                vector.iter().map(|value| value.norm()).fold(f64::MIN_POSITIVE, f64::max)
            } else {
                1.0
            };
            let mut solution = evolve(&vector.iter().map(|value| value / scale).collect::<State>(), self.allowed)?;
            if is_derivative {
                let source = evolve(&[], self.allowed)?;
                solution
                    .values
                    .iter_mut()
                    .zip(source.values)
                    .for_each(|(value, source)| *value = (*value - source) * scale);
            }
            error = error.max(solution.error_estimate);
            sections.outcome.work += solution.work;
            signals.push(solution.values);
            self.progress.0.add(self.progress.1 / vectors.len() as f64);
        }
        Ok((signals, error))
    }
}
