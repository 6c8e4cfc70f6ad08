//! The Dormand–Prince 5(4) pair, with its continuous extension.

use super::Limits;
use crate::integrate::Problem;
use crate::sequence::Piece;
use crate::simd::{InstructionSet, Lanes, registers, vectorised};
use crate::{Error, Result, Scalar};

const NODES: [f64; 6] = [1.0 / 5.0, 3.0 / 10.0, 4.0 / 5.0, 8.0 / 9.0, 1.0, 1.0];
const STAGE_2: [f64; 1] = [1.0 / 5.0];
const STAGE_3: [f64; 2] = [3.0 / 40.0, 9.0 / 40.0];
const STAGE_4: [f64; 3] = [44.0 / 45.0, -56.0 / 15.0, 32.0 / 9.0];
const STAGE_5: [f64; 4] = [19372.0 / 6561.0, -25360.0 / 2187.0, 64448.0 / 6561.0, -212.0 / 729.0];
const STAGE_6: [f64; 5] = [9017.0 / 3168.0, -355.0 / 33.0, 46732.0 / 5247.0, 49.0 / 176.0, -5103.0 / 18656.0];
/// The slopes that the weights below go with. The second has weight 0 in all of them.
const WEIGHTED: [usize; 6] = [0, 2, 3, 4, 5, 6];
const SOLUTION: [f64; 5] = [35.0 / 384.0, 500.0 / 1113.0, 125.0 / 192.0, -2187.0 / 6784.0, 11.0 / 84.0];
const ERROR: [f64; 6] =
    [71.0 / 57600.0, -71.0 / 16695.0, 71.0 / 1920.0, -17253.0 / 339_200.0, 22.0 / 525.0, -1.0 / 40.0];
/// What Shampine's fourth-order extension adds to the cubic Hermite interpolant.
const BULGE: [f64; 6] = [
    -12_715_105_075.0 / 11_282_082_432.0,
    87_487_479_700.0 / 32_700_410_799.0,
    -10_690_763_975.0 / 1_880_347_072.0,
    701_980_252_875.0 / 199_316_789_632.0,
    -1_453_857_185.0 / 822_651_844.0,
    69_997_945.0 / 29_380_423.0,
];

/// A step shorter than this share of its piece may close in on a jump, but could never cross the piece.
const CRAWL: f64 = 1e-9;
/// So many such steps in a row are no jump, but a singularity.
const LONGEST_CRAWL: u32 = 10_000;

pub(super) trait Ode {
    /// Sets `out` to the derivative at `elapsed` seconds into the current piece.
    fn derivative(&mut self, elapsed: f64, state: &[Lanes], out: &mut [Lanes]) -> Result<()>;
}

/// A stepper. All its memory is taken when it is made.
pub(super) struct Dopri5 {
    instructions: InstructionSet,
    slopes: [Vec<Lanes>; 7],
    /// The state at the start of the last step.
    previous: Vec<Lanes>,
    /// How much an error in each coordinate of a member counts.
    weights: Vec<f64>,
    /// Whether the last slope is that of the current state.
    is_warm: bool,
    proposed: f64,
    /// The start and the length of the last step.
    last: (f64, f64),
    steps: u64,
    /// The steps in a row that were shorter than [`CRAWL`].
    crawled: u32,
    pub(super) error: f64,
}

impl Dopri5 {
    pub(super) fn new(instructions: InstructionSet, groups: usize, weights: Vec<f64>) -> Self {
        let vector = || vec![Lanes::ZERO; groups * weights.len()];
        let (slopes, previous) = (std::array::from_fn(|_| vector()), vector());
        Self {
            instructions,
            slopes,
            previous,
            weights,
            is_warm: false,
            proposed: f64::INFINITY,
            last: (0.0, 0.0),
            steps: 0,
            crawled: 0,
            error: 0.0,
        }
    }

    /// Must be called when the state or the equations change between steps.
    pub(super) fn restart(&mut self) {
        self.is_warm = false;
    }

