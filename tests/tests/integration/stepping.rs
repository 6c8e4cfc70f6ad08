//! Short pulses, long delays, jumps, and output times.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use chirp_core::{Complex64, Envelope, Method, Molecule, Pulse, Sequence, Simulation, Spin};

use crate::oracle::{Case, Operator, SpinCase, coefficient};
use crate::systems::{all_values, chorus, one_spin};

const METHODS: [Method; 4] = [Method::Auto, Method::Dopri5, Method::Magnus, Method::WeiNorman];

fn final_z(sequence: &Sequence, method: Method) -> f64 {
    let model = one_spin(0.0);
    let simulation = Simulation::new(&model, sequence).initial("Iz").observe(["Iz"]).method(method).tolerance(1e-8);
    simulation.run().unwrap().values(0, 0)[0].re
}

#[test]
fn a_short_pulse_after_a_long_wait_is_played() {
    // With no sweep, the flip angle is the area: ∫exp(−4·(2x)²)dx = √π/4.
    let gaussian =
        Pulse::chirp(1e-6, 0.0).envelope(Envelope::SuperGaussian { n: 2 }).rf_hz(1e6).start(2.0).build().unwrap();
    let sequence = Sequence::new().pulse(gaussian).duration(5.0).unwrap();
    for method in METHODS {
        assert!((final_z(&sequence, method) - (TAU * PI.sqrt() / 4.0).cos()).abs() < 1e-8, "{method}");
    }
}

#[test]
fn a_custom_waveform_may_jump_and_kink_without_saying_so() {
    let waveform = |time: f64| Complex64::from(if time < 0.3141e-3 { 1.0 } else { 0.5 } + (time / 1e-3 - 0.7137).abs());
    let area = 0.3141 + 0.5 * (1.0 - 0.3141) + (0.7137_f64.powi(2) + 0.2863_f64.powi(2)) / 2.0;
    let sequence = Sequence::new().pulse(Pulse::custom(1e-3, waveform).rf_hz(800.0).build().unwrap());
    for method in METHODS {
        assert!((final_z(&sequence, method) - (TAU * 0.8 * area).cos()).abs() < 1e-8, "{method}");
    }
}

#[test]
fn a_declared_spike_is_found() {
    struct Spike;
    impl chirp_core::Waveform for Spike {
        fn value(&self, time: f64) -> Complex64 {
            f64::from((0.4..0.400_001).contains(&time)).into()
        }

        fn breakpoints(&self) -> Vec<f64> {
            vec![0.4, 0.400_001]
        }
    }
    let sequence = Sequence::new().pulse(Pulse::custom(1.0, Spike).rf_hz(1e5).build().unwrap());
    let model = one_spin(0.0);
    for method in METHODS {
        let solution = Simulation::new(&model, &sequence).initial("Iz").observe(["Iz"]).method(method).run().unwrap();
        assert!((solution.values(0, 0)[0].re - (TAU * 0.1).cos()).abs() < 1e-6, "{method}");
    }
}

#[test]
fn a_closure_gives_what_the_same_built_in_pulse_gives() {
    let chirp = |time: f64| {
        let x = time / 1e-3 - 0.5;
        Complex64::from_polar(1.0 - (PI * x).sin().powi(20), PI * 80.0 * x * x)
    };
    let pulses = [Pulse::custom(1e-3, chirp), Pulse::chirp(1e-3, 80e3).envelope(Envelope::Wurst { n: 20.0 })];
    let [custom, built_in] =
        pulses.map(|pulse| final_z(&Sequence::new().pulse(pulse.rf_hz(3e3).build().unwrap()), Method::Auto));
    assert!((custom - built_in).abs() < 2e-8);
}

#[test]
fn output_times_do_not_change_the_result() {
    let (model, sequence) = (one_spin(37e3), chorus());
    for method in METHODS {
        let simulation = Simulation::new(&model, &sequence).initial("Iz").observe(["Ix", "Iy", "Iz"]).method(method);
        let alone = simulation.run().unwrap();
        let among_many = simulation.times((0..=997).map(|k| f64::from(k) / 997.0 * 3e-3)).run().unwrap();
        let (alone, among_many) = (alone.values(0, 0), among_many.values(0, 997));
        // The adaptive methods take the same steps either way. Only the rounding of free evolution differs.
        let allowed = if matches!(method, Method::Dopri5 | Method::WeiNorman) { 1e-13 } else { 1e-6 };
        assert!(alone.iter().zip(among_many).all(|(a, b)| (a - b).norm() < allowed), "{method}");
    }
}

