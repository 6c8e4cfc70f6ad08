//! What a shape with a formula must say about itself.

use std::f64::consts::{LN_2, PI, TAU};
use std::ops::RangeInclusive;

use num_dual::DualNum;

use crate::sequence::quantity::Quantity;
use crate::{Error, Result, check};

/// Where an exponent reaches this, its exponential is below the rounding of 1.
pub(super) const NEGLIGIBLE_EXPONENT: f64 = 38.0;

/// A plain number, or a dual one that carries a first derivative.
pub(crate) trait Number: DualNum<Primitive = f64> + Copy {}
impl<D: DualNum<Primitive = f64> + Copy> Number for D {}

/// The numbers that a formula depends on, besides the time.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Arguments<D> {
    pub(crate) duration: D,
    pub(crate) bandwidth_hz: D,
    /// In the order of [`Formula::settings`].
    pub(crate) settings: [D; 3],
}

impl<D: Number> Arguments<D> {
    /// π·bandwidth·τ. The phase of a sweep is twice this times the integral of [`Formula::frequency`].
    pub(super) fn sweep(&self) -> D {
        self.bandwidth_hz * self.duration * PI
    }

    /// That of a linear sweep, in Hz/s.
    pub(crate) fn sweep_rate(&self) -> D {
        self.bandwidth_hz.abs() / self.duration
    }

    /// The RF amplitude in hertz at which a shape of this `mean` has the area `angle`.
    pub(crate) fn rf_for_area(&self, angle: D, mean: D) -> D {
        angle / TAU / self.duration / mean.abs()
    }
}

/// A shape as a function of x, which runs from −½ to ½ over the duration τ.
pub(crate) trait Formula: Clone {
    /// As in "a chirp pulse".
    fn name(&self) -> &'static str;

    /// False for a shape that has no use for one, such as a Gaussian.
    fn has_bandwidth(&self) -> bool {
        true
    }

    /// Its own continuous quantities, of which there may be three.
    fn settings_mut(&mut self) -> Vec<(Quantity, &mut f64)>;

    fn settings(&self) -> Vec<(Quantity, f64)> {
        self.clone().settings_mut().into_iter().map(|(quantity, value)| (quantity, *value)).collect()
    }

    /// Checks the settings after any change, and works out what depends on them alone.
    fn prepare(&mut self) -> Result<()>;

    /// The amplitude, which may be negative, and the phase in radians.
    fn polar<D: Number>(&self, x: D, at: &Arguments<D>) -> [D; 2];

    /// The frequency of the sweep, as a fraction of the bandwidth.
    fn frequency(&self, _x: f64) -> f64 {
        0.0
    }

    /// Each |x| that no step may cross: kinks, and the bounds of features too narrow to find by sampling.
    fn breakpoints(&self) -> Vec<f64>;

    /// The |x| at which its tails end.
    fn reach(&self) -> f64 {
        0.5
    }

    /// For a single sweep: the slope of the frequency at the centre, over the square of the amplitude there.
    fn central_rate<D: Number>(&self, _at: &Arguments<D>) -> Option<D> {
        None
    }

    /// The RF amplitude in hertz for a flip angle, if there is a rule for it.
    fn rf_for_flip<D: Number>(&self, _angle: D, _at: &Arguments<D>) -> Option<D> {
        None
    }

    /// Refuses an angle that the rule does not cover.
    fn check_flip(&self, angle: f64) -> Result<f64> {
        check::finite("flip", angle)
    }
}

/// Declares an enum of formulas that is one itself. A trait object cannot be, since the methods are generic.
macro_rules! one_of {
    ($name:ident: $($shape:ident),*) => {
        #[derive(Clone, PartialEq)]
        pub(super) enum $name {
            $($shape($shape)),*
        }

        $(impl From<$shape> for $name {
            fn from(shape: $shape) -> Self {
                Self::$shape(shape)
            }
        })*

        impl Formula for $name {
            fn name(&self) -> &'static str {
                match self { $(Self::$shape(shape) => shape.name()),* }
            }

            fn has_bandwidth(&self) -> bool {
                match self { $(Self::$shape(shape) => shape.has_bandwidth()),* }
            }

            fn settings_mut(&mut self) -> Vec<($crate::Quantity, &mut f64)> {
                match self { $(Self::$shape(shape) => shape.settings_mut()),* }
            }

            fn prepare(&mut self) -> $crate::Result<()> {
                match self { $(Self::$shape(shape) => shape.prepare()),* }
            }

            fn polar<D: Number>(&self, x: D, at: &Arguments<D>) -> [D; 2] {
                match self { $(Self::$shape(shape) => shape.polar(x, at)),* }
            }

            fn frequency(&self, x: f64) -> f64 {
                match self { $(Self::$shape(shape) => shape.frequency(x)),* }
            }

            fn breakpoints(&self) -> Vec<f64> {
                match self { $(Self::$shape(shape) => shape.breakpoints()),* }
            }

            fn reach(&self) -> f64 {
                match self { $(Self::$shape(shape) => shape.reach()),* }
            }

            fn central_rate<D: Number>(&self, at: &Arguments<D>) -> Option<D> {
                match self { $(Self::$shape(shape) => shape.central_rate(at)),* }
            }

            fn rf_for_flip<D: Number>(&self, angle: D, at: &Arguments<D>) -> Option<D> {
                match self { $(Self::$shape(shape) => shape.rf_for_flip(angle, at)),* }
            }

            fn check_flip(&self, angle: f64) -> $crate::Result<f64> {
                match self { $(Self::$shape(shape) => shape.check_flip(angle)),* }
            }
        }
    };
}
pub(super) use one_of;

pub(super) fn check_range(key: &'static str, value: f64, range: RangeInclusive<f64>) -> Result<()> {
    if range.contains(&check::finite(key, value)?) {
        return Ok(());
    }
    Err(Error::invalid(key, format!("must be from {} to {}, not {value}", range.start(), range.end())))
}

/// |base|ⁿ, whose derivative by n is 0 where the base is.
pub(super) fn abs_power<D: Number>(base: D, n: D) -> D {
    if base.re() == 0.0 { D::from(0.0) } else { (base.abs().ln() * n).exp() }
}

/// ln cosh z, which does not overflow.
pub(super) fn ln_cosh<D: Number>(z: D) -> D {
    z.abs() + (z.abs() * -2.0).exp().ln_1p() - LN_2
}
