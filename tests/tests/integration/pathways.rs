//! Phase cycles and the selection of coherence order.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use chirp_core::{CoherenceFilter, Complex64, Method, Molecule, PhaseCycle, Pulse, Sequence, Simulation, Spin};

use crate::systems::{all_values, distance, kernels, one_spin, pair};

fn hard(flip: f64, delay: f64) -> Pulse {
    Pulse::rectangular(1e-5).flip(flip).delay(delay).build().unwrap()
}

#[test]
fn a_filter_keeps_exactly_its_orders() {
    let model = pair().model().unwrap();
    let operators = [("Pm*Qm", -2), ("Pm", -1), ("Pp*Qm", 0), ("Qz", 0), ("Pz*Qp", 1), ("Pp*Qp", 2)];
    let everything = operators.map(|(text, _)| text).join(" + ");
    for orders in [vec![-2], vec![0], vec![1, -1], vec![2, 0, -1], vec![7]] {
        let sequence =
            Sequence::new().select(CoherenceFilter::new(0.0, orders.clone()).unwrap()).duration(1.0).unwrap();
        let simulation =
            Simulation::new(&model, &sequence).initial(&everything).observe(operators.map(|(text, _)| text));
        for (value, (text, order)) in all_values(&simulation.times([0.0]).run().unwrap()).iter().zip(operators) {
            assert!((value - f64::from(orders.contains(&order))).norm() < 1e-12, "{text} under {orders:?}");
        }
    }
}

#[test]
fn one_order_of_a_hermitian_state_is_complex() {
    let (model, filter) = (one_spin(0.0), CoherenceFilter::new(1.0, [1]).unwrap());
    let sequence = Sequence::new().select(filter).duration(1.0).unwrap();
    let solution = Simulation::new(&model, &sequence).initial("Ix").observe(["Ix", "Iy"]).run().unwrap();
    assert!(!solution.is_real(0));
    assert!(
        (solution.values(0, 0)[0] - 0.5).norm() + (solution.values(0, 0)[1] - Complex64::new(0.0, 0.5)).norm() < 1e-12
    );
}

#[test]
fn order_is_counted_on_one_channel() {
    let molecule =
        Molecule::new().spin(Spin::new("H")).unwrap().spin(Spin::new("C").nucleus("13C".parse().unwrap())).unwrap();
    let model = molecule.coupling("H", "C", 0.0).unwrap().model().unwrap();
    let sequence = Sequence::new().select(CoherenceFilter::new(0.0, [-1]).unwrap().channel(1)).duration(1.0).unwrap();
    let solution = Simulation::new(&model, &sequence).initial("Hp*Cm + Hm").observe(["Hp*Cm", "Hm"]).run().unwrap();
    assert!((solution.values(0, 0)[0] - 1.0).norm() + solution.values(0, 0)[1].norm() < 1e-12);
}

#[test]
fn a_receiver_that_follows_the_pulse_keeps_the_signal() {
    let (model, sequence) = (one_spin(0.0), Sequence::new().pulse(hard(FRAC_PI_2, 0.0)));
    let signal = |follows: f64| {
        let phases = (0..4).map(|step| f64::from(step) * FRAC_PI_2);
        let cycle = phases.fold(PhaseCycle::new(), |cycle, phase| cycle.step([phase], follows * phase).unwrap());
        Simulation::new(&model, &sequence).initial("Iz").observe(["Iy"]).phase_cycle(cycle).run().unwrap().values(0, 0)
            [0]
        .re
    };
    assert!((signal(1.0) + 1.0).abs() < 1e-12 && signal(-1.0).abs() < 1e-12 && signal(0.0).abs() < 1e-12);
}

#[test]
fn a_double_quantum_cycle_equals_a_double_quantum_filter() {
    let model = pair().model_with(&kernels()).unwrap();
    let chirp = Pulse::chirp(1e-3, 10e3).flip(FRAC_PI_2).envelope(chirp_core::Envelope::Wurst { n: 20.0 }).delay(1e-3);
    let pulses = [hard(FRAC_PI_2, 0.0), hard(FRAC_PI_2, 31e-3), chirp.build().unwrap()];
    let sequence = pulses.into_iter().fold(Sequence::new(), Sequence::pulse);
    let filtered = sequence.clone().select(CoherenceFilter::new(31.5e-3, [2, -2]).unwrap());
    // Orders ±2 change sign with each quarter turn of the pulses before them, as a signal does under a receiver at π.
    let step = |cycle: PhaseCycle, k: i32| {
        cycle.step([f64::from(k) * TAU / 4.0, f64::from(k) * TAU / 4.0, 0.0], f64::from(k) * PI).unwrap()
    };
    for method in [Method::Auto, Method::Dopri5, Method::WeiNorman] {
        let run = |sequence| {
            Simulation::new(&model, sequence)
                .initial("Pz + Qz")
                .observe(["Pm", "2*Px*Qz"])
                .method(method)
                .tolerance(1e-9)
        };
        let by_cycle = run(&sequence).phase_cycle((0..4).fold(PhaseCycle::new(), step)).run().unwrap();
        assert!(by_cycle.values(0, 0)[1].norm() > 1e-2);
        assert!(distance(&by_cycle, &run(&filtered).run().unwrap()) < 3e-9, "{method}");
    }
}
