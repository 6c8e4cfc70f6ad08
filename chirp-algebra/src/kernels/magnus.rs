//! A sixth-order Magnus step of the propagator in Hilbert space, as straight-line code.
//!
//! The exponent is that of Blanes, Casas and Ros (BIT 40, 434, 2000), with its brackets taken through the exact
//! structure constants. Its exponential is a Taylor series, which the theorem of Cayley and Hamilton reduces to the
//! first few powers (Moler and Van Loan, SIAM Rev. 45, 3, 2003, method 8).

use std::collections::BTreeMap;

use crate::graph::{Graph, Listing, Parts, Value};
use crate::lie::Algebra;
use crate::spin::{Product, SpinAlgebra};
use crate::tables::{Space, Tables};

/// The largest Hilbert space. A step takes about n⁴ operations, and past this size one state in Liouville space is
/// cheaper to integrate than the propagator.
const MAX_LEVELS: usize = 8;
/// The largest whose step the macro compiles. That of five levels would double the time of a build.
const MAX_COMPILED_LEVELS: usize = 4;
/// The highest power in the series of the exponential. It is exact to rounding for eigenvalues up to 0.7, and within
/// 10⁻¹⁰ up to 1.6.
const DEGREE: usize = 15;

/// A Hermitian operator, as its coefficients.
type Operator = BTreeMap<Product, Value>;
/// A complex matrix, by rows.
type Matrix = Vec<Vec<Parts>>;

/// The dimension of the Hilbert space, if the tables' Hamiltonian has a [`magnus_step`].
pub fn magnus_levels(tables: &Tables) -> Option<usize> {
    let Space::Products { basis, .. } = &tables.space else { return None };
    tables.levels().filter(|&levels| levels <= MAX_LEVELS && !basis.is_truncated && !tables.is_realified())
}

/// The [`magnus_step`], if it is short enough to compile, and the terms are more than su(2) factors.
pub fn compiled_magnus_step(tables: &Tables) -> Option<Listing> {
    let is_general = tables.generators.clusters.iter().any(|cluster| cluster.rotation_scales.is_none());
    let is_wanted = is_general && magnus_levels(tables)? <= MAX_COMPILED_LEVELS && tables.jumps().next().is_none();
    is_wanted.then(|| magnus_step(tables))?
}

