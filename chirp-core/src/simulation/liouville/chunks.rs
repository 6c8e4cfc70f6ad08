//! Dividing an ensemble into chunks, each of which is refined to the tolerance on its own.
//!
//! The division and the order of every sum depend on the ensemble alone, so threads change nothing in the results.

use std::ops::Range;
use std::sync::Mutex;

use num_complex::Complex64;
use rayon::prelude::*;

use crate::integrate::{
    Convergence, Extent, Members, Pass, Problem, Schedule, Settings, Solved, Solver, Work, budget, refine,
};
use crate::sample::Member;
use crate::simulation::operators::Spread;
use crate::simulation::readout::Readout;
use crate::simulation::{Simulation, Solution};
use crate::{Result, Sequence};

const LARGEST_CHUNK: usize = 4096;
/// Bounds on a chunk's values, for memory, and on its states, so that progress is seen.
const VALUES_PER_CHUNK: usize = 1 << 19;
const COORDINATES_PER_CHUNK: usize = 1 << 18;
/// From this many members with one RF scale on, no chunk mixes scales.
const LONG_RUN: usize = 96;
/// Chunks whose results are held at a time, for each thread.
const CHUNKS_PER_THREAD: usize = 16;

/// Runs the simulation's own sequence. Passes must agree on each value to within the tolerance over `tightening`, for a
/// caller that adds up the errors of many values.
pub(super) fn run(
    simulation: &Simulation<'_>,
    initial: &Spread,
    observables: &[Spread],
    tightening: f64,
) -> Result<Solution> {
    let Simulation { model, sequence, ensemble, parameters, .. } = simulation;
    let readout = Readout::new((model, sequence), initial, observables, (simulation.method, !parameters.is_empty()))?;
    let mut solution = Solution::zeros(simulation, readout.is_real())?;
    let steps = sequence.cycled(&simulation.cycle)?;
    let done = Mutex::new(0_usize);
    let report = |members: usize| {
        if let (Some(report), Ok(mut done)) = (simulation.progress, done.lock()) {
            *done += members;
            report(*done as f64 / ensemble.members() as f64 / steps.len() as f64);
        }
    };
    for (sequence, receiver) in &steps {
        let scan = Scan { tightening, ..Scan::new(simulation, &readout, sequence, *receiver)? };
        scan.add_to(&mut solution, (steps.len() as f64).recip(), &report)?;
    }
    Ok(solution)
}

/// One step of the phase cycle.
struct Scan<'a> {
    simulation: &'a Simulation<'a>,
    readout: &'a Readout<'a>,
    solvers: Vec<Solver<'a>>,
    gain: f64,
    tightening: f64,
    /// The error that every pass shares.
    floor: f64,
    /// What the values and then each derivative are multiplied by, so that one tolerance suits them all.
    units: Vec<f64>,
    times: usize,
    members_per_row: usize,
}

/// The rows that some consecutive members belong to, each with the sum of its members' outputs.
struct Sums {
    first: usize,
    values: Vec<f64>,
    /// An estimate of the relative error, if every solver has one.
    error: Option<f64>,
    work: Work,
}

impl<'a> Scan<'a> {
    fn new(
        simulation: &'a Simulation<'a>,
        readout: &'a Readout<'a>,
        sequence: &'a Sequence,
        receiver: f64,
    ) -> Result<Self> {
        let Simulation { ensemble, tolerance, parameters, .. } = simulation;
        let gain = readout.gain();
        let settings = Settings {
            instructions: simulation.instructions,
            step_budget: simulation.step_budget,
            cancellation: simulation.cancellation,
            accuracy: budget::accuracy(*tolerance, gain),
            times: simulation.times.as_deref(),
            parameters,
            receiver: (simulation.receiver_channel(), receiver),
        };
        let extent = Extent { members: ensemble.members(), ..Extent::of(&ensemble.corners()) };
        let (mut solvers, mut floor) = (Vec::new(), 0.0_f64);
        let mut units = vec![1.0; 1 + parameters.len()];
        for job in &readout.jobs {
            let problem = Problem::new(job.part, &job.task, sequence, settings.clone(), &extent)?;
            for (unit, own) in units[1..].iter_mut().zip(&problem.parameter_units) {
                *unit = if solvers.is_empty() { *own } else { own.min(*unit) };
            }
            let solver = Solver::new(problem, simulation.method, &extent)?;
            let (rounding, approximation) = (solver.problem.rounding(&extent), solver.shared_error());
            floor = floor.max(budget::floor(*tolerance, gain * rounding, gain * approximation)?);
            solvers.push(solver);
        }
        let times = simulation.times.as_ref().map_or(1, Vec::len);
        Ok(Self {
            simulation,
            readout,
            solvers,
            gain,
            tightening: 1.0,
            floor,
            units,
            times,
            members_per_row: ensemble.members() / ensemble.rows(),
        })
    }

