//! A pulse at its place in time, written once for plain and for dual numbers.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::Quantity;
use super::pulse::{Amplitude, GradientShape, PhaseAt, Placement, Pulse, Shape};
pub(super) use super::shapes::Number;
use super::shapes::{Arguments, Formula};

/// A custom waveform is cut into this many parts, so that sampling cannot miss its features.
const CUSTOM_PARTS: u32 = 32;

/// A pulse at its place in a sequence, with its amplitude worked out.
#[derive(Clone, Copy, Debug)]
pub(super) struct Placed<'a, D> {
    pub(super) pulse: &'a Pulse,
    pub(super) start: D,
    pub(super) duration: D,
    pub(super) rf_hz: D,
    /// The angle of an ideal pulse, in radians.
    angle: D,
    pub(super) phase: D,
    carrier_hz: D,
    arguments: Arguments<D>,
}

impl Pulse {
    /// `nudge` is added to each quantity: zero, with a derivative part for the one being differentiated.
    pub(super) fn place<D: Number>(&self, previous_end: D, nudge: impl Fn(Quantity) -> D) -> Placed<'_, D> {
        let arguments = self.arguments(&nudge);
        let duration = arguments.duration;
        let rf_hz = self.rf_from(self.amplitude, &arguments, &nudge).unwrap_or(D::from(0.0));
        let start = match self.placement {
            Placement::Start(time) => D::from(time),
            Placement::Centre(time) => -duration / 2.0 + time,
            Placement::Delay(delay) => previous_end + delay,
        };
        Placed {
            pulse: self,
            start: start + nudge(Quantity::Start) + nudge(Quantity::Centre) + nudge(Quantity::Delay),
            duration,
            rf_hz: rf_hz + nudge(Quantity::RfHz),
            angle: nudge(Quantity::Flip) + self.flip().unwrap_or(0.0),
            phase: nudge(Quantity::Phase) + self.phase,
            carrier_hz: nudge(Quantity::CarrierHz) + self.carrier_hz,
            arguments,
        }
    }

    pub(super) fn arguments<D: Number>(&self, nudge: impl Fn(Quantity) -> D) -> Arguments<D> {
        let mut settings = [D::from(0.0); _];
        if let Shape::Analytic(formula) = &self.shape {
            for (setting, (quantity, value)) in settings.iter_mut().zip(formula.settings()) {
                *setting = nudge(quantity) + value;
            }
        }
        let duration = nudge(Quantity::Duration) + self.duration;
        Arguments { duration, bandwidth_hz: nudge(Quantity::BandwidthHz) + self.bandwidth_hz, settings }
    }

    /// The RF amplitude in hertz, if the shape has a rule for this way to give it.
    pub(super) fn rf_from<D: Number>(
        &self,
        amplitude: Amplitude,
        at: &Arguments<D>,
        nudge: impl Fn(Quantity) -> D,
    ) -> Option<D> {
        match (amplitude, &self.shape) {
            (Amplitude::RfHz(rf_hz), _) => Some(D::from(rf_hz)),
            (Amplitude::Q(q), Shape::Analytic(formula)) => {
                Some((at.sweep_rate() * formula.central_rate(at)?).sqrt() * ((nudge(Quantity::Q) + q) / TAU).sqrt())
            }
            (Amplitude::Q(_), _) => None,
            (Amplitude::Flip(angle), shape) => {
                let angle = nudge(Quantity::Flip) + angle;
                match shape {
                    Shape::Analytic(formula) => formula.rf_for_flip(angle, at),
                    Shape::Rectangular => Some(at.rf_for_area(angle, D::from(1.0))),
                    Shape::Sampled(points) => {
                        Some(at.rf_for_area(angle, D::from(self.mean_of(points, |point| point).norm())))
                    }
                    Shape::Ideal | Shape::Custom(_) => None,
                }
            }
        }
    }

    /// The mean over time of some `part` of its sampled `points`.
    pub(super) fn mean_of(&self, points: &[Complex64], part: impl Fn(Complex64) -> Complex64) -> Complex64 {
        let parts = points.iter().copied().map(part);
        let Some(ends) = &self.point_ends else { return parts.sum::<Complex64>() / points.len() as f64 };
        let starts = [0.0].into_iter().chain(ends.iter().copied());
        parts.zip(ends.iter().zip(starts)).map(|(part, (end, start))| part * (end - start)).sum()
    }

    /// Which of its sampled `points` plays at this fraction of the duration.
    fn point_at(&self, fraction: f64, points: usize) -> usize {
        // Rounding can put a time at the very end, where points of no length must not be chosen.
        let fraction = fraction.clamp(0.0, 1.0 - f64::EPSILON);
        let index = match &self.point_ends {
            Some(ends) => ends.partition_point(|&end| end <= fraction),
            None => (fraction * points as f64) as usize,
        };
        index.min(points - 1)
    }
}

