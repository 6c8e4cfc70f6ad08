//! The generators over a basis of products.
//!
//! A cluster acts only on its own spins, and alike whatever the other spins carry. So the exact algebra is done
//! once, on those spins, and the places follow by integer arithmetic.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use num_complex::Complex64;

use super::clusters::{ClusterBuilder, Layout, assemble};
use super::{Cluster, Generators, Term, group_terms};
use crate::exact::Combination;
use crate::lie::Algebra;
use crate::spin::{Key, Packing, Product, ProductBasis, SpinAlgebra, Style, from_ladder, to_ladder};

/// The generators in the Cartesian or ladder products of `basis`. Ladder products are always realified.
pub(crate) fn product_generators(
    algebra: &SpinAlgebra,
    basis: &ProductBasis,
    terms: &[Term<Product>],
    style: Style,
) -> Generators {
    let is_realified = style == Style::Ladder || terms.iter().any(|term| term.imaginary);
    // Truncation breaks the brackets of terms that change the number of spins in a product.
    let eligible = |operator: &Product| !basis.is_truncated || operator.0.len() == 1;
    let clusters =
        group_terms(algebra, terms, eligible, |operator| (operator.0.len(), operator.spins().collect::<Vec<_>>()));
    let fill = |cluster: Cluster| {
        let spins = cluster.terms.iter().flat_map(|&term| terms[term].operator.spins()).collect();
        let mut local = LocalAction { algebra, packing: &basis.packing, terms, style, known: HashMap::new() };
        let mut builder = ClusterBuilder::new(cluster, basis.len(), is_realified);
        match &basis.keys {
            None => place_everywhere(&mut builder, &mut local, &spins),
            Some(keys) => place_among(&mut builder, &mut local, &spins, keys),
        }
        builder.cluster
    };
    assemble(clusters.into_iter().map(fill).collect(), basis.len(), is_realified)
}

fn place_everywhere(builder: &mut ClusterBuilder, local: &mut LocalAction<'_>, spins: &BTreeSet<usize>) {
    let packing = local.packing;
    let (own, others): (Vec<_>, Vec<_>) = (0..packing.spins.len()).partition(|spin| spins.contains(spin));
    let layout = local.layout(builder, &packing.keys(&own, own.len()));
    let ranks = packing.ranks(&own);
    for context in packing.ranks(&others) {
        // The identity is in no block, and is the one product that the basis lacks.
        builder.place(&layout, |member| context + ranks[member] - 1);
    }
}

fn place_among(builder: &mut ClusterBuilder, local: &mut LocalAction<'_>, spins: &BTreeSet<usize>, keys: &[Key]) {
    let mask = local.packing.mask(spins.iter().copied());
    let mut contexts: BTreeMap<Key, Vec<usize>> = BTreeMap::new();
    for (index, key) in keys.iter().enumerate() {
        if key & mask != 0 {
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

/// What each term does to the products of its cluster's spins.
struct LocalAction<'a> {
    algebra: &'a SpinAlgebra,
    packing: &'a Packing,
    terms: &'a [Term<Product>],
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
            let (term, product) = (&self.terms[term], self.packing.product(key));
            let bracket = |product: &Product| self.algebra.bracket(&term.operator, product);
            let image: Combination<Product> = match self.style {
                Style::Cartesian => bracket(&product),
                Style::Ladder => from_ladder(&product).linear(bracket).linear(to_ladder),
            };
            term.weigh(image).iter().map(|(product, number)| (self.packing.key(product), number.to_complex())).collect()
        })
    }
}
