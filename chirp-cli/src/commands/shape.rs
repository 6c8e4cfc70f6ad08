//! `chirp shape`.

use std::f64::consts::TAU;
use std::path::PathBuf;

use chirp_core::{Nucleus, Sequence};
use num_complex::Complex64;

use crate::experiment::{Experiment, Setup, parse_nucleus};
use crate::failure::{Failure, Problem};
use crate::output::destination::extension;
use crate::output::{console, readable};
use crate::plot::{Axis, Figure, Lines, Palette, Series};
use crate::shape_file::{self, Export, Format, MAX_POINTS};

/// Holding a point for a tenth of a cycle loses 1.6 % of the amplitude at that frequency.
const POINTS_PER_CYCLE: f64 = 10.0;
/// The edges of a pulse fall between points, which changes its area by up to one point's worth.
const POINTS_PER_PULSE: f64 = 50.0;

const EXAMPLES: &str = "\
Examples:
  chirp shape chorus.toml --output chorus.jdx
  chirp shape chorus.toml --format csv --points 20000 --plot waveform.svg > chorus.csv";

/// Export an experiment's waveform as a shape file
///
/// The shape covers the whole run, delays included. The duration and the peak RF to set on the spectrometer go to
/// standard error.
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Shape {
    /// The experiment file, or - for standard input
    file: PathBuf,
    /// The layout [default: csv if the output ends in .csv, otherwise bruker]
    #[arg(short, long, ignore_case = true)]
    format: Option<Format>,
    /// How many points [default: enough for the sweep]
    #[arg(long, value_name = "N", value_parser = super::count(MAX_POINTS))]
    points: Option<usize>,
    /// The nucleus whose pulses to export [default: the first that has any]
    #[arg(long, value_parser = parse_nucleus)]
    nucleus: Option<Nucleus>,
    /// Write to this file instead of standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Also draw the waveform, as .svg or .png
    #[arg(short, long, value_name = "FILE")]
    plot: Option<PathBuf>,
}

impl Shape {
    pub(super) fn execute(&self) -> Result<(), Failure> {
        let experiment = Experiment::read(&self.file)?;
        let (destination, plot) = super::outputs(self.output.as_deref(), self.plot.as_deref(), &experiment)?;
        let refuse = |problem| experiment.source().refuse(problem);
        if let Some(swept) = &experiment.swept {
            let problem = Problem::new(format!("a shape is one waveform, but `{}` is swept", swept.address.key));
            return Err(refuse(problem.at(swept.range.span.clone()).help("give it one value")));
        }
        let setup = experiment.setup(&[])?;
        let channel = self.channel(&setup).map_err(refuse)?;
        let sequence = &setup.sequence;
        experiment.warnings.iter().for_each(console::warn);

        let points = self.points(&experiment, sequence, channel);
        let (samples, peak_hz) = sample(sequence, channel, points)
            .ok_or_else(|| refuse(Problem::new(format!("the waveform is zero at all of its {points} points"))))?;
        let title = super::title_of(&self.file);
        let export = Export { title: &title, samples: &samples, duration: sequence.end(), peak_hz };

        if let Some(plot) = plot {
            plot.write(&figure(&export))?;
        }
        destination.write(|out| shape_file::write(self.format(), &export, out))?;
        console::say(&settings(&export));
        Ok(())
    }

    fn format(&self) -> Format {
        let is_csv = self.output.as_deref().is_some_and(|path| extension(path) == "csv");
        self.format.unwrap_or(if is_csv { Format::Csv } else { Format::Bruker })
    }

    fn channel(&self, Setup { molecule, sequence }: &Setup) -> Result<usize, Problem> {
        let channels = || sequence.pulses().iter().map(|pulse| pulse.channel());
        let first = channels().min().ok_or_else(|| Problem::new("there is no pulse to export"))?;
        let Some(nucleus) = self.nucleus else {
            if channels().any(|channel| channel != first) {
                let warning = Problem::new(
                    "several nuclei have pulses, and a shape holds only those of the one whose spin comes first",
                );
                console::warn(&warning.help("export each with `--nucleus`").into());
            }
            return Ok(first);
        };
        let channel = molecule.channel(nucleus).map_err(|error| error.to_string())?;
        channels()
            .find(|&used| used == channel)
            .ok_or_else(|| format!("there is no pulse on {nucleus} to export").into())
    }

    /// The number of points to write, with a warning if it is too small.
    fn points(&self, experiment: &Experiment, sequence: &Sequence, channel: usize) -> usize {
        let end = sequence.end();
        let pulses = sequence.pulses().iter().zip(experiment.shape_file_points());
        let pulses: Vec<_> = pulses.filter(|(pulse, _)| pulse.channel() == channel).collect();
        let needs = pulses.iter().map(|&(pulse, in_file)| {
            let for_sweep = POINTS_PER_CYCLE * pulse.highest_frequency_hz() * pulse.duration();
            let for_edges = if pulse.duration() < end { POINTS_PER_PULSE } else { 1.0 };
            for_sweep.max(for_edges).max(in_file as f64) * end / pulse.duration()
        });
        let needed = readable::significant(needs.fold(1.0, f64::max), 9).ceil();
        let points = self.points.unwrap_or(match pulses[..] {
            // A shape that fills the run is copied point for point.
            [(_, in_file)] if in_file as f64 == needed => in_file,
            _ => ((2.0 * needed).min(MAX_POINTS as f64) as usize).next_multiple_of(1000),
        });
        if (points as f64) < needed {
            let warning =
                Problem::new(format!("{points} points are too few for the sweep or the detail of the pulses"));
            console::warn(&warning.help(format!("they need at least {}", readable::number(needed, 9))).into());
        }
        points
    }
}

/// The field at the middle of each point as a fraction of its peak, and the peak in hertz, unless that is zero.
fn sample(sequence: &Sequence, channel: usize, points: usize) -> Option<(Vec<Complex64>, f64)> {
    let (field, dwell) = (sequence.field(channel), sequence.end() / points as f64);
    let mut samples: Vec<_> = (0..points).map(|index| field((index as f64 + 0.5) * dwell)).collect();
    let peak = samples.iter().map(|sample| sample.norm()).fold(0.0, f64::max);
    samples.iter_mut().for_each(|sample| *sample /= peak);
    peak.is_normal().then_some((samples, peak / TAU))
}

fn settings(&Export { samples, duration, peak_hz, .. }: &Export<'_>) -> String {
    format!(
        "points:   {}, each {}\nduration: {}\npeak RF:  {}, the power of a {} rectangular 90° pulse",
        samples.len(),
        readable::quantity(duration / samples.len() as f64, "s", 6),
        readable::quantity(duration, "s", 9),
        readable::quantity(peak_hz, "Hz", 9),
        readable::quantity(0.25 / peak_hz, "s", 6),
    )
}

fn figure(export: &Export<'_>) -> Figure {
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
    Figure::new(export.title, 1, [720.0, 190.0])
        .panel("", panel("Amplitude", vec![series("", Complex64::norm)]))
        .panel("", panel("RF field", vec![series("x", |field| field.re), series("y", |field| field.im)]))
}
