//! Sampled waveforms on disk: Bruker JCAMP-DX and CSV.
//!
//! A sample is a complex fraction of the pulse's `rf`. Files hold it in percent.

mod bruker;
mod csv;

use std::io::{self, Write};

use num_complex::Complex64;

use crate::failure::{Problem, Span};
use crate::output::readable;

pub(crate) const MAX_FILE_MIB: u64 = 128;
pub(crate) const MAX_POINTS: usize = 2_000_000;
const MAX_LINE_BYTES: usize = 100_000;

/// Rounding leaves real shapes a little off 100. Further off than this, the scale is probably not what was meant.
const PEAK_SLACK_PERCENT: f64 = 1.0;

/// The layouts that can be written.
#[derive(Debug, Clone, Copy, PartialEq, clap::ValueEnum)]
pub(crate) enum Format {
    /// Bruker JCAMP-DX
    Bruker,
    /// CSV of amplitude in percent and phase in degrees
    Csv,
    /// CSV of x and y in percent
    CsvXy,
}

/// What a shape file holds.
#[derive(Debug, Default)]
pub(crate) struct Shape {
    pub(crate) samples: Vec<Complex64>,
    /// What was read as written, but looks like a mistake.
    pub(crate) warnings: Vec<Problem>,
}

impl Shape {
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
pub(crate) struct Export<'a> {
    pub(crate) title: &'a str,
    /// Scaled to a peak of 1.
    pub(crate) samples: &'a [Complex64],
    pub(crate) duration: f64,
    pub(crate) peak_hz: f64,
}

/// Reads either format. The content tells which, because Bruker shapes have no extension of their own.
pub(crate) fn parse(text: &str) -> Result<Shape, Problem> {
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

pub(crate) fn write(format: Format, export: &Export<'_>, out: &mut dyn Write) -> io::Result<()> {
    match format {
        Format::Bruker => bruker::write(export, out),
        Format::Csv => csv::write(["amplitude_percent", "phase_deg"], export.samples.iter().map(polar), out),
        Format::CsvXy => {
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
