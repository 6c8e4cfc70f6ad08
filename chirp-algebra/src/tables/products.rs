//! The generators over a basis of products.
//!
//! A cluster acts only on its own sites, and alike whatever the other sites carry. So the exact algebra is done
//! once, on those sites, and the places follow by integer arithmetic.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use num_complex::Complex64;

use super::clusters::{ClusterBuilder, Layout, assemble};
use super::{Cluster, Generators, Term, group_terms};
use crate::exact::Combination;
use crate::lie::Algebra;
use crate::spin::{Dissipator, Key, Packing, Product, ProductBasis, SpinAlgebra, Style, from_ladder, to_ladder};

/// The generators in the Cartesian or ladder products of `basis`. Ladder products are always realified.
pub(crate) fn product_generators(
    algebra: &SpinAlgebra,
    basis: &ProductBasis,
    terms: &[Term<Product>],
    dissipators: &[Dissipator],
    style: Style,
) -> Generators {
    let is_realified = style == Style::Ladder || terms.iter().any(|term| term.imaginary);
    // Truncation breaks the brackets of terms that change the number of spins in a product.
    let eligible = |operator: &Product| !basis.is_truncated || operator.0.len() == 1;
    let mut clusters =
        group_terms(algebra, terms, eligible, |operator| (operator.0.len(), operator.sites().collect::<Vec<_>>()));
    let mut by_sites: BTreeMap<&[usize], Vec<usize>> = BTreeMap::new();
    for (dissipator, term) in dissipators.iter().zip(terms.len()..) {
        by_sites.entry(&dissipator.sites).or_default().push(term);
    }
    clusters.extend(by_sites.into_values().map(|terms| Cluster { terms, rotation_scales: None, blocks: Vec::new() }));
    let sites_of = |&term: &usize| match terms.get(term) {
        Some(term) => term.operator.sites().collect(),
        None => dissipators[term - terms.len()].sites.clone(),
    };
    let fill = |cluster: Cluster| {
        let sites = cluster.terms.iter().flat_map(sites_of).collect();
        let mut local =
            LocalAction { algebra, packing: &basis.packing, terms, dissipators, style, known: HashMap::new() };
        let mut builder = ClusterBuilder::new(cluster, basis.len(), is_realified);
        match &basis.keys {
            None => place_everywhere(&mut builder, &mut local, &sites, basis.first_rank()),
            Some(keys) => place_among(&mut builder, &mut local, &sites, keys),
        }
        builder.cluster
    };
    assemble(clusters.into_iter().map(fill).collect(), basis.len(), is_realified)
}

fn place_everywhere(builder: &mut ClusterBuilder, local: &mut LocalAction<'_>, sites: &BTreeSet<usize>, first: usize) {
    let packing = local.packing;
    let (own, others): (Vec<_>, Vec<_>) = (0..packing.sites.count()).partition(|site| sites.contains(site));
    let layout = local.layout(builder, &packing.keys(&own, own.len()));
    let ranks = packing.ranks(&own);
    for context in packing.ranks(&others) {
        // A basis lacks the identity only where there is no dissipator, and then that is in no block.
        builder.place(&layout, |member| context + ranks[member] - first);
    }
}

fn place_among(builder: &mut ClusterBuilder, local: &mut LocalAction<'_>, sites: &BTreeSet<usize>, keys: &[Key]) {
    let mask = local.packing.mask(sites.iter().copied());
    let moves_identity = builder.cluster.terms[0] >= local.terms.len();
    let mut contexts: BTreeMap<Key, Vec<usize>> = BTreeMap::new();
    for (index, key) in keys.iter().enumerate() {
        if moves_identity || key & mask != 0 {
            contexts.entry(key & !mask).or_default().push(index);
        }
    }
    let mut layouts: BTreeMap<Vec<Key>, Layout> = BTreeMap::new();
    for indices in contexts.values() {
        let present = indices.iter().map(|&index| keys[index] & mask).collect();
        let layout = layouts.entry(present).or_insert_with_key(|present| local.layout(builder, present));
        builder.place(layout, |member| indices[member]);
    }
}

/// What each term does to the products of its cluster's sites.
struct LocalAction<'a> {
    algebra: &'a SpinAlgebra,
    packing: &'a Packing,
    terms: &'a [Term<Product>],
    /// The terms that follow those of the Hamiltonian.
    dissipators: &'a [Dissipator],
    style: Style,
    known: HashMap<(usize, Key), Vec<(Key, Complex64)>>,
}

impl LocalAction<'_> {
    /// The blocks within `present`, which ascends. Motion that leaves it is dropped.
    fn layout(&mut self, builder: &mut ClusterBuilder, present: &[Key]) -> Layout {
        builder.layout(present.len(), |term, column| {
            let image = self.image(term, present[column]);
            image.iter().filter_map(|(key, value)| Some((present.binary_search(key).ok()?, *value))).collect()
        })
    }

    fn image(&mut self, term: usize, key: Key) -> &[(Key, Complex64)] {
        self.known.entry((term, key)).or_insert_with(|| {
            let product = self.packing.product(key);
            let apply = |product: &Product| match self.terms.get(term) {
                Some(term) => term.weigh(self.algebra.bracket(&term.operator, product)),
                None => self.dissipators[term - self.terms.len()].apply(self.algebra, product),
            };
            let image: Combination<Product> = match self.style {
                Style::Cartesian => apply(&product),
                Style::Ladder => from_ladder(&product).linear(apply).linear(to_ladder),
            };
            image.iter().map(|(product, number)| (self.packing.key(product), number.to_complex())).collect()
        })
    }
}
