//! Minima inside the bounds and on them, for each kind of objective and system.

use std::cell::RefCell;
use std::f64::consts::{FRAC_PI_2, PI, TAU};

use chirp_core::applications::Chorus;
use chirp_core::optimize::{FlatPhase, Objective, Optimization, Outcome, Progress, Residuals, Stop, TargetState};
use chirp_core::{
    Axis, Complex64, Ensemble, Model, Molecule, Parameter, PhaseCycle, Pulse, Quantity, Result, Sequence, Simulation,
    Solution, Spin, spin_system,
};

use crate::{DURATION, PHASE, RF, hard_pulse, one_spin};

#[track_caller]
fn assert_minimum(outcome: &Outcome, expected: &[f64]) {
    assert_eq!(outcome.stop(), &Stop::Converged);
    let found = outcome.after().values();
    let is_close = |(found, expected): (&f64, &f64)| (found - expected).abs() <= 1e-4 * expected.abs();
    assert!(found.len() == expected.len() && found.iter().zip(expected).all(is_close), "{found:?}, not {expected:?}");
}

fn along_x() -> TargetState {
    TargetState::new([("Ix", 1.0), ("Iy", 0.0), ("Iz", 0.0)]).unwrap()
}

#[test]
fn a_hard_pulse_is_tuned_to_90_degrees_about_y() {
    let (model, pulse, target) = (one_spin(), hard_pulse(10e3), along_x());
    let optimization = Optimization::new(Simulation::new(&model, &pulse).initial("Iz").observe(["Iz"]), &target);
    let outcome = optimization.vary(RF, 0.0..=50e3).vary(PHASE, -PI..=PI).run().unwrap();
    assert_minimum(&outcome, &[25e3, FRAC_PI_2]);
    assert_eq!(outcome.before().values(), [10e3, 0.0]);
    assert!((outcome.before().rms() - (2.0_f64 / 3.0).sqrt()).abs() < 1e-6, "the start is at right angles to x");
    assert_eq!(outcome.after().sequence().get(RF), Ok(outcome.after().values()[0]));
    assert!((outcome.after().solution().values(0, 0)[0].re - 1.0).abs() < 1e-6);
}

#[test]
fn a_bound_is_met_exactly_and_the_other_parameters_still_converge() {
    let (model, pulse, target) = (one_spin(), hard_pulse(10e3), along_x());
    let optimization = Optimization::new(Simulation::new(&model, &pulse).initial("Iz"), &target);
    let outcome = optimization.clone().vary(RF, 0.0..=20e3).vary(PHASE, -PI..=PI).run().unwrap();
    assert_eq!(outcome.after().values()[0], 20e3);
    assert!(outcome.converged() && (outcome.after().values()[1] - FRAC_PI_2).abs() < 1e-3);

    let cornered = optimization.vary(RF, 0.0..=20e3).vary(PHASE, -1.0..=1.0).run().unwrap();
    assert_eq!((cornered.after().values(), cornered.converged()), (&[20e3, 1.0][..], true));
}

#[test]
fn a_parameter_leaves_the_bound_that_it_starts_on() {
    let (model, pulse, target) = (one_spin(), hard_pulse(40e3), along_x());
    let optimization = Optimization::new(Simulation::new(&model, &pulse).initial("Iz"), &target);
    // At first the way downhill is past the upper bound of the amplitude. It turns as the phase changes.
    assert_minimum(&optimization.vary(RF, 0.0..=40e3).vary(PHASE, 0.0..=PI).run().unwrap(), &[25e3, FRAC_PI_2]);
}

#[test]
fn the_compromise_over_rf_scales_is_the_closed_form_one() {
    // The distance from −z is 2 + 2·cos(sθ). Over s = 1 and 2 its sum is least where cos θ = −1/4.
    let (model, pulse) = (one_spin(), hard_pulse(20e3));
    let target = TargetState::new([("Iy", 0.0), ("Iz", -1.0)]).unwrap();
    let scales = Ensemble::new().rf_scales(Axis::list([1.0, 2.0]).unwrap());
    let simulation = Simulation::new(&model, &pulse).initial("Iz").ensemble(scales);
    let outcome = Optimization::new(simulation, &target).vary(RF, 0.0..=45e3).run().unwrap();
    let least = (4.0 + 2.0 * (-0.25 - 0.875)) / 4.0;
    assert!(outcome.converged() && (outcome.after().rms().powi(2) / least - 1.0).abs() < 1e-5);
    assert!((outcome.after().values()[0] * TAU * 10e-6 - (-0.25_f64).acos()).abs() < 3e-3);
}

#[test]
fn a_delay_is_tuned_to_transfer_between_coupled_spins() {
    let spins = Molecule::new().spin(Spin::new("H")).unwrap().spin(Spin::new("C").nucleus("13C".parse().unwrap()));
    let model = spins.unwrap().coupling("H", "C", 140.0).unwrap().model().unwrap();
    let wait = Sequence::new().pulse(Pulse::rectangular(1e-3).rf_hz(0.0).build().unwrap());
    let target = TargetState::new([("2*Hy*Cz", 1.0), ("Hx", 0.0)]).unwrap();
    let optimization = Optimization::new(Simulation::new(&model, &wait).initial("Hx"), &target);
    assert_minimum(&optimization.vary(DURATION, 1e-4..=6e-3).run().unwrap(), &[1.0 / 280.0]);
}

