//! Taking density matrices through their actions, and averaging over each axis as soon as no later action needs it.
//!
//! How the work is divided, and the order of every sum, depend on the problem alone and not on the threads.

use std::collections::BTreeSet;
use std::ops::Range;

use num_complex::Complex64;
use rayon::prelude::*;

use super::repeat::{Repeats, is_unitary, precess};
use super::tables::{Lookup, Tables};
use super::track::{Axes, Scan, Track, plays};
use crate::model::Products;
use crate::sample::Member;
use crate::sequence::program::Action;
use crate::simulation::Simulation;
use crate::space::hilbert::{Density, Eigenbasis, Stack, Support};
use crate::spectrum::{Line, add_lines, drop_weakest};
use crate::{Ensemble, Result};

/// The bytes of matrices, and the results, that are worked on at a time.
const BYTES_AT_ONCE: usize = 1 << 28;
const VALUES_AT_ONCE: usize = 1 << 22;
/// The most members whose propagators are made together.
const LARGEST_CHUNK: usize = 1 << 14;
/// The most tasks that the slices of a chunk are shared among, and the fewest slices in one.
const MOST_TASKS: usize = 32;
const SHORTEST_TASK: usize = 8;
/// The part of the time that propagators take, where there are any. It only paces the reports of progress.
const PROPAGATORS_SHARE: f64 = 0.7;

pub(super) struct Player<'a> {
    simulation: &'a Simulation<'a>,
    basis: &'a Eigenbasis,
    tables: &'a Tables<'a>,
    initial: &'a Products,
    observables: Vec<Density<'a>>,
    /// The output times, as the actions count them.
    times: &'a [f64],
    everything: Support,
    /// What the lines that are dropped may add up to, if the group had no other sector.
    negligible: f64,
}

/// One member on its way through some tracks, whose actions all have gradients on the same axes.
#[derive(Clone, Copy)]
struct Visit<'a> {
    tracks: &'a [Track<'a>],
    member: Member,
    /// The axes of the sample on which the member has its position.
    placed: Axes,
    lookup: &'a Lookup<'a>,
    /// What its results count for, and its part of the whole run.
    weight: f64,
    share: f64,
}

/// What one task works in.
struct Scratch {
    work: Stack,
    lines: Vec<Line>,
    /// By track, observable and time. Empty until something is recorded.
    values: Vec<Complex64>,
}

