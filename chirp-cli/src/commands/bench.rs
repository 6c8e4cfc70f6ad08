//! `chirp bench`.

use std::path::PathBuf;

use chirp_files::text::parse_number;
use chirp_files::{Declaration, Result};

use crate::destination::Destination;

const EXAMPLES: &str = "\
Examples:
  chirp bench su2.txt
  echo 'struct Deuteron { spins: [D = 1] }' | chirp bench - --tolerance 1e-8";

/// Time a declared system: its derivation, its right-hand sides and each method
///
/// The methods run a standard chirp on one thread. Each parameter gets a standard value by what it multiplies, and the
/// report lists them. The system is derived as the command runs, so its right-hand sides are interpreted.
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Bench {
    /// A file of what goes inside `spin_system! { }`, an experiment with a `[system]`, or - for standard input
    file: PathBuf,
    /// The largest absolute error allowed to each method
    #[arg(short, long, default_value = "1e-6", value_parser = parse_number)]
    tolerance: f64,
}

impl Bench {
    pub(super) fn execute(&self) -> Result<()> {
        let destination = Destination::new(None, &[])?;
        Declaration::load(&self.file)?
            .benchmark(self.tolerance, &mut |line| destination.write(|out| writeln!(out, "{line}")))
    }
}
