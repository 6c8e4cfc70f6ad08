//! Shapes that do not sweep, whose flip angle is their area.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use num_dual::Dual64;

use super::formula::{Arguments, Formula, Number, check_range};
use super::series::Series;
use crate::Result;
use crate::sequence::quantity::Quantity;

/// Bauer, Freeman, Frenkiel, Keeler and Shaka, J. Magn. Reson. 58, 442 (1984).
#[derive(Clone, PartialEq)]
pub(crate) struct Gaussian {
    truncation: f64,
    /// With its derivative by the truncation.
    mean: Dual64,
}

impl Default for Gaussian {
    fn default() -> Self {
        Self { truncation: 0.01, mean: 1.0.into() }
    }
}

fn gaussian<D: Number>(x: D, truncation: D) -> D {
    (truncation.ln() * x * x * 4.0).exp()
}

impl Formula for Gaussian {
    fn name(&self) -> &'static str {
        "Gaussian"
    }

    fn has_bandwidth(&self) -> bool {
        false
    }

    fn settings_mut(&mut self) -> Vec<(Quantity, &mut f64)> {
        vec![(Quantity::Truncation, &mut self.truncation)]
    }

    fn prepare(&mut self) -> Result<()> {
        check_range("truncation", self.truncation, 1e-9..=1.0)?;
        self.mean = Series::integral_of(|x| gaussian(x.into(), Dual64::new(self.truncation, 1.0))).at(0.5) * 2.0;
        Ok(())
    }

    fn polar<D: Number>(&self, x: D, at: &Arguments<D>) -> [D; 2] {
        [gaussian(x, at.settings[0]), D::from(0.0)]
    }

    fn breakpoints(&self) -> Vec<f64> {
        Vec::new()
    }

    fn rf_for_flip<D: Number>(&self, angle: D, at: &Arguments<D>) -> Option<D> {
        Some(at.rf_for_area(angle, (at.settings[0] - self.truncation) * self.mean.eps + self.mean.re))
    }
}

/// A sinc under a Hamming window.
#[derive(Clone, PartialEq)]
pub(crate) struct Sinc;

/// The window's constant term, and the weight of its cosine.
const HAMMING: [f64; 2] = [0.54, 0.46];

impl Formula for Sinc {
    fn name(&self) -> &'static str {
        "sinc"
    }

    fn settings_mut(&mut self) -> Vec<(Quantity, &mut f64)> {
        Vec::new()
    }

    fn prepare(&mut self) -> Result<()> {
        Ok(())
    }

    fn polar<D: Number>(&self, x: D, at: &Arguments<D>) -> [D; 2] {
        [sinc(at.sweep() * x) * ((x * TAU).cos() * HAMMING[1] + HAMMING[0]), D::from(0.0)]
    }

    fn breakpoints(&self) -> Vec<f64> {
        vec![0.0]
    }

    fn rf_for_flip<D: Number>(&self, angle: D, at: &Arguments<D>) -> Option<D> {
        // The window's cosine shifts the frequency of the sine by one cycle each way.
        let end = at.sweep() / 2.0;
        let shifted = (sine_integral(end + PI) + sine_integral(end - PI)) / 2.0;
        Some(at.rf_for_area(angle, (sine_integral(end) * HAMMING[0] + shifted * HAMMING[1]) / end))
    }
}

fn sinc<D: Number>(z: D) -> D {
    // Near 0, the quotient's derivative is lost in rounding. The next term of the series is below 10⁻¹⁵.
    if z.re().abs() < 1e-2 { z * z * (z * z / 120.0 - 1.0 / 6.0) + 1.0 } else { z.sin() / z }
}

/// Si z, by Abramowitz and Stegun's 5.2.14 for small z, and otherwise from the continued fraction 5.1.22 for E₁(iz).
fn sine_integral<D: Number>(z: D) -> D {
    /// From z = 4 the fraction has converged to rounding at this depth, and below it the series has.
    const TERMS: u32 = 60;
    let size = z.re().abs();
    let value = if size < 4.0 {
        let term = |power: &mut f64, k: u32| {
            let odd = f64::from(2 * k + 1);
            let term = *power / odd;
            *power *= -size * size / ((odd + 1.0) * (odd + 2.0));
            Some(term)
        };
        (0..TERMS).scan(size, term).sum()
    } else {
        let argument = num_complex::Complex64::new(0.0, size);
        let level = |below, k: u32| argument + f64::from(2 * k - 1) - f64::from(k * k) / below;
        FRAC_PI_2 + ((-argument).exp() / (1..=TERMS).rev().fold(argument + f64::from(2 * TERMS + 1), level)).im
    };
    (z - z.re()) * sinc(z.re()) + value.copysign(z.re())
}
