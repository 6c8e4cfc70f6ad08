//! Products and brackets of product operators, worked out spin by spin.

use std::cell::RefCell;
use std::collections::BTreeMap;

use super::tensor::Tensors;
use super::{Product, Spin, Tensor};
use crate::exact::{Combination, Number};
use crate::lie::Algebra;

/// The operators of some spins, none of them past [`super::MAX_TWICE_SPIN`].
pub(crate) struct SpinAlgebra {
    pub(crate) spins: Vec<Spin>,
    /// By twice the quantum number.
    tensors: RefCell<BTreeMap<u32, Tensors>>,
}

impl SpinAlgebra {
    pub(crate) fn new(spins: &[Spin]) -> Self {
        Self { spins: spins.to_vec(), tensors: RefCell::default() }
    }

    /// a·b, for products that are not the identity.
    pub(crate) fn multiply(&self, a: &Product, b: &Product) -> Combination<Product> {
        // A product is ½·Π(2T), so the work is done on doubled tensors.
        let mut terms = vec![(Vec::new(), Number::ratio(1, 2))];
        let mut factors: Vec<_> = a.0.iter().chain(&b.0).collect();
        factors.sort_by_key(|factor| factor.0);
        for on_one_spin in factors.chunk_by(|left, right| left.0 == right.0) {
            let &[&(spin, left), &(_, right)] = on_one_spin else {
                terms.iter_mut().for_each(|(factors, _)| factors.push(*on_one_spin[0]));
                continue;
            };
            let twice_spin = self.spins[spin].twice_spin;
            let mut tensors = self.tensors.borrow_mut();
            let local =
                tensors.entry(twice_spin).or_insert_with(|| Tensors::new(twice_spin)).doubled_product(left, right);
            let mut longer = Vec::new();
            for (factors, number) in &terms {
                for (&tensor, factor) in &*local {
                    let mut factors = factors.clone();
                    if tensor != Tensor::IDENTITY {
                        factors.push((spin, tensor));
                    }
                    longer.push((factors, number * factor));
                }
            }
            terms = longer;
        }
        let term = |(factors, number): (Vec<_>, Number)| {
            let number = if factors.is_empty() { &number * &Number::ratio(1, 2) } else { number };
            (Product(factors), number)
        };
        terms.into_iter().map(term).collect()
    }

    fn shared_spins<'a>(a: &'a Product, b: &'a Product) -> impl Iterator<Item = usize> {
        a.spins().filter(|spin| b.0.binary_search_by_key(spin, |factor| factor.0).is_ok())
    }
}

impl Algebra for SpinAlgebra {
    type Element = Product;

    fn bracket(&self, a: &Product, b: &Product) -> Combination<Product> {
        if Self::shared_spins(a, b).next().is_none() {
            return Combination::default();
        }
        // Both are Hermitian, so b·a is the adjoint of a·b.
        self.multiply(a, b).map_numbers(|number| &number.im() * &Number::from(2))
    }

    fn bracket_cost(&self, a: &Product, b: &Product) -> usize {
        let branches = |spin: usize| (self.spins[spin].twice_spin as usize).pow(2);
        Self::shared_spins(a, b).map(branches).fold(1 + (a.0.len() + b.0.len()) / 16, usize::saturating_mul)
    }
}
