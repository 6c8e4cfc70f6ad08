//! Sets of product operators, held as integers.

use std::collections::{BTreeMap, HashMap, HashSet};

use serde::{Deserialize, Serialize};

use super::{Product, Spin, SpinAlgebra, Style, Tensor};
use crate::lie::Algebra;

/// A product, with a field of bits for each spin's tensor. The first spin has the lowest bits.
pub(crate) type Key = u128;

/// A spin-½ takes two bits.
pub(crate) const MAX_KEY_BITS: u32 = Key::BITS;

/// The number of product operators of at most `max_spins` spins, the identity left out.
pub fn basis_size(spins: &[Spin], max_spins: Option<usize>) -> f64 {
    // The count passes the range of an f64 before the products reach this many spins.
    const OVERFLOW: usize = 1024;
    let mut by_weight = vec![0.0; max_spins.unwrap_or(usize::MAX).min(spins.len()).min(OVERFLOW) + 1];
    by_weight[0] = 1.0;
    for spin in spins.iter().filter(|spin| spin.twice_spin > 0) {
        for weight in (1..by_weight.len()).rev() {
            by_weight[weight] += by_weight[weight - 1] * (spin.operators() - 1) as f64;
        }
    }
    by_weight[1..].iter().fold(0.0, |sum, count| sum + count)
}

/// Where each spin lies within a [`Key`].
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Packing {
    pub(crate) spins: Vec<Spin>,
    /// Each spin's lowest bit, and then the total.
    shifts: Vec<u32>,
}

impl Packing {
    /// `None` if the spins need more than [`MAX_KEY_BITS`].
    pub(crate) fn new(spins: &[Spin]) -> Option<Self> {
        let mut shifts = vec![0];
        for (index, spin) in spins.iter().enumerate() {
            shifts.push(Some(shifts[index] + (spin.operators() - 1).ilog2() + 1).filter(|end| *end <= MAX_KEY_BITS)?);
        }
        Some(Self { spins: spins.to_vec(), shifts })
    }

    pub(crate) fn mask(&self, spins: impl IntoIterator<Item = usize>) -> Key {
        let field = |spin: usize| ((1 << (self.shifts[spin + 1] - self.shifts[spin])) - 1) << self.shifts[spin];
        spins.into_iter().fold(0, |mask, spin| mask | field(spin))
    }

    pub(crate) fn key(&self, product: &Product) -> Key {
        product.0.iter().fold(0, |key, &(spin, tensor)| key | tensor.digit() << self.shifts[spin])
    }

    pub(crate) fn product(&self, key: Key) -> Product {
        let digit = |spin| ((key & self.mask([spin])) >> self.shifts[spin]) as usize;
        let spins = (0..self.spins.len()).map(|spin| (spin, digit(spin))).filter(|factor| factor.1 != 0);
        Product(spins.map(|(spin, digit)| (spin, Tensor::from_digit(digit))).collect())
    }

    /// The keys of all products of at most `max_spins` of `spins`, ascending from the identity.
    pub(crate) fn keys(&self, spins: &[usize], max_spins: usize) -> Vec<Key> {
        let mut keys = vec![(0, 0)];
        for &spin in spins {
            let open: Vec<_> = keys.iter().copied().filter(|&(_, weight)| weight < max_spins).collect();
            for digit in 1..self.spins[spin].operators() as Key {
                keys.extend(open.iter().map(|(key, weight)| (key | digit << self.shifts[spin], weight + 1)));
            }
        }
        keys.into_iter().map(|(key, _)| key).collect()
    }

    /// For all products of `spins`, in the order of [`Self::keys`], the number of products below each.
    pub(crate) fn ranks(&self, spins: &[usize]) -> Vec<usize> {
        spins.iter().fold(vec![0], |lower, &spin| {
            let (digits, stride) = (0..self.spins[spin].operators(), self.stride(spin));
            digits.flat_map(|digit| lower.iter().map(move |rank| rank + digit * stride)).collect()
        })
    }

    fn stride(&self, spin: usize) -> usize {
        self.spins[..spin].iter().map(Spin::operators).product()
    }
}

/// The rules of a search for reachable products.
pub(crate) struct Reach<'a> {
    /// The products in the Hamiltonian.
    pub(crate) terms: Vec<&'a Product>,
    /// In the ladder style the set is widened until ladder products span it.
    pub(crate) style: Style,
    pub(crate) max_spins: Option<usize>,
    /// The most products to find.
    pub(crate) limit: usize,
}