spin_system! {
    /// Not compact, and so no spin system at all: it boosts where a spin would turn.
    struct Lorentz {
        basis: [X, Y, Z],
        commutators: [[X, Y] = -i*Z, [Y, Z] = i*X, [Z, X] = i*Y],
        hamiltonian: |cx: real| cx*X,
    }
}

#[test]
fn any_declared_algebra_can_be_optimised() {
    let model = Model::new::<Lorentz>(|controls| LorentzParameters { cx: controls.rf(0).re }).unwrap();
    let (pulse, target) = (hard_pulse(10e3), TargetState::new([("Z", 3.0)]).unwrap());
    let optimization = Optimization::new(Simulation::new(&model, &pulse).initial("Z"), &target);
    assert_minimum(&optimization.vary(RF, 0.0..=50e3).run().unwrap(), &[3_f64.acosh() / TAU / 10e-6]);
}

#[test]
fn a_complex_target_is_met_under_a_phase_cycle() {
    // The cycle keeps what a pulse takes from I⁺ to I⁻, which is sin²(θ/2)·exp(2iφ).
    let step = |cycle: PhaseCycle, k: u8| cycle.step([f64::from(k) * FRAC_PI_2], f64::from(k) * PI);
    let cycle = (0..4).try_fold(PhaseCycle::new(), step).unwrap();
    let (model, pulse) = (one_spin(), hard_pulse(15e3));
    let target = TargetState::new([("Im", Complex64::from_polar(0.5, 0.6)), ("Ip", Complex64::ZERO)]).unwrap();
    let optimization = Optimization::new(Simulation::new(&model, &pulse).initial("Ip").phase_cycle(cycle), &target);
    assert_minimum(&optimization.vary(RF, 0.0..=45e3).vary(PHASE, -1.0..=1.0).run().unwrap(), &[25e3, 0.3]);
}

/// Asks for the same Iz in two rows, which no built-in objective can.
struct EqualRows;

impl Objective for EqualRows {
    fn observables(&self) -> Vec<String> {
        vec!["Iz".into()]
    }

    fn residuals(&self, solution: &Solution, residuals: &mut Residuals) -> Result<()> {
        let difference = solution.values(0, 0)[0] - solution.values(1, 0)[0];
        residuals.push(difference.re, |by| (solution.derivatives(0, 0, by)[0] - solution.derivatives(1, 0, by)[0]).re);
        Ok(())
    }
}

#[test]
fn a_users_own_objective_is_minimised() {
    // cos θ = cos 2θ at 120°.
    let (model, pulse) = (one_spin(), hard_pulse(28e3));
    let scales = Ensemble::new().rf_scales(Axis::list([1.0, 2.0]).unwrap());
    let optimization = Optimization::new(Simulation::new(&model, &pulse).initial("Iz").ensemble(scales), &EqualRows);
    assert_minimum(&optimization.vary(RF, 25e3..=45e3).run().unwrap(), &[1e5 / 3.0]);
}

#[test]
fn a_floor_raises_the_signal_and_the_phase_is_pinned_across_the_branch_cut() {
    let (model, pulse) = (one_spin(), hard_pulse(5e3));
    let objective = FlatPhase::new("Ix", "Iy", 3.0).unwrap().min_signal(0.9).unwrap();
    let optimization = Optimization::new(Simulation::new(&model, &pulse).initial("Iz"), &objective);
    let outcome = optimization.vary(RF, 1e3..=15e3).vary(PHASE, -PI..=PI).run().unwrap();
    // The signal lags the pulse by 90°, and is the sine of the flip angle.
    assert_minimum(&outcome, &[15e3, 3.0 + FRAC_PI_2 - TAU]);
    let profile = objective.profile(outcome.after().solution()).unwrap();
    assert!((profile.mean - 3.0).abs() < 1e-3 && (profile.min_signal - (0.3 * PI).sin()).abs() < 1e-6);
}

#[test]
fn the_first_pulse_of_chorus_takes_up_the_mean_and_the_slope_of_its_phase() {
    let (model, chorus) = (one_spin(), Chorus::new(500e-6, 1e-3, 300e3).build().unwrap());
    let objective = FlatPhase::new("Ix", "Iy", -FRAC_PI_2).unwrap();
    let offsets = Ensemble::new().offsets_hz(Axis::linear(-120e3, 120e3, 241).unwrap());
    let reports = RefCell::new(Vec::new());
    let report = |progress: Progress| reports.borrow_mut().push(progress);
    let outcome = Optimization::new(Simulation::new(&model, &chorus).initial("Iz").ensemble(offsets), &objective)
        .vary(PHASE, -PI..=PI)
        .vary(Parameter::new(0, Quantity::CarrierHz), -5e3..=5e3)
        .progress(&report)
        .run()
        .unwrap();
    // The best straight line through the uncorrected phase leaves 2.13°.
    let profile = objective.profile(outcome.after().solution()).unwrap();
    assert!(outcome.converged() && (profile.deviation.to_degrees() - 2.13).abs() < 0.02, "{profile:?}");
    assert!((profile.mean.to_degrees() + 90.0).abs() < 0.01, "{profile:?}");

    let reports = reports.into_inner();
    assert!(reports.iter().map(|report| report.evaluations).eq(1..=outcome.evaluations()));
    assert!(reports.is_sorted_by(|earlier, later| earlier.rms >= later.rms));
    assert_eq!([reports[0].rms, reports[reports.len() - 1].rms], [outcome.before().rms(), outcome.after().rms()]);
}
