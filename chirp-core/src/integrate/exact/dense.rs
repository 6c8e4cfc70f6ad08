//! The exponential of the equations' matrix, by scaling and squaring.

use nalgebra::{DMatrix, DVector};

use crate::model::Part;

/// The map over `time` seconds. It has one more row and column, for a constant 1 that feeds the recovery.
pub(super) fn exponential(part: &Part, coefficients: &[f64], time: f64) -> DMatrix<f64> {
    let dimension = part.generators().dimension;
    let mut matrix = DMatrix::zeros(dimension + 1, dimension + 1);
    part.for_each_entry(|term, row, column, value| matrix[(row, column)] += coefficients[term] * value);
    if let Some(relaxation) = &part.relaxation {
        (0..dimension).zip(relaxation.rates.iter().cycle()).for_each(|(k, rate)| matrix[(k, k)] -= rate);
        relaxation.polarised.iter().for_each(|&k| matrix[(k, dimension)] = relaxation.rates[k]);
    }
    (matrix * time).exp()
}

/// Applies the map to each vector of one member's state.
pub(super) fn apply(part: &Part, exponential: &DMatrix<f64>, state: &mut [f64]) {
    let dimension = part.generators().dimension;
    for (index, vector) in state.chunks_exact_mut(dimension).enumerate() {
        let extended = DVector::from_iterator(dimension + 1, vector.iter().copied().chain([f64::from(index == 0)]));
        vector.copy_from_slice(&(exponential * extended).as_slice()[..dimension]);
    }
}
