//! The optimisers, on problems whose answers are known in closed form or are checked by an independent propagator.

mod design;
mod failures;
mod minima;

use chirp_core::{Model, Molecule, Parameter, Pulse, Quantity, Sequence, Spin};

const RF: Parameter = Parameter::new(0, Quantity::RfHz);
const PHASE: Parameter = Parameter::new(0, Quantity::Phase);
const DURATION: Parameter = Parameter::new(0, Quantity::Duration);

fn one_spin() -> Model {
    Molecule::new().spin(Spin::new("I")).unwrap().model().unwrap()
}

/// A pulse of 10 µs, which turns by 90° at 25 kHz.
fn hard_pulse(rf_hz: f64) -> Sequence {
    Sequence::new().pulse(Pulse::rectangular(10e-6).rf_hz(rf_hz).build().unwrap())
}
