//! Declares one spin by its commutation rules, and prints the excitation profile of CHORUS.

use chirp_core::applications::Chorus;
use chirp_core::{Axis, Ensemble, Model, Simulation, spin_system};

spin_system! {
    struct Su2 {
        basis: [X, Y, Z],
        commutators: [[X, Y] = i*Z, [Y, Z] = i*X, [Z, X] = i*Y],
        hamiltonian: |cx: real, cy: real, omega: real| cx*X + cy*Y + omega*Z,
    }
}

fn main() -> chirp_core::Result<()> {
    let model = Model::new::<Su2>(|c| Su2Parameters { cx: c.rf(0).re, cy: c.rf(0).im, omega: c.offset() })?;
    let chorus = Chorus::new(500e-6, 1e-3, 300e3).build()?;
    let offsets = Axis::linear(-150e3, 150e3, 21)?;
    let ensemble = Ensemble::new().offsets_hz(offsets.clone());
    let solution = Simulation::new(&model, &chorus).initial("Z").ensemble(ensemble).run()?;

    println!("offset (kHz)        X        Y        Z");
    for (row, offset_hz) in offsets.values().enumerate() {
        let [x, y, z] = [0, 1, 2].map(|axis| solution.values(row, 0)[axis].re);
        println!("{:12.0} {x:8.4} {y:8.4} {z:8.4}", offset_hz / 1e3);
    }
    Ok(())
}
