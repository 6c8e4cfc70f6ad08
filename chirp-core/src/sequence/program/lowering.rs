//! From sequences to actions.

use std::collections::HashMap;
use std::f64::consts::TAU;
use std::sync::Arc;

use nalgebra::Vector3;

use super::stretches::{Stretch, stretches};
use super::{Action, Excerpt, Play, Program};
use crate::Result;
use crate::sequence::step::Node;
use crate::sequence::{PhaseAt, Pulse, Sequence};

/// Radians in the part of a steady piece that is raised to a power.
const STEADY_PHASE: f64 = 8.0;

/// What lowering must know of the spins.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Scales {
    pub(crate) channels: usize,
    /// That of channel 0, in rad/s/T.
    pub(crate) gyromagnetic_ratio: f64,
    /// About how fast they move without RF or gradients, in rad/s.
    pub(crate) rate: f64,
    /// The furthest position along each axis.
    pub(crate) reach: Vector3<f64>,
}

/// Builds a [`Program`], one sequence at a time.
pub(crate) struct Lowering<'a> {
    pub(crate) program: Program,
    scales: Scales,
    /// The output times within a sequence, and the first that has not been recorded.
    times: &'a [f64],
    next_time: usize,
    /// The elements with each fingerprint.
    elements: HashMap<Vec<u64>, Vec<usize>>,
    stretches: Vec<Arc<[Stretch]>>,
    excerpts: HashMap<(Option<usize>, Vec<u64>), usize>,
    plays: HashMap<(usize, [u64; 3]), usize>,
}

impl<'a> Lowering<'a> {
    /// `times` are the output times within each sequence, in seconds and ascending. There may be none.
    pub(crate) fn new(scales: Scales, times: &'a [f64]) -> Self {
        let (elements, excerpts, plays) = Default::default();
        Self { program: Program::default(), scales, times, next_time: 0, elements, stretches: vec![], excerpts, plays }
    }

    /// The actions of a sequence. Sequences with the same kinds of step give the same kinds of action.
    pub(crate) fn lower(&mut self, sequence: &Sequence) -> Result<Vec<Action>> {
        let (mut actions, mut now) = (Vec::new(), 0.0);
        self.next_time = 0;
        if sequence.has_steps() {
            self.add_steps(&sequence.steps, &sequence.pulses, &mut now, &mut actions)?;
        } else {
            self.add_element(sequence.clone(), Vector3::z(), 0.0, &mut actions)?;
            now = sequence.end();
        }
        self.record_before(f64::INFINITY, now, Vector3::zeros(), &mut actions);
        Ok(actions)
    }

    fn add_steps(&mut self, steps: &[Node], all: &[Pulse], now: &mut f64, actions: &mut Vec<Action>) -> Result<()> {
        for step in steps {
            let (start, end) = (*now, *now + step.duration(all));
            match step {
                Node::Select(filter) => actions.push(Action::Select(filter.clone())),
                Node::Play { pulses, delay, gradient } => {
                    let gradient = gradient * self.scales.gyromagnetic_ratio;
                    if pulses.is_empty() {
                        self.record_before(end, start, gradient, actions);
                        actions.push(Action::Free { duration: *delay, gradient });
                    } else {
                        self.add_pulses(&all[pulses.clone()], gradient, [start, end], actions)?;
                    }
                }
                Node::Repeat { count, steps } => {
                    let carriers = step.running_carriers(all, self.scales.channels);
                    match carriers.filter(|_| *count > 1 && !self.is_due_before(end)) {
                        Some(carriers) => {
                            let mut once = Vec::new();
                            self.add_steps(steps, all, now, &mut once)?;
                            let period = steps.iter().map(|step| step.duration(all)).sum();
                            add_repeat(*count, once, &carriers, period, actions);
                        }
                        None => (0..*count).try_for_each(|_| self.add_steps(steps, all, now, actions))?,
                    }
                }
            }
            *now = end;
        }
        Ok(())
    }

    fn add_pulses(
        &mut self,
        pulses: &[Pulse],
        gradient: Vector3<f64>,
        [start, end]: [f64; 2],
        actions: &mut Vec<Action>,
    ) -> Result<()> {
        let mut pulses: Vec<_> = pulses.iter().map(|pulse| pulse.in_step_at(start)).collect();
        let length = pulses.iter().map(Pulse::duration).fold(0.0, f64::max);
        for pulse in pulses.iter_mut().filter(|pulse| pulse.phase_at == PhaseAt::Zero) {
            pulse.phase += TAU * pulse.carrier_hz * (length - pulse.duration) / 2.0;
            pulse.phase_at = PhaseAt::Start;
        }
        // A result from within the step must not see the turns about z.
        let mut turns: Vec<(usize, f64)> = Vec::new();
        for pulse in pulses.iter_mut().filter(|_| !self.is_due_before(end)) {
            if turns.iter().all(|turn| turn.0 != pulse.channel) {
                turns.push((pulse.channel, pulse.phase));
            }
            pulse.phase -= turns.iter().find(|turn| turn.0 == pulse.channel).map_or(0.0, |turn| turn.1);
        }
        let unit = if gradient == Vector3::zeros() { gradient } else { Vector3::z() };
        let steps = vec![Node::Play { pulses: 0..pulses.len(), delay: 0.0, gradient: unit }];
        actions.extend(turns.iter().map(|&(channel, angle)| Action::Turn { channel, angle: -angle }));
        self.add_element(Sequence { pulses, steps, ..Sequence::default() }, gradient, start, actions)?;
        actions.extend(turns.iter().map(|&(channel, angle)| Action::Turn { channel, angle }));
        Ok(())
    }

