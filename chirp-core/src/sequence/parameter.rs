//! Names for the numbers in a sequence, to differentiate by and to vary.

use super::Sequence;
use super::pulse::{Amplitude, Envelope, Placement, Shape};
use crate::{Error, Result};

/// A continuous quantity of a pulse, in the units of the [`PulseBuilder`](crate::PulseBuilder) method of its name.
///
/// While one changes, the rest of the description stays as given. So a new duration changes an amplitude that came
/// from a flip angle, and moves the pulses that follow after a delay, or all later steps.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Quantity {
    /// The RF amplitude.
    RfHz,
    /// The flip angle, of a pulse that was given one.
    Flip,
    /// The adiabaticity, of a chirp that was given one.
    Q,
    /// The width of the sweep.
    BandwidthHz,
    /// The nominal duration.
    Duration,
    /// The phase at the centre.
    Phase,
    /// The frequency at the centre.
    CarrierHz,
    /// The time of the nominal start.
    Start,
    /// The time of the centre.
    Centre,
    /// The time from the end of the previous pulse.
    Delay,
    /// The n of a WURST envelope.
    N,
    /// The ramp of a quarter-sine envelope.
    Ramp,
    /// The β of a hyperbolic secant.
    Beta,
}

/// One quantity of one pulse.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Parameter {
    /// The pulse's place among the [pulses](Sequence::pulses) of its sequence, from 0.
    pub pulse: usize,
    /// Which of its quantities.
    pub quantity: Quantity,
}

impl Parameter {
    /// The `quantity` of the pulse at this place in a sequence, counted from 0.
    pub const fn new(pulse: usize, quantity: Quantity) -> Self {
        Self { pulse, quantity }
    }
}

impl Quantity {
    /// Its key in an experiment file, such as `rf`.
    pub fn key(self) -> &'static str {
        match self {
            Self::RfHz => "rf",
            Self::Flip => "flip",
            Self::Q => "q",
            Self::BandwidthHz => "bandwidth",
            Self::Duration => "duration",
            Self::Phase => "phase",
            Self::CarrierHz => "carrier",
            Self::Start => "start",
            Self::Centre => "centre",
            Self::Delay => "delay",
            Self::N => "n",
            Self::Ramp => "ramp",
            Self::Beta => "beta",
        }
    }
}

impl Sequence {
    /// The value of a parameter.
    ///
    /// # Errors
    /// [`Error::Invalid`] if there is no such pulse, or it has no such quantity.
    pub fn get(&self, parameter: Parameter) -> Result<f64> {
        let Parameter { pulse: index, quantity } = parameter;
        let placed = self.placed_with(|_| 0.0);
        let Some(this) = placed.get(index) else {
            return Err(Error::invalid("pulse", format!("{index} does not exist: the sequence has {}", placed.len())));
        };
        let pulse = this.pulse;
        if self.has_steps() && matches!(quantity, Quantity::Start | Quantity::Centre | Quantity::Delay) {
            return Err(Error::invalid(quantity.key(), "does not apply to the pulse of a step"));
        }
        if pulse.is_ideal() && !matches!(quantity, Quantity::Flip | Quantity::Phase) {
            return Err(Error::invalid(
                quantity.key(),
                "does not apply to an ideal pulse, which has `flip` and `phase`",
            ));
        }
        Ok(match (quantity, pulse.amplitude, pulse.envelope) {
            (Quantity::RfHz, ..) => this.rf_hz,
            (Quantity::Flip, Amplitude::Flip(value), _) | (Quantity::Q, Amplitude::Q(value), _) => value,
            (Quantity::BandwidthHz, ..) if pulse.shape.is_swept() => pulse.bandwidth_hz,
            (Quantity::Duration, ..) => pulse.duration,
            (Quantity::Phase, ..) => pulse.phase,
            (Quantity::CarrierHz, ..) => pulse.carrier_hz,
            (Quantity::Start, ..) => this.start,
            (Quantity::Centre, ..) => this.start + pulse.duration / 2.0,
            (Quantity::Delay, ..) => match pulse.placement {
                Placement::Delay(delay) => delay,
                _ => this.start - index.checked_sub(1).map_or(0.0, |previous| placed[previous].end()),
            },
            (Quantity::N, _, Envelope::Wurst { n: value })
            | (Quantity::Ramp, _, Envelope::QuarterSine { ramp: value }) => value,
            (Quantity::Beta, ..) if matches!(pulse.shape, Shape::Sech) => pulse.beta,
            _ => {
                let problem = format!("is not a continuous quantity that this {} pulse was given", pulse.shape.name());
                return Err(Error::invalid(quantity.key(), problem));
            }
        })
    }

    /// Changes a parameter. Setting the RF amplitude, the start, the centre or the delay replaces whatever gave the
    /// pulse its amplitude or its place.
    ///
    /// # Errors
    /// [`Error::Invalid`] as for [`get`](Self::get), or if the value is out of range. The sequence is then unchanged.
    pub fn set(&mut self, parameter: Parameter, value: f64) -> Result<()> {
        self.get(parameter)?;
        let mut pulse = self.pulses[parameter.pulse].clone();
        match parameter.quantity {
            Quantity::RfHz => pulse.amplitude = Amplitude::RfHz(value),
            Quantity::Flip => pulse.amplitude = Amplitude::Flip(value),
            Quantity::Q => pulse.amplitude = Amplitude::Q(value),
            Quantity::BandwidthHz => pulse.bandwidth_hz = value,
            Quantity::Duration => pulse.duration = value,
            Quantity::Phase => pulse.phase = value,
            Quantity::CarrierHz => pulse.carrier_hz = value,
            Quantity::Start => pulse.placement = Placement::Start(value),
            Quantity::Centre => pulse.placement = Placement::Centre(value),
            Quantity::Delay => pulse.placement = Placement::Delay(value),
            Quantity::N => pulse.envelope = Envelope::Wurst { n: value },
            Quantity::Ramp => pulse.envelope = Envelope::QuarterSine { ramp: value },
            Quantity::Beta => pulse.beta = value,
        }
        pulse.check()?;
        self.pulses[parameter.pulse] = pulse;
        Ok(())
    }
}
