//! The state at the end of each increment, by way of sections of its steps.
//!
//! A sequence is cut wherever the state no longer depends on the position, so that two axes cost Nx + Ny. A section
//! that is met by more states than they span dimensions is integrated once for each dimension, as a matrix.

use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;
use rayon::prelude::*;

use super::Outcome;
use super::chunks;
use super::span::{inner_product, norm, orthonormal_basis};
use crate::integrate::budget;
use crate::sequence::{Section, Sequence};
use crate::simd::LANES;
use crate::simulation::operators::Spread;
use crate::simulation::progress::Progress;
use crate::simulation::{Simulation, Solution};
use crate::{Ensemble, Error, PhaseCycle, Result, check};

/// The most entries of the matrices of one section.
const LARGEST_TRANSFER: usize = 1 << 24;
/// What a column of a matrix costs in plain runs, because it needs a tighter tolerance.
const COLUMN_COST: f64 = 1.4;

/// For each member without its sample, and then for each derivative, the coefficients of the working operators of
/// every part.
pub(super) type State = Vec<Complex64>;

pub(super) struct Sections<'a> {
    simulation: &'a Simulation<'a>,
    progress: &'a Progress<'a>,
    /// The members, with no sample and nothing averaged.
    pub(super) members: Ensemble,
    /// The part and the working operator of each coefficient.
    pub(super) operators: Vec<(usize, usize)>,
    /// One that reads each coefficient.
    readers: Vec<Spread>,
    pub(super) outcome: Outcome,
}

/// One step of the phase cycle of one increment.
struct Scan {
    increment: usize,
    sections: Vec<Section>,
    receiver: f64,
    /// If it has the length of one member's, every member has that state.
    state: State,
    error: f64,
}

impl<'a> Sections<'a> {
    pub(super) fn new(simulation: &'a Simulation<'a>, progress: &'a Progress<'a>) -> Self {
        let parts = simulation.model.parts.iter().enumerate();
        let operators: Vec<_> =
            parts.flat_map(|(part, own)| (0..own.tables().operators()).map(move |k| (part, k))).collect();
        let readers = operators.iter().map(|&operator| Spread::of_working([(operator, Complex64::ONE)])).collect();
        let members = simulation.ensemble.without_sample().unaveraged();
        Self { simulation, progress, members, operators, readers, outcome: Outcome::default() }
    }

    /// The sections of a sequence. There is one, unless more would save work.
    pub(super) fn cut(simulation: &Simulation<'_>, sequence: &Sequence) -> Vec<Section> {
        let sample = simulation.ensemble.sample_axes().map(|axis| axis.is_some());
        let dimension: usize = simulation.model.parts.iter().map(|part| part.tables().operators()).sum();
        let has_bound = simulation.model.parts.iter().all(|part| part.amplification().is_some());
        if sequence.has_steps() && simulation.parameters.is_empty() && has_bound {
            let sections = sequence.sections(sample, 2 * (dimension + 1), simulation.model.channels);
            let spatial = sections.iter().filter(|section| section.axes.contains(&true)).count();
            let is_shared = spatial == 1 && simulation.sequences().len() > 1;
            if spatial > 1 || is_shared || sections.iter().any(|section| section.count > 1) {
                return sections;
            }
        }
        vec![Section { sequence: sequence.clone(), count: 1, axes: sample }]
    }

