//! What a model keeps of the molecule that it came from.

use std::f64::consts::TAU;

use chirp_algebra::tables::{self, Product, Sites, Tensor};
use num_complex::Complex64;

use super::Model;
use super::group::{GroupSpin, Interaction, SpinGroup};
use super::products::{Names, Products, whole_text};
use crate::{Equilibrium, Error, Molecule, Result};

#[derive(Clone, Debug)]
pub(super) struct Description {
    /// With no shift and no count.
    pub(super) molecule: Molecule,
    /// As for [`Names::written`].
    written: Vec<(tables::Spin, Vec<String>)>,
    pub(super) groups: Vec<SpinGroup>,
    pub(super) equilibrium: Products,
}

impl Description {
    pub(super) fn new(given: &Molecule) -> Result<Self> {
        given.check_names()?;
        let (molecule, first_equivalents) = given.resolved()?;
        molecule.check_names()?;
        let mut written = Vec::new();
        if molecule.spins.len() > given.spins.len() {
            written.extend(given.all_spins().into_iter().zip(given.spins.iter().map(crate::Spin::names)));
        }
        let groups =
            molecule.coupled_groups().into_iter().map(|own| group(&molecule, &own, &first_equivalents)).collect();
        let mut description = Self { molecule, written, groups, equilibrium: Vec::new() };
        description.equilibrium = description.read_equilibrium()?;
        Ok(description)
    }

    fn read_equilibrium(&self) -> Result<Products> {
        let spins = &self.molecule.spins;
        let ratio = |index: usize| spins[index].nucleus.gyromagnetic_ratio() / spins[0].nucleus.gyromagnetic_ratio();
        let text = match &self.molecule.equilibrium {
            Equilibrium::Uniform => return Ok(longitudinal(spins.len(), |_| 1.0)),
            Equilibrium::Thermal => return Ok(longitudinal(spins.len(), ratio)),
            Equilibrium::Operator(text) => text,
        };
        let mut terms =
            Names { sites: &Sites::of_spins(&self.molecule.all_spins()), written: &self.written }.parse(text)?;
        terms.retain(|(product, _)| !product.0.is_empty());
        if terms.iter().any(|term| term.1.im != 0.0) {
            return Err(whole_text(text, "an equilibrium must be Hermitian"));
        }
        if self.groups.iter().map(|group| group.share_of(&terms).len()).sum::<usize>() < terms.len() {
            return Err(whole_text(
                text,
                "it has a product of spins that are not coupled; give them a coupling of 0 Hz",
            ));
        }
        Ok(terms)
    }
}

/// Σ weight·Iz over this many spins.
fn longitudinal(spins: usize, weight: impl Fn(usize) -> f64) -> Products {
    (0..spins).map(|spin| (Product(vec![(spin, Tensor::Z)]), Complex64::from(weight(spin)))).collect()
}

fn group(molecule: &Molecule, indices: &[usize], first_equivalents: &[usize]) -> SpinGroup {
    let nuclei = molecule.nuclei();
    let spin = |&index: &usize| {
        let spin = &molecule.spins[index];
        GroupSpin {
            index,
            first_equivalent: first_equivalents[index],
            twice_spin: spin.twice_spin(),
            channel: nuclei.iter().take_while(|&&nucleus| nucleus != spin.nucleus).count(),
            offset: TAU * spin.offset_hz,
            relaxation_rates: spin.relaxation_rates(),
        }
    };
    let couplings = molecule.couplings_of(indices).map(|(own, j_hz)| (own.spins, j_hz, own.isotropic));
    let quadrupoles =
        indices.iter().enumerate().map(|(k, &index)| ([k; 2], molecule.spins[index].quadrupole_hz, false));
    let acting = couplings.chain(quadrupoles).filter(|&(_, hertz, _)| hertz != 0.0);
    let interactions =
        acting.map(|(spins, hertz, is_isotropic)| Interaction { spins, strength: TAU * hertz, is_isotropic });
    let relative_ratios = nuclei.iter().map(|own| own.gyromagnetic_ratio() / nuclei[0].gyromagnetic_ratio()).collect();
    SpinGroup { spins: indices.iter().map(spin).collect(), interactions: interactions.collect(), relative_ratios }
}

