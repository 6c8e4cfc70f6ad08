//! A derivation as plain numbers: what the integrators work from.
//!
//! Integrators see every system as dy/dt = Σⱼ cⱼ·Aⱼ·y. The *working coordinates* y and the *term coefficients* c
//! are real, and Aⱼ is the real matrix of ρ ↦ −i[Tⱼ, ρ] for the Hamiltonian H = Σⱼ cⱼ·Tⱼ.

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

/// Terms that are exponentiated together: an su(2) factor, or all other terms on one set of spins.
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
