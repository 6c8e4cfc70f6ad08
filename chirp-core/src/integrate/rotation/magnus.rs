//! The sixth-order Magnus step (Blanes, Casas and Ros) on su(2).
//!
//! The derivation scales each factor's terms so that its bracket is the cross product.

use fearless_simd::Simd;
use num_complex::Complex64;

use super::Quaternion;
use super::quaternion::cross;
use super::turns::{Spin, turn_about_z};
use crate::integrate::Problem;
use crate::integrate::grid::{Leg, Panel, Panels, Track};
use crate::model::Factor;
use crate::simd::{InstructionSet, LANES, Lanes, Vector, vectorised};
use crate::{Result, Scalar};

/// √15/10: how far the outer Gauss nodes lie from the middle of a step.
const NODE: f64 = 0.387_298_334_620_741_7;
/// Sets of steps that are tabulated at a time.
const TABULATED: usize = 8;

/// What eight steps share among all members. Here the lanes run over the steps.
///
/// The moments are those of half the field, since a quaternion takes half the angle.
#[derive(Clone, Copy, Default)]
pub(crate) struct Steps {
    half_length: Lanes,
    /// The field in the middle, its slope and its curvature, in x and y.
    moments: [[Lanes; 2]; 3],
    /// The first two of those for what the frame adds along z.
    frame: [Lanes; 2],
    /// The cosine and sine of half the frame's angle at the end.
    frame_after: [Lanes; 2],
}

/// Σ series[k]·Tₖ(x) at several x, by Clenshaw's recurrence.
#[inline(always)]
pub(super) fn evaluate<S: Simd, const N: usize>(series: &[Complex64], x: [Vector<S>; N]) -> [[Vector<S>; 2]; N] {
    let zero = x[0].constant(0.0);
    let (mut near, mut far) = ([[zero; 2]; N], [[zero; 2]; N]);
    for (degree, coefficient) in series.iter().enumerate().rev() {
        for point in 0..N {
            let factor = if degree == 0 { x[point] } else { x[point] + x[point] };
            let re = factor.mul_add(near[point][0], zero.constant(coefficient.re) - far[point][0]);
            let im = factor.mul_add(near[point][1], zero.constant(coefficient.im) - far[point][1]);
            (far[point], near[point]) = (near[point], [re, im]);
        }
    }
    near
}

impl Steps {
    /// Steps that end at these times from the panel's centre, and have these lengths.
    #[inline(always)]
    pub(super) fn new<S: Simd>(panel: &Panel, track: &Track, end: Vector<S>, length: Vector<S>) -> Self {
        let half = length * 0.5;
        let middle = end - half;
        let (centre, reach) = (middle * panel.half_length.recip(), length * (NODE / panel.half_length));
        let [early, central, late] = evaluate(&track.series, [centre - reach, centre, centre + reach]);
        let mut moments = [[Lanes::ZERO; 2]; 3];
        for axis in 0..2 {
            moments[0][axis] = (half * central[axis]).lanes();
            moments[1][axis] = (half * (late[axis] - early[axis]) * (0.5 / NODE)).lanes();
            moments[2][axis] = (half * (late[axis] - central[axis] * 2.0 + early[axis]) * (10.0 / 3.0)).lanes();
        }
        let frequency = middle * track.sweep_rate + track.frequency;
        let (sine, cosine) = ((end * (0.25 * track.sweep_rate) + 0.5 * track.frequency) * end).sin_cos();
        Self {
            half_length: half.lanes(),
            moments,
            frame: [(-half * frequency).lanes(), (half * length * -track.sweep_rate).lanes()],
            frame_after: [cosine.lanes(), sine.lanes()],
        }
    }

    /// Fills `tables` with equal steps, from a time after the panel's centre.
    pub(crate) fn uniform(
        instructions: InstructionSet,
        panel: &Panel,
        track: &Track,
        from: f64,
        step: f64,
        tables: &mut [Self],
    ) {
        const COUNTING: Lanes = Lanes([1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0]);
        vectorised!(instructions, simd => {
            for (index, table) in tables.iter_mut().enumerate() {
                let end = (COUNTING.load(simd) + (index * LANES) as f64) * step + from;
                *table = Self::new(panel, track, end, Vector::splat(simd, step));
            }
        });
    }

    #[inline(always)]
    pub(crate) fn frame_after(&self, step: usize) -> [f64; 2] {
        [self.frame_after[0].0[step], self.frame_after[1].0[step]]
    }

