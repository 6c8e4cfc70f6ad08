//! The ripple of a sampled shape, which coupling steps must not sample.
//!
//! A staircase is a smooth waveform and a ripple. At the fraction θ of a point of length Δ between jumps of δH, the
//! ripple has turned the factors by −δH·Δ·B₂(θ)/2, with the Bernoulli polynomial B₂. That averages to zero over a
//! point, but not over coupling steps that all fall at one θ, as they can in several passes running. With the couplings
//! C, and |B₂|/2 ≤ 1/12, those passes would share an error of up to Σ ‖[δH, C]‖·Δ²/12, which no comparison can see.
//!
//! So each coupling step is taken with the ripple [undone](undoing), and the [`Remainder`] is bounded beforehand.

use std::ops::Range;

use num_complex::Complex64;

use crate::Result;
use crate::integrate::problem::{Extent, Problem, Span};

/// Of the field. A smaller difference between two points is rounding.
const LEAST_JUMP: f64 = 1e-10;

/// The jump in each channel's field at the start of this piece, in rad/s.
pub(super) fn jumps_into(problem: &Problem<'_>, piece: usize) -> Result<Vec<Complex64>> {
    let (timeline, earlier) = (&problem.timeline, &problem.timeline.pieces[piece - 1]);
    let [mut before, mut jumps] = [(); 2].map(|()| vec![Complex64::ZERO; problem.channels()]);
    timeline.fields(earlier, earlier.length(), &mut before)?;
    timeline.fields(&timeline.pieces[piece], 0.0, &mut jumps)?;
    for (jump, before) in jumps.iter_mut().zip(before) {
        let is_real = (*jump - before).norm_sqr() > LEAST_JUMP.powi(2) * before.norm_sqr();
        *jump = if is_real { *jump - before } else { Complex64::ZERO };
    }
    Ok(jumps)
}

/// The turn about each channel's field, in radians, that undoes the ripple at a time within one span of a run.
///
/// `jumps` has those into every piece.
pub(super) fn undoing(jumps: &[Vec<Complex64>], run: &[Span], index: usize, time: f64) -> Vec<Complex64> {
    let span = &run[index];
    let theta = (time - span.from) / span.length();
    let scale = span.length() * (theta * (theta - 1.0) + 1.0 / 6.0) / 2.0;
    let mut turns = vec![Complex64::ZERO; jumps[span.piece].len()];
    // δH goes linearly from one end's jump to the other's, which leaves no kink where the jumps change linearly.
    for (later, share) in [(index, 1.0 - theta), (index + 1, theta)] {
        if (1..run.len()).contains(&later) {
            turns.iter_mut().zip(&jumps[run[later].piece]).for_each(|(turn, jump)| *turn += jump * (share * scale));
        }
    }
    turns
}

/// The error that is left by jumps that change unevenly, by points of unequal length, and by a gradient's staircase.
pub(super) struct Remainder<'a> {
    problem: &'a Problem<'a>,
    extent: &'a Extent,
    /// ‖[H, C]‖ for a unit field of each channel, and for a unit shift by the gradient, in 1/s.
    per_field: Vec<f64>,
    per_shift: f64,
}

impl<'a> Remainder<'a> {
    pub(super) fn new(problem: &'a Problem<'a>, extent: &'a Extent) -> Self {
        let (part, drive) = (problem.part, &problem.part.drive);
        let controls: Vec<_> = drive.rf.iter().flatten().chain([&drive.gradient]).map(Vec::as_slice).collect();
        let norms = problem.space.commutators_with_couplings(&controls);
        // Relaxation commutes with a shift, but not with a field.
        let per_field = norms.chunks_exact(2).map(|pair| pair[0].max(pair[1]) + part.fastest_relaxation()).collect();
        Self { problem, extent, per_field, per_shift: norms[norms.len() - 1] }
    }

    /// Its bound over a run of pieces, relative to the size of the state. `jumps` has those into every piece.
    pub(super) fn over(&self, run: Range<usize>, jumps: &[Vec<Complex64>]) -> f64 {
        let pieces = &self.problem.timeline.pieces;
        let lengths = |piece: usize| [pieces[piece - 1].length(), pieces[piece].length()];
        let mut sum = 0.0;
        for (channel, norm) in self.per_field.iter().enumerate() {
            let own: Vec<_> = run.clone().skip(1).filter(|&piece| jumps[piece][channel] != Complex64::ZERO).collect();
            for (index, &piece) in own.iter().enumerate() {
                let neighbours = [index.checked_sub(1).map(|last| own[last]), own.get(index + 1).copied()];
                let neighbours = neighbours.iter().flatten();
                let (jump, [before, after]) = (jumps[piece][channel], lengths(piece));
                // Another channel's points can cut this one's into several pieces.
                let spacings = neighbours.clone().map(|&other| (pieces[other].start - pieces[piece].start).abs());
                let longest = spacings.reduce(f64::min).unwrap_or(0.0).max(before).max(after);
                let curvature = neighbours.map(|&other| jumps[other][channel]).sum::<Complex64>() - 2.0 * jump;
                let uneven = curvature.norm_sqr().sqrt() * longest.powi(2) / 2.0;
                let unequal = jump.norm_sqr().sqrt() * (longest.powi(2) - before.min(after).powi(2));
                sum += norm * self.extent.strongest_rf() * (uneven + unequal);
            }
        }
        for piece in run.skip(1).filter(|&piece| pieces[piece].gradient != pieces[piece - 1].gradient) {
            let shift = self.extent.largest_shift(pieces[piece].gradient - pieces[piece - 1].gradient);
            sum += self.per_shift * shift * lengths(piece).into_iter().fold(0.0, f64::max).powi(2);
        }
        sum / 12.0
    }
}
