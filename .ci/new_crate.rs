//! The `main.rs` of a crate that depends on `chirp-core` alone: it declares a system and inverts it over an ensemble.

#![deny(warnings)]

use chirp_core::{Axis, Ensemble, Model, Pulse, Sequence, Simulation, spin_system};

spin_system! {
    struct Su2 {
        basis: [X, Y, Z],
        commutators: [[X, Y] = i*Z, [Y, Z] = i*X, [Z, X] = i*Y],
        hamiltonian: |cx: real, cy: real, omega: real| cx*X + cy*Y + omega*Z,
        derive: [liouville, wei_norman],
    }
}

fn main() -> chirp_core::Result<()> {
    let model = Model::new::<Su2>(|c| Su2Parameters { cx: c.rf(0).re, cy: c.rf(0).im, omega: c.offset() })?;
    let inversion = Sequence::new().pulse(Pulse::chirp(1e-3, 200e3).q(5.0).build()?);
    let ensemble = Ensemble::new().offsets_hz(Axis::linear(-50e3, 50e3, 21)?);
    let solution = Simulation::new(&model, &inversion).initial("Z").observe(["Z"]).ensemble(ensemble).run()?;
    let worst = (0..solution.rows()).map(|row| solution.values(row, 0)[0].re).fold(-1.0, f64::max);
    assert!(worst < -0.99, "an adiabatic sweep left Z at {worst}");
    println!("Z is at most {worst:.4} at {} offsets", solution.rows());
    Ok(())
}
