//! GOIA-WURST: a sweep whose adiabaticity is the same across a slice, under a gradient that dips at the centre.
//!
//! Andronesi, Ramadan, Ratai, Jennings, Mountford and Sorensen, J. Magn. Reson. 203, 283 (2010).

use std::f64::consts::PI;
use std::sync::Arc;

use num_dual::Dual64;

use super::chirp::Envelope;
use super::formula::{Arguments, Formula, Number, abs_power, check_range};
use super::series::TabulatedSweep;
use crate::Result;
use crate::sequence::quantity::Quantity;

/// The gradient 1 − f + f·|sin πx|ᵐ.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct GradientDip {
    pub(crate) f: f64,
    pub(crate) m: f64,
}

impl GradientDip {
    pub(crate) fn at(self, x: f64) -> f64 {
        1.0 - self.f + self.f * abs_power((PI * x).sin(), self.m)
    }
}

#[derive(Clone, PartialEq)]
pub(crate) struct Goia {
    n: f64,
    pub(crate) gradient: GradientDip,
    sweep: Arc<TabulatedSweep>,
}

/// The paper's GOIA-W(16,4).
impl Default for Goia {
    fn default() -> Self {
        Self { n: 16.0, gradient: GradientDip { f: 0.9, m: 4.0 }, sweep: Arc::default() }
    }
}

fn amplitude<D: Number>(x: D, n: D) -> D {
    -abs_power((x * PI).sin(), n) + 1.0
}

impl Formula for Goia {
    fn name(&self) -> &'static str {
        "GOIA"
    }

    fn settings_mut(&mut self) -> Vec<(Quantity, &mut f64)> {
        vec![(Quantity::N, &mut self.n)]
    }

    fn prepare(&mut self) -> Result<()> {
        let gradient = self.gradient;
        check_range("n", self.n, 1.0..=100.0)?;
        check_range("m", gradient.m, 1.0..=100.0)?;
        check_range("f", gradient.f, 0.0..=0.99)?;
        let weight = |x: f64, [n]: [Dual64; 1]| {
            let amplitude = amplitude(x.into(), n);
            amplitude * amplitude / gradient.at(x)
        };
        self.sweep = Arc::new(TabulatedSweep::new([self.n], weight, |x| gradient.at(x)));
        Ok(())
    }

    fn polar<D: Number>(&self, x: D, at: &Arguments<D>) -> [D; 2] {
        [amplitude(x, at.settings[0]), at.sweep() * 2.0 * self.sweep.phase(x, &at.settings)]
    }

    fn frequency(&self, x: f64) -> f64 {
        self.sweep.frequency(x)
    }

    fn breakpoints(&self) -> Vec<f64> {
        Envelope::Wurst { n: self.n.max(self.gradient.m) }.breakpoints()
    }

    fn central_rate<D: Number>(&self, at: &Arguments<D>) -> Option<D> {
        Some(self.sweep.central_rate(&at.settings))
    }
}
