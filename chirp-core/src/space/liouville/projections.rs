//! Projections of a whole state, which passes must agree on besides the values that are wanted. So a lucky agreement in
//! one value cannot pass for convergence.

/// How many are compared.
pub(crate) const PROJECTIONS: usize = 2;

/// The unit vector of one of them.
pub(crate) fn irregular_vector(length: usize, projection: usize) -> Vec<f64> {
    let weights = (0..length).map(|index| ((index + 1).pow(2) as f64 * (1.0 + 1.3 * projection as f64)).sin());
    let norm = weights.clone().map(|weight| weight * weight).sum::<f64>().sqrt();
    weights.map(|weight| weight / norm).collect()
}
