//! Figures of one or more panels, as SVG or PNG.
//!
//! A [`Figure`] is laid out once, into a scene of lines, boxes, text and images. Each file format only paints that.

mod axis;
mod bars;
mod colour;
mod figure;
mod font;
mod frame;
mod heat_map;
mod lines;
mod png;
mod scene;
mod svg;

use std::io::{self, Write};
use std::path::Path;

pub(crate) use axis::Axis;
pub(crate) use bars::Bars;
pub(crate) use figure::Figure;
pub(crate) use heat_map::HeatMap;
pub(crate) use lines::{Lines, Palette, Series};

use crate::failure::{Failure, Problem};
use crate::output::destination::{Destination, extension};

#[derive(Debug, Clone, Copy)]
enum Format {
    Svg,
    Png,
}

impl Format {
    fn write(self, figure: &Figure, out: &mut dyn Write) -> io::Result<()> {
        match self {
            Self::Svg => svg::write(&figure.scene(), out),
            Self::Png => png::write(&figure.scene(), out),
        }
    }
}

/// A file that is ready to take a figure, in the format that its extension names.
pub(crate) struct PlotFile {
    format: Format,
    destination: Destination,
}

impl PlotFile {
    /// Checks the extension, and that the file can be written and is none of the `protected` ones.
    pub(crate) fn new(path: &Path, protected: &[&Path]) -> Result<Self, Failure> {
        let format = match extension(path).as_str() {
            "svg" => Format::Svg,
            "png" => Format::Png,
            _ => {
                let problem = Problem::new(format!("cannot tell the format of the plot {}", path.display()));
                return Err(Failure::input(problem.help("end its name in `.svg` or `.png`")));
            }
        };
        Ok(Self { format, destination: Destination::new(Some(path), protected)? })
    }

    pub(crate) fn write(&self, figure: &Figure) -> Result<(), Failure> {
        self.destination.write(|out| self.format.write(figure, out))
    }
}
