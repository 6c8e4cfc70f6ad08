//! The subcommands. Each has its options and its work in a module of its own.

mod bench;
mod derive;
mod figures;
mod init;
mod optimize;
mod options;
mod run;
mod shape;

use chirp_files::Result;

const EXAMPLES: &str = "\
Examples:
  chirp init pulse.toml                      Start from a commented experiment
  chirp init --spectrum ethyl.toml           Or from a spectrum
  chirp run pulse.toml --plot profile.png    Simulate it and draw the result
  chirp run pulse.toml > profile.csv         Keep every number
  chirp optimize pulse.toml > tuned.toml     Tune it, as its [optimize] table says
  chirp shape pulse.toml --output pulse.jdx  Export its waveform for a spectrometer
  chirp derive su2.txt --format latex        Print the equations of a declared system
  chirp bench su2.txt                        Time its equations and each method
  chirp figures paper                        Draw the figures of the paper

Exit status: 0 on success, 2 for bad input, 1 if a calculation or a write fails.";

/// Spin dynamics under swept-frequency pulses, for NMR, EPR and MRI
#[derive(Debug, clap::Parser)]
#[command(name = "chirp", version, after_help = EXAMPLES, max_term_width = 110)]
pub(crate) enum Command {
    Run(run::Run),
    Derive(derive::Derive),
    Bench(bench::Bench),
    Optimize(optimize::Optimize),
    Shape(shape::Shape),
    Figures(figures::Figures),
    Init(init::Init),
}

impl Command {
    pub(crate) fn execute(&self) -> Result<()> {
        match self {
            Self::Run(run) => run.execute(),
            Self::Derive(derive) => derive.execute(),
            Self::Bench(bench) => bench.execute(),
            Self::Optimize(optimize) => optimize.execute(),
            Self::Shape(shape) => shape.execute(),
            Self::Figures(figures) => figures.execute(),
            Self::Init(init) => init.execute(),
        }
    }
}
