//! Straight-line code that is held as data, for a system that is derived at run time.
//!
//! A listing becomes a few sums of products, each added up in registers. They work on slots that hold several vectors
//! side by side, so that the cost of decoding is shared.

mod steps;

use std::cell::Cell;

use chirp_algebra::kernels::Listing;
use fearless_simd::Simd;
use steps::{Product, Step, Steps};

use super::{InstructionSet, Lanes, registers, vectorised};
use crate::Scalar;

#[derive(Debug)]
pub(super) struct Interpreter(Steps);

/// What a call reads.
#[derive(Clone, Copy)]
struct Arguments<'a> {
    coefficients: &'a [Lanes],
    input: &'a [Lanes],
    /// The vectors in a group, and its coefficients.
    per_group: [usize; 2],
}

impl Interpreter {
    pub(super) fn new(listing: &Listing) -> Self {
        Self(Steps::new(listing))
    }

    /// As [`Routine::call`](super::Routine::call).
    pub(super) fn run(
        &self,
        set: InstructionSet,
        groups: usize,
        coefficients: &[Lanes],
        input: &[Lanes],
        output: &mut [Lanes],
    ) {
        // Four vectors' sums fill half of the sixteen registers of AVX2.
        const WIDEST: usize = 4;
        thread_local!(static WORK: Cell<Vec<Lanes>> = const { Cell::new(Vec::new()) });
        let (mut work, vectors) = (WORK.take(), output.len() / self.0.outputs.len());
        work.resize(work.len().max(WIDEST * self.0.slots), Lanes::ZERO);
        let arguments = Arguments { coefficients, input, per_group: [vectors / groups, coefficients.len() / groups] };
        let whole = vectors - vectors % WIDEST;
        vectorised!(set, simd => {
            self.run_on::<_, WIDEST>(simd, arguments, 0..whole, &mut work, output);
            self.run_on::<_, 1>(simd, arguments, whole..vectors, &mut work, output);
        });
        WORK.set(work);
    }

    /// Takes the `vectors` `N` at a time.
    #[inline(always)]
    fn run_on<S: Simd, const N: usize>(
        &self,
        simd: S,
        Arguments { coefficients, input, per_group }: Arguments<'_>,
        vectors: std::ops::Range<usize>,
        work: &mut [Lanes],
        output: &mut [Lanes],
    ) {
        let (program, slots, length) = (&self.0, work.as_chunks_mut::<N>().0, self.0.outputs.len());
        for &(slot, value) in program.constants.iter().filter(|_| !vectors.is_empty()) {
            slots[slot as usize] = [Lanes::splat(value); N];
        }
        for first in vectors.step_by(N) {
            let group = |vector| if per_group[0] == 1 { vector } else { vector / per_group[0] };
            let starts: [_; N] = std::array::from_fn(|k| group(first + k) * per_group[1]);
            for &(slot, index) in &program.coefficients {
                for (to, start) in slots[slot as usize].iter_mut().zip(starts) {
                    copy(simd, &coefficients[start + index as usize], to);
                }
            }
            for &(slot, index) in &program.inputs {
                for (to, vector) in slots[slot as usize].iter_mut().zip(first..) {
                    copy(simd, &input[vector * length + index as usize], to);
                }
            }
            for step in &program.steps {
                take_step(simd, step, slots);
            }
            for (index, &slot) in program.outputs.iter().enumerate() {
                for (from, vector) in slots[slot as usize].iter().zip(first..) {
                    copy(simd, from, &mut output[vector * length + index]);
                }
            }
        }
    }
}

#[inline(always)]
fn copy<S: Simd>(simd: S, from: &Lanes, to: &mut Lanes) {
    for at in registers(simd) {
        to.store(at, from.load(at));
    }
}

#[inline(always)]
#[expect(clippy::needless_range_loop, reason = "k indexes several slots, of which the target may be one")]
fn take_step<S: Simd, const N: usize>(simd: S, step: &Step, slots: &mut [[Lanes; N]]) {
    if let Step::Sum(target, products) = step {
        let mut sums = [Lanes::ZERO; N];
        for &Product { factors: [a, b], weight } in products {
            for ((sum, a), b) in sums.iter_mut().zip(&slots[a as usize]).zip(&slots[b as usize]) {
                for at in registers(simd) {
                    sum.store(at, (a.load(at) * weight).mul_add(b.load(at), sum.load(at)));
                }
            }
        }
        for (sum, to) in sums.iter().zip(&mut slots[*target as usize]) {
            copy(simd, sum, to);
        }
        return;
    }
    for k in 0..N {
        for at in registers(simd) {
            let (target, value) = match *step {
                Step::Sum(..) => continue,
                Step::Div(target, [a, b]) => (target, slots[a as usize][k].load(at) / slots[b as usize][k].load(at)),
                Step::Exp(target, a) => (target, slots[a as usize][k].load(at).exp()),
                Step::SinCos([first, target], angle) => {
                    let (sine, cosine) = slots[angle as usize][k].load(at).sin_cos();
                    slots[first as usize][k].store(at, sine);
                    (target, cosine)
                }
            };
            slots[target as usize][k].store(at, value);
        }
    }
}
