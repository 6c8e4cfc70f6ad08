//! Fields that are not circular, and so have no rotating frame, against dense matrices.

use std::f64::consts::{PI, TAU};

use chirp_core::bench::Benchmark;
use chirp_core::{Axis, Complex64, DeclaredSystem, Ensemble, Envelope, Error, Pulse, Sequence, Simulation};
use rayon::prelude::*;

use crate::oracle::{Matrix, coefficient, integrate, spin_matrix};

const TOLERANCE: f64 = 1e-7;
/// The x and the y that unit fields along x and along y give.
const RESPONSES: [[[f64; 2]; 2]; 7] = [
    [[1.0, 0.0], [0.0, 0.0]],
    [[0.0, 0.0], [0.0, 1.0]],
    [[0.0, 1.0], [0.0, 0.0]],
    [[1.0, 0.0], [0.0, 0.5]],
    [[1.0, 0.0], [0.0, 1e-200]],
    [[1.0, 0.0], [1.0, 0.0]],
    [[1.0, 0.0], [0.0, -1.0]],
];

/// A chirp of 1 s, and then a constant pulse off resonance.
fn field(time: f64, is_chirp: bool) -> Complex64 {
    if is_chirp {
        Complex64::from_polar(TAU * 0.8 * (PI * time).sin().powi(2), PI * 6.0 * (time - 0.5).powi(2))
    } else {
        Complex64::from_polar(TAU * 0.5, TAU * 1.5 * (time - 2.0))
    }
}

fn check(twice_spin: u32, splitting: f64, [along_x, along_y]: [[f64; 2]; 2]) {
    let text = format!(
        "struct S {{ spins: [S = {twice_spin}/2], derive: [wei_norman], \
         hamiltonian: |d: real, o: real, x: real, y: real| d*Sz^2 + o*Sz + x*Sx + y*Sy }}"
    );
    let felt = |field: Complex64| [0, 1].map(|axis| field.re * along_x[axis] + field.im * along_y[axis]);
    let model = DeclaredSystem::parse(&text).unwrap().model(|c| {
        let [x, y] = felt(c.rf(0));
        [("d", splitting), ("o", c.offset()), ("x", x), ("y", y)].map(|(name, value)| (name, value.into()))
    });
    let chirp = Pulse::chirp(1.0, 6.0).envelope(Envelope::Wurst { n: 2.0 }).rf_hz(0.8);
    let constant = Pulse::rectangular(2.0).rf_hz(0.5).carrier_hz(1.5);
    let (model, sequence) =
        (model.unwrap(), Sequence::new().pulse(chirp.build().unwrap()).pulse(constant.build().unwrap()));
    let ensemble = Ensemble::new().offsets_hz(Axis::linear(-1.0, 1.0, 41).unwrap());
    let simulation = Simulation::new(&model, &sequence).initial("Sz").observe(["Sx", "Sz"]).ensemble(ensemble);

    let [x, y, z] = ['x', 'y', 'z'].map(|axis| spin_matrix(twice_spin, axis));
    let across = |state: Matrix, (from, to): (f64, f64)| {
        let slope = |time: f64, state: &Matrix| {
            let [a, b] = felt(field(time, from == 0.0));
            let hamiltonian = (&z * &z).scale(splitting) + z.scale(TAU) + x.scale(a) + y.scale(b);
            (&hamiltonian * state - state * &hamiltonian) * -Complex64::I
        };
        integrate(slope, state, from, to, 0.02)
    };
    let state = [(0.0, 1.0), (1.0, 3.0)].into_iter().fold(z.clone(), across);
    for &method in Benchmark::METHODS {
        let solution = match simulation.clone().method(method).tolerance(TOLERANCE).run() {
            Err(Error::Unsupported { .. }) if method == chirp_core::Method::Split => continue,
            other => other.unwrap(),
        };
        for (value, operator) in solution.values(40, 0).iter().zip([&x, &z]) {
            let error = (value - coefficient(operator, &state)).norm();
            assert!(error <= TOLERANCE, "{method} is off by {error:e} for {twice_spin}/2, {along_x:?} and {along_y:?}");
        }
    }
}

#[test]
fn linear_elliptical_and_reversed_fields_are_followed_by_every_method() {
    RESPONSES.into_par_iter().for_each(|response| {
        [(1, 0.0), (2, 0.0), (2, 4.0)]
            .into_iter()
            .for_each(|(twice_spin, splitting)| check(twice_spin, splitting, response));
    });
}