impl Molecule {
    fn check_names(&self) -> Result<()> {
        if self.spins.is_empty() {
            return Err(Error::invalid("spin", "is missing: a molecule needs at least one"));
        }
        let names: Vec<_> = self.spins.iter().map(|spin| spin.name.as_str()).collect();
        tables::check_spin_names(&names).map_err(|problem| Error::invalid("name", format!("is unusable: {problem}")))
    }

    pub(super) fn coupled_groups(&self) -> Vec<Vec<usize>> {
        let mut labels: Vec<_> = (0..self.spins.len()).collect();
        for &([first, second], _) in &self.couplings {
            let (kept, merged) = (labels[first].min(labels[second]), labels[first].max(labels[second]));
            labels.iter_mut().filter(|label| **label == merged).for_each(|label| *label = kept);
        }
        let members = |label: usize| (0..labels.len()).filter(|&spin| labels[spin] == label).collect::<Vec<_>>();
        (0..labels.len()).map(members).filter(|group| !group.is_empty()).collect()
    }

    pub(super) fn quantum_numbers(&self, group: &[usize]) -> Vec<tables::Spin> {
        let spins = group.iter().map(|&index| &self.spins[index]);
        spins.map(|spin| tables::Spin { name: spin.name.clone(), twice_spin: spin.twice_spin() }).collect()
    }

    /// The couplings within a group, by its own indices, with J in hertz.
    pub(super) fn couplings_of(&self, group: &[usize]) -> impl Iterator<Item = (tables::Coupling, f64)> {
        self.couplings.iter().filter_map(|&([first, second], j_hz)| {
            let spins = [group.binary_search(&first).ok()?, group.binary_search(&second).ok()?];
            let isotropic = self.spins[first].nucleus == self.spins[second].nucleus;
            Some((tables::Coupling { spins, isotropic }, j_hz))
        })
    }

    pub(super) fn all_spins(&self) -> Vec<tables::Spin> {
        self.quantum_numbers(&(0..self.spins.len()).collect::<Vec<_>>())
    }
}

impl Model {
    /// The coupled groups of a molecule whose basis is whole. They are in the order of the parts.
    pub(crate) fn groups(&self) -> Option<&[SpinGroup]> {
        let description = self.description.as_ref().filter(|_| !self.is_declared)?;
        let is_whole = |group: &SpinGroup| description.molecule.max_spins.is_none_or(|most| most >= group.spins.len());
        description.groups.iter().all(is_whole).then_some(&description.groups)
    }

    /// Reads an operator of the named spins or levels.
    pub(crate) fn products(&self, text: &str) -> Result<Products> {
        let written = self.description.as_ref().map_or(&[][..], |description| &description.written);
        Names { sites: &self.sites().unwrap_or_else(|| Sites::of_spins(&[])), written }.parse(text)
    }

    /// What relaxation tends to.
    pub(crate) fn equilibrium(&self) -> Products {
        self.description.as_ref().map_or_else(|| longitudinal(self.spins.len(), |_| 1.0), |own| own.equilibrium.clone())
    }

    /// Tr(O†O)/Tr 1.
    pub(crate) fn mean_square(&self, operator: &[(Product, Complex64)]) -> f64 {
        let sites = self.sites().unwrap_or_else(|| Sites::of_spins(&[]));
        operator.iter().map(|(product, value)| value.norm_sqr() * sites.mean_square(product)).sum()
    }

    /// That of channel 0, in rad/s/T.
    pub(crate) fn gyromagnetic_ratio(&self) -> f64 {
        self.description.as_ref().map(|own| own.molecule.spins[0].nucleus).unwrap_or_default().gyromagnetic_ratio()
    }

    /// The indices of the spins that a name stands for.
    pub(super) fn spins_named(&self, name: &str) -> Vec<usize> {
        let written = self.description.iter().flat_map(|own| &own.written).find(|(spin, _)| spin.name == name);
        let is_meant = |own: &String| written.map_or(own == name, |(_, names)| names.contains(own));
        (0..self.spins.len()).filter(|&index| is_meant(&self.spins[index].name)).collect()
    }
}
