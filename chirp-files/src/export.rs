//! An experiment's waveform, sampled for a spectrometer.

use std::f64::consts::TAU;
use std::fmt;
use std::io::{self, Write};
use std::path::Path;

use chirp_core::{Nucleus, Sequence};
use num_complex::Complex64;

use crate::diagnostic::{Diagnostic, Error, Problem, Result};
use crate::experiment::{Experiment, Setup};
use crate::output::file::OutputFile;
use crate::output::readable;
use crate::plot::{Axis, Figure, Lines, Palette, Series};
use crate::shape::{self, MAX_POINTS, ShapeFormat, Waveform};

/// Holding a point for a tenth of a cycle loses 1.6 % of the amplitude at that frequency.
const POINTS_PER_CYCLE: f64 = 10.0;
/// The edges of a pulse fall between points, which changes its area by up to one point's worth.
const POINTS_PER_PULSE: f64 = 50.0;

/// The waveform of a whole run, as samples. It displays as the settings that play it.
#[derive(Debug, Clone)]
pub struct Export {
    title: String,
    samples: Vec<Complex64>,
    duration: f64,
    peak_hz: f64,
    warnings: Vec<Diagnostic>,
}

impl Experiment {
    /// Samples the pulses of one nucleus over the whole run, delays included.
    ///
    /// By default that is the first nucleus that has any, with enough points for the sweep.
    ///
    /// # Errors
    /// [`Error::Input`] if the experiment is wrong, sweeps a quantity, or has no field on that nucleus.
    pub fn export(&self, nucleus: Option<Nucleus>, points: Option<usize>) -> Result<Export> {
        let refuse = |problem| self.source.refuse(problem);
        if points.is_some_and(|points| !(1..=MAX_POINTS).contains(&points)) {
            return Err(Error::input(format!("`points` must be from 1 to {MAX_POINTS}")));
        }
        if let Some(swept) = &self.swept {
            let problem = Problem::new(format!("a shape is one waveform, but `{}` is swept", swept.key));
            return Err(refuse(problem.at(swept.range.span.clone()).help("give it one value")));
        }
        let setup = self.setup(&[])?;
        let mut warnings = self.shape_warnings().collect();
        let channel = channel(&setup, nucleus, &mut warnings).map_err(refuse)?;
        let points = count_points(self, &setup.sequence, channel, points, &mut warnings);
        let (samples, peak_hz) = sample(&setup.sequence, channel, points)
            .ok_or_else(|| refuse(Problem::new(format!("the waveform is zero at all of its {points} points"))))?;
        Ok(Export { title: self.title(), samples, duration: setup.sequence.end(), peak_hz, warnings })
    }
}

impl Export {
    /// The time to play it in, in seconds.
    pub fn duration(&self) -> f64 {
        self.duration
    }

    /// The RF amplitude of its peak, in hertz.
    pub fn peak_hz(&self) -> f64 {
        self.peak_hz
    }

    /// What may keep it from playing as the experiment does.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// Its amplitude and its components against time.
    pub fn figure(&self) -> Figure {
        figure(self)
    }

    /// Writes it as a shape file.
    ///
    /// # Errors
    /// Those of `out`.
    pub fn write(&self, format: ShapeFormat, out: &mut dyn Write) -> io::Result<()> {
        let Self { title, samples, duration, peak_hz, .. } = self;
        shape::write(format, &Waveform { title, samples, duration: *duration, peak_hz: *peak_hz }, out)
    }

    /// Writes a file in the format that its extension names.
    ///
    /// # Errors
    /// As for [`OutputFile`].
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        OutputFile::new(path.as_ref(), &[])?.write(|out| self.write(ShapeFormat::of(path.as_ref()), out))
    }
}

impl fmt::Display for Export {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&settings(self))
    }
}

