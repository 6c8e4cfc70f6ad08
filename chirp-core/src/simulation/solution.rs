//! The results of a run.

use std::fmt;

use num_complex::Complex64;

use crate::integrate::Work;
use crate::{Axis, Method};

/// The observed values, by row of the [`Ensemble`](crate::Ensemble) and by output time.
///
/// Printed with `{}`, it gives a summary.
#[derive(Clone, Debug)]
pub struct Solution {
    pub(super) rows: usize,
    pub(super) row_axes: Vec<(&'static str, Axis)>,
    /// Empty where the declared basis is reported.
    pub(super) observables: Vec<String>,
    pub(super) times: Vec<f64>,
    pub(super) parameters: usize,
    pub(super) is_real: Vec<bool>,
    /// By row and time: the observables, and then their derivatives by each parameter.
    pub(super) values: Vec<Complex64>,
    pub(super) method: Method,
    pub(super) error_estimate: f64,
    pub(super) work: Work,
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

    /// Every value, laid out along the [`axes`](Self::axes) with the last varying fastest.
    pub fn as_slice(&self) -> &[Complex64] {
        &self.values
    }

    /// The same values, without a copy.
    pub fn into_vec(self) -> Vec<Complex64> {
        self.values
    }

    /// The name and the points of each axis of [`as_slice`](Self::as_slice).
    ///
    /// | name | present | points |
    /// | --- | --- | --- |
    /// | `offset_hz`, `rf_scale`, `x_m`, `y_m`, `z_m` or `position` | if it has several points and is not averaged | the ensemble's |
    /// | `time_s` | always | the output times |
    /// | `derivative` | with parameters | 0 for the values, then from 1 for each parameter |
    /// | `observable` | always | from 0 |
    pub fn axes(&self) -> Vec<(&'static str, Axis)> {
        let mut axes = self.row_axes.clone();
        axes.push(("time_s", Axis::of(self.times[..].into())));
        axes.extend((self.parameters > 0).then(|| ("derivative", Axis::indices(1 + self.parameters))));
        axes.push(("observable", Axis::indices(self.is_real.len())));
        axes
    }

    /// The steps that were taken, summed over the members and over the passes that check the error.
    ///
    /// An exact step counts as one, and so does a coupling step of [`Method::Split`].
    pub fn steps(&self) -> u64 {
        self.work.steps
    }

    /// How often the Hamiltonian was evaluated or applied, summed over the SIMD lanes and the passes.
    ///
    /// It is the better measure of work, since a member that is interpolated from others takes steps but no
    /// evaluations. Neither count depends on the threads or the instruction set.
    pub fn evaluations(&self) -> u64 {
        self.work.evaluations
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

impl fmt::Display for Solution {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { method, error_estimate, work: Work { steps, evaluations }, .. } = self;
        let observed = if self.observables.is_empty() { "the basis".to_owned() } else { self.observables.join(", ") };
        let sizes: Vec<_> = self.axes().iter().map(|(name, axis)| format!("{name}: {}", axis.values().len())).collect();
        writeln!(formatter, "{observed} ({})", sizes.join(", "))?;
        write!(formatter, "by {method}, within {error_estimate:.1e}, in {steps} steps and {evaluations} evaluations")
    }
}
