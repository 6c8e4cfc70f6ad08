//! `chirp init`.

use std::path::PathBuf;

use crate::failure::{Failure, Problem};
use crate::output::console;
use crate::output::destination::Destination;

const STARTER: &str = include_str!("starter.toml");

/// Print a commented experiment to start from
#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  chirp init pulse.toml && chirp run pulse.toml --plot profile.png")]
pub(crate) struct Init {
    /// Write it to this new file instead
    file: Option<PathBuf>,
}

impl Init {
    pub(super) fn execute(&self) -> Result<(), Failure> {
        if let Some(taken) = self.file.as_ref().filter(|file| file.is_file()) {
            let problem = Problem::new(format!("{} already exists", taken.display()));
            return Err(Failure::input(problem.help("choose another name, or remove it first")));
        }
        let destination = Destination::new(self.file.as_deref(), &[])?;
        destination.write(|out| out.write_all(STARTER.as_bytes()))?;
        if let (Destination::File(_), Some(file)) = (destination, &self.file) {
            console::say(&format!("Now try: chirp run {} --plot profile.png", file.display()));
        }
        Ok(())
    }
}
