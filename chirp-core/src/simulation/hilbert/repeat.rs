//! The propagator of a repeat, as a power of that of its steps.

use faer::{Accum, MatRef};
use num_complex::Complex64;

use super::tables::Lookup;
use crate::cancel::Cancellation;
use crate::sample::Member;
use crate::sequence::program::Action;
use crate::space::hilbert::{Eigenbasis, Precession, Stack, multiply, square_mut};

/// Whether the actions have a propagator, as they do unless they select.
pub(super) fn is_unitary(actions: &[Action]) -> bool {
    let mut selects = false;
    Action::visit(actions, 1.0, &mut |action, _| selects |= matches!(action, Action::Select(_)));
    !selects
}

/// Adds free evolution or a turn to what is pending. Any other action is left alone.
pub(super) fn precess(pending: &mut Precession, action: &Action, basis: &Eigenbasis, member: &Member) {
    match *action {
        Action::Turn { channel, angle } => pending.angles[channel] += angle,
        Action::Free { duration, gradient } => {
            pending.duration += duration;
            let shifts = basis.states.group.shifts(member.offset, gradient.dot(&member.position));
            pending.angles.iter_mut().zip(shifts).for_each(|(angle, shift)| *angle += shift * duration);
        }
        _ => {}
    }
}

pub(super) struct Repeats<'a> {
    pub(super) basis: &'a Eigenbasis,
    pub(super) member: &'a Member,
    pub(super) lookup: &'a Lookup<'a>,
    pub(super) cancellation: Cancellation<'a>,
}

impl Repeats<'_> {
    /// The propagator of [unitary](is_unitary) actions that are played `count` times, by repeated squaring.
    pub(super) fn power(&self, actions: &[Action], count: usize) -> Stack {
        let once = self.product(actions);
        let (mut power, mut spare) = (once.clone(), once.clone());
        for bit in (0..count.ilog2()).rev() {
            self.set(&mut spare, power.matrix(0), power.matrix(0));
            if count >> bit & 1 == 1 {
                self.set(&mut power, once.matrix(0), spare.matrix(0));
            } else {
                std::mem::swap(&mut power, &mut spare);
            }
        }
        power
    }

    fn product(&self, actions: &[Action]) -> Stack {
        let levels = self.basis.levels();
        let [mut product, mut spare] = [(); 2].map(|()| Stack::zeros(levels, 1));
        product.all_mut().iter_mut().step_by(levels + 1).for_each(|entry| *entry = Complex64::ONE);
        let mut pending = Precession::none(self.basis);
        let settle = |pending: &mut Precession, product: &mut Stack| {
            let factors = pending.take(self.basis).unwrap_or_default();
            product.all_mut().iter_mut().zip(factors.iter().cycle()).for_each(|(entry, factor)| *entry *= factor);
        };
        for action in actions {
            let inner;
            let later = match action {
                Action::Play(play) => self.lookup.propagator(*play),
                Action::Repeat { count, actions } => {
                    inner = self.power(actions, *count);
                    inner.matrix(0)
                }
                _ => {
                    precess(&mut pending, action, self.basis, self.member);
                    continue;
                }
            };
            settle(&mut pending, &mut product);
            self.set(&mut spare, later, product.matrix(0));
            std::mem::swap(&mut product, &mut spare);
        }
        settle(&mut pending, &mut product);
        product
    }

    fn set(&self, out: &mut Stack, later: MatRef<'_, Complex64>, earlier: MatRef<'_, Complex64>) {
        multiply(square_mut(out.all_mut(), later.nrows()), Accum::Replace, later, earlier, self.cancellation);
    }
}
