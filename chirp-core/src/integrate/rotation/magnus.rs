//! The sixth-order Magnus step on su(2) (Blanes, Casas and Ros, BIT 40, 434, 2000, in the form of Blanes, Casas, Oteo
//! and Ros, Phys. Rep. 470, 151, 2009, section 5.4).
//!
//! The derivation scales each factor's terms so that its bracket is the cross product.

use std::ops::Range;

use fearless_simd::Simd;
use num_complex::Complex64;

use super::pending::Spin;
use crate::Scalar;
use crate::integrate::fit::{FieldFit, Panel};
use crate::integrate::problem::Span;
use crate::simd::{LANES, Lanes, Register, Vector, registers, vectorised};
use crate::space::liouville::Liouville;
use crate::space::quaternion::Quaternion;
use crate::space::quaternion::{Triple, cross};

/// √15/10: how far the outer Gauss nodes lie from the middle of a step.
const NODE: f64 = 0.387_298_334_620_741_7;
/// Steps that are tabulated at a time.
const TABULATED: usize = 8 * LANES;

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
    /// Sets some steps, which end at these times from the panel's centre and have these lengths.
    #[inline(always)]
    pub(crate) fn set<S: Simd>(
        &mut self,
        at: Register<S>,
        (panel, fit): (&Panel, &FieldFit),
        end: Vector<S>,
        length: Vector<S>,
    ) {
        let half = length * 0.5;
        let middle = end - half;
        let (centre, reach) = (middle * panel.half_length.recip(), length * (NODE / panel.half_length));
        let [early, central, late] = evaluate(&fit.series, [centre - reach, centre, centre + reach]);
        for axis in 0..2 {
            self.moments[0][axis].store(at, half * central[axis]);
            self.moments[1][axis].store(at, half * (late[axis] - early[axis]) * (0.5 / NODE));
            self.moments[2][axis].store(at, half * (late[axis] - central[axis] * 2.0 + early[axis]) * (10.0 / 3.0));
        }
        let frequency = middle * fit.sweep_rate + fit.frequency;
        let (sine, cosine) = ((end * (0.25 * fit.sweep_rate) + 0.5 * fit.frequency) * end).sin_cos();
        self.half_length.store(at, half);
        self.frame[0].store(at, -half * frequency);
        self.frame[1].store(at, half * length * -fit.sweep_rate);
        self.frame_after[0].store(at, cosine);
        self.frame_after[1].store(at, sine);
    }

    /// For a step of length h: h·f, h²·f′ and h³·f″/2 of the field f, and the first two of the frame's frequency.
    pub(crate) fn moments(&self, step: usize) -> ([Complex64; 3], [f64; 2]) {
        let fields = self.moments.each_ref().map(|[x, y]| 2.0 * Complex64::new(x.0[step], y.0[step]));
        (fields, self.frame.each_ref().map(|half| -2.0 * half.0[step]))
    }

    /// The cosine and sine of half the frame's angle at the end of a step.
    #[inline(always)]
    pub(super) fn frame_after(&self, step: usize) -> [f64; 2] {
        [self.frame_after[0].0[step], self.frame_after[1].0[step]]
    }

    /// Half the rotation vector of one of the steps, within the frame, for members with these offsets and RF scales.
    #[inline(always)]
    pub(super) fn exponent<S: Simd>(&self, step: usize, offset: Vector<S>, scale: Vector<S>) -> Triple<S> {
        self.exponent_by(
            #[inline(always)]
            |lanes| offset.constant(lanes.0[step]),
            offset,
            scale,
        )
    }

    /// The same for the step or steps that `read` picks out.
    #[inline(always)]
    fn exponent_by<S: Simd>(
        &self,
        read: impl Fn(&Lanes) -> Vector<S>,
        offset: Vector<S>,
        scale: Vector<S>,
    ) -> Triple<S> {
        let [[x1, y1], [x2, y2], [x3, y3]] = &self.moments;
        let z1 = offset.mul_add(read(&self.half_length), read(&self.frame[0]));
        let a1 = [scale * read(x1), scale * read(y1), z1];
        let a2 = [scale * read(x2), scale * read(y2), read(&self.frame[1])];
        let a3 = [scale * read(x3), scale * read(y3)];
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
        [
            outer[0].mul_add(sixtieth, a3[0].mul_add(twelfth, a1[0])),
            outer[1].mul_add(sixtieth, a3[1].mul_add(twelfth, a1[1])),
            outer[2].mul_add(sixtieth, a1[2]),
        ]
    }
}

/// Equal steps across a span of one field, which are tabulated as they are taken.
pub(crate) struct EqualSteps<'a> {
    space: Liouville<'a>,
    panel: &'a Panel,
    fit: &'a FieldFit,
    /// The first step's start, in seconds from the panel's centre.
    start: f64,
    step: f64,
    taken: usize,
    steps: usize,
    tables: &'a mut Tables,
    /// The cosine and sine of half the frame's angle now.
    frame: [f64; 2],
}

