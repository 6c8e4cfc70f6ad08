//! Sampled waveforms, and their files.
//!
//! Dependencies point down this list:
//!
//! - [`formats`]: a reader and a writer for each kind of file;
//! - [`calibration`]: what a header says of a shape's power and bandwidth;
//! - [`modulation`]: whether a shape sweeps;
//! - [`samples`]: the [`Shape`].

mod calibration;
mod formats;
mod modulation;
mod samples;

pub(crate) use calibration::Strength;
pub(crate) use formats::{MAX_FILE_MIB, Playback, encode};
pub use formats::{ShapeFile, ShapeFormat};
pub(crate) use samples::MAX_POINTS;
pub use samples::Shape;
