//! From a molecule to its equations.

use std::f64::consts::TAU;
use std::sync::{Arc, OnceLock};

use chirp_algebra::tables::{self, Interaction, Tables};

use super::description::Description;
use super::group::SpinGroup;
use super::{Derivation, Drive, Model, Part};
use crate::generated::Compiled;
use crate::{Error, Molecule, Result, System, check};

/// For each operator: a dozen work vectors of eight lanes, and its places in the tables.
const BYTES_PER_OPERATOR: f64 = 12.0 * 64.0 + 200.0;

/// A larger molecule mostly runs in Hilbert space, so its Liouville basis waits until a run needs it. Eight spins-½ take
/// 5 ms to derive, and each further spin four times as long.
const MOST_DERIVED_AT_ONCE: f64 = 1e5;

/// The parts of a large molecule's model, once they have been derived.
#[derive(Debug)]
pub(super) struct Deferred {
    kernels: Vec<Kernel>,
    derived: OnceLock<Result<Model>>,
}

/// The generated code of a declared system, on offer to [`Molecule::model_with`].
#[derive(Clone, Copy)]
pub struct Kernel(&'static Compiled);

impl Kernel {
    /// The kernel of `S`.
    pub fn of<S: System>() -> Self {
        Self(S::compiled())
    }
}

impl std::fmt::Debug for Kernel {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        Derivation::Generated(self.0).fmt(formatter)
    }
}

impl Molecule {
    /// Derives the equations. Groups of spins with no coupling between them are solved apart.
    ///
    /// # Errors
    /// [`Error::Invalid`] if there are no spins, their names clash, or a shift has no field; [`Error::Operator`] for
    /// an equilibrium that cannot be used; [`Error::TooLarge`], at once, if a group would not fit in memory.
    pub fn model(&self) -> Result<Model> {
        self.model_with(&[])
    }

    /// As [`model`](Self::model), but a group runs on the first kernel that has its spins, terms and whole basis.
    ///
    /// # Errors
    /// As for [`model`](Self::model).
    pub fn model_with(&self, kernels: &[Kernel]) -> Result<Model> {
        let description = Arc::new(Description::new(self)?);
        let mut model = description.molecule.outline(&description, false);
        let holds = |group: &SpinGroup| {
            !group.relaxes() && group.largest_sector(&group.composites(&[])).levels() <= check::MAX_LEVELS as f64
        };
        let is_large = description.molecule.operators() > MOST_DERIVED_AT_ONCE;
        if !(is_large && model.groups().is_some_and(|groups| groups.iter().all(holds))) {
            return derive_model(&description, kernels);
        }
        model.deferred = Some(Arc::new(Deferred { kernels: kernels.to_vec(), derived: OnceLock::new() }));
        Ok(model)
    }

    /// Runs the whole molecule on a declared system, in that system's basis. Spins are matched by their order.
    ///
    /// # Errors
    /// [`Error::Unsupported`] if the system has other spins, or its Hamiltonian lacks a term of the molecule's.
    pub fn model_as<S: System>(&self) -> Result<Model> {
        let description = Arc::new(Description::new(self)?);
        let (molecule, derivation) = (&description.molecule, Derivation::Generated(S::compiled()));
        let everything: Vec<_> = (0..molecule.spins.len()).collect();
        let part = molecule.part(&everything, derivation).filter(|_| self.max_spins.is_none());
        let reason = "it needs the molecule's spins in order, each of its Hamiltonian's terms, and no `max_spins` on the molecule";
        assemble(&description, vec![part.ok_or_else(|| Error::unsupported("the declared system", reason))?], true)
    }

    /// The size of the Liouville basis.
    fn operators(&self) -> f64 {
        self.coupled_groups().iter().map(|group| tables::basis_size(&self.quantum_numbers(group), self.max_spins)).sum()
    }

    fn check_memory(&self) -> Result<()> {
        let operators = self.operators();
        let bytes = operators * BYTES_PER_OPERATOR;
        if bytes <= check::MAX_MEMORY {
            return Ok(());
        }
        let rounded = |count: f64| match count {
            ..1e9 => format!("{count:.0}"),
            ..1e300 => format!("{count:.1e}"),
            _ => "over 1e300".to_owned(),
        };
        let problem = format!(
            "its {} operators would take {} GB of memory, and the limit is {} GB; keep only products of a few spins \
             with `max_spins`, or leave out weak couplings. Without relaxation, a coupled group may have {} levels",
            rounded(operators),
            rounded(bytes / 1e9),
            check::MAX_MEMORY / 1e9,
            check::MAX_LEVELS,
        );
        Err(Error::TooLarge { what: "the spin system", problem })
    }