/// Product operators in ascending order of their keys, without the identity.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct ProductBasis {
    pub(crate) packing: Packing,
    /// `None` where every product is present.
    pub(crate) keys: Option<Vec<Key>>,
    /// Whether `max_spins` has cut off part of the motion.
    pub(crate) is_truncated: bool,
}

impl ProductBasis {
    /// All products of at most `max_spins` spins. Check [`basis_size`] first.
    pub(crate) fn up_to(packing: Packing, max_spins: Option<usize>) -> Self {
        let all: Vec<_> = (0..packing.spins.len()).collect();
        let keys = max_spins.filter(|most| *most < all.len()).map(|most| packing.keys(&all, most).split_off(1));
        Self { packing, is_truncated: keys.is_some(), keys }
    }

    /// The products that `seeds` can turn into, or `None` if there are too many.
    pub(crate) fn reachable(
        algebra: &SpinAlgebra,
        packing: Packing,
        seeds: &[Product],
        reach: &Reach<'_>,
    ) -> Option<Self> {
        type Images = HashMap<Key, Vec<Key>>;
        let Reach { style, max_spins, limit, .. } = *reach;
        let mut groups: BTreeMap<Key, (Vec<&Product>, Images)> = BTreeMap::new();
        for term in &reach.terms {
            groups.entry(packing.mask(term.spins())).or_default().0.push(term);
        }
        let (mut found, mut seen, mut is_truncated) = (Vec::new(), HashSet::new(), false);
        let mut offers: Vec<_> = seeds.iter().map(|seed| packing.key(seed)).collect();
        for next in 0.. {
            for key in offers.drain(..).filter(|key| seen.insert(*key)) {
                if max_spins.is_some_and(|most| packing.product(key).0.len() > most) {
                    is_truncated = true;
                } else {
                    found.push(key);
                }
            }
            if found.len() > limit {
                return None;
            }
            let Some(&key) = found.get(next) else { break };
            for (mask, (terms, images)) in groups.iter_mut().filter(|(mask, _)| key & **mask != 0) {
                let images = images.entry(key & mask).or_insert_with(|| {
                    let local = packing.product(key & mask);
                    let brackets: Vec<_> = terms.iter().map(|term| algebra.bracket(term, &local)).collect();
                    brackets.iter().flat_map(|bracket| bracket.keys()).map(|image| packing.key(image)).collect()
                });
                offers.extend(images.iter().map(|image| key & !mask | image));
            }
            if style == Style::Ladder {
                for (spin, tensor) in packing.product(key).0 {
                    offers.push(key & !packing.mask([spin]) | packing.key(&Product(vec![(spin, tensor.partner())])));
                }
            }
        }
        found.sort_unstable();
        let is_complete = found.len() as f64 == basis_size(&packing.spins, None);
        Some(Self { packing, keys: (!is_complete).then_some(found), is_truncated })
    }

    pub(crate) fn len(&self) -> usize {
        self.keys.as_ref().map_or_else(|| self.packing.stride(self.packing.spins.len()) - 1, Vec::len)
    }

    /// `index` must be less than [`Self::len`].
    pub(crate) fn product(&self, index: usize) -> Product {
        if let Some(keys) = &self.keys {
            return self.packing.product(keys[index]);
        }
        let mut rank = index + 1;
        let mut factors = Vec::new();
        for (spin, operators) in self.packing.spins.iter().map(Spin::operators).enumerate() {
            if !rank.is_multiple_of(operators) {
                factors.push((spin, Tensor::from_digit(rank % operators)));
            }
            rank /= operators;
        }
        Product(factors)
    }

    pub(crate) fn index(&self, product: &Product) -> Option<usize> {
        let spins = &self.packing.spins;
        let exists =
            |&(spin, tensor): &(usize, Tensor)| spins.get(spin).is_some_and(|s| tensor.belongs_to(s.twice_spin));
        if !product.0.iter().all(exists) || !product.0.is_sorted_by(|a, b| a.0 < b.0) {
            return None;
        }
        match &self.keys {
            Some(keys) => keys.binary_search(&self.packing.key(product)).ok(),
            None => {
                let ranks = product.0.iter().map(|&(spin, tensor)| tensor.digit() as usize * self.packing.stride(spin));
                ranks.sum::<usize>().checked_sub(1)
            }
        }
    }
}
