//! Polynomial interpolation at Chebyshev's nodes.

use std::f64::consts::PI;

/// The nodes of the first kind in (−1, 1), and the map from values there to the coefficients of T₀, T₁, ….
pub(crate) struct Chebyshev<const N: usize> {
    pub(crate) nodes: [f64; N],
    /// What the value at each node adds to each coefficient.
    pub(crate) weights: [[f64; N]; N],
}

impl<const N: usize> Chebyshev<N> {
    pub(crate) fn new() -> Self {
        // Whole quarter-steps round the circle, so that no angle grows large enough to lose precision.
        let cosine =
            |node: usize, degree: usize| (((2 * node + 1) * degree % (4 * N)) as f64 * PI / (2 * N) as f64).cos();
        let weight = |node, degree| cosine(node, degree) * if degree == 0 { 1.0 } else { 2.0 } / N as f64;
        Self {
            nodes: std::array::from_fn(|node| cosine(node, 1)),
            weights: std::array::from_fn(|node| std::array::from_fn(|degree| weight(node, degree))),
        }
    }

    #[inline(always)]
    pub(crate) fn coefficients(&self, values: &[f64; N]) -> [f64; N] {
        let mut coefficients = [0.0; N];
        for (value, weights) in values.iter().zip(&self.weights) {
            for degree in 0..N {
                coefficients[degree] += value * weights[degree];
            }
        }
        coefficients
    }
}
