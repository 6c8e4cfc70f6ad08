//! What is met again is computed once, and nothing is lost by that.

use std::f64::consts::{PI, TAU};
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

use chirp_core::{
    Acquisition, Axis, Complex64, Direction, Ensemble, Error, Method, Model, Molecule, Parameter, PhaseAt, PhaseCycle,
    Pulse, Quantity, Sequence, Simulation, Spin, Step,
};

use super::{delay, distance, ideal, pair, psyche, select, sequence};
use crate::systems::One;

fn inversion() -> Step {
    Step::pulse(Pulse::chirp(2e-4, 50e3).q(4.0).build().unwrap())
}

fn relaxing(molecule: &Molecule) -> Model {
    molecule.model().unwrap().relax("A", 0.3, 0.05).unwrap()
}

#[test]
fn increments_and_phases_share_their_propagators() {
    let model = pair([-300.0, 420.0], 8.0).model().unwrap();
    let increments: Vec<_> = (0..20).map(|k| psyche(0.01 * f64::from(k), 20.0)).collect();
    let cycle = (0..4).fold(PhaseCycle::new(), |cycle, k| {
        cycle.step([0.0, 0.0, f64::from(k) * PI / 2.0], f64::from(k) * PI).unwrap()
    });
    let simulation = Simulation::new(&model, &increments[7]).initial_equilibrium().observe(["Am"]);
    let simulation =
        simulation.ensemble(Ensemble::new().sample(Direction::Z, 15e-3, 20).unwrap()).method(Method::Hilbert);
    let (one, all) = (simulation.run().unwrap(), simulation.increments(&increments).phase_cycle(cycle).run().unwrap());
    assert_eq!(all.steps(), one.steps());
    // The cycle selects the pathway that has been selected already.
    assert!(distance(all.values(7, 0), one.values(0, 0)) < 1e-12 && one.values(0, 0)[0].norm() > 1e-3);
}

/// The states that enter the element have one coherence order, which has four dimensions for two spins.
#[test]
fn increments_that_relax_share_the_span_of_their_states() {
    let model = relaxing(&pair([-300.0, 420.0], 8.0));
    let increments: Vec<_> = (0..40).map(|k| psyche(0.01 * f64::from(k), 20.0)).collect();
    let simulation = Simulation::new(&model, &increments[7]).initial_equilibrium().observe(["Am", "Bm"]);
    let simulation = simulation.ensemble(Ensemble::new().sample(Direction::Z, 15e-3, 8).unwrap());
    let one = simulation.run().unwrap();
    let [some, all] = [10, 40].map(|count| simulation.clone().increments(&increments[..count]).run().unwrap());
    assert!(10 * all.steps() < 11 * some.steps(), "{} and {}", some.steps(), all.steps());
    assert!(distance(all.values(7, 0), one.values(0, 0)) < 2e-6 && one.values(0, 0)[0].norm() > 1e-3);
}

#[test]
fn a_repeat_costs_little_more_than_its_steps_once() {
    let spin = Molecule::new().spin(Spin::new("A").offset_hz(900.0)).unwrap();
    let ensemble = Ensemble::new().offsets_hz(Axis::linear(-1e3, 1e3, 3).unwrap());
    for model in [pair([-300.0, 420.0], 8.0).model().unwrap(), relaxing(&spin)] {
        let run = |train: &Sequence| {
            Simulation::new(&model, train).initial("Ax").observe(["Ap", "Az"]).ensemble(ensemble.clone()).run().unwrap()
        };
        let echo = [delay(1e-4), inversion(), delay(1e-4)];
        let [few, many] = [40, 400].map(|count| run(&sequence([Step::repeat(count, echo.clone()).unwrap()])));
        assert!(many.steps() < 2 * few.steps(), "{} and {}", few.steps(), many.steps());
        let written_out = sequence(echo.into_iter().cycle().take(120));
        let simulation =
            Simulation::new(&model, &written_out).initial("Ax").observe(["Ap", "Az"]).method(Method::Dop853);
        assert!(distance(few.as_slice(), simulation.ensemble(ensemble.clone()).run().unwrap().as_slice()) < 2e-6);
    }
}