fn channel(
    Setup { molecule, sequence, .. }: &Setup,
    nucleus: Option<Nucleus>,
    warnings: &mut Vec<Diagnostic>,
) -> Result<usize, Problem> {
    let channels = || sequence.pulses().iter().map(|pulse| pulse.channel());
    let first = channels().min().ok_or_else(|| Problem::new("there is no pulse to export"))?;
    let Some(nucleus) = nucleus else {
        if channels().any(|channel| channel != first) {
            let warning = Problem::new(
                "several nuclei have pulses, and a shape holds only those of the one whose spin comes first",
            );
            warnings.push(warning.help("export each with `--nucleus`").into());
        }
        return Ok(first);
    };
    let channel = molecule.channel(nucleus).map_err(|error| error.to_string())?;
    channels().find(|&used| used == channel).ok_or_else(|| format!("there is no pulse on {nucleus} to export").into())
}

/// The number of points to write, with a warning if it is too small.
fn count_points(
    experiment: &Experiment,
    sequence: &Sequence,
    channel: usize,
    wanted: Option<usize>,
    warnings: &mut Vec<Diagnostic>,
) -> usize {
    let end = sequence.end();
    let in_files = experiment
        .pulses
        .iter()
        .map(|pulse| pulse.sampled(&experiment.shapes).map_or(0, |shape| shape.samples().len()));
    let pulses = sequence.pulses().iter().zip(in_files);
    let pulses: Vec<_> = pulses.filter(|(pulse, _)| pulse.channel() == channel).collect();
    let needs = pulses.iter().map(|&(pulse, in_file)| {
        let for_sweep = POINTS_PER_CYCLE * pulse.highest_frequency_hz() * pulse.duration();
        let for_edges = if pulse.duration() < end { POINTS_PER_PULSE } else { 1.0 };
        for_sweep.max(for_edges).max(in_file as f64) * end / pulse.duration()
    });
    let needed = readable::significant(needs.fold(1.0, f64::max), 9).ceil();
    let points = wanted.unwrap_or(match pulses[..] {
        // A shape that fills the run is copied point for point.
        [(_, in_file)] if in_file as f64 == needed => in_file,
        _ => ((2.0 * needed).min(MAX_POINTS as f64) as usize).next_multiple_of(1000),
    });
    if (points as f64) < needed {
        let warning = Problem::new(format!("{points} points are too few for the sweep or the detail of the pulses"));
        warnings.push(warning.help(format!("they need at least {}", readable::number(needed, 9))).into());
    }
    points
}

/// The field at the middle of each point as a fraction of its peak, and the peak in hertz, unless that is zero.
fn sample(sequence: &Sequence, channel: usize, points: usize) -> Option<(Vec<Complex64>, f64)> {
    let (field, dwell) = (sequence.field(channel), sequence.end() / points as f64);
    let mut samples: Vec<_> = (0..points).map(|index| field((index as f64 + 0.5) * dwell)).collect();
    let peak = samples.iter().map(|sample| sample.norm()).fold(0.0, f64::max);
    samples.iter_mut().for_each(|sample| *sample /= peak);
    peak.is_normal().then_some((samples, peak / TAU))
}

fn settings(&Export { ref samples, duration, peak_hz, .. }: &Export) -> String {
    format!(
        "points:   {}, each {}\nduration: {}\npeak RF:  {}, the power of a {} rectangular 90° pulse",
        samples.len(),
        readable::quantity(duration / samples.len() as f64, "s", 6),
        readable::quantity(duration, "s", 9),
        readable::quantity(peak_hz, "Hz", 9),
        readable::quantity(0.25 / peak_hz, "s", 6),
    )
}

fn figure(export: &Export) -> Figure {
    let dwell = export.duration / export.samples.len() as f64;
    let series = |label: &str, part: fn(Complex64) -> f64| {
        let point = |(index, sample)| [(index as f64 + 0.5) * dwell, part(sample * export.peak_hz)];
        Series { label: label.to_owned(), points: export.samples.iter().copied().enumerate().map(point).collect() }
    };
    let panel = |label: &str, series| Lines {
        x: Axis::new("Time", "s").including(0.0, export.duration),
        y: Axis::new(label, "Hz").including(0.0, 0.0),
        series,
        palette: Palette::Distinct,
    };
    Figure::new(&export.title, 1, [720.0, 190.0])
        .panel("", panel("Amplitude", vec![series("", Complex64::norm)]))
        .panel("", panel("RF field", vec![series("x", |field| field.re), series("y", |field| field.im)]))
}
