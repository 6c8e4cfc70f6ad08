//! The Wei-Norman equations as straight-line code, and their matrices as formulas.

use num_complex::Complex64;
use serde::{Deserialize, Serialize};

use crate::derivation::Derivation;
use crate::exact::Vector;
use crate::graph::{Formula, Graph, Listing, Parts, Value};
use crate::wei_norman::{Equations, WeiNorman};

/// The programs that integrate a propagator. Where the system is real, the coordinates are the real θ = i·g.
pub struct WeiNormanKernels {
    /// From the term coefficients and the coordinates to their derivatives.
    pub rhs: Listing,
    /// From the coordinates, as coefficients, and ρ to UρU⁻¹, in the declared basis.
    pub adjoint: Listing,
    /// An upper bound on the 2-norm of ad Xₖ, for each declared operator.
    pub adjoint_norms: Vec<f64>,
}

/// The matrices of the Wei-Norman method. Each is returned column by column, and `g` has one entry for each.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct WeiNormanFormulas {
    xi: Formula,
    /// Ξ⁻¹ times a vector, and then det Ξ.
    solution: Formula,
    adjoint: Formula,
}

pub(super) fn build(derivation: &Derivation, wei_norman: &WeiNorman) -> (WeiNormanKernels, WeiNormanFormulas) {
    let layout = Layout { dimension: derivation.dimension(), is_real: derivation.is_real };
    let mut equations = Equations::new(wei_norman);
    let vector: Vec<_> = (0..layout.dimension).map(|k| equations.graph.coefficient(k)).collect();
    let (xi, solution, adjoint) = (equations.xi(&vector), equations.solve(&vector), equations.adjoint(&vector));
    let determinant = equations.determinant();
    let complex = &equations.graph;

    let mut graph = Graph::new();
    let gamma = gamma(&mut graph, derivation);
    let g = layout.coordinates(&mut graph, Graph::input);
    // Ξ⁻¹γ is i·ġ, which is the derivative of θ.
    let rates = graph.parts(complex, &solution, &gamma, &g);
    let rhs = layout.listing(&graph, rates.iter().map(|rate| if layout.is_real { *rate } else { rate.turned(3) }));

    let mut graph = Graph::new();
    let (g, state) = (layout.coordinates(&mut graph, Graph::coefficient), layout.vector(&mut graph, Graph::input));
    let moved = graph.parts(complex, &adjoint, &state, &g);
    let adjoint_norms = (0..layout.dimension).map(|k| norm_bound(&wei_norman.structure.ad(k))).collect();
    let kernels = WeiNormanKernels { rhs, adjoint: layout.listing(&graph, moved.into_iter()), adjoint_norms };

    let [xi, solution, adjoint] =
        [xi, [solution, vec![determinant]].concat(), adjoint].map(|o| Formula::new(complex, &o));
    (kernels, WeiNormanFormulas { xi, solution, adjoint })
}

/// How a vector over the declared basis is held as real numbers.
struct Layout {
    dimension: usize,
    is_real: bool,
}

impl Layout {
    fn vector(&self, graph: &mut Graph, read: fn(&mut Graph, usize) -> Value) -> Vec<Parts> {
        let entry = |k| Parts {
            re: read(graph, k),
            im: if self.is_real { Value::ZERO } else { read(graph, self.dimension + k) },
        };
        (0..self.dimension).map(entry).collect()
    }

    fn coordinates(&self, graph: &mut Graph, read: fn(&mut Graph, usize) -> Value) -> Vec<Parts> {
        self.vector(graph, read).into_iter().map(|held| if self.is_real { held.turned(3) } else { held }).collect()
    }

    fn listing(&self, graph: &Graph, vector: impl Iterator<Item = Parts>) -> Listing {
        let (mut outputs, imaginary): (Vec<_>, Vec<_>) = vector.map(|parts| (parts.re, parts.im)).unzip();
        if !self.is_real {
            outputs.extend(imaginary);
        }
        Listing::new(graph, &outputs)
    }
}

/// The Hamiltonian in the declared basis, from the term coefficients.
fn gamma(graph: &mut Graph, derivation: &Derivation) -> Vec<Parts> {
    let mut rows = vec![(Vec::new(), Vec::new()); derivation.dimension()];
    for term in 0..derivation.coefficients.len() {
        let coefficient = graph.coefficient(term);
        for (&row, number) in &derivation.term_vector(term) {
            rows[row].0.push((graph.constant(&number.re()), coefficient));
            rows[row].1.push((graph.constant(&number.im()), coefficient));
        }
    }
    rows.into_iter().map(|(re, im)| Parts { re: graph.dot(re), im: graph.dot(im) }).collect()
}

/// The geometric mean of the largest column sum and the largest row sum, which bounds the 2-norm.
fn norm_bound(columns: &[Vector]) -> f64 {
    let (mut down, mut across) = (vec![0.0; columns.len()], vec![0.0; columns.len()]);
    for (column, entries) in columns.iter().enumerate() {
        for (&row, number) in entries {
            down[column] += number.to_complex().norm();
            across[row] += number.to_complex().norm();
        }
    }
    [down, across].map(|sums| sums.into_iter().fold(0.0, f64::max).sqrt()).iter().product()
}

impl WeiNormanFormulas {
    /// The pivots are 1 at g = 0. Below this they cost more than four digits.
    const SMALLEST_PIVOT: f64 = 1e-4;

    /// Ξ.
    pub fn xi(&self, g: &[Complex64]) -> Vec<Complex64> {
        units(g.len()).flat_map(|unit| self.xi.evaluate(&unit, g).outputs).collect()
    }

    /// The matrix of ρ ↦ UρU⁻¹.
    pub fn adjoint(&self, g: &[Complex64]) -> Vec<Complex64> {
        units(g.len()).flat_map(|unit| self.adjoint.evaluate(&unit, g).outputs).collect()
    }

    /// Ξ⁻¹, or `None` where one of the fixed pivots is too small to trust.
    pub fn xi_inverse(&self, g: &[Complex64]) -> Option<Vec<Complex64>> {
        let columns = units(g.len()).map(|unit| self.solve(g, &unit).map(|(column, _)| column));
        columns.collect::<Option<Vec<_>>>().map(|columns| columns.concat())
    }

    /// det Ξ, or `None` where one of the fixed pivots is too small to trust.
    pub fn xi_determinant(&self, g: &[Complex64]) -> Option<Complex64> {
        self.solve(g, &vec![Complex64::ZERO; g.len()]).map(|(_, determinant)| determinant)
    }

    fn solve(&self, g: &[Complex64], vector: &[Complex64]) -> Option<(Vec<Complex64>, Complex64)> {
        let mut evaluation = self.solution.evaluate(vector, g);
        let determinant = evaluation.outputs.pop()?;
        (evaluation.smallest_divisor >= Self::SMALLEST_PIVOT).then_some((evaluation.outputs, determinant))
    }
}

fn units(size: usize) -> impl Iterator<Item = Vec<Complex64>> {
    (0..size).map(move |column| (0..size).map(|row| f64::from(row == column).into()).collect())
}