/// Eight thousand million positions would never finish. A winding of k turns leaves sin(πk)/(N·sin(πk/N)) of a signal.
#[test]
fn axes_cost_their_sum() {
    let (molecule, turns, slices) = (pair([0.0, 0.0], 8.0), [0.3, 0.5, 1.4], 2000);
    let wind = |axis: usize| {
        let gradient = std::array::from_fn(|own| f64::from(own == axis) * turns[axis] * TAU / 26.752_218_74e7 / 1e-5);
        delay(1e-3).gradient(gradient).unwrap()
    };
    let crushers = sequence([ideal(90.0, 90.0), wind(0), wind(1), ideal(180.0, 0.0), wind(2)]);
    let voxel = Direction::ALL.iter().fold(Ensemble::new(), |all, &axis| all.sample(axis, 0.01, slices).unwrap());
    let left: f64 = turns.iter().map(|k| (PI * k).sin() / (PI * k / slices as f64).sin() / slices as f64).product();
    let lone = Molecule::new().spin(Spin::new("A")).unwrap();
    for (model, decay) in [(molecule.model().unwrap(), 1.0), (relaxing(&lone), (-3e-3 / 0.05_f64).exp())] {
        let simulation = Simulation::new(&model, &crushers).initial_equilibrium().observe(["Ax"]);
        assert!(
            distance(simulation.ensemble(voxel.clone()).run().unwrap().as_slice(), &[(left * decay).into()]) < 1e-6
        );
    }
}

/// In the frame of the carrier, the spin nutates about a constant field.
#[test]
fn a_long_train_with_a_running_carrier_is_one_long_pulse() {
    let (offset, carrier, rf) = (350.0, 383.0, 85.0_f64);
    let model = Molecule::new().spin(Spin::new("A").offset_hz(offset)).unwrap().model().unwrap();
    let block = |duration| {
        Step::pulse(Pulse::rectangular(duration).rf_hz(rf).carrier_hz(carrier).phase_at(PhaseAt::Zero).build().unwrap())
    };
    let effective = rf.hypot(offset - carrier);
    let (sine, cosine, angle) = (rf / effective, (offset - carrier) / effective, TAU * effective * 2.1);
    let turning =
        Complex64::new(sine * cosine * (1.0 - angle.cos()), -sine * angle.sin()) * Complex64::cis(TAU * carrier * 2.1);
    let expected = [turning.re, turning.im, cosine * cosine + sine * sine * angle.cos()].map(Complex64::from);
    let nested = Step::repeat(30, [Step::repeat(10, [block(7e-3)]).unwrap()]).unwrap();
    for train in [sequence([nested]), sequence([block(0.4), block(1.7)])] {
        for method in [Method::Hilbert, Method::Magnus] {
            let simulation = Simulation::new(&model, &train).initial("Az").observe(["Ax", "Ay", "Az"]).method(method);
            assert!(distance(simulation.tolerance(1e-8).run().unwrap().as_slice(), &expected) < 1e-8, "{method}");
        }
    }
}

#[test]
fn output_times_may_fall_anywhere_among_the_steps() {
    let model = pair([-300.0, 420.0], 30.0).model().unwrap();
    let echo = [delay(1e-4).gradient([0.0, 0.0, 0.02]).unwrap(), inversion(), ideal(40.0, 30.0)];
    let train = sequence([ideal(90.0, 0.0), Step::repeat(3, echo).unwrap(), select(-1), delay(3e-4)]);
    let ensemble = Ensemble::new().sample(Direction::Z, 0.01, 5).unwrap();
    let simulation = Simulation::new(&model, &train).initial("Az").observe(["Am", "Az", "Ax*Bz"]).ensemble(ensemble);
    let simulation = simulation.times((0..=24).map(|k| train.end() * f64::from(k) / 24.0)).tolerance(1e-8);
    let [hilbert, liouville] =
        [Method::Hilbert, Method::Dop853].map(|method| simulation.clone().method(method).run().unwrap());
    assert!(distance(hilbert.as_slice(), liouville.as_slice()) < 2e-8);
}

