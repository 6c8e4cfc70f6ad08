//! Methods that choose each step from an estimate of its error.
//!
//! The accuracy is shared out among the steps, and their estimates are summed. Where the evolution cannot magnify an
//! error, that sum bounds the error of the result, and one pass is enough.

mod atlas;
mod dopri5;
mod liouville;
mod wei_norman;

pub(crate) use atlas::{atlas, single_chart};
use dopri5::{Dopri5, Ode};
use wei_norman::Chart;

use super::refine::FIRST_LEVEL;
use super::schedule::{Event, Span};
use super::{Batch, Extent, Method, Problem};
use crate::Result;

/// Of the accuracy, the share that is spread over the pieces. The rest is for steps across undeclared jumps.
const SPREAD_SHARE: f64 = 0.8;
/// The share that any one step may take, however short it is.
const STEP_SHARE: f64 = 1e-8;

/// The error that the steps of each piece may make.
#[derive(Clone, Copy)]
pub(crate) struct Allowance {
    accuracy: f64,
    /// The sum of the pieces' weights.
    total: f64,
}

/// What a step within one piece must keep to.
#[derive(Clone, Copy)]
pub(crate) struct Limits {
    error_per_second: f64,
    error_per_step: f64,
    longest_step: f64,
}

impl Allowance {
    /// `steps_through` says which pieces the method will step through.
    pub(crate) fn new(
        problem: &Problem<'_>,
        extent: &Extent,
        level: usize,
        steps_through: impl Fn(usize) -> bool,
    ) -> Self {
        let weights = (0..problem.timeline.pieces.len())
            .filter(|&piece| steps_through(piece))
            .map(|p| weight(problem, extent, p));
        let accuracy = problem.settings.accuracy * (FIRST_LEVEL as f64 / level as f64).powi(4);
        Self { accuracy, total: weights.sum() }
    }

    pub(crate) fn limits(self, problem: &Problem<'_>, extent: &Extent, piece: usize) -> Limits {
        let length = problem.timeline.pieces[piece].length();
        let least_steps = if problem.timeline.pieces[piece].is_constant { 1.0 } else { 4.0 };
        Limits {
            error_per_second: SPREAD_SHARE * self.accuracy * weight(problem, extent, piece) / self.total / length,
            error_per_step: STEP_SHARE * self.accuracy,
            longest_step: (length / least_steps).min(problem.rate(piece, extent).recip()),
        }
    }
}

/// The phase that a piece can build up, which is the best measure of its share.
fn weight(problem: &Problem<'_>, extent: &Extent, piece: usize) -> f64 {
    problem.rate(piece, extent) * problem.timeline.pieces[piece].length() + 0.01
}

/// A way across a span with pulses.
trait Stepper {
    fn cross(&mut self, batch: &mut Batch<'_>, span: &Span, limits: Limits) -> Result<()>;
    /// The sum of the error estimates so far, relative to the size of the state.
    fn error(&self) -> f64;
}

fn stepper(batch: &Batch<'_>, method: Method) -> Box<dyn Stepper> {
    match method {
        Method::WeiNorman => Box::new(wei_norman::Restarting::new(batch)),
        _ => Box::new(liouville::Liouville::new(batch)),
    }
}

/// Crosses a span in equal steps, whatever their error.
#[cfg(test)]
pub(super) fn cross_evenly(batch: &mut Batch<'_>, method: Method, span: &Span, steps: usize) -> Result<()> {
    let limits = Limits { error_per_second: 0.0, error_per_step: f64::MAX, longest_step: span.length() / steps as f64 };
    stepper(batch, method).cross(batch, span, limits)
}

/// Returns a bound on the relative error, if the evolution cannot magnify errors.
pub(super) fn run(batch: &mut Batch<'_>, method: Method, events: &[Event], level: usize) -> Result<Option<f64>> {
    let (problem, extent) = (batch.problem, &batch.members.extent);
    let steps_through = |piece: usize| problem.steps_through(method, &problem.timeline.pieces[piece]);
    let allowance = Allowance::new(problem, extent, level, steps_through);
    let mut stepper = stepper(batch, method);
    for event in events {
        match event {
            Event::Stop(stop) => batch.stop(*stop)?,
            Event::Evolve(span) if !steps_through(span.piece) => batch.step_exactly(span)?,
            Event::Evolve(span) => stepper.cross(batch, span, allowance.limits(problem, extent, span.piece))?,
        }
    }
    Ok(problem.is_contracting.then(|| stepper.error()))
}
