//! Exact steps over a time in which the Hamiltonian is constant.

mod dense;
mod hilbert;

use num_complex::Complex64;

use super::batch::Batch;
use super::problem::{Problem, Span};
use crate::Result;
use crate::simd::{LANES, Lanes};
use crate::space::liouville::Taylor;

/// Past this dimension a dense matrix of the equations takes too much memory.
const LARGEST_DENSE: usize = 1_100;

/// The ways to apply an exponential.
#[derive(Clone, Copy, PartialEq)]
enum Way {
    /// A series on the kernel, for all lanes at once. Its cost grows with the time.
    Taylor,
    /// Scaling and squaring of the equations' matrix, one member at a time.
    Dense,
    /// Scaling and squaring of the Hamiltonian, one member at a time.
    Hilbert,
}

/// Crosses a span of a constant piece, in the frames of its carriers.
pub(super) fn advance(batch: &mut Batch<'_>, span: &Span) -> Result<()> {
    let (problem, piece) = (batch.problem, &batch.problem.timeline.pieces[span.piece]);
    let frames = || {
        let carriers = (0..problem.channels()).map(|channel| (channel, problem.carrier(span.piece, channel)));
        carriers
            .filter(|carrier| carrier.1 != 0.0)
            .filter_map(|(channel, carrier)| Some((carrier, problem.frame(channel)?)))
    };
    problem.timeline.fields(piece, span.from, &mut batch.fields)?;
    batch.equations.set(piece.gradient, &batch.fields);
    frames().for_each(|(carrier, frame)| batch.equations.add(-carrier, &frame.generator));
    exponentiate(batch, span)?;
    for (carrier, frame) in frames() {
        let (angle, axis) = (carrier * span.length(), frame.generator.iter().map(|&term| Lanes::splat(term)));
        let least_angle = angle - frame.period * (angle / frame.period).round();
        batch.taylor.rotate(problem.space, &axis.collect::<Vec<_>>(), least_angle, &mut batch.state);
    }
    batch.count_steps(1, Some(0.0));
    Ok(())
}

/// The most radians of a constant piece that a method might cross in a way of its own.
pub(super) const SHORT_PHASE: f64 = 6.0;

/// About the evaluations of dy/dt in an exact step of this many radians. A long one costs every method the same, so it
/// counts as none.
pub(super) fn short_evaluations(phase: f64) -> f64 {
    if phase < SHORT_PHASE { 8.0 + Taylor::TERMS_PER_RADIAN * phase } else { 0.0 }
}

/// Evolves the state under the equations as they are set.
fn exponentiate(batch: &mut Batch<'_>, span: &Span) -> Result<()> {
    let (problem, rate) = (batch.problem, batch.equations.rate());
    let phase = rate * span.length();
    let way = cheapest_way(problem, phase, batch.members.count as f64 / batch.members.groups.len() as f64);
    if way == Way::Taylor {
        if phase > problem.settings.step_budget as f64 {
            return Err(problem.out_of_steps(problem.timeline.pieces[span.piece].start + span.from));
        }
        let slope = |input: &[Lanes], out: &mut [Lanes], first| batch.equations.derivative(input, out, first);
        let terms = batch.taylor.evolve(problem.space, rate, span.length(), &mut batch.state, slope);
        batch.count_evaluations(terms);
        return Ok(());
    }
    let (terms, length) = (problem.part.generators().terms, problem.state_length());
    batch.count_evaluations(1);
    let mut cached: Option<(Vec<f64>, Propagator)> = None;
    for index in 0..batch.members.groups.len() * LANES {
        problem.space.cancellation.check()?;
        let (group, lane) = (index / LANES, index % LANES);
        let state = &mut batch.state[group * length..][..length];
        if index >= batch.members.count {
            state.iter_mut().for_each(|lanes| lanes.0[lane] = lanes.0[lane - 1]);
            continue;
        }
        let coefficients: Vec<_> =
            batch.equations.coefficients[group * terms..][..terms].iter().map(|c| c.0[lane]).collect();
        let propagator = match cached.take().filter(|(known, _)| *known == coefficients) {
            Some((_, propagator)) => propagator,
            None if way == Way::Dense => {
                Propagator::Dense(dense::exponential(problem.part, &coefficients, span.length()))
            }
            None => Propagator::Hilbert(hilbert::unitary(problem.part, &coefficients, span.length())?),
        };
        let mut member: Vec<_> = state.iter().map(|lanes| lanes.0[lane]).collect();
        match &propagator {
            Propagator::Dense(matrix) => dense::apply(problem.part, matrix, &mut member),
            Propagator::Hilbert(unitary) => hilbert::apply(problem.part, unitary, &mut member)?,
        }
        state.iter_mut().zip(member).for_each(|(lanes, value)| lanes.0[lane] = value);
        cached = Some((coefficients, propagator));
    }
    Ok(())
}

enum Propagator {
    Dense(nalgebra::DMatrix<f64>),
    Hilbert(nalgebra::DMatrix<Complex64>),
}

/// Compares rough costs for one group, in nanoseconds.
fn cheapest_way(problem: &Problem<'_>, phase: f64, members: f64) -> Way {
    const ALWAYS_TAYLOR: f64 = 16.0;
    if phase < ALWAYS_TAYLOR {
        return Way::Taylor;
    }
    let (part, tables) = (problem.part, problem.part.tables());
    let dimension = tables.generators.dimension as f64;
    let vectors = problem.state_length() as f64 / dimension;
    let blocks = tables.generators.clusters.iter().flat_map(|cluster| &cluster.blocks);
    let entries: usize = blocks.map(|block| block.places.len() / block.size * block.entries.len()).sum();
    let taylor = Taylor::TERMS_PER_RADIAN * phase * vectors * (entries as f64 * 0.5 + 10.0);
    let dense = members * (phase.log2() + 8.0) * (dimension.powi(3) * 0.1 + 200.0);
    let hilbert = members * ((dimension + 1.0).powf(1.5) * (phase.log2() + 15.0 + 10.0 * vectors) + 5e3);
    let has_hamiltonian_matrix = tables.is_complete() && part.is_unitary();
    let ways = [
        Some((Way::Taylor, taylor)),
        (tables.generators.dimension <= LARGEST_DENSE).then_some((Way::Dense, dense)),
        has_hamiltonian_matrix.then_some((Way::Hilbert, hilbert)),
    ];
    ways.into_iter().flatten().min_by(|a, b| a.1.total_cmp(&b.1)).map_or(Way::Taylor, |(way, _)| way)
}
