//! A first guess at the steps that some members need. Passes at finer levels then check it.

use super::{Panel, Panels};
use crate::Result;
use crate::integrate::members::largest;
use crate::integrate::refine::FIRST_LEVEL;
use crate::integrate::schedule::{Event, Span, schedule};
use crate::integrate::{Extent, Method, Problem, rotation};
use crate::model::Factor;

/// The accuracy at which the phases below were calibrated.
const REFERENCE_ACCURACY: f64 = 1e-6;
/// Radians for a sixth-order step, if the field is as strong as the offset.
const MAGNUS_PHASE: f64 = 0.74;
/// Radians at which a Magnus step leaves its asymptotic range.
const LONGEST_MAGNUS_PHASE: f64 = 2.4;
/// Radians for a fourth-order step.
const FOURTH_ORDER_PHASE: f64 = 1.0;
/// Radians of the spins' own motion between coupling steps. Under a full turn, so that none of it aliases.
const KICK_PHASE: f64 = 5.0;
/// Radians of the couplings' own motion in a coupling step.
pub(super) const COUPLING_PHASE: f64 = 0.25;

/// A span with its steps.
#[derive(Clone, Debug)]
pub(crate) struct Leg {
    pub(crate) span: Span,
    /// The steps for each level; for splitting, the coupling steps. 0 if the span is crossed exactly.
    pub(crate) steps: usize,
    /// The Magnus steps in half a coupling step.
    pub(crate) substeps: usize,
}

struct Planner<'a> {
    problem: &'a Problem<'a>,
    extent: &'a Extent,
    method: Method,
}

pub(crate) fn plan(problem: &Problem<'_>, method: Method, panels: &Panels, extent: &Extent) -> Vec<Event<Leg>> {
    let cut = |span: &Span| {
        let longest = rotation::longest_segment(problem, extent, problem.timeline.pieces[span.piece].gradient);
        let parts = span.panel.and(longest).map_or(1.0, |longest| (span.length() / longest).ceil().max(1.0)) as usize;
        let span = span.clone();
        let edge = move |k: usize| {
            if k == parts { span.to } else { span.from + (span.to - span.from) * k as f64 / parts as f64 }
        };
        (0..parts).map(move |k| Span { from: edge(k), to: edge(k + 1), ..span.clone() })
    };
    let planner = Planner { problem, extent, method };
    let events = schedule(problem, panels.spans.iter().flat_map(cut), |_| false).into_iter();
    let lay_out = |event| match event {
        Event::Stop(stop) => Event::Stop(stop),
        Event::Evolve(span @ Span { panel: None, .. }) => Event::Evolve(Leg { span, steps: 0, substeps: 0 }),
        Event::Evolve(span @ Span { panel: Some(panel), .. }) => {
            Event::Evolve(planner.leg(span, &panels.panels[panel]))
        }
    };
    events.map(lay_out).collect()
}

/// The steps of a pass, unless they are over the budget.
pub(crate) fn count_steps(problem: &Problem<'_>, plan: &[Event<Leg>], level: usize) -> Result<u64> {
    let mut total = 0_u64;
    for event in plan {
        let Event::Evolve(leg) = event else { continue };
        let steps = leg.steps as f64 * level as f64 * (2.0 * leg.substeps as f64).max(1.0);
        let left = (problem.settings.step_budget - total) as f64;
        if steps > left {
            let start = problem.timeline.pieces[leg.span.piece].start + leg.span.from;
            return Err(problem.out_of_steps(start + leg.span.length() * left / steps));
        }
        total += steps as u64;
    }
    Ok(total)
}

impl Planner<'_> {
    fn leg(&self, span: Span, panel: &Panel) -> Leg {
        let part = self.problem.part;
        let per_level = |steps_per_second: f64| (steps_per_second * span.length() / FIRST_LEVEL as f64).ceil().max(1.0);
        let tightness = self.problem.settings.accuracy.min(1e-3) / REFERENCE_ACCURACY;
        if self.method == Method::Magnus && !part.only_rotates() {
            let bandwidth = panel.tracks.iter().map(|track| track.bandwidth).fold(0.0, f64::max);
            let rate = self.problem.rate(span.piece, self.extent) + bandwidth;
            let steps = per_level(rate / (FOURTH_ORDER_PHASE * tightness.powf(0.25)).min(LONGEST_MAGNUS_PHASE));
            return Leg { span, steps: steps as usize, substeps: 0 };
        }
        let motions = part.structure.factors.iter().map(|factor| self.motion(factor, &span, panel));
        let magnus_rate = |(rate, field): (f64, f64)| {
            let phase = MAGNUS_PHASE * (tightness * rate / field).powf(1.0 / 6.0);
            if rate == 0.0 { 0.0 } else { rate / phase.min(LONGEST_MAGNUS_PHASE * tightness.min(1.0).powf(1.0 / 14.0)) }
        };
        let magnus = motions.clone().map(magnus_rate).fold(0.0, f64::max);
        if self.method == Method::Magnus {
            return Leg { steps: per_level(magnus) as usize, substeps: 0, span };
        }
        let own = motions.map(|(rate, _)| rate).fold(0.0, f64::max) + self.spread(&span);
        let clusters = part.structure.couplings.iter().map(|&cluster| &part.generators().clusters[cluster]);
        let strengths = clusters.map(|cluster| {
            let own_terms = part.drive.constant.iter().enumerate();
            part.norm(own_terms.map(|(term, &value)| if cluster.terms.contains(&term) { value } else { 0.0 }))
        });
        let strongest = strengths.fold(part.fastest_relaxation(), f64::max);
        let mut steps = per_level((own / KICK_PHASE).max(strongest / COUPLING_PHASE));
        // Couplings that do not commute are taken forward and backward in turn, which needs an even count.
        if part.structure.couplings.len() + usize::from(part.relaxation.is_some()) > 1 {
            steps += steps % 2.0;
        }
        let substeps = (magnus * span.length() / (2.0 * steps * FIRST_LEVEL as f64)).ceil().max(1.0);
        Leg { span, steps: steps as usize, substeps: substeps as usize }
    }

    /// How fast a factor can move in its field's frame, and how much of that is the field, in rad/s.
    fn motion(&self, factor: &Factor, span: &Span, panel: &Panel) -> (f64, f64) {
        let track = &panel.tracks[factor.field];
        let gradient = self.problem.timeline.pieces[span.piece].gradient;
        let offsets = self.extent.range_of(factor.constant, factor.offset, factor.gradient * gradient);
        let frame = [span.from, span.to].map(|time| track.frequency + track.sweep_rate * (time - panel.centre));
        let detuning = frame.map(|frame| largest(offsets.map(|offset| offset - frame)));
        let field = track.strength * self.extent.strongest_rf();
        (largest(detuning).hypot(field) + track.bandwidth + track.sweep_rate.abs().sqrt(), field)
    }

    /// The widest gap between the offsets of factors that share a field: the frequency of their flip-flops.
    fn spread(&self, span: &Span) -> f64 {
        let gradient = self.problem.timeline.pieces[span.piece].gradient;
        let factors = &self.problem.part.structure.factors;
        let pairs =
            factors.iter().flat_map(|a| factors.iter().filter(move |b| a.field == b.field).map(move |b| (a, b)));
        let gap = |(a, b): (&Factor, &Factor)| {
            largest(self.extent.range_of(
                a.constant - b.constant,
                a.offset - b.offset,
                (a.gradient - b.gradient) * gradient,
            ))
        };
        pairs.map(gap).fold(0.0, f64::max)
    }
}
