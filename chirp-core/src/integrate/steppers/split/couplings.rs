//! Exact steps of the terms that splitting leaves over: each cluster of couplings, and relaxation.

use nalgebra::DMatrix;

use crate::model::Diagonal;
use crate::simd::Lanes;
use crate::space::liouville::{Liouville, Matrices};

/// The most radians of the couplings' own motion in a coupling step.
pub(super) const COUPLING_PHASE: f64 = 0.25;

/// Of the Taylor series. At [`COUPLING_PHASE`], the first that is left out is 2·10⁻¹⁸.
const TERMS: usize = 13;

pub(super) struct Couplings<'a> {
    space: Liouville<'a>,
    /// For each block: where its matrix goes, and the Taylor coefficients of each entry of its exponential.
    series: Vec<(usize, Vec<[f64; TERMS]>)>,
    /// The unit of time of those series, in seconds.
    unit: f64,
    /// Its effect over a step.
    relaxation: Option<Diagonal>,
}

impl<'a> Couplings<'a> {
    pub(super) fn new(space: Liouville<'a>, matrices: &Matrices<'_>) -> Self {
        let part = space.part;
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
        Self { space, series, unit, relaxation: None }
    }

    /// Prepares for steps of this many seconds.
    pub(super) fn set_step(&mut self, step: f64, matrices: &mut Matrices<'_>) {
        let time = step / self.unit;
        for (slot, entries) in &self.series {
            for (out, series) in matrices.entries[*slot..].iter_mut().zip(entries) {
                *out = Lanes::splat(series.iter().rev().fold(0.0, |sum, coefficient| sum * time + coefficient));
            }
        }
        self.relaxation = self.space.part.relaxation.as_ref().map(|relaxation| relaxation.over(step));
    }

    /// Takes one step on one group's state, through the terms in order or in reverse.
    pub(super) fn step(&self, matrices: &mut Matrices<'_>, backward: bool, state: &mut [Lanes]) {
        let clusters = self.space.part.structure.couplings.iter();
        if backward {
            self.relax(state);
            clusters.rev().for_each(|&cluster| matrices.apply(cluster, state));
        } else {
            clusters.for_each(|&cluster| matrices.apply(cluster, state));
            self.relax(state);
        }
    }

    fn relax(&self, state: &mut [Lanes]) {
        if let Some(relaxation) = &self.relaxation {
            self.space.apply_diagonal(relaxation, state);
        }
    }
}
