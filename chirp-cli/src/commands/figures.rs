//! `chirp figures`.

use std::fs;
use std::path::PathBuf;

use chirp_files::{Diagnostic, Error, PaperFigure, PlotFormat, Result};

use super::options::{choice, count};
use crate::choices::PLOT_FORMATS;
use crate::console;

const EXAMPLES: &str = "\
Examples:
  chirp figures paper
  chirp figures paper --only 9,14 --format svg";

/// Compute and draw the figures of the paper
///
/// These are the fifteen figures of M. Foroozandeh, "Spin dynamics during chirped pulses: applications to homonuclear
/// decoupling and broadband excitation". Each is written as a picture and as CSV: figure-01.png, figure-01.csv and so
/// on. Earlier files of those names are replaced.
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Figures {
    /// Where to write them. It is created if need be
    folder: PathBuf,
    /// The format of the pictures
    #[arg(short, long, default_value = "png", ignore_case = true, value_parser = choice(&PLOT_FORMATS))]
    format: PlotFormat,
    /// Make just these figures [default: all]
    #[arg(long, value_name = "NUMBERS", value_delimiter = ',', value_parser = count(PaperFigure::all().len()))]
    only: Vec<usize>,
}

impl Figures {
    pub(super) fn execute(&self) -> Result<()> {
        fs::create_dir_all(&self.folder).map_err(|error| {
            Error::Input(Diagnostic::new(format!("cannot make the folder {}: {error}", self.folder.display())))
        })?;
        let chosen =
            || PaperFigure::all().filter(|figure| self.only.is_empty() || self.only.contains(&figure.number()));
        chosen().try_for_each(|figure| figure.check_folder(&self.folder, self.format))?;
        for figure in chosen() {
            console::say(&figure.heading());
            figure.save(&self.folder, self.format)?;
        }
        Ok(())
    }
}