impl<'a> Player<'a> {
    pub(super) fn new(
        simulation: &'a Simulation<'a>,
        (basis, tables): (&'a Eigenbasis, &'a Tables<'a>),
        (initial, observables): (&'a Products, &[Products]),
        (times, negligible): (&'a [f64], f64),
    ) -> Self {
        let everything = Support::filled(basis, true);
        let matrix =
            |operator| Density::new(basis, basis.states.operator(operator, None), &everything, simulation.cancellation);
        Self {
            simulation,
            basis,
            tables,
            initial,
            observables: observables.iter().map(matrix).collect(),
            times,
            everything,
            negligible,
        }
    }

    /// Adds `weight` times the results of every scan to the values of a solution. That is a `share` of the run.
    pub(super) fn add_to(
        &self,
        values: &mut [Complex64],
        ensemble: &Ensemble,
        scans: &[Scan],
        [weight, share]: [f64; 2],
    ) -> Result<()> {
        let mut observed = Support::filled(self.basis, false);
        self.observables.iter().for_each(|observable| observed.add(&observable.support));
        let sample = Axes::from_fn(|axis| ensemble.sample_axes()[axis].is_some());
        let track = |scan| Track::new(scan, self.tables.program, self.basis, &observed, sample);
        let mut tracks: Vec<_> = scans.iter().map(track).collect();
        tracks.sort_by(|a, b| a.axes.cmp(&b.axes));
        let mut needed = Support::filled(self.basis, false);
        let unrotated = tracks.iter().filter(|track| track.actions.len() == track.scan.actions.len());
        unrotated.for_each(|track| needed.add(&track.wanted_at_start));
        let initial = Density::new(
            self.basis,
            self.basis.states.operator(self.initial, None),
            &needed,
            self.simulation.cancellation,
        );
        for mut alike in tracks.chunk_by(|a, b| a.axes == b.axes) {
            while !alike.is_empty() {
                let together = alike.split_off(..self.tracks_at_once(alike)).unwrap_or_default();
                let share = share * together.len() as f64 / scans.len() as f64;
                self.add_tracks(values, &ensemble.without_sample(), (together, &initial), [weight, share])?;
            }
        }
        Ok(())
    }

    /// How many of the first tracks fit in memory together.
    fn tracks_at_once(&self, tracks: &[Track<'_>]) -> usize {
        let mut all = BTreeSet::new();
        let fits = |(before, track): &(usize, &Track<'_>)| {
            all.append(&mut plays(track.actions));
            (2 * (before + 1) + all.len()) * self.bytes_each() <= BYTES_AT_ONCE
                && before * self.width() <= VALUES_AT_ONCE
        };
        tracks.iter().enumerate().take_while(fits).count().max(1)
    }

    /// `ensemble` has no sample.
    fn add_tracks(
        &self,
        values: &mut [Complex64],
        ensemble: &Ensemble,
        (tracks, initial): (&[Track<'_>], &Density<'a>),
        [weight, share]: [f64; 2],
    ) -> Result<()> {
        let (all, count, rows) = (0..tracks[0].actions.len(), ensemble.members(), ensemble.rows());
        let plays = self.plays_placed(tracks, &all, None, Axes::default());
        let [fetching, playing] = split(share / count as f64, &plays);
        let weight = weight * rows as f64 / count as f64;
        let wave =
            (VALUES_AT_ONCE / (tracks.len() * self.width())).min(BYTES_AT_ONCE / (tracks.len() * self.bytes_each()));
        for chunk in self.chunks(count, plays.len()) {
            let (members, places): (Vec<_>, Vec<_>) = chunk.map(|index| ensemble.member(index)).unzip();
            let tables = self.tables.fetch(&plays, &members, fetching * members.len() as f64)?;
            let play = |place: usize| {
                let (lookup, member) = (&Lookup { tables: &tables, place, outer: None }, members[place]);
                let visit = Visit { tracks, member, placed: Axes::default(), lookup, weight, share: playing };
                let mut states: Vec<_> = tracks.iter().map(|track| self.start(track, initial, &member)).collect();
                let mut scratch = self.scratch();
                self.play(visit, all.clone(), &mut states, &mut scratch).map(|()| scratch.values)
            };
            for first in (0..members.len()).step_by(wave.max(1)) {
                let results = (first..members.len().min(first + wave.max(1))).into_par_iter().map(play);
                for (results, row) in results.collect::<Result<Vec<_>>>()?.iter().zip(&places[first..]) {
                    for (track, results) in tracks.iter().zip(results.chunks_exact(self.width())) {
                        let out = &mut values[(track.scan.increment * rows + row) * self.width()..][..self.width()];
                        for (observable, results) in results.chunks_exact(self.times.len()).enumerate() {
                            let out = out[observable..].iter_mut().step_by(self.observables.len());
                            out.zip(results).for_each(|(out, result)| *out += result);
                        }
                    }
                }
            }
        }
        Ok(())
    }

    fn start(&self, track: &Track<'_>, initial: &Density<'a>, member: &Member) -> Density<'a> {
        let (basis, cancellation) = (self.basis, self.simulation.cancellation);
        if let Some(rotations) = track.opening(self.tables.program, basis.states.group.channels(), member.rf_scale) {
            let entries = basis.states.operator(self.initial, Some(&rotations));
            return Density::new(basis, entries, &track.wanted_at_start, cancellation);
        }
        let mut state = Density::zero(basis);
        state.copy_from(initial);
        state
    }

    /// Takes the state of each track through a range of its actions.
    fn play(
        &self,
        visit: Visit<'_>,
        range: Range<usize>,
        states: &mut [Density<'a>],
        scratch: &mut Scratch,
    ) -> Result<()> {
        let stages = stages(&visit.tracks[0].axes, range.clone(), visit.placed);
        let mut next = range.start;
        for (stage, axis) in &stages {
            self.play_in_place(visit, next..stage.start, states, scratch)?;
            self.average(Visit { share: visit.share / stages.len() as f64, ..visit }, (stage, *axis), states, scratch)?;
            next = stage.end;
        }
        self.play_in_place(visit, next..range.end, states, scratch)?;
        if stages.is_empty() {
            self.tables.progress.add(visit.share);
        }
        Ok(())
    }

    /// Replaces the states by their mean over the slices of one axis, each taken through a range of actions.
    fn average(
        &self,
        visit: Visit<'_>,
        (range, axis): (&Range<usize>, usize),
        states: &mut [Density<'a>],
        scratch: &mut Scratch,
    ) -> Result<()> {
        let Some(slices) = self.simulation.ensemble.sample_axes()[axis] else { return Ok(()) };
        let (count, placed) = (slices.count(), visit.placed.with(axis));
        let plays = self.plays_placed(visit.tracks, range, Some(visit.placed), placed);
        let [fetching, playing] = split(visit.share / count as f64, &plays);
        let zeros = || visit.tracks.iter().map(|_| Density::zero(self.basis)).collect::<Vec<_>>();
        let by_memory = (BYTES_AT_ONCE / (2 * states.len() * self.bytes_each()))
            .min(VALUES_AT_ONCE / (states.len() * self.width()));
        states.iter_mut().for_each(Density::settle);
        let mut means = zeros();
        for chunk in self.chunks(count, plays.len()) {
            let mut members = vec![visit.member; chunk.len()];
            members.iter_mut().zip(chunk).for_each(|(member, slice)| member.position[axis] = slices.value(slice));
            let tables = self.tables.fetch(&plays, &members, fetching * members.len() as f64)?;
            let length = members.len().div_ceil(by_memory.clamp(1, MOST_TASKS)).max(SHORTEST_TASK);
            let sum = |(task, members): (usize, &[Member])| {
                let (mut sums, mut moving, mut scratch) = (zeros(), zeros(), self.scratch());
                for (place, &member) in (task * length..).zip(members) {
                    let lookup = &Lookup { tables: &tables, place, outer: Some(visit.lookup) };
                    let slice =
                        Visit { member, placed, lookup, weight: visit.weight / count as f64, share: playing, ..visit };
                    moving.iter_mut().zip(&*states).for_each(|(moving, state)| moving.copy_from(state));
                    self.play(slice, range.clone(), &mut moving, &mut scratch)?;
                    sums.iter_mut().zip(&mut moving).for_each(|(sum, moved)| sum.add(1.0, moved));
                }
                Ok((sums, scratch.values))
            };
            for (mut sums, values) in members.par_chunks(length).enumerate().map(sum).collect::<Result<Vec<_>>>()? {
                means.iter_mut().zip(&mut sums).for_each(|(mean, sum)| mean.add((count as f64).recip(), sum));
                scratch.values.resize(scratch.values.len().max(values.len()), Complex64::ZERO);
                scratch.values.iter_mut().zip(values).for_each(|(total, value)| *total += value);
            }
        }
        states.swap_with_slice(&mut means);
        Ok(())
    }

    /// For actions with no gradient on an axis that has yet to be averaged.
    fn play_in_place(
        &self,
        visit: Visit<'_>,
        range: Range<usize>,
        states: &mut [Density<'a>],
        scratch: &mut Scratch,
    ) -> Result<()> {
        for (index, (track, state)) in visit.tracks.iter().zip(states).enumerate() {
            for (action, wanted) in track.actions[range.clone()].iter().zip(&track.wanted_after[range.clone()]) {
                self.act(visit, action, wanted.as_ref().unwrap_or(&self.everything), state, &mut scratch.work)?;
                if let Action::Record { times, origin, gradient } = action {
                    let shifts: Vec<_> = self
                        .basis
                        .states
                        .group
                        .shifts(visit.member.offset, gradient.dot(&visit.member.position))
                        .collect();
                    self.record(visit, index, (times, *origin, &shifts), state, scratch)?;
                }
            }
        }
        Ok(())
    }

    /// Afterwards, only the `wanted` blocks need be right.
    fn act(
        &self,
        visit: Visit<'_>,
        action: &Action,
        wanted: &Support,
        state: &mut Density<'a>,
        work: &mut Stack,
    ) -> Result<()> {
        let (Visit { member, lookup, .. }, cancellation) = (&visit, self.simulation.cancellation);
        match action {
            Action::Select(filter) => state.support.select(self.basis, filter),
            Action::Play(play) => state.propagate(lookup.propagator(*play), wanted, work, cancellation),
            Action::Repeat { count, actions } if is_unitary(actions) => {
                let power = Repeats { basis: self.basis, member, lookup, cancellation }.power(actions, *count);
                state.propagate(power.matrix(0), wanted, work, cancellation);
            }
            Action::Repeat { count, actions } => {
                (0..*count)
                    .flat_map(|_| actions)
                    .try_for_each(|own| self.act(visit, own, &self.everything, state, work))?;
            }
            _ => precess(&mut state.pending, action, self.basis, member),
        }
        cancellation.check()
    }

    /// Adds what free evolution would give at some output times. `shifts` add to each channel's offsets, in rad/s.
    fn record(
        &self,
        visit: Visit<'_>,
        track: usize,
        (times, origin, shifts): (&Range<usize>, f64, &[f64]),
        state: &mut Density<'a>,
        Scratch { lines, values, .. }: &mut Scratch,
    ) -> Result<()> {
        let mut turns = vec![0.0; shifts.len()];
        turns[self.simulation.receiver_channel()] = -visit.tracks[track].scan.receiver;
        values.resize(visit.tracks.len() * self.width(), Complex64::ZERO);
        let values = values[track * self.width()..].chunks_exact_mut(self.times.len());
        for (observable, values) in self.observables.iter().zip(values) {
            state.lines(observable, visit.weight, [shifts, &turns], lines);
            if self.negligible > 0.0 {
                drop_weakest(lines, self.negligible * visit.weight * self.basis.levels() as f64);
            }
            let (when, sums) = ((&self.times[times.clone()], origin), &mut values[times.clone()]);
            add_lines(lines, when, sums, self.simulation.instructions, self.simulation.cancellation)?;
        }
        Ok(())
    }

    /// The plays in a range of actions whose gradients lie on the axes that are `placed`, but not on those `before`.
    fn plays_placed(
        &self,
        tracks: &[Track<'_>],
        range: &Range<usize>,
        before: Option<Axes>,
        placed: Axes,
    ) -> Vec<usize> {
        let all: BTreeSet<_> = tracks.iter().flat_map(|track| plays(&track.actions[range.clone()])).collect();
        let sample = self.simulation.ensemble.sample_axes();
        let is_new = |&play: &usize| {
            let axes =
                Axes::from_fn(|axis| sample[axis].is_some() && self.tables.program.plays[play].gradient[axis] != 0.0);
            axes.is_within(placed) && !before.is_some_and(|before| axes.is_within(before))
        };
        all.into_iter().filter(is_new).collect()
    }

    /// Equal runs of members, whose propagators for this many plays fit in memory while they are made.
    fn chunks(&self, members: usize, plays: usize) -> impl Iterator<Item = Range<usize>> + use<> {
        let most = (BYTES_AT_ONCE / ((plays + 2) * self.bytes_each())).clamp(1, LARGEST_CHUNK);
        let length = members.div_ceil(members.div_ceil(most));
        (0..members).step_by(length).map(move |first| first..members.min(first + length))
    }

    fn scratch(&self) -> Scratch {
        Scratch { work: Stack::zeros(self.basis.levels(), 0), lines: Vec::new(), values: Vec::new() }
    }

    fn bytes_each(&self) -> usize {
        Stack::bytes_each(self.basis.levels())
    }

    /// The values of one row.
    fn width(&self) -> usize {
        self.observables.len() * self.times.len()
    }
}

/// A share of the run, as that of making the propagators of some plays and that of the rest.
fn split(share: f64, plays: &[usize]) -> [f64; 2] {
    let fetching = if plays.is_empty() { 0.0 } else { PROPAGATORS_SHARE * share };
    [fetching, share - fetching]
}

/// The runs of actions within which the state depends on an axis that is not `placed`, each with the axis that is
/// needed longest. Gradients on two axes that do not overlap in time make two runs, and so cost Nx + Ny.
fn stages(axes: &[Axes], range: Range<usize>, placed: Axes) -> Vec<(Range<usize>, usize)> {
    let span = |axis: usize| {
        let mut uses = range.clone().filter(|&action| axes[action].has(axis));
        let first = uses.next()?;
        Some((first..uses.next_back().unwrap_or(first) + 1, axis))
    };
    let mut spans: Vec<_> = (0..3).filter(|&axis| !placed.has(axis)).filter_map(span).collect();
    spans.sort_by_key(|(span, _)| span.start);
    let (mut stages, mut longest) = (Vec::<(Range<usize>, usize)>::new(), 0);
    for (span, axis) in spans {
        match stages.last_mut().filter(|(stage, _)| span.start < stage.end) {
            Some((stage, outermost)) => {
                stage.end = stage.end.max(span.end);
                if span.len() > longest {
                    (*outermost, longest) = (axis, span.len());
                }
            }
            None => {
                longest = span.len();
                stages.push((span, axis));
            }
        }
    }
    stages
}
