//! Sets of product operators, held as integers.

use std::collections::{BTreeMap, HashMap, HashSet};

use serde::{Deserialize, Serialize};

use super::{Dissipator, Product, Sites, Spin, SpinAlgebra, Style, Tensor};
use crate::lie::Algebra;

/// A product, with a field of bits for each site's tensor. The first site has the lowest bits.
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
            by_weight[weight] += by_weight[weight - 1] * ((f64::from(spin.twice_spin) + 1.0).powi(2) - 1.0);
        }
    }
    by_weight[1..].iter().fold(0.0, |sum, count| sum + count)
}

/// Where each site lies within a [`Key`].
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Packing {
    pub(crate) sites: Sites,
    /// Each site's lowest bit, and then the total.
    shifts: Vec<u32>,
}

impl Packing {
    /// `None` if the sites need more than [`MAX_KEY_BITS`].
    pub(crate) fn new(sites: &Sites) -> Option<Self> {
        let mut shifts = vec![0];
        for site in 0..sites.count() {
            let end = shifts[site] + (sites.operators(site) - 1).ilog2() + 1;
            shifts.push(Some(end).filter(|end| *end <= MAX_KEY_BITS)?);
        }
        Some(Self { sites: sites.clone(), shifts })
    }

    pub(crate) fn mask(&self, sites: impl IntoIterator<Item = usize>) -> Key {
        let field = |site: usize| ((1 << (self.shifts[site + 1] - self.shifts[site])) - 1) << self.shifts[site];
        sites.into_iter().fold(0, |mask, site| mask | field(site))
    }

    pub(crate) fn key(&self, product: &Product) -> Key {
        product.0.iter().fold(0, |key, &(site, tensor)| key | tensor.digit() << self.shifts[site])
    }

    pub(crate) fn product(&self, key: Key) -> Product {
        let digit = |site| ((key & self.mask([site])) >> self.shifts[site]) as usize;
        let factors = (0..self.sites.count()).map(|site| (site, digit(site))).filter(|factor| factor.1 != 0);
        Product(factors.map(|(site, digit)| (site, Tensor::from_digit(digit))).collect())
    }

    /// The keys of all products of at most `max_factors` of `sites`, ascending from the identity.
    pub(crate) fn keys(&self, sites: &[usize], max_factors: usize) -> Vec<Key> {
        let mut keys = vec![(0, 0)];
        for &site in sites {
            let open: Vec<_> = keys.iter().copied().filter(|&(_, weight)| weight < max_factors).collect();
            for digit in 1..self.sites.operators(site) as Key {
                keys.extend(open.iter().map(|(key, weight)| (key | digit << self.shifts[site], weight + 1)));
            }
        }
        keys.into_iter().map(|(key, _)| key).collect()
    }

    /// For all products of `sites`, in the order of [`Self::keys`], the number of products below each.
    pub(crate) fn ranks(&self, sites: &[usize]) -> Vec<usize> {
        sites.iter().fold(vec![0], |lower, &site| {
            let (digits, stride) = (0..self.sites.operators(site), self.stride(site));
            digits.flat_map(|digit| lower.iter().map(move |rank| rank + digit * stride)).collect()
        })
    }

    fn stride(&self, site: usize) -> usize {
        (0..site).map(|earlier| self.sites.operators(earlier)).product()
    }
}

/// The rules of a search for reachable products.
pub(crate) struct Reach<'a> {
    /// The products in the Hamiltonian.
    pub(crate) terms: Vec<&'a Product>,
    pub(crate) dissipators: &'a [Dissipator],
    /// In the ladder style the set is widened until ladder products span it.
    pub(crate) style: Style,
    pub(crate) max_spins: Option<usize>,
    /// The most products to find.
    pub(crate) limit: usize,
}

/// What acts on one set of sites, and where it is known to take their products.
#[derive(Default)]
struct LocalMotion<'a> {
    terms: Vec<&'a Product>,
    dissipators: Vec<&'a Dissipator>,
    images: HashMap<Key, Vec<Key>>,
}

impl LocalMotion<'_> {
    fn images(&mut self, algebra: &SpinAlgebra, packing: &Packing, key: Key) -> &[Key] {
        self.images.entry(key).or_insert_with(|| {
            let local = packing.product(key);
            let brackets = self.terms.iter().map(|term| algebra.bracket(term, &local));
            let sums: Vec<_> = brackets.chain(self.dissipators.iter().map(|own| own.apply(algebra, &local))).collect();
            sums.iter().flat_map(|sum| sum.keys()).map(|image| packing.key(image)).collect()
        })
    }
}

