//! The figures from which a spectrometer works out the power and the bandwidth of a shape.
//!
//! The rules are those that Bruker's own shapes follow, as found by simulating them. The duration is the unit of time,
//! so RF amplitudes and offsets are in cycles.

use std::f64::consts::{FRAC_2_PI, PI, TAU};

use chirp_core::{Axis, Ensemble, Model, Molecule, Pulse, Result, Sequence, Simulation, Spin};
use num_complex::Complex64;

use super::modulation::Modulation;
use super::samples::Shape;

/// The adiabaticity at which a sweep is calibrated.
const INVERTING_Q: f64 = 5.0;
/// A pulse counts as an inversion if it takes z below this.
const INVERTED: f64 = -0.9;
/// −3 dB.
const EDGE: f64 = 0.708;
/// A net rotation below this fraction of the pulse's whole nutation cannot calibrate it.
const BALANCED: f64 = 1e-3;

/// The offsets in a scan of the whole profile, and in each of the two that close in on an edge.
const COARSE_SCAN: usize = 257;
const FINE_SCAN: usize = 32;
/// Neighbouring points are averaged down to this many for each cycle of the furthest offset, but not below the least.
const POINTS_PER_CYCLE: f64 = 100.0;
const LEAST_POINTS: f64 = 4096.0;

/// What is known of the amplitude that a shape is for.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Strength {
    /// rf·duration.
    Cycles(f64),
    /// The flip angle, in radians.
    Flip(f64),
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Calibration {
    pub(super) modulation: Modulation,
    /// Whether it is a sweep that is calibrated to invert.
    pub(super) is_adiabatic: bool,
    /// In radians.
    pub(super) flip: f64,
    /// rf·duration, for that flip angle.
    pub(super) cycles: f64,
    /// Bandwidth·duration, between the outermost offsets at −3 dB: of −z for an inversion, and otherwise of the signal.
    pub(super) width: f64,
    /// The same at half the height of the profile.
    pub(super) width_at_half: f64,
}

impl Calibration {
    pub(super) fn of(shape: &Shape, strength: Strength) -> Result<Self> {
        let modulation = Modulation::of(shape);
        let profile = Profile::new(shape, modulation.carrier())?;
        let (mean, magnitude) = profile.mean_and_magnitude();
        // A shape whose lobes cancel is calibrated as if they added.
        let area = if mean > BALANCED * magnitude { mean } else { magnitude };
        let central_z = |cycles: f64| Ok::<_, chirp_core::Error>(profile.z(cycles, &[0.0])?[0]);

        let (mut flip, mut cycles) = match (strength, modulation) {
            (Strength::Flip(flip), Modulation::Sweep { rate, .. }) => {
                // Landau and Zener.
                (flip, (rate * (FRAC_2_PI * (2.0 / (1.0 + flip.cos())).ln()).min(INVERTING_Q) / TAU).sqrt())
            }
            (Strength::Flip(flip), _) => (flip, flip / TAU / area),
            (Strength::Cycles(cycles), Modulation::Amplitude { .. }) => (TAU * cycles * area, cycles),
            (Strength::Cycles(cycles), _) => {
                let (tip, nutation) = (central_z(cycles)?.clamp(-1.0, 1.0).acos(), TAU * cycles * magnitude);
                (if tip > BALANCED * nutation.min(PI) { tip } else { nutation }, cycles)
            }
        };
        let mut is_adiabatic = false;
        if let Modulation::Sweep { rate, .. } = modulation
            && flip.cos() < INVERTED
        {
            let inverting = (rate * INVERTING_Q / TAU).sqrt();
            if central_z(inverting)? < INVERTED {
                (is_adiabatic, flip, cycles) = (true, PI, inverting);
            }
        }
        let [width, width_at_half] = profile.widths(cycles, flip.cos() < INVERTED)?;
        Ok(Self { modulation, is_adiabatic, flip, cycles, width, width_at_half })
    }

    pub(super) fn inverts(&self) -> bool {
        self.flip.cos() < INVERTED
    }

    /// The amplitude of a rectangular pulse of the same duration and flip angle, as a fraction of this one's.
    pub(super) fn integral(&self) -> f64 {
        self.flip / TAU / self.cycles
    }
}

/// One spin under a shape, in the frame of the shape's carrier.
struct Profile {
    model: Model,
    /// Each sample and its length.
    pieces: Vec<(Complex64, f64)>,
    /// The root mean square of its spectrum's frequencies.
    spread: f64,
}

