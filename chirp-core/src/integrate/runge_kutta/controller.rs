//! One step at a time: its stages, its error, the length of the next, and dense output within it.

use fearless_simd::Simd;

use super::{Limits, Tableau};
use crate::integrate::batch::Batch;
use crate::integrate::problem::Problem;
use crate::sequence::Piece;
use crate::simd::{InstructionSet, Lanes, Register, Vector, registers, vectorised};
use crate::{Error, Result, Scalar};

/// The most slopes of any tableau, those of dense output included.
const MOST_SLOPES: usize = 16;
/// A step shorter than this share of its piece may close in on a jump, but could never cross the piece.
const TINY_STEP: f64 = 1e-9;
/// So many tiny steps in a row are no jump, which takes under a hundred, but a singularity.
const MOST_TINY_STEPS: u32 = 10_000;
/// The usual safety factor, and bounds on the change of step (Hairer, Nørsett and Wanner, equation II.4.13).
const SAFETY: f64 = 0.9;
const LEAST_GROWTH: f64 = 0.2;
const MOST_GROWTH: f64 = 4.0;
/// How much worse than its end the inside of a step is taken to be. With 1, two of 150 random runs of few steps were
/// outside their estimate; with this, none.
const DENSE_OUTPUT_FACTOR: f64 = 5.0;

pub(crate) trait Ode {
    /// Sets `out` to the derivative at `elapsed` seconds into the current piece.
    fn derivative(&mut self, elapsed: f64, state: &[Lanes], out: &mut [Lanes]) -> Result<()>;
}

/// All its memory is taken when it is made.
pub(crate) struct RungeKutta {
    tableau: &'static Tableau,
    instructions: InstructionSet,
    /// The slope of each stage in turn.
    slopes: Vec<Lanes>,
    /// The state at the start of the last step.
    previous: Vec<Lanes>,
    /// Work space as large as the state.
    spare: [Vec<Lanes>; 3],
    /// How much an error in each coordinate of a member counts.
    weights: Vec<f64>,
    /// Whether the last stage's slope is that of the current state.
    has_first_slope: bool,
    has_dense_stages: bool,
    proposed: f64,
    /// The start and the length of the last step.
    last: (f64, f64),
    /// What counts against the budget of steps.
    spent: u64,
    tiny_steps: u32,
    progress: Progress,
}

/// What some steps have added up to.
#[derive(Default)]
pub(crate) struct Progress {
    /// Those that were accepted.
    pub(crate) steps: usize,
    pub(crate) evaluations: u64,
    /// The sum of what they were allowed. Their estimates are about half of that, but one can be small by chance.
    pub(crate) error: f64,
}

impl Progress {
    /// Adds it to a batch's counts. The estimates hold only if the evolution cannot magnify errors.
    pub(crate) fn count(self, batch: &mut Batch<'_>) {
        batch.count_steps(self.steps, batch.problem.is_contracting.then_some(self.error));
        batch.count_evaluations(self.evaluations);
    }
}

impl RungeKutta {
    /// Enough groups to share each evaluation of the waveform, and few enough that their slopes stay in cache.
    pub(crate) fn groups_per_batch(state_length: usize) -> usize {
        match state_length {
            ..=6 => 8,
            7..=32 => 4,
            _ => 1,
        }
    }

    pub(crate) fn new(
        tableau: &'static Tableau,
        instructions: InstructionSet,
        groups: usize,
        weights: Vec<f64>,
    ) -> Self {
        let states = |count: usize| vec![Lanes::ZERO; count * groups * weights.len()];
        Self {
            tableau,
            instructions,
            slopes: states(1 + tableau.stages.len() + tableau.dense_stages.len()),
            previous: states(1),
            spare: [1; 3].map(states),
            weights,
            has_first_slope: false,
            has_dense_stages: false,
            proposed: f64::INFINITY,
            last: (0.0, 0.0),
            spent: 0,
            tiny_steps: 0,
            progress: Progress::default(),
        }
    }

    /// Must be called when the state or the equations change between steps.
    pub(crate) fn restart(&mut self) {
        self.has_first_slope = false;
    }

    /// The progress since the last call.
    pub(crate) fn take_progress(&mut self) -> Progress {
        std::mem::take(&mut self.progress)
    }

