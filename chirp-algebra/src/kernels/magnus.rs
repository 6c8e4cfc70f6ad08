//! The exponent of a sixth-order Magnus step in Hilbert space, as straight-line code.
//!
//! It is that of Blanes, Casas and Ros (BIT 40, 434, 2000), with its brackets taken through the exact structure
//! constants. Its [exponential](super::unitary_exponential) depends only on the number of levels.

use std::collections::BTreeMap;

use super::exponential::packed_place;
use crate::graph::{Graph, Listing, Value};
use crate::lie::Algebra;
use crate::spin::{Product, SpinAlgebra};
use crate::tables::{Space, StructureConstants, Tables, Term};

/// The largest Hilbert space. A step takes about n⁴ operations, and past this size one state in Liouville space is
/// cheaper to integrate than the propagator.
pub const MAX_MAGNUS_LEVELS: usize = 8;
/// The largest whose exponent the macro compiles. `chirp-core` has the exponentials of those compiled.
const MAX_COMPILED_LEVELS: usize = 4;

/// A Hermitian operator, as its coefficients.
type Operator<E> = BTreeMap<E, Value>;

/// The dimension of the Hilbert space of named spins and levels, if they have a [`magnus_exponent`].
pub fn magnus_levels(tables: &Tables) -> Option<usize> {
    let Space::Products { basis, .. } = &tables.space else { return None };
    tables.levels().filter(|&levels| levels <= MAX_MAGNUS_LEVELS && !basis.is_truncated && !tables.is_realified())
}

/// The [`magnus_exponent`], if it is short enough to compile, and the terms are more than su(2) factors.
pub fn compiled_magnus_exponent(tables: &Tables) -> Option<Listing> {
    let is_general = tables.generators.clusters.iter().any(|cluster| cluster.rotation_scales.is_none());
    let is_small = match tables.structure_constants() {
        Some(_) => tables.operators() <= MAX_COMPILED_LEVELS.pow(2),
        None => magnus_levels(tables)? <= MAX_COMPILED_LEVELS,
    };
    (is_general && is_small && tables.jumps().next().is_none()).then(|| magnus_exponent(tables))?
}

/// The X of a step whose propagator is exp(−iX). With spins or levels it is a matrix, packed as the exponential reads
/// it. In an abstract algebra it is the coefficient of each working operator.
///
/// The coefficients are three sets of term coefficients: h·H, h²·H′ and h³·H″/2 at the middle of a step of length h,
/// as the values at the three Gauss nodes give them. There are no inputs, and the dissipators play no part.
pub fn magnus_exponent(tables: &Tables) -> Option<Listing> {
    let mut graph = Graph::new();
    let outputs = match &tables.space {
        Space::Products { terms, .. } => packed_exponent(&mut graph, tables, terms)?,
        Space::Abstract { constants, .. } => {
            let StructureConstants { brackets, terms } = constants.as_ref()?;
            let bracket = |graph: &mut Graph, &a: &usize, &b: &usize| {
                brackets[a][b].iter().map(|&(c, constant)| (c, graph.rounded(constant))).collect()
            };
            let exponent = Step { graph: &mut graph, bracket: &bracket }.exponent(terms, terms.len());
            (0..brackets.len()).map(|operator| exponent.get(&operator).copied().unwrap_or(Value::ZERO)).collect()
        }
    };
    Some(Listing::new(&graph, &outputs))
}

fn packed_exponent(graph: &mut Graph, tables: &Tables, terms: &[Term<Product>]) -> Option<Vec<Value>> {
    let (levels, algebra) = (magnus_levels(tables)?, SpinAlgebra::new(tables.sites()?.clone()));
    let bracket = |graph: &mut Graph, a: &Product, b: &Product| {
        algebra.bracket(a, b).iter().map(|(c, constant)| (c.clone(), graph.constant(constant))).collect()
    };
    let operators: Vec<_> = terms.iter().map(|term| term.operator.clone()).collect();
    let exponent = Step { graph, bracket: &bracket }.exponent(&operators, tables.generators.terms);

    let mut sums = vec![Vec::new(); levels * levels];
    for (product, &coefficient) in &exponent {
        let upper = tables.product_matrix(product, 1.0.into())?.into_iter().filter(|entry| entry.0 <= entry.1);
        for (row, column, value) in upper {
            let parts = packed_place(levels, row, column).into_iter().zip([value.re, value.im]);
            for (place, part) in parts.filter(|pair| pair.1 != 0.0) {
                sums[place].push((graph.rounded(part), coefficient));
            }
        }
    }
    Some(sums.into_iter().map(|sum| graph.dot(sum)).collect())
}

/// −i[a, b] for two operators of a basis.
type Bracket<'a, E> = &'a dyn Fn(&mut Graph, &E, &E) -> Vec<(E, Value)>;

struct Step<'a, E> {
    graph: &'a mut Graph,
    bracket: Bracket<'a, E>,
}

impl<E: Ord + Clone> Step<'_, E> {
    /// Ω = a₁ + a₃/12 + [c₁ − 20a₁ − a₃, a₂ + c₂]/240, with c₁ = [a₁, a₂] and c₂ = −[a₁, 2a₃ + c₁]/60.
    ///
    /// The coefficients of the `terms` in a₁, a₂ and a₃ are `stride` apart.
    fn exponent(&mut self, terms: &[E], stride: usize) -> Operator<E> {
        let [a1, a2, a3] = &[0, 1, 2].map(|moment| -> Operator<E> {
            terms.iter().cloned().zip((moment * stride..).map(|index| self.graph.coefficient(index))).collect()
        });
        let c1 = self.bracket(a1, a2);
        let inner = self.sum(&[(1.0, &c1), (2.0, a3)]);
        let c2 = self.bracket(a1, &inner);
        let left = self.sum(&[(1.0, &c1), (-1.0, a3), (-20.0, a1)]);
        let right = self.sum(&[(1.0, a2), (-1.0 / 60.0, &c2)]);
        let outer = self.bracket(&left, &right);
        self.sum(&[(1.0, a1), (1.0 / 12.0, a3), (1.0 / 240.0, &outer)])
    }

    fn sum(&mut self, operators: &[(f64, &Operator<E>)]) -> Operator<E> {
        let mut terms: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for &(weight, operator) in operators {
            for (element, &value) in operator {
                terms.entry(element.clone()).or_default().push((self.graph.rounded(weight), value));
            }
        }
        self.collect(terms)
    }

    /// −i[a, b].
    fn bracket(&mut self, a: &Operator<E>, b: &Operator<E>) -> Operator<E> {
        let mut terms: BTreeMap<_, Vec<_>> = BTreeMap::new();
        let elements: Vec<_> = a.keys().chain(b.keys().filter(|element| !a.contains_key(element))).collect();
        let of = |operator: &Operator<E>, element| operator.get(element).copied().unwrap_or(Value::ZERO);
        for (place, &p) in elements.iter().enumerate() {
            for &q in &elements[..place] {
                let area = self.graph.dot([(of(a, p), of(b, q)), (-of(a, q), of(b, p))]);
                if !area.is_zero() {
                    for (element, constant) in (self.bracket)(self.graph, p, q) {
                        terms.entry(element).or_default().push((constant, area));
                    }
                }
            }
        }
        self.collect(terms)
    }

    fn collect(&mut self, terms: BTreeMap<E, Vec<(Value, Value)>>) -> Operator<E> {
        terms.into_iter().map(|(element, pairs)| (element, self.graph.dot(pairs))).collect()
    }
}
