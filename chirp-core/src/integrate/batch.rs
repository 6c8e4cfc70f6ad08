//! The state of some members, and what happens to it at a stop.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::equations::{Equations, generate};
use super::exact::Taylor;
use super::schedule::Stop;
use super::{Members, Problem};
use crate::simd::{LANES, Lanes};
use crate::{CoherenceFilter, Error, Result};

/// Members on their way through a problem.
pub(crate) struct Batch<'a> {
    pub(super) problem: &'a Problem<'a>,
    pub(super) members: &'a Members,
    pub(super) equations: Equations<'a>,
    pub(super) taylor: Taylor,
    /// Work space for the field of each channel.
    pub(super) fields: Vec<Complex64>,
    /// The whole state of each group in turn.
    pub(super) state: Vec<Lanes>,
    pub(super) recorder: Recorder<'a>,
}

/// Reads the probes.
pub(super) struct Recorder<'a> {
    problem: &'a Problem<'a>,
    /// The values of each member in turn.
    values: Vec<f64>,
    /// Fz of the receiver's channel, if the receiver has a phase.
    receiver_axis: Option<Vec<Lanes>>,
    turned: Vec<Lanes>,
    taylor: Taylor,
}

impl<'a> Batch<'a> {
    pub(crate) fn new(problem: &'a Problem<'a>, members: &'a Members) -> Result<Self> {
        let mut state = vec![Lanes::ZERO; members.groups.len() * problem.state_length()];
        for group in state.chunks_exact_mut(problem.state_length()) {
            group.iter_mut().zip(&problem.task.initial).for_each(|(lanes, &value)| *lanes = Lanes::splat(value));
        }
        let receiver_axis = if problem.settings.receiver == 0.0 { None } else { Some(problem.total_z(0)?.0) };
        let values = vec![0.0; members.count * problem.values_per_member()];
        Ok(Self {
            problem,
            members,
            equations: Equations::new(problem, &members.groups),
            taylor: Taylor::default(),
            fields: vec![Complex64::ZERO; problem.channels()],
            state,
            recorder: Recorder { problem, values, receiver_axis, turned: Vec::new(), taylor: Taylor::default() },
        })
    }

    /// What each member reported, in turn.
    pub(crate) fn into_values(self) -> Vec<f64> {
        self.recorder.values
    }

    pub(super) fn stop(&mut self, stop: Stop) -> Result<()> {
        let timeline = &self.problem.timeline;
        match stop {
            Stop::Record(time) => self.recorder.record(time, &self.state)?,
            Stop::Filter(index) => self.filter(&timeline.filters[index])?,
            Stop::MovingJump(piece) => self.cross_moving_jump(piece),
            Stop::MovingEnd => self.follow_moving_end()?,
        }
        Ok(())
    }

    /// Adds Σⱼ cⱼ·Aⱼ·y of one group to its derivative by a parameter.
    pub(super) fn add_to_derivative(
        &mut self,
        group: usize,
        parameter: usize,
        coefficients: &[Lanes],
        work: &mut [Lanes],
    ) {
        let (problem, run) = (self.problem, self.problem.run_length());
        let (values, derivatives) = self.state[group * problem.state_length()..].split_at_mut(run);
        generate(problem, 1, coefficients, values, work);
        problem.settings.instructions.add_scaled(&mut derivatives[parameter * run..][..run], 1.0, work);
    }

    fn cross_moving_jump(&mut self, piece: usize) {
        let problem = self.problem;
        let mut coefficients = vec![Lanes::ZERO; problem.part.generators().terms];
        let mut work = vec![Lanes::ZERO; problem.run_length()];
        for parameter in 0..problem.timeline.parameters() {
            if problem.timeline.field_impulses(piece, parameter, &mut self.fields) {
                for group in 0..self.members.groups.len() {
                    self.equations.pulse_coefficients(group, &self.fields, &mut coefficients);
                    self.add_to_derivative(group, parameter, &coefficients, &mut work);
                }
            }
        }
    }

    fn follow_moving_end(&mut self) -> Result<()> {
        let (problem, run) = (self.problem, self.problem.run_length());
        let Some(last) = problem.timeline.pieces.last() else { return Ok(()) };
        problem.timeline.fields(last, last.length(), &mut self.fields)?;
        self.equations.set(last.gradient, &self.fields);
        let mut velocity = vec![Lanes::ZERO; self.state.len()];
        self.equations.derivative(&self.state, &mut velocity, true);
        let length = problem.state_length();
        for (group, velocity) in self.state.chunks_exact_mut(length).zip(velocity.chunks_exact(length)) {
            for (parameter, derivative) in group[run..].chunks_exact_mut(run).enumerate() {
                problem.settings.instructions.add_scaled(
                    derivative,
                    problem.timeline.end_derivative(parameter),
                    velocity,
                );
            }
        }
        Ok(())
    }

    /// A turn by φ about z multiplies order p by exp(−ipφ), so a Fourier sum over turns picks orders out.
    fn filter(&mut self, filter: &CoherenceFilter) -> Result<()> {
        let (problem, instructions) = (self.problem, self.problem.settings.instructions);
        let (axis, highest) = problem.total_z(filter.channel)?;
        let turns = 2 * highest + 1;
        let angle = TAU / f64::from(turns);
        let mut kept = vec![Lanes::ZERO; self.state.len()];
        for turn in 0..turns {
            let orders = filter.orders.iter().filter(|order| (-highest..=highest).contains(order));
            let weight = orders.map(|order| Complex64::cis(f64::from(order * turn) * angle)).sum::<Complex64>()
                / f64::from(turns);
            instructions.add_scaled(&mut kept, weight.re, &self.state);
            if problem.task.is_complex {
                let half = problem.part.tables().operators();
                for (kept, column) in kept.chunks_exact_mut(2 * half).zip(self.state.chunks_exact(2 * half)) {
                    instructions.add_scaled(&mut kept[..half], -weight.im, &column[half..]);
                    instructions.add_scaled(&mut kept[half..], weight.im, &column[..half]);
                }
            }
            self.taylor.turn(problem, &axis, angle, &mut self.state);
        }
        self.state = kept;
        Ok(())
    }
}

impl Recorder<'_> {
    /// Reads a state as that of the output time of this index.
    pub(super) fn record(&mut self, time: usize, state: &[Lanes]) -> Result<()> {
        let problem = self.problem;
        let mut state = state;
        if let Some(axis) = &self.receiver_axis {
            state.clone_into(&mut self.turned);
            self.taylor.turn(problem, axis, -problem.settings.receiver.rem_euclid(TAU), &mut self.turned);
            state = &self.turned;
        }
        let width = problem.values_per_member();
        let first = time * (width / problem.times.len());
        let mut total = 0.0;
        for (group, members) in state.chunks_exact(problem.state_length()).zip(self.values.chunks_mut(LANES * width)) {
            let runs = group.chunks_exact(problem.run_length());
            for (index, (run, probe)) in
                runs.flat_map(|run| problem.task.probes.iter().map(move |p| (run, p))).enumerate()
            {
                let add = |sum: [f64; LANES], &(at, weight): &(usize, f64)| {
                    std::array::from_fn(|k| sum[k] + weight * run[at].0[k])
                };
                let values = probe.iter().fold([0.0; LANES], add);
                members.chunks_exact_mut(width).zip(values).for_each(|(member, value)| member[first + index] = value);
                total += values.iter().sum::<f64>();
            }
        }
        if total.is_finite() { Ok(()) } else { Err(Error::NonFinite { what: "the state", time: problem.times[time] }) }
    }
}
