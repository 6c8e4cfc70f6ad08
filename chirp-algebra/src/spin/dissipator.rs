//! The dissipator ρ ↦ L·ρ·L† − ½{L†L, ρ} of a jump operator L (Lindblad, Commun. Math. Phys. 48, 119, 1976).

use std::collections::BTreeSet;

use super::{Product, SpinAlgebra, Transitions};
use crate::exact::{Combination, Number};

/// Its operators are held as transitions, in which a jump between levels is one term however many levels there are.
pub(crate) struct Dissipator {
    /// The sites that it acts on, ascending.
    pub(crate) sites: Vec<usize>,
    jump: Transitions,
    adjoint: Transitions,
    /// −½L†L.
    loss: Transitions,
}

impl Dissipator {
    pub(crate) fn new(algebra: &SpinAlgebra, jump: &Combination<Product>) -> Self {
        let (sites, adjoint) = (sites(jump), jump.map_numbers(Number::conj));
        let [jump, adjoint] = [jump, &adjoint].map(|sum| sum.linear(|product| algebra.transitions_of(product)));
        let loss = multiply(algebra, &adjoint, &jump).scaled(&Number::ratio(-1, 2));
        Self { sites, jump, adjoint, loss }
    }

    /// About how many products of two terms it takes to apply the dissipator to every operator of its sites.
    pub(crate) fn cost(algebra: &SpinAlgebra, jump: &Combination<Product>) -> usize {
        let terms = jump.linear(|product| algebra.transitions_of(product)).len();
        let of_site = |site| {
            let branches = if algebra.sites.is_levels(site) { 1 } else { algebra.sites.states(site) - 1 };
            algebra.sites.operators(site) * branches
        };
        sites(jump).into_iter().map(of_site).fold(3 * terms * terms, usize::saturating_mul)
    }

    pub(crate) fn apply(&self, algebra: &SpinAlgebra, product: &Product) -> Combination<Product> {
        let state = algebra.transitions_of(product);
        let mut image = multiply(algebra, &multiply(algebra, &self.jump, &state), &self.adjoint);
        image.add_scaled(&multiply(algebra, &self.loss, &state), &Number::one());
        image.add_scaled(&multiply(algebra, &state, &self.loss), &Number::one());
        algebra.products_of(&image)
    }
}

fn sites(operator: &Combination<Product>) -> Vec<usize> {
    operator.keys().flat_map(Product::sites).collect::<BTreeSet<_>>().into_iter().collect()
}

fn multiply(algebra: &SpinAlgebra, left: &Transitions, right: &Transitions) -> Transitions {
    left.bilinear(right, |(a, row, inner), (b, other, column)| {
        if inner != other {
            return Transitions::default();
        }
        algebra.multiply(a, b).filter_map_keys(|product| Some((product.clone(), *row, *column)))
    })
}