    /// The real numbers in a row.
    fn width(&self) -> usize {
        self.times * self.units.len() * self.readout.width()
    }

    fn chunks(&self) -> impl Iterator<Item = Range<usize>> + use<> {
        let ensemble = &self.simulation.ensemble;
        let coordinates: usize = self.solvers.iter().map(|solver| solver.problem.state_length()).sum();
        let size = (VALUES_PER_CHUNK / self.width()).min((COORDINATES_PER_CHUNK / coordinates.max(1)).max(64));
        let run = Some(ensemble.run_of_one_scale()).filter(|&run| run >= LONG_RUN).unwrap_or(ensemble.members());
        let size = run.div_ceil(run.div_ceil(size.clamp(8, LARGEST_CHUNK))).next_multiple_of(8);
        let cut =
            move |first: usize| (0..run).step_by(size).map(move |start| first + start..first + run.min(start + size));
        (0..ensemble.members()).step_by(run).flat_map(cut)
    }

    /// Adds `weight` times the results to a solution.
    fn add_to(&self, solution: &mut Solution, weight: f64, report: &(impl Fn(usize) + Sync)) -> Result<()> {
        let largest = self.solvers.iter().max_by_key(|solver| solver.problem.run_length());
        solution.method = largest.map_or(solution.method, Solver::method);
        let (values, mut chunks, mut solved) = (&mut solution.values, self.chunks(), Vec::new());
        loop {
            let wave: Vec<_> = chunks.by_ref().take(CHUNKS_PER_THREAD * rayon::current_num_threads()).collect();
            let solve = |chunk: Range<usize>| {
                let solved = self.solve(chunk.clone()).inspect(|_| report(chunk.len()));
                solved.map(|solved| (chunk, solved))
            };
            // Adding up must go in order, so one thread does that while the rest go on to the next wave.
            let add =
                || solved.iter().for_each(|(chunk, means): &(_, Vec<_>)| self.add_chunk(values, weight, chunk, means));
            let ((), next) = rayon::join(add, || wave.into_par_iter().with_max_len(1).map(solve).collect::<Vec<_>>());
            if next.is_empty() {
                return Ok(());
            }
            solved.clear();
            for result in next {
                let (chunk, (means, estimate, work)) = result?;
                solution.error_estimate = solution.error_estimate.max(estimate + self.floor);
                solution.work += work;
                solved.push((chunk, means));
            }
        }
    }

    fn add_chunk(&self, values: &mut [Complex64], weight: f64, chunk: &Range<usize>, means: &[f64]) {
        let ensemble = &self.simulation.ensemble;
        let per_row = values.len() / ensemble.rows();
        for (members, means) in self.rows_of(chunk).zip(means.chunks_exact(self.width())) {
            let share = weight * members.len() as f64 / self.members_per_row as f64 / self.tightening;
            let mut row = values[ensemble.member(members.start).1 * per_row..].iter_mut();
            for (set, unit) in means.chunks_exact(self.readout.width()).zip(self.units.iter().cycle()) {
                self.readout.observed(set).zip(&mut row).for_each(|(mean, value)| *value += mean * (share / unit));
            }
        }
    }

