//! Whole experiments in Hilbert space, for molecules that do not relax.
//!
//! Free evolution is diagonalised once, and each distinct pulse gets its propagators once. The increments and the
//! steps of a phase cycle then only multiply matrices.

mod choice;
mod player;
mod repeat;
mod tables;
mod track;

use std::f64::consts::TAU;

use chirp_algebra::tables::{Product, Tensor};
use nalgebra::Vector3;
use num_complex::Complex64;

use super::progress::Progress;
use super::{Simulation, Solution};
use crate::integrate::{Method, Work, budget};
use crate::model::{Products, SpinGroup};
use crate::propagate::STAGES;
use crate::sequence::program::{Action, Excerpt, Lowering, Program, Scales};
use crate::sequence::{Sequence, Timeline};
use crate::space::hilbert::{Eigenbasis, Stack, States};
use crate::{Error, Result, check};
pub(super) use choice::is_better;
use player::Player;
use tables::Tables;
use track::Scan;

/// The rounding of one product of matrices, in units of ε.
const ROUNDING_PER_PLAY: f64 = 4.0;
/// From this many levels on, most lines are so weak that finding and dropping them pays.
const CROWDED_LEVELS: f64 = 128.0;
/// The matrices that making a propagator and applying it take, besides the propagator.
const WORKING_MATRICES: usize = 4;

/// A run that can be made in Hilbert space.
pub(super) struct Run<'a> {
    simulation: &'a Simulation<'a>,
    groups: &'a [SpinGroup],
    initial: Products,
    /// Each value is Tr(O†ρ)/Tr 1 for one of these O.
    observables: Vec<Products>,
}

/// What one coupled group contributes.
struct Share<'a> {
    group: &'a SpinGroup,
    initial: Products,
    observables: Vec<Products>,
    composites: Vec<(usize, usize)>,
}

impl<'a> Run<'a> {
    /// `None` unless the model is a molecule that does not relax, and no operator joins groups or has a trace to report.
    pub(super) fn new(simulation: &'a Simulation<'a>) -> Result<Option<Self>> {
        let Simulation { model, method, parameters, .. } = simulation;
        let applies = matches!(method, Method::Auto | Method::Hilbert) && parameters.is_empty();
        let groups = model.groups().filter(|groups| applies && !groups.iter().any(SpinGroup::relaxes));
        let Some(groups) = groups else { return Ok(None) };
        let Some(initial) = simulation.initial_products()? else { return Ok(None) };
        let weighted = |text: &String| {
            let terms = model.products(text)?;
            let norm = model.mean_square(&terms);
            Ok(terms.into_iter().map(|(product, value)| (product, value / norm)).collect())
        };
        let observables = match simulation.acquisition {
            Some(acquisition) => vec![signal(simulation, groups, acquisition.channel)],
            None => simulation.observables.iter().map(weighted).collect::<Result<Vec<Products>>>()?,
        };
        let within_groups =
            |operator: &Products| groups.iter().map(|group| group.share_of(operator).len()).sum::<usize>();
        let is_local = observables.iter().all(|operator| within_groups(operator) == operator.len());
        // A product across groups never turns into an operator of one group, so it can be left out of ρ(0).
        Ok((is_local && !observables.is_empty()).then_some(Self { simulation, groups, initial, observables }))
    }

