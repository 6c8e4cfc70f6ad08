//! Telling whether a sample has too few slices.
//!
//! A pathway that winds k turns along N slices averages to sin(πk)/(N·sin(πk/N)), where the whole sample gives
//! sin(πk)/(πk). So it comes back wherever k is near a multiple of N. The gradients bound k, for any nucleus and order.
//! Where that bound is not enough, only a run can tell whether such a pathway carries any signal. It is then made with a
//! prime number of slices, which brings other pathways back.

use std::f64::consts::PI;

use num_complex::Complex64;

use super::{Simulation, Solution};
use crate::model::SpinGroup;
use crate::sequence::{Sequence, Timeline};
use crate::{Direction, Result, check};

/// An error is worth telling if it is over this, and also over that part of the largest value.
const LEAST_ERROR: f64 = 1e-3;
const LEAST_RELATIVE_ERROR: f64 = 1e-2;
/// The tolerance of the runs that are compared.
const ROUGH_TOLERANCE: f64 = 3e-4;
/// The slices of a first comparison, and the growth from each later one to the next, over those before.
const FEWER: f64 = 0.8;
const MORE: f64 = 1.5;
/// No run is made with more slices than the greater of these: a multiple of those given, and a number.
const MOST_SLICES: [f64; 2] = [8.0, 600.0];
/// That number is for up to the operators of four spins-½, and falls in proportion beyond, as a slice costs more.
const CHEAP_OPERATORS: f64 = 256.0;
/// A prime number of slices from here on is unlikely to bring back the same pathway as any other number.
const SAFE_PRIME: f64 = 250.0;

/// An axis of the sample whose slices are too few for the gradients along it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct TooFewSlices {
    /// Which axis.
    pub direction: Direction,
    /// The slices that it has.
    pub slices: usize,
    /// A number of slices that would do.
    pub enough: usize,
    /// About the most that a value changes by with enough slices.
    pub error: f64,
}

