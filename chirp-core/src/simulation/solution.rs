//! The results of a run.

use num_complex::Complex64;

use crate::Method;

/// The observed values, by row of the [`Ensemble`](crate::Ensemble) and by output time.
#[derive(Clone, Debug)]
pub struct Solution {
    pub(super) rows: usize,
    pub(super) times: Vec<f64>,
    pub(super) parameters: usize,
    pub(super) is_real: Vec<bool>,
    /// By row and time: the observables, and then their derivatives by each parameter.
    pub(super) values: Vec<Complex64>,
    pub(super) method: Method,
    pub(super) error_estimate: f64,
}

impl Solution {
    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The output times, in seconds.
    pub fn times(&self) -> &[f64] {
        &self.times
    }

    /// The value of each observable, in one row at the output time of this index.
    ///
    /// # Panics
    /// If an index is out of range.
    pub fn values(&self, row: usize, time: usize) -> &[Complex64] {
        self.block(row, time, 0)
    }

    /// The derivatives of [`values`](Self::values) by one of the parameters, per unit of that parameter.
    ///
    /// They come from the differentiated equations, not from differences. Their error is within the tolerance times
    /// ∫|∂S/∂p| dt, where S is the field in rad/s.
    ///
    /// # Panics
    /// If an index is out of range.
    pub fn derivatives(&self, row: usize, time: usize, parameter: usize) -> &[Complex64] {
        assert!(parameter < self.parameters, "parameter {parameter} of {}", self.parameters);
        self.block(row, time, 1 + parameter)
    }

    /// Whether an observable is real throughout, because it and the state are Hermitian.
    ///
    /// # Panics
    /// If the index is out of range.
    pub fn is_real(&self, observable: usize) -> bool {
        self.is_real[observable]
    }

    /// The method that ran. If uncoupled groups of spins took different ones, that of the largest.
    pub fn method(&self) -> Method {
        self.method
    }

    /// An estimate, on the safe side, of the largest absolute error in any value. It is within the tolerance.
    pub fn error_estimate(&self) -> f64 {
        self.error_estimate
    }

    fn block(&self, row: usize, time: usize, block: usize) -> &[Complex64] {
        assert!(
            row < self.rows && time < self.times.len(),
            "row {row} of {}, time {time} of {}",
            self.rows,
            self.times.len()
        );
        let width = self.is_real.len();
        &self.values[((row * self.times.len() + time) * (1 + self.parameters) + block) * width..][..width]
    }
}
