//! `chirp init`.

use std::path::PathBuf;

use chirp_files::{Diagnostic, Error, Result};

use crate::console;
use crate::destination::Destination;

/// Each starter, and a name for its plot.
const PROFILE: (&str, &str) = (include_str!("starter.toml"), "profile");
const SPECTRUM: (&str, &str) = (include_str!("spectrum.toml"), "spectrum");

const EXAMPLES: &str = "\
Examples:
  chirp init pulse.toml && chirp run pulse.toml --plot profile.png
  chirp init --spectrum ethyl.toml && chirp run ethyl.toml --plot spectrum.png";

/// Print a commented experiment to start from
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Init {
    /// Write it to this new file instead
    file: Option<PathBuf>,
    /// Start from a spectrum, in steps and ppm, and not from a pulse's profile
    #[arg(short, long)]
    spectrum: bool,
}

impl Init {
    pub(super) fn execute(&self) -> Result<()> {
        if let Some(taken) = self.file.as_ref().filter(|file| file.is_file()) {
            let problem = Diagnostic::new(format!("{} already exists", taken.display()));
            return Err(Error::Input(problem.with_help("choose another name, or remove it first")));
        }
        let (starter, plot) = if self.spectrum { SPECTRUM } else { PROFILE };
        let destination = Destination::new(self.file.as_deref(), &[])?;
        destination.write(|out| out.write_all(starter.as_bytes()))?;
        if let Some(file) = self.file.as_ref().filter(|_| destination.is_regular_file()) {
            console::say(&format!("Now try: chirp run {} --plot {plot}.png", file.display()));
        }
        Ok(())
    }
}
