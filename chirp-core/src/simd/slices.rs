//! Arithmetic on whole slices of lanes.

use super::{InstructionSet, Lanes, registers, vectorised};
use crate::Scalar;

impl InstructionSet {
    /// `target += weight·source`.
    pub(crate) fn add_scaled(self, target: &mut [Lanes], weight: f64, source: &[Lanes]) {
        vectorised!(self, simd => {
            for (target, source) in target.iter_mut().zip(source) {
                for at in registers(simd) {
                    target.store(at, source.load(at).mul_add(at.splat(weight), target.load(at)));
                }
            }
        });
    }

    /// `term *= weight`, then `sum += term`.
    pub(crate) fn scale_and_add(self, term: &mut [Lanes], weight: f64, sum: &mut [Lanes]) {
        vectorised!(self, simd => {
            for (term, sum) in term.iter_mut().zip(sum) {
                for at in registers(simd) {
                    let scaled = term.load(at) * weight;
                    term.store(at, scaled);
                    sum.store(at, sum.load(at) + scaled);
                }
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
                for at in registers(simd) {
                    // The increment is summed first, so that it is rounded only once against the base.
                    let mut sum = terms[0].1[index].load(at) * terms[0].0;
                    for (weight, vector) in &terms[1..] {
                        sum = vector[index].load(at).mul_add(at.splat(*weight), sum);
                    }
                    out[index].store(at, base[index].load(at) + sum);
                }
            }
        });
    }
}