    /// `direction` multiplies the element's own gradient.
    fn add_element(
        &mut self,
        element: Sequence,
        direction: Vector3<f64>,
        start: f64,
        actions: &mut Vec<Action>,
    ) -> Result<()> {
        let element = self.element(element)?;
        let along = |has_gradient: bool| if has_gradient { direction } else { Vector3::zeros() };
        for stretch in &*self.stretches[element].clone() {
            match *stretch {
                Stretch::Select(ref filter) => actions.push(Action::Select(filter.clone())),
                Stretch::Rotation(ref angles) => {
                    let key = angles.iter().flat_map(|angle| [angle.re, angle.im].map(f64::to_bits)).collect();
                    actions.push(self.play((None, key), Excerpt::Ideal(angles.clone()), Vector3::zeros()));
                }
                Stretch::Free { from, to, gradient } => {
                    self.record_before(start + to, start + from, direction * gradient, actions);
                    actions.push(Action::Free { duration: to - from, gradient: direction * gradient });
                }
                Stretch::Driven { from, to, has_gradient } => {
                    self.add_driven([start, from, to], actions, |this, from, to, actions| {
                        actions.push(this.play_timed(element, from, to, along(has_gradient)));
                    });
                }
                Stretch::Steady { from, to, gradient, ref carriers, strength } => {
                    let rate = self.scales.rate + strength + (direction * gradient).abs().dot(&self.scales.reach);
                    self.add_driven([start, from, to], actions, |this, from, to, actions| {
                        let count = (rate * (to - from) / STEADY_PHASE).log2().ceil().clamp(0.0, 52.0).exp2();
                        // The part's length must be exact, since its error is multiplied by the count.
                        let part = (from + (to - from) / count) - from;
                        let once = vec![this.play_timed(element, from, from + part, along(gradient != 0.0))];
                        let whole = ((to - from) / part).floor().min(count);
                        add_repeat(whole as usize, once, carriers, part, actions);
                        if from + whole * part < to {
                            actions.push(this.play_timed(element, from + whole * part, to, along(gradient != 0.0)));
                        }
                    });
                }
            }
        }
        Ok(())
    }

    /// Cuts a stretch of an element that begins at `start` at the output times, and calls `add` for each part.
    fn add_driven(
        &mut self,
        [start, mut from, to]: [f64; 3],
        actions: &mut Vec<Action>,
        add: impl Fn(&mut Self, f64, f64, &mut Vec<Action>),
    ) {
        while self.is_due_before(start + to) {
            let (index, time) = (self.next_time, self.times[self.next_time]);
            if time - start > from {
                add(self, from, time - start, actions);
                from = time - start;
            }
            actions.push(Action::Record { times: index..index + 1, origin: time, gradient: Vector3::zeros() });
            self.next_time += 1;
        }
        if to > from {
            add(self, from, to, actions);
        }
    }

    /// A time that only rounding parts from `end` is meant to be at it, and so after any instant there.
    fn is_due_before(&self, end: f64) -> bool {
        self.times.get(self.next_time).is_some_and(|&time| time < end * (1.0 - 4.0 * f64::EPSILON))
    }

    fn record_before(&mut self, end: f64, origin: f64, gradient: Vector3<f64>, actions: &mut Vec<Action>) {
        let first = self.next_time;
        while self.is_due_before(end) {
            self.next_time += 1;
        }
        if self.next_time > first {
            actions.push(Action::Record { times: first..self.next_time, origin, gradient });
        }
    }

    fn element(&mut self, element: Sequence) -> Result<usize> {
        let numbers =
            |pulse: &Pulse| [pulse.duration, pulse.rf_hz(), pulse.phase, pulse.carrier_hz, pulse.bandwidth_hz];
        let flips = element.pulses.iter().filter_map(Pulse::flip);
        let fingerprint = element.pulses.iter().flat_map(numbers).chain(flips).map(f64::to_bits).collect();
        let alike = self.elements.entry(fingerprint).or_default();
        if let Some(&known) = alike.iter().find(|&&index| self.program.elements[index] == element) {
            return Ok(known);
        }
        self.stretches.push(stretches(&element, self.scales.channels, self.scales.rate)?.into());
        alike.push(self.program.elements.len());
        self.program.elements.push(element);
        Ok(self.program.elements.len() - 1)
    }

    fn play_timed(&mut self, element: usize, from: f64, to: f64, gradient: Vector3<f64>) -> Action {
        self.play((Some(element), vec![from.to_bits(), to.to_bits()]), Excerpt::Timed { element, from, to }, gradient)
    }

    fn play(&mut self, key: (Option<usize>, Vec<u64>), excerpt: Excerpt, gradient: Vector3<f64>) -> Action {
        let Program { excerpts, plays, .. } = &mut self.program;
        let excerpt = *self.excerpts.entry(key).or_insert_with(|| {
            excerpts.push(excerpt);
            excerpts.len() - 1
        });
        Action::Play(*self.plays.entry((excerpt, gradient.map(f64::to_bits).into())).or_insert_with(|| {
            plays.push(Play { excerpt, gradient });
            plays.len() - 1
        }))
    }
}

/// Adds `count` periods, whose fields are those of the first, turned on at each channel's carrier in rad/s.
///
/// With Z the turn about z in one period, period k is Zᵏ·U·Z⁻ᵏ, and so their product is Zⁿ·(Z⁻¹·U)ⁿ.
fn add_repeat(count: usize, mut once: Vec<Action>, carriers: &[f64], period: f64, actions: &mut Vec<Action>) {
    let turns = |periods: f64| {
        let running = carriers.iter().enumerate().filter(|(_, carrier)| **carrier != 0.0);
        running.map(move |(channel, carrier)| Action::Turn { channel, angle: carrier * period * periods })
    };
    once.extend(turns(-1.0));
    actions.push(Action::Repeat { count, actions: once });
    actions.extend(turns(count as f64));
}
