//! Bad input and failed integrations are typed errors that name their cause.

use std::f64::consts::PI;

use chirp_core::{
    Axis, Complex64, Ensemble, Envelope, Error, Gradient, Method, Model, Molecule, Nucleus, Pulse, Result, Sequence,
    Simulation, Spin,
};

use crate::systems::{One, OneParameters, Two, chorus, kernels, one_spin, pair};

#[track_caller]
fn assert_invalid<T: std::fmt::Debug>(result: Result<T>, key: &str, words: &str) {
    match result {
        Err(Error::Invalid { quantity, problem, .. }) => {
            assert!(quantity == key && problem.contains(words), "`{quantity}` {problem}");
        }
        other => panic!("expected an invalid `{key}`, got {other:?}"),
    }
}

#[test]
fn pulses_are_checked() {
    let chirp = || Pulse::chirp(1e-3, 1e4);
    assert_invalid(Pulse::chirp(0.0, 1e4).q(5.0).build(), "duration", "positive");
    assert_invalid(Pulse::chirp(1e-3, f64::NAN).q(5.0).build(), "bandwidth", "finite");
    assert_invalid(Pulse::chirp(1e-3, 0.0).q(5.0).build(), "bandwidth", "must not be 0");
    assert_invalid(chirp().build(), "rf", "missing");
    assert_invalid(chirp().rf_hz(1e3).flip(1.0).build(), "flip", "`rf` both");
    assert_invalid(chirp().flip(PI).build(), "flip", "give `q`");
    assert_invalid(chirp().q(-1.0).build(), "q", "negative");
    assert_invalid(chirp().q(5.0).envelope(Envelope::SuperGaussian { n: 7 }).build(), "n", "even");
    assert_invalid(chirp().q(5.0).envelope(Envelope::QuarterSine { ramp: 0.6 }).build(), "ramp", "at most 0.5");
    assert_invalid(chirp().q(5.0).start(0.0).delay(0.0).build(), "delay", "`start` both");
    assert_invalid(chirp().q(5.0).beta(3.0).build(), "beta", "sech");
    assert_invalid(Pulse::sech(1e-3, 1e4).flip(1.0).build(), "flip", "from `rf`");
    assert_invalid(Pulse::sampled(1e-3, vec![]).rf_hz(1.0).build(), "points", "at least 1");
    assert_invalid(Gradient::new(-1.0, 1.0, 1.0), "start", "negative");
}

#[test]
fn molecules_and_ensembles_are_checked() {
    assert_invalid(Molecule::new().spin(Spin::new("I").t1(1.0).t2(2.1)), "t2", "2·T1");
    assert_invalid(Molecule::new().spin(Spin::new("I").spin(0.7)), "spin", "multiple of 1/2");
    assert_invalid(Molecule::new().spin(Spin::new("I").quadrupole_hz(1.0)), "quadrupole", "spin of 1");
    assert_invalid(pair().spin(Spin::new("P")), "name", "repeated");
    assert_invalid(pair().coupling("Q", "P", 3.0), "spins", "repeated");
    assert_invalid(pair().coupling("P", "P", 3.0), "spins", "different");
    assert_invalid(pair().coupling("P", "R", 3.0), "spins", "\"R\"");
    assert_invalid(pair().channel("13C".parse().unwrap()), "nucleus", "absent");
    assert_invalid("12C".parse::<Nucleus>(), "nucleus", "did you mean 13C");
    assert_invalid(Molecule::new().model(), "spin", "missing");
    assert_invalid(Axis::linear(0.0, 1.0, 0), "points", "at least 1");
    assert_invalid(Ensemble::new().slices(0), "slices", "at least 1");
    assert_eq!("C13".parse::<Nucleus>(), "13c".parse());
}

#[test]
fn runs_are_checked() {
    let (model, sequence) = (pair().model().unwrap(), chorus());
    let run = || Simulation::new(&model, &sequence).initial("Pz").observe(["Pz"]);
    assert_invalid(Simulation::new(&model, &sequence).observe(["Pz"]).run(), "initial", "missing");
    assert_invalid(Simulation::new(&model, &sequence).initial("Pz").run(), "observe", "name operators");
    assert_invalid(run().tolerance(f64::NAN).run(), "tolerance", "from 1e-13");
    assert_invalid(run().times([1.0]).run(), "times", "end");
    assert_invalid(run().times([2e-3, 1e-3]).run(), "times", "ascending");
    assert!(matches!(run().observe(["Px + Rz"]).run(), Err(Error::Operator { span, .. }) if span == (5..7)));
    assert!(
        matches!(run().observe(["Px - Px"]).run(), Err(Error::Operator { problem, .. }) if problem.contains("zero"))
    );
    let on_absent_channel = Sequence::new().pulse(Pulse::rectangular(1.0).rf_hz(1.0).channel(1).build().unwrap());
    assert_invalid(
        Simulation::new(&model, &on_absent_channel).initial("Pz").observe(["Pz"]).run(),
        "channel",
        "does not exist",
    );
    let many = || Axis::linear(0.0, 1.0, 1_000_000).unwrap();
    assert!(matches!(
        run().ensemble(Ensemble::new().offsets_hz(many()).rf_scales(many())).run(),
        Err(Error::TooLarge { .. })
    ));
}