/// Far fewer steps are allowed than the delay has turns, so only a step whose cost ignores its length can pass.
#[test]
fn a_long_delay_among_coupled_spins_is_one_step() {
    for count in [2, 3, 6] {
        let spin = |k: usize| SpinCase { twice_spin: 1, offset_hz: 310.0 * k as f64 - 400.0, ..SpinCase::default() };
        let couplings = (1..count).map(|k| (k - 1, k, 7.0 + k as f64)).collect();
        let case = Case { spins: (0..count).map(spin).collect(), couplings, end: 300.0, ..Case::default() };
        let [initial, observed] = [vec![vec![(0, 'p')]], vec![vec![(0, 'p'), (1, 'z')]]].map(Operator);
        let unitary = (case.still_hamiltonian(0.0) * Complex64::new(0.0, -case.end)).exp();
        let expected = coefficient(&case.matrix(&observed), &(&unitary * case.matrix(&initial) * unitary.adjoint()));
        let (model, sequence) = (case.molecule().model().unwrap(), case.sequence());
        let simulation = Simulation::new(&model, &sequence).initial(initial.text()).observe([observed.text()]);
        for method in [Method::Auto, Method::Dopri5] {
            let solution = simulation.clone().method(method).step_budget(100).tolerance(1e-7).run().unwrap();
            assert!((solution.values(0, 0)[0] - expected).norm() < 1e-7, "{count} spins, {method}");
        }
    }
}

#[test]
fn a_long_delay_relaxes_as_the_bloch_equations_say() {
    let model = Molecule::new().spin(Spin::new("I").offset_hz(1e4).t1(20.0).t2(15.0)).unwrap().model().unwrap();
    let sequence = Sequence::new().duration(30.000_025).unwrap();
    let solution = Simulation::new(&model, &sequence)
        .initial("Ix - Iz")
        .observe(["Ix", "Iy", "Iz"])
        .step_budget(100)
        .run()
        .unwrap();
    let expected = [0.0, (-30.000_025_f64 / 15.0).exp(), 1.0 - 2.0 * (-30.000_025_f64 / 20.0).exp()];
    assert!(all_values(&solution).iter().zip(expected).all(|(value, expected)| (value - expected).norm() < 1e-6));
}

#[test]
fn every_spin_quantum_number_nutates_alike() {
    // A turn by θ keeps cos θ of Iz, and cos²ˡ(θ/2) of (I⁺)ˡ.
    for twice_spin in 2..=9 {
        let model = Molecule::new().spin(Spin::new("I").spin(f64::from(twice_spin) / 2.0)).unwrap().model().unwrap();
        let angle = 1.7 * FRAC_PI_2;
        let sequence = Sequence::new().pulse(Pulse::rectangular(1e-5).flip(angle).build().unwrap());
        let highest = vec!["Ip"; twice_spin as usize].join("*");
        let solution = Simulation::new(&model, &sequence)
            .initial(format!("Iz + {highest}"))
            .observe(["Iz", &highest])
            .run()
            .unwrap();
        assert!((solution.values(0, 0)[0] - angle.cos()).norm() < 1e-11);
        assert!((solution.values(0, 0)[1] - (angle / 2.0).cos().powi(2 * twice_spin)).norm() < 1e-11);
    }
}

#[test]
fn a_tensor_of_a_higher_spin_decays_as_the_product_of_its_factors() {
    let (t1, t2, time) = (0.7, 0.3, 0.2);
    let model = Molecule::new().spin(Spin::new("I").spin(1.5).t1(t1).t2(t2)).unwrap().model().unwrap();
    let sequence = Sequence::new().duration(time).unwrap();
    // Each with its longitudinal and transverse factors.
    let tensors = [("Ix", 0, 1), ("Iz^2 - 5/4", 2, 0), ("Ip*Iz + Iz*Ip", 1, 1), ("Ip^2", 0, 2), ("Ip^3", 0, 3)];
    for (operator, longitudinal, transverse) in tensors {
        let solution = Simulation::new(&model, &sequence).initial(operator).observe([operator, "Iz"]).run().unwrap();
        let left = (-time * (f64::from(longitudinal) / t1 + f64::from(transverse) / t2)).exp();
        assert!((solution.values(0, 0)[0] - left).norm() < 1e-12, "{operator}");
        assert!((solution.values(0, 0)[1] + (-time / t1).exp_m1()).norm() < 1e-12, "{operator}");
    }
}

#[test]
fn a_constant_pulse_off_resonance_is_one_step() {
    let (t1, t2, rf_hz, carrier_hz) = (0.13, 0.075, 85.0, 383.0);
    let pulse = Pulse::rectangular(5.0).rf_hz(rf_hz).carrier_hz(carrier_hz).build().unwrap();
    let sequence = Sequence::new().pulse(pulse);
    let z_after = |spin: Spin| {
        let model = Molecule::new().spin(spin).unwrap().model().unwrap();
        let solution = Simulation::new(&model, &sequence).initial("Iz").observe(["Iz"]).run().unwrap();
        assert_eq!(solution.steps(), 1);
        solution.values(0, 0)[0].re
    };
    // The steady state of the Bloch equations, and Rabi's formula.
    let detuned = 1.0 + (TAU * carrier_hz * t2).powi(2);
    let saturated = detuned / (detuned + (TAU * rf_hz).powi(2) * t1 * t2);
    assert!((z_after(Spin::new("I").t1(t1).t2(t2)) - saturated).abs() < 1e-9);
    let nutation_hz = rf_hz.hypot(carrier_hz);
    let rabi = 1.0 - 2.0 * (rf_hz / nutation_hz * (PI * nutation_hz * 5.0).sin()).powi(2);
    assert!((z_after(Spin::new("I")) - rabi).abs() < 1e-9);
}