impl<D: Number> Placed<'_, D> {
    pub(super) fn end(&self) -> D {
        self.start + self.duration
    }

    /// `lateness` is zero but for its derivative, which only a carrier that runs from time 0 feels.
    pub(super) fn moved_to(self, start: D, lateness: D) -> Self {
        let runs_on = f64::from(self.pulse.phase_at == PhaseAt::Zero);
        Self { start, phase: self.phase + self.carrier_hz * lateness * (runs_on * TAU), ..self }
    }

    /// The real and imaginary field in rad/s at `origin + elapsed`, a time at which the pulse is on.
    ///
    /// The time comes in two parts so that a short pulse late in a sequence keeps its precision. `inside` is a
    /// nearby time that says which side of a jump is meant.
    pub(super) fn field(&self, origin: f64, elapsed: f64, inside: f64) -> [D; 2] {
        let (since_start, fraction) = self.local_time(origin, elapsed, inside);
        let x = since_start / self.duration - 0.5;
        let (one, zero) = (D::from(1.0), D::from(0.0));
        let (magnitude, angle, point) = match &self.pulse.shape {
            Shape::Ideal => return [zero; 2],
            Shape::Analytic(formula) => {
                let [magnitude, angle] = formula.polar(x, &self.arguments);
                (magnitude, angle, Complex64::ONE)
            }
            Shape::Rectangular => (one, zero, Complex64::ONE),
            Shape::Sampled(points) => (one, zero, points[self.pulse.point_at(fraction, points.len())]),
            Shape::Custom(waveform) => {
                // At a declared jump the waveform gives one side or the other; lean to the side that is meant.
                let lean = 4.0 * f64::EPSILON * (origin.abs() + self.duration.re());
                let side = if self.pulse.pieces.is_some() { 0.0 } else { inside - origin - elapsed };
                let time = since_start.re() + side.clamp(-lean, lean);
                (one, zero, waveform.0.value(time.clamp(0.0, self.duration.re())))
            }
        };
        let carrier_time = match self.pulse.phase_at {
            PhaseAt::Centre => self.duration * x,
            PhaseAt::Start => since_start,
            PhaseAt::Zero => self.start + since_start,
        };
        let (sine, cosine) = (angle + self.phase + self.carrier_hz * carrier_time * TAU).sin_cos();
        let magnitude = magnitude * self.rf_hz * TAU;
        [magnitude * (cosine * point.re - sine * point.im), magnitude * (sine * point.re + cosine * point.im)]
    }

    /// The x and y parts of an ideal pulse's rotation vector, in radians.
    pub(super) fn rotation(&self) -> [D; 2] {
        let (sine, cosine) = self.phase.sin_cos();
        [self.angle * cosine, self.angle * sine]
    }

    /// The seconds after the start at which the shape is read, and the fraction of the duration that picks a point.
    fn local_time(&self, origin: f64, elapsed: f64, inside: f64) -> (D, f64) {
        let fraction = (inside - self.start.re()) / self.duration.re();
        let Some(pieces) = self.pulse.pieces else { return (-self.start + origin + elapsed, fraction) };
        let middle = (((fraction * pieces as f64) as usize).min(pieces - 1) as f64 + 0.5) / pieces as f64;
        (self.duration * middle, middle)
    }
}

