//! Dormand–Prince on the Wei-Norman equations.

use chirp_algebra::tables::LinearMap;
use num_complex::Complex64;

use super::{Dopri5, Limits, Ode, Stepper};
use crate::Result;
use crate::generated::WeiNormanRoutines;
use crate::integrate::equations::Equations;
use crate::integrate::schedule::Span;
use crate::integrate::{Batch, Problem};
use crate::sequence::Piece;
use crate::simd::{Lanes, registers, vectorised};

/// Each column of Ξ is a basis vector moved by factors whose exponents sum to at most Σ|gₖ|·‖ad Xₖ‖. Below ln 2 that
/// keeps Ξ close to the identity, whatever the algebra.
const WORN: f64 = 0.6;

/// The coordinates g of some groups, stepping away from zero.
pub(crate) struct Chart {
    pub(crate) routines: &'static WeiNormanRoutines,
    dopri5: Dopri5,
    /// For each group, as the routines lay them out.
    pub(crate) coordinates: Vec<Lanes>,
}

struct InPiece<'a, 'b> {
    routines: &'static WeiNormanRoutines,
    equations: &'b mut Equations<'a>,
    fields: &'b mut [Complex64],
    piece: &'a Piece,
}

impl Ode for InPiece<'_, '_> {
    fn derivative(&mut self, elapsed: f64, coordinates: &[Lanes], out: &mut [Lanes]) -> Result<()> {
        let Equations { problem, groups, .. } = *self.equations;
        problem.timeline.fields(self.piece, elapsed, self.fields)?;
        self.equations.set(self.piece.gradient, self.fields);
        self.routines.rhs.call(
            problem.settings.instructions,
            groups.len(),
            &self.equations.coefficients,
            coordinates,
            out,
        );
        Ok(())
    }
}

impl Chart {
    pub(crate) fn new(batch: &Batch<'_>) -> Self {
        let routines = batch.problem.part.wei_norman().expect("the method was resolved");
        // An error in a coordinate moves the state by up to its operator's norm; a central one counts in full.
        let norms = routines.adjoint_norms.iter().map(|norm| 2.0 * norm.max(0.5));
        let weights: Vec<_> =
            norms.cycle().take(routines.adjoint_norms.len() * if routines.hermitian { 1 } else { 2 }).collect();
        let groups = batch.members.groups.len();
        let coordinates = vec![Lanes::ZERO; groups * weights.len()];
        Self { routines, dopri5: Dopri5::new(batch.problem.settings.instructions, groups, weights), coordinates }
    }

    /// Takes one step from `from` seconds into a piece, and returns where it ends.
    pub(crate) fn step(&mut self, batch: &mut Batch<'_>, piece: usize, limits: Limits, from: f64) -> Result<f64> {
        let problem = batch.problem;
        let piece = &problem.timeline.pieces[piece];
        if from == 0.0 {
            self.dopri5.restart();
        }
        let mut ode =
            InPiece { routines: self.routines, equations: &mut batch.equations, fields: &mut batch.fields, piece };
        self.dopri5.step(&mut ode, (problem, piece, limits), from, &mut self.coordinates)
    }

    /// Sets `out` to the coordinates at a time within the last step.
    pub(crate) fn interpolate(&self, elapsed: f64, out: &mut [Lanes]) {
        self.dopri5.interpolate(elapsed, out);
    }

    /// Whether any member has gone so far that Ξ may lose its conditioning.
    pub(crate) fn is_worn(&self, batch: &Batch<'_>) -> bool {
        let norms = self.routines.adjoint_norms;
        let length = self.coordinates.len() / batch.members.groups.len();
        vectorised!(batch.problem.settings.instructions, simd => {
            let mut furthest = Lanes::ZERO;
            for group in self.coordinates.chunks_exact(length) {
                for at in registers(simd) {
                    let mut sum = at.splat(0.0);
                    for (coordinate, &norm) in group.iter().zip(norms.iter().cycle()) {
                        sum = sum + coordinate.load(at).copysign(at.splat(1.0)) * norm;
                    }
                    furthest.store(at, furthest.load(at).max(sum));
                }
            }
            furthest.largest() > WORN
        })
    }

