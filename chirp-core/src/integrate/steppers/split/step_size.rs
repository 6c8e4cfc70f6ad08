//! A first guess at the coupling steps that some members need. Passes at finer levels then check it.

use num_complex::Complex64;

use super::couplings::COUPLING_PHASE;
use crate::integrate::fit::Panel;
use crate::integrate::problem::{Extent, Problem, Span, largest};
use crate::integrate::refine::{FIRST_LEVEL, steps_per_level};
use crate::integrate::rotation::{fastest_motion, magnus_steps_per_second};
use crate::model::Factor;

/// Radians of the factors' own motion between coupling steps. Under a full turn, so that none of it aliases.
/// `psyche` takes 1,773, 1,433 and 1,207 evaluations a member at 3, 5 and 8, so a longer step would gain little.
const OWN_PHASE: f64 = 5.0;
/// Fewer points than this are as cheap to cross exactly: three passes take at least 18 coupling steps.
const FEWEST_POINTS: usize = 16;

pub(super) struct StepSize<'a> {
    problem: &'a Problem<'a>,
    extent: &'a Extent,
    /// The norm of the strongest cluster of couplings, or the fastest relaxation, in rad/s.
    strongest: f64,
}

impl<'a> StepSize<'a> {
    pub(super) fn new(problem: &'a Problem<'a>, extent: &'a Extent) -> Self {
        let part = problem.part;
        let clusters = part.structure.couplings.iter().map(|&cluster| &part.generators().clusters[cluster]);
        let strengths = clusters.map(|cluster| {
            let terms = part.drive.constant.iter().enumerate();
            part.norm(terms.map(|(term, &value)| if cluster.terms.contains(&term) { value } else { 0.0 }))
        });
        Self { problem, extent, strongest: strengths.fold(part.fastest_relaxation(), f64::max) }
    }

    /// The coupling steps for each level, and the Magnus steps in half of one.
    pub(super) fn in_panel(&self, span: &Span, panel: &Panel) -> (usize, usize) {
        let Self { problem, extent, .. } = *self;
        let own = fastest_motion(problem, extent, span, panel) + self.spread(span.piece);
        let steps = self.coupling_steps(own, span.length());
        let magnus = magnus_steps_per_second(problem, extent, span, panel) * span.length();
        (steps, (magnus / (2 * steps * FIRST_LEVEL) as f64).ceil().max(1.0) as usize)
    }

    /// The coupling steps for each level over consecutive points of a sampled shape.
    pub(super) fn over_points(&self, spans: &[Span]) -> usize {
        let (problem, length) = (self.problem, spans.iter().map(Span::length).sum());
        let steepest =
            spans.iter().map(|span| span.piece).max_by(|&a, &b| self.gradient(a).total_cmp(&self.gradient(b)));
        let own = steepest.map_or(0.0, |piece| self.largest_offset(piece) + self.spread(piece));

        // The field's strength, and twice the root mean square of the frequencies in it.
        let [mut before, mut fields] = [(); 2].map(|()| vec![Complex64::ZERO; problem.channels()]);
        let (mut strongest, mut energy, mut change) = (0.0_f64, f64::MIN_POSITIVE, 0.0);
        for (index, span) in spans.iter().enumerate() {
            let piece = &problem.timeline.pieces[span.piece];
            std::mem::swap(&mut before, &mut fields);
            // A field that is not finite is reported when it is stepped through.
            problem.timeline.fields(piece, piece.length() / 2.0, &mut fields).ok();
            let previous = spans[index.saturating_sub(1)].piece;
            let spacing = f64::midpoint(problem.timeline.pieces[previous].length(), piece.length());
            for field in &problem.part.structure.fields {
                let value = field.of(&fields);
                strongest = strongest.max(value.norm_sqr());
                energy += value.norm_sqr() * piece.length();
                change += if index == 0 { 0.0 } else { (value - field.of(&before)).norm_sqr() / spacing };
            }
        }
        self.coupling_steps(
            own + strongest.sqrt() * self.extent.strongest_rf() + 2.0 * (change / energy).sqrt(),
            length,
        )
    }

    /// The radians of the strongest coupling's own motion while pulses play.
    pub(super) fn coupling_phase(&self) -> f64 {
        let pulsed = self.problem.timeline.pieces.iter().filter(|piece| !piece.is_free());
        self.strongest * pulsed.map(|piece| piece.length()).sum::<f64>()
    }

    /// About the coupling steps of a first pass, without a fit of the fields.
    pub(super) fn rough_steps_per_second(&self, piece: usize) -> f64 {
        let own = self.largest_offset(piece) + self.spread(piece) + self.problem.pulse_rate(piece, self.extent);
        (own / OWN_PHASE).max(self.strongest / COUPLING_PHASE)
    }

    /// For each piece, whether it is one of many in a row that are constant and shorter than a coupling step.
    pub(super) fn sampled_pieces(&self) -> Vec<bool> {
        let (problem, pieces) = (self.problem, &self.problem.timeline.pieces);
        let is_short = |index: usize| {
            let steps_per_second = (self.largest_offset(index) / OWN_PHASE).max(self.strongest / COUPLING_PHASE);
            !problem.varies(index) && steps_per_second * pieces[index].length() < 1.0
        };
        let mut is_sampled: Vec<_> = (0..pieces.len()).map(is_short).collect();
        is_sampled.chunk_by_mut(|a, b| a == b).filter(|run| run.len() < FEWEST_POINTS).for_each(|run| run.fill(false));
        is_sampled
    }

    /// `own` is the rate of the factors' own motion, in rad/s.
    fn coupling_steps(&self, own: f64, length: f64) -> usize {
        let part = self.problem.part;
        let steps = steps_per_level((own / OWN_PHASE).max(self.strongest / COUPLING_PHASE) * length);
        // Couplings that do not commute are taken forward and backward in turn, which needs an even count.
        let commute = part.structure.couplings.len() + usize::from(part.relaxation.is_some()) <= 1;
        if commute { steps } else { steps + steps % 2 }
    }

    fn gradient(&self, piece: usize) -> f64 {
        self.extent.largest_shift(self.problem.timeline.pieces[piece].gradient)
    }

    fn largest_offset(&self, piece: usize) -> f64 {
        let gradient = self.problem.timeline.pieces[piece].gradient;
        let offsets =
            |factor: &Factor| self.extent.range_of(factor.constant, factor.offset, factor.gradient * gradient);
        self.problem.part.structure.factors.iter().map(offsets).map(largest).fold(0.0, f64::max)
    }

    /// The widest gap between the offsets of factors that share a field: the frequency of their flip-flops.
    fn spread(&self, piece: usize) -> f64 {
        let (gradient, factors) = (self.problem.timeline.pieces[piece].gradient, &self.problem.part.structure.factors);
        let pairs =
            factors.iter().flat_map(|a| factors.iter().filter(move |b| a.field == b.field).map(move |b| (a, b)));
        let gap = |(a, b): (&Factor, &Factor)| {
            let per_position = (a.gradient - b.gradient) * gradient;
            largest(self.extent.range_of(a.constant - b.constant, a.offset - b.offset, per_position))
        };
        pairs.map(gap).fold(0.0, f64::max)
    }
}
