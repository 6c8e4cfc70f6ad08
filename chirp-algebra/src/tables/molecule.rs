//! The derivation for spins that are known only at run time.

use std::collections::BTreeSet;

use super::{Space, Tables, Term, product_generators};
use crate::spin::{MAX_KEY_BITS, Packing, Product, ProductBasis, Spin, SpinAlgebra, Style, Tensor, basis_size};

/// The most operators that are derived at run time: those of twelve spins-½.
const MAX_OPERATORS: usize = (1 << 24) - 1;

/// A scalar coupling.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Coupling {
    /// The indices of two different spins.
    pub spins: [usize; 2],
    /// False where only the zz term is kept.
    pub isotropic: bool,
}

/// Why [`derive_spins`] refused.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum MoleculeError {
    /// A quantum number is zero or too large.
    #[error("{0}")]
    QuantumNumber(String),
    /// A coupling does not join two different spins.
    #[error("a coupling needs two different spins of the system, not those with indices {0:?}")]
    Coupling([usize; 2]),
    /// There is no spin, or `max_spins` is zero.
    #[error("the basis is empty: it needs a spin, and `max_spins` of at least 1")]
    Empty,
    /// The basis is too large.
    #[error("the basis would have {0:.3e} operators, and the limit is {MAX_OPERATORS}; set or lower `max_spins`")]
    TooManyOperators(f64),
    /// There are too many spins to index their products.
    #[error("there are too many spins: the limit is {} spins-½, and fewer of a higher spin", MAX_KEY_BITS / 2)]
    TooManySpins,
}

/// The tables of `spins`, in the Cartesian products of at most `max_spins` of them.
///
/// The terms are x, y and z of every spin, the (2, 0) tensor of every spin above ½, and those of the couplings.
pub fn derive_spins(spins: &[Spin], couplings: &[Coupling], max_spins: Option<usize>) -> Result<Tables, MoleculeError> {
    spins.iter().try_for_each(Spin::check).map_err(MoleculeError::QuantumNumber)?;
    let packing = Packing::new(spins).ok_or(MoleculeError::TooManySpins)?;
    match basis_size(spins, max_spins) {
        size if size < 1.0 => return Err(MoleculeError::Empty),
        size if size > MAX_OPERATORS as f64 => return Err(MoleculeError::TooManyOperators(size)),
        _ => {}
    }
    const AXES: [Tensor; 3] = [Tensor::X, Tensor::Y, Tensor::Z];
    let mut operators = BTreeSet::new();
    for (index, spin) in spins.iter().enumerate() {
        let quadrupole = (spin.twice_spin > 1).then_some(Tensor { rank: 2, component: 0 });
        operators.extend(AXES.into_iter().chain(quadrupole).map(|tensor| Product(vec![(index, tensor)])));
    }
    for &Coupling { spins: [a, b], isotropic } in couplings {
        if a == b || a.max(b) >= spins.len() {
            return Err(MoleculeError::Coupling([a, b]));
        }
        let axes = AXES.into_iter().filter(|axis| isotropic || *axis == Tensor::Z);
        operators.extend(axes.map(|axis| Product(vec![(a.min(b), axis), (a.max(b), axis)])));
    }
    let terms: Vec<_> = operators.into_iter().map(|operator| Term { operator, imaginary: false }).collect();
    let basis = ProductBasis::up_to(packing, max_spins);
    let generators = product_generators(&SpinAlgebra::new(spins), &basis, &terms, Style::Cartesian);
    Ok(Tables { generators, space: Space::Spins { basis, terms }, is_realified: false, declared: None })
}
