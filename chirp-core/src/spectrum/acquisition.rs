//! How a signal is sampled.

use crate::{Result, check};

/// Samples the signal after the end of a sequence, with no RF and no gradient.
///
/// The signal is the sum, over the spins of one channel, of the coefficient of Ix plus i times that of Iy. So one spin
/// along x gives exp(+2πi·offset·t), and coherence order −1 is seen.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Acquisition {
    pub(crate) width_hz: f64,
    pub(crate) points: usize,
    pub(crate) channel: usize,
}

impl Acquisition {
    /// Takes `points` samples, at k/`width_hz` seconds from k = 0, on channel 0.
    ///
    /// # Errors
    /// [`Error::Invalid`](crate::Error::Invalid) if the width is not positive, or there are no points or too many.
    pub fn new(width_hz: f64, points: usize) -> Result<Self> {
        let points = check::count("points", points, check::MAX_SIGNAL_POINTS)?;
        Ok(Self { width_hz: check::positive("width", width_hz)?, points, channel: 0 })
    }

    /// Takes the signal of this channel's spins.
    pub fn channel(mut self, channel: usize) -> Self {
        self.channel = channel;
        self
    }

    /// In seconds from the end of the sequence.
    pub(crate) fn times(self) -> Vec<f64> {
        (0..self.points).map(|point| point as f64 / self.width_hz).collect()
    }
}
