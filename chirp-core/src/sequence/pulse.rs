//! What a pulse is.

use std::{fmt, sync::Arc};

use num_complex::Complex64;

use super::PulseBuilder;

/// One RF pulse: 2π·rf · shape · exp(i·(phase + 2π·carrier·(t − t₀))) in rad/s, about its centre t₀.
///
/// Below, τ is the duration in seconds and x = (t − t₀)/τ.
///
/// ```
/// # use chirp_core::Pulse;
/// let inversion = Pulse::chirp(1e-3, 200e3).q(5.0).build()?;
/// assert!((inversion.rf_hz() - 12_616.0).abs() < 1.0);
/// # Ok::<(), chirp_core::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Pulse {
    pub(super) shape: Shape,
    pub(super) duration: f64,
    pub(super) bandwidth_hz: f64,
    pub(super) amplitude: Amplitude,
    pub(super) phase: f64,
    pub(super) carrier_hz: f64,
    pub(super) envelope: Envelope,
    pub(super) beta: f64,
    pub(super) placement: Placement,
    pub(super) channel: usize,
    /// The number of equal, constant pieces that it is played as.
    pub(super) pieces: Option<usize>,
    pub(super) phase_at: PhaseAt,
    /// Where each point of a sampled shape ends, as a fraction of the duration, if they differ in length.
    pub(super) point_ends: Option<Arc<[f64]>>,
    pub(super) gradient: GradientShape,
    /// Whether tails beyond the nominal duration are cut, as they are in a step.
    pub(super) is_confined: bool,
}

#[derive(Clone, PartialEq)]
pub(super) enum Shape {
    /// A rotation that takes no time.
    Ideal,
    Chirp,
    Saltire,
    Sech,
    Rectangular,
    Sampled(Arc<[Complex64]>),
    Custom(Function<dyn Waveform>),
}

/// What a pulse multiplies its step's gradient by.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum GradientShape {
    Constant,
    /// One factor for each point of a sampled shape.
    Points(Arc<[f64]>),
    /// A smooth function of x.
    Formula(Function<dyn Fn(f64) -> f64 + Send + Sync>),
}

/// A user's function, which equals only its own clones.
pub(super) struct Function<F: ?Sized>(pub(super) Arc<F>);

/// Where the phase of a pulse's carrier is zero. The phase of a sweep is always zero at the centre.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum PhaseAt {
    /// At the centre of the pulse.
    #[default]
    Centre,
    /// At its start.
    Start,
    /// At time 0 of the sequence, which keeps the carrier continuous along a train of pulses.
    Zero,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Amplitude {
    RfHz(f64),
    Flip(f64),
    Q(f64),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Placement {
    Start(f64),
    Centre(f64),
    Delay(f64),
}

/// How a chirp or a saltire rises and falls. x runs from −½ to ½ over the nominal duration.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Envelope {
    /// exp(−4·(2x)ⁿ). Its tails reach past the nominal duration, and count.
    SuperGaussian {
        /// Even, and at least 2.
        n: u32,
    },
    /// 1 − |sin πx|ⁿ.
    Wurst {
        /// At least 1.
        n: f64,
    },
    /// sin(π/2 · min(1, (½ − |x|)/ramp)).
    QuarterSine {
        /// The fraction of the duration that each edge takes, up to ½.
        ramp: f64,
    },
}

/// The super-Gaussian with n = 40.
impl Default for Envelope {
    fn default() -> Self {
        Self::SuperGaussian { n: 40 }
    }
}

/// A pulse shape of your own. Any `Fn(f64) -> Complex64` is one.
pub trait Waveform: Send + Sync + 'static {
    /// The shape at `time` seconds after the pulse's start, as a multiple of its RF amplitude.
    fn value(&self, time: f64) -> Complex64;

    /// Times after the start, in seconds, that no step may cross.
    ///
    /// List the jumps, and both ends of any feature shorter than a hundredth of the pulse: the integrators find
    /// everything else by sampling.
    fn breakpoints(&self) -> Vec<f64> {
        Vec::new()
    }
}

impl<F: Fn(f64) -> Complex64 + Send + Sync + 'static> Waveform for F {
    fn value(&self, time: f64) -> Complex64 {
        self(time)
    }
}

impl Pulse {
    /// envelope(x)·exp(iπ·bandwidth·τ·x²): a linear sweep, downward if the bandwidth is negative.
    pub fn chirp(duration: f64, bandwidth_hz: f64) -> PulseBuilder {
        PulseBuilder::new(Shape::Chirp, duration, bandwidth_hz)
    }

    /// envelope(x)·cos(π·bandwidth·τ·x²): the mean of an upward and a downward chirp.
    pub fn saltire(duration: f64, bandwidth_hz: f64) -> PulseBuilder {
        PulseBuilder::new(Shape::Saltire, duration, bandwidth_hz)
    }

    /// sech(βx)·exp(iπ·bandwidth·τ/β · ln cosh βx): the hyperbolic secant.
    pub fn sech(duration: f64, bandwidth_hz: f64) -> PulseBuilder {
        PulseBuilder::new(Shape::Sech, duration, bandwidth_hz)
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

    /// The nominal duration, in seconds.
    pub fn duration(&self) -> f64 {
        self.duration
    }

    /// The RF amplitude ω₁/2π in hertz, however it was given. An ideal pulse has none, and gives 0.
    pub fn rf_hz(&self) -> f64 {
        self.place(0.0, |_| 0.0).rf_hz
    }

    /// The flip angle in radians, if the amplitude was given as one.
    pub fn flip(&self) -> Option<f64> {
        if let Amplitude::Flip(angle) = self.amplitude { Some(angle) } else { None }
    }

    /// The phase, in radians.
    pub fn phase(&self) -> f64 {
        self.phase
    }

    /// Whether it is a rotation that takes no time.
    pub fn is_ideal(&self) -> bool {
        self.shape == Shape::Ideal
    }

    /// Whether it has a waveform for the gradient of its step.
    pub fn shapes_gradient(&self) -> bool {
        self.gradient != GradientShape::Constant
    }

    /// The channel that plays it.
    pub fn channel(&self) -> usize {
        self.channel
    }

    /// The furthest that the sweep and the carrier take the frequency from zero, in hertz.
    ///
    /// What the points of a sampled shape or a custom waveform do is not counted.
    pub fn highest_frequency_hz(&self) -> f64 {
        self.carrier_hz.abs() + self.bandwidth_hz.abs() / 2.0
    }
}

impl Shape {
    pub(super) fn name(&self) -> &'static str {
        match self {
            Self::Ideal => "ideal",
            Self::Chirp => "chirp",
            Self::Saltire => "saltire",
            Self::Sech => "sech",
            Self::Rectangular => "rectangular",
            Self::Sampled(_) => "sampled",
            Self::Custom(_) => "custom",
        }
    }

    pub(super) fn has_envelope(&self) -> bool {
        matches!(self, Self::Chirp | Self::Saltire)
    }

    pub(super) fn is_swept(&self) -> bool {
        matches!(self, Self::Chirp | Self::Saltire | Self::Sech)
    }
}

impl<F: ?Sized> Clone for Function<F> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

impl<F: ?Sized> PartialEq for Function<F> {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl<F: ?Sized> fmt::Debug for Function<F> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("function")
    }
}

impl fmt::Debug for Shape {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.name())
    }
}
