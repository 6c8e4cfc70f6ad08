//! Runs of consecutive steps, as sequences of their own.

use super::step::Node;
use super::{Pulse, Sequence};

/// Steps that are played `count` times over.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Section {
    pub(crate) sequence: Sequence,
    pub(crate) count: usize,
    /// Which axes of the sample it has gradients on.
    pub(crate) axes: [bool; 3],
}

impl Section {
    /// With all its repeats.
    pub(crate) fn repeated(&self) -> Sequence {
        let mut sequence = self.sequence.clone();
        if self.count > 1 {
            sequence.steps = vec![Node::Repeat { count: self.count, steps: sequence.steps }];
        }
        sequence
    }
}

impl Sequence {
    /// Cuts the steps around each run within which the state depends on the position along an axis of the `sample`, and
    /// around each repeat of at least `many` identical periods outside those. The last section is never a repeat.
    pub(crate) fn sections(&self, sample: [bool; 3], many: usize, channels: usize) -> Vec<Section> {
        let axes: Vec<[bool; 3]> =
            self.steps.iter().map(|step| std::array::from_fn(|k| sample[k] && step.has_gradient(k))).collect();
        let last_uses = [0, 1, 2].map(|axis| axes.iter().rposition(|own| own[axis]).unwrap_or(0));
        let is_long_repeat = |index: usize| {
            let is_periodic = self.steps[index].running_carriers(&self.pulses, channels) == Some(vec![0.0; channels]);
            matches!(self.steps[index], Node::Repeat { count, .. } if count >= many) && is_periodic
        };
        let (mut sections, mut first, mut now) = (Vec::new(), 0, 0.0);
        while first < self.steps.len() {
            let (mut end, mut used) = (first + 1, axes[first]);
            let is_repeat = used == [false; 3] && is_long_repeat(first);
            while !is_repeat && end < self.steps.len() {
                let is_needed = (0..3).any(|axis| used[axis] && last_uses[axis] >= end);
                if !is_needed && (used != [false; 3] || axes[end] != [false; 3] || is_long_repeat(end)) {
                    break;
                }
                used = std::array::from_fn(|axis| used[axis] || axes[end][axis]);
                end += 1;
            }
            let (steps, count) = match &self.steps[first] {
                Node::Repeat { count, steps } if is_repeat => (&steps[..], *count),
                _ => (&self.steps[first..end], 1),
            };
            let before: usize = self.steps[..first].iter().map(Node::pulses).sum();
            sections.push(Section { sequence: self.excerpt(steps, before, now), count, axes: used });
            now += self.steps[first..end].iter().map(|step| step.duration(&self.pulses)).sum::<f64>();
            first = end;
        }
        // A receiver's phase is applied at the end of the last section, and must not be repeated with it.
        if sections.last().is_some_and(|last| last.count > 1) {
            let pause = Node::Play { pulses: 0..0, delay: 0.0, gradient: Default::default() };
            sections.push(Section { sequence: self.excerpt(&[pause], 0, now), count: 1, axes: [false; 3] });
        }
        sections
    }

    /// Some steps that begin at `start` seconds, and come after this many pulses.
    fn excerpt(&self, steps: &[Node], before: usize, start: f64) -> Self {
        let own = &self.pulses[before..][..steps.iter().map(Node::pulses).sum()];
        let mut steps = steps.to_vec();
        steps.iter_mut().for_each(|step| step.renumber(&|index| index - before));
        Self { pulses: own.iter().map(|pulse: &Pulse| pulse.in_step_at(start)).collect(), steps, ..Self::default() }
    }
}