    /// Takes one step from `from` seconds into a piece, never past its end, and returns where it ends.
    pub(crate) fn step(
        &mut self,
        ode: &mut dyn Ode,
        (problem, piece, limits): (&Problem<'_>, &Piece, Limits),
        from: f64,
        state: &mut Vec<Lanes>,
    ) -> Result<f64> {
        let (tableau, length) = (self.tableau, state.len());
        if std::mem::replace(&mut self.has_first_slope, true) {
            self.slopes.copy_within(tableau.stages.len() * length..(tableau.stages.len() + 1) * length, 0);
        } else {
            ode.derivative(from, state, &mut self.slopes[..length])?;
            self.progress.evaluations += 1;
        }
        std::mem::swap(state, &mut self.previous);
        loop {
            problem.space.cancellation.check()?;
            self.spent += tableau.budget_weight;
            if self.spent > problem.settings.step_budget {
                return Err(problem.out_of_steps(piece.start + from));
            }
            let wanted = self.proposed.min(limits.longest_step);
            let to = if from + 1.01 * wanted >= piece.length() { piece.length() } else { from + wanted };
            let step = to - from;
            self.tiny_steps = if step < TINY_STEP * piece.length() { self.tiny_steps + 1 } else { 0 };
            (self.last, self.has_dense_stages) = ((from, step), false);
            self.take_stages(ode, 1, tableau.stages, state)?;

            let [error, dense_output_error] = self.errors();
            let allowed =
                limits.error_per_second * step + if self.tiny_steps > 0 { limits.error_at_a_jump } else { 0.0 };
            let ratio = if error.is_finite() {
                (error / allowed).max(dense_output_error / limits.dense_output_error)
            } else {
                error
            };
            let growth = if ratio.is_finite() { SAFETY * ratio.powf(-tableau.order.recip()) } else { 0.0 };
            let growth = growth.clamp(LEAST_GROWTH, MOST_GROWTH);
            // A step that the end of the piece cut short says little about the next.
            if MOST_GROWTH * step >= self.proposed || growth < MOST_GROWTH {
                self.proposed = step * growth;
            }
            let is_stuck = self.tiny_steps > MOST_TINY_STEPS;
            if ratio <= 1.0 && !is_stuck {
                self.progress.steps += 1;
                self.progress.error += allowed;
                return Ok(to);
            }
            if is_stuck || self.proposed <= 2.0 * f64::EPSILON * from.max(1e-6 * piece.length()) {
                let time = piece.start + from;
                return Err(if ratio.is_finite() {
                    Error::StepUnderflow { time }
                } else {
                    Error::NonFinite { what: "the state", time }
                });
            }
        }
    }

    /// Works out the slopes from number `first` on, and leaves the state of the last in `state`.
    fn take_stages(
        &mut self,
        ode: &mut dyn Ode,
        first: usize,
        stages: &[(f64, &[f64])],
        state: &mut [Lanes],
    ) -> Result<()> {
        let (from, step) = self.last;
        for (index, &(node, weights)) in (first..).zip(stages) {
            combine(self.instructions, Some(&self.previous), step, weights, &self.slopes, state);
            ode.derivative(from + node * step, state, &mut self.slopes[index * state.len()..][..state.len()])?;
        }
        self.progress.evaluations += stages.len() as u64;
        Ok(())
    }

    /// The error of the last step and that of its dense output: the largest of the members' weighted Euclidean
    /// norms. The first is NaN if any member's is.
    fn errors(&mut self) -> [f64; 2] {
        let (tableau, step) = (self.tableau, self.last.1);
        for (weights, out) in [tableau.embedded, tableau.terms[0], tableau.terms[1]].into_iter().zip(&mut self.spare) {
            combine(self.instructions, None, step, weights, &self.slopes, out);
        }
        let (mut estimates, mut embedded, mut not_a_number) = (Lanes::ZERO, Lanes::ZERO, Lanes::ZERO);
        let [differences, higher, lower] = self.spare.each_ref().map(|errors| errors.chunks_exact(self.weights.len()));
        vectorised!(self.instructions, simd => {
            for (difference, (higher, lower)) in differences.zip(higher.zip(lower)) {
                for at in registers(simd) {
                    let [higher, lower] = [squared_norm(at, higher, &self.weights), squared_norm(at, lower, &self.weights)];
                    let difference = squared_norm(at, difference, &self.weights);
                    let scaled = higher * tableau.extrapolation.powi(2);
                    let estimate = difference * (scaled / (lower + scaled + f64::MIN_POSITIVE));
                    estimates.store(at, estimates.load(at).max(estimate));
                    embedded.store(at, embedded.load(at).max(difference));
                    not_a_number.store(at, estimate.mul_add(at.splat(0.0), not_a_number.load(at)));
                }
            }
        });
        let error = estimates.largest().sqrt() + not_a_number.0.iter().sum::<f64>();
        [error, if tableau.has_rough_dense_output { embedded.largest().sqrt() } else { DENSE_OUTPUT_FACTOR * error }]
    }

    /// Sets `out` to the state at `elapsed` seconds into the piece, which must lie within the last step.
    pub(crate) fn interpolate(&mut self, ode: &mut dyn Ode, elapsed: f64, out: &mut [Lanes]) -> Result<()> {
        let (Tableau { stages, dense_stages, dense, .. }, (from, step)) = (self.tableau, self.last);
        if !std::mem::replace(&mut self.has_dense_stages, true) {
            self.take_stages(ode, 1 + stages.len(), dense_stages, out)?;
        }
        let x = (elapsed - from) / step;
        let weights: [_; MOST_SLOPES] = std::array::from_fn(|slope| {
            let of = |weights: &[f64]| weights.get(slope).copied().unwrap_or(0.0);
            let (result, first, last) =
                (of(stages[stages.len() - 1].1), f64::from(slope == 0), f64::from(slope == stages.len()));
            let terms = [result, first - result, 2.0 * result - first - last]
                .into_iter()
                .chain(dense.iter().map(|row| of(row)));
            // x·(T₀ + (1 − x)·(T₁ + x·(T₂ + …))).
            let factors = [x, 1.0 - x].into_iter().cycle();
            terms
                .zip(factors)
                .fold((0.0, 1.0), |(sum, product), (term, factor)| (sum + term * product * factor, product * factor))
                .0
        });
        combine(self.instructions, Some(&self.previous), step, &weights, &self.slopes, out);
        Ok(())
    }
}

#[inline(always)]
fn squared_norm<S: Simd>(at: Register<S>, vector: &[Lanes], weights: &[f64]) -> Vector<S> {
    let mut sum = at.splat(0.0);
    for (entry, &weight) in vector.iter().zip(weights) {
        let entry = entry.load(at) * weight;
        sum = entry.mul_add(entry, sum);
    }
    sum
}

/// `out = base + step·Σ weight·slope`.
fn combine(
    instructions: InstructionSet,
    base: Option<&[Lanes]>,
    step: f64,
    weights: &[f64],
    slopes: &[Lanes],
    out: &mut [Lanes],
) {
    /// Enough sums at once to hide the latency of adding to them.
    const AT_ONCE: usize = 6;
    let (mut terms, mut count) = ([(0, 0.0); MOST_SLOPES], 0);
    for (slope, weight) in weights.iter().enumerate().filter(|(_, weight)| **weight != 0.0) {
        (terms[count], count) = ((slope * out.len(), step * weight), count + 1);
    }
    vectorised!(instructions, simd => {
        let (blocks, rest) = out.as_chunks_mut::<AT_ONCE>();
        for (index, block) in blocks.iter_mut().enumerate() {
            combine_block(simd, index * AT_ONCE, base, &terms[..count], slopes, block);
        }
        for (index, single) in rest.iter_mut().enumerate() {
            combine_block(simd, blocks.len() * AT_ONCE + index, base, &terms[..count], slopes, std::array::from_mut(single));
        }
    });
}

/// The `N` entries from `first` on. Each term is the start of a slope and its weight.
#[inline(always)]
fn combine_block<S: Simd, const N: usize>(
    simd: S,
    first: usize,
    base: Option<&[Lanes]>,
    terms: &[(usize, f64)],
    slopes: &[Lanes],
    out: &mut [Lanes; N],
) {
    for at in registers(simd) {
        // The increment is summed first, so that it is rounded only once against the base.
        let mut sums = [at.splat(0.0); N];
        for &(start, weight) in terms {
            let (slope, weight) = (&slopes[start + first..][..N], at.splat(weight));
            for k in 0..N {
                sums[k] = slope[k].load(at).mul_add(weight, sums[k]);
            }
        }
        if let Some(base) = base {
            for (sum, base) in sums.iter_mut().zip(&base[first..][..N]) {
                *sum = *sum + base.load(at);
            }
        }
        for k in 0..N {
            out[k].store(at, sums[k]);
        }
    }
}
