//! Sequences as lists of actions, in which a pulse that is met again is the same entry of one table.
//!
//! A pulse's phase only turns its propagator about z, so pulses that differ in phase alone share an entry too.

mod lowering;
mod stretches;

use std::ops::Range;

use nalgebra::Vector3;
use num_complex::Complex64;

pub(crate) use lowering::{Lowering, Scales};

use super::{CoherenceFilter, Sequence};

/// What the actions of some sequences refer to.
#[derive(Debug, Default)]
pub(crate) struct Program {
    /// Single steps that start at time 0 under a unit gradient along z, or whole sequences that have no steps.
    pub(crate) elements: Vec<Sequence>,
    pub(crate) excerpts: Vec<Excerpt>,
    pub(crate) plays: Vec<Play>,
}

/// RF that acts without a break.
#[derive(Clone, Debug)]
pub(crate) enum Excerpt {
    /// A part of an element, in seconds from its start.
    Timed { element: usize, from: f64, to: f64 },
    /// For each channel, the x and y parts of a rotation vector, in radians.
    Ideal(Vec<Complex64>),
}

/// An excerpt under a gradient.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Play {
    pub(crate) excerpt: usize,
    /// Its product with a position multiplies the element's own gradient.
    pub(crate) gradient: Vector3<f64>,
}

/// Gradients are in rad/s for each unit of position, for the nucleus of channel 0.
#[derive(Clone, Debug)]
pub(crate) enum Action {
    /// Evolution without RF, for some seconds.
    Free {
        duration: f64,
        gradient: Vector3<f64>,
    },
    /// A rotation of one channel's spins about z, in radians.
    Turn {
        channel: usize,
        angle: f64,
    },
    /// The play of this index.
    Play(usize),
    Select(CoherenceFilter),
    /// Reports what free evolution would give at these output times, if it is now `origin` seconds.
    Record {
        times: Range<usize>,
        origin: f64,
        gradient: Vector3<f64>,
    },
    /// Its actions record nothing.
    Repeat {
        count: usize,
        actions: Vec<Action>,
    },
}

impl Excerpt {
    /// In seconds.
    pub(crate) fn duration(&self) -> f64 {
        if let Self::Timed { from, to, .. } = self { to - from } else { 0.0 }
    }
}

impl Action {
    /// Visits each action that is not a repeat, with the number of times that it is played.
    pub(crate) fn visit(actions: &[Self], times: f64, visitor: &mut impl FnMut(&Self, f64)) {
        for action in actions {
            match action {
                Self::Repeat { count, actions } => Self::visit(actions, times * *count as f64, visitor),
                _ => visitor(action, times),
            }
        }
    }
}

impl Program {
    /// The size of the strongest gradient along each axis within an action.
    pub(crate) fn gradient_of(&self, action: &Action) -> Vector3<f64> {
        match action {
            Action::Free { gradient, .. } | Action::Record { gradient, .. } => gradient.abs(),
            Action::Play(play) => self.plays[*play].gradient.abs(),
            Action::Turn { .. } | Action::Select(_) => Vector3::zeros(),
            Action::Repeat { actions, .. } => {
                actions.iter().fold(Vector3::zeros(), |strongest, action| strongest.sup(&self.gradient_of(action)))
            }
        }
    }
}
