//! The exponent of a sixth-order Magnus step in Hilbert space, as straight-line code.
//!
//! It is that of Blanes, Casas and Ros (BIT 40, 434, 2000), with its brackets taken through the exact structure
//! constants. Its [exponential](super::unitary_exponential) depends only on the number of levels.

use std::collections::BTreeMap;

use super::exponential::packed_place;
use crate::graph::{Graph, Listing, Value};
use crate::lie::Algebra;
use crate::spin::{Product, SpinAlgebra};
use crate::tables::{Space, Tables};

/// The largest Hilbert space. A step takes about n⁴ operations, and past this size one state in Liouville space is
/// cheaper to integrate than the propagator.
const MAX_LEVELS: usize = 8;
/// The largest whose exponent the macro compiles. `chirp-core` has the exponentials of those compiled.
const MAX_COMPILED_LEVELS: usize = 4;

/// A Hermitian operator, as its coefficients.
type Operator = BTreeMap<Product, Value>;

/// The dimension of the Hilbert space, if the tables' Hamiltonian has a [`magnus_exponent`].
pub fn magnus_levels(tables: &Tables) -> Option<usize> {
    let Space::Products { basis, .. } = &tables.space else { return None };
    tables.levels().filter(|&levels| levels <= MAX_LEVELS && !basis.is_truncated && !tables.is_realified())
}

/// The [`magnus_exponent`], if it is short enough to compile, and the terms are more than su(2) factors.
pub fn compiled_magnus_exponent(tables: &Tables) -> Option<Listing> {
    let is_general = tables.generators.clusters.iter().any(|cluster| cluster.rotation_scales.is_none());
    let is_wanted = is_general && magnus_levels(tables)? <= MAX_COMPILED_LEVELS && tables.jumps().next().is_none();
    is_wanted.then(|| magnus_exponent(tables))?
}

/// The Hermitian matrix X of a step whose propagator is exp(−iX), packed as the exponential reads it.
///
/// The coefficients are three sets of term coefficients: h·H, h²·H′ and h³·H″/2 at the middle of a step of length h,
/// as the values at the three Gauss nodes give them. There are no inputs, and the dissipators play no part.
pub fn magnus_exponent(tables: &Tables) -> Option<Listing> {
    let (levels, Space::Products { terms, .. }) = (magnus_levels(tables)?, &tables.space) else { return None };
    let mut step = Step { graph: Graph::new(), algebra: SpinAlgebra::new(tables.sites()?.clone()) };
    let moments = [0, 1, 2].map(|moment| {
        let first = moment * tables.generators.terms;
        terms.iter().zip(first..).map(|(term, index)| (term.operator.clone(), step.graph.coefficient(index))).collect()
    });
    let exponent = step.exponent(&moments);

    let mut sums = vec![Vec::new(); levels * levels];
    for (product, &coefficient) in &exponent {
        let upper = tables.product_matrix(product, 1.0.into())?.into_iter().filter(|entry| entry.0 <= entry.1);
        for (row, column, value) in upper {
            let parts = packed_place(levels, row, column).into_iter().zip([value.re, value.im]);
            for (place, part) in parts.filter(|pair| pair.1 != 0.0) {
                sums[place].push((step.graph.rounded(part), coefficient));
            }
        }
    }
    let outputs: Vec<_> = sums.into_iter().map(|sum| step.graph.dot(sum)).collect();
    Some(Listing::new(&step.graph, &outputs))
}

struct Step {
    graph: Graph,
    algebra: SpinAlgebra,
}

impl Step {
    /// Ω = a₁ + a₃/12 + [c₁ − 20a₁ − a₃, a₂ + c₂]/240, with c₁ = [a₁, a₂] and c₂ = −[a₁, 2a₃ + c₁]/60.
    fn exponent(&mut self, [a1, a2, a3]: &[Operator; 3]) -> Operator {
        let c1 = self.bracket(a1, a2);
        let inner = self.sum(&[(1.0, &c1), (2.0, a3)]);
        let c2 = self.bracket(a1, &inner);
        let left = self.sum(&[(1.0, &c1), (-1.0, a3), (-20.0, a1)]);
        let right = self.sum(&[(1.0, a2), (-1.0 / 60.0, &c2)]);
        let outer = self.bracket(&left, &right);
        self.sum(&[(1.0, a1), (1.0 / 12.0, a3), (1.0 / 240.0, &outer)])
    }

    fn sum(&mut self, operators: &[(f64, &Operator)]) -> Operator {
        let mut terms: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for &(weight, operator) in operators {
            for (product, &value) in operator {
                terms.entry(product.clone()).or_default().push((self.graph.rounded(weight), value));
            }
        }
        self.collect(terms)
    }

    /// −i[a, b].
    fn bracket(&mut self, a: &Operator, b: &Operator) -> Operator {
        let mut terms: BTreeMap<_, Vec<_>> = BTreeMap::new();
        let products: Vec<_> = a.keys().chain(b.keys().filter(|product| !a.contains_key(product))).collect();
        let of = |operator: &Operator, product| operator.get(product).copied().unwrap_or(Value::ZERO);
        for (place, &p) in products.iter().enumerate() {
            for &q in &products[..place] {
                let area = self.graph.dot([(of(a, p), of(b, q)), (-of(a, q), of(b, p))]);
                if !area.is_zero() {
                    for (product, constant) in &self.algebra.bracket(p, q) {
                        terms.entry(product.clone()).or_default().push((self.graph.constant(constant), area));
                    }
                }
            }
        }
        self.collect(terms)
    }

    fn collect(&mut self, terms: BTreeMap<Product, Vec<(Value, Value)>>) -> Operator {
        terms.into_iter().map(|(product, pairs)| (product, self.graph.dot(pairs))).collect()
    }
}
