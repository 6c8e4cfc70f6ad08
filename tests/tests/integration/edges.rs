//! One short pulse near resonance, where the envelope's edges set the steps, and not the offset or the field.

use chirp_core::bench::Benchmark;
use chirp_core::{Error, Method, Simulation};
use fastrand::Rng;
use rayon::prelude::*;

use crate::accuracy::{random_pulse, seeds, signed, spread};
use crate::oracle::{Case, Operator, PulseCase, Shape, SpinCase, coefficient};
use crate::systems::kernels;

/// A spin ½, two coupled ones, or a spin 1 with a splitting.
fn random_case(random: &mut Rng) -> Case {
    let twice_spins: &[u32] = [&[1][..], &[1, 1], &[2]][random.usize(0..3)];
    let spin = |&twice_spin: &u32| SpinCase {
        twice_spin,
        channel: 0,
        offset_hz: signed(random, 30.0, 8e3),
        quadrupole_hz: if twice_spin > 1 { signed(random, 30.0, 2e3) } else { 0.0 },
        relaxation: None,
    };
    let spins: Vec<_> = twice_spins.iter().map(spin).collect();
    let couplings = (1..spins.len()).map(|other| (0, other, signed(random, 2.0, 2e3))).collect();
    let duration = spread(random, 1e-5, 3e-4);
    let mut pulses = std::iter::repeat_with(|| PulseCase { start: 0.0, duration, ..random_pulse(random, 0) });
    let pulse = pulses.find(|pulse| !matches!(pulse.shape, Shape::Sampled(_))).unwrap();
    Case { spins, couplings, pulses: vec![pulse], end: duration, ..Case::default() }
}

/// The runs of one seed that are off by more than their tolerance.
fn misses(seed: u64) -> Vec<String> {
    let case = random_case(&mut Rng::with_seed(seed));
    let operators = ['x', 'y', 'z'].map(|axis| Operator(vec![vec![(0, axis)]]));
    let state = &case.evolve(&case.matrix(&operators[2]), [0.0, 1.0, 0.0], &[case.end])[0];
    let expected = operators.each_ref().map(|operator| coefficient(&case.matrix(operator), state));

    let (model, sequence) = (case.molecule().model_with(&kernels()).unwrap(), case.sequence());
    let simulation = Simulation::new(&model, &sequence).initial("Az").observe(["Ax", "Ay", "Az"]);
    let mut misses = Vec::new();
    for &method in Benchmark::METHODS.iter().chain([&Method::Hilbert]) {
        for tolerance in [1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8] {
            let solution = match simulation.clone().method(method).tolerance(tolerance).run() {
                Err(Error::Unsupported { .. }) if method == Method::WeiNorman => break,
                other => other.unwrap_or_else(|error| panic!("seed {seed}, {method} at {tolerance:e}: {error}")),
            };
            let error = solution.as_slice().iter().zip(&expected).map(|(a, b)| (a - b).norm()).fold(0.0, f64::max);
            if error > tolerance {
                misses.push(format!(
                    "seed {seed}, {method} at {tolerance:e}: off by {error:e} under {:?}",
                    case.pulses[0]
                ));
            }
        }
    }
    misses
}

#[test]
fn short_pulses_meet_every_tolerance() {
    let misses: Vec<_> = seeds(400).into_par_iter().flat_map_iter(misses).collect();
    assert!(misses.is_empty(), "{misses:#?}");
}
