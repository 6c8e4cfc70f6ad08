//! Rows, averages, threads and instruction sets.

use std::f64::consts::TAU;

use chirp_core::{Axis, Complex64, Ensemble, Gradient, InstructionSet, Method, Pulse, Sequence, Simulation, Solution};

use crate::systems::{all_values, chorus, distance, kernels, one_spin, pair};

fn psyche() -> Sequence {
    let saltire = Pulse::saltire(6e-3, 10e3).flip(0.35).build().unwrap();
    Sequence::new().pulse(saltire).gradient(Gradient::new(0.0, 6e-3, 10e3).unwrap())
}

/// One run of each kind that the integrators tell apart.
fn varied_runs(adjust: impl Fn(Simulation<'_>) -> Simulation<'_>) -> Vec<Solution> {
    let (one, chorus) = (one_spin(0.0), chorus());
    let profile = Ensemble::new().offsets_hz(Axis::linear(-150e3, 150e3, 9000).unwrap());
    let mut runs = vec![adjust(Simulation::new(&one, &chorus).initial("Iz").ensemble(profile)).run().unwrap()];
    let (sequence, slices) = (psyche(), Ensemble::new().slices(150).unwrap());
    let (generated, derived) = (pair().model_with(&kernels()).unwrap(), pair().model().unwrap());
    let methods =
        [Method::Split, Method::Dopri5, Method::Magnus].map(|method| [(&generated, method), (&derived, method)]);
    for (model, method) in methods.into_iter().flatten().chain([(&generated, Method::WeiNorman)]) {
        let simulation = Simulation::new(model, &sequence).initial("Px").observe(["Pm", "Py*Qz"]).method(method);
        runs.push(adjust(simulation.ensemble(slices.clone()).tolerance(1e-3)).run().unwrap());
    }
    runs
}

#[test]
fn results_are_identical_for_any_number_of_threads() {
    let on = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| varied_runs(|simulation| simulation)).iter().map(all_values).collect::<Vec<_>>()
    };
    assert!(on(1) == on(5));
}

#[test]
fn every_instruction_set_agrees_with_scalar_code() {
    let mut sets = InstructionSet::available();
    let scalar = sets.pop().unwrap();
    assert_eq!(scalar.name(), "scalar");
    let expected = varied_runs(|simulation| simulation.instruction_set(scalar));
    for set in sets {
        for (run, expected) in varied_runs(|simulation| simulation.instruction_set(set)).iter().zip(&expected) {
            assert!(distance(run, expected) < 1e-10, "{} by {}", set.name(), run.method());
        }
    }
}

/// A 90° pulse too short to feel an offset, and then a gradient.
fn excite_and_dephase() -> Sequence {
    let pulse = Pulse::rectangular(1e-15).flip(TAU / 4.0).phase(TAU / 4.0).build().unwrap();
    Sequence::new().pulse(pulse).gradient(Gradient::new(0.0, 1e-3, 700.0).unwrap())
}

#[test]
fn any_axis_may_be_reported_or_averaged() {
    let (model, sequence) = (one_spin(0.0), excite_and_dephase());
    let axes = [Axis::linear(-300.0, 500.0, 130), Axis::list([1.2, 0.5, 0.9]), Axis::linear(-0.5, 0.3, 41)]
        .map(Result::unwrap);
    let signal = |[offset, scale, z]: [f64; 3]| {
        Complex64::from_polar((scale * TAU / 4.0).sin(), TAU * 1e-3 * (offset + 700.0 * z))
    };
    for choice in 0..8 {
        let is_averaged = |axis: usize| choice >> axis & 1 == 1;
        let [offsets, scales, positions] =
            [0, 1, 2].map(|k| if is_averaged(k) { axes[k].clone().averaged() } else { axes[k].clone() });
        let ensemble = Ensemble::new().offsets_hz(offsets).rf_scales(scales).positions(positions);
        let solution = Simulation::new(&model, &sequence)
            .initial("Iz")
            .observe(["Ix", "Iy"])
            .ensemble(ensemble)
            .tolerance(1e-10)
            .run()
            .unwrap();

        let counts = [0, 1, 2].map(|k| if is_averaged(k) { 1 } else { axes[k].values().len() });
        let mut sums = vec![Complex64::ZERO; counts.iter().product()];
        for (a, offset) in axes[0].values().enumerate() {
            for (b, scale) in axes[1].values().enumerate() {
                for (c, z) in axes[2].values().enumerate() {
                    sums[(a % counts[0] * counts[1] + b % counts[1]) * counts[2] + c % counts[2]] +=
                        signal([offset, scale, z]);
                }
            }
        }
        assert_eq!(solution.rows(), sums.len());
        for (row, sum) in sums.iter().enumerate() {
            let values = solution.values(row, 0);
            assert!((values[0] + Complex64::I * values[1] - sum / (130 * 3 * 41 / sums.len()) as f64).norm() < 1e-9);
        }
    }
}

#[test]
fn slices_sit_at_the_centres_of_equal_parts() {
    let (model, sequence) = (one_spin(0.0), excite_and_dephase());
    let simulation = Simulation::new(&model, &sequence).initial("Iz").observe(["Ix"]);
    let mean = simulation.ensemble(Ensemble::new().slices(10).unwrap()).run().unwrap().values(0, 0)[0].re;
    let half_twist = TAU * 0.7 / 2.0;
    assert!((mean - half_twist.sin() / (10.0 * (half_twist / 10.0).sin())).abs() < 1e-9);
}

#[test]
fn progress_rises_to_one() {
    let (model, sequence, seen) = (one_spin(0.0), excite_and_dephase(), std::sync::Mutex::new(Vec::new()));
    let report = |fraction: f64| seen.lock().unwrap().push(fraction);
    let ensemble = Ensemble::new().slices(20_000).unwrap();
    Simulation::new(&model, &sequence).initial("Iz").ensemble(ensemble).progress(&report).run().unwrap();
    let seen = seen.into_inner().unwrap();
    assert!(seen.len() > 2 && seen.is_sorted() && seen.last() == Some(&1.0));
}
