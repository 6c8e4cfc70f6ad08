//! Between Cartesian and ladder products.
//!
//! A ladder product is held as a [`Product`] in which component ±m stands for (Tx ± i·Ty)/√2.

use super::tensor::root;
use super::{Product, Tensor};
use crate::exact::{Combination, Number};

/// A ladder product as Cartesian ones.
pub(crate) fn from_ladder(ladder: &Product) -> Combination<Product> {
    change_basis(ladder, |from_upper, to_upper| match (from_upper, to_upper) {
        (_, true) => 0,
        (true, false) => 1,
        (false, false) => 3,
    })
}

/// A Cartesian product as ladder ones.
pub(crate) fn to_ladder(cartesian: &Product) -> Combination<Product> {
    change_basis(cartesian, |from_upper, to_upper| match (from_upper, to_upper) {
        (true, _) => 0,
        (false, true) => 3,
        (false, false) => 1,
    })
}

/// Mixes each tensor with its partner, with weights iⁿ/√2. `turns` gives n from which components are positive.
fn change_basis(product: &Product, turns: fn(bool, bool) -> usize) -> Combination<Product> {
    let mut terms = vec![(product.clone(), 0)];
    for (place, &(_, tensor)) in product.0.iter().enumerate().filter(|(_, factor)| factor.1.component != 0) {
        let with = |(product, total): &(Product, usize), image: Tensor| {
            let mut product = product.clone();
            product.0[place].1 = image;
            (product, total + turns(tensor.component > 0, image.component > 0))
        };
        terms = terms.iter().flat_map(|term| [with(term, tensor), with(term, tensor.partner())]).collect();
    }
    let weight = root(&Number::ratio(1, terms.len() as i64));
    let turned = &weight * &Number::i();
    let weights = [weight.clone(), turned.clone(), -&weight, -&turned];
    terms.into_iter().map(|(product, turns)| (product, weights[turns % 4].clone())).collect()
}

/// −1, 0 or 1 for a ladder product whose matrix is below, on or above the diagonal.
pub(crate) fn ladder_class(ladder: &Product) -> i32 {
    ladder.0.iter().map(|factor| factor.1.component.signum()).find(|sign| *sign != 0).unwrap_or(0)
}
