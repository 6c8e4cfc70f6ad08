//! `chirp init`.

use std::path::PathBuf;

use chirp_files::{Diagnostic, Error, Result};

use crate::console;
use crate::destination::Destination;

const STARTER: &str = include_str!("starter.toml");

/// Print a commented experiment to start from
#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  chirp init pulse.toml && chirp run pulse.toml --plot profile.png")]
pub(crate) struct Init {
    /// Write it to this new file instead
    file: Option<PathBuf>,
}

impl Init {
    pub(super) fn execute(&self) -> Result<()> {
        if let Some(taken) = self.file.as_ref().filter(|file| file.is_file()) {
            let problem = Diagnostic::new(format!("{} already exists", taken.display()));
            return Err(Error::Input(problem.with_help("choose another name, or remove it first")));
        }
        let destination = Destination::new(self.file.as_deref(), &[])?;
        destination.write(|out| out.write_all(STARTER.as_bytes()))?;
        if let Some(file) = self.file.as_ref().filter(|_| destination.is_regular_file()) {
            console::say(&format!("Now try: chirp run {} --plot profile.png", file.display()));
        }
        Ok(())
    }
}
