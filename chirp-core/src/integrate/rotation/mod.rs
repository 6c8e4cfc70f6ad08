//! The motion of su(2) factors, kept as unit quaternions and applied to the state only when it is needed.

mod derivatives;
mod interpolation;
mod magnus;
mod matrices;
mod quaternion;
mod segments;
mod turns;

pub(super) use derivatives::{Derivatives, Quadrature};
pub(super) use interpolation::{Band, INTERPOLATION_SHARE, Interpolator};
pub(super) use magnus::{Tables, Tape};
pub(super) use matrices::Matrices;
pub(super) use quaternion::Quaternion;
pub(super) use segments::{has_segments, longest_segment};
pub(super) use turns::Turns;

use super::Batch;
use super::grid::{Leg, Panels};
use super::schedule::Event;
use crate::Result;

use segments::Segments;

/// Integrates a system that is nothing but su(2) factors.
pub(super) fn run(batch: &mut Batch<'_>, panels: &Panels, plan: &[Event<Leg>], level: usize) -> Result<()> {
    let problem = batch.problem;
    let (mut turns, mut matrices, mut derivatives) =
        (Turns::new(batch), Matrices::new(problem), Derivatives::new(batch));
    let mut segments = Segments::new(problem, panels, level);
    let gradient_of = |leg: &Leg| problem.timeline.pieces[leg.span.piece].gradient;
    let mut segment: Vec<&Leg> = Vec::new();
    let mut events = plan.iter().peekable();
    while let Some(event) = events.next() {
        let leg = match event {
            Event::Evolve(leg) => leg,
            Event::Stop(stop) => {
                derivatives.flush(batch);
                turns.flush(batch, &mut matrices);
                batch.stop(*stop)?;
                continue;
            }
        };
        let gradient = gradient_of(leg);
        turns.set_gradient(gradient);
        let mut room = longest_segment(problem, &batch.members.extent, gradient).unwrap_or(0.0) - leg.span.length();
        segment.clear();
        segment.push(leg);
        while let Some(Event::Evolve(next)) = events.peek()
            && gradient_of(next) == gradient
            && next.span.length() <= room
        {
            room -= next.span.length();
            segment.push(next);
            events.next();
        }
        for field in 0..problem.part.structure.fields.len() {
            let band = Band::new(problem, &batch.members.extent, field, gradient);
            segments.cross(&segment, field, band, (turns.in_field(field), derivatives.in_field(field)))?;
        }
    }
    Ok(())
}
