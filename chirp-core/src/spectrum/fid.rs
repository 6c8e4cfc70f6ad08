//! A sampled signal, and its spectrum.

use std::f64::consts::PI;

use num_complex::Complex64;
use rustfft::FftPlanner;

use crate::{Result, check};

/// A free induction decay: a signal at evenly spaced times from 0. Take one from [`Solution::fid`](crate::Solution::fid).
///
/// Nothing that is done to it magnifies its error, so the tolerance of its run bounds its spectrum too.
#[derive(Clone, Debug)]
#[must_use]
pub struct Fid {
    width_hz: f64,
    values: Vec<Complex64>,
}

/// The Fourier transform of a [`Fid`], at ascending frequencies.
#[derive(Clone, Debug)]
pub struct Spectrum {
    width_hz: f64,
    values: Vec<Complex64>,
}

impl Fid {
    pub(crate) fn new(width_hz: f64, values: Vec<Complex64>) -> Self {
        Self { width_hz, values }
    }

    /// The samples.
    pub fn values(&self) -> &[Complex64] {
        &self.values
    }

    /// The time of each sample, in seconds.
    pub fn times(&self) -> impl ExactSizeIterator<Item = f64> + use<> {
        let width_hz = self.width_hz;
        (0..self.values.len()).map(move |point| point as f64 / width_hz)
    }

    /// Multiplies by exp(−π·`line_width_hz`·t), which widens each line by that much at half its height.
    ///
    /// # Errors
    /// [`Error::Invalid`](crate::Error::Invalid) if the width is negative.
    pub fn line_width_hz(mut self, line_width_hz: f64) -> Result<Self> {
        let rate = PI * check::not_negative("line_width", line_width_hz)?;
        self.times().zip(&mut self.values).for_each(|(time, value)| *value *= (-rate * time).exp());
        Ok(self)
    }

    /// Multiplies by exp(−i·`phase`), with the phase in radians.
    ///
    /// # Errors
    /// [`Error::Invalid`](crate::Error::Invalid) if the phase is not finite.
    pub fn phase(mut self, phase: f64) -> Result<Self> {
        let turn = Complex64::cis(-check::finite("phase", phase)?);
        self.values.iter_mut().for_each(|value| *value *= turn);
        Ok(self)
    }

    /// (1/N)·Σ sₖ·exp(−2πi·f·tₖ) over its N samples, with s₀ halved, at `zero_fill`·N frequencies.
    ///
    /// # Errors
    /// [`Error::Invalid`](crate::Error::Invalid) if `zero_fill` is 0. [`Error::TooLarge`](crate::Error::TooLarge) if
    /// that makes too many points.
    pub fn spectrum(&self, zero_fill: usize) -> Result<Spectrum> {
        let points = self.values.len() as f64 * check::count("zero_fill", zero_fill, usize::MAX)? as f64;
        check::size("the spectrum", "points", points, check::MAX_SIGNAL_POINTS)?;
        let points = points as usize;
        let mut values: Vec<_> = self.values.iter().map(|value| value / self.values.len() as f64).collect();
        values[0] /= 2.0;
        values.resize(points, Complex64::ZERO);
        FftPlanner::new().plan_fft_forward(points).process(&mut values);
        values.rotate_right(points / 2);
        Ok(Spectrum { width_hz: self.width_hz, values })
    }
}

impl Spectrum {
    /// The value at each frequency.
    pub fn values(&self) -> &[Complex64] {
        &self.values
    }

    /// The offsets from the transmitter, in hertz. One of them is 0, and an even number start at minus half the width.
    pub fn frequencies_hz(&self) -> impl ExactSizeIterator<Item = f64> + use<> {
        let (width_hz, points) = (self.width_hz, self.values.len());
        (0..points).map(move |point| (point as f64 - (points / 2) as f64) * width_hz / points as f64)
    }
}
