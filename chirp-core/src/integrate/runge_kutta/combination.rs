//! Weighted sums of the slopes of a step.

use fearless_simd::Simd;

use crate::Scalar;
use crate::simd::{InstructionSet, Lanes, registers, vectorised};

/// Enough sums at once to hide the latency of adding to them, and few enough for the sixteen registers of AVX2.
const AT_ONCE: usize = 6;

/// base + step·Σ weight·slope.
#[derive(Clone, Copy)]
pub(super) struct Combination<'a> {
    pub(super) base: Option<&'a [Lanes]>,
    /// In seconds.
    pub(super) step: f64,
    pub(super) weights: &'a [f64],
    /// One after another, each as long as the result.
    pub(super) slopes: &'a [Lanes],
}

impl Combination<'_> {
    pub(super) fn write(self, instructions: InstructionSet, out: &mut [Lanes]) {
        let length = out.len();
        vectorised!(instructions, simd => {
            let (blocks, rest) = out.as_chunks_mut::<AT_ONCE>();
            for (index, block) in blocks.iter_mut().enumerate() {
                self.write_block(simd, [index * AT_ONCE, length], block);
            }
            for (index, single) in (blocks.len() * AT_ONCE..).zip(rest) {
                self.write_block(simd, [index, length], std::array::from_mut(single));
            }
        });
    }

    /// The `N` entries from `first` on, of a result with this `length`.
    #[inline(always)]
    fn write_block<S: Simd, const N: usize>(self, simd: S, [first, length]: [usize; 2], out: &mut [Lanes; N]) {
        // The increment is summed first, so that it is rounded only once against the base.
        let (mut sums, mut start) = ([Lanes::ZERO; N], first);
        for &weight in self.weights {
            if weight != 0.0 {
                for (sum, slope) in sums.iter_mut().zip(&self.slopes[start..][..N]) {
                    for at in registers(simd) {
                        sum.store(at, slope.load(at).mul_add(at.splat(weight), sum.load(at)));
                    }
                }
            }
            start += length;
        }
        let base = self.base.map_or(&const { [Lanes::ZERO; N] }[..], |base| &base[first..][..N]);
        for ((out, sum), base) in out.iter_mut().zip(&sums).zip(base) {
            for at in registers(simd) {
                out.store(at, sum.load(at).mul_add(at.splat(self.step), base.load(at)));
            }
        }
    }
}
