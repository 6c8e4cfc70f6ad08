//! The two ways to select coherence pathways: by cycling phases, and by decree.

use crate::{Error, Result, check};

/// Keeps the given coherence orders of one channel's spins at one instant, and discards the rest.
///
/// I⁺ has order +1. A result reported at the same instant is taken after the selection.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct CoherenceFilter {
    pub(crate) time: f64,
    pub(crate) orders: Vec<i32>,
    pub(crate) channel: usize,
}

impl CoherenceFilter {
    /// Keeps `orders` at `time` seconds, on channel 0.
    ///
    /// # Errors
    /// [`Error::Invalid`] if the time is negative or there is no order.
    pub fn new(time: f64, orders: impl IntoIterator<Item = i32>) -> Result<Self> {
        let mut orders: Vec<_> = orders.into_iter().collect();
        orders.sort_unstable();
        orders.dedup();
        if orders.is_empty() {
            return Err(Error::invalid("orders", "must list at least one coherence order to keep"));
        }
        Ok(Self { time: check::not_negative("time", time)?, orders, channel: 0 })
    }

    /// Counts the order over the spins of this channel.
    pub fn channel(mut self, channel: usize) -> Self {
        self.channel = channel;
        self
    }

    /// When it acts, in seconds.
    pub fn time(&self) -> f64 {
        self.time
    }

    /// The orders that it keeps, in ascending order.
    pub fn orders(&self) -> &[i32] {
        &self.orders
    }

    /// Whether it keeps −p with every p, and so leaves a Hermitian state Hermitian.
    pub(crate) fn is_symmetric(&self) -> bool {
        self.orders.iter().all(|order| self.orders.contains(&order.saturating_neg()))
    }
}

/// Repeats of a sequence with shifted phases, whose results are averaged.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct PhaseCycle {
    pub(super) steps: Vec<(Vec<f64>, f64)>,
    pub(crate) receiver_channel: Option<usize>,
}

impl PhaseCycle {
    /// A cycle with no steps yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a step: an angle to add to the phase of each of the sequence's [pulses](crate::Sequence::pulses), and the
    /// receiver's phase, all in radians.
    ///
    /// A receiver at phase φ sees ρ turned by −φ about z, for the spins of its channel. A signal therefore survives
    /// if the receiver follows its phase.
    ///
    /// # Errors
    /// [`Error::Invalid`] if a phase is not finite.
    pub fn step(mut self, pulse_phases: impl IntoIterator<Item = f64>, receiver: f64) -> Result<Self> {
        let phases = pulse_phases.into_iter().map(|phase| check::finite("phase", phase)).collect::<Result<_>>()?;
        self.steps.push((phases, check::finite("receiver", receiver)?));
        Ok(self)
    }

    /// The channel whose spins the receiver's phase turns. By default the one that is acquired, or else 0.
    pub fn receiver_channel(mut self, channel: usize) -> Self {
        self.receiver_channel = Some(channel);
        self
    }

    /// How often it plays the sequence.
    pub(crate) fn scans(&self) -> usize {
        self.steps.len().max(1)
    }
}
