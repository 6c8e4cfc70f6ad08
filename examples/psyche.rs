//! Declares two coupled spins, and looks for the best flip angle of a PSYCHE element.

use std::f64::consts::TAU;

use chirp_core::applications::{Psyche, penalised_lambda};
use chirp_core::{Ensemble, Model, Simulation, spin_system};

spin_system! {
    struct Pair { spins: [P = 1/2, Q = 1/2] }
}

fn main() -> chirp_core::Result<()> {
    let model = Model::new::<Pair>(|c| PairParameters {
        offset_p: c.offset() + TAU * 100.0,
        offset_q: c.offset() - TAU * 100.0,
        j_p_q: 10.0,
        rf: c.rf(0),
    })?;
    println!("flip (deg)   signal    merit");
    for degrees in [10.0_f64, 15.0, 20.0, 25.0, 30.0] {
        let element = Psyche::new(30e-3, 10e3, degrees.to_radians()).build()?;
        let solution = Simulation::new(&model, &element)
            .initial("Pp/sqrt(2)")
            .observe(["Pm/sqrt(2)", "Qm/sqrt(2)", "sqrt(2)*Pm*Qz", "sqrt(2)*Pz*Qm"])
            .ensemble(Ensemble::new().slices(400)?)
            .run()?;
        let [wanted, artefacts @ ..] = [0, 1, 2, 3].map(|index| solution.values(0, 0)[index]);
        println!("{degrees:10} {:8.5} {:8.2}", wanted.norm(), penalised_lambda(wanted, artefacts)?);
    }
    Ok(())
}
