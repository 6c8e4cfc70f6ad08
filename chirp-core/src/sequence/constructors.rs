//! A constructor for each shape of pulse.

use std::sync::Arc;

use num_complex::Complex64;

use super::PulseBuilder;
use super::pulse::{Function, Pulse, Shape, Waveform};
use super::shapes::{Analytic, Bir4, Chirp, Gaussian, Goia, Hsn, Saltire, Sech, Sinc, TanhTan};

impl Pulse {
    /// envelope(x)·exp(iπ·bandwidth·τ·x²): a linear sweep, downward if the bandwidth is negative.
    pub fn chirp(duration: f64, bandwidth_hz: f64) -> PulseBuilder {
        analytic(Chirp::default(), duration, bandwidth_hz)
    }

    /// envelope(x)·cos(π·bandwidth·τ·x²): the mean of an upward and a downward chirp.
    pub fn saltire(duration: f64, bandwidth_hz: f64) -> PulseBuilder {
        analytic(Saltire::default(), duration, bandwidth_hz)
    }

    /// sech(βx)·exp(iπ·bandwidth·τ/β · ln cosh βx): the hyperbolic secant.
    pub fn sech(duration: f64, bandwidth_hz: f64) -> PulseBuilder {
        analytic(Sech::default(), duration, bandwidth_hz)
    }

    /// HSn: the amplitude sech(β/2·|2x|ⁿ), with a frequency that follows the integral of its square from −bandwidth/2
    /// to bandwidth/2. A larger n flattens it, and lowers the peak RF that it needs.
    pub fn hsn(duration: f64, bandwidth_hz: f64, n: f64) -> PulseBuilder {
        analytic(Hsn::new(n), duration, bandwidth_hz)
    }

    /// The amplitude tanh(ζ·(1 − 2|x|)), at the frequency bandwidth/2·tan(2κx)/tan κ: a fast full passage.
    pub fn tanh_tan(duration: f64, bandwidth_hz: f64) -> PulseBuilder {
        analytic(TanhTan::default(), duration, bandwidth_hz)
    }

    /// BIR-4: four tanh/tan half passages, which rotate by `flip` radians about the pulse's phase at any RF amplitude
    /// that is high enough. Give that amplitude with [`rf_hz`](PulseBuilder::rf_hz).
    pub fn bir4(duration: f64, bandwidth_hz: f64, flip: f64) -> PulseBuilder {
        analytic(Bir4::new(flip), duration, bandwidth_hz)
    }

    /// GOIA-WURST: the amplitude A = 1 − |sin πx|ⁿ under the gradient G = 1 − f + f·|sin πx|ᵐ, at a frequency that
    /// follows G·∫A²/G dx from −bandwidth/2 to bandwidth/2. G multiplies the [gradient of its step](crate::Step::gradient).
    ///
    /// By default n = 16, m = 4 and f = 0.9.
    pub fn goia(duration: f64, bandwidth_hz: f64) -> PulseBuilder {
        analytic(Goia::default(), duration, bandwidth_hz)
    }

    /// truncation^(4x²): a Gaussian.
    pub fn gaussian(duration: f64) -> PulseBuilder {
        analytic(Gaussian::default(), duration, 0.0)
    }

    /// sinc(π·bandwidth·τ·x)·(0.54 + 0.46·cos 2πx), with sinc z = sin z/z: a sinc under a Hamming window.
    pub fn sinc(duration: f64, bandwidth_hz: f64) -> PulseBuilder {
        analytic(Sinc, duration, bandwidth_hz)
    }

    /// A constant amplitude.
    pub fn rectangular(duration: f64) -> PulseBuilder {
        PulseBuilder::new(Shape::Rectangular, duration, 0.0)
    }

    /// A rotation by `flip` radians that takes no time, for a [`Step`](crate::Step). The RF scale multiplies its angle.
    ///
    /// It takes a phase and a channel, and nothing else.
    pub fn ideal(flip: f64) -> PulseBuilder {
        PulseBuilder::new(Shape::Ideal, 0.0, 0.0).flip(flip)
    }

    /// Points as multiples of the RF amplitude. Each is held for an equal time, unless they are given
    /// [`durations`](PulseBuilder::durations).
    pub fn sampled(duration: f64, points: impl Into<Arc<[Complex64]>>) -> PulseBuilder {
        PulseBuilder::new(Shape::Sampled(points.into()), duration, 0.0)
    }

    /// A shape of your own, which is zero outside its duration.
    pub fn custom(duration: f64, waveform: impl Waveform) -> PulseBuilder {
        PulseBuilder::new(Shape::Custom(Function(Arc::new(waveform))), duration, 0.0)
    }
}

fn analytic(formula: impl Into<Analytic>, duration: f64, bandwidth_hz: f64) -> PulseBuilder {
    PulseBuilder::new(Shape::Analytic(formula.into()), duration, bandwidth_hz)
}
