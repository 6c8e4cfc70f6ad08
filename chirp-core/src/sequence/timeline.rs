//! A sequence cut into pieces within which everything is smooth.

use std::f64::consts::TAU;

use num_complex::Complex64;
use num_dual::Dual64;

use super::placed::Placed;
use super::pulse::Shape;
use super::{CoherenceFilter, Parameter, Sequence};
use crate::{Error, Result, check};

/// A stretch of time with no jump or kink in any field.
#[derive(Clone, Debug)]
pub(crate) struct Piece {
    pub(crate) start: f64,
    pub(crate) end: f64,
    /// The sum of the gradients, in rad/s across the sample.
    pub(crate) gradient: f64,
    pub(crate) is_constant: bool,
    /// The pulses that are on, by their place in the sequence.
    pulses: Vec<usize>,
}

impl Piece {
    pub(crate) fn length(&self) -> f64 {
        self.end - self.start
    }

    pub(crate) fn is_free(&self) -> bool {
        self.pulses.is_empty()
    }

    fn middle(&self) -> f64 {
        self.start + self.length() / 2.0
    }
}

/// The derivative of a sequence by one parameter.
struct Tangent<'a> {
    pulses: Vec<Placed<'a, Dual64>>,
    /// Whether each pulse depends on the parameter.
    moves: Vec<bool>,
    end: f64,
}

/// What one spin system feels of a sequence.
pub(crate) struct Timeline<'a> {
    /// They cover the whole sequence, in order.
    pub(crate) pieces: Vec<Piece>,
    /// In order of time, each at a boundary of the pieces.
    pub(crate) filters: Vec<CoherenceFilter>,
    pulses: Vec<Placed<'a, f64>>,
    tangents: Vec<Tangent<'a>>,
}

impl<'a> Timeline<'a> {
    /// Leaves out the pulses of channels that are not `heard`.
    pub(crate) fn new(sequence: &'a Sequence, heard: impl Fn(usize) -> bool, parameters: &[Parameter]) -> Result<Self> {
        if sequence.has_steps() {
            return Err(Error::unsupported("a run", "the integrators do not take steps yet"));
        }
        let pulses = sequence.placed_with(|_| 0.0);
        let end = sequence.end();
        let mut filters = sequence.filters.clone();
        filters.iter_mut().for_each(|filter| filter.time = filter.time.min(end));
        filters.sort_by(|a, b| a.time.total_cmp(&b.time));

        let mut times = vec![0.0, end];
        let audible = || pulses.iter().enumerate().filter(|(_, placed)| heard(placed.pulse.channel));
        for (_, placed) in audible() {
            if placed.duration < 1e-13 * placed.start {
                return Err(Error::invalid(
                    "duration",
                    format!("of a pulse is lost in rounding at {} s", placed.start),
                ));
            }
            placed.add_breakpoints(&mut times);
            check::size("the sequence", "pieces", times.len() as f64, check::MAX_PIECES)?;
        }
        times.extend(sequence.gradients.iter().flat_map(|gradient| [gradient.start, gradient.end]));
        times.extend(filters.iter().map(|filter| filter.time));
        times.retain(|time| (0.0..=end).contains(time));
        times.sort_by(f64::total_cmp);
        times.dedup();

        let blank =
            |ends: &[f64]| Piece { start: ends[0], end: ends[1], gradient: 0.0, is_constant: true, pulses: vec![] };
        let mut pieces: Vec<_> = times.windows(2).map(blank).collect();
        let count = pieces.len();
        let between = |on: f64, off: f64| {
            let index = |time: f64| times.partition_point(|&boundary| boundary < time).min(count);
            index(on)..index(off)
        };
        let spans = audible().map(|(_, placed)| placed.support()).map(|(on, off)| between(on, off).len() as f64);
        check::size("the sequence", "pieces of pulses", spans.sum(), check::MAX_PIECES)?;
        for (index, placed) in audible() {
            let (on, off) = placed.support();
            for piece in &mut pieces[between(on, off)] {
                piece.pulses.push(index);
                piece.is_constant &= placed.is_stepwise();
            }
        }
        for gradient in &sequence.gradients {
            for piece in &mut pieces[between(gradient.start, gradient.end)] {
                piece.gradient += TAU * gradient.span_hz;
            }
        }
        let tangents = parameters.iter().map(|&parameter| Tangent::new(sequence, parameter)).collect::<Result<_>>()?;
        Ok(Self { pieces, filters, pulses, tangents })
    }

    pub(crate) fn end(&self) -> f64 {
        self.pieces.last().map_or(0.0, |piece| piece.end)
    }

    /// Sets the field of each channel, in rad/s, at `elapsed` seconds into a piece.
    pub(crate) fn fields(&self, piece: &Piece, elapsed: f64, fields: &mut [Complex64]) -> Result<()> {
        fields.fill(Complex64::ZERO);
        for placed in piece.pulses.iter().map(|&index| &self.pulses[index]) {
            let [x, y] = placed.field(piece.start, elapsed, piece.middle());
            if !(x + y).is_finite() {
                return Err(Error::NonFinite { what: "the waveform", time: piece.start + elapsed });
            }
            fields[placed.pulse.channel] += Complex64::new(x, y);
        }
        Ok(())
    }