    /// The state of each increment, each within `allowed` in its Euclidean norm. That is a `share` of the run.
    pub(super) fn final_states(&mut self, initial: &Spread, allowed: f64, share: f64) -> Result<Vec<State>> {
        let Simulation { cycle, parameters, .. } = self.simulation;
        let (sequences, mut scans) = (self.simulation.sequences(), Vec::new());
        let length = self.members.members() * (1 + parameters.len()) * self.operators.len();
        let values = length as f64 * (sequences.len() * cycle.scans()) as f64;
        check::size("the states of all members and increments", "coefficients", values, check::MAX_VALUES)?;
        let mut state = vec![Complex64::ZERO; self.operators.len()];
        for (&part, terms) in &initial.local {
            let first = self.operators.partition_point(|operator| operator.0 < part);
            terms.iter().for_each(|&(operator, value)| state[first + operator] += value);
        }
        for (increment, sequence) in sequences.iter().enumerate() {
            for (sequence, receiver) in sequence.cycled(cycle)? {
                let sections = Self::cut(self.simulation, &sequence);
                scans.push(Scan { increment, sections, receiver, state: state.clone(), error: 0.0 });
            }
        }
        let depth = scans.iter().map(|scan| scan.sections.len()).max().unwrap_or(1);
        let share = share / scans.iter().map(|scan| scan.sections.len()).sum::<usize>() as f64;
        for index in 0..depth {
            let mut waiting: Vec<_> = scans.iter_mut().filter(|scan| index < scan.sections.len()).collect();
            while let Some((section, receiver)) =
                waiting.first().map(|scan| scan.stage(index)).map(|(a, b)| (a.clone(), b))
            {
                let mut alike: Vec<_> =
                    waiting.extract_if(.., |scan| scan.stage(index) == (&section, receiver)).collect();
                let share = share * alike.len() as f64;
                self.cross((&section, receiver), &mut alike, allowed / depth as f64, share)?;
            }
        }
        let mut states = vec![vec![Complex64::ZERO; length]; sequences.len()];
        for scan in &scans {
            let sums = states[scan.increment].iter_mut().zip(scan.state.iter().cycle());
            sums.for_each(|(sum, value)| *sum += value / cycle.scans() as f64);
            self.outcome.error = self.outcome.error.max(scan.error);
        }
        Ok(states)
    }

    /// Takes some scans through a section that they have in common.
    fn cross(&mut self, stage: (&Section, f64), scans: &mut [&mut Scan], allowed: f64, share: f64) -> Result<()> {
        let (section, dimension, members) = (stage.0, self.operators.len(), self.members.members());
        let ensemble = self.members.with_sample_of(&self.simulation.ensemble, section.axes);
        let groups = |members: usize| members.div_ceil(LANES) as f64;
        let (together, apart) = (groups(ensemble.members()), members as f64 * groups(ensemble.members() / members));
        let directly: f64 = scans.iter().map(|scan| if scan.state.len() == dimension { together } else { apart }).sum();
        let affordable = (directly * section.count as f64 / together / COLUMN_COST - 1.0).max(0.0) as usize;
        let most = affordable.min(LARGEST_TRANSFER / (members * dimension))
            * usize::from(self.simulation.parameters.is_empty());
        // A repeat leaves the span of the states that it starts from.
        let basis = if section.count > 1 {
            let unit = |column: usize| (0..dimension).map(|row| f64::from(row == column).into()).collect();
            (dimension <= most).then(|| (0..dimension).map(unit).collect())
        } else {
            let states = scans.iter().flat_map(|scan| scan.state.chunks_exact(dimension));
            orthonormal_basis(states, budget::SECTION_SPAN * allowed, most, self.simulation.cancellation)?
        };
        if let Some(basis) = basis {
            match self.cross_by_matrix(stage, (&ensemble, &basis), scans, allowed, share) {
                Err(Error::ToleranceUnreachable { .. }) => {}
                done => return done,
            }
        }
        let (sequence, share) = (section.repeated(), share / scans.len() as f64);
        let shared = &*self;
        let cross_one = |scan: &&mut Scan| {
            let runs = scan.state.len() / dimension;
            let run = |(member, initial)| {
                let own = if runs == 1 { ensemble.clone() } else { ensemble.at(&shared.members.in_row_order(member)) };
                shared.integrate((&sequence, stage.1), own, initial, allowed, share / runs as f64)
            };
            scan.state.par_chunks_exact(dimension).enumerate().map(run).collect::<Result<Vec<_>>>()
        };
        let crossed = scans.par_iter().map(cross_one).collect::<Result<Vec<_>>>()?;
        for (scan, solutions) in scans.iter_mut().zip(crossed) {
            solutions.iter().for_each(|solution| self.outcome.count(solution));
            scan.error += solutions.iter().map(Solution::error_estimate).fold(0.0, f64::max);
            scan.state = solutions.into_iter().flat_map(Solution::into_vec).collect();
        }
        Ok(())
    }

