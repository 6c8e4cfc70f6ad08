//! Names for the numbers in a sequence, to differentiate by and to vary.

use super::pulse::{Amplitude, Placement};
use super::{Quantity, Sequence};
use crate::{Error, Result};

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
        if let Some(value) = pulse.shape.setting(quantity) {
            return Ok(value);
        }
        Ok(match (quantity, pulse.amplitude) {
            (Quantity::RfHz, ..) => this.rf_hz,
            (Quantity::Flip, Amplitude::Flip(value)) | (Quantity::Q, Amplitude::Q(value)) => value,
            (Quantity::BandwidthHz, ..) if pulse.shape.has_bandwidth() => pulse.bandwidth_hz,
            (Quantity::Duration, ..) => pulse.duration,
            (Quantity::Phase, ..) => pulse.phase,
            (Quantity::CarrierHz, ..) => pulse.carrier_hz,
            (Quantity::Start, ..) => this.start,
            (Quantity::Centre, ..) => this.start + pulse.duration / 2.0,
            (Quantity::Delay, ..) => match pulse.placement {
                Placement::Delay(delay) => delay,
                _ => this.start - index.checked_sub(1).map_or(0.0, |previous| placed[previous].end()),
            },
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
            quantity if pulse.shape.setting(quantity).is_some() => pulse.shape.configure(&[(quantity, value)])?,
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
            // `get` has refused a setting that the shape lacks.
            _ => {}
        }
        pulse.check()?;
        self.pulses[parameter.pulse] = pulse;
        Ok(())
    }
}
