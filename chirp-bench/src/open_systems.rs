//! A workload with dissipators.

use std::f64::consts::TAU;

use chirp_core::{Axis, Ensemble, Envelope, Model, Pulse, Result, Sequence, spin_system};

use crate::workloads::{Workload, answer, read_answer};

spin_system! {
    struct Lambda {
        levels: [G, E, R],
        hamiltonian: |detuning: real, pump: complex, stokes: complex|
            detuning*E_E + (pump*E_G + conj(pump)*G_E + stokes*E_R + conj(stokes)*R_E)/2,
        lindblad: |decay: real, dephasing: real| [(decay, G_E), (decay/2, R_E), (dephasing, G_G - R_R)],
    }
}

impl Workload {
    /// Adiabatic transfer through a level that decays.
    pub fn stirap() -> Result<Self> {
        let model = Model::new::<Lambda>(|c| LambdaParameters {
            detuning: c.offset() + TAU * 1e6,
            pump: c.rf(0),
            stokes: c.rf(1),
            decay: 2e6,
            dephasing: 5e3,
        })?;
        let pulse =
            |bandwidth_hz| Pulse::chirp(8e-6, bandwidth_hz).envelope(Envelope::SuperGaussian { n: 2 }).rf_hz(6e6);
        let (stokes, pump) = (pulse(0.2e6).start(0.0).channel(1).build()?, pulse(0.3e6).start(2.4e-6).build()?);
        let sequence = Sequence::new().pulse(stokes).pulse(pump);
        Ok(Self {
            ensemble: Ensemble::new().offsets_hz(Axis::linear(-20e6, 20e6, 17)?),
            members: 17,
            times: Some(Axis::linear(0.0, sequence.end(), 6)?.values().collect()),
            answer: answer!("stirap"),
            ..Self::new("stirap", model, sequence, "G_G", &["G_G", "E_E", "R_R", "G_R"])
        })
    }
}