    fn derive(&self, group: &[usize]) -> Result<Part> {
        let couplings: Vec<_> = self.couplings_of(group).map(|(coupling, _)| coupling).collect();
        let tables = tables::derive_spins(&self.quantum_numbers(group), &couplings, self.max_spins)
            .map_err(|error| Error::TooLarge { what: "the spin system", problem: error.to_string() })?;
        Ok(self.part(group, Derivation::RunTime(Arc::new(tables))).expect("it was derived with the group's terms"))
    }

    /// `None` if the derivation does not fit the group.
    fn part(&self, group: &[usize], derivation: Derivation) -> Option<Part> {
        let tables = derivation.tables();
        let twice_spins = group.iter().map(|&index| self.spins[index].twice_spin());
        let is_plain = !tables.is_realified() && !tables.has_identity();
        if !is_plain || !tables.spins().iter().map(|spin| spin.twice_spin).eq(twice_spins) {
            return None;
        }
        let drive = self.drive(group, tables)?;
        let mut part = Part::new(derivation, group.to_vec(), drive);
        part.gyromagnetic_ratio = self.spins[0].nucleus.gyromagnetic_ratio();
        Some(part)
    }

    fn drive(&self, group: &[usize], tables: &Tables) -> Option<Drive> {
        let nuclei = self.nuclei();
        let zeros = || vec![0.0; tables.generators.terms];
        let rf = vec![[zeros(), zeros()]; nuclei.len()];
        let mut drive = Drive { constant: zeros(), offset: zeros(), gradient: zeros(), rf };
        let add = |vector: &mut [f64], interaction: Interaction, value: f64| {
            if value != 0.0 {
                tables.interaction(interaction)?.into_iter().for_each(|(term, unit)| vector[term] += value * unit);
            }
            Some(())
        };
        for (local, spin) in group.iter().map(|&index| &self.spins[index]).enumerate() {
            let channel = nuclei.iter().position(|&nucleus| nucleus == spin.nucleus)?;
            let relative_ratio = spin.nucleus.gyromagnetic_ratio() / nuclei[0].gyromagnetic_ratio();
            add(&mut drive.constant, Interaction::Offset(local), TAU * spin.offset_hz)?;
            add(&mut drive.constant, Interaction::Quadrupole(local), TAU * spin.quadrupole_hz)?;
            add(&mut drive.offset, Interaction::Offset(local), f64::from(channel == 0))?;
            add(&mut drive.gradient, Interaction::Offset(local), relative_ratio)?;
            add(&mut drive.rf[channel][0], Interaction::FieldX(local), 1.0)?;
            add(&mut drive.rf[channel][1], Interaction::FieldY(local), 1.0)?;
        }
        for (coupling, j_hz) in self.couplings_of(group) {
            add(&mut drive.constant, Interaction::Coupling(coupling), TAU * j_hz)?;
        }
        Some(drive)
    }

    /// A model with no parts yet.
    fn outline(&self, description: &Arc<Description>, is_declared: bool) -> Model {
        let (spins, channels, description) = (self.all_spins(), self.nuclei().len(), Some(Arc::clone(description)));
        Model { parts: Vec::new(), spins, channels, is_declared, description, deferred: None }
    }
}

fn derive_model(description: &Arc<Description>, kernels: &[Kernel]) -> Result<Model> {
    let molecule = &description.molecule;
    molecule.check_memory()?;
    let part = |group: Vec<usize>| {
        let is_whole = molecule.max_spins.is_none_or(|limit| limit >= group.len());
        let candidates = kernels.iter().filter(|kernel| is_whole && kernel.0.tables().is_complete());
        match candidates.into_iter().find_map(|kernel| molecule.part(&group, Derivation::Generated(kernel.0))) {
            Some(part) => Ok(part),
            None => molecule.derive(&group),
        }
    };
    assemble(description, molecule.coupled_groups().into_iter().map(part).collect::<Result<_>>()?, false)
}

fn assemble(description: &Arc<Description>, parts: Vec<Part>, is_declared: bool) -> Result<Model> {
    let mut model = Model { parts, ..description.molecule.outline(description, is_declared) };
    for (index, rates) in description.molecule.spins.iter().map(crate::Spin::relaxation_rates).enumerate() {
        if rates != [0.0; 2] {
            let (part, local) = model.locate(index);
            model.parts[part].relax(local, rates, &description.equilibrium)?;
        }
    }
    Ok(model)
}

impl Model {
    /// The model with its parts. Those of a large molecule are derived on the first call.
    pub(crate) fn derived(&self) -> Result<&Self> {
        let (Some(deferred), Some(description)) = (&self.deferred, &self.description) else { return Ok(self) };
        deferred.derived.get_or_init(|| derive_model(description, &deferred.kernels)).as_ref().map_err(Clone::clone)
    }

    /// Whether it has no parts until they are [derived](Self::derived).
    pub(crate) fn is_deferred(&self) -> bool {
        self.deferred.is_some()
    }
}
