//! Whole experiments in the Liouville basis, which holds any system.

mod chunks;
mod sections;
mod signal;
mod span;

use num_complex::Complex64;
use rayon::prelude::*;

use super::operators::Spread;
use super::progress::Progress;
use super::readout::Readout;
use super::{Simulation, Solution};
use crate::integrate::{Method, Work, budget};
use crate::{Error, Model, Result};
use sections::Sections;
use signal::{Receiver, detector};

/// What several runs have in all.
#[derive(Default)]
struct Outcome {
    method: Method,
    work: Work,
    error: f64,
}

impl Outcome {
    fn count(&mut self, solution: &Solution) {
        self.method = solution.method;
        self.work += solution.work;
    }
}

/// The simulation's model has been [derived](Model::derived).
pub(super) fn run(simulation: &Simulation<'_>) -> Result<Solution> {
    let Simulation { model, acquisition, .. } = simulation;
    let initial = Spread::initial(model, simulation.given_initial()?)?;
    if let Some(acquisition) = acquisition {
        return by_sections(simulation, &initial, &[detector(model, acquisition.channel)?]);
    }
    let observables = Spread::observables(model, &simulation.observables)?;
    let is_local = |spread: &Spread| spread.joint.is_empty() && spread.identity == Complex64::ZERO;
    let is_cut = |sequence| !matches!(&Sections::cut(simulation, sequence)[..], [whole] if whole.count == 1);
    if simulation.times.is_none() && observables.iter().all(is_local) && simulation.sequences().iter().any(is_cut) {
        match by_sections(simulation, &initial, &observables) {
            Err(Error::ToleranceUnreachable { .. } | Error::TooLarge { .. }) => {}
            done => return done,
        }
    }
    match simulation.increments {
        None => chunks::run(simulation, &initial, &observables, 1.0),
        Some(_) => one_by_one(simulation, &initial, &observables),
    }
}

fn one_by_one(simulation: &Simulation<'_>, initial: &Spread, observables: &[Spread]) -> Result<Solution> {
    let (sequences, progress) = (simulation.sequences(), Progress::new(simulation.progress));
    let mut all = Solution::zeros(simulation, vec![true; observables.len()])?;
    let length = all.values.len() / sequences.len();
    let run = |(sequence, values): (_, &mut [Complex64])| {
        let report = progress.part((sequences.len() as f64).recip());
        let alone = Simulation { progress: Some(&report), ..simulation.alone(sequence) };
        let mut own = chunks::run(&alone, initial, observables, 1.0)?;
        values.copy_from_slice(&std::mem::take(&mut own.values));
        own.times = Vec::new();
        Ok(own)
    };
    let solved: Vec<Result<_>> = sequences.par_iter().zip(all.values.par_chunks_exact_mut(length)).map(run).collect();
    for own in solved {
        let own = own?;
        all.is_real.iter_mut().zip(own.is_real).for_each(|(all, own)| *all &= own);
        (all.method, all.error_estimate) = (own.method, all.error_estimate.max(own.error_estimate));
        all.work += own.work;
    }
    progress.finish();
    Ok(all)
}

/// Finds the states at the end, and then reads them or acquires their signal.
fn by_sections(simulation: &Simulation<'_>, initial: &Spread, observables: &[Spread]) -> Result<Solution> {
    let Simulation { model, ensemble, tolerance, acquisition, .. } = simulation;
    let stays_hermitian = simulation.sequences().iter().all(|own| Readout::stays_hermitian((model, own), initial));
    let is_real = observables.iter().map(|observable| stays_hermitian && observable.is_real()).collect();
    let mut solution = Solution::zeros(simulation, is_real)?;
    let progress = Progress::new(simulation.progress);
    let mut sections = Sections::new(simulation, &progress);
    let gain = observables.iter().map(|observable| observable.gain(model)).fold(1.0, f64::max);
    let (for_signal, share) = if acquisition.is_some() { (budget::SIGNAL * tolerance, 0.5) } else { (0.0, 0.0) };
    let unreachable = |error| match error {
        Error::ToleranceUnreachable { tolerance: own, reached, reason } => {
            Error::ToleranceUnreachable { tolerance: *tolerance, reached: reached * tolerance / own, reason }
        }
        other => other,
    };
    let states = sections.final_states(initial, (tolerance - for_signal) / gain, 1.0 - share).map_err(unreachable)?;
    let (results, error) = match *acquisition {
        Some(acquisition) => {
            let (detector, progress) = (&observables[0], (&progress, share));
            let receiver = Receiver { simulation, acquisition, detector, allowed: for_signal, progress };
            receiver.signals(&mut sections, &states).map_err(unreachable)?
        }
        None => {
            let vectors = states.iter().flat_map(|state| state.chunks_exact(sections.operators.len()));
            let read = |vector| observables.iter().map(|own| own.read(&sections.operators, vector)).collect();
            (vectors.map(read).collect(), 0.0)
        }
    };

    let (members, blocks, width) = (sections.members.members(), 1 + solution.parameters, observables.len());
    let (outer, per_row) = (ensemble.without_sample(), solution.values.len() / solution.rows);
    for (vector, results) in results.iter().enumerate() {
        let (increment, member, block) = (vector / blocks / members, vector / blocks % members, vector % blocks);
        let row = &mut solution.values[(increment * outer.rows() + outer.row_of(member)) * per_row..][..per_row];
        for (out, results) in row.chunks_exact_mut(blocks * width).zip(results.chunks_exact(width)) {
            let pairs = out[block * width..].iter_mut().zip(results);
            pairs.for_each(|(out, result)| *out += result * (outer.rows() as f64 / members as f64));
        }
    }
    progress.finish();
    solution.clear_imaginary_parts();
    let Outcome { method, work, error: of_states } = sections.outcome;
    (solution.method, solution.work, solution.error_estimate) = (method, work, gain * of_states + error);
    Ok(solution)
}

impl Spread {
    /// From the part, the working operator and the coefficient of each term.
    fn of_working(terms: impl IntoIterator<Item = ((usize, usize), Complex64)>) -> Self {
        let mut spread = Self::default();
        for ((part, operator), value) in terms.into_iter().filter(|term| term.1 != Complex64::ZERO) {
            spread.local.entry(part).or_default().push((operator, value));
        }
        spread
    }

    /// The most that its value can be off, at any later time, for each unit of error in the norm of a state.
    fn gain(&self, model: &Model) -> f64 {
        let of_part = |(&part, terms): (&usize, &Vec<(usize, Complex64)>)| {
            terms.iter().map(|term| term.1.norm_sqr()).sum::<f64>().sqrt()
                * model.parts[part].amplification().unwrap_or(1.0)
        };
        self.local.iter().map(of_part).fold(0.0, f64::hypot)
    }

    /// Its value in a state, whose coefficients belong to these parts and working operators.
    fn read(&self, operators: &[(usize, usize)], state: &[Complex64]) -> Complex64 {
        let of_part = |(&part, terms): (&usize, &Vec<(usize, Complex64)>)| {
            let own = &state[operators.partition_point(|operator| operator.0 < part)..];
            terms.iter().map(|&(operator, weight)| weight * own[operator]).sum::<Complex64>()
        };
        self.local.iter().map(of_part).sum()
    }
}