#[test]
fn derivatives_of_steps_agree_with_central_differences() {
    let molecule = pair([-300.0, 420.0], 30.0);
    let block = Pulse::rectangular(1e-4).rf_hz(2e3).carrier_hz(700.0).phase_at(PhaseAt::Zero).build().unwrap();
    let chirp = Pulse::chirp(2e-4, 20e3).q(1.0).points(9).build().unwrap();
    let together = Step::together([chirp, block.clone()]).unwrap().gradient([0.01, 0.0, 0.0]).unwrap();
    let echo = Step::repeat(2, [together, select(-1), ideal(130.0, 20.0), delay(2e-4)]).unwrap();
    let steps = sequence([ideal(70.0, 10.0), echo, Step::pulse(block)]);
    let quantities = [
        (0, Quantity::Flip),
        (1, Quantity::Duration),
        (1, Quantity::Q),
        (2, Quantity::Duration),
        (3, Quantity::Phase),
        (4, Quantity::Duration),
    ];
    let parameters = quantities.map(|(pulse, quantity)| Parameter::new(pulse, quantity));
    let ensemble = Ensemble::new().sample(Direction::X, 0.01, 2).unwrap().rf_scales(Axis::list([0.9]).unwrap());
    let declared = Molecule::new().spin(Spin::new("A").offset_hz(200.0).t1(0.01)).unwrap().model_as::<One>().unwrap();
    for (model, acquires) in [(molecule.model().unwrap(), false), (relaxing(&molecule), true), (declared, true)] {
        let run = |steps: &Sequence, parameters: &[Parameter]| {
            let simulation =
                Simulation::new(&model, steps).initial_equilibrium().ensemble(ensemble.clone()).tolerance(1e-10);
            let simulation = simulation.differentiate(parameters.iter().copied());
            if acquires { simulation.acquire(Acquisition::new(2e3, 3).unwrap()) } else { simulation.observe(["Ap"]) }
                .run()
                .unwrap()
        };
        let exact = run(&steps, &parameters);
        let last = exact.times().len() - 1;
        for (index, parameter) in parameters.into_iter().enumerate() {
            let value = steps.get(parameter).unwrap();
            let [below, above] = [-1e-4, 1e-4].map(|change| {
                let mut changed = steps.clone();
                changed.set(parameter, value * (1.0 + change)).unwrap();
                run(&changed, &[]).values(0, last)[0]
            });
            let (found, expected) = (exact.derivatives(0, last, index)[0] * value, (above - below) / 2e-4);
            assert!(
                (found - expected).norm() < 5e-6 && expected.norm() > 1e-3,
                "{parameter:?}: {found}, not {expected}"
            );
        }
    }
}

#[test]
fn a_whole_experiment_reports_progress_can_be_cancelled_and_ignores_the_threads() {
    let molecule = pair([-300.0, 420.0], 8.0);
    let increments = [psyche(0.0, 20.0), psyche(0.01, 20.0)];
    for model in [molecule.model().unwrap(), relaxing(&molecule)] {
        let simulation = Simulation::new(&model, &increments[0]).increments(&increments).initial_equilibrium();
        let simulation = simulation.ensemble(Ensemble::new().sample(Direction::Z, 15e-3, 150).unwrap());
        let simulation = simulation.acquire(Acquisition::new(2e3, 20).unwrap());
        let [one, three] = [1, 3].map(|threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            let fractions = Mutex::new(Vec::new());
            let solution =
                pool.install(|| simulation.clone().progress(&|done| fractions.lock().unwrap().push(done)).run());
            let fractions = fractions.into_inner().unwrap();
            assert!(fractions.is_sorted() && fractions.ends_with(&[1.0]) && fractions[fractions.len() - 2] > 0.9);
            solution.unwrap()
        });
        assert_eq!(one.as_slice(), three.as_slice());
        let flag = AtomicBool::new(false);
        let stop = |_| flag.store(true, Ordering::Relaxed);
        assert_eq!(simulation.progress(&stop).cancel_on(&flag).run().unwrap_err(), Error::Cancelled);
    }
}
