//! A spin system's equations, with its Hamiltonian tied to the pulses, offsets and gradients that drive it.

mod basis;
mod controls;
mod declared_system;
mod description;
mod from_molecule;
mod gauge;
mod group;
mod part;
mod products;
mod relaxation;
mod representation;
mod structure;

use std::sync::Arc;

use chirp_algebra::tables;

pub(crate) use basis::{Sparse, transform};
pub use controls::Controls;
pub use declared_system::{DeclaredParameter, DeclaredSystem};
use description::Description;
use from_molecule::Deferred;
pub use from_molecule::Kernel;
pub(crate) use gauge::FieldGauge;
pub(crate) use group::{GroupSpin, Interaction, SpinGroup};
pub(crate) use part::{Derivation, Drive, Part};
pub(crate) use products::{Products, nonzero, whole_text};
pub(crate) use relaxation::{Diagonal, Relaxation, decay_rate};
pub(crate) use representation::{Polynomial, Representation};
pub(crate) use structure::{Division, Factor, Field};

use crate::{Error, Result, Spin, System};

/// What a [`Simulation`](crate::Simulation) integrates.
///
/// Make one from a declared system with [`Model::new`] or [`DeclaredSystem::model`], or from
/// a [`Molecule`](crate::Molecule).
#[derive(Clone, Debug)]
pub struct Model {
    /// Groups of spins with no coupling between them. A large molecule has none until it is [derived](Self::derived).
    pub(crate) parts: Vec<Part>,
    /// Empty for a declared system that has none.
    pub(crate) spins: Vec<tables::Spin>,
    pub(crate) channels: usize,
    /// Whether the user knows the basis of the one part, and so can read or write states in it.
    pub(crate) is_declared: bool,
    /// The molecule that it came from, if any.
    description: Option<Arc<Description>>,
    deferred: Option<Arc<Deferred>>,
}

impl Model {
    /// Drives a declared system: `parameters` says how its Hamiltonian depends on the pulses and the offset.
    ///
    /// The closure is only sampled here, so it costs nothing during the integration. The Hamiltonian must be a
    /// constant plus a multiple of each control, and each rate of `lindblad` a constant.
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
    /// [`Error::Invalid`] if the Hamiltonian is not finite or not linear in the controls, or if a rate is negative or
    /// depends on them.
    pub fn new<S: System>(parameters: impl Fn(&Controls) -> S::Parameters) -> Result<Self> {
        Self::driven(Derivation::Generated(S::compiled()), |controls| {
            let mut coefficients = vec![0.0; S::compiled().tables().generators.terms];
            S::term_coefficients(&parameters(controls), &mut coefficients);
            Ok(coefficients)
        })
    }

    /// A declared system, whose term coefficients depend on the controls in this way.
    fn driven(derivation: Derivation, coefficients: impl Fn(&Controls) -> Result<Vec<f64>>) -> Result<Self> {
        let drive = controls::probe(derivation.tables(), coefficients)?;
        let (spins, channels) = (derivation.tables().spins().to_vec(), drive.rf.len());
        let part = Part::new(derivation, (0..spins.len()).collect(), drive);
        Ok(Self { parts: vec![part], spins, channels, is_declared: true, description: None, deferred: None })
    }

    /// Makes a named spin relax, with T1 and T2 in seconds.
    ///
    /// A product operator decays at the sum of its factors' rates, toward ρ = Σ Iz or the
    /// [equilibrium](crate::Molecule::equilibrium) of its molecule.
    ///
    /// # Errors
    /// [`Error::Invalid`] if there is no such spin, a time is not positive, or T2 > 2·T1. [`Error::Unsupported`] if
    /// the basis lacks the spin's Iz, or the system has `levels`.
    pub fn relax(self, spin: &str, t1: f64, t2: f64) -> Result<Self> {
        let relaxing = Spin::new(spin).t1(t1).t2(t2);
        relaxing.check()?;
        let (indices, rates) = (self.spins_named(spin), relaxing.relaxation_rates());
        if indices.is_empty() {
            return Err(Error::invalid("name", format!("{spin:?} is not a spin of this system")));
        }
        if self.with_identity().is_some_and(|tables| !tables.level_names().is_empty()) {
            return Err(Error::unsupported("T1 and T2", "the system has levels; write its relaxation in `lindblad`"));
        }
        let mut model = self.derived()?.clone();
        for &index in &indices {
            let (part, local) = model.locate(index);
            model.parts[part].relax(local, rates, &self.equilibrium())?;
        }
        let groups = model.description.iter_mut().flat_map(|description| &mut Arc::make_mut(description).groups);
        let relaxing = groups.flat_map(|group| &mut group.spins).filter(|own| indices.contains(&own.index));
        relaxing.for_each(|own| own.relaxation_rates = rates);
        Ok(model)
    }

    /// The tables of a declared system whose basis keeps the identity.
    pub(crate) fn with_identity(&self) -> Option<&tables::Tables> {
        self.is_declared.then(|| self.parts[0].tables()).filter(|tables| tables.has_identity())
    }

    /// The spins and levels that operators are made of. `None` for an algebra declared by its commutators.
    pub(crate) fn sites(&self) -> Option<tables::Sites> {
        let of_spins = || (!self.spins.is_empty()).then(|| tables::Sites::of_spins(&self.spins));
        self.with_identity().and_then(|tables| tables.sites().cloned()).or_else(of_spins)
    }

    /// The part that holds a spin, and the spin's index there.
    pub(crate) fn locate(&self, spin: usize) -> (usize, usize) {
        let places = self.parts.iter().map(|part| part.spins.binary_search(&spin).ok());
        let found = places.enumerate().find_map(|(part, local)| Some((part, local?)));
        found.expect("the parts cover every spin")
    }
}
