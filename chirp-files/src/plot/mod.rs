//! Figures of one or more panels, as SVG or PNG.
//!
//! A [`Figure`] is laid out once, into a scene of lines, boxes, text and images. Each file format only paints that.

mod axis;
mod bars;
mod colour;
mod diagram;
mod figure;
mod font;
mod format;
mod frame;
mod heat_map;
mod lines;
mod png;
mod scene;
mod svg;

pub(crate) use axis::Axis;
pub(crate) use bars::Bars;
pub(crate) use diagram::{Bracket, Diagram, Stretch, Symbol};
pub use figure::Figure;
pub use format::PlotFormat;
pub(crate) use heat_map::HeatMap;
pub(crate) use lines::{Lines, Palette, Series};
