//! `chirp figures`.

use std::fs;
use std::path::PathBuf;

use crate::failure::Failure;
use crate::figures::{RECIPES, Recipe};
use crate::output::console;
use crate::output::destination::Destination;
use crate::plot::PlotFile;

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
    #[arg(short, long, default_value = "png", ignore_case = true, value_parser = ["png", "svg"])]
    format: String,
    /// Make just these figures [default: all]
    #[arg(long, value_name = "NUMBERS", value_delimiter = ',', value_parser = super::count(RECIPES.len()))]
    only: Vec<usize>,
}

impl Figures {
    pub(super) fn execute(&self) -> Result<(), Failure> {
        fs::create_dir_all(&self.folder)
            .map_err(|error| Failure::input(format!("cannot make the folder {}: {error}", self.folder.display())))?;
        let chosen = (1..).zip(&RECIPES).filter(|(number, _)| self.only.is_empty() || self.only.contains(number));
        let jobs = chosen.map(|(number, recipe)| Ok((number, recipe, self.files(number, recipe)?)));
        for (number, recipe, (picture, tables)) in jobs.collect::<Result<Vec<_>, Failure>>()? {
            let heading = format!("Figure {number}. {}", recipe.title);
            console::say(&heading);
            let plate = (recipe.make)(heading).map_err(|error| Failure::run(format!("figure {number}: {error}")))?;
            picture.write(&plate.figure)?;
            tables.iter().zip(&plate.sheets).try_for_each(|(table, sheet)| table.write(|out| sheet.write_csv(out)))?;
        }
        Ok(())
    }

    /// The files for one figure's picture and sheets.
    fn files(&self, number: usize, recipe: &Recipe) -> Result<(PlotFile, Vec<Destination>), Failure> {
        let path = |part: &str, extension: &str| self.folder.join(format!("figure-{number:02}{part}.{extension}"));
        let tables = recipe.sheets.iter().map(|part| Destination::new(Some(&path(part, "csv")), &[]));
        Ok((PlotFile::new(&path("", &self.format.to_lowercase()), &[])?, tables.collect::<Result<_, _>>()?))
    }
}
