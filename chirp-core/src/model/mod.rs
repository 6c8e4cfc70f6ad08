//! A spin system's equations, with its Hamiltonian tied to the pulses, offsets and gradients that drive it.

mod basis;
mod controls;
mod from_molecule;
mod part;
mod relaxation;
mod representation;
mod structure;

use chirp_algebra::tables;

pub(crate) use basis::{Sparse, transform};
pub use controls::Controls;
pub use from_molecule::Kernel;
pub(crate) use part::{Derivation, Drive, Part};
pub(crate) use relaxation::{Diagonal, Relaxation};
pub(crate) use representation::{Polynomial, Representation};
pub(crate) use structure::{Factor, Field, Shape};

use crate::{Error, Result, Spin, System};

/// What a [`Simulation`](crate::Simulation) integrates.
///
/// Make one from a declared system with [`Model::new`], or from a [`Molecule`](crate::Molecule).
#[derive(Clone, Debug)]
pub struct Model {
    /// Groups of spins with no coupling between them.
    pub(crate) parts: Vec<Part>,
    /// Empty for an algebra that was declared by its commutators.
    pub(crate) spins: Vec<tables::Spin>,
    pub(crate) channels: usize,
    /// Whether the user knows the basis of the one part, and so can read or write states in it.
    pub(crate) is_declared: bool,
}

impl Model {
    /// Drives a declared system: `parameters` says how its Hamiltonian depends on the pulses and the offset.
    ///
    /// The closure is only sampled here, so it costs nothing during the integration. The Hamiltonian must be a
    /// constant plus a multiple of each control.
    ///
    /// ```
    /// use chirp_core::{Model, spin_system};
    ///
    /// spin_system! {
    ///     struct Su2 {
    ///         basis: [X, Y, Z],
    ///         commutators: [[X, Y] = i*Z, [Y, Z] = i*X, [Z, X] = i*Y],
    ///         hamiltonian: |cx: real, cy: real, omega: real| cx*X + cy*Y + omega*Z,
    ///     }
    /// }
    ///
    /// let model = Model::new::<Su2>(|c| Su2Parameters { cx: c.rf(0).re, cy: c.rf(0).im, omega: c.offset() })?;
    /// # Ok::<(), chirp_core::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::Invalid`] if the Hamiltonian is not finite, or not linear in the controls.
    pub fn new<S: System>(parameters: impl Fn(&Controls) -> S::Parameters) -> Result<Self> {
        let tables = S::compiled().tables();
        let drive = controls::probe(|controls| {
            let mut coefficients = vec![0.0; tables.generators.terms];
            S::term_coefficients(&parameters(controls), &mut coefficients);
            coefficients
        })?;
        let (spins, channels) = (tables.spins().to_vec(), drive.rf.len());
        let part = Part::new(Derivation::Generated(S::compiled()), (0..spins.len()).collect(), drive);
        Ok(Self { parts: vec![part], spins, channels, is_declared: true })
    }

    /// Makes a named spin relax, with T1 and T2 in seconds.
    ///
    /// A product operator decays at the sum of its factors' rates, toward ρ = Σ Iz.
    ///
    /// # Errors
    /// [`Error::Invalid`] if there is no such spin, a time is not positive, or T2 > 2·T1. [`Error::Unsupported`] if
    /// the basis lacks the spin's Iz.
    pub fn relax(mut self, spin: &str, t1: f64, t2: f64) -> Result<Self> {
        let relaxing = Spin::new(spin).t1(t1).t2(t2);
        relaxing.check()?;
        let index = self.spins.iter().position(|known| known.name == spin);
        let index = index.ok_or_else(|| Error::invalid("name", format!("{spin:?} is not a spin of this system")))?;
        let (part, local) = self.locate(index);
        self.parts[part].relax(local, relaxing.relaxation_rates())?;
        Ok(self)
    }

    /// The part that holds a spin, and the spin's index there.
    pub(crate) fn locate(&self, spin: usize) -> (usize, usize) {
        let places = self.parts.iter().map(|part| part.spins.binary_search(&spin).ok());
        let found = places.enumerate().find_map(|(part, local)| Some((part, local?)));
        found.expect("the parts cover every spin")
    }
}
