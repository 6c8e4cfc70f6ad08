//! The hyperbolic secant, and its flattened relatives.

use std::sync::Arc;

use num_dual::Dual64;

use super::formula::{Arguments, Formula, NEGLIGIBLE_EXPONENT, Number, abs_power, check_range, ln_cosh};
use super::series::TabulatedSweep;
use crate::sequence::quantity::Quantity;
use crate::{Result, check};

/// It truncates the amplitude at 1 %.
const DEFAULT_BETA: f64 = 10.6;

/// Silver, Joseph and Hoult, J. Magn. Reson. 59, 347 (1984).
#[derive(Clone, PartialEq)]
pub(crate) struct Sech {
    beta: f64,
}

impl Default for Sech {
    fn default() -> Self {
        Self { beta: DEFAULT_BETA }
    }
}

impl Formula for Sech {
    fn name(&self) -> &'static str {
        "sech"
    }

    fn settings_mut(&mut self) -> Vec<(Quantity, &mut f64)> {
        vec![(Quantity::Beta, &mut self.beta)]
    }

    fn prepare(&mut self) -> Result<()> {
        check::positive("beta", self.beta).map(drop)
    }

    fn polar<D: Number>(&self, x: D, at: &Arguments<D>) -> [D; 2] {
        let [beta, ..] = at.settings;
        let ln_cosh = ln_cosh(beta * x);
        [(-ln_cosh).exp(), at.sweep() / beta * ln_cosh]
    }

    fn frequency(&self, x: f64) -> f64 {
        (self.beta * x).tanh() / 2.0
    }

    fn breakpoints(&self) -> Vec<f64> {
        vec![0.0, (NEGLIGIBLE_EXPONENT / self.beta).min(0.5)]
    }

    fn central_rate<D: Number>(&self, at: &Arguments<D>) -> Option<D> {
        Some(at.settings[0] / 2.0)
    }
}

/// Tannús and Garwood, J. Magn. Reson. A 120, 133 (1996). Their β is half of this one, since their time runs from −1 to 1.
#[derive(Clone, PartialEq)]
pub(crate) struct Hsn {
    beta: f64,
    n: f64,
    sweep: Arc<TabulatedSweep>,
}

impl Hsn {
    pub(crate) fn new(n: f64) -> Self {
        Self { beta: DEFAULT_BETA, n, sweep: Arc::default() }
    }

    fn amplitude<D: Number>(x: D, beta: D, n: D) -> D {
        (-ln_cosh(beta / 2.0 * abs_power(x * 2.0, n))).exp()
    }
}

impl Formula for Hsn {
    fn name(&self) -> &'static str {
        "HSn"
    }

    fn settings_mut(&mut self) -> Vec<(Quantity, &mut f64)> {
        vec![(Quantity::Beta, &mut self.beta), (Quantity::N, &mut self.n)]
    }

    fn prepare(&mut self) -> Result<()> {
        check_range("beta", self.beta, 0.01..=100.0)?;
        check_range("n", self.n, 1.0..=100.0)?;
        let power = |x: f64, [beta, n]: [Dual64; 2]| {
            let amplitude = Self::amplitude(x.into(), beta, n);
            amplitude * amplitude
        };
        self.sweep = Arc::new(TabulatedSweep::new([self.beta, self.n], power, |_| 1.0));
        Ok(())
    }

    fn polar<D: Number>(&self, x: D, at: &Arguments<D>) -> [D; 2] {
        let [beta, n, _] = at.settings;
        [Self::amplitude(x, beta, n), at.sweep() * 2.0 * self.sweep.phase(x, &at.settings)]
    }

    fn frequency(&self, x: f64) -> f64 {
        self.sweep.frequency(x)
    }

    fn breakpoints(&self) -> Vec<f64> {
        // Within the second, the amplitude is 1.
        vec![0.0, 0.5 * (-NEGLIGIBLE_EXPONENT / 2.0 / self.n).exp()]
    }

    fn central_rate<D: Number>(&self, at: &Arguments<D>) -> Option<D> {
        Some(self.sweep.central_rate(&at.settings))
    }
}
