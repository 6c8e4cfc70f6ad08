//! The numbers that describe a pulse.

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
    /// The adiabaticity, of a swept pulse that was given one.
    Q,
    /// The width of the sweep, or of the band of a sinc.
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
    /// The n of a WURST envelope, an HSn pulse or a GOIA pulse.
    N,
    /// The ramp of a quarter-sine envelope.
    Ramp,
    /// The β of a hyperbolic secant or an HSn pulse.
    Beta,
    /// The height of a Gaussian's ends.
    Truncation,
    /// The ζ of a tanh/tan or a BIR-4 pulse.
    Zeta,
    /// The tan κ of a tanh/tan or a BIR-4 pulse.
    TanKappa,
}

impl Quantity {
    /// Its key in an experiment file, such as `rf`.
    pub const fn key(self) -> &'static str {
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
            Self::Truncation => "truncation",
            Self::Zeta => "zeta",
            Self::TanKappa => "tan_kappa",
        }
    }
}
