//! A pulse as points that can be replaced.

use std::f64::consts::TAU;
use std::sync::Arc;

use num_complex::Complex64;

use super::pulse::{Amplitude, GradientShape, Shape};
use super::{Pulse, Sequence};

impl Pulse {
    /// The points that it is played as, if it has any: multiples of its RF amplitude, before its phase and carrier.
    pub(crate) fn shape_points(&self) -> Option<Vec<Complex64>> {
        let sign = self.rf_hz().signum();
        let Some(pieces) = self.pieces else {
            let Shape::Sampled(points) = &self.shape else { return None };
            return Some(points.iter().map(|point| point * sign).collect());
        };
        let bare = Self { amplitude: Amplitude::RfHz(sign / TAU), phase: 0.0, carrier_hz: 0.0, ..self.clone() };
        let placed = bare.place(0.0, |_| 0.0).moved_to(0.0, 0.0);
        let fields = self.middles(pieces).map(|time| placed.field(0.0, time, time));
        Some(fields.map(|[x, y]| Complex64::new(x, y)).collect())
    }

    /// The same pulse with other [points](Self::shape_points), as many as it has now.
    pub(crate) fn with_points(&self, points: Arc<[Complex64]>) -> Self {
        let amplitude = Amplitude::RfHz(self.rf_hz().abs());
        let mut pulse = Self { shape: Shape::Sampled(points), amplitude, bandwidth_hz: 0.0, ..self.clone() };
        if let Some(pieces) = self.pieces {
            pulse.point_ends = None;
            if self.shapes_gradient() {
                let factors = self.middles(pieces).map(|time| self.gradient_factor(time));
                pulse.gradient = GradientShape::Points(factors.collect());
            }
        }
        pulse
    }

    pub(crate) fn on_channel(self, channel: usize) -> Self {
        Self { channel, ..self }
    }

    pub(crate) fn carrier_hz(&self) -> f64 {
        self.carrier_hz
    }

    fn middles(&self, pieces: usize) -> impl Iterator<Item = f64> {
        (0..pieces).map(move |piece| (piece as f64 + 0.5) / pieces as f64 * self.duration)
    }
}

impl Sequence {
    pub(crate) fn replace_pulse(&mut self, index: usize, pulse: Pulse) {
        self.pulses[index] = pulse;
    }
}