    /// The frequency in rad/s, at both ends of an interval within a piece, of the pulse that is strongest on a channel.
    pub(crate) fn sweep(&self, piece: &Piece, channel: usize, elapsed: [f64; 2]) -> [f64; 2] {
        let middle = f64::midpoint(elapsed[0], elapsed[1]);
        let strength = |placed: &Placed<'_, f64>| {
            let [x, y] = placed.field(piece.start, middle, piece.middle());
            x * x + y * y
        };
        let on_channel = piece.pulses.iter().map(|&index| &self.pulses[index]).filter(|p| p.pulse.channel == channel);
        let strongest = on_channel.max_by(|a, b| strength(a).total_cmp(&strength(b)));
        elapsed.map(|elapsed| strongest.map_or(0.0, |placed| placed.frequency(piece.start + elapsed)))
    }

    /// The frequency in rad/s at which a channel's field turns within a piece, if it does nothing else.
    pub(crate) fn carrier(&self, piece: &Piece, channel: usize) -> Option<f64> {
        let on_channel = piece.pulses.iter().map(|&index| &self.pulses[index]).filter(|p| p.pulse.channel == channel);
        let mut frequencies = on_channel.map(Placed::steady_frequency);
        let first = frequencies.next().unwrap_or(Some(0.0));
        first.filter(|_| frequencies.all(|other| other == first))
    }

    /// A bound on the frequencies that the pulses of a piece sweep through, in rad/s.
    pub(crate) fn highest_frequency(&self, piece: &Piece) -> f64 {
        piece.pulses.iter().map(|&index| TAU * self.pulses[index].pulse.highest_frequency_hz()).fold(0.0, f64::max)
    }

    /// A bound on the angles whose sines make the fields of a piece, and so on their rounding in units of ε.
    pub(crate) fn largest_angle(&self, piece: &Piece) -> f64 {
        let angle =
            |placed: &Placed<'_, f64>| TAU * placed.pulse.highest_frequency_hz() * placed.duration + placed.phase.abs();
        piece.pulses.iter().map(|&index| angle(&self.pulses[index])).fold(0.0, f64::max)
    }

    /// The number of parameters that derivatives are taken by.
    pub(crate) fn parameters(&self) -> usize {
        self.tangents.len()
    }

    /// Whether the fields within a piece depend on a parameter.
    pub(crate) fn depends(&self, piece: &Piece, parameter: usize) -> bool {
        piece.pulses.iter().any(|&index| self.tangents[parameter].moves[index])
    }

    /// Sets the derivatives of [`fields`](Self::fields) by a parameter.
    pub(crate) fn field_derivatives(&self, piece: &Piece, elapsed: f64, parameter: usize, fields: &mut [Complex64]) {
        fields.fill(Complex64::ZERO);
        let tangent = &self.tangents[parameter];
        for placed in piece.pulses.iter().filter(|&&index| tangent.moves[index]).map(|&index| &tangent.pulses[index]) {
            let [x, y] = placed.field(piece.start, elapsed, piece.middle());
            fields[placed.pulse.channel] += Complex64::new(x.eps, y.eps);
        }
    }

    /// Sets the weight of the δ-function in the fields' derivative at the start of a piece: a jump that moves.
    ///
    /// Returns whether there is any.
    pub(crate) fn field_impulses(&self, piece: usize, parameter: usize, impulses: &mut [Complex64]) -> bool {
        impulses.fill(Complex64::ZERO);
        let tangent = &self.tangents[parameter];
        let time = self.pieces[piece].start;
        let before = piece.checked_sub(1).map(|previous| (&self.pieces[previous], 1.0));
        for (side, sign) in before.into_iter().chain([(&self.pieces[piece], -1.0)]) {
            for &index in &side.pulses {
                let (placed, moving) = (&self.pulses[index], &tangent.pulses[index]);
                // What was already playing at time 0 has no edge there.
                if !tangent.moves[index] || (piece == 0 && placed.support().0 < 0.0) {
                    continue;
                }
                let speed = moving.start.eps + (time - placed.start) / placed.duration * moving.duration.eps;
                let [x, y] = placed.field(time, 0.0, side.middle());
                impulses[placed.pulse.channel] += Complex64::new(x, y) * (sign * speed);
            }
        }
        impulses.iter().any(|impulse| *impulse != Complex64::ZERO)
    }

    /// The derivative of the end of the sequence by a parameter.
    pub(crate) fn end_derivative(&self, parameter: usize) -> f64 {
        self.tangents[parameter].end
    }
}

impl<'a> Tangent<'a> {
    fn new(sequence: &'a Sequence, parameter: Parameter) -> Result<Self> {
        sequence.get(parameter)?;
        let pulses = sequence.placed_with(|other| Dual64::new(0.0, f64::from(other == parameter)));
        let shifts = |placed: &Placed<'_, Dual64>| placed.start.eps != 0.0 || placed.duration.eps != 0.0;
        if pulses.iter().any(|placed| shifts(placed) && matches!(placed.pulse.shape, Shape::Custom(_))) {
            let reason = format!("`{}` moves a custom waveform, whose slope is not known", parameter.quantity.key());
            return Err(Error::unsupported("a derivative", reason));
        }
        if !pulses[parameter.pulse].rf_hz.eps.is_finite() {
            return Err(Error::unsupported("a derivative", "the amplitude comes from a `q` or a `flip` of 0"));
        }
        let moves =
            pulses.iter().enumerate().map(|(index, placed)| index == parameter.pulse || shifts(placed)).collect();
        Ok(Self { end: sequence.end_of(&pulses).eps, moves, pulses })
    }
}
