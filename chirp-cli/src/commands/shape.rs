//! `chirp shape`.

use std::path::PathBuf;

use chirp_core::Nucleus;
use chirp_files::text::parse_nucleus;
use chirp_files::{Experiment, Result, ShapeFormat};

use super::options::{choice, count};
use crate::console;
use crate::destination::outputs;

const FORMATS: [(ShapeFormat, &str, &str); 3] = [
    (ShapeFormat::Bruker, "bruker", "Bruker JCAMP-DX"),
    (ShapeFormat::Csv, "csv", "CSV of amplitude in percent and phase in degrees"),
    (ShapeFormat::CsvXy, "csv-xy", "CSV of x and y in percent"),
];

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
    #[arg(short, long, ignore_case = true, value_parser = choice(&FORMATS))]
    format: Option<ShapeFormat>,
    /// How many points [default: enough for the sweep]
    #[arg(long, value_name = "N", value_parser = count(chirp_files::Shape::MAX_POINTS))]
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
    pub(super) fn execute(&self) -> Result<()> {
        let experiment = Experiment::load(&self.file)?;
        let (destination, plot) = outputs(self.output.as_deref(), self.plot.as_deref(), &experiment.inputs())?;
        let export = experiment.export(self.nucleus, self.points)?;
        export.warnings().iter().for_each(console::warn);
        if let Some(plot) = plot {
            plot.write(&export.figure())?;
        }
        let format = self.format.or(self.output.as_deref().map(ShapeFormat::of)).unwrap_or(ShapeFormat::Bruker);
        destination.write(|out| export.write(format, out))?;
        console::say(&export.to_string());
        Ok(())
    }
}
