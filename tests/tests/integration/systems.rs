//! Declared systems and sequences that several tests use.

use std::f64::consts::TAU;

use chirp_core::{Kernel, Model, Molecule, Pulse, Sequence, Solution, Spin, spin_system};

spin_system! {
    pub(crate) struct One { spins: [I = 1/2], derive: [liouville, wei_norman] }
}

spin_system! {
    pub(crate) struct Two { spins: [P = 1/2, Q = 1/2], derive: [liouville, wei_norman] }
}

spin_system! {
    pub(crate) struct Three { spins: [A = 1/2, B = 1/2, C = 1/2] }
}

spin_system! {
    pub(crate) struct SpinOne { spins: [D = 1], derive: [liouville, wei_norman] }
}

pub(crate) fn kernels() -> [Kernel; 4] {
    [Kernel::of::<One>(), Kernel::of::<Two>(), Kernel::of::<Three>(), Kernel::of::<SpinOne>()]
}

pub(crate) fn one_spin(offset_hz: f64) -> Model {
    Molecule::new().spin(Spin::new("I").offset_hz(offset_hz)).unwrap().model_as::<One>().unwrap()
}

/// Two protons, 200 Hz apart, with J = 10 Hz.
pub(crate) fn pair() -> Molecule {
    let spins = Molecule::new().spin(Spin::new("P").offset_hz(100.0)).unwrap().spin(Spin::new("Q").offset_hz(-100.0));
    spins.unwrap().coupling("P", "Q", 10.0).unwrap()
}

/// The paper's CHORUS, before its phase correction.
pub(crate) fn chorus() -> Sequence {
    let pulses = [(0.0, 0.5e-3, 40_787.0), (0.0, 1.25e-3, 86_832.0), (0.25e-3, 1e-3, 97_081.0)];
    let pulses =
        pulses.map(|(delay, duration, rf)| Pulse::chirp(duration, 300e3).rf_hz(rf / TAU).delay(delay).build().unwrap());
    pulses.into_iter().fold(Sequence::new(), Sequence::pulse)
}

pub(crate) fn all_values(solution: &Solution) -> Vec<chirp_core::Complex64> {
    let cells = (0..solution.rows()).flat_map(|row| (0..solution.times().len()).map(move |time| (row, time)));
    cells.flat_map(|(row, time)| solution.values(row, time)).copied().collect()
}

pub(crate) fn distance(a: &Solution, b: &Solution) -> f64 {
    let (a, b) = (all_values(a), all_values(b));
    assert_eq!(a.len(), b.len());
    a.iter().zip(b).map(|(a, b)| (a - b).norm()).fold(0.0, f64::max)
}
