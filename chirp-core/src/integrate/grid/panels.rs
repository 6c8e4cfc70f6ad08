//! The fields as piecewise polynomials, each in the frame that follows its sweep.
//!
//! The waveform is evaluated here and nowhere else, however many steps, members and passes follow. The fit also
//! shows where the steps must be short, and it closes in on any jump or kink that a custom waveform did not declare.

use num_complex::Complex64;

use super::Chebyshev;
use crate::integrate::schedule::Span;
use crate::integrate::{Extent, Method, Problem};
use crate::model::Field;
use crate::sequence::Piece;
use crate::simd::{InstructionSet, LANES, Lanes, vectorised};
use crate::{Error, Result};

/// The nodes of a first and of a second try at a panel.
const COARSE: usize = 16;
const FINE: usize = 48;
/// The share of the accuracy that the fit aims to take.
const FIT_SHARE: f64 = 0.01;
/// The part of that share that any one panel may take, however short it is.
const PANEL_SHARE: f64 = 1e-4;
/// The most cuts in all, beyond those between pieces.
const MAX_CUTS: usize = 300_000;
/// The coefficients at the end of a series that stand for all those beyond it.
const TAIL: usize = 4;

/// One field over one panel. Times are in seconds from the panel's centre.
#[derive(Clone, Debug, Default)]
pub(crate) struct Track {
    /// The frame's angle is `frequency`·t + `sweep_rate`·t²/2.
    pub(crate) frequency: f64,
    pub(crate) sweep_rate: f64,
    /// The Chebyshev series of the field in that frame, in rad/s.
    pub(crate) series: Vec<Complex64>,
    /// The same for its derivative by each parameter that it depends on.
    pub(crate) derivatives: Vec<(usize, Vec<Complex64>)>,
    /// About the largest size of the field, in rad/s.
    pub(crate) strength: f64,
    /// About the highest frequency that is left in it, in rad/s.
    pub(crate) bandwidth: f64,
}

#[derive(Clone, Debug)]
pub(crate) struct Panel {
    /// In seconds from the start of its piece.
    pub(crate) centre: f64,
    pub(crate) half_length: f64,
    pub(crate) tracks: Vec<Track>,
}

pub(crate) struct Panels {
    pub(crate) panels: Vec<Panel>,
    /// They cover the timeline.
    pub(crate) spans: Vec<Span>,
    /// A bound on the relative error in the state from the fit.
    pub(crate) error: f64,
}

impl Track {
    fn angle(&self, time: f64) -> f64 {
        (self.frequency + 0.5 * self.sweep_rate * time) * time
    }

    /// The cosine and sine of half the frame's angle, as a quaternion takes it.
    pub(crate) fn frame_at(&self, time: f64) -> [f64; 2] {
        let (sine, cosine) = (self.angle(time) / 2.0).sin_cos();
        [cosine, sine]
    }
}

struct Fitter<'a> {
    problem: &'a Problem<'a>,
    fields: Vec<Field>,
    channels: Vec<Complex64>,
    /// The relative error in the state for each radian of error in a field's integral.
    sensitivity: f64,
    /// The total length of the pieces to fit.
    duration: f64,
}

impl Panels {
    pub(crate) fn fit(problem: &Problem<'_>, method: Method, extent: &Extent) -> Result<Self> {
        let (timeline, structure) = (&problem.timeline, &problem.part.structure);
        let uses_series = method == Method::Split || problem.part.only_rotates();
        let plain = |channel| Field { channel, response: [Complex64::ONE, Complex64::I] };
        let varies =
            |piece: &Piece| !piece.is_constant || (0..timeline.parameters()).any(|p| timeline.depends(piece, p));
        let orders: f64 = structure.factors.iter().map(|factor| factor.highest_order()).sum();
        let mut fitter = Fitter {
            problem,
            fields: if uses_series { structure.fields.clone() } else { (0..problem.channels()).map(plain).collect() },
            channels: vec![Complex64::ZERO; problem.channels()],
            sensitivity: orders.max(1.0) * extent.strongest_rf(),
            duration: timeline.pieces.iter().filter(|piece| varies(piece)).map(Piece::length).sum(),
        };
        let mut fitted = Self { panels: Vec::new(), spans: Vec::new(), error: 0.0 };
        for (index, piece) in timeline.pieces.iter().enumerate() {
            let mut pending = vec![Span::whole(index, piece)];
            while let Some(span) = pending.pop() {
                if !varies(piece) {
                    fitted.spans.push(span);
                } else if let Some((panel, error)) = fitter.panel(&span)? {
                    fitted.spans.push(Span { panel: Some(fitted.panels.len()), ..span });
                    fitted.panels.push(panel);
                    fitted.error += if uses_series { error } else { 0.0 };
                } else if fitted.spans.len() > timeline.pieces.len() + MAX_CUTS {
                    let problem =
                        format!("near {:e} s it needs more than {MAX_CUTS} smooth pieces", piece.start + span.from);
                    return Err(Error::TooLarge { what: "the detail in the waveform", problem });
                } else {
                    let middle = f64::midpoint(span.from, span.to);
                    pending.extend([Span { from: middle, ..span.clone() }, Span { to: middle, ..span }]);
                }
            }
        }
        Ok(fitted)
    }
}

