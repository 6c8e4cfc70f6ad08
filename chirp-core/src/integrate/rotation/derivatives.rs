//! Derivatives of a rotation by the parameters of the pulses.
//!
//! If the field changes by δh, the rotation R changes as if it were preceded by the small rotation ∫Rᵀδh dt. So one
//! integration gives every derivative, at the cost of a quadrature along the way. The steps are spaced as Lobatto's
//! nodes, which makes that quadrature far more accurate than the steps themselves.

use super::magnus::{Steps, evaluate};
use super::{Quaternion, Turns};
use crate::Scalar;
use crate::integrate::grid::{Leg, Panel, Track};
use crate::integrate::{Batch, Problem};
use crate::simd::{LANES, Lanes, Vector, vectorised};

/// The nine Gauss–Lobatto nodes on [−1, 1], from the centre out, each with its weight.
const LOBATTO: [(f64, f64); 5] = [
    (0.0, 0.371_519_274_376_417_23),
    (0.363_117_463_826_178_16, 0.346_428_510_973_046_35),
    (0.677_186_279_510_737_7, 0.274_538_712_500_161_7),
    (0.899_757_995_411_460_2, 0.165_495_361_560_805_53),
    (1.0, 2.0 / 72.0),
];

/// The node of this index on [0, 1], and its weight.
fn lobatto(index: usize) -> (f64, f64) {
    let (distance, weight) = LOBATTO[index.abs_diff(4)];
    (0.5 + 0.5 * if index < 4 { -distance } else { distance }, weight / 2.0)
}

pub(super) struct Derivatives<'a> {
    problem: &'a Problem<'a>,
    groups: usize,
    /// ∫Rᵀδh dt since the last flush, for each factor, each group, each parameter.
    integrals: Vec<[Lanes; 3]>,
    /// For each parameter that acts in a cell: δh in x and y at the nodes, times their weights.
    weighted: Vec<(usize, [[f64; LANES + 1]; 2])>,
}

impl<'a> Derivatives<'a> {
    pub(super) fn new(batch: &Batch<'a>) -> Self {
        let (problem, groups) = (batch.problem, batch.members.groups.len());
        let count = problem.part.structure.factors.len() * groups * problem.timeline.parameters();
        Self { problem, groups, integrals: vec![[Lanes::ZERO; 3]; count], weighted: Vec::new() }
    }

    pub(super) fn cross(&mut self, turns: &mut Turns<'_>, leg: &Leg, panel: &Panel, level: usize) {
        // The longest of a cell's eight steps is half as long again as their mean.
        let cells = leg.steps.div_ceil(5) * level;
        let (start, length) = (leg.span.from - panel.centre, leg.span.length() / cells as f64);
        turns.change_frames(panel, start, -1.0);
        for (index, factor) in self.problem.part.structure.factors.iter().enumerate() {
            for cell in 0..cells {
                self.cross_cell(
                    turns,
                    index,
                    (panel, &panel.tracks[factor.field]),
                    start + cell as f64 * length,
                    length,
                );
            }
        }
        turns.change_frames(panel, leg.span.to - panel.centre, 1.0);
    }

    fn cross_cell(
        &mut self,
        turns: &mut Turns<'_>,
        factor: usize,
        (panel, track): (&Panel, &Track),
        start: f64,
        length: f64,
    ) {
        let parameters = self.problem.timeline.parameters();
        let ends = Lanes::from_fn(|k| start + length * lobatto(k + 1).0);
        let lengths = Lanes::from_fn(|k| length * (lobatto(k + 1).0 - lobatto(k).0));
        vectorised!(self.problem.settings.instructions, simd => {
            let steps = Steps::new(panel, track, ends.load(simd), lengths.load(simd));
            let nodes = [Vector::splat(simd, start / panel.half_length), ends.load(simd) / panel.half_length];
            self.weighted.clear();
            for (parameter, series) in &track.derivatives {
                let [first, rest] = evaluate(series, nodes);
                let mut weighted = [[0.0; LANES + 1]; 2];
                for (axis, weighted) in weighted.iter_mut().enumerate() {
                    weighted[0] = first[axis].lanes().0[0];
                    weighted[1..].copy_from_slice(&rest[axis].lanes().0);
                    (0..=LANES).for_each(|node| weighted[node] *= length * lobatto(node).1);
                }
                self.weighted.push((*parameter, weighted));
            }
            let integrals = self.integrals[factor * self.groups * parameters..].chunks_exact_mut(parameters);
            for (spin, integrals) in turns.spins(factor).iter_mut().zip(integrals) {
                let (offset, scale) = (spin.offset.load(simd), spin.rf_scale.load(simd));
                let mut turn = Quaternion::load(simd, &spin.turn);
                let mut matrices = [turn.matrix(); LANES + 1];
                for step in 0..LANES {
                    turn = steps.rotation(step, offset, scale) * turn;
                    matrices[step + 1] = turn.matrix();
                }
                spin.turn = turn.lanes();
                for (parameter, [x, y]) in &self.weighted {
                    for (axis, integral) in integrals[*parameter].iter_mut().enumerate() {
                        let (mut from_x, mut from_y) = (scale.constant(0.0), scale.constant(0.0));
                        for (node, matrix) in matrices.iter().enumerate() {
                            from_x = matrix[0][axis].mul_add(scale.constant(x[node]), from_x);
                            from_y = matrix[1][axis].mul_add(scale.constant(y[node]), from_y);
                        }
                        *integral = (from_x + from_y).mul_add(scale, integral.load(simd)).lanes();
                    }
                }
            }
        });
    }

    /// Adds the small rotations to the state's derivatives. The pending turns must be applied after this.
    pub(super) fn flush(&mut self, batch: &mut Batch<'_>) {
        let (part, parameters) = (self.problem.part, self.problem.timeline.parameters());
        if parameters == 0 {
            return;
        }
        let mut coefficients = vec![Lanes::ZERO; part.generators().terms];
        let mut work = vec![Lanes::ZERO; self.problem.run_length()];
        for index in 0..self.groups * parameters {
            for (number, factor) in part.structure.factors.iter().enumerate() {
                let integral = std::mem::take(&mut self.integrals[number * self.groups * parameters + index]);
                for ((term, unit), angle) in factor.axes.into_iter().zip(integral) {
                    coefficients[term] = Lanes(angle.0.map(|angle| angle * unit));
                }
            }
            batch.add_to_derivative(index / parameters, index % parameters, &coefficients, &mut work);
        }
    }
}