impl Simulation<'_> {
    /// The axes along which more slices would change the `solution` of this simulation: by over 10⁻³, and by over a
    /// hundredth of its largest value.
    ///
    /// The tolerance does not cover that error. The check is free if the slices are many for the turns that the gradients
    /// can wind. Otherwise it makes rough runs with other numbers of slices.
    ///
    /// # Errors
    /// As for [`run`](Self::run).
    pub fn check_slices(&self, solution: &Solution) -> Result<Vec<TooFewSlices>> {
        let mut shortages = Vec::new();
        for direction in Direction::ALL {
            let Some((length, slices)) = self.ensemble.slices_along(direction) else { continue };
            let order = self.highest_order();
            let turns_of = |sequence| Ok(order * length * self.winding(sequence, direction)?);
            let turns = self.sequences().iter().map(turns_of).collect::<Result<Vec<f64>>>()?;
            let (least, most) = turns.iter().fold((f64::INFINITY, 0.0_f64), |(a, b), &own| (a.min(own), b.max(own)));
            if slices >= safe_slices(most) {
                continue;
            }
            // Increments with the same gradients bring the same pathways back, so a few stand for all.
            let last = turns.len() - 1;
            let mut increments: Vec<_> =
                if least < most * (1.0 - 1e-6) { (0..=last).collect() } else { vec![0, last / 2, last] };
            increments.dedup();
            shortages.extend(self.compare(solution, &increments, (direction, slices), most)?);
        }
        Ok(shortages)
    }

    fn compare(
        &self,
        solution: &Solution,
        increments: &[usize],
        (direction, slices): (Direction, usize),
        turns: f64,
    ) -> Result<Option<TooFewSlices>> {
        let sequences: Vec<_> = increments.iter().map(|&increment| self.sequences()[increment].clone()).collect();
        let with = |slices: usize| {
            let ensemble = self.ensemble.with_slices(direction, slices);
            let rough = Simulation { ensemble, parameters: Vec::new(), progress: None, ..self.clone() };
            Ok(rough.increments(&sequences).tolerance(ROUGH_TOLERANCE).run()?.values)
        };
        let per_increment = solution.rows / solution.increments();
        let rows = increments.iter().flat_map(|increment| increment * per_increment..(increment + 1) * per_increment);
        let given: Vec<_> = rows
            .flat_map(|row| (0..solution.times.len()).flat_map(move |time| solution.values(row, time)))
            .copied()
            .collect();
        let differ = |own: &[Complex64], better: &[Complex64], margin: f64, noise: f64| {
            let threshold =
                LEAST_ERROR.max(LEAST_RELATIVE_ERROR * better.iter().map(|value| value.norm()).fold(0.0, f64::max));
            distance(own, better) > margin * threshold + noise
        };
        let noise = solution.error_estimate;

        // Two numbers of slices bring the same pathway back only if it winds as many turns as their product.
        let least = (2.0 * turns / slices as f64).min(SAFE_PRIME);
        let fewer = prime_from(least.max(FEWER * slices as f64));
        if fewer < slices && !differ(&with(fewer)?, &given, 0.5, noise) {
            return Ok(None);
        }
        let affordable = MOST_SLICES[1] * (CHEAP_OPERATORS / self.operators()).min(1.0);
        let (safe, most) = (safe_slices(turns), (MOST_SLICES[0] * slices as f64).max(affordable));
        let next = |slices: usize| prime_from(least.max(MORE * slices as f64)).min(safe);
        let mut enough = next(slices);
        let mut values = with(enough)?;
        if !differ(&given, &values, 1.0, noise) {
            return Ok(None);
        }
        while enough < safe {
            if next(enough) as f64 > most {
                enough = safe;
                break;
            }
            let finer = with(next(enough))?;
            let has_settled = !differ(&values, &finer, 0.5, 0.0);
            values = finer;
            if has_settled {
                break;
            }
            enough = next(enough);
        }
        let error = distance(&given, &values);
        Ok(differ(&given, &values, 1.0, noise).then_some(TooFewSlices { direction, slices, enough, error }))
    }

    /// ∫|gradient| dt along one axis, in turns for each unit of position. A pulse may reverse any of it, so opposite
    /// gradients need not cancel.
    fn winding(&self, sequence: &Sequence, direction: Direction) -> Result<f64> {
        self.cancellation.check()?;
        let timeline = Timeline::new(sequence, |_| false, &[], self.model.gyromagnetic_ratio())?;
        let areas = timeline.pieces.iter().map(|piece| piece.gradient[direction as usize].abs() * piece.length());
        Ok(areas.sum::<f64>() / (2.0 * PI))
    }

    /// About the length of a member's state.
    fn operators(&self) -> f64 {
        match self.model.groups() {
            Some(groups) => groups.iter().map(|group| group.levels().powi(2)).sum(),
            None => self.model.parts.iter().map(|part| part.generators().dimension as f64).sum(),
        }
    }

    /// The most that any coherence feels a gradient, as a multiple of what a spin of channel 0 does.
    fn highest_order(&self) -> f64 {
        match self.model.groups() {
            Some(groups) => groups.iter().map(SpinGroup::highest_order).sum(),
            None => self.model.parts.iter().map(|part| part.norm(part.drive.gradient.iter().copied())).sum(),
        }
    }
}

fn distance(first: &[Complex64], second: &[Complex64]) -> f64 {
    first.iter().zip(second).map(|(first, second)| (first - second).norm()).fold(0.0, f64::max)
}

/// The fewest slices that leave no pathway of up to this many turns with an error worth telling.
fn safe_slices(turns: f64) -> usize {
    let is_safe = |slices: f64| {
        let (sliced, whole) = (slices * (PI * turns / slices).sin(), PI * turns);
        turns == 0.0 || (slices > turns && whole.min(1.0) * (sliced.recip() - whole.recip()) <= LEAST_ERROR)
    };
    let (mut low, mut high) = (0, check::MAX_AXIS_POINTS);
    while high - low > 1 {
        let middle = usize::midpoint(low, high);
        *(if is_safe(middle as f64) { &mut high } else { &mut low }) = middle;
    }
    high
}

fn prime_from(least: f64) -> usize {
    let is_prime = |&number: &usize| (2..=number.isqrt()).all(|factor| !number.is_multiple_of(factor));
    ((least.ceil() as usize).max(2)..).find(is_prime).unwrap_or(usize::MAX)
}
