//! The right-hand side dy/dt for a batch of members.

use chirp_algebra::tables::{Block, Generators};
use fearless_simd::Simd;
use num_complex::Complex64;

use super::Problem;
use super::members::Group;
use crate::Scalar;
use crate::simd::{Lanes, registers, vectorised};

/// The equations of some groups of members, at the gradient and fields last set.
pub(crate) struct Equations<'a> {
    pub(crate) problem: &'a Problem<'a>,
    pub(crate) groups: &'a [Group],
    /// The term coefficients of each group.
    pub(crate) coefficients: Vec<Lanes>,
    /// The same without the pulses.
    still: Vec<Lanes>,
    gradient: Option<f64>,
    pulsed: Vec<f64>,
}

impl<'a> Equations<'a> {
    pub(crate) fn new(problem: &'a Problem<'a>, groups: &'a [Group]) -> Self {
        let terms = problem.part.generators().terms;
        let coefficients = vec![Lanes::ZERO; terms * groups.len()];
        Self { problem, groups, still: coefficients.clone(), coefficients, gradient: None, pulsed: vec![0.0; terms] }
    }

    /// Sets the gradient in rad/s across the sample, and the field of each channel in rad/s.
    pub(crate) fn set(&mut self, gradient: f64, fields: &[Complex64]) {
        let drive = &self.problem.part.drive;
        let terms = self.pulsed.len();
        if self.gradient.replace(gradient) != Some(gradient) {
            for (index, still) in self.still.iter_mut().enumerate() {
                let (group, term) = (&self.groups[index / terms], index % terms);
                let shift = |k: usize| {
                    drive.offset[term] * group.offset.0[k] + drive.gradient[term] * gradient * group.position.0[k]
                };
                *still = Lanes::from_fn(|k| drive.constant[term] + shift(k));
            }
        }
        self.weigh(fields);
        vectorised!(self.problem.settings.instructions, simd => {
            for (index, group) in self.groups.iter().enumerate() {
                let (still, out) = (&self.still[index * terms..][..terms], &mut self.coefficients[index * terms..][..terms]);
                for term in 0..terms {
                    let pulsed = self.pulsed[term];
                    for at in registers(simd) {
                        out[term].store(at, group.rf_scale.load(at).mul_add(at.splat(pulsed), still[term].load(at)));
                    }
                }
            }
        });
    }

    /// Sets `out` to the term coefficients that these fields alone give one group.
    pub(crate) fn pulse_coefficients(&mut self, group: usize, fields: &[Complex64], out: &mut [Lanes]) {
        self.weigh(fields);
        let scale = self.groups[group].rf_scale;
        out.iter_mut().zip(&self.pulsed).for_each(|(out, pulsed)| *out = Lanes(scale.0.map(|scale| scale * pulsed)));
    }

    fn weigh(&mut self, fields: &[Complex64]) {
        self.pulsed.fill(0.0);
        for ([x, y], field) in self.problem.part.drive.rf.iter().zip(fields) {
            for (pulsed, (x, y)) in self.pulsed.iter_mut().zip(x.iter().zip(y)) {
                *pulsed += x * field.re + y * field.im;
            }
        }
    }

    /// A bound on how fast the state changes, in rad/s.
    pub(crate) fn rate(&self) -> f64 {
        let part = self.problem.part;
        let of_group = |group: &[Lanes]| part.norm(group.iter().map(Lanes::largest));
        self.coefficients.chunks(self.pulsed.len().max(1)).map(of_group).fold(0.0, f64::max) + part.fastest_relaxation()
    }

    /// Sets `out` to dy/dt. Without `recovery` it leaves out the term that does not depend on the state.
    pub(crate) fn derivative(&self, state: &[Lanes], out: &mut [Lanes], recovery: bool) {
        generate(self.problem, self.groups.len(), &self.coefficients, state, out);
        let Some(relaxation) = &self.problem.part.relaxation else { return };
        let rates = &relaxation.rates;
        vectorised!(self.problem.settings.instructions, simd => {
            for (state, out) in state.chunks_exact(rates.len()).zip(out.chunks_exact_mut(rates.len())) {
                for ((out, state), &rate) in out.iter_mut().zip(state).zip(rates) {
                    for at in registers(simd) {
                        out.store(at, state.load(at).mul_add(at.splat(-rate), out.load(at)));
                    }
                }
            }
            if recovery {
                for member in out.chunks_exact_mut(self.problem.state_length()) {
                    for &k in &relaxation.polarised {
                        member[k].0.iter_mut().for_each(|lane| *lane += rates[k]);
                    }
                }
            }
        });
    }
}

/// Sets `out` to Σⱼ cⱼ·Aⱼ·y for every vector y of `input`, which falls into equal `groups` with their own c.
pub(crate) fn generate(
    problem: &Problem<'_>,
    groups: usize,
    coefficients: &[Lanes],
    input: &[Lanes],
    out: &mut [Lanes],
) {
    let instructions = problem.settings.instructions;
    if let Some(routine) = problem.part.compiled().and_then(|compiled| compiled.rhs) {
        return routine.call(instructions, groups, coefficients, input, out);
    }
    let Generators { dimension, terms, clusters } = problem.part.generators();
    let vectors = input.len() / dimension / groups;
    out.fill(Lanes::ZERO);
    vectorised!(instructions, simd => {
        for (index, (input, out)) in input.chunks_exact(*dimension).zip(out.chunks_exact_mut(*dimension)).enumerate() {
            let coefficients = &coefficients[index / vectors * terms..][..*terms];
            for cluster in clusters {
                for block in &cluster.blocks {
                    add_block(simd, block, coefficients, input, out);
                }
            }
        }
    });
}

#[inline(always)]
fn add_block<S: Simd>(simd: S, block: &Block, coefficients: &[Lanes], input: &[Lanes], out: &mut [Lanes]) {
    // Few enough places that their lanes stay in the first-level cache from one entry to the next.
    const PLACES_AT_ONCE: usize = 32;
    for places in block.places.chunks(block.size * PLACES_AT_ONCE) {
        for entry in &block.entries {
            if coefficients[entry.term] == Lanes::ZERO {
                continue;
            }
            let mut weight = Lanes::ZERO;
            for at in registers(simd) {
                weight.store(at, coefficients[entry.term].load(at) * entry.value);
            }
            for place in places.chunks_exact(block.size) {
                let (target, source) = (&mut out[place[entry.row] as usize], &input[place[entry.column] as usize]);
                for at in registers(simd) {
                    target.store(at, weight.load(at).mul_add(source.load(at), target.load(at)));
                }
            }
        }
    }
}
