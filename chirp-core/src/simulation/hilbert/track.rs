//! The actions of one scan, with what one basis needs to know of them beforehand.

use std::collections::BTreeSet;

use crate::sequence::program::{Action, Excerpt, Program};
use crate::space::hilbert::{Eigenbasis, Su2, Support};

/// From this many levels on, opening ideal pulses are applied to the operator of ρ(0), and never become matrices.
const MANY_LEVELS: usize = 64;

/// One step of the phase cycle, for one increment.
pub(super) struct Scan {
    pub(super) increment: usize,
    pub(super) actions: Vec<Action>,
    /// In radians.
    pub(super) receiver: f64,
}

/// A set of the axes x, y and z.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Axes(u8);

pub(super) struct Track<'a> {
    pub(super) scan: &'a Scan,
    /// The rotations that are applied to the operator of ρ(0), and the actions after them.
    opening: &'a [Action],
    pub(super) actions: &'a [Action],
    /// The blocks that matter at the start, and after each action that is a play or a repeat.
    pub(super) wanted_at_start: Support,
    pub(super) wanted_after: Vec<Option<Support>>,
    /// For each action, the axes of the sample that it has a gradient on.
    pub(super) axes: Vec<Axes>,
}

impl Axes {
    pub(super) fn from_fn(has: impl Fn(usize) -> bool) -> Self {
        Self((0..3).map(|axis| u8::from(has(axis)) << axis).sum())
    }

    pub(super) fn has(self, axis: usize) -> bool {
        self.0 >> axis & 1 == 1
    }

    pub(super) fn with(self, axis: usize) -> Self {
        Self(self.0 | 1 << axis)
    }

    pub(super) fn is_within(self, other: Self) -> bool {
        self.0 & !other.0 == 0
    }
}

impl Scan {
    /// The actions that are played on matrices of this many levels.
    pub(super) fn after_opening(&self, program: &Program, levels: usize) -> &[Action] {
        let only_rotates = |action: &&Action| match action {
            Action::Play(play) => matches!(program.excerpts[program.plays[*play].excerpt], Excerpt::Ideal(_)),
            other => matches!(other, Action::Turn { .. }),
        };
        &self.actions[self.actions.iter().take_while(|action| levels >= MANY_LEVELS && only_rotates(action)).count()..]
    }
}

/// The plays among some actions.
pub(super) fn plays(actions: &[Action]) -> BTreeSet<usize> {
    let mut plays = BTreeSet::new();
    Action::visit(actions, 1.0, &mut |action, _| {
        if let Action::Play(play) = action {
            plays.insert(*play);
        }
    });
    plays
}

impl<'a> Track<'a> {
    /// `observed` holds the blocks that any observable has, and `sample` the axes that are averaged.
    pub(super) fn new(scan: &'a Scan, program: &Program, basis: &Eigenbasis, observed: &Support, sample: Axes) -> Self {
        let actions = scan.after_opening(program, basis.levels());
        let (mut wanted, mut wanted_after) = (Support::filled(basis, false), vec![None; actions.len()]);
        for (action, after) in actions.iter().zip(&mut wanted_after).rev() {
            match action {
                Action::Free { .. } | Action::Turn { .. } => {}
                Action::Select(filter) => wanted.select(basis, filter),
                Action::Record { .. } => wanted.add(observed),
                Action::Play(_) | Action::Repeat { .. } => {
                    *after = Some(std::mem::replace(&mut wanted, Support::filled(basis, true)));
                }
            }
        }
        let gradients = actions.iter().map(|action| program.gradient_of(action));
        let axes = gradients.map(|gradient| Axes::from_fn(|axis| sample.has(axis) && gradient[axis] != 0.0)).collect();
        let opening = &scan.actions[..scan.actions.len() - actions.len()];
        Self { scan, opening, actions, wanted_at_start: wanted, wanted_after, axes }
    }

    /// What the opening does to the spins of each channel, or `None` if there is no opening.
    pub(super) fn opening(&self, program: &Program, channels: usize, rf_scale: f64) -> Option<Vec<Su2>> {
        let mut rotations = (!self.opening.is_empty()).then(|| vec![Su2::IDENTITY; channels])?;
        for action in self.opening {
            if let Action::Turn { channel, angle } = *action {
                rotations[channel] = Su2::about([0.0, 0.0, angle]) * rotations[channel];
            } else if let Action::Play(play) = *action
                && let Excerpt::Ideal(angles) = &program.excerpts[program.plays[play].excerpt]
            {
                for (rotation, angle) in rotations.iter_mut().zip(angles) {
                    *rotation = Su2::about([angle.re * rf_scale, angle.im * rf_scale, 0.0]) * *rotation;
                }
            }
        }
        Some(rotations)
    }
}
