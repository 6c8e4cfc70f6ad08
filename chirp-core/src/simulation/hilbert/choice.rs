//! Whether a run is cheaper in Hilbert space.
//!
//! One state through one pulse is cheapest in the real Liouville basis, where members fill the SIMD lanes. A
//! propagator pays when it is used again, when free evolution is long, and when the spins are many.

use crate::sequence::Sequence;
use crate::simulation::Simulation;
use crate::{Method, Pulse};

/// The output times in free evolution from which diagonalising pays.
const MANY_TIMES: usize = 16;
/// How often pulses must be met again to pay, on uncoupled and on coupled spins. Under chirps, one propagator was timed
/// at 7 to 15 states for a lone spin, and at 1 to 5 for two to five coupled ones.
const MANY_PLAYS: [f64; 2] = [10.0, 4.0];
/// From this many levels on, a propagator is no dearer than a state.
const MANY_LEVELS: f64 = 128.0;

pub(crate) fn is_better(simulation: &Simulation<'_>) -> bool {
    let (model, sequences) = (simulation.model, simulation.sequences());
    // A model is deferred if its Liouville basis is so large that it has not been derived.
    if simulation.method == Method::Hilbert || model.is_deferred() {
        return true;
    }
    // Only the fit of the other methods closes in on a jump that was not declared.
    if sequences.iter().flat_map(Sequence::pulses).any(Pulse::is_custom) {
        return false;
    }
    if simulation.acquisition.is_some() {
        return true;
    }
    let groups = model.groups().unwrap_or_default();
    let is_coupled = groups.iter().any(|group| group.spins.len() > 1);
    let first = &sequences[0];
    if let Some(times) = &simulation.times {
        let driven = times_within_pulses(first, times);
        return is_coupled && times.len() - driven >= MANY_TIMES.max(2 * driven);
    }
    let timed = |index: usize| sequences[index].pulses().iter().filter(|pulse| !pulse.is_ideal());
    let sharing = if timed(0).eq(timed(sequences.len() - 1)) { sequences.len() } else { 1 };
    let scans = (sharing * simulation.cycle.scans()) as f64;
    let plays = scans * first.pulses_played() / first.pulses().len().max(1) as f64;
    let averaged_axes = simulation.ensemble.sample_axes().into_iter().flatten().filter(|axis| axis.count() > 1).count();
    let varies_gradient = first.pulses().iter().any(Pulse::shapes_gradient);
    let is_shared = averaged_axes > 1 || plays >= MANY_PLAYS[usize::from(is_coupled)];
    let is_swept = first.pulses().iter().any(|pulse| pulse.highest_frequency_hz() > 0.0);
    let is_large = groups.iter().any(|group| group.levels() >= MANY_LEVELS);
    first.has_steps() && (is_shared || varies_gradient || is_large || (is_coupled && !is_swept))
}

fn times_within_pulses(sequence: &Sequence, times: &[f64]) -> usize {
    let before = |time: f64| times.partition_point(|&own| own < time);
    sequence.played().iter().map(|(_, [start, end])| before(*end) - before(*start)).sum::<usize>().min(times.len())
}
