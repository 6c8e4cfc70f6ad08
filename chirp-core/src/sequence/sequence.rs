//! Pulses and gradients along the time axis.

use num_complex::Complex64;

use super::placed::{Number, Placed};
use super::{CoherenceFilter, Parameter, Pulse};
use crate::{Error, Result, check};

/// A constant field gradient. It adds 2π·span·z·Fz to the Hamiltonian at position z, from −½ to ½.
#[derive(Clone, Copy, Debug)]
pub struct Gradient {
    pub(super) start: f64,
    pub(super) end: f64,
    pub(super) span_hz: f64,
}

impl Gradient {
    /// Times are in seconds. `span_hz` is the spread of frequencies across the sample for the nucleus of channel 0.
    ///
    /// # Errors
    /// [`Error::Invalid`] if the start is negative, the duration is not positive, or a number is not finite.
    pub fn new(start: f64, duration: f64, span_hz: f64) -> Result<Self> {
        let start = check::not_negative("start", start)?;
        Ok(Self {
            start,
            end: start + check::positive("duration", duration)?,
            span_hz: check::finite("span", span_hz)?,
        })
    }
}

/// A sum of pulses and gradients, which may overlap. It starts at time 0.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Sequence {
    pub(super) pulses: Vec<Pulse>,
    pub(super) gradients: Vec<Gradient>,
    pub(super) filters: Vec<CoherenceFilter>,
    duration: Option<f64>,
}

impl Sequence {
    /// An empty sequence.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a pulse.
    pub fn pulse(mut self, pulse: Pulse) -> Self {
        self.pulses.push(pulse);
        self
    }

    /// Adds a gradient.
    pub fn gradient(mut self, gradient: Gradient) -> Self {
        self.gradients.push(gradient);
        self
    }

    /// Adds a selection of coherence orders.
    pub fn select(mut self, filter: CoherenceFilter) -> Self {
        self.filters.push(filter);
        self
    }

    /// Ends the sequence at this time in seconds, whatever is still playing.
    ///
    /// # Errors
    /// [`Error::Invalid`] if it is not positive.
    pub fn duration(mut self, duration: f64) -> Result<Self> {
        self.duration = Some(check::positive("duration", duration)?);
        Ok(self)
    }

    /// The pulses, in the order in which they were added.
    pub fn pulses(&self) -> &[Pulse] {
        &self.pulses
    }

    /// The nominal start and end of each pulse, in seconds.
    pub fn pulse_times(&self) -> Vec<[f64; 2]> {
        self.placed().iter().map(|placed| [placed.start, placed.end()]).collect()
    }

    /// The end in seconds: the duration if one was set, or else the latest nominal end of a pulse or a gradient.
    pub fn end(&self) -> f64 {
        self.end_of(&self.placed())
    }

    /// The field of one channel in rad/s, as a function of the time in seconds. Its real part is along x.
    pub fn field(&self, channel: usize) -> impl Fn(f64) -> Complex64 + '_ {
        let on_channel = self.placed().into_iter().filter(|placed| placed.pulse.channel == channel);
        let mut pulses: Vec<_> = on_channel.map(|placed| (placed.support(), placed)).collect();
        // In this order, a search finds the few pulses that can be playing among very many.
        pulses.sort_by(|((a, _), _), ((b, _), _)| a.total_cmp(b));
        let mut latest = f64::MIN;
        let all_over: Vec<_> = pulses
            .iter()
            .map(|((_, off), _)| {
                latest = latest.max(*off);
                latest
            })
            .collect();
        move |time| {
            let candidates = &pulses[all_over.partition_point(|&over| over <= time)..];
            let playing = candidates.iter().take_while(|((on, _), _)| *on <= time).filter(|((_, off), _)| time < *off);
            playing.map(|(_, placed)| placed.field(time, 0.0, time)).map(|[x, y]| Complex64::new(x, y)).sum()
        }
    }

    pub(crate) fn filters(&self) -> &[CoherenceFilter] {
        &self.filters
    }

    pub(super) fn placed(&self) -> Vec<Placed<'_, f64>> {
        self.placed_with(|_| 0.0)
    }

    pub(super) fn placed_with<D: Number>(&self, nudge: impl Fn(Parameter) -> D) -> Vec<Placed<'_, D>> {
        let mut previous_end = D::from(0.0);
        let pulses = self.pulses.iter().enumerate().map(|(index, pulse)| {
            let placed = pulse.place(previous_end, |quantity| nudge(Parameter::new(index, quantity)));
            previous_end = placed.end();
            placed
        });
        pulses.collect()
    }

    pub(super) fn end_of<D: Number>(&self, pulses: &[Placed<'_, D>]) -> D {
        let ends = pulses.iter().map(Placed::end).chain(self.gradients.iter().map(|gradient| gradient.end.into()));
        let latest = || ends.fold(D::from(0.0), |latest, end| if end.re() > latest.re() { end } else { latest });
        self.duration.map_or_else(latest, D::from)
    }

    /// Checks what no single pulse can know. Every run does this itself.
    ///
    /// # Errors
    /// [`Error::Invalid`] if it is empty, a pulse starts before time 0, or a selection comes after the end.
    pub fn check(&self) -> Result<()> {
        let events = self.pulses.len() + self.gradients.len() + self.filters.len();
        check::size("the sequence", "pulses, gradients and filters", events as f64, check::MAX_PULSES)?;
        let end = self.end();
        if end <= 0.0 {
            return Err(Error::invalid("duration", "is missing, and there is no pulse or gradient to take it from"));
        }
        if let Some(early) = self.placed().iter().find(|placed| placed.start < -1e-9 * placed.duration) {
            return Err(Error::invalid("delay", format!("starts a pulse at {} s, before time 0", early.start)));
        }
        if let Some(late) = self.filters.iter().find(|filter| filter.time > end * (1.0 + 1e-12)) {
            return Err(Error::invalid("time", format!("of a selection, {} s, is after the end, {end} s", late.time)));
        }
        Ok(())
    }

    /// The same, for a model with this many channels.
    pub(crate) fn check_for(&self, channels: usize) -> Result<()> {
        self.check()?;
        let mut used = self.pulses.iter().map(Pulse::channel).chain(self.filters.iter().map(|filter| filter.channel));
        match used.find(|&channel| channel >= channels) {
            Some(absent) => {
                Err(Error::invalid("channel", format!("{absent} does not exist: the model has {channels}")))
            }
            None => Ok(()),
        }
    }
}