    /// Takes one step from `from` seconds into a piece, never past its end, and returns where it ends.
    pub(super) fn step(
        &mut self,
        ode: &mut impl Ode,
        (problem, piece, limits): (&Problem<'_>, &Piece, Limits),
        from: f64,
        state: &mut Vec<Lanes>,
    ) -> Result<f64> {
        if std::mem::replace(&mut self.is_warm, true) {
            self.slopes.swap(0, 6);
        } else {
            ode.derivative(from, state, &mut self.slopes[0])?;
        }
        loop {
            self.steps += 1;
            if self.steps > problem.settings.step_budget {
                return Err(problem.out_of_steps(piece.start + from));
            }
            let wanted = self.proposed.min(limits.longest_step);
            let to = if from + 1.01 * wanted >= piece.length() { piece.length() } else { from + wanted };
            let step = to - from;
            self.crawled = if step < CRAWL * piece.length() { self.crawled + 1 } else { 0 };
            self.attempt(ode, from, step, state)?;
            let error = step * self.error_norm();
            let ratio = error / (limits.error_per_second * step + limits.error_per_step);
            let growth = if ratio.is_finite() { (0.92 / ratio.sqrt().sqrt()).clamp(0.2, 4.0) } else { 0.2 };
            if ratio <= 1.0 {
                // A step that the end of the piece cut short says little about the next.
                if step >= 0.25 * self.proposed || growth < 4.0 {
                    self.proposed = step * growth;
                }
                (self.last, self.error) = ((from, step), self.error + error);
                std::mem::swap(state, &mut self.previous);
                return Ok(to);
            }
            self.proposed = step * growth;
            if self.proposed <= 2.0 * f64::EPSILON * from.max(1e-6 * piece.length()) || self.crawled > LONGEST_CRAWL {
                let time = piece.start + from;
                return Err(if ratio.is_finite() {
                    Error::StepUnderflow { time }
                } else {
                    Error::NonFinite { what: "the state", time }
                });
            }
        }
    }

    /// Leaves the new state in `previous`.
    fn attempt(&mut self, ode: &mut impl Ode, from: f64, step: f64, state: &[Lanes]) -> Result<()> {
        self.stage(ode, (from, step), state, 1, STAGE_2, [0])?;
        self.stage(ode, (from, step), state, 2, STAGE_3, [0, 1])?;
        self.stage(ode, (from, step), state, 3, STAGE_4, [0, 1, 2])?;
        self.stage(ode, (from, step), state, 4, STAGE_5, [0, 1, 2, 3])?;
        self.stage(ode, (from, step), state, 5, STAGE_6, [0, 1, 2, 3, 4])?;
        self.stage(ode, (from, step), state, 6, SOLUTION, [0, 2, 3, 4, 5])
    }

    fn stage<const N: usize>(
        &mut self,
        ode: &mut impl Ode,
        (from, step): (f64, f64),
        state: &[Lanes],
        stage: usize,
        weights: [f64; N],
        slopes: [usize; N],
    ) -> Result<()> {
        let terms: [_; N] = std::array::from_fn(|k| (step * weights[k], &self.slopes[slopes[k]][..]));
        self.instructions.combine(&mut self.previous, state, terms);
        ode.derivative(from + NODES[stage - 1] * step, &self.previous, &mut self.slopes[stage])
    }

    /// The largest of the members' weighted Euclidean norms of the error per second. NaN if any is.
    fn error_norm(&self) -> f64 {
        let length = self.weights.len();
        vectorised!(self.instructions, simd => {
            let (mut largest, mut poison) = (Lanes::ZERO, Lanes::ZERO);
            let total = self.previous.len();
            let mut slopes = [&self.previous[..]; 6];
            for k in 0..6 {
                slopes[k] = &self.slopes[WEIGHTED[k]][..total];
            }
            for first in (0..total).step_by(length) {
                for at in registers(simd) {
                    let zero = at.splat(0.0);
                    let mut sum = zero;
                    for (index, &weight) in (first..total).zip(&self.weights) {
                        let mut error = zero;
                        for k in 0..6 {
                            error = slopes[k][index].load(at).mul_add(at.splat(ERROR[k]), error);
                        }
                        sum = (error * weight).mul_add(error * weight, sum);
                    }
                    largest.store(at, largest.load(at).max(sum));
                    poison.store(at, sum.mul_add(zero, poison.load(at)));
                }
            }
            largest.largest().sqrt() + poison.0.iter().sum::<f64>()
        })
    }

    /// Sets `out` to the state at `elapsed` seconds into the piece, which must lie within the last step.
    pub(super) fn interpolate(&self, elapsed: f64, out: &mut [Lanes]) {
        let (from, step) = self.last;
        let x = (elapsed - from) / step;
        let weight = |k: usize| {
            let solution = SOLUTION.get(k).copied().unwrap_or(0.0);
            let (first, last) = (f64::from(k == 0), f64::from(k == 5));
            x * (solution + (1.0 - x) * (first - solution + x * (2.0 * solution - first - last + (1.0 - x) * BULGE[k])))
        };
        let terms: [_; 6] = std::array::from_fn(|k| (step * weight(k), &self.slopes[WEIGHTED[k]][..]));
        self.instructions.combine(out, &self.previous, terms);
    }
}
