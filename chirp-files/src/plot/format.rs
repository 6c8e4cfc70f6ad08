//! The formats that a figure is written in.

use std::io::{self, Write};
use std::path::Path;

use super::figure::Figure;
use super::{png, svg};
use crate::diagnostic::{Error, Problem, Result};
use crate::output::file::{OutputFile, extension};

/// A format of picture.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum PlotFormat {
    /// Vectors, with text that can be searched and edited.
    Svg,
    /// Pixels.
    Png,
}

impl PlotFormat {
    /// The format that a file's extension names.
    ///
    /// # Errors
    /// [`Error::Input`] if it names none.
    pub fn of(path: &Path) -> Result<Self> {
        match extension(path).as_str() {
            "svg" => Ok(Self::Svg),
            "png" => Ok(Self::Png),
            _ => {
                let problem = Problem::new(format!("cannot tell the format of the plot {}", path.display()));
                Err(Error::input(problem.help("end its name in `.svg` or `.png`")))
            }
        }
    }
}

impl Figure {
    /// Paints the figure.
    ///
    /// # Errors
    /// Those of `out`.
    pub fn write(&self, format: PlotFormat, out: &mut dyn Write) -> io::Result<()> {
        match format {
            PlotFormat::Svg => svg::write(&self.scene(), out),
            PlotFormat::Png => png::write(&self.scene(), out),
        }
    }

    /// Writes a file in the format that its extension names.
    ///
    /// # Errors
    /// As for [`PlotFormat::of`] and [`OutputFile`].
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let format = PlotFormat::of(path.as_ref())?;
        OutputFile::new(path.as_ref(), &[])?.write(|out| self.write(format, out))
    }
}