impl Placed<'_, f64> {
    fn time_at(&self, x: f64) -> f64 {
        self.start + (x + 0.5) * self.duration
    }

    /// The times between which the pulse is on.
    pub(super) fn support(&self) -> (f64, f64) {
        let reach = match &self.pulse.shape {
            Shape::Analytic(formula) if !self.pulse.is_confined && self.pulse.pieces.is_none() => formula.reach(),
            _ => 0.5,
        };
        (self.time_at(-reach), self.time_at(reach))
    }

    /// Adds the times that no step may cross: jumps, kinks, and the bounds of features too narrow to find by sampling.
    pub(super) fn add_breakpoints(&self, times: &mut Vec<f64>) {
        let (on, off) = self.support();
        times.extend([on, self.start, self.end(), off]);
        if let Some(pieces) = self.pulse.pieces {
            return times.extend((1..pieces).map(|k| self.start + k as f64 / pieces as f64 * self.duration));
        }
        match &self.pulse.shape {
            Shape::Ideal | Shape::Rectangular => {}
            Shape::Sampled(points) => {
                let gradient_jumps =
                    |k: usize| matches!(&self.pulse.gradient, GradientShape::Points(all) if all[k] != all[k - 1]);
                let changes = (1..points.len()).filter(|&k| points[k] != points[k - 1] || gradient_jumps(k));
                let ends = self.pulse.point_ends.as_deref();
                let fraction = |k: usize| ends.map_or(k as f64 / points.len() as f64, |ends| ends[k - 1]);
                times.extend(changes.map(|k| self.start + fraction(k) * self.duration));
            }
            Shape::Custom(waveform) => {
                let declared = waveform.0.breakpoints().into_iter().filter(|time| (0.0..self.duration).contains(time));
                let parts = (1..CUSTOM_PARTS).map(|k| f64::from(k) / f64::from(CUSTOM_PARTS) * self.duration);
                times.extend(declared.chain(parts).map(|time| self.start + time));
            }
            Shape::Analytic(formula) => {
                times.extend(formula.breakpoints().into_iter().flat_map(|x| [self.time_at(-x), self.time_at(x)]));
            }
        }
    }

    /// Whether the field is constant between breakpoints.
    pub(super) fn is_stepwise(&self) -> bool {
        self.pulse.is_stepped()
    }

    /// What it multiplies its step's gradient by. The times are as for [`field`](Self::field).
    pub(super) fn gradient_factor(&self, origin: f64, elapsed: f64, inside: f64) -> f64 {
        let (since_start, fraction) = self.local_time(origin, elapsed, inside);
        match &self.pulse.gradient {
            GradientShape::Constant => 1.0,
            GradientShape::Points(factors) => factors[self.pulse.point_at(fraction, factors.len())],
            GradientShape::Dip(dip) => dip.at((since_start / self.duration - 0.5).clamp(-0.5, 0.5)),
            GradientShape::Formula(factor) => factor.0((since_start / self.duration - 0.5).clamp(-0.5, 0.5)),
        }
    }

    /// Whether that factor changes between breakpoints.
    pub(super) fn varies_gradient(&self) -> bool {
        self.pulse.pieces.is_none() && matches!(self.pulse.gradient, GradientShape::Dip(_) | GradientShape::Formula(_))
    }

    /// The frequency in rad/s at which the field turns, if it does nothing else between breakpoints.
    pub(super) fn steady_frequency(&self) -> Option<f64> {
        let has_flat_pieces = matches!(self.pulse.shape, Shape::Rectangular | Shape::Sampled(_));
        if self.varies_gradient() {
            return None;
        }
        if self.is_stepwise() { Some(0.0) } else { has_flat_pieces.then_some(TAU * self.carrier_hz) }
    }

    /// The rate at which the phase turns, in rad/s, as far as the formula tells. It only guides the choice of frame.
    pub(super) fn frequency(&self, time: f64) -> f64 {
        if self.pulse.pieces.is_some() {
            return 0.0;
        }
        let x = (time - self.start) / self.duration - 0.5;
        let sweep = if let Shape::Analytic(formula) = &self.pulse.shape { formula.frequency(x) } else { 0.0 };
        TAU * (self.carrier_hz + self.arguments.bandwidth_hz * sweep)
    }
}