    pub(super) fn solve(&self) -> Result<Solution> {
        let Simulation { model, ensemble, tolerance, cancellation, .. } = self.simulation;
        let shares = self.shares()?;
        let mut solution = Solution::zeros(self.simulation, self.is_real())?;
        let (program, scans) = self.lower(&shares)?;
        let unit_error = |index: usize| {
            let of_share =
                |share: &Share<'_>| model.mean_square(&share.initial) * model.mean_square(&share.observables[index]);
            shares.iter().map(of_share).map(f64::sqrt).sum::<f64>()
        };
        // An error δ in U changes U·ρ·U† by up to 2δ of its size.
        let gain = 2.0 * (0..self.observables.len()).map(unit_error).fold(0.5, f64::max);
        let rounding = budget::floor(*tolerance, gain / 2.0 * self.rounding(&shares, &program, &scans), 0.0)?;
        let is_crowded = |share: &Share<'_>| share.group.levels() >= CROWDED_LEVELS;
        let dropped = if shares.iter().any(is_crowded) { budget::WEAK_LINES * tolerance } else { 0.0 };
        let allowed = allowances(&program, &scans, budget::accuracy(tolerance - rounding - dropped, gain));
        let timeline = |element| Timeline::new(element, |_| true, &[], 1.0);
        let timelines = program.elements.iter().map(timeline).collect::<Result<Vec<_>>>()?;

        let sectors: Vec<_> = shares.iter().map(|share| (share, share.group.sectors(&share.composites))).collect();
        let each = || {
            sectors.iter().flat_map(|(share, own)| own.iter().map(move |(sector, copies)| (*share, sector, *copies)))
        };
        let effort: f64 = each().map(|(_, sector, _)| sector.levels().powi(2)).sum();
        each().try_for_each(|(_, sector, _)| check_memory(sector, &program, &scans))?;
        let (progress, mut errors) = (Progress::new(self.simulation.progress), vec![0.0_f64; allowed.len()]);
        let times = if self.simulation.acquisition.is_some() || self.simulation.times.is_some() {
            &solution.times[..]
        } else {
            &[0.0]
        };
        for (share, sector, copies) in each() {
            let basis = Eigenbasis::new(States::new(sector.clone()), *cancellation)?;
            let tables = Tables::new(self.simulation, &basis, (&program, &timelines), &allowed, &progress);
            let negligible = if is_crowded(share) { dropped / shares.len() as f64 } else { 0.0 };
            let player = Player::new(
                self.simulation,
                (&basis, &tables),
                (&share.initial, &share.observables),
                (times, negligible),
            );
            let weight = copies / share.group.levels() * self.simulation.sequences().len() as f64 / scans.len() as f64;
            player.add_to(&mut solution.values, ensemble, &scans, [weight, sector.levels().powi(2) / effort])?;
            let (own, steps) = tables.into_tally();
            errors.iter_mut().zip(own).for_each(|(worst, own)| *worst = worst.max(own));
            solution.work += Work { steps, evaluations: STAGES * steps };
        }
        progress.finish();
        let error =
            scans.iter().map(|scan| sum_over_plays(&program, scan, |excerpt| errors[excerpt])).fold(0.0, f64::max);
        (solution.method, solution.error_estimate) = (Method::Hilbert, rounding + dropped + gain * error);
        if solution.error_estimate > *tolerance {
            let (reached, reason) = (solution.error_estimate, "rounding, or a rough waveform,");
            return Err(Error::ToleranceUnreachable { tolerance: *tolerance, reached, reason });
        }
        solution.clear_imaginary_parts();
        Ok(solution)
    }