impl Fitter<'_> {
    /// The panel and the relative error that it adds, or `None` if the span must be cut.
    fn panel(&mut self, span: &Span) -> Result<Option<(Panel, f64)>> {
        let (timeline, length) = (&self.problem.timeline, span.length());
        let piece = &timeline.pieces[span.piece];
        let mut panel = Panel { centre: f64::midpoint(span.from, span.to), half_length: length / 2.0, tracks: vec![] };
        let share = FIT_SHARE * (length / self.duration + PANEL_SHARE) / self.fields.len() as f64;
        let allowed = share * self.problem.settings.accuracy / (self.sensitivity * length);
        let can_cut = length > 16.0 * f64::EPSILON * span.to;
        let mut error = 0.0;
        for field in self.fields.clone() {
            let [first, last] = timeline.sweep(piece, field.channel, [span.from, span.to]).map(|f| f * field.sense());
            let mut track = Track {
                frequency: f64::midpoint(first, last),
                sweep_rate: (last - first) / length,
                ..Track::default()
            };
            let Some((series, dropped)) = self.series(span, &track, field, None, allowed, can_cut)? else {
                return Ok(None);
            };
            error += dropped * self.sensitivity * length;
            (track.strength, track.bandwidth) = measure(&series, panel.half_length);
            track.series = series;
            for parameter in (0..timeline.parameters()).filter(|&parameter| timeline.depends(piece, parameter)) {
                let allowed = allowed / self.problem.parameter_units[parameter];
                let Some((series, _)) = self.series(span, &track, field, Some(parameter), allowed, can_cut)? else {
                    return Ok(None);
                };
                track.derivatives.push((parameter, series));
            }
            panel.tracks.push(track);
        }
        Ok(Some((panel, error)))
    }

    /// The shortest series within `allowed` rad/s of a field or its derivative, and how far off it may be.
    fn series(
        &mut self,
        span: &Span,
        frame: &Track,
        field: Field,
        parameter: Option<usize>,
        allowed: f64,
        can_cut: bool,
    ) -> Result<Option<(Vec<Complex64>, f64)>> {
        let (timeline, instructions) = (&self.problem.timeline, self.problem.settings.instructions);
        let piece = &timeline.pieces[span.piece];
        let mut sample = |x: f64| {
            let time = x * span.length() / 2.0;
            let elapsed = f64::midpoint(span.from, span.to) + time;
            match parameter {
                None => timeline.fields(piece, elapsed, &mut self.channels)?,
                Some(parameter) => timeline.field_derivatives(piece, elapsed, parameter, &mut self.channels),
            }
            Ok(field.of(&self.channels) * Complex64::cis(-frame.angle(time)))
        };
        let noise = f64::EPSILON * (64.0 + 2.0 * timeline.largest_angle(piece));
        let ends = [sample(-1.0)?, sample(1.0)?];
        if let Some(fit) = trim(interpolate(instructions, COARSE, &mut sample)?, ends, allowed, noise) {
            return Ok(Some(fit));
        }
        Ok(trim(
            interpolate(instructions, FINE, &mut sample)?,
            ends,
            if can_cut { allowed } else { f64::INFINITY },
            noise,
        ))
    }
}

fn interpolate(
    instructions: InstructionSet,
    nodes: usize,
    mut sample: impl FnMut(f64) -> Result<Complex64>,
) -> Result<Vec<Complex64>> {
    let basis = Chebyshev::with_nodes(nodes);
    let [mut values, mut series] = [[[Lanes::ZERO; 2]; FINE / LANES]; 2];
    for (nodes, [re, im]) in basis.nodes.iter().zip(&mut values) {
        for lane in 0..LANES {
            Complex64 { re: re.0[lane], im: im.0[lane] } = sample(nodes.0[lane])?;
        }
    }
    vectorised!(instructions, simd => basis.fit(simd, &values, &mut series));
    let coefficient = |degree: usize| series[degree / LANES].each_ref().map(|part| part.0[degree % LANES]);
    Ok((0..nodes).map(coefficient).map(|[re, im]| Complex64::new(re, im)).collect())
}

/// Drops the coefficients that do not matter, or gives `None` if the series has not converged.
///
/// No node lies at the `ends`, so they check the fit, and catch a jump just inside the panel.
fn trim(mut series: Vec<Complex64>, ends: [Complex64; 2], allowed: f64, noise: f64) -> Option<(Vec<Complex64>, f64)> {
    let size: f64 = series.iter().map(Complex64::l1_norm).sum();
    let tail: f64 = series[series.len() - TAIL..].iter().map(Complex64::l1_norm).sum();
    let at = |x: f64| series.iter().rev().fold(Complex64::ZERO, |sum, coefficient| sum * x + coefficient);
    let miss = (at(-1.0) - ends[0]).l1_norm().max((at(1.0) - ends[1]).l1_norm()) / 4.0;
    if tail.max(miss) > allowed.max(noise * size) {
        return None;
    }
    // A tail at the level of rounding is counted with the rest of the rounding.
    let mut dropped = if tail > noise * size { tail } else { 0.0 };
    while let Some(last) = series.last().map(Complex64::l1_norm).filter(|last| dropped + last <= allowed) {
        dropped += last;
        series.pop();
    }
    Some((series, dropped))
}

/// The strength and the bandwidth. A tone of angular frequency ω has coefficients up to degree ω·`half_length`.
fn measure(series: &[Complex64], half_length: f64) -> (f64, f64) {
    let moment =
        |power: i32| series.iter().enumerate().map(|(k, c)| c.norm_sqr().sqrt() * (k as f64).powi(power)).sum::<f64>();
    let strength = series.iter().map(Complex64::norm_sqr).sum::<f64>().sqrt();
    let degree = if strength == 0.0 { 0.0 } else { 1.3 * (moment(4) / moment(0)).powf(0.25) };
    (strength, degree / half_length)
}