/// Work space for a [`EqualSteps`].
pub(crate) struct Tables {
    steps: [Steps; TABULATED / LANES],
    exponents: [[Lanes; 3]; TABULATED],
}

impl Default for Tables {
    fn default() -> Self {
        Self { steps: Default::default(), exponents: [[Lanes::ZERO; 3]; TABULATED] }
    }
}

impl<'a> EqualSteps<'a> {
    pub(crate) fn new(
        space: Liouville<'a>,
        (panel, fit): (&'a Panel, &'a FieldFit),
        span: &Span,
        steps: usize,
        tables: &'a mut Tables,
    ) -> Self {
        let (start, step) = (span.from - panel.centre, span.length() / steps as f64);
        Self { space, panel, fit, start, step, taken: 0, steps, tables, frame: fit.frame_at(start) }
    }

    /// Takes the spins through the next steps: into the field's frame, along it, and out again.
    ///
    /// Returns the evaluations of the Hamiltonian.
    pub(crate) fn take(&mut self, steps: usize, spins: &mut [Spin]) -> u64 {
        let end = self.taken + steps;
        let is_alone = steps >= LANES && spins.iter().all(Spin::is_one_member);
        vectorised!(self.space.instructions, simd => {
            while self.taken < end && !self.space.cancellation.is_requested() {
                let first = self.taken % TABULATED;
                if first == 0 {
                    self.tabulate(simd);
                }
                let steps = first..TABULATED.min(first + end - self.taken);
                let last = steps.end - 1;
                let frames = [self.frame, self.tables.steps[last / LANES].frame_after(last % LANES)];
                for spin in &mut *spins {
                    if is_alone {
                        self.advance_alone(simd, steps.clone(), frames, spin);
                        continue;
                    }
                    for at in registers(simd) {
                        self.advance(at, steps.clone(), frames, spin);
                    }
                }
                (self.frame, self.taken) = (frames[1], self.taken + steps.len());
            }
        });
        (3 * steps * spins.len() * if is_alone { 1 } else { LANES }) as u64
    }

    #[inline(always)]
    fn tabulate<S: Simd>(&mut self, simd: S) {
        const COUNTING: Lanes = Lanes([1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0]);
        for (table, first) in self.tables.steps.iter_mut().zip((self.taken..self.steps).step_by(LANES)) {
            for at in registers(simd) {
                let end = (COUNTING.load(at) + first as f64) * self.step + self.start;
                table.set(at, (self.panel, self.fit), end, at.splat(self.step));
            }
        }
    }

    #[inline(always)]
    fn advance<S: Simd>(
        &mut self,
        at: Register<S>,
        steps: Range<usize>,
        [before, after]: [[f64; 2]; 2],
        spin: &mut Spin,
    ) {
        // Two short loops, because a processor overlaps their steps better than those of one long one.
        let (offset, scale) = (spin.offset.load(at), spin.rf_scale.load(at));
        let Tables { steps: tables, exponents } = &mut *self.tables;
        for (out, step) in exponents.iter_mut().zip(steps.clone()) {
            let exponent = tables[step % TABULATED / LANES].exponent(step % LANES, offset, scale);
            for axis in 0..3 {
                out[axis].store(at, exponent[axis]);
            }
        }
        let mut rotation = Quaternion::load(at, &spin.rotation).then_about_z(before[0], -before[1]);
        for [x, y, z] in &exponents[..steps.len()] {
            rotation = Quaternion::exp_of_step([x.load(at), y.load(at), z.load(at)]) * rotation;
        }
        rotation.then_about_z(after[0], after[1]).store(at, &mut spin.rotation);
    }

    /// The lanes of a lone member would all do the same, so they take a step each instead.
    #[inline(always)]
    fn advance_alone<S: Simd>(&self, simd: S, steps: Range<usize>, [before, after]: [[f64; 2]; 2], spin: &mut Spin) {
        let mut rotations = [[Lanes::ZERO; 4]; TABULATED / LANES];
        let tables = rotations.iter_mut().zip(&self.tables.steps).take(steps.end.div_ceil(LANES));
        for (rotations, table) in tables.skip(steps.start / LANES) {
            for at in registers(simd) {
                let (offset, scale) = (spin.offset.load(at), spin.rf_scale.load(at));
                let exponent = table.exponent_by(
                    #[inline(always)]
                    |lanes| lanes.load(at),
                    offset,
                    scale,
                );
                Quaternion::exp_of_step(exponent).store(at, rotations);
            }
        }
        let at = Register::first(simd);
        let mut rotation = Quaternion::load(at, &spin.rotation).then_about_z(before[0], -before[1]);
        for step in steps {
            let ([w, x, y, z], lane) = (&rotations[step / LANES], step % LANES);
            rotation = Quaternion {
                w: at.splat(w.0[lane]),
                v: [at.splat(x.0[lane]), at.splat(y.0[lane]), at.splat(z.0[lane])],
            } * rotation;
        }
        for at in registers(simd) {
            rotation.then_about_z(after[0], after[1]).store(at, &mut spin.rotation);
        }
    }
}
