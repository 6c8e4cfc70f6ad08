//! What can be done with a propagator, and the coordinates of a single chart.

use std::f64::consts::{FRAC_PI_2, TAU};

use chirp_core::{Complex64, DeclaredSystem, Error, Pulse, Sequence, Simulation};

use crate::oracle::{Matrix, coefficient, spin_matrix};
use crate::systems::{Two, chorus, one_spin, pair};

fn two_turns_about_y() -> Sequence {
    Sequence::new().pulse(Pulse::rectangular(80e-6).flip(2.0 * TAU).phase(FRAC_PI_2).build().unwrap())
}

#[test]
fn propagators_compose_and_invert() {
    let model = pair().model_as::<Two>().unwrap();
    let pulses =
        [Pulse::sech(1e-3, 4e3).rf_hz(1e3), Pulse::rectangular(2e-3).flip(2.0).phase(1.0)].map(|p| p.build().unwrap());
    let [first, second] = pulses.clone().map(|pulse| model.propagator(&Sequence::new().pulse(pulse), 1e-9).unwrap());
    let both = model.propagator(&pulses.into_iter().fold(Sequence::new(), Sequence::pulse), 1e-9).unwrap();
    let composed = first.then(&second).unwrap();
    assert!((composed.adjoint() - both.adjoint()).camax() < 3e-9);
    assert!((composed.unitary().unwrap() - both.unitary().unwrap()).camax() < 3e-9);
    let undone = both.then(&composed.inverse()).unwrap();
    assert!((undone.adjoint() - Matrix::identity(15, 15)).camax() < 3e-9);
    assert!((undone.unitary().unwrap() - Matrix::identity(4, 4)).camax() < 3e-9);
    let other = one_spin(0.0).propagator(&two_turns_about_y(), 1e-6).unwrap();
    assert!(matches!(both.then(&other), Err(Error::Unsupported { .. })));
}

#[test]
fn a_propagator_passes_the_singularity_that_stops_one_chart() {
    let (model, sequence) = (one_spin(0.0), two_turns_about_y());
    assert!((model.propagator(&sequence, 1e-9).unwrap().unitary().unwrap() - Matrix::identity(2, 2)).camax() < 1e-9);
    let error = model.wei_norman_coordinates(&sequence, &[80e-6], 1e-6).unwrap_err();
    assert!(matches!(error, Error::SingularChart { time, .. } if (time - 10e-6).abs() < 1e-8), "{error}");
    let before = &model.wei_norman_coordinates(&sequence, &[5e-6], 1e-9).unwrap()[0];
    assert!((before[1] - Complex64::new(0.0, -TAU / 8.0)).norm() + before[0].norm() + before[2].norm() < 1e-9);
}

#[test]
fn one_chart_follows_chorus() {
    let (model, sequence, times) = (one_spin(20e3), chorus(), [0.0, 0.4e-3, 1.3e-3, 3e-3]);
    let coordinates = model.wei_norman_coordinates(&sequence, &times, 1e-6).unwrap();
    let solution = Simulation::new(&model, &sequence).initial("Iz").times(times).tolerance(1e-9).run().unwrap();
    let basis = ['x', 'y', 'z'].map(|axis| spin_matrix(1, axis));
    for (time, g) in coordinates.iter().enumerate() {
        let unitary = (0..3).fold(Matrix::identity(2, 2), |product, k| product * (&basis[k] * g[k]).exp());
        let expected = (0..3).map(|k| &basis[k] * solution.values(0, time)[k]).reduce(|a, b| a + b).unwrap();
        assert!((&unitary * &basis[2] * unitary.adjoint() - expected).camax() < 2e-6);
    }
}

#[test]
fn a_propagator_needs_no_wei_norman_equations() {
    // A field that turns at its own frequency is constant in the frame that turns with it.
    let (time, rf, carrier, splitting) = (1.3, 2.0, 3.0, 0.7);
    let pulse = Pulse::rectangular(time).rf_hz(rf / TAU).carrier_hz(carrier / TAU).phase(carrier * time / 2.0);
    let sequence = Sequence::new().pulse(pulse.build().unwrap());
    let [x, z, raising] = ['x', 'z', 'p'].map(|axis| spin_matrix(2, axis));
    let quadrupole = (&z * &z - Matrix::identity(3, 3).scale(2.0 / 3.0)).scale(splitting);
    let evolution = |hamiltonian: Matrix| (hamiltonian * Complex64::new(0.0, -time)).exp();
    let expected = evolution(z.scale(carrier)) * evolution(x.scale(rf) - z.scale(carrier) + quadrupole);

    let text = "struct S { spins: [S = 1], basis: ladder, hamiltonian: |f: complex| re(f)*Sx + im(f)*Sy + 0.7*Sz^2 }";
    let system = DeclaredSystem::parse(text).unwrap();
    let propagator = system.model(|c| [("f", c.rf(0))]).unwrap().propagator(&sequence, 1e-10).unwrap();
    assert!((propagator.unitary().unwrap() - &expected).camax() < 1e-10);
    let twice_undone = propagator.then(&propagator).unwrap().inverse().unitary().unwrap();
    assert!((twice_undone * &expected * &expected - Matrix::identity(3, 3)).camax() < 1e-9);
    let [from, to] = ["Sz", "Sp/sqrt(2)"].map(|label| system.labels().iter().position(|own| own == label).unwrap());
    let moved = coefficient(&raising.scale(0.5_f64.sqrt()), &(&expected * z * expected.adjoint()));
    assert!((propagator.adjoint()[(to, from)] - moved).norm() < 1e-10);
    assert!(propagator.factors().is_empty());
}
