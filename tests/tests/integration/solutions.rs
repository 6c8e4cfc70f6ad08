//! What a solution gives beside its values, and runs that are cancelled.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use chirp_core::{Axis, Complex64, Ensemble, Error, Method, Parameter, Pulse, Quantity, Sequence, Simulation};

use crate::systems::{chorus, kernels, one_spin, pair};

#[test]
fn the_values_are_one_slice_along_named_axes() {
    let (model, sequence) = (one_spin(0.0), chorus());
    let ensemble = Ensemble::new().offsets_hz(Axis::list([-1e3, 2e3, 7e3]).unwrap());
    let ensemble = ensemble.rf_scales(Axis::list([0.9, 1.1]).unwrap()).slices(4).unwrap();
    let simulation = Simulation::new(&model, &sequence).initial("Iz").observe(["Ix", "Iz"]).ensemble(ensemble);
    let solution = simulation.times([1e-3, 3e-3]).differentiate([Parameter::new(0, Quantity::Phase)]).run().unwrap();

    let axes: Vec<(_, Vec<_>)> = solution.axes().iter().map(|(name, axis)| (*name, axis.values().collect())).collect();
    let expected = [
        ("offset_hz", vec![-1e3, 2e3, 7e3]),
        ("rf_scale", vec![0.9, 1.1]),
        ("time_s", vec![1e-3, 3e-3]),
        ("derivative", vec![0.0, 1.0]),
        ("observable", vec![0.0, 1.0]),
    ];
    assert_eq!(axes, expected);
    assert_eq!(solution.as_slice().len(), 48);
    assert_eq!(solution.as_slice()[2 * 16 + 8 + 4..][..2], *solution.values(5, 1));
    assert_eq!(solution.as_slice()[16 + 2..][..2], *solution.derivatives(2, 0, 0));
    let summary = "Ix, Iz (offset_hz: 3, rf_scale: 2, time_s: 2, derivative: 2, observable: 2)\nby magnus, within ";
    assert!(solution.to_string().starts_with(summary), "{solution}");
}

/// The waveform raises the flag, so it is raised in mid-run whatever the speed of the machine.
#[test]
fn every_method_stops_within_a_step_of_being_cancelled() {
    let model = pair().model_with(&kernels()).unwrap();
    for method in [Method::Split, Method::Magnus, Method::Dopri5, Method::Dop853, Method::WeiNorman] {
        let (flag, calls) = (Arc::new(AtomicBool::new(false)), Arc::new(AtomicUsize::new(0)));
        let (raised, counted) = (Arc::clone(&flag), Arc::clone(&calls));
        let waveform = move |time: f64| {
            raised.store(counted.fetch_add(1, Ordering::Relaxed) >= 1000, Ordering::Relaxed);
            Complex64::cis(1e4 * time)
        };
        let sequence = Sequence::new().pulse(Pulse::custom(1.0, waveform).rf_hz(1e3).build().unwrap());
        let simulation = Simulation::new(&model, &sequence).initial("Pz").method(method).observe(["Pz"]);
        assert_eq!(simulation.cancel_on(&flag).run().unwrap_err(), Error::Cancelled, "{method}");
        assert!(calls.load(Ordering::Relaxed) < 1200, "{method}");
    }
}
