//! The declared basis as combinations of the working one.

use std::collections::BTreeMap;

use crate::exact::{Combination, Vector};
use crate::lie::Algebra;
use crate::tables::{DeclaredBasis, LinearMap, Term};

/// Brackets in the declared basis, whatever algebra lies behind it.
pub(super) trait Brackets {
    /// A term's matrix, applied to a declared operator: −i[term, operator], or a dissipator.
    fn term_action(&self, term: usize, operator: usize) -> Vector;
    /// The term itself. A dissipator has no share in the Hamiltonian.
    fn term_vector(&self, term: usize) -> Vector;
    /// −i[a, b] for two declared operators.
    fn bracket(&self, a: usize, b: usize) -> Vector;
}

pub(super) struct Embedding<A: Algebra> {
    pub(super) algebra: A,
    pub(super) terms: Vec<Term<A::Element>>,
    /// The declared operators.
    pub(super) operators: Vec<Combination<A::Element>>,
    /// A left inverse: the declared coordinates of each working operator.
    pub(super) duals: BTreeMap<A::Element, Vector>,
}

impl<A: Algebra> Embedding<A> {
    /// The maps between the bases, where `index` numbers the working operators. `None` if they are the same.
    pub(super) fn declared_basis(&self, index: impl Fn(&A::Element) -> Option<usize>) -> Option<DeclaredBasis> {
        let to_working: Vec<_> = self.operators.iter().map(|operator| operator.filter_map_keys(&index)).collect();
        let is_unit =
            |(k, column): (usize, &Vector)| column.single().is_some_and(|(row, one)| *row == k && one.is_one());
        if to_working.len() == self.duals.len() && to_working.iter().enumerate().all(is_unit) {
            return None;
        }
        let mut to_declared = vec![Vector::default(); self.duals.len()];
        for (element, dual) in &self.duals {
            if let Some(column) = index(element) {
                to_declared[column] = dual.clone();
            }
        }
        Some(DeclaredBasis {
            dimension: self.operators.len(),
            to_working: LinearMap::from_columns(&to_working),
            to_declared: LinearMap::from_columns(&to_declared),
        })
    }

    pub(super) fn coordinates(&self, operator: &Combination<A::Element>) -> Vector {
        let outside = Vector::default();
        operator.linear(|element| self.duals.get(element).unwrap_or(&outside))
    }
}

impl<A: Algebra> Brackets for Embedding<A> {
    fn term_action(&self, term: usize, operator: usize) -> Vector {
        let term = &self.terms[term];
        let image = self.operators[operator].linear(|element| self.algebra.bracket(&term.operator, element));
        term.weigh(self.coordinates(&image))
    }

    fn term_vector(&self, term: usize) -> Vector {
        let term = &self.terms[term];
        term.weigh(self.duals.get(&term.operator).cloned().unwrap_or_default())
    }

    fn bracket(&self, a: usize, b: usize) -> Vector {
        self.coordinates(&self.algebra.bracket_sums(&self.operators[a], &self.operators[b]))
    }
}
