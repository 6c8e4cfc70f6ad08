//! The paper's claims. Digits beyond the paper's own come from an independent integration with dense matrices.

use std::f64::consts::FRAC_PI_2;

use chirp_core::applications::{Chorus, CompositeRefocusing, Psyche, ZeroQuantumFilter, penalised_lambda};
use chirp_core::nalgebra::{DMatrix, DVector};
use chirp_core::optimize::FlatPhase;
use chirp_core::{Axis, Complex64, Ensemble, Molecule, Parameter, Quantity, Sequence, Simulation, Solution, Spin};

/// The mean over slices, for two protons that are 200 Hz apart with J = 10 Hz.
fn pair(sequence: &Sequence, slices: usize, initial: &str, observed: &[&str]) -> Vec<Complex64> {
    let spins = Molecule::new().spin(Spin::new("P").offset_hz(100.0)).unwrap().spin(Spin::new("Q").offset_hz(-100.0));
    let model = spins.unwrap().coupling("P", "Q", 10.0).unwrap().model().unwrap();
    let simulation = Simulation::new(&model, sequence).initial(initial).observe(observed.iter().copied());
    simulation.ensemble(Ensemble::new().slices(slices).unwrap()).tolerance(1e-8).run().unwrap().values(0, 0).to_vec()
}

/// x and y of one spin, at evenly spaced offsets.
fn transverse(sequence: &Sequence, initial: &str, reach_hz: f64, points: usize) -> Solution {
    let model = Molecule::new().spin(Spin::new("I")).unwrap().model().unwrap();
    let offsets = Ensemble::new().offsets_hz(Axis::linear(-reach_hz, reach_hz, points).unwrap());
    Simulation::new(&model, sequence).initial(initial).observe(["Ix", "Iy"]).ensemble(offsets).run().unwrap()
}

#[test]
fn an_18_ms_filter_leaves_3_percent_of_a_zero_quantum_term() {
    let filter = ZeroQuantumFilter::new(18e-3, 10e3);
    let left = |filter: ZeroQuantumFilter| pair(&filter.build().unwrap(), 200, "Pm*Qp", &["Pp*Qm"])[0];
    assert!((left(filter) - 0.030681).norm() < 1e-6);
    assert!(left(filter.span_hz(0.0)).norm() > 0.95, "without a gradient, the chirp only exchanges the two terms");
}

/// The wanted term and the penalised λ.
fn psyche(degrees: f64, slices: usize) -> (Complex64, f64) {
    let element = Psyche::new(30e-3, 10e3, degrees.to_radians()).build().unwrap();
    let g = pair(&element, slices, "Pp/sqrt(2)", &["Pm/sqrt(2)", "Qm/sqrt(2)", "sqrt(2)*Pm*Qz", "sqrt(2)*Pz*Qm"]);
    (g[0], penalised_lambda(g[0], [g[1], g[2], g[3]]).unwrap())
}

#[test]
fn the_best_psyche_flip_angle_is_between_18_and_22_degrees() {
    let expected = [(15.0, 45.75), (18.0, 46.08), (20.0, 46.15), (22.0, 46.06), (25.0, 45.59)];
    let found = expected.map(|(degrees, _)| psyche(degrees, 600));
    for ((degrees, expected), (_, lambda)) in expected.into_iter().zip(found) {
        assert!((lambda - expected).abs() < 0.01, "λ is {lambda} at {degrees}°");
    }
    assert!(found.iter().all(|other| other.1 <= found[2].1));
    assert!((found[2].0 - 0.028534).norm() < 1e-6);
}

#[test]
fn psyche_needs_hundreds_of_slices() {
    let [few, enough, many] = [100, 600, 1024].map(|slices| psyche(20.0, slices).1);
    assert!((enough - many).abs() < 0.01 && (few - many).abs() > 1.0, "{few}, {enough}, {many}");
}

#[test]
fn the_composite_sequence_refocuses_every_offset_with_a_phase_of_12_degrees() {
    let solution = transverse(&CompositeRefocusing::new(1e-3, 200e3).build().unwrap(), "Iy", 50e3, 3);
    for row in 0..3 {
        let [x, y] = [0, 1].map(|axis| solution.values(row, 0)[axis].re);
        assert!((x - 0.21).abs() < 0.005 && (0.965..0.985).contains(&y), "({x}, {y})");
        assert!((x.atan2(y).to_degrees() - 12.0).abs() < 0.5, "({x}, {y})");
    }
}

fn chorus() -> Sequence {
    Chorus::new(500e-6, 1e-3, 300e3).build().unwrap()
}

/// The mean and the standard deviation of the phase within ±120 kHz, in degrees, on a grid of 2 kHz.
fn chorus_phase(sequence: &Sequence) -> [f64; 2] {
    let solution = transverse(sequence, "Iz", 120e3, 121);
    let profile = FlatPhase::new("Ix", "Iy", -FRAC_PI_2).unwrap().profile(&solution).unwrap();
    [profile.mean, profile.deviation].map(f64::to_degrees)
}

#[test]
fn the_chorus_correction_flattens_the_phase_only_with_the_sign_of_its_frequency_reversed() {
    let corrected = |carrier_hz| {
        let mut sequence = chorus();
        for (pulse, phase) in [-0.0668, 0.1878, -0.1404].into_iter().enumerate() {
            sequence.set(Parameter::new(pulse, Quantity::Phase), phase).unwrap();
        }
        sequence.set(Parameter::new(0, Quantity::CarrierHz), carrier_hz).unwrap();
        chorus_phase(&sequence)
    };
    let ([_, uncorrected], [_, as_printed], [mean, reversed]) =
        (chorus_phase(&chorus()), corrected(200.0), corrected(-200.0));
    for (found, expected) in [(uncorrected, 7.8), (as_printed, 16.0), (reversed, 2.3), (mean, -90.0)] {
        assert!((found - expected).abs() < 0.05, "{found}° against {expected}°");
    }
}

#[test]
fn a_line_and_a_parabola_leave_2_degrees_and_1_degree_of_the_chorus_phase() {
    let solution = transverse(&chorus(), "Iz", 120e3, 2401);
    let from_minus_y = |row| solution.values(row, 0)[0].re.atan2(-solution.values(row, 0)[1].re).to_degrees();
    let phases = DVector::from_fn(2401, |row, _| from_minus_y(row));
    for (terms, expected) in [(2, 2.13), (3, 0.99)] {
        let basis = DMatrix::from_fn(2401, terms, |row, power| (row as f64 / 1200.0 - 1.0).powi(power as i32)).qr().q();
        let left = (&phases - &basis * basis.tr_mul(&phases)).norm() / 2401_f64.sqrt();
        assert!((left - expected).abs() < 0.005, "{left}° after {terms} terms");
    }
}

#[test]
fn the_first_phase_of_chorus_moves_the_mean_alone() {
    let mut turned = chorus();
    turned.set(Parameter::new(0, Quantity::Phase), 2.5).unwrap();
    let ([mean, deviation], [turned_mean, turned_deviation]) = (chorus_phase(&chorus()), chorus_phase(&turned));
    assert!(((turned_mean - mean).rem_euclid(360.0) - 2.5_f64.to_degrees()).abs() < 0.5, "{mean}° to {turned_mean}°");
    assert!((turned_deviation - deviation).abs() < 0.1, "{deviation}° to {turned_deviation}°");
}