    /// The rotation in one of the steps, within the frame, for members with these offsets and RF scales.
    #[inline(always)]
    pub(crate) fn rotation<S: Simd>(&self, step: usize, offset: Vector<S>, scale: Vector<S>) -> Quaternion<S> {
        let [[x1, y1], [x2, y2], [x3, y3]] = &self.moments;
        let z1 = offset.mul_add(offset.constant(self.half_length.0[step]), offset.constant(self.frame[0].0[step]));
        let a1 = [scale * x1.0[step], scale * y1.0[step], z1];
        let a2 = [scale * x2.0[step], scale * y2.0[step], scale.constant(self.frame[1].0[step])];
        let a3 = [scale * x3.0[step], scale * y3.0[step]];
        // Ω = a₁ + a₃/12 + [−20a₁ − a₃ + c₁, a₂ + c₂]/240, with c₁ = [a₁, a₂] and c₂ = −[a₁, 2a₃ + c₁]/60.
        // On halved vectors, each bracket is twice the cross product.
        let c1 = cross(a1, a2);
        let c2 = cross(a1, [a3[0] + c1[0], a3[1] + c1[1], c1[2]]);
        let (minus_ten, minus_half, weight) = (z1.constant(-10.0), z1.constant(-0.5), z1.constant(-1.0 / 15.0));
        let left = [
            a1[0].mul_add(minus_ten, a3[0].mul_add(minus_half, c1[0])),
            a1[1].mul_add(minus_ten, a3[1].mul_add(minus_half, c1[1])),
            a1[2].mul_add(minus_ten, c1[2]),
        ];
        let outer =
            cross(left, [c2[0].mul_add(weight, a2[0]), c2[1].mul_add(weight, a2[1]), c2[2].mul_add(weight, a2[2])]);
        let (twelfth, sixtieth) = (z1.constant(1.0 / 12.0), z1.constant(1.0 / 60.0));
        Quaternion::exp_of_step([
            outer[0].mul_add(sixtieth, a3[0].mul_add(twelfth, a1[0])),
            outer[1].mul_add(sixtieth, a3[1].mul_add(twelfth, a1[1])),
            outer[2].mul_add(sixtieth, a1[2]),
        ])
    }
}

/// Takes spins across legs.
pub(super) struct Stepper<'a> {
    pub(super) problem: &'a Problem<'a>,
    panels: &'a Panels,
    level: usize,
    fields: Vec<Complex64>,
    tables: [Steps; TABULATED],
}

impl<'a> Stepper<'a> {
    pub(super) fn new(problem: &'a Problem<'a>, panels: &'a Panels, level: usize) -> Self {
        Self { problem, panels, level, fields: vec![Complex64::ZERO; problem.channels()], tables: Default::default() }
    }

    pub(super) fn cross(&mut self, leg: &Leg, factor: &Factor, spins: &mut [Spin]) -> Result<()> {
        let (instructions, span) = (self.problem.settings.instructions, &leg.span);
        let Some(panel) = span.panel.map(|panel| &self.panels.panels[panel]) else {
            return self.cross_exactly(leg, factor, spins);
        };
        let (track, steps) = (&panel.tracks[factor.field], leg.steps * self.level);
        let (start, step) = (span.from - panel.centre, span.length() / steps as f64);
        turn_about_z(instructions, spins, -track.angle(start));
        for first in (0..steps).step_by(TABULATED * LANES) {
            let count = (TABULATED * LANES).min(steps - first);
            let tables = &mut self.tables[..count.div_ceil(LANES)];
            Steps::uniform(instructions, panel, track, start + first as f64 * step, step, tables);
            vectorised!(instructions, simd => {
                for spin in &mut *spins {
                    let (offset, scale) = (spin.offset.load(simd), spin.rf_scale.load(simd));
                    let mut turn = Quaternion::load(simd, &spin.turn);
                    for step in 0..count {
                        turn = tables[step / LANES].rotation(step % LANES, offset, scale) * turn;
                    }
                    spin.turn = turn.lanes();
                }
            });
        }
        turn_about_z(instructions, spins, track.angle(span.to - panel.centre));
        Ok(())
    }

    fn cross_exactly(&mut self, leg: &Leg, factor: &Factor, spins: &mut [Spin]) -> Result<()> {
        let (timeline, half_length) = (&self.problem.timeline, leg.span.length() / 2.0);
        timeline.fields(&timeline.pieces[leg.span.piece], leg.span.from, &mut self.fields)?;
        let field = self.problem.part.structure.fields[factor.field].of(&self.fields) * half_length;
        vectorised!(self.problem.settings.instructions, simd => {
            for spin in spins {
                let (offset, scale) = (spin.offset.load(simd), spin.rf_scale.load(simd));
                let step = Quaternion::exp([scale * field.re, scale * field.im, offset * half_length]);
                spin.turn = (step * Quaternion::load(simd, &spin.turn)).lanes();
            }
        });
        Ok(())
    }
}
