//! Named spins and their product operators.

mod algebra;
mod basis;
mod interaction;
mod ladder;
mod names;
mod tensor;

use serde::{Deserialize, Serialize};

pub(crate) use algebra::SpinAlgebra;
pub use basis::basis_size;
pub(crate) use basis::{Key, MAX_KEY_BITS, Packing, ProductBasis, Reach};
pub use interaction::{Coupling, Interaction};
pub(crate) use ladder::{from_ladder, ladder_class, to_ladder};
pub(crate) use names::{Style, write_operator, write_product};
pub use names::{check_spin_names, parse_operator};
pub(crate) use tensor::spin_matrices;
pub use tensor::{MAX_TWICE_SPIN, SparseMatrix, Tensor};

/// A named spin.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Spin {
    /// The prefix of its operators: `P` has `Px`, `Py` and `Pz`.
    pub name: String,
    /// Twice its quantum number.
    pub twice_spin: u32,
}

impl Spin {
    /// The number of its operators, the identity included.
    pub(crate) fn operators(&self) -> usize {
        (self.twice_spin as usize).saturating_add(1).saturating_pow(2)
    }
}

/// The Hermitian operator 2^(k−1)·ΠT of k tensors, sorted by the index of their spins. Empty is the identity.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Product(pub Vec<(usize, Tensor)>);

impl Product {
    pub(crate) fn spins(&self) -> impl Iterator<Item = usize> {
        self.0.iter().map(|factor| factor.0)
    }
}

/// Products of fewer spins come first.
impl Ord for Product {
    fn cmp(&self, other: &Self) -> std::cmp::Ordering {
        self.0.len().cmp(&other.0.len()).then_with(|| self.0.cmp(&other.0))
    }
}

impl PartialOrd for Product {
    fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
        Some(self.cmp(other))
    }
}
