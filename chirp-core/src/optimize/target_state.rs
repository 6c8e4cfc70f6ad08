//! Closeness to a state.

use num_complex::Complex64;

use super::{Objective, Residuals};
use crate::{Error, Result, Solution, check};

/// Asks that operators take given values, in every row of the ensemble and at the last output time.
///
/// The residuals are the differences, and an operator that is not listed may take any value. For a state of unit size,
/// listing the components that should vanish does not move a perfect optimum, but finds it in fewer steps.
#[derive(Clone, Debug)]
pub struct TargetState {
    operators: Vec<String>,
    values: Vec<Complex64>,
}

impl TargetState {
    /// Each operator O, with the value that Tr(O†ρ)/Tr(O†O) should take. So `[("Iz", -1.0)]` asks for inversion.
    ///
    /// # Errors
    /// [`Error::Invalid`] if there is no operator, or a value is not finite.
    pub fn new(components: impl IntoIterator<Item = (impl Into<String>, impl Into<Complex64>)>) -> Result<Self> {
        let components = components.into_iter().map(|(operator, value)| (operator.into(), value.into()));
        let (operators, values): (Vec<String>, Vec<Complex64>) = components.unzip();
        if operators.is_empty() {
            return Err(Error::invalid("target", "must give the value of at least one operator"));
        }
        values.iter().try_for_each(|value| check::finite("target", value.l1_norm()).map(drop))?;
        Ok(Self { operators, values })
    }
}

impl Objective for TargetState {
    fn observables(&self) -> Vec<String> {
        self.operators.clone()
    }

    fn residuals(&self, solution: &Solution, residuals: &mut Residuals) -> Result<()> {
        let end = solution.times().len() - 1;
        for row in 0..solution.rows() {
            for (index, (value, wanted)) in solution.values(row, end).iter().zip(&self.values).enumerate() {
                let derivative = |by| solution.derivatives(row, end, by)[index];
                residuals.push(value.re - wanted.re, |by| derivative(by).re);
                if !solution.is_real(index) || wanted.im != 0.0 {
                    residuals.push(value.im - wanted.im, |by| derivative(by).im);
                }
            }
        }
        Ok(())
    }
}
