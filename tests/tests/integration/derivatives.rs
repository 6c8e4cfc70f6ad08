//! Derivatives against central differences.

use chirp_core::Quantity::{
    BandwidthHz, Beta, CarrierHz, Centre, Delay, Duration, Flip, N, Phase, Q, Ramp, RfHz, Start, TanKappa, Truncation,
    Zeta,
};
use chirp_core::{
    Axis, CoherenceFilter, Complex64, Ensemble, Envelope, Gradient, Method, Model, Molecule, Parameter, Pulse,
    Quantity, Sequence, Simulation, Spin,
};

use crate::systems::{all_values, chorus, kernels, one_spin, pair};

/// Every continuous quantity of every shape, with hard edges, an overlap, and an end that moves.
fn every_shape() -> (Sequence, Vec<Parameter>) {
    let points: Vec<_> = (0..5).map(|k| Complex64::from_polar(1.0 - 0.1 * f64::from(k), f64::from(k))).collect();
    let pulses: [(_, &[Quantity]); 6] = [
        (Pulse::chirp(4e-4, 20e3).flip(1.2).centre(2.1e-4), &[Flip, BandwidthHz, Duration, Centre, Phase, CarrierHz]),
        (
            Pulse::chirp(3e-4, -15e3).q(2.0).envelope(Envelope::Wurst { n: 7.5 }).delay(-5e-5),
            &[Q, N, BandwidthHz, Duration, Delay],
        ),
        (
            Pulse::saltire(2e-4, 30e3).flip(0.5).envelope(Envelope::QuarterSine { ramp: 0.2 }),
            &[Flip, Ramp, BandwidthHz, Duration],
        ),
        (
            Pulse::sech(2e-4, 20e3).rf_hz(3e3).beta(4.0).carrier_hz(900.0).delay(2e-5),
            &[RfHz, Beta, BandwidthHz, Duration],
        ),
        (Pulse::sampled(1e-4, points).rf_hz(2e3).start(1.11e-3), &[RfHz, Start, Duration, CarrierHz]),
        (Pulse::rectangular(5e-5).flip(0.8).phase(0.4).delay(3e-5), &[Flip, Duration, Delay, Phase]),
    ];
    let of_pulse = |(index, (_, quantities)): (usize, &(_, &[Quantity]))| {
        quantities.iter().map(move |&q| Parameter::new(index, q)).collect::<Vec<_>>()
    };
    let parameters = pulses.iter().enumerate().flat_map(of_pulse).collect();
    let sequence =
        pulses.into_iter().fold(Sequence::new(), |sequence, (pulse, _)| sequence.pulse(pulse.build().unwrap()));
    (sequence.gradient(Gradient::new(1e-4, 8e-4, 2e3).unwrap()), parameters)
}

