//! `chirp derive`.

use std::path::PathBuf;

use chirp_algebra::Report;

use crate::failure::{Failure, Problem};
use crate::input::source::Source;
use crate::output::destination::{Destination, extension};

const MAX_FILE_MIB: u64 = 2;

const EXAMPLES: &str = "\
A declaration:
  struct One { spins: [I = 1/2], derive: [liouville, wei_norman] }

Examples:
  chirp derive su2.txt
  chirp derive su2.txt --output su2.tex && pdflatex su2.tex
  echo 'struct Pair { spins: [P = 1/2, Q = 1/2] }' | chirp derive - --format json";

/// Print the equations of a declared system
///
/// These are its commutators and Γ, and with `derive: [wei_norman]` also Ξ, Ξ⁻¹ and the Wei-Norman equations.
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Derive {
    /// A file of what goes inside `spin_system! { }`, or - for standard input
    file: PathBuf,
    /// The notation [default: by the output's extension, otherwise text]
    #[arg(short, long, ignore_case = true)]
    format: Option<Format>,
    /// Write to this file instead of standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
enum Format {
    /// Aligned plain text
    Text,
    /// A whole document
    Latex,
    /// An array with an object for each system
    Json,
}

impl Derive {
    pub(super) fn execute(&self) -> Result<(), Failure> {
        let source = Source::read(&self.file, MAX_FILE_MIB).map_err(Failure::input)?;
        let destination = Destination::new(self.output.as_deref(), &[&self.file])?;
        let reports = Report::from_text(source.text()).map_err(|error| {
            let help = (extension(&self.file) == "toml")
                .then(|| "this command reads a declaration; for an experiment, use `chirp run`".to_owned());
            source.refuse(Problem { help, ..Problem::new(error.message).at(error.span) })
        })?;
        let format = self.format.unwrap_or_else(|| match self.output.as_deref().map(extension).as_deref() {
            Some("tex") => Format::Latex,
            Some("json") => Format::Json,
            _ => Format::Text,
        });
        destination.write(|out| match format {
            Format::Text => out.write_all(reports.iter().map(Report::text).collect::<Vec<_>>().join("\n").as_bytes()),
            Format::Latex => out.write_all(Report::latex(&reports).as_bytes()),
            Format::Json => {
                serde_json::to_writer_pretty(&mut *out, &reports).map_err(Into::into).and_then(|()| writeln!(out))
            }
        })
    }
}
