//! The matrices of the terms.

use serde::{Deserialize, Serialize};

/// The matrices Aⱼ, stored as small blocks that repeat along the state.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Generators {
    /// The number of working coordinates.
    pub dimension: usize,
    /// The number of term coefficients.
    pub terms: usize,
    /// Every term is in exactly one cluster. Rotations come first, and commute with each other.
    pub clusters: Vec<Cluster>,
}

impl Generators {
    /// Visits the term, row, column and value of every entry of the matrices Aⱼ.
    pub fn for_each_entry(&self, mut visit: impl FnMut(usize, usize, usize, f64)) {
        for block in self.blocks() {
            for place in block.places.chunks(block.size) {
                for entry in &block.entries {
                    visit(entry.term, place[entry.row] as usize, place[entry.column] as usize, entry.value);
                }
            }
        }
    }

    /// The number of non-zero entries in all the matrices Aⱼ.
    pub fn non_zeros(&self) -> usize {
        self.blocks().map(|block| block.entries.len() * (block.places.len() / block.size)).sum()
    }

    /// The same matrices, in a basis whose operator k is this one's `order[k]`.
    pub(crate) fn reordered(mut self, order: &[usize]) -> Self {
        let mut renamed = vec![0; self.dimension];
        for (new, part) in (0..self.dimension).map(|new| (new, new / order.len() * order.len())) {
            renamed[part + order[new - part]] = new as u32;
        }
        let blocks = self.clusters.iter_mut().flat_map(|cluster| &mut cluster.blocks);
        blocks.flat_map(|block| &mut block.places).for_each(|place| *place = renamed[*place as usize]);
        self
    }

    /// The blocks of every cluster, in order.
    pub fn blocks(&self) -> impl Iterator<Item = &Block> {
        self.clusters.iter().flat_map(|cluster| &cluster.blocks)
    }
}

/// Terms that are exponentiated together: an su(2) factor, all other terms of the Hamiltonian on one set of
/// sites, or all dissipators on one set of sites.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Cluster {
    /// The indices of the cluster's term coefficients.
    pub terms: Vec<usize>,
    /// Set for an su(2) factor, which has three terms: Tₖ = scaleₖ·Jₖ, with [J₀, J₁] = i·J₂ and cyclically.
    pub rotation_scales: Option<[f64; 3]>,
    /// The subspaces that the terms leave invariant. No coordinate is in two; those in none do not move.
    pub blocks: Vec<Block>,
}

/// One small matrix, and all the places in the state where it acts.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Block {
    /// The number of rows and of columns.
    pub size: usize,
    /// The non-zero entries, sorted by row.
    pub entries: Vec<Entry>,
    /// `size` working coordinates for each place.
    pub places: Vec<u32>,
}

/// A non-zero entry of one term's matrix within a [`Block`].
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Entry {
    /// The index of the term coefficient that multiplies it.
    pub term: usize,
    /// The row, within the block.
    pub row: usize,
    /// The column, within the block.
    pub column: usize,
    /// The entry itself.
    pub value: f64,
}
