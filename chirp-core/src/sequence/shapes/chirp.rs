//! Linear sweeps under an envelope.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use super::formula::{Arguments, Formula, NEGLIGIBLE_EXPONENT, Number, abs_power};
use crate::sequence::quantity::Quantity;
use crate::{Error, Result, check};

const MAX_ENVELOPE_POWER: f64 = 1e6;

/// How a chirp or a saltire rises and falls. x runs from −½ to ½ over the nominal duration.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Envelope {
    /// exp(−4·(2x)ⁿ). Its tails reach past the nominal duration, and count.
    SuperGaussian {
        /// Even, and at least 2.
        n: u32,
    },
    /// 1 − |sin πx|ⁿ.
    Wurst {
        /// At least 1.
        n: f64,
    },
    /// sin(π/2 · min(1, (½ − |x|)/ramp)).
    QuarterSine {
        /// The fraction of the duration that each edge takes, up to ½.
        ramp: f64,
    },
}

/// The super-Gaussian with n = 40.
impl Default for Envelope {
    fn default() -> Self {
        Self::SuperGaussian { n: 40 }
    }
}

impl Envelope {
    fn check(self) -> Result<()> {
        let power = match self {
            Self::SuperGaussian { n } if n == 0 || n % 2 == 1 => {
                return Err(Error::invalid("n", format!("of a super-Gaussian must be even and at least 2, not {n}")));
            }
            Self::SuperGaussian { n } => f64::from(n),
            Self::Wurst { n } => check::finite("n", n)?,
            Self::QuarterSine { ramp } if check::positive("ramp", ramp)? > 0.5 => {
                return Err(Error::invalid("ramp", format!("is a fraction of the duration, at most 0.5, not {ramp}")));
            }
            Self::QuarterSine { .. } => return Ok(()),
        };
        if !(1.0..=MAX_ENVELOPE_POWER).contains(&power) {
            return Err(Error::invalid("n", format!("must be from 1 to {MAX_ENVELOPE_POWER}, not {power}")));
        }
        Ok(())
    }

    fn settings_mut(&mut self) -> Vec<(Quantity, &mut f64)> {
        match self {
            Self::SuperGaussian { .. } => Vec::new(),
            Self::Wurst { n } => vec![(Quantity::N, n)],
            Self::QuarterSine { ramp } => vec![(Quantity::Ramp, ramp)],
        }
    }

    fn at<D: Number>(self, x: D, &Arguments { settings: [setting, ..], .. }: &Arguments<D>) -> D {
        match self {
            Self::SuperGaussian { n } => ((x * 2.0).powi(n as i32) * -4.0).exp(),
            Self::Wurst { .. } => -abs_power((x * PI).sin(), setting) + 1.0,
            Self::QuarterSine { .. } => {
                let rise = (-x.abs() + 0.5) / setting;
                if rise.re() < 1.0 { (rise * FRAC_PI_2).sin() } else { D::from(1.0) }
            }
        }
    }

    pub(super) fn breakpoints(self) -> Vec<f64> {
        match self {
            Self::SuperGaussian { n } => vec![0.5 * (-NEGLIGIBLE_EXPONENT / f64::from(n)).exp()],
            Self::Wurst { n } => vec![0.0, (-NEGLIGIBLE_EXPONENT / n).exp().asin() / PI],
            Self::QuarterSine { ramp } => vec![0.5 - ramp],
        }
    }

    fn reach(self) -> f64 {
        match self {
            Self::SuperGaussian { n } => 0.5 * (NEGLIGIBLE_EXPONENT / 4.0).powf(1.0 / f64::from(n)),
            _ => 0.5,
        }
    }
}

#[derive(Clone, Default, PartialEq)]
pub(crate) struct Chirp(pub(crate) Envelope);

impl Formula for Chirp {
    fn name(&self) -> &'static str {
        "chirp"
    }

    fn settings_mut(&mut self) -> Vec<(Quantity, &mut f64)> {
        self.0.settings_mut()
    }

    fn prepare(&mut self) -> Result<()> {
        self.0.check()
    }

    fn breakpoints(&self) -> Vec<f64> {
        self.0.breakpoints()
    }

    fn reach(&self) -> f64 {
        self.0.reach()
    }

    fn polar<D: Number>(&self, x: D, at: &Arguments<D>) -> [D; 2] {
        [self.0.at(x, at), at.sweep() * x * x]
    }

    fn frequency(&self, x: f64) -> f64 {
        x
    }

    fn central_rate<D: Number>(&self, _: &Arguments<D>) -> Option<D> {
        Some(D::from(1.0))
    }

    /// The Landau-Zener formula, Q = (2/π)·ln(2/(1 + cos α)).
    fn rf_for_flip<D: Number>(&self, angle: D, at: &Arguments<D>) -> Option<D> {
        // ln(2/(1 + cos α)) = ln(1 + tan²(α/2)), which keeps its precision at small angles.
        Some(at.sweep_rate().sqrt() * (angle / 2.0).tan().powi(2).ln_1p().sqrt() / PI)
    }

    fn check_flip(&self, angle: f64) -> Result<f64> {
        if angle >= PI * (1.0 - 1e-9) {
            let problem = "of a chirp must be below 180°, which no amplitude reaches; to invert, give `q` (5 is usual)";
            return Err(Error::invalid("flip", problem));
        }
        check::not_negative("flip", angle)
    }
}

#[derive(Clone, Default, PartialEq)]
pub(crate) struct Saltire(pub(crate) Envelope);

impl Formula for Saltire {
    fn name(&self) -> &'static str {
        "saltire"
    }

    fn settings_mut(&mut self) -> Vec<(Quantity, &mut f64)> {
        self.0.settings_mut()
    }

    fn prepare(&mut self) -> Result<()> {
        self.0.check()
    }

    fn breakpoints(&self) -> Vec<f64> {
        self.0.breakpoints()
    }

    fn reach(&self) -> f64 {
        self.0.reach()
    }

    fn polar<D: Number>(&self, x: D, at: &Arguments<D>) -> [D; 2] {
        [self.0.at(x, at) * (at.sweep() * x * x).cos(), D::from(0.0)]
    }

    /// By stationary phase, its mean is 1/√(2·bandwidth·τ).
    fn rf_for_flip<D: Number>(&self, angle: D, at: &Arguments<D>) -> Option<D> {
        Some(angle / TAU * (at.sweep_rate() * 2.0).sqrt())
    }
}
