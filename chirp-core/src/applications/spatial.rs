//! A swept pulse under a gradient, so that each slice of the sample is turned at its own time.

use super::INVERTING_Q;
use crate::{Envelope, Gradient, Pulse, PulseBuilder, Result, Sequence};

/// An inverting chirp under a gradient, which dephases zero-quantum coherence along the sample.
///
/// Run it over [`Ensemble::slices`](crate::Ensemble::slices).
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct ZeroQuantumFilter {
    duration: f64,
    bandwidth_hz: f64,
    span_hz: f64,
    q: f64,
    envelope: Envelope,
}

impl ZeroQuantumFilter {
    /// The filter that takes `duration` seconds.
    pub fn new(duration: f64, bandwidth_hz: f64) -> Self {
        Self { duration, bandwidth_hz, span_hz: bandwidth_hz, q: INVERTING_Q, envelope: Envelope::default() }
    }

    /// The spread of frequencies that the gradient makes across the sample. By default the bandwidth.
    pub fn span_hz(self, span_hz: f64) -> Self {
        Self { span_hz, ..self }
    }

    /// The adiabaticity. By default 5.
    pub fn q(self, q: f64) -> Self {
        Self { q, ..self }
    }

    /// The envelope of the chirp.
    pub fn envelope(self, envelope: Envelope) -> Self {
        Self { envelope, ..self }
    }

    /// Works out the pulse and the gradient.
    ///
    /// # Errors
    /// [`Error::Invalid`](crate::Error::Invalid) if a quantity is out of range.
    pub fn build(self) -> Result<Sequence> {
        under_gradient(Pulse::chirp(self.duration, self.bandwidth_hz).q(self.q).envelope(self.envelope), self.span_hz)
    }
}

/// The PSYCHE element: a saltire of low flip angle under a gradient, which refocuses a spin but not its partners.
///
/// Run it over [`Ensemble::slices`](crate::Ensemble::slices). It needs more slices than duration × bandwidth.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Psyche {
    duration: f64,
    bandwidth_hz: f64,
    flip: f64,
    span_hz: f64,
    envelope: Envelope,
}

impl Psyche {
    /// The element that takes `duration` seconds, with a flip angle in radians. About 20° is usual.
    pub fn new(duration: f64, bandwidth_hz: f64, flip: f64) -> Self {
        Self { duration, bandwidth_hz, flip, span_hz: bandwidth_hz, envelope: Envelope::default() }
    }

    /// The spread of frequencies that the gradient makes across the sample. By default the bandwidth.
    pub fn span_hz(self, span_hz: f64) -> Self {
        Self { span_hz, ..self }
    }

    /// The envelope of the saltire.
    pub fn envelope(self, envelope: Envelope) -> Self {
        Self { envelope, ..self }
    }

    /// Works out the pulse and the gradient.
    ///
    /// # Errors
    /// [`Error::Invalid`](crate::Error::Invalid) if a quantity is out of range.
    pub fn build(self) -> Result<Sequence> {
        let saltire = Pulse::saltire(self.duration, self.bandwidth_hz).flip(self.flip).envelope(self.envelope);
        under_gradient(saltire, self.span_hz)
    }
}

fn under_gradient(pulse: PulseBuilder, span_hz: f64) -> Result<Sequence> {
    let pulse = pulse.build()?;
    Ok(Sequence::new().gradient(Gradient::new(0.0, pulse.duration(), span_hz)?).pulse(pulse))
}
