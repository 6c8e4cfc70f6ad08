//! Declared systems, and their equations as text.

use std::io::{self, Write};
use std::path::Path;

use chirp_algebra::Report;

use crate::diagnostic::{Error, Problem, Result};
use crate::input::source::Source;
use crate::output::file::extension;

const MAX_FILE_MIB: u64 = 2;

/// A way to write equations.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Notation {
    /// Aligned plain text.
    Text,
    /// A whole LaTeX document.
    Latex,
    /// An array with an object for each system.
    Json,
}

impl Notation {
    /// The notation that a file's extension names, or else text.
    pub fn of(path: &Path) -> Self {
        match extension(path).as_str() {
            "tex" => Self::Latex,
            "json" => Self::Json,
            _ => Self::Text,
        }
    }
}

/// The text that goes inside `spin_system! { }`, with the equations of each system in it.
pub struct Declaration {
    reports: Vec<Report>,
}

impl Declaration {
    /// Reads a file, or standard input for `-`, and derives its equations.
    ///
    /// # Errors
    /// [`Error::Input`] if the file cannot be read, or a declaration is wrong.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Self::from_source(&Source::read(path.as_ref(), MAX_FILE_MIB).map_err(Error::input)?)
    }

    /// As [`load`](Self::load), from the text.
    ///
    /// # Errors
    /// [`Error::Input`] if a declaration is wrong.
    pub fn parse(text: &str) -> Result<Self> {
        Self::from_source(&Source::new("declaration", text))
    }

    pub(crate) fn from_source(source: &Source) -> Result<Self> {
        let reports = Report::from_text(source.text()).map_err(|error| {
            let help = (extension(source.path()) == "toml")
                .then(|| "this command reads a declaration; for an experiment, use `chirp run`".to_owned());
            source.refuse(Problem { help, ..Problem::new(error.message).at(error.span) })
        })?;
        Ok(Self { reports })
    }

    /// Writes the equations.
    ///
    /// # Errors
    /// Those of `out`.
    pub fn write(&self, notation: Notation, out: &mut dyn Write) -> io::Result<()> {
        let reports = &self.reports;
        match notation {
            Notation::Text => out.write_all(reports.iter().map(Report::text).collect::<Vec<_>>().join("\n").as_bytes()),
            Notation::Latex => out.write_all(Report::latex(reports).as_bytes()),
            Notation::Json => {
                serde_json::to_writer_pretty(&mut *out, reports).map_err(Into::into).and_then(|()| writeln!(out))
            }
        }
    }
}
