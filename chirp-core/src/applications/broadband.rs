//! Three chirps, timed so that their quadratic phases cancel.

use std::f64::consts::FRAC_PI_2;

use super::INVERTING_Q;
use crate::{Envelope, Pulse, Result, Sequence};

/// Three inverting chirps of durations τ, 2τ and τ, which refocus every offset with one phase.
///
/// All three have the amplitude that gives the outer two their adiabaticity.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct CompositeRefocusing {
    outer_duration: f64,
    bandwidth_hz: f64,
    q: f64,
    envelope: Envelope,
}

impl CompositeRefocusing {
    /// The sequence whose first and last chirps each take `outer_duration` seconds. The whole takes four times that.
    pub fn new(outer_duration: f64, bandwidth_hz: f64) -> Self {
        Self { outer_duration, bandwidth_hz, q: INVERTING_Q, envelope: Envelope::default() }
    }

    /// The adiabaticity of the outer chirps. By default 5.
    pub fn q(self, q: f64) -> Self {
        Self { q, ..self }
    }

    /// The envelope of every chirp.
    pub fn envelope(self, envelope: Envelope) -> Self {
        Self { envelope, ..self }
    }

    /// Works out the pulses.
    ///
    /// # Errors
    /// [`Error::Invalid`](crate::Error::Invalid) if a quantity is out of range.
    pub fn build(self) -> Result<Sequence> {
        let chirp = |duration| Pulse::chirp(duration, self.bandwidth_hz).envelope(self.envelope);
        let outer = chirp(self.outer_duration).q(self.q).build()?;
        let middle = chirp(2.0 * self.outer_duration).rf_hz(outer.rf_hz()).build()?;
        Ok(Sequence::new().pulse(outer.clone()).pulse(middle).pulse(outer))
    }
}

/// CHORUS: an exciting chirp and two inverting ones, which excite a wide band with nearly one phase.
///
/// With τ₁ and τ₃ the first and last durations, the second chirp takes τ₁/2 + τ₃, and a delay of τ₁/2 follows it. The
/// whole takes 2(τ₁ + τ₃). A few degrees of phase roll remain, which [`FlatPhase`](crate::optimize::FlatPhase) removes.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Chorus {
    first_duration: f64,
    last_duration: f64,
    bandwidth_hz: f64,
    flip: f64,
    q: f64,
    envelope: Envelope,
}

impl Chorus {
    /// The sequence whose exciting chirp takes `first_duration` and whose last chirp takes `last_duration`, in seconds.
    pub fn new(first_duration: f64, last_duration: f64, bandwidth_hz: f64) -> Self {
        let envelope = Envelope::default();
        Self { first_duration, last_duration, bandwidth_hz, flip: FRAC_PI_2, q: INVERTING_Q, envelope }
    }

    /// The flip angle of the exciting chirp, in radians. By default π/2.
    pub fn flip(self, flip: f64) -> Self {
        Self { flip, ..self }
    }

    /// The adiabaticity of the two inverting chirps. By default 5.
    pub fn q(self, q: f64) -> Self {
        Self { q, ..self }
    }

    /// The envelope of every chirp.
    pub fn envelope(self, envelope: Envelope) -> Self {
        Self { envelope, ..self }
    }

    /// Works out the pulses.
    ///
    /// # Errors
    /// [`Error::Invalid`](crate::Error::Invalid) if a quantity is out of range.
    pub fn build(self) -> Result<Sequence> {
        let chirp = |duration| Pulse::chirp(duration, self.bandwidth_hz).envelope(self.envelope);
        let gap = self.first_duration / 2.0;
        // The two that were given come first, so that a refusal quotes the caller's own number.
        let first = chirp(self.first_duration).flip(self.flip).build()?;
        let last = chirp(self.last_duration).q(self.q).delay(gap).build()?;
        let second = chirp(gap + self.last_duration).q(self.q).build()?;
        Ok(Sequence::new().pulse(first).pulse(second).pulse(last))
    }
}
