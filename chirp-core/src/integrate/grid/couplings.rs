//! Exact steps of the terms that splitting leaves over: each cluster of couplings, and relaxation.

use nalgebra::DMatrix;

use super::plan::COUPLING_PHASE;
use crate::integrate::Problem;
use crate::integrate::rotation::Matrices;
use crate::simd::{Lanes, registers, vectorised};

/// Enough for rounding error at [`COUPLING_PHASE`] radians.
const TERMS: usize = 13;
const _: () = assert!(COUPLING_PHASE <= 0.25);

pub(super) struct Couplings<'a> {
    problem: &'a Problem<'a>,
    /// For each block: where its matrix goes, and the Taylor coefficients of each entry of its exponential.
    series: Vec<(usize, Vec<[f64; TERMS]>)>,
    /// The unit of time of those series, in seconds.
    unit: f64,
    /// What is left of each working operator after a step.
    decay: Vec<f64>,
}

impl<'a> Couplings<'a> {
    pub(super) fn new(problem: &'a Problem<'a>, matrices: &Matrices<'_>) -> Self {
        let part = problem.part;
        let unit = part.norm(part.drive.constant.iter().copied()).max(1.0).recip();
        let mut series = Vec::new();
        for &cluster in &part.structure.couplings {
            for (block, slot) in matrices.blocks(cluster) {
                let mut generator = DMatrix::zeros(block.size, block.size);
                for entry in &block.entries {
                    generator[(entry.row, entry.column)] += part.drive.constant[entry.term] * entry.value * unit;
                }
                let mut entries = vec![[0.0; TERMS]; block.size * block.size];
                let mut power = DMatrix::identity(block.size, block.size);
                for order in 0..TERMS {
                    entries.iter_mut().zip(&power.transpose()).for_each(|(entry, value)| entry[order] = *value);
                    power = power * &generator / (order + 1) as f64;
                }
                series.push((slot, entries));
            }
        }
        Self { problem, series, unit, decay: Vec::new() }
    }

    /// Prepares for steps of this many seconds.
    pub(super) fn set_step(&mut self, step: f64, matrices: &mut Matrices<'_>) {
        let time = step / self.unit;
        for (slot, entries) in &self.series {
            for (out, series) in matrices.entries[*slot..].iter_mut().zip(entries) {
                *out = Lanes::splat(series.iter().rev().fold(0.0, |sum, coefficient| sum * time + coefficient));
            }
        }
        self.decay.clear();
        self.decay.extend(self.problem.part.relaxation.iter().flat_map(|r| &r.rates).map(|rate| (-rate * step).exp()));
    }

    /// Takes one step on one group's state, through the terms in order or in reverse.
    pub(super) fn step(&self, matrices: &mut Matrices<'_>, backward: bool, state: &mut [Lanes]) {
        let clusters = self.problem.part.structure.couplings.iter();
        if backward {
            self.relax(state);
            clusters.rev().for_each(|&cluster| matrices.apply(cluster, state));
        } else {
            clusters.for_each(|&cluster| matrices.apply(cluster, state));
            self.relax(state);
        }
    }

    fn relax(&self, state: &mut [Lanes]) {
        let Some(relaxation) = &self.problem.part.relaxation else { return };
        vectorised!(self.problem.settings.instructions, simd => {
            for vector in state.chunks_exact_mut(self.decay.len()) {
                for (lanes, &decay) in vector.iter_mut().zip(&self.decay) {
                    for at in registers(simd) {
                        lanes.store(at, lanes.load(at) * decay);
                    }
                }
            }
            for &operator in &relaxation.polarised {
                state[operator].0.iter_mut().for_each(|lane| *lane += 1.0 - self.decay[operator]);
            }
        });
    }
}