/// Product operators in ascending order of their keys.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct ProductBasis {
    pub(crate) packing: Packing,
    /// `None` where every traceless product is present.
    pub(crate) keys: Option<Vec<Key>>,
    /// Whether `max_spins` has cut off part of the motion.
    pub(crate) is_truncated: bool,
    /// Whether the first operator is the empty product.
    pub(crate) has_identity: bool,
}

impl ProductBasis {
    /// All products of at most `max_spins` spins. Check [`basis_size`] first.
    pub(crate) fn up_to(packing: Packing, max_spins: Option<usize>, has_identity: bool) -> Self {
        let all: Vec<_> = (0..packing.sites.count()).collect();
        let keys = max_spins.filter(|most| *most < all.len());
        let keys = keys.map(|most| packing.keys(&all, most).split_off(usize::from(!has_identity)));
        Self { packing, is_truncated: keys.is_some(), keys, has_identity }
    }

    /// The products that `seeds` can turn into, or `None` if there are too many.
    pub(crate) fn reachable(
        algebra: &SpinAlgebra,
        packing: Packing,
        seeds: &[Product],
        reach: &Reach<'_>,
    ) -> Option<Self> {
        let Reach { style, max_spins, limit, .. } = *reach;
        let mut groups: BTreeMap<Key, LocalMotion<'_>> = BTreeMap::new();
        for term in &reach.terms {
            groups.entry(packing.mask(term.sites())).or_default().terms.push(term);
        }
        for dissipator in reach.dissipators {
            groups.entry(packing.mask(dissipator.sites.iter().copied())).or_default().dissipators.push(dissipator);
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
            // Only a dissipator can move the identity of its sites.
            for (mask, motion) in
                groups.iter_mut().filter(|(mask, own)| key & **mask != 0 || !own.dissipators.is_empty())
            {
                offers.extend(motion.images(algebra, &packing, key & mask).iter().map(|image| key & !mask | image));
            }
            if style == Style::Ladder {
                for (spin, tensor) in packing.product(key).0 {
                    offers.push(key & !packing.mask([spin]) | packing.key(&Product(vec![(spin, tensor.partner())])));
                }
            }
        }
        found.sort_unstable();
        let has_identity = found.first() == Some(&0);
        let is_complete = (found.len() - usize::from(has_identity)) as f64 == packing.sites.basis_size(None);
        Some(Self { packing, keys: (!is_complete).then_some(found), is_truncated, has_identity })
    }

    /// The number of products that come before the first of a complete basis.
    pub(crate) fn first_rank(&self) -> usize {
        usize::from(!self.has_identity)
    }

    pub(crate) fn len(&self) -> usize {
        let all = || self.packing.stride(self.packing.sites.count()) - self.first_rank();
        self.keys.as_ref().map_or_else(all, Vec::len)
    }

    /// `index` must be less than [`Self::len`].
    pub(crate) fn product(&self, index: usize) -> Product {
        if let Some(keys) = &self.keys {
            return self.packing.product(keys[index]);
        }
        let mut rank = index + self.first_rank();
        let mut factors = Vec::new();
        for site in 0..self.packing.sites.count() {
            let operators = self.packing.sites.operators(site);
            if !rank.is_multiple_of(operators) {
                factors.push((site, Tensor::from_digit(rank % operators)));
            }
            rank /= operators;
        }
        Product(factors)
    }

    pub(crate) fn index(&self, product: &Product) -> Option<usize> {
        let sites = &self.packing.sites;
        let exists = |&(site, tensor): &(usize, Tensor)| site < sites.count() && tensor.belongs_to(sites.states(site));
        if !product.0.iter().all(exists) || !product.0.is_sorted_by(|a, b| a.0 < b.0) {
            return None;
        }
        match &self.keys {
            Some(keys) => keys.binary_search(&self.packing.key(product)).ok(),
            None => {
                let ranks = product.0.iter().map(|&(site, tensor)| tensor.digit() as usize * self.packing.stride(site));
                ranks.sum::<usize>().checked_sub(self.first_rank())
            }
        }
    }
}
