//! Which points of sampled shapes share their coupling steps.

use std::cell::LazyCell;
use std::ops::Range;

use num_complex::Complex64;

use super::ripple::{Remainder, jumps_into};
use super::step_size::StepSize;
use crate::integrate::budget;
use crate::integrate::problem::{Extent, Problem, Span};
use crate::space::liouville::CouplingDemands;

/// How many times a jump must exceed those around it, to be an edge. In a smooth shape the ratio is about 1.
const EDGE_CONTRAST: f64 = 4.0;
/// The points on each side that it is compared with, but for the nearest, over which an edge may be spread. Edges are
/// thus far enough apart to leave runs between them.
const EDGE_REACH: usize = CouplingDemands::FEWEST_POINTS;

/// The runs of many short and constant pieces.
///
/// A run ends at every edge, of a pulse or within one. Were an edge near a step's end in several passes, it would give
/// them all one error.
pub(super) struct Runs {
    /// For each piece that is in a run, the first of that run.
    starts: Vec<Option<usize>>,
    /// For each piece, the jump in each channel from the one before, in rad/s. It is zero where no run can continue.
    pub(super) jumps: Vec<Vec<Complex64>>,
    /// A bound on what their ripple leaves in the state, relative to its size.
    pub(super) error: f64,
}

impl Runs {
    pub(super) fn new(problem: &Problem<'_>, extent: &Extent) -> Self {
        let (step_size, pieces) = (StepSize::new(problem, extent), &problem.timeline.pieces);
        let indices: Vec<_> = (0..pieces.len()).collect();
        let is_short: Vec<_> = indices.iter().map(|&piece| step_size.is_short(piece)).collect();
        let may_continue = |piece: usize| {
            piece > 0 && is_short[piece - 1] && is_short[piece] && pieces[piece].has_pulses_of(&pieces[piece - 1])
        };
        // A field that is not finite is reported when it is stepped through.
        let jumps_within = |&piece: &usize| may_continue(piece).then(|| jumps_into(problem, piece).ok()).flatten();
        let none = || vec![Complex64::ZERO; problem.channels()];
        let jumps: Vec<_> = indices.iter().map(|piece| jumps_within(piece).unwrap_or_else(none)).collect();
        let (is_edge, remainder) = (edges(&jumps), LazyCell::new(|| Remainder::new(problem, extent)));

        let mut runs = Self { starts: vec![None; pieces.len()], jumps, error: 0.0 };
        let candidates = indices.chunk_by(|_, &piece| may_continue(piece) && !is_edge[piece]);
        for run in candidates.filter(|run| run.len() >= CouplingDemands::FEWEST_POINTS) {
            let run = run[0]..run[0] + run.len();
            let error = runs.error + remainder.over(run.clone(), &runs.jumps);
            if error <= budget::RIPPLE * problem.settings.accuracy {
                runs.starts[run.clone()].fill(Some(run.start));
                runs.error = error;
            }
        }
        runs
    }

    pub(super) fn is_empty(&self) -> bool {
        self.starts.iter().all(Option::is_none)
    }

    pub(super) fn contains(&self, span: &Span) -> bool {
        self.starts[span.piece].is_some()
    }

    /// Whether two spans share their coupling steps. The first span of a run holds their number.
    pub(super) fn joins(&self, earlier: &Span, later: &Span) -> bool {
        self.contains(earlier) && self.starts[earlier.piece] == self.starts[later.piece]
    }
}

/// Whether each piece starts with a lone large jump, as in a composite pulse.
fn edges(jumps: &[Vec<Complex64>]) -> Vec<bool> {
    let sizes: Vec<f64> = jumps.iter().map(|all| all.iter().map(|jump| jump.norm_sqr().sqrt()).sum()).collect();
    let largest = |pieces: Range<usize>| sizes[pieces].iter().copied().fold(0.0, f64::max);
    let is_edge = |piece: usize| {
        let before = piece.saturating_sub(EDGE_REACH)..piece.saturating_sub(1);
        let after = (piece + 2).min(sizes.len())..(piece + 1 + EDGE_REACH).min(sizes.len());
        sizes[piece] > EDGE_CONTRAST * largest(before).max(largest(after))
    };
    (0..sizes.len()).map(is_edge).collect()
}
