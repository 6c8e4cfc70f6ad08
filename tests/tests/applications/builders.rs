//! The builders against the paper's printed parameters, and their refusals.

use std::f64::consts::{PI, TAU};

use chirp_core::applications::{Chorus, CompositeRefocusing, Psyche, ZeroQuantumFilter, lambda, penalised_lambda, xi};
use chirp_core::{Complex64, Envelope, Parameter, Quantity, Sequence};

/// Compares each pulse's ω₁ in rad/s, which the paper rounds to a whole number, and its bandwidth, duration and centre.
fn assert_parameters(sequence: &Sequence, bandwidth_hz: f64, printed: [[f64; 3]; 3]) {
    assert_eq!(sequence.pulses().len(), 3);
    for (pulse, [omega, duration, centre]) in printed.into_iter().enumerate() {
        let get = |quantity| sequence.get(Parameter::new(pulse, quantity)).unwrap();
        assert_eq!((TAU * get(Quantity::RfHz)).round(), omega, "pulse {pulse}");
        assert!((get(Quantity::Duration) - duration).abs() < 1e-15, "pulse {pulse}");
        assert!((get(Quantity::Centre) - centre).abs() < 1e-15, "pulse {pulse}");
        assert_eq!([Quantity::BandwidthHz, Quantity::Phase, Quantity::CarrierHz].map(get), [bandwidth_hz, 0.0, 0.0]);
    }
}

#[test]
fn chorus_has_the_papers_amplitudes_and_timings() {
    let chorus = Chorus::new(500e-6, 1e-3, 300e3).build().unwrap();
    let printed = [[40_787.0, 0.0005, 0.00025], [86_832.0, 0.00125, 0.001125], [97_081.0, 0.001, 0.0025]];
    assert_parameters(&chorus, 300e3, printed);
    assert!((chorus.end() - 3e-3).abs() < 1e-15);
}

#[test]
fn the_composite_sequence_has_the_papers_amplitudes_and_timings() {
    let composite = CompositeRefocusing::new(1e-3, 200e3).build().unwrap();
    let printed = [[79_267.0, 0.001, 0.0005], [79_267.0, 0.002, 0.002], [79_267.0, 0.001, 0.0035]];
    assert_parameters(&composite, 200e3, printed);
}

#[test]
fn options_reach_every_pulse() {
    let wurst = Envelope::Wurst { n: 20.0 };
    let chirp_rf = |q: f64, duration: f64| (1e4 * q / (TAU * duration)).sqrt();
    let q_of_60_degrees = 2.0 / PI * (4.0_f64 / 3.0).ln();
    let cases = [
        (
            Chorus::new(2e-3, 4e-3, 1e4).flip(PI / 3.0).q(3.0).envelope(wurst).build(),
            vec![chirp_rf(q_of_60_degrees, 2e-3), chirp_rf(3.0, 5e-3), chirp_rf(3.0, 4e-3)],
        ),
        (CompositeRefocusing::new(2e-3, 1e4).q(3.0).envelope(wurst).build(), vec![chirp_rf(3.0, 2e-3); 3]),
        (ZeroQuantumFilter::new(2e-3, 1e4).q(3.0).envelope(wurst).build(), vec![chirp_rf(3.0, 2e-3)]),
        (Psyche::new(0.02, 1e4, PI / 10.0).envelope(wurst).build(), vec![18.0 / 360.0 * 1000.0]),
    ];
    for (sequence, amplitudes) in cases {
        let sequence = sequence.unwrap();
        assert_eq!(sequence.pulses().len(), amplitudes.len());
        for (pulse, rf_hz) in amplitudes.into_iter().enumerate() {
            assert!((sequence.pulses()[pulse].rf_hz() - rf_hz).abs() < 1e-9);
            assert_eq!(sequence.get(Parameter::new(pulse, Quantity::N)), Ok(20.0));
        }
    }
}

#[test]
fn xi_and_lambda_follow_their_definitions() {
    // θ = 20 and R = 10 kHz / 18 ms.
    assert!((xi(-200.0, 10.0, 18e-3, 10e3).unwrap() - 6e-3).abs() < 1e-15);
    let artefacts = [Complex64::new(0.01, 0.0), Complex64::new(0.0, -0.02), Complex64::new(-0.012, 0.016)];
    assert!((lambda(Complex64::new(0.3, -0.4), artefacts).unwrap() - 50.0).abs() < 1e-12);
    assert!((penalised_lambda(Complex64::new(0.3, -0.4), artefacts).unwrap() - 50.0 + 2_f64.ln()).abs() < 1e-12);
}

#[test]
fn refusals_name_the_quantity() {
    let (one, zero) = (Complex64::ONE, Complex64::ZERO);
    let cases = [
        (Chorus::new(1e-3, -2e-3, 1e5).build().err(), "`duration` must be positive, not -0.002"),
        (Chorus::new(1e-3, 1e-3, 1e5).flip(PI).build().err(), "`flip` of a chirp must be below 180°"),
        (CompositeRefocusing::new(1e-3, 0.0).build().err(), "`bandwidth` must not be 0"),
        (ZeroQuantumFilter::new(1e-3, 1e4).span_hz(f64::NAN).build().err(), "`span` must be a finite number"),
        (Psyche::new(1e-3, 1e4, f64::INFINITY).build().err(), "`flip` must be a finite number"),
        (xi(200.0, 0.0, 1e-3, 1e4).err(), "`j` must be positive"),
        (lambda(one, [zero; 3]).err(), "`artefacts` must be positive"),
        (penalised_lambda(zero, [one; 3]).err(), "`wanted` must not be 0"),
    ];
    for (error, start) in cases {
        let message = error.expect(start).to_string();
        assert!(message.starts_with(start), "{message}");
    }
}
