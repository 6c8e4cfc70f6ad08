//! Arithmetic on whole slices of lanes.

use super::{InstructionSet, Lanes, Vector, vectorised};
use crate::Scalar;

impl InstructionSet {
    /// `target += weight·source`.
    pub(crate) fn add_scaled(self, target: &mut [Lanes], weight: f64, source: &[Lanes]) {
        vectorised!(self, simd => {
            for (target, source) in target.iter_mut().zip(source) {
                *target = source.load(simd).mul_add(Vector::splat(simd, weight), target.load(simd)).lanes();
            }
        });
    }

    /// `term *= weight`, then `sum += term`.
    pub(crate) fn scale_and_add(self, term: &mut [Lanes], weight: f64, sum: &mut [Lanes]) {
        vectorised!(self, simd => {
            for (term, sum) in term.iter_mut().zip(sum) {
                let scaled = term.load(simd) * weight;
                (*term, *sum) = (scaled.lanes(), (sum.load(simd) + scaled).lanes());
            }
        });
    }

    /// `out = base + Σ weight·vector`.
    pub(crate) fn combine<const N: usize>(self, out: &mut [Lanes], base: &[Lanes], terms: [(f64, &[Lanes]); N]) {
        let length = out.len();
        vectorised!(self, simd => {
            let base = &base[..length];
            let mut terms = terms;
            for term in &mut terms {
                term.1 = &term.1[..length];
            }
            for index in 0..length {
                // The increment is summed first, so that it is rounded only once against the base.
                let mut sum = terms[0].1[index].load(simd) * terms[0].0;
                for (weight, vector) in &terms[1..] {
                    sum = vector[index].load(simd).mul_add(Vector::splat(simd, *weight), sum);
                }
                out[index] = (base[index].load(simd) + sum).lanes();
            }
        });
    }
}
