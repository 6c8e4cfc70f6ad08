//! Lie algebras, whatever their operators are.
//!
//! Everything here uses the *bracket* −i[a, b], which is real over a Hermitian basis.

mod closure;
mod rotations;
mod structure;

pub(crate) use closure::{Closure, MAX_LISTED};
pub(crate) use rotations::find_rotations;
pub(crate) use structure::{Names, Structure};

use crate::exact::Combination;

/// Operators that can be commuted.
pub(crate) trait Algebra {
    /// A member of a basis of the algebra.
    type Element: Ord + Clone;

    /// −i[a, b].
    fn bracket(&self, a: &Self::Element, b: &Self::Element) -> Combination<Self::Element>;

    /// The bracket of two combinations.
    fn bracket_sums(
        &self,
        a: &Combination<Self::Element>,
        b: &Combination<Self::Element>,
    ) -> Combination<Self::Element> {
        a.bilinear(b, |a, b| self.bracket(a, b))
    }

    /// The work of [`Self::bracket`], in units of one term.
    fn bracket_cost(&self, _a: &Self::Element, _b: &Self::Element) -> usize {
        1
    }
}