#[test]
fn a_hamiltonian_must_be_linear_in_the_controls() {
    assert_invalid(
        Model::new::<One>(|c| OneParameters { offset_i: c.rf(0).norm(), rf: c.rf(0) }),
        "hamiltonian",
        "multiple",
    );
    assert_invalid(
        Model::new::<One>(|c| OneParameters { offset_i: c.offset().min(1e9), rf: c.rf(0) }),
        "hamiltonian",
        "multiple",
    );
    assert_invalid(Model::new::<One>(|c| OneParameters { offset_i: f64::NAN, rf: c.rf(0) }), "hamiltonian", "finite");
}

#[test]
fn wei_norman_says_why_it_does_not_apply() {
    let reason = |model: Model| match Simulation::new(&model, &chorus())
        .initial("Pz")
        .observe(["Pz"])
        .method(Method::WeiNorman)
        .run()
    {
        Err(Error::Unsupported { reason, .. }) => reason,
        other => panic!("{other:?}"),
    };
    assert!(reason(pair().model_as::<Two>().unwrap().relax("P", 1.0, 1.0).unwrap()).contains("relaxation"));
    let three = pair().spin(Spin::new("R")).unwrap().coupling("Q", "R", 3.0).unwrap();
    assert!(reason(three.model_with(&kernels()).unwrap()).contains("63 operators"));
}

#[test]
fn a_waveform_that_is_not_finite_is_caught_where_it_happens() {
    let waveform = |time: f64| Complex64::from((0.6e-3 - time).sqrt());
    let (model, sequence) =
        (one_spin(0.0), Sequence::new().pulse(Pulse::custom(1e-3, waveform).rf_hz(1e3).build().unwrap()));
    for method in [Method::Auto, Method::Dopri5] {
        let error = Simulation::new(&model, &sequence).initial("Iz").method(method).run().unwrap_err();
        assert!(
            matches!(error, Error::NonFinite { what: "the waveform", time, .. } if (0.6e-3..0.61e-3).contains(&time)),
            "{error}"
        );
    }
}

#[test]
fn a_singular_waveform_stops_the_step_at_its_pole() {
    let waveform = |time: f64| Complex64::from(1e-3 / ((time - 0.377e-3).abs() + 1e-300));
    let (model, sequence) =
        (one_spin(0.0), Sequence::new().pulse(Pulse::custom(1e-3, waveform).rf_hz(1e3).build().unwrap()));
    let error =
        Simulation::new(&model, &sequence).initial("Iz").method(Method::Dopri5).tolerance(1e-3).run().unwrap_err();
    assert!(matches!(error, Error::StepUnderflow { time, .. } if (time - 0.377e-3).abs() < 1e-9), "{error}");
    assert!(Simulation::new(&model, &sequence).initial("Iz").run().is_err());
}

#[test]
fn a_spent_budget_says_when() {
    let (model, sequence) = (one_spin(1e5), chorus());
    for method in [Method::Auto, Method::Dopri5, Method::WeiNorman] {
        let error =
            Simulation::new(&model, &sequence).initial("Iz").method(method).step_budget(1500).run().unwrap_err();
        assert!(matches!(error, Error::StepBudget { time, budget: 1500, .. } if time > 0.0 && time < 3e-3), "{error}");
    }
}

#[test]
fn a_phase_lost_in_rounding_is_refused() {
    let (model, sequence) = (one_spin(1e9), Sequence::new().duration(1e4).unwrap());
    let run = |initial| Simulation::new(&model, &sequence).initial(initial).observe(["Iz"]).run();
    assert!(matches!(run("Ix"), Err(Error::ToleranceUnreachable { .. })));
    assert!((run("Iz").unwrap().values(0, 0)[0].re - 1.0).abs() < 1e-12);
}

#[test]
fn a_system_too_large_for_memory_is_refused_with_the_estimate() {
    let mut chain = Molecule::new().spin(Spin::new("S0")).unwrap();
    for k in 1..16 {
        chain = chain
            .spin(Spin::new(format!("S{k}")))
            .unwrap()
            .coupling(&format!("S{}", k - 1), &format!("S{k}"), 7.0)
            .unwrap();
    }
    let message = chain.model().unwrap_err().to_string();
    assert!(
        message.contains("4.3e9 operators") && message.contains("GB") && message.contains("max_spins"),
        "{message}"
    );
}
