//! Problems that are refused, and searches that do not converge.

use std::ops::RangeInclusive;
use std::sync::atomic::{AtomicBool, Ordering};

use chirp_core::optimize::{FlatPhase, Objective, Optimization, Progress, Residuals, Stop, TargetState};
use chirp_core::{Error, Parameter, Quantity, Result, Simulation, Solution};

use crate::{DURATION, PHASE, RF, hard_pulse, one_spin};

fn inversion() -> TargetState {
    TargetState::new([("Iz", -1.0)]).unwrap()
}

#[track_caller]
fn assert_refused(objective: &dyn Objective, rf_hz: f64, vary: &[(Parameter, RangeInclusive<f64>)], expected: &str) {
    let (model, pulse) = (one_spin(), hard_pulse(rf_hz));
    let optimization = Optimization::new(Simulation::new(&model, &pulse).initial("Iz"), objective);
    let optimization = vary.iter().cloned().fold(optimization, |so_far, (one, bounds)| so_far.vary(one, bounds));
    let message = optimization.run().expect_err(expected).to_string();
    assert!(message.contains(expected), "{message}");
}

#[test]
fn parameters_and_bounds_are_checked_before_any_work() {
    let [start, delay, beta] = [Quantity::Start, Quantity::Delay, Quantity::Beta].map(|one| Parameter::new(0, one));
    let cases: [(&[_], _); 9] = [
        (&[], "`vary` must name at least one parameter"),
        (&[(Parameter::new(1, Quantity::Phase), -1.0..=1.0)], "`pulse` 1 does not exist"),
        (&[(beta, 1.0..=20.0)], "`beta` is not a continuous quantity"),
        (&[(PHASE, 1.0..=-1.0)], "`phase` needs a lower bound below its upper one"),
        (&[(PHASE, 0.0..=f64::INFINITY)], "`phase` must be a finite number"),
        (&[(RF, 0.0..=5e3)], "`rf` starts at 10000, outside its bounds of 0 and 5000"),
        (&[(DURATION, 0.0..=1.0)], "`duration` must be positive, not 0"),
        (&[(PHASE, -1.0..=1.0), (PHASE, -2.0..=2.0)], "`phase` and `phase` set the same thing"),
        (&[(start, 0.0..=1.0), (delay, 0.0..=1.0)], "`delay` and `start` set the same thing"),
    ];
    for (vary, expected) in cases {
        assert_refused(&inversion(), 10e3, vary, expected);
    }
}

/// Pushes whatever its function makes of Iz, each with the derivative of Iz.
struct OfIz(fn(f64) -> Vec<f64>);

impl Objective for OfIz {
    fn observables(&self) -> Vec<String> {
        vec!["Iz".into()]
    }

    fn residuals(&self, solution: &Solution, residuals: &mut Residuals) -> Result<()> {
        for value in self.0(solution.values(0, 0)[0].re) {
            residuals.push(value, |by| solution.derivatives(0, 0, by)[0].re);
        }
        Ok(())
    }
}

#[test]
fn an_objective_without_a_value_at_the_start_is_refused() {
    let vary = [(RF, 0.0..=50e3)];
    assert_refused(&FlatPhase::new("Ix", "Iy", 0.0).unwrap(), 0.0, &vary, "`signal` vanishes at point 1");
    assert_refused(&TargetState::new([("Sz", 1.0)]).unwrap(), 10e3, &vary, "in the operator `Sz`");
    assert_refused(&OfIz(|_| vec![]), 10e3, &vary, "`objective` gave no residuals");
    assert_refused(&OfIz(|_| vec![f64::NAN]), 10e3, &vary, "`objective` gave NaN");
    assert!(TargetState::new([("Iz", f64::NAN)]).is_err() && TargetState::new([("Iz", 1.0); 0]).is_err());
}

#[test]
fn a_search_that_runs_out_says_so_and_keeps_its_best() {
    let (model, pulse, target) = (one_spin(), hard_pulse(10e3), inversion());
    let optimization = Optimization::new(Simulation::new(&model, &pulse).initial("Iz"), &target);
    let outcome = optimization.vary(RF, 0.0..=60e3).max_evaluations(3).run().unwrap();
    assert_eq!((outcome.stop(), outcome.converged(), outcome.evaluations()), (&Stop::OutOfEvaluations, false, 3));
    assert!(outcome.after().rms() < outcome.before().rms());
}

#[test]
fn a_search_that_meets_a_wall_stops_at_it_and_says_why() {
    let walls = [
        (OfIz(|z| vec![if z < 0.0 { f64::NAN } else { z + 1.0 }]), "gave NaN"),
        (OfIz(|z| vec![z + 1.0; if z < 0.0 { 2 } else { 1 }]), "must always give as many residuals"),
    ];
    for (objective, reason) in walls {
        let (model, pulse) = (one_spin(), hard_pulse(10e3));
        let optimization = Optimization::new(Simulation::new(&model, &pulse).initial("Iz"), &objective);
        let outcome = optimization.vary(RF, 0.0..=60e3).run().unwrap();
        assert!(matches!(outcome.stop(), Stop::Blocked(error) if error.to_string().contains(reason)), "{outcome:?}");
        assert!((outcome.after().values()[0] - 25e3).abs() < 10.0, "{outcome:?}");
    }
}

#[test]
fn an_objective_can_say_why_it_has_no_value() {
    struct Undefined;
    impl Objective for Undefined {
        fn observables(&self) -> Vec<String> {
            vec!["Iz".into()]
        }

        fn residuals(&self, _: &Solution, _: &mut Residuals) -> Result<()> {
            Err(Error::invalid("contrast", "has no reference"))
        }
    }
    assert_refused(&Undefined, 10e3, &[(RF, 0.0..=50e3)], "`contrast` has no reference");
}

#[test]
fn a_cancelled_search_keeps_its_best() {
    let (model, pulse, target, flag) = (one_spin(), hard_pulse(10e3), inversion(), AtomicBool::new(false));
    let cancel = |progress: Progress| flag.store(progress.evaluations == 2, Ordering::Relaxed);
    let optimization = Optimization::new(Simulation::new(&model, &pulse).initial("Iz").cancel_on(&flag), &target);
    let outcome = optimization.vary(RF, 0.0..=60e3).progress(&cancel).run().unwrap();
    assert_eq!((outcome.stop(), outcome.evaluations()), (&Stop::Cancelled, 2));
    assert!(outcome.after().rms() < outcome.before().rms());
}
