//! The derivation for spins that are known only at run time.

use std::collections::BTreeSet;

use super::{Space, Tables, Term, product_generators};
use crate::spin::{
    Coupling, Interaction, MAX_KEY_BITS, Packing, ProductBasis, Sites, Spin, SpinAlgebra, Style, basis_size,
};

/// The most operators that are derived at run time: those of twelve spins-½.
const MAX_OPERATORS: usize = (1 << 24) - 1;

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
/// The terms are those of every [`Interaction`] of one spin, and those of the couplings.
pub fn derive_spins(spins: &[Spin], couplings: &[Coupling], max_spins: Option<usize>) -> Result<Tables, MoleculeError> {
    spins.iter().try_for_each(Spin::check).map_err(MoleculeError::QuantumNumber)?;
    let sites = Sites::of_spins(spins);
    let packing = Packing::new(&sites).ok_or(MoleculeError::TooManySpins)?;
    match basis_size(spins, max_spins) {
        size if size < 1.0 => return Err(MoleculeError::Empty),
        size if size > MAX_OPERATORS as f64 => return Err(MoleculeError::TooManyOperators(size)),
        _ => {}
    }
    let is_unsound = |&[a, b]: &[usize; 2]| a == b || a.max(b) >= spins.len();
    if let Some(pair) = couplings.iter().map(|coupling| coupling.spins).find(is_unsound) {
        return Err(MoleculeError::Coupling(pair));
    }
    let kinds = [Interaction::Offset, Interaction::FieldX, Interaction::FieldY, Interaction::Quadrupole];
    let of_one_spin = (0..spins.len()).flat_map(|spin| kinds.map(|kind| kind(spin)));
    let mut operators = BTreeSet::new();
    for interaction in of_one_spin.chain(couplings.iter().copied().map(Interaction::Coupling)) {
        operators.extend(interaction.operator(spins).keys().cloned());
    }
    let terms: Vec<_> = operators.into_iter().map(|operator| Term { operator, imaginary: false }).collect();
    let basis = ProductBasis::up_to(packing, max_spins, false);
    let generators = product_generators(&SpinAlgebra::new(sites), &basis, &terms, &[], Style::Cartesian);
    Ok(Tables::new(generators, Space::Products { basis, terms, jumps: Vec::new() }, false, None))
}