/// The propagator of one step, as the real and imaginary part of each entry, row by row.
///
/// The coefficients are three sets of term coefficients: h·H, h²·H′ and h³·H″/2 at the middle of a step of length h,
/// as the values at the three Gauss nodes give them. The inputs and the dissipators play no part.
pub fn magnus_step(tables: &Tables) -> Option<Listing> {
    let (levels, Space::Products { terms, .. }) = (magnus_levels(tables)?, &tables.space) else { return None };
    let mut step = Step { graph: Graph::new(), algebra: SpinAlgebra::new(tables.sites()?.clone()) };
    let moments = [0, 1, 2].map(|moment| {
        let first = moment * tables.generators.terms;
        terms.iter().zip(first..).map(|(term, index)| (term.operator.clone(), step.graph.coefficient(index))).collect()
    });
    let exponent = step.exponent(&moments);

    let mut entries = vec![vec![[Vec::new(), Vec::new()]; levels]; levels];
    for (product, &coefficient) in &exponent {
        for (row, column, value) in tables.product_matrix(product, 1.0.into())? {
            for (sum, part) in entries[row][column].iter_mut().zip([value.re, value.im]).filter(|pair| pair.1 != 0.0) {
                sum.push((step.graph.rounded(part), coefficient));
            }
        }
    }
    let matrix = step.hermitian(levels, |row, column| entries[row][column].clone());
    let outputs: Vec<_> =
        step.exponential(matrix).into_iter().flatten().flat_map(|entry| [entry.re, entry.im]).collect();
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

    /// `entry` gives the real and the imaginary part as sums of products. Only the upper triangle is worked out.
    fn hermitian(&mut self, size: usize, entry: impl Fn(usize, usize) -> [Vec<(Value, Value)>; 2]) -> Matrix {
        let mut matrix = vec![vec![Parts::ZERO; size]; size];
        for (row, column) in (0..size).flat_map(|row| (row..size).map(move |column| (row, column))) {
            let [re, im] = entry(row, column);
            let (re, im) = (self.graph.dot(re), if row == column { Value::ZERO } else { self.graph.dot(im) });
            (matrix[column][row], matrix[row][column]) = (Parts { re, im: -im }, Parts { re, im });
        }
        matrix
    }

    /// exp(−iX), for a Hermitian X with no trace.
    fn exponential(&mut self, x: Matrix) -> Matrix {
        let size = x.len();
        let unit =
            |row: usize| (0..size).map(move |column| Parts::real(if row == column { Value::ONE } else { Value::ZERO }));
        let mut powers = vec![(0..size).map(|row| unit(row).collect()).collect(), x];
        for power in 2..size {
            let (a, b) = (&powers[power / 2], &powers[power.div_ceil(2)]);
            let product = self.hermitian(size, |row, column| product_entry(a, b, row, column));
            powers.push(product);
        }
        let [cosine, sine] = self.series(&powers).map(|weights| {
            let part = |row: usize, column: usize, part: fn(Parts) -> Value| {
                weights.iter().zip(&powers).map(|(&weight, power)| (weight, part(power[row][column]))).collect()
            };
            self.hermitian(size, |row, column| {
                [part(row, column, |entry| entry.re), part(row, column, |entry| entry.im)]
            })
        });
        let mut entry =
            |(c, s): (&Parts, &Parts)| Parts { re: self.graph.add(c.re, s.im), im: self.graph.add(c.im, -s.re) };
        cosine.iter().zip(&sine).map(|(c, s)| c.iter().zip(s).map(&mut entry).collect()).collect()
    }

    /// The weights of the `powers`, which are those below the size of the matrix, in its cosine and its sine.
    fn series(&mut self, powers: &[Matrix]) -> [Vec<Value>; 2] {
        let size = powers.len();
        // Xⁿ = Σ reductionₖ·Xⁿ⁻ᵏ, by Newton's identities. The first trace is zero.
        let (mut traces, mut reduction) = (vec![Value::ZERO; 2], vec![Value::ZERO; 2]);
        for power in 2..=size {
            let (a, b) = (&powers[power / 2], &powers[power.div_ceil(2)]);
            let diagonal = (0..size).map(|k| self.graph.dot(product_entry(a, b, k, k)[0].clone())).collect::<Vec<_>>();
            traces.push(diagonal.into_iter().fold(Value::ZERO, |sum, entry| self.graph.add(sum, entry)));
            let earlier = (1..power).map(|k| (-reduction[k], traces[power - k]));
            let sum = self.graph.dot([(Value::ONE, traces[power])].into_iter().chain(earlier));
            let reciprocal = self.graph.rounded((power as f64).recip());
            reduction.push(self.graph.mul(reciprocal, sum));
        }
        // Horner's rule, on polynomials of degree below n.
        [0, 1].map(|parity| {
            (0..=DEGREE).rev().fold(vec![Value::ZERO; size], |sum, degree| {
                let factorial: f64 = (1..=degree).map(|k| k as f64).product();
                let coefficient = self.graph.rounded(if degree % 4 < 2 { 1.0 } else { -1.0 } / factorial);
                let shifted =
                    [if degree % 2 == parity { coefficient } else { Value::ZERO }].into_iter().chain(sum.clone());
                let reduced = shifted.zip(reduction[1..].iter().rev());
                reduced.map(|(lower, &weight)| self.graph.dot([(Value::ONE, lower), (weight, sum[size - 1])])).collect()
            })
        })
    }
}

/// The real and the imaginary part of one entry of a·b, as sums of products.
fn product_entry(a: &Matrix, b: &Matrix, row: usize, column: usize) -> [Vec<(Value, Value)>; 2] {
    let (mut re, mut im) = (Vec::new(), Vec::new());
    for (k, (a, b)) in a[row].iter().zip(b.iter().map(|b| b[column])).enumerate() {
        // The factor off the diagonal comes first, so that a square multiplies by it only once.
        let (a, b) = if k == row { (b, *a) } else { (*a, b) };
        re.extend([(a.re, b.re), (-a.im, b.im)]);
        im.extend([(a.re, b.im), (a.im, b.re)]);
    }
    [re, im]
}