    /// Integrates an orthonormal `basis` that spans the states. Relaxation has a source, so the map is affine: a last
    /// coordinate of 1 makes it linear.
    fn cross_by_matrix(
        &mut self,
        (section, receiver): (&Section, f64),
        (ensemble, basis): (&Ensemble, &[State]),
        scans: &mut [&mut Scan],
        allowed: f64,
        share: f64,
    ) -> Result<()> {
        let (dimension, rank, members) = (self.operators.len(), basis.len(), self.members.members());
        let equilibrium = self.simulation.model.equilibrium().iter().map(|term| term.1.norm_sqr()).sum::<f64>().sqrt();
        let size =
            scans.iter().flat_map(|scan| scan.state.chunks_exact(dimension)).map(norm).fold(equilibrium, f64::max);
        // Each column is the difference of two runs, and their errors add up over the columns and the repeats.
        let gain = section.count as f64 * (1.0 + 2.0 * size * (rank as f64).sqrt());
        let (outside, zero) = (budget::SECTION_SPAN * allowed, vec![Complex64::ZERO; dimension]);
        let (mut matrices, mut error) = (vec![DMatrix::zeros(dimension + 1, rank + 1); members], 0.0_f64);
        for (column, initial) in basis.iter().chain([&zero]).collect::<Vec<_>>().into_iter().enumerate().rev() {
            let (tolerance, share) = ((allowed - outside) / gain, share / (rank + 1) as f64);
            let solution =
                self.integrate((&section.sequence, receiver), ensemble.clone(), initial, tolerance, share)?;
            self.outcome.count(&solution);
            error = error.max(outside + gain * solution.error_estimate);
            for (matrix, image) in matrices.iter_mut().zip(solution.values.chunks_exact(dimension)) {
                for (row, value) in image.iter().chain([&Complex64::ONE]).enumerate() {
                    matrix[(row, column)] = if column == rank { *value } else { value - matrix[(row, rank)] };
                }
            }
        }
        let mut states = vec![State::new(); scans.len()];
        for (member, matrix) in matrices.into_iter().enumerate() {
            self.simulation.cancellation.check()?;
            let matrix = if section.count > 1 { matrix.pow(section.count as u32) } else { matrix };
            for (scan, state) in scans.iter().zip(&mut states) {
                let own = &scan.state[member * dimension % scan.state.len()..][..dimension];
                let coordinates = basis.iter().map(|vector| inner_product(vector, own)).chain([Complex64::ONE]);
                state.extend(&(&matrix * DVector::from_iterator(rank + 1, coordinates)).as_slice()[..dimension]);
            }
        }
        scans.iter_mut().zip(states).for_each(|(scan, state)| (scan.state, scan.error) = (state, scan.error + error));
        Ok(())
    }

    /// One run from a state, which reports every coefficient.
    fn integrate(
        &self,
        (sequence, receiver): (&Sequence, f64),
        ensemble: Ensemble,
        initial: &[Complex64],
        tolerance: f64,
        share: f64,
    ) -> Result<Solution> {
        let cycle = PhaseCycle::new().step(sequence.pulses().iter().map(|_| 0.0), receiver)?;
        let (cycle, report) = (cycle.receiver_channel(self.simulation.receiver_channel()), self.progress.part(share));
        let base = self.simulation.alone(sequence);
        let simulation = Simulation { ensemble, cycle, tolerance, progress: Some(&report), acquisition: None, ..base };
        let initial = Spread::of_working(self.operators.iter().copied().zip(initial.iter().copied()));
        let spread = (2.0 * self.operators.len() as f64).sqrt();
        chunks::run(&simulation, &initial, &self.readers, spread)
    }
}

impl Scan {
    /// A section, and the receiver's phase at its end.
    fn stage(&self, index: usize) -> (&Section, f64) {
        (&self.sections[index], if index + 1 == self.sections.len() { self.receiver } else { 0.0 })
    }
}
