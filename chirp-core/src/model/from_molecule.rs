//! From a molecule to its equations.

use std::f64::consts::TAU;
use std::sync::Arc;

use chirp_algebra::tables::{self, Interaction, Tables};

use super::{Derivation, Drive, Model, Part};
use crate::generated::Compiled;
use crate::{Error, Molecule, Result, System, check};

/// For each operator: a dozen work vectors of eight lanes, and its places in the tables.
const BYTES_PER_OPERATOR: f64 = 12.0 * 64.0 + 200.0;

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
    /// Derives the equations now. Groups of spins with no coupling between them are solved apart.
    ///
    /// # Errors
    /// [`Error::Invalid`] if there are no spins or their names clash; [`Error::TooLarge`], at once, if a group would
    /// not fit in memory.
    pub fn model(&self) -> Result<Model> {
        self.model_with(&[])
    }

    /// As [`model`](Self::model), but a group runs on the first kernel that has its spins, terms and whole basis.
    ///
    /// # Errors
    /// As for [`model`](Self::model).
    pub fn model_with(&self, kernels: &[Kernel]) -> Result<Model> {
        self.check_names()?;
        let groups = self.coupled_groups();
        self.check_memory(&groups)?;
        let part = |group: Vec<usize>| {
            let is_whole = self.max_spins.is_none_or(|limit| limit >= group.len());
            let candidates = kernels.iter().filter(|kernel| is_whole && kernel.0.tables().is_complete());
            match candidates.into_iter().find_map(|kernel| self.part(&group, Derivation::Generated(kernel.0))) {
                Some(part) => Ok(part),
                None => self.derive(&group),
            }
        };
        self.assemble(groups.into_iter().map(part).collect::<Result<_>>()?, false)
    }

    /// Runs the whole molecule on a declared system, in that system's basis. Spins are matched by their order.
    ///
    /// # Errors
    /// [`Error::Unsupported`] if the system has other spins, or its Hamiltonian lacks a term of the molecule's.
    pub fn model_as<S: System>(&self) -> Result<Model> {
        self.check_names()?;
        let everything: Vec<_> = (0..self.spins.len()).collect();
        let part = self.part(&everything, Derivation::Generated(S::compiled())).filter(|_| self.max_spins.is_none());
        let reason = "it needs the molecule's spins in order, each of its Hamiltonian's terms, and no `max_spins` on the molecule";
        self.assemble(vec![part.ok_or_else(|| Error::unsupported("the declared system", reason))?], true)
    }

    fn check_names(&self) -> Result<()> {
        if self.spins.is_empty() {
            return Err(Error::invalid("spin", "is missing: a molecule needs at least one"));
        }
        let names: Vec<_> = self.spins.iter().map(|spin| spin.name.as_str()).collect();
        tables::check_spin_names(&names).map_err(|problem| Error::invalid("name", format!("is unusable: {problem}")))
    }

    fn check_memory(&self, groups: &[Vec<usize>]) -> Result<()> {
        let sizes = groups.iter().map(|group| tables::basis_size(&self.quantum_numbers(group), self.max_spins));
        let operators: f64 = sizes.sum();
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
             with `max_spins`, or leave out weak couplings",
            rounded(operators),
            rounded(bytes / 1e9),
            check::MAX_MEMORY / 1e9,
        );
        Err(Error::TooLarge { what: "the spin system", problem })
    }

    fn coupled_groups(&self) -> Vec<Vec<usize>> {
        let mut labels: Vec<_> = (0..self.spins.len()).collect();
        for &([first, second], _) in &self.couplings {
            let (kept, merged) = (labels[first].min(labels[second]), labels[first].max(labels[second]));
            labels.iter_mut().filter(|label| **label == merged).for_each(|label| *label = kept);
        }
        let members = |label: usize| (0..labels.len()).filter(|&spin| labels[spin] == label).collect::<Vec<_>>();
        (0..labels.len()).map(members).filter(|group| !group.is_empty()).collect()
    }

    fn quantum_numbers(&self, group: &[usize]) -> Vec<tables::Spin> {
        let spins = group.iter().map(|&index| &self.spins[index]);
        spins.map(|spin| tables::Spin { name: spin.name.clone(), twice_spin: spin.twice_spin() }).collect()
    }

    /// The couplings within a group, by its own indices, with J in hertz.
    fn couplings_of(&self, group: &[usize]) -> impl Iterator<Item = (tables::Coupling, f64)> {
        self.couplings.iter().filter_map(|&([first, second], j_hz)| {
            let spins = [group.binary_search(&first).ok()?, group.binary_search(&second).ok()?];
            let isotropic = self.spins[first].nucleus == self.spins[second].nucleus;
            Some((tables::Coupling { spins, isotropic }, j_hz))
        })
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

    fn assemble(&self, parts: Vec<Part>, is_declared: bool) -> Result<Model> {
        let everything: Vec<_> = (0..self.spins.len()).collect();
        let mut model =
            Model { parts, spins: self.quantum_numbers(&everything), channels: self.nuclei().len(), is_declared };
        for (index, rates) in self.spins.iter().map(crate::Spin::relaxation_rates).enumerate() {
            if rates != [0.0; 2] {
                let (part, local) = model.locate(index);
                model.parts[part].relax(local, rates)?;
            }
        }
        Ok(model)
    }
}