    /// The groups that have something to report.
    fn shares(&self) -> Result<Vec<Share<'a>>> {
        let mut shares = Vec::new();
        for group in self.groups {
            let initial = group.share_of(&self.initial);
            let observables: Vec<_> = self.observables.iter().map(|operator| group.share_of(operator)).collect();
            if !initial.is_empty() && observables.iter().any(|operator| !operator.is_empty()) {
                let composites = group.composites(&observables.iter().chain([&initial]).collect::<Vec<_>>());
                let levels = group.largest_sector(&composites).levels();
                check::size("the spin system", "coupled levels", levels, check::MAX_LEVELS)?;
                shares.push(Share { group, initial, observables, composites });
            }
        }
        Ok(shares)
    }

    fn is_real(&self) -> Vec<bool> {
        let is_hermitian = |operator: &Products| operator.iter().all(|term| term.1.im == 0.0);
        let mut filters = self.simulation.sequences().iter().flat_map(Sequence::filters);
        let stays_hermitian = is_hermitian(&self.initial) && filters.all(|filter| filter.is_symmetric());
        self.observables.iter().map(|operator| stays_hermitian && is_hermitian(operator)).collect()
    }

    /// Each step of the phase cycle, for each increment.
    fn lower(&self, shares: &[Share<'_>]) -> Result<(Program, Vec<Scan>)> {
        let Simulation { model, cycle, times, acquisition, cancellation, .. } = self.simulation;
        let (gyromagnetic_ratio, (rate, reach)) = (model.gyromagnetic_ratio(), self.rates(shares));
        let scales = Scales { channels: model.channels, gyromagnetic_ratio, rate, reach };
        let (mut lowering, mut scans) = (Lowering::new(scales, times.as_deref().unwrap_or_default()), Vec::new());
        for (increment, sequence) in self.simulation.sequences().iter().enumerate() {
            cancellation.check()?;
            for (sequence, receiver) in sequence.cycled(cycle)? {
                let mut actions = lowering.lower(&sequence)?;
                if times.is_none() {
                    let times = 0..acquisition.map_or(1, |acquisition| acquisition.points);
                    actions.push(Action::Record { times, origin: 0.0, gradient: Vector3::zeros() });
                }
                scans.push(Scan { increment, actions, receiver });
            }
        }
        Ok((lowering.program, scans))
    }

    /// The fastest that any coherence turns without RF or gradients in rad/s, and what a gradient adds for each unit.
    fn rates(&self, shares: &[Share<'_>]) -> (f64, Vector3<f64>) {
        let [least, greatest] = self.simulation.ensemble.corners();
        let offset = least.offset.abs().max(greatest.offset.abs());
        let rate = |Share { group, .. }: &Share<'_>| {
            let own = group.spins.iter().map(|spin| f64::from(spin.twice_spin) * (spin.offset.abs() + offset));
            own.sum::<f64>() + 2.0 * group.interaction_norm()
        };
        let order = shares.iter().map(|share| share.group.highest_order()).fold(0.0, f64::max);
        (shares.iter().map(rate).fold(0.0, f64::max), least.position.abs().sup(&greatest.position.abs()) * order)
    }

    /// The relative error that the rounding of phases and products leaves.
    fn rounding(&self, shares: &[Share<'_>], program: &Program, scans: &[Scan]) -> f64 {
        let (rate, reach) = self.rates(shares);
        let acquired = self.simulation.acquisition.map_or(0.0, |own| (own.points - 1) as f64 / own.width_hz);
        let of_scan = |scan: &Scan| {
            let mut phase = rate * (self.simulation.sequences()[scan.increment].end() + acquired);
            Action::visit(&scan.actions, 1.0, &mut |action, times| {
                phase += times
                    * match action {
                        Action::Free { duration, gradient } => duration * gradient.abs().dot(&reach),
                        Action::Turn { angle, .. } => angle.abs(),
                        Action::Play(play) => match &program.excerpts[program.plays[*play].excerpt] {
                            Excerpt::Ideal(angles) => angles.iter().map(|angle| angle.norm()).sum::<f64>() + TAU,
                            Excerpt::Timed { .. } => ROUNDING_PER_PLAY,
                        },
                        _ => 0.0,
                    };
            });
            phase * f64::EPSILON / 2.0
        };
        scans.iter().map(of_scan).fold(0.0, f64::max)
    }
}

/// The operator that reads the coefficient of Ix plus i times that of Iy, over the spins of a channel.
fn signal(simulation: &Simulation<'_>, groups: &[SpinGroup], channel: usize) -> Products {
    let spins = groups.iter().flat_map(|group| &group.spins).filter(|spin| spin.channel == channel);
    let terms = spins.flat_map(|spin| {
        let unit = |tensor| (Product(vec![(spin.index, tensor)]), Complex64::ONE);
        let norm = simulation.model.mean_square(&[unit(Tensor::X)]);
        [(unit(Tensor::X).0, Complex64::ONE / norm), (unit(Tensor::Y).0, -Complex64::I / norm)]
    });
    terms.collect()
}

/// Adds up a quantity of the excerpts, once for each time that a scan plays one.
fn sum_over_plays(program: &Program, scan: &Scan, of_excerpt: impl Fn(usize) -> f64) -> f64 {
    let mut sum = 0.0;
    Action::visit(&scan.actions, 1.0, &mut |action, times| {
        if let Action::Play(play) = action {
            sum += times * of_excerpt(program.plays[*play].excerpt);
        }
    });
    sum
}

/// The error that each excerpt may have. Half of the `accuracy` is shared out evenly, and half by duration.
fn allowances(program: &Program, scans: &[Scan], accuracy: f64) -> Vec<f64> {
    let duration = |excerpt: usize| program.excerpts[excerpt].duration();
    let most = |of_excerpt: &dyn Fn(usize) -> f64| {
        scans.iter().map(|scan| sum_over_plays(program, scan, of_excerpt)).fold(f64::MIN_POSITIVE, f64::max)
    };
    let (plays, seconds) = (most(&|excerpt| f64::from(duration(excerpt) > 0.0)), most(&duration));
    (0..program.excerpts.len()).map(|excerpt| accuracy * (plays.recip() + duration(excerpt) / seconds) / 2.0).collect()
}

fn check_memory(sector: &SpinGroup, program: &Program, scans: &[Scan]) -> Result<()> {
    let levels = sector.levels() as usize;
    let plays = scans.iter().map(|scan| track::plays(scan.after_opening(program, levels)).len()).max().unwrap_or(0);
    let bytes = (plays + WORKING_MATRICES) as f64 * Stack::bytes_each(levels) as f64;
    if bytes <= check::MAX_MEMORY {
        return Ok(());
    }
    let problem = format!(
        "its {plays} different pulses on {levels} levels would take {:.0} GB of memory, and the limit is {} GB",
        (bytes / 1e9).ceil(),
        check::MAX_MEMORY / 1e9
    );
    Err(Error::TooLarge { what: "the experiment", problem })
}