    /// Starts again from g = 0.
    pub(crate) fn restart(&mut self) {
        self.coordinates.fill(Lanes::ZERO);
        self.dopri5.restart();
    }

    pub(crate) fn error(&self) -> f64 {
        self.dopri5.error
    }
}

/// Folds a chart into the state whenever it is worn, and starts another.
pub(super) struct Restarting {
    chart: Chart,
    interpolated: Vec<Lanes>,
    moved: Vec<Lanes>,
    /// The columns over the declared basis, before and after the adjoint action.
    declared: [Vec<Lanes>; 2],
}

impl Restarting {
    pub(super) fn new(batch: &Batch<'_>) -> Self {
        let (chart, tables) = (Chart::new(batch), batch.problem.part.tables());
        let declared = vec![Lanes::ZERO; batch.state.len() / tables.operators() * tables.declared_dimension()];
        Self {
            interpolated: chart.coordinates.clone(),
            chart,
            moved: batch.state.clone(),
            declared: [declared.clone(), declared],
        }
    }

    /// Sets `moved` to the state under the propagator whose coordinates are in `interpolated`.
    fn act(&mut self, batch: &Batch<'_>) {
        let (problem, tables) = (batch.problem, batch.problem.part.tables());
        let adjoint = |input: &[Lanes], output: &mut [Lanes]| {
            let groups = batch.members.groups.len();
            self.chart.routines.adjoint.call(problem.settings.instructions, groups, &self.interpolated, input, output);
        };
        let Some((to_declared, to_working)) = tables.to_declared().zip(tables.to_working()) else {
            return adjoint(&batch.state, &mut self.moved);
        };
        let [before, after] = &mut self.declared;
        let sizes = [tables.operators(), tables.declared_dimension()];
        change_basis(problem, to_declared, sizes, &batch.state, before);
        adjoint(before, after);
        change_basis(problem, to_working, [sizes[1], sizes[0]], after, &mut self.moved);
    }
}

/// Maps complex columns from the first of `sizes` to the second.
fn change_basis(problem: &Problem<'_>, map: &LinearMap, [from, to]: [usize; 2], input: &[Lanes], output: &mut [Lanes]) {
    output.fill(Lanes::ZERO);
    vectorised!(problem.settings.instructions, simd => {
        for (input, output) in input.chunks_exact(2 * from).zip(output.chunks_exact_mut(2 * to)) {
            for &(row, column, value) in &map.entries {
                let (row, column) = (row as usize, column as usize);
                for at in registers(simd) {
                    let (re, im) = (input[column].load(at), input[from + column].load(at));
                    for (row, added) in [(row, re * value.re - im * value.im), (to + row, re * value.im + im * value.re)] {
                        let sum = output[row].load(at) + added;
                        output[row].store(at, sum);
                    }
                }
            }
        }
    });
}

impl Stepper for Restarting {
    fn cross(&mut self, batch: &mut Batch<'_>, span: &Span, limits: Limits) -> Result<()> {
        let problem = batch.problem;
        let piece = &problem.timeline.pieces[span.piece];
        let mut records = span.records.clone().map(|index| (index, problem.times[index] - piece.start)).peekable();
        let mut elapsed = 0.0;
        while elapsed < piece.length() {
            elapsed = self.chart.step(batch, span.piece, limits, elapsed)?;
            while let Some((index, time)) = records.next_if(|&(_, time)| time <= elapsed) {
                self.chart.interpolate(time, &mut self.interpolated);
                self.act(batch);
                batch.recorder.record(index, &self.moved)?;
            }
            if elapsed == piece.length() || self.chart.is_worn(batch) {
                self.interpolated.copy_from_slice(&self.chart.coordinates);
                self.act(batch);
                std::mem::swap(&mut batch.state, &mut self.moved);
                self.chart.restart();
            }
        }
        Ok(())
    }

    fn error(&self) -> f64 {
        self.chart.error()
    }
}
