//! The subcommands. Each has its options and its work in a module of its own.

mod derive;
mod figures;
mod init;
mod numerics;
mod optimize;
mod run;
mod shape;

use std::path::Path;

use crate::experiment::Experiment;
use crate::failure::{Failure, Problem};
use crate::output::destination::{Destination, extension};
use crate::plot::PlotFile;

const EXAMPLES: &str = "\
Examples:
  chirp init pulse.toml                      Start from a commented experiment
  chirp run pulse.toml --plot profile.png    Simulate it and draw the result
  chirp run pulse.toml > profile.csv         Keep every number
  chirp optimize pulse.toml > tuned.toml     Tune it, as its [optimize] table says
  chirp shape pulse.toml --output pulse.jdx  Export its waveform for a spectrometer
  chirp derive su2.txt --format latex        Print the equations of a declared system
  chirp figures paper                        Draw the figures of the paper

Exit status: 0 on success, 2 for bad input, 1 if a calculation or a write fails.";

/// Spin dynamics under swept-frequency pulses, for NMR, EPR and MRI
#[derive(Debug, clap::Parser)]
#[command(name = "chirp", version, after_help = EXAMPLES, max_term_width = 110)]
pub(crate) enum Command {
    Run(run::Run),
    Derive(derive::Derive),
    Optimize(optimize::Optimize),
    Shape(shape::Shape),
    Figures(figures::Figures),
    Init(init::Init),
}

impl Command {
    pub(crate) fn execute(&self) -> Result<(), Failure> {
        match self {
            Self::Run(run) => run.execute(),
            Self::Derive(derive) => derive.execute(),
            Self::Optimize(optimize) => optimize.execute(),
            Self::Shape(shape) => shape.execute(),
            Self::Figures(figures) => figures.execute(),
            Self::Init(init) => init.execute(),
        }
    }
}

/// Checks `--output` and `--plot` before any work: each can be written, and neither is an input or the other.
fn outputs(
    output: Option<&Path>,
    plot: Option<&Path>,
    experiment: &Experiment,
) -> Result<(Destination, Option<PlotFile>), Failure> {
    let mut protected = experiment.inputs();
    let destination = Destination::new(output, &protected)?;
    protected.extend(output);
    let plot = plot.map(|path| PlotFile::new(path, &protected)).transpose()?;
    if let Some(picture) = output.filter(|path| matches!(extension(path).as_str(), "png" | "svg")) {
        let problem = Problem::new(format!("`--output` writes text, but {} is named as a picture", picture.display()));
        return Err(Failure::input(problem.help("did you mean `--plot`?")));
    }
    Ok((destination, plot))
}

/// The title for what is made from a file.
fn title_of(path: &Path) -> String {
    path.file_stem().filter(|stem| *stem != "-").unwrap_or_default().to_string_lossy().into_owned()
}

/// A parser for an option that counts something.
fn count(most: usize) -> clap::builder::RangedU64ValueParser<usize> {
    clap::builder::RangedU64ValueParser::new().range(1..=most as u64)
}
