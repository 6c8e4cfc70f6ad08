//! One door to every method.

use super::grid::{self, Leg, Panels};
use super::schedule::{Event, Span, schedule};
use super::{Batch, Convergence, Extent, Members, Method, Problem, adaptive, rotation};
use crate::Result;
use crate::simd::LANES;

/// A problem, with what its method works out once for all members.
pub(crate) struct Solver<'a> {
    pub(crate) problem: Problem<'a>,
    pub(crate) method: Method,
    scheme: Scheme,
}

enum Scheme {
    Adaptive(Vec<Event>),
    Grid(Panels),
}

/// The steps that suit some members, at the first level. Empty for a method that chooses its steps as it goes.
pub(crate) type Plan = Vec<Event<Leg>>;

impl<'a> Solver<'a> {
    /// `method` has been resolved. `extent` covers every member that will be solved.
    pub(crate) fn new(problem: Problem<'a>, method: Method, extent: &Extent) -> Result<Self> {
        let scheme = if method.is_adaptive() {
            let pieces = problem.timeline.pieces.iter().enumerate().map(|(index, piece)| Span::whole(index, piece));
            Scheme::Adaptive(schedule(&problem, pieces, |piece| problem.steps_through(method, piece)))
        } else {
            Scheme::Grid(Panels::fit(&problem, method, extent)?)
        };
        Ok(Self { problem, method, scheme })
    }

    pub(crate) fn convergence(&self) -> Convergence {
        match self.method {
            Method::Split => Convergence::Even,
            Method::Magnus if self.problem.part.only_rotates() => Convergence::Sixth,
            _ => Convergence::Fourth,
        }
    }

    /// The relative error that no comparison of passes can see, because they all share it.
    pub(crate) fn shared_error(&self) -> f64 {
        match &self.scheme {
            Scheme::Adaptive(_) => 0.0,
            Scheme::Grid(panels) if self.convergence() != Convergence::Fourth => {
                panels.error + rotation::INTERPOLATION_SHARE * self.problem.settings.accuracy
            }
            Scheme::Grid(panels) => panels.error,
        }
    }

    /// How many of these members to integrate together: enough to share the waveform, few enough to stay in cache.
    pub(crate) fn batch_size(&self, extent: &Extent) -> usize {
        let groups = match (&self.scheme, self.problem.state_length()) {
            (Scheme::Grid(_), _) if rotation::has_segments(&self.problem, extent) => return usize::MAX,
            (Scheme::Grid(_), ..=64) | (Scheme::Adaptive(_), ..=6) => 16,
            (_, ..=128) => 4,
            _ => 1,
        };
        groups * LANES
    }

    pub(crate) fn plan(&self, extent: &Extent) -> Plan {
        match &self.scheme {
            Scheme::Adaptive(_) => Plan::new(),
            Scheme::Grid(panels) => grid::plan(&self.problem, self.method, panels, extent),
        }
    }

    /// The values of each member in turn, and a bound on their relative error if the method has one.
    pub(crate) fn solve(&self, plan: &Plan, level: usize, members: &Members) -> Result<(Vec<f64>, Option<f64>)> {
        let mut batch = Batch::new(&self.problem, members)?;
        let error = match &self.scheme {
            Scheme::Adaptive(events) => adaptive::run(&mut batch, self.method, events, level)?,
            Scheme::Grid(panels) => {
                let steps = grid::count_steps(&self.problem, plan, level)?;
                match self.method {
                    Method::Split => grid::split(&mut batch, panels, plan, level)?,
                    _ if self.problem.part.only_rotates() => rotation::run(&mut batch, panels, plan, level)?,
                    _ => grid::commutator_free(&mut batch, plan, level)?,
                }
                (steps == 0).then_some(0.0)
            }
        };
        Ok((batch.into_values(), error))
    }
}
