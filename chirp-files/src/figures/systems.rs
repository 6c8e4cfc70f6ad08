//! The paper's two spin systems in its own bases, and the sequences that several figures share.

use std::f64::consts::TAU;

use chirp_core::applications::{Chorus, CompositeRefocusing};
use chirp_core::{Method, Model, Parameter, Quantity, Result, Sequence, Simulation, System, spin_system};

/// A bound on the error in any value, below the width of a line. The true error is under a thirtieth of it.
pub(super) const TOLERANCE: f64 = 1e-3;

/// The sweep and the gradient's span in every two-spin figure.
pub(super) const BANDWIDTH_HZ: f64 = 10e3;
const DIFFERENCE_HZ: f64 = 200.0;
const J_HZ: f64 = 10.0;

spin_system! {
    struct Spin {
        basis: [X, Y, Z],
        commutators: [[X, Y] = i*Z, [Y, Z] = i*X, [Z, X] = i*Y],
        hamiltonian: |cx: real, cy: real, omega: real| cx*X + cy*Y + omega*Z,
        derive: [liouville, wei_norman],
    }
}

spin_system! {
    struct Pair {
        spins: [P = 1/2, Q = 1/2],
        basis: [
            Pz, Qz, Pm*Qp, Pp*Qm, 2*Pz*Qz,
            Pm/sqrt(2), Pp/sqrt(2), Qm/sqrt(2), Qp/sqrt(2),
            sqrt(2)*Pm*Qz, sqrt(2)*Pp*Qz, sqrt(2)*Pz*Qm, sqrt(2)*Pz*Qp,
            Pm*Qm, Pp*Qp,
        ],
        hamiltonian: |omega_p: real, omega_q: real, j: real, beta: complex|
            omega_p*Pz + omega_q*Qz + pi*j*(Pm*Qp + Pp*Qm + 2*Pz*Qz)
            + beta*(Pm + Qm) + conj(beta)*(Pp + Qp),
    }
}

/// One spin with the basis X, Y, Z.
pub(super) fn spin(offset_hz: f64) -> Result<Model> {
    Model::new::<Spin>(|c| SpinParameters { cx: c.rf(0).re, cy: c.rf(0).im, omega: TAU * offset_hz + c.offset() })
}

/// A run of one spin by the Wei-Norman equations, which reports c₁, c₂ and c₃.
pub(super) fn wei_norman<'a>(model: &'a Model, sequence: &'a Sequence, initial: &str) -> Simulation<'a> {
    Simulation::new(model, sequence).initial(initial).method(Method::WeiNorman).tolerance(TOLERANCE)
}

/// Two coupled spins, placed evenly about the carrier.
pub(super) fn pair() -> Result<Model> {
    let half = TAU * DIFFERENCE_HZ / 2.0;
    Model::new::<Pair>(|c| PairParameters {
        omega_p: c.offset() + half,
        omega_q: c.offset() - half,
        j: J_HZ,
        beta: c.rf(0) / 2.0,
    })
}

/// A run of the pair by Dormand–Prince steps on the Liouville–von Neumann equation, which reports g₁ to g₁₅.
pub(super) fn liouville<'a>(model: &'a Model, sequence: &'a Sequence, initial: &str) -> Simulation<'a> {
    Simulation::new(model, sequence).initial(initial).method(Method::Dopri5).tolerance(TOLERANCE)
}

/// An operator of the pair's basis, as it is printed: `√2 P⁻Qz`.
pub(super) fn pair_operator(index: usize) -> String {
    let spellings = [(" ", ""), ("sqrt(2)", "√2"), ("2*", "2 "), ("*", ""), ("p", "⁺"), ("m", "⁻")];
    spellings.into_iter().fold(Pair::LABELS[index].to_owned(), |label, (typed, printed)| label.replace(typed, printed))
}

/// The pair's ξ for pulses of these durations.
pub(super) fn xi(durations: &[f64]) -> Result<Vec<f64>> {
    durations.iter().map(|&time| chirp_core::applications::xi(DIFFERENCE_HZ, J_HZ, time, BANDWIDTH_HZ)).collect()
}

pub(super) fn composite() -> Result<Sequence> {
    CompositeRefocusing::new(1e-3, 200e3).build()
}

pub(super) fn chorus() -> Result<Sequence> {
    Chorus::new(500e-6, 1e-3, 300e3).build()
}

/// CHORUS with the paper's correction. Its δf is taken as the carrier, though its definition says minus the carrier:
/// only so does it flatten the phase.
pub(super) fn corrected_chorus() -> Result<Sequence> {
    let mut sequence = chorus()?;
    for (pulse, phase) in [-0.0668, 0.1878, -0.1404].into_iter().enumerate() {
        sequence.set(Parameter::new(pulse, Quantity::Phase), phase)?;
    }
    sequence.set(Parameter::new(0, Quantity::CarrierHz), -200.0)?;
    Ok(sequence)
}
