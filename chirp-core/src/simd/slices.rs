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
}
