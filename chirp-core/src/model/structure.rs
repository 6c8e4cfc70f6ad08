//! Which of the derivation's su(2) factors the controls drive as spins, and what is left over.

use chirp_algebra::tables::{Cluster, Generators};
use num_complex::Complex64;

use super::{Drive, Representation};

/// Past this size, a block's dense exponential costs more than splitting saves.
const LARGEST_SPLIT_BLOCK: usize = 128;

/// How the Hamiltonian divides between the su(2) factors and the rest.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Division {
    /// Nothing but the factors.
    Rotations,
    /// The factors, and constant terms that are the same for every member.
    Coupled,
    /// A control acts outside the factors.
    General,
}

/// A transverse field as a real-linear function of one channel's.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Field {
    pub(crate) channel: usize,
    /// What unit x and y fields of the channel give.
    pub(crate) response: [Complex64; 2],
}

/// An su(2) factor with the Hamiltonian Re f·Jx + Im f·Jy + (constant + offset + gradient)·Jz.
#[derive(Clone, Debug)]
pub(crate) struct Factor {
    pub(crate) cluster: usize,
    /// The terms of Jx, Jy and Jz, each with the coefficient that makes a unit field along it.
    pub(crate) axes: [(usize, f64); 3],
    /// The index of f among the structure's fields.
    pub(crate) field: usize,
    pub(crate) constant: f64,
    pub(crate) offset: f64,
    pub(crate) gradient: f64,
    /// How it acts on each block of its cluster.
    pub(crate) representations: Vec<Representation>,
}

#[derive(Clone, Debug)]
pub(crate) struct Structure {
    pub(crate) division: Division,
    /// In the order of their fields.
    pub(crate) factors: Vec<Factor>,
    pub(crate) fields: Vec<Field>,
    /// The clusters that are not factors and have a constant term.
    pub(crate) couplings: Vec<usize>,
}

impl Field {
    pub(crate) fn of(self, channels: &[Complex64]) -> Complex64 {
        channels.get(self.channel).map_or(Complex64::ZERO, |s| self.response[0] * s.re + self.response[1] * s.im)
    }

    /// +1 if it turns with the channel's field, −1 if against it, and 0 if it lies along a line.
    pub(crate) fn sense(self) -> f64 {
        let area = (self.response[0].conj() * self.response[1]).im;
        if area == 0.0 { 0.0 } else { area.signum() }
    }

    pub(crate) fn is_silent(self) -> bool {
        self.response == [Complex64::ZERO; 2]
    }
}

impl Factor {
    /// The highest coherence order that it can carry.
    pub(crate) fn highest_order(&self) -> f64 {
        self.representations.iter().map(Representation::spin).fold(0.0, f64::max)
    }
}

impl Structure {
    pub(super) fn new(generators: &Generators, drive: &Drive) -> Self {
        let mut structure = Self { division: Division::Rotations, factors: vec![], fields: vec![], couplings: vec![] };
        let mut is_general = false;
        for (index, cluster) in generators.clusters.iter().enumerate() {
            if (0..3).any(|first| structure.add_factor(index, cluster, first, drive).is_some()) {
                continue;
            }
            let acts =
                |vector: &Vec<f64>| !cluster.blocks.is_empty() && cluster.terms.iter().any(|&t| vector[t] != 0.0);
            is_general |= drive.driven().any(acts);
            if acts(&drive.constant) {
                structure.couplings.push(index);
                is_general |= cluster.blocks.iter().any(|block| block.size > LARGEST_SPLIT_BLOCK);
            }
        }
        structure.factors.sort_by_key(|factor| factor.field);
        if is_general || structure.factors.is_empty() {
            structure.division = Division::General;
        } else if !structure.couplings.is_empty() {
            structure.division = Division::Coupled;
        }
        structure
    }

    /// Adds a cluster as a factor whose x axis is its term number `first`, if the drive has that form.
    fn add_factor(&mut self, index: usize, cluster: &Cluster, first: usize, drive: &Drive) -> Option<()> {
        let scales = cluster.rotation_scales?;
        let axes = [0, 1, 2].map(|axis| (first + axis) % 3).map(|k| (cluster.terms[k], scales[k].recip()));
        let along = |vector: &[f64], axis: usize| vector[axes[axis].0] / axes[axis].1;
        let transverse = |vector: &[f64]| Complex64::new(along(vector, 0), along(vector, 1));
        let longitudinal = |vector: &[f64]| (transverse(vector) == Complex64::ZERO).then(|| along(vector, 2));
        let [constant, offset, gradient] = [&drive.constant, &drive.offset, &drive.gradient].map(|v| longitudinal(v));
        if drive.rf.iter().flatten().any(|vector| along(vector, 2) != 0.0) {
            return None;
        }
        let channels = drive.rf.iter().map(|[x, y]| [transverse(x), transverse(y)]).enumerate();
        let mut heard = channels.map(|(channel, response)| Field { channel, response }).filter(|f| !f.is_silent());
        let field = heard.next().unwrap_or(Field { channel: 0, response: [Complex64::ZERO; 2] });
        let (constant, offset, gradient, None) = (constant?, offset?, gradient?, heard.next()) else { return None };
        let representations =
            cluster.blocks.iter().map(|block| Representation::new(block, axes)).collect::<Option<_>>()?;
        let field = self.fields.iter().position(|known| *known == field).unwrap_or_else(|| {
            self.fields.push(field);
            self.fields.len() - 1
        });
        self.factors.push(Factor { cluster: index, axes, field, constant, offset, gradient, representations });
        Some(())
    }
}