impl Profile {
    fn new(shape: &Shape, carrier: f64) -> Result<Self> {
        let samples = shape.samples().iter().zip(shape.middles());
        let samples = samples.map(|(sample, time)| sample * Complex64::cis(-TAU * carrier * time));
        let mut pieces: Vec<_> = samples.zip(shape.lengths()).collect();
        // A gradient that falls is a slower clock, so the profile in position is that of a stronger, shorter piece.
        if let Some(factors) =
            shape.gradient().filter(|factors| factors.iter().all(|factor| (1e-3..1e3).contains(factor)))
        {
            pieces.iter_mut().zip(factors).for_each(|(piece, factor)| *piece = (piece.0 / factor, piece.1 * factor));
        }
        let slopes =
            pieces.windows(2).map(|pair| (pair[1].0 - pair[0].0).norm_sqr() / f64::midpoint(pair[0].1, pair[1].1));
        let power: f64 = pieces.iter().map(|(sample, length)| sample.norm_sqr() * length).sum();
        let spread = ((slopes.sum::<f64>() / power).sqrt() / TAU).min(pieces.len() as f64);
        Ok(Self { model: Molecule::new().spin(Spin::new("I"))?.model()?, pieces, spread })
    }

    fn mean_and_magnitude(&self) -> (f64, f64) {
        let areas = || self.pieces.iter().map(|(sample, length)| sample * length);
        (areas().sum::<Complex64>().norm(), areas().map(Complex64::norm).sum())
    }

    /// The z magnetisation after the pulse, from equilibrium.
    fn z(&self, cycles: f64, offsets: &[f64]) -> Result<Vec<f64>> {
        let furthest = offsets.iter().fold(self.spread + cycles, |furthest, offset| furthest.max(offset.abs()));
        let block = (self.pieces.len() as f64 / (POINTS_PER_CYCLE * furthest).max(LEAST_POINTS)) as usize;
        let merged = |pieces: &[(Complex64, f64)]| {
            let length: f64 = pieces.iter().map(|piece| piece.1).sum();
            (pieces.iter().map(|(sample, own)| sample * (own / length)).sum::<Complex64>(), length)
        };
        let (samples, lengths): (Vec<_>, Vec<_>) = self.pieces.chunks(block.max(1)).map(merged).unzip();
        let pulse = Pulse::sampled(lengths.iter().sum(), samples).durations(lengths).rf_hz(cycles).build()?;
        let sequence = Sequence::new().pulse(pulse);
        let ensemble = Ensemble::new().offsets_hz(Axis::list(offsets.iter().copied())?);
        let solution =
            Simulation::new(&self.model, &sequence).initial("Iz").observe(["Iz"]).ensemble(ensemble).run()?;
        Ok(solution.as_slice().iter().map(|z| z.re).collect())
    }

    /// The widths at −3 dB and at half height.
    fn widths(&self, cycles: f64, inverts: bool) -> Result<[f64; 2]> {
        let scan = |from: f64, to: f64, points: usize| {
            let offsets: Vec<_> = Axis::linear(from, to, points)?.values().collect();
            let height = |z: f64| if inverts { -z } else { (1.0 - z * z).max(0.0).sqrt() };
            let heights = self.z(cycles, &offsets)?.into_iter().map(height);
            Ok::<Vec<_>, chirp_core::Error>(offsets.into_iter().zip(heights).collect())
        };
        let levels = |scanned: &[(f64, f64)]| {
            let top = scanned.iter().map(|point| point.1).fold(0.0, f64::max);
            if inverts { [EDGE, 0.0] } else { [EDGE * top, top / 2.0] }
        };
        // The spectrum and the RF amplitude bound the band, unless a sweep spends little time at its edges.
        let mut reach = 2.0 * (self.spread + cycles * self.mean_and_magnitude().1) + 3.0;
        let mut whole = scan(-reach, reach, COARSE_SCAN)?;
        for _ in 0..6 {
            if whole[0].1.max(whole[COARSE_SCAN - 1].1) > levels(&whole)[1] {
                reach *= 2.0;
                whole = scan(-reach, reach, COARSE_SCAN)?;
            }
        }
        // A scan that is given runs from outside the band inward.
        let edge = |mut scanned: Vec<(f64, f64)>, level: f64| {
            for refinements in (0..3).rev() {
                let Some(inside) = scanned.iter().position(|point| point.1 >= level) else { break };
                let [from, to] = [inside.saturating_sub(1), inside].map(|index| scanned[index].0);
                if refinements == 0 || inside == 0 {
                    return Ok(f64::midpoint(from, to));
                }
                scanned = scan(from, to, FINE_SCAN)?;
            }
            Ok::<_, chirp_core::Error>(if scanned.len() == FINE_SCAN { scanned[FINE_SCAN - 1].0 } else { 0.0 })
        };
        let width = |level| Ok(edge(whole.iter().copied().rev().collect(), level)? - edge(whole.clone(), level)?);
        let [at_edge, at_half]: [Result<f64>; 2] = levels(&whole).map(width);
        Ok([at_edge?, at_half?])
    }
}
