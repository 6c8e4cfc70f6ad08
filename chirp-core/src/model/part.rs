//! One set of coupled equations.

use std::sync::Arc;

use chirp_algebra::tables::{Generators, Tables};

use super::Relaxation;
use super::structure::{Shape, Structure};
use crate::generated::{Compiled, WeiNormanRoutines};
use crate::{Nucleus, Result};

/// Where a part's equations come from.
#[derive(Clone)]
pub(crate) enum Derivation {
    Generated(&'static Compiled),
    RunTime(Arc<Tables>),
}

/// The term coefficients in rad/s: the constant, plus each other vector times its control.
#[derive(Clone, Debug)]
pub(crate) struct Drive {
    pub(crate) constant: Vec<f64>,
    pub(crate) offset: Vec<f64>,
    pub(crate) gradient: Vec<f64>,
    /// For the x and y field of each channel.
    pub(crate) rf: Vec<[Vec<f64>; 2]>,
}

#[derive(Clone, Debug)]
pub(crate) struct Part {
    derivation: Derivation,
    /// The model's index of each of its spins, ascending.
    pub(crate) spins: Vec<usize>,
    pub(crate) drive: Drive,
    /// That of channel 0 in rad/s/T, which takes a step's gradient to the drive's.
    pub(crate) gyromagnetic_ratio: f64,
    pub(crate) relaxation: Option<Relaxation>,
    pub(crate) structure: Structure,
    /// A bound on the norm of each term's matrix.
    term_norms: Vec<f64>,
    /// Whether the terms are those of a Hermitian Hamiltonian alone.
    is_hamiltonian: bool,
}

impl Derivation {
    pub(super) fn tables(&self) -> &Tables {
        match self {
            Self::Generated(compiled) => compiled.tables(),
            Self::RunTime(tables) => tables,
        }
    }
}

impl std::fmt::Debug for Derivation {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let kind = if matches!(self, Self::Generated(_)) { "generated" } else { "run-time" };
        write!(formatter, "{kind} kernel of dimension {}", self.tables().generators.dimension)
    }
}

impl Drive {
    pub(super) fn driven(&self) -> impl Iterator<Item = &Vec<f64>> {
        [&self.offset, &self.gradient].into_iter().chain(self.rf.iter().flatten())
    }

    pub(crate) fn hears(&self, channel: usize) -> bool {
        self.rf[channel].iter().flatten().any(|&value| value != 0.0)
    }

    fn uses(&self, term: usize) -> bool {
        self.driven().chain([&self.constant]).any(|vector| vector[term] != 0.0)
    }
}

impl Part {
    pub(super) fn new(derivation: Derivation, spins: Vec<usize>, drive: Drive) -> Self {
        let generators = &derivation.tables().generators;
        let (structure, term_norms) = (Structure::new(generators, &drive), term_norms(generators));
        let is_hamiltonian = !derivation.tables().is_realified();
        let gyromagnetic_ratio = Nucleus::default().gyromagnetic_ratio();
        Self { derivation, spins, drive, gyromagnetic_ratio, relaxation: None, structure, term_norms, is_hamiltonian }
    }

    /// Whether ρ ↦ UρU†: the Hamiltonian is Hermitian, nothing relaxes, and no dissipator has a rate.
    pub(crate) fn is_unitary(&self) -> bool {
        self.is_hamiltonian && self.relaxation.is_none()
    }

    pub(crate) fn tables(&self) -> &Tables {
        self.derivation.tables()
    }

    pub(crate) fn generators(&self) -> &Generators {
        &self.tables().generators
    }

    pub(crate) fn compiled(&self) -> Option<&'static Compiled> {
        match self.derivation {
            Derivation::Generated(compiled) => Some(compiled),
            Derivation::RunTime(_) => None,
        }
    }

    pub(crate) fn wei_norman(&self) -> Option<&'static WeiNormanRoutines> {
        self.compiled()?.wei_norman.as_ref()
    }

    /// Visits the term, row, column and value of every entry of the matrices Aⱼ.
    pub(crate) fn for_each_entry(&self, mut visit: impl FnMut(usize, usize, usize, f64)) {
        for block in self.generators().clusters.iter().flat_map(|cluster| &cluster.blocks) {
            for place in block.places.chunks(block.size) {
                for entry in &block.entries {
                    visit(entry.term, place[entry.row] as usize, place[entry.column] as usize, entry.value);
                }
            }
        }
    }

    /// A bound on how fast these term coefficients turn the state, in rad/s.
    pub(crate) fn norm(&self, coefficients: impl IntoIterator<Item = f64>) -> f64 {
        coefficients.into_iter().zip(&self.term_norms).map(|(coefficient, norm)| coefficient.abs() * norm).sum()
    }

    pub(crate) fn only_rotates(&self) -> bool {
        self.structure.shape == Shape::Rotations && self.relaxation.is_none()
    }

    pub(crate) fn fastest_relaxation(&self) -> f64 {
        self.relaxation.as_ref().map_or(0.0, |relaxation| relaxation.fastest)
    }

    /// How long any coherence can last, in seconds.
    pub(crate) fn memory(&self) -> f64 {
        let rates =
            self.relaxation.iter().flat_map(|relaxation| &relaxation.by_spin).map(|[_, transverse]| *transverse);
        rates.reduce(f64::min).unwrap_or(0.0).recip()
    }

    /// The most that the evolution can magnify an error in the state, if that is known beforehand.
    pub(crate) fn amplification(&self) -> Option<f64> {
        let tables = self.tables();
        if !tables.spins().is_empty() && !tables.is_realified() {
            // The motion is unitary, but a factor of a higher spin has a larger norm than one of a spin-½.
            let norms = tables.spins().iter().map(|spin| f64::from(spin.twice_spin * (spin.twice_spin + 2)) / 3.0);
            return Some(if tables.spins().len() == 1 { 1.0 } else { norms.product::<f64>().sqrt() });
        }
        let mut blocks = tables.generators.clusters.iter().flat_map(|cluster| &cluster.blocks);
        let is_antisymmetric = blocks.all(|block| {
            block.entries.iter().filter(|entry| self.drive.uses(entry.term)).all(|entry| {
                let mirror = (entry.term, entry.column, entry.row, -entry.value);
                block.entries.iter().any(|other| (other.term, other.row, other.column, other.value) == mirror)
            })
        });
        is_antisymmetric.then_some(1.0)
    }

    /// Sets 1/T1 and 1/T2 of the spin at this index of the part.
    pub(super) fn relax(&mut self, spin: usize, rates: [f64; 2]) -> Result<()> {
        let mut by_spin = self.relaxation.take().map_or_else(|| vec![[0.0; 2]; self.spins.len()], |old| old.by_spin);
        by_spin[spin] = rates;
        self.relaxation = Some(Relaxation::new(self.tables(), by_spin)?);
        Ok(())
    }
}

/// The largest sum of magnitudes along a row or a column, which no singular value exceeds.
fn term_norms(generators: &Generators) -> Vec<f64> {
    let mut norms = vec![0.0_f64; generators.terms];
    for cluster in &generators.clusters {
        for (block, &term) in
            cluster.blocks.iter().flat_map(|block| cluster.terms.iter().map(move |term| (block, term)))
        {
            let mut sums = vec![0.0; 2 * block.size];
            for entry in block.entries.iter().filter(|entry| entry.term == term) {
                sums[entry.row] += entry.value.abs();
                sums[block.size + entry.column] += entry.value.abs();
            }
            norms[term] = sums.into_iter().fold(norms[term], f64::max);
        }
    }
    norms
}
