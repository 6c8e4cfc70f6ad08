//! A file that is either an experiment or a shape.

use std::path::Path;

use crate::diagnostic::{Error, Result};
use crate::experiment::Experiment;
use crate::input::quantity::{Dimension, Quantity};
use crate::input::source::Source;
use crate::output::file::extension;
use crate::shape::{MAX_FILE_MIB, Shape};

/// A file that holds a waveform.
#[derive(Debug, Clone)]
pub enum PulseFile {
    /// An experiment, whose pulses make one.
    Experiment(Box<Experiment>),
    /// A shape file.
    Shape(Shape),
}

impl PulseFile {
    /// Reads a file, or standard input for `-`. It is an experiment if it is named `.toml` or has a `spin`, a `pulse`
    /// or a `step`.
    ///
    /// # Errors
    /// As for [`Experiment::load`] and [`Shape::load`].
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let experiment = |read: Result<_>| read.map(Box::new).map(Self::Experiment);
        if extension(path.as_ref()) == "toml" {
            return experiment(Experiment::load(path));
        }
        let source = Source::read(path.as_ref(), MAX_FILE_MIB).map_err(Error::input)?;
        let has_entry = |line: &str| {
            let rests =
                ["spin", "pulse", "step"].map(|key| line.trim_start_matches(['[', ' ', '\t']).strip_prefix(key));
            rests.into_iter().flatten().any(|rest| rest.trim_start().starts_with([']', '=', '.']))
        };
        if source.text().lines().any(has_entry) {
            experiment(Experiment::from_parts(path, source.text(), []))
        } else {
            Shape::from_source(&source).map(Self::Shape)
        }
    }

    /// Every file that was read, which no output should replace.
    pub fn inputs(&self) -> Vec<&Path> {
        match self {
            Self::Experiment(experiment) => experiment.inputs(),
            Self::Shape(shape) => shape.path().into_iter().collect(),
        }
    }
}

/// Reads an angle with its unit, such as `90 deg`, into radians.
///
/// # Errors
/// [`Error::Input`] if it is not one.
pub fn parse_angle(text: &str) -> Result<f64> {
    Ok(Quantity::parse(text, Dimension::Angle).map_err(Error::input)?.value)
}
