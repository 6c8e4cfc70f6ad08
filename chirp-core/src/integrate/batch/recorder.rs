//! Reading the probes at the output times.

use std::f64::consts::TAU;

use crate::integrate::problem::Problem;
use crate::simd::{LANES, Lanes};
use crate::space::liouville::Taylor;
use crate::{Error, Result};

pub(crate) struct Recorder<'a> {
    problem: &'a Problem<'a>,
    /// The values of each member in turn.
    values: Vec<f64>,
    /// Fz of the receiver's channel, if the receiver has a phase.
    receiver_axis: Option<Vec<Lanes>>,
    rotated: Vec<Lanes>,
    taylor: Taylor,
}

impl<'a> Recorder<'a> {
    pub(super) fn new(problem: &'a Problem<'a>, members: usize) -> Result<Self> {
        let (channel, phase) = problem.settings.receiver;
        let receiver_axis = if phase == 0.0 { None } else { Some(problem.space.total_z(channel)?.0) };
        let values = vec![0.0; members * problem.values_per_member()];
        Ok(Self { problem, values, receiver_axis, rotated: Vec::new(), taylor: Taylor::default() })
    }

    /// What each member reported, in turn.
    pub(crate) fn into_values(self) -> Vec<f64> {
        self.values
    }

    /// Reads a state as that of the output time of this index.
    pub(crate) fn record(&mut self, time: usize, state: &[Lanes]) -> Result<()> {
        let problem = self.problem;
        let mut state = state;
        if let Some(axis) = &self.receiver_axis {
            state.clone_into(&mut self.rotated);
            self.taylor.rotate(problem.space, axis, -problem.settings.receiver.1.rem_euclid(TAU), &mut self.rotated);
            state = &self.rotated;
        }
        let width = problem.values_per_member();
        let first = time * (width / problem.times.len());
        let mut total = 0.0;
        for (group, members) in state.chunks_exact(problem.state_length()).zip(self.values.chunks_mut(LANES * width)) {
            for (index, values) in problem.task.read(group).enumerate() {
                members.chunks_exact_mut(width).zip(values).for_each(|(member, value)| member[first + index] = value);
                total += values.iter().sum::<f64>();
            }
        }
        if total.is_finite() { Ok(()) } else { Err(Error::NonFinite { what: "the state", time: problem.times[time] }) }
    }
}