    /// A chunk's members, row by row.
    fn rows_of(&self, chunk: &Range<usize>) -> impl Iterator<Item = Range<usize>> + use<> {
        let (per_row, Range { start, end }) = (self.members_per_row, chunk.clone());
        (start / per_row..end.div_ceil(per_row)).map(move |row| start.max(row * per_row)..end.min((row + 1) * per_row))
    }

    /// The mean outputs of the chunk's members in each row, the estimate of their error, and the work of all passes.
    fn solve(&self, chunk: Range<usize>) -> Result<(Vec<f64>, f64, Work)> {
        self.simulation.cancellation.check()?;
        let members: Vec<Member> = chunk.clone().map(|index| self.simulation.ensemble.member(index).0).collect();
        let extent = Extent::of(&members);
        let schedules: Vec<_> = self.solvers.iter().map(|solver| solver.schedule(&extent)).collect();
        let size = self.solvers.iter().map(|solver| solver.batch_size(&extent)).fold(members.len(), usize::min);
        let batches: Vec<_> = members.chunks(size).map(Members::new).collect();
        let slowest = |a: Convergence, b: Convergence| if b > a { b } else { a };
        let convergence = self.solvers.iter().map(Solver::convergence).fold(Convergence::Sixth, slowest);
        let (tolerance, mut work) = (self.simulation.tolerance, Work::default());
        let means = refine(convergence, [tolerance - self.floor, tolerance], |level| {
            let solve = |(index, batch): (usize, &Members)| {
                self.solve_batch(&schedules, level, chunk.start + index * size, batch)
            };
            let solved: Vec<_> = batches.par_iter().enumerate().map(solve).collect();
            let mut pass = Pass { values: vec![0.0; self.rows_of(&chunk).count() * self.width()], error: Some(0.0) };
            for batch in solved {
                let sums = batch?;
                work += sums.work;
                let rows = &mut pass.values[(sums.first - chunk.start / self.members_per_row) * self.width()..];
                rows.iter_mut().zip(&sums.values).for_each(|(total, sum)| *total += sum);
                pass.error = pass.error.zip(sums.error).map(|(worst, error)| worst.max(self.gain * error));
            }
            if self.members_per_row > 1 || self.tightening != 1.0 {
                for (members, row) in self.rows_of(&chunk).zip(pass.values.chunks_exact_mut(self.width())) {
                    row.iter_mut().for_each(|sum| *sum /= members.len() as f64 / self.tightening);
                }
            }
            Ok(pass)
        })?;
        Ok((means.values, means.error, work))
    }

    fn solve_batch(&self, schedules: &[Schedule], level: usize, first: usize, batch: &Members) -> Result<Sums> {
        let (mut probes, mut bound, mut total) = (Vec::new(), Some(0.0_f64), Work::default());
        for (solver, schedule) in self.solvers.iter().zip(schedules) {
            let Solved { values, error, work } = solver.solve(schedule, level, batch)?;
            total += work;
            bound = bound.zip(error).map(|(worst, error)| worst.max(error));
            probes.push((values, solver.problem.task.probes.len()));
        }
        let (members, blocks) = (first..first + batch.count, self.units.len());
        let mut sums = Sums {
            first: first / self.members_per_row,
            values: vec![0.0; self.rows_of(&members).count() * self.width()],
            error: bound,
            work: total,
        };
        for (members, row) in self.rows_of(&members).zip(sums.values.chunks_exact_mut(self.width())) {
            for member in members {
                let mut sets = row.chunks_exact_mut(self.readout.width());
                for time in 0..self.times {
                    let start = ((member - first) * self.times + time) * blocks;
                    let probe =
                        |job: usize, block: usize, probe: usize| probes[job].0[(start + block) * probes[job].1 + probe];
                    for ((block, &unit), set) in self.units.iter().enumerate().zip(&mut sets) {
                        self.readout.add(probe, block, unit, set);
                    }
                }
            }
        }
        Ok(sums)
    }
}