fn check(
    model: &Model,
    sequence: &Sequence,
    parameters: &[Parameter],
    set_up: impl Fn(Simulation<'_>) -> Simulation<'_>,
) {
    let solution =
        set_up(Simulation::new(model, sequence)).differentiate(parameters.to_vec()).tolerance(1e-9).run().unwrap();
    for (index, &parameter) in parameters.iter().enumerate() {
        let step = match parameter.quantity {
            Duration | Start | Centre | Delay => 4e-9,
            RfHz | BandwidthHz | CarrierHz => 0.5,
            _ => 1e-3,
        };
        let at = |shift: f64| {
            let mut shifted = sequence.clone();
            shifted.set(parameter, sequence.get(parameter).unwrap() + shift * step).unwrap();
            all_values(&set_up(Simulation::new(model, &shifted)).method(Method::Auto).tolerance(3e-11).run().unwrap())
        };
        let [far_back, back, forth, far_forth] = [-2.0, -1.0, 1.0, 2.0].map(at);
        let difference = |k: usize| (8.0 * (forth[k] - back[k]) - (far_forth[k] - far_back[k])) / (12.0 * step);
        let cells = (0..solution.rows()).flat_map(|row| (0..solution.times().len()).map(move |time| (row, time)));
        let exact = cells.flat_map(|(row, time)| solution.derivatives(row, time, index));
        let error = exact.enumerate().map(|(k, exact)| (exact - difference(k)).norm()).fold(0.0, f64::max);
        let size = (0..forth.len()).map(|k| difference(k).norm()).fold(0.0, f64::max);
        assert!(
            size > 0.0 && error < 1e-5 * size,
            "{parameter:?} by {}: off by {error:e} in {size:e}",
            solution.method()
        );
    }
}

fn spread() -> Ensemble {
    let offsets = Ensemble::new().offsets_hz(Axis::list([-2e3, 700.0]).unwrap());
    offsets.rf_scales(Axis::list([0.8]).unwrap()).slices(3).unwrap()
}

#[test]
fn one_spin_by_every_quantity() {
    let (sequence, parameters) = every_shape();
    for method in [Method::Auto, Method::Dopri5] {
        check(&one_spin(300.0), &sequence, &parameters, |run| run.initial("Iz").ensemble(spread()).method(method));
    }
}

#[test]
fn the_shapes_with_settings_of_their_own() {
    let points: Vec<_> = (0..4).map(|k| Complex64::from_polar(1.0 - 0.2 * f64::from(k), 0.5 * f64::from(k))).collect();
    let pulses: [(_, &[Quantity]); 8] = [
        (Pulse::gaussian(2e-4).truncation(0.2).flip(1.0), &[Truncation, Flip]),
        (Pulse::sinc(2e-4, 17e3).flip(1.0), &[BandwidthHz, Flip]),
        (Pulse::sech(2e-4, 20e3).q(0.5), &[Q, Beta, BandwidthHz]),
        (Pulse::hsn(2e-4, 20e3, 2.5).q(0.5), &[Q, Beta, N, BandwidthHz]),
        (Pulse::tanh_tan(2e-4, -40e3).zeta(2.0).tan_kappa(5.0).q(0.5), &[Q, Zeta, TanKappa, BandwidthHz]),
        (Pulse::bir4(2e-4, 40e3, 1.0).rf_hz(4e3), &[Flip, RfHz, Zeta, TanKappa, BandwidthHz]),
        (Pulse::goia(2e-4, 40e3).n(5.0).q(0.5), &[Q, N, BandwidthHz]),
        (Pulse::sampled(2e-4, points).durations([1.0, 3.0, 2.0, 1.0]).flip(1.0), &[Flip]),
    ];
    for (pulse, quantities) in pulses {
        let parameters: Vec<_> = quantities.iter().chain(&[Duration]).map(|&own| Parameter::new(0, own)).collect();
        check(&one_spin(300.0), &Sequence::new().pulse(pulse.build().unwrap()), &parameters, |run| run.initial("Iz"));
    }
}

#[test]
fn two_spins_by_every_quantity() {
    let (sequence, parameters) = every_shape();
    let model = pair().model_with(&kernels()).unwrap();
    for method in [Method::Split, Method::Dopri5] {
        check(&model, &sequence, &parameters, |run| {
            run.initial("Pp + Qz").observe(["Pm", "Qy", "Px*Qz"]).ensemble(spread()).method(method)
        });
    }
}

#[test]
fn chorus_by_the_papers_eighteen_parameters() {
    let quantities = [RfHz, BandwidthHz, Duration, Phase, Centre, CarrierHz];
    let parameters: Vec<_> =
        (0..3).flat_map(|pulse| quantities.map(|quantity| Parameter::new(pulse, quantity))).collect();
    // The first pulse needs room to grow and to move back.
    let mut sequence = chorus().duration(3.01e-3).unwrap();
    sequence.set(Parameter::new(0, Delay), 1e-6).unwrap();
    for &parameter in &parameters {
        sequence.set(parameter, sequence.get(parameter).unwrap()).unwrap();
    }
    // A few offsets are each stepped, and many are interpolated.
    for points in [5, 300] {
        let offsets = Ensemble::new().offsets_hz(Axis::linear(-120e3, 120e3, points).unwrap());
        check(&one_spin(0.0), &sequence, &parameters, |run| run.initial("Iz").ensemble(offsets.clone()));
    }
}

#[test]
fn with_relaxation_filters_fixed_times_and_uncoupled_spins() {
    let (sequence, parameters) = every_shape();
    let parameters = [parameters[0], parameters[9], parameters[23], parameters[24]];
    let relaxing = one_spin(300.0).relax("I", 2e-3, 1e-3).unwrap();
    for method in [Method::Split, Method::Dopri5] {
        check(&relaxing, &sequence, &parameters, |run| run.initial("Iz").method(method));
    }
    let filtered = sequence.clone().select(CoherenceFilter::new(3e-4, [1]).unwrap()).duration(1.4e-3).unwrap();
    check(&one_spin(300.0), &filtered, &parameters, |run| run.initial("Iz").times([2e-4, 5e-4, 1.4e-3]));
    let apart = Molecule::new().spin(Spin::new("A").offset_hz(500.0)).unwrap().spin(Spin::new("D").spin(1.0)).unwrap();
    check(&apart.model().unwrap(), &sequence, &parameters, |run| run.initial("Az*Dz*Dz").observe(["Ax*Dp*Dz", "Ay"]));
}
