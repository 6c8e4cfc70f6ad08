//! Sampled waveforms on disk: Bruker JCAMP-DX and CSV.
//!
//! A sample is a complex fraction of the pulse's `rf`. Files hold it in percent.

mod bruker;
mod csv;

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use num_complex::Complex64;

use crate::diagnostic::{Diagnostic, Error, Problem, Span};
use crate::input::source::Source;
use crate::output::file::extension;
use crate::output::readable;

pub(crate) const MAX_FILE_MIB: u64 = 128;
pub(crate) const MAX_POINTS: usize = 2_000_000;
const MAX_LINE_BYTES: usize = 100_000;

/// Rounding leaves real shapes a little off 100. Further off than this, the scale is probably not what was meant.
const PEAK_SLACK_PERCENT: f64 = 1.0;

/// The layouts that can be written.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ShapeFormat {
    /// Bruker JCAMP-DX
    Bruker,
    /// CSV of amplitude in percent and phase in degrees
    Csv,
    /// CSV of x and y in percent
    CsvXy,
}

impl ShapeFormat {
    /// The format that a file's extension names, or else Bruker's, which has none of its own.
    pub fn of(path: &Path) -> Self {
        if extension(path) == "csv" { Self::Csv } else { Self::Bruker }
    }
}

/// A sampled waveform. Each sample is a complex fraction of the pulse's `rf`.
#[derive(Debug, Clone)]
pub struct Shape {
    samples: Arc<[Complex64]>,
    path: Option<PathBuf>,
    warnings: Vec<Diagnostic>,
}

impl Shape {
    /// The most samples that a shape may have.
    pub const MAX_POINTS: usize = MAX_POINTS;

    /// A shape of samples that are held equally long.
    ///
    /// # Errors
    /// [`Error::Input`] if there are none or too many, or one is not finite.
    pub fn new(samples: impl Into<Arc<[Complex64]>>) -> Result<Self, Error> {
        let samples = samples.into();
        if !(1..=MAX_POINTS).contains(&samples.len()) || !samples.iter().all(|sample| sample.is_finite()) {
            return Err(Error::input(format!("a shape needs from 1 to {MAX_POINTS} samples, all finite")));
        }
        Ok(Self { samples, path: None, warnings: Vec::new() })
    }

    /// Reads a file, whose content tells its format.
    ///
    /// # Errors
    /// [`Error::Input`] if it cannot be read, or is cut short or ambiguous.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::from_source(&Source::read(path.as_ref(), MAX_FILE_MIB).map_err(Error::input)?)
    }

    pub(crate) fn from_source(source: &Source) -> Result<Self, Error> {
        let Points { samples, warnings } = parse(source.text()).map_err(|problem| source.refuse(problem))?;
        let warnings = warnings.into_iter().map(|warning| source.locate(warning)).collect();
        Ok(Self { samples: samples.into(), path: Some(source.path().to_owned()), warnings })
    }

    /// The samples, in order.
    pub fn samples(&self) -> &[Complex64] {
        &self.samples
    }

    /// What was read as written, but looks like a mistake.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    pub(crate) fn shared_samples(&self) -> Arc<[Complex64]> {
        Arc::clone(&self.samples)
    }

    pub(crate) fn path(&self) -> Option<&Path> {
        self.path.as_deref()
    }
}

/// What a shape file holds.
#[derive(Debug, Default)]
pub(crate) struct Points {
    pub(crate) samples: Vec<Complex64>,
    /// What was read as written, but looks like a mistake.
    pub(crate) warnings: Vec<Problem>,
}

impl Points {
    fn push(&mut self, percent: Complex64, span: &Span) -> Result<(), Problem> {
        if self.samples.len() == MAX_POINTS {
            return Err(
                Problem::new(format!("the shape has more than the limit of {MAX_POINTS} points")).at(span.clone())
            );
        }
        self.samples.push(percent / 100.0);
        Ok(())
    }
}

/// A waveform to be written, with the settings that play it.
pub(crate) struct Waveform<'a> {
    pub(crate) title: &'a str,
    /// Scaled to a peak of 1.
    pub(crate) samples: &'a [Complex64],
    pub(crate) duration: f64,
    pub(crate) peak_hz: f64,
}

/// Reads either format. The content tells which, because Bruker shapes have no extension of their own.
pub(crate) fn parse(text: &str) -> Result<Points, Problem> {
    if let Some(line) = lines(text).find(|line| line.text.len() > MAX_LINE_BYTES) {
        return Err(
            Problem::new(format!("this line is longer than the limit of {MAX_LINE_BYTES} bytes")).at(line.span())
        );
    }
    let mut shape = if bruker::recognises(text) { bruker::parse(text)? } else { csv::parse(text)? };
    if shape.samples.is_empty() {
        return Err(Problem::new("the shape has no points"));
    }
    let peak = 100.0 * shape.samples.iter().map(|sample| sample.norm()).fold(0.0, f64::max);
    if (peak - 100.0).abs() > PEAK_SLACK_PERCENT {
        let peak = readable::number(peak, 4);
        let warning = Problem::new(format!("the amplitudes are not scaled to 100: the largest is {peak}"));
        shape.warnings.push(warning.help(format!("they are played as they stand, so the peak is {peak} % of `rf`")));
    }
    Ok(shape)
}

pub(crate) fn write(format: ShapeFormat, export: &Waveform<'_>, out: &mut dyn Write) -> io::Result<()> {
    match format {
        ShapeFormat::Bruker => bruker::write(export, out),
        ShapeFormat::Csv => csv::write(["amplitude_percent", "phase_deg"], export.samples.iter().map(polar), out),
        ShapeFormat::CsvXy => {
            let points = export.samples.iter().map(|sample| [100.0 * sample.re, 100.0 * sample.im]);
            csv::write(["x_percent", "y_percent"], points, out)
        }
    }
}

/// Amplitude in percent and phase in degrees, from 0 up to 360. A negative lobe has the phase 180.
pub(crate) fn polar(sample: &Complex64) -> [f64; 2] {
    // Rounded before it is wrapped, so that a hair under zero does not come out as 360.
    const STEPS_PER_DEGREE: f64 = 1e6;
    let steps = if sample.norm() == 0.0 { 0.0 } else { (sample.arg().to_degrees() * STEPS_PER_DEGREE).round() };
    [100.0 * sample.norm(), steps.rem_euclid(360.0 * STEPS_PER_DEGREE).abs() / STEPS_PER_DEGREE]
}

/// A line with something on it.
#[derive(Clone, Copy)]
struct Line<'a> {
    text: &'a str,
    offset: usize,
}

impl Line<'_> {
    fn span(&self) -> Span {
        self.offset..self.offset + self.text.len()
    }
}

fn lines(text: &str) -> impl Iterator<Item = Line<'_>> + Clone {
    let lines = text.split_inclusive('\n').scan(0, |next, line| {
        let offset = *next;
        *next += line.len();
        Some(Line { text: line.trim_end(), offset })
    });
    lines.filter(|line| !line.text.is_empty())
}

#[cfg(test)]
mod tests;
