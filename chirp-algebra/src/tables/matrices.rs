//! Working operators and terms as matrices in Hilbert space.
//!
//! The states are Kronecker products of the spins' own, in their declared order, each from m = s down to −s.

use num_complex::Complex64;

use super::{Space, Tables};
use crate::spin::{Product, SparseMatrix, spin_matrices};

impl Tables {
    /// The dimension of the Hilbert space, or `usize::MAX` if it is larger. `None` for an abstract algebra.
    pub fn levels(&self) -> Option<usize> {
        let spins = self.basis()?.packing.spins.iter();
        Some(spins.map(|spin| spin.twice_spin as usize + 1).fold(1, usize::saturating_mul))
    }

    /// The Hermitian matrix of a working operator. `None` for an abstract algebra.
    ///
    /// These matrices are orthogonal, but their norms may differ. Each has up to [`Self::levels`] entries.
    pub fn operator_matrix(&self, operator: usize) -> Option<SparseMatrix> {
        Some(self.product_matrix(&self.product(operator)?, Complex64::ONE))
    }

    /// The traceless matrix Tⱼ of a term of H = Σⱼ cⱼ·Tⱼ. `None` for a dissipator, or for an abstract algebra.
    pub fn term_matrix(&self, term: usize) -> Option<SparseMatrix> {
        let Space::Spins { terms, .. } = &self.space else { return None };
        let term = terms.get(term)?;
        Some(self.product_matrix(&term.operator, if term.imaginary { Complex64::I } else { Complex64::ONE }))
    }

    fn product_matrix(&self, product: &Product, scale: Complex64) -> SparseMatrix {
        let factors = self.factors.get_or_init(|| self.spins().iter().map(|s| spin_matrices(s.twice_spin)).collect());
        let mut entries = vec![(0, 0, scale * 2f64.powi(product.0.len() as i32 - 1))];
        for (spin, matrices) in factors.iter().enumerate() {
            let digit = product.0.iter().find(|factor| factor.0 == spin).map_or(0, |factor| factor.1.digit());
            let (factor, size) = (&matrices[digit as usize], matrices[0].len());
            let extend = |&(row, column, a): &(usize, usize, Complex64)| {
                factor.iter().map(move |(down, across, b)| (row * size + down, column * size + across, a * b))
            };
            entries = entries.iter().flat_map(extend).collect();
        }
        entries
    }
}
